"""The posterior of one or two numbers, and how the samplers fared."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import PercentFormatter
from scipy.ndimage import gaussian_filter1d

from bayeslife.arguments import Array, Side
from bayeslife.display.plot._canvas import (
    BAND,
    GREY,
    LARGEST,
    axes,
    expect,
    finish,
    literal,
    resampled,
    style,
)
from bayeslife.display.wording import figure, figures, interval_in_words, percent
from bayeslife.errors import BayesLifeError
from bayeslife.numerics.ops import quietly
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.quantity import Quantity

if TYPE_CHECKING:
    from bayeslife.samplers.comparison import SamplerComparison

_BINS = 800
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
        if not high - low < LARGEST or high - low <= 1e-12 * abs(high):
            why = f"is known to be {figure(median)}" if high - low < LARGEST else f"reaches {figure(high)}"
            raise BayesLifeError(f"{quantity.name} {why}, so no density can be drawn. Plot something else.")
        lower, upper = map(float, quantity._support)
        if low > 1 / LARGEST and high > _SKEWED * median:
            margin = (high / low) ** 0.25
            return cls(max(low / margin, lower), min(high * margin, upper), True)
        return cls(max(low - 0.3 * (high - low), lower), min(high + 0.3 * (high - low), upper), False)

    def place(self, x: Array) -> Array:
        return np.log(x) if self.logarithmic else x


def density(
    posterior: Posterior, quantity: str | Quantity, *, prob: float = 0.95, ax: Axes | None = None
) -> Axes:
    """The posterior density of a label or a `Quantity`, with its HPD interval, and its prior if it has one.

    A very skewed quantity gets a logarithmic axis, on which the density is that of its logarithm.
    """
    quantity = _one_number(posterior, quantity)
    ends = quantity.hpd(prob)
    return _shaded(quantity, prob, ends, "{} HPD: {} to {}".format(percent(prob), *figures(ends)), ax)


def density_of_answer(quantity: Quantity, prob: float, side: Side, ax: Axes) -> Axes:
    """`density` with the equal-tailed interval or the bound, in the words of a report's answer."""
    ends = quantity.eti(prob, side)
    label = f"{percent(prob)} probability: {interval_in_words(quantity.median(), ends, side)}"
    return _shaded(quantity, prob, ends, label, ax)


def _shaded(quantity: Quantity, prob: float, ends: tuple[float, float], label: str, ax: Axes | None) -> Axes:
    (low, high), view = ends, _View.of(quantity, prob)
    x, heights = smoothed(quantity, view)
    ax, color = axes(ax), style(0).color
    ax.plot(x, heights, color=color, linewidth=1.8, label="posterior")
    inside = np.r_[max(low, x[0]), x[(low < x) & (x < high)], min(high, x[-1])]
    ax.fill_between(inside, np.interp(inside, x, heights), color=color, label=label, **BAND)  # type: ignore[arg-type]
    _draw_prior(ax, quantity._posterior, quantity.name, x, view)
    return _finish_density(ax, quantity.name, view, heights.max())


def credible_set(
    posterior: Posterior, x: str | Quantity, y: str | Quantity, *, prob: float = 0.95, ax: Axes | None = None
) -> Axes:
    """The smallest region that holds two numbers together, over some posterior draws."""
    pair = _one_number(posterior, x), _one_number(posterior, y)
    curves = posterior.credible_set(x, y, prob).outline()
    views, few = [_View.of(own, prob) for own in pair], resampled(posterior.weights, 600)
    ax, color = axes(ax), style(0).color
    ax.plot(*(own.draws[few] for own in pair), ".", color=GREY, markersize=2, alpha=0.5, label="draws")
    region = Path.make_compound_path(*(Path(curve, closed=True) for curve in curves))
    ax.add_patch(PathPatch(region, fc=(color, 0.18), ec=color, lw=1.8, label=f"{percent(prob)} credible set"))
    ax.plot(*(own.median() for own in pair), "P", color=style(1).color, markersize=8, label="medians")
    for name, view, edge in zip("xy", views, np.concatenate(curves).T, strict=True):
        ax.set(**{f"{name}scale": "log" if view.logarithmic else "linear", f"{name}lim": _around(edge, view)})
    return finish(ax, literal(pair[0].name), literal(pair[1].name))


def samplers(comparison: SamplerComparison, label: str | None = None, *, ax: Axes | None = None) -> Axes:
    """One variable's density by each sampler: by default, the variable on which they differ most."""
    from bayeslife.samplers.comparison import SamplerComparison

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
    return _finish_density(ax, label, view, top)


def weights(posterior: Posterior, *, ax: Axes | None = None) -> Axes:
    """The importance weights in order of size. A few that tower over the rest mean a poor sample."""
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
    if quantity._posterior is not posterior:
        raise BayesLifeError(f"{quantity.name} comes from another posterior. Pass that one with it.")
    if quantity.coords:
        raise BayesLifeError(f"{quantity.name} is several numbers. Choose one, by its label or with .sel.")
    return quantity


@quietly
def smoothed(quantity: Quantity, view: _View) -> tuple[Array, Array]:
    """A kernel estimate of the density along the view. It is mirrored at a bound, not made to vanish."""
    start, end, first, third = view.place(np.r_[view.low, view.high, quantity.quantile([0.25, 0.75])])
    lower, upper = view.place(np.array(quantity._support, float))
    width = min(0.7 * (third - first), (end - start) / 6) * quantity._posterior.diagnostics.ess**-0.2
    reach = np.fmax(start - 4 * width, lower), np.fmin(end + 4 * width, upper)
    mass, edges = np.histogram(view.place(quantity.draws), _BINS, reach, weights=quantity.weights)
    step = edges[1] - edges[0]
    heights = gaussian_filter1d(mass / step, max(width / step, 0.5), mode="reflect")
    along = np.linspace(start, end, _BINS // 2)
    return np.exp(along) if view.logarithmic else along, np.interp(along, edges[:-1] + step / 2, heights)


@quietly
def _draw_prior(ax: Axes, posterior: Posterior, label: str, x: Array, view: _View) -> None:
    slots = (slot for component in posterior._structure.components for slot in component.slots)
    if (slot := next((slot for slot in slots if slot.label == label), None)) is None:
        return
    if not slot.proper:
        ax.plot([], [], " ", label="prior: improper, not drawn")
        return
    x = x[(slot.support[0] < x) & (x < slot.support[1])]
    heights = (
        np.exp(slot.log_prior(slot.working(x))) / (x if slot.positive else 1) * (x if view.logarithmic else 1)
    )
    ax.plot(x, heights + 0 * x, color=style(1).color, linestyle="--", label="prior")


def _finish_density(ax: Axes, name: str, view: _View, top: float) -> Axes:
    """The legend gets a strip of its own above the curve, since a wide density leaves no corner free."""
    ax.set(xscale="log" if view.logarithmic else "linear", xlim=(view.low, view.high))
    finish(ax, literal(name), "density of the logarithm" if view.logarithmic else "density", loc="upper left")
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
