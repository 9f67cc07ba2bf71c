"""From columns with roles to `LifeData`, one function for each shape of table."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.cells import RowError
from bayeslife.data.files.account import Account
from bayeslife.data.files.cells import Cell, counted, listed, plain, quoted, text
from bayeslife.data.files.headers import Header
from bayeslife.data.files.labels import read_label
from bayeslife.data.files.layouts import status
from bayeslife.data.files.layouts.numeric import decimal_mark, numbers
from bayeslife.data.files.layouts.roles import Roles
from bayeslife.data.files.options import Options, spelled
from bayeslife.data.files.tables.table import Column, Table
from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError

_PAIR = re.compile(r"[\[(]\s*([^\s,]+)[\s,]+([^\s,]+)\s*[\])]")


@dataclass(frozen=True)
class Records:
    """The arguments of a `LifeData`, and the row of the table that each of its rows came from."""

    columns: dict[str, Array]
    origin: Array

    def take(self, rows: Array) -> "Records":
        """Only the given rows, in the given order."""
        return Records({name: column[rows] for name, column in self.columns.items()}, self.origin[rows])

    def to_data(self, table: Table) -> LifeData:
        """The validated data. A fault is restated with its place in the source."""
        arguments: dict[str, Any] = self.columns
        try:
            return LifeData(**arguments)
        except RowError as error:
            raise table.error_at(self.origin[error.row - 1], error.problem) from None


def layout_name(roles: Roles) -> str:
    """The kind of table, in words."""
    names = {
        "censored": "failures and censored units side by side",
        "removed": "progressive censoring",
        "end": "inspection intervals",
        "status": "one row for each unit or group",
    }
    return next((name for role, name in names.items() if role in roles), "a list of failures")


def read_records(table: Table, roles: Roles, options: Options, account: Account) -> Records:
    """The table's rows, without those that stand for no unit."""
    if options.failed_code and "status" not in roles:
        raise BayesLifeError(
            f"{spelled('failed_code')} is given, but no status column was found. "
            f"Name it with {spelled('status')}."
        )
    numeric = {role: c for role, c in _with_pairs_split(roles).items() if role not in ("status", "cause")}
    decimal = options.decimal or decimal_mark(table, list(numeric.values()))
    if decimal == ",":
        account.notes.append("Numbers have a decimal comma.")
    values = {role: numbers(column, table, decimal) for role, column in numeric.items()}
    if "censored" in roles:
        records = _side_by_side(values)
    else:
        records = _row_by_row(values, table, roles, options, account)
    return _without_zero_counts(records, account)


def _with_pairs_split(roles: Roles) -> Roles:
    """SurPyval writes an interval in one cell of its `x`, as [start, end]."""
    time = roles.get("time")
    if not time or time.header.key != "x" or "status" not in roles or "last_seen" in roles:
        return roles
    pairs = [_PAIR.fullmatch(text(cell)) for cell in time.cells]
    starts: list[Cell] = [pair[1] if pair else "" for pair in pairs]
    ends = [pair[2] if pair else cell for pair, cell in zip(pairs, time.cells, strict=True)]
    return roles | {"time": Column(time.header, ends), "last_seen": Column(Header.of("x"), starts)}


def _side_by_side(values: dict[str, Array]) -> Records:
    parts = []
    for role, count_role in (("failures", "failure_count"), ("censored", "censored_count")):
        if role in values:
            time, count = values[role], values.get(count_role)
            # A count without its time stays, to be refused.
            rows = np.flatnonzero(~np.isnan(time) | (False if count is None else ~np.isnan(count)))
            counts = np.ones(len(rows)) if count is None else count[rows]
            parts.append((time[rows], np.full(len(rows), role == "failures"), counts, rows))
    time, failed, count, origin = (np.concatenate(part) for part in zip(*parts, strict=True))
    return Records({"time": time, "failed": failed, "count": count}, origin)


