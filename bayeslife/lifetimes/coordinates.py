"""Unconstrained coordinates in which a component's posterior is close to normal, whatever the units.

A bounded number is mapped to the whole line. A scale is replaced by how worn a unit is at a typical failure
time, in standard units: for a Weibull, the log cumulative hazard there. The data fix that whatever the shape
is, which the scale itself is far from doing.

Points have the shape (axes, ..., draws). All that depends on the data is in `constants`, which the PyMC
route replaces by tensors.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.component import Component, Parameters, Slot
from bayeslife.lifetimes.ops import NUMPY, Ops, Tensor
from bayeslife.lifetimes.rows import Rows, Terms

Constants = Mapping[str, Tensor]

_NEAR = 32.0


class Coordinates:
    """One axis for each unknown slot of `component`, except those in `omit`.

    With `late`, wear is measured at the latest time instead. Posteriors that have no end stretch along
    those axes.
    """

    def __init__(
        self, component: Component, rows: Rows, omit: Collection[Slot] = (), late: bool = False
    ) -> None:
        self.component, self._late = component, late
        self.axes = tuple(slot for slot in component.slots if slot.known is None and slot not in omit)
        self.constants: dict[str, Array] = {}
        self._zero = np.zeros_like(rows.first_failure)
        self._ranges = {slot: _working_range(slot) for slot in self.axes}
        self._centred: list[Slot] = []
        self._starts: dict[Slot, Tensor] = {}
        if component.location:
            self._bound_location(component.location, rows)
        if component.link and component.slope in self.axes:
            stresses = np.array(component.levels) if component.levels else rows.exits.stress
            self.constants["slope unit"] = 1 / (np.ptp(component.link._transform(stresses)) or 1) + self._zero
        self._chained = False
        if any(slot in self.axes for slot in component.scales):
            self._place_scales(rows, late)

    @property
    def start(self) -> Array:
        """A plausible point, of shape (axes, ..., 1)."""
        points = [
            self._starts[slot] if slot in self._starts else self._from_guess(slot) for slot in self.axes
        ]
        return np.array([point + self._zero for point in points]).reshape(len(points), *self._zero.shape)

    def parameters(
        self, point: Tensor, xp: Ops = NUMPY, constants: Constants | None = None
    ) -> tuple[Parameters, Tensor]:
        """The parameters at a point, and the log density of the point under the priors."""
        component, constants = self.component, constants or self.constants
        values, log_prior = self.values(point, xp, constants)
        relative = component.relative(values, xp)
        log_scales, log_jacobian = self._centred_log_scales(point, relative, xp, constants)
        for slot in component.scales:
            offset, gradient = component.scale_line(slot, relative.shape, xp)
            if slot in log_scales:
                stretch = xp.log(relative.shape) if slot.name == "rate" else 0.0
                log_prior = log_prior + slot.log_prior(offset + gradient * log_scales[slot], xp) + stretch
            else:
                log_scales[slot] = (values[slot] - offset) / gradient
        return component.scaled(
            relative, [log_scales[slot] for slot in component.scales]
        ), log_prior + log_jacobian

    def values(
        self, point: Tensor, xp: Ops = NUMPY, constants: Constants | None = None
    ) -> tuple[dict[Slot, Tensor], Tensor]:
        """The working values of the slots that are known or not measured by wear, and their log prior."""
        values, log_prior = self.component.known_values(), 0.0
        for index, slot in enumerate(self.axes):
            if slot not in self._centred:
                values[slot], log_jacobian = self._range(slot, constants or self.constants).value(
                    point[index], xp
                )
                log_prior = log_prior + log_jacobian + slot.log_prior(values[slot], xp)
        return values, log_prior

    def _range(self, slot: Slot, constants: Constants) -> _Range:
        span = self._ranges[slot]._replace(unit=constants.get(f"{slot.name} unit"))
        return (
            span._replace(upper=constants["latest location"])
            if slot.name == "location" and "latest location" in constants
            else span
        )

    def _from_guess(self, slot: Slot, guess: Tensor = None) -> Tensor:
        span = self._range(slot, self.constants)
        if slot.name == "location" and span.upper is not None:
            guess = span.upper - span.unit
        elif guess is None:
            guess = _typical(slot)
        return span.point(guess)

    def _bound_location(self, slot: Slot, rows: Rows) -> None:
        latest = np.minimum(rows.first_failure, min((*self.component.changes, slot.support[1])))
        if np.any(latest < slot.support[0] if slot.known is not None else latest <= slot.support[0]):
            raise BayesLifeError(
                f"Nothing fails before {slot.label}, which is {slot.describe()}, but a unit failed at "
                f"{rows.first_failure.min():g}. Allow a lower location."
            )
        if rows.intervals and rows.intervals.edges is not None and slot.support[0] < 0:
            raise BayesLifeError(
                f"With competing causes and interval failures, keep {slot.label} at 0 or above."
            )
        if np.isfinite(latest).all():
            self.constants["latest location"] = latest
        exits, failures = rows.exits, rows.failures
        failed = 1 if failures is None else np.maximum(failures.counts.sum(axis=0), 1)
        self.constants["location unit"] = _average(exits.time, exits.counts) / failed

    def _place_scales(self, rows: Rows, late: bool) -> None:
        component, exits = self.component, rows.exits
        failures = rows.failures or exits._replace(counts=0 * exits.counts)
        stepwise = len(component.scales) > 1
        ends = [0.0, *(component.changes if stepwise else ()), math.inf]
        steps = [_Step.of(exits, failures, start, end, late) for start, end in pairwise(ends)]
        free = [(slot, step) for slot, step in zip(component.scales, steps, strict=True) if slot in self.axes]
        self._centred = [
            slot
            for slot, step in free
            if not _prior_leads(slot, math.inf if late else float(step.failures.mean()))
        ]
        self._chained = (
            stepwise and bool(component.shape) and not component.tampered and len(self._centred) == len(steps)
        )
        shape = component.relative(dict.fromkeys(component.slots, 0.0) | self._typical_shape()).shape
        for slot, step in free:
            time = step.time
            if "latest location" in self.constants and step.start == 0:
                time = np.maximum(time, self.constants["latest location"]) * (1 + 1e-3)
            if self._chained and step.end < math.inf:
                time = np.where(step.latest > step.start, step.latest, time)
            self.constants[f"time {slot.step}"] = time
            wear = np.log(np.maximum(step.failures, 0.5) * (time - step.start) / step.exposure)
            # With a steep law, the latest unit must not start out far beyond all hope.
            self._starts[slot] = wear - max(shape - 1, 0) * np.log(np.maximum(step.latest / time, 1))
            if slot not in self._centred:
                offset, gradient = component.scale_line(slot, shape)
                guess = offset + gradient * (np.log(time - step.start) - self._starts[slot] / shape)
                self._starts[slot] = self._from_guess(slot, None if _is_narrow(slot, 1) else guess)
            elif self._chained and slot.step:
                before = sum(earlier.failures for earlier in steps[: slot.step])
                self._starts[slot] = np.log(np.maximum(step.failures, 0.5) / np.maximum(before, 0.5))
        if component.link and component.needs_stress:
            some = np.where(failures.counts.sum(axis=0) > 0, 0.0, 1.0)
            stress, counts = (
                np.concatenate([failures.stress, exits.stress]),
                np.concatenate([failures.counts, some * exits.counts]),
            )
            self.constants["stress"] = _average(
                component.link._transform(stress), counts
            ) - component.link._transform(component.use)

    def _typical_shape(self) -> dict[Slot, float]:
        slot = self.component.shape
        return {slot: float(_typical(slot))} if slot else {}

    def _centred_log_scales(
        self, point: Tensor, relative: Parameters, xp: Ops, constants: Constants
    ) -> tuple[dict[Slot, Tensor], Tensor]:
        """The log scales that are measured by wear, and the log Jacobian of that."""
        centre, steepness = self.component.family._centre_and_steepness(relative.shape, xp)
        if self._late and all(slot.proper and slot.name != "rate" for slot in self._centred):
            steepness = np.maximum(
                steepness, 1
            )  # as the shape vanishes, such priors hold the scales in place
        log_scales: dict[Slot, Tensor] = {}
        log_jacobian, worn = 0.0, 0.0
        for slot in self._centred:
            axis, log_age = point[self.axes.index(slot)], self._log_age(slot, relative, xp, constants)
            log_jacobian = log_jacobian - xp.log(steepness)
            if self._late:
                # However steep the law, a far point must lie beyond the data. The Jacobian is constant there.
                axis = axis + np.maximum(steepness - 1, 0) * (axis - np.clip(axis, -_NEAR, _NEAR))
            if self._chained and slot.step:
                # Under cumulative exposure a later axis measures the wear that its step adds.
                gain = xp.softplus(axis) / steepness
                worn, log_share = worn + gain, xp.log1mexp(gain)
                log_scales[slot] = log_age - worn - log_share
                log_jacobian = log_jacobian - xp.softplus(-axis) - log_share
            else:
                worn = centre + axis / steepness
                log_scales[slot] = log_age - worn
        return log_scales, log_jacobian

    def _log_age(self, slot: Slot, relative: Parameters, xp: Ops, constants: Constants) -> Tensor:
        """The log exposure at the slot's reference time, were its scale 1."""
        component, time = self.component, constants[f"time {slot.step}"]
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
            typical = np.clip(np.exp(_average(np.log(failures.time), counts)), start * (1 + 1e-9), end)
            time = np.where(counts.any(axis=0), typical, time)
        exposure = (exits.counts * (reached - start)).sum(axis=0)
        return cls(start, end, counts.sum(axis=0), np.maximum(exposure, time - start), latest, time)


