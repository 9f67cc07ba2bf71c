"""Fitting a mixture proposal to a target, from its modes.

One component at the mode usually does. A pilot sample tells: part of it comes from a far wider distribution,
so that a region which the proposal misses shows up as a large weight. If the target is curved, has a funnel
or has several modes, a mixture is fitted to all pilot draws so far by weighted EM, round after round.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.importance.lattice import lattice_size, shifted_lattice
from bayeslife.importance.proposals import Component, Mixture
from bayeslife.importance.ridges import along_ridge
from bayeslife.importance.search import log_mass
from bayeslife.importance.weights import Weights
from bayeslife.numerics.modes import Mode
from bayeslife.numerics.ops import NUMPY

LogDensity = Callable[[Array], Array]

_COMPONENTS_BY_ROUND = (1, 3, 4, 6, 6, 8, 8, 10, 10)
_MOST_MIXED_AXES = 16  # beyond this a mixture has more numbers than a pilot sample can fix
_MOST_FUNNEL_AXES, _MOST_CHECKED_AXES = 6, 5
_FEW_AXES = 3  # with so few, a ridge is followed along each: a heavy-tailed prior can make one on any
_FAR_OUT, _STILL_HIGH = 4.0, 5.0  # standard deviations, and a fall of the log density; a normal falls by 8
_OFF_RIDGE = 9.5  # a fall beyond this on both sides means a curved ridge; skewness affects only one
_MOST_RIDGES = 3
_LOOSE = 0.33  # the standard deviation of a log shape with fewer than about eight failures
_EM_STEPS = 5
_EM_POINTS = 1500  # resampled from the pilots, which bounds the cost of a step
_DEFENSIVE = 0.04  # the fraction of a mixture that goes to one wide component
_SCOUTING = 0.3  # the fraction of a pilot that goes to wide copies of the proposal
_SCOUT_WIDTHS = (2.0, 5.0)
_HEAVY = 8.0  # a draw with so many times the average weight lies where the proposal is too thin
_MOST_UNCOVERED = 0.002  # the posterior probability that may lie there


class Pilots:
    """All pilot draws, weighted as one sample from the mixture of their proposals."""

    def __init__(self, size: int) -> None:
        self.points, self.log_target = np.empty((size, 0)), np.empty(0)
        self._log_pooled = np.empty(0)
        self._sources: list[tuple[Mixture, int]] = []

    def add(self, proposal: Mixture, points: Array, log_proposal: Array, log_target: Array) -> None:
        count = np.log(points.shape[1])
        earlier = [own.log_density(points) + np.log(size) for own, size in self._sources]
        old = NUMPY.log_add(self._log_pooled, proposal.log_density(self.points) + count) if earlier else []
        self._log_pooled = np.concatenate([old, NUMPY.log_sum(np.array([*earlier, log_proposal + count]))])
        self.points = np.concatenate([self.points, points], axis=1)
        self.log_target = np.concatenate([self.log_target, np.fmax(log_target, -np.inf)])
        self._sources.append((proposal, points.shape[1]))

    @property
    def log_weights(self) -> Array:
        return np.asarray(np.fmax(self.log_target - self._log_pooled, -np.inf))

    def judge(self, proposal: Mixture) -> Verdict:
        """How a proposal would fare, as far as these draws tell."""
        weights = Weights.from_logs(self.log_weights)
        log_evidence = weights.log_mean + np.log(len(self.log_target))
        relative = np.exp(np.minimum(self.log_target - log_evidence - proposal.log_density(self.points), 20))
        relative = np.nan_to_num(relative)
        efficiency = 1 / max(float(weights.normalised @ np.minimum(relative, 100 * _HEAVY)), 1.0)
        return Verdict(efficiency, float(weights.normalised @ (relative > _HEAVY)), float(weights.ess))


class Verdict(NamedTuple):
    efficiency: float  # effective draws for each draw
    uncovered: float  # the posterior probability where the proposal is too thin
    ess: float  # of the pilots behind these figures


class Adapter:
    """The proposal for one target, which can be improved when a sample from it turns out poor."""

    def __init__(
        self, log_density: LogDensity, modes: Sequence[Mode], funnels: Sequence[int], rng: np.random.Generator
    ) -> None:
        self._log_density, self._rng, self._size = log_density, rng, len(modes[0].point)
        self._found, self._ridge_axes = modes, funnels if self._size <= _MOST_FUNNEL_AXES else ()
        if self._size <= _FEW_AXES:
            self._ridge_axes = range(self._size)
        self._funnels = funnels
        self.pilots, self._round, self.efficiency = Pilots(self._size), 0, 1.0
        self._start_from(modes)
        widths = np.linalg.norm(modes[0].factor, axis=1)
        loose = any(widths[axis] > _LOOSE for axis in funnels)
        # In two dimensions a pilot finds a long tail by itself. In many, more ridges cost too much.
        simple = len(modes) == 1 and _FEW_AXES <= self._size <= _MOST_CHECKED_AXES
        unusual = self._unusual_axes() if simple else []
        self._ridge_axes = sorted({*self._ridge_axes, *unusual})
        if len(modes) > 1 or loose or unusual:
            self._follow_ridges()

    def _unusual_axes(self) -> list[int]:
        """Those along which the density is far from normal, with the other axes following in a straight line.

        If it stays high there is a long tail. If it falls too fast on both sides, the ridge curves.
        """
        mode = self._found[0]
        covariance = mode.factor @ mode.factor.T
        steps = _FAR_OUT * covariance / np.sqrt(np.diag(covariance))
        heights = self._log_density(mode.point + np.concatenate([steps, -steps], axis=1))
        gentler_fall = mode.height - heights.reshape(2, -1).max(axis=0)
        return np.flatnonzero((gentler_fall < _STILL_HIGH) | (gentler_fall > _OFF_RIDGE)).tolist()

    def _start_from(self, modes: Sequence[Mode]) -> None:
        self._modes = [Component(mode.point, mode.factor) for mode in modes]
        masses = np.array([log_mass(mode) for mode in modes])
        # Laplace's masses are rough, so the lighter modes get more than their due.
        tempered = np.nan_to_num(masses - masses.max(), nan=0, neginf=0) / 3
        self.proposal = Mixture(self._modes, Weights.from_logs(tempered).normalised)

    def _follow_ridges(self) -> None:
        """This is done once at most, and only for a target that is not nearly normal."""
        axes, self._ridge_axes = self._ridge_axes, ()
        modes = self._found[: max(_MOST_RIDGES // max(len(self._funnels), 1), 1)]
        # Further modes are followed along the funnels alone.
        ridges = [
            (mode, axis) for mode in modes for axis in axes if mode is modes[0] or axis in self._funnels
        ]
        if rungs := [own for mode, axis in ridges for own in along_ridge(self._log_density, mode, axis)]:
            self._start_from([*self._found, *rungs])

    def adapt(self, rounds_at_least: int = 0) -> Mixture:
        """Improve the proposal until it is good enough, or the rounds are used up."""
        best, best_score = self.proposal, -np.inf
        last = max(len(_COMPONENTS_BY_ROUND), self._round + 2 * rounds_at_least)
        for done, round_ in enumerate(range(self._round, self._round + 3 if self.limited else last)):
            self._round = round_ + 1
            self._pilot(
                250 * self._size if round_ == 0 and len(self._modes) == 1 else 500 * min(self._size + 1, 10)
            )
            if not np.isfinite(self.pilots.log_weights.max()):
                break
            self.proposal = self._refitted(_COMPONENTS_BY_ROUND[min(round_, len(_COMPONENTS_BY_ROUND) - 1)])
            verdict = self.pilots.judge(self.proposal)
            trusted = verdict.ess > 40 * self._size
            if (score := trusted + verdict.efficiency - 10 * verdict.uncovered) > best_score - 0.1:
                best, best_score, self.efficiency = self.proposal, max(score, best_score), verdict.efficiency
            enough = 0.93 ** min(self._size, 6) * 0.75 * (1 - 0.05 * round_)
            covered = verdict.uncovered < _MOST_UNCOVERED * max(self._size / 2, 1)
            if trusted and covered and verdict.efficiency > enough and done + 1 >= rounds_at_least:
                return self.proposal
            if self._ridge_axes:
                self._follow_ridges()
                best_score = -np.inf
        self.proposal = best
        if self.limited and best_score < 1:  # the pilots' verdict is not trusted, so a sample must tell
            self.efficiency = 1.0
        return best

    @property
    def limited(self) -> bool:
        """Whether there are too many axes for a mixture, so that further rounds gain little."""
        return self._size > _MOST_MIXED_AXES

    def _pilot(self, draws: int) -> None:
        components, fractions = self.proposal
        # Width costs more the more axes it multiplies.
        widths = [width ** min(1, 3 / self._size) for width in _SCOUT_WIDTHS]
        scouts = [own.widened(width) for width in widths for own in components]
        scouting = np.tile(fractions**0.5 / (fractions**0.5).sum(), len(widths)) * _SCOUTING / len(widths)
        wide = Mixture([*components, *scouts], np.concatenate([(1 - _SCOUTING) * fractions, scouting]))
        uniforms = shifted_lattice(lattice_size(draws, batches=1)[0], self._rng.random((self._size, 1)))
        points, log_proposal = wide.draw(uniforms)
        self.pilots.add(wide, points, log_proposal, self._log_density(points))

    def _refitted(self, count: int) -> Mixture:
        """A mixture of about so many components besides one for each further mode."""
        points, weights = self.pilots.points, _tempered(self.pilots.log_weights, 20 * self._size)
        whole = self.proposal.components[-1].matched(points, weights)
        count = 1 if self.limited else count
        if count == len(self._modes) == 1:
            return Mixture([whole], np.ones(1))
        # Draws where the proposal is thin count for more, so that components go to the tails.
        thin = np.nan_to_num(self.pilots.log_target - self.proposal.log_density(points), neginf=-1e9)
        thin = np.exp(np.clip(thin - thin @ weights, -2, 4) / 2)
        points, weights = _thinned(points, weights * thin / (weights @ thin), self._rng)
        first = len(self.proposal.components) == 1 or self.proposal.components is self._modes
        components = list(self._modes if first else self.proposal.components[:-1])
        lacking = max(count + len(self._modes) - 1 - len(components), 0)
        need = weights * np.exp(np.clip(-_standardised(self.proposal.log_density(points), weights), -3, 3))
        seeds = self._rng.choice(len(weights), size=lacking, p=need / need.sum())
        components += [Component(points[:, [seed]], 0.6 * whole.factor) for seed in seeds]
        mixture = Mixture(components, np.full(len(components), 1 / len(components)))
        for _ in range(_EM_STEPS):
            mixture = _em_step(mixture, points, weights)
        return Mixture(
            [*mixture.components, whole.widened(1.5)],
            np.append((1 - _DEFENSIVE) * mixture.fractions, _DEFENSIVE),
        )


def _standardised(values: Array, weights: Array) -> Array:
    deviations = values - values @ weights
    return np.asarray(deviations / np.sqrt(deviations**2 @ weights + 1e-12))


def _em_step(mixture: Mixture, points: Array, weights: Array) -> Mixture:
    """A component that serves almost no weight is dropped."""
    parts = mixture.log_parts(points)
    served = np.exp(parts - NUMPY.log_sum(parts)) * weights
    fractions = served.sum(axis=1)
    kept = np.flatnonzero(fractions > 5e-4)
    components = [
        mixture.components[index].matched(points, served[index] / fractions[index]) for index in kept
    ]
    # Small components hold the tails, so they get more than their due.
    return Mixture(components, fractions[kept] ** 0.85 / (fractions[kept] ** 0.85).sum())


def _thinned(points: Array, weights: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Fewer points with the same distribution. Heavy ones are all kept, and light ones by lot."""
    most = _EM_POINTS * max(1, len(points) // 3)
    kept = np.flatnonzero(rng.random(len(weights)) < weights * most)
    thinned = np.maximum(weights[kept], 1 / most)
    return points[:, kept], thinned / thinned.sum()


def _tempered(log_weights: Array, least_ess: float) -> Array:
    """Normalised weights, flattened until enough of them count."""
    for power in 0.7 ** np.arange(40):
        if (weights := Weights.from_logs(power * log_weights)).ess >= least_ess:
            break
    return weights.normalised
