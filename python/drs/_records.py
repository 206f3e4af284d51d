"""Record files to and from Arrow."""

from __future__ import annotations

import contextlib
import io
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import IO, TYPE_CHECKING, Protocol, TypeAlias

from drs import _engine
from drs._errors import Error

if TYPE_CHECKING:
    import pyarrow

Path: TypeAlias = str | os.PathLike[str]
File: TypeAlias = IO[bytes] | io.BufferedIOBase | io.RawIOBase
Option: TypeAlias = Path | int | Sequence[Path] | None


class ArrowStream(Protocol):
    """A table or a stream from pyarrow, polars, DuckDB, pandas or `read`."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


class Reader:
    """The rows of a record file, decoded as they are asked for.

    pyarrow, polars and DuckDB take it as it is. A path can be read any number of times, and an
    open file once.
    """

    def __init__(self, stream: _engine.Stream) -> None:
        self._stream = stream

    def __arrow_c_schema__(self) -> object:
        return self._stream.__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._stream.export()

    def __iter__(self) -> Iterator[pyarrow.RecordBatch]:
        return self._stream.batches()

    @property
    def schema(self) -> pyarrow.Schema:
        """The columns and their types."""
        import pyarrow

        return pyarrow.schema(self._stream)

    def read_all(self) -> pyarrow.Table:
        """Every row. A bad record raises `DataError`."""
        import pyarrow

        return pyarrow.Table.from_batches(list(self), self.schema)

    @property
    def reading(self) -> str:
        """The framing, and any other options that the file's own bytes decided."""
        return self._stream.reading()

    @property
    def rejected(self) -> int:
        """How many records `on_error` has left out so far."""
        return self._stream.counts()[0]

    @property
    def nulled(self) -> int:
        """How many invalid fields `on_error="null"` has made null so far."""
        return self._stream.counts()[1]

    @property
    def error(self) -> Error | None:
        """What stopped another library's reading, which raises an error of its own kind."""
        return self._stream.error()


def read(path_or_file: Path | File, copybook: Path, **options: Option) -> Reader:
    """Opens a record file, which may be compressed. The options are those of `drs decode`."""
    decoder = _engine.Decoder(_existing(copybook), _settings(options))
    if isinstance(path_or_file, (str, os.PathLike)):
        return Reader(decoder.open_path(os.fspath(path_or_file)))
    if not hasattr(path_or_file, "read") or isinstance(path_or_file, io.TextIOBase):
        raise TypeError('give a path, or a file opened with "rb"; wrap bytes in io.BytesIO')
    return Reader(decoder.open_file(path_or_file, _bytes_left(path_or_file)))


def write(rows: ArrowStream, path_or_file: Path | File, copybook: Path, **options: Option) -> int:
    """Writes rows as records, and says how many. The options are those of `drs encode`.

    A file named by its path changes only if the whole write succeeds.
    """
    if not hasattr(rows, "__arrow_c_stream__"):
        raise TypeError("rows must be an Arrow table or stream; see pyarrow.Table.from_pylist")
    # pandas would add an index that has no name as one more column.
    if hasattr(rows, "reset_index") and not any(getattr(rows, "index").names):  # noqa: B009
        rows = rows.reset_index(drop=True)
    try:
        with _destination(path_or_file) as file:
            written, rejected = _engine.encode(rows, file, _existing(copybook), _settings(options))
    except Error as error:
        if isinstance(rows, Reader) and rows.error is not None:
            raise rows.error from error
        raise
    if rejected:
        warnings.warn(f"bad rows left out: {rejected}", stacklevel=2)
    return written


def _existing(copybook: Path) -> str:
    path = os.fspath(copybook)
    if "\n" in path:
        raise TypeError("copybook is the path of a file, not its text")
    os.stat(path)
    return path


def _settings(options: Mapping[str, Option]) -> list[tuple[str, str]]:
    if any(isinstance(given, (dict, set)) for given in options.values()):
        raise TypeError('an option is a string, a number or a list, as in when=["KIND=C:CARD"]')
    return [
        (name, str(value))
        for name, given in options.items()
        for value in (given if isinstance(given, (list, tuple)) else [given])
        if value is not None
    ]


def _bytes_left(file: File) -> int | None:
    """Helps to detect the framing. Only plain files tell it without being read to their end."""
    if not isinstance(file, (io.BytesIO, io.BufferedReader, io.FileIO)) or not file.seekable():
        return None
    start = file.tell()
    end = file.seek(0, os.SEEK_END)
    file.seek(start)
    return end - start


@contextlib.contextmanager
def _destination(path_or_file: Path | File) -> Iterator[File | _engine.StagedFile]:
    if not isinstance(path_or_file, (str, os.PathLike)):
        yield path_or_file
        return
    if os.path.exists(path_or_file) and not os.path.isfile(path_or_file):
        with open(path_or_file, "wb") as device:
            yield device
        return
    target = os.path.realpath(path_or_file)
    if target.lower().endswith((".gz", ".zst", ".bz2")):
        raise Error("the output is not compressed; to compress it, give a file from gzip.open")
    os.stat(os.path.dirname(target))
    with contextlib.closing(_engine.StagedFile(target)) as staged:
        yield staged
        staged.commit()
