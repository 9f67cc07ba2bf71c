"""From columns with roles to the columns of a `LifeData`, one function for each shape of table."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data import stresses
from bayeslife.data.cells import RowError
from bayeslife.data.files.account import Account
from bayeslife.data.files.cells import Cell, counted, text
from bayeslife.data.files.headers import NAMED_STRESS, Header
from bayeslife.data.files.layouts import ages, causes, status
from bayeslife.data.files.layouts.bounds import read_bounds
from bayeslife.data.files.layouts.numeric import decimal_mark, numbers
from bayeslife.data.files.layouts.profiles import ProfileTable
from bayeslife.data.files.layouts.readouts import read_readouts
from bayeslife.data.files.layouts.roles import is_condition, is_stress
from bayeslife.data.files.options import CODE_OPTIONS, Options, spelled
from bayeslife.data.files.tables.table import Column, Roles, Table
from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError

_PAIR = re.compile(r"[\[(]\s*([^\s,]+)[\s,]+([^\s,]+)\s*[\])]")
_TEXT_ROLES = ("status", "cause", "group", "profile")


@dataclass(frozen=True)
class Records:
    """Columns by role, and the row of the table that each of their rows came from."""

    columns: dict[str, Array]
    origin: Array
    roles: Roles = field(default_factory=dict)

    def take(self, rows: Array) -> "Records":
        """Only the given rows, in the given order."""
        return Records({name: own[rows] for name, own in self.columns.items()}, self.origin[rows], self.roles)

    def stress(self) -> stresses.StressColumn:
        """The only stress, or those that go by name, or None."""
        named = {
            role.removeprefix(NAMED_STRESS): own for role, own in self.columns.items() if is_stress(role)
        }
        return self.columns.get("stress", named or None)

    def to_data(self, table: Table) -> LifeData:
        """The validated data. A fault is restated with its place and its header in the source."""
        arguments: dict[str, Any] = {role: own for role, own in self.columns.items() if not is_stress(role)}
        arguments.pop("profile", None)
        try:
            return LifeData(**arguments, stress=self.stress())
        except RowError as error:
            role, _, rest = error.problem.partition(" ")
            column = self.roles.get(role) or (self.roles.get("start") if role == "last_seen" else None)
            problem = f"{column} {rest}" if column else error.problem
            raise table.error_at(self.origin[error.row - 1], problem) from None


def layout_name(roles: Roles) -> str:
    """The kind of table, in words."""
    names = {
        "censored": "failures and censored units side by side",
        "number_failed": "one row for each readout",
        "origin": "dates",
        "removed": "progressive censoring",
        "end": "inspection intervals",
        "status": "one row for each unit or group",
    }
    return next((name for role, name in names.items() if role in roles), "a list of failures")


def read_records(
    table: Table, roles: Roles, options: Options, account: Account, profiles: ProfileTable | None
) -> Records:
    """The table's rows, without those that stand for no unit."""
    for option in CODE_OPTIONS:
        if getattr(options, option) and "status" not in roles:
            raise BayesLifeError(
                f"{spelled(option)} is given, but no status column was found. Name it with "
                f"{spelled('status')}."
            )
    roles = _with_pairs_split(roles)
    not_numbers = (*_TEXT_ROLES, *(ages.DATE_ROLES if "origin" in roles else ()))
    numeric = {role: column for role, column in roles.items() if role not in not_numbers}
    decimal = options.decimal or decimal_mark(table, list(numeric.values()))
    if decimal == ",":
        account.notes.append("Numbers have a decimal comma.")
    values = {role: numbers(column, table, decimal) for role, column in numeric.items()}
    ages.check_not_calendar(values, roles, options, account)
    conditions = {role: own for role, own in values.items() if is_condition(role)}
    if profiles:
        conditions = profiles.join(conditions, table, roles["profile"], decimal)
    if "group" in roles:
        every = np.ones(len(table.lines), bool)
        conditions["group"] = causes.read_labels(roles["group"], every, "groups", table, account)
    tests = _rows_by_test(conditions, len(table.lines))
    if "censored" in roles:
        columns, origin = _side_by_side(values)
    elif "number_failed" in roles:
        columns, origin = _readouts(values, tests, table, roles, options, account)
    else:
        columns, origin = (
            _row_by_row(values, tests, table, roles, options, account),
            np.arange(len(table.lines)),
        )
    columns |= {role: own[origin] for role, own in conditions.items()}
    return _without_zero_counts(Records(columns, origin, roles), account)


