"""Progressive Type-II schemes, against the textbook's alternating sums and against simulated tests."""

import itertools
import math
import sys

import numpy as np
import pytest
from scipy import special, stats

import bayeslife as bl

WEIBULL = {"shape": 2, "scale": 100}


def textbook(removals, p):
    """The standard error and the duration for WEIBULL. Each failure's density is a sum of exponentials."""
    on_test = np.cumsum((np.array(removals) + 1.0)[::-1])[::-1]
    first = second = 0.0
    for seen in range(1, len(removals) + 1):
        rates = on_test[:seen]
        weights = np.array(
            [np.prod([other / (other - own) for other in rates if other != own]) for own in rates]
        )
        score = 1 - np.euler_gamma - np.log(rates)  # the mean of 1 + log(cumulative hazard)
        first, second = first + weights @ score, second + weights @ (score**2 + np.pi**2 / 6)
    gradient = np.array([1, math.log(-math.log1p(-p))])
    information = 4 * np.array([[len(removals), first], [first, second]])
    duration = 100 * special.gamma(1.5) * weights @ rates**-0.5
    return math.sqrt(gradient @ np.linalg.solve(information, gradient)), duration


@pytest.mark.parametrize(("p", "limit"), [(0.1, None), (0.9, None), (0.9, 95), (0.01, 80)])
def test_against_enumeration(p, limit):
    every = {own: textbook(own, p) for own in itertools.product(range(7), repeat=4) if sum(own) == 6}
    best = min((own for own in every if every[own][1] <= (limit or math.inf)), key=every.get)
    plan = bl.optimal_removals(bl.Weibull(), units=10, failures=4, truth=WEIBULL, p=p, duration=limit)
    assert plan.scheme == bl.ProgressiveII(best)
    assert (plan.se, plan.duration) == pytest.approx(every[best], rel=1e-7)
    assert (plan.type_ii_se, plan.type_ii_duration) == pytest.approx(every[0, 0, 0, 6], rel=1e-7)
    assert plan.exhaustive


@pytest.mark.parametrize(("p", "limit"), [(0.05, None), (0.9, None), (0.9, 100), (0.5, 75)])
@pytest.mark.parametrize("family", [bl.Weibull(), bl.LogLogistic()], ids=repr)
def test_the_search_comes_within_one_percent_of_enumeration(family, p, limit, monkeypatch):
    design = {"units": 18, "failures": 6, "truth": WEIBULL, "p": p, "duration": limit}
    best = bl.optimal_removals(family, **design)
    monkeypatch.setattr(sys.modules["bayeslife.planning.optimal_removals"], "_MOST_ENUMERATED", 0)
    found = bl.optimal_removals(family, **design)
    assert not found.exhaustive
    assert found.se == pytest.approx(best.se, rel=0.01)
    assert found.duration <= (limit or math.inf)


def test_exponential_lives_are_as_precise_under_every_scheme_so_the_shortest_is_taken():
    plan = bl.optimal_removals(bl.Exponential(), units=200, failures=50, truth={"scale": 3})
    assert plan.scheme == bl.ProgressiveII("0*49, 150")
    assert (plan.se, plan.duration) == pytest.approx((50**-0.5, (3 / np.arange(151, 201)).sum()), rel=1e-7)


def test_steps_with_causes_against_simulated_tests():
    """For exponential lives the information on a log scale is the expected number of its failures."""
    model, truth = bl.CompetingRisks(bl.StepStress(bl.Exponential(), [3])), {"scale": {1: [6, 3], 2: [12, 6]}}
    plan = bl.optimal_removals(model, units=15, failures=10, truth=truth, step=2, duration=6)
    found = bl.operating_characteristics(model, plan.scheme, truth=truth, replications=40_000, seed=1)
    assert plan.se**-2 == pytest.approx(found["failures[2]"].value, abs=4 * found["failures[2]"].se)
    assert plan.duration == pytest.approx(found["duration"].value, abs=4 * found["duration"].se)
    assert plan.se < plan.type_ii_se


def test_stress_and_strength_each_get_a_scheme():
    model = bl.StressStrength(strength=bl.InversePareto(), stress=bl.InversePareto())
    truth, units = {"strength.shape": 1.5, "stress.shape": 0.5}, {"strength": 16, "stress": 12}
    plan = bl.optimal_removals(model, units=units, failures=12, truth=truth)
    assert plan.scheme == {"strength": bl.ProgressiveII("0*11, 4"), "stress": bl.ProgressiveII("0*12")}
    assert 1 / 16 + 1 / 12 < plan.se**2 < 2 / 12  # a complete sample of n has the variance 1 / n
    assert plan.duration == math.inf  # the inverse Pareto has no mean


@pytest.mark.parametrize("unit", [1e-7, 1e9])
def test_normal_stress_and_strength_against_the_delta_method(unit):
    model = bl.StressStrength(strength=bl.Normal(), stress=bl.Normal())
    truth = {"strength": {"mu": 20 * unit, "sigma": 4 * unit}, "stress": {"mu": 10 * unit, "sigma": 3 * unit}}
    variance = 1 + 4 * (4**4 + 3**4) / (2 * 5**4)  # of the estimate of z = 2, for one unit on each side
    slope = stats.norm.pdf(2) / (stats.norm.cdf(2) * stats.norm.sf(2))
    plan = bl.optimal_removals(model, units=10, failures=10, truth=truth)
    assert plan.se == pytest.approx(slope * math.sqrt(variance / 10), rel=1e-5)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"failures": 11}, "only 10 units"),
        ({"failures": 1}, "cannot be estimated"),
        ({"units": 501}, "at most 500"),
        ({"duration": 10}, "shortest.*takes"),
        ({"model": bl.Weibull(shape=2, scale=100)}, "nothing to estimate"),
        ({"model": bl.Accelerated(bl.Weibull(), link=bl.LogLinear(), use=1)}, "one stress"),
        ({"model": bl.LimitedFailure(bl.Weibull()), "truth": WEIBULL | {"fraction": 0.5}}, "never end"),
        (
            {"model": bl.StepStress(bl.Exponential(), [900]), "truth": {"scale": [9, 3]}, "step": 2},
            "hardly sees",
        ),
    ],
)
def test_impossible_requests(options, reason):
    with pytest.raises(bl.BayesLifeError, match=reason):
        bl.optimal_removals(**{"model": bl.Weibull(), "units": 10, "failures": 4, "truth": WEIBULL} | options)
