"""The units that are still running, and how many of them fail in a period.

Given the parameters, each row of survivors gives a binomial count. The distribution of their sum is averaged
over the draws.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.data.cells import label
from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.distributions.minimum import Minimum
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.questions import hazard_after
from bayeslife.lifetimes.structure import pick
from bayeslife.likelihood.rows import Records
from bayeslife.numerics.ops import Tensor
from bayeslife.numerics.trees import arrays_in, map_arrays
from bayeslife.posterior.source import Source
from bayeslife.sample import Sample

_CONVOLVE_UP_TO = 100  # survivors
_MOST_CHANCES = 20_000_000  # rows times draws, beyond which the draws are thinned
_FEWEST_DRAWS = 1000
_COST_OF_A_CAUSE = 64  # its probability is an integral over about so many cells


class Survivors(NamedTuple):
    """Rows of running units, with equal ones counted together."""

    age: Array
    conditions: Conditions
    counts: Array
    withdrawn: int  # censored units that are not among them

    @classmethod
    def of(cls, data: LifeData, records: Records, group: object = None) -> Survivors:
        """All censored units, or one group's, but for those that a scheme withdrew before its end."""
        censored = ~data.failed
        if group is not None:
            data.sel(group=group)  # rejects a group that the data lack
            censored = censored & (data.group == label(group))
        at_end = [np.full(len(own), own.scheme is None) | (own.time == own.time.max()) for own in data.groups]
        running = censored & np.concatenate(at_end)
        if not running.any():
            raise BayesLifeError(
                "The data have no survivor.",
                "For a new unit use bl.predict.life.",
                shell="Leave out --forecast.",
            )
        own = records.select(running)
        columns = np.array([own.time, *arrays_in(own.conditions)])
        _, first, which = np.unique(columns, axis=1, return_index=True, return_inverse=True)
        counts = np.bincount(which.ravel(), own.counts).astype(np.int64)
        kept = own.select(first)
        return cls(kept.time, kept.conditions, counts, int(data.count[censored & ~running].sum()))


def conditions_of_row(conditions: Conditions, row: int) -> Conditions:
    """Those of one row, with room for the draws."""
    return map_arrays(lambda column: column[row, None], conditions)


def binomial_at_most(count: Tensor, units: Tensor, chance: Tensor) -> Array:
    """The binomial distribution function, for any whole `count`."""
    within = special.betaincc(count + 1.0, np.maximum(units - count, 1), chance)
    return np.where(count < 0, 0.0, np.where(count >= units, 1.0, within))


class FailureCounts:
    """The numbers of survivors that fail within periods to come, of any cause or of one."""

    def __init__(
        self, source: Source, survivors: Survivors, cause: int | None, rng: np.random.Generator
    ) -> None:
        self._structure, self._survivors, self._cause, self._rng = (
            source.problem.structure,
            survivors,
            cause,
            rng,
        )
        cost = len(survivors.age) * (1 if cause is None else _COST_OF_A_CAUSE)
        self._values, self._weights = _thinned(source.sample, cost, rng)

    def between(self, start: float, end: float) -> tuple[Callable[[float], float], float]:
        """The distribution function and the mean of the number that fail between two times from now."""
        survivors = self._survivors

        def chance(row: int) -> Array:
            life = self._structure.distribution(self._values, conditions_of_row(survivors.conditions, row))
            age = survivors.age[row]
            failing = _chance(life, age + start, end - start, self._cause)
            lasting = np.exp(-hazard_after(life, age, start)) if start else 1.0
            return np.broadcast_to(np.where(lasting > 0, lasting * failing, 0.0), self._weights.shape)

        if survivors.counts.sum() <= _CONVOLVE_UP_TO:
            return _convolved(survivors.counts, chance, self._weights)
        return _simulated(survivors.counts, chance, self._weights, self._rng)


def _thinned(sample: Sample, cost: int, rng: np.random.Generator) -> tuple[Values, Array]:
    if (size := max(_MOST_CHANCES // cost, _FEWEST_DRAWS)) >= len(sample.weights):
        return sample.values, sample.weights
    return pick(sample.values, rng.choice(len(sample.weights), size, p=sample.weights)), np.full(
        size, 1 / size
    )


def _chance(life: Distribution, age: float, period: float, cause: int | None) -> Array:
    if cause is None or not isinstance(life, Minimum):
        return np.asarray(-np.expm1(-hazard_after(life, age, period)))
    return life.probabilities(age, age + period, [cause])[0]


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
    mass = masses @ weights
    return lambda count: float(mass[: math.floor(count) + 1].sum()), float(np.arange(len(mass)) @ mass)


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