def _with_pairs_split(roles: Roles) -> Roles:
    """SurPyval writes an interval in one cell of its `x`, as [start, end]."""
    time = roles.get("time")
    if not time or time.header.key != "x" or "status" not in roles or roles.keys() & {"last_seen", "origin"}:
        return roles
    pairs = [_PAIR.fullmatch(text(cell)) for cell in time.cells]
    starts: list[Cell] = [pair[1] if pair else "" for pair in pairs]
    ends = [pair[2] if pair else cell for pair, cell in zip(pairs, time.cells, strict=True)]
    return roles | {"time": replace(time, cells=ends), "last_seen": Column(Header.of("x"), starts)}


def _rows_by_test(conditions: dict[str, Array], rows: int) -> list[Array]:
    """The rows at each stress and in each group."""
    if not conditions:
        return [np.arange(rows)]
    index = stresses.distinct({role: _ranks(own) for role, own in conditions.items()})[1]
    order = np.argsort(index, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(index[order])) + 1)


def _ranks(column: Array) -> Array:
    return stresses.distinct(column)[1]


def _side_by_side(values: dict[str, Array]) -> tuple[dict[str, Array], Array]:
    parts = []
    for role, count_role in (("failures", "failure_count"), ("censored", "censored_count")):
        if role in values:
            time, count = values[role], values.get(count_role)
            # A count without its time stays, to be rejected.
            rows = np.flatnonzero(~np.isnan(time) | (False if count is None else ~np.isnan(count)))
            counts = np.ones(len(rows)) if count is None else count[rows]
            parts.append((time[rows], np.full(len(rows), role == "failures"), counts, rows))
    time, failed, count, origin = (np.concatenate(part) for part in zip(*parts, strict=True))
    return {"time": time, "failed": failed, "count": count}, origin


def _readouts(
    values: dict[str, Array],
    tests: list[Array],
    table: Table,
    roles: Roles,
    options: Options,
    account: Account,
) -> tuple[dict[str, Array], Array]:
    """Each readout becomes a row of failures and a row of survivors, where it has any."""
    start, survivors = read_readouts(values, tests, table, roles, options, account)
    count = np.column_stack([values["number_failed"], survivors])
    origin, side = np.nonzero(count)
    time = values["end" if "end" in values else "time"]
    columns = {
        "time": time[origin],
        "failed": side == 0,
        "count": count[origin, side],
        "last_seen": start[origin],
    }
    if "cause" in roles:
        columns["cause"] = causes.read_labels(roles["cause"], count[:, 0] > 0, "causes", table, account)[
            origin
        ]
    return columns, origin


def _row_by_row(
    values: dict[str, Array],
    tests: list[Array],
    table: Table,
    roles: Roles,
    options: Options,
    account: Account,
) -> dict[str, Array]:
    kinds = status.read_status(roles["status"], table, options, account) if "status" in roles else None
    if "origin" in roles:
        days = ages.read_ages(table, roles, account)
        failed = ages.with_survivors(days, None if kinds is None else kinds != status.CENSORED, table, roles)
        kinds = np.where(failed, status.FAILED, status.CENSORED) if kinds is None else kinds
        values = values | days
    columns = read_bounds(values, kinds, table, roles, account) | {"count": np.ones(len(table.lines))}
    columns |= {
        role: values[role] for role in ("count", "entry", "truncated_at", "removed") if role in values
    }
    if "cause" in roles:
        columns["cause"] = causes.read_labels(roles["cause"], columns["failed"], "causes", table, account)
        if not roles.keys() & {"status", "end"}:
            causes.check_for_survivors(columns, tests, roles["cause"], table, options, account)
    return columns


def _without_zero_counts(records: Records, account: Account) -> Records:
    """Tables of inspections often list intervals in which nothing failed."""
    empty = (records.columns["count"] == 0) & (records.columns.get("removed", 0) == 0)
    if not empty.any() or empty.all():
        return records
    account.notes.append(f"Left out {counted(int(empty.sum()), 'row')} with a count of 0.")
    return records.take(~empty)
