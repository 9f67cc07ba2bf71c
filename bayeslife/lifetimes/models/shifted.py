"""`Shifted`: a threshold before which nothing fails."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bayeslife import priors
from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError, ImproperPosteriorError
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.model import BoundModel, Model, Scope, Variable, inner_model, lifetimes_of, sketch
from bayeslife.lifetimes.parameters import Scale, Shape, Threshold
from bayeslife.lifetimes.settings import REAL, Setting, checked
from bayeslife.lifetimes.words import Units
from bayeslife.numerics.ops import NUMPY, Ops
from bayeslife.numerics.value import Value


@dataclass(frozen=True, repr=False)
class Shifted(Model):
    """Nothing fails before `location`, and life from then on follows `family`.

    The threshold is the same at every stress: stress acts on the scale, from the threshold on.

    Args:
        family: the distribution of life beyond the threshold.
        location: a prior, a known number, or left out for a flat prior from 0.

    Examples:
        >>> data = bl.LifeData([101, 103, 106, 109, 113, 118, 126, 131, 140, 152, 171, 198, 240])
        >>> three_parameter_weibull = bl.Shifted(bl.Weibull())
        >>> round(bl.fit(three_parameter_weibull, data, seed=1)["location"].median(), -1)
        100.0
    """

    family: Model
    location: Setting = None

    def __post_init__(self) -> None:
        inner = sketch(inner_model("Shifted", self.family))
        if inner.covariates.causes or inner.covariates.groups is not None:
            raise BayesLifeError("Shifted goes inside causes and groups, as in Grouped(Shifted(Weibull())).")
        if any(life.shifted or life.start != 0 for life in lifetimes_of(inner)):
            raise BayesLifeError(f"{self.family!r} has a location already, so it takes no other.")
        self._set(location=checked("location", self.location, REAL))

    def bind(self, scope: Scope) -> BoundModel:
        return _BoundShifted(self, scope)

    def in_words(self, units: Units) -> list[str]:
        return [*self.family.in_words(units), "It starts at a threshold, before which nothing fails."]


class _BoundShifted(BoundModel):
    def __init__(self, model: Shifted, scope: Scope) -> None:
        self._inner = inner = model.family.bind(scope)
        if any(isinstance(own, Scale) and own.fraction_failed for own in inner.parameters):
            raise BayesLifeError("A B-life would tie the scale to the location. Put the prior on the scale.")
        shapes = [own for own in inner.parameters if isinstance(own, Shape)]
        jumps, for_all = all(own.known == 1 and own.steepens for own in shapes), scope.where.component is None
        default = priors.Uniform(0, _default_limit(scope, jumps, for_all))
        self._location = Threshold.of(
            scope,
            "location",
            model.location,
            default,
            meaning="threshold, before which nothing fails",
            jumps=jumps,
            for_all=for_all,
            from_data=model.location is None and default.proper,
        )
        if not for_all and model.location is not None and not self._location.proper:
            raise ImproperPosteriorError(
                self._location.remedy().after(
                    "The posterior is improper: the other components can explain every failure, so nothing "
                    f"limits {self._location.label}."
                )
            )
        self._location = self._location.below(inner.covariates.changes)
        self.parameters = [*shapes, self._location, *(own for own in inner.parameters if own not in shapes)]
        # The location is listed with the family's own variables, of which the mean life is the last.
        names = [own.label.name for own in inner.variables]
        place = len(names) - names[::-1].index("mean_life") if "mean_life" in names else len(names)
        self.variables = list(map(self._shifted, inner.variables))
        self.variables.insert(place, self._location.as_variable())
        self.covariates = inner.covariates

    def _shifted(self, variable: Variable) -> Variable:
        if variable.label.name in ("scale", "mu"):
            return variable._replace(meaning=f"{variable.meaning}, counted from the threshold")
        if variable.label.name != "mean_life":
            return variable

        def formula(values: Values, xp: Ops) -> Value:
            return variable.formula(values, xp)._replace(shift=values[self._location.label])

        return variable._replace(formula=formula, support=REAL)

    def distribution(self, values: Values, conditions: Conditions, xp: Ops = NUMPY) -> Distribution:
        location = values[self._location.label]
        return self._inner.distribution(values, conditions, xp).changed(
            lambda life: life.starting_at(location)
        )


def _default_limit(scope: Scope, jumps: bool, for_all: bool) -> float:
    """The first failure bounds a threshold by itself. Where that is not enough, the default prior does."""
    data = scope.design.data
    if not isinstance(data, LifeData) or not data.time.any():
        return math.inf
    if not for_all:
        return float(data.time[data.failed].max() if data.failures else data.time.max())
    if jumps or not data.failures:
        return math.inf
    own = data.failed if data.cause is None or scope.where.cause is None else data.cause == scope.where.cause
    exact = own if data.last_seen is None else own & np.isnan(data.last_seen)
    times = np.unique(data.time[exact])
    if not len(times) or data.count[exact & (data.time == times[0])].sum() < 2:
        return math.inf
    # Tied first failures were rounded, and would make the posterior improper as the threshold reached them.
    return float(times[0] - np.diff(times, prepend=0).min() / 2)
