"""Units and failures by stress, group and cause, as the printout of life data shows them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data import cells, stresses

HEADER = ("", "units", "failed", "censored")
_MOST_LEVELS = 12  # of one column; the rest are added up, so that the printout fits a screen


def breakdown(table: Mapping[str, Any], stress_units: Mapping[str, str]) -> list[tuple[str, ...]]:
    """A row under `HEADER` for each stress, group and cause in the columns of some life data."""
    count, failed = table["count"], table["failed"]
    rows = []
    if table["stress"] is not None:
        levels, index = stresses.distinct(table["stress"])
        names = [_stress_name(level, stress_units) for level in stresses.entries(levels)]
        rows += _rows(names, "stresses", index, count, failed)
    if table["group"] is not None:
        labels, index = _distinct(table["group"])
        rows += _rows([f"group {label}" for label in labels], "groups", index, count, failed)
    if table["cause"] is not None and failed.any():
        labels, index = _distinct(table["cause"][failed])
        names = [f"cause {label}" if label else "no cause given" for label in labels]
        by_cause = _rows(names, "causes", index, count[failed], failed[failed])
        rows += [(name, "", failures, "") for name, _, failures, _ in by_cause]  # survivors have no cause
    return rows


def _stress_name(stress: Any, units: Mapping[str, str]) -> str:
    return ", ".join(
        f"{name or 'stress'} {stresses.in_words(level)} {units.get(name, '')}".rstrip()
        for name, level in stresses.by_name(stress).items()
    )


def _distinct(column: Array) -> tuple[Sequence[str], Array]:
    """The labels in their usual order, and the index of each row's among them."""
    found, index = np.unique(column, return_inverse=True)
    labels = cells.sorted_labels(found.tolist())
    rank = {label: position for position, label in enumerate(labels)}
    return labels, np.array([rank[label] for label in found.tolist()])[index]


def _rows(names: list[str], plural: str, index: Array, count: Array, failed: Array) -> list[tuple[str, ...]]:
    if len(names) > _MOST_LEVELS:
        last = _MOST_LEVELS - 1
        names, index = [*names[:last], f"{len(names) - last:,} more {plural}"], np.minimum(index, last)
    rows: list[tuple[str, ...]] = []
    for position, name in enumerate(names):
        own = index == position
        units, failures = int(count[own].sum()), int(count[own & failed].sum())
        rows.append((name, f"{units:,}", f"{failures:,}", f"{units - failures:,}"))
    return rows
