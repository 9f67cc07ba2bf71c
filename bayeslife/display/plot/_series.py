"""Which laws of life a plot shows for each kind of model, each with the data that it should follow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayeslife.arguments import Array, number, tail_levels
from bayeslife.data.life_data import LifeData
from bayeslife.display.empirical import Estimate, Lives, estimate
from bayeslife.display.plot._canvas import (
    BAND,
    LARGEST,
    MOST_SERIES,
    Style,
    check_times,
    expect,
    literal,
    resampled,
)
from bayeslife.display.wording import given, percent
from bayeslife.lifetimes.component import Parameters
from bayeslife.lifetimes.life import Life
from bayeslife.lifetimes.structure import SIDES, State
from bayeslife.lifetimes.system import System
from bayeslife.numerics.ops import Tensor, quietly
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.weighted import Weighted

_MOST_DRAWS = 4000


@dataclass(frozen=True, eq=False)
class Series:
    """One curve. `changes` are the changes of stress along it."""

    label: str
    law: Life | System
    weights: Array
    lives: Lives | None = None
    changes: tuple[float, ...] = ()
    band: bool = True

    @quietly
    def spread(
        self, formula: Callable[[Life | System, Array], Tensor], at: Array, prob: float = 0.95
    ) -> Array:
        """The posterior median of a formula at each point, and the two ends of its equal-tailed interval."""
        values = np.broadcast_to(formula(self.law, at[:, None]), (len(at), len(self.weights)))
        return (
            Weighted(np.minimum(values, LARGEST), self.weights).quantile([0.5, *tail_levels(prob, "both")]).T
        )

    def median_life(self, share: float) -> float:
        return float(self.spread(life_quantile, np.array([share]))[0, 0])

    @cached_property
    def observed(self) -> Estimate | None:
        """With late entry the data give survival only from some age on. The fit supplies it up to then."""
        if self.lives is None:
            return None
        found = estimate(self.lives)
        return found._replace(survival=found.survival * self.survival_at(found.start))

    def survival_at(self, time: float) -> float:
        return float(self.spread(survival, np.array([time]))[0, 0]) if time else 1.0

    def draw(
        self, ax: Axes, at: Array, spread: Array, style: Style, prob: float, marker: bool = False
    ) -> None:
        """The median as a line, and the band if it has one."""
        median, low, high = spread
        line: dict[str, Any] = {
            "color": style.color,
            "linestyle": style.dashes,
            "linewidth": 1.3 + 0.5 * self.band,
        }
        if marker and self.lives is not None and self.label:
            line |= {"marker": style.marker, "markevery": [], "markersize": 4.5}  # for the legend alone
        ax.plot(at, median, label=literal(self.label) or "posterior median", **line)
        if self.band:
            name = f"{percent(prob)} credible band"
            is_named = name in ax.get_legend_handles_labels()[1]
            ax.fill_between(at, low, high, color=style.color, label=None if is_named else name, **BAND)  # type: ignore[arg-type]


def survival(law: Life | System, time: Array) -> Tensor:
    return np.exp(-law.cumulative_hazard(time))


def life_quantile(law: Life | System, share: Array) -> Tensor:
    return law.time_at(-np.log1p(-share)).plain()


def series_of(posterior: Posterior, step: int | None, stress: float | None, cause: object) -> list[Series]:
    """The curves for a fit. With `step` or `stress`, the one curve under that stress."""
    chooser = Chooser(expect(posterior, Posterior, "the result of bl.fit"), cause)
    if step is not None or stress is not None:
        return [chooser.steady(step, None if stress is None else number("stress", stress))]
    if posterior._structure.two_sided and cause is None:
        return chooser.sides()
    return chooser.linked() if chooser.component.link else chooser.unlinked()


class Chooser:
    """Builds the series of one posterior, for the whole unit or for one cause acting alone."""

    def __init__(self, posterior: Posterior, cause: object) -> None:
        self.structure, self.data, self.cause = posterior._structure, posterior.data, cause
        self.component = self.structure.components[0]
        self.state, self.weights = _few_draws(posterior._sample.state, posterior.weights)
        self.index = None if cause is None else self.structure.cause_index(cause)

    def steady(self, step: int | None = None, stress: float | None = None) -> Series:
        """Life under one stress from the start: by default the use level."""
        law = self.structure.law(self.state, step=step, stress=stress, cause=self.cause)
        if step is not None:
            return Series(self._named(f"stress of step {step}"), law, self.weights)
        level = self.component.use if stress is None else stress
        name = f"{'use level' if stress is None else 'stress'} {given(level)}"
        lives = None
        if self.component.needs_stress and (every := self._lives(self.index)) is not None:
            tested = np.asarray(self.structure.samples(self.data)[0].stress == level)
            lives = every.where(tested) if tested.any() else None
        return Series(self._named(name), law, self.weights, lives)

    def sides(self) -> list[Series]:
        sides = zip(
            SIDES, self.structure.components, self.state, self.structure.samples(self.data), strict=True
        )
        return [
            Series(side, own.steady(state), self.weights, Lives.of(data)) for side, own, state, data in sides
        ]

    def unlinked(self) -> list[Series]:
        causes = self.structure.causes
        if self.index is not None or not 1 < len(causes) < MOST_SERIES:
            return [self._on_test(self._named(""), self.index)]
        alone = [
            replace(self._on_test(f"cause {cause} alone", index), band=False)
            for index, cause in enumerate(causes)
        ]
        return [self._on_test("whole unit", None), *alone]

    def linked(self) -> list[Series]:
        if self.component.changes:
            return [self.steady(), replace(self._on_test("on test", self.index), band=False)]
        assert isinstance(self.data, LifeData)
        assert self.data.stress is not None
        tested = [float(level) for level in np.unique(self.data.stress) if level != self.component.use]
        if len(tested) < MOST_SERIES:
            return [self.steady(), *(replace(self.steady(stress=level), band=False) for level in tested)]
        return [self._carried_to_use(self.data.stress)]

    def _carried_to_use(self, stresses: Array) -> Series:
        """Too many stresses for a line each. The median slope turns every time into one at the use level."""
        at_use, lives, link = self.steady(), self._lives(self.index), self.component.link
        if lives is None or link is None or (self.index is None and len(self.state) > 1):
            return at_use
        slope = Weighted(self.state[self.index or 0].slope + 0 * self.weights, self.weights).quantile([0.5])
        factor = np.exp(link._log_acceleration(slope, stresses, self.component.use))
        right = lives.right * factor
        left = np.where(lives.failed & ~lives.inspected, np.nextafter(right, -np.inf), lives.left * factor)
        carried = lives._replace(left=left, right=right, entry=lives.entry * factor)
        return replace(at_use, label=f"{at_use.label}, data carried there", lives=carried)

    def _on_test(self, label: str, index: int | None) -> Series:
        lives = [own.on_test(state) for own, state in zip(self.structure.components, self.state, strict=True)]
        law = System(lives) if index is None and len(lives) > 1 else lives[index or 0]
        return Series(label, law, self.weights, self._lives(index), self.component.changes)

    def _lives(self, index: int | None) -> Lives | None:
        """For one cause, the others censor. That fails where nobody knows when they struck."""
        assert isinstance(self.data, LifeData)
        lives = Lives.of(self.data)
        if index is None or self.data.cause is None:
            return lives
        own = lives.failed & (self.data.cause == self.structure.causes[index])
        if (lives.inspected & ~own).any():
            return None
        return lives._replace(failed=own, left=np.where(own, lives.left, lives.right))

    def _named(self, condition: str) -> str:
        cause = "" if self.index is None else f"cause {self.structure.causes[self.index]} alone"
        return ", ".join(filter(None, [condition, cause]))


def _few_draws(state: State, weights: Array) -> tuple[State, Array]:
    """A line is no better for more draws than the eye can tell apart."""
    if len(weights) <= _MOST_DRAWS:
        return state, weights
    chosen = resampled(weights, _MOST_DRAWS)

    def few(values: Tensor) -> Tensor:
        return values[chosen] if np.size(values) > 1 else values

    kept = [Parameters(*map(few, own[:3]), tuple(map(few, own.log_scales))) for own in state]  # type: ignore[call-arg]
    return kept, np.full(_MOST_DRAWS, 1 / _MOST_DRAWS)


def time_label(posterior: Posterior) -> str:
    return "strength or stress" if posterior._structure.two_sided else "time"


def time_range(every: list[Series]) -> tuple[float, float]:
    """From the first failure to the end of the data; for a law with no failures, to its median life."""
    marks = []
    for series in every:
        if (lives := series.lives) is not None:
            check_times(lives.right.max())
            marks += [lives.right.max(), *np.sort(lives.right[lives.failed & (lives.right > 0)])[:1]]
        if lives is None or (series.band and not lives.failed.any() and len(every) > 1):
            marks += [series.median_life(share) for share in (0.05, 0.5 if len(every) > 1 else 0.9)]
    marks = [mark for mark in marks if 0 < mark < LARGEST] or [1.0]
    return min(min(marks), max(marks) / 1.5), max(marks)


def time_grid(low: float, high: float, series: Series, logarithmic: bool) -> Array:
    """Times to draw a curve through, with one on each side of every change."""
    if series.changes and series.lives is not None:  # a test's steps end with the test
        high = min(high, max(1.05 * series.lives.right.max(), 1.1 * low))
    grid = np.geomspace(low, high, 100) if logarithmic else np.linspace(low, high, 100)
    changes = np.array([change for change in series.changes if low < change < high])
    return np.unique(np.r_[grid, changes, np.nextafter(changes, np.inf)])
