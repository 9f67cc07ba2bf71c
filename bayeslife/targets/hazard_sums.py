"""The sums that integrating out a rate needs: each rate's total cumulative hazard, and the failures' hazards.

`ByRow` sums over the rows for each draw, and serves any model. `ByLevel` is its shortcut where the units fall
into a few cells, each a step at one stress in one group: within a cell the data enter only through a total
time on test.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.clocks import Steps
from bayeslife.lifetimes.distributions.histories import Histories
from bayeslife.lifetimes.distributions.lifetime import Lifetime, TamperedLifetime
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.parameters import Scale, Shape, Threshold
from bayeslife.likelihood import power_hazard
from bayeslife.likelihood.factors import Factor
from bayeslife.likelihood.rows import Terms, joined
from bayeslife.numerics.ops import HUGE, LOG_NOTHING, NUMPY, Tensor
from bayeslife.numerics.trees import arrays_in, with_arrays
from bayeslife.targets.time_on_test import LinearTime, PowerTime, at_shapes

_MOST_LEVELS = 64


class Sums(NamedTuple):
    """With every scale's value at 0."""

    power: Tensor  # the Weibull's shape, or 1
    log_hazards: Tensor  # summed over the failures
    log_totals: list[Tensor]  # for each scale, of the cumulative hazards that it multiplies
    log_starting_hazard: Tensor = None  # summed over the units at the threshold


def hazard_sums(factor: Factor, scales: Sequence[Scale]) -> ByLevel | ByRow | None:
    """The quickest way to the sums, or None if some scale does not simply multiply a part of the hazard."""
    structure, rows = factor.structure, factor.pieces[0].rows
    by_group = [
        own for own in factor.parameters if own.where.group not in (None, factor.pieces[0].where.group)
    ]
    if any(isinstance(own, Shape | Threshold) for own in by_group):
        return None
    conditions = factor.observed(factor.pieces[0].where).exits.conditions
    has_threshold = any(isinstance(own, Threshold) for own in factor.parameters)
    if not isinstance(conditions.stress, Histories) and conditions.changes is None:
        levels = _levels(conditions)
        life = structure.distribution(structure.neutral_values(), conditions).lifetimes[0]
        on_own_clock = isinstance(life, TamperedLifetime) or not isinstance(life.clock, Steps)
        if levels.shape[1] <= _MOST_LEVELS and (not life.shapes or (on_own_clock and not has_threshold)):
            return ByLevel(factor, scales, levels, life)
    if rows.entered or any(own.step is not None for own in scales):
        return None
    return ByRow(factor, scales)


def _levels(conditions: Conditions) -> Array:
    """The distinct conditions, by (column, level)."""
    columns = np.array([column.ravel() for column in arrays_in(conditions)])
    if not len(columns):
        return np.empty((0, 0))
    return np.unique(columns, axis=1) if len(columns) > 1 else np.unique(columns)[None]


class ByRow:
    def __init__(self, factor: Factor, scales: Sequence[Scale]) -> None:
        self._factor, rows = factor, factor.pieces[0].rows
        self._rows = [rows if own.where.group is None else rows.in_group(own.where.group) for own in scales]
        self.failures = [own.exact.counts.sum(axis=0) if own.exact else factor.zero for own in self._rows]
        self.exposed = [any(own) for own in self._rows]

    def at(self, values: Values) -> Sums:
        each = [power_hazard.sums(self._factor.structure, rows, values) for rows in self._rows]
        power = self._factor.some_life(values).lifetimes[0].hazard_power
        return Sums(power, sum(log_hazards for log_hazards, _ in each), [log_total for _, log_total in each])


