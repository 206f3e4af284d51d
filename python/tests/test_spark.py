import gzip
from decimal import Decimal

import pytest

COUNT = 60
PART = "05 ID PIC 9(4) COMP.\n05 DUE PIC S9(3)V99 COMP-3.\n05 N PIC 9.\n"
MAIN = "01 R.\nCOPY PART.\n05 TAG PIC X OCCURS 0 TO 9 DEPENDING ON N.\n"


def record(number, padded):
    tags = number % 10
    body = number.to_bytes(2, "big") + bytes.fromhex(f"{number:05}D") + bytes([0xF0 + tags])
    return body + (b"\xc1" * tags).ljust(9 if padded else 0, b"\x40")


def described(data, segment=0):
    return (len(data) + 4).to_bytes(2, "big") + bytes([segment, 0]) + data


def framed(recfm):
    records = [record(number, recfm == "F") for number in range(1, COUNT + 1)]
    if recfm == "F":
        return b"".join(records)
    pieces = [described(each) for each in records]
    if recfm == "VBS":
        pieces = [p for each in records for p in (described(each[:3], 1), described(each[3:], 2))]
    if recfm != "V":
        pieces = [described(b"".join(pieces[at : at + 5])) for at in range(0, len(pieces), 5)]
    return b"".join(pieces)


@pytest.fixture
def reader(spark, tmp_path):
    (tmp_path / "books").mkdir()
    (tmp_path / "books/main.cpy").write_text(MAIN)
    (tmp_path / "books/PART.cpy").write_text(PART)
    return spark.read.format("drs").option("copybook", str(tmp_path / "books/main.cpy"))


@pytest.mark.parametrize("size", [101, 333])
@pytest.mark.parametrize("recfm", ["F", "V", "VB", "VBS"])
def test_each_record_comes_exactly_once(reader, tmp_path, recfm, size):
    from pyspark.sql.functions import spark_partition_id

    (tmp_path / "data").write_bytes(framed(recfm))
    frame = reader.option("split_size", size).load(str(tmp_path / "data"))
    rows = frame.withColumn("task", spark_partition_id()).collect()
    expected = [(n, Decimal(-n) / 100, ["A"] * (n % 10)) for n in range(1, COUNT + 1)]
    assert [(row.ID, row.DUE, row.TAG) for row in rows] == expected
    assert len({row.task for row in rows}) > 1


def test_directories_globs_urls_and_gzip(reader, tmp_path):
    for name, contents in [
        ("2026/a.ebc", framed("F")),
        ("2026/b.gz", gzip.compress(framed("V"))),
        ("2026/empty.ebc", b""),
        ("2026/_SUCCESS", b"not records"),
        ("2027/c d.ebc", framed("VB")),
    ]:
        (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "in" / name).write_bytes(contents)
    reader = reader.option("split_size", 500)
    assert reader.load(str(tmp_path / "in")).count() == 3 * COUNT
    paths = [f"file://{tmp_path}/in/202[0-9]/*.ebc", str(tmp_path / "in/2027/c??.ebc")]
    paths.append(f"file://{tmp_path}/in/2027/c d.ebc")
    assert reader.load(paths).count() == 4 * COUNT
    with pytest.raises(Exception, match="there are no files"):
        reader.load(str(tmp_path / "in/*.dat")).count()


def test_a_bad_record_follows_on_error(reader, tmp_path):
    data = bytearray(framed("F"))
    data[40 * 15 + 2] = 0xFF
    (tmp_path / "data").write_bytes(data)
    reader, path = reader.option("split_size", 500).option("recfm", "F"), str(tmp_path / "data")
    with pytest.raises(Exception, match="data: record 41, field DUE, offset 602"):
        reader.load(path).collect()
    assert reader.option("on_error", "skip").load(path).count() == COUNT - 1
    nulls = reader.option("on_error", "null").load(path).where("DUE is null").collect()
    assert [row.ID for row in nulls] == [41]