class _Range(NamedTuple):
    """A range of working values, mapped from the whole line. An open end is None."""

    lower: Tensor
    upper: Tensor
    unit: Tensor = None  # the size of a plain number; None for a logarithm

    def value(self, point: Tensor, xp: Ops) -> tuple[Tensor, Tensor]:
        """The working value at a point, and the log Jacobian."""
        lower, upper, unit = self
        if lower is None and upper is None:
            return (point, 0.0) if unit is None else (unit * point, xp.log(unit))
        if lower is not None and upper is not None:
            log_below = -xp.softplus(point)
            value = xp.maximum(upper - (upper - lower) * xp.exp(log_below), lower)
            return value, xp.log(upper - lower) + log_below - xp.softplus(-point)
        end, sign = (upper, -1) if lower is None else (lower, 1)
        if unit is None:
            return end + sign * xp.softplus(sign * point), -xp.softplus(-sign * point)
        return end + sign * unit * xp.exp(sign * point), xp.log(unit) + sign * point

    def point(self, value: Tensor) -> Tensor:
        """The point of a working value, which is first moved well inside the range."""
        lower, upper, unit = self
        if lower is None and upper is None:
            return value if unit is None else value / unit
        if lower is not None and upper is not None:
            share = np.clip((value - lower) / (upper - lower), 0.05, 1 - (0.05 if unit is None else 1e-9))
            return np.log(share) - np.log1p(-share)
        end, sign = (upper, -1) if lower is None else (lower, 1)
        gap = np.maximum(sign * (value - end) / (1 if unit is None else unit), 0.1)
        return sign * (gap + NUMPY.log1mexp(gap) if unit is None else np.log(gap))


def _working_range(slot: Slot) -> _Range:
    return _Range(*(float(end) if math.isfinite(end) else None for end in map(slot.working, slot.support)))


def _typical(slot: Slot) -> Tensor:
    """A working value to start from: the median of a user's narrow prior, or a neutral one."""
    if slot.known is not None:
        return slot.working(slot.known)
    if not slot.default and slot.proper and (not slot.positive or _is_narrow(slot, 1)):
        return slot.prior_quantile(0.5)
    return -math.log(2) if slot.name == "ratio" else 0.0


def _is_narrow(slot: Slot, failures: float) -> bool:
    """Whether the prior says at least a quarter as much as so many failures do."""
    if not slot.proper:
        return False
    with np.errstate(all="ignore"):
        spread = (slot.prior_quantile(0.75) - slot.prior_quantile(0.25)) / 1.35
        return bool(failures * spread**2 < 4)


def _prior_leads(slot: Slot, failures: float) -> bool:
    """Whether a scale is best left on its prior's own axis."""
    return _working_range(slot)[:2] != (None, None) or _is_narrow(slot, failures)


def _average(values: Array, counts: Array) -> Array:
    average: Array = (values * counts).sum(axis=0) / np.maximum(counts.sum(axis=0), 1e-305)
    return average
