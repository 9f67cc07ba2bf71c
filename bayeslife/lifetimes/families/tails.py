"""Converting between log probabilities and log cumulative hazards, without underflow in the tails."""

from bayeslife.numerics.ops import TINY, Ops, Tensor

_NEGLIGIBLE = -36.0  # the log of a probability that rounding loses beside 1


def log_hazard_from_log_cdf(log_cdf: Tensor, cumulative_hazard: Tensor, xp: Ops) -> Tensor:
    """The log cumulative hazard. Where few have failed it is the log of their fraction."""
    return xp.where(log_cdf < _NEGLIGIBLE, log_cdf, xp.log(xp.maximum(cumulative_hazard, TINY)))


def log_minus_log1mexp(log_x: Tensor, xp: Ops) -> Tensor:
    """log(-log(1 - exp(-x))) from log x. It is its own inverse."""
    remote = xp.exp(log_x) > -_NEGLIGIBLE
    return xp.where(remote, -xp.exp(log_x), xp.log(-xp.log1mexp_of_log(xp.where(remote, 0.0, log_x))))
