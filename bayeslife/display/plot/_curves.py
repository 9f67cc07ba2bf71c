"""Reliability and hazard against time, over what the data say with no model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bayeslife.arguments import Array, number, numbers
from bayeslife.display.plot._canvas import (
    GREY,
    Style,
    axes,
    finish,
    mark_changes,
    new_label,
    set_time_axis,
    thinned,
    titled,
)
from bayeslife.display.plot._choice import series_of
from bayeslife.display.plot._fits import Drawable, Fit
from bayeslife.display.plot._pen import Limits, Pen, limited
from bayeslife.display.plot._series import Series, survival, time_range
from bayeslife.lifetimes.structure import Options
from bayeslife.numerics.ops import quietly
from bayeslife.posterior.intervals import IntervalRule, Kind

_MOST_BINS, _FAILURES_A_BIN = 8, 5
_CROWDED = 30  # on a linear axis so many times as long as the typical failure time, all stand at its start
_FARTHEST = 5  # times the end of the data; linear axes that reached a later B10 would lose them


def reliability(
    posterior: Drawable,
    *,
    step: int | None = None,
    stress: Any = None,
    cause: object = None,
    group: object = None,
    dist: Any = None,
    t: ArrayLike | None = None,
    prob: float = 0.95,
    interval: Kind = "eti",
    xlim: Limits = None,
    label: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The fraction that survives, with a pointwise band, over Kaplan and Meier's or Turnbull's estimate.

    Args:
        posterior: the result of `fit` or of `mle`, or `LifeData` alone.
        step, stress, cause, group, dist: choose one life, as in `Posterior.reliability`.
        t: mission times to mark, which the plot then reaches.
        prob: the probability of the band.
        interval: "eti" for equal tails, or "hpd" for the shortest interval.
        xlim: the first and the last time to draw. Either may be None.
        label, color: of the curves, to tell several plots on one `ax` apart.
        ax: the axes to draw on; by default a new figure's.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590, 745], units=20), seed=1)
        >>> ax = bl.plot.reliability(post, t=1000, prob=0.9)
    """
    fit, rule = Fit.of(posterior), IntervalRule(prob, interval)
    every = series_of(fit, Options(step, stress, cause, group, dist))
    marked = [] if t is None else [number("t", own, above=0) for own in np.ravel(numbers("t", t))]
    end = time_range(every)[1]
    b10 = [life for own in every if own.main for life in own.median_lives([0.1]) if life < _FARTHEST * end]
    low, high, logarithmic = _time_axis(fit, every, [*marked, *b10], xlim, ax)
    grids = [series.grid(low, high, logarithmic) for series in every]
    spreads = [series.spread(survival, grid, rule) for series, grid in zip(every, grids, strict=True)]

    pen = Pen(ax, label, color)
    ax, is_plain = pen.ax, pen.is_plain(every)
    pen.curves(every, grids, spreads, rule)
    lowest = [own[1 if series.main else 0].min() for series, own in zip(every, spreads, strict=True)]
    for index, series in enumerate(every):
        name = pen.name(series.label) if series.life is None else ""
        lowest.append(_draw_observed(ax, series, "black" if is_plain else pen.style(index).color, name, high))
    _name_observed(ax, every, "black" if is_plain else GREY)
    for time in marked:
        ax.axvline(time, color=GREY, linewidth=0.8, linestyle="--", label=new_label(ax, "mission"))
    mark_changes(ax, fit.changes if any(series.changes for series in every) else ())
    set_time_axis(ax, low, high, logarithmic)
    room = max(1 - np.nanmin(lowest), 1e-9)
    ax.set_ylim(pen.widened(1, max(1 - 1.05 * room, -0.02), 1 + 0.02 * room))
    ax.ticklabel_format(axis="y", useOffset=False)
    return finish(ax, fit.time_label, "reliability")


