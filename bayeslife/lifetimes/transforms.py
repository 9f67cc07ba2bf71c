"""`Transform`: a parameter's range as the whole line, on which samplers and optimisers move freely."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayeslife.numerics.ops import NUMPY, Ops, Tensor

_MARGIN = 0.05  # of a range, or twice that of a unit: how far inside its bounds a start is put


class Transform(NamedTuple):
    """From an unconstrained number to one between `lower` and `upper`. An open end is None."""

    lower: Tensor = None
    upper: Tensor = None
    unit: Tensor = 1.0  # the size of a step of 1, away from the bounds
    centre: Tensor = 0.0  # where 0 leads, if there is no bound
    long_tailed: bool = False  # whether it is logarithmic towards an open end, and not linear

    def constrained(self, point: Tensor, xp: Ops) -> tuple[Tensor, Tensor]:
        """The value at a point, and the log Jacobian."""
        lower, upper, unit, centre, _ = self
        if lower is None and upper is None:
            if self.long_tailed:
                up, down = xp.exp(point) / 2, xp.exp(-point) / 2
                return centre + unit * (up - down), xp.log(unit * (up + down))
            return centre + unit * point, xp.log(unit)
        if lower is not None and upper is not None:
            log_width = xp.log(upper - lower)
            log_above, log_below = log_width - xp.softplus(-point), log_width - xp.softplus(point)
            # Measured from the nearer end, it keeps its precision at both.
            value = xp.where(point < 0, lower + xp.exp(log_above), upper - xp.exp(log_below))
            return value, log_above + log_below - log_width
        end, sign = (upper, -1) if lower is None else (lower, 1)
        if self.long_tailed:
            return end + sign * unit * xp.exp(sign * point), xp.log(unit) + sign * point
        return end + sign * unit * xp.softplus(sign * point), xp.log(unit) - xp.softplus(-sign * point)

    def start(self, value: Tensor) -> Tensor:
        """The point of a value, which is first moved inside the range if it is at a bound or beyond."""
        lower, upper, unit, centre, _ = self
        if lower is None and upper is None:
            steps = (value - centre) / unit
            return np.arcsinh(steps) if self.long_tailed else steps
        if lower is not None and upper is not None:
            fraction = (value - lower) / (upper - lower)
            fraction = np.where(
                (fraction > 0) & (fraction < 1), fraction, np.clip(fraction, _MARGIN, 1 - _MARGIN)
            )
            return np.log(fraction) - np.log1p(-fraction)
        end, sign = (upper, -1) if lower is None else (lower, 1)
        gap = sign * (value - end) / unit
        gap = np.where(gap > 0, gap, 2 * _MARGIN)
        return sign * (np.log(gap) if self.long_tailed else gap + NUMPY.log1mexp(gap))
