"""The array operations that formulas are written in, so that one formula serves NumPy and PyTensor.

Formulas take these as `xp`. In NumPy, draws run along the last axis and rows of data along the first, so a
parameter of shape (..., draws) meets a column of shape (rows, ..., 1). The axes between are replications.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.numerics import gamma
from bayeslife.numerics.trees import map_arrays

Tensor: TypeAlias = Any  # a number, an array of draws, or a PyTensor variable

LOG_NOTHING = -1e30  # stands for log 0 where -inf would spoil a gradient
TINY = 1e-300  # stands for 0 under a logarithm
HUGE = 1e300  # stands for infinity where it has to take part in arithmetic
_SLOW_EXP = -700.0  # an exponential that underflows takes ten times as long, and adds nothing to a sum
_BLOCK = 2**15  # elements of a rows-by-draws array that are held at a time, so that they stay in the cache

# Overflow to infinity and log 0 are right answers far in the tails. NaN is checked where it matters.
quietly = np.errstate(all="ignore")


class Ops:
    """NumPy's operations. The PyMC route overrides each with PyTensor's."""

    asarray: Any = staticmethod(np.asarray)
    concatenate: Any = staticmethod(np.concatenate)
    exp: Any = staticmethod(np.exp)
    log: Any = staticmethod(np.log)
    expm1: Any = staticmethod(np.expm1)
    log1p: Any = staticmethod(np.log1p)
    sqrt: Any = staticmethod(np.sqrt)
    abs: Any = staticmethod(np.abs)
    floor: Any = staticmethod(np.floor)
    maximum: Any = staticmethod(np.maximum)
    minimum: Any = staticmethod(np.minimum)
    where: Any = staticmethod(np.where)
    isinf: Any = staticmethod(np.isinf)
    log_gamma: Any = staticmethod(special.gammaln)
    digamma: Any = staticmethod(special.digamma)
    log_normal_cdf: Any = staticmethod(special.log_ndtr)
    log_gamma_tail: Any = staticmethod(gamma.log_tail)
    gamma_log_life: Any = staticmethod(gamma.log_life)

    def clip(self, x: Tensor, lowest: Tensor, highest: Tensor) -> Tensor:
        return self.minimum(self.maximum(x, lowest), highest)

    def softplus(self, x: Tensor) -> Tensor:
        """log(1 + exp(x))."""
        return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))

    def log_add(self, a: Tensor, b: Tensor) -> Tensor:
        """log(exp(a) + exp(b)), for a finite `a`."""
        return np.maximum(a, b) + np.log1p(np.exp(-np.abs(a - b)))

    def log_sum(self, logs: Tensor) -> Tensor:
        """The log of the sum of the exponentials along the first axis."""
        top = logs.max(axis=0)
        below = logs - self.clip(top, -HUGE, HUGE)
        below.clip(_SLOW_EXP, 0, out=below)
        return top + np.log(np.exp(below, out=below).sum(axis=0))

    def log1mexp(self, x: Tensor) -> Tensor:
        """log(1 - exp(-x)), for x from 0."""
        x = np.asarray(x, float)
        result = np.asarray(np.log(-np.expm1(-x)))
        # Near 0 that has few digits left. Beyond 700 it is 0, and an exponential that underflows is slow.
        if (near_zero := (x > 3) & (x < 700)).any():
            result[near_zero] = np.log1p(-np.exp(-x[near_zero]))
        return result

    def log1mexp_of_log(self, log_x: Tensor) -> Tensor:
        """The same from log x, so that it holds where x underflows."""
        # Below -36 the answer is log x to rounding. Above 6.6 it is 0.
        return self.where(log_x < -36, log_x, self.log1mexp(self.exp(self.clip(log_x, -37, 6.6))))

    def stack(self, options: Sequence[Tensor]) -> Any:
        """Alternatives in the form that `take` chooses from."""
        return np.array(np.broadcast_arrays(*options))

    def take(self, stacked: Any, index: Tensor) -> Tensor:
        """For each element of `index`, that alternative. The index broadcasts against the alternatives."""
        if stacked.ndim == 1:
            return stacked[index]
        if np.ndim(index) and index.shape[-1] == 1:  # whole rows of draws, which is fast
            return stacked[(index[..., 0], *np.indices(stacked.shape[1:-1], sparse=True))]
        return stacked[(index, *np.indices(stacked.shape[1:], sparse=True))]

    def scipy_log_density(self, distribution: Any, x: Tensor) -> Tensor:
        """The log density of a frozen SciPy distribution."""
        return distribution.logpdf(x)

    def total(self, term: Callable[[Any], Tensor], rows: Any, draws: int) -> Tensor:
        """The sum over `rows` of their `counts` times term(rows), a few rows at a time.

        `draws` is how many numbers one row's term holds.
        """
        return sum(self.weighted_sum(block.counts, term(block)) for block in blocks(rows, draws))

    def weighted_sum(self, counts: Array, values: Array) -> Tensor:
        """The sum over the first axis of counts * values."""
        if counts.ndim == values.ndim == 2 and len(values) == len(counts):
            return counts[:, 0] @ values
        # Replications and batches are padded to one length by rows that count 0.
        return np.where(counts > 0, counts * values, 0).sum(axis=0)


def blocks(rows: Any, draws: int) -> Iterator[Any]:
    """`rows` a few at a time, if each is to meet so many draws."""
    size = max(1, _BLOCK // draws)
    if size >= len(rows.counts):
        yield rows
        return
    for first in range(0, len(rows.counts), size):
        yield map_arrays(operator.itemgetter(slice(first, first + size)), rows)


NUMPY = Ops()
