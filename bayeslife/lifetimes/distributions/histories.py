"""Stress profiles as a table of straight segments, and the clock of a unit that runs under one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.profiles import MAX_SEGMENTS, Profile
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.distributions.clocks import Clock
from bayeslife.numerics.ops import HUGE, LOG_NOTHING, TINY, Tensor
from bayeslife.numerics.roots import LOG_RANGE, increasing_root
from bayeslife.numerics.value import Value

Levels: TypeAlias = Mapping[str, Tensor]  # by the name of the stress

_AT_ONCE = 8  # segments


@dataclass(frozen=True, eq=False)
class Segments:
    """The distinct histories of a test, by (segment, history), padded with segments of no length."""

    starts: Array
    lengths: Array
    levels: dict[str, Array]
    rates: dict[str, Array]
    periods: Array  # by history; HUGE where it does not repeat

    @classmethod
    def of(cls, stresses: Sequence[Mapping[str, float | Profile]]) -> Segments:
        """The table of some units' stresses, each a number or a profile by name."""
        histories = [_history(stress) for stress in stresses]
        counts = np.array([len(starts) for starts, _, _, _ in histories])
        segment = np.arange(counts.max())[:, None]

        def padded(columns: Sequence[Array], fill: float | None = None) -> Array:
            flat = np.concatenate(columns)
            table = flat[np.cumsum(counts) - counts + np.minimum(segment, counts - 1)]
            return table if fill is None else np.where(segment < counts, table, fill)

        starts, levels, rates, periods = zip(*histories, strict=True)
        lengths = [
            np.concatenate([own[1:], [period]]) - own for own, period in zip(starts, periods, strict=True)
        ]
        return cls(
            padded(starts, HUGE),
            padded(lengths, 0.0),
            {name: padded([own[name] for own in levels]) for name in stresses[0]},
            {name: padded([own[name] for own in rates], 0.0) for name in stresses[0]},
            np.array(periods),
        )


class Histories(NamedTuple):
    """The stress of some units: for each, the index of its history in a table."""

    table: Segments
    number: Array


def _history(
    stress: Mapping[str, float | Profile],
) -> tuple[Array, dict[str, Array], dict[str, Array], float]:
    """One unit's segments, within which each of its stresses is straight."""
    profiles = [own for own in stress.values() if isinstance(own, Profile)]
    if len(stress) == len(profiles) == 1:
        (name,), (only,) = stress, profiles
        return (
            np.array(only.times),
            {name: np.array(only.levels)},
            {name: np.array(only.rates)},
            only.period or HUGE,
        )
    period = _common_period(profiles)
    repeats = [round(period / own.period) if own.period else 1 for own in profiles]
    if sum(len(own.times) * count for own, count in zip(profiles, repeats, strict=True)) > 2 * MAX_SEGMENTS:
        raise BayesLifeError("The periods of one unit's profiles have no short common cycle. Round them.")
    times = [
        np.add.outer(np.arange(count) * (own.period or 0), own.times).ravel()
        for own, count in zip(profiles, repeats, strict=True)
    ]
    starts = np.unique(np.concatenate([[0.0], *times]))
    inside = starts + np.minimum(np.diff(starts, append=period) / 2, 1 + starts)
    levels, rates = {}, {}
    for name, own in stress.items():
        if isinstance(own, Profile):
            age = inside % own.period if own.period else inside
            segment = np.searchsorted(own.times, age) - 1
            rates[name] = np.array(own.rates)[segment]
            since = np.where(
                np.isin(starts, own.times), 0, age - (inside - starts) - np.array(own.times)[segment]
            )
            levels[name] = np.array(own.levels)[segment] + rates[name] * since
        else:
            levels[name], rates[name] = np.full(len(starts), own), np.zeros(len(starts))
    return starts, levels, rates, period


def _common_period(profiles: Sequence[Profile]) -> float:
    periods = {profile.period for profile in profiles}
    if None in periods and len(periods) > 1:
        raise BayesLifeError(
            "One of a unit's profiles repeats and another does not. Give both a period, or write the cycles "
            "out."
        )
    lengths = [period for period in periods if period]
    if not lengths:
        return HUGE
    ratios = [Fraction(length / min(lengths)).limit_denominator(10**6) for length in lengths]
    return min(lengths) * math.lcm(*(ratio.numerator for ratio in ratios))


