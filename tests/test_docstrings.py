"""Every example in a docstring runs, with `bl` and `np` defined, and prints what it shows.

Every public callable has one, and describes each of its arguments.
"""

import ast
import doctest
import inspect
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


def public_callables():
    """By name: functions and classes, those of the public modules, and the methods that users call."""
    found = {name: getattr(bl, name) for name in bl.__all__}
    for name, module in list(found.items()):
        if inspect.ismodule(module):
            found |= {f"{name}.{member}": getattr(module, member) for member in module.__all__}
    for owner in (bl.LifeData, bl.Profile, bl.Posterior, bl.Quantity):
        members = [name for name in vars(owner) if not name.startswith("_")]
        found |= {f"{owner.__name__}.{member}": getattr(owner, member) for member in members}
    found |= {"Scheme.observe": bl.TypeI.observe, "Scheme.run": bl.TypeI.run}
    return {name: own for name, own in found.items() if callable(own)}


def lacks(own, built_by_users=True):
    """The arguments that a docstring does not describe, and "an example" if it has none."""
    text = inspect.cleandoc(own.__doc__ or "")
    section = re.search(r"^Args:\n((?: .*\n?)+)", text, re.MULTILINE)
    described = re.findall(
        r"\w+", " ".join(re.findall(r"^    (\S[^:]*):", section[1] if section else "", re.M))
    )
    arguments = inspect.signature(own).parameters if built_by_users else ()
    missing = [name for name in arguments if name not in ("self", *described)]
    return missing if ">>>" in text else [*missing, "an example"]


def test_every_public_callable_describes_its_arguments_and_has_an_example():
    results = (bl.Posterior, bl.Quantity, bl.Profile, bl.datasets.Example, BaseException)
    found = {}
    for name, own in public_callables().items():
        is_result = inspect.isclass(own) and issubclass(own, results)
        found[name] = lacks(own, built_by_users=not is_result)
    assert {name: missing for name, missing in found.items() if missing} == {}


def test_an_incomplete_docstring_is_caught():
    def function(time, count, cause):
        """Mentions cause in passing.

        Args:
            time, count: described.
        """

    assert lacks(function) == ["cause", "an example"]
