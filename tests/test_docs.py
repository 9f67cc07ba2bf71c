"""Every Python block of the manual runs, in order, and every link between its pages leads somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import bayeslife as bl

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def marked(page):
    compiles = re.search(r'compare_samplers|"nuts"|import pymc', "".join(blocks(page)))
    return pytest.param(page, id=page.name, marks=[pytest.mark.slow] if compiles else [])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Work in an empty folder, with the example files at hand."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("page", [marked(page) for page in PAGES if blocks(page)])
def test_examples_run(page, folder):
    plt.switch_backend("agg")
    names = {"__name__": "__main__"}
    with warnings.catch_warnings(action="ignore", category=bl.BayesLifeWarning):
        for block in blocks(page):
            exec(compile(block, page.name, "exec"), names)
    assert names["bl"] is bl


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def commands():
    """Those that the manual shows on the example files."""
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    return sorted(set(re.findall(r"^ *bayeslife (\w+ examples/.*)", text.replace("\\\n", " "), re.MULTILINE)))


@pytest.mark.slow
@pytest.mark.parametrize("command", commands())
def test_commands_run(command, folder):
    arguments = [sys.executable, "-m", "bayeslife", *shlex.split(command, comments=True)]
    done = subprocess.run(arguments, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
