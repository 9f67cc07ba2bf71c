"""The joint density of two quantities, estimated from weighted draws.

Each quantity is first stretched so that its tails are light, while a bound stays at a finite place. An order
restriction between the two becomes such a bound, on their gap. The draws are smoothed on a grid, with the
kernel cut at the bounds, and the smoothing's bias is divided out (Jones, Linton and Nielsen, 1995).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.lifetimes.labels import Label
from bayeslife.lifetimes.parameters import Ratio, Shape, Threshold
from bayeslife.lifetimes.structure import Structure
from bayeslife.posterior.quantity import Quantity

_GRID, _MESH = 128, 500
_REACH = 9.0  # of the grid, in standard deviations
_BANDWIDTH = 0.7  # in standard deviations, times the effective sample size to the power below
_BANDWIDTH_POWER = -1 / 8
_MARGIN = 0.02  # the probability next to a bound that is not stretched further


class _Stretch(NamedTuple):
    """A map that is logarithmic towards each of two poles, which lie just beyond the bounds."""

    lower: float
    upper: float
    poles: tuple[float, float]
    median: float
    spread: float

    @classmethod
    def of(cls, values: Array, weights: Array, lower: float, upper: float) -> _Stretch:
        order = values.argsort()
        low, median, high = np.interp([_MARGIN, 0.5, 1 - _MARGIN], weights[order].cumsum(), values[order])
        if lower == -math.inf and upper == math.inf and values.min() > 0:
            lower = 0.0  # a derived quantity comes without its range
        least = 1e-300, 1e-12 * abs(upper)
        poles = lower - max(low - lower, least[0], 1e-12 * abs(lower)), upper + max(upper - high, *least)
        return cls(lower, upper, poles, median, (high - low) / 2)

    def forward(self, values: Array) -> tuple[Array, Array]:
        """The stretched values, and the log of the map's derivative."""
        gaps = [
            (sign, sign * (values - pole))
            for sign, pole in zip((1, -1), self.poles, strict=True)
            if math.isfinite(pole)
        ]
        if not gaps:
            offset = values - self.median
            return np.arcsinh(offset / self.spread), -np.log(np.hypot(offset, self.spread))
        return np.asarray(sum(s * np.log(gap) for s, gap in gaps)), np.log(sum(1 / gap for _, gap in gaps))

    def backward(self, stretched: Array) -> Array:
        low, high = self.poles
        if math.isfinite(high - low):
            values = low + (high - low) * special.expit(stretched)
        elif math.isfinite(low) or math.isfinite(high):
            values = low + np.exp(stretched) if math.isfinite(low) else high - np.exp(-stretched)
        else:
            values = self.median + self.spread * np.sinh(stretched)
        return np.asarray(values.clip(self.lower, self.upper))

    @property
    def edges(self) -> Array:
        bounds = np.array([self.lower, self.upper])
        return np.where(np.isfinite(bounds), self.forward(bounds)[0], bounds)


class _Gap(NamedTuple):
    """Two ordered variables as the shortening of life between them, and the later one."""

    signs: tuple[int, int]  # -1 for a rate
    earlier: int
    logged: bool
    limits: tuple[float, float]

    def forward(self, pair: Array) -> tuple[Array, Array | float]:
        first, later = pair[self.earlier], pair[1 - self.earlier]
        if not self.logged:
            return np.array([first - later, later]), 0.0
        return np.array([self.signs[0] * np.log(first) - self.signs[1] * np.log(later), later]), -np.log(
            first
        )

    def backward(self, gap: Array, later: Array) -> Array:
        first = np.exp(self.signs[0] * (gap + self.signs[1] * np.log(later))) if self.logged else gap + later
        return np.array([later, first] if self.earlier else [first, later])


