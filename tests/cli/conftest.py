import json
import shlex
from typing import NamedTuple

import pytest

from bayeslife.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def words(self):
        """The output as one line, so that a test does not depend on where it wraps."""
        return " ".join(self.out.split())


class Shell:
    """Runs command lines in this process, in a temporary folder."""

    def __init__(self, capsys):
        self._capsys = capsys

    def run(self, line):
        status = main(shlex.split(line) if isinstance(line, str) else line)
        return Outcome(status, *self._capsys.readouterr())

    def ok(self, line):
        outcome = self.run(line)
        assert outcome.status == 0, outcome.err
        return outcome

    def json(self, line):
        return json.loads(self.ok(f"{line} --json").out, parse_constant=pytest.fail)

    def error(self, line):
        status, out, err = self.run(line)
        assert (status, out) == (2, ""), err
        assert err.startswith("Error: ")
        assert err.count("\n") == 1
        return err


@pytest.fixture
def shell(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {
        "plain.csv": "time,status,count\n10,F,1\n25,F,1\n31,F,1\n44,F,1\n52,F,1\n60,S,5",
        "times.csv": "hours\n12\n31\n47\n80",
        "oven.csv": "time,status,Temp (C)\n900,F,80\n1400,F,80\n2000,S,80\n150,F,120\n260,F,120\n410,F,120",
        "causes.csv": "time,status,cause\n1,F,a\n2,F,b\n3,F,a\n4,F,b\n6,F,a\n7,F,b\n8,F,a\n8.5,F,b\n9,S,",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text + "\n")
    return Shell(capsys)
