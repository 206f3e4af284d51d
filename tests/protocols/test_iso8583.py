"""The ISO 8583 forms against pyiso8583."""

import random
import string

import iso8583
import pytest
from driver import attempt, be16, link, relay, run
from iso8583.specs import default_ascii

NUMERIC = (2, 3, 4, 7, 11, 12, 13, 22, 32, 49, 70)
TEXT = (37, 39, 41, 43, 48, 102)
# Lengths and their kinds are the library's own, which are those of the 1987 standard.
ASCII = default_ascii
DIGITS = {"data_enc": "b", "len_count": "nibbles", "left_pad": "0"}
HOST = {key: dict(field) for key, field in default_ascii.items()}
HOST["t"].update(data_enc="b", max_len=2)
for bitmap in ("p", "1"):
    HOST[bitmap].update(data_enc="b", max_len=8)
for number in NUMERIC + TEXT:
    field = HOST[str(number)]
    field.update(DIGITS if number in NUMERIC else {"data_enc": "cp037"})
    field.update(len_enc="bcd", len_type=(field["len_type"] + 1) // 2)


def generate(count: int) -> list[dict[str, str]]:
    chance = random.Random(8583)
    messages = []
    for _ in range(count):
        message = {"t": chance.choice(["0100", "0200", "0420", "0800"])}
        for number in chance.sample(NUMERIC + TEXT, chance.randint(0, 17)):
            field = ASCII[str(number)]
            length = chance.randint(1, field["max_len"]) if field["len_type"] else field["max_len"]
            alphabet = string.digits if number in NUMERIC else string.printable
            message[str(number)] = "".join(chance.choices(alphabet, k=length))
        messages.append(message)
    return messages


def encode(messages: list[dict[str, str]], spec: dict) -> bytes:
    return be16(bytes(iso8583.encode(dict(message), spec)[0]) for message in messages)


@pytest.mark.parametrize(("engine", "count"), [("fast", 3000), ("reference", 200)])
def test_messages_convert_both_ways(engine: str, count: int) -> None:
    messages = generate(count)
    text, packed = encode(messages, ASCII), encode(messages, HOST)
    assert run("iso8583-to-bcd", text, "--engine", engine) == packed
    assert run("iso8583-to-ascii", packed, "--engine", engine) == text


@pytest.mark.parametrize(("form", "spec"), [("iso8583-to-bcd", ASCII), ("iso8583-to-ascii", HOST)])
def test_no_cut_message_passes(form: str, spec: dict) -> None:
    whole = encode([{"t": "0200", "2": "123", "22": "051", "48": "abc", "102": "x"}], spec)[2:]
    cuts = be16(whole[:length] for length in range(len(whole)))
    assert attempt(form, cuts * 50, "--on-error", "skip").stdout == b""


def test_the_proxy_converts_and_answers_a_format_error() -> None:
    messages = generate(2000)
    text, packed = encode(messages, ASCII), encode(messages, HOST)
    unknown_field = encode([{"t": "0420", "18": "5411"}], ASCII)
    flags = "--up iso8583-to-bcd.form --down iso8583-to-ascii.form"
    with link(f"{flags} --on-error skip --refuse iso8583-format-error.form") as (client, host):
        assert relay(client, unknown_field + be16([b"??"]) + text, host) == packed
        refusals = encode([{"t": "0430", "39": "30"}, {"t": "0610", "39": "30"}], ASCII)
        assert relay(host, packed, client) == refusals + text
