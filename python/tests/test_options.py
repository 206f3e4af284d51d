"""The options as keywords, and the package's own facts."""

import datetime
import importlib.metadata
import inspect
import io
import re

import pytest

import drs
from drs._options import respell

# They say where rows go or come from, which Python does with Arrow.
NOT_KEYWORDS = {"output", "to", "from", "excel", "split", "help"}


@pytest.mark.parametrize(("name", "function"), [("decode", drs.read), ("encode", drs.write)])
def test_the_keywords_are_the_commands_flags(command, name, function):
    flags = re.findall(r"^ +(?:-\w, )?--([a-z-]+)", command(name, "--help").decode(), re.MULTILINE)
    keywords = set(inspect.signature(function).parameters) - {"rows", "path_or_file"}
    assert keywords == {flag.replace("-", "_") for flag in flags} - NOT_KEYWORDS


def test_options_take_pythons_types(tmp_path):
    (tmp_path / "members").mkdir()
    (tmp_path / "members/PART.cpy").write_text("05 DAY-OF PIC 9(8). 05 RATE PIC 9,99.")
    (tmp_path / "c.cpy").write_text("01 R. 05 ZIP PIC 9(3). COPY PART. 05 NOTE PIC X.")
    data = "007202402291,25A".encode("cp273")
    options = {
        "codepage": 273,
        "decimal_comma": True,
        "copy_path": [tmp_path / "members"],
        "field": {"ZIP": "text", "DAY-OF": "date:%Y%m%d"},
    }
    shaping = {"select": ["ZIP", "DAY-OF"], "add": ["record", "offset"], "names": "snake"}
    rows = drs.read(io.BytesIO(data), tmp_path / "c.cpy", **options, **shaping, limit=None)
    assert rows.read_all().to_pylist() == [
        {"_record": 1, "_offset": 0, "zip": "007", "day_of": datetime.date(2024, 2, 29)}
    ]
    copy = io.BytesIO()
    drs.write(
        drs.read(io.BytesIO(data), tmp_path / "c.cpy", **options),
        copy,
        tmp_path / "c.cpy",
        **options,
    )
    assert copy.getvalue() == data


@pytest.mark.parametrize(
    "wrong", [{"lrecl": True}, {"lrecl": 54.5}, {"when": {"A": "B"}}, {"trim": ["right", "both"]}]
)
def test_a_wrong_type_is_named(orders, wrong):
    with pytest.raises(TypeError, match=f"{next(iter(wrong))} takes"):
        drs.read(*orders, **wrong)


def test_messages_spell_options_as_python_does(orders):
    with pytest.raises(drs.Error, match="^on_error is one of fail, skip, null, not `--trim`"):
        drs.read(*orders, on_error="--trim")
    with pytest.raises(drs.Error, match='hint: use on_error="skip"'):
        drs.write(drs.read(*orders), io.BytesIO(), orders[1], on_error="null")


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("try --recfm F --lrecl 80, or --odo shrunk.", 'try recfm="F", lrecl=80, or odo="shrunk".'),
        ("--skip-head and --skip-tail are for files", "skip_head and skip_tail are for files"),
        ("use --frame be16,inclusive,header=4", 'use frame="be16,inclusive,header=4"'),
        ("give --decimal-comma --codepage ascii", 'give decimal_comma=True, codepage="ascii"'),
        ("with --recfm none, no more", 'with recfm="none", no more'),
        ("a--trim.cpy has PIC --9; run `drs layout --copybook c`", None),
    ],
)
def test_flags_become_keywords(message, expected):
    assert respell(message) == (expected or message)


def test_the_version_is_the_commands(command):
    assert command("--version").decode().split()[1] == drs.__version__


def test_the_wheel_carries_the_licences(project):
    files = {file.name: file for file in importlib.metadata.files("drs-engine")}
    for name in ["LICENSE-MIT", "LICENSE-APACHE"]:
        assert files[name].read_text() == (project / name).read_text()
    assert "==== pyo3 " in files["LICENSE-THIRD-PARTY"].read_text()
