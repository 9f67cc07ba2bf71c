"""The total time on test of a step or a stress level, on the clock t^shape.

It is a sum over the data for each draw. Since its logarithm is smooth in the log shape, a few Chebyshev nodes
stand in for thousands of draws.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.numerics.ops import Tensor, blocks

_NODES = 28
_OUTLYING = 48  # one draw in so many is too far out for the interpolant


class _Rows(NamedTuple):
    counts: Array
    log_time: Array


class PowerTime:
    """log of the sum of count * ((t / origin)^shape - (start / origin)^shape), with t held within the step.

    A row that came under observation late has a negative count.
    """

    def __init__(self, counts: Array, time: Array, start: float, end: float, origin: Array) -> None:
        counts = counts * (time > start)
        inside = ((time < end) & (counts != 0)).reshape(len(time), -1).any(axis=1)
        top = np.where(counts > 0, np.minimum(time, end), start or origin * 1e-300).max(axis=0)
        self.log_top, self.units = np.log(top / origin), counts.sum(axis=0)
        self.log_start = np.log(start / top)
        self.rows = _Rows(counts[inside], np.log(np.clip(time[inside], start, top) / top))

    def __call__(self, shape: Tensor) -> Array:
        # Each power is taken less 1, which keeps its precision as the shape goes to 0.
        total = -self.units * np.expm1(shape * self.log_start)
        for block in blocks(self.rows, max(np.size(shape), np.size(total))):
            powers = np.expm1(shape * block.log_time)
            total = total + (
                block.counts[:, 0] @ powers if powers.ndim == 2 else (block.counts * powers).sum(axis=0)
            )
        log_total: Array = shape * self.log_top + np.log(np.maximum(total, 0))
        return log_total


class LinearTime:
    """The same for shape 1, where the first step begins at a location no later than `latest`."""

    def __init__(
        self, counts: Array, time: Array, start: float, end: float, origin: Array, latest: Tensor
    ) -> None:
        begin = start or latest
        self.origin, self.latest = origin, latest
        self.base = (counts * np.clip(np.minimum(time, end) - begin, 0, None)).sum(axis=0) / origin
        moves = counts * (start == 0)
        self.units = (moves * (time >= latest)).sum(axis=0)
        early = ((time < latest) & (moves != 0)).reshape(len(time), -1).any(axis=1)
        self.early_counts, self.early_time = (moves * (time < latest))[early], time[early]

    def __call__(self, location: Tensor) -> Array:
        added = self.units * (self.latest - location)
        for count, time in zip(self.early_counts, self.early_time, strict=True):
            added = added + count * np.maximum(time - location, 0)
        log_total: Array = np.log(np.maximum(self.base + added / self.origin, 0))
        return log_total


def at_shapes(times: Sequence[PowerTime], log_shape: Tensor, tolerance: float) -> Array:
    """Each log time on test at each shape, to within `tolerance`."""

    def exactly(log_shape: Tensor) -> Array:
        shape = np.exp(log_shape)
        return np.array([time(shape) for time in times])

    many_draws = np.ndim(log_shape) and log_shape.shape[-1] > 8 * _NODES
    if many_draws and sum(len(time.rows.counts) + 2 for time in times) > 12:
        return _interpolated(exactly, log_shape, tolerance)
    return exactly(log_shape)


def _interpolated(function: Callable[[Array], Array], x: Array, tolerance: float) -> Array:
    """`function` at x of shape (..., draws), by a Chebyshev interpolant over all but the outlying draws."""
    draws, (nodes, transform) = x.shape[-1], _chebyshev()
    centre = x.mean(axis=-1, keepdims=True)
    distance = np.abs(x - centre)
    order = np.argpartition(distance, draws - draws // _OUTLYING, axis=-1)[..., draws - draws // _OUTLYING :]
    outlying = (*np.indices(order.shape, sparse=True)[:-1], order)
    reach = distance[outlying][..., :1]
    exact = function(np.concatenate([centre + reach * nodes, x[outlying]], axis=-1))
    coefficients = exact[..., :_NODES] @ transform
    needed = ~(np.abs(coefficients).reshape(-1, _NODES).max(axis=0) < tolerance / 4)
    if needed[-3:].any():
        return function(x)
    degrees = 2 + int(np.flatnonzero(needed).max(initial=0))
    powers = coefficients[..., :degrees] @ _to_powers(degrees)
    scaled, values = np.clip((x - centre) / reach, -1, 1), np.empty((len(exact), *x.shape))
    values[...] = powers[..., -1:]
    for degree in range(degrees - 2, -1, -1):
        values *= scaled
        values += powers[..., degree, None]
    values[:, *outlying] = exact[..., _NODES:]
    return values


@cache
def _chebyshev() -> tuple[Array, Array]:
    """The nodes, and the matrix that takes values there to coefficients."""
    angles = np.pi * (np.arange(_NODES) + 0.5) / _NODES
    transform = 2 / _NODES * np.cos(np.outer(angles, np.arange(_NODES)))
    transform[:, 0] /= 2
    return np.cos(angles), transform


@cache
def _to_powers(degrees: int) -> Array:
    """The matrix that takes Chebyshev coefficients to those of the powers, for Horner's rule."""
    rows = [np.polynomial.chebyshev.cheb2poly(row) for row in np.eye(degrees)]
    return np.array([np.pad(row, (0, degrees - len(row))) for row in rows])
