"""Smoothed quantiles against exact ones, and against those of the draws themselves."""

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.importance.lattice import BATCHES, lattice_size, shifted_lattice, towards_the_ends
from bayeslife.importance.weights import Weights
from bayeslife.posterior.weighted import Weighted

SIZE = lattice_size(6000)[0]
ENDS = np.array([0.025, 0.05, 0.95, 0.975])


def repeated_lattices(repeats=40):
    """Weighted uniforms, with more in the tails, as the sampler draws them."""
    shifts = np.random.default_rng(1).random((1, repeats, BATCHES))
    (uniforms,), log_density = towards_the_ends(shifted_lattice(SIZE, shifts))
    return uniforms, Weights.from_logs(-log_density).normalised


def plain_and_smooth(quantile_function, support=(-np.inf, np.inf)):
    uniforms, weights = repeated_lattices()
    return (Weighted(quantile_function(uniforms), weights, *support, lattices) for lattices in (0, BATCHES))


def root_mean_square(errors):
    return np.sqrt(np.mean(np.square(errors), axis=0))


@pytest.mark.parametrize("exact", [stats.gamma(3), stats.beta(2, 5), stats.norm(), stats.weibull_max(2)])
def test_smoothing_cuts_the_error_and_reports_what_is_left(exact):
    plain, smooth = plain_and_smooth(exact.ppf, exact.support())
    before, after = (root_mean_square(own.quantile(ENDS) - exact.ppf(ENDS)) for own in (plain, smooth))
    assert np.mean(after / before) < 0.7
    assert (after < 1.2 * before).all()
    reported = root_mean_square(np.transpose([smooth.error(level, BATCHES) for level in ENDS]))
    assert (reported > 0.6 * after).all()
    assert (smooth.quantile([0.5]) == plain.quantile([0.5])).all()


@pytest.mark.parametrize("place", [0.01, 0.025, 0.04, 0.1])
@pytest.mark.parametrize(("gap", "bend"), [(3, 0), (0.1, 0), (0, 1), (0, 0.1), (0, -0.5)])
def test_a_gap_or_a_bend_near_the_quantile_is_not_smoothed_over(place, gap, bend):
    def exact(level):
        beyond = stats.norm.ppf(level) - stats.norm.ppf(place)
        return beyond + gap * (beyond > 0) + bend * np.maximum(beyond, 0)

    (plain, smooth), levels = plain_and_smooth(exact), np.array([0.02, 0.03, 0.05])
    before, after = (root_mean_square(own.quantile(levels) - exact(levels)) for own in (plain, smooth))
    assert (after < 1.5 * before).all()


def test_draws_with_ties_keep_their_own_quantiles():
    plain, smooth = plain_and_smooth(lambda level: np.round(400 + 30 * stats.norm.ppf(level)))
    assert (smooth.quantile(ENDS) == plain.quantile(ENDS)).all()


def test_quantiles_rise_with_the_level_and_follow_a_change_of_scale():
    post = bl.fit(bl.Weibull(), bl.datasets.load("bain").data, seed=1)
    levels, life = np.linspace(0.001, 0.999, 999), post.life_quantile(0.1)
    assert (np.diff(life.quantile(levels)) > 0).all()
    assert np.log(life).quantile(ENDS) == pytest.approx(np.log(life.quantile(ENDS)), abs=1e-5)
    assert (1 / life).quantile(1 - ENDS) == pytest.approx(1 / life.quantile(ENDS), rel=1e-5)


def test_points_moved_towards_the_ends_are_uniform_once_weighted():
    moved, log_density = towards_the_ends(shifted_lattice(10007, np.array([[0.3], [0.6]])))
    weights = np.exp(-log_density)
    assert np.mean(weights * moved[0] ** 3 * moved[1]) == pytest.approx(1 / 8, abs=1e-5)
    assert np.mean(moved[0] < 0.025) > 0.06
