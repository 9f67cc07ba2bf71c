"""Bayesian plans against conjugate sums and Fisher information."""

import math

import numpy as np
import pytest
from scipy import special, stats

import bayeslife as bl
from bayeslife import priors
from bayeslife.errors import NoEstimateError
from bayeslife.planning.trials import trial_of

QUICK = {"seed": 1, "workers": 1, "replications": 200}
CONJUGATE = bl.StepStress(bl.Exponential(rate=priors.Gamma(3, 30)), [1])
Z = special.ndtri(0.975)


def conjugate_variance(units, chance):
    """Given d failures, the log of any life quantile has the variance trigamma(3 + d)."""
    failures = np.arange(units + 1)
    return stats.binom(units, chance).pmf(failures) @ special.polygamma(1, 3 + failures)


def test_the_criterion_is_the_conjugate_sum_over_the_prior():
    plan = bl.optimal_changes(CONJUGATE, bl.TypeI(20), units=15, candidates=[2, 6, 6.1], **QUICK)
    for row in plan.table.itertuples():
        exact = stats.gamma(3, scale=1 / 30).expect(
            lambda rate, t=row[1]: conjugate_variance(15, -math.expm1(-rate * t))
        )
        assert row.variance == pytest.approx(exact, abs=4 * row.variance_se)
    assert plan.changes == plan.model.changes == (6.1,)
    assert plan.table["excess_se"][1] < plan.table["variance_se"][1] / 4  # the random numbers are common
    assert plan.quantity == "B10 life in step 1"


def test_the_search_finds_the_large_sample_optimum():
    """With a log-linear link and many units, the criterion is Han's C over the units."""
    model = bl.StepStress(bl.Exponential(), [1], levels=[1, 2], link=bl.LogLinear(), use=0)
    truth = {"scale": 4, "slope": math.log(2)}
    plan = bl.optimal_changes(model, bl.TypeI(2), units=200, truth=truth, **QUICK | {"replications": 100})

    def variance(change):
        first = -np.expm1(-change / 2)
        return (4 / first + 1 / ((1 - first) * -np.expm1(change - 2))) / 200

    times = np.linspace(0.01, 1.99, 500)
    assert variance(plan.length) < 1.01 * variance(times).min()
    assert plan.value == pytest.approx(variance(plan.length), rel=0.04)
    assert plan.curve_values[3:-2] == pytest.approx(variance(plan.curve_lengths[3:-2]), rel=0.06)
    assert plan.as_good[0][0] <= plan.length <= plan.as_good[0][1] < 1.7
    assert not plan.at_edge
    assert plan.curve_errors[plan.curve_lengths == plan.length] == 0
    assert str(plan) in repr(plan)
    assert "as good from" in plan._repr_html_()


def test_a_flat_optimum_shows_as_flat():
    """With a known slope and a set number of failures, no plan is better than another."""
    link = bl.LogLinear(slope=0.5)
    model = bl.StepStress(bl.Exponential(rate=priors.Gamma(3, 30)), [1], levels=[1, 2], link=link, use=0)
    plan = bl.optimal_changes(model, bl.TypeII(6), units=10, candidates=[0.5, 2, 8], **QUICK)
    assert plan.value == pytest.approx(special.polygamma(1, 9), rel=0.005)
    assert plan.as_good == ((0.5, 8),)


def test_a_useless_step_is_flagged():
    plan = bl.optimal_changes(CONJUGATE, bl.TypeI(6), units=15, **QUICK | {"replications": 50})
    assert plan.at_edge
    assert plan.length > 5.8
    assert "better off without it" in repr(plan)


def test_a_limit_on_the_duration_brings_the_change_forward():
    design = {"units": 10, "truth": {"scale": [10, 1]}, "candidates": [1, 2, 4, 8], **QUICK}
    free, limited = (
        bl.optimal_changes(CONJUGATE, bl.Complete(), duration=own, **design) for own in (None, 5)
    )
    assert (free.length, limited.length) == (8, 2)
    assert limited.duration < 5 < free.duration
    with pytest.raises(NoEstimateError, match=r"duration within 0\.5"):
        bl.optimal_changes(CONJUGATE, bl.Complete(), duration=0.5, **design)


@pytest.mark.slow
def test_a_middle_level_is_squeezed_out():
    """For a straight line, the two outer levels are all that an optimal design uses."""
    model = bl.StepStress(bl.Exponential(), [1, 2], levels=[1, 1.3, 2], link=bl.LogLinear(), use=0)
    truth = {"scale": 4, "slope": math.log(2)}
    with pytest.warns(bl.BayesLifeWarning, match="passed over"):  # the latest changes may come after the end
        plan = bl.optimal_changes(
            model, bl.Complete(), units=150, truth=truth, **QUICK | {"replications": 100}
        )
    assert plan.changes[1] - plan.changes[0] < 0.5
    assert plan.changes[0] == pytest.approx(2 * math.log(3), abs=0.5)
    assert plan.value == pytest.approx(9 / 150, rel=0.06)