def _gap(structure: Structure, labels: tuple[Label | None, Label | None]) -> _Gap | None:
    if labels[0] is None or labels[1] is None or not structure.covariates.ordered:
        return None
    first, later = sorted((labels[0], labels[1]), key=lambda label: label.entry("step") or 0)
    steps, where = (first.entry("step"), later.entry("step")), structure.variables[first].where
    if not all(steps) or steps[0] == steps[1] or where != structure.variables[later].where:
        return None
    own = [parameter for parameter in structure.parameters.values() if parameter.where.cause == where.cause]
    ratios = [
        parameter
        for parameter in own
        if isinstance(parameter, Ratio) and parameter.where in (where, where._replace(group=None))
    ]
    has_shape, names = any(isinstance(parameter, Shape) for parameter in own), {first.name, later.name}
    shifted = "mean_life" in names and any(isinstance(parameter, Threshold) for parameter in own)
    if not ratios or (len(names) > 1 and (has_shape or shifted)):
        return None
    limits = 0.0, math.inf
    if not shifted and (not has_shape or ratios[0].of_hazards == (first.name == "rate")):
        # The gap is then minus the log of the ratios' product, whose priors may bound it further.
        lowest, highest = np.log([ratio.support for ratio in ratios[steps[0] - 1 : steps[1] - 1]]).sum(0)
        limits = -highest, -lowest
    signs = -1 if first.name == "rate" else 1, -1 if later.name == "rate" else 1
    return _Gap(signs, labels.index(first), not shifted and first.name != "mu", limits)


def _trend(a: Array, b: Array, weights: Array) -> Callable[[Array], Array]:
    """The regression of b on a: a cubic, which straightens out in the tails."""
    mean = a @ weights
    sd = np.sqrt((a - mean) ** 2 @ weights)

    def terms(values: Array) -> Array:
        score = (values - mean) / sd
        near = score.clip(-3, 3)
        return np.stack(
            [score, near * (2 * score - near), near**2 * (3 * score - 2 * near), 0 * score + 1], -1
        )

    weighted = terms(a).T * weights
    coefficients = np.linalg.lstsq(weighted @ terms(a), weighted @ b)[0]
    return lambda values: terms(values) @ coefficients


