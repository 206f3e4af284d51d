"""Shares files out among tasks, by their sizes alone. The driver opens none of them."""

from dataclasses import dataclass

from pyspark.sql.datasource import InputPartition

from drs._files import Entry

# Opening a file takes about as long as decoding this many bytes.
_LOCAL_OPENING = 64 << 10
_REMOTE_OPENING = 1 << 20


@dataclass(frozen=True)
class Part:
    """One of a file's `count` equal parts. Its task finds which records belong to it."""

    file: Entry
    index: int = 0
    count: int = 1


@dataclass
class Task(InputPartition):
    parts: list[Part]


def share_out(files: list[Entry], size: int) -> list[Task]:
    """A large file has several tasks, and small ones share a task. The order is kept."""
    tasks: list[Task] = []
    room = 0
    for file in files:
        if file.size > size:
            count = -(-file.size // size)
            tasks += (Task([Part(file, index, count)]) for index in range(count))
            room = 0
            continue
        weight = file.size + (_LOCAL_OPENING if file.system is None else _REMOTE_OPENING)
        if weight > room:
            tasks.append(Task([]))
            room = size
        tasks[-1].parts.append(Part(file))
        room -= weight
    return tasks
