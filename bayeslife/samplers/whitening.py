"""The space that NUTS moves in: `Coordinates`, reshaped to bring the posterior near a standard normal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from bayeslife.arguments import Array
from bayeslife.lifetimes.component import Component, Parameters, Slot
from bayeslife.lifetimes.likelihood import coupled
from bayeslife.lifetimes.ops import NUMPY, Ops, Tensor, quietly
from bayeslife.lifetimes.settings import POSITIVE
from bayeslife.posterior.problem import Problem
from bayeslife.posterior.target import Joint

_WIDEST = 3.0  # a flat peak says nothing of the width, and chains must not start far out


class Whitening:
    """Scores stand for the point `bent(centre + factor @ scores)` of `joint`, where nothing is collapsed."""

    @quietly
    def __init__(self, problem: Problem) -> None:
        components, rows = problem.structure.components, problem.rows
        self.joint = Joint(components, rows)
        self.labels = [slot.label for slot in self.joint.axes]
        groups = [Joint([components[i] for i in own], [rows[i] for i in own]) for own in coupled(rows)]
        peaks = [group.peak for group in groups if group.axes]
        self.centre: Array = np.concatenate([np.empty(0), *(peak.point[:, 0] for peak in peaks)])
        self.factor: Array = block_diag(np.empty((0, 0)), *(_symmetric(peak.factor) for peak in peaks))
        self._bends = [bend for own in components if (bend := _Bend.of(own, self.joint.axes))]
        for bend in self._bends:
            bend.straighten(self.centre, self.factor)

    def bent(self, straight: Tensor, xp: Ops = NUMPY) -> tuple[list[Tensor], Tensor]:
        """The point's entries, and the log Jacobian of bending."""
        point, log_jacobian = [straight[index] for index in range(len(self.labels))], 0.0
        for slope, shape, power in self._bends:
            point[slope] = point[slope] * xp.exp(-power * point[shape])
            log_jacobian = log_jacobian - power * point[shape]
        return point, log_jacobian

    def points(self, scores: Array) -> tuple[Array, Array]:
        """The points of scores that have the shape (axes, draws), and the log Jacobian of the whole map."""
        point, log_jacobian = self.bent(self.centre[:, None] + self.factor @ scores)
        return np.reshape(point, scores.shape), log_jacobian + np.linalg.slogdet(self.factor)[1]

    @quietly
    def state(self, scores: Array) -> list[Parameters]:
        """Each component's parameters at those scores."""
        return self.joint.state(self.points(scores)[0])[0]


class _Bend(NamedTuple):
    """Under step stress a steeper law can stand in for a steeper link, so the posterior is a curved ridge.

    Slope times the root of the shape runs about straight along it.
    """

    slope: int  # both are indices of axes
    shape: int
    power: float

    @classmethod
    def of(cls, component: Component, axes: Sequence[Slot]) -> _Bend | None:
        slope, shape = component.slope, component.shape
        if not (component.changes and slope and slope.default and shape and shape.support == POSITIVE):
            return None
        return cls(axes.index(slope), axes.index(shape), -0.5 if shape.name == "sigma" else 0.5)

    def straighten(self, centre: Array, factor: Array) -> None:
        """Carry a peak to the straight axes, in place and to first order."""
        stretch = np.exp(self.power * centre[self.shape])
        factor[self.slope] = stretch * (
            factor[self.slope] + self.power * centre[self.slope] * factor[self.shape]
        )
        centre[self.slope] *= stretch


def _symmetric(factor: Array) -> Array:
    """Of all factors of one covariance, the symmetric one keeps each score closest to its own axis."""
    directions, widths, _ = np.linalg.svd(factor)
    symmetric: Array = (directions * np.minimum(widths, _WIDEST)) @ directions.T
    return symmetric
