"""Numbers and lists as a reader sees them. Every printout, plot and report rounds by `figure`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

_DIGITS, _MOST_DIGITS = 4, 12
_FLOAT_DIGITS = 16
_SUREST = 0.999  # a few thousand draws cannot tell a larger probability from 1


def figure(value: float | None, digits: int = _DIGITS) -> str:
    """A number to four significant digits. One just below 1 keeps two digits of its distance from 1."""
    if value is None or math.isnan(value):
        return "none"
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    if 0.99 < value < 1:
        digits = max(digits, min(1 - math.floor(math.log10(1 - value)), _FLOAT_DIGITS))
    text = f"{value:.{digits}g}"
    if 1e3 <= abs(float(text)) < 1e9:
        return f"{float(text):,.{max(digits, 10)}g}"
    return text


def figures(values: Sequence[float]) -> list[str]:
    """Numbers that are read together, such as a median and its interval, with digits to tell them apart."""
    finite = [value for value in values if math.isfinite(value)] or [0.0]
    spread, size = max(finite) - min(finite), max(map(abs, finite))
    digits = _DIGITS
    if size * 1e-13 < spread < size:
        digits = min(max(digits, 2 + math.floor(math.log10(size / spread))), _MOST_DIGITS)
    return [figure(value, digits) for value in values]


def given(value: float) -> str:
    """A number that the user gave, with all its digits."""
    return f"{value:.12g}"


def percent(fraction: float) -> str:
    """A fraction that the user gave, such as 95%."""
    return f"{100 * fraction:.10g}%"


def chance(probability: float) -> str:
    """A probability estimated from draws, which cannot show certainty."""
    if probability > _SUREST:
        return "above 99.9%"
    if probability < 1 - _SUREST:
        return "below 0.1%"
    return f"{probability:.1%}"


def joined(items: Iterable[str]) -> str:
    """`a`, `a and b`, `a, b and c`."""
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last


def with_unit(text: str, unit: str | None) -> str:
    return f"{text} {unit}" if unit else text
