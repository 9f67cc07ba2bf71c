"""Populations that are not all alike: only a fraction can fail, or there are several kinds of unit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.distributions.base import Distribution, time_between
from bayeslife.numerics.ops import LOG_NOTHING, NUMPY, TINY, Ops, Tensor
from bayeslife.numerics.roots import LOG_RANGE
from bayeslife.numerics.value import Value

_SHARPNESS = 2.0  # of the preference for components in order, per unit of their summed steepness


@dataclass(frozen=True, eq=False)
class Limited(Distribution):
    """A fraction of the units has the life `susceptible`, and the rest never fail."""

    susceptible: Distribution
    log_fraction: Tensor
    xp: Ops = NUMPY

    @property
    def parts(self) -> Sequence[Distribution]:
        return (self.susceptible,)

    def with_parts(self, parts: Sequence[Distribution]) -> Distribution:
        return replace(self, susceptible=parts[0])

    @property
    def subpopulations(self) -> list[tuple[Tensor, Distribution]]:
        return [(np.exp(self.log_fraction), self.susceptible)]

    def cumulative_hazard(self, t: Tensor) -> Tensor:
        return -self.xp.log1mexp(self.xp.clip(-self.log_cdf(t), TINY, -LOG_NOTHING))

    def log_cdf(self, t: Tensor) -> Tensor:
        return self.log_fraction + self.susceptible.log_cdf(t)

    def log_density(self, t: Tensor) -> Tensor:
        return self.log_fraction + self.susceptible.log_density(t)

    def log_probability_between(self, start: Tensor, end: Tensor) -> Tensor:
        return self.log_fraction + self.susceptible.log_probability_between(start, end)

    def time_at(self, hazard: Tensor) -> Value:
        log_cdf = NUMPY.log1mexp(hazard) - self.log_fraction
        reached = log_cdf < 0
        time = self.susceptible.time_at(-NUMPY.log1mexp(np.where(reached, -log_cdf, 1.0)))
        return time.where(reached, Value(0.0, np.inf))


@dataclass(frozen=True, eq=False)
class Mixed(Distribution):
    """Each unit has one of the lives in `components`, with the given weights.

    `alike` lists the sets of components whose priors are the same, so that only an order tells them apart.
    """

    components: Sequence[Distribution]
    log_weights: Sequence[Tensor]
    alike: Sequence[Sequence[int]] = ()
    xp: Ops = NUMPY

    @property
    def parts(self) -> Sequence[Distribution]:
        return self.components

    def with_parts(self, parts: Sequence[Distribution]) -> Distribution:
        return replace(self, components=parts)

    @property
    def subpopulations(self) -> list[tuple[Tensor, Distribution]]:
        return [
            (np.exp(log_weight), own)
            for log_weight, own in zip(self.log_weights, self.components, strict=True)
        ]

    def cumulative_hazard(self, t: Tensor) -> Tensor:
        xp, hazards = self.xp, [own.cumulative_hazard(t) for own in self.components]
        pairs = zip(self.log_weights, hazards, strict=True)
        failed = sum(xp.exp(log_weight) * -xp.expm1(-hazard) for log_weight, hazard in pairs)
        # Each form keeps its precision in its own tail.
        return xp.where(
            failed < 0.5, -xp.log1p(-xp.minimum(failed, 0.5)), -self._mixed([-own for own in hazards])
        )

    def log_cdf(self, t: Tensor) -> Tensor:
        return self._mixed([own.log_cdf(t) for own in self.components])

    def log_density(self, t: Tensor) -> Tensor:
        return self._mixed([own.log_density(t) for own in self.components])

    def log_probability_between(self, start: Tensor, end: Tensor) -> Tensor:
        return self._mixed([own.log_probability_between(start, end) for own in self.components])

    def time_at(self, hazard: Tensor) -> Value:
        times = [own.time_at(hazard) for own in self.components]
        latest = reduce(
            lambda a, b: a.where((a.plain() > b.plain()) | (a.log > np.maximum(b.log, LOG_RANGE)), b), times
        )
        return time_between(self, hazard, times, [latest])

    def log_order_preference(self) -> Tensor:
        """A smooth factor that favours alike components in order, and averages 1 over their permutations.

        Multiplied into a posterior it leaves one of the mirror images, with the same evidence, and without
        the wall that a hard restriction would put in a sampler's way. It is the Plackett-Luce probability.
        """
        total = 0.0
        for indices in self.alike:
            places = [self.components[index].lifetimes[0].position_and_sharpness for index in indices]
            sharpness = _SHARPNESS * sum(own for _, own in places)
            scores = [-sharpness * position for position, _ in places]
            for place, score in enumerate(scores[:-1]):
                total = total + score - reduce(self.xp.log_add, scores[place:])
            total = total + math.lgamma(len(indices) + 1)
        return total

    def order(self) -> list[Array]:
        """For each place, the component that belongs there when alike ones are sorted by their median."""
        medians = np.broadcast_arrays(*(own.time_at(math.log(2)).plain() for own in self.components))
        order = [np.full(median.shape, place) for place, median in enumerate(medians)]
        for indices in self.alike:
            ranked = np.argsort([medians[index] for index in indices], axis=0, kind="stable")
            for place, chosen in zip(indices, ranked, strict=True):
                order[place] = np.array(indices)[chosen]
        return order

    def _mixed(self, logs: Sequence[Tensor]) -> Tensor:
        pairs = zip(self.log_weights, logs, strict=True)
        return reduce(
            self.xp.log_add, (self.xp.maximum(log_weight + own, LOG_NOTHING) for log_weight, own in pairs)
        )
