"""The command line reads what `read` does."""

from pathlib import Path

import pytest

import bayeslife as bl
from bayeslife.cli.fit import command
from bayeslife.cli.options import Options
from bayeslife.cli.source import load


def loaded(line):
    return load(Options(**command.make_context("fit", line.split()).params)).data


@pytest.mark.parametrize(
    ("text", "line", "expected"),
    [
        ("time,a\n5,1", "--stress-column a", bl.LifeData(5, stress=1)),
        ("time,a,b\n5,1,2", "--stress-column a --stress-column b", bl.LifeData(5, stress={"a": 1, "b": 2})),
        (
            "time,a,b\n5,X,9",
            "--group-column a --truncated-at-column b",
            bl.LifeData(5, group="X", truncated_at=9),
        ),
        (
            "time,time2,event\n3,,2\n3,6,3",
            "--left-code 2 --interval-code 3",
            bl.LifeData([3, 6], last_seen=[0, 3]),
        ),
        (
            "time,a,b\n5,2,2",
            "--number-failed-column a --at-risk-column b",
            bl.LifeData(5, count=2, last_seen=0),
        ),
        ("time,profile\n5,A", "--profiles plans.csv", bl.LifeData(5, stress=bl.Profile.ramp(0, 2))),
        (
            "time,group\n5,A\n6,B",
            "--scheme TypeI(9) --units A=2,B=3",
            bl.LifeData.concat({"A": bl.TypeI(9).observe([5], 2), "B": bl.TypeI(9).observe([6], 3)}),
        ),
    ],
)
def test_each_option_reaches_the_reader(shell, text, line, expected):
    Path("data.csv").write_text(text)
    Path("plans.csv").write_text("profile,kind,time,volts\nA,ramp,0,0\nA,ramp,1,2")
    assert loaded(f"data.csv {line}") == expected


def test_an_ignored_group_is_warned_of(shell):
    Path("data.csv").write_text("time,status,supplier\n1,F,A\n2,F,A\n3,F,B\n4,S,B")
    assert "--group-column" in shell.ok("fit data.csv").err


def test_a_command_that_is_used_without_its_group_has_both_help_flags():
    assert command.make_context("fit", []).help_option_names == ["-h", "--help"]
