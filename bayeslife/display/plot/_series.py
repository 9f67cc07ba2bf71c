"""`Series`: one curve of a plot against time, with the data that it should pass through."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from bayeslife.arguments import Array
from bayeslife.display.empirical import Estimate, Lives, estimate
from bayeslife.display.plot._canvas import LARGEST
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.numerics.ops import Tensor, quietly
from bayeslife.posterior.intervals import IntervalRule
from bayeslife.posterior.weighted import Weighted

Formula: TypeAlias = Callable[[Distribution, Array], Tensor]

_GRID_POINTS = 120


@dataclass(frozen=True, eq=False)
class Series:
    """Data alone have no `life`, and a life that was not tested has no `lives`.

    Attributes:
        main: whether it is the life that the plot is about. The others get no band, and set no range.
        changes: the changes of stress along it.
        rows: which rows of the data ran under its conditions, if those are one tested level or group.
    """

    label: str
    life: Distribution | None
    weights: Array
    lives: Lives | None = None
    main: bool = True
    changes: tuple[float, ...] = ()
    rows: Array | None = None

    @quietly
    def spread(self, formula: Formula, at: Array, rule: IntervalRule | None = None) -> Array:
        """The posterior median of a formula at each point, and its interval's two ends, as three rows."""
        if self.life is None:
            return np.full((3, len(at)), np.nan)
        values = np.broadcast_to(formula(self.life, at[:, None]), (len(at), len(self.weights)))
        draws = Weighted(np.minimum(values, LARGEST), self.weights)
        median = draws.quantile([0.5])
        ends = rule.of_draws(draws) if rule and len(self.weights) > 1 else np.c_[median, median]
        return np.asarray(np.c_[median, ends].T)

    def median_lives(self, fractions: Iterable[float]) -> list[float]:
        """Those of the B-lives that are finite."""
        lives = self.spread(life_quantile, np.array(list(fractions)))[0]
        return [float(life) for life in lives if 0 < life < LARGEST / 10]

    @cached_property
    def observed(self) -> Estimate | None:
        """With late entry the data give survival only from some age on. The fit supplies it up to then."""
        if self.lives is None:
            return None
        found = estimate(self.lives)
        return found._replace(survival=found.survival * self.survival_at(found.start))

    def survival_at(self, time: float) -> float:
        if self.life is None or not time:
            return 1.0
        return float(self.spread(survival, np.array([time]))[0, 0])

    @property
    def failure_times(self) -> Array:
        if self.lives is None:
            return np.zeros(0)
        return np.asarray(self.lives.right[self.lives.failed & (self.lives.right > 0)])

    def grid(self, low: float, high: float, logarithmic: bool, within_test: bool = False) -> Array:
        """Times to draw it through, one on each side of every change. A test's steps end with the test."""
        if (self.changes or within_test) and self.lives is not None and not self.main:
            high = min(high, max(1.05 * self.lives.right.max(), 1.1 * low))
        spaced: Any = np.geomspace if logarithmic else np.linspace
        changes = np.array([change for change in self.changes if low < change < high])
        # A steep life may rise within a few cells of a wide plot, so it gets points where it does.
        rising = [time for time in self._rising if low < time < high]
        return np.unique(
            np.r_[spaced(low, high, _GRID_POINTS), rising, changes, np.nextafter(changes, np.inf)]
        )

    @property
    def _rising(self) -> list[float]:
        times = self.failure_times
        return np.linspace(0.8 * times.min(), times.max(), _GRID_POINTS // 4).tolist() if len(times) else []


def survival(life: Distribution, time: Array) -> Tensor:
    return np.exp(-life.cumulative_hazard(time))


def fraction_failed(life: Distribution, time: Array) -> Tensor:
    return -np.expm1(-life.cumulative_hazard(time))


def life_quantile(life: Distribution, fraction: Array) -> Tensor:
    return life.time_at(-np.log1p(-fraction)).plain()


def time_range(every: Sequence[Series]) -> tuple[float, float]:
    """From the first failure to the end of the data, and across the middle of a life that has no failures."""
    marks: list[float] = []
    for series in every:
        if series.lives is not None:
            marks += [series.lives.right.max(), *np.sort(series.failure_times)[:1]]
        if series.main and (series.lives is None or (len(every) > 1 and not len(series.failure_times))):
            marks += _middle(series, (0.05, 0.5 if len(every) > 1 else 0.9))
    marks = [mark for mark in marks if mark > 0] or [1.0]
    return min(min(marks), max(marks) / 1.5), max(marks)


def _middle(series: Series, fractions: tuple[float, float]) -> list[float]:
    """Where few units can fail there are no such B-lives, so those of the units that can stand in."""
    lives = series.median_lives(fractions)
    if len(lives) < len(fractions) and series.life is not None:
        for part in series.life.lifetimes:
            lives += Series("", part, series.weights).median_lives(fractions)
    return lives
