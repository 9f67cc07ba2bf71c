"""A PyMC model as a `Model` and a `Structure`: labelled variables, and a life to ask about."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import cloudpickle
import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.model import BoundModel, Scope
from bayeslife.lifetimes.models.own import (
    MOST_DERIVED_ENTRIES,
    MOST_ENTRIES,
    DrawsOnly,
    OwnModel,
    OwnStructure,
    labels_of,
)
from bayeslife.lifetimes.settings import REAL
from bayeslife.numerics.ops import NUMPY, Ops, Tensor
from bayeslife.numerics.value import Value
from bayeslife.pymc_backend.isolation import without_compiler
from bayeslife.pymc_backend.life_graphs import LifeGraphs
from bayeslife.pymc_backend.log_tails import is_random
from bayeslife.pymc_backend.own.batched import Batched
from bayeslife.pymc_backend.own.life import LifeFunctions, PyMCLife
from bayeslife.pymc_backend.own.priors import prior_in_words
from bayeslife.pymc_backend.own.snapshot import Snapshot

_EXAMPLE = "as in dist=pm.Weibull.dist(shape, scale)"
_TIMES_CHECKED, _JUST_BEFORE = 12, 0.9987
_MOST_KEPT = 16  # distributions that questions brought, whose functions serve again
_EXTREMES = np.array([-1e15, -30.0, 30.0, 1e15])  # steps along each axis, towards the ends of the priors


class Formulas:
    """What follows from the values of the free variables: the Deterministics, and distributions of life."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self._functions: dict[str, Batched] = {}
        self._asked: dict[Tensor, LifeFunctions] = {}
        self.labels: dict[str, list[Label]] = {}  # of each Deterministic that is kept
        self.left_out: list[str] = []
        room = MOST_ENTRIES
        for name, graph in snapshot.deterministics.items():
            if is_random(graph):
                raise BayesLifeError(
                    f"The Deterministic {name} holds an unnamed .dist(), so it is random. Make that a "
                    "variable of the model, with a name."
                )
            function = snapshot.function_of_values([graph])
            if function.examples[0].size > min(MOST_DERIVED_ENTRIES, room):
                self.left_out.append(name)
                continue
            self._functions[name] = function
            self.labels[name] = labels_of(name, snapshot.coords(name, function.examples[0].shape))
            room -= len(self.labels[name])
        self.samples = {self._side(name): own.data for name, own in snapshot.records.items()}
        self._usual_time = max((float(own.time.max()) for own in self.samples.values()), default=0.0) or 1.0
        self.lives = {
            self._side(name): LifeFunctions(snapshot, own.life, self._usual_time)
            for name, own in snapshot.records.items()
        }

    def __reduce__(self) -> tuple[Any, ...]:
        """A PyMC model holds functions, which only cloudpickle can store."""
        return _restored, (cloudpickle.dumps(self.snapshot),)

    def _side(self, potential: str) -> str:
        return potential if len(self.snapshot.records) > 1 else ""

    def deterministic(self, name: str, values: Values) -> dict[Label, Array]:
        function, labels = self._functions[name], self.labels[name]
        (array,) = function(*self.snapshot.arrays(values))
        entries = array.reshape(len(labels), *array.shape[function.examples[0].ndim :]).astype(float)
        return dict(zip(labels, entries, strict=True))

    def life(self, values: Values, conditions: Conditions) -> Distribution:
        """The distribution that a question brings, or else that of the model's `censored_potential`."""
        if conditions.dist is not None and not isinstance(conditions.dist, str):
            return PyMCLife(self._brought(conditions.dist), self.snapshot.arrays(values))
        if conditions.dist is not None and conditions.dist not in self.snapshot.records:
            raise unknown("censored_potential", conditions.dist, self.snapshot.records or ["(it has none)"])
        side = conditions.side if conditions.dist is None else self._side(conditions.dist)
        if not self.lives:
            raise BayesLifeError(
                "This PyMC model has no censored_potential, or is a copy, as from pm.do, which forgets it. "
                f"Say which life is meant with dist=, {_EXAMPLE}."
            )
        if side not in self.lives:
            raise BayesLifeError(
                f"This PyMC model has several distributions of life: {', '.join(self.lives)}. Choose one "
                f"with dist=, by that name or {_EXAMPLE}."
            )
        functions = self.lives[side]
        if functions.rows > 1 and conditions.row is None:
            raise BayesLifeError(
                "This PyMC model's distribution of life varies by row. Write the one that is meant on the "
                f"model's variables, and pass it {_EXAMPLE}."
            )
        return PyMCLife(
            functions, self.snapshot.arrays(values), conditions.row if functions.rows > 1 else None
        )

    def contradictory(self, values: Values) -> Iterator[str]:
        """The potentials whose density and distribution function disagree, near some of the data's times."""
        for name, record in self.snapshot.records.items():
            functions = self.lives[self._side(name)]
            if record.life.standard or record.life.lacking:
                continue
            rows = np.argsort(record.data.time)[
                np.linspace(0, len(record.data) - 1, _TIMES_CHECKED).astype(int)
            ]
            life = PyMCLife(
                functions, self.snapshot.arrays(values), rows[:, None] if functions.rows > 1 else None
            )
            # The data's own times are often those of a change, where the hazard jumps.
            if life.contradicts_itself(_JUST_BEFORE * record.data.time[rows, None]):
                yield name

    def _brought(self, dist: Tensor) -> LifeFunctions:
        if not any(dist is own for own in self._asked):
            with without_compiler():
                graphs = LifeGraphs.of(dist, self.snapshot.variables)
                frozen = self.snapshot.of_values(list(graphs.formulas.values()))
            graphs = graphs._replace(formulas=dict(zip(graphs.formulas, frozen, strict=True)))
            functions = LifeFunctions(self.snapshot, graphs, self._usual_time)
            if functions.rows > 1:
                raise BayesLifeError(
                    f"dist has {functions.rows:,} entries, and a question is about one life. Choose an "
                    "entry of its parameters, as in pm.Weibull.dist(shape, scale[0])."
                )
            self._asked = dict([*self._asked.items(), (dist, functions)][-_MOST_KEPT:])
        self.snapshot.warn_of_new_data(dist)
        return self._asked[dist]