def test_plans_that_may_leave_no_posterior_are_passed_over():
    design = {"units": 10, "truth": {"scale": [1, 1]}, **QUICK}
    model = bl.StepStress(bl.Exponential(), [1], ordered=True)
    with pytest.raises(NoEstimateError, match="Give proper priors"):
        bl.optimal_changes(model, bl.TypeI(0.1), candidates=[0.05], **design)
    with pytest.warns(bl.BayesLifeWarning, match="1 of the 2 plans were passed over"):
        plan = bl.optimal_changes(
            bl.StepStress(bl.Exponential(rate=[None, 1]), [1]), bl.TypeI(5), candidates=[0.01, 3], **design
        )
    assert plan.length == 3


def test_units_for_a_set_share_of_failures_are_exact():
    wanted = (math.log(1.5) / Z) ** 2
    failures = next(d for d in range(1, 100) if special.polygamma(1, 3 + d) <= wanted)
    model = bl.Exponential(rate=priors.Gamma(3, 30))
    size = bl.units_needed(model, lambda units: bl.TypeII(units // 2), within=1.5, **QUICK)
    assert size.units == 2 * failures
    assert 1.47 < size.within <= 1.5
    assert f"{size.units} units" in repr(size)
    assert "B10 life" in size._repr_html_()


@pytest.mark.parametrize("within", [1.3, 2, 4])
def test_units_under_a_time_limit_match_the_binomial_sum(within):
    model, wanted = bl.Exponential(rate=priors.Gamma(3, 30)), (math.log(within) / Z) ** 2
    size = bl.units_needed(model, bl.TypeI(5), within=within, truth={"rate": 0.1}, **QUICK)
    exact = next(n for n in range(1, 999) if conjugate_variance(n, -math.expm1(-0.5)) <= wanted)
    assert abs(size.units - exact) <= 4 * size.units_se + 1
    assert size.units_se < 0.05 * exact + 0.5


def test_units_are_shared_out_among_stresses():
    model, truth = bl.Accelerated(bl.Exponential(), link=bl.LogLinear(), use=0), {"scale": 4, "slope": 1}
    size = bl.units_needed(model, bl.Complete(), within=1.8, allocation={1: 2, 2: 1}, truth=truth, **QUICK)
    low, high = size.by_stress.values()
    assert low + high == size.units
    assert abs(low - 2 * high) <= 2
    assert size.value == pytest.approx(4 * special.polygamma(1, low) + special.polygamma(1, high), rel=0.02)
    assert size.value == pytest.approx((math.log(1.8) / Z) ** 2, rel=0.03)


def test_more_units_only_add_to_a_simulated_test():
    model = bl.Exponential(rate=priors.Gamma(3, 30))
    few, more = (
        trial_of(model, bl.Complete(), n, None, None).run(7, 0, 4).parts[0].records.time for n in (3, 5)
    )
    assert np.array_equal(few, more[:, :3])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"within": 0.5}, "within must be above 1"),
        ({"scheme": bl.TypeII(5), "most": 50}, "Even 50 units give only a factor of 2"),
        ({"scheme": bl.ProgressiveII([1, 2])}, "function of the units"),
        ({"scheme": bl.TypeI}, "scheme must be"),
        ({"allocation": {1: 1}}, "no other"),
        ({"p": 10}, "write 0.1"),
        ({"step": 1}, "no steps"),
        ({"stress": [1, 2]}, "one stress"),
        ({"model": bl.Exponential()}, "truth="),
        (
            {"model": bl.ShiftedExponential(location=priors.Flat()), "truth": {"location": 1, "scale": 1}},
            "logarithm",
        ),
    ],
)
def test_bad_input_of_units_needed(options, message):
    usual = {"model": bl.Exponential(rate=priors.Gamma(3, 30)), "scheme": bl.TypeI(5), "within": 1.5}
    with pytest.raises(bl.BayesLifeError, match=message):
        bl.units_needed(**usual | QUICK | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": bl.Weibull()}, "Only a StepStress"),
        ({"candidates": [[1, 2]]}, "1 change times"),
        ({"candidates": []}, "list of plans"),
        ({"candidates": [-1]}, "above 0"),
        ({"duration": -1}, "duration must be above 0"),
        ({"replications": 3}, "at least 50"),
        ({"units": None}, "Give units="),
    ],
)
def test_bad_input_of_optimal_changes(options, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        bl.optimal_changes(**{"model": CONJUGATE, "scheme": bl.TypeI(5), "units": 10} | QUICK | options)
