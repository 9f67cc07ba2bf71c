"""`Interval`: a pair of confidence limits that also says what a reader should know of them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from bayeslife.errors import BayesLifeError
from bayeslife.notebook import html_table


class NotApplicableError(BayesLifeError):
    """A method that gives no trustworthy interval for this estimate. The message says why."""


class Interval(tuple[Any, Any]):
    """The pair (low, high): two numbers, or two arrays for an array of estimates.

    Attributes:
        notes: what the limits rest on, and why one does not exist.
        without_estimate: how many of a bootstrap's resamples had no MLE, and were left out.
    """

    notes: tuple[str, ...]
    without_estimate: int

    def __new__(cls, ends: Iterable[Any], notes: Iterable[str] = (), without_estimate: int = 0) -> Interval:
        self = super().__new__(cls, ends)
        self.notes, self.without_estimate = tuple(dict.fromkeys(notes)), without_estimate
        return self

    @property
    def low(self) -> Any:
        return self[0]

    @property
    def high(self) -> Any:
        return self[1]

    def __repr__(self) -> str:
        ends = f"({self.low:.6g}, {self.high:.6g})" if isinstance(self.low, float) else super().__repr__()
        return "\n".join([ends, *self.notes])

    def _repr_html_(self) -> str:
        rows = [self] if isinstance(self.low, float) else zip(self.low.flat, self.high.flat, strict=True)
        return html_table("Confidence interval", ["low", "high"], rows, self.notes)
