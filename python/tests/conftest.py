"""The tests run against the installed wheel, and compare it with the `drs` command."""

import json
import os
import subprocess
from decimal import Decimal
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def project():
    return PROJECT


@pytest.fixture(scope="session")
def command():
    """Runs the binary that DRS names, or else the debug build, and gives its output."""
    binary = os.environ.get("DRS", PROJECT / "target/debug/drs")
    return lambda *arguments: (
        subprocess.run([binary, *map(str, arguments)], capture_output=True, check=True).stdout
    )


@pytest.fixture(scope="session")
def decode(command):
    def rows(*arguments):
        lines = command("decode", *arguments).splitlines()
        return [json.loads(line, parse_float=Decimal) for line in lines]

    return rows


@pytest.fixture(scope="session")
def spark():
    """SPARK_MASTER='local-cluster[2,1,1024]' runs the tests on two executors."""
    import sys

    from pyspark.sql import SparkSession

    import drs

    os.environ["PYSPARK_PYTHON"] = sys.executable
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    session = (
        SparkSession.builder.master(os.environ.get("SPARK_MASTER", "local[2]"))
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .config("spark.driver.host", "127.0.0.1")
        .getOrCreate()
    )
    drs.spark.register(session)
    yield session
    session.stop()
