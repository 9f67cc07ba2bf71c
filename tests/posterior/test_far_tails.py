"""Answers that depend on a posterior's or a life's far tail."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayeslife as bl
from bayeslife import priors
from bayeslife.simulation.truth import resolve_truth
from bayeslife.targets.problem import Problem

FEW = bl.LifeData([20, 37, 46, 63, 80], failed=[1, 1, 1, 1, 0], count=[1, 1, 1, 2, 1700])


def test_an_hpd_interval_starts_where_there_is_mass():
    assert 150 < bl.fit(bl.Weibull(), FEW, seed=1)["scale"].hpd().low < 250


@pytest.mark.parametrize("prob", [0.5, 0.95, 0.99])
@pytest.mark.parametrize("shape", [2, priors.Range(1, 3)], ids=["exact", "estimated"])
@pytest.mark.filterwarnings("ignore:There is no failure")
def test_the_area_of_a_credible_set_over_decades(shape, prob):
    """Where the data say nothing, two lognormal scales have an ellipse in their logs."""
    sigmas = np.array([3, 0.3])
    model = bl.StepStress(
        bl.Weibull(shape=shape, scale=[priors.LogNormal(0, own) for own in sigmas]), [1e-30]
    )
    post = bl.fit(model, bl.LifeData([2e-30], False), seed=1)
    # The density in the scales themselves is highest at scores of -sigma, a distance d from the centre.
    d = np.hypot(*sigmas)
    radius = np.sqrt(stats.ncx2.ppf(prob, 2, d**2))
    chords = integrate.quad(lambda x: 2 * np.sqrt(radius**2 - x**2) * np.exp(d * (x - d)), -radius, radius)
    assert post.credible_set("scale[1]", "scale[2]", prob).area == pytest.approx(
        sigmas.prod() * chords[0], rel=0.04
    )


def test_the_failures_of_a_cause_level_off_however_long_the_period():
    times = [120, 250, 310, 400, 420, 450, 470, 480, 490, 495]
    data = bl.TypeI(500).observe(times, units=100, cause=list("aabababbbb"))
    post = bl.fit(bl.CompetingRisks(bl.Weibull(shape={"a": 1, "b": 5})), data, seed=1)
    for period in (1e3, 1e5, 1e6, 1e9):
        assert bl.predict.failures(post, period, cause="a").mean() == pytest.approx(2.44, abs=0.01)


def test_interval_failures_of_two_steep_causes():
    data = bl.LifeData([1000, 1000], last_seen=100, cause=["a", "b"])
    model, truth = (
        bl.CompetingRisks(bl.Weibull()),
        {"shape": {"a": 30, "b": 100}, "scale": {"a": 500, "b": 490}},
    )
    a, b = stats.weibull_min(30, scale=500), stats.weibull_min(100, scale=490)
    first = integrate.quad(lambda t: a.pdf(t) * b.sf(t), 100, 600, points=[450, 490])[0]
    found = Problem.of(model, data).pointwise(resolve_truth(model, truth)[1], "", slice(None))
    assert found[:, 0] == pytest.approx(np.log([first, 1 - first]), abs=2e-4)


def test_a_units_life_has_no_variance_where_every_cause_has_one_failure():
    data = bl.TypeI(800).observe([400, 600], units=16, cause=["a", "b"])
    life = bl.fit(bl.CompetingRisks(bl.Exponential()), data, seed=1).life_quantile(0.1)
    assert life.sd() == np.inf
    assert life.mean() == pytest.approx(-np.log(0.9) * 12_200, rel=0.05)


def test_a_distribution_of_the_users_own_is_not_taken_for_scipys_of_that_name():
    class Rayleigh(stats.rv_continuous):
        def _pdf(self, x):
            return x * np.exp(-(x**2) / 2)

        def _cdf(self, x):
            return -np.expm1(-(x**2) / 2)

        def _ppf(self, p):
            return np.sqrt(-2 * np.log1p(-p))

    data = bl.LifeData([1, 2, 4])
    own, built_in = (
        bl.fit(bl.Exponential(rate=prior), data, seed=1)
        for prior in (Rayleigh(a=0, name="expon")(), stats.rayleigh())
    )
    assert own.log_evidence == pytest.approx(built_in.log_evidence, abs=1e-3)
