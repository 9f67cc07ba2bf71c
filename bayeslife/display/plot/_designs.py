"""A test as it ran."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from bayeslife.arguments import Array, numbers
from bayeslife.data import stresses
from bayeslife.data.cells import distinct_labels
from bayeslife.data.life_data import LifeData
from bayeslife.display.empirical import Lives
from bayeslife.display.plot._canvas import (
    GREY,
    axes,
    check_times,
    expect,
    finish,
    literal,
    mark_changes,
    set_time_axis,
    style,
    titled,
)
from bayeslife.lifetimes.conditions import Covariates
from bayeslife.lifetimes.words import Units

_MOST_LINES, _MOST_COUNTS, _MOST_BLOCKS = 200, 50, 12


def timeline(data: LifeData, *, changes: Sequence[float] = (), ax: Axes | None = None) -> Axes:
    """A line for each row of data, from its entry to its failure or censoring. Equal rows are merged.

    Args:
        data: what to draw, in blocks by stress and group.
        changes: the times at which to mark a change of stress.
        ax: the axes to draw on; by default a new figure's.

    Examples:
        >>> ax = bl.plot.timeline(bl.TypeI(8).observe([1, 3, 6, 7], units=10), changes=[5])
    """
    changes = numbers("changes", changes).ravel().tolist()
    names, block = _blocks(expect(data, LifeData, "one LifeData; for a fit, pass its .data"))
    table = _merged_rows(data, block)
    check_times(data.time.max())
    shown = np.unique(np.linspace(0, len(table) - 1, _MOST_LINES).round().astype(int))
    block, right, censored, left, entry, cause, count = table[shown].T
    lives, ax, rows = (
        Lives(left, right, censored == 0, count, entry, count > 0),
        axes(ax),
        np.arange(1, len(shown) + 1),
    )
    ax.hlines(rows, entry, right, color="#b0b0b0", linewidth=0.8)
    _draw_ends(ax, lives, rows, cause, ("", *data.causes))
    for row in rows[count > 1] if (count > 1).sum() <= _MOST_COUNTS else ():
        where = (right[row - 1], row)
        ax.annotate(
            f"{count[row - 1]:,.0f} units",
            where,
            (6, 0),
            textcoords="offset points",
            va="center",
            size="x-small",
        )
    mark_changes(ax, changes)
    set_time_axis(ax, 0, 1.08 * max(right.max(), *changes, 1e-300))
    longest = max(own.dataLim.y1 for own in ax.get_shared_y_axes().get_siblings(ax))
    ax.set(ylim=(max(len(rows), longest) + 1, 0), yticks=[])
    _name_blocks(ax, block, names)
    kinds = [kind for kind in ("group", "stress") if getattr(data, kind) is not None]
    ylabel = f"units, by {' and '.join(kinds)}" if kinds else "units, in order of time"
    ylabel += f"\n({len(shown)} of {len(table):,} lines)" * (len(shown) < len(table))
    finish(ax, titled("time", Units.of(Covariates(), data).time), ylabel, crowded=True)
    ax.grid(visible=False, axis="y")
    return ax


def _blocks(data: LifeData) -> tuple[list[str], Array]:
    """The name of each pair of a group and a stress, and which of them each row has."""
    groups, group = [""], np.zeros(len(data), int)
    levels, level = [""], group
    if data.group is not None:
        groups = list(distinct_labels(data.group))
        position = {name: index for index, name in enumerate(groups)}
        group = np.array([position[name] for name in data.group.tolist()])
    if data.stress is not None:
        column, level = stresses.distinct(data.stress)
        levels = list(map(Units.of(Covariates(), data).level, stresses.entries(column)))
    pairs, block = np.unique(np.c_[group, level], axis=0, return_inverse=True)
    return [", ".join(filter(None, [groups[i], levels[j]])) for i, j in pairs], block.ravel()


def _merged_rows(data: LifeData, block: Array) -> Array:
    """Sorted rows of block, time, censored, start of interval, entry, number of the cause and count."""
    lives, blank = Lives.of(data), np.zeros(len(data))
    cause = blank + sum(number * (data.cause == name) for number, name in enumerate(data.causes, 1))
    columns = np.c_[block, lives.right, ~lives.failed, lives.left, lives.entry, cause]
    distinct, position = np.unique(columns, axis=0, return_inverse=True)
    return np.column_stack([distinct, np.bincount(position.ravel(), lives.units)])


def _draw_ends(ax: Axes, lives: Lives, rows: Array, cause: Array, names: Sequence[str]) -> None:
    size = float(np.clip(250 / len(rows), 2, 5))
    for index, number in enumerate(np.unique(cause[lives.failed]).astype(int)):
        own, chosen = style(index), lives.failed & (cause == number)
        exact, found = chosen & ~lives.inspected, chosen & lives.inspected
        name = f"failed: {names[number]}" if number else "failed"
        if exact.any():
            ax.plot(
                lives.right[exact],
                rows[exact],
                own.marker,
                color=own.color,
                markersize=size,
                label=literal(name),
            )
        if found.any():
            spans = rows[found], lives.left[found], lives.right[found]
            ax.hlines(*spans, own.color, own.dashes, linewidth=0.7 * size, label=literal(f"{name} (within)"))
    if (working := ~lives.failed).any():
        ax.plot(
            lives.right[working],
            rows[working],
            ">",
            color="black",
            fillstyle="none",
            markersize=size,
            label="censored",
        )


def _name_blocks(ax: Axes, block: Array, names: Sequence[str]) -> None:
    shown, first, rows = np.unique(block.astype(int), return_index=True, return_counts=True)
    if not any(names) or len(shown) > _MOST_BLOCKS:
        return
    ax.set_yticks(first + (rows + 1) / 2, [literal(names[own]) for own in shown])
    for row in first[1:]:
        ax.axhline(row + 0.5, color=GREY, linewidth=0.5)
