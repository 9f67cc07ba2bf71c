"""Loss functions, for `Quantity.estimate`. The Bayes estimate is the value with the least expected loss."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from bayeslife.arguments import Array, number
from bayeslife.errors import BayesLifeError, warn
from bayeslife.lifetimes.ops import Tensor, quietly
from bayeslife.posterior.quantity import MARGIN, Quantity

__all__ = ["AbsoluteError", "GeneralEntropy", "Linex", "Loss", "SquaredError"]

_FEWEST_DRAWS = 30  # that may carry an expectation


class Loss(ABC):
    """The cost of stating an estimate when the truth is something else."""

    @abstractmethod
    def _estimate(self, quantity: Quantity) -> Tensor: ...


@dataclass(frozen=True)
class SquaredError(Loss):
    """(estimate - truth)^2, which gives the posterior mean."""

    def _estimate(self, quantity: Quantity) -> Tensor:
        return quantity.mean()


@dataclass(frozen=True)
class AbsoluteError(Loss):
    """|estimate - truth|, which gives the posterior median."""

    def _estimate(self, quantity: Quantity) -> Tensor:
        return quantity.median()


@dataclass(frozen=True)
class Linex(Loss):
    """exp(a d) - a d - 1 with d = estimate - truth, which gives -log(E exp(-a truth)) / a.

    With `a` above 0 it costs more to overestimate. `a` is per unit of the quantity.
    """

    a: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "a", _not_zero("Linex", "a", self.a, "SquaredError() is its limit there"))

    def _estimate(self, quantity: Quantity) -> Tensor:
        bounded = np.isfinite(quantity._support[self.a < 0])
        far = None if bounded.all() else -self.a * quantity._far.plain()
        return -_log_expectation(self, quantity, -self.a * quantity.draws, far, bounded) / self.a


@dataclass(frozen=True)
class GeneralEntropy(Loss):
    """r^q - q log(r) - 1 with r = estimate / truth, which gives (E truth^-q)^(-1/q).

    With `q` above 0 it costs more to overestimate, and -1 gives the mean. The quantity must be positive.
    """

    q: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "q", _not_zero("GeneralEntropy", "q", self.q, "-1 gives the mean"))

    def _estimate(self, quantity: Quantity) -> Tensor:
        if (quantity.draws < 0).any():
            raise BayesLifeError(
                f"General entropy loss needs a positive quantity, and {quantity.name} can be negative. "
                "Use Linex for a lopsided loss."
            )
        lower, upper = quantity._support
        bounded = np.asarray(lower > 0 if self.q > 0 else upper < np.inf)
        far = None if bounded.all() else -self.q * _log_far(quantity)
        log_mean = _log_expectation(self, quantity, -self.q * np.log(quantity.draws), far, bounded)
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
    return np.asarray(loss._estimate(quantity))


def _not_zero(loss: str, name: str, value: object, hint: str) -> float:
    if (checked := number(f"The {name} of {loss}", value)) == 0:
        raise BayesLifeError(f"{loss} with {name} = 0 is no loss at all. Give another value; {hint}.")
    return checked


def _log_far(quantity: Quantity) -> Array:
    """The log of the quantity at the tail points, and NaN where it is 0 only by underflow."""
    log_size = quantity._far.log_size()
    return np.where(log_size == -np.inf, np.nan, log_size)


def _log_expectation(loss: Loss, quantity: Quantity, logs: Array, far: Array | None, bounded: Array) -> Array:
    """log E exp(logs), given `logs` at the draws and, unless they are bounded above, at the tail points."""
    logs = np.where(quantity.weights > 0, logs, -np.inf)
    top = logs.max(axis=-1)
    terms = np.exp(logs - top[..., None]) * quantity.weights
    total = terms.sum(axis=-1)
    # Near a power of 0 the sum is 1 but for a remainder, which is the answer.
    log_total = np.where(
        total > 0.5, np.log1p(np.expm1(logs - top[..., None]) @ quantity.weights), np.log(total)
    )
    scarce = total**2 / (terms**2).sum(axis=-1) < min(_FEWEST_DRAWS, 0.25 / (quantity.weights**2).sum())
    infinite = top == np.inf
    if far is not None:
        typical = np.median(logs, axis=-1)
        infinite = infinite | quantity._diverges(far, typical) & ~bounded
        scarce = scarce | quantity._diverges(MARGIN * far, MARGIN * typical) & ~bounded
    reason = "depends on a tail that the draws do not reach"
    return _withheld(loss, quantity, np.where(infinite, np.inf, top + log_total), scarce & ~infinite, reason)


def _withheld(loss: Loss, quantity: Quantity, values: Array, flagged: Array, reason: str) -> Array:
    if flagged.any():
        names = ", ".join(np.array(quantity._names())[flagged.ravel()])
        warn(f"The estimate of {names} under {loss!r} {reason}. It is given as NaN. Choose a milder loss.")
    return np.where(flagged, np.nan, values)
