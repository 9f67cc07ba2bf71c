"""A requirement as an engineer writes it: `R(1000) at least 0.99`, or `B10 >= 500`."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from bayeslife.errors import BayesLifeError

_FORM = re.compile(r"(.+?)(?: is)?\s*(>=|<=|>|<|≥|≤|\bat least\b|\bat most\b)([^%]+)(%?)", re.IGNORECASE)
_AT_LEAST = (">=", ">", "≥", "at least")
_EXAMPLES = (
    'Write a requirement as "R(1000) at least 0.99" or "B10 at least 500", in quotes and with no commas.'
)


class Requirement(NamedTuple):
    """`R(1000) at least 0.99` has the subject `R(1000)` and the limit 0.99."""

    subject: str
    at_least: bool
    limit: float

    @classmethod
    def of(cls, text: str) -> Requirement:
        if not isinstance(text, str) or not (found := _FORM.fullmatch(text.strip())):
            raise BayesLifeError(_EXAMPLES)
        limit = _number(found[3])
        return cls(found[1].strip(), found[2].lower() in _AT_LEAST, limit / 100 if found[4] else limit)

    @property
    def mission(self) -> float | None:
        """The time, if it is on a reliability."""
        found = re.fullmatch(r"[Rr]\s*\((.*)\)", self.subject)
        return _number(found[1]) if found else None

    @property
    def fraction(self) -> float | None:
        """The fraction failed, if it is on a B-life."""
        found = re.fullmatch(r"[Bb]([0-9.]+)( life)?", self.subject)
        if found and not 0 < _number(found[1]) < 100:
            raise BayesLifeError(f"There is no {self.subject}. Give a percentage failed between 0 and 100.")
        return _number(found[1]) / 100 if found else None


def _number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise BayesLifeError(_EXAMPLES) from None
    if not math.isfinite(value):
        raise BayesLifeError(_EXAMPLES)
    return value
