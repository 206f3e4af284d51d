"""What `drs.read` takes as its input, and where it puts what is bad."""

import gzip
import io
import json
import os
import subprocess
import sys

import pytest

import drs


@pytest.fixture
def copybook(tmp_path):
    (tmp_path / "c.cpy").write_text("01 R. 05 N PIC 9(3).")
    return tmp_path / "c.cpy"


def records(*numbers):
    return "".join(f"{number:>03}" for number in numbers).encode("cp037")


def numbers(rows):
    return rows.read_all()["N"].to_pylist()


@pytest.fixture
def tree(tmp_path):
    for name, contents in {
        "a1.ebc": records(1, 2),
        "a2.ebc": b"",
        "b[1].ebc": records(3),
        "deep/er/c.ebc": records(4),
        "deep/z.gz": gzip.compress(records(5)),
        "_SUCCESS": b"no records",
        ".hidden/d.ebc": b"no records",
    }.items():
        (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "in" / name).write_bytes(contents)
    return tmp_path / "in"


def test_lists_directories_and_globs(tree, copybook, monkeypatch):
    monkeypatch.chdir(tree)
    for given, expected in [
        (tree, [1, 2, 3, 4, 5]),
        ("*.ebc", [1, 2, 3]),
        ("**/*.ebc", [1, 2, 3, 4]),
        ("b[1].ebc", [3]),
        (f"file://{tree}/a?.ebc", [1, 2]),
        (["deep", tree / "a1.ebc", io.BytesIO(records(9))], [4, 5, 1, 2, 9]),
    ]:
        assert numbers(drs.read(given, copybook)) == expected, given
    for nothing in ["*.dat", "absent", "", ["a1.ebc", "absent"]]:
        with pytest.raises(FileNotFoundError):
            drs.read(nothing, copybook)
    with pytest.raises(drs.Error, match="empty"):
        drs.read([], copybook)


def test_local_files_need_no_pyarrow(tree, copybook):
    program = f"""
import sys; sys.modules["pyarrow"] = None
import drs; print(drs.read({str(tree)!r}, {str(copybook)!r}).to_polars()["N"].sum())
"""
    assert subprocess.check_output([sys.executable, "-c", program]).strip() == b"15"


def test_s3_with_a_question_mark_in_the_glob(bucket):
    bucket.put("books/main.cpy", b"01 R. COPY PART.")
    bucket.put("members/PART.cpy", b"05 N PIC 9(3).")
    for name, number in [("day=1/a1.ebc", 1), ("day=1/a22.ebc", 2), ("day=2/a3.ebc", 3)]:
        bucket.put(name, records(number))
    options = {"copybook": bucket.url("books/main.cpy"), "copy_path": bucket.url("members")}
    assert numbers(drs.read(bucket.url("day=?/a?.ebc"), **options)) == [1, 3]
    with pytest.raises(FileNotFoundError) as raised:
        drs.read(bucket.url("b?.ebc").replace("://", "://dummy:hush@"), **options)
    assert str(raised.value) == f"there are no files at {bucket.root}/b?.ebc"


def test_an_error_and_a_warning_name_their_file(tree, copybook):
    bad = tree / "a2.ebc"
    bad.write_bytes(records(7, "?", 8))
    with pytest.raises(drs.DataError, match="a2.ebc: record 2") as raised:
        drs.read(tree, copybook).read_all()
    assert raised.value.file == str(bad)
    rows = drs.read(tree, copybook, on_error="skip")
    with pytest.warns(drs.DataWarning, match="a2.ebc: .*record 2") as caught:
        assert numbers(rows) == [1, 2, 7, 8, 3, 4, 5]
    assert [warning.filename for warning in caught] == [__file__]
    assert (rows.counts.rows, rows.rejected) == (7, 1)


@pytest.mark.filterwarnings("ignore::drs.DataWarning")
def test_rejects_and_errors_gather_every_file(tree, copybook, tmp_path):
    (tree / "a2.ebc").write_bytes(records(7, "?", 8))
    (tree / "e.ebc").write_bytes(records(7, 8, "!"))
    errors = io.BytesIO()
    rows = drs.read(tree, copybook, on_error="skip", rejects=tmp_path / "bad", errors=errors)
    assert rows.read_all().num_rows == 9
    assert (tmp_path / "bad").read_bytes() == records("?", "!")
    faults = [json.loads(line) for line in errors.getvalue().splitlines()]
    places = [(os.path.basename(it["file"]), it["number"], it["field"]) for it in faults]
    assert places == [("a2.ebc", 2, "N"), ("e.ebc", 3, "N")]
    (tree / "f.ebc").write_bytes(b"".join(b"\0\7\0\0" + records(n) for n in [*range(30), "?"]))
    with pytest.raises(drs.Error, match="f.ebc: .*another framing"):
        drs.read(tree, copybook, on_error="skip", rejects=io.BytesIO()).read_all()
    with pytest.raises(drs.Error, match='needs on_error="skip"'):
        drs.read(tree, copybook, rejects=tmp_path / "bad")
    for taken in [tree / "e.ebc", copybook]:
        with pytest.raises(drs.Error, match="in use"):
            drs.read(tree, copybook, errors=taken)


def test_one_limit_spans_the_files(tree, copybook):
    assert [numbers(drs.read(tree, copybook, limit=n)) for n in (1, 3, 9)] == [
        [1],
        [1, 2, 3],
        [1, 2, 3, 4, 5],
    ]


def test_the_errors_outlast_the_failure_that_they_describe(copybook, tmp_path):
    with pytest.raises(drs.DataError):
        drs.read(io.BytesIO(records(1, "?", 3)), copybook, errors=tmp_path / "errors").read_all()
    assert json.loads((tmp_path / "errors").read_text())["bytes"] == "F0F06F"


def test_a_file_that_shrinks_is_an_error(copybook, tmp_path):
    (tmp_path / "data").write_bytes(records(1) * 400_000)
    rows = drs.read(tmp_path / "data", copybook, recfm="F")
    os.truncate(tmp_path / "data", 3 * 380_000)
    with pytest.raises(OSError, match="shrank"):
        rows.read_all()
