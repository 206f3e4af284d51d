"""Record files to Arrow."""

from __future__ import annotations

import contextlib
import io
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NoReturn

from drs import _copybook, _decoding, _engine, _files, _options, _streams
from drs._decoding import Counts
from drs._errors import DataError, Error, warn
from drs._files import Entry
from drs._options import Path, ReadOptions
from drs._streams import File

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow
    from typing_extensions import Unpack


def read(
    path_or_file: Path | File | Sequence[Path | File],
    copybook: Path,
    *,
    rejects: Path | File | None = None,
    errors: Path | File | None = None,
    **options: Unpack[ReadOptions],
) -> Reader:
    """Opens record files, which may be compressed. The options are those of `drs decode`.

    The input is a file, a directory, a glob, a URL that pyarrow opens, or a list of them.
    `rejects` gets the bad records byte for byte, and `errors` a JSON line for each fault.
    """
    settings = _options.settings(options)
    with _copybook.on_this_machine(copybook, settings) as (path, local_settings):
        decoder = _engine.Decoder(path, local_settings)
    inputs = _inputs(path_or_file)
    if rejects is not None:
        _decoding.check_rejects(settings)
    _check_outputs([it for it in (rejects, errors) if it is not None], inputs, copybook)
    limit = _decoding.last(settings, "limit")
    return Reader(decoder, inputs, None if limit is None else int(limit), rejects, errors)


_options.show_keywords(read, ReadOptions)


class Reader:
    """The rows of record files, decoded as they are asked for. `read` makes it.

    pyarrow, polars and DuckDB take it as it is. A path can be read any number of times, and an
    open file once.
    """

    def __init__(
        self,
        decoder: _engine.Decoder,
        inputs: list[Entry | File],
        limit: int | None,
        rejects: Path | File | None,
        errors: Path | File | None,
    ) -> None:
        self._decoder = decoder
        self._inputs = inputs
        self._limit = limit
        self._rejects = rejects
        self._errors = errors
        with _decoding.naming(inputs[0], in_message=len(inputs) > 1):
            first = _decoding.open_whole(decoder, inputs[0])
        self._schema = first.schema()
        self._reading = first.reading()
        self._unread = [first]
        self._counts = Counts()
        self._error: Exception | None = None

    def __arrow_c_schema__(self) -> object:
        return self._schema.__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._schema.stream(self._batches())

    def __iter__(self) -> Iterator[pyarrow.RecordBatch]:
        return (batch.to_pyarrow() for batch in self._batches())

    def __array__(self, dtype: object = None, copy: object = None) -> NoReturn:
        # `pandas.DataFrame` asks this first, and would otherwise take each batch for a cell.
        raise TypeError("for a pandas frame, write drs.read(...).to_pandas()")

    @property
    def schema(self) -> pyarrow.Schema:
        """The columns and their types."""
        import pyarrow

        return pyarrow.schema(self._schema)

    def read_all(self) -> pyarrow.Table:
        """Every row. A bad record raises `DataError`."""
        import pyarrow

        return pyarrow.Table.from_batches(list(self), self.schema)

    def to_pandas(self) -> pandas.DataFrame:
        """Every row, in columns of Arrow's types. NumPy's would round an integer beside a null."""
        import pandas

        return self.read_all().to_pandas(types_mapper=pandas.ArrowDtype)

    def to_polars(self) -> polars.DataFrame:
        """Every row. A bad record raises `DataError`."""
        import polars

        self._error = None
        try:
            return polars.DataFrame(self)
        except Exception:
            if self._error is None:
                raise
        raise self._error

    @property
    def reading(self) -> str:
        """The first file's framing, and any other options that its own bytes decided."""
        return self._reading

    @property
    def counts(self) -> Counts:
        """What has become of the records so far, in the latest pass."""
        return self._counts

    @property
    def rejected(self) -> int:
        """How many records `on_error` has left out so far."""
        return self._counts.rejected

    @property
    def nulled(self) -> int:
        """How many invalid fields `on_error="null"` has made null so far."""
        return self._counts.nulled

    @property
    def error(self) -> Exception | None:
        """What stopped another library's reading, which raises an error of its own kind."""
        return self._error

    def _batches(self) -> Iterator[_engine.Batch]:
        """One pass. It starts with its first batch, since some consumers only want the schema."""
        self._error = None
        self._counts = Counts()
        try:
            with contextlib.ExitStack() as kept:
                errors = kept.enter_context(_output(self._errors))
                try:
                    with _output(self._rejects) as rejects:
                        yield from self._decode(rejects, errors)
                except DataError:
                    # The errors describe the failure, so they outlast it.
                    kept.close()
                    raise
        except Exception as error:
            self._error = error
            raise

    def _decode(
        self, rejects: _streams.Sink | None, errors: _streams.Sink | None
    ) -> Iterator[_engine.Batch]:
        opened, self._unread = self._unread, []
        if not opened and not all(
            isinstance(it, Entry) and it.kind == "file" for it in self._inputs
        ):
            raise Error(
                "an open file or a pipe can be read only once; "
                "give a path, or keep the rows in a table"
            )
        is_several = len(self._inputs) > 1
        total = earlier = Counts()
        prefix = ""
        framings_of_rejects = set()

        def report(counts: Counts) -> None:
            nonlocal total
            warned = len(total.warnings)
            named = tuple(prefix + warning for warning in counts.warnings)
            self._counts = total = earlier + replace(counts, warnings=named)
            for warning in total.warnings[warned:]:
                warn(warning)

        for given in self._inputs:
            earlier = total
            limit = None if self._limit is None else self._limit - total.records
            if limit == 0:
                break
            prefix = f"{given}: " if is_several and isinstance(given, Entry) else ""
            with _decoding.naming(given, in_message=is_several):
                records = opened.pop() if opened else _decoding.open_whole(self._decoder, given)
                framing = records.framing()
                yield from _decoding.decode(
                    records, self._schema, report, limit=limit, rejects=rejects, errors=errors
                )
                if rejects and total.rejected + total.nulled > earlier.rejected + earlier.nulled:
                    framings_of_rejects.add(framing)
                if len(framings_of_rejects) > 1:
                    raise Error(
                        "its bad records are in another framing than the rejects before them\n"
                        "hint: read the files of each framing apart"
                    )
        if total.rejected and total.rejected == total.records:
            warn(f"there are no rows, because every record is bad ({total.rejected})")


