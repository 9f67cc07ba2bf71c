"""`Pen`: how one call draws its series, on fresh axes or over an earlier plot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like, same_color

from bayeslife.arguments import Array, number
from bayeslife.display.plot._canvas import BAND, MOST_SERIES, Style, axes, literal, new_label, style
from bayeslife.display.plot._series import Series
from bayeslife.errors import BayesLifeError
from bayeslife.posterior.intervals import IntervalRule

Limits: TypeAlias = tuple[float | None, float | None] | None

_MOST_BANDS = 4  # more would hide each other


class Pen:
    """A plot over an earlier one takes the next colours, and keeps what that one showed in view."""

    def __init__(self, ax: Axes | None, label: object, color: Any) -> None:
        if color is not None and not is_color_like(color):
            raise BayesLifeError(
                f'color must be one that matplotlib knows, such as "red" or "C1", not {color!r}.'
            )
        self.ax, self.label, self._color = axes(ax), "" if label is None else str(label), color
        self._earlier = (self.ax.get_xlim(), self.ax.get_ylim()) if self.ax.lines else None
        used = [line.get_color() for line in self.ax.lines]
        free = [n for n in range(MOST_SERIES) if not any(same_color(style(n).color, own) for own in used)]
        self._styles = [style(n) for n in free or range(MOST_SERIES)]

    @property
    def is_overlay(self) -> bool:
        return self._earlier is not None

    def is_plain(self, every: Sequence[Series]) -> bool:
        """Whether the axes will hold one series, with nothing to tell it from."""
        return len(every) == 1 and not self.label and self._color is None and not self.is_overlay

    def has_drawn(self, x: Array, y: Array) -> bool:
        """Whether the axes hold these very points."""
        return any(np.array_equal(line.get_xydata(), np.c_[x, y]) for line in self.ax.lines)

    def style(self, index: int) -> Style:
        own = self._styles[index % len(self._styles)]
        return own if self._color is None else own._replace(color=self._color)

    def name(self, series: str, otherwise: str = "") -> str:
        """What the legend calls a series."""
        return literal(", ".join(filter(None, [self.label, series])) or otherwise)

    def curves(
        self,
        every: Sequence[Series],
        grids: Sequence[Array],
        spreads: Sequence[Array],
        rule: IntervalRule,
        *,
        markers: bool = False,
        styles: Sequence[Style] | None = None,
    ) -> None:
        """Each median as a line, and the bands of the main series. `markers` go into the legend alone."""
        has_bands = sum(series.main for series in every) <= _MOST_BANDS
        for index, (series, at, (median, low, high)) in enumerate(zip(every, grids, spreads, strict=True)):
            if series.life is None:
                continue
            own, is_posterior = styles[index] if styles else self.style(index), len(series.weights) > 1
            line: dict[str, Any] = {"color": own.color, "linewidth": 1.9 if series.main else 1.2}
            if markers and len(series.failure_times):
                line |= {"marker": own.marker, "markevery": [], "markersize": 4.5}
            name = self.name(series.label, "posterior median" if is_posterior else "maximum likelihood")
            self.ax.plot(at, median, label=name, linestyle=own.dashes, **line)
            if series.main and is_posterior and has_bands:
                band = new_label(self.ax, f"{rule.name} band")
                self.ax.fill_between(at, low, high, color=own.color, label=band, **BAND)

    def widened(self, axis: int, low: float, high: float, positive: bool = False) -> tuple[float, float]:
        """Limits of the x axis (0) or the y axis (1) that also hold the earlier plot."""
        return (low, high) if self._earlier is None else _union(low, high, *self._earlier[axis], positive)


def _union(low: float, high: float, start: float, end: float, positive: bool) -> tuple[float, float]:
    """A `positive` axis is logarithmic, and cannot go to 0."""
    return low if positive and start <= 0 else min(low, start), max(high, end)


def limited(
    xlim: Limits, low: float, high: float, positive: bool, ax: Axes | None = None
) -> tuple[float, float]:
    """The user's range. An end that is left out is ours, or an earlier plot's if that is further."""
    if ax is not None and axes(ax).lines:
        low, high = _union(low, high, *ax.get_xlim(), positive)
    if xlim is None:
        return low, high
    if not isinstance(xlim, tuple | list | np.ndarray) or len(xlim) != 2:
        raise BayesLifeError(f"xlim must be two numbers, either of which may be None, not {xlim!r}.")
    start, end = (None if own is None else number("xlim", own, above=0 if positive else None) for own in xlim)
    if start is None:
        start = low if end is None or low < end else end - abs(end) * 0.9
    if end is None:
        end = high if start < high else start + abs(start) * 9
    if start >= end:
        raise BayesLifeError(f"xlim must run upwards, not from {start:g} to {end:g}.")
    return start, end
