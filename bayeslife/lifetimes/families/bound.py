"""A family set up for one test: its parameters, default priors, reported variables and distribution."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife import priors
from bayeslife.data.life_data import LifeData, column_or_blank
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.clocks import Clock
from bayeslife.lifetimes.distributions.lifetime import Lifetime
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.model import BoundModel, Scope, Variable
from bayeslife.lifetimes.parameters import ONE_OVER_X, Parameter, Scale, Shape, each_step
from bayeslife.lifetimes.settings import POSITIVE, REAL, Setting
from bayeslife.numerics.ops import NUMPY, Ops, Tensor
from bayeslife.numerics.value import Value

if TYPE_CHECKING:
    from bayeslife.lifetimes.families.family import Family

# The standard deviations of a default log scale around the times seen. Late or truncated data may stop far
# short of a typical life; the failures of a subpopulation are its own.
_UNSEEN_SD, _SUBPOPULATION_SD = 3.0, 2.0
_MEANINGS = {
    "scale": "scale of life",
    "rate": "scale^-shape, which is not a failure rate",
    "mu": "log of the scale",
    "mean_life": "mean time to failure",
    "sigma": "standard deviation of log life",
}


class FamilyParts:
    """The pieces of a bound family, from which a model with a scale for each step is built as well."""

    def __init__(self, family: Family, scope: Scope) -> None:
        self.family, self.scope = family, scope
        self.shapes = [self._shape(index, name) for index, name in enumerate(family.shapes)]
        self.stated_scale = next(
            (name for name in family.scales if getattr(family, name) is not None), "scale"
        )

    def _shape(self, index: int, name: str) -> Parameter:
        family, domain = self.family, self.family.domain(name)
        arguments = self.scope, name, getattr(family, name), family.shapes[name]
        if domain == REAL:
            return Parameter.of(*arguments, domain=REAL, meaning=self._meaning(name))
        steepens = family.steepening_shape() != (index, -1)
        return Shape.of(*arguments, meaning=self._meaning(name), steepens=steepens)

    def _meaning(self, name: str) -> str:
        return self.family.meanings.get(name, _MEANINGS.get(name, "shape"))

    def scale_settings(self, steps: int, why_one: str) -> tuple[Setting, ...]:
        return each_step(
            self.scope, self.stated_scale, getattr(self.family, self.stated_scale), steps, why_one
        )

    def scale(self, setting: Setting, *entries: tuple[str, Any], **fields: Any) -> Scale:
        """The parameter of one scale."""
        name, default = self.stated_scale, ONE_OVER_X
        if setting is None:
            name, default = "scale", self._proper_default() or default
            fields["from_data"] = default.proper
        elif isinstance(setting, priors.BLife):
            name, fields["fraction_failed"], setting = f"B{100 * setting.p:g}", setting.p, setting.prior
        fields |= {"label": self.scope.label(name, *entries), "domain": REAL if name == "mu" else POSITIVE}
        return Scale.of(self.scope, name, setting, default, meaning=self._meaning(name), **fields)

    def _proper_default(self) -> priors.Prior | None:
        """Where the likelihood levels off as the scale runs away, a flat prior will not do."""
        data = self.scope.design.data
        if not isinstance(data, LifeData) or not data.time.any():
            return None
        if self.scope.partial:
            seen = data.failed if data.failures else data.time == data.time.max()
            centre = np.average(np.log(data.time[seen]), weights=data.count[seen])
            return priors.LogNormal(float(centre), _SUBPOPULATION_SD)
        if data.truncated_at is None and not (all_enter_late(data) and any(own.free for own in self.shapes)):
            return None
        if not data.failures:
            return None
        mean_life = data.count @ (data.time - column_or_blank(data, "entry")) / data.failures
        return priors.LogNormal(math.log(max(mean_life, data.count @ data.time / data.units)), _UNSEEN_SD)

    def shape_values(self, values: Values, xp: Ops) -> list[Tensor]:
        return [xp.exp(values[own.label]) if own.positive else values[own.label] for own in self.shapes]

    def log_scale(self, scale: Scale, values: Values, xp: Ops) -> Tensor:
        """The log scale that a scale parameter stands for."""
        if scale.fraction_failed is not None:
            hazard = -math.log1p(-scale.fraction_failed)
            return values[scale.label] - self.family.log_life(hazard, *self.shape_values(values, xp), xp)
        if scale.name == "rate":
            return -values[scale.label] / self.hazard_power(values, xp)
        return values[scale.label]

    def hazard_power(self, values: Values, xp: Ops) -> Tensor:
        return self.shape_values(values, xp)[0] if self.shapes else 1.0

    def lifetime(self, values: Values, log_scale: Tensor, xp: Ops) -> Lifetime:
        return Lifetime(self.family, self.shape_values(values, xp), log_scale, Clock(xp=xp), xp)

    def variables(self, log_scales: dict[int | None, Callable[[Values, Ops], Tensor]]) -> list[Variable]:
        """The shapes, and what follows from each scale, which is given by its step from 1 or by None."""
        has_mean = self.family.log_mean(*[np.float64(2.0)] * len(self.shapes), NUMPY) is not None
        by_name = {own.name: [own.as_variable()] for own in self.shapes}
        for name in (*self.family.scales, "mean_life") if has_mean else self.family.scales:
            by_name[name] = [self._variable(name, step, log_scale) for step, log_scale in log_scales.items()]
        # `mu` comes before `sigma`, as everyone writes them.
        return [
            variable for name in sorted(by_name, key=lambda own: own != "mu") for variable in by_name[name]
        ]

    def _variable(self, name: str, step: int | None, log_scale: Callable[[Values, Ops], Tensor]) -> Variable:
        label = self.scope.label(name) if step is None else self.scope.label(name, ("step", step))

        def formula(values: Values, xp: Ops) -> Value:
            if name == "rate" and label in values:  # it is the parameter itself
                return Value(log=values[label])
            if name == "rate":
                return Value(log=-self.hazard_power(values, xp) * log_scale(values, xp))
            if name == "mean_life":
                return Value(
                    log=log_scale(values, xp) + self.family.log_mean(*self.shape_values(values, xp), xp)
                )
            return Value(log_scale(values, xp)) if name == "mu" else Value(log=log_scale(values, xp))

        support = REAL if name == "mu" else POSITIVE
        # With a shape, a rate is no failure rate, although it reads like one.
        minor = name == "rate" and bool(self.shapes) and self.stated_scale != "rate"
        return Variable(label, formula, support, self._meaning(name), self.scope.where, minor=minor)


class BoundFamily(BoundModel):
    """A family with one scale, or with none."""

    def __init__(self, family: Family, scope: Scope) -> None:
        self._parts = parts = FamilyParts(family, scope)
        why_one = "the model has no steps, or a link, which puts it at the use level"
        self._scales = (
            [parts.scale(setting) for setting in parts.scale_settings(1, why_one)] if family.scales else []
        )
        self.parameters = [*parts.shapes, *self._scales]
        self.variables = parts.variables({None: self._log_scale})

    def _log_scale(self, values: Values, xp: Ops) -> Tensor:
        return self._parts.log_scale(self._scales[0], values, xp) if self._scales else 0.0

    def distribution(self, values: Values, conditions: Conditions, xp: Ops = NUMPY) -> Lifetime:
        return self._parts.lifetime(values, self._log_scale(values, xp), xp)


def all_enter_late(data: LifeData) -> bool:
    """Whether no unit was watched from new, in the whole test or in one of its groups."""
    if data.entry is None:
        return False
    groups = column_or_blank(data, "group")
    return bool(set(np.unique(groups)) - set(np.unique(groups[(data.entry == 0) & (data.time > 0)])))
