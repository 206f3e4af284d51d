import gzip
import io
import pickle
import subprocess
import sys
from decimal import Decimal

import duckdb
import polars
import pyarrow
import pytest

import drs

WHEN = ["PAY-TYPE=C:CARD", "PAY-TYPE=T:TRANSFER"]
FLAGS = {"test6": {"float": "ieee"}, "test21": {"recfm": "none", "codepage": "ascii"}}


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
    elif value is not None:
        yield path, value


def test_every_public_file_has_the_values_of_the_command(project, decode):
    data = project.parent / "shared/data"
    files = [*data.glob("*/*.ebc"), *data.glob("*/*.dat"), *data.glob("carddemo/*.txt")]
    assert len(files) >= 15
    for file in files:
        options = {"codepage": "ascii"} if file.suffix == ".txt" else FLAGS.get(file.stem, {})
        copybook = file.with_suffix(".cpy")
        flags = [f"--{name}={value}" for name, value in options.items()]
        expected = dict(leaves(decode("--copybook", copybook, *flags, file)))
        found = dict(leaves(pyarrow.table(drs.read(file, copybook, **options)).to_pylist()))
        assert found.keys() == expected.keys(), file
        for path, value in found.items():
            if "FLOAT" in str(path) or "DOUBLE" in str(path):
                assert value == pytest.approx(float(expected[path]), rel=1e-7)
            else:
                assert value == expected[path] and not isinstance(value, float), (file, path)


def test_other_libraries_take_the_stream_as_often_as_they_like(orders):
    rows = drs.read(*orders, when=WHEN)
    assert polars.DataFrame(rows)["CUSTOMER"].to_list() == ["Café Nord", "Mill & Co"]
    query = 'select sum(line.AMOUNT) from (select unnest("ORDER-LINE") as line from rows)'
    for _ in range(2):
        assert duckdb.sql(query).fetchall() == [(Decimal("176.25"),)]
    assert rows.read_all().schema == rows.schema


def test_an_open_file_is_read_lazily_and_once(orders):
    data = orders[0].read_bytes() * 200_000
    file = io.BytesIO(data)
    rows = drs.read(file, copybook=orders[1])
    assert next(iter(rows)).num_rows > 0 and file.tell() < len(data)
    with pytest.raises(drs.Error, match="only once"):
        rows.read_all()
    rows = drs.read(io.BytesIO(gzip.compress(data[:108])), orders[1])
    assert duckdb.sql("select count(*) from rows").fetchall() == [(2,)]


def test_a_bad_record_has_its_place(orders, damaged):
    with pytest.raises(drs.DataError) as raised:
        drs.read(io.BytesIO(damaged), orders[1]).read_all()
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.record, error.field, error.offset) == (2, "AMOUNT(1)", 94)
    rows = drs.read(io.BytesIO(damaged), orders[1])
    with pytest.raises(pyarrow.ArrowException, match="record 2"):
        pyarrow.table(rows)
    assert rows.error.offset == 94


@pytest.mark.filterwarnings("ignore::drs.DataWarning")
@pytest.mark.parametrize(("way", "counts"), [("skip", (2, 1, 0)), ("null", (3, 0, 1))])
def test_on_error_goes_on_and_counts(orders, damaged, way, counts):
    rows = drs.read(io.BytesIO(damaged), orders[1], on_error=way, when=WHEN)
    assert (rows.read_all().num_rows, rows.rejected, rows.nulled) == counts


