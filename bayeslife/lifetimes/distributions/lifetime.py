"""`Lifetime`: one family's distribution, at a scale and on a clock. All others are built from these."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife.lifetimes.distributions.base import NARROW, Distribution
from bayeslife.lifetimes.distributions.clocks import Clock, Steps
from bayeslife.numerics.ops import LOG_NOTHING, NUMPY, TINY, Ops, Tensor
from bayeslife.numerics.value import Value

if TYPE_CHECKING:
    from bayeslife.lifetimes.families.family import Family

_SAFE_LOG = 600.0  # within this an exponential neither overflows nor underflows, which is also slow
_MANY_ROWS = 500
_ROUNDING = 2.0**-52


@dataclass(frozen=True, eq=False)
class Lifetime(Distribution):
    """The family's formulas at z = log(cumulative exposure / scale)."""

    family: Family
    shapes: Sequence[Tensor]
    log_scale: Tensor
    clock: Clock
    xp: Ops = NUMPY
    shifted: bool = False  # whether the clock starts at a threshold

    def cumulative_hazard(self, t: Tensor) -> Tensor:
        return self._once_started(
            t, self.family.cumulative_hazard(self.log_exposure(t), *self.shapes, self.xp), 0.0
        )

    def log_cdf(self, t: Tensor) -> Tensor:
        return self._once_started(t, self.xp.log1mexp_of_log(self._log_cumulative_hazard(t)), -np.inf)

    def log_probability_between(self, start: Tensor, end: Tensor) -> Tensor:
        """In NumPy it comes from the logs of the cumulative hazards, which serve in both tails alike."""
        if self.xp is not NUMPY:
            return super().log_probability_between(start, end)
        earlier, later = (
            self._once_started(t, self._log_cumulative_hazard(t), -np.inf) for t in (start, end)
        )
        fall = earlier - later
        loss = np.expm1(fall)
        loss *= np.exp(np.clip(later, -_SAFE_LOG, _SAFE_LOG))  # now the change of the log survival
        log_probability = np.log(-np.expm1(loss))
        log_probability -= np.exp(np.maximum(earlier, -_SAFE_LOG))
        if not np.min(later, initial=0) > -_SAFE_LOG:
            # Where the hazard is too small for floating point, the probability is in proportion to it.
            log_probability += np.minimum(later + _SAFE_LOG, 0)
        if np.max(fall, initial=-1) < -NARROW:
            return log_probability
        narrow = self._log_narrow_probability(start, end)
        return np.fmax(np.where(fall < -NARROW, log_probability, narrow), -np.inf)

    def log_density(self, t: Tensor) -> Tensor:
        return self._per_unit_of_time(self.family.log_density, t)

    def log_hazard(self, t: Tensor) -> Tensor:
        return self._per_unit_of_time(self.family.log_hazard, t)

    def time_at(self, hazard: Tensor) -> Value:
        return self.clock.time_at(self.log_scale + self.family.log_life(hazard, *self.shapes, NUMPY))

    def log_exposure(self, t: Tensor) -> Tensor:
        """The family's z at `t`."""
        return self._z(*self.clock.log_age_and_pace(t))

    def log_cumulative_hazard_and_hazard(self, t: Tensor) -> tuple[Tensor, Tensor]:
        """Both in one pass."""
        log_age, log_pace = self.clock.log_age_and_pace(t)
        z = self._z(log_age, log_pace)
        log_cumulative = self._once_started(
            t, self.family.log_cumulative_hazard(z, *self.shapes, self.xp), -np.inf
        )
        return log_cumulative, self.family.log_hazard(z, *self.shapes, self.xp) - log_age

    def log_exposure_within(self, step: int, t: Tensor) -> Tensor:
        """Its z, counting only what is gathered from the start of a step."""
        assert isinstance(self.clock, Steps)
        return self.clock.log_elapsed(self.clock.starts[step], t) + (
            self.clock.log_paces[step] - self.log_scale
        )

    @property
    def centre_and_steepness(self) -> tuple[Tensor, Tensor]:
        """Roughly where z lies, and 1 / its spread."""
        return self.family.centre_and_steepness(*self.shapes, self.xp)

    @property
    def position_and_sharpness(self) -> tuple[Tensor, Tensor]:
        """Roughly where the lives lie and 1 / their spread, on a scale on which they can be put in order."""
        centre, steepness = self.centre_and_steepness
        return self.log_scale + centre, steepness

    @property
    def hazard_power(self) -> Tensor:
        """For a Weibull or an exponential, the power of time in the cumulative hazard."""
        return self.shapes[0] if self.shapes else 1.0

    def accelerated(self, log_factor: Tensor) -> Lifetime:
        """The same life, shortened by a factor."""
        return replace(self, log_scale=self.log_scale - log_factor)

    def steepened(self, log_factor: Tensor) -> Lifetime:
        """The same scale, with the shape multiplied by a factor or sigma divided by it."""
        index, power = self.family.steepening_shape()
        shapes = list(self.shapes)
        shapes[index] = shapes[index] * self.xp.exp(power * log_factor)
        return replace(self, shapes=shapes)

    def on(self, clock: Clock) -> Lifetime:
        """The same life under a stress that changes."""
        return replace(self, clock=replace(clock, start=self.clock.start))

    def tampered(self, steps: Steps) -> Lifetime:
        """The same life, with the hazard multiplied in each step."""
        clock = replace(steps, start=self.clock.start)
        return TamperedLifetime(self.family, self.shapes, self.log_scale, clock, self.xp, self.shifted)

    def starting_at(self, threshold: Tensor) -> Lifetime:
        """The same life, with no ageing before `threshold`."""
        return replace(self, clock=replace(self.clock, start=threshold), shifted=True)

    def changed(self, change: Callable[[Lifetime], Lifetime]) -> Distribution:
        return change(self)

    @property
    def lifetimes(self) -> list[Lifetime]:
        return [self]

    @property
    def start(self) -> Tensor:
        return self.clock.start

    @property
    def kinks(self) -> list[Tensor]:
        return list(self.clock.kinks)

    def _z(self, log_age: Tensor, log_pace: Tensor) -> Tensor:
        offset = log_pace - self.log_scale
        if self.xp is NUMPY and np.ndim(log_age) == 2 and len(log_age) > _MANY_ROWS:
            # So many rows meet only a few draws. NumPy loops several times faster along the longer axis.
            return np.add(log_age, offset, order="F")
        return log_age + offset

    def _log_cumulative_hazard(self, t: Tensor) -> Tensor:
        return self.family.log_cumulative_hazard(self.log_exposure(t), *self.shapes, self.xp)

    def _per_unit_of_time(self, formula: Callable[..., Tensor], t: Tensor) -> Tensor:
        # A threshold that rounds to `t` must not give a density far above any that its neighbours give.
        after = self.xp.maximum(t, self.start + _ROUNDING * self.xp.abs(t)) if self.shifted else t
        log_age, log_pace = self.clock.log_age_and_pace(after)
        log_rate = formula(self._z(log_age, log_pace), *self.shapes, self.xp) - log_age
        return self.xp.where(t >= self.start, log_rate, -np.inf) if self.shifted else log_rate

    def _once_started(self, t: Tensor, value: Tensor, before: float) -> Tensor:
        if not self.shifted and isinstance(t, np.ndarray) and t.shape[-1:] == (1,) and t.min() > 0:
            return value
        return self.xp.where(t > self.start, value, before)


