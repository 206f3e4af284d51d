"""The chain of AIS forms against pyais."""

import json
import random

import pyais
import pytest
from driver import attempt, link, relay, run


def generate(count: int) -> list[str]:
    chance = random.Random(1371)
    sentences = []
    for _ in range(count):
        report = {
            "type": chance.choice([1, 2, 3, 18]),
            "mmsi": chance.randrange(10**9),
            "status": chance.randrange(9),
            "speed": chance.randrange(1023) / 10,
            "lon": chance.uniform(-180, 180),
            "lat": chance.uniform(-90, 90),
            "course": chance.randrange(3600) / 10,
            "heading": chance.randrange(360),
            "second": chance.randrange(60),
        }
        sentences += pyais.encode_dict(report, radio_channel=chance.choice("AB"))
    return sentences


def test_position_reports_become_the_values_that_pyais_reads() -> None:
    sentences = generate(3000)
    feed = "".join(f"{sentence}\r\n" for sentence in sentences).encode()
    lines = run("ais-to-json", run("ais-to-bits", feed))
    reports = [pyais.decode(sentence).asdict() for sentence in sentences]
    positions = [report for report in reports if report["msg_type"] <= 3]
    assert len(positions) > 2000
    for line, report in zip(lines.splitlines(), positions, strict=True):
        found = json.loads(line)
        assert found.pop("type") == report["msg_type"]
        assert len(found) == 8
        # pyais rounds a position's sixth place, and the form cuts it.
        assert found == pytest.approx({key: report[key] for key in found}, abs=1.1e-6)
    with link("--down ais-to-bits.form --down ais-to-json.form") as (client, host):
        assert relay(host, feed, client) == lines


def test_a_wrong_checksum_is_skipped_with_a_warning() -> None:
    good, other = generate(2)
    damaged = other.replace(",1,1,", ",1,1,7")
    done = attempt("ais-to-bits", f"{damaged}\n{good}\n".encode())
    assert done.stdout == run("ais-to-bits", f"{good}\n".encode())
    assert b"code 1" in done.stderr
