import datetime
import gzip
import json
from decimal import Decimal

import pytest
from pyspark.sql.functions import spark_partition_id

import drs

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


ROWS = [(n, Decimal(-n) / 100, n % 10, ["A"] * (n % 10)) for n in range(1, COUNT + 1)]


def fill(directory, files):
    for name, contents in files.items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_bytes(contents)
    return str(directory)


def with_bad_record(recfm):
    """Record 41's DUE has no digits."""
    good = record(41, recfm == "F")
    return framed(recfm).replace(good, good[:2] + b"\xff" + good[3:])


@pytest.fixture
def books(tmp_path):
    fill(tmp_path, {"books/main.cpy": MAIN.encode(), "members/PART.cpy": PART.encode()})
    return {"copybook": str(tmp_path / "books/main.cpy"), "copy_path": str(tmp_path / "members")}


@pytest.fixture
def load(spark, books):
    return lambda path, **options: spark.read.format("drs").options(**books | options).load(path)


@pytest.fixture
def save(books):
    def run(frame, path, mode, **options):
        frame.write.format("drs").options(**books | options).mode(mode).save(str(path))

    return run


def test_each_record_comes_exactly_once(load, tmp_path):
    files = {recfm: framed(recfm) for recfm in ["F", "V", "VB", "VBS"]}
    frame = load(fill(tmp_path / "in", files), split_size=450, add="file")
    rows = frame.withColumn("task", spark_partition_id()).collect()
    assert [(row.ID, row.DUE, row.N, row.TAG) for row in rows] == 4 * ROWS
    for name in files:
        assert len({row.task for row in rows if row["_file"] == str(tmp_path / "in" / name)}) > 1


def test_directories_globs_urls_and_gzip(load, tmp_path):
    files = {
        "2026/a.ebc": framed("F"),
        "2026/b.gz": gzip.compress(framed("V"), compresslevel=0),
        "2026/empty.ebc": b"",
        "2026/_SUCCESS": b"not records",
        "2027/c d.ebc": framed("VB"),
    }
    top = fill(tmp_path / "in", files)
    paths = [top, f"file://{top}/202[0-9]/*.ebc", f"file://{top}/2027/c??.ebc"]
    frame = load(paths)
    assert frame.groupBy(spark_partition_id()).count().collect() == [(0, 6 * COUNT)]
    assert load(f"{top}/2026/b.gz", split_size=500).count() == COUNT
    with pytest.raises(Exception, match="there are no files"):
        load(f"{top}/*.dat").count()


def test_a_bad_record_fails_the_job_with_its_place_in_the_file(load, tmp_path):
    data = with_bad_record("V")
    offset = data.index(b"\xff")
    with pytest.raises(Exception, match=f"data: record 41, field DUE, offset {offset}"):
        load(fill(tmp_path / "in", {"data": data}), split_size=450).collect()


def test_skipped_records_are_counted_and_kept(spark, load, tmp_path):
    files = {recfm: with_bad_record(recfm) for recfm in ["F", "V"]}
    top = fill(tmp_path / "in", files)
    kept = {name: str(tmp_path / name) for name in ["errors", "rejects"]}
    frame = load(top, split_size=500, on_error="skip", **kept)
    with pytest.warns(drs.DataWarning, match="field DUE"):
        assert frame.count() == frame.count() == 2 * (COUNT - 1)
    for name in files:
        counts = drs.spark.counts(spark)[f"{top}/{name}"]
        assert (counts.rows, counts.rejected, counts.nulled) == (COUNT - 1, 1, 0)
    bad = [path.read_bytes() for path in sorted((tmp_path / "rejects").iterdir())]
    assert [(len(it), it in files[name]) for it, name in zip(bad, files)] == [
        (15, True),
        (11, True),
    ]

    with pytest.warns(drs.DataWarning):
        nulls = load(top, onError="null", errors=kept["errors"]).where("DUE is null").collect()
    assert [row.ID for row in nulls] == [41, 41]
    counts = drs.spark.counts(spark)[f"{top}/V"]
    assert (counts.rows, counts.rejected, counts.nulled) == (COUNT, 0, 1)
    faults = [json.loads(path.read_text()) for path in sorted((tmp_path / "errors").iterdir())]
    assert [(it["file"], it["number"], it["offset"]) for it in faults] == [
        (f"{top}/{name}", 41, data.index(b"\xff")) for name, data in files.items()
    ]


