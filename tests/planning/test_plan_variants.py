"""Withdrawals that move with the changes, changes at failures, fixed fractions, and stress-strength."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayeslife as bl

QUICK = {"replications": 50, "seed": 1, "workers": 1}
PAIR = bl.StressStrength(strength=bl.Exponential(), stress=bl.Exponential())
PAIR_TRUTH = {"strength.scale": 50, "stress.scale": 1}


def linked(changes):
    return bl.StepStress(bl.Exponential(), changes, levels=[1, 2], link=bl.LogLinear(), use=0)


def test_the_best_failure_for_the_change_splits_them_two_to_one():
    """The log life at use is 2 log(scale 1) - log(scale 2), of variance near 4 / r + 1 / (12 - r)."""
    truth = {"scale": 300, "slope": 1}
    plan = bl.optimal_changes(linked(bl.AtFailures([4])), bl.TypeII(12), units=30, truth=truth, **QUICK)
    assert plan.changes == (8,)
    assert plan.model == linked(bl.AtFailures([8]))
    assert plan.value == pytest.approx(4 * special.polygamma(1, 8) + special.polygamma(1, 4), rel=0.03)
    assert str(plan) == "Change the stress at failure 8"


def test_the_duration_of_a_test_with_changes_at_failures():
    model, spacings = bl.StepStress(bl.Exponential(), bl.AtFailures([4])), 1 / np.arange(20, 10, -1)
    found = bl.operating_characteristics(model, bl.TypeII(10), units=20, truth={"scale": [12, 3]}, seed=1)
    exact = 12 * spacings[:4].sum() + 3 * spacings[4:].sum()
    assert found["duration"].value == pytest.approx(exact, abs=4 * found["duration"].se)


def test_withdrawals_move_with_the_changes():
    design = {"units": 60, "truth": {"scale": 300, "slope": 1}, **QUICK}
    early, late = (bl.ProgressiveI([time, 100], shares=0.5) for time in (1, 60))
    moved = bl.optimal_changes(linked([5]), early, candidates=[20, 60], withdraw_at_changes=True, **design)
    assert moved.scheme == late
    assert moved.value == bl.optimal_changes(linked([5]), late, candidates=[60], **design).value
    assert moved.value < 0.8 * bl.optimal_changes(linked([5]), early, candidates=[60], **design).value
    with pytest.raises(bl.BayesLifeError, match="ProgressiveI scheme with 2 times"):
        bl.optimal_changes(linked([5]), bl.TypeI(100), withdraw_at_changes=True, **design)


@pytest.mark.parametrize("units", [None, 8])
def test_a_fixed_fraction_of_the_survivors_against_a_sum_over_the_failures_of_step_one(units):
    def variance(length):
        first, second = -np.expm1(-length / np.array([100, 30]))
        if units is None:
            return 1 / ((1 - first) * 0.7 * second) + 4 / first
        failures = np.arange(units)  # some unit must reach step 2
        failed = np.average(failures, weights=stats.binom.pmf(failures, units, first))
        time = failed * (100 - length * (1 - first) / first) + (units - failed) * length
        return units * (1 / ((units - failed) * 0.7 * second) + 4 / (time / 100))

    best = optimize.minimize_scalar(variance, bounds=(20, 150), options={"xatol": 1e-6})
    design = {"levels": [1, 2], "mean_lives": [100, 30], "use": 0, "criterion": "C", "units": units}
    plan = bl.optimal_step(**design, shares=0.3)
    assert (plan.length, plan.value) == pytest.approx((best.x, best.fun), rel=1e-5)
    assert plan.scheme.shares == (0.3,)
    with pytest.raises(bl.BayesLifeError, match="only one"):
        bl.optimal_step(**design, shares=0.3, removed=0.1)


@pytest.mark.parametrize("allocation", [None, {"strength": 3, "stress": 1}])
def test_the_units_for_the_odds_of_stress_strength(allocation):
    """Each log scale has the posterior variance trigamma(n)."""
    size = bl.units_needed(PAIR, bl.Complete(), within=2, truth=PAIR_TRUTH, allocation=allocation, **QUICK)
    sides = list(size.by_stress.values()) if allocation else [size.units] * 2
    assert size.value == pytest.approx(special.polygamma(1, sides).sum(), rel=0.02)
    assert size.value == pytest.approx((math.log(2) / 1.96) ** 2, rel=0.1)
    assert "odds that strength exceeds stress" in repr(size)


@pytest.mark.slow
def test_the_units_for_normal_stress_and_strength_are_near_those_of_the_delta_method():
    model = bl.StressStrength(strength=bl.Normal(), stress=bl.Normal())
    truth = {"strength": {"mu": 50, "sigma": 4}, "stress": {"mu": 40, "sigma": 3}}
    size = bl.units_needed(model, bl.Complete(), within=2, truth=truth, **QUICK)
    # The reliability is Phi(z) with z = 2, and this is the variance of z's estimate for one unit a side.
    variance = 1 + 4 * (4**4 + 3**4) / (2 * 5**4)
    slope = stats.norm.pdf(2) / (stats.norm.cdf(2) * stats.norm.sf(2))
    assert size.units == pytest.approx(variance * (slope * 1.96 / math.log(2)) ** 2, rel=0.15)
