"""Constant-stress plans: Meeker and Escobar's adhesive bond, closed forms, and simulated tests."""

import math

import numpy as np
import pytest

import bayeslife as bl
from bayeslife import priors

OVEN = bl.Accelerated(bl.Weibull(), link=bl.Arrhenius(unit="C"), use=50)
BOND = {"shape": 1.667, "slope": 0.726, "scale": 183 / (-math.log(0.999)) ** (1 / 1.667)}


def bond(model=OVEN, scheme=None, **options):
    return bl.optimal_levels(
        model, scheme or bl.TypeI(183), **{"units": 300, "truth": BOND, "highest": 120} | options
    )


def test_the_optimum_plan_for_the_adhesive_bond():
    plan = bond()
    assert plan.levels == pytest.approx([94.65, 120], abs=0.005)
    assert plan.allocation == (212, 88)
    assert plan.se == pytest.approx(0.3797, abs=5e-5)
    assert plan.se <= plan.curve_se.min()


def test_its_compromise_plan():
    plan = bond(middle=0.2)
    assert plan.levels == pytest.approx([91.39, 105.15, 120], abs=0.005)
    assert (plan.allocation[1], sum(plan.allocation)) == (60, 300)
    assert plan.se == pytest.approx(0.3957, abs=5e-5)


@pytest.mark.parametrize("unit", [1, 1e7])
def test_exponential_lives_have_a_closed_form_in_any_unit_of_stress(unit):
    """The variance is a^2 / E(failures at the low level) + b^2 / E(those at the high one)."""
    model = bl.Accelerated(bl.Exponential(), link=bl.LogLinear(), use=0)
    truth = {"scale": 1e4, "slope": 6 / unit}
    plan = bl.optimal_levels(model, bl.TypeI(50), units=10_000, truth=truth, highest=unit)
    low = np.linspace(0.01, 0.99, 98_001)
    at_low, at_high = (np.sqrt(-np.expm1(-50 * np.exp(6 * x) / 1e4)) for x in (low, 1))
    se = (1 / at_low + low / at_high) / (1 - low) / 100
    assert plan.levels[0] / unit == pytest.approx(low[se.argmin()], abs=1e-4)
    assert plan.se == pytest.approx(se.min(), rel=1e-6)


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (bl.LogNormal(), {"sigma": 0.8, "scale": 3000, "slope": 3}),
        (bl.Gamma(), {"shape": 2, "scale": 2000, "slope": 3}),
        (
            bl.CompetingRisks(bl.Weibull()),
            {"shape": {"a": 1, "b": 3}, "scale": {"a": 9000, "b": 3000}, "slope": 3},
        ),
    ],
    ids=["lognormal", "gamma", "causes"],
)
def test_the_standard_error_is_that_of_a_very_large_test(model, truth):
    model = bl.Accelerated(model, link=bl.InversePower(), use=10)
    plan = bl.optimal_levels(model, bl.TypeI(100), units=40_000, truth=truth, highest=40, middle=0.1)
    data = bl.simulate(model, bl.TypeI(100), units=plan.units, truth=truth, seed=1)
    b10 = bl.mle(model, data).life_quantile(0.1)
    # The observed information of 10,000 failures or more is within about 1% of the expected one.
    assert b10.se / b10.value == pytest.approx(plan.se, rel=0.04)
    assert data.failures == pytest.approx(sum(plan.expected_failures), abs=4 * 100)


def test_posteriors_of_a_large_test_reach_the_large_sample_figure_and_those_of_a_small_one_do_not():
    large, small = (bond(units=units, replications=100, seed=1, workers=1) for units in (600, 20))
    assert large.simulated.median_sd.value == pytest.approx(large.se, rel=0.05)
    assert small.simulated.sd_90.value > 1.5 * small.se
    assert "may be far off" in repr(small)
    assert "far off" not in repr(large)


@pytest.mark.parametrize("truth", [BOND, None], ids=["values", "priors"])
def test_the_chance_of_no_failure_is_that_in_simulated_tests(truth):
    life = bl.Weibull(shape=priors.Range(1.3, 2), scale=priors.Range(5000, 25_000))
    model = bl.Accelerated(life, link=bl.Arrhenius(unit="C", slope=priors.Range(0.6, 0.85)), use=50)
    plan = bond(model, units=12, truth=truth, seed=1)
    found = bl.operating_characteristics(model, bl.TypeI(183), units=plan.units, truth=truth, seed=2)
    lowest = next(own for label, own in found.items() if label.startswith("empty["))
    assert plan.prob_no_failure[0] == pytest.approx(lowest.value, abs=5 * lowest.se)
    assert plan.any_empty == pytest.approx(found["any_empty"].value, abs=5 * found["any_empty"].se)


def test_a_known_slope_puts_every_unit_at_the_highest_stress():
    model = bl.Accelerated(bl.Exponential(), link=bl.Arrhenius(unit="C", slope=0.726), use=50)
    plan = bond(model, truth={"scale": 11_000})
    assert plan.units == {120: 300}
    assert plan.se == pytest.approx(plan.expected_failures[0] ** -0.5)


def test_a_test_with_no_time_limit_is_run_at_use_and_each_level_keeps_the_units_that_its_scheme_needs():
    assert bond(scheme=bl.Complete()).levels[0] == 50
    plan = bond(scheme=bl.HybridI(100, 183))
    assert min(plan.allocation) >= 100
    assert max(plan.expected_failures) <= 100


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"model": bl.Weibull()}, "life-stress relationship"),
        ({"model": bl.Grouped(OVEN)}, "one group"),
        ({"highest": 40}, "accelerates nothing"),
        ({"highest": 50}, "differ from the use level"),
        ({"middle": 20}, "write 0.2"),
        ({"middle": 0.999}, "too few"),
        ({"scheme": bl.TypeII(200)}, "too few"),
        ({"scheme": bl.ProgressiveII([1, 2])}, "withdraws no units"),
        ({"scheme": bl.TypeI(0.01)}, "expects only"),
        ({"truth": None}, "proper prior"),
        (
            {
                "model": bl.Accelerated(bl.Shifted(bl.Weibull()), link=bl.Arrhenius(unit="C"), use=50),
                "truth": BOND | {"location": 1},
            },
            "unknown location",
        ),
        (
            {
                "model": bl.Accelerated(bl.LimitedFailure(bl.Weibull()), link=bl.Arrhenius(unit="C"), use=50),
                "truth": BOND | {"fraction": 0.05},
            },
            "never reached",
        ),
    ],
)
def test_impossible_requests(options, reason):
    with pytest.raises(bl.BayesLifeError, match=reason):
        bond(**options)
