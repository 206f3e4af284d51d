"""Arrow to record files."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

from drs import _copybook, _engine, _options, _streams
from drs._errors import Error, warn
from drs._options import Path, WriteOptions
from drs._reader import Reader
from drs._streams import File

if TYPE_CHECKING:
    from typing_extensions import Unpack


class ArrowStream(Protocol):
    """A table or a stream from pyarrow, polars, DuckDB, pandas or `read`."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


def write(
    rows: ArrowStream, path_or_file: Path | File, copybook: Path, **options: Unpack[WriteOptions]
) -> int:
    """Writes rows as records, and says how many. The options are those of `drs encode`.

    A file named by its path changes only if the whole write succeeds.
    """
    if not hasattr(rows, "__arrow_c_stream__"):
        raise TypeError("rows must be an Arrow table or stream; see pyarrow.Table.from_pylist")
    # pandas would add an index that has no name as one more column.
    if hasattr(rows, "reset_index") and not any(getattr(rows, "index").names):  # noqa: B009
        rows = rows.reset_index(drop=True)
    _streams.check_destination(path_or_file)
    with _copybook.on_this_machine(copybook, _options.settings(options)) as (path, settings):
        encoder = _engine.Encoder(path, settings)
    try:
        with _streams.destination(path_or_file) as file:
            summary = encoder.write(rows, file)
            # A warning that the caller has made an error leaves the old file too.
            for warning in summary["warnings"]:
                warn(warning)
            if summary["rejected"]:
                warn(f"bad rows left out: {summary['rejected']}")
    except Error as error:
        if isinstance(rows, Reader) and rows.error is not None:
            raise rows.error from error
        raise
    return summary["written"]


_options.show_keywords(write, WriteOptions)
