"""The parts that a parameter can play: shape, scale, threshold, slope, fraction, ratio and random effect.

A role tells a sampler where to start and how to move, and a user what to do when the data say too little.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from bayeslife import priors
from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError, Message
from bayeslife.lifetimes import settings
from bayeslife.lifetimes.labels import Label
from bayeslife.lifetimes.parameters.parameter import Observed, Parameter
from bayeslife.lifetimes.transforms import Transform
from bayeslife.numerics.ops import Tensor

_COMPONENT_STARTS = (1e-9, 0.3, 0.7)  # the quantiles of the failures just before which a threshold is sought


@dataclass(frozen=True, eq=False, kw_only=True)
class Shape(Parameter):
    """A family's positive shape. `steepens` is whether lives are more alike the larger it is."""

    steepens: bool = True

    reach: ClassVar[float] = 24.0  # beyond about e^28 a shape is lost in rounding

    def starts(self, observed: Observed) -> Sequence[Tensor]:
        believed, wider = self._prior_median_or(0.0), -1 if self.steepens else 1
        # A very wide distribution can explain any data poorly, which makes a mode of its own.
        return self.guesses or list(dict.fromkeys([believed, 3.0 * wider, 1.5 * wider, -1.5 * wider, 0.0]))


@dataclass(frozen=True, eq=False, kw_only=True)
class Scale(Parameter):
    """How long lives are, stated as a scale, a rate, `mu` or a B-life.

    Attributes:
        step: the step from 0 in which alone it acts, or None if it scales the whole life.
        fraction_failed: for a B-life.
        guesses: here, the quantiles of the failure times at which to put the life.
    """

    step: int | None = None
    fraction_failed: float | None = None

    stage: ClassVar[int] = 2
    solvable: ClassVar[bool] = True

    @property
    def shown_as(self) -> Label:
        label = self.label
        return label if self.fraction_failed is None else Label("scale", label.entries, label.side)

    @property
    def keyword(self) -> str:
        return "scale"

    def gradient(self, hazard_power: Tensor) -> Tensor:
        """The derivative of its value by the log scale."""
        return -hazard_power if self.name == "rate" else 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Threshold(Parameter):
    """The age before which nothing fails.

    Attributes:
        jumps: whether the hazard jumps there from 0, so that the likelihood is highest at the first failure.
        limit: it lies below this too: the first change of stress.
        for_all: whether it holds for all units, so that no failure comes before it.
    """

    domain: settings.Domain = settings.REAL
    jumps: bool = False
    limit: float = math.inf
    for_all: bool = True

    @property
    def reach(self) -> float:  # type: ignore[override]
        # Where the density can be infinite, the gap to the first failure must not be lost in rounding.
        return Parameter.reach if self.jumps else Shape.reach

    def without_prior(self) -> Self:
        return replace(super().without_prior(), prior=priors.Uniform(0, math.inf)) if self.free else self

    def transform(self, observed: Observed) -> Transform:
        latest = observed.latest(self)
        unit = observed.mean_time / np.maximum(observed.failures, 1)
        upper = latest if np.isfinite(latest).all() else None
        return Transform(super().transform(observed).lower, upper, unit, long_tailed=True)

    def starts(self, observed: Observed) -> Sequence[Tensor]:
        _, latest, unit, _, _ = self.transform(observed)
        if not self.for_all:  # it may come before all the failures, or before some of them only
            return [0.9 * observed.failure_quantile(level) for level in _COMPONENT_STARTS]
        if latest is None:
            return super().starts(observed)
        gap = np.minimum(unit, (latest - self.support[0]) / 2)
        return [latest - gap] if self.jumps else [latest - gap, latest - gap / 30, latest / 2]

    def at_gap(self, gap: Tensor, observed: Observed) -> Tensor:
        return -observed.latest(self) * np.expm1(-gap)

    def below(self, changes: Sequence[float] | None) -> Self:
        """The same, held below the first change of stress."""
        if not changes:
            return self
        if self.support[0] >= changes[0]:
            raise BayesLifeError(
                f"{self.label} must lie below the first change at {changes[0]:g}, but is {self.describe()}. "
                "Lower it."
            )
        return replace(self, limit=changes[0])

    def check_below(self, first_failure: Array) -> None:
        """Raise if a failure comes before it can."""
        lowest, may_equal = self.support[0], self.jumps and not self.free
        if np.any(first_failure < lowest if may_equal else first_failure <= lowest):
            raise BayesLifeError(
                f"Nothing fails before {self.label}, which is {self.describe()}, but a unit failed at "
                f"{first_failure.min():g}. Allow a lower location."
            )

    def remedy(self) -> Message:
        return Message(
            "Bound it,",
            "as in location=priors.Uniform(0, upper).",
            shell='as in --prior "location=Uniform(0, upper)".',
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Slope(Parameter):
    """The effect of a stress.

    Attributes:
        spread: the range of the tested stresses, on the scale where the effect is linear.
        over_time: whether the stress changes during a unit's life.
    """

    domain: settings.Domain = settings.REAL
    spread: float = 1.0
    over_time: bool = False

    stage: ClassVar[int] = 1

    def transform(self, observed: Observed) -> Transform:
        return super().transform(observed)._replace(unit=1 / (self.spread or 1))

    def standardising_power(self, observed: Observed) -> float:
        informed = self.prior_sd * self.spread * math.sqrt(max(observed.failures.mean(), 1)) < 2
        if not self.standardiser or np.isfinite(self.support).any() or (informed and not self.relative_to):
            return 0.0
        # Over steps a steeper distribution can stand in for a steeper link, along a ridge that curves.
        return 0.5 if self.over_time else 1.0

    def starts(self, observed: Observed) -> Sequence[Tensor]:
        return [self._prior_median_or(0.0), 0.0]


@dataclass(frozen=True, eq=False, kw_only=True)
class Fraction(Parameter):
    """A number up to 1. `closed` is whether a likelihood can be highest at 1 itself."""

    domain: settings.Domain = settings.FRACTION
    closed: bool = True

    def starts(self, observed: Observed) -> Sequence[Tensor]:
        return self.guesses or [self._prior_median_or(-math.log(2))]

    def at_gap(self, gap: Tensor, observed: Observed) -> Tensor | None:
        return -gap if self.closed and self.domain[1] == 1 else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Ratio(Fraction):
    """The pace of ageing before a change relative to that after it.

    Attributes:
        change: which one, from 0.
        of_hazards: whether it is a ratio of a Weibull's hazards, and so that of its scales to a power.
    """

    change: int = 0
    of_hazards: bool = False

    solvable: ClassVar[bool] = True


@dataclass(frozen=True, eq=False, kw_only=True)
class Effect(Parameter):
    """One batch's random effect, in standard deviations."""

    domain: settings.Domain = settings.REAL
    stated: bool = False

    latent: ClassVar[bool] = True

    def without_prior(self) -> Self:
        return self


def with_guesses(parameters: Sequence[Parameter], levels: Any, log_shapes: Any = ()) -> list[Parameter]:
    """The parameters of a subpopulation, to be searched for at these quantiles of all the failure times."""

    def changed(parameter: Parameter) -> Parameter:
        if parameter.guesses:
            return parameter
        if isinstance(parameter, Shape):
            return replace(
                parameter, guesses=tuple(own if parameter.steepens else -own for own in log_shapes)
            )
        placing = isinstance(parameter, Scale) or parameter.name == "mu"
        return replace(parameter, guesses=tuple(levels)) if placing else parameter

    return [changed(parameter) for parameter in parameters]
