"""Decodes one file after another into one stream of rows. `read` and Spark's tasks share it."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from drs import _engine
from drs._errors import DataError, Error
from drs._files import Entry
from drs._options import Settings
from drs._streams import File, Sink, bytes_left


@dataclass(frozen=True)
class Counts:
    """What became of some records."""

    rows: int = 0
    rejected: int = 0
    """Bad records that `on_error` left out."""
    nulled: int = 0
    """Invalid fields that `on_error="null"` made null."""
    left_out: int = 0
    """Records that a `when` rule with `-` left out. They are not bad."""
    redefined_nulls: dict[str, int] = field(default_factory=dict)
    """By field, the invalid values in redefined areas, which became null."""
    warnings: tuple[str, ...] = ()

    @staticmethod
    def of(summary: _engine.Summary) -> Counts:
        redefined: Counter[str] = Counter()
        for name, count in summary["redefined_nulls"]:
            redefined[name] += count
        return Counts(
            summary["written"],
            summary["rejected"],
            summary["nulled"],
            summary["left_out"],
            dict(redefined),
            tuple(summary["warnings"]),
        )

    @property
    def records(self) -> int:
        """How many were read."""
        return self.rows + self.rejected + self.left_out

    def __add__(self, later: Counts) -> Counts:
        return Counts(
            self.rows + later.rows,
            self.rejected + later.rejected,
            self.nulled + later.nulled,
            self.left_out + later.left_out,
            dict(Counter(self.redefined_nulls) + Counter(later.redefined_nulls)),
            self.warnings + later.warnings,
        )


def last(settings: Settings, name: str) -> str | None:
    """The value that counts, of an option that takes one."""
    return dict(settings).get(name)


def source(entry: Entry) -> str | File:
    """The engine opens a local file itself, and then needs no GIL to read it."""
    return entry.path if entry.system is None else entry.open()


def open_whole(decoder: _engine.Decoder, given: Entry | File) -> _engine.Records:
    if not isinstance(given, Entry):
        name = getattr(given, "name", None)
        return decoder.open(given, bytes_left(given), name if isinstance(name, str) else "-")
    return decoder.open(source(given), given.size or None, str(given))


def decode(
    records: _engine.Records,
    schema: _engine.Schema,
    report: Callable[[Counts], None],
    *,
    limit: int | None,
    rejects: Sink | None,
    errors: Sink | None,
) -> Iterator[_engine.Batch]:
    """Reports the file's counts so far, before each batch and at the end."""
    if records.schema() != schema:
        raise DataError(
            f"its bytes call for columns of other types ({records.reading()})\n"
            "hint: give those options, or read this file by itself"
        )
    batches = records.batches(limit, rejects, errors)
    while True:
        try:
            batch = batches.next()
        finally:
            report(Counts.of(batches.summary()))
        if batch is None:
            return
        yield batch


@contextlib.contextmanager
def naming(file: Entry | File, *, in_message: bool = True) -> Iterator[None]:
    """Says in an error which file it is about."""
    try:
        yield
    except Error as error:
        if isinstance(file, Entry):
            error.file = str(file)
            error.args = (f"{file}: {error}",) if in_message else error.args
        raise
    except OSError as error:
        if isinstance(file, Entry) and error.errno is None and in_message:
            error.args = (f"{file}: {error}",)
        raise


def check_rejects(settings: Settings) -> None:
    if (last(settings, "on_error") or "fail").lower() == "fail":
        raise Error('rejects needs on_error="skip" or "null"')
