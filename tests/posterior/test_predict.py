"""Predictions against the closed forms of the exponential, and against simulation of whole tests."""

from functools import cache

import numpy as np
import pytest
from scipy import integrate, stats

import bayeslife as bl

TIMES = [1, 2, 3, 5, 6, 7.5]
DATA = bl.TypeI(8).observe(TIMES, units=20)
TOTAL = DATA.count @ DATA.time
GROUPS = bl.LifeData.concat(
    bl.TypeI(10).observe([2, 5, 9], 10, stress=20), bl.TypeI(8).observe([1, 2, 2.5, 4, 6, 7], 9, stress=60)
)
LINKED = bl.Accelerated(bl.Weibull(), link=bl.LogLinear(), use=10)


@cache
def fitted(model, data):
    return bl.fit(model, data, seed=1)


def averaged(function, failures=6, total=TOTAL):
    """The mean of a function of an exponential rate, under its gamma posterior."""
    return integrate.quad(
        lambda r: function(r) * stats.gamma.pdf(r, failures, scale=1 / total), 0, 60 / total
    )[0]


def test_an_exponential_life_is_lomax_at_any_age():
    posterior, lomax = fitted(bl.Exponential(), DATA), stats.lomax(6, scale=TOTAL)
    for prediction in (bl.predict.life(posterior), bl.predict.remaining_life(posterior, 8)):
        assert prediction.median() == pytest.approx(lomax.median(), rel=2e-3)
        assert prediction.eti(0.9) == pytest.approx(lomax.interval(0.9), rel=2e-3)
        assert prediction.eti(0.9, "lower") == pytest.approx((lomax.ppf(0.1), np.inf), rel=2e-3)
        assert prediction.prob_above([-1, 0, 30]) == pytest.approx([1, 1, lomax.sf(30)], rel=2e-3)
        assert "median" in repr(prediction)
    plugged_in = stats.expon(scale=TOTAL / 6).interval(0.9)
    assert bl.predict.life(posterior).eti(0.9) != pytest.approx(plugged_in, rel=0.1)


def test_life_follows_steps_links_and_causes():
    causes = bl.datasets.load("two_causes_type_i")
    by_cause = fitted(
        bl.CompetingRisks(bl.StepStress(bl.Weibull(), causes.changes, ordered=True)), causes.data
    )
    for posterior, condition in [
        (by_cause, {}),
        (by_cause, {"step": 2, "cause": 1}),
        (fitted(LINKED, GROUPS), {}),
        (fitted(LINKED, GROUPS), {"stress": 40}),
    ]:
        tenth = bl.predict.life(posterior, **condition).quantile(0.1)
        assert posterior.reliability(tenth, **condition).mean() == pytest.approx(0.9)
        now, later = posterior.reliability([2, 5], **condition).draws
        remaining = bl.predict.remaining_life(posterior, 2, **condition)
        assert remaining.prob_above(3) == pytest.approx(later / now @ posterior.weights)


def test_a_survivor_of_linked_steps_stays_in_the_last_one():
    posterior = fitted(bl.StepStress(bl.Exponential(), [4], levels=[1, 2], link=bl.LogLinear(), use=0), DATA)
    remaining = bl.predict.remaining_life(posterior, 8, on_test=True)
    assert remaining.median() == pytest.approx(bl.predict.life(posterior, stress=2).median())
    assert bl.predict.failures(posterior, 3).mean() == pytest.approx(14 * remaining.prob_below(3))


@pytest.mark.parametrize("counts", [(14, 0), (9, 5), (300, 0), (300, 200)])
def test_failures_are_a_mixed_binomial(counts):
    ages = np.repeat([8, 9], counts)
    data = bl.LifeData.from_censored(TIMES, ages)
    total, units = data.count @ data.time, len(ages)
    prediction = bl.predict.failures(fitted(bl.Exponential(), data), 6, seed=1)
    cdf = [
        averaged(lambda r, k=k: stats.binom.cdf(k, units, -np.expm1(-6 * r)), total=total) for k in (0, 2, 6)
    ]
    assert prediction.prob_below([1, 3, 7]) == pytest.approx(cdf, abs=0.006 if units == 500 else 0.001)
    assert prediction.mean() == pytest.approx(units * (1 - (1 + 6 / total) ** -6), rel=2e-3)
    low, high = prediction.eti()
    assert (low % 1, high % 1, prediction.survivors) == (0, 0, units)
    assert prediction.prob_above(high) <= 0.025 < prediction.prob_above(high - 1)


