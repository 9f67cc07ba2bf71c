"""One slot's range as an unbounded axis, and where on it to start."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bayeslife.lifetimes.component import Slot
from bayeslife.lifetimes.ops import NUMPY, Ops, Tensor


class Span(NamedTuple):
    """A range of working values, mapped from the whole line. An open end is None."""

    lower: Tensor
    upper: Tensor
    unit: Tensor = None  # the size of a plain number; None for a logarithm
    long_tailed: bool = False  # whether the axis is logarithmic far from a single end, and not linear

    @classmethod
    def of(cls, slot: Slot) -> Span:
        lower, upper = (float(end) if math.isfinite(end) else None for end in map(slot.working, slot.support))
        return cls(lower, upper)

    def value(self, point: Tensor, xp: Ops) -> tuple[Tensor, Tensor]:
        """The working value at a point, and the log Jacobian."""
        lower, upper, unit, _ = self
        if lower is None and upper is None:
            return (point, 0.0) if unit is None else (unit * point, xp.log(unit))
        if lower is not None and upper is not None:
            log_width = xp.log(upper - lower)
            log_above, log_below = log_width - xp.softplus(-point), log_width - xp.softplus(point)
            # Measured from the nearer end, it keeps its precision at both.
            value = xp.where(point < 0, lower + xp.exp(log_above), upper - xp.exp(log_below))
            return value, log_above + log_below - log_width
        end, sign = (upper, -1) if lower is None else (lower, 1)
        unit = 1.0 if unit is None else unit
        if self.long_tailed:
            return end + sign * unit * xp.exp(sign * point), xp.log(unit) + sign * point
        return end + sign * unit * xp.softplus(sign * point), xp.log(unit) - xp.softplus(-sign * point)

    def point(self, value: Tensor) -> Tensor:
        """The point of a working value, which is first moved well inside the range."""
        lower, upper, unit, _ = self
        if lower is None and upper is None:
            return value if unit is None else value / unit
        if lower is not None and upper is not None:
            share = np.clip((value - lower) / (upper - lower), 0.05, 1 - (0.05 if unit is None else 1e-9))
            return np.log(share) - np.log1p(-share)
        end, sign = (upper, -1) if lower is None else (lower, 1)
        gap = np.maximum(sign * (value - end) / (1 if unit is None else unit), 0.1)
        return sign * (np.log(gap) if self.long_tailed else gap + NUMPY.log1mexp(gap))


def typical(slot: Slot) -> Tensor:
    """A working value to start from: the median of a user's narrow prior, or a neutral one."""
    if slot.known is not None:
        return slot.working(slot.known)
    if not slot.default and slot.proper and (not slot.positive or is_narrow(slot, 1)):
        return slot.prior_quantile(0.5)
    return -math.log(2) if slot.name == "ratio" else 0.0


def is_narrow(slot: Slot, failures: float) -> bool:
    """Whether the prior says at least a quarter as much as so many failures do."""
    if not slot.proper:
        return False
    with np.errstate(all="ignore"):
        spread = (slot.prior_quantile(0.75) - slot.prior_quantile(0.25)) / 1.35
        return bool(failures * spread**2 < 4)
