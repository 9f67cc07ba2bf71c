"""`likelihood_ratio_test` against closed forms, and against the known distributions of its statistic."""

import math

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl

EXPONENTIAL, WEIBULL = bl.Exponential(), bl.Weibull()
STEPS = bl.StepStress(EXPONENTIAL, [5])
ORDERED = bl.StepStress(EXPONENTIAL, [5], ordered=True)
XIONG = bl.datasets.load("xiong").data
LIVES = bl.simulate(WEIBULL, bl.Complete(), units=30, truth={"shape": 2.5, "scale": 10}, seed=1)
LOTS = bl.simulate(
    bl.Grouped(WEIBULL),
    bl.TypeII(12),
    units=dict.fromkeys("ABC", 15),
    truth={"shape": 2, "scale": {"A": 8, "B": 10, "C": 13}},
    seed=1,
)


def statistic_of_rates(failures, exposure):
    """That of equal exponential rates against one for each sample."""
    failures, exposure = np.array(failures), np.array(exposure)
    pooled = failures.sum() / exposure.sum()
    return 2 * sum(d * math.log(d / time / pooled) for d, time in zip(failures, exposure, strict=True) if d)


def totals(data, change):
    failures = [data.count @ (data.failed & side) for side in (data.time <= change, data.time > change)]
    return failures, [data.count @ np.minimum(data.time, change), data.count @ (data.time - change).clip(0)]


def within_monte_carlo_error(test, exact):
    return abs(test.p_value - exact) < 4 * math.sqrt(exact * (1 - exact) / test.replications)


@pytest.mark.parametrize("ratio", [1, 0.5])
def test_a_known_ratio_of_scales(ratio):
    failures, (before, after) = totals(XIONG, 5)
    test = bl.likelihood_ratio_test(bl.StepStress(EXPONENTIAL, [5], ordered=True, ratio=ratio), STEPS, XIONG)
    expected = statistic_of_rates(failures, [ratio * before, after])
    assert (test.statistic, test.df, test.method) == (pytest.approx(expected), 1, "chi-squared")
    assert test.p_value == pytest.approx(stats.chi2.sf(expected, 1))


def test_an_empty_step_needs_no_finite_mle():
    test = bl.likelihood_ratio_test(EXPONENTIAL, bl.StepStress(EXPONENTIAL, [1]), XIONG)
    assert test.statistic == pytest.approx(statistic_of_rates(*totals(XIONG, 1)), abs=1e-3)
    assert "no finite MLE" in repr(test)


def test_a_common_shape_against_separate_fits():
    test = bl.likelihood_ratio_test(bl.Grouped(WEIBULL), bl.Grouped(WEIBULL, ["shape", "scale"]), LOTS)
    separate = sum(bl.mle(WEIBULL, LOTS.sel(group=lot)).log_likelihood for lot in "ABC")
    assert test.log_likelihoods == pytest.approx((bl.mle(bl.Grouped(WEIBULL), LOTS).log_likelihood, separate))
    assert (test.df, test.method) == (2, "chi-squared")
    assert "Likelihood ratio test" in test._repr_html_()


def test_the_bootstrap_of_two_exponential_samples_gives_the_f_distribution():
    samples = {"A": bl.TypeII(3).observe([1, 2, 4], 6), "B": bl.TypeII(3).observe([3, 7, 13], 6)}
    test = bl.likelihood_ratio_test(
        EXPONENTIAL,
        bl.Grouped(EXPONENTIAL),
        bl.LifeData.concat(samples),
        bootstrap=True,
        replications=4000,
        seed=1,
    )
    assert within_monte_carlo_error(test, 2 * stats.f.sf(62 / 19, 6, 6))


def test_an_order_restriction_makes_the_test_one_sided():
    """With changes at failures, the ratio of the steps' mean times on test has an F distribution."""
    data = bl.TypeII(8).observe([1, 2, 4, 7, 8, 10, 11, 13], 10)
    full = bl.StepStress(EXPONENTIAL, bl.AtFailures([4]), ordered=True)
    test = bl.likelihood_ratio_test(EXPONENTIAL, full, data, replications=4000, seed=1)
    before, after = totals(data, 7)[1]
    assert test.method == "bootstrap"
    assert "end of the range of ratio[1]" in test.notes[0]
    assert within_monte_carlo_error(test, stats.f.sf(before / after, 8, 8))


