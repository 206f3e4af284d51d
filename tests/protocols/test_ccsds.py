"""The CCSDS forms against ccsdspy, and the standard library's CRC."""

import binascii
import io
import random
from decimal import Decimal
from pathlib import Path

import numpy
from ccsdspy import FixedLength, PacketField
from driver import attempt, link, relay, run

COUNT = 5000
PACKET = FixedLength(
    [
        PacketField("TIME", "uint", 32),
        PacketField("KELVIN", "float", 32),
        PacketField("MILLIVOLTS", "int", 16),
        PacketField("CRC", "uint", 16),
    ]
)


def generate(folder: Path) -> bytes:
    chance = numpy.random.default_rng(133)
    fields = {
        "TIME": chance.integers(0, 2**32, COUNT, numpy.uint32),
        "KELVIN": (chance.normal(size=COUNT) * 10.0 ** chance.integers(-30, 30, COUNT)).astype(
            numpy.float32
        ),
        "MILLIVOLTS": chance.integers(-(2**15), 2**15, COUNT, numpy.int16),
        "CRC": numpy.zeros(COUNT, numpy.uint16),
    }
    path = folder / "packets"
    PACKET.to_file(str(path), pkt_type=0, apid=1500, sec_header_flag=0, seq_flag=3, data=fields)
    packets = path.read_bytes()
    bodies = [packets[start : start + 16] for start in range(0, len(packets), 18)]
    return b"".join(body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2, "big") for body in bodies)


def test_packets_become_the_values_that_ccsdspy_reads(tmp_path: Path) -> None:
    packets = generate(tmp_path)
    lines = run("ccsds-to-csv", packets)
    rows = [line.split(",") for line in lines.decode().splitlines()]
    apids, counts, times, kelvins, volts = zip(*rows, strict=True)
    expected = PACKET.load(io.BytesIO(packets), include_primary_header=True)
    assert len(rows) == COUNT
    assert list(map(int, apids)) == list(expected["CCSDS_APID"])
    assert list(map(int, counts)) == list(expected["CCSDS_SEQUENCE_COUNT"])
    assert list(map(int, times)) == list(expected["TIME"])
    assert [Decimal(it) * 1000 for it in volts] == list(map(int, expected["MILLIVOLTS"]))
    # NumPy also prints the shortest decimal that reads back.
    assert list(map(Decimal, kelvins)) == [
        Decimal(str(numpy.float32(it))) for it in expected["KELVIN"]
    ]
    assert run("csv-to-ccsds", lines) == packets
    with link("--up csv-to-ccsds.form --down ccsds-to-csv.form") as (client, host):
        assert relay(client, lines, host) == packets
        assert relay(host, packets, client) == lines


def test_a_changed_bit_stops_the_run_at_its_packet(tmp_path: Path) -> None:
    packets = bytearray(generate(tmp_path))
    packets[4000 * 18 + random.Random(1).randrange(6, 18)] ^= 4
    done = attempt("ccsds-to-csv", bytes(packets))
    assert (done.returncode, done.stdout.count(b"\n")) == (1, 4000)
    assert b"message 4001" in done.stderr
