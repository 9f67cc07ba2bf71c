"""A scheme's joint distribution of failures and time on test, as a list of terms.

Every way for a test to end is made of three events:

    exactly m failures by time T     a spline whose knots are the m + 1 numbers at risk
    failure m comes before time T    the same, with nobody at risk after it
    failure m, whenever it comes     a gamma

"Failure m comes after T" is the third less the second. That single difference of two probabilities is the
only subtraction, so the error stays near that of rounding however many units there are.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.classical.exact.shapes import Erlang, Gaps, Shape, Splines
from bayeslife.data.censoring import Ending


@dataclass(frozen=True)
class Term:
    """Outcomes that share a shape. In each, the time on test is window * (offset + v)."""

    shape: Shape
    length: float  # of the window; infinite for a gamma, whose window is the mean life
    sign: int
    offset: Array  # by outcome, as are the next two
    log_factor: Array
    earlier: Array  # failures before the window opened

    def window(self, rate: float) -> float:
        return self.length if self.length < math.inf else 1 / rate

    def tilt(self, rate: float) -> Array:
        return np.array([rate * self.window(rate)])

    def log_weights(self, tilt: Array) -> Array:
        """The log probability of each outcome; for a single outcome, under each tilt."""
        return np.asarray(self.log_factor - tilt * self.offset + self.shape.log_mass(tilt))

    def weighted(self, log_weight: Array) -> Term:
        """The term with its outcomes' probabilities multiplied, and without the impossible ones."""
        keep = log_weight > -np.inf
        log_factor = (self.log_factor + log_weight)[keep]
        return replace(self, offset=self.offset[keep], log_factor=log_factor, earlier=self.earlier[keep])


class _Event(NamedTuple):
    failures: int  # counted from the start of the test
    time: float
    ends_at_failure: bool
    sign: int = 1


def window_terms(at_risk: Array, ending: Ending, start: float, earlier: Iterable[int]) -> list[Term]:
    """The terms of a test's course from `start`, for each number of failures by then in `earlier`.

    `at_risk[i]` units are on test after failure i; its last entry is 0.
    """
    risk = at_risk.tolist()
    gaps = tuple((-np.diff(at_risk)).tolist())
    log_product = [0.0, *np.log(at_risk[:-1]).cumsum().tolist()]
    outcomes: dict[tuple[Gaps, float, int], list[tuple[int, float, int]]] = defaultdict(list)
    gammas = []
    for before in earlier:
        for last, time, ends_at_failure, sign in _events(ending, start, before, len(gaps)):
            if time == math.inf:
                gammas.append(gamma_term(last - before, before))
                continue
            knots, lowest = gaps[before:last][::-1], risk[last]
            if ends_at_failure:
                knots, lowest = (risk[last - 1], *knots[1:]), 0
            log_factor = log_product[last] - log_product[before] - math.lgamma(last - before + 1)
            outcomes[knots, time, sign].append((lowest, log_factor, before))
    splines = Splines(knots for knots, _, _ in outcomes)
    return gammas + [
        Term(splines.shape(knots), time - start, sign, *map(np.array, zip(*rows, strict=True)))
        for (knots, time, sign), rows in outcomes.items()
    ]


def gamma_term(failures: int, earlier: int) -> Term:
    """The whole distribution of a test that waits for `failures` more failures."""
    return Term(Erlang(failures), math.inf, 1, np.zeros(1), np.zeros(1), np.array([earlier]))


def _events(ending: Ending, start: float, before: int, most: int) -> Iterator[_Event]:
    """The ways to end at max(t(least), min(max(t(planned), stop), max_stop)) that lie after `start`."""
    least, planned, stop, max_stop = ending
    events = [_Event(count, stop, False) for count in range(max(planned, before), most + 1)]
    if stop < max_stop:
        events += [_Event(planned, max_stop, True), _Event(planned, stop, True, -1)]
    if max_stop < math.inf:
        events += [_Event(count, max_stop, False) for count in range(max(least, before), planned)]
        events += [_Event(least, math.inf, True), _Event(least, max_stop, True, -1)]
    return (
        event
        for event in events
        if event.time > start and (event.failures > before or not event.ends_at_failure)
    )
