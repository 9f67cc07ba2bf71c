"""What a model is.

A `Model` is what the user writes: an immutable description with priors and no data. Bound to the design of a
test, which brings the causes, the groups and the tested stresses, it becomes a `BoundModel`: named
parameters, and a function from their values and a unit's conditions to a distribution of life. A model that
wraps another binds that one first, and asks it the same two things.
"""

from __future__ import annotations

import dataclasses
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias

from bayeslife.data.life_data import LifeData
from bayeslife.data.stresses import StressColumn
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.conditions import Conditions, Covariates
from bayeslife.lifetimes.labels import Index, Label, Values
from bayeslife.lifetimes.settings import POSITIVE, Specification
from bayeslife.lifetimes.words import Units
from bayeslife.notebook import html_table
from bayeslife.numerics.ops import NUMPY, Ops, quietly
from bayeslife.numerics.value import Value

if TYPE_CHECKING:
    from bayeslife.lifetimes.distributions.base import Distribution
    from bayeslife.lifetimes.distributions.lifetime import Lifetime
    from bayeslife.lifetimes.parameters import Parameter

Data: TypeAlias = LifeData | Mapping[str, LifeData]


class Design(NamedTuple):
    """What is known of the test. For a test that is only planned there is no `data`."""

    data: Any = None  # LifeData, or a dict of them by side
    causes: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    stress: StressColumn = None
    until: float = float("inf")  # when the test ends
    sketch: bool = False  # whether nothing is known yet, and the model is only to be described


class Scope(NamedTuple):
    """Where a model stands within a larger one."""

    design: Design
    entries: Index = ()  # what the models around it add to its labels
    where: Conditions = Conditions()  # the conditions that single out its life
    partial: bool = False  # whether it describes only a part of the units

    def label(self, name: str, *entries: tuple[str, Any]) -> Label:
        return Label(name, (*entries, *self.entries), self.where.side)

    def within(self, dimension: str, entry: Any, **conditions: Any) -> Scope:
        """The scope of one of several copies."""
        return self._replace(
            entries=((dimension, entry), *self.entries), where=self.where._replace(**conditions)
        )


class Variable(NamedTuple):
    """A row of a summary: a parameter, or something that follows from the parameters."""

    label: Label
    formula: Callable[[Values, Ops], Value]
    support: tuple[float, float] = POSITIVE
    meaning: str = ""
    where: Conditions = Conditions()  # of the life that it belongs to
    costly: bool = False  # whether its formula is a quadrature, which works in NumPy only
    minor: bool = False  # whether printouts leave it out, as they do a Weibull's rate


class BoundModel(ABC):
    """A model for one design of test."""

    parameters: Sequence[Parameter]
    variables: Sequence[Variable]
    covariates: Covariates = Covariates()

    @abstractmethod
    def distribution(self, values: Values, conditions: Conditions, xp: Ops = NUMPY) -> Distribution:
        """The life of a unit under `conditions`. It reads at once the values it needs, and no others."""


class Model(Specification, ABC):
    """A distribution of life with its priors."""

    takes_distributions: ClassVar[bool] = False  # whether a question may bring its own, as dist=

    @abstractmethod
    def bind(self, scope: Scope) -> BoundModel:
        """The model for one design of test."""

    def samples(self, data: Data) -> dict[str, LifeData]:
        """The data by side, once it is known to be of the kind that this model takes."""
        return {"": life_data(data)}

    def with_parts(self, change: Callable[[Model], Model]) -> Model:
        """The same model with `change` applied to each model directly inside it."""

        def changed(part: Any) -> Any:
            if isinstance(part, Mapping):
                return {key: changed(own) for key, own in part.items()}
            return tuple(map(changed, part)) if isinstance(part, tuple) else change(part)

        fields = [field.name for field in dataclasses.fields(self) if models_in(getattr(self, field.name))]
        if not fields:
            return self
        return dataclasses.replace(self, **{name: changed(getattr(self, name)) for name in fields})

    def with_families(self, wrap: Callable[[Model], Model]) -> Model:
        """The same model with each family in it wrapped in another model."""
        return self.with_parts(lambda part: part.with_families(wrap))

    def with_changes(self, changes: tuple[float, ...]) -> Model:
        """The same model with its stress changing at other times."""
        return self.with_parts(lambda part: part.with_changes(changes))

    def at_one_condition(self) -> Model:
        """The same model with no link and no groups, to fit one tested level or one group alone."""
        return self.with_parts(lambda part: part.at_one_condition())

    def without_stress_effect(self) -> Model:
        """The same model with one life at every stress, and the same priors on all that remains."""
        return self.with_parts(lambda part: part.without_stress_effect())

    def in_words(self, units: Units) -> list[str]:
        """What the model supposes, in sentences."""
        return [f"The model is {self!r}."]

    def _repr_html_(self) -> str:
        rows = [(own.label, own.describe()) for own in sketch(self).parameters if own.stated]
        return html_table(repr(self), ["parameter", "prior"], rows)


def is_pymc_model(model: object) -> bool:
    """PyMC is not imported to find out: whoever has such a model has imported it."""
    return isinstance(model, getattr(sys.modules.get("pymc"), "Model", ()))


def models_in(part: object) -> list[Model]:
    """The models in one field of a model: itself, or those in a list or a dict."""
    parts = part.values() if isinstance(part, Mapping) else part if isinstance(part, tuple) else [part]
    return [own for own in parts if isinstance(own, Model)]


def families_in(model: Model) -> list[Any]:
    """The families in a model, at any depth."""
    found = []

    def noted(family: Model) -> Model:
        found.append(family)
        return family

    model.with_families(noted)
    return found


def inner_model(owner: str, model: object) -> Model:
    """`model`, if `owner` can wrap it."""
    if not isinstance(model, Model):
        raise BayesLifeError(
            f"{owner} takes a family or another model, such as bl.Weibull() with its brackets, not {model!r}."
        )
    if len(sketch(model).covariates.sides) > 1:
        raise BayesLifeError(f"{owner} cannot wrap a model of two samples. Wrap each side instead.")
    return model


def sketch(model: Model) -> BoundModel:
    """The model as far as it is known without a test. Settings by cause or by step are passed over."""
    return model.bind(Scope(Design(sketch=True)))


@quietly
def lifetimes_of(bound: BoundModel) -> list[Lifetime]:
    """Each family's lifetime within a model, at neutral values, to see what it is built from."""
    values = {own.label: 0.0 for own in bound.parameters}
    return bound.distribution(
        values, Conditions(group=0, step=0 if bound.covariates.by_step else None)
    ).lifetimes


def life_data(data: object) -> LifeData:
    if isinstance(getattr(data, "data", None), LifeData | Mapping):
        raise BayesLifeError("An example holds its data and its credit. Pass its .data.")
    if not isinstance(data, LifeData):
        raise BayesLifeError(
            f"The data must be LifeData, not {type(data).__name__}. Build it with bl.LifeData, bl.read or a "
            "scheme's observe."
        )
    return data
