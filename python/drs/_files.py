"""Finds the files that a path, a directory, a glob or an object store's URL names."""

import fnmatch
import os
import posixpath
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from pyarrow.fs import FileInfo, FileSelector, FileSystem, FileType, LocalFileSystem

from drs import _engine

_WILDCARD = re.compile(r"[*?\[]")
_COPY = re.compile(r"\b(?:COPY|INCLUDE)\s+[\"']?([\w#@$-]+)", re.IGNORECASE)
_LONGEST_COPYBOOK = 16 << 20


def locate(location: str) -> tuple[FileSystem, str]:
    """The file system of a path or a URL, and the path in it."""
    if not re.match(r"file:/|\w\w+://", location):
        return LocalFileSystem(), Path(os.path.abspath(location)).as_posix()
    # A `?` in a URL starts the file system's own options.
    url, mark, query = re.sub(r"^s3[an]:", "s3:", location).partition("?")
    system, path = FileSystem.from_uri(quote(url, safe="/:@%*") + mark + query)
    return system, path


def find(location: str) -> tuple[FileSystem, list[FileInfo]]:
    """Every file under what the location names, in order, but for those that Spark also hides."""
    system, path = locate(location)
    files = [file for match in _matches(system, path) for file in _files_under(system, match)]
    if not files:
        raise FileNotFoundError(f"there are no files at {location}")
    return system, files


def _matches(system: FileSystem, path: str) -> list[FileInfo]:
    exact = system.get_file_info(path)
    if exact.type != FileType.NotFound or not _WILDCARD.search(path):
        return [exact]
    parent, pattern = posixpath.split(path.rstrip("/"))
    return [
        entry
        for directory in _matches(system, parent)
        for entry in _entries(system, directory)
        if fnmatch.fnmatchcase(entry.base_name, pattern)
    ]


def _entries(system: FileSystem, directory: FileInfo) -> list[FileInfo]:
    if directory.type != FileType.Directory:
        return []
    entries = system.get_file_info(FileSelector(directory.path))
    shown = (entry for entry in entries if not entry.base_name.startswith((".", "_")))
    return sorted(shown, key=lambda entry: entry.path)


def _files_under(system: FileSystem, top: FileInfo) -> list[FileInfo]:
    if top.type == FileType.File:
        return [top]
    return [file for entry in _entries(system, top) for file in _files_under(system, entry)]


@dataclass(frozen=True)
class Copybook:
    """A copybook and the files that it copies, so that tasks need no access to where they lie."""

    name: str
    directories: list[dict[str, bytes]]
    """Files by their names: those beside the copybook, and then those of each `copy_path`."""

    @staticmethod
    def fetch(location: str, copy_path: Sequence[str] = ()) -> "Copybook":
        system, path = locate(location)
        directory, name = posixpath.split(path)
        places = [(system, directory), *map(locate, copy_path)]
        directories: list[dict[str, bytes]] = [{} for _ in places]
        directories[0][name] = _contents(system, path)
        pending = [directories[0][name]]
        while pending:
            if not (members := _members_copied_by(pending.pop())):
                continue
            for (system, directory), files in zip(places, directories, strict=True):
                for entry in system.get_file_info(FileSelector(directory)):
                    is_member = entry.is_file and entry.base_name.split(".")[0].upper() in members
                    if is_member and entry.base_name not in files:
                        files[entry.base_name] = _contents(system, entry.path)
                        pending.append(files[entry.base_name])
        return Copybook(name, directories)

    def decoder(self, settings: list[tuple[str, str]]) -> _engine.Decoder:
        with tempfile.TemporaryDirectory() as top:
            paths = [Path(top, str(number)) for number in range(len(self.directories))]
            for path, files in zip(paths, self.directories, strict=True):
                path.mkdir()
                for name, contents in files.items():
                    (path / name).write_bytes(contents)
            copy_path = [("copy_path", str(path)) for path in paths[1:]]
            return _engine.Decoder(str(paths[0] / self.name), settings + copy_path)


def _contents(system: FileSystem, path: str) -> bytes:
    with system.open_input_file(path) as file:
        contents: bytes = file.read(_LONGEST_COPYBOOK)
    return contents


def _members_copied_by(copybook: bytes) -> set[str]:
    """Errs on the side of too many, in whichever encoding the copybook is."""
    readings = (copybook.replace(b"\0", b"").decode("latin-1"), copybook.decode("cp037"))
    return {member.upper() for text in readings for member in _COPY.findall(text)}
