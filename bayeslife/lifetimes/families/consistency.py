"""Numerical checks of a user's formulas, in which a slip would give plausible wrong numbers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayeslife.errors import BayesLifeError
from bayeslife.numerics.ops import NUMPY, TINY, Tensor, quietly
from bayeslife.numerics.roots import LOG_RANGE, increasing_root

if TYPE_CHECKING:
    from bayeslife.lifetimes.families.family import Family

_WIDEST_LOG_LIFE = 1e12  # as far as a life is ever followed: 256 units of hazard at a shape of e^-24
_LIKELY_LOG_DENSITY = -300.0  # above this, the survival probability is nowhere near underflow
_NEGLIGIBLE = -14.0  # the log of the last term of a quadrature over its sum, if it has converged
_MEAN_TOLERANCE = 5e-3  # in the log of the mean; the quadrature is within this even across a jump


def searched_log_life(family: Family, hazard: Tensor, *shapes: Tensor) -> Tensor:
    """The z at which the cumulative hazard is `hazard`, from that formula alone."""

    def excess(stretched: Tensor) -> Tensor:
        return np.log(np.maximum(family.cumulative_hazard(np.sinh(stretched), *shapes, NUMPY), TINY) / hazard)

    reach = math.asinh(_WIDEST_LOG_LIFE)
    return np.sinh(increasing_root(excess, -reach, reach))


@quietly
def check_formulas(family: Family) -> list[str]:
    """Raise if they disagree at usual shapes. Faults that a fit may never meet are returned as warnings."""
    each = list(family.shapes.values())
    # Not special, as 0 and 1 are, and unequal even under equal priors, so that a swap shows.
    usual = [np.float64(prior.quantile(0.63 * 0.9**index)) for index, prior in enumerate(each)]
    _check_agreement(family, usual)
    corners = itertools.product(*[own.quantile(np.array([0.1, 0.9])) for own in each])
    trials: list[Sequence[float]] = [usual, *corners]
    faults = _tail_faults(family, trials), _mean_faults(family, trials)
    return [first for found in faults for first in itertools.islice(found, 1)]


def _check_agreement(family: Family, shapes: Sequence[float]) -> None:
    name = type(family).__name__
    arguments, hazards, step = [*shapes, NUMPY], np.array([0.05, 0.7, 2.5]), 1e-5
    z = searched_log_life(family, hazards, *shapes)
    if not np.allclose(family.cumulative_hazard(z, *arguments), hazards, rtol=1e-6):
        raise BayesLifeError(f"{name}.cumulative_hazard must rise from 0 without limit as z does. Check it.")
    survival = [np.exp(-family.cumulative_hazard(z + own, *arguments)) for own in (-step, step)]
    expected, given = np.log((survival[0] - survival[1]) / (2 * step)), family.log_density(z, *arguments)
    if not np.allclose(given, expected, atol=1e-4):
        hint = "Check both formulas."
        if np.allclose(given + z, expected):
            hint = "It is the density of z = log(life / scale), so add z."
        raise BayesLifeError(
            f"{name}.log_density is {given[1]:.5g} at z = {z[1]:.3g}, where its cumulative_hazard implies "
            f"{expected[1]:.5g}. {hint}"
        )
    if not np.allclose(family.log_life(hazards, *arguments), z, atol=1e-5):
        raise BayesLifeError(
            f"{name}.log_life is not the inverse of its cumulative_hazard. Check it, or leave it out."
        )


def _tail_faults(family: Family, trials: Sequence[Sequence[float]]) -> Iterator[str]:
    """A hazard that overflows and a density that underflows are right answers, and are let pass."""
    z = np.outer(np.geomspace(0.01, LOG_RANGE, 200), [-1, 1]).ravel()  # from the middle outwards
    for shapes in trials:
        hazard = family.cumulative_hazard(z, *shapes, NUMPY)
        log_density = family.log_density(z, *shapes, NUMPY)
        lost = (hazard == np.inf) & (log_density > _LIKELY_LOG_DENSITY)
        for formula, values, wrong in (
            ("log_density", log_density, np.isnan(log_density) | (log_density == np.inf)),
            ("cumulative_hazard", hazard, np.isnan(hazard) | lost),
        ):
            if wrong.any():
                yield (
                    f"{type(family).__name__}.{formula} breaks down in a tail: it gives "
                    f"{values[wrong][0]} at z = {z[wrong][0]:.3g}{_with(family, shapes)}. Fits evaluate it "
                    "far into both tails, so if one reports an improper posterior or a density that could "
                    "not be computed, suspect this formula before the priors. Stay in logarithms: use "
                    "xp.log1mexp_of_log(x) for log(1 - exp(-exp(x))), xp.log1mexp(x) for log(1 - exp(-x)) "
                    "and xp.softplus(x) for log(1 + exp(x))."
                )


def _mean_faults(family: Family, trials: Sequence[Sequence[float]]) -> Iterator[str]:
    """A mismatch is an error only at the first of the trials, and only if the quadrature has converged."""
    for shapes in trials:
        given = family.log_mean(*shapes, NUMPY)
        if given is None:
            return
        expected, converged = _log_mean_by_quadrature(family, shapes)
        stated = f"{type(family).__name__}.log_mean is {float(given):.5g}{_with(family, shapes)}"
        if converged and not abs(given - expected) < _MEAN_TOLERANCE:
            fault = (
                f"{stated}, where its cumulative_hazard implies {expected:.5g}. It must return the log of "
                "the mean life at a scale of 1. Check it, or leave it out."
            )
            if shapes is trials[0]:
                raise BayesLifeError(fault)
            yield fault
        elif not given > expected - _MEAN_TOLERANCE:
            yield (
                f"{stated}, where its cumulative_hazard implies at least {expected:.5g}, so mean_life may be "
                "wrong. Where the mean is infinite return that, as in xp.where(exists, formula, math.inf)."
            )


def _log_mean_by_quadrature(family: Family, shapes: Sequence[float]) -> tuple[float, bool]:
    """The log mean, and whether it has converged. Under a heavy tail it is only a lower bound.

    The cumulative hazard H of a life is a standard exponential, so the mean is the integral of
    exp(z(H) - H) H over log H.
    """
    log_hazards, step = np.linspace(-25, math.log(600), 4000, retstep=True)
    hazards = np.exp(log_hazards)
    z = searched_log_life(family, hazards, *shapes)
    # Far up, the formula may run out of digits before the grid ends.
    kept = np.isclose(family.cumulative_hazard(z, *shapes, NUMPY), hazards, rtol=1e-3, atol=1e-6)
    if not kept.any():
        return -math.inf, False
    log_terms = (z - hazards + log_hazards)[kept]
    log_mean = float(special.logsumexp(log_terms) + math.log(step))
    return log_mean, bool(kept[hazards < 10].all() and log_terms[-1] < log_mean + _NEGLIGIBLE)


def _with(family: Family, shapes: Sequence[float]) -> str:
    values = [f"{name} = {value:.3g}" for name, value in zip(family.shapes, shapes, strict=True)]
    return f" with {', '.join(values)}" if values else ""
