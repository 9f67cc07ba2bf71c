"""Fisher information at planning values, for any model.

Under any censoring that depends only on what has been seen, a test's information is the expected sum over its
failures of s s', where s is the gradient of the log hazard of the cause that struck. So a plan needs only
that matrix at each age, and how many failures it expects there.

Ages are given by their cumulative hazard. Arrays of matrices have the shape (..., unknowns, unknowns).
"""

from __future__ import annotations

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.parameters import Parameter, Slope, Threshold
from bayeslife.lifetimes.questions import Question
from bayeslife.lifetimes.structure import Structure
from bayeslife.numerics.ops import quietly

_STEP = 1e-5  # of a central difference, on the scale of a log life
_RIDGE = 1e-12  # relative to the diagonal; it keeps a singular matrix solvable


class Information:
    """That on the unknown parameters of one side of a model, and the variance that it leaves to `asked`."""

    @quietly
    def __init__(self, structure: Structure, values: Values, asked: Question, side: str = "") -> None:
        unknowns = [own for own in structure.unknowns if own.where.side == side]
        for own in unknowns:
            if isinstance(own, Threshold):
                raise BayesLifeError(
                    f"Large-sample theory does not hold for an unknown {own.label}. Plan with a known one, "
                    "or judge the test by simulation,",
                    "with units_needed.",
                    shell="with `bayeslife plan units`.",
                )
        self.size, self._structure, self._values = len(unknowns), structure, values
        self._steps = np.array([_STEP * _unit(own, structure, values) for own in unknowns])
        moves = np.hstack([np.diag(self._steps), -np.diag(self._steps)])
        self._nearby = {
            **values,
            **{own.label: values[own.label] + move for own, move in zip(unknowns, moves, strict=True)},
        }
        self._gradient = self._derivatives(asked.answer(self._nearby).log_size()) if unknowns else np.zeros(0)
        if not np.isfinite(self._gradient).all():
            raise BayesLifeError(
                f"At these planning values the {asked.name} is never reached. Ask for an earlier quantile."
            )

    @quietly
    def times(self, conditions: Conditions, hazards: Array) -> Array:
        """The ages at which a unit's cumulative hazard reaches `hazards`."""
        return np.asarray(self._structure.distribution(self._values, conditions).time_at(hazards).plain())

    @quietly
    def of_failure(self, conditions: Conditions, hazards: Array) -> Array:
        """The mean of s s' for a failure at each age. `hazards` and any stresses end in an axis of size 1."""
        times = self.times(conditions, hazards)
        causes = self._structure.causes or [None]
        lives = (self._structure.distribution(self._nearby, conditions._replace(cause=own)) for own in causes)
        log_hazards = np.array([life.log_hazard(times) + np.zeros(2 * self.size) for life in lives])
        scores = np.nan_to_num(self._derivatives(log_hazards), nan=0, posinf=0, neginf=0)
        striking = np.nan_to_num(special.softmax(log_hazards.mean(axis=-1), axis=0))
        return np.asarray(np.einsum("c...,c...i,c...j->...ij", striking, scores, scores))

    @quietly
    def variance(self, information: Array) -> Array:
        """The large-sample variance of the log of what is asked, by the delta method."""
        sizes = np.sqrt(np.maximum(np.diagonal(information, axis1=-2, axis2=-1), 1e-100))
        correlations = information / sizes[..., :, None] / sizes[..., None, :] + _RIDGE * np.eye(self.size)
        gradient = (self._gradient / sizes)[..., None]
        return np.asarray((gradient * np.linalg.solve(correlations, gradient)).sum(axis=(-2, -1)))

    def _derivatives(self, nearby: Array) -> Array:
        forward, back = np.split(nearby + np.zeros(2 * self.size), 2, axis=-1)
        return np.asarray((forward - back) / (2 * self._steps))


def _unit(parameter: Parameter, structure: Structure, values: Values) -> float:
    """A change of its value that alters life by a moderate factor. Most values are logarithms."""
    if isinstance(parameter, Slope):
        return 1 / (parameter.spread or 1)
    in_units_of_life = not parameter.positive and structure.earliest_life(parameter.where) == -np.inf
    return float(abs(values[parameter.label]) / 10 or 1) if in_units_of_life else 1.0
