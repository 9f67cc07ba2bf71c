"""The best interior maximum of a likelihood that may have several, and spikes besides.

A threshold's likelihood can grow without limit at the first failure, and a mixture's wherever a component
shrinks onto one failure. All starts are followed side by side, a few Newton steps at a time. One that runs
into a spike, or onto the path of another, is dropped.
"""

from __future__ import annotations

import numpy as np

from bayeslife.arguments import Array
from bayeslife.classical.search import newton
from bayeslife.classical.search.maximum import Maximum
from bayeslife.classical.search.surface import Surface
from bayeslife.lifetimes.parameters import Threshold

_STAGES = (4, 3, 3, 5, 5, 10, 20)  # Newton steps between two looks at the searches
_LAST_ROUNDS = 12
_SAME_PLACE = 0.05  # two searches that are this near on every axis will end together
_HOPELESS = 0.8  # of a parameter's reach; a search so far out is on its way up a spike
_BETTER = 1e-6  # a gain in log-likelihood that is more than the error of a search
_THRESHOLD_GAPS = np.linspace(0.15, 3.5, 32) ** 2  # at which a threshold's profile is looked at


def best_maximum(surface: Surface, starts: Array) -> Maximum:
    """The highest in each replication, from `starts` of shape (axes, replications, starts)."""
    owners, points = _follow(surface, starts)
    best = Maximum.missing(surface.factor)
    if len(owners):
        arrived = surface.select(owners)
        found = newton.maximum(arrived, newton.optimise(arrived, _LAST_ROUNDS, points))
        heights = np.fmax(found.log_likelihood, -np.inf)
        order = np.lexsort((-heights, owners))
        replications, first = np.unique(owners[order], return_index=True)
        best.fill(replications, found.select(order[first]))
    return best


def improve(result: Maximum, chosen: Array, found: Maximum) -> None:
    """Take the `chosen` replications from `found`, which holds those alone, wherever it is higher."""
    higher = found.log_likelihood > np.fmax(result.log_likelihood[chosen], -np.inf) + _BETTER
    result.fill(chosen[higher], found.select(higher))


def _follow(surface: Surface, starts: Array) -> tuple[Array, Array]:
    """Where the searches that were not dropped end, and the replication of each."""
    axes, replications, count = starts.shape
    owners = np.repeat(np.arange(replications), count)
    points = surface.unfolded(starts.reshape(axes, -1, 1))
    at_rest, widths = np.zeros(len(owners), bool), None
    reach = np.array([own.reach for own in surface.axes]).reshape(-1, 1, 1)
    for rounds in _STAGES:
        moving = np.flatnonzero(~at_rest)
        if not len(moving):
            break
        own = surface.select(owners[moving])
        mode = newton.search(own, points[:, moving], rounds, widths)
        points[:, moving], at_rest[moving] = mode.point, mode.converged
        folded = own.folded(mode.point)
        kept = ~_repeated(owners, surface.folded(points), at_rest)
        kept[moving] &= (np.abs(folded) < _HOPELESS * reach).all(axis=(0, 2))
        kept[moving] &= ~newton.has_spike(own.factor, own.values(folded))
        widths = mode.factor[kept[moving] & ~mode.converged]
        owners, points, at_rest = owners[kept], points[:, kept], at_rest[kept]
    return owners, surface.folded(points)


def _repeated(owners: Array, points: Array, at_rest: Array) -> Array:
    """Which searches are where another of the same replication is. Of two, one that is at rest is kept."""
    order = np.lexsort((~at_rest, owners))
    repeated = np.zeros(len(owners), bool)
    for distance in range(1, np.bincount(owners).max()):
        earlier, later = order[:-distance], order[distance:]
        near = np.abs(points[:, earlier] - points[:, later]).max(axis=(0, 2)) < _SAME_PLACE
        repeated[later] |= near & (owners[earlier] == owners[later])
    return repeated


def start_on_profile(surface: Surface, threshold: Threshold, rounds: int) -> Array:
    """A start at the highest interior mode of a threshold's profile, which a free search may overshoot."""
    size, count = len(surface.factor.zero), len(_THRESHOLD_GAPS)
    repeated = surface.select(np.repeat(np.arange(size), count))
    gaps = np.tile(_THRESHOLD_GAPS, size)[:, None]
    locations = threshold.at_gap(gaps, repeated.factor.observed(threshold.where))
    profile = Surface(repeated.factor, {**repeated.held, threshold.label: locations})
    points = newton.optimise(profile, rounds).point
    heights = np.fmax(profile.height(points).reshape(size, count), -np.inf)
    is_mode = (heights >= np.roll(heights, 1, axis=1)) & (heights > np.roll(heights, -1, axis=1))
    is_mode[:, 0], is_mode[:, -1] = heights[:, 0] > heights[:, 1], False
    best = np.where(is_mode, heights, -np.inf).argmax(axis=1)
    others = points[:, np.arange(size) * count + best]
    return np.insert(others, surface.axes.index(threshold), _THRESHOLD_GAPS[best, None], axis=0)
