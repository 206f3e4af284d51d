"""Times the Python package. Usage: times.py table|spark COPYBOOK DATA.

It prints the number of rows, and then the best time in seconds of each thing that it measured.
"""

import functools
import os
import sys
import time
from collections.abc import Callable

import pyarrow

import drs

ROUNDS = 2


def report(jobs: list[Callable[[], int]]) -> None:
    counts, best = set(), [float("inf")] * len(jobs)
    for _ in range(ROUNDS):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            counts.add(job())
            best[index] = min(best[index], time.perf_counter() - start)
    (count,) = counts
    print(count, *best)


def table(copybook: str, data: str) -> None:
    report([lambda: pyarrow.table(drs.read(data, copybook)).num_rows])


def spark(copybook: str, data: str) -> None:
    """With two tasks, then with one."""
    from pyspark.sql import SparkSession

    from drs.spark import register

    os.environ["PYSPARK_PYTHON"] = sys.executable
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    session = (
        SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false").getOrCreate()
    )
    register(session)

    def count(tasks: int) -> int:
        size = os.path.getsize(data) // tasks + 4096
        return (
            session.read.format("drs")
            .options(copybook=copybook, split_size=size)
            .load(data)
            .count()
        )

    report([functools.partial(count, tasks) for tasks in (2, 1)])


if __name__ == "__main__":
    {"table": table, "spark": spark}[sys.argv[1]](*sys.argv[2:])
