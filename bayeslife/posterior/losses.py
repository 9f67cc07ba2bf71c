"""Loss functions, for `Quantity.estimate`. The Bayes estimate is the value with the least expected loss."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayeslife.arguments import Array, number
from bayeslife.errors import BayesLifeError, warn
from bayeslife.hints import public_module
from bayeslife.numerics.ops import Tensor, quietly
from bayeslife.numerics.value import Value
from bayeslife.posterior.moments import MARGIN, diverges
from bayeslife.posterior.printing.names import entries_named

if TYPE_CHECKING:
    from bayeslife.posterior.quantity import Quantity

__all__ = ["AbsoluteError", "GeneralEntropy", "Linex", "Loss", "SquaredError"]
__getattr__, __dir__ = public_module("bl.losses", __all__)

_FEWEST_DRAWS = 30  # that may carry an expectation


class Loss(ABC):
    """The cost of stating an estimate when the truth is something else. Subclass it for a loss of your own.

    Examples:
        >>> class Cautious(bl.losses.Loss):  # too high costs nine times as much as too low
        ...     def best_estimate(self, quantity):
        ...         return quantity.quantile(0.1)
    """

    @abstractmethod
    def best_estimate(self, quantity: Quantity) -> Tensor:
        """The value with the least expected loss."""


@dataclass(frozen=True)
class SquaredError(Loss):
    """(estimate - truth)^2, which gives the posterior mean.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.datasets.load("bain").data, seed=1)
        >>> estimate = post["shape"].estimate(bl.losses.SquaredError())
    """

    def best_estimate(self, quantity: Quantity) -> Tensor:
        return quantity.mean()


@dataclass(frozen=True)
class AbsoluteError(Loss):
    """|estimate - truth|, which gives the posterior median.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.datasets.load("bain").data, seed=1)
        >>> estimate = post["shape"].estimate(bl.losses.AbsoluteError())
    """

    def best_estimate(self, quantity: Quantity) -> Tensor:
        return quantity.median()


@dataclass(frozen=True)
class Linex(Loss):
    """exp(a d) - a d - 1 with d = estimate - truth, which gives -log(E exp(-a truth)) / a.

    Args:
        a: per unit of the quantity. Above 0 it costs more to overestimate.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.datasets.load("bain").data, seed=1)
        >>> estimate = post["shape"].estimate(bl.losses.Linex(0.5))
    """

    a: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "a", _not_zero("Linex", "a", self.a, "SquaredError() is its limit there"))

    def best_estimate(self, quantity: Quantity) -> Tensor:
        bounded = np.isfinite(quantity.origin.support[self.a < 0])
        return -_log_expectation(self, quantity, lambda value: -self.a * value.plain(), bounded) / self.a


@dataclass(frozen=True)
class GeneralEntropy(Loss):
    """r^q - q log(r) - 1 with r = estimate / truth, which gives (E truth^-q)^(-1/q).

    The quantity must be positive.

    Args:
        q: above 0 it costs more to overestimate, and -1 gives the mean.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.datasets.load("bain").data, seed=1)
        >>> estimate = post["shape"].estimate(bl.losses.GeneralEntropy(1))
    """

    q: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "q", _not_zero("GeneralEntropy", "q", self.q, "-1 gives the mean"))

    def best_estimate(self, quantity: Quantity) -> Tensor:
        if (quantity.draws < 0).any():
            raise BayesLifeError(
                f"General entropy loss needs a positive quantity, and {quantity.name} can be negative. "
                "Use Linex for a lopsided loss."
            )
        lower, upper = quantity.origin.support
        bounded = np.asarray(lower > 0 if self.q > 0 else upper < np.inf)
        log_mean = _log_expectation(self, quantity, lambda value: -self.q * value.log_size(), bounded)
        if self.q > 0:
            # The formula would give 0, which looks like an estimate.
            reason = "does not exist, since the posterior has too much weight near 0"
            log_mean = _withheld(self, quantity, log_mean, log_mean == np.inf, reason)
        return np.exp(-log_mean / self.q)


@quietly
def bayes_estimate(quantity: Quantity, loss: Loss) -> Array:
    """The estimate of each entry. It is not finite where the expectation behind it does not exist."""
    if not isinstance(loss, Loss):
        raise BayesLifeError(
            f"loss must be one from bl.losses with its brackets, such as bl.losses.Linex(0.5), not {loss!r}."
        )
    return np.asarray(loss.best_estimate(quantity))


def _not_zero(loss: str, name: str, value: object, hint: str) -> float:
    if (checked := number(f"The {name} of {loss}", value)) == 0:
        raise BayesLifeError(f"{loss} with {name} = 0 is no loss at all. Give another value; {hint}.")
    return checked


def _log_expectation(
    loss: Loss, quantity: Quantity, exponent: Callable[[Value], Array], bounded: Array
) -> Array:
    """log E exp(exponent(quantity)). `bounded` is where the exponent has an upper bound."""
    logs = np.where(quantity.weights > 0, exponent(Value(quantity.draws)), -np.inf)
    top = logs.max(axis=-1)
    terms = np.exp(logs - top[..., None]) * quantity.weights
    total = terms.sum(axis=-1)
    # Near a power of 0 the sum is 1 but for a remainder, which is the answer.
    log_total = np.where(
        total > 0.5, np.log1p(np.expm1(logs - top[..., None]) @ quantity.weights), np.log(total)
    )
    scarce = total**2 / (terms**2).sum(axis=-1) < min(_FEWEST_DRAWS, 0.25 / (quantity.weights**2).sum())
    infinite = top == np.inf
    origin = quantity.origin
    for source in origin.sources if not bounded.all() else ():
        value, tails, typical = origin.in_tails(source), source.problem.tails, np.median(logs, axis=-1)
        remote = np.where(value.log_size() == -np.inf, np.nan, exponent(value))  # 0 only by underflow
        infinite = infinite | diverges(tails, remote, typical, origin.clipped) & ~bounded
        scarce = scarce | diverges(tails, MARGIN * remote, MARGIN * typical, origin.clipped) & ~bounded
    reason = "depends on a tail that the draws do not reach"
    return _withheld(loss, quantity, np.where(infinite, np.inf, top + log_total), scarce & ~infinite, reason)


def _withheld(loss: Loss, quantity: Quantity, values: Array, flagged: Array, reason: str) -> Array:
    if flagged.any():
        names = entries_named(quantity, flagged)
        warn(f"The estimate of {names} under {loss!r} {reason}. It is given as NaN. Choose a milder loss.")
    return np.where(flagged, np.nan, values)
