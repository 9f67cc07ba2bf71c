"""The posterior of one factor of the likelihood, as a sampler sees it: a batched log density."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from bayeslife.arguments import Array
from bayeslife.importance.search import find_modes, only_mode
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.parameters import Parameter, Shape
from bayeslife.likelihood.batch_effects import BatchEffects
from bayeslife.likelihood.factors import Factor
from bayeslife.numerics.modes import Mode
from bayeslife.numerics.ops import Tensor, quietly
from bayeslife.targets.coordinates import Coordinates
from bayeslife.targets.label_switching import log_order_preference

_ROUNDING_MARGIN = 4.0  # beyond a parameter's reach by this much, its value is lost in rounding
_SKETCH_ROWS = 60  # of each kind, for each axis
_LEAST_THINNING = 8  # a sketch must be so many times smaller than the data
_LEAST_SKETCHED_FAILURES = 750


class Target(ABC):
    """Points have the shape (axes, ..., draws), and uniforms (exact, ..., draws).

    Attributes:
        axes: the parameters that must be sampled.
        integrated: those that are integrated out, and drawn exactly given the others.
    """

    factor: Factor
    coordinates: Coordinates
    integrated: tuple[Parameter, ...] = ()

    @property
    def axes(self) -> tuple[Parameter, ...]:
        return self.coordinates.axes

    @property
    def size(self) -> int:
        return len(self.axes)

    @property
    def exact(self) -> int:
        return len(self.integrated)

    @property
    def starts(self) -> Array:
        return self.coordinates.starts

    @cached_property
    def modes(self) -> list[Mode]:
        if self._can_be_sketched():
            sketch = self.on(self.factor.thinned(_SKETCH_ROWS * self.size)).log_density
            if mode := only_mode(self.log_density, sketch, self.starts, self.funnels):
                return [mode]
        return find_modes(self.log_density, self.starts, self.funnels)

    def _can_be_sketched(self) -> bool:
        """Whether a few of the rows show where the modes are. In a mixture, any one row can make a mode."""
        return (
            self.rows_summed > _LEAST_THINNING * _SKETCH_ROWS * self.size
            and self.factor.failures >= _LEAST_SKETCHED_FAILURES
            and all(own.where.component is None for own in self.factor.parameters)
        )

    @abstractmethod
    def on(self, factor: Factor) -> Target:
        """The target in the same coordinates, with the rows of another factor."""

    @property
    @abstractmethod
    def rows_summed(self) -> int:
        """How many rows each point costs, if `smooth_terms` can stand for them, and otherwise 0."""

    @property
    def funnels(self) -> list[int]:
        """The axes of the shapes."""
        return [axis for axis, own in enumerate(self.axes) if isinstance(own, Shape)]

    def near_limit(self, points: Array, margin: float = 0.0) -> Array:
        """Whether a shape, or a threshold's gap to the first failure, is beyond its reach by `margin`."""
        beyond = np.zeros(points.shape[1:], bool)
        for own, axis in zip(self.axes, points, strict=False):
            if own.reach < Parameter.reach:
                beyond |= np.abs(axis) > own.reach + margin
        return beyond

    @abstractmethod
    def log_density(self, points: Array) -> Array:
        """Prior times likelihood, with `integrated` integrated out and no constant dropped."""

    @abstractmethod
    def draw(self, points: Array, uniforms: Array) -> tuple[dict[Label, Tensor], Array]:
        """The factor's values, and `log_density`."""

    @abstractmethod
    def smooth_terms(self, points: Array) -> Array:
        """By (term, point), all that `draw` needs of the rows. The first term is `log_density`."""

    @abstractmethod
    def values_given(self, points: Array, terms: Array, uniforms: Array) -> dict[Label, Tensor]:
        """The values of `draw`, from `smooth_terms` and without a look at the rows."""

    @abstractmethod
    def probe(self, offsets: Array) -> tuple[dict[Label, Tensor], Array]:
        """The same at offsets from a plausible point, in coordinates for exploring the tails."""

    @property
    @abstractmethod
    def probed(self) -> tuple[Parameter, ...]:
        """The parameter on each axis of `probe`."""

    def own(self, values: Values) -> dict[Label, Tensor]:
        """The values of the factor's parameters alone."""
        return {own.label: values[own.label] for own in self.factor.parameters}

    def within_reach(self, points: Array, log_prior: Tensor, log_density: Array) -> Array:
        """`log_density`, set to -inf where the prior vanishes or a value is lost in rounding."""
        beyond = (log_prior == -np.inf) | self.near_limit(points, _ROUNDING_MARGIN)
        return np.where(beyond, -np.inf, log_density)


class Joint(Target):
    """Any posterior, with an axis for every unknown. Unless `whole`, random effects are integrated out."""

    def __init__(self, factor: Factor, whole: bool = False, late: bool = False) -> None:
        self.factor, self._effects = factor, BatchEffects(factor)
        if whole:
            self._effects.integrated = []
        self.integrated = tuple(self._effects.integrated)
        self.coordinates = Coordinates(factor, omit=self.integrated, late=late)

    def on(self, factor: Factor) -> Joint:
        other = Joint(factor, whole=not self.integrated)
        other.coordinates = self.coordinates
        return other

    def values(self, points: Array) -> tuple[dict[Label, Tensor], Tensor]:
        """All values at the points, and the points' log prior."""
        values, log_prior = self.coordinates.values(points)
        return values, log_prior + log_order_preference(self.factor, values)

    @quietly
    def log_density(self, points: Array) -> Array:
        values, log_prior = self.values(points)
        log_density = log_prior + self._effects.log_likelihood(values) + np.zeros(points.shape[1:])
        return self.within_reach(points, log_prior, log_density)

    @quietly
    def draw(self, points: Array, uniforms: Array) -> tuple[dict[Label, Tensor], Array]:
        values, log_prior = self.values(points)
        effects, log_likelihood = self._effects.draw(values, uniforms)
        log_density = log_prior + log_likelihood + np.zeros(points.shape[1:])
        return self.own(values | effects), self.within_reach(points, log_prior, log_density)

    @property
    def rows_summed(self) -> int:
        return 0 if self.integrated else self.factor.row_count

    def smooth_terms(self, points: Array) -> Array:
        return self.log_density(points)[None]

    @quietly
    def values_given(self, points: Array, terms: Array, uniforms: Array) -> dict[Label, Tensor]:
        return self.own(self.coordinates.values(points)[0])

    def probe(self, offsets: Array) -> tuple[dict[Label, Tensor], Array]:
        late = Joint(self.factor, late=True)
        points = late.starts[..., :1] + offsets
        # A random effect stands one standard deviation up, so that a runaway spread shows in what it moves.
        return late.draw(points, np.full((late.exact, *points.shape[1:]), 1 - math.erfc(0.5**0.5) / 2))

    @property
    def probed(self) -> tuple[Parameter, ...]:
        return self.axes
