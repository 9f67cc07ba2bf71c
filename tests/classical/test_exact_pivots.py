"""Exact intervals from pivots and from equivalent tests: closed forms, and coverage in simulated tests."""

import re

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.classical.exact.unequal_ratios import UnequalRatios

TAILS = np.array([0.975, 0.025])
TIMES = [1.0, 2, 4, 5, 7, 8]
EXPONENTIALS = bl.StressStrength(strength=bl.Exponential(), stress=bl.Exponential())
PARETOS = bl.StressStrength(strength=bl.InversePareto(), stress=bl.InversePareto())
AT_FAILURES = bl.StepStress(bl.Exponential(), bl.AtFailures([2, 5]))
HALVED = bl.StepStress(bl.Exponential(), [3], ordered=True, ratio=0.5)
UNEQUAL = bl.CompetingRisks(bl.StepStress(bl.Exponential(), [3], ordered=True, ratio={"a": 0.5, "b": 0.1}))


class Rayleigh(bl.Family):
    def cumulative_hazard(self, z, xp):
        return xp.exp(2 * z)

    def log_density(self, z, xp):
        return np.log(2) + 2 * z - xp.exp(2 * z)


def chi_squared(time_on_test, failures):
    return 2 * time_on_test / stats.chi2.ppf(TAILS, 2 * failures)


def test_joined_type_two_tests():
    data = bl.LifeData.concat(bl.TypeII(3).observe([1, 2, 4], 5), bl.ProgressiveII([2, 1]).observe([3, 6]))
    scale = bl.mle(bl.Exponential(), data)["scale"]
    assert scale.interval("exact") == pytest.approx(chi_squared(36, 5))
    assert scale.bias == pytest.approx(0, abs=1e-9)
    shifted = bl.mle(bl.ShiftedExponential(), data)
    assert shifted["scale"].interval("exact") == pytest.approx(chi_squared(26, 4))
    assert shifted["location"].interval("exact") == pytest.approx(1 - 26 / 40 * stats.f.ppf(TAILS, 2, 8))


def test_a_known_weibull_shape_and_each_group():
    data = bl.LifeData.concat({"A": bl.TypeII(3).observe([1, 2, 4], 5), "B": bl.TypeII(2).observe([3, 6], 2)})
    fit = bl.mle(bl.Grouped(bl.Weibull(shape=2)), data)
    assert fit["scale[A]"].interval("exact") == pytest.approx(chi_squared(53, 3) ** 0.5)
    lowest = np.exp(-4 * stats.chi2.ppf(0.9, 4) / 90)
    assert fit.reliability(2, group="B").interval("exact", 0.9, side="lower") == pytest.approx((lowest, 1))


def test_a_known_ratio_turns_the_steps_into_one_test_on_the_clock_of_exposure():
    stepped = bl.mle(HALVED, bl.TypeI(9).observe(TIMES, 10))
    plain = bl.mle(bl.Exponential(), bl.TypeI(15).observe([1, 2, 5, 7, 11, 13], 10))["scale"]
    assert stepped["scale[1]"].interval("exact") == pytest.approx(plain.interval("exact"))
    assert stepped["scale[2]"].bias == pytest.approx(plain.bias / 2)
    linked = bl.StepStress(bl.Exponential(), [3], levels=[2, 4], link=bl.InversePower(slope=1), use=1)
    at_use = bl.mle(linked, stepped.data)["scale"]
    assert at_use.interval("exact") == pytest.approx(2 * np.array(plain.interval("exact")))


def test_life_under_a_profile_follows_the_scale_and_is_not_taken_as_exponential():
    linked = bl.StepStress(bl.Exponential(), [3], levels=[2, 4], link=bl.InversePower(slope=1), use=1)
    fit = bl.mle(linked, bl.TypeII(6).observe(TIMES, 10))
    b10 = fit.life_quantile(0.1, stress=bl.Profile.ramp(0, 2))  # the exposure is t^2
    assert b10.interval("exact") == pytest.approx(np.sqrt(fit.life_quantile(0.1).interval("exact")))


def test_a_family_with_a_scale_alone_is_not_taken_as_exponential():
    data = bl.TypeII(3).observe([1, 2, 4], 5)
    assert bl.mle(Rayleigh(), data)["scale"].interval("exact") == pytest.approx(chi_squared(53, 3) ** 0.5)


def test_changes_at_failures():
    fit = bl.mle(AT_FAILURES, bl.TypeII(6).observe(TIMES, 10))
    times, failures = [19, 16 + 7 + 12, 5], [2, 3, 1]
    limits = np.transpose([chi_squared(*own) for own in zip(times, failures, strict=True)])
    assert np.array(fit["scale"].interval("exact")) == pytest.approx(limits)
    assert fit["ratio[1]"].interval("exact") == pytest.approx(35 / 3 / 9.5 / stats.f.ppf(TAILS, 6, 4))
    with pytest.raises(bl.BayesLifeError, match="bound to see"):
        bl.mle(AT_FAILURES, bl.TypeI(9).observe(TIMES, 10))["scale[1]"].interval("exact")


def test_the_bootstrap_repeats_the_changes_at_failures():
    """Each resampled scale is the estimate times a gamma variate with the step's own failures."""
    scale = bl.mle(AT_FAILURES, bl.TypeII(6).observe(TIMES, 10))["scale[2]"]
    ends = np.array(scale.interval("percentile", 0.8, seed=1, replications=4000))
    assert stats.gamma.cdf(3 * ends / scale.value, 3) == pytest.approx([0.1, 0.9], abs=0.02)


