"""The log-likelihood as a function of unconstrained axes, with some thresholds held where they are."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from bayeslife.arguments import Array
from bayeslife.classical.search.maximum import failure_count
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.likelihood.batch_effects import BatchEffects
from bayeslife.likelihood.factors import Factor
from bayeslife.numerics.ops import Tensor
from bayeslife.targets.coordinates import Coordinates

_MOST_FAILURES = 1e5  # beyond this the heights are scaled down, or rounding would swamp their differences
_OFF_THE_END = 1e-3
_GAPS = np.geomspace(1e-3, 20, 200)  # among which a start is found


class Surface:
    """Points have the shape (axes, replications, points).

    The axes are the samplers' coordinates. But where the likelihood can be highest at an end of a parameter's
    range, as at a ratio of 1, the axis is the gap from that end.

    Attributes:
        held: the thresholds that are no axes, with their values.
        gaps: which axes are gaps. They must stay at 0 or above.
        unit: the log-likelihood that a height of 1 stands for, by (replication, 1).
    """

    def __init__(self, factor: Factor, held: Mapping[Label, Array]) -> None:
        self.factor, self.held, self._effects = factor, held, BatchEffects(factor)
        latent = [own for own in factor.parameters if own.latent]
        if latent and not self._effects.integrated:
            raise BayesLifeError(
                "Each batch has several effects that the likelihood ties together, so it has no MLE here.",
                "Use bl.fit, or put Batches outside the other models.",
                shell="Use the posterior.",
            )
        self._coordinates = Coordinates(
            factor, omit=[*latent, *(own for own in factor.parameters if own.label in held)]
        )
        self.axes = self._coordinates.axes
        gaps = [own.at_gap(1.0, factor.observed(own.where)) is not None for own in self.axes]
        self.gaps = np.array(gaps, bool).reshape(-1, 1, 1)
        self.unit = np.maximum(failure_count(factor) / _MOST_FAILURES, 1)[:, None]

    def select(self, chosen: Array) -> Surface:
        """Some replications, each as often as it is chosen."""
        return Surface(self.factor.select(chosen), {label: own[chosen] for label, own in self.held.items()})

    @cached_property
    def starts(self) -> Array:
        """Plausible points, by (axis, replication, start)."""
        starts = self._coordinates.starts.copy()
        values = self._coordinates.values(starts, held=self.held)[0] if self.gaps.any() else {}
        for axis in np.flatnonzero(self.gaps):
            own = self.axes[axis]
            candidates = own.at_gap(_GAPS[:, None, None], self.factor.observed(own.where))
            starts[axis] = _GAPS[np.abs(candidates - values[own.label]).argmin(axis=0)]
        return starts

    def values(self, points: Array) -> dict[Label, Tensor]:
        """With any random effects at 0."""
        at_gaps = {
            own.label: own.at_gap(axis, self.factor.observed(own.where))
            for own, axis, is_gap in zip(self.axes, points, self.gaps.flat, strict=True)
            if is_gap
        }
        return self._coordinates.values(points, held={**self.held, **at_gaps})[0]

    def own_values(self, points: Array) -> dict[Label, Tensor]:
        """Those of the factor's parameters alone."""
        values = self.values(points)
        return {own.label: values[own.label] for own in self.factor.parameters}

    def with_effects(self, values: Values, shape: tuple[int, ...]) -> dict[Label, Tensor]:
        """The factor's values, with each random effect at its median given them."""
        effects = (
            self._effects.draw(values, np.full((len(self._effects.integrated), *shape), 0.5))[0]
            if self._effects.integrated
            else {}
        )
        return {
            own.label: np.broadcast_to({**values, **effects}[own.label], shape)
            for own in self.factor.parameters
        }

    def log_likelihood(self, values: Values) -> Array:
        return np.asarray(self._effects.log_likelihood(values))

    def height(self, points: Array) -> Array:
        height: Array = self.log_likelihood(self.values(points)) / self.unit
        return height

    def folded(self, points: Array) -> Array:
        """Points with no negative gap. An end of a range becomes an ordinary place for a maximum to be."""
        return np.where(self.gaps, points**2, points)

    def unfolded(self, points: Array) -> Array:
        """A place to start from, whose `folded` is near `points` but off the end, where the slope is 0."""
        return np.where(self.gaps, np.sqrt(np.maximum(points, _OFF_THE_END)), points)
