"""Finding the headers among a file's first rows, below any title."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from bayeslife.data.files.cells import Cell, Row, is_missing, plain, squeezed, text
from bayeslife.data.files.dates import is_date
from bayeslife.data.files.headers import Header
from bayeslife.data.files.numerals import is_number
from bayeslife.data.files.options import Options
from bayeslife.data.files.vocabulary import APPLIED_UNIT, TIME_UNITS

PREVIEW_ROWS = 100  # the header must be among these


@dataclass(frozen=True)
class Heading:
    """The headers found in a file's first rows."""

    headers: list[Header]
    above: int  # the number of rows above the headers
    first: int  # the position of the first row of data
    score: int  # how many headers are known; 0 if the times are not among them
    beside: frozenset[int] = frozenset()  # the columns of a note that begins on the headers' own row


def filled(rows: Iterable[Row]) -> Iterable[Row]:
    """The rows that hold anything."""
    for row in rows:
        for cell in row[1]:
            if not isinstance(cell, str) or cell.strip(" \t\xa0\0\x1a\ufeff"):
                yield row
                break


def find_heading(preview: Sequence[Row], options: Options) -> Heading:
    """The row that names the most columns, of those that come before any data."""
    rows = [cells for _, cells in preview]
    best = None
    for position, cells in enumerate(rows):
        if is_number(next(filter(text, cells), "")) and best:
            break
        heading = _heading_at(rows, position, options)
        if heading.score and (best is None or heading.score >= best.score):
            best = heading
        if heading.score and _has_times_below(rows, heading, options):
            break
    return best or _heading_of_dates(rows, options) or _unknown_heading(rows, options)


def blocks(is_filled: Iterable[bool]) -> list[list[int]]:
    """The positions in each run of filled places."""
    runs = groupby(enumerate(is_filled), key=lambda place: place[1])
    return [[position for position, _ in run] for holds_something, run in runs if holds_something]


def _note_beside(cells: list[Cell]) -> frozenset[int]:
    """The positions of labelled numbers that an empty cell sets apart, such as `beta, 1.8`."""
    return frozenset(
        position
        for block in blocks(bool(text(cell)) for cell in cells)
        if not is_number(cells[block[0]]) and any(is_number(cells[position]) for position in block)
        for position in block
    )


def _names_times(header: Header, options: Options) -> bool:
    return header.is_called(options.columns["time"]) if "time" in options.columns else header.holds_times


def _heading_at(rows: list[list[Cell]], position: int, options: Options) -> Heading:
    cells, below = rows[position], rows[position + 1] if position + 1 < len(rows) else []
    beside = _note_beside(cells)
    if len(beside) == sum(bool(text(cell)) for cell in cells):
        beside = frozenset()
    cells, below = (["" if n in beside else cell for n, cell in enumerate(row)] for row in (cells, below))
    headers = [Header.of(cell) for cell in cells]
    has_units = _is_units_row(below) and sum(map(bool, map(text, below))) <= sum(map(bool, map(text, cells)))
    if has_units:
        units = [text(cell).strip("()[]-: ") for cell in below] + [""] * len(headers)
        headers = [replace(h, note=h.note or unit) for h, unit in zip(headers, units, strict=False)]
    score = sum(header.is_known or any(map(header.is_called, options.headers)) for header in headers)
    is_header = any(_names_times(header, options) for header in headers) and not any(map(is_number, cells))
    return Heading(headers, position, position + 1 + has_units, score if is_header else 0, beside)


def _is_units_row(cells: list[Cell]) -> bool:
    values = [value for value in map(plain, cells) if value]
    if not values or any(map(is_number, values)):
        return False
    # A lone S is a suspension whose time is missing, not seconds.
    has_unit = any(squeezed(value) in TIME_UNITS and value != "s" for value in values)
    has_unit |= all(len(value) > 1 and APPLIED_UNIT.fullmatch(value) for value in values)
    is_rule = all(re.fullmatch(r"[-:=]+|[(\[].*[a-z].*[)\]]", value) for value in values)
    return is_rule or (has_unit and not any(Header.of(value).role in ("status", "count") for value in values))


def _has_times_below(rows: list[list[Cell]], heading: Heading, options: Options) -> bool:
    below = rows[heading.first] if heading.first < len(rows) else []
    pairs = zip(heading.headers, below, strict=False)
    return any(_names_times(header, options) and is_number(cell) for header, cell in pairs)


def _heading_of_dates(rows: list[list[Cell]], options: Options) -> Heading | None:
    """A row of words above two dates. Those are the times, whatever they are called."""
    for position, (cells, below) in enumerate(pairwise(rows)):
        if not any(is_number(cell) or is_date(cell) for cell in cells):
            dates = [
                cell for header, cell in zip(cells, below, strict=False) if text(header) and is_date(cell)
            ]
            if len(dates) > 1:
                return replace(_heading_at(rows, position, options), score=len(dates))
    return None


def _unknown_heading(rows: list[list[Cell]], options: Options) -> Heading:
    """Without a known header, the row above the first number; a mistyped number is still data."""
    starts = (n for n, cells in enumerate(rows) if any(re.match(r"[-+<>~.]*\d", plain(c)) for c in cells))
    first = next(starts, 1)
    while first and all(map(is_missing, rows[first - 1])):
        first -= 1
    if first == 0:
        return Heading([Header.of("")] * max(map(len, rows)), 0, 0, 0)
    above = first - 1 - (first > 1 and _is_units_row(rows[first - 1]))
    return _heading_at(rows, above, options)
