"""The law of one lifetime at given parameter values, under a stress that is constant or changes in steps.

Every method is elementwise, so times broadcast against draws of the parameters.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.families import Family
from bayeslife.lifetimes.ops import LOG_NOTHING, NUMPY, Ops, Tensor

_INSTANT = 1e-300


class Value(NamedTuple):
    """The number shift + exp(log). The parts stay apart so that its size is known where it overflows."""

    shift: Tensor = 0.0
    log: Tensor = -np.inf

    def plain(self, xp: Ops = NUMPY) -> Tensor:
        return self.shift + xp.exp(self.log)

    def log_size(self) -> Array:
        """The log of its absolute value."""
        size: Array = np.where(
            self.shift < 0, np.log(np.abs(self.plain())), np.logaddexp(np.log(self.shift), self.log)
        )
        return size


@dataclass(frozen=True, eq=False)
class Life:
    """Cumulative exposure: a unit enters each step at the age that gives the wear it already has."""

    family: Family
    shape: Tensor
    location: Tensor
    log_scales: Sequence[Tensor]  # one for each step
    changes: Sequence[float] = ()
    xp: Ops = NUMPY

    def cumulative_hazard(self, t: Tensor) -> Tensor:
        hazard = self.family._cumulative_hazard(self.log_exposure(t), self.shape, self.xp)
        return self.xp.where(t > self.location, hazard, 0.0)

    def log_hazard(self, t: Tensor) -> Tensor:
        log_age = self._log_age(t)
        z = log_age - self._in_step(t, self.log_scales)
        return self._once_started(t, self.family._log_hazard(z, self.shape, self.xp) - log_age)

    def log_density(self, t: Tensor) -> Tensor:
        log_age = self._log_age(t)
        z = log_age - self._in_step(t, self.log_scales)
        return self._once_started(t, self.family._log_density(z, self.shape, self.xp) - log_age)

    def log_exposure(self, t: Tensor) -> Tensor:
        """The family's z: the log age at which a unit with scale 1 is as worn as this one at `t`."""
        return self._log_age(t) - self._in_step(t, self.log_scales)

    def time_at(self, hazard: Tensor) -> Value:
        """When the cumulative hazard reaches `hazard`."""
        z = self.family._log_life(hazard, self.shape, NUMPY)
        time = Value(self.location, self.log_scales[0] + z)
        for change, log_scale in zip(self.changes, self.log_scales[1:], strict=True):
            worn = self.log_exposure(change)
            later = self._time_after(change, log_scale, z, z - worn)
            time = Value(*(np.where(z > worn, new, old) for new, old in zip(later, time, strict=True)))
        return time

    def _time_after(self, change: float, log_scale: Tensor, z: Tensor, gain: Tensor) -> Value:
        return Value(change, log_scale + z + NUMPY.log1mexp(gain))

    def _once_started(self, t: Tensor, log_rate: Tensor) -> Tensor:
        shifted = "location" in self.family._variables
        return self.xp.where(t >= self.location, log_rate, -np.inf) if shifted else log_rate

    def _in_step(self, t: Tensor, values: Sequence[Tensor]) -> Tensor:
        value = values[0]
        for change, later in zip(self.changes, values[1:], strict=True):
            value = self.xp.where(t > change, later, value)
        return value

    def _log_age(self, t: Tensor) -> Tensor:
        """The age that would give the wear at `t`, had the stress always been what it is then."""
        start = self._in_step(t, [self.location, *self.changes])
        elapsed = self.xp.log(self.xp.maximum(t - start, _INSTANT))
        return self.xp.log_add(self._in_step(t, self._log_entry_ages), elapsed) if self.changes else elapsed

    @cached_property
    def _log_entry_ages(self) -> list[Tensor]:
        ages, start = [LOG_NOTHING], self.location
        for step, change in enumerate(self.changes):
            leaving = self.xp.log_add(ages[-1], self.xp.log(self.xp.maximum(change - start, _INSTANT)))
            ages.append(leaving + (self.log_scales[step + 1] - self.log_scales[step]))
            start = change
        return ages


class TamperedLife(Life):
    """Tampered failure rate, for a Weibull: a unit keeps its true age, and its hazard is that of the step."""

    def log_density(self, t: Tensor) -> Tensor:
        return self.log_hazard(t) - self.cumulative_hazard(t)

    def log_exposure(self, t: Tensor) -> Tensor:
        log_start = self._in_step(t, [LOG_NOTHING, *np.log(self.changes)])
        gathered = self._log_gathered(log_start, self._log_age(t), self._in_step(t, self.log_scales))
        return self.xp.log_add(self._in_step(t, self._log_entry_hazards), gathered) / self.shape

    def _time_after(self, change: float, log_scale: Tensor, z: Tensor, gain: Tensor) -> Value:
        power = self.shape * (log_scale + z) + NUMPY.log1mexp(self.shape * gain)
        return Value(0.0, NUMPY.log_add(self.shape * np.log(change), power) / self.shape)

    def _log_age(self, t: Tensor) -> Tensor:
        return self.xp.log(self.xp.maximum(t, _INSTANT))

    def _log_gathered(self, log_start: Tensor, log_end: Tensor, log_scale: Tensor) -> Tensor:
        return self.shape * (log_end - log_scale) + self.xp.log1mexp(self.shape * (log_end - log_start))

    @cached_property
    def _log_entry_hazards(self) -> list[Tensor]:
        hazards, log_start = [LOG_NOTHING], LOG_NOTHING
        for log_change, log_scale in zip(np.log(self.changes), self.log_scales, strict=False):
            hazards.append(self.xp.log_add(hazards[-1], self._log_gathered(log_start, log_change, log_scale)))
            log_start = log_change
        return hazards
