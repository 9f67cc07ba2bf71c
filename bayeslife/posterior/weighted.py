"""Quantiles, shortest intervals and their Monte Carlo errors from weighted draws on the last axis."""

from __future__ import annotations

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.ops import Tensor, quietly

# Where the shortest interval may start, as a share of the probability left outside. It includes one half.
_STARTS = (1 - np.cos(np.linspace(0, np.pi, 97))) / 2
_STARTS[48] = 0.5
_EDGE = 12  # so many starts lie within 3% of either end


class Weighted:
    """The law of `values` (..., draws) under `weights` that sum to 1, within the bounds `lower` and `upper`.

    Its quantile function is linear between draws, each of which stands at the middle of its own weight.
    """

    def __init__(
        self, values: Array, weights: Array, lower: Tensor = -np.inf, upper: Tensor = np.inf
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
        for row, (own, own_weights) in enumerate(zip(flat, each, strict=True)):
            order = own.argsort()
            sorted_weights = own_weights[order]
            self._sorted[row, 1:-1] = own[order]
            self._levels[row, 1:-1] = sorted_weights.cumsum() - sorted_weights / 2
        self._levels[:, 0], self._levels[:, -1] = 0, 1
        self._bounds = np.array([np.broadcast_to(end, self.shape).ravel() for end in (lower, upper)]).T
        # Between an infinite bound and the last draw there is nothing to interpolate.
        self._sorted[:, [0, -1]] = np.where(np.isfinite(self._bounds), self._bounds, self._sorted[:, [1, -2]])

    def quantile(self, levels: Tensor) -> Array:
        """The quantiles at a list of levels, on a new last axis. Levels 0 and 1 give the bounds."""
        return self._quantile(np.asarray(levels, float)).reshape(*self.shape, -1)

    @quietly
    def _quantile(self, levels: Array) -> Array:
        levels = levels + np.zeros((len(self._levels), 1))
        above = np.array([own.searchsorted(wanted) for own, wanted in zip(self._levels, levels, strict=True)])
        width = self._levels.shape[1]
        above = above.clip(1, width - 1) + width * np.arange(len(levels))[:, None]
        (low, high), (start, end) = (table.take([above - 1, above]) for table in (self._sorted, self._levels))
        share = np.fmin((levels - start) / (end - start), 1)
        values = np.where(
            np.isfinite(high - low), low + share * (high - low), np.where(share < 0.5, low, high)
        )
        return np.where(levels <= 0, self._bounds[:, :1], np.where(levels >= 1, self._bounds[:, 1:], values))

    @quietly
    def shortest(self, prob: float) -> Tensor:
        """The ends of the shortest interval of that probability, on a new last axis."""
        starts = (1 - prob) * _STARTS
        ends = self._quantile(np.concatenate([starts, starts[:-1] + prob, [1.0]]))
        widths = np.nan_to_num(ends[:, len(starts) :] - ends[:, : len(starts)], nan=np.inf, posinf=np.inf)
        least = widths.min(axis=1, keepdims=True)
        noise = np.sqrt((self.weights**2).sum(axis=-1)).reshape(-1, 1)
        near = widths <= least * (1 + noise)
        # The very shortest is chosen by noise. A parabola through the nearly shortest is steadier.
        smoothed = _parabola_minimum(np.where(near, widths / least - 1, 0), near)
        smoothed = self._off_empty_bounds(smoothed, widths, noise**2)
        best = _STARTS[widths.argmin(axis=1), None]
        shares = np.concatenate([np.where(np.isnan(smoothed), best, smoothed), best], axis=1)
        low, high = self._quantile((1 - prob) * shares), self._quantile(1 - (1 - prob) * (1 - shares))
        steady = (high - low)[:, :1] <= np.minimum(least * (1 + noise), widths[:, 48:49])
        return np.where(steady, np.c_[low[:, 0], high[:, 0]], np.c_[low[:, 1], high[:, 1]]).reshape(
            *self.shape, 2
        )

    def _off_empty_bounds(self, shares: Array, widths: Array, one_draw: Array) -> Array:
        """A parabola cannot see the gap between a bound and the first draws, where the density vanishes."""
        tail = np.minimum(one_draw * [2, 20], 0.5)
        ends = self._quantile(np.concatenate([tail, 1 - tail], axis=1)).reshape(-1, 2, 2)
        gaps = np.abs(ends - self._bounds[..., None])
        empty = ~(gaps[..., 0] <= gaps[..., 1] / 2) | np.isinf(self._bounds)
        least = np.where(empty[:, :1], _STARTS[widths[:, :_EDGE].argmin(axis=1), None], 0)
        most = np.where(empty[:, 1:], _STARTS[widths[:, -_EDGE:].argmin(axis=1) - _EDGE, None], 1)
        return np.asarray(np.clip(shares, least, most))

    @quietly
    def error(self, level: float, batches: int) -> Array:
        """The Monte Carlo error of a quantile, from the spread between equal batches of consecutive draws."""
        step = min(0.05, level / 2, (1 - level) / 2)
        low, middle, high = np.moveaxis(self.quantile([level - step, level, level + step]), -1, 0)
        excess = self.weights * ((self.values <= middle[..., None]) - level)
        by_batch = np.add.reduceat(excess, np.arange(batches) * excess.shape[-1] // batches, axis=-1)
        spread = np.sqrt(batches * by_batch.var(axis=-1, ddof=1))
        return np.where(high == low, 0.0, spread * (high - low) / (2 * step))


def _parabola_minimum(excess: Array, near: Array) -> Array:
    """Where, among the `near` starts, a parabola fitted to them is lowest. NaN if they are too few."""
    first = np.where(near, _STARTS, 1).min(axis=1, keepdims=True)
    span = np.where(near, _STARTS, 0).max(axis=1, keepdims=True) - first
    x = np.where(near, (_STARTS - first) / np.maximum(span, 1e-9), 0)
    basis = np.stack([near, x, x * x], axis=1)
    weighted = basis * np.gradient(_STARTS)
    normal = weighted @ basis.swapaxes(1, 2) + 1e-12 * np.eye(3)
    _, slope, bend = np.linalg.solve(normal, weighted @ np.nan_to_num(excess)[..., None]).swapaxes(0, 1)
    lowest = np.where(bend > 0, np.clip(-slope / (2 * bend), 0, 1), slope + bend < 0)
    return np.where(near.sum(axis=1, keepdims=True) > 4, first + span * lowest, np.nan)
