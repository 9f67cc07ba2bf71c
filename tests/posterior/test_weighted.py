import numpy as np
import pytest
from scipy import optimize, stats

from bayeslife.posterior.weighted import Weighted
from bayeslife.targets.gamma_draws import log_gamma_quantile
from bayeslife.targets.time_on_test import PowerTime, at_shapes

EVEN = (np.arange(20_000) + 0.5) / 20_000


def reweighted(law, proposal, *bounds):
    x = proposal.ppf(EVEN)
    weights = law.pdf(x) / proposal.pdf(x)
    return Weighted(x, weights / weights.sum(), *bounds)


@pytest.mark.parametrize(
    ("law", "proposal"),
    [
        (stats.gamma(4), stats.expon(scale=5)),
        (stats.invgamma(2), stats.lognorm(2)),
        (stats.beta(9, 2), stats.uniform()),
    ],
)
@pytest.mark.parametrize("prob", [0.5, 0.95])
def test_weighted_intervals_match_the_exact_ones(law, proposal, prob):
    start = optimize.minimize_scalar(
        lambda a: law.ppf(a + prob) - law.ppf(a), bounds=(0, 1 - prob), options={"xatol": 1e-9}
    ).x
    exact, weighted = law.ppf([start, start + prob]), reweighted(law, proposal, *law.support())
    assert weighted.shortest(prob) == pytest.approx(exact, abs=0.01 * np.ptp(exact))
    assert weighted.quantile([0.025, 0.5]) == pytest.approx(law.ppf([0.025, 0.5]), rel=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_the_shortest_interval_reaches_a_bound_where_the_density_is_highest(seed):
    rng, weights = np.random.default_rng(seed), np.full(4000, 1 / 4000)
    assert Weighted(rng.exponential(size=4000), weights, 0).shortest(0.95)[0] == 0
    assert Weighted(rng.beta(2, 1, size=4000), weights, 0, 1).shortest(0.95)[1] == 1


@pytest.mark.parametrize("seed", range(10))
def test_but_not_one_where_it_vanishes_however_long_the_other_tail(seed):
    draws = 1 + np.random.default_rng(seed).lognormal(0, 2, size=8000)
    assert Weighted(draws, np.full(8000, 1 / 8000), 0).shortest(0.95)[0] > 0.9


def test_infinite_draws_give_infinite_quantiles_not_nan():
    weighted = Weighted(np.where(EVEN < 0.8, EVEN, np.inf), np.full(len(EVEN), 1 / len(EVEN)), 0)
    assert weighted.quantile([0.5, 0.9]) == pytest.approx([0.5, np.inf])
    assert weighted.shortest(0.95)[1] == np.inf


@pytest.mark.parametrize("shape", [0.01, 0.5, 1, 7.5, 9e3, 2e4, 1e9])
def test_gamma_draws_invert_the_distribution_function(shape):
    uniform = np.concatenate([EVEN[::50], [1e-5, 1 - 1e-5]])
    assert stats.loggamma(shape).cdf(log_gamma_quantile(shape, uniform)) == pytest.approx(uniform, abs=2e-6)


@pytest.mark.parametrize("spread", [0.01, 0.3, 3])
def test_interpolated_time_on_test_is_the_plain_sum(spread):
    rng = np.random.default_rng(0)
    time, shape = (
        rng.weibull(1.5, (60, 1)),
        np.exp(spread * rng.standard_t(4, 4000).clip(-1.5 / spread, 1.5 / spread)),
    )
    with np.errstate(divide="ignore"):
        steps = [PowerTime(np.ones((60, 1)), time, *ends, np.ones(1)) for ends in ((0, 0.7), (0.7, np.inf))]
    plain = [(np.clip(time, a, b) ** shape - a**shape).sum(axis=0) for a, b in ((0, 0.7), (0.7, np.inf))]
    assert at_shapes(steps, np.log(shape), 1e-6) == pytest.approx(np.log(plain), abs=1e-6)


@pytest.mark.parametrize(("centre", "spread"), [(0, 1), (5, 1), (-5, 1e-300), (1, 1e-14), (0, np.inf)])
def test_quantiles_sort_any_floats(centre, spread):
    values = centre + spread * np.random.default_rng(0).standard_normal(1024)
    levels = (np.arange(1024) + 0.5) / 1024
    assert (Weighted(values, np.full(1024, 1 / 1024)).quantile(levels) == np.sort(values)).all()


def test_rows_that_share_their_weights_give_what_each_gives_alone():
    rows = np.random.default_rng(1).gamma([[0.7], [2], [1], [1.5], [1], [5]], size=(6, 4000))
    weights = np.full(4000, 1 / 4000)
    alone = [Weighted(own, weights, 0).shortest(0.95).tolist() for own in rows]
    assert Weighted(rows, weights, 0).shortest(0.95).tolist() == alone
