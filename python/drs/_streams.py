"""Binary files as users give them: by a path, or already open."""

import contextlib
import io
import os
from collections.abc import Iterator
from typing import IO, Protocol, TypeAlias

from drs import _engine, _files
from drs._errors import Error
from drs._options import Path

File: TypeAlias = IO[bytes] | io.BufferedIOBase | io.RawIOBase


class Sink(Protocol):
    def write(self, data: bytes, /) -> int | None: ...


def bytes_left(file: File) -> int | None:
    """Helps to detect the framing. Only plain files tell it without being read to their end."""
    if not isinstance(file, (io.BytesIO, io.BufferedReader, io.FileIO)) or not file.seekable():
        return None
    start = file.tell()
    end = file.seek(0, os.SEEK_END)
    file.seek(start)
    return end - start


def check_destination(given: Path | File) -> None:
    if not isinstance(given, (str, os.PathLike)):
        if not hasattr(given, "write") or isinstance(given, io.TextIOBase):
            raise TypeError('an output is a path, or a file opened with "wb"')
    elif _files.is_url(os.fspath(given)):
        raise Error("an output cannot be a URL; give a file from pyarrow's open_output_stream")
    elif os.path.realpath(given).lower().endswith((".gz", ".zst", ".bz2")):
        raise Error("the output is not compressed; to compress it, give a file from gzip.open")
    else:
        os.stat(os.path.dirname(os.path.realpath(given)))


@contextlib.contextmanager
def destination(given: Path | File) -> Iterator[Sink]:
    """A regular file changes only if the block ends well."""
    if not isinstance(given, (str, os.PathLike)):
        yield given
    elif os.path.exists(given) and not os.path.isfile(given):
        with open(given, "wb") as device:
            yield device
    else:
        with contextlib.closing(_engine.StagedFile(os.path.realpath(given))) as staged:
            yield staged
            staged.commit()
