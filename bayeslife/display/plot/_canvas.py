"""What all plots share. Series differ in marker and dashes too, so that they survive printing in grey."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.notebook import printable
from bayeslife.wording import figure

_T = TypeVar("_T")

GREY = "#555555"
BAND: dict[str, Any] = {"alpha": 0.18, "linewidth": 0}
LARGEST = 1e100  # matplotlib overflows on an axis that reaches much further
_LONGEST_LABEL = 64
_MOST_POINTS = 400


class Style(NamedTuple):
    color: str
    marker: str
    dashes: Any


# Okabe and Ito's colours for colour-blind readers, without their yellow, which is faint on white.
# Four of Tol's follow.
_STYLES = [
    Style("#0072B2", "o", "-"),
    Style("#D55E00", "s", "--"),
    Style("#009E73", "^", "-."),
    Style("#CC79A7", "D", ":"),
    Style("#E69F00", "v", (0, (7, 2))),
    Style("#56B4E9", "P", (0, (4, 1, 1, 1, 1, 1))),
    Style("#000000", "X", (0, (2, 2))),
    Style("#999999", "*", (0, (7, 2, 1, 2))),
    Style("#882255", "<", (0, (5, 1))),
    Style("#999933", ">", (0, (1, 2))),
    Style("#332288", "p", (0, (5, 3))),
    Style("#44AA99", "h", (0, (3, 1, 1, 1))),
]
MOST_SERIES = len(_STYLES)


def style(index: int) -> Style:
    return _STYLES[index % MOST_SERIES]


def expect(value: object, kind: type[_T], wanted: str) -> _T:
    """`value`, which must be of the kind that a plot draws."""
    if not isinstance(value, kind):
        raise BayesLifeError(f"This plot takes {wanted}, not {type(value).__name__}.")
    return value


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(6.4, 4.2), layout="constrained")[1]
    return expect(ax, Axes, "one matplotlib Axes as ax=")


def check_times(longest: float) -> None:
    if longest > LARGEST:
        raise BayesLifeError(f"Times up to {longest:g} are too large to draw. Give them in a larger unit.")


def literal(text: str) -> str:
    """Users' text as matplotlib must get it to print it as it stands, and short enough to leave room."""
    short = printable(text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…")
    return " " * short.startswith("_") + short.replace("$", r"\$")  # a legend hides a leading underscore


def new_label(ax: Axes, label: str) -> str | None:
    """The label, unless the legend has it already."""
    return None if label in ax.get_legend_handles_labels()[1] else label


def titled(name: str, unit: str | None) -> str:
    """An axis label with its unit, if that is known."""
    return f"{literal(name)} ({literal(unit)})" if unit else literal(name)


def set_time_axis(ax: Axes, low: float, high: float, logarithmic: bool = False) -> None:
    """Show these times, and still those of the plots that share the axis."""
    if any(other is not ax and other.has_data() for other in ax.get_shared_x_axes().get_siblings(ax)):
        start, end = ax.get_xlim()
        low, high = min(low, start) if start > 0 or not logarithmic else low, max(high, end)
    ax.set(xscale="log" if logarithmic else "linear", xlim=(low, high))


def finish(ax: Axes, xlabel: str, ylabel: str, crowded: bool = False, loc: str = "best") -> Axes:
    """Labels, a light grid and the legend."""
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.grid(color="#e3e3e3", linewidth=0.6)
    ax.spines[["top", "right"]].set_visible(False)
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "log":
            _label_logarithms(axis)
    if labels := ax.get_legend_handles_labels()[1]:
        _legend(ax, labels, crowded or len(labels) > 4, loc)
    return ax


def _legend(ax: Axes, labels: list[str], crowded: bool, loc: str) -> None:
    """Beneath a crowded plot, if the figure's layout will make room for it there."""
    place: dict[str, Any] = {"loc": loc}
    if crowded and isinstance(ax.figure, Figure) and ax.figure.get_layout_engine():
        beneath = ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
        columns = int(np.clip(90 // (max(map(len, labels)) + 8), 1, 4))
        place = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "bbox_transform": beneath,
            "ncols": columns,
        }
    ax.legend(
        **place, fontsize="small", framealpha=0.7, edgecolor="none", handlelength=2.8, columnspacing=1.2
    )


class _Plain(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return figure(x, 6) if x < 1e8 else f"{x:.6g}"


class _Uncrowded(LogLocator):
    """The roundest ticks whose labels have room, at whatever size the axes are drawn."""

    def __call__(self) -> Sequence[float]:
        axis = self.axis
        assert isinstance(axis, Axis)
        low, high = sorted(axis.get_view_interval())
        across = isinstance(axis, XAxis)
        pixels = axis.axes.bbox.width if across else axis.axes.bbox.height
        em = float(axis.get_major_ticks(1)[0].label1.get_fontsize()) * axis.axes.figure.dpi / 72
        decade = pixels / em / (np.log10(high) - np.log10(low))
        half_sizes: dict[float, float] = {}
        for tick in _round_numbers(low, high):
            half = 0.32 * len(_Plain()(tick)) + 0.3 if across else 0.7
            if all(decade * abs(np.log10(tick / other)) > half + own for other, own in half_sizes.items()):
                half_sizes[tick] = half
        return sorted(half_sizes)


def _round_numbers(low: float, high: float) -> list[float]:
    """Those between the two, the roundest first."""
    start, end = np.log10([low, high])
    if end - start < 0.5:
        return [
            float(own)
            for own in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
            if low <= own <= high
        ]
    leads = (1, 5, 2) if end - start > 0.9 else (1, 5, 2, 3, 7, 4, 1.5)
    every = (lead * 10.0**power for lead in leads for power in range(int(np.floor(start)), int(end) + 1))
    return [tick for tick in every if low <= tick <= high]


def _label_logarithms(axis: Axis) -> None:
    """Engineers read 200 and 5,000 more readily than powers of ten."""
    low, high = sorted(axis.get_view_interval())
    decades = np.log10(high) - np.log10(low)
    if decades < 2.6:
        axis.set_major_locator(_Uncrowded())
    if (low >= 1e-4 and high <= 1e7) or decades < 2.6:
        axis.set_major_formatter(_Plain())
    axis.set_minor_formatter(NullFormatter())


def mark_changes(ax: Axes, changes: Sequence[float]) -> None:
    for change in changes:
        ax.axvline(change, color=GREY, linewidth=0.8, linestyle=":", label=new_label(ax, "stress change"))


def thinned(size: int) -> Array:
    """The indices of a few hundred of so many points: evenly spread, and denser at both ends."""
    if size <= _MOST_POINTS:
        return np.arange(size)
    ends = np.geomspace(1, size, _MOST_POINTS // 4)
    return np.unique(
        np.r_[ends - 1, size - ends, np.linspace(0, size - 1, _MOST_POINTS // 2)].round().astype(int)
    )


def resampled(weights: Array, size: int) -> Array:
    """The indices of so many draws that count equally, chosen systematically and so always the same."""
    return weights.cumsum().searchsorted((np.arange(size) + 0.5) / size).clip(max=len(weights) - 1)
