"""Quantiles, shortest intervals and their Monte Carlo errors from weighted draws on the last axis."""

from __future__ import annotations

import numpy as np

from bayeslife.arguments import Array
from bayeslife.numerics.ops import Tensor, quietly
from bayeslife.posterior.smoothing import LEVELS, NOISE_LEVELS, Smoothed

# Where the shortest interval may start, as a fraction of the probability left outside. It includes one half.
_STARTS = (1 - np.cos(np.linspace(0, np.pi, 97))) / 2
_MIDDLE = 48
_STARTS[_MIDDLE] = 0.5
_EDGES = np.array([np.arange(12), -1 - np.arange(12)])  # the starts within 3% of either end, from it inwards
# The ratio of those distances is 0.1 for a density that is level at the bound, and 0.32 for one that rises
# from 0.
_LEVEL_AT_BOUND = 0.22


class Weighted:
    """The distribution of `values` (..., draws) under `weights` that sum to 1, from `lower` to `upper`.

    Its quantile function is linear between draws, each of which stands at the middle of its own weight. If
    the draws are so many shifted `lattices`, one after another, it is then smoothed where that is safe.
    """

    def __init__(
        self,
        values: Array,
        weights: Array,
        lower: Tensor = -np.inf,
        upper: Tensor = np.inf,
        lattices: int = 0,
    ) -> None:
        self.values, self.weights, self.shape = values, weights, values.shape[:-1]
        flat = values.reshape(-1, values.shape[-1])
        rows, draws = flat.shape
        self._sorted, self._levels = np.empty((2, rows, draws + 2))
        each = (
            np.broadcast_to(weights, values.shape).reshape(flat.shape)
            if weights.ndim > 1
            else [weights] * rows
        )
        self._orders = []
        for row, (own, own_weights) in enumerate(zip(flat, each, strict=True)):
            self._sorted[row, 1:-1], order = _in_order(own)
            sorted_weights = own_weights.take(order)
            levels = sorted_weights.cumsum(out=self._levels[row, 1:-1])
            levels -= sorted_weights / 2
            if lattices:
                self._orders.append((order, sorted_weights))
        self._levels[:, 0], self._levels[:, -1] = 0, 1
        self._bounds = np.empty((rows, 2))
        self._bounds[:, 0], self._bounds[:, 1] = np.ravel(lower), np.ravel(upper)
        # Between an infinite bound and the last draw there is nothing to interpolate.
        self._sorted[:, 0], self._sorted[:, -1] = self._sorted[:, 1], self._sorted[:, -2]
        np.copyto(self._sorted[:, :: draws + 1], self._bounds, where=np.isfinite(self._bounds))
        self._lattices, self._smoothed = lattices, None
        if lattices:
            self._smoothed = Smoothed(self._own_quantile(LEVELS), self._below(NOISE_LEVELS), self._bounds)

    def _below(self, levels: Array) -> Array:
        """By (row, lattice, level), the weight of the draws up to each level, and then of all."""
        cells, bounds = len(levels) + 1, np.concatenate([[-np.inf], levels, [np.inf]])
        first_cell = (cells * np.arange(self._lattices)).repeat(self.values.shape[-1] // self._lattices)
        within = np.empty((len(self._orders), self._lattices * cells))
        for row, (order, weights) in enumerate(self._orders):
            edges = self._levels[row, 1:-1].searchsorted(bounds)
            cell = first_cell.take(order) + np.arange(cells).repeat(edges[1:] - edges[:-1])
            within[row] = np.bincount(cell, weights, within.shape[1])
        return within.reshape(-1, self._lattices, cells).cumsum(axis=-1)

    def quantile(self, levels: Tensor) -> Array:
        """The quantiles at a list of levels, on a new last axis. Levels 0 and 1 give the bounds."""
        return self._quantile(np.asarray(levels, float)).reshape(*self.shape, -1)

    def rough_quantile(self, levels: Tensor) -> Array:
        """The same without smoothing, which is quicker."""
        return self._own_quantile(np.asarray(levels, float)).reshape(*self.shape, -1)

    def _quantile(self, levels: Array) -> Array:
        quantiles = self._own_quantile(levels)
        return self._smoothed.improved(levels, quantiles) if self._smoothed else quantiles

    def _own_quantile(self, levels: Array) -> Array:
        """That of the draws themselves. `levels` is one list for all rows, or one for each."""
        values = np.empty((len(self._levels), levels.shape[-1]))
        values[:] = levels
        for row, own in enumerate(values):
            values[row] = np.interp(own, self._levels[row], self._sorted[row])
        if levels.size and levels.min() > 0 and levels.max() < 1:
            return values
        return np.where(levels <= 0, self._bounds[:, :1], np.where(levels >= 1, self._bounds[:, 1:], values))

    @quietly
    def shortest(self, prob: float) -> Array:
        """The ends of the shortest interval of that probability, on a new last axis."""
        starts = (1 - prob) * _STARTS
        ends = self._quantile(np.concatenate([starts, starts[:-1] + prob, [1.0]])).reshape(-1, 2, len(starts))
        noise = np.sqrt((self.weights**2).sum(axis=-1)).reshape(-1, 1)
        empty = self._empty_bounds(noise**2)
        # Where the density vanishes, an interval begins at the first draw at the earliest.
        ends[:, 0, 0] = np.where(empty[:, 0] & np.isfinite(ends[:, 0, 0]), self._sorted[:, 1], ends[:, 0, 0])
        ends[:, 1, -1] = np.where(
            empty[:, 1] & np.isfinite(ends[:, 1, -1]), self._sorted[:, -2], ends[:, 1, -1]
        )
        best = self._best_start(np.fmin(ends[:, 1] - ends[:, 0], np.inf), noise, empty)
        return ends[np.arange(len(ends)), :, best].reshape(*self.shape, 2)

    def _best_start(self, widths: Array, noise: Array, empty: Array) -> Array:
        """The very shortest is chosen by noise. A curve through the nearly shortest is steadier."""
        excess = np.fmin(widths / widths.min(axis=1, keepdims=True) - 1, np.inf)
        smoothed = _quartic(excess, excess <= 8 * noise)
        # A tie goes to the bound, and so does a clear win that the curve misses.
        smoothed[:, [0, -1]] -= np.where(empty, 0, np.where(excess[:, [0, -1]] < noise / 50, 1, noise / 4))
        # No curve sees the gap between a bound and the first draws, where the density vanishes.
        margins = widths[:, _EDGES].argmin(axis=2) * empty
        best = np.clip(smoothed.argmin(axis=1), margins[:, 0], len(_STARTS) - 1 - margins[:, 1])
        # The nearest start that is about as short as any, and no longer than the equal-tailed one.
        allowed = (excess <= 2 * noise) & (widths <= widths[:, _MIDDLE, None])
        distance = np.where(allowed, np.abs(np.arange(len(_STARTS)) - best[:, None]), np.inf)
        fallback = np.where(np.isinf(widths).all(axis=1), _MIDDLE, widths.argmin(axis=1))
        return np.where(allowed.any(axis=1), distance.argmin(axis=1), fallback)

    def _empty_bounds(self, one_draw: Array) -> Array:
        """Whether the density vanishes at each bound, by how far from it draws 10 and 100 lie."""
        tail = np.minimum(one_draw, 0.005) * [10, 100]
        ends = self._own_quantile(np.concatenate([tail, 1 - tail], axis=1)).reshape(-1, 2, 2)
        gaps = np.abs(ends - self._bounds[..., None])
        return np.asarray(~(gaps[..., 0] <= _LEVEL_AT_BOUND * gaps[..., 1]) | np.isinf(self._bounds))

    @quietly
    def error(self, level: float, batches: int) -> Array:
        """The Monte Carlo error of a quantile, from the spread between equal batches of consecutive draws."""
        step = min(0.05, level / 2, (1 - level) / 2)
        around = self.rough_quantile([level - step, level, level + step])
        low, middle, high = around[..., 0], around[..., 1], around[..., 2]
        starts = np.arange(batches) * self.values.shape[-1] // batches
        below = np.add.reduceat(self.weights * (self.values <= middle[..., None]), starts, axis=-1)
        by_batch = below - level * np.add.reduceat(self.weights, starts, axis=-1)
        spread = np.sqrt(batches * by_batch.var(axis=-1, ddof=1))
        if self._smoothed and self._smoothed.applies_at(level):
            spread = spread * self._smoothed.relative_error(level, self._below(LEVELS)).reshape(self.shape)
        return np.where(high == low, 0.0, spread * (high - low) / (2 * step))


def _in_order(values: Array) -> tuple[Array, Array]:
    """The sorted values and their positions. A sort with the positions in the last bits beats `argsort`."""
    last_bits = (1 << len(values).bit_length()) - 1
    keys = np.ascontiguousarray(values, dtype=float).view(np.int64) | last_bits
    keys -= np.arange(last_bits, last_bits - len(values), -1)
    if keys.min() < 0:  # negative floats run backwards as integers
        keys ^= (keys >> 63) & (2**63 - 1 - last_bits)
    keys.sort()
    ordered = values.take(order := keys & last_bits)
    if (ordered[1:] < ordered[:-1]).any():  # some differ in those bits only
        ordered = values.take(order := values.argsort())
    return ordered, order


def _quartic(excess: Array, near: Array) -> Array:
    """A quartic in the starts' index, fitted to the `near` ones. It is infinite at the others."""
    index = np.arange(len(_STARTS))
    first, last = near.argmax(axis=1)[:, None], index[-1] - near[:, ::-1].argmax(axis=1)[:, None]
    x = (2 * index - first - last) / np.maximum(last - first, 1) * near
    basis = np.array([near, x, x * x, x * x * x, (x * x) ** 2]).swapaxes(0, 1)
    normal = basis @ basis.swapaxes(1, 2) + 1e-10 * np.eye(5)
    coefficients = np.linalg.solve(normal, basis @ np.where(near, excess, 0)[..., None])
    return np.where(near, (coefficients * basis).sum(axis=1), np.inf)