def test_a_task_with_only_bad_records_fails_under_skip(load, tmp_path):
    top = fill(tmp_path / "in", {"data": framed("F") + b"\xc1" * 900})
    with pytest.raises(Exception, match=r"every record of this task is bad \(60\)"):
        load(top, split_size=900, recfm="F", on_error="skip").count()


def test_what_depends_on_a_records_place_is_right_across_tasks(spark, tmp_path):
    copybook = """01 HEAD. 05 RUN-DATE PIC 9(8).
        01 ITEM. 05 KIND PIC X. 05 AT PIC X(14).
        01 TAIL. 05 TOTAL PIC 9(3)."""
    texts = ["20240229", *(f"I202402291200{n:02}" for n in range(40)), "040"]
    data = b"".join(described(text.encode("cp037")) for text in texts)
    fill(tmp_path, {"c.cpy": copybook.encode(), "data": data})
    reader = spark.read.format("drs").options(
        copybook=str(tmp_path / "c.cpy"),
        split_size=300,
        when="first:HEAD, last:TAIL; else:ITEM",
        field={"RUN-DATE": "date:%Y%m%d", "AT": "timestamp:%Y%m%d%H%M%S"},
    )
    day = datetime.date(2024, 2, 29)
    rows = reader.load(str(tmp_path / "data")).withColumn("task", spark_partition_id()).collect()
    assert (rows[0].HEAD["RUN-DATE"], rows[-1].TAIL.TOTAL, rows[-1].task) == (day, 40, 2)
    assert [row.ITEM.AT.isoformat() for row in rows[1:-1]] == [
        f"2024-02-29T12:00:{n:02}" for n in range(40)
    ]
    frame = reader.options(carry="RUN-DATE", add="record", limit=50).load(
        [str(tmp_path / "data")] * 2
    )
    rows = frame.collect()
    assert [row["_record"] for row in rows] == [*range(1, 43), *range(1, 9)]
    assert {row["RUN-DATE"] for row in rows} == {day}


def test_written_files_read_back_equal(load, save, tmp_path):
    frame = load(fill(tmp_path / "in", {"data": framed("F")}), split_size=450)
    out = tmp_path / "out"
    save(frame, out, "append", recfm="V")
    assert b"".join(path.read_bytes() for path in sorted(out.iterdir())) == framed("V")
    save(load(str(out)).where("ID > 50"), out, "overwrite", recfm="VB")
    assert load(str(out)).collect() == ROWS[50:]
    assert [path.name[:5] for path in sorted(out.iterdir())] == ["_SUCC", "part-"]


def test_a_failed_write_leaves_nothing(spark, save, tmp_path):
    # Only the second task fails.
    frame = spark.range(9990, 10005, numPartitions=2).selectExpr(
        "id ID", "1 DUE", "0 N", "array_repeat('A', 0) TAG"
    )
    fill(tmp_path / "old", {"data": b"old"})
    for name in ["old", "new"]:
        with pytest.raises(Exception, match="partition 1: .*field ID"):
            save(
                frame.withColumn("ID", frame.ID + (frame.ID > 10000).cast("int") * 99999),
                tmp_path / name,
                "overwrite",
            )
    assert [path.name for path in (tmp_path / "old").iterdir()] == ["data"]
    assert not (tmp_path / "new").exists()


@pytest.mark.filterwarnings("ignore::drs.DataWarning")
def test_s3(load, save, bucket):
    bucket.put("in/a1.ebc", with_bad_record("VB"))
    bucket.put("in/a22.ebc", b"not records")
    bucket.put("out/old", b"old")
    errors = bucket.url("errors")
    frame = load(bucket.url("in/a?.ebc"), split_size=450, on_error="skip", errors=errors)
    with pytest.raises(Exception, match="field ID"):
        save(frame.withColumn("ID", frame.ID * 2000), bucket.url("out"), "overwrite")
    assert bucket.contents("out") == {"out/old": b"old"}
    save(frame, bucket.url("out"), "overwrite", recfm="V")
    assert load(bucket.url("out")).collect() == ROWS[:40] + ROWS[41:]
    assert [json.loads(line)["number"] for line in bucket.contents("errors").values()] == [41]