def test_stress_strength():
    data = {"strength": bl.TypeII(3).observe([10, 20, 40], 5), "stress": bl.LifeData([3, 6])}
    odds = 50 / 4.5 / stats.f.ppf(TAILS, 6, 4)
    assert bl.mle(EXPONENTIALS, data)["reliability"].interval("exact") == pytest.approx(odds / (1 + odds))
    planes = bl.mle(PARETOS, bl.datasets.load("planes").data)["reliability"]
    odds = planes.value / (1 - planes.value) / stats.f.ppf(TAILS, 22, 30)
    assert planes.interval("exact") == pytest.approx(odds / (1 + odds))
    with pytest.raises(bl.BayesLifeError, match="No exact"):
        bl.mle(PARETOS, bl.datasets.load("planes_scheme_1").data)["reliability"].interval("exact")


@pytest.mark.parametrize("scheme", [bl.TypeI(5), bl.TypeII(5), bl.HybridI(6, 4)], ids=repr)
def test_the_distribution_under_unequal_ratios_against_simulation(scheme):
    rates, rng = np.array([[0.1, 0.03], [0.2, 0.3]]), np.random.default_rng(1)
    hazards, true = rng.standard_exponential((100_000, 8, 2)), rates * [1.5, 1]
    lives = np.where(hazards < 3 * true[0], hazards / true[0], 3 + (hazards - 3 * true[0]) / true[1])
    time, failed = scheme.run(lives.min(axis=2))
    own, other = ((failed & (lives.argmin(axis=2) == cause)).sum(axis=1) for cause in (0, 1))
    exposure = (0.1 * time + 0.1 * np.maximum(time - 3, 0)).sum(axis=1)
    estimates = exposure[own * other > 0] / own[own * other > 0]
    ending = scheme.ending(8)
    test = UnequalRatios(8, ending.failures or 8, (3,), ending.max_stop, rates)
    found = [test.cdf(x, 1.5) for x in np.quantile(estimates, [0.05, 0.5, 0.95])]
    assert found == pytest.approx([0.05, 0.5, 0.95], abs=4 * 0.5 / np.sqrt(len(estimates)))


@pytest.mark.parametrize("scheme", [bl.TypeI(9), bl.TypeII(6)], ids=repr)
def test_nearly_equal_ratios_give_the_limits_of_equal_ones(scheme):
    def limits(ratio):
        model = bl.StepStress(bl.Exponential(), [3], ordered=True, ratio={"a": 0.5, "b": ratio})
        fit = bl.mle(bl.CompetingRisks(model), scheme.observe(TIMES, 10, cause=list("abaabb")))
        return [*fit["scale[1, a]"].interval("exact"), fit["rate[2, b]"].interval("exact", side="lower").low]

    assert limits(0.500001) == pytest.approx(limits(0.5), rel=1e-4)


PLAN = bl.optimal_step(levels=[1, 2], mean_lives=[10, 4], use=0, criterion="C", removed=0.1)
JOINED = bl.Accelerated(bl.Exponential(), link=bl.LogLinear(slope=1), use=0)
COVERED = {
    "known ratio": (HALVED, bl.TypeI(5), 10, {"scale": [8, 4]}, "scale[1]"),
    "unequal ratios": (UNEQUAL, bl.TypeII(10), 12, {"scale[2, a]": 5, "scale[2, b]": 3}, "scale[1, a]"),
    "joined": (JOINED, bl.TypeII(2), {0: 5, 1: 3}, {"scale": 8}, "B10"),
    "at failures": (AT_FAILURES, bl.TypeII(7), 10, {"scale": [9, 4, 1]}, "ratio[2]"),
    "exponentials": (EXPONENTIALS, bl.TypeII(3), 6, {"strength.scale": 9, "stress.scale": 1}, "reliability"),
    "paretos": (PARETOS, bl.Complete(), 3, {"strength.shape": 1.5, "stress.shape": 0.5}, "reliability"),
    "optimal steps": (
        bl.StepStress(bl.Exponential(), PLAN.changes),
        PLAN.scheme,
        14,
        {"scale": [10, 4]},
        "scale[2]",
    ),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:In up to", "ignore:Some intervals")
@pytest.mark.parametrize("case", COVERED)
def test_coverage(case):
    model, scheme, units, truth, quantity = COVERED[case]
    replications = 60 if case in ("known ratio", "unequal ratios", "optimal steps") else 250
    options = {"methods": "exact", "prob": 0.8, "replications": replications, "seed": 1, "workers": 1}
    found = bl.study(model, scheme, units=units, truth=truth, quantities=quantity, **options)
    assert found["no_estimate"] < 0.1 * replications
    assert found["coverage"].item() == pytest.approx(0.8, abs=3.5 * 0.4 / np.sqrt(replications))


@pytest.mark.parametrize("method", ["exact", "wald"])
def test_an_error_suggests_only_methods_that_work(method):
    example = bl.datasets.load("mitra_20_failures")
    location = bl.mle(bl.StepStress(bl.ShiftedExponential(), example.changes), example.data)["location"]
    with pytest.raises(bl.BayesLifeError) as caught:
        location.interval(method)
    suggested = re.findall(r'"(\w+)"', str(caught.value))
    assert suggested == ["profile", "percentile", "bca"]
    for other in suggested:
        assert location.interval(other, seed=1, replications=200).low < location.value
