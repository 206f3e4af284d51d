"""Carries the tasks' counts and warnings back to the driver, in an accumulator.

Spark may run a task again, and runs all of them for each query. So a count is filed under its
file and part, and replaces an earlier one instead of being added to it.
"""

from __future__ import annotations

import logging
import warnings
from typing import TYPE_CHECKING, TypeAlias

from pyspark.accumulators import Accumulator, AccumulatorParam

from drs._decoding import Counts
from drs._errors import DataWarning

if TYPE_CHECKING:
    from pyspark import SparkContext

_Files: TypeAlias = dict[str, tuple[str, dict[int, Counts]]]
"""By a file's path, the job that last read it, and the counts of each part."""
Ledger: TypeAlias = Accumulator[_Files]


class _Filing(AccumulatorParam[_Files]):
    def __init__(self, on_driver: bool) -> None:
        self._on_driver = on_driver
        self._warned: set[tuple[str, str, bool]] = set()

    def __reduce__(self) -> tuple[type[_Filing], tuple[bool]]:
        return _Filing, (False,)

    def zero(self, value: _Files) -> _Files:
        return {}

    def addInPlace(self, value1: _Files, value2: _Files) -> _Files:
        for path, (job, parts) in value2.items():
            if path not in value1 or value1[path][0] != job:
                value1[path] = (job, {})
            value1[path][1].update(parts)
            for part, counts in parts.items():
                # Only the first part has the warnings about the file as a whole.
                topic = (job, path, part == 0)
                if self._on_driver and counts.warnings and topic not in self._warned:
                    self._warned.add(topic)
                    _warn(path, counts)
        return value1


def _warn(path: str, counts: Counts) -> None:
    message = f"{path}: {'; '.join(counts.warnings)}\nhint: drs.spark.counts(spark) has the counts"
    try:
        warnings.warn_explicit(message, DataWarning, "drs.spark", 1)
    except DataWarning:
        # This is the thread that takes all accumulators' updates, and Spark waits for it.
        logging.getLogger("drs").warning(message)


def start(context: SparkContext) -> Ledger:
    return context.accumulator({}, _Filing(on_driver=True))


def note(ledger: Ledger | None, job: str, path: str, part: int, counts: Counts) -> None:
    if ledger is not None:
        ledger.add({path: (job, {part: counts})})


def totals(ledger: Ledger) -> dict[str, Counts]:
    return {
        path: sum((counts for _, counts in sorted(parts.items())), Counts())
        for path, (_, parts) in sorted(ledger.value.items())
    }
