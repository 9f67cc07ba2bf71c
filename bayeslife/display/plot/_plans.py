"""A test as it is planned."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from bayeslife.display.plot._canvas import GREY, axes, expect, finish, literal, style
from bayeslife.planning.demonstration import Demonstration
from bayeslife.planning.optimal_changes import ChangePlan
from bayeslife.planning.optimal_levels import LevelPlan
from bayeslife.planning.optimal_removals import RemovalPlan
from bayeslife.planning.optimal_step import StepPlan
from bayeslife.planning.plan import Plan
from bayeslife.planning.units_needed import SampleSize
from bayeslife.wording import figure

_SURE_PASS = 0.99  # the operating characteristic is drawn until the probability of passing is this high


def criterion(plan: Plan | StepPlan, *, ax: Axes | None = None) -> Axes:
    """A design criterion against the choice that it judges, with the chosen plan marked.

    For a demonstration test it is the probability of passing against the true scale. With a prior it is the
    confidence and the assurance against the number of units.

    Args:
        plan: the result of `optimal_levels`, `optimal_removals`, `optimal_step`, `optimal_changes`,
            `units_needed` or `demonstration`.
        ax: the axes to draw on; by default a new figure's.

    Examples:
        >>> ax = bl.plot.criterion(bl.demonstration(reliability=0.9, time=500, shape=2, units=10))
    """
    if isinstance(plan, ChangePlan):
        return _against_change(plan, axes(ax))
    if isinstance(plan, SampleSize):
        return _against_units(plan, axes(ax))
    if isinstance(plan, LevelPlan):
        return _against_level(plan, axes(ax))
    if isinstance(plan, RemovalPlan):
        return _against_duration(plan, axes(ax))
    if isinstance(plan, Demonstration):
        return (_against_scale if plan.assurance is None else _assurance)(plan, axes(ax))
    wanted = "a plan, such as the result of bl.optimal_step, bl.optimal_levels or bl.demonstration"
    return _against_length(expect(plan, StepPlan, wanted), axes(ax))


def _against_level(plan: LevelPlan, ax: Axes) -> Axes:
    label = "with the best allocation for each"
    ax.plot(plan.curve_levels, plan.curve_se, color=style(0).color, linewidth=1.8, label=label)
    ax.plot(plan.levels[0], plan.se, "o", color=style(1).color, zorder=3, label=str(plan))
    top = 3 * plan.se
    if plan.simulated and np.isfinite(sd := plan.simulated.median_sd.value):
        ax.plot(
            plan.levels[0], sd, style(2).marker, color=style(2).color, label="median posterior sd, simulated"
        )
        top = max(top, 1.2 * sd)
    ax.set_ylim(0, top)
    return finish(ax, "lowest stress", f"standard error of log {literal(plan.quantity)}", loc="lower left")


def _against_duration(plan: RemovalPlan, ax: Axes) -> Axes:
    shown = np.isfinite(plan.curve_durations)
    durations, errors = plan.curve_durations[shown], plan.curve_se[shown]
    label = "best scheme tried within that duration"
    ax.plot(durations, errors, drawstyle="steps-post", color=style(0).color, linewidth=1.8, label=label)
    ax.plot(
        plan.type_ii_duration, plan.type_ii_se, "s", color=style(2).color, markersize=9, label="plain Type-II"
    )
    ax.plot(plan.duration, plan.se, "o", color=style(1).color, label=literal(str(plan)))
    ax.set_ylim(0, 1.15 * min(plan.type_ii_se, 4 * plan.se))
    return finish(
        ax, "expected duration", f"standard error of log {literal(plan.quantity)}", loc="lower left"
    )


def _against_scale(plan: Demonstration, ax: Axes) -> Axes:
    assert plan.shape is not None
    required = plan.time / (-np.log(plan.reliability)) ** (1 / plan.shape)
    scales = required * np.geomspace(0.5, 1e5, 400) ** min(1 / plan.shape, 10)
    passing = plan.prob_pass(scales)
    shown = slice(np.searchsorted(passing, _SURE_PASS) + 2)
    ax.plot(scales[shown], passing[shown], color=style(0).color, linewidth=1.8, label=literal(str(plan)))
    label = f"just meets the requirement: {figure(required)}"
    ax.plot(required, 1 - plan.confidence, "o", color=style(1).color, label=label)
    ax.set(xscale="log", ylim=(0, 1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return finish(
        ax, f"true scale, with a shape of {plan.shape:g}", "probability of passing", loc="lower right"
    )


def _assurance(plan: Demonstration, ax: Axes) -> Axes:
    curves = {
        "probability of the requirement, after passing": (plan.curve_confidence, plan.confidence),
        "probability of passing (assurance)": (plan.curve_assurance, plan.assurance),
    }
    for index, (label, (curve, chosen)) in enumerate(curves.items()):
        own = style(index)
        ax.plot(
            np.asarray(plan.curve_units),
            np.asarray(curve),
            color=own.color,
            linestyle=own.dashes,
            label=label,
        )
        ax.plot(plan.units, np.asarray(chosen), "o", color=own.color)
    ax.axvline(plan.units, color=GREY, linewidth=0.8, linestyle=":", label=literal(str(plan)))
    ax.set_ylim(0, 1.02)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return finish(ax, "units on test", "probability")


def _against_change(plan: ChangePlan, ax: Axes) -> Axes:
    errors, name = 2 * plan.curve_errors, "with 2 standard errors of its excess over the best"
    ax.errorbar(plan.curve_lengths, plan.curve_values, errors, marker=".", color=style(0).color, label=name)
    ax.plot(
        plan.length, plan.value, "o", color=style(1).color, zorder=3, label=f"best at {figure(plan.length)}"
    )
    ax.axvspan(*plan.as_good[0], color=GREY, alpha=0.15, linewidth=0, label="as good, as far as can be told")
    highest = np.max(plan.curve_values, initial=plan.value, where=np.isfinite(plan.curve_values))
    ax.set_ylim(0, min(4 * plan.value, 1.15 * highest))
    return finish(
        ax,
        f"{'failure' if plan.at_failures else 'time'} of the first change",
        f"expected variance of log {literal(plan.quantity)}",
    )


def _against_units(plan: SampleSize, ax: Axes) -> Axes:
    order = plan.curve_units.argsort()
    ax.plot(plan.curve_units[order], plan.curve_values[order], marker=".", color=style(0).color)
    label = f"{plan.units:,} units: within a factor of {figure(plan.within, 3)}"
    ax.plot(plan.units, plan.value, "o", color=style(1).color, label=label)
    ax.set(xscale="log", yscale="log")
    return finish(ax, "units on test", f"expected variance of log {literal(plan.quantity)}")


def _against_length(plan: StepPlan, ax: Axes) -> Axes:
    lower_is_better = plan.criterion == "C"
    ax.plot(plan.curve_lengths, plan.curve_values, color=style(0).color, linewidth=1.8)
    label = f"{'local optimum' if plan.local else 'optimum'} at {figure(plan.length)}"
    ax.plot(plan.length, plan.value, "o", color=style(1).color, label=label)
    ax.set_xlim(left=0)
    ax.set_ylim(0, 3 * plan.value if lower_is_better else 1.1 * np.nanmax(plan.curve_values))
    better = "lower" if lower_is_better else "higher"
    return finish(ax, "length of each step", f"{plan.criterion} criterion ({better} is better)")
