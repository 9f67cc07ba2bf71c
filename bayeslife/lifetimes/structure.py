"""A model resolved into its components, which names its variables and gives the law that a question means."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from bayeslife.arguments import Array, numbers, whole_number
from bayeslife.data.cells import RowError, label, sorted_labels
from bayeslife.data.datasets import Example
from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes import settings
from bayeslife.lifetimes.component import Component, Parameters, Slot
from bayeslife.lifetimes.families import Family, Model
from bayeslife.lifetimes.interference import chance_of_holding
from bayeslife.lifetimes.life import Life, Value
from bayeslife.lifetimes.models import Accelerated, CompetingRisks, StepStress, StressStrength
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.system import System

Data: TypeAlias = LifeData | Mapping[str, LifeData]
State: TypeAlias = Sequence[Parameters]  # one for each component

SIDES = ("strength", "stress")
MAX_CAUSES = 50


class Variable(NamedTuple):
    """What a label stands for."""

    name: str  # with its side, as in "strength.shape"
    step: int | None  # counted from 1
    cause: str | None
    component: int | None  # None for the stress-strength reliability


class Structure:
    """The components of `model`, given the causes and the stresses that the data bring."""

    def __init__(self, model: Model, causes: Sequence[str] = (), stresses: Array | None = None) -> None:
        self.model, self.causes = model, tuple(causes)
        if isinstance(model, StressStrength):
            self.components = tuple(Component(getattr(model, side), side=side) for side in SIDES)
        elif isinstance(model, CompetingRisks):
            _check_causes(model, self.causes)
            self.components = tuple(Component(model.model, cause=c, stresses=stresses) for c in self.causes)
        elif isinstance(model, Family | StepStress | Accelerated):
            self.components = (Component(model, stresses=stresses),)
        else:
            raise BayesLifeError(
                f"The model must be one such as bl.Weibull(), with its brackets, not {model!r}."
            )

    @classmethod
    def of(cls, model: Model, data: Data) -> Structure:
        """The structure of `model` for `data`, which must have the columns that the model needs."""
        if isinstance(model, LifeData):
            raise BayesLifeError("The model comes first and the data second. Swap the two.")
        if isinstance(model, StressStrength):
            if not isinstance(data, Mapping) or set(data) != set(SIDES):
                raise BayesLifeError('StressStrength takes its data as {"strength": ..., "stress": ...}.')
            for side in SIDES:
                _life_data(data[side])
            return cls(model)
        rows = _life_data(data)
        inner = model.model if isinstance(model, CompetingRisks) else model
        stresses = _stresses(inner, rows) if isinstance(inner, Accelerated) else None
        if isinstance(inner, StepStress) and inner.levels:
            stresses = np.array(inner.levels[: 1 + np.searchsorted(inner.changes, rows.time.max())])
        return cls(model, _causes(model, rows) if isinstance(model, CompetingRisks) else (), stresses)

    @property
    def two_sided(self) -> bool:
        return isinstance(self.model, StressStrength)

    @property
    def slots(self) -> list[Slot]:
        return [slot for component in self.components for slot in component.slots]

    def samples(self, data: Data) -> list[LifeData]:
        """The data that each component sees."""
        return [data if isinstance(data, LifeData) else data[c.side or ""] for c in self.components]

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """Every label, in the order of a summary."""
        found = {"reliability": Variable("reliability", None, None, None)} if self.two_sided else {}
        for index, component in enumerate(self.components):
            for name, step in component.variable_names():
                full_name = f"{component.side}.{name}" if component.side else name
                variable = Variable(full_name, None if step is None else step + 1, component.cause, index)
                found[component.label(name, step)] = variable
        names = list(dict.fromkeys(variable.name for variable in found.values()))
        return dict(sorted(found.items(), key=lambda item: (names.index(item[1].name), item[1].step or 0)))

    @quietly
    def values(self, state: State, *, reliability: bool = True) -> dict[str, Value]:
        """The value of every label. The stress-strength reliability is costly, and may be left out."""
        values = {
            component.label(*key): component.variable(parameters, *key)
            for component, parameters in zip(self.components, state, strict=True)
            for key in component.variable_names()
        }
        if self.two_sided and reliability:
            lives = (c.steady(parameters) for c, parameters in zip(self.components, state, strict=True))
            values["reliability"] = Value(chance_of_holding(*lives))
        return {name: values[name] for name in self.variables if name in values}

    def find(self, wanted: object) -> str:
        """The label that `wanted` spells, whatever its spaces."""
        if isinstance(wanted, str):
            if wanted in self.variables:
                return wanted
            for known in self.variables:
                if known.replace(" ", "") == wanted.replace(" ", ""):
                    return known
        error = unknown("variable", wanted, self.variables)
        if isinstance(wanted, str) and re.fullmatch(r"B[0-9.]+|R\(.*\)", wanted):
            raise BayesLifeError(
                f"{error} For a B-life or a reliability use life_quantile(p) or reliability(t)."
            )
        raise error

    def support(self, name: str) -> tuple[float, float]:
        """The range that the model and its priors leave to a label."""
        variable = self.variables[name]
        if variable.component is None:
            return 0.0, 1.0
        component, plain_name = self.components[variable.component], variable.name.rpartition(".")[2]
        for slot in component.slots:
            if slot.label == name:
                return slot.support
        if plain_name == "mean_life" and component.location:
            return component.location.support[0], math.inf
        return settings.POSITIVE if plain_name == "ratio" else settings.domain(plain_name)

    def law(
        self, state: State, *, step: object = None, stress: object = None, cause: object = None
    ) -> Life | System:
        """The law of a unit's life, or of one cause's: at the use level, or without a link as in the test."""
        if self.two_sided:
            raise BayesLifeError(
                'A stress-strength model has no law of life. Ask for ["reliability"], or fit one side alone.'
            )
        chosen = range(len(state)) if cause is None else [self.cause_index(cause)]
        lives = [_life(self.components[index], state[index], step, stress) for index in chosen]
        return lives[0] if len(lives) == 1 else System(lives)

    def cause_index(self, cause: object) -> int:
        if not self.causes:
            raise BayesLifeError("This model does not tell causes apart. Wrap it in CompetingRisks.")
        if label(cause) not in self.causes:
            raise unknown("cause", cause, self.causes)
        return self.causes.index(label(cause))

    def priors(self) -> dict[str, str]:
        """Each parameter's prior, in words."""
        return {slot.label: slot.describe() for slot in self.slots}


