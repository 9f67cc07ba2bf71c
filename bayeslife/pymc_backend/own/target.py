"""The log density of a PyMC model as the importance sampler sees it, and the search for its modes.

A built-in model knows where its posterior may lie. Here nothing is known, so the search starts from a cloud
of points as wide as the priors. It works on *scores*: PyMC's unconstrained values, less a plausible point, in
units that suit each axis.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.importance.search import NEGLIGIBLE, find_modes, log_mass
from bayeslife.numerics.modes import Mode
from bayeslife.numerics.ops import quietly
from bayeslife.pymc_backend.own.snapshot import Snapshot

LOG_DENSITY = "log density"  # its key among the drawn values, beside the number of each axis

_STEPS = 10.0 ** np.arange(-9, 12.1, 0.5)  # along an axis that may be in any unit
_LOG_STEPS = 2.0 ** np.arange(-3, 5)
_SWEEPS = 2
_UNIT_IN_WIDTHS = 100.0  # correlation can make a posterior so much wider than it is along one axis
_WIDEST_LOG = 6.0  # of the cloud: a vague prior on a logarithm is mostly beyond floating point
_CLOUD = 256
_FEWEST_STARTS, _MOST_STARTS = 4, 24
_WORK = 2e6  # starts times the points of a stencil times the elements of the largest array
_MORE_STARTS = (2, 4)  # multiples, for as long as new modes turn up
_MOST_FUNNELS = 3
_MOST_PROFILED_AXES = 8
_MOST_UNCONVERGED = 3  # searches that end at a wall or on a shoulder, where the posterior may have mass
_SAME = 2.0  # standard deviations between two points of one mode
_MATTERS = 5.0  # how far a mode's log mass may be below the largest for its absence to show
_ROUNDING_MARGIN = 4.0  # so far beyond an axis's limit, its value is lost in rounding
_SEARCH_SEED = 0  # the modes that are found depend on the model alone


class PyMCTarget:
    """Scores have the shape (axes, ..., draws). A point at which the density is undefined is impossible."""

    @quietly
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, self.size = snapshot, len(snapshot.initial)
        self._prior_widths = _widths(snapshot.log_prior, snapshot.initial, range(self.size))
        cloud = np.column_stack([snapshot.initial, self._prior_cloud(np.random.default_rng(_SEARCH_SEED))])
        start = cloud[:, self._of_points(cloud).argmax()]
        self.centre = self._ascended(start)
        if self._of_points(self.centre[:, None])[0] == -np.inf:
            raise _nowhere_finite(snapshot)
        self.units = np.ones(self.size)
        linear = np.flatnonzero(snapshot.linear)
        local = _UNIT_IN_WIDTHS * _widths(self._of_points, self.centre, linear.tolist())
        units = np.minimum(self._prior_widths[linear], np.maximum(local, np.abs(self.centre - start)[linear]))
        self.units[linear] = np.where(np.isfinite(units), units, 1.0)

    def _of_points(self, points: Array) -> Array:
        log_density = self.snapshot.log_density(points)
        return np.where(
            (log_density < np.inf) & ~self._beyond(points, _ROUNDING_MARGIN), log_density, -np.inf
        )

    def _beyond(self, points: Array, margin: float) -> Array:
        outside = (margin + self.snapshot.limits < points.T) | (self.snapshot.floors - margin > points.T)
        return np.asarray(outside.T.any(axis=0))

    def _prior_cloud(self, rng: np.random.Generator) -> Array:
        widest = np.where(self.snapshot.linear, np.inf, _WIDEST_LOG)
        widths = np.minimum(self._prior_widths, widest)
        widths = np.where(np.isfinite(widths), widths, 1.0)
        return np.asarray(self.snapshot.initial[:, None] + widths[:, None] * _scatter(self.size, rng))

    def _ascended(self, point: Array) -> Array:
        """One axis at a time, by steps of every size. That reaches data of any magnitude."""
        for axis in [*range(self.size)] * _SWEEPS:
            steps = _STEPS if self.snapshot.linear[axis] else _LOG_STEPS
            trials = _along(point, axis, np.concatenate([[0], steps, -steps]))
            point = trials[:, self._of_points(trials).argmax()]
        return point

    def points(self, scores: Array) -> Array:
        """PyMC's unconstrained values."""
        return np.asarray((self.centre + self.units * scores.T).T)

    def log_density(self, points: Array) -> Array:
        return np.asarray(self._of_points(self.points(points)) + np.log(self.units).sum())

    def draw(self, points: Array, uniforms: Array) -> tuple[dict[Any, Array], Array]:
        log_density = self.log_density(points)
        return {**dict(enumerate(self.points(points))), LOG_DENSITY: log_density}, log_density

    def near_limit(self, points: Array) -> Array:
        return self._beyond(self.points(points), 0.0)

    @property
    def modes(self) -> list[Mode]:
        return self._search[0]

    @property
    def exhaustive(self) -> bool:
        """Whether the last and widest search found no mode that the earlier ones had missed."""
        return self._search[1]

    @cached_property
    def funnels(self) -> list[int]:
        """The logarithms that set a distribution's spread or, if that is not known, the first few."""
        logarithms = np.flatnonzero(self.snapshot.logarithmic).tolist()
        spreading = [axis for axis in logarithms if axis in self.snapshot.spreading]
        return (spreading or logarithms)[:_MOST_FUNNELS] if self.size > 1 else []

    @cached_property
    @quietly
    def _search(self) -> tuple[list[Mode], bool]:
        rng = np.random.default_rng(_SEARCH_SEED)
        affordable = _WORK / (self.size * (self.size + 1) * self.snapshot.density.largest)
        count = int(np.clip(min(8 + 4 * self.size, affordable), _FEWEST_STARTS, _MOST_STARTS))
        starts = self._starts(count, rng)
        modes = find_modes(self.log_density, starts)
        if self.size <= _MOST_PROFILED_AXES:
            for axis in self.funnels:
                profile = self._profile_starts(modes[0], axis, starts[:, : count // 2])
                modes = _merged(modes, find_modes(self.log_density, profile, [axis]))
        for multiple in _MORE_STARTS:
            if (known := _count_heavy(modes)) < 2:
                return modes, True
            modes = _merged(modes, find_modes(self.log_density, self._starts(multiple * count, rng)))
            if _count_heavy(modes) <= known:
                return modes, True
        return modes, False

    def _starts(self, count: int, rng: np.random.Generator) -> Array:
        """The centre, then points of a cloud: many of its best, and some that are merely possible."""
        by_prior = ((self._prior_cloud(rng).T - self.centre) / self.units).T
        nearby = np.minimum(self._prior_widths / self.units, 1)[:, None] * _scatter(self.size, rng)
        chosen = [np.zeros((self.size, 1))]
        for cloud, wanted in ((by_prior, count - count // 3), (nearby, count // 3)):
            heights = self.log_density(cloud)
            ranked = np.argsort(-heights)[: np.isfinite(heights).sum()]
            places = np.unique((np.linspace(0, 0.8, wanted) ** 2 * len(ranked)).astype(int))
            chosen.append(cloud[:, ranked[places[places < len(ranked)]]])
        return np.hstack(chosen)

    def _profile_starts(self, mode: Mode, axis: int, others: Array) -> Array:
        """The mode with one axis moved across the range of its prior, and some other starts."""
        reach = min(2.5 * self._prior_widths[axis], _WIDEST_LOG)
        middle = self.snapshot.initial[axis] - self.centre[axis] - mode.point[axis, 0]
        moved = _along(mode.point[:, 0], axis, middle + reach * np.linspace(-1, 1, others.shape[1] + 1))
        return np.hstack([moved, others])


def _scatter(size: int, rng: np.random.Generator) -> Array:
    return rng.standard_normal((size, _CLOUD)) * rng.choice([0.5, 1.0, 2.0], _CLOUD)


def _along(point: Array, axis: int, steps: Array) -> Array:
    points = np.repeat(point[:, None], len(steps), axis=1)
    points[axis] += steps
    return points


def _widths(log_density: Callable[[Array], Array], point: Array, axes: Sequence[int]) -> Array:
    """For each axis, the step at which the density falls as a normal one does in a standard deviation."""
    widths = []
    for axis in axes:
        heights = log_density(_along(point, axis, np.concatenate([[0], _STEPS, -_STEPS])))
        fallen = ~(np.fmax(*heights[1:].reshape(2, -1)) > heights[0] - 0.25)
        widths.append(_STEPS[fallen.argmax()] if fallen.any() and np.isfinite(heights[0]) else np.inf)
    return np.array(widths, float)


def _merged(modes: Sequence[Mode], others: Sequence[Mode]) -> list[Mode]:
    """The distinct ones that hold some mass, in the order of `find_modes`."""
    distinct: list[Mode] = []
    for mode in sorted([*modes, *others], key=lambda own: (not own.converged, -float(own.height))):
        gaps = [np.linalg.norm(np.linalg.solve(own.factor, mode.point - own.point)) for own in distinct]
        if min(gaps, default=np.inf) > _SAME:
            distinct.append(mode)
    heaviest = max((float(log_mass(own)) for own in distinct if own.converged), default=-np.inf)
    kept = [own for own in distinct if log_mass(own) > heaviest - NEGLIGIBLE] or distinct[:1]
    kept.sort(key=lambda own: (not own.converged, -float(log_mass(own))))
    return kept[: sum(bool(own.converged) for own in kept) + _MOST_UNCONVERGED]


def _count_heavy(modes: Sequence[Mode]) -> int:
    return sum(bool(own.converged and log_mass(own) > log_mass(modes[0]) - _MATTERS) for own in modes)


def _nowhere_finite(snapshot: Snapshot) -> BayesLifeError:
    arguments = snapshot.arguments(snapshot.initial[:, None])
    culprits = [name for name in snapshot.terms if not np.isfinite(snapshot.sum_of_terms([name])(*arguments))]
    return BayesLifeError(
        "The model is impossible or undefined at all points tried. At its start, the log density "
        f"of {' and '.join(culprits)} is not finite. Check that the priors allow the data, or give a "
        "possible start with initval=."
    )
