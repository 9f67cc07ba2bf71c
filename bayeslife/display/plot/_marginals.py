"""The posterior of one or two numbers, and how the samplers fared."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import PercentFormatter
from scipy.ndimage import gaussian_filter1d

from bayeslife.arguments import Array
from bayeslife.display.plot._canvas import (
    BAND,
    GREY,
    LARGEST,
    axes,
    expect,
    finish,
    literal,
    new_label,
    resampled,
    style,
    titled,
)
from bayeslife.display.plot._pen import Limits, Pen, limited
from bayeslife.errors import BayesLifeError
from bayeslife.fitting.comparison import SamplerComparison
from bayeslife.lifetimes.words import Units
from bayeslife.numerics.ops import quietly
from bayeslife.posterior.intervals import IntervalRule, Kind
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.quantity import Quantity
from bayeslife.wording import figure, figures, percent

_BINS = 800
_TIMES = ("scale", "mean_life", "location")
_POSTERIOR_WIDTH = 1.8  # of its line, which tells it from a prior's
_SKEWED = 10  # an upper end so many times the median needs a logarithmic axis


class _View(NamedTuple):
    """The part of an axis that shows a quantity."""

    low: float
    high: float
    logarithmic: bool

    @classmethod
    def of(cls, quantity: Quantity, prob: float = 0.95) -> _View:
        tail = min(0.025, (1 - prob) / 2)
        low, median, high = quantity.quantile([tail, 0.5, 1 - tail])
        if not max(-low, high) < LARGEST:
            raise BayesLifeError(
                f"{quantity.name} may be infinite or nearly so, and no density can be drawn. Plot another."
            )
        if high - low <= 1e-12 * abs(high):
            raise BayesLifeError(
                f"{quantity.name} is known to be {figure(median)}, so no density can be drawn. Plot another."
            )
        lower, upper = map(float, quantity.origin.support)
        if low > 1 / LARGEST and high > _SKEWED * median:
            margin = (high / low) ** 0.25
            return cls(max(low / margin, lower), min(high * margin, upper), True)
        return cls(max(low - 0.3 * (high - low), lower), min(high + 0.3 * (high - low), upper), False)

    def place(self, x: Array) -> Array:
        return np.log(x) if self.logarithmic else x


def density(
    posterior: Posterior,
    quantity: str | Quantity,
    *,
    prob: float = 0.95,
    interval: Kind = "eti",
    xlim: Limits = None,
    label: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The posterior density of one number, with its interval, and its prior if it has one.

    A very skewed quantity gets a logarithmic axis, on which the density is that of its logarithm.

    Args:
        posterior: the result of `fit`.
        quantity: a label, or a `Quantity` that comes at least in part from that fit.
        prob: the probability of the interval.
        interval: "eti" for equal tails, or "hpd" for the shortest interval.
        xlim: the lowest and the highest value to draw. Either may be None.
        label, color: of the curve, to tell several plots on one `ax` apart.
        ax: the axes to draw on; by default a new figure's.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590, 745], units=20), seed=1)
        >>> ax = bl.plot.density(post, post.life_quantile(0.1), interval="hpd")
    """
    quantity, rule = _one_number(posterior, quantity), IntervalRule(prob, interval)
    _, low, high = figures([quantity.median(), *rule.of(quantity)])
    title = _title(posterior, quantity)
    return shaded_density(quantity, rule, f"{rule.name}: {low} to {high}", title, xlim, label, color, ax)