def _row_by_row(
    values: dict[str, Array], table: Table, roles: Roles, options: Options, account: Account
) -> Records:
    rows = len(table.lines)
    time = values["end" if "end" in roles else "time"]
    start = _interval_starts(values, roles, rows)
    is_open = _open_ends(time, start, roles)
    if "status" in roles:
        kinds = status.read_status(roles["status"], table, options.failed_code, account)
        failed, start = kinds != status.CENSORED, _starts_by_kind(kinds, start, table)
    else:
        failed = ~is_open
    time = np.where(is_open & ~failed, start, time)
    columns = {"time": time, "failed": failed, "last_seen": start, "count": np.ones(rows)}
    columns |= {role: values[role] for role in ("count", "stress", "entry", "removed") if role in values}
    if "cause" in roles:
        columns["cause"] = _causes(roles["cause"], table, account)
        if not roles.keys() & {"status", "end"}:
            _reject_causes_of_survivors(columns["cause"], failed, roles["cause"], table)
    return Records(columns, np.arange(rows))


def _starred(column: Column) -> Array:
    stars = {cell for cell in column.distinct if isinstance(cell, str) and plain(cell) == "*"}
    return np.array([cell in stars for cell in column.cells])


def _interval_starts(values: dict[str, Array], roles: Roles, rows: int) -> Array:
    """An open start is 0. Under `last_seen` beside a time, an empty cell is an exact failure instead."""
    start = values.get("start", values.get("last_seen", np.full(rows, np.nan)))
    is_open = start == -np.inf
    column = roles.get("start") or roles.get("last_seen")
    if column and "status" not in roles and ("end" in roles or column.header.role == "start"):
        is_open |= np.isnan(start) & np.isfinite(values.get("end", values.get("time", start)))
    elif column and np.isnan(start).any():
        is_open |= np.isnan(start) if "start" in roles else _starred(column)
    return np.where(is_open, 0.0, start)


def _open_ends(time: Array, start: Array, roles: Roles) -> Array:
    """The rows whose unit was still working at the start of an interval with no end."""
    is_open = time == np.inf
    if np.isnan(time).any():
        column = roles.get("end") or roles["time"]
        is_open |= np.isnan(time) if column.header.role == "end" else _starred(column)
    return np.asarray(is_open & np.isfinite(start))


def _starts_by_kind(kinds: Array, start: Array, table: Table) -> Array:
    if (unbounded := (kinds == status.INTERVAL) & np.isnan(start)).any():
        raise table.error_at(
            int(np.argmax(unbounded)),
            "the status says that the unit failed in an interval, but the interval has no start. "
            f"Name the column of starts with {spelled('last_seen')}, and of ends with {spelled('time')}.",
        )
    return np.where(kinds == status.LEFT, 0.0, start)


def _causes(column: Column, table: Table, account: Account) -> Array:
    labels = {cell: read_label(cell) for cell in column.distinct}
    distinct = set(labels.values())
    if table.guessed_encoding and (foreign := sorted(label for label in distinct if not label.isascii())):
        account.warnings.append(
            f"The file is not UTF-8, so its encoding was guessed as {table.guessed_encoding}. If the causes "
            f"{listed(map(quoted, foreign))} look wrong, name the encoding with {spelled('encoding')}."
        )
    if len({label.casefold() for label in distinct}) < len(distinct):
        account.warnings.append(
            f"Some causes in column {column} differ only in letter case, and count as different causes. "
            "If they are one, spell them alike."
        )
    return np.array([labels[cell] for cell in column.cells], dtype=str)


def _reject_causes_of_survivors(causes: Array, failed: Array, column: Column, table: Table) -> None:
    """Without a status, a cause that is blank, 0 or `suspended` most likely marks a survivor."""
    doubtful = [cause for cause in np.unique(causes).tolist() if status.may_mean_no_failure(cause)]
    if (rows := np.isin(causes, doubtful) & failed).any():
        row = int(np.argmax(rows))
        raise table.error_at(
            row,
            f"the cause {quoted(causes[row].item())} in column {column} may mark a survivor, and there is no "
            f"status column to tell. Add one, or if all failed, name the column with {spelled('ignore')}.",
        )


def _without_zero_counts(records: Records, account: Account) -> Records:
    """Tables of inspections often list intervals in which nothing failed."""
    empty = (records.columns["count"] == 0) & (records.columns.get("removed", 0) == 0)
    if not empty.any() or empty.all():
        return records
    account.notes.append(f"Left out {counted(int(empty.sum()), 'row')} with a count of 0.")
    return records.take(~empty)