def test_a_threshold_at_zero_has_its_exact_p_value():
    times = np.array([2.0, 3, 5, 8, 12, 20, 21, 30])
    test = bl.likelihood_ratio_test(
        EXPONENTIAL, bl.ShiftedExponential(), bl.Complete().observe(times), replications=4000, seed=1
    )
    remaining = 1 - len(times) * times[0] / times.sum()
    assert test.statistic == pytest.approx(-2 * len(times) * math.log(remaining))
    assert within_monte_carlo_error(test, remaining ** (len(times) - 1))
    assert not within_monte_carlo_error(test, stats.chi2.sf(test.statistic, 1))


@pytest.mark.slow
def test_a_fraction_of_one_halves_the_chi_squared_tail():
    data = bl.TypeI(3).observe(stats.truncexpon(3).ppf((np.arange(200) + 0.5) / 200), 217)
    test = bl.likelihood_ratio_test(
        EXPONENTIAL, bl.LimitedFailure(EXPONENTIAL), data, replications=1000, seed=1
    )
    tail = stats.chi2.sf(test.statistic, 1)
    assert within_monte_carlo_error(test, tail / 2)
    assert not within_monte_carlo_error(test, tail)


@pytest.mark.parametrize(
    ("restricted", "full", "data", "df", "reason"),
    [
        (WEIBULL, bl.GeneralizedGamma(), LIVES, 1, None),
        (bl.LogNormal(), bl.GeneralizedGamma(), LIVES, 1, None),
        (bl.Weibull(shape=2), WEIBULL, LIVES, 1, None),
        (EXPONENTIAL, bl.Gompertz(), LIVES, 1, "identified"),
        (WEIBULL, bl.Batches(WEIBULL), LOTS, 1, "range of spread"),
        (EXPONENTIAL, ORDERED, XIONG, 1, r"range of ratio[1]"),
        (ORDERED, STEPS, XIONG, 0, "order restriction"),
    ],
    ids=lambda own: repr(own) if isinstance(own, bl.Family) else "",
)
def test_the_bootstrap_is_chosen_where_wilks_fails(restricted, full, data, df, reason):
    test = bl.likelihood_ratio_test(restricted, full, data, replications=30, seed=1)
    assert (test.df, test.method) == (df, "bootstrap" if reason else "chi-squared")
    assert test.without_estimate == 0
    assert not reason or reason in test.notes[0]


def test_a_mixture_is_found_where_there_is_one_and_not_elsewhere():
    full = bl.Mixture([EXPONENTIAL, EXPONENTIAL])
    mixed = bl.simulate(full, bl.Complete(), units=60, truth={"scale": [1, 40], "weight[1]": 0.5}, seed=1)
    assert bl.likelihood_ratio_test(EXPONENTIAL, full, mixed, replications=24, seed=1).p_value == 1 / 25
    with pytest.warns(bl.BayesLifeWarning, match="taken as 0"):
        assert bl.likelihood_ratio_test(EXPONENTIAL, full, LIVES, replications=24, seed=1).p_value == 1


@pytest.mark.parametrize(
    ("restricted", "full", "data", "message"),
    [
        (WEIBULL, bl.LogNormal(), LIVES, "both have 2 unknown"),
        (WEIBULL, EXPONENTIAL, LIVES, "restricted model first"),
        (EXPONENTIAL, bl.LogNormal(), LIVES, "not a special case"),
        (bl.LogLogistic(), bl.GeneralizedGamma(), LIVES, "not a special case"),
        (STEPS, bl.StepStress(WEIBULL, [6]), XIONG, "not a special case"),
        (STEPS, ORDERED, XIONG, "not a special case"),
        (bl.Batches(WEIBULL), bl.Grouped(WEIBULL), LOTS, "not a special case"),
        (
            EXPONENTIAL,
            bl.CompetingRisks(EXPONENTIAL),
            bl.datasets.load("two_causes_type_i").data,
            "same causes",
        ),
        (EXPONENTIAL, WEIBULL, bl.LifeData([5, 5], [True, False]), "no finite maximum"),
    ],
    ids=lambda own: own if isinstance(own, str) else "",
)
def test_what_cannot_be_tested_is_a_clear_error(restricted, full, data, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        bl.likelihood_ratio_test(restricted, full, data)
