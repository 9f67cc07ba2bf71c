"""The posterior of one independent group of components, as a sampler sees it: a batched log density."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.component import Component, Parameters, Slot
from bayeslife.lifetimes.coordinates import Coordinates
from bayeslife.lifetimes.likelihood import log_likelihood
from bayeslife.lifetimes.ops import NUMPY, Ops, Tensor, quietly
from bayeslife.lifetimes.rows import Rows
from bayeslife.peak import Peak, find_peak

# Beyond this a shape is lost in rounding. A posterior that reaches near it is refused before sampling.
_SHAPE_LIMIT = math.exp(28)


class Target(ABC):
    """Points have the shape (axes, ..., draws), and uniforms (exact slots, ..., draws)."""

    components: Sequence[Component]
    rows: Sequence[Rows]
    axes: tuple[Slot, ...]  # the slots that must be sampled
    exact: tuple[Slot, ...] = ()  # those that are integrated out, and drawn exactly given the others
    start: Array

    @abstractmethod
    def log_density(self, point: Array) -> Array:
        """Prior times likelihood, with the exact slots integrated out and no constant dropped."""

    @abstractmethod
    def draw(self, point: Array, uniforms: Array) -> tuple[list[Parameters], Array]:
        """Each component's parameters, and `log_density`."""

    @abstractmethod
    def probe(self, point: Array) -> tuple[list[Parameters], Array]:
        """The same in coordinates for exploring the tails, with an axis for each exact slot too."""

    @property
    @abstractmethod
    def probe_start(self) -> Array:
        """A plausible point for `probe`."""

    @cached_property
    def peak(self) -> Peak:
        """Roughly the highest point, for a proposal to start from."""
        return find_peak(self.log_density, self.start, tolerance=0.25)


class Joint(Target):
    """Any posterior, with an axis for every unknown."""

    def __init__(self, components: Sequence[Component], rows: Sequence[Rows], late: bool = False) -> None:
        self.components, self.rows = components, rows
        pairs = zip(components, rows, strict=True)
        self.coordinates = [Coordinates(component, own, late=late) for component, own in pairs]
        self.axes = tuple(slot for own in self.coordinates for slot in own.axes)
        self.start = np.concatenate([own.start for own in self.coordinates])

    def state(self, point: Tensor, xp: Ops = NUMPY) -> tuple[list[Parameters], Tensor]:
        """Each component's parameters at a point, and the point's log prior."""
        state, log_prior, first = [], 0.0, 0
        for own in self.coordinates:
            parameters, own_prior = own.parameters(point[first : first + len(own.axes)], xp)
            state.append(parameters)
            log_prior, first = log_prior + own_prior, first + len(own.axes)
        return state, log_prior

    def log_density(self, point: Array) -> Array:
        return self.draw(point, point[:0])[1]

    @quietly
    def draw(self, point: Array, uniforms: Array) -> tuple[list[Parameters], Array]:
        state, log_prior = self.state(point)
        log_density = (
            log_prior + log_likelihood(self.components, state, self.rows) + np.zeros(point.shape[1:])
        )
        return state, within_reach(state, log_prior, log_density)

    def probe(self, point: Array) -> tuple[list[Parameters], Array]:
        return self._late.draw(point, point[:0])

    @property
    def probe_start(self) -> Array:
        return self._late.start

    @cached_property
    def _late(self) -> Joint:
        return Joint(self.components, self.rows, late=True)


def within_reach(state: Sequence[Parameters], log_prior: Tensor, log_density: Array) -> Array:
    """`log_density`, set to -inf where the prior vanishes or a shape is beyond the limit."""
    beyond = log_prior == -np.inf
    for parameters in state:
        beyond = beyond | (parameters.shape > _SHAPE_LIMIT) | (parameters.shape < 1 / _SHAPE_LIMIT)
    return np.where(beyond, -np.inf, log_density)
