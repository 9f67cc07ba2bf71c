"""The array operations that formulas are written in, so that one formula serves NumPy and PyTensor.

Formulas take these as `xp`. In NumPy, draws run along the last axis and rows of data along the first, so a
parameter of shape (..., draws) meets a column of shape (rows, ..., 1). The axes between are replications.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from bayeslife.arguments import Array

Tensor: TypeAlias = Any  # a number, an array of draws, or a PyTensor variable

LOG_NOTHING = -1e30  # stands for log 0 where -inf would spoil a gradient
_BLOCK = 2**16  # elements of a rows-by-draws array that are held at a time

# Overflow to infinity and log 0 are right answers far in the tails. NaN is checked where it matters.
quietly = np.errstate(all="ignore")


class Ops:
    """NumPy's operations. The PyMC route overrides each with PyTensor's."""

    exp: Any = staticmethod(np.exp)
    log: Any = staticmethod(np.log)
    expm1: Any = staticmethod(np.expm1)
    maximum: Any = staticmethod(np.maximum)
    minimum: Any = staticmethod(np.minimum)
    where: Any = staticmethod(np.where)
    isinf: Any = staticmethod(np.isinf)
    log_gamma: Any = staticmethod(special.gammaln)
    log_normal_cdf: Any = staticmethod(special.log_ndtr)

    def softplus(self, x: Tensor) -> Tensor:
        """log(1 + exp(x))."""
        return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))

    def log_add(self, a: Tensor, b: Tensor) -> Tensor:
        """log(exp(a) + exp(b)), for a finite `a`."""
        return np.maximum(a, b) + np.log1p(np.exp(-np.abs(a - b)))

    def log1mexp(self, x: Tensor) -> Tensor:
        """log(1 - exp(-x)), for x from 0."""
        return np.where(x < math.log(2), np.log(-np.expm1(-x)), np.log1p(-np.exp(-x)))

    def gamma_cumulative_hazard(self, shape: Tensor, log_x: Tensor) -> Tensor:
        """Minus the log survival of a gamma law with scale 1."""
        shape, log_x = np.broadcast_arrays(shape, log_x)
        x, hazard = np.exp(log_x), np.empty(log_x.shape)
        early = x < shape
        hazard[early] = -np.log1p(-special.gammainc(shape[early], x[early]))
        hazard[~early] = -np.log(special.gammaincc(shape[~early], x[~early]))
        if (tiny := log_x < -100).any():  # x underflows long before x^shape does
            hazard[tiny] = -self.log1mexp(special.gammaln(shape[tiny] + 1) - shape[tiny] * log_x[tiny])
        if (far := (hazard > 600) & np.isfinite(x)).any():
            hazard[far] = _far_gamma_hazard(shape[far], x[far])
        return hazard

    def gamma_log_life(self, shape: Tensor, hazard: Tensor) -> Tensor:
        """The inverse of `gamma_cumulative_hazard`."""
        shape, hazard = np.broadcast_arrays(shape, hazard)
        early, life = hazard < 1, np.empty(hazard.shape)
        life[early] = special.gammaincinv(shape[early], -np.expm1(-hazard[early]))
        life[~early] = special.gammainccinv(shape[~early], np.exp(-hazard[~early]))
        tiny = (self.log1mexp(hazard) + special.gammaln(shape + 1)) / shape
        return np.where(tiny < -100, tiny, np.log(life))

    def scipy_log_density(self, distribution: Any, x: Tensor) -> Tensor:
        """The log density of a frozen SciPy distribution."""
        return distribution.logpdf(x)

    def total(
        self, term: Callable[..., Tensor], count: Tensor, *columns: Tensor, like: Tensor, weight: int = 1
    ) -> Tensor:
        """The sum over rows of count * term(*columns), a few rows at a time.

        `like` is shaped as the sum, and `weight` is how many such arrays one row's term holds.
        """
        rows, total = max(1, _BLOCK // (weight * np.size(like))), np.zeros(np.shape(like))
        for first in range(0, len(count), rows):
            block = slice(first, first + rows)
            values = term(*(column if column is None else column[block] for column in columns))
            # Replications are padded to one length by rows that count 0.
            counted = count[block] * values
            total = total + (counted if count.ndim == 2 else np.where(count[block] > 0, counted, 0)).sum(
                axis=0
            )
        return total


def _far_gamma_hazard(shape: Array, x: Array) -> Array:
    """Legendre's continued fraction, which converges at once where the survival underflows."""
    fraction = np.zeros_like(x)
    for k in range(12, 0, -1):
        fraction = k * (k - shape) / (x + 2 * k + 1 - shape - fraction)
    hazard: Array = x - shape * np.log(x) + special.gammaln(shape) + np.log(x + 1 - shape - fraction)
    return hazard


NUMPY = Ops()
