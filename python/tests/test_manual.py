import doctest
import re
import shutil

import pytest


@pytest.fixture
def run_page(project, tmp_path, monkeypatch):
    shutil.copytree(project / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def run(name, **names):
        page = (project / "docs" / name).read_text()
        text = "\n".join(re.findall(r"```pycon\n(.*?)```", page, re.DOTALL))
        # Spark's own processes keep the directory that they started in.
        text = re.sub(r'"examples/', f'"{tmp_path}/examples/', text)
        examples = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
        result = doctest.DocTestRunner().run(examples)
        assert result.attempted > 5 and result.failed == 0

    return run


@pytest.mark.filterwarnings("ignore::drs.DataWarning")
def test_the_python_page(run_page):
    run_page("python.md")


def test_the_spark_page(run_page, spark):
    run_page("spark.md", spark=spark)
