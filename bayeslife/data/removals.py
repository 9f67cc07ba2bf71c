"""Lists of removals, and their short notation: "5*1, 0*9" is one 5 and then nine zeros."""

import re
import reprlib
from itertools import groupby

import numpy as np

from bayeslife.arguments import numbers
from bayeslife.data.columns import MAX_COUNT
from bayeslife.errors import BayesLifeError

MAX_STAGES = 1_000_000
_TERM = re.compile(r"([0-9]{1,18})(?:\s*\*\s*([0-9]{1,18}))?")


def checked_removals(removals: object) -> tuple[int, ...]:
    """Whole numbers of units, from a list or from the short notation."""
    counts = np.atleast_1d(numbers("removals", _parse(removals) if isinstance(removals, str) else removals))
    if counts.ndim > 1:
        raise BayesLifeError(f"removals has shape {counts.shape}. Give one flat list.")
    _check_length(len(counts))
    bad = (counts < 0) | (counts != np.floor(counts)) | (counts > MAX_COUNT)
    if bad.any():
        entry = int(np.argmax(bad))
        raise BayesLifeError(
            f"Entry {entry + 1} of removals is {counts[entry]:g}, "
            f"but must be a whole number of units from 0 to {MAX_COUNT:.0e}."
        )
    return tuple(counts.astype(np.int64).tolist())


def notation(removals: tuple[int, ...]) -> str:
    """The short notation of a list."""
    runs = ((value, len(list(run))) for value, run in groupby(removals))
    return ", ".join(f"{value}*{repeats}" if repeats > 1 else str(value) for value, repeats in runs)


def _parse(text: str) -> list[int]:
    text = text.strip()
    if text[:1] + text[-1:] in ("()", "[]"):
        text = text[1:-1]
    terms = [_term(term.strip()) for term in text.split(",")]
    _check_length(sum(repeats for _, repeats in terms))
    return [value for value, repeats in terms for _ in range(repeats)]


def _term(text: str) -> tuple[int, int]:
    match = _TERM.fullmatch(text)
    if match is None:
        raise BayesLifeError(
            f"Cannot read {reprlib.repr(text)} in removals. Write whole numbers or value*repeats, "
            'with commas between them, as in "5, 0*9".'
        )
    value, repeats = int(match[1]), int(match[2] or 1)
    if repeats == 0:
        raise BayesLifeError(
            f"{match[1]}*0 in removals repeats nothing. The value comes first: write 0*{value} for zeros."
        )
    return value, repeats


def _check_length(stages: int) -> None:
    if stages > MAX_STAGES:
        raise BayesLifeError(
            f"removals has {stages:,} entries, more than the limit of {MAX_STAGES:,}. "
            "Give so large a test to LifeData as rows with counts."
        )
