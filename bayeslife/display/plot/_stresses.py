"""Life against stress, from the tested levels out to the use level."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from bayeslife.arguments import Array, probability
from bayeslife.data import stresses
from bayeslife.data.life_data import LifeData
from bayeslife.display.empirical import Lives
from bayeslife.display.plot._canvas import GREY, LARGEST, finish, new_label, thinned, titled
from bayeslife.display.plot._fits import Drawable, Fit
from bayeslife.display.plot._pen import Limits, Pen, limited
from bayeslife.display.plot._series import Series, life_quantile
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.cautions import tested_ranges
from bayeslife.lifetimes.links import Link
from bayeslife.lifetimes.structure import Options
from bayeslife.lifetimes.units import matched_stresses
from bayeslife.numerics.ops import quietly
from bayeslife.posterior.intervals import IntervalRule, Kind
from bayeslife.posterior.printing.headlines import groups_asked
from bayeslife.wording import figure

_MOST_COUNTS, _MOST_LINES, _MOST_TICKS = 12, 8, 10
_GRID_POINTS = 25


class _Line(NamedTuple):
    """One group at one level of the other stresses, with the rows that ran there at a constant stress."""

    name: str
    group: str | None
    others: dict[str, float]
    rows: Array


def life_stress(
    posterior: Drawable,
    p: float = 0.1,
    *,
    against: str | None = None,
    cause: object = None,
    group: object = None,
    prob: float = 0.95,
    interval: Kind = "eti",
    xlim: Limits = None,
    label: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """A B-life with its band, and the median life, on axes that make the life-stress relationship straight.

    Other stresses stay at their use levels. Each of their tested levels adds its own median life and data.

    Args:
        posterior: the result of `fit` or of `mle`, for a model with a link.
        p: the fraction failed of the B-life.
        against: the name of the stress; by default the first.
        cause, group: choose one life, as in `Posterior.life_quantile`.
        prob: the probability of the band.
        interval: "eti" for equal tails, or "hpd" for the shortest interval.
        xlim: the lowest and the highest stress to draw. Either may be None.
        label, color: of the curves, to tell several plots on one `ax` apart.
        ax: the axes to draw on; by default a new figure's.

    Examples:
        >>> model = bl.Accelerated(bl.Weibull(), link=bl.Arrhenius(unit="C"), use=40)
        >>> truth = {"shape": 2, "scale": 40000, "slope": 0.7}
        >>> data = bl.simulate(model, bl.TypeI(3000), units={85: 20, 125: 10}, truth=truth, seed=1)
        >>> ax = bl.plot.life_stress(bl.fit(model, data, seed=1), p=0.01)
    """
    fit, rule, p = Fit.of(posterior), IntervalRule(prob, interval), probability("p", p)
    name, link = _stress_and_link(fit, against)
    grid = _grid(fit, name, xlim)
    at_use, tested = _lines(fit, name, group)
    lines = [*at_use, *tested]
    curves = [(line, p) for line in at_use] + [(line, 0.5) for line in (tested if p == 0.5 else lines)]
    every: list[Series] = []
    spreads = []
    for line, fraction in curves:
        options = Options(stress=_stress({name: grid, **line.others}), cause=cause, group=line.group)
        title = "median life" if fraction == 0.5 else f"B{100 * fraction:g} life"
        life, is_main = fit.life(fit.structure.conditions(options)), len(every) < len(at_use)
        every.append(Series(f"{title}, {line.name}" if line.name else title, life, fit.weights, main=is_main))
        spread = every[-1].spread(life_quantile, np.full(len(grid), fraction), rule)
        spreads.append(np.where((spread > 0) & (spread < LARGEST / 10), spread, np.nan))
    if np.isnan([spread[0] for spread in spreads]).all():
        raise BayesLifeError(
            f"The B{100 * p:g} life is infinite, as too few units can fail. Give a smaller p."
        )

    pen = Pen(ax, label, color)
    by_name = {line.name: pen.style(index) for index, line in enumerate(lines)}
    styles = [
        by_name[line.name]._replace(dashes="-" if series.main else "--")
        for (line, _), series in zip(curves, every, strict=True)
    ]
    pen.curves(every, [grid] * len(every), spreads, rule, styles=styles)
    levels = _draw_test(pen, fit, name, lines, fit.structure.conditions(Options(cause=cause)).cause)
    use = fit.covariates.use[name]
    pen.ax.axvline(use, color=GREY, linewidth=0.8, linestyle=":", label=new_label(pen.ax, "use level"))
    pen.ax.set_yscale("log")
    _set_stress_axis(pen, link, grid[[0, -1]], [use, *levels])
    return finish(pen.ax, titled(name or "stress", fit.units.of_stress(name)), titled("life", fit.units.time))


def _grid(fit: Fit, name: str, xlim: Limits) -> Array:
    """Stresses from the use level across the test, evenly spaced on the link's scale."""
    link, use = fit.covariates.links[name], fit.covariates.use[name]
    lowest, highest = tested_ranges(fit.covariates, fit.sample)[name]
    if lowest <= link.lowest:  # a ramp may start from rest
        lowest = highest / 2
    low, high = min(lowest, use), max(highest, use)
    if low == high:  # a test at the use level alone still needs an axis
        margin = min(0.1 * (abs(use) or 1), (use - link.lowest) / 2)
        low, high = use - margin, use + margin
    low, high = link.checked("xlim", limited(xlim, low, high, positive=False))
    inside = link.stress_at(np.linspace(link.transform(low), link.transform(high), _GRID_POINTS)[1:-1])
    return np.asarray(np.r_[low, inside, high])


