"""The standard priors. A hyperparameter of zero gives the improper limit."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayeslife.arguments import number
from bayeslife.errors import BayesLifeError
from bayeslife.numerics.ops import NUMPY, TINY, Ops, Tensor

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2


@dataclass(frozen=True, repr=False)
class Prior(ABC):
    """What is believed of one parameter before the test. An improper density has no constant."""

    stated_as = None  # the `Range` that it was made from, which is how it prints

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and the highest value that the prior allows."""
        return -math.inf, math.inf

    @property
    def proper(self) -> bool:
        """Whether the density has a finite integral."""
        return True

    @abstractmethod
    def log_density(self, x: Tensor, xp: Ops = NUMPY) -> Tensor:
        """The log density at `x` within the support."""

    def log_density_of_log(self, log_x: Tensor, xp: Ops = NUMPY) -> Tensor:
        """The log density of the parameter's logarithm."""
        return self.log_density(xp.exp(log_x), xp) + log_x

    @abstractmethod
    def cdf(self, x: Tensor) -> Tensor:
        """The probability below `x`, for a proper prior."""

    @abstractmethod
    def quantile(self, p: Tensor) -> Tensor:
        """The inverse of `cdf`."""

    def _check(self, **limits: dict[str, float]) -> None:
        for name, limit in limits.items():
            value = number(f"The {name} of priors.{type(self).__name__}", getattr(self, name), **limit)
            object.__setattr__(self, name, value)

    def mass(self, lower: float, upper: float) -> float:
        """The probability that a proper prior gives to a part of its support."""
        below = self.cdf(lower) if lower > self.support[0] else 0.0
        return float((self.cdf(upper) if upper < self.support[1] else 1.0) - below)

    def __repr__(self) -> str:
        if self.stated_as is not None:
            return repr(self.stated_as)
        numbers = (f"{getattr(self, field.name):.6g}" for field in dataclasses.fields(self))
        return f"{type(self).__name__}({', '.join(numbers)})"


class _Positive(Prior):
    """A prior written on the log scale, where its tails neither underflow nor overflow."""

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def log_density(self, x: Tensor, xp: Ops = NUMPY) -> Tensor:
        return self.log_density_of_log(xp.log(x), xp) - xp.log(x)


def _log_gamma_kernel(shape: float, rate: float, log_x: Tensor, xp: Ops) -> Tensor:
    constant = shape * math.log(rate) - math.lgamma(shape) if shape and rate else 0.0
    return constant + shape * log_x - (xp.exp(log_x + math.log(rate)) if rate else 0.0)


@dataclass(frozen=True, repr=False)
class Gamma(_Positive):
    """Density proportional to x^(shape - 1) exp(-rate x).

    Args:
        shape: on an exponential's rate, it counts as so many earlier failures.
        rate: there it counts as so much earlier time on test. With both 0 the prior is 1/x.

    Examples:
        >>> prior = bl.priors.Gamma(2, 10)
        >>> prior.quantile(np.array([0.025, 0.5, 0.975])).round(2)
        array([0.02, 0.17, 0.56])
        >>> model = bl.Exponential(rate=prior)
    """

    shape: float
    rate: float

    def __post_init__(self) -> None:
        self._check(shape={"least": 0}, rate={"least": 0})

    @property
    def proper(self) -> bool:
        return self.shape > 0 and self.rate > 0

    def log_density_of_log(self, log_x: Tensor, xp: Ops = NUMPY) -> Tensor:
        return _log_gamma_kernel(self.shape, self.rate, log_x, xp)

    def cdf(self, x: Tensor) -> Tensor:
        return special.gammainc(self.shape, self.rate * x)

    def quantile(self, p: Tensor) -> Tensor:
        return special.gammaincinv(self.shape, p) / self.rate


