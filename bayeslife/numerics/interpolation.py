"""A polynomial that stands in for a costly log density near its mode.

The log likelihood of many rows is nearly quadratic over the bulk of the posterior, and a polynomial of low
degree follows the rest. So it is computed at a hundred points or so, and not at thousands. The polynomial is
used only if it is right at further points that it was not fitted to, and only within the ball that they fill.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.numerics.modes import Mode
from bayeslife.numerics.ops import quietly

# From points by (axis, point) to values by (term, point). The first term is the log density.
Function = Callable[[Array], Array]

TOLERANCE = 1e-4  # at the mode; a probability's Monte Carlo error is ten times that
_LOOSEST = 0.05  # the tolerance grows as the density falls, but not beyond this
_DEGREES = (4, 6, 8)
_NODES_PER_COEFFICIENT = 2
_LEAST_CHECKS = 16
_GAIN = 300.0  # two more degrees seldom cut the error by more than this factor
_AT_ONCE = 2048  # points, so that their monomials stay in the cache


class Interpolant(NamedTuple):
    """`function`, by a polynomial within the unit ball around `centre` and exactly outside it."""

    function: Function
    centre: Array
    to_ball: Array
    degree: int
    coefficients: Array  # by (term, monomial)

    def __call__(self, points: Array) -> Array:
        scores = self.to_ball @ (points - self.centre)
        outside = ~((scores**2).sum(axis=0) <= 1)
        scores[:, outside] = 0
        parts = np.array_split(scores, 1 + scores.shape[1] // _AT_ONCE, axis=1)
        values = np.concatenate([self.coefficients @ _monomials(own, self.degree) for own in parts], axis=1)
        if outside.any():
            values[:, outside] = self.function(points[:, outside])
        return values


def coefficient_count(axes: int, degree: int = _DEGREES[0]) -> int:
    return math.comb(axes + degree, degree)


@quietly
def interpolant(
    function: Function, mode: Mode, radius: float, most_coefficients: float
) -> Interpolant | None:
    """One that holds within `radius` standard deviations of the mode, or None if none is found."""
    axes, factor = len(mode.point), radius * mode.factor
    degrees = [own for own in _DEGREES if coefficient_count(axes, own) <= most_coefficients]
    known: list[Array] = []
    for degree in degrees:
        fitted = _NODES_PER_COEFFICIENT * coefficient_count(axes, degree)
        nodes = _nodes(axes, fitted + _LEAST_CHECKS + fitted // 8)
        known.append(function(mode.point + factor @ nodes[:, sum(own.shape[1] for own in known) :]))
        values = np.concatenate(known, axis=1)
        if not np.isfinite(values).all():
            return None
        allowed = np.minimum(TOLERANCE * np.exp((values[0].max() - values[0]) / 3), _LOOSEST)
        # Both are in units of the error allowed at each node. The first node is the mode.
        design, rises = _monomials(nodes, degree) / allowed, (values - values[:, :1]) / allowed
        coefficients = np.linalg.lstsq(design[:, :fitted].T, rises[:, :fitted].T)[0].T
        error = np.abs(coefficients @ design - rises).max()
        if error <= 1:
            coefficients[:, 0] += values[:, 0]
            return Interpolant(function, mode.point, np.linalg.inv(factor), degree, coefficients)
        if error > _GAIN ** ((degrees[-1] - degree) / 2):
            return None
    return None


def _nodes(axes: int, count: int) -> Array:
    """The first so many of a fixed sequence of points, from the centre of the unit ball to its surface."""
    directions = np.random.default_rng(0).normal(size=(count, axes)).T
    golden = (math.sqrt(5) - 1) / 2
    radii = np.sin(np.pi / 2 * (golden * np.arange(count) % 1))
    return np.asarray(directions * radii / np.linalg.norm(directions, axis=0))


def _monomials(scores: Array, degree: int) -> Array:
    """Every product of at most `degree` coordinates, by (monomial, point). The first is 1."""
    recipe = _recipe(len(scores), degree)
    monomials = np.empty((1 + len(recipe), scores.shape[1]))
    monomials[0] = 1
    for row, (earlier, axis) in enumerate(recipe, 1):
        np.multiply(monomials[earlier], scores[axis], out=monomials[row])
    return monomials


@cache
def _recipe(axes: int, degree: int) -> list[tuple[int, int]]:
    """Each monomial after the first, as an earlier one times one coordinate."""
    products = [own for size in range(degree + 1) for own in combinations_with_replacement(range(axes), size)]
    place = {own: index for index, own in enumerate(products)}
    return [(place[own[:-1]], own[-1]) for own in products[1:]]
