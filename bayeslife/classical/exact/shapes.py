"""The shapes that a total time on test can have: a B-spline or a power, times an exponential.

Let m failures fall in a window of length 1, with g[0] > ... > g[m] units at risk between them. The time on
test is a weighted mean of the g, with uniform weights, so its density M is the B-spline with those knots
(Curry and Schoenberg). A failure rate tilts that to

    tilt^m * exp(-tilt * v) * M(v),      tilt = rate * length of the window,

with v counted from the lowest knot. M is free of the rate, and de Boor's recursion builds it from positive
terms alone, so no digit is lost at any m. It is tabulated at Gauss nodes between the knots, where the tilted
density is smooth, and integrated there.

Methods take a flat array of tilts. Points `v` come one for each tilt, or many for a single tilt.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from bayeslife.arguments import Array
from bayeslife.classical.exact.errors import MOST_SPLINE_CELLS, NoExactLawError

Gaps: TypeAlias = tuple[int, ...]  # between neighbouring knots, from the lowest up

_ORDER = 16
_TILT_PER_PANEL = 4.0  # 16 nodes follow exp(-4 v) on (0, 1) to rounding error
_ROOTS, _ROOT_WEIGHTS = legendre.leggauss(_ORDER)
_NODES, _WEIGHTS = (_ROOTS + 1) / 2, _ROOT_WEIGHTS / 2
# From values at the nodes to Legendre coefficients: of their polynomial, and of its integral from 0.
_INTERPOLATE = np.linalg.inv(legendre.legvander(_ROOTS, _ORDER - 1))
_INTEGRATE = legendre.legint(_INTERPOLATE, lbnd=-1, scl=0.5)


class Shape(Protocol):
    """The distribution of v, for each tilt. `log_mass` is the integral that normalises it."""

    @property
    def failures(self) -> int: ...
    def log_mass(self, tilt: Array) -> Array: ...
    def moments(self, tilt: Array) -> tuple[Array, Array]: ...
    def cdf(self, tilt: Array, v: Array) -> Array: ...
    def pdf(self, tilt: Array, v: Array) -> Array: ...
    def kinks(self) -> Array: ...


class Erlang(NamedTuple):
    """The time on test up to a given failure when no window closes: M(v) = v^(m-1) / (m-1)!."""

    failures: int

    def log_mass(self, tilt: Array) -> Array:
        return np.zeros_like(tilt)

    def moments(self, tilt: Array) -> tuple[Array, Array]:
        return self.failures / tilt, self.failures / tilt**2

    def cdf(self, tilt: Array, v: Array) -> Array:
        return np.asarray(special.gammainc(self.failures, tilt * np.maximum(v, 0)))

    def pdf(self, tilt: Array, v: Array) -> Array:
        z = tilt * np.maximum(v, 0)
        log_density = special.xlogy(self.failures - 1, z) - z - math.lgamma(self.failures)
        return np.where(v > 0, tilt * np.exp(log_density), 0.0)

    def kinks(self) -> Array:
        return np.zeros(1)


class Point:
    """A window without a failure, whose time on test is certain. It has no density."""

    failures = 0

    def log_mass(self, tilt: Array) -> Array:
        return np.zeros_like(tilt)

    def moments(self, tilt: Array) -> tuple[Array, Array]:
        return np.zeros_like(tilt), np.zeros_like(tilt)

    def cdf(self, tilt: Array, v: Array) -> Array:
        return (v >= 0).astype(float)

    def pdf(self, tilt: Array, v: Array) -> Array:
        return np.zeros_like(v)

    def kinks(self) -> Array:
        return np.zeros(1)


class _Table(NamedTuple):
    """A spline on equal panels: M = exp(log_top[panel]) * body[panel, node]."""

    width: float
    log_top: Array
    body: Array


class _Tilted(NamedTuple):
    """A table under several tilts: density = height[tilt, panel] * body[panel, node] * decay[tilt, node]."""

    width: float
    body: Array
    decay: Array
    height: Array
    probability: Array  # of each panel
    log_integral: Array

    def locate(self, v: Array) -> tuple[Array, Array, Array, Array]:
        """For each point: its tilt, its panel, its place there from -1 to 1, and the panel's densities."""
        row = np.broadcast_to(np.arange(len(self.height)), v.shape)
        panel = np.minimum((v / self.width).astype(int), len(self.body) - 1)
        place = np.minimum(2 * (v / self.width - panel) - 1, 1)
        return row, panel, place, self.height[row, panel, None] * self.body[panel] * self.decay[row]