@dataclass(frozen=True, repr=False)
class InverseGamma(_Positive):
    """Density proportional to x^(-shape - 1) exp(-scale / x).

    Args:
        shape: on an exponential's mean life, it counts as so many earlier failures.
        scale: there it counts as so much earlier time on test.

    Examples:
        >>> prior = bl.priors.InverseGamma(2, 10)
        >>> prior.quantile(np.array([0.025, 0.5, 0.975])).round(2)
        array([ 1.79,  5.96, 41.29])
        >>> model = bl.Exponential(scale=prior)
    """

    shape: float
    scale: float

    def __post_init__(self) -> None:
        self._check(shape={"least": 0}, scale={"least": 0})

    @property
    def proper(self) -> bool:
        return self.shape > 0 and self.scale > 0

    def log_density_of_log(self, log_x: Tensor, xp: Ops = NUMPY) -> Tensor:
        return _log_gamma_kernel(self.shape, self.scale, -log_x, xp)

    def cdf(self, x: Tensor) -> Tensor:
        return special.gammaincc(self.shape, np.divide(self.scale, x))

    def quantile(self, p: Tensor) -> Tensor:
        return self.scale / special.gammainccinv(self.shape, p)


@dataclass(frozen=True, repr=False)
class Beta(_Positive):
    """Density proportional to x^(a - 1) (1 - x)^(b - 1) between 0 and 1.

    Args:
        a, b: the mean is a / (a + b), and a larger sum makes the prior narrower.

    Examples:
        >>> prior = bl.priors.Beta(2, 8)
        >>> prior.quantile(np.array([0.025, 0.5, 0.975])).round(2)
        array([0.03, 0.18, 0.48])
        >>> model = bl.LimitedFailure(bl.Weibull(), fraction=prior)
    """

    a: float
    b: float

    def __post_init__(self) -> None:
        self._check(a={"least": 0}, b={"least": 0})

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    @property
    def proper(self) -> bool:
        return self.a > 0 and self.b > 0

    def log_density_of_log(self, log_x: Tensor, xp: Ops = NUMPY) -> Tensor:
        constant = float(special.betaln(self.a, self.b)) if self.proper else 0.0
        if self.b == 1:
            return self.a * log_x - constant
        # Where x has rounded to 1, a b below 1 would give an infinite density.
        log_complement = xp.log1mexp(xp.maximum(-log_x, TINY) if self.b < 1 else -log_x)
        return self.a * log_x + (self.b - 1) * log_complement - constant

    def cdf(self, x: Tensor) -> Tensor:
        return special.betainc(self.a, self.b, x)

    def quantile(self, p: Tensor) -> Tensor:
        return special.betaincinv(self.a, self.b, p)


@dataclass(frozen=True, repr=False)
class Uniform(Prior):
    """The same density everywhere between `lower` and `upper`. An infinite end makes it improper.

    Args:
        lower, upper: hard limits, which no data can move. `Range` gives soft ones.

    Examples:
        >>> prior = bl.priors.Uniform(0.5, 4.5)
        >>> prior.quantile(np.array([0.025, 0.5, 0.975])).round(2)
        array([0.6, 2.5, 4.4])
        >>> model = bl.Weibull(shape=prior)
    """

    lower: float
    upper: float

    def __post_init__(self) -> None:
        ends = {"lower": -math.inf, "upper": math.inf}
        self._check(
            **{name: {} for name, end in ends.items() if not np.array_equal(getattr(self, name), end)}
        )
        if self.lower >= self.upper:
            raise BayesLifeError(
                f"{self!r} is empty. Give the lower end first; a known value is a plain number."
            )

    @property
    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    @property
    def proper(self) -> bool:
        return math.isfinite(self.upper - self.lower)

    def log_density(self, x: Tensor, xp: Ops = NUMPY) -> Tensor:
        return -math.log(self.upper - self.lower) if self.proper else 0.0

    def cdf(self, x: Tensor) -> Tensor:
        return np.clip((x - self.lower) / (self.upper - self.lower), 0, 1)

    def quantile(self, p: Tensor) -> Tensor:
        return self.lower + p * (self.upper - self.lower)


