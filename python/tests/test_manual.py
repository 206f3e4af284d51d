import doctest
import re
import shutil


def test_the_examples_in_the_manual_work(project, spark, tmp_path, monkeypatch):
    shutil.copytree(project / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    page = (project / "docs/python.md").read_text()
    text = "\n".join(re.findall(r"```pycon\n(.*?)```", page, re.DOTALL))
    # Spark's own processes keep the directory that they started in.
    text = re.sub(r'"examples/', f'"{tmp_path}/examples/', text)
    examples = doctest.DocTestParser().get_doctest(text, {"spark": spark}, "python.md", None, 0)
    result = doctest.DocTestRunner().run(examples)
    assert result.attempted > 10 and result.failed == 0
