"""The log-likelihood as a function of unconstrained axes, at given locations."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bayeslife.arguments import Array
from bayeslife.classical.maximum import failure_count
from bayeslife.lifetimes.component import Component, Parameters, Slot
from bayeslife.lifetimes.coordinates import Constants, Coordinates
from bayeslife.lifetimes.likelihood import log_likelihood
from bayeslife.lifetimes.ops import NUMPY, Ops, Tensor
from bayeslife.lifetimes.rows import Rows

_MOST_FAILURES = 1e5  # beyond this the heights are scaled down, or rounding would swamp their differences


class _Axes(Coordinates):
    """The samplers' coordinates, but with the location held, and minus the log of each ratio as its axis."""

    def __init__(self, component: Component, rows: Rows, location: Array) -> None:
        super().__init__(component, rows, omit=[component.location] if component.location else [])
        self._location = location

    def values(
        self, point: Tensor, xp: Ops = NUMPY, constants: Constants | None = None
    ) -> tuple[dict[Slot, Tensor], Tensor]:
        values, _ = super().values(point, xp, constants)
        values |= {slot: -point[axis] for axis, slot in enumerate(self.axes) if slot.name == "ratio"}
        return values | ({self.component.location: self._location} if self.component.location else {}), 0.0


class Surface:
    """Points have the shape (axes, replications, points).

    Attributes:
        gaps: which axes are those of ratios. The order restriction keeps these at 0 or above.
        unit: the log-likelihood that a height of 1 stands for, by (replication, 1).
    """

    def __init__(
        self, components: Sequence[Component], rows: Sequence[Rows], locations: Sequence[Array]
    ) -> None:
        self.components, self.rows = components, rows
        self._parts = [_Axes(*each) for each in zip(components, rows, locations, strict=True)]
        self.axes = [slot for part in self._parts for slot in part.axes]
        self.gaps = np.array([slot.name == "ratio" for slot in self.axes], bool).reshape(-1, 1, 1)
        self.start = np.where(self.gaps, 0.5, np.concatenate([part.start for part in self._parts]))
        self.unit = np.maximum(np.sum([failure_count(own) for own in rows], axis=0) / _MOST_FAILURES, 1)[
            :, None
        ]

    def state(self, points: Array) -> list[Parameters]:
        ends = np.cumsum([len(part.axes) for part in self._parts])[:-1]
        return [
            part.parameters(own)[0] for part, own in zip(self._parts, np.split(points, ends), strict=True)
        ]

    def log_likelihood(self, state: Sequence[Parameters]) -> Array:
        value: Array = log_likelihood(self.components, state, self.rows)
        return value

    def height(self, points: Array) -> Array:
        height: Array = self.log_likelihood(self.state(points)) / self.unit
        return height

    def folded(self, points: Array) -> Array:
        """Points that obey the order restriction. Its edge becomes an ordinary place for a peak to be."""
        return np.where(self.gaps, points**2, points)

    def unfolded(self, points: Array) -> Array:
        """A place to start from, whose `folded` is near `points` but off the edge, where the slope is 0."""
        return np.where(self.gaps, np.sqrt(np.maximum(points, 1e-3)), points)
