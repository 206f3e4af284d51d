"""What Spark's driver does with the options and the files. It needs no session."""

import pytest

import drs
from drs.spark._job import Job
from drs.spark._reader import RecordReader


@pytest.fixture
def job(orders):
    return lambda path="x", **options: Job.of(
        {"copybook": str(orders[1]), "path": str(path), **options}
    )


@pytest.mark.parametrize(
    ("name", "text", "values"),
    [
        ("when", "K=A:X,K=B:Y; else:-\n first:H\n", ["K=A:X", "K=B:Y", "else:-", "first:H"]),
        ("when", "K=,:X,K=a;b:Y", ["K=,:X", "K=a;b:Y"]),
        ("when", '["K=A:B,C:X", "K=D:Y"]', ["K=A:B,C:X", "K=D:Y"]),
        ("when2", "K=A:X", ["K=A:X"]),
        ("field", "A=date:%b %d, %Y,B=hex", ["A=date:%b %d, %Y", "B=hex"]),
        ("field", str({"A": "hex", "B": "text"}), ["A=hex", "B=text"]),
        ("carry", "A, B", ["A", "B"]),
        ("frame", "be16,inclusive", ["be16,inclusive"]),
    ],
)
def test_one_option_holds_several_values(job, name, text, values):
    settings = job(**{name: text}).bundle.settings
    assert [value for key, value in settings if key == name.rstrip("2")] == values


def test_tasks_are_planned_from_sizes_alone(job, tmp_path):
    # They hold no records, so any look at them would fail.
    sizes = [1000] * 200 + [1 << 30] + [40 << 20] * 2
    for index, size in enumerate(sizes):
        with open(tmp_path / f"{index:03}", "wb") as file:
            file.truncate(size)
    tasks = RecordReader(job(tmp_path, recfm="V"), None).partitions()
    assert [len(task.parts) for task in tasks] == [200] + [1] * (16 + 2)


def test_errors_may_not_go_among_the_inputs(job, tmp_path):
    (tmp_path / "data").touch()
    with pytest.raises(drs.Error, match="no input"):
        RecordReader(job(tmp_path, errors=str(tmp_path)), None).partitions()
