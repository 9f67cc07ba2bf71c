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
from bayeslife.lifetimes.component import Slot
from bayeslife.lifetimes.ops import Tensor, quietly
from bayeslife.lifetimes.structure import State, Structure

_POWERS = np.array([[-0.25], [0.25]])
_NOTABLE = 0.33


@quietly
def reweighted(structure: Structure, state: State, weights: Array) -> dict[Slot, Array]:
    """For each proper prior, the weights under its weaker and its stronger version."""
    found = {}
    for component, parameters in zip(structure.components, state, strict=True):
        for slot, working in component.working_values(parameters).items():
            if slot.prior and slot.proper:
                log_prior = _unbounded_log_prior(slot, working)
                # Draws far out in the prior's tail would otherwise decide the weaker version alone.
                log_prior = np.fmax(log_prior - log_prior[weights.argmax()], -40).clip(max=40)
                changed = weights * np.exp(_POWERS * log_prior)
                found[slot] = changed / changed.sum(axis=1, keepdims=True)
    return found


def _unbounded_log_prior(slot: Slot, working: Tensor) -> Tensor:
    ends = [end for end in map(slot.working, slot.support) if math.isfinite(end)]
    gaps = [np.abs(working - end) for end in ends]
    return slot.log_prior(working) + sum(np.log(-np.expm1(-gap) if slot.positive else gap) for gap in gaps)


@quietly
def deciding_priors(draws: Array, ends: Array, weights: Mapping[Slot, Array]) -> dict[Slot, list[str]]:
    """The priors that decide an interval, each with the ends that it decides."""
    found = {}
    for slot, versions in weights.items():
        tails = versions @ np.array([draws < ends[0], draws > ends[1]]).T
        moved = np.abs(np.diff(special.ndtri(tails), axis=0)[0]) > _NOTABLE
        if moved.any():
            found[slot] = [side for side, flag in zip(("lower", "upper"), moved, strict=True) if flag]
    return found


def prior_notes(name: str, draws: Array, ends: Array, weights: Mapping[Slot, Array]) -> list[str]:
    """The same in sentences."""
    return [
        f"The prior on {slot.label}, more than the data, drives the {' and '.join(sides)} "
        f"bound{'s' * (len(sides) - 1)} of {name}."
        for slot, sides in deciding_priors(draws, ends, weights).items()
    ]
