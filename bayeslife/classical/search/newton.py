"""The numerical maximum, and the proof that it is one.

Newton's method also comes to rest on a ridge, and far out on a slope that levels off. So a point counts
only if the curvature there is the same at two distances, and gives standard errors that data could give.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.classical.search.maximum import NUDGE, Maximum, slopes
from bayeslife.classical.search.surface import Surface
from bayeslife.lifetimes.labels import Values
from bayeslife.likelihood.factors import Factor
from bayeslife.numerics.modes import Mode, find_mode, offset
from bayeslife.numerics.ops import NUMPY
from bayeslife.targets.label_switching import in_order, mixtures

_TOLERANCE = 1e-6
_AT_END = 1e-4  # a gap below this is none
_LEVEL = 0.01  # a log-likelihood that gains less in a whole search has levelled off
_PROBES = (3e-3, 1.5e-3)  # in standard errors
_WIDEST = 50.0  # the standard error of a log shape, a log exposure or a log acceleration
# A mixture's component is a spike if it holds fewer units than the first number. So it is with fewer than the
# second, if it is also so many times steeper than another.
_SPIKE_UNITS, _TIGHT_UNITS, _SPIKE_STEEPNESS = 2.5, 10.0, 20.0
_LEAST_CURVATURE = 0.1  # for a last Newton step, relative to what the search claimed
_LAST_STEP, _CURVATURE_ERROR = 0.01, 0.05  # the largest that a maximum may show


class Optimum(NamedTuple):
    """Where a search ended."""

    point: Array  # (axes, replications, 1)
    factor: Array  # (replications, axes, axes), a square root of the inverse curvature
    proven: Array


def search(surface: Surface, start: Array, rounds: int, widths: Array | None = None) -> Mode:
    """Some Newton steps among the surface's unfolded points, with `widths` from the steps before."""
    return find_mode(lambda points: surface.height(surface.folded(points)), start, _TOLERANCE, rounds, widths)


def optimise(surface: Surface, rounds: int, start: Array | None = None) -> Optimum:
    """The maximum within the parameters' ranges."""
    point = surface.starts[..., :1] if start is None else start
    if not len(point):
        return Optimum(point, np.zeros((point.shape[1], 0, 0)), np.ones(point.shape[1], bool))
    if surface.gaps.any():
        point = surface.folded(search(surface, surface.unfolded(point), rounds).point)
    at_end = surface.gaps & (point < _AT_END)

    def height(points: Array) -> Array:
        # An axis at its end has no say; a parabola in its place keeps the curvature regular.
        return (
            surface.height(np.where(at_end, 0, points)) - (np.where(at_end, points, 0) ** 2).sum(axis=0) / 2
        )

    mode = find_mode(height, np.where(at_end, 0, point), _TOLERANCE, rounds)
    point, factor = mode.point, mode.factor
    # At a maximum the curvature settles. On a slope that levels off each Newton step lowers it, and along a
    # curved ridge it shrinks with the probe.
    for probe in _PROBES:
        point, factor, proven = _polished(height, point, factor, probe)
    proven &= (np.abs(factor) < _WIDEST * np.sqrt(surface.unit)[..., None]).all(axis=(1, 2))
    proven &= ~(surface.gaps & (point < -10 * _AT_END)).any(axis=0)[:, 0]
    point = np.where(at_end | (surface.gaps & (point < 0)), 0, point)
    return Optimum(point, np.where(np.moveaxis(at_end, 0, 1), 0, factor), proven)


def limit(surface: Surface, rounds: int) -> Array:
    """The log-likelihood at which a search with no maximum levels off; NaN if it goes on rising.

    Any likelihood levels off once a shape is lost in rounding, so the search is held back before that, at
    two distances.
    """
    reach = np.array([own.reach for own in surface.axes]).reshape(-1, 1, 1)

    def held_back(fraction: float, points: Array) -> Array:
        beyond = np.maximum(np.abs(points) - fraction * reach, 0)
        return np.asarray(surface.height(surface.folded(points)) - (beyond**3).sum(axis=0))

    point, heights = surface.unfolded(surface.starts[..., :1]), []
    for fraction, own_rounds in ((0.4, 3 * rounds), (0.6, rounds)):
        point = find_mode(partial(held_back, fraction), point, _TOLERANCE, own_rounds).point
        heights.append((surface.height(surface.folded(point)) * surface.unit)[:, 0])
    return np.where(heights[1] - heights[0] < _LEVEL, heights[1], np.nan)


def maximum(surface: Surface, optimum: Optimum) -> Maximum:
    """The parameters at an optimum, and their spread."""
    size = len(optimum.point)
    steps = NUDGE * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])
    points = offset(optimum.point, optimum.factor, steps)
    values = surface.with_effects(surface.values(points), points.shape[1:])
    values = in_order(surface.factor, values, like={label: own[:, :1] for label, own in values.items()})
    centres = {label: own[:, :1] for label, own in values.items()}
    spreads = {label: slopes(own[:, 1:]) / np.sqrt(surface.unit) for label, own in values.items()}
    log_likelihood = (surface.log_likelihood(surface.values(optimum.point)) + surface.factor.zero)[:, 0]
    return Maximum(centres, spreads, log_likelihood).only_where(
        optimum.proven & ~has_spike(surface.factor, centres)
    )


def has_spike(factor: Factor, values: Values) -> Array:
    """A mixture's likelihood is unbounded near each failure, and has spurious maxima on each tight pair."""
    spike = factor.zero > 0
    for where, mixture in mixtures(factor, values, NUMPY):
        steepness = np.array([own.position_and_sharpness[1] + factor.zero for own in mixture.lifetimes])
        units = np.array([factor.observed(where).units * np.exp(own) for own in mixture.log_weights])
        spike |= (units < _SPIKE_UNITS).any(axis=0)
        if len({type(own) for own in mixture.lifetimes}) == 1:  # or their steepness is in different units
            spike |= ((units < _TIGHT_UNITS) & (steepness > _SPIKE_STEEPNESS * steepness.min(axis=0))).any(
                axis=0
            )
    return np.asarray(spike[:, 0])


def _polished(height: Callable[[Array], Array], point: Array, factor: Array, probe: float) -> Optimum:
    """One more Newton step from a narrower stencil, which must find the curvature that `factor` claims."""
    gradient, curvature = _derivatives(height, point, factor, probe)
    usable = np.isfinite(curvature).all(axis=(1, 2))
    sizes, axes = np.linalg.eigh(np.where(usable[:, None, None], curvature, 0))
    turn = axes / np.sqrt(np.maximum(sizes, _LEAST_CURVATURE))[:, None, :]
    step = np.swapaxes(turn, 1, 2) @ gradient
    near = (np.abs(step) < _LAST_STEP).all(axis=(1, 2))
    proven = near & (np.abs(sizes - 1) < _CURVATURE_ERROR).all(axis=1)
    return Optimum(
        offset(point, factor @ turn, np.where(near[:, None, None], step, 0)), factor @ turn, proven
    )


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
