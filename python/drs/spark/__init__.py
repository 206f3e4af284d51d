"""A Spark data source for record files.

drs.spark.register(spark)
frame = spark.read.format("drs").option("copybook", "orders.cpy").load("orders/*.ebc")
frame.write.format("drs").option("copybook", "orders.cpy").mode("append").save("copies")
"""

from weakref import WeakKeyDictionary

from pyspark.sql import SparkSession
from pyspark.sql.datasource import DataSource, DataSourceArrowWriter, DataSourceReader
from pyspark.sql.types import StructType

from drs._decoding import Counts
from drs._errors import Error
from drs.spark import _ledger
from drs.spark._job import Job
from drs.spark._reader import RecordReader, spark_schema
from drs.spark._writer import RecordWriter

__all__ = ["counts", "register"]

_LEDGERS: WeakKeyDictionary[SparkSession, _ledger.Ledger] = WeakKeyDictionary()


def register(spark: SparkSession) -> None:
    """Makes the format `drs` known to a session."""
    # Spark Connect has no accumulators.
    if spark not in _LEDGERS and hasattr(spark, "sparkContext"):
        _LEDGERS[spark] = _ledger.start(spark.sparkContext)

    # Spark pickles a local class by value, which takes the ledger along to the tasks.
    class Source(_Source):
        ledger = _LEDGERS.get(spark)

    spark.dataSource.register(Source)


def counts(spark: SparkSession) -> dict[str, Counts]:
    """By path, what became of the records of each file that the session has read or written.

    The counts are of the file's latest `load`, and of the tasks that have run to their end.
    """
    if spark not in _LEDGERS:
        raise Error(
            "counts needs drs.spark.register(spark), and a session that is not Spark Connect"
        )
    return _ledger.totals(_LEDGERS[spark])


class _Source(DataSource):
    ledger: _ledger.Ledger | None = None
    _job: Job | None = None

    @classmethod
    def name(cls) -> str:
        return "drs"

    def _reading_job(self) -> Job:
        self._job = self._job or Job.of(self.options)
        return self._job

    def schema(self) -> StructType:
        return spark_schema(self._reading_job())

    def reader(self, schema: StructType) -> DataSourceReader:
        if schema.simpleString() != self.schema().simpleString():
            raise Error("the schema comes from the copybook; select or cast after loading")
        return RecordReader(self._reading_job(), self.ledger)

    def writer(self, schema: StructType, overwrite: bool) -> DataSourceArrowWriter:
        return RecordWriter(Job.of(self.options), overwrite, self.ledger)
