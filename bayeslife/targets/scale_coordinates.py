"""Reparameterising the scales, to reduce their correlation with the shape.

A scale is measured by the cumulative exposure at a typical failure, in the family's standard units. For a
Weibull that is the log cumulative hazard there. The data fix it whatever the shape is, which is far from true
of the scale itself. For a failure within an interval, they fix it at the end of the interval.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.histories import Histories
from bayeslife.lifetimes.distributions.lifetime import Lifetime, TamperedLifetime
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.parameters import Scale, Threshold
from bayeslife.lifetimes.transforms import Transform
from bayeslife.likelihood.factors import Factor
from bayeslife.likelihood.observed import Summary
from bayeslife.likelihood.rows import Terms
from bayeslife.numerics.ops import NUMPY, Ops, Tensor
from bayeslife.numerics.trees import map_arrays

_NEAR = 32.0  # up to here an axis for exploring the tails is not stretched
_BEFORE = 0.7  # for a starting value, a threshold is held below this fraction of the reference time
_TYPICAL_FAILURES = (0.17, 0.5, 0.83)  # the quantiles that stand for all, where stresses cannot be averaged


class Reference(NamedTuple):
    """Where exposure is measured: under these conditions, at a time for each scale."""

    conditions: Conditions
    times: tuple[Tensor, ...]


class _Step(NamedTuple):
    """What the data hold between two times."""

    start: Tensor
    failures: Array
    exposure: Array  # the total time on test
    latest: Array
    time: Array  # at which exposure is measured

    @classmethod
    def of(cls, observed: Summary, step: int | None, changes: tuple[float, ...] | None, late: bool) -> _Step:
        exits, failures = observed.exits, observed.failure_terms

        def window(terms: Terms) -> tuple[Tensor, Tensor]:
            ends = [0.0, *observed.changes(changes, terms), math.inf]
            return (0.0, math.inf) if step is None else (ends[step], ends[step + 1])

        starts, ends = window(exits)
        reached = np.clip(exits.time, starts, ends)
        start, end = (own if isinstance(own, float) else exits.average(own) for own in (starts, ends))
        latest = np.maximum(np.where(exits.counts > 0, reached, 0).max(axis=0), start)
        time = np.where(latest > start, latest, np.minimum(1.5 * start, end))
        first, last = window(failures)
        counts = failures.counts * ((failures.time > first) & (failures.time <= last))
        if not late:
            usual = np.exp(failures._replace(counts=counts).average(np.log(observed.found_at)))
            time = np.where(counts.any(axis=0) & (usual > start * (1 + 1e-9)), np.minimum(usual, end), time)
        exposure = (exits.counts * (reached - starts)).sum(axis=0)
        return cls(start, counts.sum(axis=0), np.maximum(exposure, time - start), latest, time)


class ScaleCoordinates:
    """The axes of the unknown scales of one life. With `late`, exposure is measured at the latest time.

    Attributes:
        scales: those that are measured by exposure. The others are best left on their prior's own axis.
        count: how many different starts it has.
    """

    def __init__(self, factor: Factor, free: Sequence[Scale], late: bool) -> None:
        self._structure, self._free, self._late = factor.structure, free, late
        self._observed = observed = factor.observed(free[0].where)
        covariates = self._structure.covariates
        self._steps = {own: _Step.of(observed, own.step, covariates.changes, late) for own in free}
        thresholds = [own for own in factor.parameters if isinstance(own, Threshold)]
        # A component's own threshold may lie beyond any failure, where there is no exposure to measure.
        self._loose = [
            own for own in thresholds if not own.for_all and own.where.component == free[0].where.component
        ]
        self.scales = [own for own in free if not self._loose and not self._prior_leads(own)]
        self.count = max([2 if len(self.scales) < len(free) else 1, *(len(own.guesses) for own in free)])
        conditions = self._conditions(free[0].where)
        (life,) = self._structure.distribution(self._structure.neutral_values(), conditions[0][0]).lifetimes[
            :1
        ]
        # Under cumulative exposure a later axis measures the exposure that its step adds.
        self._chained = (
            len(self.scales) == covariates.steps > 1
            and bool(life.shapes)
            and not isinstance(life, TamperedLifetime)
        )
        earliest: list[Tensor] = [
            factor.latest[own.label] if own.free else own.known
            for own in thresholds
            if own.for_all and _same_life(own.where, free[0].where)
        ]
        self._earliest = np.max(np.broadcast_arrays(0.0, *earliest), axis=0) * (1 + 1e-3)
        self.references = [
            Reference(own, tuple(self._time(scale, time) for scale in free)) for own, time in conditions
        ]

    def _prior_leads(self, scale: Scale) -> bool:
        bounded = np.isfinite(scale.value_of(np.array(scale.support))).any()
        in_mixture = scale.where.component is not None
        return bool(bounded) or (
            not self._late and (in_mixture or scale.is_narrow(self._steps[scale].failures.mean()))
        )

    def _conditions(self, where: Conditions) -> list[tuple[Conditions, Tensor]]:
        """Typical conditions of the failures, each with its own time if they are a stress history."""
        observed = self._observed
        failures, exits = observed.failure_terms, observed.exits

        def placed(conditions: Conditions) -> Conditions:
            return where._replace(
                stress=conditions.stress, changes=conditions.changes, group=where.group or 0, on_test=True
            )

        if isinstance(exits.conditions.stress, Histories):
            rows = [observed.failure_row(level) for level in ([1.0] if self._late else _TYPICAL_FAILURES)]
            found = failures._replace(time=observed.found_at)
            chosen = [
                map_arrays(lambda column, row=row: np.take_along_axis(column, row, axis=0)[0], found)
                for row in rows
            ]
            return [(placed(own.conditions), own.time) for own in chosen]

        def typical(of_failures: Array, of_exits: Array) -> Array:
            return np.where(observed.failures > 0, failures.average(of_failures), exits.average(of_exits))

        return [(placed(map_arrays(typical, failures.conditions, exits.conditions)), None)]

    def _time(self, scale: Scale, given: Tensor) -> Array:
        step = self._steps[scale]
        time = step.time if given is None else given
        if self._chained and (scale.step or 0) + 1 < len(self._free):
            time = np.where(step.latest > step.start, step.latest, time)
        return np.asarray(np.where(np.isfinite(self._earliest), np.maximum(time, self._earliest), time))

    def _lives(self, values: Values, xp: Ops, references: Sequence[Reference]) -> list[Lifetime]:
        return [self._structure.distribution(values, own.conditions, xp).lifetimes[0] for own in references]

    def _log_exposure(
        self, scale: Scale, lives: Sequence[Lifetime], references: Sequence[Reference]
    ) -> Tensor:
        """At the reference, while the scale's value is 0."""
        times = [own.times[self._free.index(scale)] for own in references]
        if scale.step is not None:
            return lives[0].log_exposure_within(scale.step, times[0])
        each = [life.log_exposure(time) for life, time in zip(lives, times, strict=True)]
        return each[0] if len(each) == 1 else sum(each) / len(each)

    def values(
        self, axes: Sequence[Tensor], others: Values, xp: Ops, references: Sequence[Reference]
    ) -> tuple[dict[Label, Tensor], Tensor]:
        """The value of each of `scales`, given the point on its axis, and the log Jacobian."""
        lives = self._lives(others, xp, references)
        centre, steepness = lives[0].centre_and_steepness
        if self._late:
            axes, steepness = self._stretched(axes, steepness)
        values, log_jacobian, exposed = {}, -len(axes) * xp.log(steepness), 0.0
        for scale, axis in zip(self.scales, axes, strict=True):
            log_scale = self._log_exposure(scale, lives, references)
            if self._chained and scale.step:
                # The steps' own additions are nearly independent, unlike their ratios to what came before.
                added = axis if self._late else axis - (exposed - centre) * steepness
                gain = xp.softplus(added) / steepness
                exposed, log_fraction = exposed + gain, xp.log1mexp(gain)
                log_scale = log_scale - exposed - log_fraction
                log_jacobian = log_jacobian - xp.softplus(-added) - log_fraction
            else:
                exposed = centre + axis / steepness
                log_scale = log_scale - exposed
            gradient = scale.gradient(lives[0].hazard_power)
            values[scale.label], log_jacobian = gradient * log_scale, log_jacobian + xp.log(xp.abs(gradient))
        return values, log_jacobian

    def _stretched(self, axes: Sequence[Tensor], steepness: Tensor) -> tuple[list[Tensor], Tensor]:
        """The axes and their steepness for exploring the tails."""
        # As the shape vanishes, a proper prior on a scale holds that in place, and not the exposure.
        if all(own.prior and own.proper and own.name != "rate" for own in self.scales):
            steepness = np.maximum(steepness, 1)
        # However steep the lives, a far point must lie beyond the data. The Jacobian is constant out there.
        stretch = np.maximum(steepness - 1, 0)
        return [axis + stretch * (axis - np.clip(axis, -_NEAR, _NEAR)) for axis in axes], steepness

    def starts(
        self, values_so_far: Callable[[], Values], transforms: Mapping[Label, Transform], count: int
    ) -> dict[Label, Tensor]:
        """Points on each scale's axis: at the data, and every other one at the prior if that leads."""
        values = {**values_so_far(), **{own.label: 0.0 for own in self._free}}
        for own in self._loose:
            times = np.broadcast_arrays(*(time for reference in self.references for time in reference.times))
            values[own.label] = np.minimum(values[own.label], _BEFORE * np.min(times, axis=0))
        lives = self._lives(values, NUMPY, self.references)
        centre, steepness = lives[0].centre_and_steepness
        found = {}
        for scale in self._free:
            position = self._position(scale, steepness, count)
            if scale not in self.scales:
                log_scale = self._log_exposure(scale, lives, self.references) - (
                    centre + position / steepness
                )
                value = scale.standardised(
                    values | {scale.label: scale.gradient(lives[0].hazard_power) * log_scale}
                )[0]
                if scale.prior and scale.proper and not scale.guesses:
                    value = np.where(np.arange(count) % 2, scale.prior_quantile(0.5), value)
                position = transforms[scale.label].start(value)
            found[scale.label] = position
        return found

    def _position(self, scale: Scale, steepness: Tensor, count: int) -> Tensor:
        """Where the data put a scale on the axis of exposure."""
        step, time = self._steps[scale], self.references[0].times[self._free.index(scale)]
        failures = np.maximum(step.failures, 0.5)
        if self._chained and scale.step:
            earlier = self._free[: scale.step] if self._late else self._free[:1]
            before = np.maximum(sum(self._steps[own].failures for own in earlier), 0.5)
            first = 0.0 if self._late else self._position(self._free[0], steepness, count)
            return first + np.log(failures / before)
        if scale.guesses and not self._late:
            levels = [scale.guesses[index % len(scale.guesses)] for index in range(count)]
            times: Any = np.concatenate([self._observed.failure_quantile(level) for level in levels], axis=-1)
            return 0.0 if scale.step else steepness * np.log(time / times)
        # With steep lives, the latest unit must not start out far beyond all hope.
        beyond = np.maximum(steepness - 1, 0) * np.log(np.maximum(step.latest / time, 1))
        return np.log(failures * (time - step.start) / step.exposure) - beyond


def _same_life(threshold: Conditions, scale: Conditions) -> bool:
    return threshold.cause in (None, scale.cause) and threshold.group in (None, scale.group or 0)
