"""A Spark data source for record files.

drs.spark.register(spark)
spark.read.format("drs").option("copybook", "orders.cpy").load("orders/*.ebc")
"""

import contextlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pyarrow
from pyarrow.fs import FileInfo, FileSystem
from pyspark.sql import SparkSession
from pyspark.sql.datasource import DataSource, DataSourceReader, InputPartition
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import StructType

from drs import _engine, _files
from drs._errors import DataError, Error

__all__ = ["register"]

_SPLIT_SIZE = 64 << 20
_OWN_OPTIONS = {"copybook", "path", "paths", "split_size"}
_SIGNATURE_SIZE = 16


def register(spark: SparkSession) -> None:
    """Makes the format `drs` known to a session."""
    spark.dataSource.register(_Source)


class _Source(DataSource):
    @classmethod
    def name(cls) -> str:
        return "drs"

    def schema(self) -> StructType:
        return _Reader(self.options).schema()

    def reader(self, schema: StructType) -> DataSourceReader:
        reader = _Reader(self.options)
        if schema.simpleString() != reader.schema().simpleString():
            raise Error("the schema comes from the copybook; select or cast after loading")
        return reader


@dataclass
class _Range(InputPartition):
    """Whole records of one file, or all of a file that cannot be split."""

    system: FileSystem
    path: str
    start: int = 0
    split: str | None = None


class _Reader(DataSourceReader):
    def __init__(self, given: Mapping[str, str]) -> None:
        options = {name.lower().replace("-", "_"): value for name, value in given.items()}
        self._locations: list[str] = json.loads(options.get("paths", "[]"))
        if "path" in options:
            self._locations.append(options["path"])
        if "copybook" not in options or not self._locations:
            raise Error('write .format("drs").option("copybook", PATH).load(PATH)')
        size = options.get("split_size", str(_SPLIT_SIZE))
        if not size.isdecimal() or int(size) == 0:
            raise Error(f"split_size is a number of bytes, not `{size}`")
        self._split_size = int(size)
        # An option has one value in Spark, so one that repeats is when, when2, when3 and so on.
        ordered = sorted(options.items(), key=lambda item: (len(item[0]), item[0]))
        copy_path = [value for name, value in ordered if name.startswith("copy_path")]
        self._copybook = _files.Copybook.fetch(options["copybook"], copy_path)
        self._settings = [
            ("when" if name.startswith("when") else name, value)
            for name, value in ordered
            if name not in _OWN_OPTIONS and not name.startswith("copy_path")
        ]

    def schema(self) -> StructType:
        return from_arrow_schema(pyarrow.schema(self._copybook.decoder(self._settings)))

    def partitions(self) -> Sequence[InputPartition]:
        decoder = self._copybook.decoder(self._settings)
        return [
            part
            for system, files in map(_files.find, self._locations)
            for file in files
            for part in self._split(decoder, system, file)
        ]

    def _split(self, decoder: _engine.Decoder, system: FileSystem, info: FileInfo) -> list[_Range]:
        if info.size <= self._split_size:
            return [_Range(system, info.path)]
        with system.open_input_file(info.path) as file, _naming(info.path):
            if _engine.is_compressed(file.read(_SIGNATURE_SIZE)):
                return [_Range(system, info.path)]
            file.seek(0)
            splits = decoder.split(file, info.size, self._split_size)
        return [_Range(system, info.path, start, split) for start, split in splits]

    def read(self, partition: InputPartition) -> Iterator[pyarrow.RecordBatch]:
        # With no partitions at all, Spark asks for one that is None.
        if not isinstance(partition, _Range):
            return
        decoder = self._copybook.decoder(self._settings)
        with partition.system.open_input_file(partition.path) as file, _naming(partition.path):
            file.seek(partition.start)
            if partition.split is None:
                stream = decoder.open_file(file, file.size())
            else:
                stream = decoder.open_split(file, partition.split)
            if pyarrow.schema(stream) != pyarrow.schema(decoder):
                raise DataError(f"its columns have other types ({stream.reading()}); give those options")
            yield from stream.batches()


@contextlib.contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        error.args = (f"{path}: {error}",)
        raise