class Spline:
    """The time on test in a window with at least one failure."""

    def __init__(self, gaps: Gaps, family: Splines) -> None:
        self.failures, self._gaps, self._span, self._family = len(gaps), gaps, sum(gaps), family

    def log_mass(self, tilt: Array) -> Array:
        if self._span == self.failures:  # nobody withdrawn: independent lives, each within the window
            return np.asarray(self.failures * np.log(-np.expm1(-tilt)))
        return np.asarray(self.failures * np.log(tilt) + self._tilted(tilt).log_integral)

    def moments(self, tilt: Array) -> tuple[Array, Array]:
        """The mean and the variance."""
        tilted = self._tilted(tilt)
        first, second = (
            tilted.height * ((tilted.decay * _WEIGHTS * _NODES**k) @ tilted.body.T) for k in (1, 2)
        )
        panel = np.arange(len(tilted.body))
        mean = tilted.probability @ panel + tilted.width * first.sum(axis=1)
        start = panel - mean[:, None]
        variance = (tilted.probability * start**2 + tilted.width * (2 * start * first + second)).sum(axis=1)
        return mean * tilted.width, variance * tilted.width**2

    def cdf(self, tilt: Array, v: Array) -> Array:
        result, inside = (v >= self._span).astype(float), (v > 0) & (v < self._span)
        if inside.any():
            tilted = self._tilted(tilt if tilt.size == 1 else tilt[inside])
            row, panel, place, density = tilted.locate(v[inside])
            partial = tilted.width * (legendre.legvander(place, _ORDER) @ _INTEGRATE * density).sum(axis=1)
            result[inside] = (tilted.probability.cumsum(axis=1) - tilted.probability)[row, panel] + partial
        return result

    def pdf(self, tilt: Array, v: Array) -> Array:
        result, inside = np.zeros_like(v), (v > 0) & (v < self._span)
        if inside.any():
            _, _, place, density = self._tilted(tilt if tilt.size == 1 else tilt[inside]).locate(v[inside])
            result[inside] = (legendre.legvander(place, _ORDER - 1) @ _INTERPOLATE * density).sum(axis=1)
        return result

    def kinks(self) -> Array:
        """The knots, or only the outer two where the spline is too smooth for a quadrature to notice."""
        return np.cumsum((0, *self._gaps)) if self.failures <= 10 else np.array([0, self._span])

    def _tilted(self, tilt: Array) -> _Tilted:
        width, log_top, body = self._family.table(self._gaps, float(tilt.max()))
        decay = np.exp(-np.outer(tilt * width, _NODES))
        log_height = log_top - np.outer(tilt * width, np.arange(len(body)))
        top = log_height.max(axis=1, keepdims=True)
        height = np.exp(log_height - top)
        mass = height * ((decay * _WEIGHTS * width) @ body.T)
        total = mass.sum(axis=1, keepdims=True)
        return _Tilted(width, body, decay, height / total, mass / total, (top + np.log(total))[:, 0])


class Splines:
    """The splines of one distribution. They are tabulated together, because their recursions overlap."""

    def __init__(self, wanted: Iterable[Gaps]) -> None:
        self._wanted = set(wanted) - {()}
        self._layers = _layers(self._wanted)
        self._tables: dict[int, dict[Gaps, _Table]] = {}

    def shape(self, gaps: Gaps) -> Shape:
        return Spline(gaps, self) if gaps else Point()

    def table(self, gaps: Gaps, tilt: float) -> _Table:
        """The spline on panels that are narrow enough for `tilt`."""
        splits = 2 ** math.ceil(math.log2(max(tilt / _TILT_PER_PANEL, 1)))
        if (tables := self._tables.get(splits)) is None:
            tables = self._tabulate(splits)
            self._tables = dict([*self._tables.items(), (splits, tables)][-3:])
        return tables[gaps]

    def _tabulate(self, splits: int) -> dict[Gaps, _Table]:
        order, tables, lower = len(self._layers), {}, dict[Gaps, Array]()
        # A tilted spline lies left of the gamma distribution of that tilt, so far panels hold no probability.
        reach = math.ceil(2 * (order + 12 * math.sqrt(order) + 60) / _TILT_PER_PANEL)
        widest = max(map(sum, self._wanted))
        v = (np.arange(widest if splits == 1 else min(widest * splits, reach))[:, None] + _NODES) / splits
        for layer in self._layers:
            lower = {gaps: _de_boor(gaps, lower, v, splits) for gaps in layer}
            for gaps in layer & self._wanted:
                log_top = lower[gaps].max(axis=1)
                tables[gaps] = _Table(1 / splits, log_top, np.exp(lower[gaps] - log_top[:, None]))
        return tables


def _layers(wanted: set[Gaps]) -> list[set[Gaps]]:
    """The splines that the recursion passes through, by order from 1."""
    layers: list[set[Gaps]] = []
    layer, cells = set[Gaps](), 0
    by_order: dict[int, set[Gaps]] = {}
    for gaps in wanted:
        by_order.setdefault(len(gaps), set()).add(gaps)
    for order in range(max(by_order, default=0), 0, -1):
        layer = {part for gaps in layer for part in (gaps[:-1], gaps[1:])} | by_order.get(order, set())
        layers.append(layer)
        cells += sum(map(sum, layer))
        if cells > MOST_SPLINE_CELLS:
            raise NoExactLawError(
                "This test has too many failures with uneven removals for its exact distribution to be "
                "computed."
            )
    return layers[::-1]


def _de_boor(gaps: Gaps, lower: dict[Gaps, Array], v: Array, splits: int) -> Array:
    """log M at the nodes `v`, from the splines without the highest knot and without the lowest."""
    order, span = len(gaps), sum(gaps)
    v = v[: span * splits]
    if order == 1:
        return np.full(v.shape, -math.log(span))
    left, start = lower[gaps[:-1]], gaps[0] * splits
    log_sum = np.full(v.shape, -np.inf)
    log_sum[: len(left)] = np.log(v[: len(left)]) + left
    right = np.log(span - v[start:]) + lower[gaps[1:]][: len(v[start:])]
    log_sum[start:] = np.logaddexp(log_sum[start:], right)
    return np.asarray(log_sum + math.log(order / ((order - 1) * span)))
