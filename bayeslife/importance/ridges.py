"""Following a mode's ridge along one axis, into funnels that no draw from a wider proposal would hit.

With few failures a steep shape can fit the data if the other parameters are just right. That region is a thin
needle which may hold a few percent of the posterior. So the other axes are optimised at each rung of a ladder
of values of the one axis, each rung starting from the one before.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayeslife.arguments import Array
from bayeslife.importance.search import given, log_mass
from bayeslife.numerics.modes import Mode, find_mode

_RUNGS, _MOST_RUNGS = 8, 20  # on each side; the further ones only while the ridge is heavy
_SPACING = 0.25, 0.7  # the least and the most; between them it is the axis's standard deviation
_GROWTH = 1.15  # of the spacing from rung to rung, so that a long ridge is followed to its end
_OVERLAP = 0.5  # a rung's standard deviation along the axis, in spacings
_TOLERANCE, _ROUNDS = 0.25, 8
_ABRUPT = 2.0  # a last rung whose log mass is within this of the largest did not fade away
_NEGLIGIBLE, _LIGHT = 8.0, 5.0  # how far a rung's log mass may be below the largest


@np.errstate(all="ignore")
def along_ridge(log_density: Callable[[Array], Array], mode: Mode, axis: int) -> list[Mode]:
    """A normal approximation at each rung that holds some mass.

    A ridge that ends while it is still heavy has turned a corner, and is followed along its widest axis.
    """
    rungs = _ladder(log_density, mode, axis)
    ordered = sorted([mode, *rungs], key=lambda own: float(own.point[axis, 0]))
    heavy = max(float(log_mass(own)) for own in ordered) - _ABRUPT
    for end in (ordered[0], ordered[-1]):
        widths = np.linalg.norm(end.factor, axis=1)
        widths[axis] = 0
        if end is not mode and log_mass(end) > heavy:
            rungs += _ladder(log_density, end, int(widths.argmax()))
    return rungs


def _ladder(log_density: Callable[[Array], Array], mode: Mode, axis: int) -> list[Mode]:
    others = [own for own in range(len(mode.point)) if own != axis]
    covariance = mode.factor @ mode.factor.T
    spacing = float(np.clip(np.sqrt(covariance[axis, axis]), *_SPACING))
    # Both directions are followed side by side. `strides` is the last move of each.
    strides = np.outer(covariance[:, axis] / covariance[axis, axis], [-spacing, spacing])
    points = np.repeat(mode.point, 2, axis=1)
    conditional = np.linalg.inv(
        np.linalg.pinv(covariance)[np.ix_(others, others)] + 1e-12 * np.eye(len(others))
    )
    factors = np.repeat(np.linalg.cholesky(conditional)[None], 2, axis=0)
    rungs: list[Mode] = []
    for rung in range(_MOST_RUNGS):
        starts = _better(
            log_density, points + strides, points + strides * (np.arange(len(points)) == axis)[:, None]
        )
        found = find_mode(
            given(log_density, starts, others), starts[others][..., None], _TOLERANCE, _ROUNDS, factors
        )
        starts[others] = found.point[..., 0]
        points, strides = starts, _GROWTH * (starts - points)
        new = [
            Mode(points[:, [side]], _factor(found.factor[side], strides[:, side], others), height, converged)
            for side, (height, converged) in enumerate(zip(found.height, found.converged, strict=True))
        ]
        largest = max(float(log_mass(own)) for own in [mode, *rungs] if own.converged or own is mode)
        least = largest - (_NEGLIGIBLE if rung < _RUNGS else _LIGHT)
        going = np.array([log_mass(own) > least for own in new])
        rungs += [own for own, kept in zip(new, going, strict=True) if kept]
        if not going.any():
            break
        points, strides, factors = points[:, going], strides[:, going], found.factor[going]
    return rungs


def _better(log_density: Callable[[Array], Array], first: Array, second: Array) -> Array:
    """For each column, the point with the higher density."""
    heights = np.fmax(log_density(np.concatenate([first, second], axis=1)), -np.inf).reshape(2, -1)
    return np.asarray(np.where(heights[0] >= heights[1], first, second))


def _factor(across: Array, stride: Array, others: list[int]) -> Array:
    """That of a normal which lies along the stride, with the given factor across it."""
    factor = np.zeros((len(stride), len(stride)))
    factor[:, 0], factor[others, 1:] = _OVERLAP * stride, across
    return factor
