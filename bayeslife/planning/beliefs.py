"""What is believed of a product before a demonstration test, as weighted draws of its life distribution."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes import questions
from bayeslife.lifetimes.model import Model, sketch
from bayeslife.lifetimes.structure import Options, Structure
from bayeslife.numerics.ops import quietly
from bayeslife.posterior.posterior import Posterior
from bayeslife.priors import Prior
from bayeslife.priors.scipy_priors import as_prior

_LOG2_POINTS = 16  # enough for three digits of a probability with two or three parameters
_EDGE = 1e-15  # how near a probability may come to 0 or 1


class Belief(NamedTuple):
    weights: Array
    failing_by: Callable[[float], Array]  # for each draw, the fraction of units that fail by an age
    shape: float | None  # the Weibull shape, if it was given


def belief_of(prior: object, reliability: float, time: float, shape: float) -> Belief:
    """From a prior on the reliability at `time`, a model with proper priors, or a posterior."""
    if not isinstance(prior, Model | Posterior):
        if (on_reliability := prior if isinstance(prior, Prior) else as_prior(prior)) is not None:
            return _of_reliability(on_reliability, reliability, time, shape)
        raise BayesLifeError(
            "prior must be a prior on the reliability such as priors.Beta(20, 1), a model with proper "
            f"priors, or a Posterior, not {prior!r}."
        )
    if shape != 1:
        raise BayesLifeError("A model or a posterior has its own shape. Leave out the Weibull shape.")
    if isinstance(prior, Model):
        return _of_model(prior)
    return Belief(prior.weights, lambda age: prior.failure_probability(age).draws, None)


@quietly
def _of_reliability(prior: Prior, required: float, time: float, shape: float) -> Belief:
    if not prior.proper or prior.support[0] < 0 or prior.support[1] > 1:
        raise BayesLifeError(
            f"A prior on the reliability must be proper and lie between 0 and 1, as Beta(20, 1) does and "
            f"{prior!r} does not."
        )
    # Each side of the requirement has points of its own, so that none straddles it.
    (within,), weights = _quantile_levels(1, _LOG2_POINTS - 4)
    below = float(prior.cdf(required))
    levels = np.concatenate([below * within, below + (1 - below) * within])
    weights = np.concatenate([below * weights, (1 - below) * weights])
    log_reliability = np.log(np.maximum(prior.quantile(levels), 1e-300))
    return Belief(weights, lambda age: -np.expm1(log_reliability * (age / time) ** shape), shape)


def _of_model(model: Model) -> Belief:
    covariates = sketch(model).covariates
    if covariates.stressed or covariates.groups is not None or covariates.causes or len(covariates.sides) > 1:
        raise BayesLifeError(
            "As a prior, a model must describe one life, with no stresses, groups or causes. Give that of a "
            "unit in use, or the posterior of an earlier test."
        )
    structure = Structure(model)
    for own in structure.unknowns:
        if own.prior is None or not own.proper:
            raise BayesLifeError(
                f"The probability of passing needs proper priors, and that of {own.label} is "
                f"{own.describe()}.",
                f"Give one such as {own.keyword}=priors.Range(lower, upper).",
                shell=f'Give one such as --prior "{own.keyword}=Range(lower, upper)".',
            )
    if not structure.unknowns:
        raise BayesLifeError("Every parameter of the model is known, so no test can change what is believed.")
    levels, weights = _quantile_levels(len(structure.unknowns), _LOG2_POINTS)
    values = structure.from_priors(iter(levels).__next__)

    @quietly
    def failing_by(age: float) -> Array:
        return np.asarray(questions.failure_probability(structure, age, Options()).answer(values).plain())

    return Belief(weights, failing_by, None)


def _quantile_levels(dimensions: int, log2_points: int) -> tuple[Array, Array]:
    """Sobol points by (dimension, point), and their weights.

    They are stretched towards 0 and 1, since a passed test can move the posterior far into a prior's tail.
    """
    from scipy.stats import qmc

    even = qmc.Sobol(dimensions, scramble=False).random_base2(log2_points).T + 0.5 ** (log2_points + 1)
    levels = special.expit((1 + 2 / dimensions) * special.logit(even)).clip(_EDGE, 1 - _EDGE)
    weights = (levels * (1 - levels) / (even * (1 - even))).prod(axis=0)
    return levels, weights / weights.sum()
