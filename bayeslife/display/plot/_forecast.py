"""A forecast of failures, period by period."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayeslife.display.plot._canvas import BAND, expect, finish, new_label, titled
from bayeslife.display.plot._pen import Pen
from bayeslife.prediction.forecast import Forecast
from bayeslife.wording import percent

_MOST_TICKS = 8


def forecast(
    forecast: Forecast,
    *,
    total: bool = False,
    label: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The expected failures in each period, with their prediction intervals.

    Args:
        forecast: the result of `predict.forecast`.
        total: draws the running total instead.
        label, color: to tell several plots on one `ax` apart.
        ax: the axes to draw on; by default a new figure's.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590, 745], units=20), seed=1)
        >>> ax = bl.plot.forecast(bl.predict.forecast(post, 100), total=True)
    """
    rows = expect(forecast, Forecast, "the result of bl.predict.forecast").records()
    prefix = "total_" if total else ""
    expected, low, high = (
        np.array([row[prefix + name] for row in rows]) for name in ("expected", "low", "high")
    )
    edges, pen = forecast.period * np.arange(len(rows) + 1), Pen(ax, label, color)
    ax, own = pen.ax, pen.style(0)
    interval = new_label(ax, f"{percent(forecast.prob)} equal-tailed prediction interval")
    if total:
        ax.plot(
            edges,
            np.r_[0, expected],
            marker=own.marker,
            markersize=4,
            color=own.color,
            label=pen.name("", "expected"),
        )
        ax.fill_between(edges, np.r_[0, low], np.r_[0, high], color=own.color, label=interval, **BAND)
    else:
        middles = edges[1:] - forecast.period / 2
        ax.bar(
            middles,
            expected,
            0.9 * forecast.period,
            color=own.color,
            alpha=0.45,
            label=pen.name("", "expected"),
        )
        ax.vlines(middles, low, high, color=own.color, label=interval or "")
        ax.plot(np.r_[middles, middles], np.r_[low, high], "_", color=own.color)
    ax.set(
        xlim=pen.widened(0, 0, edges[-1]), ylim=pen.widened(1, 0, 1.25 * max(high.max(), expected.max(), 1))
    )
    ax.set_xticks(edges[:: 1 + len(rows) // _MOST_TICKS])
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    what = "failures from now" if total else "failures in each period"
    return finish(
        ax,
        titled("time from now", forecast.time_unit),
        f"{what}, of {forecast.survivors:,} units",
        loc="upper left",
    )
