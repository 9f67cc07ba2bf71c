"""What the spreadsheet library hides or cannot bear, put right before it reads a workbook.

It takes an error, and a formula that was never calculated, for an empty cell. And it fills the whole
rectangle of a sheet, so one stray cell in a far corner costs gigabytes.
"""

import io
import re
import struct
import zipfile
from bisect import bisect
from dataclasses import dataclass, field

from bayeslife.errors import BayesLifeError

_MOST_BYTES = 2**30  # unpacked; a full sheet of twenty columns is smaller
_MOST_CELLS = 40_000_000  # in a sheet's rectangle, at 32 bytes each
_FEW_CELLS = 100_000  # a rectangle so small costs nothing, however empty it is

_CELL = rb"<(?:\w+:)?c\s"
_ADDRESS = re.compile(rb"(" + _CELL + rb"""[^>]*?\br=["'])([A-Z]{1,3})(\d+)(?=[^>]*[^/]>|["']>)""")
_ERROR = re.compile(rb"(" + _CELL + rb"""[^>]*?\bt=["'])e(?=["'])""")
_UNCALCULATED = re.compile(
    rb"""<((?:\w+:)?)c\s(?![^>]*\bt=["']str)[^>]*?\b(r=["']\w+["'])[^>]*>\s*"""
    rb"<\1f\b(?:[^>]*/>|[^>]*>[^<]*</\1f>)\s*(?:<\1v\s*/>|<\1v></\1v>)?\s*</\1c>"
)
_ODS_ERROR = re.compile(rb'<table:table-cell\s[^>]*value-type="error"[^>]*?(/?)>')

# Records of an xls file: the start of a sheet, an error, and a formula whose result is one.
_XLS_SHEET = re.compile(rb"\x09\x08[\x08\x10]\x00\x00[\x05\x06]\x10\x00")
_XLS_ERROR = re.compile(
    rb"(?s)\x05\x02\x08\x00(...\x00)..(.)\x01|\x06\x00..(...\x00)..\x02\x00(.)\x00\x00\x00\xff\xff"
)
_XLS_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


@dataclass(frozen=True)
class Prepared:
    """A workbook for the library to read, and how to restore what it then gives. Positions count from 0."""

    content: bytes
    rows: list[int] = field(default_factory=list)  # where each row stood, if empty ones were taken out
    columns: list[int] = field(default_factory=list)
    errors: list[dict[tuple[int, int], str]] = field(default_factory=list)  # for each sheet, by position
    hides_errors: bool = False


def prepare(content: bytes) -> Prepared:
    """The workbook with its errors as text, and without wide empty stretches."""
    if not content.startswith(b"PK"):
        return Prepared(content, errors=[_xls_errors(sheet) for sheet in _XLS_SHEET.split(content)[1:]])
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MOST_BYTES:
            raise _too_large()
        names = archive.namelist()
        found = [name for name in names if re.search(r"(?i)sheets[/\\][^/]+\.xml$|^content\.xml$", name)]
        sheets = {name: archive.read(name) for name in found}
        edited = {name: _with_errors_as_text(xml) for name, xml in sheets.items()}
        rows, columns = _kept_positions(list(edited.values()))
        if rows:
            edited = {name: _closed_up(xml, rows, columns) for name, xml in edited.items()}
        if edited != sheets:
            with zipfile.ZipFile(stream := io.BytesIO(), "w") as copy:
                for name in dict.fromkeys(names):
                    copy.writestr(name, edited[name] if name in edited else archive.read(name))
            content = stream.getvalue()
    return Prepared(content, rows, columns, hides_errors=not sheets)


def letters(column: int) -> str:
    """A column's name, such as A or AB."""
    before, last = divmod(column, 26)
    return (letters(before - 1) if before else "") + chr(ord("A") + last)


def _position(name: bytes) -> int:
    number = 0
    for letter in name:
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _with_errors_as_text(xml: bytes) -> bytes:
    if b'value-type="error"' in xml:
        return _ODS_ERROR.sub(_ods_text_cell, xml)
    if b't="e"' in xml or b"t='e'" in xml:
        xml = _ERROR.sub(rb"\1str", xml)
    if b"<f" in xml or b":f" in xml:
        xml = _UNCALCULATED.sub(rb'<\1c \2 t="str"><\1v>#UNCALCULATED!</\1v></\1c>', xml)
    return xml


def _ods_text_cell(cell: re.Match[bytes]) -> bytes:
    repeats = b"".join(re.findall(rb' table:number-columns-repeated="\d+"', cell[0]))
    return b'<table:table-cell%s office:value-type="string"%s>' % (repeats, cell[1])


def _kept_positions(sheets: list[bytes]) -> tuple[list[int], list[int]]:
    """The rows and columns in use, with one empty column in each gap. None, if little would be saved."""
    used_rows: set[int] = set()
    used_columns: set[int] = set()
    extents = [(0, 0)]
    for xml in sheets:
        row_names, column_names = set(), set()
        for address in _ADDRESS.finditer(xml):
            column_names.add(address[2])
            row_names.add(address[3])
        if row_names:
            own_rows, own_columns = {int(name) - 1 for name in row_names}, set(map(_position, column_names))
            extents.append((max(own_rows), max(own_columns)))
            used_rows |= own_rows
            used_columns |= own_columns
    rows, columns = sorted(used_rows), sorted(used_columns | {column + 1 for column in used_columns})
    before = max((row + 1) * (column + 1) for row, column in extents)
    after = max(bisect(rows, row) * bisect(columns, column) for row, column in extents)
    if after > _MOST_CELLS:
        raise _too_large()
    return (rows, columns) if before > 2 * after + _FEW_CELLS else ([], [])


def _closed_up(xml: bytes, rows: list[int], columns: list[int]) -> bytes:
    new_rows = {row + 1: b"%d" % (index + 1) for index, row in enumerate(rows)}
    new_columns = {letters(column).encode(): letters(index).encode() for index, column in enumerate(columns)}
    return _ADDRESS.sub(lambda old: old[1] + new_columns[old[2]] + new_rows[int(old[3])], xml)


def _xls_errors(sheet: bytes) -> dict[tuple[int, int], str]:
    found = ((match[1] or match[3], ord(match[2] or match[4])) for match in _XLS_ERROR.finditer(sheet))
    return {struct.unpack("<HH", place): _XLS_CODES[code] for place, code in found if code in _XLS_CODES}


def _too_large() -> BayesLifeError:
    return BayesLifeError("The spreadsheet is too large to read. Save the sheet with the data as CSV.")