def hazard(
    posterior: Drawable,
    *,
    step: int | None = None,
    stress: Any = None,
    cause: object = None,
    group: object = None,
    dist: Any = None,
    prob: float = 0.95,
    interval: Kind = "eti",
    xlim: Limits = None,
    label: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The failure rate of survivors, with a pointwise band, over that observed in a few periods.

    Args:
        posterior: the result of `fit` or of `mle`, or `LifeData` alone.
        step, stress, cause, group, dist, prob, interval, xlim, label, color, ax: as in `reliability`.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590, 745], units=20), seed=1)
        >>> ax = bl.plot.hazard(post, xlim=(0, 2000))
    """
    fit, rule = Fit.of(posterior), IntervalRule(prob, interval)
    every = series_of(fit, Options(step, stress, cause, group, dist))
    low, high, logarithmic = _time_axis(fit, every, [], xlim, ax)
    grids = [series.grid(low or high / 200, high, logarithmic, within_test=True) for series in every]
    spreads = [
        series.spread(lambda life, t: np.exp(life.log_hazard(t)), grid, rule)
        for series, grid in zip(every, grids, strict=True)
    ]

    pen, heights = Pen(ax, label, color), []
    ax, is_plain = pen.ax, pen.is_plain(every)
    pen.curves(every, grids, spreads, rule, markers=not is_plain)
    for index, (series, spread) in enumerate(zip(every, spreads, strict=True)):
        # A hazard may be infinite at the start, which is not allowed to flatten the rest.
        shown = spread[[0, 2] if series.main and not logarithmic else [0]]
        name = pen.name(series.label, "observed in each period") if series.life is None else None
        own = pen.style(index)._replace(color="black") if is_plain else pen.style(index)
        heights += [np.quantile(shown, [0.05, 0.94], axis=1).ravel() * 1.1]
        heights += [_draw_rates(ax, series, own, "observed in each period" if is_plain else name)]
    mark_changes(ax, fit.changes if any(series.changes for series in every) else ())
    set_time_axis(ax, low, high, logarithmic)
    _fit_heights(pen, np.concatenate(heights), logarithmic)
    return finish(
        ax, fit.time_label, titled("hazard", f"1/{fit.units.time}" if fit.units.time else "per unit of time")
    )


def _time_axis(
    fit: Fit, every: Sequence[Series], marked: Sequence[float], xlim: Limits, ax: Axes | None
) -> tuple[float, float, bool]:
    """It is logarithmic where lives differ by orders of magnitude. An earlier plot keeps its scale."""
    low, high = time_range(every)
    low, high = min([low, *marked]), max([high, *marked])
    failures = np.concatenate([series.failure_times for series in every])
    are_early = len(failures) > 0 and np.median(failures) < high / _CROWDED
    logarithmic = bool(are_early or (len(every) > 1 and fit.covariates.links and high > 5 * low))
    if ax is not None and axes(ax).lines:
        logarithmic = ax.get_xscale() == "log"
    elif isinstance(xlim, tuple | list) and len(xlim) and xlim[0] == 0:
        logarithmic = False
    if logarithmic:
        return *limited(xlim, low / 1.5, high * 1.1, True, ax), True
    first = failures.min(initial=high)
    # Strengths may all lie far from 0, where an axis from there would show one step.
    start = first - 0.5 * (high - first) if 0.7 * high < first < high else 0.0
    return *limited(xlim, start, high + 0.04 * (high - start), False, ax), False


def _draw_observed(ax: Axes, series: Series, color: Any, name: str, until: float) -> float:
    """Draws the estimate, and gives its lowest value in view."""
    if (found := series.observed) is None or series.lives is None:
        return 1.0
    shown = thinned(len(found.right))
    before = np.r_[series.survival_at(found.start), found.survival[shown]]
    times = np.r_[found.start, np.c_[found.left[shown], found.right[shown]].ravel(), found.end]
    # Within a cell the estimate is not determined, so it is drawn as a slope.
    ax.plot(
        times, np.repeat(before, 2), color=color, linewidth=0.8 if series.life else 1.4, label=name or None
    )
    if series.main and not series.lives.inspected.any():
        ends = np.unique(series.lives.right[~series.lives.failed & series.lives.is_seen])
        ends = ends[(found.start <= ends) & (ends <= found.end)]
        ends = ends[thinned(len(ends))]
        ax.plot(
            ends, before[found.right[shown].searchsorted(ends, side="right")], "|", color=color, markersize=5
        )
    return float(found.survival[found.right <= until].min(initial=1.0))


def _name_observed(ax: Axes, every: Sequence[Series], color: str) -> None:
    if not (seen := [series.lives for series in every if series.lives is not None]):
        return
    name = "Turnbull" if any(lives.inspected.any() for lives in seen) else "Kaplan-Meier"
    if any(series.observed and series.observed.start > 0 for series in every):
        name += ", from the fit at first entry" if every[0].life else ", given survival to first entry"
    if not all(lives.is_seen.all() for lives in seen):
        name += ", with the fit's unseen units"
    ax.plot([], [], color=color, linewidth=0.8, label=new_label(ax, f"data ({name})"))


def _draw_rates(ax: Axes, series: Series, own: Style, name: str | None) -> Array:
    edges, rates = observed_rates(series)
    shown = np.isfinite(rates)
    if shown.any():
        starts, ends = edges[:-1][shown], edges[1:][shown]
        ax.hlines(rates[shown], starts, ends, color=own.color, linewidth=0.7)
        ax.plot((starts + ends) / 2, rates[shown], own.marker, color=own.color, markersize=4, label=name)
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


def _fit_heights(pen: Pen, heights: Array, logarithmic: bool) -> None:
    heights = heights[np.isfinite(heights) & (heights > 0)]
    top = heights.max() if len(heights) else 1.0
    if logarithmic and len(heights):
        pen.ax.set(
            yscale="log", ylim=pen.widened(1, max(heights.min(), top * 1e-7) / 5, top * 3, positive=True)
        )
    else:
        pen.ax.set_ylim(pen.widened(1, 0, top * 1.08))
