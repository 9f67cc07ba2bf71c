"""The space that NUTS moves in: each factor's coordinates, reshaped to bring it near a standard normal."""

from __future__ import annotations

import numpy as np
from scipy.linalg import block_diag

from bayeslife.arguments import Array
from bayeslife.lifetimes.distributions.minimum import Minimum
from bayeslife.lifetimes.labels import Label
from bayeslife.likelihood.terms import CELLS
from bayeslife.numerics.ops import Tensor, quietly
from bayeslife.targets.problem import Problem
from bayeslife.targets.target import Joint

_WIDEST = 3.0  # a flat mode says nothing of the width, and chains must not start far out
_MOST_CELLS = 512


class Whitening:
    """Scores stand for the point `centre + factor @ scores` of `joints`, where nothing is integrated out."""

    @quietly
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.joints = [Joint(factor, whole=True) for factor in problem.factors]
        self.labels = [str(own.label) for joint in self.joints for own in joint.axes]
        places = [_centre_and_factor(joint) for joint in self.joints]
        self.centre: Array = np.concatenate([centre for centre, _ in places])
        self.factor: Array = block_diag(*(factor for _, factor in places))
        self.cells = [_cells(joint, centre) for joint, (centre, _) in zip(self.joints, places, strict=True)]

    def points(self, scores: Array) -> tuple[list[Array], Array]:
        """Each joint's points for scores of the shape (axes, draws), and the log Jacobian."""
        ends = np.cumsum([joint.size for joint in self.joints])[:-1]
        return np.split(self.centre[:, None] + self.factor @ scores, ends), np.linalg.slogdet(self.factor)[1]

    @quietly
    def values(self, scores: Array) -> dict[Label, Tensor]:
        """Every parameter at those scores."""
        pairs = zip(self.joints, self.points(scores)[0], strict=True)
        return self.problem.relabelled(
            {key: own for joint, at in pairs for key, own in joint.own(joint.values(at)[0]).items()}
        )


def _centre_and_factor(whole: Joint) -> tuple[Array, Array]:
    """From the mode with any random effects integrated out: with them in, it lies at a misleading spread."""
    centre, factor, marginal = np.zeros(whole.size), np.eye(whole.size), Joint(whole.factor)
    if marginal.size:
        mode, axes = marginal.modes[0], [whole.axes.index(own) for own in marginal.axes]
        centre[axes], factor[np.ix_(axes, axes)] = mode.point[:, 0], _symmetric(mode.factor)
    if marginal.exact:
        point = centre[[whole.axes.index(own) for own in marginal.axes], None]
        levels = np.tile([0.16, 0.5, 0.84], (marginal.exact, 1))
        effects = marginal.draw(point + np.zeros(3), levels)[0]
        for own in marginal.integrated:
            axis, (low, middle, high) = whole.axes.index(own), effects[own.label]
            centre[axis], factor[axis, axis] = middle, min(high - low, 1)
    return centre, factor


def _symmetric(factor: Array) -> Array:
    """Of all factors of one covariance, the symmetric one keeps each score closest to its own axis."""
    directions, widths, _ = np.linalg.svd(factor)
    symmetric: Array = (directions * np.minimum(widths, _WIDEST)) @ directions.T
    return symmetric


def _cells(joint: Joint, centre: Array) -> int:
    """How many an interval needs where causes compete. A graph cannot let them follow each draw."""
    cells, values = CELLS, joint.values(centre[:, None])[0]
    for terms in filter(None, (piece.rows.intervals for piece in joint.factor.pieces)):
        life = joint.factor.structure.distribution(values, terms.conditions)
        while (
            isinstance(life, Minimum)
            and cells < _MOST_CELLS
            and not life.resolves(terms.start, terms.time, cells)
        ):
            cells *= 2
    return cells
