"""Spreadsheets: choosing the sheet and taking its cells."""

import io
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace
from typing import Any

from bayeslife.data.files.cells import Row, as_cell, listed, quoted, text
from bayeslife.data.files.options import Options, spelled
from bayeslife.data.files.tables.archives import Prepared, letters, prepare
from bayeslife.data.files.tables.building import build_table
from bayeslife.data.files.tables.heading import PREVIEW_ROWS, filled, find_heading
from bayeslife.data.files.tables.table import Table
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.notebook import printable

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx, xlsb and ods; xls


@dataclass(frozen=True)
class _Sheet:
    rows: list[Row]  # those that hold anything
    letters: list[str]
    merged: list[tuple[str, int, int]]  # the column, first line and last line of each cell that spans rows
    hides_errors: bool


def workbook_table(content: bytes, options: Options, marker: str | None) -> Table:
    """The table on the named sheet, or on the only one that has life data or the header `marker`."""
    sheets = _sheets(content, options.sheet)
    name = _choose(sheets, options, marker)
    sheet = sheets[name]
    repeated = _repeat_merged_cells(sheet, options)
    table = build_table(sheet.rows, "Row {line} of the sheet", options, sheet.letters)
    table.columns = [replace(column, is_merged=column.letter in repeated) for column in table.columns]
    others = listed(quoted(other) for other in sheets if other != name)
    table.notes.insert(0, f"Read the sheet {quoted(name)}" + (f", and not {others}." if others else "."))
    if merged := listed(str(column) for column in table.columns if column.is_merged):
        table.notes.append(f"Each merged cell under {merged} was taken for all its rows.")
    if sheet.hides_errors and any(own.header.is_known and own.has_gaps for own in table.columns):
        table.warnings.append(
            "The table has empty cells, and in an xlsb file an error such as #REF! cannot be told from one. "
            "Save the workbook as xlsx."
        )
    return table


def _sheets(content: bytes, wanted: str | None) -> dict[str, _Sheet]:
    """The wanted sheet, or else each sheet that holds anything."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    try:
        prepared = prepare(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(prepared.content))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        sheets = {
            name: _sheet(book.get_sheet_by_name(name), index, prepared)
            for index, name in enumerate(names)
            if wanted is None or name == str(wanted)
        }
    except (KeyboardInterrupt, SystemExit, MemoryError, BayesLifeError):
        raise
    except BaseException:  # a panic in the reader's Rust code is no Exception
        raise BayesLifeError(
            "The file is a damaged or password-protected spreadsheet, or another kind of archive. "
            "Open it and save it again as xlsx or CSV."
        ) from None
    if wanted is not None and not sheets:
        raise unknown("sheet", wanted, map(printable, names))
    return {name: sheet for name, sheet in sheets.items() if sheet.rows}


def _sheet(found: Any, index: int, prepared: Prepared) -> _Sheet:
    values = found.to_python(skip_empty_area=False)
    for (row, column), error in (prepared.errors[index] if index < len(prepared.errors) else {}).items():
        if row < len(values) and column < len(values[row]) and values[row][column] == "":
            values[row][column] = error
    positions = prepared.rows or range(len(values))
    rows = (
        (position + 1, [as_cell(value) for value in row])
        for position, row in zip(positions, values, strict=False)
        if row.count("") < len(row)
    )
    columns = prepared.columns or range(len(values[0]) if values else 0)
    spans = found.merged_cell_ranges or []
    merged = [(letters(left), top + 1, bottom + 1) for (top, left), (bottom, _) in spans if bottom > top]
    return _Sheet(list(filled(rows)), list(map(letters, columns)), merged, prepared.hides_errors)


def _choose(sheets: dict[str, _Sheet], options: Options, marker: str | None) -> str:
    if not sheets:
        raise BayesLifeError("The spreadsheet is empty. If it holds formulas, open it and save it again.")
    headings = {name: find_heading(sheet.rows[:PREVIEW_ROWS], options) for name, sheet in sheets.items()}
    marked = [name for name, own in headings.items() if marker in [h.key for h in own.headers]]
    candidates = marked or [name for name, own in headings.items() if own.score] or list(sheets)
    if len(candidates) > 1:
        remedy = "Keep only one of them in the file." if marker else f"Name one with {spelled('sheet')}."
        raise BayesLifeError(
            f"The data could be on any of the sheets {listed(map(quoted, candidates))}. {remedy}"
        )
    return candidates[0]


def _repeat_merged_cells(sheet: _Sheet, options: Options) -> set[str]:
    """Write each merged cell into the filled rows that it spans. Returns the columns of data so changed."""
    if not sheet.merged:
        return set()
    heading = find_heading(sheet.rows[:PREVIEW_ROWS], options)
    lines, changed = [line for line, _ in sheet.rows], set()
    for letter, top, bottom in sheet.merged:
        first, end = bisect_left(lines, top), bisect_right(lines, bottom)
        if letter not in sheet.letters or end - first < 2 or lines[first] != top:
            continue
        if first < heading.first:  # a header that spans two rows of headers belongs in the one that is read
            end = min(end, heading.above + 1)
        column = sheet.letters.index(letter)
        for _, cells in sheet.rows[first + 1 : end]:
            if column < len(cells) and not text(cells[column]):
                cells[column] = sheet.rows[first][1][column]
                changed.update([letter] if first >= heading.first else [])
    return changed