def _stress_and_link(fit: Fit, against: str | None) -> tuple[str, Link]:
    if not (links := fit.structure.covariates.links):
        raise BayesLifeError(
            "Life against stress needs a link between the two. Fit Accelerated, or StepStress with levels=, "
            "link= and use=."
        )
    name = next(iter(links)) if against is None or stresses.UNNAMED in links else against
    if not isinstance(name, str) or name not in links:
        raise unknown("stress", name, links)
    return name, links[name]


def _stress(by_name: dict[str, Any]) -> Any:
    return by_name.get(stresses.UNNAMED, by_name)


def _lines(fit: Fit, name: str, group: object) -> tuple[list[_Line], list[_Line]]:
    """Those at the other stresses' use levels, and those at their tested levels if they are few."""
    covariates, data = fit.covariates, fit.sample
    groups = groups_asked(covariates, group)
    if len(groups) > _MOST_LINES // 2:
        raise BayesLifeError(f"There are {len(groups)} groups, too many for one plot. Give group=.")
    use = {own: level for own, level in covariates.use.items() if own != name}
    combinations, steady, columns = [use], np.zeros(len(data), bool), {}
    if covariates.needs_stress:
        columns = matched_stresses(covariates.links, data.stress, "the data")
        steady = np.all([_is_constant(own) for own in columns.values()], axis=0)
    if use and steady.any():
        distinct = stresses.distinct({own: columns[own][steady].astype(float) for own in use})[0]
        tested: list[Any] = [dict(own) for own in stresses.entries(distinct) if own != use]  # type: ignore[arg-type]
        combinations += tested if (len(tested) + 1) * len(groups) <= _MOST_LINES else []
    lines = []
    for others in combinations:
        there = np.all([steady, *(columns[own] == level for own, level in others.items())], axis=0)
        for own in groups:
            words = ", ".join(filter(None, [own, fit.units.level(others)]))
            lines.append(_Line(words, own, others, there if own is None else there & (data.group == own)))
    return lines[: len(groups)], [line for line in lines[len(groups) :] if line.rows.any()]


