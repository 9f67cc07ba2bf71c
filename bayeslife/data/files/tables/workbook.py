"""Spreadsheets: choosing the sheet and taking its cells."""

import io

from bayeslife.data.files.cells import Row, as_cell, listed, quoted
from bayeslife.data.files.options import Options, spelled
from bayeslife.data.files.tables.table import PREVIEW_ROWS, Table, build_table, filled, find_heading
from bayeslife.errors import BayesLifeError, unknown

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx, xlsb and ods; xls


def workbook_table(content: bytes, options: Options) -> Table:
    """The table on the named sheet, or on the only one that has life data."""
    sheets = _sheets(content, options.sheet)
    name = _choose(sheets, options)
    table = build_table(sheets[name], "Row {line} of the sheet", options)
    others = listed(quoted(other) for other in sheets if other != name)
    table.notes.insert(0, f"Read the sheet {quoted(name)}" + (f", and not {others}." if others else "."))
    return table


def _sheets(content: bytes, wanted: str | None) -> dict[str, list[Row]]:
    """The filled rows of the wanted sheet, or else of each sheet that has any."""
    from python_calamine import CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [name for name in book.sheet_names if wanted is None or name == str(wanted)]
        values = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in the reader's Rust code is no Exception
        raise BayesLifeError(
            "The file is a damaged or password-protected spreadsheet, or another kind of archive. "
            "Open it and save it again as xlsx or CSV."
        ) from None
    if wanted is not None and not names:
        raise unknown("sheet", wanted, book.sheet_names)
    sheets = {
        name: list(
            filled((line, [as_cell(value) for value in row]) for line, row in enumerate(rows, start=1))
        )
        for name, rows in values.items()
    }
    return {name: rows for name, rows in sheets.items() if rows}


def _choose(sheets: dict[str, list[Row]], options: Options) -> str:
    if not sheets:
        raise BayesLifeError("The spreadsheet is empty. If it holds formulas, open it and save it again.")
    with_times = [name for name, rows in sheets.items() if find_heading(rows[:PREVIEW_ROWS], options).score]
    candidates = with_times or list(sheets)
    if len(candidates) > 1:
        raise BayesLifeError(
            f"The data could be on any of the sheets {listed(map(quoted, candidates))}. "
            f"Name one with {spelled('sheet')}."
        )
    return candidates[0]
