"""Cutting the table out of a file's rows: without its title, and without the notes beside and below it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, islice

from bayeslife.data.files.cells import Cell, Row, counted, listed, plain, quoted, text
from bayeslife.data.files.dates import is_date
from bayeslife.data.files.numerals import is_number
from bayeslife.data.files.options import Options
from bayeslife.data.files.tables.heading import PREVIEW_ROWS, Heading, blocks, find_heading
from bayeslife.data.files.tables.table import Column, Table, or_numbered
from bayeslife.data.files.vocabulary import TIME_UNITS
from bayeslife.errors import BayesLifeError


def build_table(rows: Iterable[Row], place: str, options: Options, letters: Sequence[str] = ()) -> Table:
    """The table in rows that each hold something. `letters` are the names of a spreadsheet's columns."""
    rest = iter(rows)
    preview = list(islice(rest, PREVIEW_ROWS))
    if not preview:
        raise BayesLifeError("The file is empty. Save or export the data again.")
    heading = find_heading(preview, options)
    table = Table([], [], place)
    beside = [preview[heading.above][1][position] for position in sorted(heading.beside)]
    beside += _fill(table, heading, chain(preview[heading.first :], rest), letters)
    _note_skipped(table, preview[: heading.above])
    beside += _drop_notes_beside(table, heading, options)
    if beside:
        table.notes.append(f"Skipped the cells beside the table: {listed(map(quoted, beside))}.")
    _drop_footnotes(table)
    if not table.lines:
        raise BayesLifeError("The file has no rows of data. Give at least one failed or censored unit.")
    table.columns = [_without_own_unit(column) for column in table.columns]
    return table


def _fill(table: Table, heading: Heading, rows: Iterable[Row], letters: Sequence[str]) -> list[Cell]:
    """Give the table its columns. Returns the cells that stand apart, to the right of them."""
    # One flat list, since a million small ones keep the garbage collector busy for seconds.
    flat: list[Cell] = []
    lines: list[int] = []
    apart: list[Cell] = []
    table.lines, width = lines, len(heading.headers)
    for line, cells in rows:
        lines.append(line)
        if len(cells) != width:
            apart += _beyond(cells[width:], width, table)
            cells = cells[:width] + [""] * (width - len(cells))
            if apart and not any(map(text, cells)):
                lines.pop()
                continue
        flat += cells
    table.columns = [
        Column(or_numbered(header, n), flat[n::width], letters[n] if letters else "")
        for n, header in enumerate(heading.headers)
    ]
    return apart


def _beyond(cells: list[Cell], width: int, table: Table) -> list[Cell]:
    """Cells past the last header are a note if an empty one comes first. Otherwise the row has slipped."""
    if cells and text(cells[0]):
        raise table.error_at(
            len(table.lines) - 1,
            f"{quoted(cells[0])} stands beyond the header's {counted(width, 'column')}. Give every column a "
            "header, and put quotes around a number or text that holds the separator.",
        )
    return [cell for cell in cells if text(cell)]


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


def _drop_notes_beside(table: Table, heading: Heading, options: Options) -> list[Cell]:
    """Take out what an empty column parts from the known columns, and does not go with their rows."""
    headers, columns = heading.headers, table.columns
    parts = blocks(bool(h.text) or any(map(text, c.cells)) for h, c in zip(headers, columns, strict=True))
    known = [n for n, h in enumerate(headers) if h.is_known or any(map(h.is_called, options.headers))]
    others = [part for part in parts if set(part).isdisjoint(known)]
    if not known or not (others or heading.beside):
        return []
    rows = _filled_rows(columns, [n for part in parts if part not in others for n in part])
    notes = set(heading.beside)
    for part in others:
        own = _filled_rows(columns, part)
        if not any(headers[n].text for n in part):
            notes.update(part if own != rows else ())
        elif own.isdisjoint(rows):
            rows |= own  # a list of its own, such as the survivors' times
    skipped = [
        cell
        for n, column in enumerate(columns)
        for row, cell in enumerate(column.cells)
        if (n in notes or row not in rows) and text(cell)
    ]
    table.columns = [column for n, column in enumerate(columns) if n not in notes]
    table.drop(set(range(len(table.lines))) - rows)
    return skipped


def _filled_rows(columns: list[Column], positions: list[int]) -> set[int]:
    return {row for n in positions for row, cell in enumerate(columns[n].cells) if text(cell)}


def _drop_footnotes(table: Table) -> None:
    """Sentences at the end, after an empty row or a # sign."""
    rows, first = len(table.lines), None
    for row in range(rows - 1, max(rows - PREVIEW_ROWS, 0), -1):
        cells = _texts(table, row)
        if any(map(is_number, cells)) or any(map(is_date, cells)):
            break
        is_apart = table.lines[row] > table.lines[row - 1] + 1 and table.lines[1] == table.lines[0] + 1
        if cells and (cells[0].startswith("# ") or (is_apart and " " in cells[0])):
            first = row
    if first is not None:
        table.footnotes = [" ".join(_texts(table, row)) for row in range(first, rows)]
        table.notes.append(f"Skipped the notes below the table: {listed(map(quoted, table.footnotes))}.")
        table.drop(range(first, rows))


def _texts(table: Table, row: int) -> list[str]:
    return [words for column in table.columns if (words := text(column.cells[row]))]


def _without_own_unit(column: Column) -> Column:
    """`120.5 h` under `Time (h)`. Any other unit stays, and is rejected as no number."""
    unit = column.header.time_unit
    if not unit or not any(isinstance(cell, str) and cell[-1:].isalpha() for cell in column.cells):
        return column

    def bare(cell: Cell) -> Cell:
        found = re.fullmatch(r"(.*\d) ?([a-z]+)", plain(cell)) if isinstance(cell, str) else None
        return found[1] if found and TIME_UNITS.get(found[2]) == unit else cell

    return replace(column, cells=[bare(cell) for cell in column.cells])
