"""The cells of a column as numbers, flags or labels, whatever container they came in."""

import math
from collections.abc import Iterable
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError


class RowError(BayesLifeError):
    """A fault in one row. `row` counts from 1, so a reader can restate it as a line of its file."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(f"Row {row}: {problem}")
        self.row, self.problem = row, problem

    def __reduce__(self) -> tuple[Any, ...]:
        return RowError, (self.row, self.problem)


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


def flags(failed: object) -> Array:
    """Booleans, or 0 and 1, whose meaning the argument's name settles. Other codes are never guessed."""
    if np.ma.is_masked(failed):
        failed = np.ma.asarray(failed).tolist()
    with suppress(ValueError):  # a ragged list, whose odd cell is named below
        given = np.asarray(failed)
        if given.dtype.kind in "bfiu" and ((given == 0) | (given == 1)).all():
            return given.astype(bool)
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
    """A cause or a group as text, so that 1, 1.0 and "1" are one; blank if missing."""
    if _is_missing(cell):
        return ""
    if isinstance(cell, Real) and not isinstance(cell, bool) and float(cell).is_integer():
        return str(int(cell))  # type: ignore[call-overload]
    return str(cell).strip()


def sorted_labels(labels: Iterable[str]) -> tuple[str, ...]:
    """Numbers first and in numerical order, then words."""
    return tuple(sorted(labels, key=lambda text: (0, len(text), text) if text.isdecimal() else (1, 0, text)))


def labels(cause: object) -> Array:
    """A column of labels."""
    if isinstance(cause, np.ndarray) and cause.dtype.kind == "U":
        return np.char.strip(cause)
    cells = np.asarray(cause, dtype=object)
    return np.reshape(np.array([label(cell) for cell in cells.ravel()], dtype=str), cells.shape)


def distinct_labels(column: Array | None) -> tuple[str, ...]:
    """Those in a column, sorted and without the blank one."""
    return () if column is None else sorted_labels(set(np.unique(column).tolist()) - {""})
