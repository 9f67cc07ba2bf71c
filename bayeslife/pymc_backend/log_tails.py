"""The log density and both log tails of a PyMC distribution.

PyMC mostly gets the survival as 1 - cdf, which is 0 far in the tail. Here each tail of the common
distributions of life has its own formula. A branch that is not taken gets a harmless input: a NaN would reach
the gradient.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import pymc as pm
import pytensor.scalar as scalar
import pytensor.tensor as pt
from pymc.distributions.custom import CustomDistRV
from pymc.logprob.abstract import MeasurableOp, _logcdf
from pymc.logprob.utils import CheckParameterValue
from pytensor.graph.traversal import walk
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.exceptions import NotScalarConstantError
from pytensor.tensor.shape import Shape, Shape_i

from bayeslife.errors import BayesLifeError
from bayeslife.numerics.ops import Tensor
from bayeslife.pymc_backend.tensor_ops import TENSOR

Function: TypeAlias = Callable[[Tensor], Tensor]


class LogTails(NamedTuple):
    """Three functions of time."""

    log_density: Function
    log_cdf: Function
    log_survival: Function

    def log_between(self, start: Tensor, end: Tensor) -> Tensor:
        """The log probability of an interval, by the smaller tail. Far out, the other rounds to 1."""
        by_end = self.log_cdf(end)
        early = by_end < math.log(0.5)
        larger = pt.switch(early, by_end, self.log_survival(start))
        smaller = pt.switch(early, self.log_cdf(start), self.log_survival(end))
        gap = smaller - unless_impossible(larger)
        return pt.switch(gap < 0, larger + pt.log1mexp(pt.switch(gap < 0, gap, -1.0)), -math.inf)


def is_random(variable: Tensor) -> bool:
    """Whether a distribution is among the things that `variable` is computed from, its shape aside."""

    def sources(v: Tensor) -> list[Tensor]:
        return v.owner.inputs if v.owner and not isinstance(v.owner.op, Shape | Shape_i) else []

    return any(v.owner and isinstance(v.owner.op, MeasurableOp) for v in walk([variable], sources))


def unless_impossible(log_probability: Tensor) -> Tensor:
    """Where this is -inf the likelihood is 0 already, and subtracting it would give NaN."""
    return pt.switch(pt.isinf(log_probability), 0.0, log_probability)


def tails_of(dist: Tensor) -> LogTails:
    """Those of `dist`, in which no variable of a model may remain."""
    op, inputs = dist.owner.op, dist.owner.inputs
    elementwise = getattr(op, "scalar_op", None)
    if isinstance(op, pm.Mixture.rv_type):
        return _mixture(inputs[1], [tails_of(component) for component in inputs[2:]])
    if isinstance(op, pm.TruncatedNormal.rv_type):
        return _truncated(tails_of(pm.Normal.dist(*inputs[2:4])), *inputs[4:])
    if isinstance(op, pm.Truncated.rv_type) and dist.dtype.startswith("float"):
        return _truncated(tails_of(op.base_rv_op.make_node(*inputs[:-2]).default_output()), *inputs[-2:])
    if isinstance(op, DimShuffle) and inputs[0].ndim == 0:
        return tails_of(inputs[0])
    if isinstance(elementwise, scalar.Exp):
        return _exponentiated(tails_of(inputs[0]))
    if isinstance(elementwise, scalar.Add) and len(random := [v for v in inputs if is_random(v)]) == 1:
        return _shifted(tails_of(random[0]), sum(v for v in inputs if v is not random[0]))
    for family, (log_tail, positive) in _DIRECT.items():
        if isinstance(op, family.rv_type):
            life = _direct(dist, log_tail)
            return _from_zero(life) if positive else life
    return LogTails(*(partial(_pymc_own, function, dist) for function in (pm.logp, pm.logcdf, pm.logccdf)))


def _pymc_own(function: Callable[..., Tensor], dist: Tensor, t: Tensor) -> Tensor:
    t = t if dist.dtype.startswith("float") else pt.floor(t)
    try:
        if function is not pm.logp and isinstance(dist.owner.op, CustomDistRV):
            # PyMC 5's own route hands the user's logcdf a keyword that it does not take.
            log_cdf = _logcdf(dist.owner.op, t, *dist.owner.inputs)
            return log_cdf if function is pm.logcdf else pt.log1mexp(log_cdf)
        return function(dist, t, warn_rvs=False)
    except NotImplementedError:
        name = getattr(dist.owner.op, "name", None) or "this distribution"
        lacking, rows = ("logp", "exact") if function is pm.logp else ("logcdf", "censored and truncated")
        raise BayesLifeError(
            f"PyMC has no {lacking} for {name}, and {rows} rows need one. Choose another distribution, or "
            "write it as pm.CustomDist.dist(..., logp=, logcdf=)."
        ) from None


def _direct(dist: Tensor, log_tail: Callable[..., Tensor]) -> LogTails:
    parameters = [value.astype("float64") for value in dist.owner.inputs[2:]]
    positive = parameters[-1:] if log_tail in (_normal, _lognormal, _logistic) else parameters[:2]
    valid = pt.all([pt.all(value > 0) for value in positive])
    # As in PyMC's own densities, a model turns this check into a log density of -inf.
    check = CheckParameterValue("scale and shape > 0", can_be_replaced_by_ninf=True)

    def tail(upper: bool, t: Tensor) -> Tensor:
        return check(log_tail(t, upper, *parameters), valid)

    return LogTails(partial(_pymc_own, pm.logp, dist), partial(tail, False), partial(tail, True))


def _from_zero(life: LogTails) -> LogTails:
    """`life` for times above 0, before which nothing fails."""

    def guarded(function: Function, before: float, t: Tensor) -> Tensor:
        return pt.switch(t > 0, function(pt.switch(t > 0, t, 1.0)), before)

    return LogTails(
        *(partial(guarded, *pair) for pair in zip(life, (-math.inf, -math.inf, 0.0), strict=True))
    )


def _shifted(life: LogTails, location: Tensor) -> LogTails:
    return LogTails(*(partial(lambda function, t: function(t - location), function) for function in life))


def _exponentiated(life: LogTails) -> LogTails:
    return _from_zero(
        LogTails(
            lambda t: life.log_density(pt.log(t)) - pt.log(t),
            lambda t: life.log_cdf(pt.log(t)),
            lambda t: life.log_survival(pt.log(t)),
        )
    )


def _truncated(life: LogTails, lower: Tensor, upper: Tensor) -> LogTails:
    """`life` cut to a range. An infinite limit is kept out of the formulas, where its gradient is NaN."""
    lower, upper = lower.astype("float64"), upper.astype("float64")
    open_below, open_above = _is_infinite(lower), _is_infinite(upper)
    if open_below and open_above:
        return life
    below = life.log_cdf if open_below else partial(life.log_between, lower)
    above = life.log_survival if open_above else lambda t: life.log_between(t, upper)
    mass = above(lower) if open_above else below(upper)
    harmless = lower + 1 if open_above else upper - 1 if open_below else (lower + upper) / 2

    def cut(function: Function, before: float, after: float, t: Tensor) -> Tensor:
        inside = function(pt.switch((t > lower) & (t < upper), t, harmless)) - mass
        return pt.switch(t <= lower, before, pt.switch(t >= upper, after, inside))

    def density(t: Tensor) -> Tensor:
        return pt.switch((t >= lower) & (t <= upper), life.log_density(t) - mass, -math.inf)

    return LogTails(density, partial(cut, below, -math.inf, 0.0), partial(cut, above, 0.0, -math.inf))


def _is_infinite(limit: Tensor) -> bool:
    try:
        return math.isinf(pt.get_underlying_scalar_constant_value(limit))
    except NotScalarConstantError:
        return False


def _mixture(weights: Tensor, lives: list[LogTails]) -> LogTails:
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

    return LogTails(*(partial(mixed, functions) for functions in zip(*lives, strict=True)))


def _weibull(t: Tensor, upper: bool, shape: Tensor, scale: Tensor) -> Tensor:
    log_hazard = shape * (pt.log(t) - pt.log(scale))
    if upper:
        return -pt.exp(log_hazard)
    return pt.switch(log_hazard < -36, log_hazard, pt.log1mexp(-pt.exp(pt.clip(log_hazard, -37, 6))))


def _exponential(t: Tensor, upper: bool, scale: Tensor) -> Tensor:
    return _weibull(t, upper, 1.0, scale)


def _normal(t: Tensor, upper: bool, mu: Tensor, sigma: Tensor) -> Tensor:
    return TENSOR.log_normal_cdf((mu - t if upper else t - mu) / sigma)


def _lognormal(t: Tensor, upper: bool, mu: Tensor, sigma: Tensor) -> Tensor:
    return _normal(pt.log(t), upper, mu, sigma)


def _logistic(t: Tensor, upper: bool, mu: Tensor, spread: Tensor) -> Tensor:
    return -pt.softplus((t - mu if upper else mu - t) / spread)


def _gamma(t: Tensor, upper: bool, shape: Tensor, scale: Tensor) -> Tensor:
    return TENSOR.log_gamma_tail(shape, pt.log(t / scale), upper)


def _wald(t: Tensor, upper: bool, mean: Tensor, shape: Tensor, location: Tensor) -> Tensor:
    """PyMC 5.28's own is wrong unless the mean is 1."""
    age = pt.switch(t > location, t - location, 1.0)
    root = pt.sqrt(shape / age)
    main = TENSOR.log_normal_cdf((-1 if upper else 1) * root * (age / mean - 1))
    mirrored = 2 * shape / mean + TENSOR.log_normal_cdf(-root * (age / mean + 1))
    if upper:
        return pt.switch(t > location, main + pt.log1mexp(pt.minimum(mirrored - main, 0)), 0.0)
    return pt.switch(t > location, TENSOR.log_add(main, mirrored), -math.inf)


# Each distribution's log tail, and whether its times are positive.
_DIRECT: dict[type[pm.Distribution], tuple[Callable[..., Tensor], bool]] = {
    pm.Exponential: (_exponential, True),
    pm.Weibull: (_weibull, True),
    pm.Wald: (_wald, True),
    pm.LogNormal: (_lognormal, True),
    pm.Gamma: (_gamma, True),
    pm.Normal: (_normal, False),
    pm.Logistic: (_logistic, False),
}
