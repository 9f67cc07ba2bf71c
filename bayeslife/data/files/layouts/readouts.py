"""Tables with a row for each readout: how many units were looked at, and how many were found failed.

The same three columns have two meanings. Either each row has units of its own, inspected once, or the same
units are followed from row to row.
"""

from collections.abc import Mapping

import numpy as np

from bayeslife.arguments import Array, whole_number
from bayeslife.data.files import numerals, vocabulary
from bayeslife.data.files.account import Account
from bayeslife.data.files.layouts.status import is_status_in_words
from bayeslife.data.files.options import Options, spelled
from bayeslife.data.files.tables.table import Column, Roles, Table
from bayeslife.errors import BayesLifeError

_SIZES = ("inspected", "at_risk")
_LEAST_SAMPLE = 4  # units on every row; some counts of exact failures are nearly always smaller
_LEVEL, _DWINDLED = 0.9, 0.5  # of the largest size; counts of failures and of survivors differ far more


def readout_times(free: list[Column]) -> Column | None:
    """Beside the numbers inspected and failed, the only column whose header speaks of time."""
    has_failed = any(column.header.key in vocabulary.NUMBER_FAILED for column in free)
    words = {"time", "age", "readout", *vocabulary.TIME_UNITS}
    timed = [column for column in free if not words.isdisjoint(column.header.words)]
    return timed[0] if has_failed and any(map(_size_role, free)) and len(timed) == 1 else None


def _size_role(column: Column) -> str | None:
    if vocabulary.INSPECTED.fullmatch(column.header.key):
        return "inspected"
    return "at_risk" if vocabulary.AT_RISK.fullmatch(column.header.key) else None


def readout_roles(roles: Roles, unused: list[Column], table: Table, options: Options) -> Roles:
    """The roles, with those of this layout if the table has it. A size of unknown meaning stays a count."""
    named = [role for role in ("number_failed", *_SIZES) if role in roles]
    if named:
        _check_options(named, roles, options)
    elif "origin" in roles or roles.keys() & {"status", "last_seen", "entry"} or options.failed_code:
        return roles
    found = dict(roles)
    failed = [own for own in unused if own.header.key in vocabulary.NUMBER_FAILED and own.could_be_counts]
    if len(failed) == 1:
        found.setdefault("number_failed", failed[0])
    sizes = {role: own for own in unused if (role := _size_role(own)) and own.could_be_counts}
    if len(sizes) == 1 and not found.keys() & _SIZES:
        found |= sizes
    if found.keys() & _SIZES and "count" not in options.columns:
        found.pop("count", None)
    if named and "number_failed" not in found:
        raise BayesLifeError(f"Name the column of the numbers found failed with {spelled('number_failed')}.")
    return found if named or _is_evident(found, unused, table) else roles


def _check_options(named: list[str], roles: Roles, options: Options) -> None:
    clashes = [role for role in ("status", "entry", "last_seen", "truncated_at") if role in options.columns]
    if options.failed_code:
        clashes.append("failed_code")
    if roles.keys() >= set(_SIZES):
        clashes.append("at_risk")
    if roles.keys() & _SIZES and "count" in options.columns:
        clashes.append("count")
    if clashes:
        raise BayesLifeError(f"{spelled(named[0])} does not go with {spelled(clashes[0])}. Drop one of them.")
    if "origin" in roles:
        raise BayesLifeError("A table of readouts needs ages, not dates. Give each readout's age.")


def _is_evident(found: Roles, unused: list[Column], table: Table) -> bool:
    """Whether the values are those of readouts. Noughts and ones alone could be a status."""
    failed, size = (
        found.get("number_failed"),
        found.get("inspected") or found.get("at_risk") or found.get("count"),
    )
    if not failed or not size or not size.could_be_counts:
        return False
    if any(own.header.role == "status" or is_status_in_words(own) for own in unused if own is not failed):
        return False
    numbers, sizes = (numerals.parse_all(column.cells, ".") for column in (failed, size))
    if "count" not in found:
        return True
    if (numbers > sizes).any():
        return False
    if failed.header.role != "status" or max(failed.numbers) > 1:
        return True
    return "end" not in found and _are_sample_sizes(sizes, numbers)


def _are_sample_sizes(sizes: Array, flags: Array) -> bool:
    """Sizes are all large, and stay level or dwindle, or begin with a readout at which nothing had failed."""
    if len(sizes) < 2 or not sizes.min() >= _LEAST_SAMPLE:
        return False
    least = _DWINDLED if (np.diff(sizes) <= 0).all() else _LEVEL
    return bool(sizes.min() >= least * sizes.max() or (flags[0] == 0 and flags[-1] == 1))


