"""What the data say of survival with no model: Kaplan and Meier's estimate, or Turnbull's for intervals.

Both put all probability into a few cells of time, and give each cell the hazard failures / units at risk.
A failure known only to an interval is divided among its cells in proportion to their probability, and that
is repeated until nothing moves. Late entry only takes a unit out of the earlier risk sets.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.life_data import LifeData

_MOST_ROUNDS, _MOST_WORK, _SETTLED = 5000, 50_000_000, 1e-8


class Lives(NamedTuple):
    """A failure lies in (`left`, `right`]. For a survivor both are when it was last seen."""

    left: Array
    right: Array
    failed: Array
    units: Array
    entry: Array
    is_seen: Array  # False for the units that right truncation hides, which a fit supplies

    @classmethod
    def of(cls, data: LifeData) -> Lives:
        instant = np.nextafter(data.time, -np.inf)
        entry = np.zeros(len(data)) if data.entry is None else data.entry
        left = (
            instant if data.last_seen is None else np.where(np.isnan(data.last_seen), instant, data.last_seen)
        )
        left = np.where(data.failed, np.maximum(left, np.minimum(entry, instant)), data.time)
        return cls(left, data.time, data.failed, data.count.astype(float), entry, np.ones(len(data), bool))

    def where(self, chosen: Array) -> Lives:
        return Lives(*(column[chosen] for column in self))

    @property
    def inspected(self) -> Array:
        """Which rows are failures known only to an interval."""
        return np.asarray(self.left < np.nextafter(self.right, -np.inf))


class Estimate(NamedTuple):
    """`survival` past each cell (`left`, `right`], given survival to `start`. Watching ends at `end`."""

    left: Array
    right: Array
    survival: Array
    start: float
    end: float


def estimate(lives: Lives) -> Estimate:
    """The nonparametric maximum likelihood estimate."""
    lives = _unbroken(lives)
    left, right = _cells(lives)
    survival = _survival(lives, right) if len(right) else right
    return Estimate(left, right, survival, float(lives.entry.min()), float(lives.right.max()))


def _unbroken(lives: Lives) -> Lives:
    """Nothing can be estimated across ages at which no unit was watched, so keep the richest stretch."""
    lives = lives.where(lives.entry.argsort(kind="stable"))
    gaps = (lives.entry[1:] >= np.maximum.accumulate(lives.right)[:-1]) & (lives.entry[1:] > 0)
    stretch = np.cumsum(np.r_[0, gaps])
    return lives.where(stretch == np.bincount(stretch, lives.units * lives.failed).argmax())


def _cells(lives: Lives) -> tuple[Array, Array]:
    """Turnbull's innermost intervals within failures' own. An entry closes one too (Frydman 1994)."""
    failures = lives.where(lives.failed)
    opens, closes = np.unique(lives.left), np.unique(np.r_[failures.right, lives.entry])
    following = closes.searchsorted(opens, side="right")
    innermost = (following < len(closes)) & (np.diff(following, append=len(closes) + 1) > 0)
    left, right = opens[innermost], closes[following[innermost]]
    covering = np.sort(failures.left).searchsorted(right) - np.sort(failures.right).searchsorted(right)
    return left[covering > 0], right[covering > 0]


def _survival(lives: Lives, right: Array) -> Array:
    def gathered(times: Array, weights: Array) -> Array:
        """For each cell, the weight of the times that lie before its end."""
        return np.bincount(right.searchsorted(times, side="right"), weights, len(right) + 1).cumsum()[:-1]

    watched = gathered(lives.entry, lives.units) - gathered(lives.right, lives.units * ~lives.failed)
    failures = lives.where(lives.failed)
    first, last = (right.searchsorted(ends, side="right") for ends in (failures.left, failures.right))
    single = last - first == 1
    certain = np.bincount(first[single], failures.units[single], len(right))
    first, last, count = first[~single], last[~single], failures.units[~single]
    survival = 1 - np.arange(len(right) + 1) / (len(right) + 1)
    for _ in range(min(_MOST_ROUNDS, max(_MOST_WORK // (len(count) + len(right)), 50))):
        weight = count / np.maximum(survival[first] - survival[last], 1e-300)
        reach = (
            np.bincount(first, weight, len(survival)) - np.bincount(last, weight, len(survival))
        ).cumsum()
        failed = certain - np.diff(survival) * reach[:-1]
        at_risk = watched - (failed.cumsum() - failed)
        hazard = np.clip(failed / np.maximum(at_risk, 1e-300), 0, 1 - 1e-12)
        before, survival = survival, np.r_[1, np.cumprod(1 - hazard)]
        if np.abs(survival - before).max() < _SETTLED:
            break
    return np.where(survival[1:] < 1e-9, 0.0, survival[1:])
