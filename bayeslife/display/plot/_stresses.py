"""Life against stress, from the tested levels out to the use level."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from bayeslife.arguments import Array, probability
from bayeslife.data.life_data import LifeData
from bayeslife.display.empirical import Lives
from bayeslife.display.plot._canvas import GREY, axes, check_times, expect, finish, style, thinned
from bayeslife.display.plot._series import Chooser, Series, life_quantile
from bayeslife.display.wording import given
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.links import InversePower
from bayeslife.posterior.posterior import Posterior

_MOST_COUNTS = 12


def life_stress(
    posterior: Posterior, p: float = 0.1, *, cause: object = None, prob: float = 0.95, ax: Axes | None = None
) -> Axes:
    """The life by which a share `p` has failed, with a band, and the median life. It needs a link.

    Units that ran at one stress are drawn too. Those of a step-stress test have no one stress, and are not.
    """
    chooser, p = Chooser(expect(posterior, Posterior, "the result of bl.fit"), cause), probability("p", p)
    component = chooser.component
    if component.link is None:
        raise BayesLifeError(
            "Life against stress needs a link between the two. Fit Accelerated, or StepStress with levels=, "
            "link= and use=."
        )
    data = expect(posterior.data, LifeData, "the fit of one sample")
    check_times(data.time.max())
    tested = np.unique(np.array(component.levels or data.stress))
    logarithmic = isinstance(component.link, InversePower)
    ends = min(tested[0], component.use), max(tested[-1], component.use)
    grid = np.geomspace(*ends, 25) if logarithmic else np.linspace(*ends, 25)
    law = chooser.structure.law(chooser.state, stress=grid[:, None], cause=cause)
    curves = {
        share: Series(f"B{100 * share:g} life", law, chooser.weights, band=share == p) for share in (p, 0.5)
    }
    spreads = [
        series.spread(life_quantile, np.full(len(grid), share), prob) for share, series in curves.items()
    ]
    ax = axes(ax)
    for index, series in enumerate(curves.values()):
        series.draw(ax, grid, spreads[index], style(index), prob)
    if component.levels:
        ax.plot(tested, 0 * tested + 0.02, "k^", transform=ax.get_xaxis_transform(), label="tested levels")
    else:
        _draw_units(ax, data, chooser)
    ax.axvline(
        component.use, color=GREY, linewidth=0.8, linestyle=":", label=f"use level {given(component.use)}"
    )
    ax.set(xscale="log" if logarithmic and ends[1] > 3 * ends[0] else "linear", yscale="log")
    return finish(ax, "stress", "life")


def _draw_units(ax: Axes, data: LifeData, chooser: Chooser) -> None:
    assert data.stress is not None
    own = data.failed
    if chooser.index is not None and data.cause is not None:
        own = own & (data.cause == chooser.structure.causes[chooser.index])
    inspected = Lives.of(data).inspected
    kinds: list[tuple[str, str, Array]] = [
        ("failed", "x", own & ~inspected),
        ("found failed", "v", own & inspected),
    ]
    for label, marker, chosen in kinds:
        points = np.unique(np.c_[data.stress, data.time][chosen & (data.time > 0)], axis=0)
        if len(points):
            shown = points[thinned(len(points))].T
            ax.plot(
                *shown,
                marker,
                color="black",
                fillstyle="none",
                markersize=5,
                markeredgewidth=0.7,
                zorder=5,
                label=label,
            )
    _draw_survivors(ax, data)


def _draw_survivors(ax: Axes, data: LifeData) -> None:
    """Many share one point, so it is large and covers the lines, and their number stands above it."""
    assert data.stress is not None
    working = ~data.failed & (data.time > 0)
    if not working.any():
        return
    stress, time, count = data.stress[working], data.time[working], data.count[working]
    points, color = np.unique(np.c_[stress, time], axis=0), style(2).color
    shown = points[thinned(len(points))].T
    ax.plot(
        *shown,
        "^",
        color=color,
        markeredgecolor="white",
        markersize=11,
        zorder=4,
        label="still working (how many)",
    )
    levels = np.unique(stress)
    for level in levels if len(levels) <= _MOST_COUNTS else ():
        ax.annotate(
            f"{count[stress == level].sum():,.0f}",
            (level, time[stress == level].max()),
            (0, 8),
            textcoords="offset points",
            ha="center",
            size="small",
            zorder=5,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.6},
        )