def _draw_test(pen: Pen, fit: Fit, name: str, lines: list[_Line], cause: str | None) -> list[float]:
    """Draws the units that ran at one stress, in the colour of their line. Gives the tested levels."""
    data, covariates = fit.sample, fit.covariates
    if covariates.levels:
        where = pen.ax.get_xaxis_transform()
        label = new_label(pen.ax, "tested levels")
        pen.ax.plot(covariates.levels, [0.02] * covariates.steps, "k^", transform=where, label=label)
        return list(covariates.levels)
    column = matched_stresses(covariates.links, data.stress, "the data")[name]
    for index, line in enumerate(lines):
        if (rows := line.rows & (data.time > 0)).any():
            color = "black" if len(lines) == 1 and not pen.label else pen.style(index).color
            _draw_units(pen.ax, column[rows].astype(float), data[rows], cause, color, len(lines) == 1)
    levels = np.unique(column[_is_constant(column)].astype(float))
    return levels.tolist() if len(levels) <= _MOST_TICKS else []


def _draw_units(
    ax: Axes, stress: Array, data: LifeData, cause: str | None, color: Any, counted: bool
) -> None:
    """Many survivors have one point, so it is large and covers the lines, with their number above it."""
    failed = data.failed if cause is None or data.cause is None else data.failed & (data.cause == cause)
    inspected, working = Lives.of(data).inspected, ~data.failed
    hollow = {"fillstyle": "none", "markersize": 5, "markeredgewidth": 0.8, "zorder": 5}
    filled = {"markeredgecolor": "white", "markersize": 11 if counted else 8, "zorder": 4}
    kinds: list[tuple[str, str, Array, dict[str, Any]]] = [
        ("failed", "x", failed & ~inspected, hollow),
        ("found failed", "v", failed & inspected, hollow),
        ("still working (how many)" if counted else "still working", "^", working, filled),
    ]
    for name, marker, chosen, look in kinds:
        if len(points := np.unique(np.c_[stress, data.time][chosen], axis=0)):
            ax.plot(*points[thinned(len(points))].T, marker, color=color, label=new_label(ax, name), **look)
    levels = np.unique(stress[working])
    for level in levels if counted and len(levels) <= _MOST_COUNTS else ():
        there = working & (stress == level)
        ax.annotate(
            f"{data.count[there].sum():,.0f}",
            (level, data.time[there].max()),
            (0, 8),
            textcoords="offset points",
            ha="center",
            size="small",
            zorder=5,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.6},
        )


def _set_stress_axis(pen: Pen, link: Link, ends: Array, levels: list[float]) -> None:
    """It is linear in the transformed stress. Its ticks are the given levels, and then round ones."""
    ax, (start, end) = pen.ax, link.transform(ends)
    low, high = link.stress_at(np.array([start, end]) + np.array([-0.04, 0.04]) * (end - start))
    low, high = pen.widened(0, low, high if high > low else ends[1])

    @quietly
    def forward(stress: Any) -> Any:
        return link.transform(np.asarray(stress, float))

    ax.set_xscale("function", functions=(forward, quietly(lambda x: link.stress_at(np.asarray(x, float)))))
    even = MaxNLocator(_MOST_TICKS - 3, steps=[1, 2, 5, 10]).tick_values(low, high)
    by_decade = LogLocator(subs=(1, 2, 5)).tick_values(low, high) if 0 < 5 * low < high else []
    ticks: list[float] = []
    room = (forward(high) - forward(low)) / (1.4 * _MOST_TICKS)
    for tick in [*levels, *even, *by_decade]:
        if low <= tick <= high and all(abs(forward(tick) - forward(other)) > room for other in ticks):
            ticks.append(tick)
    ax.set(xticks=sorted(ticks), xlim=(low, high))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda stress, _: figure(stress, 5)))
    ax.xaxis.set_minor_locator(NullLocator())


def _is_constant(column: Array) -> Array:
    """Which rows of a stress column hold a number, and not a profile."""
    if column.dtype != object:
        return np.ones(len(column), bool)
    return np.array([isinstance(cell, float) for cell in column.tolist()])