def _restored(snapshot: bytes) -> Formulas:
    return Formulas(cloudpickle.loads(snapshot))


@dataclass(frozen=True, repr=False)
class PyMCModel(OwnModel):
    """The description of a PyMC model together with its formulas."""

    formulas: Formulas = field(kw_only=True)

    @classmethod
    def of(cls, snapshot: Snapshot) -> PyMCModel:
        formulas = Formulas(snapshot)
        supports = [(label, own.support) for own in snapshot.free for label in own.labels]
        supports += [(label, REAL) for labels in formulas.labels.values() for label in labels]
        return cls(
            snapshot.model.name,
            tuple(supports),
            tuple((own.name, prior_in_words(snapshot, own)) for own in snapshot.free),
            tuple(formulas.left_out),
            tuple(formulas.samples),
            formulas=formulas,
        )

    def bind(self, scope: Scope) -> BoundModel:
        return _BoundPyMCModel(self)


class _BoundPyMCModel(DrawsOnly):
    def __init__(self, model: PyMCModel) -> None:
        super().__init__(model)
        self._formulas, derived = model.formulas, model.formulas.labels
        self.parameters = [own for own in self.parameters if own.name not in derived]
        self.variables = [
            own._replace(formula=partial(self._entry, own.label)) if own.label.name in derived else own
            for own in self.variables
        ]

    def _entry(self, label: Label, values: Values, xp: Ops) -> Value:
        return Value(self._formulas.deterministic(label.name, values)[label])

    def distribution(self, values: Values, conditions: Conditions, xp: Ops = NUMPY) -> Distribution:
        return self._formulas.life(values, conditions)


class PyMCStructure(OwnStructure):
    """It computes a Deterministic's entries together, and tells each row of data which entry is its own."""

    model: PyMCModel

    def evaluate(self, values: Values, labels: Iterable[Label] | None = None) -> dict[Label, Value]:
        wanted, formulas = list(self.variables if labels is None else labels), self.model.formulas
        known = dict(values)
        for name in {label.name for label in wanted} & formulas.labels.keys():
            known |= formulas.deterministic(name, values)
        return {label: Value(known[label]) for label in wanted}

    def row_conditions(self, data: LifeData, side: str = "") -> Conditions:
        formulas = self.model.formulas
        by_row = side in formulas.lives and formulas.lives[side].rows > 1 and data == formulas.samples[side]
        return Conditions(on_test=True, side=side, row=np.arange(len(data)) if by_row else None)

    def neutral_values(self) -> dict[Label, Tensor]:
        snapshot = self.model.formulas.snapshot
        return dict(snapshot.values(snapshot.initial))

    def earliest_life(self, where: Conditions | None = None, dist: Any = None) -> float:
        life = self.distribution(self._extreme_values, (where or Conditions())._replace(dist=dist))
        return -math.inf if life.start < 0 else 0.0

    @cached_property
    def _extreme_values(self) -> Values:
        snapshot = self.model.formulas.snapshot
        continuous = np.concatenate([np.full(own.axes.size, not own.discrete) for own in snapshot.free])
        steps = np.kron(np.diag(continuous), _EXTREMES)
        return snapshot.values(snapshot.initial[:, None] + steps)
