"""A release's flags, the words that they take, and the keys of its JSON."""

import pytest
from release import cases, observations
from release.observations import run
from release.records import each


@pytest.fixture(autouse=True)
def _among_the_files(tmp_path, monkeypatch):
    cases.write_files(tmp_path)
    monkeypatch.chdir(tmp_path)


def is_taken(command, flag, takes_value):
    """Help is printed once the flags are parsed, before any value is looked at."""
    return run(f"{command} {flag}{'=1' if takes_value else ''} --help")[0] == 0


@each("interface", "flags")
def test_a_command_keeps_its_flags(pin):
    assert [flag for flag, value in pin.record.items() if not is_taken(pin.name, flag, value)] == []
    assert not is_taken(pin.name, "--no-such-flag", False)


@each("interface", "json")
def test_the_json_keeps_its_keys(pin):
    printed = observations.json_keys(cases.JSON_LINES[pin.name])
    assert [key for key in pin.record if key not in printed] == []


# Each family, with true values for it
FAMILIES = {
    "exponential": "--truth scale=10",
    "shifted-exponential": "--truth scale=10 --truth location=1",
    "weibull": "--truth scale=10 --truth shape=2",
    "lognormal": "--truth scale=10 --truth sigma=1",
    "log-logistic": "--truth scale=10 --truth shape=2",
    "gamma": "--truth scale=5 --truth shape=2",
    "inverse-pareto": "--truth shape=2",
}
RULES = ["cumulative-exposure", "tampered-failure-rate", "khamis-higgins"]
LINKS = ["log-linear", "inverse-power", "arrhenius --temperature-unit C", "eyring --temperature-unit K"]
SCHEMES = [
    "Complete()",
    "TypeI(stop=9)",
    "TypeII(failures=3)",
    "HybridI(3,9)",
    "HybridII(3,9)",
    "GeneralizedHybridI(2,4,9)",
    "GeneralizedHybridII(3,6,12)",
    "UnifiedHybrid(2,4,6,12)",
    "ProgressiveI([4,12],[1])",
    "ProgressiveII([3,0*2])",
    "ProgressiveHybrid([2,0,1],9)",
    "AdaptiveProgressive([2,0,1],9)",
]
PRIORS = [
    "Range(0.1,0.9,0.9)",
    "Gamma(2,3)",
    "InverseGamma(2,3)",
    "Beta(2,3)",
    "Uniform(0,1)",
    "Flat",
    "Normal(0,1)",
    "LogNormal(0,1)",
]

# A quick line for each command that takes a model
READERS = ["fit --example xiong --draws 500", "compare --example xiong"]
SIMULATORS = [
    "simulate --units 20",
    "study --units 20 --replications 2 --draws 500 --workers 1",
    "plan outlook --units 20 --replications 100",
    f"plan units --within 20 {cases.BRIEFLY}",
]
CHANGES = f"plan changes --units 20 --scheme TypeI(20) {cases.BRIEFLY}"
LINKED = "--model exponential --levels 210,220 --use 200"
KNOWN_SLOPE = "--truth scale=10 --truth slope=0.01 --prior slope=0.01"


def lines_with_every_choice():
    for family, truth in FAMILIES.items():
        yield f"fit plain.csv --draws 500 --model {family}"
        yield f"compare plain.csv --model {family}"
        yield from (f"{command} --scheme TypeI(20) --model {family} {truth}" for command in SIMULATORS)
    for rule in RULES:
        steps = f"--model exponential --ordered --rule {rule}"
        yield from (f"{command} {steps}" for command in READERS)
        steps += " --truth scale=10,5"
        yield from (f"{command} --scheme TypeI(20) --changes 5 {steps}" for command in SIMULATORS)
    for link in LINKS:
        yield from (f"{command} {LINKED} --link {link}" for command in READERS)
        linked = f"{LINKED} --link {link} --truth scale=10 --truth slope=0.01"
        yield from (f"{command} --scheme TypeI(20) --changes 5 {linked}" for command in SIMULATORS)
    fit = "fit plain.csv --model exponential --draws 500"
    yield from (f"{fit} --side {side}" for side in ("both", "lower", "upper"))
    yield from (f"{fit} --decimal {mark}" for mark in (".", ","))
    yield from (f"{fit} --prior scale=50 --method {method}" for method in ("importance", "nuts"))
    yield from (f"{fit} --prior rate={prior}" for prior in PRIORS)
    yield from (f"compare plain.csv --model exponential --decimal {mark}" for mark in (".", ","))
    simulate = "simulate --model exponential --truth scale=10 --units 6"
    yield from (f"{simulate} --scheme {scheme}" for scheme in SCHEMES)
    length = "plan length --levels 1,2 --mean-lives 100,50 --use 0"
    yield from (f"{length} --criterion {criterion}" for criterion in "CDA")
    study = "study --model exponential --truth scale=10 --scheme TypeII(5) --units 8 --replications 2"
    yield from (f"{study} --estimator {estimator}" for estimator in ("mean", "median"))
    # The intervals of `fit` are among the lines whose JSON is pinned.
    for interval in ("hpd", "eti", "exact", "gamma", "wald", "profile", "percentile", "bca"):
        yield f"{study} --interval {interval}"
    for family, truth in FAMILIES.items():
        if family != "inverse-pareto":  # it has no scale for a stress to act on
            known = truth.replace("--truth", "--prior")  # leaves only the ratio to estimate, which is quick
            yield f"{CHANGES} --ordered --model {family} {known}"
    yield from (f"{CHANGES} --ordered --model exponential --truth scale=10,5 --rule {rule}" for rule in RULES)
    yield from (f"{CHANGES} {LINKED} {KNOWN_SLOPE} --link {link}" for link in LINKS)


@pytest.mark.parametrize("line", list(lines_with_every_choice()), ids=str)
def test_a_released_choice_is_still_taken(line):
    status, out, err = run(line)
    assert status == 0, err
    assert out


def test_an_unknown_choice_gives_the_status_2_and_no_output():
    status, out, err = run("fit plain.csv --model no-such-family --json")
    assert (status, out) == (2, "")
    assert "weibull" in err
