"""Converts EBCDIC files and bit-level streams, exactly and fast.

`read` and `write` go between record files and Arrow, `convert` changes a text's encoding, and a
`Form` rewrites any other layout. `drs.spark` has the Spark data source.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from drs._decoding import Counts
from drs._engine import Form, __version__, convert
from drs._errors import DataError, DataWarning, Error, SourceError
from drs._options import ReadOptions, WriteOptions
from drs._reader import Reader, read
from drs._writer import write

__all__ = [
    "Counts",
    "DataError",
    "DataWarning",
    "Error",
    "Form",
    "ReadOptions",
    "Reader",
    "SourceError",
    "WriteOptions",
    "__version__",
    "convert",
    "read",
    "write",
]


if TYPE_CHECKING:
    from drs import spark as spark
else:

    def __getattr__(name: str) -> ModuleType:
        # It imports PySpark, which most users do not have.
        if name == "spark":
            return importlib.import_module("drs.spark")
        raise AttributeError(f"module 'drs' has no attribute {name!r}")