def outline(model: Model) -> list[tuple[str, str]]:
    """Each parameter's prior, as far as it is known without data."""
    causes = (
        model.causes or causes_in_priors(model) or ("cause",) if isinstance(model, CompetingRisks) else ()
    )
    return list(Structure(model, causes).priors().items())


def causes_in_priors(model: CompetingRisks) -> tuple[str, ...]:
    """The causes that the model's priors name."""
    inner = model.model
    family = inner if isinstance(inner, Family) else inner.family
    given = [getattr(family, name) for name in family._parameters()]
    given += [getattr(inner, "ratio", None), getattr(getattr(inner, "link", None), "slope", None)]
    return sorted_labels(set(settings.causes_named(tuple(given))))


def _life(component: Component, parameters: Parameters, step: object, stress: object) -> Life:
    if step is not None and stress is not None:
        raise BayesLifeError("step and stress each name a condition. Give only one of them.")
    if step is not None:
        if not component.changes:
            raise BayesLifeError("This model has no steps. Leave out step=.")
        index = whole_number("step", step, most=len(component.changes) + 1) - 1
        if not (component.link and component.levels):
            return component.steady(parameters, index)
        stress = component.levels[index]
    if component.link:
        level = None if stress is None else component.link._checked("stress", stress)
        return component.steady(parameters, stress=level)
    if stress is None:
        return component.on_test(parameters)
    level = numbers("stress", stress)
    if level.size > 1 or (component.levels or ()).count(level.item()) != 1:
        raise BayesLifeError(
            "Life at a stress of your choice needs a link between life and stress. Fit a model with link= "
            "and use=, or ask for a tested step with step=."
        )
    return component.steady(parameters, (component.levels or ()).index(level.item()))


def _life_data(data: object) -> LifeData:
    if isinstance(data, Example):
        raise BayesLifeError("An example holds its data and its credit. Pass its .data.")
    if not isinstance(data, LifeData):
        raise BayesLifeError(
            f"The data must be LifeData, not {type(data).__name__}. Build it with bl.LifeData, bl.read or a "
            "scheme's observe."
        )
    return data


def _stresses(model: Accelerated, data: LifeData) -> Array:
    if data.stress is None:
        raise BayesLifeError(
            "Accelerated needs each unit's stress, and the data have no stress column. Add one; for a stress "
            "that was raised during the test, use StepStress with levels=."
        )
    on_test = data.stress[data.time > 0]
    return model.link._checked("the stress column", np.unique(on_test if len(on_test) else data.stress))


def _causes(model: CompetingRisks, data: LifeData) -> tuple[str, ...]:
    if data.failures and data.cause is None:
        raise BayesLifeError("CompetingRisks needs each failure's cause, and the data have no cause column.")
    if data.cause is not None and (blank := data.failed & (data.cause == "")).any():
        raise RowError(int(np.argmax(blank)) + 1, "this failure has no cause. Name it, if only as 'unknown'.")
    seen = data.causes
    for cause in seen if model.causes else ():
        if cause not in model.causes:
            raise unknown("cause in the data", cause, model.causes)
    return model.causes or seen or causes_in_priors(model)


def _check_causes(model: CompetingRisks, causes: tuple[str, ...]) -> None:
    if not causes:
        raise BayesLifeError("No cause of failure is known. Name them: CompetingRisks(model, causes=[...]).")
    if len(causes) > MAX_CAUSES:
        raise BayesLifeError(
            f"There are {len(causes):,} causes, and at most {MAX_CAUSES} are taken. Merge some."
        )
    for cause in causes_in_priors(model):
        if cause not in causes:
            error = unknown("cause in the priors", cause, causes)
            raise BayesLifeError(f"{error} For a cause with no failure yet, give CompetingRisks causes=.")
