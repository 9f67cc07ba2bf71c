"""The probability plot."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bayeslife import arguments
from bayeslife.arguments import Array
from bayeslife.classical.result import mle
from bayeslife.data.stresses import varies_in_time
from bayeslife.display.plot._canvas import (
    GREY,
    MOST_SERIES,
    axes,
    finish,
    mark_changes,
    new_label,
    set_time_axis,
    thinned,
)
from bayeslife.display.plot._choice import series_of
from bayeslife.display.plot._fits import Drawable, Fit
from bayeslife.display.plot._paper import EDGE, Paper, paper_on
from bayeslife.display.plot._pen import Limits, Pen, limited
from bayeslife.display.plot._series import Series, fraction_failed, time_range
from bayeslife.errors import BayesLifeError, BayesLifeWarning
from bayeslife.lifetimes.families.family import Family
from bayeslife.lifetimes.parameters import Scale
from bayeslife.lifetimes.structure import Options
from bayeslife.posterior.intervals import IntervalRule, Kind

_USUAL_FRACTION = 0.1
_FARTHEST = 1000  # times the end of the data; a plot that reached further by itself would lose them
_SEPARATE: dict[str, Any] = {"linestyle": (0, (3, 2)), "linewidth": 1.1}


def probability(
    posterior: Drawable,
    *,
    step: int | None = None,
    stress: Any = None,
    cause: object = None,
    group: object = None,
    dist: Any = None,
    p: ArrayLike | None = None,
    separate: bool = False,
    paper: Family | None = None,
    prob: float = 0.95,
    interval: Kind = "eti",
    xlim: Limits = None,
    label: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The percent failed against time, on the family's paper, with the data and a pointwise band.

    Args:
        posterior: the result of `fit` or of `mle`, or `LifeData` alone.
        step, stress, cause, group, dist: choose one life, as in `Posterior.life_quantile`.
        p: the fractions failed to mark, whose B-lives the plot then reaches. By default it reaches B10.
        separate: adds the maximum likelihood fit of each tested stress and group alone.
        paper: the family whose paper to use, such as `LogNormal()`.
        prob: the probability of the band.
        interval: "eti" for equal tails, or "hpd" for the shortest interval.
        xlim: the first and the last time to draw. Either may be None.
        label, color: of the curves, to tell several plots on one `ax` apart.
        ax: the axes to draw on; by default a new figure's.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590, 745], units=20), seed=1)
        >>> ax = bl.plot.probability(post, p=[0.01, 0.5], label="Weibull")
        >>> ax = bl.plot.probability(bl.mle(bl.LogNormal(), post.data), label="lognormal", ax=ax)
    """
    fit, rule = Fit.of(posterior), IntervalRule(prob, interval)
    every = series_of(fit, Options(step, stress, cause, group, dist))
    marked = (
        [] if p is None else [arguments.probability("p", own) for own in np.ravel(arguments.numbers("p", p))]
    )
    if separate:
        every = _tested(fit, every)
    sheet = (ax and paper_on(axes(ax))) or (Paper.of(every[0].life) if paper is None else Paper.chosen(paper))
    low, high = limited(xlim, *_time_limits(every, marked, sheet), sheet.logarithmic, ax)
    grids = [series.grid(low, high, sheet.logarithmic) for series in every]
    spreads = [series.spread(fraction_failed, at, rule) for series, at in zip(every, grids, strict=True)]
    points = [positions(series) for series in every]

    pen = Pen(ax, label, color)
    is_plain = pen.is_plain(every)
    are_drawn = all(pen.has_drawn(*own) for own in points)  # by another fit of the same data
    markers = not is_plain and not are_drawn
    solid = [pen.style(index)._replace(dashes="-") for index in range(len(every))]
    pen.curves(every, grids, spreads, rule, markers=markers, styles=solid if separate else None)
    for index, (series, own) in enumerate(zip(every, points, strict=True)):
        if are_drawn and series.life is not None:
            continue
        name = "failures" if is_plain and len(own[0]) else None
        name = pen.name(series.label, "failures") if series.life is None else name
        pen.ax.plot(*own, pen.style(index).marker, color=pen.style(index).color, markersize=4, label=name)
    if separate:
        _draw_separate_fits(pen, fit, every, cause)
    for fraction in marked:
        pen.ax.axhline(fraction, color=GREY, linewidth=0.8, linestyle="--")
    mark_changes(pen.ax, fit.changes if any(series.changes for series in every) else ())
    set_time_axis(pen.ax, low, high, sheet.logarithmic)
    sheet.rule(pen.ax)
    ends = [own[0] for series, own in zip(every, spreads, strict=True) if series.main and series.life]
    shown = np.concatenate([marked, *(fractions for _, fractions in points)])
    pen.ax.set_ylim(
        pen.widened(1, *_fraction_limits(shown, ends, xlim, sheet), positive=not sheet.exponential)
    )
    return finish(pen.ax, fit.time_label, f"percent failed ({sheet.name})")


