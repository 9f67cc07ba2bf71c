"""`Grouped`: some parameters differ between groups, such as two designs or several suppliers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.labels import Label, Recorder, Values
from bayeslife.lifetimes.model import BoundModel, Design, Model, Scope, Variable, inner_model, sketch
from bayeslife.lifetimes.parameters import Parameter, Scale
from bayeslife.lifetimes.words import Units
from bayeslife.numerics.ops import NUMPY, Ops, Tensor, quietly
from bayeslife.wording import joined

MAX_GROUPS = 50
_WAYS_TO_SAY_SCALE = ("scale", "rate", "mu")


@dataclass(frozen=True, repr=False)
class Grouped(Model):
    """The named parameters differ by the data's `group` column, each with the model's prior.

    Args:
        model: the model of any one group.
        vary: the names of the parameters that differ. The others are common to all groups.

    Examples:
        >>> data = bl.datasets.load("simulated_two_designs").data
        >>> post = bl.fit(bl.Grouped(bl.Weibull()), data, seed=1)
        >>> round(post["scale[New]"].prob_above(post["scale[Old]"]), 2)
        0.97
        >>> separate = bl.Grouped(bl.Weibull(), vary=["shape", "scale"])
    """

    model: Model
    vary: Any = ("scale",)

    def __post_init__(self) -> None:
        inner = sketch(inner_model("Grouped", self.model))
        check_ungrouped("Grouped", inner)
        names = [self.vary] if isinstance(self.vary, str) else self.vary
        if not isinstance(names, Iterable) or not (names := tuple(dict.fromkeys(names))):
            raise BayesLifeError(
                f'vary must be a list of parameters, such as ["shape", "scale"], not {self.vary!r}.'
            )
        for name in names:
            if not any(_is_named(own, name) for own in inner.parameters):
                raise unknown(
                    "parameter to vary", name, dict.fromkeys(own.keyword for own in inner.parameters)
                )
        self._set(vary=names)

    def bind(self, scope: Scope) -> BoundModel:
        return _BoundGroups(self, scope)

    def at_one_condition(self) -> Model:
        return self.model.at_one_condition()

    def in_words(self, units: Units) -> list[str]:
        return [
            *self.model.in_words(units),
            f"Each group has its own {joined(self.vary)}, and any other parameter is common to all.",
        ]


def _is_named(parameter: Parameter, name: object) -> bool:
    """The scale is one parameter, whether it was stated as a scale, a rate, `mu` or a B-life."""
    sets_scale = isinstance(parameter, Scale) or parameter.name == "mu"
    return name in (parameter.name, parameter.keyword) or (sets_scale and name in _WAYS_TO_SAY_SCALE)


class _BoundGroups(BoundModel):
    """The inner model is bound once. It then sees each group's parameters under its own labels."""

    def __init__(self, model: Grouped, scope: Scope) -> None:
        self._inner = inner = model.model.bind(scope)
        self._scope, self._groups = scope, groups_of("Grouped", scope.design)
        if len(self._groups) > MAX_GROUPS:
            raise BayesLifeError(
                f"There are {len(self._groups):,} groups, and Grouped takes {MAX_GROUPS}. Use Batches."
            )
        varying = [own for own in inner.parameters if any(_is_named(own, name) for name in model.vary)]
        self._labels = {own.label: self._by_group(own.label) for own in varying}
        self._inner_labels = [own.label for own in inner.parameters]
        self.parameters = [copy for own in inner.parameters for copy in self._parameters(own)]
        self.variables = [copy for own in inner.variables for copy in self._variables(own)]
        self.covariates = inner.covariates._replace(groups=self._groups)

    def _by_group(self, label: Label) -> list[Label]:
        own = len(label.entries) - len(self._scope.entries)
        return [
            Label(label.name, (*label.entries[:own], ("group", group), *label.entries[own:]), label.side)
            for group in self._groups
        ]

    def _in_group(self, group: int, formula: Callable[[Values, Ops], Any]) -> Callable[[Values, Ops], Any]:
        return lambda values, xp: formula(
            _GroupValues(values, self._inner_labels, self._labels, group, xp), xp
        )

    def _parameters(self, parameter: Parameter) -> Iterator[Parameter]:
        labels = self._labels.get(parameter.label)
        for group, label in enumerate(labels or [parameter.label]):
            where = parameter.where._replace(group=group if labels else None)
            standardiser = parameter.standardiser and self._in_group(group, parameter.standardiser)
            yield replace(parameter, label=label, where=where, standardiser=standardiser)

    @quietly
    def _variables(self, variable: Variable) -> Iterator[Variable]:
        variable.formula(recorder := Recorder(dict.fromkeys(self._inner_labels, 0.0)), NUMPY)
        if self._labels.keys().isdisjoint(recorder.read):
            yield variable
            return
        for group, label in enumerate(self._by_group(variable.label)):
            where = variable.where._replace(group=group)
            yield variable._replace(label=label, formula=self._in_group(group, variable.formula), where=where)

    def distribution(self, values: Values, conditions: Conditions, xp: Ops = NUMPY) -> Distribution:
        if conditions.group is None:
            choices = ", ".join(map(repr, self._groups))
            raise BayesLifeError(
                "Life differs between the groups.",
                f"Give group=, one of {choices}.",
                shell=f"Give --group, one of {choices}.",
            )
        own = _GroupValues(values, self._inner_labels, self._labels, conditions.group, xp)
        return self._inner.distribution(own, conditions, xp)


@dataclass(frozen=True)
class _GroupValues(Mapping[Label, Tensor]):
    """The values of one group, or of each row's group, under the inner model's labels."""

    every: Values
    labels: list[Label]
    by_group: Mapping[Label, list[Label]]
    group: Tensor
    xp: Ops

    def __getitem__(self, label: Label) -> Tensor:
        if label not in self.by_group:
            return self.every[label]
        return value_in_group(self.every, self.by_group[label], self.group, self.xp)

    def __iter__(self) -> Iterator[Label]:
        return iter(self.labels)

    def __len__(self) -> int:
        return len(self.labels)


def value_in_group(values: Values, labels: list[Label], group: Tensor, xp: Ops) -> Tensor:
    """Of a parameter with a label for each group, the value in one group or in that of each row."""
    if isinstance(group, int):
        return values[labels[group]]
    if isinstance(group, np.ndarray):  # a block of rows needs only its own few groups
        present, place = np.unique(group, return_inverse=True)
        labels, group = [labels[own] for own in present.tolist()], place.reshape(group.shape)
    return xp.take(xp.stack([values[label] for label in labels]), group)


def groups_of(owner: str, design: Design) -> tuple[str, ...]:
    if design.sketch:
        return ("group",)
    if not design.groups:
        raise BayesLifeError(
            f"{owner} needs each unit's group, and the data have no group column.",
            "Give LifeData or read a group=, or join the groups with LifeData.concat({'A': a, 'B': b}).",
            shell="Name it with --group-column.",
        )
    return design.groups


def check_ungrouped(owner: str, inner: BoundModel) -> None:
    if inner.covariates.groups is not None:
        raise BayesLifeError(
            f"{owner} wraps a model that tells groups apart already. The data have one group column."
        )
