"""Unconstrained coordinates in which a component's posterior is close to normal, whatever the units.

A bounded number is mapped to the whole line (`spans`), and a scale is replaced by the wear at a typical
failure time (`wear`). Points have the shape (axes, ..., draws). All that depends on the data is in
`constants`, which the PyMC route replaces by tensors.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.component import Component, Parameters, Slot
from bayeslife.lifetimes.ops import NUMPY, Ops, Tensor
from bayeslife.lifetimes.rows import Rows
from bayeslife.lifetimes.spans import Span, typical
from bayeslife.lifetimes.wear import Constants as Constants
from bayeslife.lifetimes.wear import Wear


class Coordinates:
    """One axis for each unknown slot of `component`, except those in `omit`.

    With `late`, wear is measured at the latest time. Posteriors that have no end stretch along those axes.
    """

    def __init__(
        self, component: Component, rows: Rows, omit: Collection[Slot] = (), late: bool = False
    ) -> None:
        self.component, self._zero = component, np.zeros_like(rows.first_failure)
        self.axes = tuple(slot for slot in component.slots if slot.known is None and slot not in omit)
        self.constants: dict[str, Array] = {}
        if component.location:
            self._bound_location(component.location, rows)
        if component.link and component.slope in self.axes:
            stresses = np.array(component.levels) if component.levels else rows.exits.stress
            self.constants["slope unit"] = 1 / (np.ptp(component.link._transform(stresses)) or 1) + self._zero
        free = [slot for slot in component.scales if slot in self.axes]
        self._wear = (
            Wear(component, rows, free, self.constants.get("latest location"), late) if free else None
        )
        self.constants |= self._wear.constants if self._wear else {}
        worn = self._wear.slots if self._wear else []
        self._spans = {slot: Span.of(slot) for slot in self.axes if slot not in worn}

    @property
    def start(self) -> Array:
        """A plausible point, of shape (axes, ..., 1)."""
        points = [self._start(slot) + self._zero for slot in self.axes]
        return np.array(points).reshape(len(points), *self._zero.shape)

    def parameters(
        self, point: Tensor, xp: Ops = NUMPY, constants: Constants | None = None
    ) -> tuple[Parameters, Tensor]:
        """The parameters at a point, and the log density of the point under the priors."""
        component, constants = self.component, constants or self.constants
        values, log_prior = self.values(point, xp, constants)
        relative = component.relative(values, xp)
        by_wear: dict[Slot, Tensor] = {}
        if self._wear:
            axes = [point[self.axes.index(slot)] for slot in self._wear.slots]
            by_wear, log_jacobian = self._wear.log_scales(axes, relative, xp, constants)
            log_prior = log_prior + log_jacobian
        log_scales = []
        for slot in component.scales:
            offset, gradient = component.scale_line(slot, relative.shape, xp)
            log_scales.append(by_wear[slot] if slot in by_wear else (values[slot] - offset) / gradient)
            if slot in by_wear:
                stretch = xp.log(relative.shape) if slot.name == "rate" else 0.0
                log_prior = log_prior + slot.log_prior(offset + gradient * by_wear[slot], xp) + stretch
        return component.scaled(relative, log_scales), log_prior

    def values(
        self, point: Tensor, xp: Ops = NUMPY, constants: Constants | None = None
    ) -> tuple[dict[Slot, Tensor], Tensor]:
        """The working values of the slots that are known or not measured by wear, and their log prior."""
        component = self.component
        values, log_prior = component.known_values(), 0.0
        for slot in self._spans:
            span = self._span(slot, constants or self.constants)
            if slot is component.slope and slot.default and component.changes and component.shape:
                # Over steps a steeper law can stand in for a steeper link, along a ridge that curves.
                span = span._replace(
                    unit=span.unit / component.shape_from(values[component.shape], xp) ** 0.5
                )
            values[slot], log_jacobian = span.value(point[self.axes.index(slot)], xp)
            log_prior = log_prior + log_jacobian + slot.log_prior(values[slot], xp)
        return values, log_prior

    def _span(self, slot: Slot, constants: Constants) -> Span:
        lower, upper = self._spans[slot][:2]
        upper, unit = constants.get(f"latest {slot.name}", upper), constants.get(f"{slot.name} unit")
        return Span(lower, upper, unit, long_tailed=slot.name == "location")

    def _start(self, slot: Slot) -> Tensor:
        if self._wear and slot in self._wear.starts:
            return self._wear.starts[slot]
        span = self._span(slot, self.constants)
        below_failures = slot.name == "location" and span.upper is not None
        return span.point(span.upper - span.unit if below_failures else typical(slot))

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
        self.constants["location unit"] = exits.average(exits.time) / failed
