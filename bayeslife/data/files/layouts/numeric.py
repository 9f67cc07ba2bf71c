"""Columns of numbers, read with the one decimal mark that the whole table supports."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.files.cells import Cell, is_missing, plain, quoted
from bayeslife.data.files.numerals import parse
from bayeslife.data.files.options import spelled
from bayeslife.data.files.tables.table import Column, Table
from bayeslife.errors import BayesLifeError


def decimal_mark(table: Table, used: Sequence[Column]) -> str:
    """The mark that the `used` columns show, or else the others. `1,234` alone shows none."""
    for column in (*used, *(other for other in table.columns if other not in used)):
        mark = _shown_mark(column.cells)
        if mark and (column in used or column.is_numeric):
            return mark
    for column in used:
        for cell in _marked(column.distinct):
            if parse(cell, ".") != parse(cell, ",") and _could_be_thousands(cell, column, table):
                raise _ambiguous(cell, column, table)
    return "."


def _marked(cells: Iterable[Cell]) -> Iterable[str]:
    return (cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell))


def _shown_mark(cells: Iterable[Cell]) -> str | None:
    for cell in _marked(cells):
        marks = [mark for mark in ".," if parse(cell, mark) is not None]
        if len(marks) == 1:
            return marks[0]
    return None


def _could_be_thousands(cell: str, column: Column, table: Table) -> bool:
    """A point is a decimal point, except where semicolons or neighbours like 850 suggest otherwise."""
    if "," in cell or table.separator == ";":
        return True
    return table.separator != "," and any(re.fullmatch(r"\d{3}", plain(other)) for other in column.distinct)


def _ambiguous(cell: str, column: Column, table: Table) -> BayesLifeError:
    return table.error_at(
        column.cells.index(cell),
        f"{quoted(cell)} in column {column} is ambiguous: {parse(cell, '.'):g} with a decimal point, "
        f"{parse(cell, ','):g} with a decimal comma. Give the decimal mark with {spelled('decimal')}.",
    )


def numbers(column: Column, table: Table, decimal: str) -> Array:
    """The column as floats, with NaN where a value is missing."""
    if (quick := _plain_numbers(column.cells, decimal)) is not None:
        return quick
    values = {cell: parse(cell, decimal) for cell in column.distinct}
    for cell, value in values.items():
        if value is None and not is_missing(cell):
            raise table.error_at(column.cells.index(cell), _not_a_number(cell, column, decimal))
    return np.array([values[cell] for cell in column.cells], dtype=float)


def _plain_numbers(cells: list[Cell], decimal: str) -> Array | None:
    """The fast way, for cells without grouping or words."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    if re.search(rf"[^0-9eE+\- {decimal}]", "".join(texts)):
        return None
    with suppress(ValueError):
        pointed = ((c.replace(decimal, ".") or "nan") if isinstance(c, str) else c for c in cells)
        return np.fromiter(map(float, pointed), float, len(cells))
    return None


def _not_a_number(cell: Cell, column: Column, decimal: str) -> str:
    problem = f"{quoted(cell)} in column {column} is not a number"
    if parse(cell, "," if decimal == "." else ".") is not None:
        return f"{problem} with the decimal mark {decimal!r}. Use one decimal mark throughout."
    if re.fullmatch(r">.*\d|\d.*[+*]", plain(cell)):
        return f"{problem}. If the unit is censored, give the bare time and say so in a status column."
    if re.search(r"\d:\d\d|\d[-/.]\d+[-/.]\d|\d days?\b", plain(cell)):
        return f"{problem}. Turn dates and durations into plain ages in one unit, such as hours."
    return f"{problem}. Correct it, or remove the row."
