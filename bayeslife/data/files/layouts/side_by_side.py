"""Recognising failure times and censored times in columns of their own, each perhaps with a count."""

from bayeslife.data.files import numerals, vocabulary
from bayeslife.data.files.cells import is_missing
from bayeslife.data.files.layouts.status import is_flags
from bayeslife.data.files.options import spelled
from bayeslife.data.files.tables.table import Column
from bayeslife.errors import BayesLifeError


def side_by_side_roles(columns: list[Column]) -> dict[str, Column]:
    """The roles of this layout; none if the table has another."""
    failures = [column for column in columns if column.header.key in vocabulary.FAILURE_TIMES]
    censored = [column for column in columns if column.header.key in vocabulary.CENSORED_TIMES]
    others = [column.header for column in columns if column not in failures + censored]
    if len(censored) != 1 or len(failures) > 1 or any(h.role in ("time", "end", "status") for h in others):
        return {}
    if is_flags(censored[0]) or any(map(is_flags, failures)):
        return {}
    roles = _with_count(censored[0], "censored", "censored_count", vocabulary.CENSORED_COUNTS, columns)
    if not failures:
        return roles if len(roles) == len(columns) else {}
    has_unknown = any(not header.is_known for header in others)
    if "censored_count" not in roles and _may_not_be_times(censored[0], failures[0], has_unknown):
        raise BayesLifeError(
            f"The column {censored[0]} could hold times, status codes or numbers of units. Name it with "
            f"{spelled('status')} or {spelled('removed')}, or if it holds times, head it 'censored times'."
        )
    return _with_count(failures[0], "failures", "failure_count", vocabulary.FAILURE_COUNTS, columns) | roles


def _with_count(
    times: Column, role: str, count_role: str, keys: frozenset[str], columns: list[Column]
) -> dict[str, Column]:
    """A count belongs to the times that it names, or else to those on its left."""
    named = [column for column in columns if column.header.key in keys]
    following = [
        column for column in columns[columns.index(times) + 1 :][:1] if column.header.role == "count"
    ]
    return dict(zip((role, count_role), [times, *named, *following], strict=False))


def _may_not_be_times(censored: Column, failures: Column, has_unknown: bool) -> bool:
    """Small whole numbers on the failures' own rows may be a status, or numbers of units."""
    values, times = _values(censored), _values(failures)
    if "time" in censored.header.key or not values or not times or not all(v.is_integer() for v in values):
        return False
    gaps = [is_missing(cell) for cell in censored.cells]
    is_shorter_list = any(gaps) and gaps == sorted(gaps)
    if is_shorter_list or any(map(is_missing, failures.distinct)):
        return False
    return has_unknown or min(values) <= 2 or max(values) < min(times)


def _values(column: Column) -> list[float]:
    return [value for value in map(numerals.value, column.distinct) if value is not None]
