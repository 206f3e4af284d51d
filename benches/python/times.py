"""Measures the Python package. Usage: times.py JOB COPYBOOK DATA...

It prints the number of rows in the first DATA, and then the job's figures.
"""

import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow

import drs

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

ROUNDS = 3


def best_times(jobs: list[Callable[[], int]]) -> list[float]:
    """The count that all the jobs agree on, and each one's best time in seconds."""
    counts = set()
    best = [float("inf")] * len(jobs)
    for _ in range(ROUNDS):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            counts.add(job())
            best[index] = min(best[index], time.perf_counter() - start)
    (count,) = counts
    return [count, *best]


def family(process: str = "self") -> Iterator[Path]:
    """This process, Spark's JVM and its Python workers, in /proc."""
    yield Path("/proc", process)
    for children in Path("/proc", process, "task").glob("*/children"):
        for child in children.read_text().split():
            yield from family(child)


def cpu_seconds() -> float:
    # The user's and the system's time of each process, and of its children that have ended.
    stats = ((it / "stat").read_text().rpartition(")")[2].split() for it in family())
    return sum(int(ticks) for stat in stats for ticks in stat[11:15]) / os.sysconf("SC_CLK_TCK")


def bytes_read() -> int:
    return sum(int((it / "io").read_text().split()[1]) for it in family())


def loader(copybook: str) -> Callable[[str], "DataFrame"]:
    from pyspark.sql import SparkSession

    os.environ["PYSPARK_PYTHON"] = sys.executable
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    session = (
        SparkSession.builder.master("local[2]")
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .getOrCreate()
    )
    drs.spark.register(session)
    return lambda data: session.read.format("drs").option("copybook", copybook).load(data)


def table(copybook: str, data: str) -> list[float]:
    return best_times([lambda: pyarrow.table(drs.read(data, copybook)).num_rows])


def count(copybook: str, *inputs: str) -> list[float]:
    """Spark's time to count the rows of each input."""
    load = loader(copybook)

    def job(data: str) -> Callable[[], int]:
        return lambda: load(data).count()

    return best_times([job(data) for data in inputs])


def cpu(copybook: str, *inputs: str) -> list[float]:
    """Spark's CPU seconds for each GB of each input, once it has warmed up on the first."""
    load = loader(copybook)
    rows = load(inputs[0]).count()
    figures: list[float] = [rows]
    for data in inputs:
        start = cpu_seconds()
        counted = load(data).count()
        figures.append((cpu_seconds() - start) / (os.path.getsize(data) / 1e9))
        assert counted * os.path.getsize(inputs[0]) == rows * os.path.getsize(data)
    return figures


def plan(copybook: str, data: str) -> list[float]:
    """The bytes that all of Spark's processes read, from anywhere, to plan a query's tasks."""
    load = loader(copybook)
    rows = load(data).count()
    for _ in range(ROUNDS):
        start = bytes_read()
        assert load(data).rdd.getNumPartitions() > 1
    return [rows, bytes_read() - start]


if __name__ == "__main__":
    JOBS: dict[str, Callable[..., list[float]]] = {
        job.__name__: job for job in (table, count, cpu, plan)
    }
    print(*JOBS[sys.argv[1]](*sys.argv[2:]))
