"""Text files: finding the separator and splitting the lines."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import cast

from bayeslife.data.files.cells import Cell, Row, squeezed
from bayeslife.data.files.numerals import is_number
from bayeslife.data.files.options import Options
from bayeslife.data.files.tables.building import build_table
from bayeslife.data.files.tables.decoding import decode
from bayeslife.data.files.tables.heading import PREVIEW_ROWS, filled, find_heading
from bayeslife.data.files.tables.table import Table
from bayeslife.data.files.vocabulary import TIME_UNITS
from bayeslife.errors import BayesLifeError

# A tie goes to the earliest, so that one column of decimal commas is not split.
_SEPARATORS = "\t;,| "
_PREVIEW_CHARACTERS = 200_000


def text_table(content: bytes, options: Options) -> Table:
    """The table in a CSV or similar file."""
    text, guessed_encoding = decode(content, options.encoding, options.headers)
    if "```" in text:
        text = re.sub(r"(?m)^```\w*(?=\r?$)", "", text)
    preview = text[:_PREVIEW_CHARACTERS]
    marks = _SEPARATORS.replace(",", "") if _comma_sets_off_a_unit(preview) else _SEPARATORS
    separator = max(marks, key=lambda mark: _merit(preview, mark, options))
    table = build_table(_rows(text, separator), "Line {line} (row {row} of the data)", options)
    table.separator, table.guessed_encoding = separator, guessed_encoding
    if guessed_encoding:
        table.notes.append(f"The file is not UTF-8, and was read as {guessed_encoding}.")
    return table


def _comma_sets_off_a_unit(text: str) -> bool:
    """`Time, h` above `12,5` is one column with decimal commas, not the two times 12 and 5."""
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    units = (squeezed(line.partition(", ")[2]) for line in lines if line.count(",") == 1)
    commas = [line for line in lines if line[0].isdigit() and "," in line]
    return any(unit in TIME_UNITS for unit in units) and all(map(is_number, commas))


def _merit(text: str, separator: str, options: Options) -> tuple[int, int]:
    """How many known headers, then how many columns, the separator brings out."""
    preview = list(islice(_rows(text, separator, strict=False), PREVIEW_ROWS))
    if not preview:
        return 0, 0
    heading = find_heading(preview, options)
    width, body = len(heading.headers), preview[heading.first :]
    if separator == " " and (not body or any(len(cells) != width for _, cells in body)):
        return 0, 0
    if separator == " " and any(re.search(r"\w[,;]\w", header.text) for header in heading.headers):
        return 0, 0
    if separator == options.decimal and not heading.score:
        return 0, 0
    return heading.score, width


def _rows(text: str, separator: str, *, strict: bool = True) -> Iterator[Row]:
    """The cells of each line. R writes no header above its row names, so they are given one."""
    rows = iter(filled(_split(text, separator, strict=strict)))
    preview = list(islice(rows, PREVIEW_ROWS))
    for position, (_, cells) in enumerate(preview):
        if _heads_row_names(cells, preview[position + 1 :], text):
            cells.insert(0, "row names")
            break
    return chain(preview, rows)


def _heads_row_names(headers: list[Cell], below: list[Row], text: str) -> bool:
    """Whether every row has one more cell than the headers, and begins with a name of its own."""
    if not below or any(len(cells) != len(headers) + 1 or not cells[-1] for _, cells in below):
        return False
    names = [cells[0] for _, cells in below]
    if any(map(is_number, headers)) or len(set(names)) < len(names):
        return False
    line, cells = below[0]
    written = next(islice(io.StringIO(text[:_PREVIEW_CHARACTERS], newline=""), line - 1, None), "")
    if written.startswith('"') and written.count('"') < 2 * len(cells):
        return True  # R puts quotes around names, and none around numbers
    numbers = [str(number) for number in range(len(names) + 1)]
    # With commas, the extra cell could be the decimals of a number.
    return len(names) > 2 and names in (numbers[:-1], numbers[1:]) and "," not in written


def _split(text: str, separator: str, *, strict: bool) -> Iterator[Row]:
    lines = io.StringIO(text, newline="")
    source = map(str.strip, lines) if separator == " " else lines
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if strict and reader.line_num > line and _swallows_a_row(cells, separator):
                raise csv.Error
            yield line, cast("list[Cell]", cells)
            line = reader.line_num + 1
    except csv.Error:
        if not strict:
            return
        raise BayesLifeError(
            f"Line {line} has a quotation mark that is not closed at the end of its cell, or a cell too long "
            "to read. Correct the line, or save the file again as CSV."
        ) from None


def _swallows_a_row(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds a whole row, as happens between two ditto marks."""
    inner = (line.split(separator) for cell in cells for line in re.split(r"[\r\n]", cell)[1:])
    return any(len(parts) >= len(cells) and any(map(is_number, parts)) for parts in inner)
