"""Runs the forms in examples/protocols, on files and through the proxy. DRS names the binary."""

import os
import socket
import struct
import subprocess
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
FORMS = PROJECT / "examples" / "protocols"
DRS = os.path.abspath(os.environ.get("DRS", PROJECT / "target" / "debug" / "drs"))
# Only so that a hang fails a test.
PATIENCE = 120


def attempt(form: str, data: bytes, *flags: str) -> subprocess.CompletedProcess[bytes]:
    command = [DRS, "run", f"{form}.form", *flags]
    return subprocess.run(
        command, input=data, cwd=FORMS, capture_output=True, timeout=PATIENCE, check=False
    )


def run(form: str, data: bytes, *flags: str) -> bytes:
    """The output of a run that has nothing to say."""
    done = attempt(form, data, *flags)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout


def be16(messages: Iterable[bytes]) -> bytes:
    return b"".join(struct.pack(">H", len(message)) + message for message in messages)


@contextmanager
def link(flags: str) -> Iterator[tuple[socket.socket, socket.socket]]:
    """A client and a host, with the proxy between them."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(PATIENCE)
        ends = f"--listen 127.0.0.1:0 --to 127.0.0.1:{listener.getsockname()[1]}"
        command = [DRS, "proxy", *ends.split(), *flags.split()]
        with subprocess.Popen(command, cwd=FORMS, stderr=subprocess.PIPE, text=True) as proxy:
            try:
                assert proxy.stderr is not None
                ready = next(line for line in proxy.stderr if "listening on" in line)
                address = ("127.0.0.1", int(ready.rsplit(":", 1)[1]))
                with (
                    socket.create_connection(address, PATIENCE) as client,
                    listener.accept()[0] as host,
                ):
                    host.settimeout(PATIENCE)
                    yield client, host
            finally:
                proxy.kill()


def relay(sender: socket.socket, data: bytes, receiver: socket.socket) -> bytes:
    """Sends all of the data, and gives all that comes of it."""

    def send() -> None:
        sender.sendall(data)
        sender.shutdown(socket.SHUT_WR)

    with ThreadPoolExecutor(1) as pool, receiver.makefile("rb") as received:
        sending = pool.submit(send)
        result = received.read()
        sending.result()
        return result
