"""Cox-Snell residuals against a stress or the groups.

A unit's residual is the hazard that the fit says it gathered while it was watched. If the model holds, those
are unit exponentials under the same censoring. So at each level their sum over the number of failures
estimates 1, however many units are censored.
"""

from __future__ import annotations

import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from bayeslife.arguments import Array, tail_levels
from bayeslife.data import stresses
from bayeslife.data.cells import distinct_labels
from bayeslife.data.life_data import LifeData, column_or_blank
from bayeslife.display.empirical import Lives
from bayeslife.display.plot._canvas import GREY, finish, literal, new_label, thinned, titled
from bayeslife.display.plot._fits import Drawable, Fit
from bayeslife.display.plot._pen import Pen
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.structure import Options
from bayeslife.numerics.ops import TINY, quietly
from bayeslife.wording import percent

_MOST_LEVELS = 24  # that each get a mean; more stresses are pooled into bins, and more groups are unnamed
_BINS = 6
_ROOM = 60  # letters along the axis
_GROUP = "group"


class _Levels(NamedTuple):
    """Where each row stands on the axis, and which mean it belongs to."""

    title: str
    x: Array
    level: Array
    names: list[str]  # of the places 0, 1, ..., if the axis is not numerical


def residuals(
    posterior: Drawable,
    *,
    against: str | None = None,
    dist: Any = None,
    prob: float = 0.95,
    label: str | None = None,
    color: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Each unit's Cox-Snell residual against a stress, with their mean at each level, which should be near 1.

    A mean above 1 says that the units at that level live longer than the model has them. The stress need not
    be in the model. Profiles stand side by side.

    Args:
        posterior: the result of `fit` or of `mle`. The residuals are those at the parameters' medians.
        against: the name of a stress, or "group"; by default the first stress, or else the groups.
        dist: for a PyMC model of your own, the units' distribution.
        prob: the confidence of the interval around each mean.
        label, color: of the points, to tell several plots on one `ax` apart.
        ax: the axes to draw on; by default a new figure's.

    Examples:
        >>> model = bl.Accelerated(bl.Weibull(), link=bl.InversePower(), use=1)
        >>> truth = {"shape": 2, "scale": 100, "slope": 2}
        >>> data = bl.simulate(model, bl.TypeI(30), units={2: 20, 3: 20, 4: 20}, truth=truth, seed=1)
        >>> ax = bl.plot.residuals(bl.fit(model, data, seed=1))
    """
    fit, tails = Fit.of(posterior), tail_levels(prob, "both")
    data, dist = fit.sample, fit.structure.conditions(Options(dist=dist)).dist
    levels, residual = _levels(fit, against), cox_snell(fit, dist)
    pen = Pen(ax, label, color)
    ax, color, inspected = pen.ax, pen.style(0).color, Lives.of(data).inspected
    kinds: list[tuple[str, str, Array, dict[str, Any]]] = [
        ("failed", "o", data.failed & ~inspected, {}),
        ("found failed", "v", inspected, {}),
        ("still working, so larger", "^", ~data.failed, {"fillstyle": "none"}),
    ]
    for name, marker, chosen, look in kinds:
        if len(points := np.unique(np.c_[levels.x, residual][chosen & (residual > TINY**0.5)], axis=0)):
            shown = points[thinned(len(points))].T
            ax.plot(*shown, marker, color=color, markersize=4, alpha=0.7, label=pen.name(name), **look)
    _draw_means(
        ax,
        levels,
        data,
        residual,
        tails,
        color if pen.label else "black",
        f"mean, with {percent(prob)} confidence",
    )
    ax.axhline(1, color=GREY, linewidth=0.8, linestyle="--")
    ax.set_yscale("log")
    ax.margins(x=0.08)
    is_long = sum(map(len, levels.names)) > _ROOM
    if 0 < len(levels.names) <= _MOST_LEVELS:
        width = max(_ROOM // len(levels.names), 4) if is_long else _ROOM
        names = [textwrap.fill(literal(name), width) for name in levels.names]
        ax.set_xticks(range(len(names)), names, size="small" if is_long else None)
        ax.set_xlim(-0.5, len(names) - 0.5)
    return finish(ax, levels.title, "Cox-Snell residual", crowded=not is_long)


@quietly
def cox_snell(fit: Fit, dist: Any = None) -> Array:
    """Each row's residual. For a failure within an interval it is the expected one."""
    data, lives, life = fit.sample, Lives.of(fit.sample), fit.central_life_by_row(dist=dist)

    def gathered(times: Array) -> Array:
        at_entry = np.where(lives.entry[:, None] > 0, life.cumulative_hazard(lives.entry[:, None]), 0.0)
        return np.asarray(np.maximum(life.cumulative_hazard(times[:, None]) - at_entry, 0).ravel())

    low, high = gathered(np.maximum(lives.left, 0)), gathered(lives.right)
    if data.truncated_at is not None:  # the unit is known to fail by then, so its whole life lies before
        truncated = np.isfinite(data.truncated_at)
        seen = np.where(
            truncated, -np.expm1(-gathered(np.where(truncated, data.truncated_at, data.time))), 1.0
        )
        low, high = (np.where(truncated, -np.log1p(np.expm1(-own) / seen), own) for own in (low, high))
    width = np.minimum(high - low, 700)
    return np.asarray(np.where(lives.inspected & (width > 0), low + 1 - width / np.expm1(width), high))


def _levels(fit: Fit, against: str | None) -> _Levels:
    data = fit.sample
    columns = {} if fit.covariates.steps > 1 else stresses.by_name(data.stress)
    choices = [*columns, *([_GROUP] if data.group is not None else [])]
    if not choices:
        raise BayesLifeError(
            "Residuals are drawn against the units' stresses or groups, and these all ran alike. Check the "
            "fit with bl.plot.probability."
        )
    name = choices[0] if against is None else against
    if name != _GROUP and list(columns) == [stresses.UNNAMED]:
        name = stresses.UNNAMED if name in ("", "stress", *fit.covariates.links) else name
    if name not in choices:
        raise unknown("stress or group", against, [own or "stress" for own in choices])
    if name not in columns:
        names = list(distinct_labels(data.group))
        place = {group: index for index, group in enumerate(names)}
        index = np.array([place[group] for group in column_or_blank(data, "group").tolist()])
        return _Levels(_GROUP, index, index, names)
    distinct, index = stresses.distinct(column := columns[name])
    title = titled(name or "stress", fit.units.of_stress(name))
    if column.dtype == object:
        return _Levels(title, index, index, [stresses.in_words(own) for own in distinct.tolist()])
    return _Levels(
        title, column, index if len(distinct) <= _MOST_LEVELS else index * _BINS // len(distinct), []
    )


def _draw_means(
    ax: Axes,
    levels: _Levels,
    data: LifeData,
    residual: Array,
    tails: tuple[float, float],
    color: Any,
    name: str,
) -> None:
    """The interval is that of an exponential mean from so many failures."""
    units = np.bincount(levels.level, data.count)
    failures, total = (np.bincount(levels.level, data.count * own) for own in (data.failed, residual))
    seen = (failures > 0) & np.isfinite(total)
    x = (np.bincount(levels.level, data.count * levels.x) / units)[seen]
    mean = total[seen] / failures[seen]
    high, low = (total[seen] / special.gammaincinv(failures[seen], tail) for tail in tails)
    errors = np.maximum([mean - low, high - mean], 0)
    ax.errorbar(
        x, mean, errors, fmt="D", color=color, markersize=5, capsize=5, zorder=4, label=new_label(ax, name)
    )
