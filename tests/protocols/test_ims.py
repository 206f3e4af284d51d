"""The IMS Connect forms, against messages that are built here with struct."""

import json
import random
import string
import struct

from driver import attempt, link, relay, run


def ebcdic(text: str, width: int = 0) -> bytes:
    return text.ljust(width).encode("cp037")


def segment(data: bytes) -> bytes:
    return struct.pack(">HH", len(data) + 4, 0) + data


def message(*parts: bytes) -> bytes:
    return struct.pack(">I", sum(map(len, parts)) + 4) + b"".join(parts)


def request(code: str, data: str) -> bytes:
    fixed = struct.pack(">H2x8s6xBx8s", 80, ebcdic("*SAMPL1*"), 0x10, ebcdic("", 8))
    user = bytes([0, 0x20, 0, 0x40]) + ebcdic(code, 8) + ebcdic("IMS1", 8) + ebcdic("", 32)
    return message(fixed, user, segment(ebcdic(f"{code} {data}")), segment(b""))


def test_requests_and_replies_convert() -> None:
    chance = random.Random(1968)

    def text(alphabet: str, least: int, most: int) -> str:
        return "".join(chance.choices(alphabet, k=chance.randint(least, most)))

    calls = [(text(string.ascii_uppercase, 1, 8), text('ab 1,"é\\', 0, 90)) for _ in range(2000)]
    lines = "".join(f"{code} {data}\n" for code, data in calls).encode()
    requests = b"".join(request(code, data) for code, data in calls)
    assert run("ims-request", lines) == requests

    answers = [[text('ab 1,"é\\\n', 0, 90) for _ in range(chance.randrange(4))] for _ in calls]
    success = segment(ebcdic("*CSMOKY*"))
    replies = b"".join(
        message(*(segment(ebcdic(it)) for it in answer), success) for answer in answers
    )
    replies += message(segment(ebcdic("*REQSTS*") + struct.pack(">II", 8, 40)))
    rows = run("ims-reply", replies)
    expected = [{"segments": answer} for answer in answers] + [
        {"segments": [], "return": 8, "reason": 40}
    ]
    assert list(map(json.loads, rows.splitlines())) == expected

    with link("--up ims-request.form --down ims-reply.form") as (client, host):
        assert relay(client, lines, host) == requests
        assert relay(host, replies, client) == rows


def test_a_long_code_and_a_reply_with_no_status_are_refused() -> None:
    assert attempt("ims-request", b"NINELONGX data\n").returncode == 1
    assert attempt("ims-reply", message(segment(ebcdic("no status")))).returncode == 1
