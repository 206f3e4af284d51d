"""The tests run against the installed wheel, and compare it with the `drs` command."""

import json
import logging
import os
import subprocess
import sys
import uuid
from decimal import Decimal
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]

# Spark's processes inherit these. No test may look for real credentials.
os.environ.update(
    AWS_ACCESS_KEY_ID="dummy",
    AWS_SECRET_ACCESS_KEY="dummy",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
    PYSPARK_PYTHON=sys.executable,
    SPARK_LOCAL_IP="127.0.0.1",
)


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


@pytest.fixture
def orders(project):
    return project / "examples/orders.ebc", project / "examples/orders.cpy"


@pytest.fixture
def damaged(orders):
    """Three records; the second has no sign on its first amount."""
    file = orders[0].read_bytes()
    return file[:97] + b"\x01" + file[98:] + file[:54]


@pytest.fixture(
    scope="session", params=["local[2]", "local-cluster[2,1,1024]"], ids=["local", "cluster"]
)
def spark(request):
    """Each Spark test runs in one process, and then on two executors."""
    from pyspark.sql import SparkSession

    import drs

    session = (
        SparkSession.builder.master(request.param)
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.sql.shuffle.partitions", "2")
        .getOrCreate()
    )
    session.sparkContext.setLogLevel("OFF")
    drs.spark.register(session)
    yield session
    session.stop()


@pytest.fixture(scope="session")
def s3_endpoint():
    from moto.server import ThreadedMotoServer

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    yield f"127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


class Bucket:
    """An empty bucket in moto's S3 server, reached through boto3 and not through pyarrow."""

    def __init__(self, endpoint):
        import boto3

        s3 = boto3.resource("s3", endpoint_url=f"http://{endpoint}", region_name="us-east-1")
        self._bucket = s3.create_bucket(Bucket=uuid.uuid4().hex)
        self._options = f"scheme=http&region=us-east-1&endpoint_override={endpoint}"
        self.root = f"s3://{self._bucket.name}"

    def url(self, key):
        return f"{self.root}/{key}?{self._options}"

    def put(self, key, contents):
        self._bucket.put_object(Key=key, Body=contents)

    def contents(self, prefix):
        found = self._bucket.objects.filter(Prefix=prefix)
        return {it.key: it.get()["Body"].read() for it in found if not it.key.endswith("/")}


@pytest.fixture
def bucket(s3_endpoint):
    return Bucket(s3_endpoint)
