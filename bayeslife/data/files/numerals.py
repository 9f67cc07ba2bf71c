"""Numbers as people write them, with either decimal mark and with thousands grouped."""

import math
import re
from contextlib import suppress

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.files.cells import Cell, plain

_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '\u2019])\d{{3}}(?:(?P=gap)\d{{3}})*"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse(cell: Cell, decimal: str) -> float | None:
    """The cell's value under the given decimal mark; None if it is not a number so."""
    if not isinstance(cell, str):
        return cell
    spelled = cell if _PATTERNS[decimal].fullmatch(cell) else plain(cell)
    if match := _PATTERNS[decimal].fullmatch(spelled):
        return float(spelled.replace(match["gap"] or " ", "").replace(decimal, "."))
    if _INFINITY.fullmatch(spelled):
        return -math.inf if spelled[0] == "-" else math.inf
    return None


def parse_plain(cells: list[Cell], decimal: str) -> Array | None:
    """The fast way for a whole column, with NaN for an empty cell; None if any has grouping or words."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    if re.search(rf"[^0-9eE+\- {decimal}]", "".join(texts)):
        return None
    with suppress(ValueError):
        pointed = ((c.replace(decimal, ".") or "nan") if isinstance(c, str) else c for c in cells)
        return np.fromiter(map(float, pointed), float, len(cells))
    return None


def parse_all(cells: list[Cell], decimal: str) -> Array:
    """A whole column, with NaN for any cell that is not a number."""
    if (quick := parse_plain(cells, decimal)) is not None:
        return quick
    values = {cell: parse(cell, decimal) for cell in dict.fromkeys(cells)}
    return np.array([values[cell] for cell in cells], dtype=float)


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def value(cell: Cell) -> float | None:
    """The cell's value where the mark hardly matters, as for a code: a point is tried first."""
    with_point = parse(cell, ".")
    return parse(cell, ",") if with_point is None else with_point