def test_each_survivor_keeps_its_age_and_stress():
    posterior = fitted(LINKED, GROUPS)
    chances = [
        bl.predict.remaining_life(posterior, age, stress=s).prob_below(4) for age, s in ((10, 20), (8, 60))
    ]
    assert bl.predict.failures(posterior, 4).mean() == pytest.approx(np.dot([7, 3], chances))


def test_failures_by_cause_add_up_and_withdrawn_units_do_not_count():
    data = bl.ProgressiveI([4, 8], [5]).observe(TIMES, 20, cause=list("aabaab"))
    posterior = fitted(bl.CompetingRisks(bl.Exponential()), data)
    whole, first = bl.predict.failures(posterior, 5), bl.predict.failures(posterior, 5, cause="a")
    assert whole.survivors == 9
    assert first.mean() == pytest.approx(whole.mean() * 4 / 6, rel=5e-3)
    assert "5 units withdrawn" in whole._repr_html_()


@pytest.mark.parametrize(
    "scheme",
    [
        bl.Complete(),
        bl.TypeI(12),
        bl.TypeII(10),
        bl.HybridI(10, 14),
        bl.HybridII(10, 14),
        bl.UnifiedHybrid(8, 11, 12, 16),
        bl.ProgressiveI([10, 12], [3]),
        bl.ProgressiveII("0*6, 8, 0, 2, 0"),
        bl.ProgressiveHybrid("0*6, 8, 0, 2, 0", 25),
        bl.AdaptiveProgressive("0*6, 8, 0, 2, 0", 10),
    ],
    ids=lambda scheme: type(scheme).__name__,
)
def test_the_end_agrees_with_running_the_test_on(scheme):
    rng = np.random.default_rng(1)
    later = 8 + rng.standard_exponential((20_000, 14)) / rng.gamma(6, 1 / TOTAL, (20_000, 1))
    ends = scheme.run(np.hstack([np.tile(TIMES, (len(later), 1)), later]))[0].max(axis=1)
    prediction, times = (
        bl.predict.test_end(fitted(bl.Exponential(), DATA), scheme, seed=1),
        [11, 12, 14, 16, 25, 60],
    )
    assert prediction.prob_above(times) == pytest.approx([(ends > t).mean() for t in times], abs=0.015)
    assert prediction.median() == pytest.approx(np.median(ends), rel=0.03)


def test_an_end_at_the_stop_time_is_exactly_that():
    prediction = bl.predict.test_end(fitted(bl.Exponential(), DATA), bl.HybridI(10, 14.1))
    assert prediction.eti()[1] == 14.1


def test_the_end_of_one_group():
    posterior = fitted(LINKED, GROUPS)
    now, later = posterior.reliability([8, 11], stress=60).draws
    prediction = bl.predict.test_end(posterior, bl.TypeII(7), stress=60)
    assert prediction.prob_above(11) == pytest.approx((later / now) ** 3 @ posterior.weights)


def test_errors():
    posterior, predict = fitted(bl.Exponential(), DATA), bl.predict
    lost = fitted(bl.Exponential(), bl.LifeData.from_censored(TIMES, [4, 8]))
    sides = bl.fit(
        bl.StressStrength(strength=bl.Exponential(), stress=bl.Exponential()),
        {"strength": DATA, "stress": DATA},
    )
    for request, message in [
        (lambda: predict.life(DATA), "result of bl.fit"),
        (lambda: predict.life(sides), "no distribution of life"),
        (lambda: predict.life(posterior, stress=3), "needs a link"),
        (lambda: predict.life(posterior).eti(95), "0.95"),
        (lambda: predict.remaining_life(posterior, -1), "age"),
        (lambda: predict.failures(posterior, 0), "period"),
        (lambda: predict.failures(fitted(bl.Exponential(), bl.LifeData(TIMES)), 1), "no survivor"),
        (lambda: predict.test_end(posterior, bl.TypeII(5)), "already ended, at 6"),
        (lambda: predict.test_end(posterior, bl.ProgressiveII("5, 0*14")), "withdraws 5"),
        (lambda: predict.test_end(lost, bl.Complete()), "never comes"),
        (lambda: predict.test_end(fitted(LINKED, GROUPS), bl.TypeII(7)), "Give stress="),
    ]:
        with pytest.raises(bl.BayesLifeError, match=message):
            request()


