"""A directory that the driver and the tasks write in."""

import contextlib
import os
from dataclasses import dataclass

import pyarrow
from pyarrow.fs import FileSystem, LocalFileSystem

from drs import _files
from drs._errors import Error


@dataclass(frozen=True)
class Directory:
    entry: _files.Entry

    @staticmethod
    def at(location: str) -> "Directory":
        entry = _files.locate(location)
        if entry.kind not in ("directory", "absent"):
            raise Error(f"{entry} is a file, and Spark writes a directory of files")
        return Directory(entry)

    @property
    def _system(self) -> FileSystem:
        return self.entry.system or LocalFileSystem()

    def create(self) -> None:
        self._system.create_dir(self.entry.path)

    def subdirectory(self, name: str) -> "Directory":
        return Directory(self.child(name))

    def child(self, name: str) -> _files.Entry:
        return self.entry.at(self.entry.inside(name))

    def children(self) -> list[_files.Entry]:
        return self.entry.at(self.entry.path).children()

    def holds(self, file: _files.Entry) -> bool:
        return str(file).startswith(str(self.entry).rstrip("/") + "/")

    def open(self, name: str) -> pyarrow.NativeFile:
        return self._system.open_output_stream(self.entry.inside(name), compression=None)

    def move(self, name: str, to: "Directory", new_name: str) -> None:
        self._system.move(self.entry.inside(name), to.entry.inside(new_name))

    def remove(self, name: str) -> None:
        """Removes a file or a whole directory, if it is there."""
        child = self.child(name)
        with contextlib.suppress(FileNotFoundError):
            if child.kind == "directory" and not _is_link(child):
                self._system.delete_dir(child.path)
            elif child.kind != "absent":
                self._system.delete_file(child.path)


def _is_link(entry: _files.Entry) -> bool:
    return entry.system is None and os.path.islink(entry.path)
