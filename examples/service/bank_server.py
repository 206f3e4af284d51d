"""Stands in for a mainframe: takes each payment.cpy from 100.00, and answers with balances.cpy."""

import socketserver
import sys


def unpack(field: bytes) -> int:
    digits = field.hex()
    return int(digits[:-1]) * (-1 if digits[-1] == "d" else 1)


def pack(cents: int) -> bytes:
    return bytes.fromhex(f"{abs(cents):09}{'d' if cents < 0 else 'c'}")


class Teller(socketserver.StreamRequestHandler):
    def handle(self) -> None:
        balances: dict[bytes, int] = {}
        while prefix := self.rfile.read(2):
            request = self.rfile.read(int.from_bytes(prefix, "big"))
            account = request[:6]
            balances[account] = balances.get(account, 10_000) - unpack(request[6:])
            reply = account + pack(balances[account])
            self.wfile.write(len(reply).to_bytes(2, "big") + reply)


if __name__ == "__main__":
    socketserver.ThreadingTCPServer.allow_reuse_address = True
    socketserver.ThreadingTCPServer.daemon_threads = True
    with socketserver.ThreadingTCPServer(("127.0.0.1", int(sys.argv[1])), Teller) as server:
        print(f"listening on 127.0.0.1:{server.server_address[1]}", file=sys.stderr)
        server.serve_forever()
