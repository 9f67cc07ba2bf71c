"""Which column serves which role. Where the headers leave a real choice, the user makes it."""

from typing import TypeAlias

from bayeslife.data.files import vocabulary
from bayeslife.data.files.cells import listed, quoted
from bayeslife.data.files.layouts.side_by_side import side_by_side_roles
from bayeslife.data.files.layouts.status import is_flags, is_status_in_words
from bayeslife.data.files.options import Options, spelled
from bayeslife.data.files.tables.table import Column, Table
from bayeslife.errors import BayesLifeError

Roles: TypeAlias = dict[str, Column]


def assign_roles(table: Table, options: Options) -> Roles:
    """The columns that the options name, then those that the headers do."""
    roles = {role: named_column(table, name, role) for role, name in options.columns.items()}
    _reject_double_use(roles)
    taken = [*roles.values(), *(named_column(table, name, "ignore") for name in options.ignore)]
    free = [column for column in table.columns if column not in taken and not _is_padding(column)]
    if not roles and (side_by_side := side_by_side_roles(free)):
        return side_by_side
    _assign_times(roles, free, table)
    for role in ("status", "count", "cause", "last_seen", "entry", "removed"):
        if role not in roles and (column := _surest(role, _unused(free, roles))):
            roles[role] = column
    _assign_by_content(roles, free)
    _check_interval(roles)
    return {role: roles[role] for role in vocabulary.HEADERS if role in roles}


def named_column(table: Table, name: str, option: str) -> Column:
    """The one column that an option names."""
    exact = [column for column in table.columns if column.header.text == name]
    matches = exact or [column for column in table.columns if column.header.is_called(name)]
    if len(matches) != 1:
        found = "several columns" if matches else "no column"
        raise BayesLifeError(
            f"{spelled(option)} is {quoted(name)}, but {found} of that name can be found. "
            f"The columns are {listed(map(str, table.columns))}."
        )
    return matches[0]


def _reject_double_use(roles: Roles) -> None:
    # A column of codes can give both the status and the cause.
    columns = [column for role, column in roles.items() if role != "cause"]
    for column in columns:
        if columns.count(column) > 1:
            raise BayesLifeError(f"The column {column} is named for two roles. Give each its own column.")


def _is_padding(column: Column) -> bool:
    """An empty column says nothing, unless it is one whose gaps have a meaning or must be refused."""
    header = column.header
    is_essential = header.role in ("time", "status", "count", "start", "end") and header.rank == 0
    return not is_essential and column.is_empty


def _unused(free: list[Column], roles: Roles) -> list[Column]:
    return [column for column in free if column not in roles.values()]


def _surest(role: str, columns: list[Column]) -> Column | None:
    """The column whose header suits the role best."""
    suited = [column for column in columns if column.header.role == role and _is_plausible(column)]
    best = [column for column in suited if column.header.rank == min(c.header.rank for c in suited)]
    best = [column for column in best if column.header.key == role] or best
    if len(best) > 1:
        option = {"start": "last_seen", "end": "time"}.get(role, role)
        raise BayesLifeError(
            f"Each of the columns {listed(map(str, best))} could give the {role}. "
            f"Name the right one with {spelled(option)}, or keep only one of them."
        )
    return best[0] if best else None


def _is_plausible(column: Column) -> bool:
    """A weak header such as `Units` or `R` counts only above numbers."""
    header = column.header
    is_weak = header.rank > 0 and header.role in ("count", "removed")
    return not is_weak or column.has_numbers


def _assign_times(roles: Roles, free: list[Column], table: Table) -> None:
    if "time" in roles:
        return
    start = None if roles.keys() & {"last_seen", "entry"} else _surest("start", free)
    end = _surest("end", free)
    time = _surest("time", [c for c in free if not (start and end and c.header.rank > 1)])
    if time and time.header.rank > 0 and start and end and start.has_numbers:
        raise BayesLifeError(
            f"The times could be {time}, or the interval from {start} to {end}. "
            f"Name the times with {spelled('time')}, or the other column with {spelled('ignore')}."
        )
    if not time and end and (start or "last_seen" in roles):
        roles.update({"start": start, "end": end} if start else {"end": end})
    elif time := time or end or _unlabelled_times(free):
        roles["time"] = time
    else:
        raise BayesLifeError(
            f"None of the columns {listed(map(str, table.columns))} is headed as a time. "
            f"Name the column of times with {spelled('time')}."
        )


def _unlabelled_times(free: list[Column]) -> Column | None:
    """A column headed `Failures`, or the only column there is."""
    failures = [column for column in free if column.header.key in vocabulary.FAILURE_TIMES]
    if len(failures) == 1 and _holds_failure_times(failures[0], free):
        return failures[0]
    return free[0] if len(free) == 1 and free[0].header.role in (None, "stress") else None


def _holds_failure_times(column: Column, free: list[Column]) -> bool:
    """Beside an unknown column, which may be the times, `Failures` could as well be counts."""
    others = (other.header for other in free if other is not column)
    return not is_flags(column) and all(h.is_known or h.key in vocabulary.LABEL_HEADERS for h in others)


def _assign_by_content(roles: Roles, free: list[Column]) -> None:
    if "status" not in roles:
        worded = [column for column in _unused(free, roles) if is_status_in_words(column)]
        if len(worded) == 1:
            roles["status"] = worded[0]
    if not roles.keys() & {"status", "count"}:
        counts = [column for column in _unused(free, roles) if column.header.key in vocabulary.FAILURE_COUNTS]
        if len(counts) == 1:
            roles["count"] = counts[0]
    if "stress" not in roles and (stress := _stress(_unused(free, roles))):
        roles["stress"] = stress


def _stress(columns: list[Column]) -> Column | None:
    """The column headed `stress`, or the only physical quantity, or the only one that varies."""
    stresses = [column for column in columns if column.header.role == "stress"]
    if any(column.header.rank == 0 for column in stresses):
        return _surest("stress", stresses)
    candidates = [column for column in stresses if len(column.distinct) > 1] or stresses
    return candidates[0] if len(candidates) == 1 and candidates[0].is_numeric else None


def _check_interval(roles: Roles) -> None:
    start, end = roles.get("start"), roles.get("end")
    if start and "last_seen" in roles:
        raise BayesLifeError(
            f"Both {start} and {roles['last_seen']} could start the interval. "
            f"Name the right one with {spelled('last_seen')}."
        )
    if start and "status" in roles and start.header.key in vocabulary.START_OR_ENTRY:
        raise BayesLifeError(
            f"Beside a status, {start} could be the last inspection before {end}, or the age at which the "
            f"unit came under observation. Name it with {spelled('last_seen')} or with {spelled('entry')}."
        )
