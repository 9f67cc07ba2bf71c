"""`Prediction`: the distribution of something not yet observed, averaged over the posterior."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Side, numbers, tail_levels
from bayeslife.errors import BayesLifeError
from bayeslife.notebook import html_table, text_table
from bayeslife.numerics.ops import quietly
from bayeslife.posterior.quantity import Interval, Result
from bayeslife.wording import figures

_LARGEST = 1e300


class Prediction:
    """A future observation. Its spread holds both chance and the uncertainty of the parameters.

    Attributes:
        name: what is predicted.
        notes: what the prediction supposes.
    """

    def __init__(
        self,
        name: str,
        cdf: Callable[[float], float],
        support: tuple[float, float],
        notes: Sequence[str] = (),
    ) -> None:
        self.name, self.notes, self._cdf, self._support = name, list(notes), cdf, support

    def median(self) -> float:
        """The value that is as likely to be exceeded as not.

        Examples:
            >>> life = bl.predict.life(bl.fit(bl.Exponential(scale=100), bl.LifeData([20, 80])))
            >>> round(life.median())
            69
        """
        return self._quantile(0.5)

    def quantile(self, p: ArrayLike) -> Result:
        """The least value that is not exceeded with probability `p`.

        Args:
            p: a probability, or a list of them.

        Examples:
            >>> life = bl.predict.life(bl.fit(bl.Exponential(scale=100), bl.LifeData([20, 80])))
            >>> life.quantile([0.1, 0.9]).round()
            array([ 11., 230.])
        """
        levels = numbers("p", p)
        if ((levels < 0) | (levels > 1)).any():
            raise BayesLifeError(f"p must lie between 0 and 1, not {p!r}. For 95% write 0.95.")
        return _each(self._quantile, levels)

    def eti(self, prob: float = 0.95, side: Side = "both") -> Interval:
        """The equal-tailed prediction interval, or a bound. For a count it holds at least `prob`.

        Args:
            prob: its probability.
            side: "lower" or "upper" for a bound, with the other end open.

        Examples:
            >>> life = bl.predict.life(bl.fit(bl.Exponential(scale=100), bl.LifeData([20, 80])))
            >>> round(life.eti(0.9, side="lower").low)
            11
        """
        return Interval(*map(self._quantile, tail_levels(prob, side)))

    def prob_above(self, x: ArrayLike) -> Result:
        """The probability of a value above `x`.

        Args:
            x: a number, or a list of them.

        Examples:
            >>> life = bl.predict.life(bl.fit(bl.Exponential(scale=100), bl.LifeData([20, 80])))
            >>> round(life.prob_above(100), 3)
            0.368
        """
        return _each(lambda value: 1 - self._at_most(value), numbers("x", x))

    def prob_below(self, x: ArrayLike) -> Result:
        """The probability of a value below `x`, and not equal to it.

        Args:
            x: a number, or a list of them.

        Examples:
            >>> life = bl.predict.life(bl.fit(bl.Exponential(scale=100), bl.LifeData([20, 80])))
            >>> round(life.prob_below(100), 3)
            0.632
        """
        return _each(self._at_most, np.nextafter(numbers("x", x), -np.inf))

    @quietly
    def _at_most(self, value: float) -> float:
        lower, upper = self._support
        return 0.0 if value < lower else 1.0 if value >= upper else float(np.clip(self._cdf(value), 0, 1))

    def _quantile(self, level: float) -> float:
        """Bisection over the floating-point numbers themselves, which lands exactly on a jump."""
        lower, upper = self._support
        if level in (0, 1):
            return float(upper if level else lower)
        low, high = _rank(max(lower, -_LARGEST)) - 1, _rank(min(upper, _LARGEST))
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self._at_most(_of_rank(middle)) >= level else (middle, high)
        found = _of_rank(high)
        return found if abs(found) < _LARGEST else found * np.inf

    def _figures(self) -> list[str]:
        return figures([self.median(), *self.eti()])

    def _display(self) -> tuple[str, list[str], list[list[str]], list[str]]:
        return (
            f"Predicted {self.name}",
            ["median", "95% equal-tailed from", "to"],
            [self._figures()],
            self.notes,
        )

    def __repr__(self) -> str:
        return text_table(*self._display())

    def _repr_html_(self) -> str:
        return html_table(*self._display())


class CountPrediction(Prediction):
    """A future number of failures among `survivors` units."""

    def __init__(
        self, name: str, cdf: Callable[[float], float], survivors: int, mean: float, notes: Sequence[str]
    ) -> None:
        super().__init__(name, cdf, (0, survivors), notes)
        self.survivors, self._mean = survivors, mean

    def mean(self) -> float:
        """The expected number."""
        return self._mean

    def _quantile(self, level: float) -> float:
        """Bisection over the whole numbers, within the bound that Markov's inequality gives."""
        if level in (0, 1):
            return level * self.survivors
        low, high = -1, min(self.survivors, math.ceil(2 * self._mean / (1 - level)))
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self._at_most(middle) >= level else (middle, high)
        return float(high)

    def _figures(self) -> list[str]:
        return [f"{count:,.0f}" for count in (self.median(), *self.eti())]


def _each(function: Callable[[float], float], values: Any) -> Result:
    results = np.array([function(value) for value in values.ravel().tolist()]).reshape(values.shape)
    return results if results.ndim else float(results)


def _rank(value: float) -> int:
    """How many floating-point numbers lie between 0 and `value`, with its sign."""
    rank: int = struct.unpack("q", struct.pack("d", abs(value)))[0]
    return -rank if value < 0 else rank


def _of_rank(rank: int) -> float:
    value: float = struct.unpack("d", struct.pack("q", abs(rank)))[0]
    return -value if rank < 0 else value