def read_readouts(
    values: dict[str, Array],
    tests: list[Array],
    table: Table,
    roles: Roles,
    options: Options,
    account: Account,
) -> tuple[Array, Array]:
    """For each row, when its failures were last seen working and how many survivors end their record there.

    `tests` are the rows at each stress and in each group.
    """
    _check_whole_numbers(values, table, roles)
    time, failed = values["end" if "end" in values else "time"], values["number_failed"]
    tests = [rows[np.argsort(time[rows], kind="stable")] for rows in tests]
    role = next((role for role in (*_SIZES, "count") if role in values), None)
    size = values[role] if role else _sizes_from_totals(values, tests, roles, options)
    if (failed > size).any():
        problem = f"more units failed, by column {roles['number_failed']}, than were on test. Correct it."
        raise table.error_at(int(np.argmax(failed > size)), problem)
    previous, withdrawn = np.zeros(len(time)), size - failed
    for rows in tests:
        previous[rows[1:]] = time[rows[:-1]]
        withdrawn[rows[:-1]] -= size[rows[1:]]
    is_follow_up = (withdrawn >= 0) & ((previous < time) | (time == 0))
    if role and _is_inspected_once(role, values, tests, bool(is_follow_up.all()), withdrawn, roles, options):
        account.notes.append("Each row has units of its own, inspected once at that time.")
        return np.zeros(len(time)), size - failed
    if not is_follow_up.all():
        raise table.error_at(
            int(np.argmin(is_follow_up)),
            "the same units cannot go on from here, since the time repeats or the next readout has more "
            "units than were left. Give the new failures at each readout, not their running total, and "
            f"name any column that parts the tests with {spelled('group')} or {spelled('stress')}.",
        )
    account.notes.append("The same units were followed, and failed between one readout and the next.")
    return values.get("start", previous), withdrawn


def _check_whole_numbers(values: dict[str, Array], table: Table, roles: Roles) -> None:
    for role in ("number_failed", *_SIZES, "count", "removed"):
        numbers = values.get(role, np.zeros(1))
        is_whole = np.isfinite(numbers) & (numbers >= 0) & (numbers == np.floor(numbers))
        if not is_whole.all():
            problem = f"column {roles[role]} must hold a whole number of units. Write 0 where there are none."
            raise table.error_at(int(np.argmin(is_whole)), problem)


def _sizes_from_totals(values: dict[str, Array], tests: list[Array], roles: Roles, options: Options) -> Array:
    """The units at risk, from those that left at each readout and later, and from the number on test."""
    leaving = values["number_failed"] + values.get("removed", 0)
    size = np.zeros(len(leaving))
    for rows in tests:
        size[rows] = np.cumsum(leaving[rows][::-1])[::-1]
    if options.units is not None and len(tests) == 1 and not isinstance(options.units, Mapping):
        return size + max(whole_number("units", options.units) - leaving.sum(), 0)
    if "removed" not in values:
        as_count = f"If the survivors have rows of their own, name it with {spelled('count')} instead."
        raise BayesLifeError(
            f"Beside the failures in {roles['number_failed']}, nothing tells of the survivors. For a single "
            f"test give {spelled('units')}. Or name a column with {spelled('at_risk')}, "
            f"{spelled('inspected')} or, for the survivors taken off test at each readout, "
            f"{spelled('removed')}. {as_count if 'end' in values else ''}"
        )
    return size


def _is_inspected_once(
    role: str,
    values: dict[str, Array],
    tests: list[Array],
    could_follow: bool,
    withdrawn: Array,
    roles: Roles,
    options: Options,
) -> bool:
    """Which of the two meanings the table has. Unless an option says, the values must leave no doubt."""
    if role in _SIZES and role in options.columns:
        return role == "inspected"
    if role == "at_risk" or (could_follow and "start" in values):
        return False
    size, failed = values[role], values["number_failed"]
    earlier = np.concatenate([rows[:-1] for rows in tests])
    carries_on = (withdrawn[earlier] == 0).any() or "removed" in values
    is_level = len(earlier) > 0 and all(np.ptp(size[rows]) == 0 for rows in tests)
    could_be_status = roles["number_failed"].header.role == "status" and failed.max() <= 1
    is_doubtful = role == "count" or is_level or (could_follow and carries_on) or "start" in values
    if not is_doubtful and not (could_be_status and "number_failed" not in options.columns):
        return True
    as_status = (
        f"If 1 means that all of a row's units failed, name {roles['number_failed']} with "
        f"{spelled('status')}."
    )
    raise BayesLifeError(
        f"The columns {roles[role]} and {roles['number_failed']} have more than one reading. If the same "
        f"units were followed, and these are the new failures at each readout, name {roles[role]} with "
        f"{spelled('at_risk')}. If each row has units of its own, inspected once, name it with "
        f"{spelled('inspected')}. {as_status if could_be_status else ''}"
    )
