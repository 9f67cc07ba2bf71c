"""Which integrals of a posterior are finite, found by probing it far out in its tails.

Draws cannot tell: under vague priors the mean of a Weibull scale is infinite because of shapes so small that
no draw comes near them. But far out, in the targets' coordinates, the log density is linear or falls faster.
So an integrand that has not fallen between the middle and the end of some straight path has an infinite
integral. The paths run along every axis and, with few axes, every diagonal, from a small, a typical and a
large shape.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from itertools import combinations, product
from typing import Any, Protocol

import numpy as np

from bayeslife.arguments import Array
from bayeslife.numerics.ops import Tensor, quietly

FULL_REACH = 256.0
_DIAGONALS_UP_TO = 6
_CAPPED = -1e250  # a log density below this has met a formula's guard against overflow
_REMOTE = 30.0  # how far the log density is below its top where no draw ever comes


class Probed(Protocol):
    """A target whose tails can be probed."""

    @property
    def probed(self) -> Sequence[Any]:
        """For each axis, something with a `reach`."""

    def probe(self, offsets: Array) -> tuple[Mapping[Any, Tensor], Array]: ...


class Probe:
    """One target at the middle and at the end of each path, then at a few points nearer home.

    Densities have the shape (..., points), over any replications.
    """

    def __init__(self, target: Probed, replicated: bool = False, aside: float = 0.5) -> None:
        """`aside` is how far along a shape the further paths start, as a fraction of its reach."""
        self.target, self.parameters = target, target.probed
        self.offsets, self.count = _offsets(tuple(float(own.reach) for own in self.parameters), aside)
        self.values, self.log_density = target.probe(self.offsets[:, None] if replicated else self.offsets)

    @cached_property
    def drop(self) -> Array:
        """How far below its highest point the log density is at each."""
        return np.asarray(np.fmax.reduce(self.log_density, axis=-1)[..., None] - self.log_density)

    def halves(self, values: Array) -> tuple[Array, Array]:
        """Values at the points, split into those at the paths' middles and those at their ends."""
        return values[..., : self.count], values[..., self.count : 2 * self.count]

    @quietly
    def diverging(self, log_factor: Tensor = 0.0) -> Array:
        """For each path, whether the density times a factor fails to fall along it. Leading axes are kept."""
        return _diverging(*self.halves(self.log_density + log_factor), self.log_density[..., : self.count])


def _diverging(middle: Array, end: Array, log_density: Array) -> Array:
    size = np.abs(log_density)
    # Where the density is vanishingly small, rounding would pass for flatness.
    slack = np.where(size < 1e9, 1e-6 + 1e-12 * size, -1e-9 * size)
    return np.asarray((end == np.inf) | (end - middle > -slack) & (middle > _CAPPED))


@cache
def _offsets(reaches: tuple[float, ...], aside: float) -> tuple[Array, int]:
    """The points of `Probe` relative to the start, by (axis, point), and the number of paths."""
    size, axes = len(reaches), np.eye(len(reaches))
    others = [sign * axes[index] for index in range(size) if reaches[index] >= FULL_REACH for sign in (-1, 1)]
    directions = list(others)
    if len(others) <= 2 * _DIAGONALS_UP_TO:
        directions += [a + b for a, b in combinations(others, 2) if (a + b).any()]
    shapes = [reach * axes[index] for index, reach in enumerate(reaches) if reach < FULL_REACH]
    home, sideways = np.zeros(size), [3 * other for other in others]
    paths = [(home, FULL_REACH * direction) for direction in directions]
    near = [home]
    for shape in shapes:
        paths += [(origin, sign * shape) for origin, sign in product([home, *sideways], (-1, 1))]
        paths += [
            (part * shape, FULL_REACH * direction) for part, direction in product((-aside, aside), directions)
        ]
        near += [
            origin + step * np.sign(shape)
            for origin, step in product([home, *sideways], (-7, -5, -3, -1, 1, 3, 5, 7))
        ]
    # A threshold's density can be infinite only at a small shape.
    paths += [
        (sign * np.sign(other) * 2, way * shape)
        for shape, other in product(shapes, shapes)
        if shape is not other
        for sign, way in product((-1, 1), (-1, 1))
    ]
    points = [origin + part * path for part in (0.5, 1) for origin, path in paths]
    return np.array(points + near).reshape(len(points + near), size).T, len(paths)


