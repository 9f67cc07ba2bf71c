"""Whether a bound is the prior's or the data's, by reweighting the draws to a weaker and a stronger prior.

Each prior in turn is raised to the powers 0.75 and 1.25 (Kallioinen and others, 2024), on the scale where its
range is the whole line. If the prior alone decided a normal posterior, the tail beyond a 95% bound would move
by 0.49 normal scores. We call two thirds of that decisive, and two fifths notable.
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
_DECISIVE, _NOTABLE = 0.33, 0.2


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
def _moves(draws: Array, ends: Array, versions: Array) -> Array:
    """By how many normal scores a weaker prior enlarges the tail beyond each end, over a stronger one."""
    weaker, stronger = special.ndtri(versions @ np.array([draws < ends[0], draws > ends[1]]).T)
    return np.asarray(weaker - stronger)


def prior_notes(
    name: str, draws: Array, ends: Array, weights: Mapping[Parameter, Array], lesser: bool = False
) -> list[str]:
    """Which priors decide the ends of an interval. With `lesser`, also those of the user's that move them."""
    notes = []
    for parameter, versions in weights.items():
        moves = dict(zip(("lower", "upper"), _moves(draws, ends, versions), strict=True))
        if decided := [side for side, move in moves.items() if abs(move) > _DECISIVE]:
            bounds = f"{' and '.join(decided)} bound{'s' if len(decided) > 1 else ''}"
            notes.append(
                f"The prior on {parameter.label}, more than the data, drives the {bounds} of {name}."
            )
        elif lesser and not parameter.default:
            notes += [
                f"The prior on {parameter.label}, {parameter.describe()}, moves the {side} bound of {name}: "
                "under a weaker prior it would be "
                f"{'higher' if (side == 'upper') == (move > 0) else 'lower'}."
                for side, move in moves.items()
                if abs(move) > _NOTABLE
            ]
    return notes