def positions(series: Series) -> tuple[Array, Array]:
    """The plotting positions: times, and the fractions failed by then.

    A failure stands at the middle of its jump in Kaplan and Meier's estimate, and failures found at an
    inspection at Turnbull's estimate then.
    """
    if (found := series.observed) is None:
        return np.zeros(0), np.zeros(0)
    before = np.r_[series.survival_at(found.start), found.survival][:-1]
    exact = found.left >= np.nextafter(found.right, -np.inf)
    fractions = 1 - np.where(exact, (before + found.survival) / 2, found.survival)
    # Turnbull's iteration leaves a trace of probability in cells that have none.
    has_mass = before - found.survival > np.where(exact, 0.0, 1e-4 * fractions * before)
    shown = has_mass & (fractions > EDGE) & (fractions < 1) & (found.right > 0)
    few = thinned(int(shown.sum()))
    return found.right[shown][few], fractions[shown][few]


def _time_limits(every: Sequence[Series], marked: Sequence[float], paper: Paper) -> tuple[float, float]:
    low, high = time_range(every)
    lives = [life for own in every if own.main for life in own.median_lives(marked or [_USUAL_FRACTION])]
    lives = [life for life in lives if marked or life < _FARTHEST * high]
    first = min((own.failure_times.min() for own in every if len(own.failure_times)), default=low)
    low, high = min([low, *lives]), max([high, *lives])
    if paper.logarithmic:
        return low / 1.4, high * 1.3
    if paper.exponential:
        return 0.0, high * 1.05
    low = min([first, *lives])
    margin = 0.1 * ((high - low) or high)
    return low - margin, high + margin


def _fraction_limits(
    shown: Array, medians: Sequence[Array], xlim: Limits, paper: Paper
) -> tuple[float, float]:
    """From below the first point to above the last, and up to where the main curves end."""
    ends = [np.clip(median[-1], 1e-6, 0.9 if len(shown) else 0.99) for median in medians]
    if not len(shown) or (xlim is not None and xlim[0] is not None):
        ends += [np.clip(median[0], 1e-6, 0.9) for median in medians]
    marks = np.r_[shown, ends] if len(shown) or ends else np.array([0.1, 0.5])
    low, high = min(marks.min(), 0.1) / 2, min(2.5 * marks.max(), 1 - (1 - marks.max()) / 2.5)
    return 0.0 if paper.exponential else min(low, high / 10), high


def _tested(fit: Fit, every: Sequence[Series]) -> list[Series]:
    """The levels and groups under constant stress, without bands, which would hide the comparison."""
    if any(isinstance(own, Scale) and not own.free for own in fit.structure.parameters.values()):
        raise BayesLifeError(
            "A known scale belongs to one level, so no other can be fitted alone. Leave it out."
        )
    tested = [
        replace(own, main=False)
        for own in every
        if own.rows is not None and len(own.failure_times) and not varies_in_time(fit.sample[own.rows].stress)
    ]
    if not tested or not (fit.covariates.needs_stress or fit.covariates.groups):
        raise BayesLifeError(
            f"Separate fits need up to {MOST_SERIES - 1} groups or constant stresses that the model tells "
            "apart, and failures there. Leave out separate=, or choose a level with stress= or group=."
        )
    return tested


def _draw_separate_fits(pen: Pen, fit: Fit, every: Sequence[Series], cause: object) -> None:
    """A level with too few failures for a fit of its own gets no line."""
    model = fit.structure.model.at_one_condition()
    for index, series in enumerate(every):
        times = series.failure_times
        at = np.geomspace(times.min() / 1.3, times.max() * 1.3, 40)
        with suppress(BayesLifeError), warnings.catch_warnings(action="ignore", category=BayesLifeWarning):
            alone = series_of(Fit.of(mle(model, fit.sample[series.rows])), Options(cause=cause))[0]
            pen.ax.plot(at, alone.spread(fraction_failed, at)[0], color=pen.style(index).color, **_SEPARATE)
    pen.ax.plot([], [], color=GREY, label=new_label(pen.ax, "fitted alone"), **_SEPARATE)
