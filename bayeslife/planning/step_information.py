"""What a step-stress test with equal steps is expected to see (Han 2008, chapter 3).

Lives are exponential with log mean a + b * level, so the information on (a, b) for each unit is the sum over
steps of w * (1, level)' (1, level), where w is the step's expected time on test over its mean life. Without a
condition, w is also the expected fraction of the units that fail in the step.

Han's conditional analysis keeps only the tests that reach the last step. It treats the removed survivors as a
real number, not rounded. His symbols are, for step i:

    F, S   the chance that a unit which enters the step fails in it, or survives it
    H      the chance that such a unit leaves nothing on test for the last step; 1 - H can be tiny
    V      the chance that the rest of the test leaves nothing either

Arrays have the shape (steps, lengths), or (changes, lengths).
"""

from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array

# Given so rare an event, a longer step can look ever better, but no such test would be run.
LEAST_CHANCE_OF_LAST_STEP = 1e-6
_TOLERANCE = 1e-13
_MAX_ROUNDS = 200


class Expectation(NamedTuple):
    """Expected values for each unit put on test, at each step length."""

    weights: Array  # w above
    failures: Array
    fractions: Array  # of the survivors, to remove at each change
    feasible: Array  # by length: whether enough units survive for the removals


def with_fixed_fractions(
    lengths: Array, mean_lives: Array, fractions: Array, units: int | None
) -> Expectation:
    """The test in which given `fractions` of the survivors leave at the changes (Han's section 3.3)."""
    exposure = lengths / mean_lives[:, None]
    leaving = np.broadcast_to(fractions[:, None], exposure[:-1].shape)
    with np.errstate(all="ignore"):
        if units is not None:
            weights, failures, _, chance = _conditional_means(exposure, leaving, units)
            feasible = (failures >= 0).all(axis=0) & (chance >= LEAST_CHANCE_OF_LAST_STEP)
            return Expectation(weights, failures, leaving, feasible)
        entering = np.cumprod([np.ones(len(lengths)), *(np.exp(-exposure[:-1]) * (1 - leaving))], axis=0)
    failures = entering * -np.expm1(-exposure)
    return Expectation(failures, failures, leaving, np.ones(len(lengths), bool))


def expectation(lengths: Array, mean_lives: Array, removed: float, units: int | None) -> Expectation:
    """The test in which the fraction `removed` of the initial units leaves at each change, on average."""
    exposure = lengths / mean_lives[:, None]
    with np.errstate(all="ignore"):  # lengths that give no number are marked as not feasible
        if units is None:
            return _unconditional(exposure, removed)
        return _given_last_step(exposure, removed, units)


def _unconditional(exposure: Array, removed: float) -> Expectation:
    entering = np.ones_like(exposure)
    for step in range(1, len(exposure)):
        entering[step] = entering[step - 1] * np.exp(-exposure[step - 1]) - removed
    failures = entering * -np.expm1(-exposure)
    fractions = removed / (entering[1:] + removed) if removed else np.zeros_like(entering[1:])
    return Expectation(failures, failures, fractions, (entering >= 0).all(axis=0))


def _given_last_step(exposure: Array, removed: float, units: int) -> Expectation:
    """The fractions set the chance of the condition, which in turn sets the fractions: iterate."""
    fractions = np.zeros_like(exposure[:-1])
    for _ in range(_MAX_ROUNDS):
        weights, failures, survivors, chance = _conditional_means(exposure, fractions, units)
        needed = removed / survivors[:-1]
        previous, fractions = fractions, np.clip(needed, 0, 1 - _TOLERANCE)
        unsettled = (np.abs(fractions - previous) > _TOLERANCE).any(axis=0)
        likely = chance >= LEAST_CHANCE_OF_LAST_STEP
        if not (unsettled & likely).any():
            break
    # With less than one whole unit left, the fractional counts turn negative and describe no test.
    possible = (needed < 1).all(axis=0) & (failures >= 0).all(axis=0)
    return Expectation(weights, failures, fractions, possible & likely & ~unsettled)


def _conditional_means(exposure: Array, fractions: Array, units: int) -> tuple[Array, Array, Array, Array]:
    """Weights, failures and survivors given that the last step is reached, and the chance of that."""
    fails, survives = -np.expm1(-exposure), np.exp(-exposure)
    onward = np.ones_like(exposure)  # 1 - H
    for step in reversed(range(len(fractions))):
        onward[step] = survives[step] * -np.expm1((1 - fractions[step]) * np.log1p(-onward[step + 1]))
    log_h = np.log1p(-onward)
    chance = -np.expm1(units * log_h[0])

    log_v = np.full_like(exposure, -np.inf)
    log_v[:-1] = (units - 1) * log_h[0]
    log_v[1:-1] -= np.cumsum(fractions[:-1] * log_h[1:-1], axis=0)
    entering = np.cumprod([np.ones_like(chance), *(survives[:-1] * (1 - fractions))], axis=0) / chance

    # The condition holds through the other units (1 - V), or else only through this one (V).
    through_others, alone = entering * -np.expm1(log_v), entering * np.exp(log_v) * onward
    failures = through_others * fails
    return failures + alone * exposure, failures, through_others * survives + alone, chance
