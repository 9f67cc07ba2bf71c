"""Columns of numbers, read with the one decimal mark that the whole table supports."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.files.cells import Cell, is_error, is_missing, plain, quoted
from bayeslife.data.files.numerals import is_number, parse, parse_plain
from bayeslife.data.files.options import spelled
from bayeslife.data.files.tables.table import Column, Table
from bayeslife.data.files.vocabulary import TIME_UNITS
from bayeslife.errors import BayesLifeError

_WHOLE_UNITS = ("cycles", "revolutions", "miles", "km")  # nobody records thousandths of these


def decimal_mark(table: Table, used: Sequence[Column]) -> str:
    """The mark that the `used` columns show, or else the others. `1,234` alone shows none."""
    for column in (*used, *(other for other in table.columns if other not in used)):
        mark = _shown_mark(column.cells)
        if mark and (column in used or all(map(is_number, column.distinct))):
            return mark
    for column in used:
        if cell := next((own for own in _marked(column.distinct) if parse(own, ".") != parse(own, ",")), ""):
            if _could_be_thousands(column, table):
                raise _ambiguous(cell, column, table)
            if table.separator != "," and column.header.time_unit in TIME_UNITS and len(column.levels) > 1:
                table.warnings.append(
                    f"Every point in column {column} has three digits after it, as in {quoted(cell)}, and "
                    f"was read as a decimal point. Confirm or correct that with {spelled('decimal')}."
                )
    return "."


def _marked(cells: Iterable[Cell]) -> Iterable[str]:
    return (cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell))


def _shown_mark(cells: Iterable[Cell]) -> str | None:
    for cell in _marked(cells):
        marks = [mark for mark in ".," if parse(cell, mark) is not None]
        if len(marks) == 1:
            return marks[0]
    return None


def _could_be_thousands(column: Column, table: Table) -> bool:
    """A point is a decimal point, unless semicolons, the unit or the other numbers suggest otherwise."""
    marked = list(_marked(column.distinct))
    if table.separator == ";" or any("," in cell for cell in marked):
        return True
    if table.separator == ",":
        return False
    is_whole = column.header.time_unit in _WHOLE_UNITS or column.header.role == "count"
    mostly_round = 2 * sum(cell.rstrip().endswith("0") for cell in marked) > len(marked)
    return is_whole or mostly_round or any(re.fullmatch(r"\d{3}", plain(cell)) for cell in column.distinct)


def _ambiguous(cell: str, column: Column, table: Table) -> BayesLifeError:
    return table.error_at(
        column.cells.index(cell),
        f"{quoted(cell)} in column {column} is ambiguous: {parse(cell, '.'):g} with a decimal point, "
        f"{parse(cell, ','):g} with a decimal comma. Give the decimal mark with {spelled('decimal')}.",
    )


def numbers(column: Column, table: Table, decimal: str) -> Array:
    """The column as floats, with NaN where a value is missing."""
    if (quick := parse_plain(column.cells, decimal)) is not None:
        return quick
    values = {cell: parse(cell, decimal) for cell in column.distinct}
    for cell, value in values.items():
        if is_error(cell):
            raise table.lost_value(column.cells.index(cell), column)
        if value is None and not is_missing(cell):
            raise table.error_at(column.cells.index(cell), _not_a_number(cell, column, decimal))
    return np.array([values[cell] for cell in column.cells], dtype=float)


def _not_a_number(cell: Cell, column: Column, decimal: str) -> str:
    problem = f"{quoted(cell)} in column {column} is not a number"
    if parse(cell, "," if decimal == "." else ".") is not None:
        return f"{problem} with the decimal mark {decimal!r}. Use one decimal mark throughout."
    if re.fullmatch(r">.*\d|\d.*[+*]", plain(cell)):
        return f"{problem}. If the unit is censored, give the bare time and say so in a status column."
    if re.search(r"\d:\d\d|\d[-/.]\d+[-/.]\d|\d days?\b", plain(cell)):
        return f"{problem}. Turn dates and durations into plain ages in one unit, such as hours."
    if column.header.holds_times:
        return f"{problem}. Correct it. For a survivor, give its age and say so in a status column."
    if column.header.suggests_stress:
        return (
            f"{problem}. Correct it, or if it names a stress profile, give those with {spelled('profiles')}."
        )
    return f"{problem}. Correct it."
