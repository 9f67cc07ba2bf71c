"""Causes and groups as they are written in files and read back."""

import re
import unicodedata

from bayeslife.data.files.cells import Cell, is_error, is_missing, plain, text

_GUARD = "'"  # tells a spreadsheet that text follows


def read_label(cell: Cell) -> str:
    """The cause or group that a cell names; blank if none."""
    if isinstance(cell, str) and cell.startswith(_GUARD) and _needs_guard(cell[1:]):
        return cell[1:]
    return _tidied(cell)


def written_label(label: str) -> str:
    """A label as a cell that no spreadsheet runs as a formula, and that `read_label` restores."""
    return _GUARD + label if _needs_guard(label) else label


def _needs_guard(label: str) -> bool:
    bare = label.lstrip(_GUARD)
    is_formula = unicodedata.normalize("NFKC", bare).startswith(("=", "+", "-", "@"))
    return is_formula or is_error(bare) or _tidied(bare) != bare


def _tidied(cell: Cell) -> str:
    if is_missing(cell) or plain(cell) == "#n/a":
        return ""
    label = unicodedata.normalize("NFC", text(cell))
    return whole[1] if (whole := re.fullmatch(r"(-?\d+)[.,]0{1,2}", label)) else label
