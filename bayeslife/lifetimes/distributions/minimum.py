"""`Minimum`: a unit that fails by the first of several independent causes.

The probability that a cause strikes first within an interval is the integral of its hazard times the whole
unit's survival. We cut the interval into cells. The probability of failing in a cell is exact, and is split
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
from bayeslife.lifetimes.distributions.base import Distribution, time_between
from bayeslife.numerics.ops import HUGE, LOG_NOTHING, NUMPY, TINY, Ops, Tensor
from bayeslife.numerics.value import Value

_CERTAIN = 1e100  # a cumulative hazard that stands for infinity, with room to be summed and divided
# The cells' edges, as the hazard that the unit has gathered: from 1e-8 to 25, closest where most units fail.
_HAZARD_GRID = np.logaddexp(0, 3 * np.sinh(np.linspace(-2.51, 2.82, 33)))
_LARGEST_ERROR = 4e-3  # a bound before Richardson's rule, which leaves about 1e-4
_ELEMENTS = 2**21  # of the cells of all causes that are held at a time


@dataclass(frozen=True, eq=False)
class Minimum(Distribution):
    """The first failure among `causes`."""

    causes: Sequence[Distribution]
    xp: Ops = NUMPY

    @property
    def parts(self) -> Sequence[Distribution]:
        return self.causes

    def with_parts(self, parts: Sequence[Distribution]) -> Distribution:
        return Minimum(parts, self.xp)

    def cumulative_hazard(self, t: Tensor) -> Tensor:
        return sum(cause.cumulative_hazard(t) for cause in self.causes)

    def log_hazard(self, t: Tensor, suspects: Sequence[Tensor] | None = None) -> Tensor:
        """That of all causes, or of those whose entry in `suspects` is 1 and not 0."""
        logs = [self.xp.maximum(cause.log_hazard(t), LOG_NOTHING) for cause in self.causes]
        if suspects is not None:
            logs = [
                self.xp.where(suspect > 0, own, LOG_NOTHING)
                for own, suspect in zip(logs, suspects, strict=True)
            ]
        return reduce(self.xp.log_add, logs)

    def log_density(self, t: Tensor, suspects: Sequence[Tensor] | None = None) -> Tensor:
        total = self.cumulative_hazard(t)
        return self.xp.where(self.xp.isinf(total), -np.inf, self.log_hazard(t, suspects) - total)

    def time_at(self, hazard: Tensor) -> Value:
        lows = [cause.time_at(hazard / len(self.causes)) for cause in self.causes]
        return time_between(self, hazard, lows, [cause.time_at(hazard) for cause in self.causes])

    def log_probability_of(
        self, suspects: Sequence[Tensor], start: Tensor, end: Tensor, cells: int
    ) -> Tensor:
        """The log probability of failing of one of the suspects, after `start` and by `end`.

        Each stretch between kinks has so many `cells`. NumPy lets them follow the lives if that is too few.
        """
        own, total = self._gathered(suspects, self._fixed_edges(start, end, cells))
        if self.xp is NUMPY and _too_coarse(total):
            own, total = self._gathered(
                suspects, self._edges(np.maximum(start, np.minimum(self.start, 0)), end)
            )
        return self.xp.log(_probability_first(own, total, self.xp)) - total[0]

    def resolves(self, start: Tensor, end: Tensor, cells: int) -> bool:
        """Whether so many fixed cells are enough."""
        return not _too_coarse(
            np.minimum(self.cumulative_hazard(self._fixed_edges(start, end, cells)), _CERTAIN)
        )

    def _gathered(self, suspects: Sequence[Tensor], edges: Tensor) -> tuple[Tensor, Tensor]:
        """The suspects' and the unit's cumulative hazards."""
        own = total = 0.0
        for suspect, cause in zip(suspects, self.causes, strict=True):
            hazard = self.xp.minimum(cause.cumulative_hazard(edges), _CERTAIN)
            own, total = own + suspect * hazard, total + hazard
        return own, total

    def _fixed_edges(self, start: Tensor, end: Tensor, cells: int) -> Tensor:
        """On a new first axis. Cells are finest where a hazard may be singular: at 0 and at a change."""
        xp, low = self.xp, self.xp.maximum(start, 0.0)
        fractions = np.arange(1, cells + 1).reshape(-1, *[1] * xp.asarray(end).ndim) / cells
        pieces = [xp.asarray(start)[None]]
        for kink in (*self.kinks, end):
            high = xp.clip(kink, low, end)
            if xp is not NUMPY or (high > low).any():
                pieces.append(low + (high - low) * xp.where(low > 0, fractions**2, fractions**4))
            low = high
        return xp.concatenate(pieces)

    def probabilities(self, start: Tensor, end: Tensor, chosen: Sequence[int]) -> list[Array]:
        """For each chosen cause, the probability that a unit alive at `start` fails of it by `end`."""
        edges = self._edges(start, np.minimum(end, HUGE))
        found = [np.zeros(edges.shape[1:]) for _ in chosen]
        surviving = np.ones(edges.shape[1:])
        cells = 2 * max(1, _ELEMENTS // (2 * len(self.causes) * edges[0].size))
        for first in range(0, len(edges) - 1, cells):
            hazards = [
                np.minimum(own.cumulative_hazard(edges[first : first + cells + 1]), _CERTAIN)
                for own in self.causes
            ]
            total = reduce(np.add, hazards)
            for probability, index in zip(found, chosen, strict=True):
                probability += surviving * _probability_first(hazards[index], total, NUMPY)
            surviving = surviving * np.exp(total[0] - total[-1])
        return [np.minimum(probability, 1) for probability in found]

    def _edges(self, start: Tensor, end: Tensor) -> Array:
        """Cells that follow the lives of each draw, however long the interval is."""
        before = [np.minimum(cause.cumulative_hazard(start), _CERTAIN) for cause in self.causes]
        reach = [
            np.clip(cause.cumulative_hazard(end) - own, 0, 1)
            for cause, own in zip(self.causes, before, strict=True)
        ]
        shape = np.broadcast_shapes(*map(np.shape, reach), (1,))
        grid = _HAZARD_GRID.reshape(-1, *[1] * len(shape))
        marks = [
            np.broadcast_to(cause.time_at(own + grid * most).plain(), (len(grid), *shape))
            for cause, own, most in zip(self.causes, before, reach, strict=True)
        ]
        if len(marks) > 2:
            # Only the causes that come first matter, so the cells need not multiply with the causes.
            marks = list(np.sort(marks, axis=0)[:2])
        kinks = [start, *(cause.start for cause in self.causes), *self.kinks, end]
        edges = np.concatenate([*marks, [np.broadcast_to(kink, shape) for kink in _distinct(kinks)]])
        edges = np.sort(np.clip(np.nan_to_num(edges, nan=HUGE), np.maximum(start, -HUGE), end), axis=0)
        halved = np.repeat(edges, 2, axis=0)[:-1]
        halved[1::2] = edges[:-1] / 2 + edges[1:] / 2
        return halved


def _too_coarse(total: Array) -> bool:
    """Whether, for a typical draw, most units fail within a few cells that each gather much hazard."""
    gathered = np.diff(total, axis=0)
    failing = np.exp(total[0] - total[:-1]) * -np.expm1(-gathered)
    fractions = failing / np.maximum(failing.sum(axis=0), TINY)
    error = (fractions**3 * np.minimum(gathered, 1)).sum(axis=0)
    return bool(((error > _LARGEST_ERROR).mean(axis=-1) > 0.25).any())


def _distinct(times: Sequence[Tensor]) -> list[Tensor]:
    return list({time if isinstance(time, float) else id(time): time for time in times}.values())


def _probability_first(own: Tensor, total: Tensor, xp: Ops) -> Tensor:
    """From one cause's and the unit's cumulative hazards at the edges, given survival to the first."""

    def summed(own: Tensor, total: Tensor) -> Tensor:
        gathered = xp.maximum(total[1:] - total[:-1], TINY**0.5)
        failing = xp.exp(total[0] - total[:-1]) * -xp.expm1(-gathered)
        return (failing * xp.minimum(xp.maximum(own[1:] - own[:-1], 0) / gathered, 1)).sum(axis=0)

    fine, coarse = summed(own, total), summed(own[::2], total[::2])
    return xp.maximum(fine + (fine - coarse) / 3, fine / 2)
