"""Checks `drs decode` and `drs encode` against public files, GnuCOBOL, pyarrow and DuckDB.

Usage: records.py DRS DATA-DIRECTORY, in an empty directory.
"""

import json
import subprocess
import sys
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb
import pyarrow.parquet

DRS, DATA = sys.argv[1], Path(sys.argv[2])


def drs(*arguments: str | Path) -> bytes:
    done = subprocess.run([DRS, *arguments], capture_output=True, check=False)
    assert done.returncode == 0, (arguments, done.stderr.decode())
    return done.stdout


def parse(lines: bytes) -> list[Any]:
    return [json.loads(line, parse_float=Decimal) for line in lines.splitlines()]


def when(field: str, rules: str) -> list[str]:
    return [f"--when={field}={rule}" for rule in rules.split()]


def leaves(value: Any, path: str = "") -> dict[str, Any]:
    """The values that are not null, by their paths in Cobrix's spelling."""
    if not isinstance(value, dict | list):
        return {} if value is None else {path.replace("-", "_"): value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {k: v for key, it in items for k, v in leaves(it, f"{path}/{key}").items()}


def decode(file: Path, *flags: str) -> list[Any]:
    """A file's rows, once they have survived each format and been read from Parquet."""
    common = ["--copybook", str(file.with_suffix(".cpy")), *flags]
    lines = drs("decode", *common, file)
    framing = ["--rdw", "le-data"] if file.stem == "test5" else []
    for rows in ["rows.jsonl", "rows.csv", "rows.parquet"]:
        drs("decode", *common, file, "-o", rows)
        drs("encode", *common, *framing, rows, "-o", "again")
        assert drs("decode", *common, "again") == lines, (file, rows)
        if file.name == "DALYTRAN.ebc":
            assert Path("again").read_bytes() == file.read_bytes()
    query = duckdb.execute("select t from 'rows.parquet' t").fetchall()
    table = pyarrow.parquet.read_table("rows.parquet").to_pylist()
    for theirs in [table, [row for (row,) in query]]:
        for row, ours in zip(theirs, parse(lines), strict=True):
            found, expected = leaves(row), leaves(ours)
            assert found.keys() == expected.keys(), file
            for path, value in found.items():
                if "FLOAT" in path or "DOUBLE" in path:
                    assert abs(Decimal(value) - expected[path]) <= abs(value) * 1e-7
                else:
                    assert value == expected[path] and not isinstance(value, float)
    return parse(lines)


def carddemo() -> None:
    for name in ["DALYTRAN", "CARDDATA", "TCATBALF", "CARDXREF"]:
        file = DATA / "carddemo" / f"{name}.ebc"
        twin = decode(file.with_suffix(".txt"), "--codepage=ascii")
        assert decode(file) == twin and len(twin) >= 50, name
    export = DATA / "carddemo/EXPORT.DATA.ebc"
    kinds = ["C:CUSTOMER", "A:ACCOUNT", "T:TRANSACTION", "X:CARD-XREF", "D:CARD"]
    rules = " ".join(kind.replace(":", ":EXPORT-") + "-DATA" for kind in kinds)
    assert len(decode(export, *when("EXPORT-REC-TYPE", rules))) == 500
    assert len(decode(export)) == 500


def cobrix(name: str, *flags: str) -> None:
    rows = decode(DATA / f"cobrix/{name}.dat", *flags)
    expected = parse((DATA / f"cobrix/{name}.expected.jsonl").read_bytes())
    if name == "test3":
        rows = [row for row in rows if row["SIGNATURE"] == "S9276511"]
    if name == "test6":
        rows.sort(key=lambda row: row["ID"])
    if name in ["test3", "test5"]:
        rows = rows[:60]
    for row, wanted in zip(rows, expected, strict=True):
        ours, theirs = leaves(row), leaves(wanted.get("RECORD", wanted))
        for path in ours.keys() | theirs.keys():
            value = ours.get(path)
            if isinstance(value, str):
                # Its default code page has blanks for all but printable ASCII.
                value = "".join(c if " " <= c <= "~" else " " for c in value).strip()
            extra = path.startswith(("/File_Id", "/Record_", "/Seg_Id"))
            too_wide = path.endswith("TAXPAYER_NUM") and ours.get(path, 0) >= 10**8
            if value is None:
                assert extra or theirs[path] in ["", 0], (name, path)
            elif not too_wide:
                assert value == theirs[path], (name, path, value, theirs[path])


def mdu() -> None:
    rules = when("CLIENT-TYPE", "0:CLIENT-HEADER 1:CLIENT-MAIN 2:CLIENT-ADDRESS")
    lines = (DATA / "mdu/CLIENT.txt").read_text().splitlines()
    for row, line in zip(decode(DATA / "mdu/CLIENT.ebc", *rules), lines, strict=True):
        for value, cell in zip(leaves(row).values(), line.split("|"), strict=False):
            assert value == (cell if isinstance(value, str) else Decimal(cell)), line


def gnucobol() -> None:
    """A record of every usage, sign and SYNC case, written by a COBOL program."""
    usages = ["", "COMP", "COMP-3", "COMP-4", "BINARY", "PACKED-DECIMAL", "COMP SYNC"]
    signs = [f"SIGN {s}{t}" for s in ["LEADING", "TRAILING"] for t in ["", " SEPARATE"]]
    fields = []
    for digits in [1, 2, 4, 5, 9, 10, 18]:
        value = "123456789876543211"[:digits]
        fields += [(f"9({digits}) {usage}", value) for usage in usages]
        for usage in usages + signs:
            fields += [(f"S9({digits}) {usage}", value), ("X", "'a'")]
            fields += [(f"SV9({digits}) {usage}", f"-0.{value}")]
    # IBM aligns eight-byte binary fields on 4, and GnuCOBOL on 8.
    fields = [f for f in fields if not f[0].endswith(("(10) COMP SYNC", "(18) COMP SYNC"))]
    for picture in [
        "ZZ9.99-",
        "$$,$$9.99CR",
        "+++9.99",
        "***9.99DB",
        "-9(4).99",
        "Z,ZZZ.ZZ+",
    ]:
        fields += [(picture, value) for value in ["-12.50", "0.05", "0", "987.00"]]
    fields += [("S9(3)PP", "-12300"), ("VPP99", "0.0012"), ("X(3) JUST", "'  a'")]
    entries = "".join(f"05 F{n} PIC {pic}.\n" for n, (pic, _) in enumerate(fields))
    # GnuCOBOL pads an occurrence before its last field, so this one needs no padding.
    table = "05 T OCCURS 2.\n10 A PIC X.\n10 C PIC S9(4) COMP SYNC.\n10 B PIC S9(9) COMP SYNC.\n"
    Path("all.cpy").write_text(f"01 R.\n{table}{entries}")
    moves = "".join(f"MOVE {value} TO F{n}\n" for n, (_, value) in enumerate(fields))
    Path("all.cob").write_text(
        "IDENTIFICATION DIVISION. PROGRAM-ID. WRITER.\n"
        "DATA DIVISION. WORKING-STORAGE SECTION.\nCOPY 'all.cpy'.\n"
        f"PROCEDURE DIVISION.\nMOVE SPACES TO R\n{moves}"
        "MOVE -1 TO B(1) MOVE 2 TO C(1) MOVE 3 TO B(2) MOVE -4 TO C(2)\n"
        "DISPLAY R WITH NO ADVANCING.\n"
    )
    subprocess.run(["cobc", "-x", "-free", "-std=ibm", "-fsign=EBCDIC", "all.cob"], check=True)
    record = subprocess.run("./all", capture_output=True, check=True).stdout
    Path("all.dat").write_bytes(record)
    flags = ["--copybook=all.cpy", "--codepage=latin1"]
    [row] = parse(drs("decode", *flags, "all.dat"))
    assert row["T"] == [{"A": "", "B": -1, "C": 2}, {"A": "", "B": 3, "C": -4}]
    for n, (picture, value) in enumerate(fields):
        expected = value.strip("'") if "'" in value else Decimal(value)
        assert row[f"F{n}"] == expected, (picture, row[f"F{n}"])
    drs("decode", *flags, "all.dat", "-o", "all.jsonl")
    assert drs("encode", *flags, "all.jsonl") == record


def page_checksums() -> None:
    """A changed letter leaves a Parquet file well formed, so only its checksum can tell."""
    Path("name.cpy").write_text("01 R. 05 NAME PIC X(6).")
    table = pyarrow.table({"NAME": ["ALBERT"]})
    pyarrow.parquet.write_table(
        table, "name.parquet", compression="none", write_statistics=False, write_page_checksum=True
    )
    command = ["encode", "--copybook=name.cpy", "name.parquet"]
    assert drs(*command) == "ALBERT".encode("cp037")
    file = Path("name.parquet")
    file.write_bytes(file.read_bytes().replace(b"ALBERT", b"ALBERS"))
    done = subprocess.run([DRS, *command], capture_output=True, check=False)
    assert done.returncode == 1 and b"checksum" in done.stderr and not done.stdout


page_checksums()
carddemo()
for plain in ["test1", "test3", "test5"]:
    cobrix(plain)
cobrix("test6", "--float=ieee")
cobrix("test21", "--recfm=none", "--codepage=ascii")
decode(DATA / "cobrix/test5.dat", *when("SEGMENT-ID", "C:STATIC-DETAILS P:CONTACTS"))
mdu()
gnucobol()
