"""Reads record files in Spark."""

import contextlib
import functools
import re
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace

import pyarrow
from pyspark.sql.datasource import DataSourceReader, InputPartition
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import StructType

from drs import _decoding, _engine, _files
from drs._decoding import Counts
from drs._errors import DataError, warn
from drs.spark import _ledger
from drs.spark._directory import Directory
from drs.spark._faults import ErrorLines, FaultFiles
from drs.spark._job import Job
from drs.spark._tasks import Part, Task, share_out

# To number a bad record, a task reads all that is before its part. If every task of a large file
# did that, the work would grow with the square of its size.
_MOST_RECOUNTED = 1 << 30


def _decoder(job: Job) -> _engine.Decoder:
    with job.bundle.unpacked() as (path, settings):
        return _engine.Decoder(path, settings)


def spark_schema(job: Job) -> StructType:
    # A record's timestamp has no time zone.
    return from_arrow_schema(pyarrow.schema(_decoder(job).schema()), prefer_timestamp_ntz=True)


class RecordReader(DataSourceReader):
    def __init__(self, job: Job, ledger: _ledger.Ledger | None) -> None:
        self._job = job
        self._ledger = ledger
        limit = _decoding.last(job.bundle.settings, "limit")
        self._limit = None if limit is None else int(limit)
        if job.rejects:
            _decoding.check_rejects(job.bundle.settings)
        self._errors = FaultFiles(Directory.at(job.errors), ".jsonl") if job.errors else None
        self._rejects = FaultFiles(Directory.at(job.rejects), ".bad") if job.rejects else None

    def partitions(self) -> Sequence[InputPartition]:
        files = [file for location in self._job.locations for file in _files.find(location)]
        if self._limit is None:
            tasks = share_out(files, self._job.split_size)
        else:
            tasks = [Task([Part(file) for file in files])]
        for faults in filter(None, (self._errors, self._rejects)):
            faults.prepare([part for task in tasks for part in task.parts])
        return tasks

    def read(self, partition: InputPartition) -> Iterator[pyarrow.RecordBatch]:
        assert isinstance(partition, Task)
        decoder = _decoder(self._job)
        total = Counts()
        for part in partition.parts:
            limit = None if self._limit is None else self._limit - total.records
            if limit == 0:
                break
            with _decoding.naming(part.file):
                counts = yield from self._read_part(decoder, part, limit)
            _ledger.note(self._ledger, self._job.id, str(part.file), part.index, counts)
            total += replace(counts, warnings=tuple(f"{part.file}: {it}" for it in counts.warnings))
        if total.rejected and total.rejected == total.records:
            raise DataError(
                f"every record of this task is bad ({total.rejected})\n"
                + "".join(f"{warning}\n" for warning in total.warnings[:3])
                + "hint: check the copybook, the code page and the framing"
            )

    def _read_part(
        self, decoder: _engine.Decoder, part: Part, limit: int | None
    ) -> Generator[pyarrow.RecordBatch, None, Counts]:
        counts = Counts()

        def report(latest: Counts) -> None:
            nonlocal counts
            # A task that Spark stops early tells the driver nothing, so the log gets this.
            if latest.warnings and not counts.warnings and part.index == 0:
                warn(f"{part.file}: {latest.warnings[0]}")
            counts = latest

        with contextlib.ExitStack() as outputs:
            rejects, errors = (
                None if it is None else outputs.enter_context(it.open(part))
                for it in (self._rejects, self._errors)
            )
            source = _decoding.source(part.file)
            records = decoder.open_part(source, part.index, part.count, str(part.file))
            if records is None:
                return counts
            start = records.counted_from()
            before = functools.cache(lambda: _records_before(decoder, part, start))
            if errors is not None and start is not None:
                errors = ErrorLines(errors, before)
            with _renumbering(before):
                batches = _decoding.decode(
                    records, decoder.schema(), report, limit=limit, rejects=rejects, errors=errors
                )
                yield from (batch.to_pyarrow() for batch in batches)
        if start is not None:
            note = f" (counting records from offset {start})"
            counts = replace(counts, warnings=tuple(it + note for it in counts.warnings))
        return counts


def _records_before(decoder: _engine.Decoder, part: Part, offset: int | None) -> int | None:
    """`offset` is where the part's records were counted from, unless that is the file's start."""
    if offset is None:
        return 0
    if offset > _MOST_RECOUNTED:
        return None
    return decoder.count_records(_decoding.source(part.file), offset)


@contextlib.contextmanager
def _renumbering(records_before: Callable[[], int | None]) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        if error.record is not None:
            before = records_before()
            error.record = None if before is None else before + error.record
            number = "a record" if before is None else f"record {error.record}"
            error.args = (re.sub(r"^record \d+", number, str(error)),)
        raise
