"""Turning what a user passes into the checked columns of a `LifeData`."""

import math
from collections.abc import Iterable
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError

MAX_ROWS = 20_000_000
MAX_COUNT = 10**11  # keeps the sum over MAX_ROWS rows inside an int64


class RowError(BayesLifeError):
    """A fault in one row. `row` counts from 1, so a reader can restate it as a line of its file."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(row, problem)
        self.row, self.problem = row, problem

    def __str__(self) -> str:
        return f"Row {self.row}: {self.problem}"


def validate(
    time: object,
    failed: object,
    count: object,
    cause: object,
    stress: object,
    last_seen: object,
    entry: object,
) -> dict[str, Any]:
    """The seven columns as fresh arrays of one length; an optional one that says nothing is None."""
    optional = {"stress": stress, "last_seen": last_seen, "entry": entry}
    given = {"time": floats("time", time), "failed": _flags(failed), "count": floats("count", count)}
    given |= {name: floats(name, values) for name, values in optional.items() if values is not None}
    if cause is not None:
        given["cause"] = labels(cause)
    table: dict[str, Any] = dict.fromkeys([*optional, "cause"]) | _broadcast(given)
    check_times(table["time"], table["failed"])
    table["count"] = _checked_counts(table["count"], given["count"])
    if stress is not None:
        _refuse(
            ~np.isfinite(table["stress"]), table["stress"], "the stress is {}. Give every row its stress."
        )
    if last_seen is not None:
        table["last_seen"] = _checked_last_seen(table["last_seen"], table["time"], table["failed"])
    if entry is not None:
        table["entry"] = _checked_entry(table)
    if cause is not None:
        table["cause"] = np.where(table["failed"], table["cause"], "")
    return table


def floats(name: str, values: object) -> Array:
    """A column as floats, with missing values as NaN."""
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    try:
        array = np.asarray(values)
    except ValueError:
        raise BayesLifeError(f"{name} must be a number or one flat list of numbers.") from None
    if array.dtype.kind in "mMcb":
        raise BayesLifeError(f"{name} holds {array.dtype} values. Convert them to plain numbers in one unit.")
    if array.dtype.kind in "fiu":
        return array.astype(float)
    cells = [_float(name, row, cell) for row, cell in enumerate(array.ravel().tolist(), start=1)]
    return np.reshape(np.array(cells, dtype=float), array.shape)


def _float(name: str, row: int, cell: Any) -> float:
    try:
        return math.nan if _is_missing(cell) else float(cell)
    except (TypeError, ValueError, OverflowError):
        raise RowError(row, f"{name} {cell!r} is not a number. Correct or remove it.") from None


def _is_missing(cell: object) -> bool:
    return cell is None or type(cell).__name__ == "NAType" or (isinstance(cell, Real) and math.isnan(cell))


def _flags(failed: object) -> Array:
    """Booleans, or 0 and 1, whose meaning the argument's name settles. Other codes are never guessed."""
    if np.ma.is_masked(failed):
        failed = np.ma.asarray(failed).tolist()
    with suppress(ValueError):  # a ragged list, whose odd cell is named below
        flags = np.asarray(failed)
        if flags.dtype.kind in "bfiu" and ((flags == 0) | (flags == 1)).all():
            return flags.astype(bool)
    cells = np.asarray(failed, dtype=object)
    for row, cell in enumerate(cells.ravel().tolist(), start=1):
        if not isinstance(cell, Real | np.bool_) or cell not in (0, 1):
            raise RowError(
                row,
                f"failed is {cell!r}, but must be True or False. Say which code means failed, "
                "as in failed=(status == 2).",
            )
    return cells.astype(bool)


def label(cell: object) -> str:
    """A cause as text, so that 1, 1.0 and "1" are one cause; blank if missing."""
    if _is_missing(cell):
        return ""
    if isinstance(cell, Real) and not isinstance(cell, bool) and float(cell).is_integer():
        return str(int(cell))  # type: ignore[call-overload]
    return str(cell).strip()


def sorted_labels(labels: Iterable[str]) -> tuple[str, ...]:
    """Numbers first and in numerical order, then words."""
    return tuple(sorted(labels, key=lambda text: (0, len(text), text) if text.isdecimal() else (1, 0, text)))


def labels(cause: object) -> Array:
    if isinstance(cause, np.ndarray) and cause.dtype.kind == "U":
        return np.char.strip(cause)
    cells = np.asarray(cause, dtype=object)
    return np.reshape(np.array([label(cell) for cell in cells.ravel()], dtype=str), cells.shape)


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
            f"{rows:,} rows are more than the limit of {MAX_ROWS:,}. Group ties with count=."
        )
    return {name: col if col.shape == (rows,) else np.broadcast_to(col, rows) for name, col in given.items()}


def _refuse(bad: Array, values: Array, problem: str) -> None:
    if bad.any():
        row = int(np.argmax(bad))
        value = values.flat[row]
        raise RowError(row + 1, problem.format("missing" if np.isnan(value) else f"{value:g}"))


def check_times(time: Array, failed: Array | bool = True) -> None:
    """Refuse a missing, infinite or negative time, and a failure at 0."""
    if time.size == 0 or (time.min() > 0 and time.max() < np.inf):
        return
    _refuse(
        ~np.isfinite(time), time, "the time is {}. Give a finite time; a survivor is censored at its age."
    )
    _refuse(
        (time <= 0) & failed,
        time,
        "the failure time is {}, but must be above 0. Correct it, or remove a unit that was dead on arrival.",
    )
    _refuse(time < 0, time, "the censoring time is {}, but cannot be negative. Correct or remove the row.")


def _checked_counts(count: Array, as_given: Array) -> Array:
    bad = ~((as_given >= 1) & (as_given <= MAX_COUNT) & (as_given == np.floor(as_given)))
    _refuse(
        bad, as_given, f"the count is {{}}, but must be a whole number of units from 1 to {MAX_COUNT:.0e}."
    )
    return np.broadcast_to(as_given.astype(np.int64), count.shape)


def _checked_last_seen(last_seen: Array, time: Array, failed: Array) -> Array | None:
    _refuse(last_seen < 0, last_seen, "last_seen is {}, but cannot be negative. Use 0 if never seen working.")
    _refuse(last_seen > time, last_seen, "last_seen is {}, after the row's time. Are the columns swapped?")
    # An interval of no width is an exact time, and a survivor's earlier inspections add nothing.
    interval = failed & (last_seen < time)
    return np.where(interval, last_seen, np.nan) if interval.any() else None


def _checked_entry(table: dict[str, Any]) -> Array | None:
    entry, time = np.where(np.isnan(table["entry"]), 0.0, table["entry"]), table["time"]
    _refuse(entry < 0, entry, "entry is {}, but cannot be negative. Use 0 for a unit observed from new.")
    late = np.where(table["failed"], entry >= time, entry > time)
    _refuse(late, entry, "entry is {}, which is not before the row's time. Give both as the unit's age.")
    if table["last_seen"] is not None:
        problem = "last_seen is {}, before the entry, when the unit was working. Set last_seen to the entry."
        _refuse(table["last_seen"] < entry, table["last_seen"], problem)
    return entry if entry.any() else None


def same(first: Array | None, second: Array | None) -> bool:
    """Whether two optional columns hold the same values."""
    if first is None or second is None:
        return first is second
    return np.array_equal(first, second, equal_nan=first.dtype.kind == "f")