class TamperedLifetime(Lifetime):
    """A tampered failure rate: a unit keeps its true age, and each step multiplies the baseline hazard.

    For a Weibull the multiple is the step's pace to the power of the shape, so that the step's hazard is that
    of a Weibull with a shorter scale. For other families it is the pace itself.
    """

    clock: Steps

    def cumulative_hazard(self, t: Tensor) -> Tensor:
        return self._once_started(t, self.xp.exp(self._log_cumulative_hazard(t)), 0.0)

    def log_density(self, t: Tensor) -> Tensor:
        return self.log_hazard(t) - self.cumulative_hazard(t)

    def log_hazard(self, t: Tensor) -> Tensor:
        return self._baseline.log_hazard(t) + self.xp.take(self._table[0], self.clock.step_at(t))

    def time_at(self, hazard: Tensor) -> Value:
        log_hazard = np.log(hazard)
        log_baseline = log_hazard - self._log_multiples[0]
        for log_multiple, at_start, entering in list(zip(*self._columns, strict=True))[1:]:
            gain = log_hazard - entering
            later = NUMPY.log_add(at_start, log_hazard + NUMPY.log1mexp(gain) - log_multiple)
            log_baseline = np.where(gain > 0, later, log_baseline)
        if self.family.power_hazard:  # in logs, which do not overflow
            return Value(self.start, self.log_scale + log_baseline / self.hazard_power)
        return self._baseline.time_at(np.exp(log_baseline))

    def log_exposure(self, t: Tensor) -> Tensor:
        if self.family.power_hazard:
            return self._log_cumulative_hazard(t) / self.hazard_power
        return self._baseline.log_exposure(t)

    def log_cumulative_hazard_and_hazard(self, t: Tensor) -> tuple[Tensor, Tensor]:
        return self._once_started(t, self._log_cumulative_hazard(t), -np.inf), self.log_hazard(t)

    def log_exposure_within(self, step: int, t: Tensor) -> Tensor:
        log_multiples, at_starts, _ = self._columns
        return (log_multiples[step] + self._log_gathered(at_starts[step], t)) / self.hazard_power

    def _log_cumulative_hazard(self, t: Tensor) -> Tensor:
        step = self.clock.step_at(t)
        log_multiple, at_start, entering = (self.xp.take(column, step) for column in self._table)
        return self.xp.log_add(entering, log_multiple + self._log_gathered(at_start, t))

    def _log_baseline_hazard(self, t: Tensor) -> Tensor:
        log_hazard = self.family.log_cumulative_hazard(self._baseline.log_exposure(t), *self.shapes, self.xp)
        return self.xp.clip(log_hazard, LOG_NOTHING / 2, -LOG_NOTHING)

    def _log_gathered(self, at_start: Tensor, t: Tensor) -> Tensor:
        """The log of the baseline's cumulative hazard from a step's start, where its log was `at_start`."""
        at_end = self._log_baseline_hazard(t)
        return at_end + self.xp.log1mexp(self.xp.maximum(at_end - at_start, TINY))

    @cached_property
    def _baseline(self) -> Lifetime:
        clock = Clock(start=self.start, xp=self.xp)
        return Lifetime(self.family, self.shapes, self.log_scale, clock, self.xp, self.shifted)

    @cached_property
    def _log_multiples(self) -> list[Tensor]:
        power = self.hazard_power if self.family.power_hazard else 1.0
        return [power * log_pace for log_pace in self.clock.log_paces]

    @cached_property
    def _columns(self) -> tuple[list[Tensor], list[Tensor], list[Tensor]]:
        """For each step, in logs: its multiple, and the baseline's and the unit's hazard at its start."""
        at_starts, entering = [LOG_NOTHING], [LOG_NOTHING]
        for change, log_multiple in zip(self.clock.changes, self._log_multiples, strict=False):
            entering.append(
                self.xp.log_add(entering[-1], log_multiple + self._log_gathered(at_starts[-1], change))
            )
            at_starts.append(self._log_baseline_hazard(change))
        return self._log_multiples, at_starts, entering

    @cached_property
    def _table(self) -> list[Any]:
        return [self.xp.stack(column) for column in self._columns]