class ByLevel:
    """Times are measured in units of the latest one, `origin`. Cells are by (step, level)."""

    def __init__(self, factor: Factor, scales: Sequence[Scale], levels: Array, life: Lifetime) -> None:
        self._structure, rows = factor.structure, factor.pieces[0].rows
        entered = rows.entered and rows.entered._replace(counts=-rows.entered.counts)
        exits = joined(factor.observed(factor.pieces[0].where).exits, entered)
        assert exits is not None
        failures = rows.exact or exits._replace(counts=0 * exits.counts)
        origin = np.where(exits.counts > 0, exits.time, 0).max(axis=0)
        self._conditions = _at_levels(exits.conditions, levels, origin.ndim)
        latest = [
            np.minimum(factor.latest[own.label], origin)
            for own in factor.parameters
            if isinstance(own, Threshold)
        ]
        self._power_times: list[PowerTime] = []
        self._linear_times: list[LinearTime] = []
        failed, exposed = [], []
        at_levels = [(_counts_at(exits, level), _counts_at(failures, level)) for level in levels.T] or [
            (exits.counts, failures.counts)
        ]
        for start, end in pairwise([0.0, *life.kinks, math.inf]):
            for counts, failure_counts in at_levels:
                failed.append(
                    (failure_counts * ((failures.time > start) & (failures.time <= end))).sum(axis=0)
                )
                exposed.append(((counts > 0) & (exits.time > start)).any(axis=0))
                if life.shapes:
                    self._power_times.append(PowerTime(counts, exits.time, start, end, origin))
                else:
                    self._linear_times.append(
                        LinearTime(counts, exits.time, start, end, origin, latest[0] if latest else 0.0)
                    )
        self._failed, self._level_count = failed, len(at_levels)
        self._cells = [self._cells_of(own, len(life.kinks) + 1) for own in scales]
        self.failures = [sum(failed[cell] for cell in cells) for cells in self._cells]
        self.exposed = [bool(np.all(sum(exposed[cell] for cell in cells))) for cells in self._cells]
        self.first_step_failures = sum(failed[: len(at_levels)])
        self._log_origin, self._all_failures = np.log(origin), sum(failed)
        self._log_failure_times = (failures.counts * np.log(failures.time / origin)).sum(axis=0)
        self._tolerance = 1e-5 / max(1, np.max(self._all_failures)) ** 0.5

    def _cells_of(self, scale: Scale, steps: int) -> list[int]:
        groups = np.full(self._level_count, np.ravel(self._conditions.group)).tolist()
        return [
            step * self._level_count + level
            for step in range(steps)
            for level, group in enumerate(groups)
            if scale.step in (None, step) and scale.where.group in (None, group)
        ]

    def time_after_threshold(self, scale: int) -> Tensor:
        """The time on test in a scale's cells, were the threshold as late as it can be."""
        return sum(self._linear_times[cell].base for cell in self._cells[scale])

    def linear_between(self, lowest: float, latest: Array) -> bool:
        """Whether a threshold in that range moves the first scale's total alone, and that linearly."""
        first_step = set(range(self._level_count)) <= set(self._cells[0])
        watched = np.all(sum(time.units for time in self._linear_times[: self._level_count]) > 0)
        return (
            first_step
            and bool(watched)
            and bool(np.all(latest <= self._linear_times[0].origin))  # beyond all units the total stays at 0
            and not any(np.any(time.early_time > lowest) for time in self._linear_times)
        )

    def at(self, values: Values) -> Sums:
        (life,) = self._structure.distribution(values, self._conditions).lifetimes
        power, log_rates = life.hazard_power, self._log_rates(life)
        if life.shapes:
            log_times: Sequence[Tensor] = list(at_shapes(self._power_times, np.log(power), self._tolerance))
        else:
            log_times = [time(life.start) for time in self._linear_times]
        log_clock = power * self._log_origin
        log_totals = [
            _log_sum([log_rates[cell] + log_times[cell] for cell in cells]) + log_clock
            for cells in self._cells
        ]
        log_hazards = (
            self._all_failures * (np.log(power) - self._log_origin + log_clock)
            + (power - 1) * self._log_failure_times
        )
        log_hazards = log_hazards + sum(
            failed * own for failed, own in zip(self._failed, log_rates, strict=True)
        )
        if not life.shifted:
            return Sums(power, log_hazards, log_totals)
        starting = [
            own + np.log(time.units)
            for own, time in zip(log_rates[: self._level_count], self._linear_times, strict=False)
        ]
        return Sums(power, log_hazards, log_totals, _log_sum(starting))

    def _log_rates(self, life: Lifetime) -> list[Tensor]:
        """The log of the multiple of t^shape in each cell."""
        log_paces = life.clock.log_paces if isinstance(life.clock, Steps) else [0.0]
        by_step = [log_pace - life.log_scale for log_pace in log_paces]
        by_step = [0.0 if isinstance(own, float) and not own else life.hazard_power * own for own in by_step]
        axes = self._log_origin.ndim + 1
        return [
            own[level] if np.ndim(own) == axes else own
            for own in by_step
            for level in range(self._level_count)
        ]


def _at_levels(conditions: Conditions, levels: Array, room: int) -> Conditions:
    """The conditions with a row for each level."""
    pairs = zip(levels, arrays_in(conditions), strict=True)
    return with_arrays(
        conditions, (own.astype(column.dtype).reshape(-1, *[1] * room) for own, column in pairs)
    )


def _counts_at(terms: Terms, level: Array) -> Array:
    at_level = np.all(
        [column == own for column, own in zip(arrays_in(terms.conditions), level, strict=True)], axis=0
    )
    return np.asarray(terms.counts * at_level)


def _log_sum(logs: list[Tensor]) -> Tensor:
    if len(logs) == 1:
        return logs[0]
    top = NUMPY.clip(reduce(np.maximum, logs), LOG_NOTHING, HUGE)
    return top + np.log(sum(np.exp(own - top) for own in logs))
