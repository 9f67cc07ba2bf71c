"""`StressStrength`: two independent samples, and the probability that a strength exceeds a stress."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.conditions import Conditions, Covariates
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.distributions.interference import probability_of_holding
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.model import BoundModel, Data, Model, Scope, Variable, inner_model, life_data, sketch
from bayeslife.lifetimes.settings import FRACTION
from bayeslife.lifetimes.words import Units, about
from bayeslife.numerics.ops import NUMPY, Ops
from bayeslife.numerics.value import Value

SIDES = ("strength", "stress")


@dataclass(frozen=True, repr=False, kw_only=True)
class StressStrength(Model):
    """Two independent samples, given as {"strength": data, "stress": data}, and P(strength > stress).

    Args:
        strength, stress: the distribution of each: a family, perhaps shifted or mixed.

    Examples:
        >>> model = bl.StressStrength(strength=bl.Weibull(), stress=bl.LogNormal())
        >>> post = bl.fit(model, bl.datasets.load("fluid_pair").data, seed=1)
        >>> round(post["reliability"].median(), 1)
        0.7
    """

    strength: Model
    stress: Model

    def __post_init__(self) -> None:
        for side in SIDES:
            if sketch(inner_model("StressStrength", getattr(self, side))).covariates != Covariates():
                raise BayesLifeError(
                    "StressStrength takes a lifetime family for each side, with no stresses, groups or "
                    f"causes, not {getattr(self, side)!r}."
                )

    def samples(self, data: Data) -> dict[str, LifeData]:
        if not isinstance(data, Mapping) or set(data) != set(SIDES):
            raise BayesLifeError('StressStrength takes its data as {"strength": ..., "stress": ...}.')
        return {side: life_data(data[side]) for side in SIDES}

    def bind(self, scope: Scope) -> BoundModel:
        return _BoundSides(self, scope)

    def in_words(self, units: Units) -> list[str]:
        return [about(side.capitalize(), getattr(self, side).in_words(units)) for side in SIDES]


class _BoundSides(BoundModel):
    covariates = Covariates(sides=SIDES)

    def __init__(self, model: StressStrength, scope: Scope) -> None:
        self._sides: dict[str, BoundModel] = {}
        for side in SIDES:
            design = scope.design._replace(data=scope.design.data and scope.design.data[side])
            self._sides[side] = getattr(model, side).bind(Scope(design, where=Conditions(side=side)))
        self.parameters = [own for side in self._sides.values() for own in side.parameters]
        meaning = "probability that strength exceeds stress"
        reliability = Variable(Label("reliability"), self._reliability, FRACTION, meaning, costly=True)
        self.variables = [reliability, *(own for side in self._sides.values() for own in side.variables)]

    def _reliability(self, values: Values, xp: Ops) -> Value:
        strength, stress = (side.distribution(values, Conditions(), xp) for side in self._sides.values())
        return Value(probability_of_holding(strength, stress))

    def distribution(self, values: Values, conditions: Conditions, xp: Ops = NUMPY) -> Distribution:
        if not conditions.side:
            raise BayesLifeError(
                'A stress-strength model has no distribution of life. Ask for ["reliability"], or fit one '
                "side alone."
            )
        return self._sides[conditions.side].distribution(values, conditions, xp)
