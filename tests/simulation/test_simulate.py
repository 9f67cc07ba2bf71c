import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.simulation.layout import runs_of
from bayeslife.simulation.simulate import run_tests
from bayeslife.simulation.truth import resolve_truth

WEIBULL, TRUTH, LAW = bl.Weibull(), {"shape": 2, "scale": 1}, stats.weibull_min(2)
REMOVALS = [2, 0, 1, 0, 0, 3]
SCHEMES = [
    bl.Complete(), bl.TypeI(0.9), bl.TypeII(7), bl.HybridI(7, 0.9), bl.HybridII(7, 0.9),
    bl.GeneralizedHybridI(5, 7, 0.8),
    bl.GeneralizedHybridII(7, 0.8, 1), bl.UnifiedHybrid(5, 7, 0.8, 1), bl.ProgressiveI([0.4, 0.7, 1], [2, 2]),
    bl.ProgressiveII(REMOVALS), bl.ProgressiveHybrid(REMOVALS, 0.8), bl.AdaptiveProgressive(REMOVALS, 0.5),
]  # fmt: skip


@pytest.mark.parametrize("scheme", SCHEMES, ids=lambda scheme: type(scheme).__name__)
def test_failures_balance_the_hazard_gathered_under_every_scheme(scheme):
    """Failures less cumulative hazard is a martingale, so its mean is 0 whatever rule ends the test."""
    tests = run_tests(
        *resolve_truth(WEIBULL, TRUTH), runs_of(WEIBULL, scheme, 12), 20_000, np.random.default_rng(1)
    )
    records = tests.records()[""]
    for until in (0.5, np.inf):
        failed, time = records.failed & (records.time <= until), np.minimum(records.time, until)
        assert abs(stats.ttest_1samp((failed - time**2).sum(axis=1), 0).statistic) < 4.5
        assert abs(stats.ttest_1samp((failed - 1.1 * time**2).sum(axis=1), 0).statistic) > 4.5
    for replication in range(100):
        data = tests.data(replication)
        assert (data.scheme, data.units) == (scheme, 12)
        assert np.repeat(data.time, data.count) == pytest.approx(np.sort(records.time[replication]))


def stepped(law, scales, change=1.0, location=0.0):
    return lambda t: law.cdf(
        (np.minimum(t, change) - location) / scales[0] + np.maximum(t - change, 0) / scales[1]
    )


@pytest.mark.parametrize(
    ("model", "truth", "cdf"),
    [
        (bl.InversePareto(), {"shape": 2}, lambda t: (t / (1 + t)) ** 2),
        (bl.Weibull(shape=2), {"mean_life": LAW.mean()}, LAW.cdf),
        (bl.StepStress(bl.Gamma(), [1]), {"shape": 0.4, "scale": [3, 1]}, stepped(stats.gamma(0.4), [3, 1])),
        (
            bl.StepStress(bl.LogNormal(), [1]),
            {"sigma": 0.5, "mu": [0, -1]},
            stepped(stats.lognorm(0.5), [1, np.exp(-1)]),
        ),
        (
            bl.StepStress(bl.LogLogistic(), [1], ordered=True),
            {"shape": 3, "scale[2]": 1, "ratio": 0.5},
            stepped(stats.fisk(3), [2, 1]),
        ),
        (
            bl.StepStress(bl.ShiftedExponential(), [1]),
            {"location": 0.3, "rate": [1, 4]},
            stepped(stats.expon(), [1, 0.25], location=0.3),
        ),
        (
            bl.StepStress(WEIBULL, [1], rule="khamis_higgins"),
            {"shape": 2, "rate": [0.8, 2.2]},
            lambda t: -np.expm1(-0.8 * np.minimum(t, 1) ** 2 - 2.2 * np.maximum(t**2 - 1, 0)),
        ),
        (
            bl.StepStress(WEIBULL, [1], levels=[2, 4], link=bl.InversePower(), use=1),
            {"shape": 2, "scale": 8, "slope": 2},
            stepped(LAW, [2, 0.5]),
        ),
    ],
)
def test_lives_follow_the_models_law(model, truth, cdf):
    data = bl.simulate(model, bl.Complete(), units=20_000, truth=truth, seed=1)
    assert stats.kstest(data.time, cdf).pvalue > 1e-4
    assert stats.kstest(data.time * 1.1, cdf).pvalue < 1e-4