def test_mistakes_are_named(orders, tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        drs.read(tmp_path / "absent", orders[1])
    with pytest.raises(drs.Error, match="no option `code_page`\nhint: did you mean codepage"):
        drs.read(*orders, code_page="cp037")
    with pytest.raises(TypeError, match="rb"):
        drs.read(io.StringIO("text"), orders[1])
    (tmp_path / "bad.cpy").write_text("01 R.\n 05 A PIC Q.")
    with pytest.raises(drs.SourceError) as error:
        drs.read(orders[0], tmp_path / "bad.cpy")
    assert error.value.line == 2


def test_write_gives_the_file_back_or_leaves_it_alone(orders, tmp_path):
    file, out = orders[0].read_bytes(), tmp_path / "out.ebc"
    rows = drs.read(*orders, when=WHEN)
    for source in [rows, rows.read_all(), polars.DataFrame(rows)]:
        assert drs.write(source, out, copybook=orders[1], when=WHEN) == 2
        assert out.read_bytes() == file
    table = rows.read_all()
    table = table.set_column(1, "CUSTOMER", pyarrow.array(["fits", "is far too long to fit"]))
    with pytest.raises(drs.DataError) as error:
        drs.write(table, out, orders[1], when=WHEN)
    assert (error.value.record, error.value.field) == (2, "CUSTOMER")
    assert out.read_bytes() == file and list(tmp_path.iterdir()) == [out]


def test_write_keeps_a_readers_error_and_refuses_what_it_would_ignore(orders, damaged, tmp_path):
    with pytest.raises(drs.DataError) as error:
        drs.write(drs.read(io.BytesIO(damaged), orders[1]), io.BytesIO(), orders[1])
    assert error.value.offset == 94
    for name, options in [("out", {"skip_head": 4}), ("out.gz", {})]:
        with pytest.raises(drs.Error):
            drs.write(drs.read(*orders), tmp_path / name, orders[1], **options)
    with pytest.raises(FileNotFoundError):
        drs.read(orders[0], tmp_path / "absent.cpy")


def test_a_pandas_index_is_not_a_field(tmp_path):
    import pandas

    (tmp_path / "c.cpy").write_text("01 R. 05 N PIC 9.")
    file = io.BytesIO()
    drs.write(pandas.DataFrame({"N": [1, 2, 3]}).iloc[[0, 2, 1]], file, tmp_path / "c.cpy")
    assert file.getvalue() == b"\xf1\xf3\xf2"


def test_an_integer_that_pandas_made_a_float_is_refused(tmp_path):
    import pandas

    (tmp_path / "c.cpy").write_text("01 R. 05 N PIC 9(18).")
    column = {"N": [123456789012345678, None]}
    with pytest.raises(drs.DataError, match="lost digits"):
        drs.write(pandas.DataFrame(column), io.BytesIO(), tmp_path / "c.cpy")
    file = io.BytesIO()
    drs.write(pandas.DataFrame(column, dtype="Int64"), file, tmp_path / "c.cpy")
    assert file.getvalue().decode("cp037").rstrip() == "123456789012345678"


def test_the_error_is_that_of_the_latest_reading(orders, damaged, tmp_path):
    path = tmp_path / "orders.ebc"
    path.write_bytes(damaged)
    rows = drs.read(path, orders[1])
    with pytest.raises(pyarrow.ArrowException):
        pyarrow.table(rows)
    path.write_bytes(orders[0].read_bytes())
    assert (pyarrow.table(rows).num_rows, rows.error) == (2, None)


def test_the_command_encodes_parquet_as_polars_writes_it(command, orders, tmp_path):
    path = tmp_path / "rows.parquet"
    polars.DataFrame(drs.read(*orders, when=WHEN)).write_parquet(path, compression="zstd")
    rules = [f"--when={rule}" for rule in WHEN]
    assert command("encode", "--copybook", orders[1], path, *rules) == orders[0].read_bytes()


def test_a_frame_is_an_option_everywhere(project, tmp_path):
    copybook = project / "examples/balances.cpy"
    message = b"\x0b\x00\xc1\xf1\xf7\x40\x40\x40\x00\x00\x02\x59\x9d"
    table = pyarrow.table(drs.read(io.BytesIO(message), copybook, frame="le16"))
    assert table.to_pylist() == [{"ACCOUNT-ID": "A17", "BALANCE": Decimal("-25.99")}]
    drs.write(table, tmp_path / "out", copybook, frame="le16")
    assert (tmp_path / "out").read_bytes() == message
    assert drs.convert(b"A\n", "utf-8", "cp037", frame="ascii:2") == b"01\xc1"


def test_frames_keep_every_digit_beside_a_null(tmp_path):
    import pandas

    copybook = tmp_path / "c.cpy"
    copybook.write_text("01 R. 05 N PIC 9(18). 05 D PIC 9(28)V99. 05 T PIC 9(18) OCCURS 2.")
    whole, fine = 987654321987654321, Decimal("1234567890123456789012345678.91")
    text = f"{whole}{str(fine).replace('.', '')}{whole}{'':18}" + " " * 48 + f"{whole}" * 2
    (tmp_path / "data").write_bytes(text.encode("cp037"))
    rows = drs.read(tmp_path / "data", copybook, recfm="F")
    frame = rows.to_pandas()
    assert frame.iloc[0].tolist() == [whole, fine, [whole, None]]
    assert frame["N"][1] is pandas.NA and frame["D"][1] is pandas.NA
    assert rows.to_polars().rows() == [(whole, fine, [whole, None]), (None, None, [whole, whole])]
    drs.write(frame, tmp_path / "copy", copybook)
    assert drs.read(tmp_path / "copy", copybook, recfm="F").read_all() == rows.read_all()
    with pytest.raises(TypeError, match="to_pandas"):
        pandas.DataFrame(rows)


def test_polars_gets_our_own_error(orders, damaged):
    with pytest.raises(drs.DataError, match="record 2"):
        drs.read(io.BytesIO(damaged), orders[1]).to_polars()


def test_rows_keep_their_order_on_many_threads(tmp_path):
    (tmp_path / "c.cpy").write_text("01 R. 05 N PIC 9(9) COMP. 05 FILLER PIC X(996).")
    count = 40_000
    data = b"".join(n.to_bytes(4, "big") + b"\x40" * 996 for n in range(count))
    batches = list(drs.read(io.BytesIO(data), tmp_path / "c.cpy", threads=3))
    assert len(batches) > 6
    assert [n for batch in batches for n in batch["N"].to_pylist()] == list(range(count))


def test_python_exits_while_a_consumer_reads_ahead(orders, tmp_path):
    (tmp_path / "data").write_bytes(orders[0].read_bytes() * 500_000)
    program = f"""
import drs, duckdb, pyarrow.dataset
rows = drs.read({str(tmp_path / "data")!r}, {str(orders[1])!r})
print(duckdb.sql("select CUSTOMER from rows limit 1").fetchall())
scanner = pyarrow.dataset.Scanner.from_batches(pyarrow.RecordBatchReader.from_stream(rows))
print(scanner.head(1).num_rows)
"""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, timeout=60, check=True
    )
    assert done.stdout.decode() == "[('Café Nord',)]\n1\n"
