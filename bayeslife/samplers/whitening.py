"""The space that NUTS moves in: `Coordinates`, reshaped to bring the posterior near a standard normal."""

from __future__ import annotations

import numpy as np
from scipy.linalg import block_diag

from bayeslife.arguments import Array
from bayeslife.lifetimes.component import Parameters
from bayeslife.lifetimes.likelihood import coupled
from bayeslife.lifetimes.ops import quietly
from bayeslife.posterior.problem import Problem
from bayeslife.posterior.target import Joint

_WIDEST = 3.0  # a flat peak says nothing of the width, and chains must not start far out


class Whitening:
    """Scores stand for the point `centre + factor @ scores` of `joint`, where nothing is collapsed."""

    @quietly
    def __init__(self, problem: Problem) -> None:
        components, rows = problem.structure.components, problem.rows
        self.joint = Joint(components, rows)
        self.labels = [slot.label for slot in self.joint.axes]
        groups = [Joint([components[i] for i in own], [rows[i] for i in own]) for own in coupled(rows)]
        peaks = [group.peak for group in groups if group.axes]
        self.centre: Array = np.concatenate([np.empty(0), *(peak.point[:, 0] for peak in peaks)])
        self.factor: Array = block_diag(np.empty((0, 0)), *(_symmetric(peak.factor) for peak in peaks))

    def points(self, scores: Array) -> tuple[Array, Array]:
        """The points of scores that have the shape (axes, draws), and the log Jacobian."""
        return self.centre[:, None] + self.factor @ scores, np.linalg.slogdet(self.factor)[1]

    @quietly
    def state(self, scores: Array) -> list[Parameters]:
        """Each component's parameters at those scores."""
        return self.joint.state(self.points(scores)[0])[0]


def _symmetric(factor: Array) -> Array:
    """Of all factors of one covariance, the symmetric one keeps each score closest to its own axis."""
    directions, widths, _ = np.linalg.svd(factor)
    symmetric: Array = (directions * np.minimum(widths, _WIDEST)) @ directions.T
    return symmetric
