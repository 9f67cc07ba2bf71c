"""Clocks: how fast a unit ages, under a stress that is steady or changes in steps.

A unit's *cumulative exposure* at t is the integral of its pace of ageing from the clock's start until t.
A clock reports it in two factors, whose product it is: the pace at t, and the age that would give the same
exposure at that pace. Kept apart, they stay accurate where a pace is astronomically large or small.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.numerics.ops import LOG_NOTHING, NUMPY, TINY, Ops, Tensor
from bayeslife.numerics.value import Value


@dataclass(frozen=True, eq=False, kw_only=True)
class Clock:
    """Ageing at the pace 1, from `start` on."""

    start: Tensor = 0.0
    xp: Ops = NUMPY

    def log_age_and_pace(self, t: Tensor) -> tuple[Tensor, Tensor]:
        return self.log_elapsed(self.start, t), 0.0

    def time_at(self, log_exposure: Tensor) -> Value:
        """When the exposure is reached."""
        return Value(self.start, log_exposure)

    @property
    def kinks(self) -> Sequence[Tensor]:
        """The times at which the pace jumps."""
        return ()

    def log_elapsed(self, start: Tensor, end: Tensor) -> Tensor:
        return self.xp.log(self.xp.maximum(end - start, TINY))


@dataclass(frozen=True, eq=False, kw_only=True)
class Steps(Clock):
    """Ageing at one pace in each step. A moment exactly at a change belongs to the earlier step."""

    changes: Sequence[Tensor]
    log_paces: Sequence[Tensor]

    def log_age_and_pace(self, t: Tensor) -> tuple[Tensor, Tensor]:
        step = self.step_at(t)
        start, log_entry_age, log_pace = (self.xp.take(column, step) for column in self._table)
        return self.xp.log_add(log_entry_age, self.log_elapsed(start, t)), log_pace

    def time_at(self, log_exposure: Tensor) -> Value:
        time = Value(self.start, log_exposure - self.log_paces[0])
        for change, log_age, log_pace in zip(
            self.changes, self._log_entry_ages[1:], self.log_paces[1:], strict=True
        ):
            gain = log_exposure - (log_age + log_pace)
            time = Value(change, log_exposure - log_pace + NUMPY.log1mexp(gain)).where(gain > 0, time)
        return time

    @property
    def kinks(self) -> Sequence[Tensor]:
        return self.changes

    @property
    def starts(self) -> list[Tensor]:
        """When each step begins."""
        return [self.start, *self.changes]

    def step_at(self, t: Tensor) -> Tensor:
        """The step, from 0."""
        if self.xp is NUMPY and self._common_changes is not None:
            return self._common_changes.searchsorted(t)
        return sum(self.xp.asarray(t > change).astype("int64") for change in self.changes)

    @cached_property
    def _common_changes(self) -> Any:
        """The changes as one array, if they are the same for all units."""
        return np.array(self.changes) if all(isinstance(own, float) for own in self.changes) else None

    @cached_property
    def _log_entry_ages(self) -> list[Tensor]:
        """A unit enters each step at the age that gives the exposure which it already has."""
        ages = [LOG_NOTHING]
        for step, (start, change) in enumerate(zip(self.starts, self.changes, strict=False)):
            leaving = self.xp.log_add(ages[-1], self.log_elapsed(start, change))
            ages.append(leaving + (self.log_paces[step] - self.log_paces[step + 1]))
        return ages

    @cached_property
    def _table(self) -> list[Any]:
        return [self.xp.stack(column) for column in (self.starts, self._log_entry_ages, self.log_paces)]
