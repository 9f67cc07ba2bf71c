"""`LimitedFailure`: a population of which only a fraction can ever fail."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayeslife import priors
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.distributions.subpopulations import Limited
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.model import BoundModel, Model, Scope, Variable, inner_model, sketch
from bayeslife.lifetimes.parameters import Fraction, Observed, with_guesses
from bayeslife.lifetimes.settings import FRACTION, Setting, checked
from bayeslife.lifetimes.words import Units
from bayeslife.numerics.ops import NUMPY, Ops, Tensor


@dataclass(frozen=True, repr=False)
class LimitedFailure(Model):
    """Only a fraction of the units can ever fail, as when they alone have a defect.

    A life quantile beyond that fraction is infinite. So is the mean life, which is not among the variables.

    Args:
        model: the life of the units that can fail.
        fraction: a prior, a known number, or left out for a uniform prior.

    Examples:
        >>> data = bl.TypeI(stop=1000).observe([1, 2, 2, 3, 5, 6, 8, 9, 14, 20], units=200)
        >>> post = bl.fit(bl.LimitedFailure(bl.Weibull()), data, seed=1)
        >>> round(post["fraction"].median(), 2)
        0.05
    """

    model: Model
    fraction: Setting = None

    def __post_init__(self) -> None:
        inner = sketch(inner_model("LimitedFailure", self.model))
        if inner.covariates.causes:
            raise BayesLifeError(
                "LimitedFailure goes inside the causes, as in CompetingRisks(LimitedFailure(Weibull()))."
            )
        if any(own.name == "fraction" for own in inner.parameters):
            raise BayesLifeError("The model inside has a fraction that can fail already. Give one.")
        self._set(fraction=checked("fraction", self.fraction, FRACTION))

    def bind(self, scope: Scope) -> BoundModel:
        return _BoundLimited(self, scope)

    def in_words(self, units: Units) -> list[str]:
        return [*self.model.in_words(units), "It holds for a fraction of the units, and the rest never fail."]


class _BoundLimited(BoundModel):
    def __init__(self, model: LimitedFailure, scope: Scope) -> None:
        self._inner = inner = model.model.bind(scope._replace(partial=True))
        meaning = "fraction of the units that can fail"
        self._fraction = _Susceptible.of(
            scope, "fraction", model.fraction, priors.Beta(1, 1), meaning=meaning
        )
        self.parameters = [*with_guesses(inner.parameters, levels=(0.6, 0.95, 0.6)), self._fraction]
        self.variables = [
            *(_of_susceptible(own) for own in inner.variables if own.label.name != "mean_life"),
            self._fraction.as_variable(),
        ]
        self.covariates = inner.covariates

    def distribution(self, values: Values, conditions: Conditions, xp: Ops = NUMPY) -> Distribution:
        return Limited(self._inner.distribution(values, conditions, xp), values[self._fraction.label], xp)


def _of_susceptible(variable: Variable) -> Variable:
    if variable.label.name not in ("scale", "rate", "mu"):
        return variable
    return variable._replace(meaning=f"{variable.meaning}, of those that can fail")


@dataclass(frozen=True, eq=False, kw_only=True)
class _Susceptible(Fraction):
    def starts(self, observed: Observed) -> Sequence[Tensor]:
        """Either nearly all that can fail have done so, or the test has only begun."""
        seen = np.log((observed.failures + 0.5) / (observed.units + 1))
        return [seen, np.maximum(seen, -math.log(2)), seen / 2]
