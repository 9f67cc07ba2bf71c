"""The stress-strength reliability, P(strength > stress)."""

import numpy as np
from scipy import special

from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.distributions.lifetime import Lifetime
from bayeslife.numerics.ops import Tensor

# The trapezoid rule on normal scores, which converges geometrically for a smooth integrand.
_SCORES = np.arange(-8, 8.1, 1 / 3)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_HAZARDS = -special.log_ndtr(-_SCORES)


def probability_of_holding(strength: Distribution, stress: Distribution) -> Tensor:
    """P(strength > stress): in closed form where there is one, and otherwise by quadrature."""
    # No one quadrature fits a population of several kinds, so each kind is taken alone.
    if strength.subpopulations:
        immune = 1 - sum(weight for weight, _ in strength.subpopulations)
        return immune + sum(
            weight * probability_of_holding(own, stress) for weight, own in strength.subpopulations
        )
    if stress.subpopulations:
        return sum(weight * probability_of_holding(strength, own) for weight, own in stress.subpopulations)
    if isinstance(strength, Lifetime) and isinstance(stress, Lifetime):
        closed = strength.family.probability_above(strength, stress)
        if closed is not None:
            return closed
    # Over the narrower distribution, the other's distribution function is smooth.
    narrow_stress = _spread(stress) < _spread(strength)
    over_stress = _outlasts(strength, stress) if np.any(narrow_stress) else 0.0
    over_strength = 1 - _outlasts(stress, strength) if not np.all(narrow_stress) else 0.0
    return np.clip(np.where(narrow_stress, over_stress, over_strength), 0, 1)


def _spread(life: Distribution) -> Tensor:
    """The log of the ratio of its quartiles."""
    low, high = (life.time_at(-np.log1p(-p)) for p in (0.25, 0.75))
    return np.where(low.plain() < 0, np.inf, high.log_size() - low.log_size())


def _outlasts(life: Distribution, other: Distribution) -> Tensor:
    """P(life > other), as an average over `other` from where `life` can end."""
    head_start = other.cumulative_hazard(life.start)
    beyond = sum(
        weight * np.exp(-life.cumulative_hazard(other.time_at(head_start + hazard).plain()))
        for weight, hazard in zip(_WEIGHTS, _HAZARDS, strict=True)
    )
    return -np.expm1(-head_start) + np.exp(-head_start) * beyond
