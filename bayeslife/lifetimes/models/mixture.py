"""`Mixture`: a population of two to four kinds of unit, each with its own life."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from bayeslife import priors
from bayeslife.arguments import Array, numbers, plain
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.conditions import Conditions, Covariates
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.distributions.subpopulations import Mixed
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.model import BoundModel, Model, Scope, inner_model, sketch
from bayeslife.lifetimes.parameters import Fraction, Parameter, with_guesses
from bayeslife.lifetimes.settings import FRACTION, Setting, checked
from bayeslife.lifetimes.words import Units, about
from bayeslife.numerics.ops import NUMPY, TINY, Ops, Tensor

_STARTS_PER_COMPONENT = 10


@dataclass(frozen=True, repr=False)
class Mixture(Model):
    """Each unit belongs to one of several subpopulations, and the data do not say which.

    Components with equal priors are numbered by their median life, from 1 for the shortest.

    Args:
        components: two to four models.
        weights: the subpopulations' fractions: known numbers that sum to 1, a `priors.Dirichlet`, or for two
            components a prior on the first. By default all splits are equally probable.

    Examples:
        >>> data = bl.LifeData([8, 11, 13, 16, 20, 610, 700, 760, 820, 850, 900, 960, 1010, 1100, 1180])
        >>> post = bl.fit(bl.Mixture([bl.Weibull(), bl.Weibull()]), data, seed=1)
        >>> round(post["weight[1]"].median(), 2)
        0.35
    """

    components: Any
    weights: Setting = None

    def __post_init__(self) -> None:
        if (
            not isinstance(self.components, Iterable)
            or not 2 <= len(components := tuple(self.components)) <= 4
        ):
            raise BayesLifeError(
                "Mixture takes a list of two to four models, as in [bl.Weibull(), bl.Weibull()]."
            )
        for component in components:
            inner = sketch(inner_model("Mixture", component))
            if inner.covariates.causes or inner.covariates.groups is not None:
                raise BayesLifeError("Mixture goes inside causes and groups, as in Grouped(Mixture([...])).")
            if any(own.name == "weight" for own in inner.parameters):
                raise BayesLifeError(
                    "A mixture of mixtures is one mixture. List all its components together."
                )
        self._set(components=components, weights=_weights(plain(self.weights), len(components)))

    def bind(self, scope: Scope) -> BoundModel:
        return _BoundMixture(self, scope)

    def in_words(self, units: Units) -> list[str]:
        return [
            f"Each unit belongs to one of {len(self.components)} subpopulations.",
            *(about(f"Component {n}", own.in_words(units)) for n, own in enumerate(self.components, 1)),
        ]


def _weights(weights: Setting, size: int) -> Setting:
    if weights is None or (isinstance(weights, priors.Dirichlet) and len(weights.a) == size):
        return weights
    if isinstance(weights, list | tuple):
        known = numbers("weights", weights)
        if known.shape == (size,) and (known > 0).all() and math.isclose(known.sum(), 1, abs_tol=1e-6):
            return tuple(known.tolist())
    elif size == 2 and not isinstance(weights, priors.Dirichlet | dict):
        first = checked("weights", weights, FRACTION)
        return _weights([first, 1 - first], size) if isinstance(first, float) else first
    raise BayesLifeError(
        f"weights must be {size} known fractions that sum to 1, or a priors.Dirichlet with {size} entries, "
        f"not {weights!r}."
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class _Weight(Fraction):
    """Its prior is on its part of what the components before it leave. The last takes all that is left."""

    closed: bool = False

    def without_prior(self) -> _Weight:
        return replace(super().without_prior(), relative_to=self.relative_to)

    @property
    def keyword(self) -> str:
        return "weights"


class _BoundMixture(BoundModel):
    def __init__(self, model: Mixture, scope: Scope) -> None:
        size, inside = len(model.components), scope._replace(partial=True)
        scopes = [inside.within("component", index + 1, component=index) for index in range(size)]
        self._parts: list[BoundModel] = [
            component.bind(own) for component, own in zip(model.components, scopes, strict=True)
        ]
        self._alike = _alike(model)
        levels, weights, log_shapes = _guesses(size, self._alike)
        self._weights: list[Parameter] = []
        for own, guesses in zip(scopes, weights, strict=True):
            self._weights.append(self._weight(model, own, guesses))
        self.parameters = [
            *(
                own
                for each in zip(self._parts, levels, log_shapes, strict=True)
                for own in with_guesses(each[0].parameters, *each[1:])
            ),
            *self._weights,
        ]
        self.variables = [
            *(own for part in self._parts for own in part.variables),
            *(own.as_variable() for own in self._weights),
        ]
        self.covariates = reduce(Covariates.joined, (part.covariates for part in self._parts))

    def _weight(self, model: Mixture, scope: Scope, guesses: Array) -> Parameter:
        index, given, earlier = len(self._weights), model.weights, [own.label for own in self._weights]
        fields: dict[str, Any] = {"meaning": "fraction of the population", "guesses": tuple(guesses.tolist())}
        if isinstance(given, tuple):
            return _Weight.of(scope, "weight", given[index], None, **fields)

        def standardiser(values: Values, xp: Ops) -> tuple[Tensor, Tensor]:
            return xp.log(xp.maximum(1 - sum(xp.exp(values[label]) for label in earlier), TINY)), 1.0

        if earlier:
            fields |= {"standardiser": standardiser, "relative_to": "on its part of the weight that is left"}
        if index == len(model.components) - 1:
            return _Weight.of(scope, "weight", 1.0, None, stated=False, **fields)
        if isinstance(given, priors.Prior):
            return _Weight.of(scope, "weight", given, None, **fields)
        a = given.a if given else (1.0,) * len(model.components)
        prior = priors.Beta(a[index], sum(a[index + 1 :]))
        return _Weight.of(scope, "weight", prior if given else None, prior, **fields)

    def distribution(self, values: Values, conditions: Conditions, xp: Ops = NUMPY) -> Distribution:
        if conditions.component is not None:
            return self._parts[conditions.component].distribution(values, conditions, xp)
        lives = [part.distribution(values, conditions, xp) for part in self._parts]
        return Mixed(lives, [values[weight.label] for weight in self._weights], self._alike, xp)


def _alike(model: Mixture) -> list[list[int]]:
    """The sets of components that could swap places with no change to the prior."""
    weights, size = model.weights, len(model.components)
    if isinstance(weights, priors.Prior):
        levels = np.array([0.1, 0.3, 0.45])
        symmetric = weights.proper and np.allclose(
            [weights.mass(0, own) for own in levels], [weights.mass(1 - own, 1) for own in levels]
        )
        weights = (0, 0 if symmetric else 1)
    marks = weights.a if isinstance(weights, priors.Dirichlet) else weights or (1,) * size
    sets: dict[Any, list[int]] = {}
    for index, key in enumerate(zip(model.components, marks, strict=True)):
        sets.setdefault(key, []).append(index)
    return [indices for indices in sets.values() if len(indices) > 1]


def _guesses(size: int, alike: Sequence[Sequence[int]]) -> tuple[Array, Array, Array]:
    """By (component, start): its quantile among the failure times, its log weight and its log shape."""
    rng, starts = np.random.default_rng(0), _STARTS_PER_COMPONENT * size
    levels = rng.uniform(0.03, 0.97, (size, starts))
    levels[:, 0] = (np.arange(size) + 0.5) / size
    for indices in alike:
        levels[indices] = np.sort(levels[indices], axis=0)
    weights = rng.dirichlet(np.full(size, 3.0), starts).T
    left = 1 - np.cumsum(weights, axis=0) + weights
    log_shapes = rng.uniform(-0.5, 2.0, (size, starts))
    log_shapes[:, 0] = 0.5
    return levels, np.log(weights / left), log_shapes