class Tails:
    """The probes of all targets, as one set of points at which a quantity can be evaluated.

    While one target travels, the others stay at home. Then all travel together, along the paths that they
    have in common: a unit's life runs away only when that of every cause does.
    """

    def __init__(self, probes: Sequence[Probe], overflows: bool = False) -> None:
        """`overflows` is whether the model's formulas may give infinity where a value is only very large."""
        self.probes, self.overflows = probes, overflows
        middles: list[Array] = []
        ends: list[Array] = []
        near: list[Array] = []
        for place, probe in enumerate(probes):
            alone = np.repeat([[2 * own.count] for own in probes], probe.offsets.shape[1], axis=1)
            alone[place] = np.arange(probe.offsets.shape[1])
            middle, end = probe.halves(alone)
            middles.append(middle)
            ends.append(end)
            near.append(alone[:, 2 * probe.count :])
        if len(probes) > 1 and (together := _common_paths(probes)).size:
            middles.append(together)
            ends.append(together + [[own.count] for own in probes])
        self._points = np.concatenate([*middles, *ends, *near], axis=1)  # by (target, point)
        self._count, self.size = sum(own.shape[1] for own in middles), self._points.shape[1]

    @cached_property
    def values(self) -> dict[Any, Tensor]:
        """Every parameter at every point."""
        return {
            key: own[..., index] if np.ndim(own) and own.shape[-1] > 1 else own
            for probe, index in zip(self.probes, self._points, strict=True)
            for key, own in probe.values.items()
        }

    @cached_property
    @quietly
    def _drop(self) -> Array:
        """How far the log density is below its top. A target at home counts as being at its top."""
        pairs = zip(self.probes, self._points, strict=True)
        return np.asarray(
            sum(np.where(index == 2 * own.count, 0.0, own.drop[..., index]) for own, index in pairs)
        )

    def _halves(self, values: Array) -> tuple[Array, Array]:
        return values[..., : self._count], values[..., self._count : 2 * self._count]

    @cached_property
    @quietly
    def _outbound(self) -> Array:
        """The paths along which the density falls. If it is proper, the others are still coming in."""
        return ~_diverging(*self._halves(-self._drop), self._drop[..., : self._count])

    @quietly
    def diverges(self, log_factor: Tensor) -> Array:
        """Whether exp(log_factor), given at every point on the last axis, has an infinite posterior mean."""
        found = _diverging(*self._halves(log_factor - self._drop), self._drop[..., : self._count])
        return np.asarray((found & self._outbound).any(axis=-1))

    @quietly
    def outweighs(self, log_factor: Array) -> Array:
        """Whether a factor, relative to its typical size, lifts a remote point above the top."""
        return np.asarray(((self._drop > _REMOTE) & (log_factor > self._drop + 5)).any(axis=-1))


def _common_paths(probes: Sequence[Probe]) -> Array:
    """By (target, path): those on which the same kinds of parameter move alike in every target."""
    keyed = []
    for probe in probes:
        kinds = [(type(own).__name__, getattr(own, "step", None)) for own in probe.parameters]
        # The axis of a sigma runs against that of a shape.
        signs = np.array([1 if getattr(own, "steepens", True) else -1 for own in probe.parameters])[:, None]
        middles, ends = (own.T.tolist() for own in probe.halves(signs * probe.offsets))
        paths = [
            frozenset((kind, a, b) for kind, a, b in zip(kinds, middle, end, strict=True) if a or b)
            for middle, end in zip(middles, ends, strict=True)
        ]
        keyed.append({path: index for index, path in enumerate(paths)})
    shared = [path for path in keyed[0] if all(path in own for own in keyed)]
    return np.array([[own[path] for path in shared] for own in keyed], int)
