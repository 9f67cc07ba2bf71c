"""Turning what a user passes into the checked columns of a `LifeData`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data import stresses
from bayeslife.data.cells import RowError, flags, floats, labels
from bayeslife.errors import BayesLifeError

MAX_ROWS = 20_000_000
MAX_COUNT = 10**11  # keeps the sum over MAX_ROWS rows inside an int64
_TEXT = ("cause", "group")

# What an optional column holds for rows that have no such value.
BLANKS = {
    "cause": "",
    "stress": np.nan,
    "last_seen": np.nan,
    "entry": 0.0,
    "group": "",
    "truncated_at": np.inf,
}
NAMES = ("time", "failed", "count", *BLANKS)


def validate(given: Mapping[str, Any]) -> dict[str, Any]:
    """All columns as fresh arrays of one length. An optional one that says nothing is None."""
    arrays = {
        name: flags(values) if name == "failed" else labels(values) if name in _TEXT else floats(name, values)
        for name, values in given.items()
        if name != "stress" and (values is not None or name not in BLANKS)
    }
    stress = None if given.get("stress") is None else stresses.stress_column(given["stress"])
    levels = {f"stress {name}".strip(): own for name, own in stresses.by_name(stress).items()}
    broadcast = _broadcast(arrays | levels)
    table: dict[str, Any] = {name: broadcast.get(name) for name in NAMES}
    table["stress"] = stresses.each(lambda own: np.broadcast_to(own, len(table["time"])), stress)
    check_times(table["time"], table["failed"])
    table["count"] = _checked_counts(table["count"], arrays["count"])
    if table["last_seen"] is not None:
        table["last_seen"] = _checked_last_seen(table["last_seen"], table["time"], table["failed"])
    if table["entry"] is not None:
        table["entry"] = _checked_entry(table)
    if table["truncated_at"] is not None:
        table["truncated_at"] = _checked_truncation(table)
    if table["cause"] is not None:
        table["cause"] = np.where(table["failed"], table["cause"], "")
    if table["group"] is not None and (blank := table["group"] == "").any():
        raise RowError(int(np.argmax(blank)) + 1, "the group is missing. Give every row its group.")
    return table


def _broadcast(given: dict[str, Array]) -> dict[str, Array]:
    for name, column in given.items():
        if column.ndim > 1:
            raise BayesLifeError(
                f"{name} has shape {column.shape}. Give one flat list, with a value per row."
            )
    lengths = {name: len(column) for name, column in given.items() if column.size != 1}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise BayesLifeError(f"The columns differ in length: {found}. Give one value, or one per row.")
    rows = max(lengths.values(), default=1)
    if rows == 0:
        raise BayesLifeError("The data has no rows. Give at least one failed or censored unit.")
    if rows > MAX_ROWS:
        raise BayesLifeError(
            f"{rows:,} rows are more than the limit of {MAX_ROWS:,}.",
            "Group ties with count=.",
            shell="Group ties with a count column.",
        )
    return {name: col if col.shape == (rows,) else np.broadcast_to(col, rows) for name, col in given.items()}


def _reject(bad: Array, values: Array, problem: str) -> None:
    if bad.any():
        row = int(np.argmax(bad))
        value = values.flat[row]
        raise RowError(row + 1, problem.format("missing" if np.isnan(value) else f"{value:g}"))


def check_times(time: Array, failed: Array | bool = True) -> None:
    """Reject a missing, infinite or negative time, and a failure at 0."""
    if time.size == 0 or (time.min() > 0 and time.max() < np.inf):
        return
    _reject(
        ~np.isfinite(time), time, "the time is {}. Give a finite time; a survivor is censored at its age."
    )
    _reject(
        (time <= 0) & failed,
        time,
        "the failure time is {}, but must be above 0. Correct it, or remove a unit that was dead on arrival.",
    )
    _reject(time < 0, time, "the censoring time is {}, but cannot be negative. Correct or remove the row.")


def _checked_counts(count: Array, as_given: Array) -> Array:
    bad = ~((as_given >= 1) & (as_given <= MAX_COUNT) & (as_given == np.floor(as_given)))
    _reject(
        bad, as_given, f"the count is {{}}, but must be a whole number of units from 1 to {MAX_COUNT:.0e}."
    )
    return np.broadcast_to(as_given.astype(np.int64), count.shape)


def _checked_last_seen(last_seen: Array, time: Array, failed: Array) -> Array | None:
    _reject(last_seen < 0, last_seen, "last_seen is {}, but cannot be negative. Use 0 if never seen working.")
    _reject(last_seen > time, last_seen, "last_seen is {}, after the row's time. Are the columns swapped?")
    # An interval of no width is an exact time, and a survivor's earlier inspections add nothing.
    interval = failed & (last_seen < time)
    return np.where(interval, last_seen, np.nan) if interval.any() else None


def _checked_entry(table: dict[str, Any]) -> Array | None:
    entry, time = np.where(np.isnan(table["entry"]), 0.0, table["entry"]), table["time"]
    _reject(entry < 0, entry, "entry is {}, but cannot be negative. Use 0 for a unit observed from new.")
    late = np.where(table["failed"], entry >= time, entry > time)
    _reject(late, entry, "entry is {}, which is not before the row's time. Give both as the unit's age.")
    if table["last_seen"] is not None:
        problem = "last_seen is {}, before the entry, when the unit was working. Set last_seen to the entry."
        _reject(table["last_seen"] < entry, table["last_seen"], problem)
    return entry if entry.any() else None


def _checked_truncation(table: dict[str, Any]) -> Array | None:
    limit = np.where(np.isnan(table["truncated_at"]), np.inf, table["truncated_at"])
    problem = (
        "truncated_at is {}, before the row's time. Give the age by which the unit had to fail to be seen."
    )
    _reject(limit < table["time"], limit, problem)
    problem = (
        "truncated_at is {}, which says that the unit is known only because it failed, but it is censored. "
        "Leave it blank for this row. If all survivors are counted, the data are not truncated at all."
    )
    _reject(np.isfinite(limit) & ~table["failed"], limit, problem)
    return limit if np.isfinite(limit).any() else None


def same(first: Any, second: Any) -> bool:
    """Whether two optional columns hold the same values."""
    if first is None or second is None:
        return first is second
    if isinstance(first, Mapping) or isinstance(second, Mapping):
        mine, theirs = stresses.by_name(first), stresses.by_name(second)
        return mine.keys() == theirs.keys() and all(same(mine[name], theirs[name]) for name in mine)
    return np.array_equal(first, second, equal_nan=first.dtype.kind == "f")
