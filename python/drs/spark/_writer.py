"""Writes record files from Spark.

Each task writes a draft in a hidden directory. Only when all have succeeded does the driver give
the drafts their names, and only after that does it remove what they overwrite.
"""

import contextlib
import itertools
import os
import re
import uuid
from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow
from pyspark import TaskContext
from pyspark.sql.datasource import DataSourceArrowWriter, WriterCommitMessage

from drs import _engine
from drs._decoding import Counts
from drs._errors import DataError, Error
from drs.spark import _ledger
from drs.spark._directory import Directory
from drs.spark._job import Job

# It lies among the drafts for as long as the job may add to them.
_RUNNING = "_running"
_SUCCESS = "_SUCCESS"
_POSITION_RULE = re.compile(r"\s*(first|last)\s*:[^=]*$", re.IGNORECASE)


@dataclass
class _Written(WriterCommitMessage):
    draft: str | None = None
    """A task with no rows has none."""
    name: str = ""


class RecordWriter(DataSourceArrowWriter):
    def __init__(self, job: Job, overwrite: bool, ledger: _ledger.Ledger | None) -> None:
        if job.errors or job.rejects:
            raise Error("errors and rejects are for reading")
        self._job = job
        self._overwrite = overwrite
        self._ledger = ledger
        # A wrong option fails here, before any task has started.
        self._encoder()
        self._target = Directory.at(job.locations[0])
        self._drafts = self._target.subdirectory(f"_temporary-{job.id}")
        self._drafts.create()
        self._drafts.open(_RUNNING).close()

    def _encoder(self) -> _engine.Encoder:
        with self._job.bundle.unpacked() as (path, settings):
            return _engine.Encoder(path, settings)

    def write(self, iterator: Iterator[pyarrow.RecordBatch]) -> WriterCommitMessage:
        batches = (batch for batch in iterator if batch.num_rows)
        first = next(batches, None)
        if first is None:
            return _Written()
        context = TaskContext.get()
        partition = context.partitionId() if context else 0
        rows = pyarrow.RecordBatchReader.from_batches(
            first.schema, itertools.chain([first], batches)
        )
        draft, name = uuid.uuid4().hex, self._name(partition)
        self._check_running()
        try:
            with self._drafts.open(draft) as file:
                counts = Counts.of(self._encoder().write(rows, file))
            self._check_running()
            if not counts.rows:
                causes = "".join(f"\n{warning}" for warning in counts.warnings)
                raise DataError(f"every row of this task is bad ({counts.rejected}){causes}")
        except BaseException as error:
            self._drafts.remove(draft)
            if isinstance(error, DataError):
                error.args = (f"partition {partition}: {error}",)
            raise
        _ledger.note(self._ledger, self._job.id, str(self._target.child(name)), 0, counts)
        return _Written(draft, name)

    def commit(self, messages: list[WriterCommitMessage | None]) -> None:
        written = _with_rows(messages)
        rules = (value for name, value in self._job.bundle.settings if name == "when")
        if len(written) > 1 and any(map(_POSITION_RULE.match, rules)):
            raise Error("with first: and last: rules, the rows must be one file; use .coalesce(1)")
        for draft, name in written:
            self._drafts.move(draft, self._target, name)
        if not written:
            self._target.open(self._name(0)).close()
        # From here on, the new files stay whatever fails.
        self._target.remove(self._drafts.entry.name)
        for old in self._target.children() if self._overwrite else []:
            if self._job.id not in old.name:
                self._target.remove(old.name)
        self._target.open(_SUCCESS).close()

    def abort(self, messages: list[WriterCommitMessage | None]) -> None:
        if self._drafts.child(_RUNNING).kind == "absent":
            return
        self._drafts.remove(_RUNNING)
        for _, name in _with_rows(messages):
            self._target.remove(name)
        self._target.remove(self._drafts.entry.name)
        if self._target.entry.kind == "absent" and self._target.entry.system is None:
            with contextlib.suppress(OSError):
                os.rmdir(self._target.entry.path)

    def _name(self, partition: int) -> str:
        return f"part-{partition:05}-{self._job.id}.dat"

    def _check_running(self) -> None:
        if self._drafts.child(_RUNNING).kind == "absent":
            raise Error(
                f"the job was stopped, or this executor does not share {self._target.entry}"
            )


def _with_rows(messages: list[WriterCommitMessage | None]) -> list[tuple[str, str]]:
    return [(it.draft, it.name) for it in messages if isinstance(it, _Written) and it.draft]
