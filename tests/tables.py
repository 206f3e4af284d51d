"""Loads public files into PostgreSQL as CSV and into DuckDB as Parquet, and compares the two.

It also checks their JSON Lines against `layout --as json-schema`, their Arrow IPC in pyarrow,
and that `encode` takes what pandas writes.
Usage: tables.py DRS DATA-DIRECTORY, in an empty directory.
"""

import contextlib
import csv
import decimal
import json
import math
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import duckdb
import jsonschema
import pandas
import pyarrow.ipc
import pyarrow.parquet

DRS, DATA = sys.argv[1], Path(sys.argv[2])
SERVER = max(Path("/usr/lib/postgresql").glob("*/bin"))
EXPORT_KINDS = {"C": "CUSTOMER", "A": "ACCOUNT", "T": "TRANSACTION", "X": "CARD-XREF", "D": "CARD"}
# The flags that a file needs: those that shape its rows, and those that only say how to read it.
FLAGS = {
    "DALYTRAN": (["--field=DALYTRAN-ORIG-TS=timestamp:%F %T.%f"], []),
    "CARDDATA": (["--field=CARD-EXPIRAION-DATE=date:%F", "--names=snake"], []),
    "test6": (["--float=ieee"], []),
    "test21": ([], ["--recfm=none", "--codepage=ascii"]),
}


def run(*arguments: str | Path, text: str | None = None, user: str | None = None) -> str:
    done = subprocess.run(
        arguments, check=False, input=text, user=user, text=True, capture_output=True
    )
    assert done.returncode == 0, (arguments, done.stderr)
    return done.stdout


@contextlib.contextmanager
def postgresql() -> Iterator[list[str | Path]]:
    """A server of its own, on a socket in a private directory. Gives the client's command."""
    user = "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as directory:
        if user:
            run("chown", user, directory)
        data = f"--pgdata={directory}/data"
        cluster = ["--no-sync", "--auth=trust", "--encoding=UTF8", "--locale=C", "--username=drs"]
        run(SERVER / "initdb", data, *cluster, user=user)
        options = f"--options=-c listen_addresses= -c fsync=off -k {directory}"
        run(SERVER / "pg_ctl", data, options, f"--log={directory}/log", "start", user=user)
        try:
            yield [
                SERVER / "psql",
                "-XqAt",
                "-vON_ERROR_STOP=1",
                "-Udrs",
                "-h",
                directory,
                "postgres",
            ]
        finally:
            run(SERVER / "pg_ctl", data, "--mode=immediate", "stop", user=user)


def cells(kind: duckdb.sqltypes.DuckDBPyType, path: str, sizes: Iterator[int]) -> list[str]:
    """An expression for each CSV column of a Parquet column. `sizes` gives each list's most items."""
    if kind.id == "struct":
        return [it for name, of in kind.children for it in cells(of, f'{path}."{name}"', sizes)]
    if kind.id == "list":
        most, inner = next(sizes), cells(kind.children[0][1], "@", sizes)
        return [it.replace("@", f"{path}[{n + 1}]") for n in range(most) for it in inner]
    return [path]


def compare(client: list[str | Path], create: str, rows: Path, schema: str) -> int:
    """Checks a table's counts and sums, and gives its number of rows."""
    table = create.split('"')[1]
    columns = re.findall(r'^    (".*") ([A-Z]+)', create, re.MULTILINE)
    with rows.open(newline="") as file:
        assert len(next(csv.reader(file))) == len(columns)
    parquet = duckdb.read_parquet(str(rows.with_suffix(".parquet")))
    sizes = map(int, re.findall(r'"maxItems": (\d+)', schema))
    paths = [
        it
        for name, kind in zip(parquet.columns, parquet.types)
        for it in cells(kind, f'"{name}"', sizes)
    ]
    ours, theirs = ["count(*)"], ["count(*)"]
    for (name, kind), path in zip(columns, paths, strict=True):
        # CSV has no way to tell empty text from null.
        measure = {
            "VARCHAR": "length(nullif({}, ''))",
            "TEXT": "length({})",
            "DATE": "extract(epoch from {})::bigint",
            "TIMESTAMP": "extract(epoch from {})::bigint",
            "REAL": "{}::float8",
        }.get(kind, "{}")
        ours += [f"{total}({measure.format(name)})" for total in ["count", "sum"]]
        # DuckDB's own sum of 38 digits may overflow.
        theirs += [f"{total}({measure.format(path)})" for total in ["count", "list"]]
    queries = "".join(f'SELECT {it} FROM "{table}";\n' for it in ours)
    load = f"\\copy \"{table}\" FROM '{rows}' CSV HEADER\n"
    found = run(*client, text=f'{create}{load}{queries}DROP TABLE "{table}";').splitlines()
    [expected] = parquet.aggregate(", ".join(theirs)).fetchall()
    for query, text, value in zip(ours, found, expected, strict=True):
        if isinstance(value, list):
            value = sum(it for it in value if it is not None)
        if isinstance(value, float):
            assert math.isclose(float(text), value, rel_tol=1e-9), (rows, query)
        else:
            assert Decimal(text or 0) == value, (rows, query, text, value)
    return int(found[0])