class EstimatedDensity:
    """A pair is stretched to (a, b). The grid's axes are a, and what a curve in a leaves unexplained of b."""

    def __init__(
        self,
        x: Quantity,
        y: Quantity,
        labels: tuple[Label | None, Label | None],
        pair: Array,
        weights: Array,
        ess: float,
    ) -> None:
        self._bounds = np.array([x.origin.support, y.origin.support], float)
        self._gap = _gap(x.origin.sources[0].problem.structure, labels)
        self.weights = weights
        values = self._gap.forward(pair)[0] if self._gap else pair
        usable = np.isfinite(values).all(axis=0)
        weights = self.weights[usable] / self.weights[usable].sum()
        bounds = [self._gap.limits, self._bounds[1 - self._gap.earlier]] if self._gap else self._bounds
        self._stretches = [
            _Stretch.of(own, weights, *ends) for own, ends in zip(values[:, usable], bounds, strict=True)
        ]
        a, b, log_jacobian = self._stretched(pair[:, usable])
        self._place_grid(a, b, weights, ess)
        self.heights = np.full(len(usable), -np.inf)
        self.heights[usable] = self._smooth(a, b, self.weights[usable]) + log_jacobian

    def _stretched(self, pair: Array) -> tuple[Array, Array, Array]:
        """a, b and the log Jacobian, which is -inf beyond a bound."""
        inside = ((pair >= self._bounds[:, :1]) & (pair <= self._bounds[:, 1:])).all(axis=0)
        values, log_jacobian = self._gap.forward(pair) if self._gap else (pair, 0.0)
        if self._gap:
            inside &= (values[0] >= self._gap.limits[0] - 1e-12) & (values[0] <= self._gap.limits[1] + 1e-12)
        (a, log_da), (b, log_db) = (s.forward(own) for s, own in zip(self._stretches, values, strict=True))
        return a, b, np.where(inside, log_jacobian + log_da + log_db, -np.inf)

    def _place_grid(self, a: Array, b: Array, weights: Array, ess: float) -> None:
        self._trend = _trend(a, b, weights)
        self._axes, self._widths = [], []
        for own in (a, b - self._trend(a)):
            mean = own @ weights
            sd = np.sqrt((own - mean) ** 2 @ weights)
            width = _BANDWIDTH * ess**_BANDWIDTH_POWER * sd
            ends = np.clip([own.min() - width, own.max() + width], mean - _REACH * sd, mean + _REACH * sd)
            self._axes.append(np.linspace(ends[0], ends[1], _GRID))
            self._widths.append(width)

    def _corners(self, a: Array, b: Array) -> tuple[Array, Array]:
        """The four nodes round each point, as flat indices, and their fractions of it: none off the grid."""
        pairs = zip((a, b - self._trend(a)), self._axes, strict=True)
        position = np.array([(own - axis[0]) / (axis[1] - axis[0]) for own, axis in pairs])
        on_grid = ((position >= 0) & (position <= _GRID - 1)).all(axis=0)
        position = np.where(on_grid, position, 0)
        cell = np.minimum(position.astype(int), _GRID - 2)
        s, t = position - cell
        nodes = cell[0] * _GRID + cell[1] + np.array([[0], [1], [_GRID], [_GRID + 1]])
        return nodes, on_grid * np.array([(1 - s) * (1 - t), (1 - s) * t, s * (1 - t), s * t])

    def _allowed(self) -> Array:
        """The fraction of each node's cell that lies within the bounds."""
        a, rest = np.meshgrid(*self._axes, indexing="ij", sparse=True)
        fractions = np.ones((_GRID, _GRID))
        for own, axis, stretch in zip((a, rest + self._trend(a)), self._axes, self._stretches, strict=True):
            low, high = stretch.edges
            fractions = fractions * np.clip(
                np.minimum(own - low, high - own) / (axis[1] - axis[0]) + 0.5, 0, 1
            )
        return fractions

    def _smooth(self, a: Array, b: Array, weights: Array) -> Array:
        """Fill the grid with the density of (a, b), and give its log at each draw without that draw."""
        pairs = zip(self._axes, self._widths, strict=True)
        down, across = (np.exp(-(((axis - axis[:, None]) / width) ** 2) / 2) for axis, width in pairs)
        nodes, fractions = self._corners(a, b)
        mass = np.bincount(nodes.ravel(), (fractions * weights).ravel(), _GRID**2).reshape(_GRID, _GRID)
        room = down @ self._allowed() @ across * np.prod([axis[1] - axis[0] for axis in self._axes]) + 1e-100
        pilot = down @ mass @ across / room + 1e-100
        self._grid = (pilot * (down @ (mass / pilot) @ across) / room).ravel()
        density, own_part = (
            (table[nodes] * fractions).sum(axis=0) for table in (self._grid, 1 / room.ravel())
        )
        return np.asarray(np.log(np.maximum(density - weights * own_part, 1e-3 * density)))

    def log_density(self, x: Array, y: Array) -> Array:
        return self._log_density(*self._stretched(np.array([x, y])))

    def _log_density(self, a: Array, b: Array, log_jacobian: Array) -> Array:
        nodes, fractions = self._corners(a, b)
        heights = np.log((self._grid[nodes] * fractions).sum(axis=0)) + log_jacobian
        return np.where(np.isnan(heights), -np.inf, heights)

    def _fine_grid(self) -> tuple[Array, Array, Array]:
        """a, b and the pair. Nodes beyond a bound are drawn back onto it."""
        first, second = self._stretches
        low, high = self._axes[0][[0, -1]].clip(*first.edges)
        a = np.linspace(low, high, _MESH)[:, None] + np.zeros(_MESH)
        b = (np.linspace(self._axes[1][0], self._axes[1][-1], _MESH) + self._trend(a)).clip(*second.edges)
        values = first.backward(a), second.backward(b)
        return a, b, self._gap.backward(*values) if self._gap else np.array(values)

    def area_above(self, level: float) -> float:
        a, b, pair = self._fine_grid()
        log_jacobian = self._stretched(pair.reshape(2, -1))[2]
        inside = self._log_density(a.ravel(), b.ravel(), log_jacobian) >= level
        cells = np.gradient(b, axis=1) * (a[1, 0] - a[0, 0])
        cells[[0, -1]] /= 2
        return float(cells.ravel()[inside] @ np.exp(-log_jacobian[inside]))

    def mesh(self) -> tuple[Array, Array, Array]:
        x, y = self._fine_grid()[2]
        return x, y, self.log_density(x.ravel(), y.ravel()).reshape(x.shape)
