"""Finding the table among a file's rows: below any title, and without its empty rows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice

from bayeslife.data.files.cells import Cell, Row, counted, is_missing, plain, quoted, squeezed, text
from bayeslife.data.files.headers import Header
from bayeslife.data.files.numerals import is_number
from bayeslife.data.files.options import Options
from bayeslife.data.files.vocabulary import TIME_UNITS
from bayeslife.errors import BayesLifeError

_TOTALS = ("total", "totals", "grandtotal", "sum")
PREVIEW_ROWS = 100  # the header must be among these


@dataclass(frozen=True, eq=False)
class Column:
    """A header and the cells below it."""

    header: Header
    cells: list[Cell]

    @cached_property
    def distinct(self) -> list[Cell]:
        """Each different cell, in order of first appearance."""
        return list(dict.fromkeys(self.cells))

    @property
    def is_empty(self) -> bool:
        """Whether no cell has a value."""
        return all(map(is_missing, self.cells))

    @property
    def is_numeric(self) -> bool:
        """Whether every cell is a number."""
        return all(map(is_number, self.distinct))

    @property
    def has_numbers(self) -> bool:
        """Whether any cell is a number."""
        return any(map(is_number, self.distinct))

    def __str__(self) -> str:
        return quoted(self.header.text)


@dataclass
class Table:
    """Columns of one length, and what is known of where they came from."""

    columns: list[Column]
    lines: Sequence[int]  # each row's number in the source
    place: str  # words for a row, with {line} and {row} to fill in
    separator: str = ""  # of a text file
    guessed_encoding: str = ""
    notes: list[str] = field(default_factory=list)

    def error_at(self, index: int, problem: str) -> BayesLifeError:
        """The error for the row at `index`, named as its source numbers it."""
        return BayesLifeError(f"{self.place.format(line=self.lines[index], row=index + 1)}: {problem}")


@dataclass(frozen=True)
class Heading:
    """The headers found in a file's first rows."""

    headers: list[Header]
    above: int  # the number of rows above the headers
    first: int  # the position of the first row of data
    score: int  # how many headers are known; 0 if the times are not among them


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
    return best or _unknown_heading(rows, options)


def _names_times(header: Header, options: Options) -> bool:
    return header.is_called(options.columns["time"]) if "time" in options.columns else header.holds_times


def _heading_at(rows: list[list[Cell]], position: int, options: Options) -> Heading:
    cells, below = rows[position], rows[position + 1] if position + 1 < len(rows) else []
    headers = [Header.of(cell) for cell in cells]
    has_units = _is_units_row(below) and sum(map(bool, map(text, below))) <= sum(map(bool, map(text, cells)))
    if has_units:
        units = [text(cell).strip("()[]-: ") for cell in below] + [""] * len(headers)
        headers = [Header(h.text, h.key, h.note or unit) for h, unit in zip(headers, units, strict=False)]
    named = options.columns.values()
    score = sum(header.is_known or any(map(header.is_called, named)) for header in headers)
    is_header = any(_names_times(header, options) for header in headers) and not any(map(is_number, cells))
    return Heading(headers, position, position + 1 + has_units, score * is_header)


def _is_units_row(cells: list[Cell]) -> bool:
    values = [value for value in map(plain, cells) if value]
    if not values or any(map(is_number, values)):
        return False
    # A lone S is a suspension whose time is missing, not seconds.
    has_unit = any(squeezed(value) in TIME_UNITS and value != "s" for value in values)
    is_rule = all(re.fullmatch(r"[-:=]+|[(\[].*[a-z].*[)\]]", value) for value in values)
    return is_rule or (has_unit and not any(Header.of(value).role in ("status", "count") for value in values))


def _has_times_below(rows: list[list[Cell]], heading: Heading, options: Options) -> bool:
    below = rows[heading.first] if heading.first < len(rows) else []
    pairs = zip(heading.headers, below, strict=False)
    return any(_names_times(header, options) and is_number(cell) for header, cell in pairs)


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


def build_table(rows: Iterable[Row], place: str, options: Options) -> Table:
    """The table that the rows hold."""
    rest = iter(filled(rows))
    preview = list(islice(rest, PREVIEW_ROWS))
    if not preview:
        raise BayesLifeError("The file is empty. Save or export the data again.")
    heading = find_heading(preview, options)
    table = Table([], [], place)
    _fill(table, heading.headers, chain(preview[heading.first :], rest))
    _note_skipped(table, preview[: heading.above])
    _drop_totals(table)
    table.columns = [_without_own_unit(column) for column in table.columns]
    return table


def _fill(table: Table, headers: list[Header], rows: Iterable[Row]) -> None:
    # One flat list, since a million small ones keep the garbage collector busy for seconds.
    flat: list[Cell] = []
    lines: list[int] = []
    table.lines, width = lines, len(headers)
    for line, cells in rows:
        lines.append(line)
        flat += cells if len(cells) == width else _fitted(cells, width, table)
    if not lines:
        raise BayesLifeError("The file has no rows of data. Give at least one failed or censored unit.")
    table.columns = [Column(or_numbered(header, n), flat[n::width]) for n, header in enumerate(headers)]


def _drop_totals(table: Table) -> None:
    """A last row of sums would pass for one very long life."""
    words = [cell for column in table.columns if text(cell := column.cells[-1]) and not is_number(cell)]
    if len(table.lines) > 1 and len(words) == 1 and squeezed(text(words[0])) in _TOTALS:
        table.notes.append(f"Skipped the last row, {quoted(words[0])}.")
        table.lines = table.lines[:-1]
        table.columns = [Column(column.header, column.cells[:-1]) for column in table.columns]


def _without_own_unit(column: Column) -> Column:
    """`120.5 h` under `Time (h)`. Any other unit stays, and is refused as no number."""
    unit = column.header.time_unit
    if not unit or not any(isinstance(cell, str) and cell[-1:].isalpha() for cell in column.cells):
        return column

    def bare(cell: Cell) -> Cell:
        found = re.fullmatch(r"(.*\d) ?([a-z]+)", plain(cell)) if isinstance(cell, str) else None
        return found[1] if found and TIME_UNITS.get(found[2]) == unit else cell

    return Column(column.header, [bare(cell) for cell in column.cells])


def or_numbered(header: Header, position: int) -> Header:
    """The header, or `column 3` for a column without one, so that an option can name it."""
    return header if header.text else Header.of(f"column {position + 1}")


def _fitted(cells: list[Cell], width: int, table: Table) -> list[Cell]:
    if extra := next(filter(text, cells[width:]), ""):
        raise table.error_at(
            len(table.lines) - 1,
            f"{quoted(extra)} stands beyond the header's {counted(width, 'column')}. Give every column a "
            "header, and put quotes around a number or text that holds the separator.",
        )
    return cells[:width] + [""] * (width - len(cells))


def _note_skipped(table: Table, above: Sequence[Row]) -> None:
    for line, cells in above:
        values = [cell for cell in cells if text(cell)]
        if values and is_number(values[0]):
            raise BayesLifeError(
                f"Row {line} of the file looks like data but stands above the headers. "
                "Keep one table in the file, with its headers on top."
            )
    if above:
        table.notes.append(f"Skipped {counted(len(above), 'title row')} above the table.")
