"""Beliefs that a model turns into priors: a range, a prior on a B-life, the weights of a mixture."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from scipy import special

from bayeslife.arguments import number, numbers, probability
from bayeslife.errors import BayesLifeError
from bayeslife.priors.standard import Beta, LogNormal, Normal, Prior


@dataclass(frozen=True, repr=False)
class Range:
    """The belief that a parameter lies between `lower` and `upper` with probability `prob`.

    The rest is split evenly between the two sides. It becomes a lognormal prior on a positive parameter,
    a beta prior on a ratio, and a normal prior on a slope, a location or `mu`.

    Args:
        lower, upper: the ends of the range. Strong data can take the parameter beyond them.
        prob: how sure you are of it.

    Examples:
        >>> bl.Weibull(shape=bl.priors.Range(1.5, 3))
        Weibull(shape=Range(1.5, 3))
    """

    lower: float
    upper: float
    prob: float = 0.95

    def __post_init__(self) -> None:
        lower = number("The lower end of priors.Range", self.lower)
        upper = number("The upper end of priors.Range", self.upper, above=lower)
        for name, value in (("lower", lower), ("upper", upper), ("prob", probability("prob", self.prob))):
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        prob = "" if self.prob == 0.95 else f", prob={self.prob:.10g}"
        return f"Range({self.lower:.10g}, {self.upper:.10g}{prob})"

    def as_prior(self, name: str, domain: tuple[float, float]) -> Prior:
        """The prior that it stands for on the parameter `name`, whose range is `domain`."""
        if not domain[0] < self.lower < self.upper < domain[1]:
            raise BayesLifeError(
                f"{self!r} leaves some probability on each side, so for {name} its ends must lie strictly "
                f"between {domain[0]:g} and {domain[1]:g}.",
                "For hard limits use priors.Uniform.",
                shell="For hard limits use Uniform.",
            )
        if domain[1] == 1:
            prior: Prior = self._beta()
        elif domain[0] < 0:
            prior = Normal(*self._mean_and_sd(self.lower, self.upper))
        else:
            prior = LogNormal(*self._mean_and_sd(math.log(self.lower), math.log(self.upper)))
        object.__setattr__(prior, "stated_as", self)
        return prior

    def _mean_and_sd(self, low: float, high: float) -> tuple[float, float]:
        return (low + high) / 2, (high - low) / (2 * special.ndtri((1 + self.prob) / 2))

    def _beta(self) -> Beta:
        from scipy.optimize import brentq

        tail = (1 - self.prob) / 2

        def b_for(a: float) -> float:
            return float(special.btdtrib(a, tail, self.lower))

        def excess(log_a: float) -> float:
            return float(special.betaincc(a := math.exp(log_a), b_for(a), self.upper)) - tail

        lowest = math.log(math.log(tail) / math.log(self.lower) / 1e4)
        a = math.exp(brentq(excess, lowest, 20))
        return Beta(a, b_for(a))


@dataclass(frozen=True)
class BLife:
    """Given as `scale=`, puts `prior` on the time by which a fraction `p` has failed: 0.1 for B10.

    Args:
        p: the fraction failed.
        prior: a prior on that time.

    Examples:
        >>> b10 = bl.priors.BLife(0.1, bl.priors.Range(2000, 20_000))
        >>> model = bl.Weibull(scale=b10)
    """

    p: float
    prior: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", probability("p", self.p))


@dataclass(frozen=True)
class Dirichlet:
    """For the `weights=` of a mixture: density proportional to the product of weight[i]^(a[i] - 1).

    Args:
        a: a number above 0 for each component. The mean weights are in proportion to them.

    Examples:
        >>> mostly_the_second = bl.priors.Dirichlet([1, 9])
        >>> model = bl.Mixture([bl.Weibull(), bl.Weibull()], weights=mostly_the_second)
    """

    a: Any

    def __post_init__(self) -> None:
        counts = numbers("a", self.a)
        if counts.ndim != 1 or (counts <= 0).any():
            raise BayesLifeError(
                f"priors.Dirichlet takes a number above 0 for each component, not {self.a!r}."
            )
        object.__setattr__(self, "a", tuple(counts.tolist()))
