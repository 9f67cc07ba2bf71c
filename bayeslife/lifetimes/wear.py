"""Scales measured by wear: how worn a unit is at a typical failure time, in the family's standard units.

For a Weibull that is the log cumulative hazard there. The data fix it whatever the shape is, which is far
from true of the scale itself.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.component import Component, Parameters, Slot
from bayeslife.lifetimes.ops import Ops, Tensor
from bayeslife.lifetimes.rows import Rows, Terms
from bayeslife.lifetimes.spans import Span, is_narrow, typical

Constants = Mapping[str, Tensor]

_NEAR = 32.0


class Wear:
    """The axes of the `free` scale slots. With `late`, wear is measured at the latest time.

    Attributes:
        slots: those that are measured by wear. The others are best left on their prior's own axis.
        constants: the reference times and stress.
        starts: a plausible point on the axis of each free slot.
    """

    def __init__(
        self, component: Component, rows: Rows, free: Sequence[Slot], latest_location: Tensor, late: bool
    ) -> None:
        self._component, self._late = component, late
        exits, stepwise = rows.exits, len(component.scales) > 1
        failures = rows.failures or exits._replace(counts=0 * exits.counts)
        ends = pairwise([0.0, *(component.changes if stepwise else ()), math.inf])
        self._steps = {
            slot: _Step.of(exits, failures, *span, late)
            for slot, span in zip(component.scales, ends, strict=True)
        }
        self.slots = [slot for slot in free if not self._prior_leads(slot)]
        # Under cumulative exposure a later axis measures the wear that its step adds.
        self._chained = (
            stepwise
            and bool(component.shape)
            and not component.tampered
            and len(self.slots) == len(self._steps)
        )
        self.constants = {f"time {slot.step}": self._time(slot, latest_location) for slot in free}
        self.starts = {slot: self._start(slot) for slot in free}
        if component.link and component.needs_stress:
            transform = component.link._transform
            at_failures, overall = (terms.average(transform(terms.stress)) for terms in (failures, exits))
            stress = np.where(failures.counts.any(axis=0), at_failures, overall)
            self.constants["stress"] = stress - transform(component.use)

    def _prior_leads(self, slot: Slot) -> bool:
        bounded = Span.of(slot)[:2] != (None, None)
        return bounded or (not self._late and is_narrow(slot, float(self._steps[slot].failures.mean())))

    def _time(self, slot: Slot, latest_location: Tensor) -> Array:
        step = self._steps[slot]
        if self._chained and step.end < math.inf:
            return np.where(step.latest > step.start, step.latest, step.time)
        if latest_location is not None and step.start == 0:
            return np.asarray(np.maximum(step.time, latest_location) * (1 + 1e-3))
        return step.time

    def _start(self, slot: Slot) -> Tensor:
        component, step, time = self._component, self._steps[slot], self.constants[f"time {slot.step}"]
        failures = np.maximum(step.failures, 0.5)
        if self._chained and slot.step:
            before = sum(other.failures for other in self._steps.values() if other.end <= step.start)
            return np.log(failures / np.maximum(before, 0.5))
        shape = component.shape_from(typical(component.shape)) if component.shape else 1.0
        wear = np.log(failures * (time - step.start) / step.exposure)
        # With a steep law, the latest unit must not start out far beyond all hope.
        wear = wear - max(shape - 1, 0) * np.log(np.maximum(step.latest / time, 1))
        if slot in self.slots:
            return wear
        offset, gradient = component.scale_line(slot, shape)
        guess = offset + gradient * (np.log(time - step.start) - wear / shape)
        return Span.of(slot).point(typical(slot) if is_narrow(slot, 1) else guess)

    def log_scales(
        self, axes: Sequence[Tensor], relative: Parameters, xp: Ops, constants: Constants
    ) -> tuple[dict[Slot, Tensor], Tensor]:
        """The log scale of each of `slots`, given the point on its axis, and the log Jacobian."""
        centre, steepness = self._component.family._centre_and_steepness(relative.shape, xp)
        if self._late:
            axes, steepness = self._stretched(axes, steepness)
        log_scales, log_jacobian, worn = {}, -len(axes) * xp.log(steepness), 0.0
        for slot, axis in zip(self.slots, axes, strict=True):
            log_age = self._log_age(slot, relative, xp, constants)
            if self._chained and slot.step:
                gain = xp.softplus(axis) / steepness
                worn, log_share = worn + gain, xp.log1mexp(gain)
                log_scales[slot] = log_age - worn - log_share
                log_jacobian = log_jacobian - xp.softplus(-axis) - log_share
            else:
                worn = centre + axis / steepness
                log_scales[slot] = log_age - worn
        return log_scales, log_jacobian

    def _stretched(self, axes: Sequence[Tensor], steepness: Tensor) -> tuple[list[Tensor], Tensor]:
        """The axes and their steepness for exploring the tails."""
        # As the shape vanishes, a proper prior on a scale holds that in place, and not the wear.
        if all(slot.proper and slot.name != "rate" for slot in self.slots):
            steepness = np.maximum(steepness, 1)
        # However steep the law, a far point must lie beyond the data. The Jacobian is constant out there.
        stretch = np.maximum(steepness - 1, 0)
        return [axis + stretch * (axis - np.clip(axis, -_NEAR, _NEAR)) for axis in axes], steepness

    def _log_age(self, slot: Slot, relative: Parameters, xp: Ops, constants: Constants) -> Tensor:
        """The log exposure at the slot's reference time, were its scale 1."""
        component, time = self._component, constants[f"time {slot.step}"]
        if component.needs_stress:
            return xp.log(time - relative.location) + relative.slope * constants["stress"]
        if len(component.scales) == 1:
            return component.on_test(relative, xp=xp).log_exposure(time)
        if not slot.step:
            return xp.log(time - relative.location)
        start = component.changes[slot.step - 1]
        if component.tampered:
            return xp.log(time) + xp.log1mexp(relative.shape * xp.log(time / start)) / relative.shape
        return xp.log(time - start)


class _Step(NamedTuple):
    """What the data hold between two times."""

    start: float
    end: float
    failures: Array
    exposure: Array  # the total time on test
    latest: Array
    time: Array  # at which wear is measured

    @classmethod
    def of(cls, exits: Terms, failures: Terms, start: float, end: float, late: bool) -> _Step:
        reached = np.clip(exits.time, start, end)
        latest = np.where(exits.counts > 0, reached, start).max(axis=0)
        time = np.where(latest > start, latest, min(1.5 * start, end))
        counts = failures.counts * ((failures.time > start) & (failures.time <= end))
        if not late:
            usual = np.clip(
                np.exp(failures._replace(counts=counts).average(np.log(failures.time))),
                start * (1 + 1e-9),
                end,
            )
            time = np.where(counts.any(axis=0), usual, time)
        exposure = (exits.counts * (reached - start)).sum(axis=0)
        return cls(start, end, counts.sum(axis=0), np.maximum(exposure, time - start), latest, time)
