"""The package's exceptions."""


class Error(ValueError):
    """A wrong option, and the base of the other errors. What is not known of its place is None."""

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
