"""The directories `errors` and `rejects`, which get a file from each part that has faults."""

import contextlib
import hashlib
import json
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pyarrow

from drs._errors import DataError, Error
from drs._files import Entry
from drs._streams import Sink
from drs.spark._directory import Directory
from drs.spark._tasks import Part


@dataclass(frozen=True)
class FaultFiles:
    """A part always has the same name here, so a task that runs again adds nothing twice."""

    directory: Directory
    extension: str

    def prepare(self, parts: list[Part]) -> None:
        """Removes what the same files left when they were cut into more parts."""
        counts = {_stem(part.file): part.count for part in parts}
        if any(self.directory.holds(part.file) for part in parts):
            raise Error(
                f"errors and rejects need a directory with no input, not {self.directory.entry}"
            )
        self.directory.create()
        for old in self.directory.children():
            stem, _, index = old.name.removesuffix(self.extension).rpartition("-")
            if stem in counts and index.isdecimal() and int(index) >= counts[stem]:
                self.directory.remove(old.name)

    @contextlib.contextmanager
    def open(self, part: Part) -> Iterator[Sink]:
        name = f"{_stem(part.file)}-{part.index:05}{self.extension}"
        draft = _Draft(self.directory)
        try:
            yield draft
        except DataError:
            draft.publish(name)
            raise
        else:
            draft.publish(name)
        finally:
            draft.discard()


def _stem(file: Entry) -> str:
    """Files in different directories may have one name."""
    digest = hashlib.sha256(str(file).encode(errors="surrogateescape")).hexdigest()
    return f"{file.name.lstrip('._')[:48]}-{digest[:12]}"


class _Draft:
    """A hidden file, made when its first bytes come."""

    def __init__(self, directory: Directory) -> None:
        self._directory = directory
        self._name = f".{uuid.uuid4().hex}.tmp"
        self._file: pyarrow.NativeFile | None = None

    def write(self, data: bytes, /) -> int:
        if self._file is None:
            self._directory.create()
            self._file = self._directory.open(self._name)
        self._file.write(data)
        return len(data)

    def publish(self, name: str) -> None:
        if self._file is None:
            self._directory.remove(name)
            return
        self._file.close()
        self._directory.move(self._name, self._directory, name)
        self._file = None

    def discard(self) -> None:
        if self._file is not None:
            self._file.close()
            self._directory.remove(self._name)


class ErrorLines:
    """Passes JSON lines on, each with its record's number in the whole file."""

    def __init__(self, sink: Sink, records_before: Callable[[], int | None]) -> None:
        self._sink = sink
        self._records_before = records_before
        self._unfinished = b""

    def write(self, data: bytes, /) -> int:
        *lines, self._unfinished = (self._unfinished + data).split(b"\n")
        before = self._records_before()
        faults = [json.loads(line) for line in lines]
        for fault in faults:
            if fault["number"] is not None:
                fault["number"] = None if before is None else before + fault["number"]
        self._sink.write("".join(json.dumps(fault) + "\n" for fault in faults).encode())
        return len(data)