@pytest.mark.parametrize(
    "truth",
    [
        {"rate": {1: [1, 2], 2: [3, 2]}},
        {"rate": [{"1": 1, "2": 3}, 2]},
        {"rate": np.array([[1, 3], [2, 2]])},
        {"rate": {1: np.array([1, 2]), 2: pd.Series([3, 2])}},
        {"rate[1, 1]": 1, "rate[1,2]": 3, "scale[2, 1]": 0.5, "mean_life[2, 2]": 0.5},
    ],
)
def test_causes_strike_in_proportion_to_their_rates(truth):
    data = bl.simulate(
        bl.CompetingRisks(bl.StepStress(bl.Exponential(), [0.2])),
        bl.Complete(),
        units=20_000,
        truth=truth,
        seed=1,
    )
    for step, share in ((data.time <= 0.2, 0.25), (data.time > 0.2, 0.5)):
        assert stats.binomtest(int((data.cause[step] == "1").sum()), int(step.sum()), share).pvalue > 1e-4


def test_groups_by_stress_and_by_side():
    model = bl.Accelerated(WEIBULL, link=bl.LogLinear(), use=0)
    schemes = {1: bl.Complete(), 2: bl.TypeII(10)}
    data = bl.simulate(model, schemes, units={1: 5000, 2: 30}, truth={**TRUTH, "slope": 0.5}, seed=1)
    assert [(group.scheme, group.units, group.stress[0]) for group in data.groups] == [
        (schemes[1], 5000, 1),
        (schemes[2], 30, 2),
    ]
    assert stats.kstest(data.groups[0].time * np.exp(0.5), LAW.cdf).pvalue > 1e-4
    pair = bl.simulate(
        bl.StressStrength(strength=WEIBULL, stress=bl.Exponential()),
        {"strength": bl.Complete(), "stress": bl.ProgressiveII(REMOVALS)},
        units={"strength": 5000, "stress": None},
        truth={"strength": TRUTH, "stress.rate": 3},
        seed=1,
    )
    assert pair["stress"].units == 12
    assert stats.kstest(pair["strength"].time, LAW.cdf).pvalue > 1e-4


def test_inspections_turn_failure_times_into_intervals():
    data = bl.simulate(WEIBULL, bl.TypeI(1.2), units=20_000, truth=TRUTH, inspections=[0.5, 1], seed=1)
    assert data.time.tolist() == [0.5, 1, 1.2, 1.2]
    assert data.last_seen[:3].tolist() == [0, 0.5, 1]
    assert stats.chisquare(data.count, 20_000 * np.diff(LAW.cdf([0, 0.5, 1, 1.2, np.inf]))).pvalue > 1e-4


@pytest.mark.parametrize(
    "scheme", [bl.TypeII(12), bl.HybridI(12, 0.9), bl.Complete(), bl.ProgressiveII("1*10")]
)
def test_inspected_tests_keep_the_likelihood_honest(scheme):
    """The score at the truth has mean 0, unless an interval's end depends on the failure within it."""
    groups = runs_of(bl.Exponential(), scheme, 20, inspections=[0.3, 0.6, 1.5])
    records = run_tests(
        *resolve_truth(bl.Exponential(), {"rate": 1}), groups, 40_000, np.random.default_rng(1)
    ).records()[""]
    width = records.time - records.last_seen
    score = np.where(
        np.isnan(width), records.failed - records.time, width / np.expm1(width) - records.last_seen
    )
    assert abs(stats.ttest_1samp(score.sum(axis=1), 0).statistic) < 4.5


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (WEIBULL, {"truth": {"scale": 1}}, "lacks shape"),
        (WEIBULL, {"truth": {"shape": 1}}, "lacks scale"),
        (WEIBULL, {"truth": {**TRUTH, "rate": 5}}, "Leave one of them out"),
        (WEIBULL, {"truth": {**TRUTH, "slope": 5}}, "Unknown variable"),
        (WEIBULL, {"truth": {"shape": 2, "scale": -1}}, "above 0"),
        (WEIBULL, {"truth": {"shape": 2, "scale": [1, 2]}}, "finite number"),
        (WEIBULL, {"truth": [2, 1]}, "must be a dict"),
        (WEIBULL, {"units": None}, "units="),
        (WEIBULL, {"units": {1: 3}}, "no dict"),
        (WEIBULL, {"inspections": [2, 1]}, "increasing"),
        (bl.StepStress(WEIBULL, [1]), {"truth": {"shape": 2, "scale": [1, 2, 3]}}, "needs 2 values"),
        (bl.Accelerated(WEIBULL, link=bl.LogLinear(), use=0), {}, "each stress"),
        (bl.CompetingRisks(WEIBULL), {}, "No cause"),
        (bl.ShiftedExponential(), {"truth": {"location": -9, "scale": 1}}, "not above 0"),
    ],
)
def test_bad_requests_are_refused(model, options, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        bl.simulate(model, bl.TypeI(1), **{"units": 10, "truth": TRUTH, "seed": 1, **options})
