"""`Profile`: a stress that changes with a unit's age."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Array, number, numbers
from bayeslife.errors import BayesLifeError

MAX_SEGMENTS = 10_000
_ENTRIES_SHOWN = 8


@dataclass(frozen=True, repr=False)
class Profile:
    """Stress against a unit's age. Build one with `steps`, `ramp` or `linear`.

    It acts by cumulative exposure: at each moment a unit ages at the pace of the stress it is under.

    Attributes:
        kind: the name of the method that built it.
        times: when each straight segment begins. The first begins at 0, and the last has no end.
        levels: the stress at those times.
        rates: the rise of the stress for each unit of time, within each segment.
        period: the time after which it starts again, or None.

    Examples:
        >>> duty_cycle = bl.Profile.steps([16], [30, 60], period=24)
        >>> duty_cycle.at([10, 20, 30])
        array([30., 60., 30.])
    """

    kind: Literal["steps", "ramp", "linear"]
    times: tuple[float, ...]
    levels: tuple[float, ...]
    rates: tuple[float, ...]
    period: float | None = None

    @classmethod
    def steps(cls, changes: ArrayLike, levels: ArrayLike, period: float | None = None) -> Profile:
        """A stress that jumps at set times. A moment exactly at a change belongs to the earlier step.

        Args:
            changes: the increasing ages at which it jumps.
            levels: the stress in each step, so one more than there are changes.
            period: the length of a cycle that repeats for ever.

        Examples:
            >>> bl.Profile.steps([100, 200], [85, 105, 125]).at([100, 150, 900])
            array([ 85., 105., 125.])
        """
        times, stresses = _flat("changes", changes), _flat("levels", levels)
        starts = np.concatenate([[0.0], times])
        if (times <= starts[:-1]).any():
            raise BayesLifeError(f"changes must be increasing times above 0, not {changes!r}.")
        if len(stresses) != len(times) + 1:
            raise BayesLifeError(
                f"levels needs {len(times) + 1} stresses, one for each step, but has {len(stresses)}."
            )
        if period is not None:
            period = number("period", period, above=starts[-1])
        return cls("steps", _floats(starts), _floats(stresses), (0.0,) * len(starts), period)

    @classmethod
    def ramp(cls, start: float, rate: float) -> Profile:
        """A stress that changes steadily without end.

        Args:
            start: the stress at age 0.
            rate: its rise for each unit of time.

        Examples:
            >>> bl.Profile.ramp(start=0, rate=0.5).at([10, 40])
            array([ 5., 20.])
        """
        return cls("ramp", (0.0,), (number("start", start),), (number("rate", rate),))

    @classmethod
    def linear(cls, times: ArrayLike, levels: ArrayLike, period: float | None = None) -> Profile:
        """A stress that runs straight from point to point, and is level before the first and after the last.

        Args:
            times: the ages of the points, in order. A time that is given twice makes a jump.
            levels: the stress at each.
            period: the length of a cycle that repeats for ever.

        Examples:
            >>> warm_up_and_hold = bl.Profile.linear([0, 10], [25, 125])
            >>> warm_up_and_hold.at([5, 10, 50])
            array([ 75., 125., 125.])
        """
        ages, stresses = _flat("times", times), _flat("levels", levels)
        if not len(ages) or len(ages) != len(stresses):
            raise BayesLifeError(
                f"There are {len(ages)} times and {len(stresses)} levels. Give one stress for each time."
            )
        if (np.diff(ages, prepend=0) < 0).any():
            raise BayesLifeError(f"times must run upwards from 0 or later, not {times!r}.")
        if period is not None:
            period = number("period", period, above=0, least=ages[-1])
        ages, stresses = np.append(0.0, ages), np.append(stresses[0], stresses)
        lengths = np.diff(ages, append=period or np.inf)
        kept = lengths > 0
        rates = np.diff(stresses, append=stresses[-1])[kept] / lengths[kept]
        return cls("linear", _floats(ages[kept]), _floats(stresses[kept]), _floats(rates), period)

    def at(self, t: ArrayLike) -> Any:
        """The stress at each age in `t`.

        Args:
            t: one age or several.

        Examples:
            >>> bl.Profile.ramp(start=20, rate=2).at([0, 10])
            array([20., 40.])
        """
        age = numbers("t", t)
        if self.period:
            age = age - self.period * np.maximum(np.ceil(age / self.period) - 1, 0)
        start, level, rate = self._segments[:, self._segments[0, 1:].searchsorted(age)]
        return (level + rate * (age - start))[()]

    def visited(self, until: float) -> Array:
        """The stresses at both ends of each segment, up to the age `until`. Its extremes are among them.

        Args:
            until: the last age that counts.

        Examples:
            >>> bl.Profile.ramp(start=20, rate=2).visited(until=10)
            array([20., 40.])
        """
        starts, levels, rates = self._segments[:, : max(bisect_left(self.times, until), 1)]
        if not any(self.rates):
            return np.concatenate([levels, levels])
        lengths = np.append(starts[1:], min(until, self.period or np.inf)) - starts
        return np.concatenate([levels, levels + rates * np.where(rates == 0, 0, lengths)])

    @cached_property
    def _segments(self) -> Array:
        return np.array([self.times, self.levels, self.rates])

    def __repr__(self) -> str:
        if self.kind == "ramp":
            return f"Profile.ramp({self.levels[0]:.10g}, {self.rates[0]:.10g})"
        times, levels = (self.times[1:], self.levels) if self.kind == "steps" else self._corners()
        period = f", period={self.period:.10g}" if self.period else ""
        return f"Profile.{self.kind}({_listed(times)}, {_listed(levels)}{period})"

    def _corners(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The points that `linear` would take to build it."""
        points: list[tuple[float, float]] = []
        ends = [*self.times[1:], self.period]
        for start, end, level, rate in zip(self.times, ends, self.levels, self.rates, strict=True):
            if points and np.isclose(points[-1][1], level, rtol=1e-12, atol=0):
                points.pop()
            points.append((start, level))
            if end is not None:
                points.append((end, level + rate * (end - start)))
        return tuple(time for time, _ in points), tuple(level for _, level in points)


def _flat(name: str, given: ArrayLike) -> Array:
    values = np.atleast_1d(numbers(name, given))
    if values.ndim > 1 or len(values) > MAX_SEGMENTS:
        raise BayesLifeError(f"{name} must be one flat list of at most {MAX_SEGMENTS:,} numbers.")
    return values


def _floats(values: Array) -> tuple[float, ...]:
    return tuple(values.tolist())


def _listed(values: tuple[float, ...]) -> str:
    shown = [f"{value:.10g}" for value in values]
    if len(shown) > _ENTRIES_SHOWN:
        shown[_ENTRIES_SHOWN - 2 : -1] = ["..."]
    return f"[{', '.join(shown)}]"
