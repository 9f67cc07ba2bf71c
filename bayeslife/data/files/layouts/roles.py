"""Which column serves which role. Where the headers leave a real choice, the user makes it."""

from bayeslife.data.files import vocabulary
from bayeslife.data.files.cells import listed
from bayeslife.data.files.headers import NAMED_STRESS
from bayeslife.data.files.labels import read_label
from bayeslife.data.files.layouts.ages import date_roles
from bayeslife.data.files.layouts.readouts import readout_roles, readout_times
from bayeslife.data.files.layouts.side_by_side import side_by_side_roles
from bayeslife.data.files.layouts.status import is_flags, is_status_in_words
from bayeslife.data.files.options import Options, spelled
from bayeslife.data.files.tables.table import Column, Roles, Table
from bayeslife.errors import BayesLifeError

_ORDER = list(vocabulary.HEADERS)


def assign_roles(table: Table, options: Options, *, by_group: bool = True) -> Roles:
    """The columns that the options name, then those that the headers do.

    Without `by_group`, a column is not taken for the groups just because it is headed so.
    """
    roles = {role: table.named(name, role) for role, name in options.columns.items()}
    roles |= {NAMED_STRESS + name: table.named(name, "stress") for name in options.stresses}
    _reject_double_use(roles)
    taken = [*roles.values(), *(table.named(name, "ignore") for name in options.ignore)]
    free = [column for column in table.columns if column not in taken and not _is_padding(column)]
    if all(map(is_condition, roles)) and (side_by_side := side_by_side_roles(free)):
        return side_by_side | roles
    roles |= date_roles(roles, free)
    _assign_times(roles, _unused(free, roles), table, options)
    _assign_by_header(("count", "removed"), roles, free)
    roles = readout_roles(roles, _unused(free, roles), table, options)
    if "number_failed" not in roles:
        _assign_status(roles, free)
    _assign_by_header(("cause",), roles, free)
    if not roles.keys() & {"origin", "number_failed"}:
        _assign_by_header(("last_seen", "entry", "truncated_at"), roles, free)
    _assign_conditions(roles, _unused(free, roles), options, by_group)
    if "start" in roles and "last_seen" in roles:
        raise BayesLifeError(
            f"Both {roles['start']} and {roles['last_seen']} could start the interval. "
            f"Name the right one with {spelled('last_seen')}."
        )
    return dict(
        sorted(roles.items(), key=lambda item: _ORDER.index(item[0]) if item[0] in _ORDER else len(_ORDER))
    )


def is_stress(role: str) -> bool:
    """Whether the role is that of the only stress, or of one that goes by name."""
    return role == "stress" or role.startswith(NAMED_STRESS)


def is_condition(role: str) -> bool:
    """Whether the role tells how a unit was tested, and not what became of it."""
    return is_stress(role) or role in ("group", "profile")


def _reject_double_use(roles: Roles) -> None:
    # A column of codes can give both the status and the cause.
    columns = [column for role, column in roles.items() if role != "cause"]
    for column in columns:
        if columns.count(column) > 1:
            raise BayesLifeError(f"The column {column} is named for two roles. Give each its own column.")


def _is_padding(column: Column) -> bool:
    """An empty column says nothing, unless it is one whose gaps have a meaning or must be rejected."""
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


def _assign_by_header(wanted: tuple[str, ...], roles: Roles, free: list[Column]) -> None:
    for role in wanted:
        if role not in roles and (column := _surest(role, _unused(free, roles))):
            roles[role] = column


def _assign_times(roles: Roles, free: list[Column], table: Table, options: Options) -> None:
    if pair := _r_pair(roles, free, options):
        roles.pop("time", None)
        roles.update(pair)
    if roles.keys() & {"time", "end"}:
        return
    start = None if roles.keys() & {"last_seen", "entry"} else _surest("start", free)
    end = _surest("end", free)
    if roles.keys() & {"last_seen", "entry"}:
        end = end or next((column for column in free if column.header.key == "time2"), None)
    time = _surest("time", [c for c in free if not (start and end and c.header.rank > 1)])
    if time and time.header.rank > 0 and start and end and start.has_numbers:
        raise BayesLifeError(
            f"The times could be {time}, or the interval from {start} to {end}. "
            f"Name the times with {spelled('time')}, or the other column with {spelled('ignore')}."
        )
    if not time and end and (start or "last_seen" in roles):
        roles.update({"start": start, "end": end} if start else {"end": end})
    elif time := time or end or _unlabelled_times(free) or readout_times(free):
        roles["time"] = time
    else:
        raise BayesLifeError(
            f"None of the columns {listed(map(str, table.columns))} is headed as a time. "
            f"Name the column of times with {spelled('time')}, and any that tells failures from survivors "
            f"with {spelled('status')}."
        )


def _r_pair(roles: Roles, free: list[Column], options: Options) -> Roles:
    """R's `Surv(time, time2, event)`, whose second time ends an interval."""
    by_key = {column.header.key: column for column in free}
    first = roles.get("time") or by_key.get("time") or by_key.get("time1")
    is_settled = "time" in roles and not (options.left_code or options.interval_code)
    if not first or "time2" not in by_key or roles.keys() & {"last_seen", "entry"}:
        return {}
    return {} if is_settled else {"start": first, "end": by_key["time2"]}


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


def _assign_status(roles: Roles, free: list[Column]) -> None:
    _assign_by_header(("status",), roles, free)
    if "status" not in roles:
        worded = [column for column in _unused(free, roles) if is_status_in_words(column)]
        if len(worded) == 1:
            roles["status"] = worded[0]
    if not roles.keys() & {"status", "count"}:
        counts = [column for column in _unused(free, roles) if column.header.key in vocabulary.FAILURE_COUNTS]
        if len(counts) == 1:
            roles["count"] = counts[0]


def _assign_conditions(roles: Roles, unused: list[Column], options: Options, by_group: bool) -> None:
    if not any(map(is_stress, roles)):
        named = {column.header.text: column for column in unused if column.header.stress_name}
        if named and options.profiles is None:
            roles.update(named)
        elif stress := _stress(unused, may_have_gaps="profile" in roles):
            roles["stress"] = stress
    groups = [column for column in unused if column.header.role == "group" and _is_group(column)]
    if by_group and "group" not in roles and len(groups) == 1:
        roles["group"] = groups[0]


def _is_group(column: Column) -> bool:
    """Unless it is spelled as we write it, such a column may only number the rows."""
    has_repeats = len(column.distinct) < len(column.cells)
    return (column.header.text == "group" or has_repeats) and "" not in map(read_label, column.distinct)


def _stress(columns: list[Column], *, may_have_gaps: bool) -> Column | None:
    """The column headed `stress`, or the only physical quantity, or the only one that varies."""
    stresses = [column for column in columns if column.header.role == "stress"]
    if any(column.header.rank == 0 for column in stresses):
        return _surest("stress", stresses)
    candidates = [column for column in stresses if len(column.distinct) > 1] or stresses
    if len(candidates) == 1 and candidates[0].numbers and (may_have_gaps or not candidates[0].has_gaps):
        return candidates[0]
    return None
