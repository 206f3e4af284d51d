"""The DEL programs beside this file, in Python. Usage: peer.py pack|fibonacci."""

import sys

SIXBIT = b"?" * 32 + bytes(range(64)) + b"?" + bytes(range(33, 59)) + b"?" * 5


def pack() -> int:
    table = SIXBIT
    message = bytearray()
    total = pending = pending_bits = 0
    for key in sys.stdin.buffer.read():
        if key != 10:
            pending = pending << 6 | table[key]
            pending_bits += 6
            if pending_bits >= 8:
                pending_bits -= 8
                message.append(pending >> pending_bits)
                pending &= (1 << pending_bits) - 1
        else:
            length = (len(message) * 8 + pending_bits) // 6
            total = (total * 31 + length + (message[0] >> 2)) & 0xFFFFFF
            message = bytearray()
            pending = pending_bits = 0
    return total


def fibonacci(n: int) -> int:
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)


if __name__ == "__main__":
    print(pack() if sys.argv[1] == "pack" else fibonacci(32), end="")
