"""The columns that serve no role, of which none that could change the answer is dropped in silence."""

import math
from itertools import islice

from bayeslife.data.files import numerals, vocabulary
from bayeslife.data.files.account import Account
from bayeslife.data.files.cells import is_missing, squeezed
from bayeslife.data.files.layouts.roles import Roles, named_column
from bayeslife.data.files.layouts.status import could_be_status
from bayeslife.data.files.options import Options, spelled
from bayeslife.data.files.tables.table import Column, Table
from bayeslife.errors import BayesLifeError


def review_leftovers(table: Table, roles: Roles, options: Options, account: Account) -> list[Column]:
    """The unused columns that hold anything, after refusing or warning of the doubtful ones."""
    leftovers = [column for column in table.columns if column not in roles.values() and not column.is_empty]
    dismissed = [named_column(table, name, "ignore") for name in options.ignore]
    for column in leftovers:
        if column in dismissed:
            continue
        _reject_if_decisive(column, roles)
        if role := _possible_role(column, roles):
            account.warnings.append(
                f"The column {column} was ignored, but may hold the {role}. If so name it with "
                f"{spelled(role)}, and if not with {spelled('ignore')}."
            )
    return leftovers


def _reject_if_decisive(column: Column, roles: Roles) -> None:
    """Some columns change what the others mean."""
    if _assumes_failures(roles) and _suggests_status(column):
        as_count = f"if it counts them with {spelled('count')}, " * _could_be_counts(column)
        raise BayesLifeError(
            f"No status column was recognised, but {column} may tell failed units from censored ones. Name "
            f"it with {spelled('status')}, {as_count}or if every row is a failure, with {spelled('ignore')}."
        )
    if _mixes_time_units(column):
        raise BayesLifeError(
            f"The column {column} names several units of time. Convert all times to one unit, "
            f"or if they already are, name the column with {spelled('ignore')}."
        )
    values = (numerals.value(cell) for cell in column.distinct)
    if column.header.key in vocabulary.RIGHT_TRUNCATION and any(v not in (None, math.inf) for v in values):
        raise BayesLifeError(
            f"The column {column} looks like right truncation, which no model here allows for. "
            f"If it is something else, name it with {spelled('ignore')}."
        )


def _mixes_time_units(column: Column) -> bool:
    """Single letters alone could be any codes, unless the header speaks of units."""
    cells = (squeezed(cell) for cell in column.distinct if not is_missing(cell))
    words = set(islice(cells, 100))
    units = {vocabulary.TIME_UNITS.get(word) for word in words}
    return None not in units and len(units) > 1 and ("unit" in column.header.key or max(map(len, words)) > 1)


def _assumes_failures(roles: Roles) -> bool:
    return not roles.keys() & {"status", "end", "censored", "removed"}


def _has_hint(column: Column, hints: tuple[str, ...]) -> bool:
    return any(hint in column.header.key for hint in hints)


def _is_label(column: Column) -> bool:
    """Whether the column numbers or names the units."""
    if column.header.key in vocabulary.LABEL_HEADERS:
        return True
    first = [numerals.value(cell) for cell in column.cells[:100]]
    return len(first) > 2 and first in (list(range(len(first))), list(range(1, len(first) + 1)))


def _suggests_status(column: Column) -> bool:
    if column.header.role in ("cause", "stress", "time") or _is_label(column):
        return False
    return _has_hint(column, vocabulary.STATUS_HINTS) or could_be_status(column)


def _could_be_counts(column: Column) -> bool:
    values = (numerals.value(cell) for cell in column.distinct if not is_missing(cell))
    return all(value is not None and value >= 0 and value.is_integer() for value in values) and any(
        (numerals.value(cell) or 0) > 1 for cell in column.distinct
    )


def _possible_role(column: Column, roles: Roles) -> str | None:
    """The option under which the column might belong."""
    header = column.header
    if header.role in ("status", "count", "removed", "entry", "last_seen") and header.rank == 0:
        return header.role
    if header.role == "time":
        return "time" if header.rank == 0 else None
    if header.role == "stress":
        return "stress" if len(column.distinct) > 1 else None
    if _is_label(column):
        return None
    if (header.role == "start" or _has_hint(column, vocabulary.TIMING_HINTS)) and column.has_numbers:
        is_inspection = "inspect" in header.key or (header.role == "start" and "status" not in roles)
        return "last_seen" if is_inspection else "entry"
    if header.key in vocabulary.FAILURE_COUNTS | vocabulary.CENSORED_COUNTS:
        return "count"
    if "count" not in roles and header.role != "cause" and _could_be_counts(column):
        return "count"
    return "status" if _assumes_failures(roles) else None
