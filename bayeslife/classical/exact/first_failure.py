"""The distributions of the two-parameter exponential, whose location is estimated by the first failure.

Exponential lives have no memory. From the first failure, at t after the location, the rest is a test with
a known location, one unit fewer and windows shorter by t. So its terms serve again, averaged over t. The
quadrature breaks wherever a term's distribution function has a kink or rises steeply.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import legendre

from bayeslife.arguments import Array
from bayeslife.classical.exact.mixture import LOG_NEGLIGIBLE, pooled_moments
from bayeslife.classical.exact.shapes import Point
from bayeslife.classical.exact.terms import Term

_ROOTS, _WEIGHTS = legendre.leggauss(8)
_STANDARD_SCORES = np.array([-7, -4.5, -2.5, -1, 0, 1, 2.5, 4.5, 7, 11, 17, 26])
_BATCH = 20


class _Outcome:
    """One term, jointly with t."""

    def __init__(self, term: Term, rate: float, units: int) -> None:
        self.term, self._rate, self._first_rate = term, rate, rate * units
        self.offset, self.failures = float(term.offset[0]), term.shape.failures + 1
        self.opening, self.shrinks = term.window(rate), float(term.length < math.inf)
        self.edges = self._edges(units)
        self.nodes, self.widths, _ = _quadrature(self.edges[None])
        self.log_mass = float(np.logaddexp.reduce(np.log(self.widths) + self.log_density(self.nodes)))

    def _edges(self, units: int) -> Array:
        """Panels that double in width, from the fastest possible decay of t's density to the slowest."""
        fastest = self._first_rate + self.term.shape.failures / self.term.length
        end = min(self.term.length, -LOG_NEGLIGIBLE / (self._rate * (units - self.offset)))
        doublings = np.arange(math.ceil(math.log2(max(end * fastest, 1))))
        return np.concatenate([[0], 2.0**doublings / fastest, [end]])

    def window(self, t: Array) -> Array:
        return np.maximum(self.opening - self.shrinks * t, self.opening * 1e-100)

    def tilt(self, t: Array) -> Array:
        return self._rate * self.window(t)

    def log_density(self, t: Array) -> Array:
        return math.log(self._first_rate) - self._first_rate * t + self.term.log_weights(self.tilt(t))

    def landmarks(self) -> Array:
        """Values of v between which the shape's distribution function is smooth and gentle."""
        mean, variance = self.term.shape.moments(self.term.tilt(self._rate))
        spread = mean + np.sqrt(variance) * _STANDARD_SCORES
        kinks = self.term.shape.kinks()
        return np.concatenate([kinks, spread[(spread > 0) & ((spread < kinks[-1]) | (not self.shrinks))]])


class FirstFailure:
    """The joint distribution of the MLEs of location and scale, given that the scale's is above 0."""

    def __init__(self, terms: list[Term], rate: float, units: int) -> None:
        outcomes = [_Outcome(term, rate, units) for term in terms]
        top = max(outcome.log_mass for outcome in outcomes)
        self.outcomes = [outcome for outcome in outcomes if outcome.log_mass > top + LOG_NEGLIGIBLE]
        total = sum(outcome.term.sign * math.exp(outcome.log_mass - top) for outcome in self.outcomes)
        self._log_total = top + math.log(total)

    def density(self, outcome: _Outcome, t: Array) -> Array:
        return np.asarray(outcome.term.sign * np.exp(outcome.log_density(t) - self._log_total))


class Combination:
    """That of a * (location's MLE - location) + b * (scale's MLE), with a from 0 and b of any sign."""

    def __init__(self, joint: FirstFailure, a: float, b: float) -> None:
        self._joint, self._a, self._b = joint, a, b

    def cdf(self, x: Array) -> Array:
        return self._sum(x, density=False)

    def pdf(self, x: Array) -> Array:
        return self._sum(x, density=True)

    def moments(self) -> tuple[float, float]:
        parts = []
        for outcome in self._joint.outcomes:
            t = outcome.nodes
            mean, variance = outcome.term.shape.moments(outcome.tilt(t))
            weight, unit = outcome.widths * self._joint.density(outcome, t), self._unit(outcome, t)
            parts.append((weight, self._a * t + unit * (outcome.offset + mean), unit**2 * variance))
        return pooled_moments(parts)

    def _sum(self, x: Array, *, density: bool) -> Array:
        result = np.zeros(len(x))
        for outcome in self._joint.outcomes:
            follows_t = self._b == 0 or isinstance(outcome.term.shape, Point)
            marks = np.zeros(1) if follows_t else outcome.landmarks()
            for start in range(0, len(x), _BATCH):
                batch = slice(start, start + _BATCH)
                if density and follows_t:
                    result[batch] += self._density_through_t(outcome, x[batch])
                else:
                    result[batch] += self._integral(outcome, x[batch], marks, density=density)
        return result

    def _unit(self, outcome: _Outcome, t: Array) -> Array:
        """Given t, the statistic is a * t + unit * (offset + v)."""
        return self._b * outcome.window(t) / outcome.failures

    def _crossings(self, outcome: _Outcome, x: Array, v: Array) -> tuple[Array, Array]:
        """The t at which the statistic is x, indexed [x, v], and its slope in t for each v."""
        per_window = self._b * (outcome.offset + v) / outcome.failures
        slope = self._a - outcome.shrinks * per_window
        rise = x[:, None] - outcome.opening * per_window
        return np.divide(rise, slope, out=np.full(rise.shape, -1.0), where=slope != 0), slope

    def _density_through_t(self, outcome: _Outcome, x: Array) -> Array:
        """The density of a statistic that t alone settles."""
        t, slope = (array[..., 0] for array in self._crossings(outcome, x, np.zeros(1)))
        result, inside = np.zeros(len(x)), (t >= 0) & (t < outcome.edges[-1])
        if inside.any():
            result[inside] = self._joint.density(outcome, t[inside]) / abs(slope)
        return result

    def _integral(self, outcome: _Outcome, x: Array, marks: Array, *, density: bool) -> Array:
        breaks = self._crossings(outcome, x, marks)[0].clip(0, outcome.edges[-1])
        t, widths, row = _quadrature(np.sort(np.hstack([np.tile(outcome.edges, (len(x), 1)), breaks])))
        given_t = self._given_t(outcome, x[row] - self._a * t, t, density=density)
        return np.bincount(row, widths * self._joint.density(outcome, t) * given_t, len(x))

    def _given_t(self, outcome: _Outcome, rest: Array, t: Array, *, density: bool) -> Array:
        if self._b == 0:
            return rest >= 0
        shape, unit = outcome.term.shape, self._unit(outcome, t)
        v = rest / unit - outcome.offset
        if density:
            return np.asarray(shape.pdf(outcome.tilt(t), v) / np.abs(unit))
        below = shape.cdf(outcome.tilt(t), v)
        return below if self._b > 0 else 1 - below


def _quadrature(edges: Array) -> tuple[Array, Array, Array]:
    """Gauss nodes and weights on the panels between each row's edges, and the row of each node."""
    half = np.diff(edges) / 2
    row, panel = np.nonzero(half)
    start, half = edges[row, panel, None], half[row, panel, None]
    return (start + half * (1 + _ROOTS)).ravel(), (half * _WEIGHTS).ravel(), row.repeat(len(_ROOTS))
