"""Which integrals of a posterior are finite, found by following it far out along rays.

Draws cannot tell: under vague priors the mean of a Weibull scale is infinite because of shapes so small that
no draw comes near them. But far out, in the targets' coordinates, the log density is linear or falls faster.
So an integrand that has not fallen between two far points of some ray has an infinite integral. The rays run
along every axis and, with few axes, every diagonal, from a small, a typical and a large shape.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property
from itertools import combinations, product

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.component import Parameters
from bayeslife.lifetimes.ops import Tensor, quietly
from bayeslife.posterior.target import Target

_REACH, _SHAPE_REACH = 256.0, 24.0
_SHAPE_ORIGINS = (-12.0, 12.0)
_DIAGONALS_UP_TO = 6


class Rays:
    """One target at the middle and at the end of each ray, then at a few points nearer home."""

    def __init__(self, target: Target) -> None:
        self.target, self.slots = target, (*target.axes, *target.exact)
        shapes = tuple(index for index, slot in enumerate(self.slots) if slot.name in ("shape", "sigma"))
        offsets, self.count = _offsets(len(self.slots), shapes)
        self.offsets = offsets
        self.state, self.log_density = target.probe(target.probe_start + offsets)

    def halves(self, values: Array) -> tuple[Array, Array]:
        """Values at the points, split into those at the rays' middles and those at their ends."""
        return values[..., : self.count], values[..., self.count : 2 * self.count]

    @quietly
    def diverging(self, log_factor: Tensor = 0.0) -> Array:
        """For each ray, whether the density times a factor fails to fall along it. Leading axes are kept."""
        middle, end = self.halves(self.log_density + log_factor)
        size = np.abs(self.log_density[..., : self.count])
        # Where the density is vanishingly small, rounding would pass for flatness.
        slack = np.where(size < 1e9, 1e-6 + 1e-12 * size, -1e-9 * size)
        return np.asarray((end == np.inf) | (end - middle > -slack) & (middle > -np.inf))

    @cached_property
    def drop(self) -> Array:
        """How far below its peak the log density is at each point."""
        peak = self.target.peak.height if self.target.axes else -np.inf
        return np.asarray(np.fmax(np.nanmax(self.log_density), peak) - self.log_density)

    @cached_property
    def outbound(self) -> Array:
        """The rays along which the density falls. If it is proper, the others are still coming in."""
        return ~self.diverging()


@cache
def _offsets(size: int, shapes: tuple[int, ...]) -> tuple[Array, int]:
    """The points of `Rays` relative to the start, by (axis, point), and the number of rays."""
    axes = np.eye(size)
    others = [sign * axes[index] for index in range(size) if index not in shapes for sign in (-1, 1)]
    directions = list(others)
    if len(others) <= 2 * _DIAGONALS_UP_TO:
        directions += [a + b for a, b in combinations(others, 2) if (a + b).any()]
    home, sideways = np.zeros(size), [3 * other for other in others]
    rays = [(home, _REACH * direction) for direction in directions]
    near = [home]
    for shape in axes[list(shapes)]:
        rays += [
            (origin, sign * _SHAPE_REACH * shape) for origin, sign in product([home, *sideways], (-1, 1))
        ]
        rays += [(far * shape, _REACH * direction) for far, direction in product(_SHAPE_ORIGINS, directions)]
        near += [origin + step * shape for origin, step in product(sideways, (-7, -5, -3, 3, 5, 7))]
    points = [origin + share * ray for share in (0.5, 1) for origin, ray in rays]
    return np.array(points + near).reshape(len(points + near), size).T, len(rays)


class Tails:
    """The rays of all targets, as one set of points at which a quantity can be evaluated."""

    def __init__(self, rays: Sequence[Rays]) -> None:
        self.rays = rays
        self._ends = np.cumsum([0, *(own.offsets.shape[1] for own in rays)])
        self.size = int(self._ends[-1])

    @cached_property
    def state(self) -> list[Parameters]:
        """Every component's parameters at every point. While one target travels, the others stay at home."""
        if len(self.rays) == 1:
            return self.rays[0].state
        state = []
        for own, first, last in zip(self.rays, self._ends, self._ends[1:], strict=False):
            index = np.full(self.size, 2 * own.count)
            index[first:last] = np.arange(last - first)
            state += [pick(parameters, index) for parameters in own.state]
        return state

    def _parts(self, values: Tensor) -> list[tuple[Rays, Array]]:
        values = values + np.zeros(self.size)
        return [
            (own, values[..., a:b]) for own, a, b in zip(self.rays, self._ends, self._ends[1:], strict=False)
        ]

    def diverges(self, log_factor: Tensor) -> Array:
        """Whether exp(log_factor), given at every point on the last axis, has an infinite posterior mean."""
        return np.asarray(
            np.any(
                [(own.diverging(part) & own.outbound).any(axis=-1) for own, part in self._parts(log_factor)],
                axis=0,
            )
        )

    @quietly
    def outweighs(self, log_factor: Array) -> Array:
        """Whether a factor, relative to its typical size, lifts a remote point above the peak."""
        found = [
            ((own.drop > 30) & (part > own.drop + 5)).any(axis=-1) for own, part in self._parts(log_factor)
        ]
        return np.asarray(np.any(found, axis=0))


def pick(parameters: Parameters, index: Tensor) -> Parameters:
    """The parameters of the chosen draws. A known value stays a number."""

    def chosen(values: Tensor) -> Tensor:
        return values[..., index] if np.ndim(values) and values.shape[-1] > 1 else values

    shape, location, slope, log_scales = parameters
    return Parameters(chosen(shape), chosen(location), chosen(slope), tuple(map(chosen, log_scales)))
