"""The operations of `Ops` in PyTensor, each with a gradient that is finite wherever its value is.

A branch of `where` that is not taken still gets a gradient, and 0 times infinity is NaN. So every branch here
is fed an input that is harmless to it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayeslife.numerics.ops import HUGE, LOG_NOTHING, NUMPY, Ops, Tensor
from bayeslife.pymc_backend import tensor_gamma
from bayeslife.pymc_backend.tensor_priors import scipy_log_density

_FEW_OPTIONS = 6  # a chain of switches compiles to less than an indexed table
_FAR_NORMAL = 25.0  # standard deviations; from here five terms of the tail's series give 13 digits


def as_tensor(x: Tensor) -> Tensor:
    """A tensor. Left to itself, PyTensor would hold 2.0 in single precision, and take its log in that too."""
    return x if isinstance(x, pt.TensorVariable) else pt.constant(np.asarray(x, dtype=float))


def _either(plain: Callable[..., Tensor], symbolic: Callable[..., Tensor]) -> Any:
    """An operation that stays in NumPy while its arguments are numbers, which keeps the graph small."""

    def operation(*arguments: Tensor) -> Tensor:
        if any(isinstance(argument, pt.TensorVariable) for argument in arguments):
            return symbolic(*map(as_tensor, arguments))
        return plain(*arguments)

    return staticmethod(operation)


def _log_add(a: Tensor, b: Tensor) -> Tensor:
    larger, smaller = pt.switch(a > b, a, b), pt.switch(a > b, b, a)
    return larger + pt.softplus(smaller - larger)


def _log_normal_cdf(x: Tensor) -> Tensor:
    far, above = x < -_FAR_NORMAL, x > 0
    tail = pt.erfc(pt.switch(above, x, pt.switch(far, 0.0, -x)) / math.sqrt(2)) / 2
    near = pt.switch(above, pt.log1p(-tail), pt.log(pt.switch(above, 1.0, tail)))
    square = pt.switch(far, x, -_FAR_NORMAL) ** 2
    series = 1.0
    for odd in (9, 7, 5, 3, 1):
        series = 1 - odd * series / square
    return pt.switch(far, pt.log(series) - (square + pt.log(2 * math.pi * square)) / 2, near)


class TensorOps(Ops):
    """PyTensor's operations. Parameters are scalars here, and columns of data are vectors."""

    asarray = _either(NUMPY.asarray, lambda x: x)
    exp = _either(NUMPY.exp, pt.exp)
    log = _either(NUMPY.log, pt.log)
    expm1 = _either(NUMPY.expm1, pt.expm1)
    log1p = _either(NUMPY.log1p, pt.log1p)
    sqrt = _either(NUMPY.sqrt, pt.sqrt)
    abs = _either(NUMPY.abs, pt.abs)
    floor = _either(NUMPY.floor, pt.floor)
    digamma = _either(NUMPY.digamma, pt.psi)
    maximum = _either(NUMPY.maximum, lambda a, b: pt.switch(a < b, b, a))
    minimum = _either(NUMPY.minimum, lambda a, b: pt.switch(a > b, b, a))
    where = _either(NUMPY.where, pt.switch)
    isinf = _either(NUMPY.isinf, pt.isinf)
    log_gamma = _either(NUMPY.log_gamma, pt.gammaln)
    log_normal_cdf = _either(NUMPY.log_normal_cdf, _log_normal_cdf)
    softplus = _either(NUMPY.softplus, pt.softplus)
    log_add = _either(NUMPY.log_add, _log_add)
    log1mexp = _either(NUMPY.log1mexp, lambda x: pt.log1mexp(-x))
    log_gamma_tail = _either(NUMPY.log_gamma_tail, tensor_gamma.log_tail)
    gamma_log_life = _either(NUMPY.gamma_log_life, tensor_gamma.log_life)

    def scipy_log_density(self, distribution: Any, x: Tensor) -> Tensor:
        return scipy_log_density(distribution, x, self)

    def log_sum(self, logs: Tensor) -> Tensor:
        top = self.clip(logs.max(axis=0), LOG_NOTHING, HUGE)
        return top + self.log(self.exp(logs - top).sum(axis=0))

    def concatenate(self, parts: Sequence[Tensor]) -> Tensor:
        return pt.concatenate([as_tensor(part) for part in parts])

    def stack(self, options: Sequence[Tensor]) -> Any:
        return list(options)

    def take(self, stacked: Any, index: Tensor) -> Tensor:
        if len(stacked) > _FEW_OPTIONS and not any(getattr(option, "ndim", 0) for option in stacked):
            return pt.stack([as_tensor(option) for option in stacked])[pt.as_tensor(index).astype("int64")]
        value = stacked[0]
        for place, option in enumerate(stacked[1:], 1):
            value = self.where(index >= place, option, value)
        return value

    def total(self, term: Callable[[Any], Tensor], rows: Any, draws: int) -> Tensor:
        return (rows.counts * term(rows)).sum()


TENSOR = TensorOps()
