"""Reliability and hazard against time, over what the data say with no model."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from bayeslife.arguments import Array
from bayeslife.display.plot._canvas import (
    GREY,
    Style,
    axes,
    finish,
    mark_changes,
    set_time_axis,
    style,
    thinned,
)
from bayeslife.display.plot._series import Series, series_of, survival, time_grid, time_label, time_range
from bayeslife.numerics.ops import quietly
from bayeslife.posterior.posterior import Posterior

_MOST_BINS, _FAILURES_A_BIN = 8, 5


def reliability(
    posterior: Posterior,
    *,
    step: int | None = None,
    stress: float | None = None,
    cause: object = None,
    prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The share that survives, with a pointwise band, over Kaplan and Meier's or Turnbull's estimate.

    A model with a link shows the use level and the test. `step`, `stress` and `cause` choose one curve
    instead, as in `Posterior.reliability`.
    """
    every = series_of(posterior, step, stress, cause)
    low, high, logarithmic = _time_axis(posterior, every)
    grids = [time_grid(low, high, series, logarithmic) for series in every]
    spreads = [series.spread(survival, grid, prob) for series, grid in zip(every, grids, strict=True)]
    ax = axes(ax)
    for index, series in enumerate(every):
        series.draw(ax, grids[index], spreads[index], style(index), prob)
        _draw_observed(ax, series, style(index).color if len(every) > 1 else "black")
    _name_observed(ax, every)
    mark_changes(ax, every[-1].changes)
    set_time_axis(ax, low, high, logarithmic)
    lowest = min(np.nanmin(line.get_ydata()) for line in ax.lines if len(line.get_ydata()) > 2)  # type: ignore[arg-type]
    room = max(1 - min(lowest, spreads[0][1].min()), 1e-9)
    ax.set_ylim(max(1 - 1.05 * room, -0.02), 1 + 0.02 * room)
    ax.ticklabel_format(axis="y", useOffset=False)
    return finish(ax, time_label(posterior), "reliability")


def hazard(
    posterior: Posterior,
    *,
    step: int | None = None,
    stress: float | None = None,
    cause: object = None,
    prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The failure rate of survivors, over that observed in a few periods. Options as for `reliability`."""
    every = series_of(posterior, step, stress, cause)
    low, high, logarithmic = _time_axis(posterior, every)
    grids = [time_grid(low or high / 200, high, series, logarithmic) for series in every]
    spreads = [
        series.spread(lambda law, t: np.exp(law.log_hazard(t)), grid, prob)
        for series, grid in zip(every, grids, strict=True)
    ]
    ax, heights = axes(ax), []
    for index, series in enumerate(every):
        series.draw(ax, grids[index], spreads[index], style(index), prob, marker=True)
        shown = spreads[index][[0, 2] if series.band and not logarithmic else [0]]
        heights += [np.quantile(shown, [0.05, 0.94], axis=1).ravel() * 1.1]
        heights += [_draw_rates(ax, series, style(index), len(every) == 1)]
    mark_changes(ax, every[-1].changes)
    set_time_axis(ax, low, high, logarithmic)
    _fit_heights(ax, np.concatenate(heights), logarithmic)
    return finish(ax, time_label(posterior), "hazard (failures per unit of time)")


def _time_axis(posterior: Posterior, every: list[Series]) -> tuple[float, float, bool]:
    """Lives at several stresses differ by orders of magnitude."""
    low, high = time_range(every)
    logarithmic = len(every) > 1 and bool(posterior._structure.components[0].link) and high > 5 * low
    return (low / 1.5, high * 1.1, True) if logarithmic else (0.0, high * 1.04, False)


def _draw_observed(ax: Axes, series: Series, color: str) -> None:
    if (found := series.observed) is None or series.lives is None:
        return
    shown = thinned(len(found.right))
    before = np.r_[series.survival_at(found.start), found.survival[shown]]
    times = np.r_[found.start, np.c_[found.left[shown], found.right[shown]].ravel(), found.end]
    # Within a cell the estimate is not determined, so it is drawn as a slope.
    ax.plot(times, np.repeat(before, 2), color=color, linewidth=0.8)
    if series.band and not series.lives.inspected.any():
        ends = np.unique(series.lives.right[~series.lives.failed])
        ends = ends[(found.start <= ends) & (ends <= found.end)]
        ends = ends[thinned(len(ends))]
        ax.plot(
            ends, before[found.right[shown].searchsorted(ends, side="right")], "|", color=color, markersize=5
        )


def _name_observed(ax: Axes, every: list[Series]) -> None:
    if seen := [series.lives for series in every if series.lives is not None]:
        name = "Turnbull" if any(lives.inspected.any() for lives in seen) else "Kaplan-Meier"
        late = any(series.observed and series.observed.start > 0 for series in every)
        label = f"data ({name}{', from the fit at first entry' * late})"
        ax.plot([], [], color="black" if len(every) == 1 else GREY, linewidth=0.8, label=label)


def _draw_rates(ax: Axes, series: Series, own: Style, alone: bool) -> Array:
    edges, rates = observed_rates(series)
    shown = np.isfinite(rates)
    if shown.any():
        color, starts, ends = "black" if alone else own.color, edges[:-1][shown], edges[1:][shown]
        ax.hlines(rates[shown], starts, ends, color=color, linewidth=0.7)
        label = "observed in each period" if alone else None
        ax.plot((starts + ends) / 2, rates[shown], own.marker, color=color, markersize=4, label=label)
    return np.asarray(rates[shown])


@quietly
def observed_rates(series: Series) -> tuple[Array, Array]:
    """The edges of periods with about equally many failures, and in each the failures per time at risk."""
    found, lives = series.observed, series.lives
    if found is None or lives is None or not len(found.right):
        return np.zeros(1), np.zeros(0)
    bins = int(np.clip((lives.units @ lives.failed) // _FAILURES_A_BIN, 1, _MOST_BINS))
    if lives.inspected.any():
        # Turnbull's estimate is too rough for many periods.
        last = np.unique(np.linspace(0, (found.survival > 0).sum(), min(bins, 4) + 1).round().astype(int))
        edges = np.r_[found.start, found.right][last]
        return edges, -np.diff(
            np.log(np.r_[series.survival_at(found.start), found.survival][last])
        ) / np.diff(edges)
    failures = lives.where(lives.failed)
    cuts = np.quantile(
        failures.right, np.arange(1, bins) / bins, weights=failures.units, method="inverted_cdf"
    )
    changes = [change for change in series.changes if found.start < change < found.end]
    for change in changes if len(cuts) else ():  # a change takes the place of the cut nearest to it
        cuts[np.abs(cuts - change).argmin()] = change
    edges = np.unique(np.r_[lives.entry.min(), cuts, changes, lives.right.max()])
    at_risk = [
        lives.units @ (np.minimum(lives.right, edge) - np.minimum(lives.entry, edge)) for edge in edges
    ]
    failed = [failures.units @ (failures.right <= edge) for edge in edges[1:]]
    return edges, np.diff(failed, prepend=0) / np.diff(at_risk)


def _fit_heights(ax: Axes, heights: Array, logarithmic: bool) -> None:
    """A hazard may be infinite at the start, which is not allowed to flatten the rest."""
    heights = heights[np.isfinite(heights) & (heights > 0)]
    top = heights.max() if len(heights) else 1.0
    if logarithmic and len(heights):
        ax.set(yscale="log", ylim=(max(heights.min(), top * 1e-7) / 5, top * 3))
    else:
        ax.set_ylim(0, top * 1.08)