@dataclass(frozen=True, eq=False, kw_only=True)
class ProfileClock(Clock):
    """Ageing at the pace of the stress at each moment.

    Attributes:
        log_mean_pace: of a stress that runs straight from the first levels to the second. A stress that
            stays level is left out of the second.
    """

    histories: Histories
    log_mean_pace: Callable[[Levels, Levels], Tensor]

    def log_age_and_pace(self, t: Tensor) -> tuple[Tensor, Tensor]:
        t = self.xp.clip(t, 0.0, HUGE / 2)
        log_pace = self.log_mean_pace(self._levels_at(t), {})
        return self._log_exposure(t) - log_pace, log_pace

    def time_at(self, log_exposure: Tensor) -> Value:
        def excess(log_age: Tensor) -> Tensor:
            return sum(self.log_age_and_pace(self.start + np.exp(log_age))) - log_exposure

        # Short of the range, so that a ramp's level stays finite.
        found = increasing_root(excess, -LOG_RANGE / 2, LOG_RANGE / 2)
        # Beyond that, the pace is taken as steady. It tells the size of a life that no float can hold.
        return Value(self.start, np.where(np.abs(found) < LOG_RANGE / 2, found, found - excess(found)))

    @property
    def kinks(self) -> Sequence[Tensor]:
        return list(self._own(self.histories.table.starts)[1 : 1 + _AT_ONCE * 8])

    def _own(self, column: Array) -> Array:
        """A column of the table by (segment, unit). Units with one history share its work."""
        number = self.histories.number
        if number.size > 1 and (number == number.flat[0]).all():
            number = number.reshape(-1)[:1].reshape([1] * number.ndim)
        return column[..., number]

    @cached_property
    def _period(self) -> Array | None:
        periods = self._own(self.histories.table.periods)
        return periods if (periods < HUGE).any() else None

    def _cycles_and_rest(self, t: Tensor) -> tuple[Tensor, Tensor]:
        if self._period is None:
            return 0.0, t
        cycles = self.xp.maximum(-self.xp.floor(-t / self._period) - 1, 0.0)
        return cycles, self.xp.clip(t - cycles * self._period, 0.0, self._period)

    def _log_exposure(self, t: Tensor) -> Tensor:
        """From the clock's start. A difference of two exposures from 0 would lose a slow stretch."""
        xp = self.xp
        if self._period is None:
            return self._log_exposure_within_cycle(self.start, t)
        (first, begin), (last, end) = self._cycles_and_rest(self.start), self._cycles_and_rest(t)
        one_cycle, between = last <= first, last - first - 1
        from_new = isinstance(self.start, float) and not self.start
        rest_of_first = self._log_cycle if from_new else self._log_exposure_within_cycle(begin, self._cycle)
        parts = [
            self._log_exposure_within_cycle(0.0 if from_new else xp.where(one_cycle, begin, 0.0), end),
            xp.where(one_cycle, LOG_NOTHING, rest_of_first),
            xp.where(between > 0, xp.log(xp.maximum(between, 1)) + self._log_cycle, LOG_NOTHING),
        ]
        return reduce(xp.log_add, parts)

    @cached_property
    def _cycle(self) -> Array:
        """The period, or any finite time where there is none."""
        assert self._period is not None
        return np.where(self._period < HUGE, self._period, 1.0)

    @cached_property
    def _log_cycle(self) -> Tensor:
        return self._log_exposure_within_cycle(0.0, self._cycle)

    def _log_exposure_within_cycle(self, begin: Tensor, end: Tensor) -> Tensor:
        xp, parts = self.xp, []
        for starts, lengths, levels, rates in self._blocks(end - begin):
            entered = xp.clip(begin, starts, starts + lengths)
            spent = xp.clip(end, entered, starts + lengths) - entered
            moving = {name: own for name, own in rates.items() if own.any()}
            firsts = {
                **levels,
                **{name: levels[name] + own * (entered - starts) for name, own in moving.items()},
            }
            lasts = {name: firsts[name] + own * spent for name, own in moving.items()}
            log_spent = xp.where(spent > 0, xp.log(xp.maximum(spent, TINY)), LOG_NOTHING)
            parts.append(xp.log_sum(log_spent + self.log_mean_pace(firsts, lasts)))
        return reduce(xp.log_add, [xp.clip(part, LOG_NOTHING, -LOG_NOTHING) for part in parts])

    def _levels_at(self, t: Tensor) -> Levels:
        xp, t = self.xp, self.xp.maximum(self._cycles_and_rest(t)[1], TINY)
        found = dict.fromkeys(self.histories.table.levels, 0.0)
        for starts, lengths, levels, rates in self._blocks(t):
            within = (starts < t) & (t - starts <= lengths)
            for name in found:
                found[name] = found[name] + xp.where(
                    within, levels[name] + rates[name] * (t - starts), 0.0
                ).sum(axis=0)
        return found

    def _blocks(self, t: Tensor) -> Iterator[tuple[Array, Array, Levels, dict[str, Array]]]:
        """A few segments at a time, on a new first axis in front of those of `t` and of the draws."""
        table, axes = self.histories.table, max(self.xp.asarray(t).ndim, self._draw_axes)
        room = (slice(None), *[None] * (axes - self.histories.number.ndim))
        for first in range(0, len(table.starts), _AT_ONCE):

            def own(column: Array, first: int = first) -> Array:
                return self._own(column[first : first + _AT_ONCE])[room]

            levels, rates = (
                {name: own(column) for name, column in by.items()} for by in (table.levels, table.rates)
            )
            yield own(table.starts), own(table.lengths), levels, rates

    @cached_property
    def _draw_axes(self) -> int:
        first = {name: self._own(column[0]) for name, column in self.histories.table.levels.items()}
        return int(self.xp.asarray(self.log_mean_pace(first, {})).ndim)
