"""The units that are still running, and how many of them fail in a period.

Given the parameters, each row of survivors gives a binomial count. The law of their sum is averaged over the
draws.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.life import Life
from bayeslife.lifetimes.ops import Tensor
from bayeslife.lifetimes.structure import State, Structure
from bayeslife.lifetimes.system import System, cell_edges, log_chance_first
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.tails import pick

_CONVOLVE_UP_TO = 100  # survivors
_MOST_CHANCES = 20_000_000  # rows times draws, beyond which the draws are thinned
_FEWEST_DRAWS = 1000


class Survivors(NamedTuple):
    """Rows of running units, with equal ones counted together."""

    age: Array
    stress: Array | None
    counts: Array
    withdrawn: int  # censored units that are not among them

    @classmethod
    def of(cls, data: LifeData) -> Survivors:
        """All censored units, but for those that a scheme withdrew before its end."""
        running = np.concatenate(
            [~own.failed & (own.scheme is None or own.time == own.time.max()) for own in data.groups]
        )
        if not running.any():
            raise BayesLifeError("The data have no survivor. For a new unit use bl.predict.life.")
        columns = [data.time] if data.stress is None else [data.time, data.stress]
        rows, which = np.unique(np.array(columns)[:, running], axis=1, return_inverse=True)
        counts = np.bincount(which.ravel(), data.count[running]).astype(np.int64)
        withdrawn = data.units - data.failures - int(counts.sum())
        return cls(rows[0], None if data.stress is None else rows[1], counts, withdrawn)


def law_on_test(structure: Structure, state: State, stress: Tensor = None) -> System:
    """The law of a unit that stays under the test's conditions, the last step going on for ever."""
    return System([c.on_test(own, stress) for c, own in zip(structure.components, state, strict=True)])


def hazard_between(law: Life | System, start: float, end: float) -> Array:
    """The hazard gathered from `start` to `end`. It is infinite where it has overflowed by the start."""
    gathered = law.cumulative_hazard(end) - law.cumulative_hazard(start)
    return np.where(np.isnan(gathered), np.inf, np.maximum(gathered, 0))


def binomial_at_most(count: Tensor, units: Tensor, chance: Tensor) -> Array:
    """The binomial distribution function, for any whole `count`."""
    within = special.betaincc(count + 1.0, np.maximum(units - count, 1), chance)
    return np.where(count < 0, 0.0, np.where(count >= units, 1.0, within))


def failure_count(
    posterior: Posterior, survivors: Survivors, period: float, cause: int | None, rng: np.random.Generator
) -> tuple[Callable[[float], float], float]:
    """The distribution function and the mean of the number of failures."""
    state, weights = _thinned(posterior, len(survivors.age) * (1 if cause is None else 16), rng)

    def chance(row: int) -> Array:
        stress = None if survivors.stress is None else survivors.stress[row]
        law = law_on_test(posterior._structure, state, stress)
        return np.broadcast_to(_chance(law, survivors.age[row], period, cause), weights.shape)

    if survivors.counts.sum() <= _CONVOLVE_UP_TO:
        return _convolved(survivors.counts, chance, weights)
    return _simulated(survivors.counts, chance, weights, rng)


def _thinned(posterior: Posterior, cost: int, rng: np.random.Generator) -> tuple[State, Array]:
    state, weights = posterior._sample.state, posterior.weights
    if (size := max(_MOST_CHANCES // cost, _FEWEST_DRAWS)) >= len(weights):
        return state, weights
    chosen = rng.choice(len(weights), size, p=weights)
    return [pick(parameters, chosen) for parameters in state], np.full(size, 1 / size)


def _chance(law: System, age: float, period: float, cause: int | None) -> Array:
    if cause is None or len(law.lives) == 1:
        return np.asarray(-np.expm1(-hazard_between(law, age, age + period)))
    edges = cell_edges(np.array([age]), np.array([age + period]), law.lives[0].changes).T
    hazards = [life.cumulative_hazard(edges) for life in law.lives]
    return np.asarray(np.minimum(np.exp(log_chance_first(hazards[cause], sum(hazards))), 1))


def _convolved(
    counts: Array, chance: Callable[[int], Array], weights: Array
) -> tuple[Callable[[float], float], float]:
    masses, added = np.zeros((counts.sum() + 1, len(weights))), 0
    masses[0] = 1
    for row, count in enumerate(counts):
        own = chance(row)
        for _ in range(count):
            added += 1
            moving = masses[:added] * own
            masses[:added] -= moving
            masses[1 : added + 1] += moving
    law = masses @ weights
    return lambda count: float(law[: math.floor(count) + 1].sum()), float(np.arange(len(law)) @ law)


def _simulated(
    counts: Array, chance: Callable[[int], Array], weights: Array, rng: np.random.Generator
) -> tuple[Callable[[float], float], float]:
    """The largest row stays exact, and the others are drawn."""
    largest = int(counts.argmax())
    repeats = 4 if 1 < len(counts) <= 100 else 1
    others, mean = np.zeros((repeats, len(weights)), np.int64), 0.0
    for row, count in enumerate(counts):
        own = chance(row)
        mean += count * (own @ weights)
        if row != largest:
            others += rng.binomial(count, own, others.shape)
    exact = chance(largest)

    @cache
    def at_most(count: int) -> float:
        return float(binomial_at_most(count - others, counts[largest], exact).mean(axis=0) @ weights)

    return lambda count: at_most(math.floor(count)), float(mean)