def shaded_density(
    quantity: Quantity,
    rule: IntervalRule,
    interval_name: str,
    title: str,
    xlim: Limits = None,
    label: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """`density`, with given words for the interval and the axis."""
    (low, high), view = rule.of(quantity), _View.of(quantity, rule.prob)
    if ax is not None and axes(ax).lines:  # an earlier density keeps its scale
        view = view._replace(logarithmic=ax.get_xscale() == "log")
        if view.logarithmic and view.low <= 0:
            view = view._replace(low=_least_positive(quantity))
    view = _View(*limited(xlim, view.low, view.high, view.logarithmic, ax), view.logarithmic)
    x, heights = smoothed(quantity, view)
    pen = Pen(ax, label, color)
    own, start, end = pen.style(0), *np.clip([low, high], x[0], x[-1])
    pen.ax.plot(
        x,
        heights,
        color=own.color,
        linestyle=own.dashes,
        linewidth=_POSTERIOR_WIDTH,
        label=pen.name("", "posterior"),
    )
    inside = np.r_[start, x[(start < x) & (x < end)], end]
    pen.ax.fill_between(inside, np.interp(inside, x, heights), color=own.color, label=interval_name, **BAND)
    _draw_prior(pen.ax, quantity, x, view)
    if pen.is_overlay and pen.ax.get_xlabel() != title:
        title = "value"
    top = max(
        np.asarray(line.get_ydata()).max()
        for line in pen.ax.lines
        if line.get_linewidth() == _POSTERIOR_WIDTH
    )
    return _finish_density(pen.ax, title, view, top)


def credible_set(
    posterior: Posterior,
    x: str | Quantity,
    y: str | Quantity,
    *,
    prob: float = 0.95,
    label: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The smallest region that holds two numbers together, over some posterior draws.

    Args:
        posterior: the result of `fit`.
        x, y: each a label or a `Quantity`.
        prob: the probability of the region.
        label, color: of the region, to tell several plots on one `ax` apart.
        ax: the axes to draw on; by default a new figure's.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590, 745], units=20), seed=1)
        >>> ax = bl.plot.credible_set(post, "shape", "scale", prob=0.9)
    """
    pair = _one_number(posterior, x), _one_number(posterior, y)
    curves = posterior.credible_set(x, y, prob).outline()
    views, few = [_View.of(own, prob) for own in pair], resampled(posterior.weights, 600)
    pen = Pen(ax, label, color)
    ax, color = pen.ax, pen.style(0).color
    ax.plot(
        *(own.draws[few] for own in pair),
        ".",
        color=color,
        markersize=2,
        alpha=0.4,
        label=new_label(ax, "draws"),
    )
    region = Path.make_compound_path(*(Path(curve, closed=True) for curve in curves))
    name = pen.name(f"{percent(prob)} HPD credible set")
    ax.add_patch(PathPatch(region, fc=to_rgba(color, BAND["alpha"]), ec=color, lw=1.8, label=name))
    ax.plot(*(own.median() for own in pair), "P", color="black", markersize=8, label=new_label(ax, "medians"))
    for axis, (view, edge) in enumerate(zip(views, np.concatenate(curves).T, strict=True)):
        if not pen.is_overlay:
            ax.set(**{f"{'xy'[axis]}scale": "log" if view.logarithmic else "linear"})
        ax.set(**{f"{'xy'[axis]}lim": pen.widened(axis, *_around(edge, view))})
    return finish(ax, _title(posterior, pair[0]), _title(posterior, pair[1]))


def samplers(comparison: SamplerComparison, label: str | None = None, *, ax: Axes | None = None) -> Axes:
    """One variable's density by each sampler.

    Args:
        comparison: the result of `compare_samplers`.
        label: the variable; by default that on which the samplers differ most.
        ax: the axes to draw on; by default a new figure's.

    Examples:
        >>> comparison = bl.compare_samplers(bl.Weibull(), bl.datasets.load("bain").data, seed=1)
        >>> ax = bl.plot.samplers(comparison, "shape")
    """
    table = expect(comparison, SamplerComparison, "the result of bl.compare_samplers").table
    label = str(table[["z_median", "z_low", "z_high"]].abs().max(axis=1).idxmax()) if label is None else label
    fits = {"importance sampling": comparison.importance, "NUTS": comparison.nuts}
    quantities = {name: _one_number(posterior, label) for name, posterior in fits.items()}
    view, ax, top = _View.of(quantities["importance sampling"]), axes(ax), 0.0
    for index, (name, quantity) in enumerate(quantities.items()):
        x, heights = smoothed(quantity, view)
        ax.plot(
            x, heights, color=style(index).color, linestyle=style(index).dashes, linewidth=1.8, label=name
        )
        top = max(top, heights.max())
    ax.set_title(f"The samplers {'agree' if comparison.agree else 'do not agree'}", fontsize="medium")
    return _finish_density(ax, literal(label), view, top)


def weights(posterior: Posterior, *, ax: Axes | None = None) -> Axes:
    """The importance weights in order of size. A few that tower over the rest mean a poor sample.

    Args:
        posterior: the result of `fit` by importance sampling.
        ax: the axes to draw on; by default a new figure's.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590, 745], units=20), seed=1)
        >>> ax = bl.plot.weights(post)
    """
    found = expect(posterior, Posterior, "the result of bl.fit").diagnostics
    if found.method != "importance":
        raise BayesLifeError('The draws of NUTS all weigh the same. Plot a fit by method="importance".')
    relative = np.sort(posterior.weights) * len(posterior.weights)
    ax = axes(ax)
    ax.plot(np.linspace(0, 1, len(relative)), relative, color=style(0).color, linewidth=1.8, label="weights")
    ax.plot(1, relative[-1], "o", color=style(0).color, label=f"largest: {figure(relative[-1], 3)}")
    ax.axhline(1, color=GREY, linewidth=0.8, linestyle="--", label="all equal")
    ax.set_ylim(0, max(1.5, 1.08 * relative[-1]))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    title = f"{found.ess:,.0f} effective draws of {found.draws:,}; Pareto k {found.pareto_k:.2f}"
    ax.set_title(title, fontsize="medium")
    return finish(ax, "draws, from lightest to heaviest", "weight over the mean weight")


def _one_number(posterior: Posterior, given: str | Quantity) -> Quantity:
    expect(posterior, Posterior, "the result of bl.fit")
    quantity = given if isinstance(given, Quantity) else posterior[given]
    if posterior.source.token not in [source.token for source in quantity.origin.sources]:
        raise BayesLifeError(f"{quantity.name} comes from another posterior. Pass that one with it.")
    if quantity.coords:
        raise BayesLifeError(f"{quantity.name} is several numbers. Choose one, by its label or with .sel.")
    return quantity


def _title(posterior: Posterior, quantity: Quantity) -> str:
    """A life gets the unit of time, and a slope what it is."""
    structure = posterior.source.problem.structure
    variable = None if quantity.origin.clipped else structure.variables.get(quantity.name)  # type: ignore[call-overload]
    if variable and variable.label.name == "slope":
        return titled(quantity.name, variable.meaning)
    is_life = (
        variable.label.name in _TIMES
        if variable
        else re.match(r"B\S+ life", quantity.name) and not quantity.origin.clipped
    )
    return titled(quantity.name, Units.of(structure.covariates, posterior.data).time if is_life else None)


def _least_positive(quantity: Quantity) -> float:
    if (least := quantity.quantile(0.002)) <= 0:
        raise BayesLifeError(f"{quantity.name} can be 0 or less, so it cannot go on this logarithmic axis.")
    return float(least)


@quietly
def smoothed(quantity: Quantity, view: _View) -> tuple[Array, Array]:
    """A kernel estimate of the density along the view. It is mirrored at a bound, not made to vanish."""
    start, end, first, third = view.place(np.r_[view.low, view.high, quantity.quantile([0.25, 0.75])])
    lower, upper = view.place(np.array(quantity.origin.support, float))
    width = min(0.7 * (third - first), (end - start) / 6) * quantity.origin.ess**-0.2
    reach = np.fmax(start - 4 * width, lower), np.fmin(end + 4 * width, upper)
    mass, edges = np.histogram(view.place(quantity.draws), _BINS, reach, weights=quantity.weights)
    step = edges[1] - edges[0]
    heights = gaussian_filter1d(mass / step, max(width / step, 0.5), mode="reflect")
    along = np.linspace(start, end, _BINS // 2)
    is_possible = ~((along < lower) | (along > upper))
    return np.exp(along) if view.logarithmic else along, np.where(
        is_possible, np.interp(along, edges[:-1] + step / 2, heights), 0.0
    )


@quietly
def _draw_prior(ax: Axes, quantity: Quantity, x: Array, view: _View) -> None:
    """A prior that is stated relative to other parameters has no density of its own to draw."""
    parameters = quantity.origin.sources[0].problem.structure.parameters
    parameter = None if quantity.origin.clipped else parameters.get(quantity.name)  # type: ignore[call-overload]
    if parameter is None or parameter.prior is None or parameter.relative_to:
        return
    if not parameter.proper:
        ax.plot([], [], " ", label=new_label(ax, "prior: improper, not drawn"))
        return
    x = x[(parameter.support[0] < x) & (x < parameter.support[1])]
    heights = np.exp(parameter.log_density(parameter.value_of(x))) + 0 * x
    heights = heights / x if parameter.positive else heights
    heights = heights * x if view.logarithmic else heights
    ax.plot(x, heights, color=GREY, linewidth=1.2, linestyle="--", label=new_label(ax, "prior"))


def _finish_density(ax: Axes, name: str, view: _View, top: float) -> Axes:
    """The legend gets a strip of its own above the curve, since a wide density leaves no corner free."""
    ax.set(xscale="log" if view.logarithmic else "linear", xlim=(view.low, view.high))
    finish(ax, name, "density of the logarithm" if view.logarithmic else "density", loc="upper left")
    legend = ax.get_legend()
    strip = legend.get_window_extent().height / ax.bbox.height if legend else 0.0
    ax.set_ylim(0, top / max(0.94 - 1.15 * strip, 0.4))
    return ax


def _around(edge: Array, view: _View) -> tuple[float, float]:
    """Limits that show the whole of a set's edge."""
    low, high = min(edge.min(), view.low), max(edge.max(), view.high)
    if view.logarithmic:
        return max(low, view.low / 100) / 1.2, high * 1.2
    return low - 0.03 * (high - low), high + 0.03 * (high - low)
