"""Unconstrained coordinates in which a posterior is close to normal, whatever the units.

Each parameter says how its range is mapped to the whole line, and scales are measured by the exposure at a
typical failure (`scale_coordinates`). Points have the shape (axes, ..., draws). All that depends on the data
is in `constants`, which the PyMC route replaces by tensors.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.labels import Label
from bayeslife.lifetimes.parameters import Parameter, Scale, Slope
from bayeslife.lifetimes.transforms import Transform
from bayeslife.likelihood.factors import Factor
from bayeslife.numerics.ops import NUMPY, Ops, Tensor, quietly
from bayeslife.targets.scale_coordinates import ScaleCoordinates


class Constants(NamedTuple):
    transforms: dict[Label, Transform]
    references: list[Any]  # for each life whose scales are measured by exposure


class Coordinates:
    """One axis for each unknown parameter of `factor`, except those in `omit`, which keep the value 0.

    With `late`, exposure is measured at the latest time. Posteriors that have no end stretch along those
    axes.
    """

    def __init__(self, factor: Factor, omit: Collection[Parameter] = (), late: bool = False) -> None:
        self.factor = factor
        self.axes = tuple(own for own in factor.parameters if own.free and own not in omit)
        self._axis = {own.label: index for index, own in enumerate(self.axes)}
        by_life: dict[Any, list[Scale]] = {}
        for own in (own for own in self.axes if isinstance(own, Scale)):
            by_life.setdefault(own.where, []).append(own)
        self._lives = [ScaleCoordinates(factor, scales, late) for scales in by_life.values()]
        by_exposure = {own.label for life in self._lives for own in life.scales}
        plain = [own for own in self.axes if own.label not in by_exposure]
        self._powers = {own.label: self._power(own, plain, late) for own in plain}
        transforms = {
            own.label: (own.probing_transform if late else own.transform)(factor.observed(own.where))
            for own in plain
        }
        self.constants = Constants(transforms, [life.references for life in self._lives])
        in_order = [own for own in factor.parameters if not own.free or own.label in transforms]
        self._in_order = sorted(in_order, key=lambda own: own.stage)
        self._neutral = factor.structure.neutral_values()

    def _power(self, parameter: Parameter, plain: Sequence[Parameter], late: bool) -> float:
        """To which power the standardiser's factor enters the parameter's axis."""
        if late:  # far out the likelihood says little, and the parameter's own prior shapes the tail
            return 1.0 if parameter.relative_to else 0.0
        # Against a log scale on its own axis, a slope in its own units makes a straight ridge.
        if isinstance(parameter, Slope) and any(isinstance(own, Scale) for own in plain):
            return 0.0
        return parameter.standardising_power(self.factor.observed(parameter.where))

    def values(
        self,
        point: Tensor,
        xp: Ops = NUMPY,
        constants: Constants | None = None,
        held: Mapping[Label, Tensor] | None = None,
    ) -> tuple[dict[Label, Tensor], Tensor]:
        """All values at a point, and the log density of the point under the priors.

        `held` has values for omitted parameters, or that overrule an axis.
        """
        transforms, references = constants or self.constants
        values, log_prior = {**self._neutral, **(held or {})}, 0.0
        for own in self._in_order:
            if held and own.label in held:
                continue
            if own.free:
                value, log_jacobian = transforms[own.label].constrained(point[self._axis[own.label]], xp)
                values[own.label], own_prior = self._unstandardised(own, value, values, xp)
                log_prior = log_prior + log_jacobian + own_prior
            else:
                values[own.label] = own.from_standardised(own.value_of(own.known), values, xp)
        for life, own_references in zip(self._lives, references, strict=True):
            if life.scales:
                axes = [point[self._axis[own.label]] for own in life.scales]
                scales, log_jacobian = life.values(axes, values, xp, own_references)
                values |= scales
                log_prior = log_prior + log_jacobian + sum(own.log_prior(values, xp) for own in life.scales)
        return values, log_prior

    def _unstandardised(
        self, own: Parameter, plain: Tensor, values: dict[Label, Tensor], xp: Ops
    ) -> tuple[Tensor, Tensor]:
        """The value that the transform's result stands for, and the log prior density of that result."""
        power = self._powers[own.label]
        if own.standardiser is None or not (power or own.relative_to):
            return plain, 0.0 if own.prior is None else own.log_density(plain, xp)
        offset, factor = own.standardiser(values, xp)
        value = offset + plain / factor**power
        if own.prior is None:
            return value, 0.0
        if own.relative_to:
            return value, own.log_density(plain * factor ** (1 - power), xp) + (1 - power) * xp.log(factor)
        return value, own.log_density(value, xp) - power * xp.log(factor)

    @cached_property
    @quietly
    def starts(self) -> Array:
        """Plausible points, of shape (axes, ..., starts). The first suits the data best."""
        zero, transforms = self.factor.zero, self.constants.transforms
        own_starts = {
            own.label: own.starts(self.factor.observed(own.where))
            for own in self.axes
            if not isinstance(own, Scale)
        }
        count = max([1, *map(len, own_starts.values()), *(life.count for life in self._lives)])
        points = np.zeros((len(self.axes), *zero.shape[:-1], count))
        for label, given in own_starts.items():
            cycled = np.concatenate([given[index % len(given)] + zero for index in range(count)], axis=-1)
            points[self._axis[label]] = transforms[label].start(cycled)
        for life in self._lives:
            for label, position in life.starts(lambda: self.values(points)[0], transforms, count).items():
                points[self._axis[label]] = position
        return points
