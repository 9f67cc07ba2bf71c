"""Whether a bound is the prior's or the data's, by reweighting the draws to a weaker and a stronger prior.

Each prior in turn is raised to the powers 0.75 and 1.25 (Kallioinen and others, 2024), on the scale where its
range is the whole line. If the prior alone decided a normal posterior, the tail beyond a 95% bound would move
by 0.49 normal scores. We report a move of two thirds of that.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.parameters import Parameter
from bayeslife.lifetimes.structure import Structure
from bayeslife.numerics.ops import Tensor, quietly

_POWERS = np.array([[-0.25], [0.25]])
_NOTABLE = 0.33


@quietly
def reweighted(structure: Structure, values: Values, weights: Array) -> dict[Parameter, Array]:
    """For each proper prior, the weights under its weaker and its stronger version."""
    found = {}
    for parameter in structure.unknowns:
        if parameter.prior and parameter.proper:
            log_prior = _unbounded_log_prior(parameter, parameter.standardised(values)[0])
            # Draws far out in the prior's tail would otherwise decide the weaker version alone.
            log_prior = np.fmax(log_prior - log_prior[weights.argmax()], -40).clip(max=40)
            changed = weights * np.exp(_POWERS * log_prior)
            found[parameter] = changed / changed.sum(axis=1, keepdims=True)
    return found


def _unbounded_log_prior(parameter: Parameter, value: Tensor) -> Tensor:
    gaps = [np.abs(value - end) for end in map(parameter.value_of, parameter.support) if math.isfinite(end)]
    log_jacobian = sum(np.log(-np.expm1(-gap) if parameter.positive else gap) for gap in gaps)
    return parameter.log_density(value) + log_jacobian


@quietly
def deciding_priors(
    draws: Array, ends: Array, weights: Mapping[Parameter, Array]
) -> dict[Parameter, list[str]]:
    """The priors that decide an interval, each with the ends that it decides."""
    found = {}
    for parameter, versions in weights.items():
        tails = versions @ np.array([draws < ends[0], draws > ends[1]]).T
        moved = np.abs(np.diff(special.ndtri(tails), axis=0)[0]) > _NOTABLE
        if moved.any():
            found[parameter] = [side for side, flag in zip(("lower", "upper"), moved, strict=True) if flag]
    return found


def prior_notes(name: str, draws: Array, ends: Array, weights: Mapping[Parameter, Array]) -> list[str]:
    """The same in sentences."""
    return [
        f"The prior on {parameter.label}, more than the data, drives the {' and '.join(sides)} "
        f"bound{'s' * (len(sides) - 1)} of {name}."
        for parameter, sides in deciding_priors(draws, ends, weights).items()
    ]
