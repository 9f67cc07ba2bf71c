"""`LifeData`: the rows of a life test, validated once.

A row stands for `count` identical units. It is one of:

    exact failure      failed, no last_seen      the life equals `time`
    interval failure   failed, with last_seen    the life lies in (`last_seen`, `time`]
    censored           not failed                the life exceeds `time`

Any of them may have an `entry`: the unit was only seen because it lived that long.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Array
from bayeslife.data import columns
from bayeslife.errors import BayesLifeError
from bayeslife.notebook import html_table

if TYPE_CHECKING:
    import pandas as pd

    from bayeslife.data.schemes import Scheme

# What an optional column holds for rows that have no such value.
_BLANKS = {"cause": "", "stress": np.nan, "last_seen": np.nan, "entry": 0.0}
_COLUMNS = ("time", "failed", "count", *_BLANKS)
_ROWS_SHOWN = 10


class LifeData:
    """The immutable record of a life test. Arguments broadcast against each other.

    Args:
        time: when the unit failed, was found failed, or was last seen working.
        failed: True for a failure, False for a censored unit.
        count: how many units the row stands for.
        cause: the failure mode, kept as text; blank on censored rows.
        stress: the constant stress under which the unit ran.
        last_seen: for a failure found at an inspection, the inspection before; NaN for an exact time.
        entry: the age at which the unit came under observation.
    """

    time: Array
    failed: Array
    count: Array
    cause: Array | None
    stress: Array | None
    last_seen: Array | None
    entry: Array | None
    units: int
    failures: int
    _runs: tuple[tuple[int, Scheme | None], ...]  # the number of rows and the scheme of each joined group

    def __init__(
        self,
        time: ArrayLike,
        failed: ArrayLike = True,
        *,
        count: ArrayLike = 1,
        cause: object = None,
        stress: ArrayLike | None = None,
        last_seen: ArrayLike | None = None,
        entry: ArrayLike | None = None,
    ) -> None:
        checked = columns.validate(time, failed, count, cause, stress, last_seen, entry)
        self._fill(checked, ((len(checked["time"]), None),))

    def _fill(self, table: dict[str, Any], runs: tuple[tuple[int, Scheme | None], ...]) -> LifeData:
        for name in _COLUMNS:
            if table[name] is not None:
                table[name].flags.writeable = False
            self.__dict__[name] = table[name]
        self.__dict__.update(units=int(self.count.sum()), failures=int(self.count @ self.failed), _runs=runs)
        return self

    @classmethod
    def _trusted(cls, table: dict[str, Any], runs: tuple[tuple[int, Scheme | None], ...]) -> LifeData:
        return cls.__new__(cls)._fill(table, runs)

    def _table(self, rows: slice = slice(None)) -> dict[str, Any]:
        return {name: None if (column := getattr(self, name)) is None else column[rows] for name in _COLUMNS}

    def _under(self, scheme: Scheme | None) -> LifeData:
        """The same rows, marked as one test run under `scheme`. The caller vouches for that."""
        return self._trusted(self._table(), ((len(self), scheme),))

    @classmethod
    def from_censored(cls, failures: ArrayLike = (), censored: ArrayLike = ()) -> LifeData:
        """Data from two separate lists: failure times, and the times of units still working."""
        parts = [np.ravel(columns.floats("time", times)) for times in (failures, censored)]
        return cls(np.concatenate(parts), np.repeat([True, False], [len(part) for part in parts]))

    @classmethod
    def concat(cls, *groups: LifeData | Iterable[LifeData]) -> LifeData:
        """Join groups, such as one per stress, given as a list or one by one. Each keeps its scheme."""
        parts = [part for group in groups for part in (group if isinstance(group, Iterable) else [group])]
        if not parts or not all(isinstance(part, LifeData) for part in parts):
            raise BayesLifeError("concat joins one or more LifeData; build each group first.")
        if len({part.stress is None for part in parts}) > 1:
            raise BayesLifeError("Some groups have a stress and others none. Give every group its stress=.")
        table: dict[str, Any] = dict.fromkeys(_COLUMNS)
        for name in _COLUMNS:
            if any(getattr(part, name) is not None for part in parts):
                table[name] = np.concatenate([part._column_or_blank(name) for part in parts])
        return cls._trusted(table, tuple(run for part in parts for run in part._runs))

    def _column_or_blank(self, name: str) -> Array:
        column: Array | None = getattr(self, name)
        return np.full(len(self), _BLANKS[name]) if column is None else column

    @property
    def scheme(self) -> Scheme | None:
        """The scheme that ended the test. None if it is unknown, or differs between joined groups."""
        first = self._runs[0][1]
        return first if all(scheme == first for _, scheme in self._runs) else None

    @property
    def groups(self) -> tuple[LifeData, ...]:
        """The separately run tests that `concat` joined; otherwise this data alone."""
        ends = np.cumsum([rows for rows, _ in self._runs])
        return tuple(
            self._trusted(self._table(slice(end - run[0], end)), (run,))
            for end, run in zip(ends, self._runs, strict=True)
        )

    @property
    def causes(self) -> tuple[str, ...]:
        """The distinct causes of failure, sorted, with numbers in numerical order."""
        return () if self.cause is None else columns.sorted_labels(set(np.unique(self.cause).tolist()) - {""})

    def to_frame(self) -> pd.DataFrame:
        """The rows as `time, status, count` and whichever optional columns are in use."""
        import pandas as pd

        return pd.DataFrame(self._display_columns())

    def _display_columns(self, rows: slice = slice(None)) -> dict[str, Array]:
        table = self._table(rows)
        status = np.where(table.pop("failed"), "failed", "censored")
        shown = {"time": table.pop("time"), "status": status, **table}
        return {name: column for name, column in shown.items() if column is not None}

    def __len__(self) -> int:
        return len(self.time)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("LifeData is immutable; build a new one.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("LifeData is immutable; build a new one.")

    def __reduce__(self) -> tuple[Any, ...]:
        return self._trusted, (self._table(), self._runs)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LifeData):
            return NotImplemented
        pairs = zip(self._table().values(), other._table().values(), strict=True)
        return self._runs == other._runs and all(columns.same(mine, theirs) for mine, theirs in pairs)

    def __hash__(self) -> int:
        return hash(((self.time + 0.0).tobytes(), self.units, self.failures))  # adding 0 turns -0 into 0

    def __str__(self) -> str:
        scheme = f" under {self.scheme!r}" if self.scheme else ""
        units = f"{self.units:,} unit{'s' * (self.units != 1)}"
        return f"{units}: {self.failures:,} failed, {self.units - self.failures:,} censored{scheme}"

    def __repr__(self) -> str:
        return f"<LifeData of {self}>"

    def _repr_html_(self) -> str:
        shown = self._display_columns(slice(_ROWS_SHOWN))
        rows = zip(*(column.tolist() for column in shown.values()), strict=True)
        hidden = len(self) - _ROWS_SHOWN
        notes = [f"{hidden:,} more rows; to_frame() gives them all."] if hidden > 0 else []
        return html_table(str(self), list(shown), rows, notes)
