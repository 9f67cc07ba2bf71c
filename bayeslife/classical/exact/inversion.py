"""Confidence limits: the parameter values at which the observed estimate is just extreme enough."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

from bayeslife.notebook import html_table

_NOISE = 1e-7  # above the error of any distribution's distribution function


@dataclass(frozen=True)
class Limits:
    """An interval that unpacks as `low, high`, with notes on any limit that does not exist."""

    low: float
    high: float
    notes: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[float]:
        return iter((self.low, self.high))

    def _repr_html_(self) -> str:
        return html_table("Confidence interval", ["low", "high"], [tuple(self)], self.notes)


def crossings(
    falling: Callable[[float], float], levels: tuple[float, float], step: float, reach: tuple[float, float]
) -> tuple[float, float]:
    """Where a probability that falls with z first passes each 1 - level; infinite if not in `reach`."""
    falling = cache(falling)
    low, high = (_crossing(falling, 1 - level, step, reach) for level in levels)
    return low, high


def _crossing(
    falling: Callable[[float], float], value: float, step: float, reach: tuple[float, float]
) -> float:
    from scipy import optimize

    if value in (0, 1):
        return -math.inf if value else math.inf
    direction = 1 if falling(0.0) > value else -1

    def excess(z: float) -> float:
        return direction * (falling(z) - value)

    before, inner, outer = 0.0, 0.0, direction * step
    while excess(outer) > 0:
        if excess(outer) > excess(inner) + _NOISE:  # it has turned back, so the crossing may lie in a dip
            dip = optimize.minimize_scalar(excess, bounds=sorted((before, outer)))
            if dip.fun < 0:
                inner, outer = before, dip.x
                break
        if not reach[0] < outer < reach[1]:
            return direction * math.inf
        before, inner, outer = inner, outer, min(max(2 * outer, reach[0]), reach[1])
    return float(optimize.brentq(excess, inner, outer, xtol=1e-9 * step))
