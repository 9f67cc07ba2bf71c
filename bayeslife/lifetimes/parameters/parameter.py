"""`Parameter`: one number of a model, with its range, its prior or known value, and its meaning.

A parameter's *value* is its logarithm if it is positive by nature, and otherwise the number itself.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Protocol, Self, TypeAlias

import numpy as np

from bayeslife import priors
from bayeslife.arguments import Array
from bayeslife.errors import Message
from bayeslife.lifetimes import settings
from bayeslife.lifetimes.conditions import WHOLE_UNIT, Conditions
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.model import Scope, Variable
from bayeslife.lifetimes.transforms import Transform
from bayeslife.numerics.ops import NUMPY, Ops, Tensor, quietly
from bayeslife.numerics.value import Value

ONE_OVER_X: priors.Prior = priors.InverseGamma(0, 0)
_IQR_OF_NORMAL = 1.35

# An offset and a factor. The standardised value is (value - offset) * factor.
Standardiser: TypeAlias = Callable[[Values, Ops], tuple[Tensor, Tensor]]


class Observed(Protocol):
    """What the data hold of one life. Each figure has the shape (..., 1), over any replications."""

    @property
    def failures(self) -> Array: ...

    @property
    def units(self) -> Array: ...

    @property
    def mean_time(self) -> Array: ...

    @property
    def sd_of_time(self) -> Array: ...

    def failure_quantile(self, level: float) -> Array: ...

    def latest(self, threshold: Parameter) -> Array: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Parameter:
    """One number of a model.

    Attributes:
        prior: None if it is known, or if it is a default that awaits the data.
        default: whether the user left it out.
        where: the conditions that single out the life which it belongs to.
        standardiser: what takes out the other parameters' part in it, as a shape's in a slope.
        relative_to: if the prior is on the standardised value, how to say so.
        from_data: whether the prior is a default that was set by the failure times.
        stated: whether it is among the priors that a result lists.
        guesses: values to search from, if the posterior may have many modes.
    """

    label: Label
    domain: settings.Domain = settings.POSITIVE
    prior: priors.Prior | None = None
    known: float | None = None
    default: bool = False
    meaning: str = ""
    where: Conditions = WHOLE_UNIT
    standardiser: Standardiser | None = None
    relative_to: str = ""
    from_data: bool = False
    stated: bool = True
    guesses: tuple[float, ...] = ()

    stage: ClassVar[int] = 0  # a standardiser reads only the parameters of earlier stages, or before it
    reach: ClassVar[float] = 256.0  # how far its unconstrained value is followed into the tails
    latent: ClassVar[bool] = False  # whether it is a random effect, which belongs to the data's story
    solvable: ClassVar[bool] = False  # whether other variables may stand for it in a simulation's truth

    @classmethod
    def of(
        cls, scope: Scope, name: str, setting: settings.Setting, default: priors.Prior | None, **fields: Any
    ) -> Self:
        """The parameter for a model's setting: a prior, a known number, or None for the default."""
        if isinstance(setting, tuple | settings.ByCause):
            (setting,) = each_step(
                scope, name, setting, 1, "it takes one value or prior, common to all steps if there are any"
            )
        fields = {"label": scope.label(name), "where": scope.where, "default": setting is None, **fields}
        if isinstance(setting, float):
            return cls(known=setting, **fields)
        return cls(prior=default if setting is None else setting, **fields)

    @property
    def name(self) -> str:
        return self.label.name

    @property
    def positive(self) -> bool:
        return self.domain[0] == 0

    @property
    def free(self) -> bool:
        return self.known is None

    @property
    def proper(self) -> bool:
        return self.prior is None or self.prior.proper

    @property
    def shown_as(self) -> Label:
        """The label of the variable that shows it."""
        return self.label

    @cached_property
    def support(self) -> tuple[float, float]:
        """The range that its prior leaves."""
        if self.known is not None:
            return self.known, self.known
        lower, upper = self.prior.support if self.prior else self.domain
        return max(lower, self.domain[0]), min(upper, self.domain[1])

    def as_variable(self) -> Variable:
        """The parameter as a row of a summary."""
        label, positive = self.label, self.positive

        def formula(values: Values, xp: Ops) -> Value:
            return Value(log=values[label]) if positive else Value(values[label])

        return Variable(label, formula, self.domain, self.meaning, self.where)

    @quietly
    def value_of(self, number: Tensor) -> Tensor:
        return np.log(number) if self.positive else number

    def standardised(self, values: Values, xp: Ops = NUMPY) -> tuple[Tensor, Tensor]:
        """What the prior is on, and the log of its derivative by the value."""
        if not (self.relative_to and self.standardiser):
            return values[self.label], 0.0
        offset, factor = self.standardiser(values, xp)
        return (values[self.label] - offset) * factor, xp.log(factor)

    def from_standardised(self, standardised: Tensor, values: Values, xp: Ops = NUMPY) -> Tensor:
        """The inverse of `standardised`, given the parameters of earlier stages."""
        if not (self.relative_to and self.standardiser):
            return standardised
        offset, factor = self.standardiser(values, xp)
        return offset + standardised / factor

    def log_prior(self, values: Values, xp: Ops = NUMPY) -> Tensor:
        """The log prior density of its value, given the others."""
        if self.prior is None:
            return 0.0
        standardised, log_derivative = self.standardised(values, xp)
        return self.log_density(standardised, xp) + log_derivative

    def log_density(self, standardised: Tensor, xp: Ops = NUMPY) -> Tensor:
        """That of the standardised value, under the prior cut to the parameter's range."""
        assert self.prior is not None
        density = self.prior.log_density_of_log if self.positive else self.prior.log_density
        return density(standardised, xp) - self._log_mass

    def prior_quantile(self, p: Tensor) -> Tensor:
        """The standardised value below which a proper prior has probability `p`."""
        assert self.prior is not None
        return self.value_of(self.prior.quantile(self._mass_below + p * math.exp(self._log_mass)))

    def prior_cdf(self, standardised: Tensor) -> Tensor:
        """The inverse of `prior_quantile`."""
        assert self.prior is not None
        number = np.exp(standardised) if self.positive else standardised
        return (self.prior.cdf(number) - self._mass_below) / math.exp(self._log_mass)

    @cached_property
    def _mass_below(self) -> float:
        assert self.prior is not None
        return float(self.prior.cdf(self.support[0])) if self.support[0] > self.prior.support[0] else 0.0

    @cached_property
    def _log_mass(self) -> float:
        return math.log(self.prior.mass(*self.support)) if self.prior and self.prior.proper else 0.0

    @cached_property
    @quietly
    def prior_sd(self) -> float:
        """Roughly that of the standardised value."""
        if self.prior is None or not self.proper:
            return math.inf
        interquartile_range = float(np.ptp(self.prior_quantile(np.array([0.25, 0.75]))))
        return math.inf if math.isnan(interquartile_range) else interquartile_range / _IQR_OF_NORMAL

    def is_narrow(self, failures: float) -> bool:
        """Whether the prior says at least a quarter as much as so many failures do."""
        return self.prior_sd * math.sqrt(failures) < 2

    def without_prior(self) -> Self:
        """All that a likelihood may know of it."""
        return replace(self, prior=None, relative_to="", default=True, from_data=False) if self.free else self

    def transform(self, observed: Observed) -> Transform:
        """Its range as the whole line. That is the standardised value's range, if it has a standardiser."""
        lower, upper = (
            float(end) if math.isfinite(end) else None for end in map(self.value_of, self.support)
        )
        return Transform(lower, upper)

    def probing_transform(self, observed: Observed) -> Transform:
        """The same for probing the tails, where a few hundred steps must lead beyond any likely value."""
        return self.transform(observed)

    def standardising_power(self, observed: Observed) -> float:
        """The power of the standardiser's factor that makes the posterior most nearly normal."""
        return 1.0 if self.relative_to else 0.0

    def starts(self, observed: Observed) -> Sequence[Tensor]:
        """Values to search from. The first suits the data, and any others are tried in turn."""
        return self.guesses or [self._prior_median_or(0.0)]

    def _prior_median_or(self, neutral: Tensor) -> Tensor:
        believed = not self.default and self.prior and self.proper
        return self.prior_quantile(0.5) if believed and (not self.positive or self.is_narrow(1)) else neutral

    def at_gap(self, gap: Tensor, observed: Observed) -> Tensor | None:
        """If a likelihood can be highest at an end of its range, the value at a distance from that end."""
        return None

    def describe(self) -> str:
        """Its prior in words."""
        if self.known is not None:
            return f"known: {self.known:.10g}"
        if self.prior is None:
            return "set by the test (default)"
        prior = f"1/{self.name}, flat on its logarithm" if self.prior == ONE_OVER_X else repr(self.prior)
        return " ".join(filter(None, [prior, self.relative_to, "(default)" if self.default else ""]))

    def remedy(self) -> Message:
        """How to keep it from running away."""
        return Message(
            "Give it a proper prior,",
            f"such as {self.keyword}=priors.Range(lower, upper).",
            shell=f'such as --prior "{self.keyword}=Range(lower, upper)".',
        )

    @property
    def keyword(self) -> str:
        """The argument that takes its prior."""
        return self.name


def each_step(
    scope: Scope, name: str, setting: settings.Setting, steps: int, why_one: str
) -> tuple[Any, ...]:
    """A setting for each step, for the scope's cause."""
    if scope.design.sketch:  # an outer model may yet give a list or a dict its meaning
        own = settings.for_cause(name, setting, scope.where.cause or "")
        if not isinstance(own, tuple):
            return (own,) * steps
        return own if len(own) == steps else (None,) * steps
    return settings.by_step(name, settings.for_cause(name, setting, scope.where.cause), steps, why_one)
