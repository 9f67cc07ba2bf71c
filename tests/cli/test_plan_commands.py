"""`bayeslife plan` gives what the library gives, and draws it."""

from pathlib import Path

import pytest

import bayeslife as bl

BOND = (
    "plan levels --link arrhenius --temperature-unit C --use 50 --scheme TypeI(183) --units 300 --highest "
    "120 --truth shape=1.667 --truth slope=0.726 --truth scale=11533.5"
)
SHOW = "plan demonstration --reliability 0.9 --time 500"
REMOVALS = "plan removals --units 10 --failures 4 --truth shape=2 --truth scale=100 --b-life 90"
STEPS = (
    "plan changes --model exponential --levels 1,2 --link log-linear --use 0 --units 30 --truth scale=300 "
    "--truth slope=1 --replications 50 --workers 1"
)
LENGTH = "plan length --levels 1,2 --mean-lives 100,30 --use 0"


def test_levels(shell):
    plan = shell.json(BOND)["plan"]
    assert (plan["allocation"], plan["simulated"]) == ([212, 88], None)
    assert plan["se"] == pytest.approx(0.3797, abs=5e-5)
    words = shell.ok(f"{BOND} --middle 0.2 --replications 50 --workers 1").words
    assert "60 at 105.2" in words
    assert "In 50 simulated tests" in words


def test_demonstration(shell):
    line = "plan demonstration --reliability 0.36787944 --time 1000 --shape 1.3 --units 3 --true-scale 4000"
    plan = shell.json(line)["plan"]
    assert plan["duration"] == pytest.approx(998.906, abs=1e-3)
    assert plan["prob_pass"] == [{"scale": 4000, "probability": pytest.approx(0.610, abs=5e-4)}]


def test_the_three_kinds_of_prior_for_a_demonstration(shell):
    model = bl.Exponential(rate=bl.priors.Gamma(3, 20_000))
    posterior = bl.fit(model, bl.TypeI(1000).observe([400], units=5), seed=1)
    posterior.save("earlier.nc")
    for options, prior in (
        ("--prior reliability=Beta(20,1)", bl.priors.Beta(20, 1)),
        ("--model exponential --prior rate=Gamma(3,20000)", model),
        ("--posterior earlier.nc", posterior),
    ):
        plan, expected = (
            shell.json(f"{SHOW} {options}")["plan"],
            bl.demonstration(reliability=0.9, time=500, prior=prior),
        )
        assert (plan["units"], plan["assurance"]) == pytest.approx((expected.units, expected.assurance))


def test_removals(shell):
    expected = bl.optimal_removals(
        bl.Weibull(), units=10, failures=4, truth={"shape": 2, "scale": 100}, p=0.9, duration=95
    )
    plan = shell.json(f"{REMOVALS} --duration 95")["plan"]
    assert (plan["scheme"], plan["se"]) == (repr(expected.scheme), expected.se)


def test_changes_at_failures_and_fixed_fractions(shell):
    assert shell.json(f"{STEPS} --scheme TypeII(6) --at-failures")["plan"]["changes"] == [4]
    assert shell.json(f"{LENGTH} --survivors-removed 0.3")["plan"]["shares"] == [0.3]


@pytest.mark.parametrize("line", [BOND, SHOW, f"{SHOW} --prior reliability=Beta(20,1)", REMOVALS, LENGTH])
def test_each_plan_is_drawn(shell, line):
    shell.ok(f"{line} --plot plan.svg")
    assert "<svg" in Path("plan.svg").read_text()


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (f"{SHOW} --plot plan.docx", ".png, .svg or .pdf"),
        (f"{SHOW} --plot missing/plan.png", "missing"),
        (f"{SHOW} --prior scale=Range(1,2)", "--model weibull"),
        (f"{SHOW} --model weibull", '--prior "scale=Range'),
        (f"{SHOW} --prior reliability=Beta(2,1) --posterior earlier.nc", "Give one of these"),
        (f"{BOND} --middle 20", "--middle is a fraction"),
        (f"{REMOVALS} --duration 1", "Allow more time"),
        (f"{STEPS} --scheme TypeI(9) --withdraw-at-changes", "ProgressiveI"),
    ],
)
def test_impossible_requests(shell, line, reason):
    assert reason in shell.error(line)


def test_a_study_under_a_loss(shell):
    line = "study --model exponential --truth scale=10 --scheme TypeII(8) --units 12 --replications 5"
    found = shell.json(f"{line} --estimator GeneralEntropy(1) --interval eti --interval wald")
    rate = found["designs"][0]["results"]["rate"]
    assert rate["eti"]["average"] == pytest.approx(7 / 8 * rate["wald"]["average"], rel=2e-3)
    assert found["estimator"] == "GeneralEntropy(q=1.0)"
