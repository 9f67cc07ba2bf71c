import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import bayeslife as bl

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "command-line.md"
STEPS = "--model exponential --changes 5 --truth scale=12,4.5 --scheme 'TypeI(8)'"
MODEL, TRUTH = bl.StepStress(bl.Exponential(), [5]), {"scale": [12, 4.5]}


def test_the_manuals_examples_run(shell):
    blocks = re.findall(r"```sh\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    lines = "".join(blocks).replace("\\\n", " ").splitlines()
    assert len(lines) > 10
    for line in lines:
        program, *arguments = shlex.split(line)
        assert program == "bayeslife"
        assert max(map(len, ["", *shell.ok(arguments).out.splitlines()])) <= 80 or "--json" in arguments


@pytest.mark.parametrize("command", ["", "fit", "compare", "simulate", "study", "plan", "plan changes"])
def test_help(shell, command):
    assert shell.ok(f"{command} --help").out.startswith(f"Usage: bayeslife {command}")


def test_simulate_writes_the_librarys_test(shell):
    printed = shell.ok(f"simulate {STEPS} --units 20 --seed 4").out
    shell.ok(f"simulate {STEPS} --units 20 --seed 4 --output test.csv")
    assert Path("test.csv").read_text() == printed
    expected = bl.simulate(MODEL, bl.TypeI(8), units=20, truth=TRUTH, seed=4)
    assert bl.read("test.csv").to_frame().equals(expected.to_frame())


def test_simulated_causes_and_inspections_are_fitted_back(shell):
    shell.ok(
        "simulate --model exponential --by-cause --truth 'scale[=wear]=10' --truth 'scale[surge]=30' "
        "--scheme 'TypeI(12)' --units 4000 --inspections 3,6,9 --output test.csv"
    )
    found = shell.json("fit test.csv --model exponential --by-cause --draws 1000")
    assert found["answers"]["share[=wear]"]["median"] == pytest.approx(0.75, abs=0.03)


def test_compare_finds_the_true_family_and_lists_what_failed(shell):
    shell.ok("simulate --truth shape=3 --truth scale=9 --scheme Complete --units 60 --output test.csv")
    found = shell.json("compare test.csv --model exponential,weibull")
    assert list(found["ranking"]) == ["weibull", "exponential"]
    assert found["ranking"]["exponential"]["elpd_diff"] < -10
    assert (
        "Not fitted: exponential."
        in shell.ok("compare test.csv --model exponential,weibull --prior shape=3").words
    )


def test_study_puts_each_design_of_a_grid_in_its_place(shell):
    line = (
        "study --model exponential --truth scale=10 --scheme 'TypeII(3)' --scheme 'TypeII(12)' --units 15 "
        "--units 30 --quantity rate --interval eti --replications 300 --draws 500 --workers 1"
    )
    designs = shell.json(line)["designs"]
    assert [(own["scheme"][-3:], own["units"]) for own in designs] == [
        ("=3)", 15),
        ("=3)", 30),
        ("12)", 15),
        ("12)", 30),
    ]
    for design, failures in zip(designs, (3, 3, 12, 12), strict=True):
        entry = design["results"]["rate"]["eti"]
        assert entry["average"] == pytest.approx(0.1 * failures / (failures - 1), abs=4 * entry["average_se"])
        assert entry["coverage"] == pytest.approx(0.95, abs=0.05)
    assert "Scheme TypeII(failures=12), with units 30" in shell.ok(line).out


def test_plan_length_is_the_optimal_step(shell):
    found = shell.json(
        "plan length --levels 1,2,3 --mean-lives 100,50,25 --use 0 --criterion d --removed 0.1"
    )
    plan = bl.optimal_step(levels=[1, 2, 3], mean_lives=[100, 50, 25], use=0, criterion="D", removed=0.1)
    assert found["plan"]["changes"] == list(plan.changes)


def test_plan_outlook_matches_the_exact_chance_of_an_empty_step(shell):
    empty = shell.json(f"plan outlook {STEPS} --units 5")["outlook"]["empty[1]"]
    assert empty["value"] == pytest.approx(np.exp(-5 * 5 / 12), abs=4 * empty["se"])


def test_plan_units_matches_the_variance_of_a_log_gamma(shell):
    line = "plan units --model exponential --truth scale=9 --scheme Complete --within 1.5 --replications 100"
    # The variance is about 1 / (units - 1/2), and (1.96 / log 1.5)^2 is 23.4.
    assert shell.json(f"{line} --workers 1")["plan"]["units"] in (24, 25)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("simulate --truth scale=1 --units 5", "--scheme"),
        ("simulate --truth scale=1 --scheme Complete --units 5", "--truth lacks shape"),
        ("simulate --truth scale=1 --truth scale=2 --scheme Complete", "twice"),
        (f"simulate {STEPS}", "Give --units"),
        (f"study {STEPS} --units 9 --quantity eta", "eta"),
        ("plan outlook --scheme Complete --units 5", "prior"),
        ("plan changes --steps 1 --scheme Complete", "--steps must be at least 2"),
        ("compare oven.csv", "--link"),
        ("compare plain.csv --model weibull,cauchy", "Choose from"),
    ],
)
def test_errors(shell, line, words):
    assert words in shell.error(line)
