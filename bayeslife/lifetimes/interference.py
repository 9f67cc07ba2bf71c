"""The stress-strength reliability, P(strength > stress)."""

import numpy as np
from scipy import special

from bayeslife.lifetimes.families import InversePareto, LogNormal
from bayeslife.lifetimes.life import Life
from bayeslife.lifetimes.ops import Tensor

# The trapezoid rule on normal scores, which converges geometrically for a smooth integrand.
_SCORES = np.arange(-8, 8.1, 1 / 3)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_HAZARDS = -special.log_ndtr(-_SCORES)


def chance_of_holding(strength: Life, stress: Life) -> Tensor:
    """P(strength > stress): in closed form where there is one, and otherwise by quadrature."""
    families, margin = (
        {type(strength.family), type(stress.family)},
        strength.log_scales[0] - stress.log_scales[0],
    )
    if families == {InversePareto}:
        return strength.shape / (strength.shape + stress.shape)
    if families == {LogNormal}:
        return special.ndtr(margin / np.hypot(1 / strength.shape, 1 / stress.shape))
    if all(family._proportional for family in families) and np.all(strength.shape == stress.shape):
        # Past the later location the two hazards are in proportion.
        both_start = np.maximum(strength.location, stress.location)
        stress_is_lower = -np.expm1(-stress.cumulative_hazard(both_start))
        both_reach = np.exp(-stress.cumulative_hazard(both_start) - strength.cumulative_hazard(both_start))
        return stress_is_lower + both_reach * special.expit(strength.shape * margin)
    # Over the narrower law, the other's distribution function is smooth.
    narrow_stress = _spread(stress) < _spread(strength)
    over_stress = _outlasts(strength, stress) if np.any(narrow_stress) else 0.0
    over_strength = 1 - _outlasts(stress, strength) if not np.all(narrow_stress) else 0.0
    return np.clip(np.where(narrow_stress, over_stress, over_strength), 0, 1)


def _spread(life: Life) -> Tensor:
    """The log of the ratio of its quartiles."""
    low, high = (life.time_at(-np.log1p(-p)) for p in (0.25, 0.75))
    return np.where(low.plain() < 0, np.inf, high.log_size() - low.log_size())


def _outlasts(life: Life, other: Life) -> Tensor:
    """P(life > other), as an average over `other` from where `life` can end."""
    head_start = other.cumulative_hazard(life.location)
    beyond = sum(
        weight * np.exp(-life.cumulative_hazard(other.time_at(head_start + hazard).plain()))
        for weight, hazard in zip(_WEIGHTS, _HAZARDS, strict=True)
    )
    return -np.expm1(-head_start) + np.exp(-head_start) * beyond
