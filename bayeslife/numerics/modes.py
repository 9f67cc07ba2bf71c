"""The mode of a smooth log density of a few numbers, for many replications at once.

Newton's method with finite differences. The function is batched, so a whole stencil or a whole line search
costs one call. It maps points of shape (dimensions, ..., points) to values of shape (..., points).
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array

_PROBE = 0.01  # the stencil's width, in standard deviations
# The multiples of Newton's step that the line search tries.
_STRIDES = np.array([0, 1, 1.5, 2, 4, 16, 0.7, 0.4, 0.1, 0.02, 1e-3, 1e-5])
_LONGEST_STEP = 3.0  # coordinates are mostly logarithms, and a quadratic model does not hold further
_WIDEST = 1e4  # standard deviation, so that a flat direction does not overflow
_CLIFF = 1e100  # a larger rise within the stencil would overflow the eigenvalues
_FIRST_WIDTH = 0.3  # a usual standard deviation, from which the stencil adapts


class Mode(NamedTuple):
    """A maximum, with the normal distribution that has the same curvature."""

    point: Array  # (dimensions, ..., 1)
    factor: Array  # (..., dimensions, dimensions); the covariance is factor @ factor.T
    height: Array
    converged: Array


def offset(point: Array, factor: Array, scores: Array) -> Array:
    """point + factor @ scores, for scores of shape (..., dimensions, points)."""
    # NumPy's matrix product is slow at size 1.
    steps = factor * scores if factor.shape[-1] == 1 else factor @ scores
    # This is np.moveaxis(steps, -2, 0), without its costly checks.
    moved: Array = point + steps.transpose(-2, *range(steps.ndim - 2), -1)
    return moved


@np.errstate(all="ignore")
def find_mode(
    function: Callable[[Array], Array],
    start: Array,
    tolerance: float = 1e-4,
    rounds: int = 60,
    factor: Array | None = None,
    crosswise: bool = True,
    near: bool = False,
) -> Mode:
    """Search from `start`, of shape (dimensions, ..., 1), until at most `tolerance` is left to gain.

    Without `crosswise`, the curvature is measured along the factor's axes alone. That is cheap, but rough.
    From a start that is `near` the mode, Newton's steps are taken without a line search.
    """
    point, size = start.astype(float), len(start)
    if factor is None:
        factor = np.zeros((*start.shape[1:-1], size, size)) + _FIRST_WIDTH * np.eye(size)
    stencil = _stencil(size, crosswise)
    height = np.full(start.shape[1:-1], -np.inf)
    for _ in range(rounds):
        values = function(offset(point, factor, _PROBE * stencil))
        factor, slope, concave = _refit(factor, values)
        converged = concave & ((slope**2).sum(axis=(-2, -1)) / 2 < tolerance)
        step = offset(np.zeros_like(point), factor, slope)
        if converged.all():
            return Mode(
                point + step,
                _triangular(factor),
                values[..., 0] + (slope**2).sum(axis=(-2, -1)) / 2,
                converged,
            )
        if near:
            point = point + step
            continue
        trials = point + step / np.maximum(np.abs(step).max(axis=0) / _LONGEST_STEP, 1) * _STRIDES
        heights = function(trials)
        heights = np.fmax(heights, -np.inf)
        best, height = heights.argmax(axis=-1), heights.max(axis=-1)
        point = np.take_along_axis(trials, best[None, ..., None], axis=-1)
    return Mode(point, _triangular(factor), height, converged)


def _triangular(factor: Array) -> Array:
    """The Cholesky form of a factor. It is unique, so rounding cannot turn the draws that come from it."""
    if factor.shape[-1] == 1:
        return np.abs(factor)
    lower = np.swapaxes(np.linalg.qr(np.swapaxes(factor, -1, -2), mode="r"), -1, -2)
    return np.asarray(lower * np.sign(np.diagonal(lower, axis1=-2, axis2=-1))[..., None, :])


@cache
def _stencil(size: int, crosswise: bool) -> Array:
    """The centre, then a step forward and a step back along each axis and each pair of axes."""
    axes = np.eye(size)
    forward = np.array([*axes, *(a + b for a, b in combinations(axes, 2) if crosswise)]).T
    return np.concatenate([np.zeros((size, 1)), forward, -forward], axis=1)


def _refit(factor: Array, values: Array) -> tuple[Array, Array, Array]:
    """The factor that makes the curvature 1, the gradient in its terms, and whether it is concave."""
    size, usable = factor.shape[-1], np.isfinite(values).all(axis=-1)
    rises = np.where(usable[..., None], values[..., 1:] - values[..., :1], 0).clip(-_CLIFF, _CLIFF)
    forward, back = rises[..., : rises.shape[-1] // 2], rises[..., rises.shape[-1] // 2 :]
    gradient = (forward - back)[..., :size, None] / (2 * _PROBE)
    curvatures, axes = np.linalg.eigh(-_hessian(forward + back, size))
    widths = np.sqrt(((factor @ axes) ** 2).sum(axis=-2))
    stretch = np.minimum(np.clip(np.abs(curvatures), 1e-3, 1e8) ** -0.5, _WIDEST / widths)
    turn = axes * np.where(usable[..., None], stretch, 0.1)[..., None, :]
    # A stencil far from the mode's own width gives a curvature that cannot be trusted yet.
    concave = usable & ((curvatures > 1e-2) & (curvatures < 1e2)).all(axis=-1)
    return factor @ turn, np.swapaxes(turn, -1, -2) @ gradient, concave


def _hessian(differences: Array, size: int) -> Array:
    """From the second differences along each axis, and then along any pairs of axes."""
    straight, crossed = differences[..., :size], differences[..., size:]
    hessian = straight[..., None] * np.eye(size)
    if crossed.size:
        a, b = _pairs(size)
        hessian[..., a, b] = hessian[..., b, a] = (crossed - straight[..., a] - straight[..., b]) / 2
    return np.asarray(hessian / _PROBE**2)


@cache
def _pairs(size: int) -> tuple[Array, ...]:
    return np.triu_indices(size, 1)