def check_file(client: list[str | Path], file: Path) -> None:
    shape, reading = FLAGS.get(file.stem, ([], []))
    shape = [*shape, "--controls=blank", "--add=record,file"]
    reading = ["--codepage=ascii"] if file.suffix == ".txt" else reading
    copybook = file.with_suffix(".cpy")
    for rows in ["rows.csv", "rows.parquet", "rows.jsonl", "rows.arrow"]:
        run(DRS, "decode", "--copybook", copybook, *shape, *reading, file, "-o", rows)
    create, schema = (
        run(DRS, "layout", copybook, *shape, "--as", it) for it in ["sql", "json-schema"]
    )
    lines = Path("rows.jsonl").read_text().splitlines()
    assert compare(client, create, Path("rows.csv"), schema) == len(lines) > 0, file
    jsonschema.Draft202012Validator.check_schema(json.loads(schema))
    validator = jsonschema.Draft202012Validator(json.loads(schema, parse_float=Decimal))
    for line in lines[:20]:
        validator.validate(json.loads(line, parse_float=Decimal))
    assert not validator.is_valid({**json.loads(lines[0], parse_float=Decimal), "_record": "1"})
    arrow = pyarrow.ipc.open_file("rows.arrow").read_all()
    assert arrow.to_pylist() == pyarrow.parquet.read_table("rows.parquet").to_pylist(), file


def check_export(client: list[str | Path]) -> None:
    """One command makes five tables, with as many rows as there are records with each letter."""
    file, copybook = DATA / "carddemo/EXPORT.DATA.ebc", DATA / "carddemo/EXPORT.DATA.cpy"
    rules = [f"--when=EXPORT-REC-TYPE={key}:EXPORT-{it}-DATA" for key, it in EXPORT_KINDS.items()]
    flags = [*rules, "--split", "--controls=blank"]
    for kind in ["csv", "parquet"]:
        run(DRS, "decode", "--copybook", copybook, *flags, file, "--to", kind, "-o", "export/")
    creates = re.findall(r"CREATE[^;]*;\n", run(DRS, "layout", copybook, *flags, "--as=sql"))
    schemas = json.loads(run(DRS, "layout", copybook, *flags, "--as=json-schema"))["anyOf"]
    counts = {
        it["title"]: compare(client, create, Path(f"export/{it['title']}.csv"), json.dumps(it))
        for create, it in zip(creates, schemas, strict=True)
    }
    letters = file.read_bytes()[::500].decode("cp037")
    assert counts == {f"EXPORT-{it}-DATA": letters.count(key) for key, it in EXPORT_KINDS.items()}


def check_pandas() -> None:
    """An index is ignored, with a name or without, unless it is a field."""
    Path("r.cpy").write_text("01 R. 05 A PIC 9. 05 B PIC X.")
    frame = pandas.DataFrame({"A": [1, 2, 4], "B": ["x", "y", "z"]}, index=[9, 5, 7])
    for each in [frame, frame.rename_axis("row"), frame.set_index("A")]:
        each.to_parquet("frame.parquet")
        assert (
            run(DRS, "encode", "--copybook=r.cpy", "--codepage=ascii", "frame.parquet") == "1x2y4z"
        )


check_pandas()
decimal.getcontext().prec = 60
with postgresql() as psql:
    files = [*DATA.glob("*/*.ebc"), *DATA.glob("*/*.dat"), *DATA.glob("carddemo/*.txt")]
    assert len(files) >= 15
    for each in files:
        check_file(psql, each)
    check_export(psql)
