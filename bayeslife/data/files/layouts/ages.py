"""Ages from dates: the day on which each unit started, and the day it failed or was last seen working."""

import re

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.files import dates
from bayeslife.data.files.account import Account
from bayeslife.data.files.cells import Cell, is_error, is_missing, listed, quoted
from bayeslife.data.files.layouts.status import is_flags, is_status_in_words
from bayeslife.data.files.options import Options, spelled
from bayeslife.data.files.tables.table import Column, Roles, Table
from bayeslife.data.files.vocabulary import TIME_UNITS
from bayeslife.errors import BayesLifeError

DATE_ROLES = ("origin", "time", "censored_at", "last_seen", "entry", "truncated_at")
_FAILURE = re.compile(r"fail|death|died|broke")
_LAST = re.compile(r"last|seen|inspect|censor|suspen")
_SAMPLE = 200  # rows; enough to see which of two dates comes first

# Dates that are written as numbers: the range of each kind, from 1900 or 1990 to 2100 or 2040.
_NUMBERED_DATES = {
    "calendar years": (1900, 2100),
    "a spreadsheet's day numbers": (32_874, 51_136),
    "dates of the form 20210105": (19_000_101, 21_001_231),
}


def date_roles(roles: Roles, free: list[Column]) -> Roles:
    """The roles of the columns of dates; none if the table has ages of its own."""
    if "time" in roles and not _holds_dates(roles["time"]):
        return {}
    if "time" not in roles and any(
        own.header.holds_times and own.has_numbers and not is_flags(own) for own in free
    ):
        return {}
    dated = [column for column in free if _holds_dates(column)]
    if len(dated) + ("time" in roles) < 2:
        return {}
    end = roles.get("time") or _end(dated)
    others = [column for column in dated if column is not end]
    found = {"time": end, "origin": _origin(others, end)}
    others.remove(found["origin"])
    if "last_seen" not in roles:
        found |= _dates_of_survivors(others, end)
    has_status = "status" in roles or any(
        own.header.role == "status" or is_status_in_words(own) for own in free if own not in dated
    )
    if not (has_status or "time" in roles or _FAILURE.search(end.header.key)):
        raise BayesLifeError(
            f"The dates under {end} could be those of failures or of survivors. Name the column that tells "
            f"with {spelled('status')}, or if all are failures, name {end} with {spelled('time')}."
        )
    return found


def _holds_dates(column: Column) -> bool:
    return any(map(dates.is_date, column.levels[:_SAMPLE]))


def _precedes(first: Column, second: Column) -> bool:
    """Whether it does so on most of the rows that have both dates."""
    pairs = [(one, other) for one, other in zip(first.cells, second.cells, strict=True) if one and other]
    days = [(dates.days(one), dates.days(other)) for one, other in pairs[:_SAMPLE]]
    orders = [order for order in dates.ORDERS if all(order in own for pair in days for own in pair if own)]
    gaps = [other[order] - one[order] for one, other in days if one and other for order in orders[:1]]
    return bool(np.sign(gaps).sum() > 0)


def _end(dated: list[Column]) -> Column:
    failures = [column for column in dated if _FAILURE.search(column.header.key)]
    if len(failures) == 1:
        return failures[0]
    if len(dated) == 2:
        return dated[0] if _precedes(dated[1], dated[0]) and dated[0].header.role != "start" else dated[1]
    raise BayesLifeError(
        f"Each of the columns {listed(map(str, dated))} holds dates. Name the one with the date of failure, "
        f"or of the end of each unit's record, with {spelled('time')}."
    )


def _origin(others: list[Column], end: Column) -> Column:
    starts = [column for column in others if not _LAST.search(column.header.key)]
    if len(starts) > 1:
        starts = [column for column in starts if _precedes(column, end)]
    if len(starts) > 1:
        raise BayesLifeError(
            f"The units' ages could count from any of {listed(map(str, starts))}. Name the others with "
            f"{spelled('ignore')}, or if one is the last day seen working, with {spelled('last_seen')}."
        )
    if not starts:
        raise BayesLifeError(
            f"No column has the dates on which the units started, before those under {end}. Add one, or give "
            "plain ages in one unit, such as hours."
        )
    return starts[0]


def _dates_of_survivors(others: list[Column], end: Column) -> Roles:
    """The column that has a date where the dates of failure have none."""
    inspections = [
        column for column in others if column.header.role == "last_seen" or "inspect" in column.header.key
    ]
    gaps = [row for row, cell in enumerate(end.cells) if is_missing(cell)]
    fillers = [column for column in others if any(not is_missing(column.cells[row]) for row in gaps)]
    if len(fillers) > 1:
        raise BayesLifeError(
            f"Each of the columns {listed(map(str, fillers))} could tell when a survivor was last seen. "
            f"Name the right one with {spelled('last_seen')}, or the others with {spelled('ignore')}."
        )
    if len(inspections) == 1 and fillers in ([], inspections):
        return {"last_seen": inspections[0]}
    return {"censored_at": fillers[0]} if fillers else {}


