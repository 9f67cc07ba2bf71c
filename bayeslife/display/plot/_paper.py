"""The probability plot, on paper that makes the family's distribution function a straight line."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullLocator
from numpy.typing import ArrayLike

from bayeslife.arguments import Array
from bayeslife.display.plot._canvas import axes, finish, mark_changes, set_time_axis, style, thinned
from bayeslife.display.plot._series import Series, series_of, time_grid, time_label, time_range
from bayeslife.display.wording import family_name
from bayeslife.lifetimes.families import Gamma, InversePareto, ShiftedExponential
from bayeslife.numerics.ops import NUMPY, quietly
from bayeslife.posterior.posterior import Posterior

_EDGE = 1e-12
# In order of merit: a tick is dropped if it would crowd an earlier one.
_TICKS = (
    *(0.1, 0.5, 0.9, 0.01, 0.99, 0.001, 0.999),
    *(10.0**-power for power in range(4, 10)),
    *(0.05, 0.2, 0.02, 0.7, 0.3, 0.95, 0.005, 0.002, 0.8, 5e-4, 2e-4, 0.98),
)


class _Paper(NamedTuple):
    name: str
    height: Callable[[Array], Array]  # of a share failed
    share: Callable[[Array], Array]
    logarithmic: bool


def probability(
    posterior: Posterior,
    *,
    step: int | None = None,
    stress: float | None = None,
    cause: object = None,
    prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The share failed against time, on the family's paper, with the data and a pointwise band.

    A failure is drawn at the middle of its jump in Kaplan and Meier's estimate, and failures found at an
    inspection at Turnbull's estimate then. The options are those of `reliability`.
    """
    every = series_of(posterior, step, stress, cause)
    paper, (low, high) = _paper(posterior, cause), time_range(every)
    low, high = (low / 1.4, high * 1.3) if paper.logarithmic else (0.0, high * 1.05)
    high = high / 1.2 if paper.logarithmic and every[0].changes else high
    grids = [time_grid(low, high, series, paper.logarithmic) for series in every]
    spreads = [
        series.spread(lambda law, t: -np.expm1(-law.cumulative_hazard(t)), grid, prob)
        for series, grid in zip(every, grids, strict=True)
    ]
    ax, points = axes(ax), [positions(series) for series in every]
    for index, series in enumerate(every):
        own, alone = style(index), len(every) == 1
        series.draw(ax, grids[index], spreads[index], own, prob, marker=not alone)
        label = "failures" if alone and len(points[index][0]) else None
        ax.plot(*points[index], own.marker, color="black" if alone else own.color, markersize=4, label=label)
    mark_changes(ax, every[-1].changes)
    set_time_axis(ax, low, high, paper.logarithmic)
    _rule(ax, paper, np.concatenate([shares for _, shares in points]), spreads[0][0])
    return finish(ax, time_label(posterior), f"share failed ({paper.name} paper)")


def positions(series: Series) -> tuple[Array, Array]:
    """The plotting positions: times, and the shares failed by then."""
    if (found := series.observed) is None:
        return np.zeros(0), np.zeros(0)
    before = np.r_[series.survival_at(found.start), found.survival][:-1]
    exact = found.left >= np.nextafter(found.right, -np.inf)
    shares = 1 - np.where(exact, (before + found.survival) / 2, found.survival)
    shown = (
        (shares > _EDGE)
        & (shares < 1)
        & (found.right > 0)
        & (before - found.survival > 1e-4 * shares * before * ~exact)
    )
    few = thinned(int(shown.sum()))
    return found.right[shown][few], shares[shown][few]


def _paper(posterior: Posterior, cause: object) -> _Paper:
    structure = posterior._structure
    component = structure.components[0 if cause is None else structure.cause_index(cause)]
    family = component.family
    if isinstance(family, ShiftedExponential):
        return _Paper("exponential", lambda p: -np.log1p(-p), lambda y: -np.expm1(-y), logarithmic=False)
    # Only these two need a paper for each shape.
    own_paper = isinstance(family, Gamma | InversePareto)
    shape = float(np.clip(posterior[component.label("shape")].median(), 0.05, 1e4)) if own_paper else 1.0
    return _Paper(
        "Weibull" if family._proportional else family_name(family),
        lambda p: family._log_life(-np.log1p(-p), shape, NUMPY),
        lambda z: -np.expm1(-family._cumulative_hazard(z, shape, NUMPY)),
        logarithmic=True,
    )


def _rule(ax: Axes, paper: _Paper, points: Array, median: Array) -> None:
    """The scale of the paper, from below the first point to above the last. Data coordinates stay shares."""

    @quietly
    def height(share: ArrayLike) -> Array:
        return paper.height(np.clip(np.asarray(share, float), _EDGE, 1 - _EDGE))

    ax.set_yscale("function", functions=(height, quietly(lambda y: paper.share(np.asarray(y, float)))))
    marks = (
        np.r_[points, np.clip(median[-1], 1e-6, 0.9)] if len(points) else np.clip(median[[0, -1]], 1e-6, 0.99)
    )
    low, high = min(marks.min(), 0.1) / 2, min(2.5 * marks.max(), 1 - (1 - marks.max()) / 2.5)
    low = min(low, high / 10) if paper.logarithmic else 0.0
    ticks: list[float] = []
    room = (height(high) - height(low)) / 14
    for tick in _TICKS:
        if low <= tick <= high and all(abs(height(tick) - height(other)) > room for other in ticks):
            ticks.append(tick)
    ax.set_yticks(sorted(ticks))
    ax.set_ylim(low, high)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    ax.yaxis.set_minor_locator(NullLocator())
