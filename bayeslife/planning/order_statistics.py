"""The exact information and expected duration of a progressive Type-II test.

Let the withdrawn units go on ageing unseen. The failures that are seen are then some of the n ordinary order
statistics: with g units on test, that of rank i is among them with probability g / (n - i + 1). So every
scheme's figures are averages of the same n expectations, with weights from a short Markov chain. All terms
are positive, where the textbook formula alternates and loses its digits near 30 units.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.numerics.ops import HUGE, quietly
from bayeslife.planning.information import Information

_ROOTS, _ROOT_WEIGHTS = np.polynomial.legendre.leggauss(8)
_REACH = 60.0  # of the quadrature, in the log odds of failure
_UNSETTLED = 1e-4  # a mean that gains this much in the last panel is taken as infinite


class OrderStatistics:
    """What each rank among `units` lives contributes."""

    @quietly
    def __init__(self, information: Information, life: Distribution, on_test: Conditions, units: int) -> None:
        if life.cumulative_hazard(np.array(HUGE)) < _REACH:
            raise BayesLifeError(
                "Under this model some units never fail, so a test that waits for failures may never end. "
                "Choose a scheme that ends at a set time."
            )
        self._information, self._units = information, units
        log_odds, widths = _quadrature(life, units)
        hazards, rank = np.logaddexp(0, log_odds), np.arange(1, units + 1)[:, None]
        log_density = rank * log_odds - (units + 1) * hazards - special.betaln(rank, units + 1 - rank)
        weights = np.exp(log_density) * widths
        self._by_rank = np.tensordot(weights, information.of_failure(on_test, hazards[:, None]), 1)
        parts = weights * np.minimum(information.times(on_test, hazards), HUGE)
        self._mean_times = parts.sum(axis=1)
        self._no_mean = parts[:, -len(_ROOTS) :].sum(axis=1) > _UNSETTLED * np.abs(self._mean_times)

    def judge(self, removals: Array) -> tuple[Array, Array]:
        """The variance and the expected duration of each row of removals."""
        seen, last = _rank_probabilities(removals, self._units)
        variances = self._information.variance(np.tensordot(seen, self._by_rank, 1))
        endless = (last[:, self._no_mean] > 0).any(axis=1)
        return variances, np.where(endless, np.inf, last @ np.where(self._no_mean, 0, self._mean_times))


def _quadrature(life: Distribution, units: int) -> tuple[Array, Array]:
    """Gauss nodes and weights in the log odds of failure, with a break at each change of stress."""
    body = math.log(units) + 4
    panels = math.ceil(
        2 * body / min(0.5, 3 / math.sqrt(units))
    )  # a middle rank spreads over 2 / sqrt(units)
    tail = np.linspace(body, _REACH, 30)
    kinks = [np.log(np.expm1(life.cumulative_hazard(np.array(kink)))) for kink in life.kinks]
    edges = np.unique(
        np.hstack([-tail, np.linspace(-body, body, panels + 1), tail, *kinks]).clip(-_REACH, _REACH)
    )
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + _ROOTS)).ravel(), (half * _ROOT_WEIGHTS).ravel()


def _rank_probabilities(removals: Array, units: int) -> tuple[Array, Array]:
    """By (scheme, rank): the probability that this order statistic is seen, and that it ends the test."""
    schemes, failures = removals.shape
    on_test = (units - np.cumsum(removals + 1, axis=1) + removals + 1).T  # before each failure
    so_far = np.zeros((failures + 1, schemes))  # the probability of each number of failures seen
    so_far[0] = 1
    seen, last = np.zeros((2, units, schemes))
    for rank in range(units):
        fewest, most = max(0, rank - (units - failures)), min(rank + 1, failures)
        moving = so_far[fewest:most] * (on_test[fewest:most] / (units - rank))
        so_far[fewest:most] -= moving
        so_far[fewest + 1 : most + 1] += moving
        seen[rank], last[rank] = moving.sum(axis=0), moving[-1] * (most == failures)
    return seen.T, last.T
