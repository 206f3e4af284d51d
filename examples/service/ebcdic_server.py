"""Stands in for a mainframe: answers each length-prefixed EBCDIC message in upper case."""

import socketserver
import sys


class Shouter(socketserver.StreamRequestHandler):
    def handle(self) -> None:
        while prefix := self.rfile.read(2):
            text = self.rfile.read(int.from_bytes(prefix, "big")).decode("cp037")
            answer = text.upper().encode("cp037")
            self.wfile.write(len(answer).to_bytes(2, "big") + answer)


if __name__ == "__main__":
    socketserver.ThreadingTCPServer.allow_reuse_address = True
    socketserver.ThreadingTCPServer.daemon_threads = True
    port = int(sys.argv[1]) if len(sys.argv) > 1 else 7001
    with socketserver.ThreadingTCPServer(("127.0.0.1", port), Shouter) as server:
        print(f"listening on 127.0.0.1:{server.server_address[1]}", file=sys.stderr)
        server.serve_forever()
