"""Finds the files that a path, a directory, a glob or an object store's URL names.

Local files need no pyarrow.
"""

from __future__ import annotations

import errno
import fnmatch
import io
import os
import posixpath
import re
import stat
from dataclasses import dataclass, replace
from typing import IO, TYPE_CHECKING, Literal
from urllib.parse import quote

if TYPE_CHECKING:
    from pyarrow.fs import FileInfo, FileSystem

_WILDCARD = re.compile(r"[*?\[]")
_URL = re.compile(r"file:/|\w\w+://")
# Any other `?` is a wildcard.
_URL_OPTIONS = re.compile(r"\?[A-Za-z_]+=[^?]*$")
# Each read of an object store is a request.
_REMOTE_BUFFER = 4 << 20


@dataclass(frozen=True)
class Entry:
    """A path in a file system, and what was there when it was looked at."""

    path: str
    system: FileSystem | None = None
    """None is this machine's."""
    scheme: str = ""
    kind: Literal["file", "directory", "pipe", "absent"] = "absent"
    size: int = 0

    def __str__(self) -> str:
        """It leaves out a URL's credentials and options."""
        return self.scheme + self.path

    @property
    def name(self) -> str:
        return os.path.basename(self.path)

    def at(self, path: str) -> Entry:
        """Looks at another path in the same file system."""
        if self.system is not None:
            return self._described(self.system.get_file_info(path))
        try:
            status = os.stat(path or ".")
        except (FileNotFoundError, NotADirectoryError):
            return Entry(path)
        if stat.S_ISREG(status.st_mode):
            return Entry(path, kind="file", size=status.st_size)
        return Entry(path, kind="directory" if stat.S_ISDIR(status.st_mode) else "pipe")

    def inside(self, name: str) -> str:
        return posixpath.join(self.path, name)

    def children(self) -> list[Entry]:
        """What a directory holds, in order."""
        if self.kind != "directory":
            return []
        if self.system is None:
            return [self.at(self.inside(name)) for name in sorted(os.listdir(self.path or "."))]
        from pyarrow.fs import FileSelector

        found = self.system.get_file_info(FileSelector(self.path))
        return sorted(map(self._described, found), key=lambda entry: entry.path)

    def open(self) -> IO[bytes]:
        if self.system is None:
            return open(self.path, "rb")
        return io.BufferedReader(self.system.open_input_file(self.path), _REMOTE_BUFFER)

    def _described(self, info: FileInfo) -> Entry:
        if info.is_file:
            return replace(self, path=info.path, kind="file", size=info.size)
        is_directory = info.type.name == "Directory"
        return replace(self, path=info.path, kind="directory" if is_directory else "absent", size=0)


def is_url(location: str) -> bool:
    return _URL.match(location) is not None


def locate(location: str) -> Entry:
    """What is at a path or a URL, with no wildcard expanded."""
    if not is_url(location):
        return Entry("").at(location) if location else Entry("")
    from pyarrow.fs import FileSystem, LocalFileSystem

    options = "".join(_URL_OPTIONS.findall(location))
    url = re.sub(r"^s3[an]:", "s3:", location.removesuffix(options))
    system, path = FileSystem.from_uri(quote(url, safe="/:@%*") + options)
    if isinstance(system, LocalFileSystem):
        return Entry("").at(path)
    return Entry(path, system, url.partition("/")[0] + "//").at(path)


def anchored(location: str) -> str:
    """The same location, for a process in another working directory."""
    return location if is_url(location) else os.path.abspath(location).replace(os.sep, "/")


def find(location: str) -> list[Entry]:
    """Every file under what the location names, in order, but for those that Spark also hides."""
    top = locate(location)
    if top.kind in ("file", "pipe"):
        return [top]
    files = {file.path: file for match in _matches(top) for file in _files_under(match)}
    if files:
        return list(files.values())
    if top.kind == "absent" and not _WILDCARD.search(top.path):
        raise FileNotFoundError(errno.ENOENT, "there are no files at this path", str(top))
    raise FileNotFoundError(f"there are no files at {top}")


def _matches(glob: Entry) -> list[Entry]:
    if glob.kind != "absent" or not _WILDCARD.search(glob.path):
        return [glob]
    parent, pattern = os.path.split(glob.path.rstrip("/"))
    directories = _matches(glob.at(parent))
    if pattern == "**":
        return [each for top in directories for each in _directories_from(top)]
    return [
        entry
        for directory in directories
        for entry in directory.children()
        if fnmatch.fnmatchcase(entry.name, pattern)
        and (not _is_hidden(entry) or pattern[0] == entry.name[0])
    ]


def _is_hidden(entry: Entry) -> bool:
    return entry.name.startswith((".", "_"))


def _directories_from(top: Entry) -> list[Entry]:
    below = (it for it in top.children() if it.kind == "directory" and not _is_hidden(it))
    return [top, *(each for directory in below for each in _directories_from(directory))]


def _files_under(top: Entry) -> list[Entry]:
    if top.kind == "file":
        return [top]
    return [file for it in top.children() if not _is_hidden(it) for file in _files_under(it)]
