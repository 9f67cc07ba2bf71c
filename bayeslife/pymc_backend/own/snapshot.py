"""`Snapshot`: the graphs of a PyMC model as they were at the fit, and NumPy functions of them.

Nothing here follows later changes to the model or to its `pm.Data`. A *point* has an axis for each entry of
PyMC's unconstrained variables, and *values* are the free variables themselves, by label.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_expression
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.traversal import ancestors, graph_inputs

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError, warn
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.models.own import MOST_ENTRIES, coords_of, labels_of
from bayeslife.lifetimes.settings import FRACTION, POSITIVE, REAL, Domain
from bayeslife.numerics.ops import Tensor
from bayeslife.pymc_backend.isolation import without_compiler
from bayeslife.pymc_backend.life_graphs import replaced
from bayeslife.pymc_backend.log_tails import is_random
from bayeslife.pymc_backend.own.batched import Batched, simplified
from bayeslife.pymc_backend.potential import Records

_SUPPORTS = {"log": POSITIVE, "log_exp_m1": POSITIVE, "logodds": FRACTION, "simplex": FRACTION}
# How far an unconstrained value can go before its variable overflows, or cannot be told from a bound.
_LOG_LIMIT, _LOGIT_LIMIT = 600.0, 30.0


class Free(NamedTuple):
    """A free variable of the model."""

    variable: Tensor  # the user's own
    placeholder: Tensor  # stands for it in graphs of the values
    unconstrained: Tensor  # PyMC's value variable
    transform: Any
    coords: dict[str, list[Any]]
    support: Domain
    example: Array  # its value at the initial point
    axes: Array  # the number of each entry of the unconstrained variable among a point's axes

    @property
    def name(self) -> str:
        return str(self.variable.name)

    @property
    def labels(self) -> list[Label]:
        return labels_of(self.name, self.coords)

    @property
    def discrete(self) -> bool:
        return not self.variable.dtype.startswith("float")


class Snapshot:
    """A frozen PyMC model.

    Attributes:
        terms: by name, the log density of each variable and potential, as a graph of the point.
        deterministics: by name, a graph of the values.
        observed: by name, the data of each observed variable, and the variable as a graph of the values.
        records: by name, those of each `censored_potential`, with graphs of the values.
        potentials: their names.
        normalised: the names of the terms that bayeslife added and knows to lack no constant.
    """

    def __init__(self, model: Any) -> None:
        _check(model)
        self.model, self._constants = model, dict[Tensor, Tensor]()
        self._dims, self._coords = dict(model.named_vars_to_dims), dict(model.coords)
        named = [*model.free_RVs, *model.observed_RVs, *model.potentials]
        with without_compiler():
            terms = self.frozen(_plain(model.logp(sum=False)))
            self.terms = {own.name: term for own, term in zip(named, terms, strict=True)}
            self._check_terms()
            self._read_free_variables(model)
            self._read_derived(model)

    def __getstate__(self) -> dict[str, Any]:
        """The functions are built again."""
        return {name: own for name, own in vars(self).items() if not isinstance(own, Batched)}

    def _check_terms(self) -> None:
        for name, term in self.terms.items():
            if is_random(term):
                raise BayesLifeError(
                    f"The log density of {name} is itself random: it holds an unnamed .dist() or a "
                    "minibatch. Make every random quantity a variable of the model, with a name."
                )

    def _read_free_variables(self, model: Any) -> None:
        initial = make_initial_point_expression(
            free_rvs=model.free_RVs,
            rvs_to_transforms=model.rvs_to_transforms,
            initval_strategies={**model.rvs_to_initial_values, **_without_chance(model)},
            return_transformed=True,
        )
        # PyMC's start for an ordered variable is a tie, which lies at minus infinity.
        starts = [
            np.where(np.isfinite(own), own, 0)
            for own in Batched({}, simplified(self.frozen(initial))).examples
        ]
        self.initial: Array = np.concatenate([own.ravel() for own in starts], dtype=float)
        if not 0 < len(self.initial) <= MOST_ENTRIES:
            raise BayesLifeError(
                f"The model's free variables have {len(self.initial):,} entries, and a posterior holds "
                f"from 1 to {MOST_ENTRIES:,}. Use pm.sample and ArviZ."
            )
        self._starts = {
            model.rvs_to_values[own]: start for own, start in zip(model.free_RVs, starts, strict=True)
        }
        self._backward = simplified(self.frozen(_plain(model.replace_rvs_by_values(model.free_RVs))))
        self.free: list[Free] = []
        first = 0
        for own, start, example in zip(model.free_RVs, starts, self._to_values.examples, strict=True):
            transform = model.rvs_to_transforms[own]
            self.free.append(
                Free(
                    own,
                    own.type(name=own.name),
                    model.rvs_to_values[own],
                    transform,
                    self.coords(own.name, example.shape),
                    self._support(own, transform, model),
                    example,
                    first + np.arange(start.size).reshape(start.shape),
                )
            )
            first += start.size

    def _read_derived(self, model: Any) -> None:
        data = self.frozen([model.rvs_to_values[own] for own in model.observed_RVs])
        self._data = dict(zip(model.observed_RVs, data, strict=True))
        self.variables = [*model.free_RVs, *model.observed_RVs]
        self.observed = {
            own.name: (values, self.of_values([own], drawn=own)[0]) for own, values in self._data.items()
        }
        names = [own.name for own in model.deterministics]
        self.deterministics = dict(zip(names, self.of_values(_plain(model.deterministics)), strict=True))
        self._forward = self.of_values([_forward(own) for own in self.free])
        records, self.potentials = Records.of(model), [own.name for own in model.potentials]
        self.normalised = {
            own.name for own in (*model.free_RVs, *model.potentials) if own in records.normalised
        }
        self.records = {own.name: records.lives[own] for own in model.potentials if own in records.lives}
        for name, (_, life) in self.records.items():
            formulas = dict(zip(life.formulas, self.of_values(list(life.formulas.values())), strict=True))
            self.records[name] = self.records[name]._replace(life=life._replace(formulas=formulas))

    def _support(self, variable: Tensor, transform: Any, model: Any) -> Domain:
        """The range that the transform keeps to. A limit that depends on other variables is left open."""
        transform = getattr(transform, "transform_list", [transform])[0]
        if not hasattr(transform, "args_fn"):
            return _SUPPORTS.get(getattr(transform, "name", ""), REAL)
        ends = list(REAL)
        for side, limit in enumerate(transform.args_fn(*variable.owner.inputs)):
            if limit is not None and set(model.basic_RVs).isdisjoint(ancestors([pt.as_tensor(limit)])):
                ends[side] = float((np.min, np.max)[side](self.evaluated([pt.as_tensor(limit)])[0]))
        return ends[0], ends[1]

    def _by_axis(self, entries: Sequence[Any]) -> Array:
        return np.repeat(entries, [own.axes.size for own in self.free])

    @cached_property
    def limits(self) -> Array:
        """For each axis of a point, the size beyond which floating point fails."""
        return self._by_axis([_limit(own) for own in self.free])

    @cached_property
    def floors(self) -> Array:
        """The same below 0, where a distance from a bound is lost beside that bound."""
        bounds = self._by_axis([_single_bound(own) for own in self.free])
        with np.errstate(divide="ignore"):
            return np.where(
                self.logarithmic, np.maximum(np.log(bounds) - _LOGIT_LIMIT, -_LOG_LIMIT), -self.limits
            )

    @cached_property
    def linear(self) -> Array:
        """The axes that may be in any unit, unlike logarithms and logits."""
        return np.asarray(np.isinf(self.limits))

    @cached_property
    def logarithmic(self) -> Array:
        return np.asarray(self.limits == _LOG_LIMIT)

    @cached_property
    def discrete(self) -> Array:
        return self._by_axis([own.discrete for own in self.free])

    @cached_property
    def spreading(self) -> set[int]:
        """The axes that are known to set the spread of a distribution of life."""
        formulas = [own.life.formulas for own in self.records.values()]
        inputs = set(graph_inputs([own["spread"] for own in formulas if "spread" in own]))
        return {axis for own in self.free if own.placeholder in inputs for axis in own.axes.ravel().tolist()}

    def frozen(self, graphs: Sequence[Tensor]) -> list[Tensor]:
        """The graphs with a copy of each `pm.Data` and each array, as it was when first seen."""
        leaves = [own for own in graph_inputs(graphs) if _array_in(own) is not None]
        for own in (leaf for leaf in leaves if leaf not in self._constants):
            self._constants[own] = own.type.make_constant(np.array(_array_in(own)))
        replacements = {own: self._constants[own] for own in leaves}
        return replaced(graphs, replacements)

    def evaluated(self, graphs: Sequence[Tensor]) -> list[Array]:
        """The values of graphs that hold no variable."""
        return Batched({}, self.frozen(graphs)).examples

    def of_values(self, graphs: Sequence[Tensor], drawn: Tensor = None) -> list[Tensor]:
        """Graphs of the user's variables as graphs of the placeholders. Only `drawn` stays random."""
        replacements = {own.variable: own.placeholder for own in self.free} | self._data
        replacements.pop(drawn, None)
        return self.frozen(replaced(graphs, replacements))

    def warn_of_new_data(self, graph: Tensor) -> None:
        """If a graph holds a `pm.Data` that has been given other values."""
        for own in graph_inputs([graph], self.variables):
            if own in self._constants and not np.array_equal(_array_in(own), self._constants[own].data, True):
                warn(
                    f"{own.name or 'An array in dist'} has changed since the fit, and this answer uses the "
                    "values that it had then. Write the new values into dist as numbers, or fit again."
                )

    def coords(self, name: str, shape: Sequence[int]) -> dict[str, list[Any]]:
        return coords_of(name, shape, self._dims.get(name, ()), self._coords)

    @cached_property
    def totals(self) -> dict[str, Tensor]:
        """Each term's sum, in the form that is evaluated."""
        return dict(zip(self.terms, simplified([own.sum() for own in self.terms.values()]), strict=True))

    def function_of_points(self, graphs: Sequence[Tensor]) -> Batched:
        """It takes the `arguments` of a point."""
        return Batched(self._starts, graphs, invalid=-math.inf)

    def sum_of_terms(self, names: Sequence[str]) -> Batched:
        totals = [self.totals[name] for name in names]
        return self.function_of_points([sum(totals[1:], totals[0])])

    def function_of_values(
        self, graphs: Sequence[Tensor], others: Mapping[Tensor, Any] | None = None
    ) -> Batched:
        """It takes the `arrays` of some values, and then the `others`, of which examples are given."""
        examples = {own.placeholder: own.example for own in self.free} | dict(others or {})
        return Batched(examples, simplified(graphs))

    @cached_property
    def density(self) -> Batched:
        return self.sum_of_terms(list(self.terms))

    @cached_property
    def _prior(self) -> Batched:
        return self.sum_of_terms([own.name for own in self.free])

    @cached_property
    def _to_values(self) -> Batched:
        return self.function_of_points(self._backward)

    @cached_property
    def _to_points(self) -> Batched:
        return self.function_of_values(self._forward)

    def arguments(self, points: Array) -> list[Array]:
        """Points of shape (axes, ..., draws) as PyMC's value variables."""
        return [points[own.axes].astype(own.example.dtype if own.discrete else float) for own in self.free]

    def arrays(self, values: Values) -> list[Array]:
        """Each free variable as one array, with the draws last."""
        arrays = []
        for own in self.free:
            entries = np.broadcast_arrays(*(values[label] for label in own.labels))
            stacked = np.array(entries, own.example.dtype if own.discrete else float)
            arrays.append(stacked.reshape(own.example.shape + stacked.shape[1:]))
        return arrays

    def log_density(self, points: Array) -> Array:
        """The joint log density of the points and the data. It is NaN where the graph is."""
        return self.density(*self.arguments(points))[0]

    def log_prior(self, points: Array) -> Array:
        """The same without the data and the potentials."""
        return self._prior(*self.arguments(points))[0]

    def values(self, points: Array) -> dict[Label, Array]:
        values: dict[Label, Array] = {}
        for own, array in zip(self.free, self._to_values(*self.arguments(points)), strict=True):
            values |= dict(zip(own.labels, array.reshape(-1, *points.shape[1:]).astype(float), strict=True))
        return values

    def points(self, values: Values) -> Array:
        """The inverse of `values`, for one axis of draws."""
        arrays = self._to_points(*self.arrays(values))
        return np.concatenate([own.reshape(-1, own.shape[-1]) for own in arrays], dtype=float)