def read_ages(table: Table, roles: Roles, account: Account) -> dict[str, Array]:
    """Each column of dates as the days since the origin, with NaN where there is no date."""
    columns = {role: roles[role] for role in DATE_ROLES if role in roles}
    days = _days(columns, table)
    origin = days.pop("origin")
    if np.isnan(origin).any():
        problem = f"the date in column {roles['origin']} is missing. Give the day on which the unit started."
        raise table.error_at(int(np.argmax(np.isnan(origin))), problem)
    ages = {role: np.round(own - origin, 9) for role, own in days.items()}  # to about a millisecond
    if "entry" in ages:
        ages["entry"] = np.maximum(ages["entry"], 0)  # the records began before the unit did
    for role, own in ages.items():
        if (own < 0).any():
            problem = (
                f"the date in column {roles[role]} is before that in {roles['origin']}. Correct one of them."
            )
            raise table.error_at(int(np.argmax(own < 0)), problem)
    account.notes.append(f"Times are the days since {roles['origin']}.")
    return ages


def _days(columns: Roles, table: Table) -> dict[str, Array]:
    readings: dict[Cell, dict[str, float]] = {}
    for column in columns.values():
        readings |= _readings(column, table)
    orders = [order for order in dates.ORDERS if all(order in own for own in readings.values())]
    for cell, own in readings.items():
        if len({own[order] for order in orders}) > 1 or (not orders and len(own) < len(dates.ORDERS)):
            column = next(column for column in columns.values() if cell in column.distinct)
            raise table.error_at(
                column.cells.index(cell),
                f"the date {quoted(cell)} in column {column} is ambiguous, since the dates do not agree on "
                "whether the day or the month comes first. Write them all in the form 2021-12-31.",
            )
    days = {cell: own[orders[0]] for cell, own in readings.items()}
    return {role: np.array([days.get(cell, np.nan) for cell in own.cells]) for role, own in columns.items()}


def _readings(column: Column, table: Table) -> dict[Cell, dict[str, float]]:
    readings = {cell: dates.days(cell) for cell in column.distinct if not is_missing(cell)}
    forms = {bool(re.match(r"\s*\d{4}", str(cell))) for cell in readings}
    for cell, own in readings.items():
        if is_error(cell):
            raise table.lost_value(column.cells.index(cell), column)
        # Where a spreadsheet took only some for dates, it has swapped the day and month of those.
        if not own or (len(forms) > 1 and "/" in str(cell)):
            problem = f"{quoted(cell)} in column {column} is not a date like the others."
            raise table.error_at(column.cells.index(cell), f"{problem} Write all in the form 2021-12-31.")
    return readings


def with_survivors(ages: dict[str, Array], failed: Array | None, table: Table, roles: Roles) -> Array:
    """Fill in the ages of the units without a date of failure. Returns which units failed."""
    has_date = ~np.isnan(ages["time"])
    seen = ages.pop("censored_at", ages.get("last_seen"))
    if failed is None:
        failed = has_date
    elif seen is not None and _FAILURE.search(roles["time"].header.key) and (has_date & ~failed).any():
        problem = f"the unit is censored, but has a date in column {roles['time']}. Correct one of the two."
        raise table.error_at(int(np.argmax(has_date & ~failed)), problem)
    if seen is not None:
        ages["time"] = np.where(has_date | failed, ages["time"], seen)
    if np.isnan(ages["time"]).any():
        raise table.error_at(
            int(np.argmax(np.isnan(ages["time"]))),
            f"the date in column {roles['time']} is missing. If the unit has not failed, give the day on "
            "which it was last seen working, in a column headed 'last seen working'.",
        )
    if "last_seen" in ages:
        ages["last_seen"] = np.where(ages["last_seen"] < ages["time"], ages["last_seen"], np.nan)
    return failed


def check_not_calendar(values: dict[str, Array], roles: Roles, options: Options, account: Account) -> None:
    """Years and day numbers pass for ages, but then all lie in a narrow range far from 0."""
    used = [role for role in ("start", "last_seen", "entry", "end", "time") if role in values]
    numbers = np.concatenate([np.zeros(0), *(values[role] for role in used)])
    numbers = numbers[np.isfinite(numbers) & (numbers != -1)]
    headers = [roles[role].header for role in used]
    says_date = any({"date", "year", "yr"} & set(header.words) for header in headers)
    has_unit = any(header.time_unit in TIME_UNITS and header.time_unit != "years" for header in headers)
    if not len(numbers) or has_unit or (len(used) < 2 and not says_date):
        return
    for kind, (low, high) in _NUMBERED_DATES.items():
        if low <= numbers.min() and numbers.max() <= high:
            message = (
                f"The values under {listed(str(roles[role]) for role in used)} look like {kind}, not ages. "
                "If so, give each unit's age and its status, or write dates in the form 2021-12-31. If they "
                "are ages, put their unit in the header, as in 'End (hours)'."
            )
            if "time" not in options.columns or says_date:
                raise BayesLifeError(message)
            account.warnings.append(message)
