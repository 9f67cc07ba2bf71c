"""Stresses as users give them: a number, a `Profile`, or a dict of those by name.

A column of constant stresses is an array of floats. One that holds a profile is an array of objects. Several
stresses are a `ByName` of such columns.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.cells import RowError, floats
from bayeslife.data.profiles import Profile
from bayeslife.errors import BayesLifeError

UNNAMED = ""  # the name of the only stress


class ByName(Mapping[str, Any]):
    """Something for each of several stresses. It is immutable, and hashes if its entries do."""

    def __init__(self, entries: Mapping[str, Any]) -> None:
        self._entries = dict(entries)

    def __getitem__(self, name: str) -> Any:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __hash__(self) -> int:
        return hash(frozenset(self.items()))

    def __repr__(self) -> str:
        return repr(self._entries)


Stress: TypeAlias = float | Profile | Mapping[str, float | Profile]  # of one unit
StressColumn: TypeAlias = Any  # an array, or a ByName of arrays


def stress_column(given: Any) -> StressColumn:
    """What was given as `stress=`, as checked arrays that are not yet broadcast to the rows."""
    if hasattr(given, "columns") and hasattr(given, "items"):  # a DataFrame
        given = dict(given.items())
    if isinstance(given, list | tuple) and any(isinstance(row, Mapping) for row in given):
        if not all(isinstance(row, Mapping) and set(row) == set(given[0]) for row in given):
            raise BayesLifeError("The stresses differ in their names. Give each one the same keys.")
        given = {name: [row[name] for row in given] for name in given[0]}
    if not isinstance(given, Mapping):
        return _column("stress", given)
    if not given or not all(isinstance(name, str) and name.strip() for name in given):
        raise BayesLifeError('Stresses are named by words, as in {"celsius": 85, "volts": 12}.')
    return ByName({name: _column(f"stress {name!r}", own) for name, own in given.items()})


def _column(name: str, given: Any) -> Array:
    kind = getattr(getattr(given, "dtype", None), "kind", "O")
    cells = np.asarray(given, dtype=object) if kind == "O" else np.zeros(0, object)
    varying = np.array([isinstance(cell, Profile) for cell in cells.flat], bool).reshape(cells.shape)
    levels = floats(name, np.where(varying, 0.0, cells) if varying.any() else given)
    if not np.isfinite(levels).all():
        row = int(np.argmin(np.isfinite(levels)))
        value = "missing" if np.isnan(levels.flat[row]) else levels.flat[row]
        raise RowError(row + 1, f"the {name} is {value}. Give every row a finite stress.")
    return np.where(varying, cells, levels) if varying.any() else levels


def by_name(stress: Any) -> dict[str, Any]:
    """A column or a unit's stress as a dict, which is empty for None."""
    if stress is None:
        return {}
    return dict(stress) if isinstance(stress, Mapping) else {UNNAMED: stress}


def each(function: Callable[[Array], Any], column: StressColumn) -> Any:
    """`function` applied to a column, or to each of several. None stays None."""
    if isinstance(column, Mapping):
        return ByName({name: function(own) for name, own in column.items()})
    return None if column is None else function(column)


def varies_in_time(column: StressColumn) -> bool:
    """Whether a profile is among the stresses."""
    return any(np.asarray(own).dtype == object for own in by_name(column).values())


def distinct(column: StressColumn) -> tuple[StressColumn, Array]:
    """The distinct stresses as a short column, and the index of each row's among them.

    Numbers come in increasing order, and then profiles in the order in which they appear.
    """
    codes = [_codes(own) for own in by_name(column).values()]
    keys = codes[0] if len(codes) == 1 else np.column_stack(codes)
    _, first, index = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return each(lambda own: tidy(own[first]), column), index.ravel()


def _codes(column: Array) -> Array:
    if column.dtype != object:
        return column
    cells = column.tolist()
    by_identity = {id(cell): cell for cell in cells}  # a long profile is slow to hash
    levels = sorted({cell for cell in by_identity.values() if not isinstance(cell, Profile)})
    rank = {level: index for index, level in enumerate(levels)}
    code = {key: rank.setdefault(cell, len(rank)) for key, cell in by_identity.items()}
    return np.array([code[id(cell)] for cell in cells])


def tidy(column: Array) -> Array:
    """A column of objects as floats, if no profile is left in it."""
    if column.dtype == object and not any(isinstance(cell, Profile) for cell in column.flat):
        return column.astype(float)
    return column


def entries(column: StressColumn) -> list[Stress]:
    """The stress of each row."""
    if not isinstance(column, Mapping):
        return list(np.ravel(column).tolist())
    rows = zip(*(own.ravel().tolist() for own in np.broadcast_arrays(*column.values())), strict=True)
    return [ByName(dict(zip(column, row, strict=True))) for row in rows]


def in_words(stress: Any) -> str:
    """One unit's stress, for a label or a message."""
    if isinstance(stress, Mapping):
        return ", ".join(f"{name} {in_words(own)}" for name, own in stress.items())
    return repr(stress) if isinstance(stress, Profile) else f"{stress:.10g}"
