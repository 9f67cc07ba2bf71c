"""Each interval method against a case with a known answer, and the estimates it must decline."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import bayeslife as bl
from bayeslife.classical.batch import estimates
from bayeslife.lifetimes.questions import variable
from bayeslife.simulation.layout import runs_of
from bayeslife.simulation.simulate import run_tests
from bayeslife.simulation.truth import resolve_truth

TIMES = np.array([0.4, 0.9, 1.3, 1.7, 2.2, 2.6, 3.1, 3.9])
TYPE_II = bl.mle(bl.Exponential(), bl.TypeII(failures=8).observe(TIMES, units=12))
SCALE = (TIMES.sum() + 4 * 3.9) / 8
PIVOT = stats.gamma(8, scale=1 / 8)  # of the MLE over the true scale
BAIN = bl.mle(bl.ShiftedExponential(), bl.datasets.load("bain").data)
CUT = stats.chi2.ppf(0.95, 1) / 2


def test_an_interval_is_a_pair():
    interval = BAIN["scale"].interval("exact")
    low, high = interval
    assert interval == (low, high) == (interval[0], interval[-1]) == (interval.low, interval.high)
    assert np.array(interval).tolist() == [low, high]
    assert pickle.loads(pickle.dumps(interval)).notes == interval.notes != ()


def test_wald_limits():
    z, scale = stats.norm.ppf([0.025, 0.975]), TYPE_II["scale"]
    assert scale.interval("wald") == pytest.approx(SCALE * (1 + z / np.sqrt(8)))
    assert scale.interval("wald_log") == pytest.approx(SCALE * np.exp(z / np.sqrt(8)))
    assert scale.interval("wald", 0.999).low == 0
    early = TYPE_II.reliability(1e-3)
    assert early.interval("wald", 0.999).high == 1
    assert early.interval("wald_log", 0.999).high < 1


def test_exact_limits_carry_over_to_functions_of_the_scale():
    ends = SCALE / PIVOT.ppf([0.975, 0.025])
    expected = [
        (TYPE_II["mean_life"], ends),
        (TYPE_II["rate"], 1 / ends[::-1]),
        (TYPE_II.hazard(1), 1 / ends[::-1]),
        (TYPE_II.reliability(2), np.exp(-2 / ends)),
        (TYPE_II.life_quantile(0.1), -np.log(0.9) * ends),
    ]
    for estimate, wanted in expected:
        assert estimate.interval("exact") == pytest.approx(wanted)
        assert estimate.interval("gamma") == pytest.approx(wanted)
    shifted = bl.mle(bl.ShiftedExponential(location=10), bl.TypeII(failures=8).observe(TIMES + 10, units=12))
    assert shifted["mean_life"].interval("exact") == pytest.approx(ends + 10)
    assert shifted.reliability(12).interval("exact") == pytest.approx(np.exp(-2 / ends))


def test_an_exact_interval_has_the_notes_of_the_distribution_and_of_its_limits():
    scale = bl.mle(bl.Exponential(), bl.TypeI(stop=10).observe([6], units=5))["scale"]
    interval = scale.interval("exact")
    assert interval.high == np.inf
    assert "conditional on" in interval.notes[0]
    assert "infinite" in interval.notes[1]
    assert scale.bias == scale.exact_law.bias


@pytest.mark.parametrize("method", ["exact", "gamma", "wald", "wald_log", "profile", "percentile", "bca"])
def test_a_bound_is_one_end_of_a_narrower_interval(method):
    for estimate, top in ((TYPE_II["scale"], np.inf), (TYPE_II["rate"], np.inf), (TYPE_II.reliability(2), 1)):
        low, high = estimate.interval(method, 0.8, seed=1)
        assert estimate.interval(method, 0.9, side="lower", seed=1) == pytest.approx((low, top), rel=2e-3)
        assert estimate.interval(method, 0.9, side="upper", seed=1) == pytest.approx((0, high), rel=2e-3)


@pytest.mark.parametrize(
    ("model", "data", "reason"),
    [
        (bl.Weibull(), TYPE_II.data, "exponential lives"),
        (bl.Exponential(), bl.LifeData(TIMES), "do not name"),
        (bl.Exponential(), bl.LifeData(TIMES, last_seen=TIMES / 2), "inspected"),
        (bl.StepStress(bl.Exponential(), [2], ordered=True), TYPE_II.data, "unrestricted"),
        (bl.StepStress(bl.Exponential(scale=[None, 2]), [2]), TYPE_II.data, "every scale is unknown"),
        (bl.StepStress(bl.Exponential(), [2]), TYPE_II.data, "step="),
    ],
)
def test_no_exact_distribution_is_rejected_with_the_alternatives(model, data, reason):
    with pytest.raises(bl.BayesLifeError, match=f'{reason}.*"profile"'):
        bl.mle(model, data).life_quantile(0.1).interval("exact")


def test_profile_limits_of_a_weibull_quantile_fall_by_the_cut():
    fit = bl.mle(bl.Weibull(), bl.LifeData(TIMES))

    def best(b10):
        def loss(shape):
            return -stats.weibull_min.logpdf(TIMES, shape, scale=b10 / (-np.log(0.9)) ** (1 / shape)).sum()

        return -optimize.minimize_scalar(loss, bounds=(0.2, 10)).fun

    low, high = fit.life_quantile(0.1).interval("profile")
    assert [best(low), best(high)] == pytest.approx([fit.log_likelihood - CUT] * 2, abs=1e-3)
    assert fit.reliability(low).interval("profile").low == pytest.approx(0.9, abs=1e-4)


def test_profile_limits_keep_the_order_restriction():
    data = bl.LifeData([0.1, 0.2, 0.4, 0.5, 0.8, 1.5, 2.5, 4])

    def fit(**known):
        return bl.mle(
            bl.StepStress(
                bl.Exponential(scale=known.get("scale")), [1], ordered=True, ratio=known.get("ratio")
            ),
            data,
        )

    free = fit()
    ratio, last = (free[label].interval("profile") for label in ("ratio[1]", "scale[2]"))
    heights = [fit(ratio=ratio.low), fit(scale=last.low), fit(scale=last.high)]
    assert [own.log_likelihood for own in heights] == pytest.approx([free.log_likelihood - CUT] * 3, abs=1e-3)
    assert ratio.high == 1
    assert "order restriction" in last.notes[0]
    with pytest.raises(bl.BayesLifeError, match=r"pooled.*profile"):
        free["scale[2]"].interval("wald")


def test_a_profile_that_levels_off_has_an_open_end():
    fit = bl.mle(bl.LogLogistic(), bl.LifeData([1, 2, 3, 9]))
    assert fit["shape"].interval("profile").low < 1  # where there is no mean
    interval = fit["mean_life"].interval("profile")
    assert interval.high == np.inf
    assert "does not fall far enough" in interval.notes[0]


def test_bootstrap_limits_approach_those_of_the_gamma_pivot():
    def interval(method):
        return TYPE_II["scale"].interval(method, 0.9, seed=1, replications=40_000)

    # The limits' Monte Carlo errors are below 1%. BCa is all but exact here, and the percentiles are not.
    exact = SCALE / PIVOT.ppf([0.95, 0.05])
    assert interval("percentile") == pytest.approx(SCALE * PIVOT.ppf([0.05, 0.95]), rel=0.02)
    assert interval("bca") == pytest.approx(exact, rel=0.03)
    assert interval("percentile") != pytest.approx(exact, rel=0.1)


def test_resamples_with_no_estimate_are_counted():
    scale = bl.mle(bl.Exponential(), bl.TypeI(stop=1).observe([0.5], units=10))["scale"]
    interval, chance = scale.interval("percentile", seed=1, replications=4000), np.exp(-10 / 9.5)
    assert interval.without_estimate == pytest.approx(4000 * chance, abs=4 * np.sqrt(1000))
    assert f"{interval.without_estimate:,} of 4,000" in interval.notes[0]
    with pytest.raises(bl.BayesLifeError, match="resamples have an MLE"):
        scale.interval("bca", seed=1, replications=20)


def test_a_location_has_no_wald_interval_but_others_that_agree():
    data = bl.simulate(
        bl.ShiftedExponential(), bl.Complete(), units=200, truth={"location": 5, "scale": 2}, seed=1
    )
    fit = bl.mle(bl.ShiftedExponential(), data)
    for estimate, methods in (
        (fit["location"], ["profile", "bca"]),
        (fit.life_quantile(0.002), ["percentile"]),
    ):
        exact = estimate.interval("exact")
        assert estimate.se == estimate.exact_law.se
        for method in methods:
            assert estimate.interval(method, seed=1) == pytest.approx(exact, abs=0.1 * np.ptp(exact))
        with pytest.raises(bl.BayesLifeError, match="no Wald interval"):
            estimate.interval("wald")
    assert fit["mean_life"].se == pytest.approx(fit["scale"].se)


def test_reliability_before_the_first_failure_is_not_certain():
    assert np.isnan(BAIN.reliability(2).se)
    assert BAIN.reliability(2).interval("percentile", seed=1).low < 0.995


def test_a_reliability_lost_to_rounding_gets_no_error():
    data = {"strength": bl.LifeData([100, 101, 103]), "stress": bl.LifeData([1, 1.1, 1.3])}
    holding = bl.mle(bl.StressStrength(strength=bl.LogNormal(), stress=bl.LogNormal()), data)["reliability"]
    assert holding.value == 1
    assert np.isnan(holding.se)


def test_summary_says_why_a_limit_is_missing():
    table = BAIN.summary(method="wald")
    assert tuple(table.loc["scale", ["low", "high"]]) == BAIN["scale"].interval("wald")
    assert table["low"].isna().tolist() == [label == "location" for label in table.index]
    assert any("no Wald interval" in note for note in table.attrs["notes"])


@pytest.mark.parametrize(
    "options", [{"method": "Wald"}, {"prob": 95}, {"side": "left"}, {"replications": 5}, {"seed": "x"}]
)
def test_bad_options_are_rejected(options):
    for ask in (TYPE_II["scale"].interval, TYPE_II.summary):
        with pytest.raises(bl.BayesLifeError, match=next(iter(options))):
            ask(**{"method": "bca"} | options)


def _simulated(model, scheme, units, truth, replications, inspections=None):
    structure, state = resolve_truth(model, truth)
    groups = runs_of(model, scheme, units, inspections)
    return structure, run_tests(structure, state, groups, replications, np.random.default_rng(1))


@pytest.mark.parametrize(
    ("family", "methods"),
    [(bl.Exponential(), ["wald", "exact", "profile"]), (bl.Weibull(shape=1), ["wald_log"])],
)
def test_a_batch_agrees_with_its_tests_one_by_one(family, methods):
    model, labels = bl.StepStress(family, [1]), ["scale[1]", "rate[2]"]
    structure, tests = _simulated(model, bl.TypeII(failures=6), 8, {"scale": [3, 1]}, 20)
    found = estimates(
        structure,
        tests,
        [variable(structure, label) for label in labels],
        methods,
        0.9,
        np.random.default_rng(1),
    )
    empty = np.array([not 0 < (tests.data(i).time <= 1).sum() < 6 for i in range(20)])
    assert empty.any()
    assert (np.isnan(found.value) == empty[:, None, None]).all()
    for index in np.flatnonzero(~empty)[:4]:
        estimate = bl.mle(model, tests.data(index))["rate[2]"]
        expected = [[estimate.value, *estimate.interval(method, 0.9)] for method in methods]
        assert pytest.approx(np.array(expected), rel=1e-4) == np.array(found)[:, index, 1].T


@pytest.mark.parametrize("family", [bl.Weibull(), bl.LogLogistic(), bl.Gamma()])
def test_an_estimate_is_found_exactly_where_one_exists(family):
    # Two inspections fix two parameters if, and only if, all three outcomes occur.
    structure, tests = _simulated(family, bl.TypeI(stop=2), 6, {"shape": 2, "scale": 1.2}, 300, [1, 2])
    value = estimates(
        structure, tests, [variable(structure, "shape")], ["wald"], 0.9, np.random.default_rng(1)
    ).value[:, 0, 0]
    records = tests.records()[""]
    outcome = np.where(records.failed, records.time, 0)
    exists = np.all([(outcome == kind).any(axis=1) for kind in range(3)], axis=0)
    assert 0.2 < exists.mean() < 0.9
    assert (np.isfinite(value) == exists).all()


@pytest.mark.slow
def test_coverage_of_a_weibull_shape():
    structure, tests = _simulated(bl.Weibull(), bl.TypeII(failures=15), 25, {"shape": 2, "scale": 1}, 150)
    methods = ["wald_log", "profile", "bca"]
    found = estimates(
        structure,
        tests,
        [variable(structure, "shape")],
        methods,
        0.8,
        np.random.default_rng(1),
        resamples=400,
    )
    covered = ((found.low < 2) & (found.high > 2)).mean(axis=0)[0]
    assert covered == pytest.approx([0.8] * 3, abs=3.5 * np.sqrt(0.16 / 150))


def test_a_known_last_step_limits_an_ordered_profile():
    data = bl.datasets.load("xiong_stop_8").data
    found = bl.mle(bl.StepStress(bl.Exponential(rate=0.06), [5], ordered=True), data)
    free = bl.mle(bl.StepStress(bl.Exponential(), [5]), data)["rate[1]"].interval("profile")
    assert found["rate[1]"].interval("profile") == pytest.approx((free[0], 0.06), rel=1e-3)
    pooled = bl.mle(bl.StepStress(bl.Exponential(rate=0.03), [5], ordered=True), data)
    assert pooled["scale[2]"].interval("profile") == pytest.approx((1 / 0.03, 1 / 0.03), rel=1e-3)
    assert pooled.reliability(3, step=1).interval("profile")[0] == pytest.approx(np.exp(-0.09), rel=1e-3)
