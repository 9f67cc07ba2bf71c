"""One small fit of each kind of model."""

import warnings
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure

import bayeslife as bl

TIMES = np.array([10.0, 25, 31, 44, 52])
PLAIN = bl.TypeI(60).observe(TIMES, units=10)
WEIBULL = bl.Weibull()
POWER = {"link": bl.InversePower(), "use": 1}
LINKED = {"shape": 2, "scale": 100, "slope": 2}
TWO = {"link": {"heat": bl.Arrhenius("C"), "load": bl.InversePower()}, "use": {"heat": 40, "load": 1}}


def simulated(model, truth, units=40, **options):
    return model, bl.simulate(model, bl.TypeI(30), units=units, truth=truth, seed=1, **options)


def truncated():
    rng = np.random.default_rng(1)
    life, limit = 20 * rng.weibull(2, 600), rng.uniform(10, 50, 600)
    return WEIBULL, bl.LifeData(life[life < limit], truncated_at=limit[life < limit])


def changed_at_failures():
    model = bl.StepStress(bl.Exponential(), bl.AtFailures([4]))
    runs = [bl.simulate(model, bl.TypeII(9), units=12, truth={"scale": [50, 10]}, seed=n) for n in (1, 2)]
    return model, bl.LifeData.concat(runs)


CASES = {
    "plain": lambda: (bl.Exponential(), PLAIN),
    "no failure": lambda: (bl.Weibull(shape=2, scale=bl.priors.Range(9, 99)), bl.LifeData(5, False, count=9)),
    "all known": lambda: (bl.LogLogistic(shape=2, scale=50), PLAIN),
    "tiny times": lambda: (bl.InversePareto(), bl.LifeData(TIMES * 1e-9)),
    "late entry": lambda: (bl.Gamma(shape=3), bl.LifeData(TIMES, entry=[5, 5, 8, 20, 20])),
    "shifted steps": lambda: (bl.StepStress(bl.ShiftedExponential(), [30]), PLAIN),
    "linked steps": lambda: simulated(bl.StepStress(WEIBULL, [15], levels=[2, 4], **POWER), LINKED),
    "stresses": lambda: simulated(bl.Accelerated(WEIBULL, **POWER), LINKED, {2: 20, 4: 20}),
    "many stresses": lambda: simulated(
        bl.Accelerated(WEIBULL, **POWER), LINKED, dict.fromkeys(np.linspace(2, 5, 30).tolist(), 5)
    ),
    "inspected causes": lambda: simulated(
        bl.CompetingRisks(bl.Exponential()), {"scale": {"_a": 30, r"$\b$": 50}}, inspections=[10, 20]
    ),
    "two sides": lambda: (
        bl.StressStrength(strength=bl.LogNormal(), stress=WEIBULL),
        bl.datasets.load("planes").data,
    ),
    "two stresses": lambda: simulated(
        bl.Accelerated(WEIBULL, **TWO),
        {"shape": 2, "scale": 900, "slope": {"heat": 0.5, "load": 2}},
        {(80, 2): 12, (80, 4): 12, (120, 2): 12},
    ),
    "profiles": lambda: simulated(
        bl.Accelerated(WEIBULL, **POWER),
        LINKED,
        {bl.Profile.ramp(0, 0.3): 15, bl.Profile.steps([9], [1, 4]): 15, 3: 15},
    ),
    "groups": lambda: simulated(
        bl.Grouped(WEIBULL), {"shape": 2, "scale": {"A": 20, "B": 35}}, {"A": 20, "B": 20}
    ),
    "batches": lambda: simulated(
        bl.Batches(WEIBULL), {"shape": 2, "scale": 25, "spread": 0.3}, dict.fromkeys("abcdefghijklmn", 6)
    ),
    "limited": lambda: simulated(bl.LimitedFailure(WEIBULL), {"shape": 2, "scale": 9, "fraction": 0.04}, 400),
    "mixture": lambda: simulated(
        bl.Mixture([WEIBULL, bl.LogNormal()]),
        {"shape[1]": 1, "scale": [3, 25], "sigma[2]": 0.2, "weight": [0.3, 0.7]},
        80,
    ),
    "whole line": lambda: (bl.Normal(), bl.LifeData(TIMES + 500)),
    "masked": lambda: (
        bl.CompetingRisks(bl.Exponential(), masked="|"),
        bl.LifeData(TIMES, cause=["a", "b", "a|b", "c", "a"]),
    ),
    "truncated": truncated,
    "changes at failures": changed_at_failures,
}


@cache
def _fitted(case):
    with warnings.catch_warnings(action="ignore", category=bl.BayesLifeWarning):
        return bl.fit(*CASES[case](), draws=8000 if case == "plain" else 500, seed=1)


@pytest.fixture
def fitted():
    """The posterior of a case, by its name."""
    return _fitted


@pytest.fixture(params=CASES)
def any_fit(request):
    return _fitted(request.param)


@pytest.fixture
def ax():
    return Figure().subplots()
