"""Whether a column that is headed like numbers of units has the values of such numbers."""

from bayeslife.data.files import vocabulary
from bayeslife.data.files.account import Account
from bayeslife.data.files.cells import squeezed
from bayeslife.data.files.options import Options, spelled
from bayeslife.data.files.tables.table import Column, Roles, Table
from bayeslife.errors import BayesLifeError

_ALSO_QUANTITIES = ("frequency", "freq", "weight", "weights", "n", "r")  # headers with a physical meaning too
_SURE_ROWS = 5  # from so many rows on, counts are hardly ever 1 to n by chance
_MANY = 8  # units on every row; so many are seldom tied at each exact time, or removed at each failure


def numbers_the_rows(column: Column) -> bool:
    """Whether the values are 1 to n or 0 to n - 1: in order, or in any order if there are enough."""
    rows, values = len(column.cells), column.numbers
    if rows < 3 or len(column.distinct) < rows:
        return False
    ordered = values if rows < _SURE_ROWS else sorted(values)
    return len(values) > 2 and ordered in (list(range(len(values))), list(range(1, len(values) + 1)))


def check_counts(table: Table, roles: Roles, options: Options, account: Account) -> list[Column]:
    """Reject or warn of doubtful counts and removals. Returns any column that has lost its role."""
    for role in ("count", "removed", "failure_count", "censored_count", "number_failed"):
        if role in roles and roles[role].is_merged:
            raise BayesLifeError(
                f"A number of units in column {roles[role]} is merged across several rows, so it could be "
                "that of each row or of all together. Unmerge it, and give each row its own number."
            )
    if options.units is not None or "number_failed" in roles:  # the total or the readouts will tell
        return []
    if "removed" in roles and "removed" not in options.columns and options.scheme is None:
        _check_removals(roles["removed"])
    column = roles.get("count")
    is_our_own = [own.header.text for own in table.columns[:3]] == ["time", "status", "count"]
    if column is None or "count" in options.columns or is_our_own or not column.could_be_counts:
        return []
    is_in_order = column.numbers == sorted(column.numbers)
    if _may_be_index(column, table) and numbers_the_rows(column) and is_in_order:
        account.warnings.append(
            f"The column {column} was ignored, since it only numbers the rows. {_remedy('count')}"
        )
        return [roles.pop("count")]
    if reason := _reason_to_reject(column, table):
        raise BayesLifeError(
            f"The column {column} is headed like numbers of units, but {reason}. {_remedy('count')}"
        )
    if reason := _reason_to_doubt(column, roles):
        account.warnings.append(
            f"The column {column} was read as numbers of units, but {reason}. {_remedy('count')}"
        )
    return []


def _remedy(role: str) -> str:
    return f"If it does count units, name it with {spelled(role)}, and if not with {spelled('ignore')}."


def _may_be_index(column: Column, table: Table) -> bool:
    """Whether it has a weak header such as N, and stands to the left of the times."""
    before = table.columns[: table.columns.index(column)]
    return column.header.rank > 0 and not any(own.header.holds_times for own in before)


def _names_single_units(table: Table) -> bool:
    """Whether a column such as Serial has a different value on each row."""
    names = [column for column in table.columns if column.header.key in vocabulary.UNIT_HEADERS]
    return any(len(column.distinct) == len(column.cells) > 1 for column in names)


def _reason_to_reject(column: Column, table: Table) -> str:
    values, rows, key = column.numbers, len(column.cells), column.header.key
    is_dense = (
        len(values) == rows > 2 and max(values) - min(values) < rows + rows // 4
    )  # a few may be missing
    if (rows >= _SURE_ROWS and numbers_the_rows(column)) or (is_dense and _may_be_index(column, table)):
        return "its values look like the numbers of the rows"
    if key not in _ALSO_QUANTITIES or min(values) <= 1:
        return ""
    if len(values) == 1 and rows > 2:
        return f"it is {values[0]:g} on every row, like a setting of the test"
    if _names_single_units(table):
        return "another column names a single unit on each row"
    return _no_small_values(column) if key.startswith("weight") else ""


def _reason_to_doubt(column: Column, roles: Roles) -> str:
    header = column.header
    if (
        header.role == "count"
        and header.note not in ("", "#")
        and squeezed(header.note) not in vocabulary.COUNT_NOTES
    ):
        return "the rest of its header may say otherwise"
    if len(column.cells) > 3 and numbers_the_rows(column):
        return "it runs 1, 2, 3 and so on, as if it only numbers the rows"
    has_exact_times = not roles.keys() & {"start", "last_seen", "end"}
    return _no_small_values(column) if header.key in _ALSO_QUANTITIES and has_exact_times else ""


def _no_small_values(column: Column) -> str:
    if len(column.numbers) > 1 and min(column.numbers) >= _MANY:
        return f"no value is below {min(column.numbers):g}, so it may be a measurement"
    return ""


def _check_removals(column: Column) -> None:
    if column.header.key not in _ALSO_QUANTITIES or not column.could_be_counts:
        return
    if reason := _no_small_values(column):
        raise BayesLifeError(
            f"The column {column} is headed like the survivors removed at each failure, but {reason}. "
            f"{_remedy('removed')}"
        )
