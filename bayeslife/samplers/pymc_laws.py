"""The log density and both log tails of a PyMC distribution.

PyMC mostly gets the survival as 1 - cdf, which is 0 far in the tail. Here each tail of the common laws of life
has its own formula. A branch that is not taken is given a harmless input: a NaN there would reach the gradient.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import pymc as pm
import pytensor.scalar as scalar
import pytensor.tensor as pt
from pymc.logprob.abstract import MeasurableOp
from pymc.logprob.utils import CheckParameterValue
from pytensor.graph.traversal import ancestors
from pytensor.tensor.elemwise import DimShuffle

from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.ops import Tensor

Function: TypeAlias = Callable[[Tensor], Tensor]


class Law(NamedTuple):
    """Three functions of time."""

    log_density: Function
    log_cdf: Function
    log_survival: Function


def is_random(variable: Tensor) -> bool:
    """Whether a distribution is among the things that `variable` is computed from."""
    return any(v.owner and isinstance(v.owner.op, MeasurableOp) for v in ancestors([variable]))


def law_of(dist: Tensor) -> Law:
    """The law of `dist`, in which no variable of a model may remain."""
    op, inputs = dist.owner.op, dist.owner.inputs
    elementwise = getattr(op, "scalar_op", None)
    if isinstance(op, pm.Mixture.rv_type):
        return _mixture(inputs[1], [law_of(component) for component in inputs[2:]])
    if isinstance(op, DimShuffle) and inputs[0].ndim == 0:
        return law_of(inputs[0])
    if isinstance(elementwise, scalar.Exp):
        return _exponentiated(law_of(inputs[0]))
    if isinstance(elementwise, scalar.Add) and len(random := [v for v in inputs if is_random(v)]) == 1:
        return _shifted(law_of(random[0]), sum(v for v in inputs if v is not random[0]))
    for family, (log_tail, positive) in _DIRECT.items():
        if isinstance(op, family.rv_type):
            law = _direct(dist, log_tail)
            return _from_zero(law) if positive else law
    return Law(*(partial(_pymc_own, function, dist) for function in (pm.logp, pm.logcdf, pm.logccdf)))


def _pymc_own(function: Callable[..., Tensor], dist: Tensor, t: Tensor) -> Tensor:
    try:
        return function(dist, t if dist.dtype.startswith("float") else pt.floor(t), warn_rvs=False)
    except NotImplementedError:
        name = getattr(dist.owner.op, "name", None) or "this distribution"
        lacking, rows = ("logp", "exact") if function is pm.logp else ("logcdf", "censored and truncated")
        raise BayesLifeError(
            f"PyMC has no {lacking} for {name}, and {rows} rows need one. Choose another distribution, or "
            "write it as pm.CustomDist.dist(..., logp=, logcdf=)."
        ) from None


def _direct(dist: Tensor, log_tail: Callable[..., Tensor]) -> Law:
    parameters = [value.astype("float64") for value in dist.owner.inputs[2:]]
    positive = parameters[-1:] if log_tail in (_normal, _lognormal, _logistic) else parameters
    valid = pt.all([pt.all(value > 0) for value in positive])
    # As in PyMC's own densities, a model turns this check into a log density of -inf.
    check = CheckParameterValue("scale and shape > 0", can_be_replaced_by_ninf=True)

    def tail(upper: bool, t: Tensor) -> Tensor:
        return check(log_tail(t, upper, *parameters), valid)

    return Law(partial(_pymc_own, pm.logp, dist), partial(tail, False), partial(tail, True))


def _from_zero(law: Law) -> Law:
    """`law` for times above 0, before which nothing fails."""

    def guarded(function: Function, before: float, t: Tensor) -> Tensor:
        return pt.switch(t > 0, function(pt.switch(t > 0, t, 1.0)), before)

    return Law(*(partial(guarded, *pair) for pair in zip(law, (-math.inf, -math.inf, 0.0), strict=True)))


def _shifted(law: Law, location: Tensor) -> Law:
    return Law(*(partial(lambda function, t: function(t - location), function) for function in law))


def _exponentiated(law: Law) -> Law:
    return _from_zero(
        Law(
            lambda t: law.log_density(pt.log(t)) - pt.log(t),
            lambda t: law.log_cdf(pt.log(t)),
            lambda t: law.log_survival(pt.log(t)),
        )
    )


def _mixture(weights: Tensor, laws: list[Law]) -> Law:
    """Components come as a list, or as one distribution with an axis for them."""

    def mixed(functions: tuple[Function, ...], t: Tensor) -> Tensor:
        if len(functions) == 1:
            parts = functions[0](t[..., None])
        else:
            parts = pt.stack(pt.broadcast_arrays(*(function(t) for function in functions)), axis=-1)
        parts = parts + pt.log(weights)
        top = pt.max(parts, axis=-1, keepdims=True)
        top = pt.switch(pt.isinf(top), 0.0, top)
        return top[..., 0] + pt.log(pt.exp(parts - top).sum(axis=-1))

    return Law(*(partial(mixed, functions) for functions in zip(*laws, strict=True)))


def _weibull(t: Tensor, upper: bool, shape: Tensor, scale: Tensor) -> Tensor:
    log_hazard = shape * (pt.log(t) - pt.log(scale))
    if upper:
        return -pt.exp(log_hazard)
    return pt.switch(log_hazard < -36, log_hazard, pt.log1mexp(-pt.exp(pt.clip(log_hazard, -37, 6))))


def _exponential(t: Tensor, upper: bool, scale: Tensor) -> Tensor:
    return _weibull(t, upper, 1.0, scale)


def _normal(t: Tensor, upper: bool, mu: Tensor, sigma: Tensor) -> Tensor:
    x = (t - mu if upper else mu - t) / (sigma * math.sqrt(2))
    far, near = pt.switch(x > 1, x, 1.0), pt.switch(x > 1, 1.0, x)
    return pt.switch(x > 1, pt.log(pt.erfcx(far) / 2) - far**2, pt.log1p(-pt.erfc(-near) / 2))


def _lognormal(t: Tensor, upper: bool, mu: Tensor, sigma: Tensor) -> Tensor:
    return _normal(pt.log(t), upper, mu, sigma)


def _logistic(t: Tensor, upper: bool, mu: Tensor, spread: Tensor) -> Tensor:
    return -pt.softplus((t - mu if upper else mu - t) / spread)


def _gamma(t: Tensor, upper: bool, shape: Tensor, scale: Tensor) -> Tensor:
    return (_gamma_survival if upper else _gamma_cdf)(shape, t / scale)


def _gamma_survival(shape: Tensor, x: Tensor) -> Tensor:
    """Far out by Legendre's continued fraction, which is exact to rounding there after a few terms."""
    edge = shape + 8 * pt.sqrt(shape) + 20
    far, near = pt.switch(x > edge, x, edge), pt.switch(x > edge, shape, x)
    fraction = 0.0
    for k in range(6, 0, -1):
        fraction = k * (k - shape) / (far + (2 * k + 1) - shape - fraction)
    beyond = shape * pt.log(far) - far - pt.gammaln(shape) - pt.log(far + 1 - shape - fraction)
    return pt.switch(x > edge, beyond, pt.log(pt.gammaincc(shape, near)))


def _gamma_cdf(shape: Tensor, x: Tensor) -> Tensor:
    """Where it would underflow, by its series, whose terms fall nearly geometrically."""
    first_term = shape * pt.log(x) - x - pt.gammaln(shape + 1)
    tiny = (first_term < -600) & (x < shape)
    series = first_term - pt.log1p(-pt.switch(tiny, x, 0.0) / (shape + 1))
    return pt.switch(tiny, series, pt.log(pt.gammainc(shape, pt.switch(tiny, shape, x))))


# Each law's log tail, and whether its times are positive.
_DIRECT: dict[type[pm.Distribution], tuple[Callable[..., Tensor], bool]] = {
    pm.Exponential: (_exponential, True),
    pm.Weibull: (_weibull, True),
    pm.LogNormal: (_lognormal, True),
    pm.Gamma: (_gamma, True),
    pm.Normal: (_normal, False),
    pm.Logistic: (_logistic, False),
}
