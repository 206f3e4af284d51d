"""Copybooks that are not on the machine that needs them: behind a URL, or on Spark's driver."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from drs import _files
from drs._errors import SourceError
from drs._options import Settings

_COPY = re.compile(r"\b(?:COPY|INCLUDE)\s+[\"']?([\w#@$-]+)", re.IGNORECASE)
_LONGEST = 16 << 20


@dataclass(frozen=True)
class Bundle:
    """A copybook, the files that it copies, and the options to read it with."""

    name: str
    directories: list[tuple[str, dict[str, bytes]]]
    """The copybook's own, then those of `copy_path`. Each has its name and the files needed."""
    settings: Settings

    @staticmethod
    def fetch(location: str, settings: Settings) -> Bundle:
        copybook = _existing(_files.locate(location))
        places = [copybook.at(os.path.dirname(copybook.path))]
        places += (_existing(_files.locate(it)) for name, it in settings if name == "copy_path")
        files: list[dict[str, bytes]] = [{} for _ in places]
        listings: list[list[_files.Entry]] = []
        pending = [(0, copybook)]
        while pending:
            index, entry = pending.pop()
            if entry.name in files[index]:
                continue
            with entry.open() as file:
                text = files[index][entry.name] = file.read(_LONGEST)
            if members := _members_copied_by(text):
                listings = listings or [place.children() for place in places]
                pending += (
                    (index, entry)
                    for index, listing in enumerate(listings)
                    for entry in listing
                    if entry.kind == "file" and entry.name.split(".")[0].upper() in members
                )
        others = [setting for setting in settings if setting[0] != "copy_path"]
        return Bundle(copybook.name, list(zip(map(str, places), files, strict=True)), others)

    @contextlib.contextmanager
    def unpacked(self) -> Iterator[tuple[str, Settings]]:
        """The path of a local copy, and the settings that go with it."""
        with tempfile.TemporaryDirectory() as scratch:
            copies = [Path(scratch, f"{index}.d") for index in range(len(self.directories))]
            for copy, (_, files) in zip(copies, self.directories, strict=True):
                copy.mkdir()
                for name, contents in files.items():
                    (copy / name).write_bytes(contents)
            copy_path = [("copy_path", str(copy)) for copy in copies[1:]]
            try:
                yield str(copies[0] / self.name), self.settings + copy_path
            except SourceError as error:
                for copy, (name, _) in zip(copies, self.directories, strict=True):
                    error.args = (str(error).replace(str(copy), name or "."),)
                raise


def on_this_machine(
    copybook: str | os.PathLike[str], settings: Settings
) -> contextlib.AbstractContextManager[tuple[str, Settings]]:
    """The path and the settings to give to the engine."""
    location = os.fspath(copybook)
    if "\n" in location:
        raise TypeError("copybook is the path of a file, not its text")
    if any(map(_files.is_url, [location, *(it for name, it in settings if name == "copy_path")])):
        return Bundle.fetch(location, settings).unpacked()
    os.stat(location)
    return contextlib.nullcontext((location, settings))


def _existing(entry: _files.Entry) -> _files.Entry:
    if entry.kind == "absent":
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(entry))
    return entry


def _members_copied_by(copybook: bytes) -> set[str]:
    """Errs on the side of too many, in whichever encoding the copybook is."""
    readings = (copybook.replace(b"\0", b"").decode("latin-1"), copybook.decode("cp037"))
    return {member.upper() for text in readings for member in _COPY.findall(text)}
