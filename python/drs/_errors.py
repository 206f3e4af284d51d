"""The package's exceptions and warnings."""

import sys
import warnings
from types import FrameType


class Error(ValueError):
    """A wrong option, and the base of the other errors. What is not known of its place is None."""

    file: str | None = None
    """The path or URL of the record file."""
    offset: int | None = None
    """In the data, in bytes from 0."""
    record: int | None = None
    """The number of the record or row, from 1."""
    field: str | None = None
    """The field's name, with any subscripts."""
    line: int | None = None
    """In the form or copybook, from 1."""
    output: bytes = b""
    """What a form or `convert` had produced in this call before it failed."""


class SourceError(Error):
    """A form or a copybook that does not compile."""


class DataError(Error):
    """Data that does not fit its form, copybook or encoding."""


class DataWarning(UserWarning):
    """Something that was let through, but deserves a look."""


def warn(message: str) -> None:
    """Points the warning at the first line outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "drs":
        frame = frame.f_back
        level += 1
    warnings.warn(message, DataWarning, stacklevel=level)