class Flat(Uniform):
    """The same density over the parameter's whole range. It is improper, except on a ratio.

    Examples:
        >>> model = bl.Weibull(shape=2, rate=bl.priors.Flat())
        >>> model.rate.proper
        False
    """

    def __init__(self) -> None:
        super().__init__(-math.inf, math.inf)

    def __repr__(self) -> str:
        return "Flat()"


@dataclass(frozen=True, repr=False)
class Normal(Prior):
    """Normal with mean `mu` and standard deviation `sigma`.

    Args:
        mu: the mean.
        sigma: the standard deviation.

    Examples:
        >>> prior = bl.priors.Normal(0.7, 0.1)
        >>> prior.quantile(np.array([0.025, 0.5, 0.975])).round(2)
        array([0.5, 0.7, 0.9])
        >>> link = bl.Arrhenius(unit="C", slope=prior)
    """

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        self._check(mu={}, sigma={"above": 0})

    def log_density(self, x: Tensor, xp: Ops = NUMPY) -> Tensor:
        return -0.5 * ((x - self.mu) / self.sigma) ** 2 - (math.log(self.sigma) + _LOG_ROOT_2PI)

    def cdf(self, x: Tensor) -> Tensor:
        return special.ndtr((x - self.mu) / self.sigma)

    def quantile(self, p: Tensor) -> Tensor:
        return self.mu + self.sigma * special.ndtri(p)


@dataclass(frozen=True, repr=False)
class StudentT(Prior):
    """Student's t with `nu` degrees of freedom, centre `mu` and scale `sigma`: a normal with heavy tails.

    Args:
        nu: the degrees of freedom. The fewer, the more readily data can overrule the prior.
        mu: the centre.
        sigma: the scale.

    Examples:
        >>> prior = bl.priors.StudentT(3, 0.7, 0.1)
        >>> prior.quantile(np.array([0.025, 0.5, 0.975])).round(2)
        array([0.38, 0.7 , 1.02])
        >>> link = bl.Arrhenius(unit="C", slope=prior)
    """

    nu: float
    mu: float
    sigma: float

    def __post_init__(self) -> None:
        self._check(nu={"above": 0}, mu={}, sigma={"above": 0})

    def log_density(self, x: Tensor, xp: Ops = NUMPY) -> Tensor:
        constant = float(special.betaln(self.nu / 2, 0.5)) + math.log(self.sigma * math.sqrt(self.nu))
        return -(self.nu + 1) / 2 * xp.log1p(((x - self.mu) / self.sigma) ** 2 / self.nu) - constant

    def cdf(self, x: Tensor) -> Tensor:
        return special.stdtr(self.nu, (x - self.mu) / self.sigma)

    def quantile(self, p: Tensor) -> Tensor:
        return self.mu + self.sigma * special.stdtrit(self.nu, p)


@dataclass(frozen=True, repr=False)
class LogNormal(_Positive):
    """The parameter's natural logarithm is normal with mean `mu` and standard deviation `sigma`.

    Args:
        mu: the log of the median.
        sigma: the standard deviation of the logarithm.

    Examples:
        >>> prior = bl.priors.LogNormal(np.log(2), 0.25)
        >>> prior.quantile(np.array([0.025, 0.5, 0.975])).round(2)
        array([1.23, 2.  , 3.26])
        >>> model = bl.Weibull(shape=prior)
    """

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        self._check(mu={}, sigma={"above": 0})

    def log_density_of_log(self, log_x: Tensor, xp: Ops = NUMPY) -> Tensor:
        return -0.5 * ((log_x - self.mu) / self.sigma) ** 2 - (math.log(self.sigma) + _LOG_ROOT_2PI)

    def cdf(self, x: Tensor) -> Tensor:
        return special.ndtr((np.log(x) - self.mu) / self.sigma)

    def quantile(self, p: Tensor) -> Tensor:
        return np.exp(self.mu + self.sigma * special.ndtri(p))
