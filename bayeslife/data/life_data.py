"""`LifeData`: the rows of a life test, validated once.

A row stands for `count` identical units. It is one of:

    exact failure      failed, no last_seen      the life equals `time`
    interval failure   failed, with last_seen    the life lies in (`last_seen`, `time`]
    censored           not failed                the life exceeds `time`

Any of them may have an `entry`: the unit was only seen because it lived that long. A failure may have a
`truncated_at`: the unit was only seen because it failed by then.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Array
from bayeslife.data import breakdown, cells, columns, provenance, stresses
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.notebook import html_table, printable, text_table

if TYPE_CHECKING:
    import pandas as pd

    from bayeslife.data.schemes import Scheme

Runs: TypeAlias = "tuple[tuple[int, Scheme | None], ...]"

_ROWS_SHOWN = 10
_NOT_DATA = "concat joins one or more LifeData; build each group first."


class LifeData:
    """The immutable record of a life test. Arguments broadcast against each other.

    Args:
        time: when the unit failed, was found failed, or was last seen working.
        failed: True for a failure, False for a censored unit.
        count: how many units the row stands for.
        cause: the failure mode, kept as text; blank on censored rows.
        stress: what the unit ran under: a number, a `Profile`, or a dict of those by name.
        last_seen: for a failure found at an inspection, the inspection before; NaN for an exact time.
        entry: the age at which the unit came under observation.
        group: a label such as the supplier, the design or the batch, kept as text.
        truncated_at: the age by which the unit had to fail for it to be in the data at all.

    Attributes:
        units, failures: how many there are in all.
        runs: the number of rows and the scheme of each separately run test that `concat` joined.
        source: for data from `read`, its `name`, `time_unit`, `stress_units` and the `lines` of the account
            of reading; otherwise None. It is no part of equality.

    Examples:
        >>> data = bl.LifeData([120, 340, 500], failed=[True, True, False], count=[1, 1, 8])
        >>> data[data.time > 200].units
        9
    """

    time: Array
    failed: Array
    count: Array
    cause: Array | None
    stress: stresses.StressColumn
    last_seen: Array | None
    entry: Array | None
    group: Array | None
    truncated_at: Array | None
    units: int
    failures: int
    runs: Runs
    source: provenance.Provenance | None = None

    def __init__(
        self,
        time: ArrayLike,
        failed: ArrayLike = True,
        *,
        count: ArrayLike = 1,
        cause: object = None,
        stress: object = None,
        last_seen: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        group: object = None,
        truncated_at: ArrayLike | None = None,
    ) -> None:
        given = (time, failed, count, cause, stress, last_seen, entry, group, truncated_at)
        _fill(self, columns.validate(dict(zip(columns.NAMES, given, strict=True))), None)

    @classmethod
    def from_censored(cls, failures: ArrayLike = (), censored: ArrayLike = ()) -> LifeData:
        """Data from two separate lists: failure times, and the times of units still working.

        Args:
            failures: the times at which units failed.
            censored: the times at which the others were last seen working (suspensions).

        Examples:
            >>> print(bl.LifeData.from_censored([120, 340], censored=[500] * 8))
            10 units: 2 failed, 8 censored
        """
        parts = [np.ravel(cells.floats("time", times)) for times in (failures, censored)]
        return cls(np.concatenate(parts), np.repeat([True, False], [len(part) for part in parts]))

    @classmethod
    def concat(cls, *groups: LifeData | Iterable[LifeData] | Mapping[Any, LifeData]) -> LifeData:
        """Join tests, such as one for each stress. Each keeps its scheme.

        Args:
            groups: the tests, one by one or in a list. The keys of a dict become the `group` column.

        Examples:
            >>> old = bl.TypeI(stop=500).observe([120, 340, 410], units=10)
            >>> new = bl.TypeI(stop=500).observe([460], units=10)
            >>> print(bl.LifeData.concat({"Old": old, "New": new}))
            20 units: 4 failed, 16 censored under TypeI(stop=500)
        """
        parts = [part for given in groups for part in _parts(given)]
        if not parts:
            raise BayesLifeError(_NOT_DATA)
        if len({frozenset(stresses.by_name(part.stress)) for part in parts}) > 1:
            if any(part.stress is None for part in parts):
                raise BayesLifeError(
                    "Some groups have a stress and others none. Give every group its stress=."
                )
            raise BayesLifeError("The groups name their stresses differently. Give them all the same names.")
        if len({part.group is None for part in parts}) > 1:
            raise BayesLifeError("Some tests have a group and others none. Join them as a dict by group.")
        table = {name: _joined(parts, name) for name in columns.NAMES}
        data = unchecked(table, tuple(run for part in parts for run in part.runs))
        return with_source(data, provenance.joined([part.source for part in parts]))

    @property
    def scheme(self) -> Scheme | None:
        """The scheme that ended the test. None if it is unknown, or differs between joined tests."""
        first = self.runs[0][1]
        return first if all(scheme == first for _, scheme in self.runs) else None

    @property
    def groups(self) -> tuple[LifeData, ...]:
        """The separately run tests that `concat` joined; otherwise this data alone."""
        ends = np.cumsum([rows for rows, _ in self.runs])
        return tuple(
            _subset(self, slice(end - run[0], end), (run,)) for end, run in zip(ends, self.runs, strict=True)
        )

    @property
    def causes(self) -> tuple[str, ...]:
        """The distinct causes of failure, sorted, with numbers in numerical order."""
        return cells.distinct_labels(self.cause)

    def __getitem__(self, rows: Any) -> LifeData:
        """Some rows, by a mask, positions or a slice. A test that is kept whole keeps its scheme."""
        try:
            chosen = np.atleast_1d(np.arange(len(self))[rows])
        except (IndexError, TypeError, ValueError):
            chosen = np.zeros((0, 0), int)
        if chosen.ndim != 1:
            raise BayesLifeError(
                f"Choose among the {len(self):,} rows by a mask, as in data[data.time > 100], by positions "
                "or by a slice. A column is an attribute, as in data.time."
            )
        if not len(chosen):
            raise BayesLifeError("No row is chosen. Life data needs at least one.")
        if (np.diff(chosen) <= 0).any():
            return _subset(self, chosen, None)
        kept = np.diff(chosen.searchsorted(np.cumsum([0, *(size for size, _ in self.runs)]))).tolist()
        pairs = zip(kept, self.runs, strict=True)
        runs = tuple((own, scheme if own == size else None) for own, (size, scheme) in pairs if own)
        return _subset(self, chosen, runs)

    __iter__ = None  # indexing chooses rows, and must not make the data look like a list

    def sel(self, *, group: object = None, stress: object = None) -> LifeData:
        """The rows of one group, or at one stress, or both.

        Args:
            group: a label in the `group` column.
            stress: a number or a `Profile`; with several stresses, a dict that names some or all of them.

        Examples:
            >>> data = bl.datasets.load("simulated_constant_stress").data
            >>> print(data.sel(stress=85))
            30 units: 5 failed, 25 censored under TypeI(stop=3000)
        """
        chosen = np.ones(len(self), bool)
        if group is not None:
            if cells.label(group) not in (known := cells.distinct_labels(self.group)):
                raise unknown("group", group, known or ["(the data have no group column)"])
            chosen &= self.group == cells.label(group)
        own = stresses.by_name(self.stress)
        for name, level in stresses.by_name(stress).items():
            if name not in own:
                wanted = "one stress, with no name" if "" in own else ", ".join(own) or "no stress"
                raise BayesLifeError(f"There is no stress {stress!r} to choose. The data have {wanted}.")
            if not (matches := np.array([cell == level for cell in own[name].tolist()])).any():
                tested = stresses.entries(stresses.distinct(own[name])[0])
                raise unknown("tested stress", level, map(stresses.in_words, tested))
            chosen &= matches
        return self[chosen]

    def to_frame(self) -> pd.DataFrame:
        """The rows as `time, status, count` and whichever optional columns are in use.

        Examples:
            >>> bl.TypeI(stop=500).observe([120, 340], units=10).to_frame()
                time    status  count
            0  120.0    failed      1
            1  340.0    failed      1
            2  500.0  censored      8
        """
        import pandas as pd

        return pd.DataFrame(shown_columns(self))

    def __len__(self) -> int:
        return len(self.time)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("LifeData is immutable; build a new one.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("LifeData is immutable; build a new one.")

    def __reduce__(self) -> tuple[Any, ...]:
        return unchecked, (table_of(self), self.runs), {"source": self.source}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LifeData):
            return NotImplemented
        pairs = zip(table_of(self).values(), table_of(other).values(), strict=True)
        return self.runs == other.runs and all(columns.same(mine, theirs) for mine, theirs in pairs)

    def __hash__(self) -> int:
        return hash(((self.time + 0.0).tobytes(), self.units, self.failures))  # adding 0 turns -0 into 0

    def __str__(self) -> str:
        scheme = f" under {self.scheme!r}" if self.scheme else ""
        units = f"{self.units:,} unit{'s' * (self.units != 1)}"
        return f"{units}: {self.failures:,} failed, {self.units - self.failures:,} censored{scheme}"

    def __repr__(self) -> str:
        title, rows, notes = f"<LifeData of {self}>", self._breakdown(), self._account()
        if rows:
            return text_table(title, breakdown.HEADER, rows, notes)
        return "\n".join([title, *map(printable, notes)])

    def _repr_html_(self) -> str:
        shown = shown_columns(self, slice(_ROWS_SHOWN))
        rows = zip(*(map(_as_given, column.tolist()) for column in shown.values()), strict=True)
        hidden = len(self) - _ROWS_SHOWN
        notes = [f"{hidden:,} more rows; to_frame() gives them all."] if hidden > 0 else []
        page = html_table(str(self), list(shown), rows, [*notes, *self._account()])
        if totals := self._breakdown():
            page += html_table("Totals", breakdown.HEADER, totals)
        return page

    def _breakdown(self) -> list[tuple[str, ...]]:
        return breakdown.breakdown(table_of(self), self.source.stress_units if self.source else {})

    def _account(self) -> list[str]:
        if self.source is None:
            return []
        unit = f", with times in {self.source.time_unit}" if self.source.time_unit else ""
        return [f"From {self.source.name}{unit}.", *self.source.lines]


def unchecked(table: Mapping[str, Any], runs: Runs | None = None) -> LifeData:
    """Data from columns that have been checked before. Without `runs`, the scheme is unknown."""
    return _fill(LifeData.__new__(LifeData), table, runs)


def under(scheme: Scheme | None, data: LifeData) -> LifeData:
    """The same rows, marked as one test run under `scheme`. The caller vouches for that."""
    return _subset(data, slice(None), ((len(data), scheme),))


def with_source(data: LifeData, source: provenance.Provenance | None) -> LifeData:
    """The same data, marked as coming from `source`."""
    marked = LifeData.__new__(LifeData)
    marked.__dict__.update(vars(data), source=source)
    return marked


def _subset(data: LifeData, rows: slice | Array, runs: Runs | None) -> LifeData:
    return with_source(unchecked(table_of(data, rows), runs), data.source)


def table_of(data: LifeData, rows: slice | Array = slice(None)) -> dict[str, Any]:
    """Every column by name, with None for those that are not in use."""
    return {
        name: stresses.each(lambda own: stresses.tidy(own[rows]), getattr(data, name))
        for name in columns.NAMES
    }


def column_or_blank(data: LifeData, name: str) -> Array:
    """A column, even if it is not in use."""
    column: Array | None = getattr(data, name)
    return np.full(len(data), columns.BLANKS[name]) if column is None else column


def shown_columns(data: LifeData, rows: slice = slice(None)) -> dict[str, Array]:
    """The columns in use, as a table shows them. Each of several stresses is headed by its name."""
    table = table_of(data, rows)
    shown = {"time": table.pop("time"), "status": np.where(table.pop("failed"), "failed", "censored")}
    for name, column in table.items():
        for header, own in stresses.by_name(column).items():
            clashes = header in (*columns.NAMES, "status")
            shown[f"stress[{header}]" if clashes else header or name] = own
    return shown


def _as_given(cell: object) -> object:
    """Data are not rounded, as estimates are."""
    return f"{cell:.10g}" if isinstance(cell, float) else cell


def _fill(data: LifeData, table: Mapping[str, Any], runs: Runs | None) -> LifeData:
    for name in columns.NAMES:
        for own in stresses.by_name(table.get(name)).values():
            own.flags.writeable = False
        data.__dict__[name] = table.get(name)
    units, failures = int(data.count.sum()), int(data.count @ data.failed)
    data.__dict__.update(units=units, failures=failures, runs=runs or ((len(data), None),))
    return data


def _parts(given: Any) -> list[LifeData]:
    """The tests in one argument of `concat`."""
    if isinstance(given, Mapping):
        names = [cells.label(key) for key in given]
        if "" in names or len(set(names)) < len(names):
            raise BayesLifeError(f"Each group needs a label of its own, but they are {list(given)!r}.")
        return [
            _labelled(part, name)
            for name, own in zip(names, given.values(), strict=True)
            for part in _parts(own)
        ]
    parts = list(given) if isinstance(given, Iterable) else [given]
    if not all(isinstance(part, LifeData) for part in parts):
        raise BayesLifeError(_NOT_DATA)
    return parts


def _labelled(data: LifeData, group: str) -> LifeData:
    if len(cells.distinct_labels(data.group)) > 1:
        raise BayesLifeError(
            f"The data of {group!r} have groups of their own, which would be lost. Join them in a list."
        )
    labelled = unchecked(table_of(data) | {"group": np.full(len(data), group)}, data.runs)
    return with_source(labelled, data.source)


def _joined(parts: list[LifeData], name: str) -> Any:
    first = getattr(parts[0], name)
    if isinstance(first, Mapping):
        return stresses.ByName({key: np.concatenate([part.stress[key] for part in parts]) for key in first})
    if all(getattr(part, name) is None for part in parts):
        return None
    return np.concatenate([column_or_blank(part, name) for part in parts])
