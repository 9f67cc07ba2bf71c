"""The numerical maximum, and the proof that it is one.

Newton's method also comes to rest on a ridge, and far out on a slope that levels off. So a point counts
only if it lies in a bowl: the same curvature at two distances, and a width that data could give.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.classical.maximum import NUDGE, Maximum, packed, slopes
from bayeslife.classical.surface import Surface
from bayeslife.peak import find_peak, offset

_TOLERANCE = 1e-6
_POOLED = 1e-4  # a log ratio below this is on the edge
_PROBES = (3e-3, 1.5e-3)  # in standard errors
_WIDEST = 50.0  # the standard error of a log shape, a log wear or a log acceleration


class Summit(NamedTuple):
    """Where a climb ended."""

    point: Array  # (axes, replications, 1)
    factor: Array  # (replications, axes, axes), a square root of the inverse curvature
    proven: Array


def climb(surface: Surface, rounds: int, start: Array | None = None) -> Summit:
    """The peak within the order restriction."""
    point = surface.start if start is None else start
    if not len(point):
        return Summit(point, np.zeros((point.shape[1], 0, 0)), np.ones(point.shape[1], bool))
    if surface.gaps.any():
        edge = find_peak(
            lambda at: surface.height(surface.folded(at)), surface.unfolded(point), _TOLERANCE, rounds
        )
        point = surface.folded(edge.point)
    pooled = surface.gaps & (point < _POOLED)

    def height(points: Array) -> Array:
        # A pooled axis has no say; a parabola in its place keeps the curvature regular.
        return (
            surface.height(np.where(pooled, 0, points)) - (np.where(pooled, points, 0) ** 2).sum(axis=0) / 2
        )

    peak = find_peak(height, np.where(pooled, 0, point), _TOLERANCE, rounds)
    point, factor = peak.point, peak.factor
    # At a peak the curvature settles. On a slope that levels off each Newton step lowers it, and along a
    # curved ridge it shrinks with the probe.
    for probe in _PROBES:
        point, factor, proven = _polished(height, point, factor, probe)
    proven &= (np.abs(factor) < _WIDEST * np.sqrt(surface.unit)[..., None]).all(axis=(1, 2))
    proven &= ~(surface.gaps & (point < -10 * _POOLED)).any(axis=0)[:, 0]
    point = np.where(pooled | (surface.gaps & (point < 0)), 0, point)
    return Summit(point, np.where(np.moveaxis(pooled, 0, 1), 0, factor), proven)


def maximum(surface: Surface, summit: Summit) -> Maximum:
    """The parameters at a summit, and their spread."""
    size = len(summit.point)
    steps = NUDGE * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])
    points = offset(summit.point, summit.factor, steps)
    values = [packed(parameters, points.shape[1:]) for parameters in surface.state(points)]
    spreads = [slopes(own[..., 1:]) / np.sqrt(surface.unit) for own in values]
    height = surface.log_likelihood(surface.state(summit.point))[:, 0]
    return Maximum([own[..., :1] for own in values], spreads, height).only_where(summit.proven)


def _polished(height: Callable[[Array], Array], point: Array, factor: Array, probe: float) -> Summit:
    """One more Newton step from a narrower stencil, which must find the curvature that `factor` claims."""
    gradient, curvature = _derivatives(height, point, factor, probe)
    usable = np.isfinite(curvature).all(axis=(1, 2))
    sizes, axes = np.linalg.eigh(np.where(usable[:, None, None], curvature, 0))
    turn = axes / np.sqrt(np.maximum(sizes, 0.1))[:, None, :]
    step = np.swapaxes(turn, 1, 2) @ gradient
    near = (np.abs(step) < 0.01).all(axis=(1, 2))
    proven = near & (np.abs(sizes - 1) < 0.05).all(axis=1)
    return Summit(offset(point, factor @ turn, np.where(near[:, None, None], step, 0)), factor @ turn, proven)


def _derivatives(
    height: Callable[[Array], Array], point: Array, factor: Array, probe: float
) -> tuple[Array, Array]:
    """The gradient and minus the Hessian, in units of `factor`."""
    size = len(point)
    first, second = np.triu_indices(size, 1)
    forward = np.hstack([np.eye(size), np.eye(size)[:, first] + np.eye(size)[:, second]])
    values = height(offset(point, factor, probe * np.hstack([np.zeros((size, 1)), forward, -forward])))
    ahead, behind = np.split(values[:, 1:] - values[:, :1], 2, axis=1)
    bends = -(ahead + behind) / probe**2
    curvature = bends[:, :size, None] * np.eye(size)
    mixed = (bends[:, size:] - bends[:, first] - bends[:, second]) / 2
    curvature[:, first, second] = curvature[:, second, first] = mixed
    return (ahead - behind)[:, :size, None] / (2 * probe), curvature
