"""`Distribution`: all that a likelihood, a simulation or a plot may ask of a unit's life.

Every method is elementwise, so times broadcast against draws of the parameters.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from bayeslife.numerics.ops import HUGE, NUMPY, TINY, Ops, Tensor
from bayeslife.numerics.roots import LOG_RANGE, increasing_root
from bayeslife.numerics.value import Value

if TYPE_CHECKING:
    from bayeslife.lifetimes.distributions.lifetime import Lifetime

NARROW = 1e-9  # a relative difference of two cumulative hazards, below which few of its digits are left
_UNDERFLOW = 1e-280


class Distribution(ABC):
    """The distribution of a life. One that is built from others lists them in `parts`."""

    xp: Ops = NUMPY

    @abstractmethod
    def cumulative_hazard(self, t: Tensor) -> Tensor:
        """Minus the log of the probability of outliving `t`."""

    @abstractmethod
    def log_density(self, t: Tensor) -> Tensor: ...

    @abstractmethod
    def time_at(self, hazard: Tensor) -> Value:
        """When the cumulative hazard reaches `hazard`. This alone need not work in PyTensor."""

    def log_hazard(self, t: Tensor) -> Tensor:
        return self.log_density(t) + self.cumulative_hazard(t)

    def log_cdf(self, t: Tensor) -> Tensor:
        return self.xp.log1mexp(self.cumulative_hazard(t))

    def log_probability_between(self, start: Tensor, end: Tensor) -> Tensor:
        """The log probability of failing after `start` and by `end`."""
        earlier, later = self.cumulative_hazard(start), self.cumulative_hazard(end)
        gathered = self.xp.maximum(later - unless_infinite(earlier, self.xp), 0.0)
        log_probability = self.xp.log1mexp(gathered) - earlier
        if self.xp is NUMPY and (lost := gathered < NARROW * earlier + _UNDERFLOW).any():
            return np.where(lost, self._log_tiny_probability(start, end), log_probability)
        return log_probability

    def _log_tiny_probability(self, start: Tensor, end: Tensor) -> Tensor:
        """The same where the cumulative hazards underflow, or differ by rounding only."""
        before, by_end = self.log_cdf(np.maximum(start, -HUGE)), self.log_cdf(end)
        from_below = by_end + NUMPY.log1mexp(by_end - before)
        narrow = self._log_narrow_probability(start, end)
        return np.fmax(np.where(by_end - before > NARROW, from_below, narrow), -np.inf)

    def _log_narrow_probability(self, start: Tensor, end: Tensor) -> Tensor:
        width = end - start  # infinite for a left-censored row, whose probability has then underflowed
        return np.where(np.isfinite(width), self.log_density(end - width / 2) + np.log(width), -np.inf)

    @property
    def parts(self) -> Sequence[Distribution]:
        return ()

    def with_parts(self, parts: Sequence[Distribution]) -> Distribution:
        """The same construction from other parts."""
        return self

    def changed(self, change: Callable[[Lifetime], Lifetime]) -> Distribution:
        """The distribution after `change` to each family's lifetime within it, as a stress makes."""
        return self.with_parts([part.changed(change) for part in self.parts])

    @property
    def lifetimes(self) -> list[Lifetime]:
        """Each family's lifetime within it."""
        return [lifetime for part in self.parts for lifetime in part.lifetimes]

    @property
    def subpopulations(self) -> list[tuple[Tensor, Distribution]]:
        """The weight and the life of each kind of unit that can fail. It is empty if all units are alike."""
        return []

    @property
    def start(self) -> Tensor:
        """The earliest possible failure."""
        return reduce(np.minimum, (part.start for part in self.parts)) if self.parts else 0.0

    @property
    def kinks(self) -> list[Tensor]:
        """The times after the start at which the hazard may jump."""
        return list({id(kink): kink for part in self.parts for kink in part.kinks}.values())


def unless_infinite(earlier: Tensor, xp: Ops) -> Tensor:
    """Where an earlier cumulative hazard overflows, a later one has already made the likelihood 0."""
    return xp.where(xp.isinf(earlier), 0.0, earlier)


def time_between(
    distribution: Distribution, hazard: Tensor, lows: Sequence[Value], highs: Sequence[Value]
) -> Value:
    """When the cumulative hazard reaches `hazard`, between the least of `lows` and that of `highs`."""
    origin = distribution.start
    if np.isinf(origin).any():  # lives on the whole line
        low, high = (reduce(np.minimum, (time.plain() for time in times)) for times in (lows, highs))
        origin = low - np.minimum(high - low, np.abs(low)) - 1e-9 * np.abs(low)

    def log_age(times: Sequence[Value]) -> Tensor:
        return reduce(np.minimum, (Value(time.shift - origin, time.log).log_size() for time in times))

    def excess(log_time: Tensor) -> Tensor:
        reached = distribution.cumulative_hazard(origin + np.exp(log_time))
        return np.log(np.maximum(reached, TINY) / hazard)

    low, high = log_age(lows), log_age(highs)
    found = increasing_root(excess, np.clip(low, -LOG_RANGE, LOG_RANGE), np.clip(high, -LOG_RANGE, LOG_RANGE))
    # Beyond floating point the bounds still tell the size, and whether the time ever comes.
    return Value(origin, np.where(found >= LOG_RANGE, high, np.where(found <= -LOG_RANGE, low, found)))