def _output(given: Path | File | None) -> contextlib.AbstractContextManager[_streams.Sink | None]:
    return contextlib.nullcontext() if given is None else _streams.destination(given)


def _inputs(given: Path | File | Sequence[Path | File]) -> list[Entry | File]:
    if isinstance(given, (str, os.PathLike)):
        return list(_files.find(os.fspath(given)))
    if isinstance(given, Sequence) and not isinstance(given, (bytes, bytearray, memoryview)):
        if not given:
            raise Error("the list of inputs is empty")
        return [file for each in given for file in _inputs(each)]
    if isinstance(given, (Sequence, io.TextIOBase)) or not hasattr(given, "read"):
        raise TypeError('give a path, a list, or a file opened with "rb"; wrap bytes in io.BytesIO')
    return [given]


def _check_outputs(outputs: list[Path | File], inputs: list[Entry | File], copybook: Path) -> None:
    if not outputs:
        return
    paths = (it.path if isinstance(it, Entry) else getattr(it, "name", None) for it in inputs)
    taken = {
        os.path.realpath(path)
        for path in (copybook, *paths)
        if isinstance(path, (str, os.PathLike))
    }
    for output in outputs:
        _streams.check_destination(output)
        if isinstance(output, (str, os.PathLike)) and output != os.devnull:
            if os.path.realpath(output) in taken:
                raise Error(f"rejects and errors need files of their own, and {output} is in use")
            taken.add(os.path.realpath(output))
