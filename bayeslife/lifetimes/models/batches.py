"""`Batches`: the groups are a random sample of batches, whose scales scatter around a common one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayeslife import priors
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.model import BoundModel, Model, Scope, Variable, inner_model, sketch
from bayeslife.lifetimes.models.grouped import check_ungrouped, groups_of, value_in_group
from bayeslife.lifetimes.models.life_stress import check_scaled
from bayeslife.lifetimes.parameters import Effect, Observed, Parameter
from bayeslife.lifetimes.settings import REAL, Setting, checked
from bayeslife.lifetimes.words import Units
from bayeslife.numerics.ops import NUMPY, TINY, Ops, Tensor
from bayeslife.numerics.value import Value

# Three batches say almost nothing of the spread, so its prior must be light-tailed. Under this one, cut at
# 0, a typical batch differs from the middle by less than a factor of 7 with probability 95%.
_DEFAULT_SPREAD = priors.Normal(0, 1)
_STANDARD = priors.Normal(0, 1)


@dataclass(frozen=True, repr=False)
class Batches(Model):
    """Each group in the data is a batch, whose log scale is normal around the model's own.

    Questions concern a new batch, unless `group=` names a tested one.

    Args:
        model: the life in a batch of middling quality.
        spread: the standard deviation of the batches' log scales: a prior, a known number, or left out.

    Examples:
        >>> data = bl.LifeData([95, 130, 160, 210, 240, 290, 120, 150, 200], group=list("AAABBBCCC"))
        >>> post = bl.fit(bl.Batches(bl.Weibull(), spread=bl.priors.Range(0.05, 0.5)), data, seed=1)
        >>> new_batch, tested = post.life_quantile(0.1), post.life_quantile(0.1, group="B")
        >>> tested.median() > new_batch.median()
        True
    """

    model: Model
    spread: Setting = None

    def __post_init__(self) -> None:
        inner = sketch(inner_model("Batches", self.model))
        check_ungrouped("Batches", inner)
        check_scaled("Batches", inner)
        self._set(spread=checked("spread", self.spread))

    def bind(self, scope: Scope) -> BoundModel:
        return _BoundBatches(self, scope)

    def at_one_condition(self) -> Model:
        return self.model.at_one_condition()

    def in_words(self, units: Units) -> list[str]:
        return [
            *self.model.in_words(units),
            "The groups are a random sample of batches, whose log scales are normal around a common one.",
        ]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Spread(Parameter):
    def starts(self, observed: Observed) -> Sequence[Tensor]:
        return [self._prior_median_or(math.log(0.3))]

    def at_gap(self, gap: Tensor, observed: Observed) -> Tensor:
        """The gap is the variance, in which the likelihood is smooth at 0."""
        return np.log(np.maximum(np.abs(gap), TINY)) / 2


class _BoundBatches(BoundModel):
    def __init__(self, model: Batches, scope: Scope) -> None:
        self._inner = inner = model.model.bind(scope)
        groups = groups_of("Batches", scope.design)
        meaning = "standard deviation of the batches' log scales"
        self._spread = _Spread.of(scope, "spread", model.spread, _DEFAULT_SPREAD, meaning=meaning)
        self._new = Effect(label=scope.label("new_batch_score"), prior=_STANDARD, where=scope.where)
        self._effects = [
            Effect(
                label=scope.label("batch_score", ("group", group)),
                prior=_STANDARD,
                where=scope.where._replace(group=index),
            )
            for index, group in enumerate(groups)
        ]
        self._labels = [effect.label for effect in self._effects]
        self.parameters = [*inner.parameters, self._spread, *self._effects, self._new]
        self.variables = [
            *inner.variables,
            self._spread.as_variable(),
            *(self._variable(scope, own) for own in self._effects),
        ]
        self.covariates = inner.covariates._replace(groups=groups, batches=True)

    def _variable(self, scope: Scope, effect: Effect) -> Variable:
        def formula(values: Values, xp: Ops) -> Value:
            return Value(xp.exp(values[self._spread.label]) * values[effect.label])

        label = scope.label("batch_effect", effect.label.entries[0])
        return Variable(label, formula, REAL, "log of the batch's scale over the common one", effect.where)

    def distribution(self, values: Values, conditions: Conditions, xp: Ops = NUMPY) -> Distribution:
        group = conditions.group
        score = values[self._new.label] if group is None else value_in_group(values, self._labels, group, xp)
        log_factor = -xp.exp(values[self._spread.label]) * score
        return self._inner.distribution(values, conditions, xp).changed(
            lambda life: life.accelerated(log_factor)
        )
