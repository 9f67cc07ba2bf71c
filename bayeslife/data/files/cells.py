"""Single cells: what counts as missing, and how users' text is compared and quoted."""

import re
import unicodedata
from collections.abc import Iterable
from typing import TypeAlias

# A float is a number that a spreadsheet or DataFrame stored as one; its text needs no interpreting.
Cell: TypeAlias = str | float
Row: TypeAlias = tuple[int, list[Cell]]  # a line number and its cells

_MISSING = frozenset({"", "*", "-", ".", "na", "n/a", "<na>", "nan", "null"})
_ERROR = re.compile(r"#[^\W\d_][\w/]*[!?]|#N/A|#NV|Err:\d{3}")  # #REF!, #DIV/0!, #BEZUG! and so on
_INVISIBLE = dict.fromkeys(map(ord, "\0\ufeff\u200b\u200e\u200f"))
_PLAIN = _INVISIBLE | dict.fromkeys(map(ord, "\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}"), "-")
_LONGEST_QUOTE = 40
_LONGEST_LIST = 12


def as_cell(value: object) -> Cell:
    """A typed value as a cell. Truth values and dates become text, so they cannot pass for numbers."""
    if value is None:
        return ""
    if isinstance(value, float):
        return value if value == value else ""
    return float(value) if type(value) is int and abs(value) < 2**53 else str(value)


def text(cell: Cell) -> str:
    """A cell as it would be typed, without padding."""
    if isinstance(cell, str):
        return cell.translate(_INVISIBLE).strip()
    return repr(float(cell)).removesuffix(".0")


def plain(cell: Cell) -> str:
    """A cell in lower case, with full-width and typographic characters made ordinary."""
    return unicodedata.normalize("NFKC", text(cell)).translate(_PLAIN).casefold()


def squeezed(cell: Cell) -> str:
    """Only the letters and digits, so that `Last seen`, `last_seen` and `LastSeen` are one."""
    return re.sub(r"[\W_]+", "", plain(cell))


def is_missing(cell: Cell) -> bool:
    """Whether a cell is empty or holds a usual mark for no value."""
    return plain(cell) in _MISSING


def is_error(cell: Cell) -> bool:
    """Whether a cell is a spreadsheet's error. It stands for a value that is lost, not for an empty cell."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell.strip()))


def quoted(cell: Cell) -> str:
    """Users' text for a message: short, in quotes, and with control characters escaped."""
    shown = text(cell)
    return repr(shown if len(shown) <= _LONGEST_QUOTE else shown[:_LONGEST_QUOTE] + "...")


def listed(items: Iterable[str]) -> str:
    """Items joined by commas, and cut short if there are many."""
    every = list(items)
    more = f" and {len(every) - _LONGEST_LIST:,} more" if len(every) > _LONGEST_LIST else ""
    return ", ".join(every[:_LONGEST_LIST]) + more


def counted(number: int, noun: str) -> str:
    """`1 row`, `2 rows`."""
    return f"{number:,} {noun}{'s' * (number != 1)}"
