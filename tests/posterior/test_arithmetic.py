"""Functions of quantities, against the exact distributions of gamma variables."""

import pickle

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl

A, B = bl.LifeData([3, 5, 8, 9, 15]), bl.LifeData([6, 9, 12, 20, 24, 31])
# The rates are Gamma(5, 40) and Gamma(6, 102), so their ratio is a multiple of F.
RATIO = stats.f(10, 12, scale=(5 / 40) / (6 / 102))
LEVELS = np.array([0.025, 0.5, 0.975])


def rate(data, seed=1):
    return bl.fit(bl.Exponential(), data, seed=seed)["rate"]


def assert_follows(quantity, distribution):
    errors = np.sqrt(LEVELS * (1 - LEVELS) / 6000)
    assert (np.abs(distribution.cdf(quantity.quantile(LEVELS)) - LEVELS) < 4 * errors).all()


def test_quantities_of_two_fits_are_independent_whatever_their_seeds():
    a, b = rate(A), rate(B)
    assert_follows(a / b, RATIO)
    assert a.prob_above(b) == pytest.approx(RATIO.sf(1), abs=0.01)
    assert a.prob_below(b) == pytest.approx(RATIO.cdf(1), abs=0.01)
    assert_follows(a / rate(A), stats.f(10, 10))


def test_quantities_of_one_fit_pair_draw_by_draw():
    post = bl.fit(bl.Exponential(), A, seed=1)
    assert (post["rate"] * post["scale"]).eti() == pytest.approx((1, 1))
    assert post.life_quantile(0.5).prob_above(post.life_quantile(0.49)) == pytest.approx(1)
    assert (pickle.loads(pickle.dumps(post["rate"])) - post["rate"]).eti() == (0, 0)


def test_a_function_of_two_fits_stays_paired_with_each():
    a, b = rate(A), rate(B)
    assert ((a + b) - b - a).eti() == pytest.approx((0, 0), abs=1e-12)


def test_numbers_and_numpy_functions():
    a = rate(A)
    assert_follows(np.log(40 * a), stats.loggamma(5))
    assert_follows(1 / a, stats.invgamma(5, scale=40))
    assert (a**2).mean() == pytest.approx(30 / 1600, rel=0.01)
    assert (2 - a).median() == pytest.approx(2 - a.median())


def test_a_moment_that_does_not_exist_is_infinite():
    assert (rate(A) / rate(bl.LifeData([4.0]))).mean() == np.inf
    assert (rate(A) / rate(B)).mean() == pytest.approx(RATIO.mean(), rel=0.02)


@pytest.mark.parametrize("model", [bl.Exponential(), bl.Weibull(), bl.LogNormal()])
def test_the_draws_of_two_fits_with_one_seed_are_not_correlated(model):
    a, b = (bl.fit(model, data, seed=1).life_quantile(0.1) for data in (A, B))
    size = min(len(a.draws), len(b.draws))
    assert abs(stats.spearmanr(a.draws[:size], b.draws[:size]).statistic) < 4.5 / np.sqrt(size)


def test_reliability_from_an_age_and_the_probability_of_failure():
    post = bl.fit(bl.Weibull(), A, seed=1)
    shape, scale = post["shape"].draws, post["scale"].draws
    gathered = (7 / scale) ** shape - (4 / scale) ** shape
    assert post.reliability(3, age=4).draws == pytest.approx(np.exp(-gathered))
    assert post.failure_probability(3, age=4).draws == pytest.approx(-np.expm1(-gathered))
    assert post.failure_probability(1e-9).draws == pytest.approx(
        -np.expm1(-((1e-9 / scale) ** shape)), rel=1e-9, abs=0
    )


def test_what_has_no_meaning_is_an_error():
    with pytest.raises(bl.BayesLifeError, match="prob_above"):
        _ = rate(A) > rate(B)
    with pytest.raises(bl.BayesLifeError, match="NaN"):
        np.log(rate(A) - rate(B))