@pytest.mark.parametrize("units", [20, 400])
def test_a_forecast_is_a_mixed_binomial_in_each_period(units):
    data = bl.TypeI(8).observe(TIMES, units=units)
    total, left = data.count @ data.time, units - 6
    forecast = bl.predict.forecast(fitted(bl.Exponential(), data), 5, 3, prob=0.9)
    lasting = (1 + np.array([0, 5, 10, 15]) / total) ** -6
    assert forecast.table["expected"].tolist() == pytest.approx(-left * np.diff(lasting), rel=3e-3)
    assert forecast.table["total_expected"].tolist() == pytest.approx(left * (1 - lasting[1:]), rel=3e-3)
    third = averaged(lambda r: stats.binom.cdf(2, left, np.exp(-10 * r) - np.exp(-15 * r)), total=total)
    assert forecast.within[2].prob_below(3) == pytest.approx(third, abs=0.002)
    high = forecast.table["total_high"][3]
    beyond = [
        averaged(lambda r, k=k: stats.binom.sf(k, left, -np.expm1(-15 * r)), total=total)
        for k in (high, high - 1)
    ]
    assert beyond[0] <= 0.05 < beyond[1]
    assert "10 to 15" in repr(forecast)


def test_forecasts_by_cause_and_by_group_add_up():
    tests = {
        name: bl.TypeI(8).observe(TIMES, units, cause=list("aabaab")) for name, units in (("A", 9), ("B", 30))
    }
    posterior = fitted(bl.Grouped(bl.CompetingRisks(bl.Weibull(shape=2))), bl.LifeData.concat(tests))
    whole = bl.predict.forecast(posterior, 3, 2).table["expected"]
    for option, parts in (("cause", "ab"), ("group", "AB")):
        each = [bl.predict.forecast(posterior, 3, 2, **{option: own}).table["expected"] for own in parts]
        assert sum(each).tolist() == pytest.approx(whole.tolist(), rel=1e-3)
    assert bl.predict.failures(posterior, 3, group="A").survivors == 3


def test_only_survivors_that_can_fail_do():
    model = bl.LimitedFailure(bl.Exponential(rate=0.1), fraction=0.4)
    posterior, susceptible = fitted(model, DATA), 0.4 * np.exp(-0.8)
    assert bl.predict.failures(posterior, 1e6).mean() == pytest.approx(14 * susceptible / (susceptible + 0.6))
    assert bl.predict.life(posterior).quantile([0.2, 0.5]).tolist() == pytest.approx([10 * np.log(2), np.inf])


def test_a_new_batch_is_less_certain_than_a_tested_one():
    posterior = fitted(bl.Batches(bl.LogNormal(mu=2, sigma=0.3), spread=0.4), bl.LifeData(TIMES, group="a"))
    new = bl.predict.life(posterior)
    assert new.eti(0.9) == pytest.approx(stats.lognorm(0.5, scale=np.exp(2)).interval(0.9), rel=0.02)
    assert "new batch" in new.name
    assert np.ptp(np.log(bl.predict.life(posterior, group="a").eti())) < np.ptp(np.log(new.eti()))


def test_a_prediction_says_when_it_is_extrapolated():
    posterior = fitted(LINKED, GROUPS)
    assert [note[:22] for note in bl.predict.life(posterior).notes] == [
        "Extrapolated in stress",
        "Extrapolated in time: ",
    ]
    assert bl.predict.life(posterior, stress=60).notes == []


def test_a_survivor_of_a_new_batch_is_likely_to_come_from_a_good_one():
    data = bl.LifeData([5, 9, 14, 20], group=list("aabb"))
    posterior = bl.fit(bl.Batches(bl.Exponential(scale=10), spread=1), data, seed=1)

    def lasting(time):
        return stats.norm.expect(lambda effect: np.exp(-time / 10 * np.exp(-effect)), lb=-9, ub=9)

    further = bl.predict.remaining_life(posterior, 20).prob_above(10)
    assert further == pytest.approx(lasting(30) / lasting(20), abs=0.015)
    assert further > lasting(10) + 0.2  # which is what an exponential with no memory would give
    with pytest.raises(bl.BayesLifeError, match="earlier age"):
        bl.predict.remaining_life(posterior, 1e5)
