"""Every example in a docstring runs, with `bl` and `np` defined, and prints what it shows."""

import ast
import doctest
import re
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bayeslife as bl

ROOT = Path(__file__).parents[1]
COMPILES = re.compile(r'compare_samplers|"nuts"|pymc|\bpm\.')
DEFINITIONS = (ast.ClassDef, ast.FunctionDef)


def docstrings(node, name):
    """Read from the source, so that collecting them imports nothing heavy."""
    yield name, ast.get_docstring(node) or ""
    for child in node.body:
        if isinstance(child, DEFINITIONS):
            yield from docstrings(child, f"{name}.{child.name}")


def examples():
    for path in sorted((ROOT / "bayeslife").rglob("*.py")):
        module = ".".join(path.relative_to(ROOT / "bayeslife").with_suffix("").parts)
        for name, text in docstrings(ast.parse(path.read_text(encoding="utf-8")), module):
            if ">>>" in text:
                code = "".join(example.source for example in doctest.DocTestParser().get_examples(text))
                yield pytest.param(text, id=name, marks=[pytest.mark.slow] if COMPILES.search(code) else [])


def failures(text):
    test = doctest.DocTestParser().get_doctest(text, {"bl": bl, "np": np}, "the example", None, 0)
    report = []
    doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(
        test, out=report.append
    )
    return "".join(report)


@pytest.mark.parametrize("text", list(examples()))
def test_the_example_prints_what_it_shows(text, tmp_path, monkeypatch):
    plt.switch_backend("agg")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    report = failures(text)
    plt.close("all")
    if report:
        pytest.fail(report, pytrace=False)


def test_a_wrong_example_is_caught():
    assert "Got:\n    2" in failures(">>> bl.LifeData([1, 2]).units\n3")
