"""A unit that fails by the first of several independent causes.

The chance that one cause strikes first within an interval is the integral of its hazard times the whole
unit's survival. We cut the interval into cells. The chance of failing in a cell is exact, and is shared out
in proportion to the hazard that each cause gathers there. That needs only cumulative hazards, is exact for
proportional hazards, and minds neither a singular hazard nor a kink. Richardson's rule removes the leading
error.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.life import Life, Value
from bayeslife.lifetimes.ops import NUMPY, Ops, Tensor

_CELLS = 32
_HUGE = 1e100
_LOG_RANGE = 700.0
# Cumulative hazards from 1e-8 to 25, closest where most units fail.
_HAZARD_GRID = np.logaddexp(0, 3 * np.sinh(np.linspace(-2.51, 2.82, 33)))


@dataclass(frozen=True, eq=False)
class System:
    """The law of the first failure among `lives`."""

    lives: Sequence[Life]

    @property
    def location(self) -> Tensor:
        return reduce(np.minimum, (life.location for life in self.lives))

    def cumulative_hazard(self, t: Tensor) -> Tensor:
        return sum(life.cumulative_hazard(t) for life in self.lives)

    def log_hazard(self, t: Tensor) -> Tensor:
        return reduce(np.logaddexp, (life.log_hazard(t) for life in self.lives))

    def time_at(self, hazard: Tensor) -> Value:
        """When the cumulative hazard reaches `hazard`, by bisection on the log time since the location."""
        origin = self.location

        def first(level: Tensor) -> Tensor:
            times = [life.time_at(level) for life in self.lives]
            return reduce(np.minimum, (Value(time.shift - origin, time.log).log_size() for time in times))

        low, high = first(hazard / len(self.lives)), first(hazard)
        beyond = np.where(np.abs(high) > _LOG_RANGE, high, np.nan)
        low = np.maximum(low, -_LOG_RANGE)
        for _ in range(48):
            middle = (low + high) / 2
            early = self.cumulative_hazard(origin + np.exp(middle)) < hazard
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return Value(origin, np.where(np.isnan(beyond), high, beyond))

    def share(self, cause: int, until: Tensor = np.inf) -> Tensor:
        """The share of `cause` among the units that fail by `until`."""
        reach = [np.minimum(life.cumulative_hazard(np.minimum(until, 1e300)), 1.0) for life in self.lives]
        shape = np.broadcast_shapes(*(np.shape(hazard) for hazard in reach))
        grid = _HAZARD_GRID.reshape(-1, *[1] * len(shape))
        marks = [life.time_at(grid * most).plain() for life, most in zip(self.lives, reach, strict=True)]
        kinks = [self.location, *(life.location for life in self.lives), *self.lives[0].changes, 1e300]
        edges = np.concatenate([*marks, [np.broadcast_to(kink, shape) for kink in kinks]])
        edges = np.sort(np.minimum(edges, np.minimum(until, 1e300)), axis=0)
        halved = np.repeat(edges, 2, axis=0)[:-1]
        halved[1::2] = edges[:-1] / 2 + edges[1:] / 2
        hazards = [life.cumulative_hazard(halved) for life in self.lives]
        total = reduce(np.add, hazards)
        return np.minimum(np.exp(log_chance_first(hazards[cause], total)) / -np.expm1(-total[-1]), 1.0)


def cell_edges(start: Array, end: Array, changes: Sequence[float]) -> Array:
    """The edges of the cells from `start` to `end`, along a new axis 1. No cell spans a change."""
    cuts = np.sort(
        [np.where((start < change) & (change < end), change, end) for change in changes] + [end], axis=0
    )
    cuts = cuts[: 1 + int((cuts < end).sum(axis=0).max())]
    steps = np.arange(1, _CELLS + 1).reshape(-1, *[1] * end.ndim) / _CELLS
    pieces, low = [start[None]], np.maximum(start, 0)
    for high in cuts:
        # Cells are finest where a hazard may be singular: at the start of life, and after a change.
        pieces.append(low + (high - low) * steps ** np.where(low == 0, 4, 2))
        low = high
    return np.moveaxis(np.concatenate(pieces), 0, 1)


def log_chance_first(own: Tensor, total: Tensor, xp: Ops = NUMPY) -> Tensor:
    """The log chance that a unit alive at the first edge fails by the last, and of one cause.

    `own` and `total` are that cause's and the unit's cumulative hazards at an odd number of edges, on axis 0.
    """
    own, total = xp.minimum(own, _HUGE), xp.minimum(total, _HUGE)

    def chance(own: Tensor, total: Tensor) -> Tensor:
        gathered = xp.maximum(total[1:] - total[:-1], 1 / _HUGE)
        failing = xp.exp(total[0] - total[:-1]) * -xp.expm1(-gathered)
        return (failing * xp.minimum(xp.maximum(own[1:] - own[:-1], 0) / gathered, 1)).sum(axis=0)

    fine, coarse = chance(own, total), chance(own[::2], total[::2])
    return xp.log(xp.maximum(fine + (fine - coarse) / 3, fine / 2))