def _check(model: Any) -> None:
    if model.parent is not None:
        raise BayesLifeError(
            "This PyMC model was made inside another, so it is a part of that. Pass the outermost model, or "
            "make this one with pm.Model(model=None)."
        )
    if not model.free_RVs:
        raise BayesLifeError("This PyMC model has no free variable, so there is nothing to fit. Add a prior.")


def _plain(graphs: Sequence[Tensor]) -> list[Tensor]:
    """Without the named axes of `pymc.dims`."""
    return [own.values if hasattr(own.type, "dims") else own for own in graphs]


def _limit(free: Free) -> float:
    name = getattr(free.transform, "name", "")
    if hasattr(free.transform, "args_fn"):
        open_ended = any(own is None for own in free.transform.args_fn(*free.variable.owner.inputs))
        return _LOG_LIMIT if open_ended else _LOGIT_LIMIT
    return {"log": _LOG_LIMIT, "logodds": _LOGIT_LIMIT, "simplex": _LOGIT_LIMIT}.get(name, math.inf)


def _single_bound(free: Free) -> float:
    finite = [abs(end) for end in free.support if math.isfinite(end)]
    return finite[0] if len(finite) == 1 else 0.0


def _without_chance(model: Any) -> dict[Tensor, None]:
    """A start that is drawn from the prior would make a fit depend on more than its seed."""
    return {own: None for own, start in model.rvs_to_initial_values.items() if isinstance(start, str)}


def _forward(free: Free) -> Tensor:
    variable = free.variable
    return variable if free.transform is None else free.transform.forward(variable, *variable.owner.inputs)


def _array_in(leaf: Tensor) -> Any:
    """The numbers in an input of a graph, if the user could change them."""
    if isinstance(leaf, SharedVariable):
        value = leaf.get_value(borrow=True)
        return value if isinstance(value, np.ndarray | np.generic) else None
    data = getattr(leaf, "data", None)
    return data if isinstance(data, np.ndarray) and data.size > 1 else None
