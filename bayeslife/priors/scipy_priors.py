"""SciPy and PreliZ distributions as priors. Those that `priors` has become our own, so conjugacy is seen."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.errors import BayesLifeError, unknown
from bayeslife.numerics.ops import NUMPY, Ops, Tensor
from bayeslife.priors import standard as priors


class _Frozen(priors.Prior):
    """A prior that hands every question to a frozen distribution."""

    frozen: Any

    @cached_property
    def support(self) -> tuple[float, float]:
        lower, upper = self.frozen.support()
        return float(lower), float(upper)

    def log_density(self, x: Tensor, xp: Ops = NUMPY) -> Tensor:
        return xp.scipy_log_density(self.frozen, x)

    def cdf(self, x: Tensor) -> Tensor:
        return self.frozen.cdf(x)

    def quantile(self, p: Tensor) -> Tensor:
        return self.frozen.ppf(p)


@dataclass(frozen=True, repr=False)
class SciPyPrior(_Frozen):
    """A distribution of `scipy.stats`, kept by name and numbers so that it can be saved."""

    name: str
    arguments: tuple[float, ...]  # its shapes, then loc and scale

    @cached_property
    def frozen(self) -> Any:
        from scipy import stats

        known = [name for name in dir(stats) if isinstance(getattr(stats, name), stats.rv_continuous)]
        if self.name not in known:
            raise unknown("continuous distribution of scipy.stats", self.name, known)
        return getattr(stats, self.name)(*self.arguments)

    def __repr__(self) -> str:
        *shapes, loc, scale = (f"{value:.6g}" for value in self.arguments)
        return f"scipy.stats.{self.name}({', '.join([*shapes, f'loc={loc}', f'scale={scale}'])})"


@dataclass(frozen=True, repr=False)
class OwnPrior(_Frozen):
    """A frozen `rv_continuous` that the user wrote. It is used as given, and so cannot be saved."""

    frozen: Any

    def __repr__(self) -> str:
        return f"your own distribution {self.frozen.dist.name!r}"


def is_from_scipy(frozen: Any) -> bool:
    """Whether a frozen distribution is the one that `scipy.stats` has under its name, on the same range."""
    from scipy import stats

    original: Any = getattr(stats, str(frozen.dist.name), None)
    if type(original) is not type(frozen.dist):
        return False
    return bool(
        np.array_equal(original(*frozen.args, **frozen.kwds).support(), frozen.support(), equal_nan=True)
    )


# Each takes SciPy's shapes and scale, and holds where loc is 0.
_OURS: dict[str, Callable[..., priors.Prior]] = {
    "gamma": lambda a, scale: priors.Gamma(a, 1 / scale),
    "expon": lambda scale: priors.Gamma(1, 1 / scale),
    "invgamma": priors.InverseGamma,
    "lognorm": lambda s, scale: priors.LogNormal(math.log(scale), s),
}

_PRELIZ: dict[str, Callable[[Any], tuple[Any, ...]]] = {
    "Beta": lambda d: ("beta", d.alpha, d.beta, 0, 1),
    "Cauchy": lambda d: ("cauchy", d.alpha, d.beta),
    "Exponential": lambda d: ("expon", 0, 1 / d.lam),
    "Gamma": lambda d: ("gamma", d.alpha, 0, 1 / d.beta),
    "HalfCauchy": lambda d: ("halfcauchy", 0, d.beta),
    "HalfNormal": lambda d: ("halfnorm", 0, d.sigma),
    "InverseGamma": lambda d: ("invgamma", d.alpha, 0, d.beta),
    "Laplace": lambda d: ("laplace", d.mu, d.b),
    "Logistic": lambda d: ("logistic", d.mu, d.s),
    "LogNormal": lambda d: ("lognorm", d.sigma, 0, np.exp(d.mu)),
    "Normal": lambda d: ("norm", d.mu, d.sigma),
    "StudentT": lambda d: ("t", d.nu, d.mu, d.sigma),
    "Triangular": lambda d: ("triang", (d.c - d.lower) / (d.upper - d.lower), d.lower, d.upper - d.lower),
    "TruncatedNormal": lambda d: (
        "truncnorm", (d.lower - d.mu) / d.sigma, (d.upper - d.mu) / d.sigma, d.mu, d.sigma,
    ),
    "Uniform": lambda d: ("uniform", d.lower, d.upper - d.lower),
    "Weibull": lambda d: ("weibull_min", d.alpha, 0, d.beta),
}  # fmt: skip


def as_prior(distribution: Any) -> priors.Prior | None:
    """The prior that a SciPy or PreliZ distribution stands for; None for any other object."""
    package = type(distribution).__module__.partition(".")[0]
    if package == "preliz":
        return _from_preliz(distribution)
    if package == "scipy" and not hasattr(distribution, "dist") and hasattr(distribution, "freeze"):
        raise BayesLifeError(
            "A SciPy prior must be frozen: call it with its parameters, as in stats.gamma(2)."
        )
    if package == "scipy" and hasattr(distribution, "dist") and hasattr(distribution, "logpdf"):
        if not is_from_scipy(distribution):
            return OwnPrior(distribution)
        names = [*(distribution.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = {
            "loc": 0,
            "scale": 1,
            **dict(zip(names, distribution.args, strict=False)),
            **distribution.kwds,
        }
        return _named(distribution.dist.name, *(given[name] for name in names))
    return None


def _from_preliz(distribution: Any) -> priors.Prior:
    name = type(distribution).__name__
    if name not in _PRELIZ:
        raise unknown("PreliZ prior", name, _PRELIZ)
    if not distribution.is_frozen:
        raise BayesLifeError(f"The PreliZ {name} has no parameters yet. Give them, or fit them with maxent.")
    return _named(*_PRELIZ[name](distribution))


def _named(name: str, *arguments: Any) -> priors.Prior:
    if any(np.ndim(value) for value in arguments):
        raise BayesLifeError(f"The {name} prior has arrays as parameters. Give a list of priors instead.")
    prior = SciPyPrior(name, tuple(float(value) for value in arguments))
    if math.isnan(prior.support[0]):
        raise BayesLifeError(f"{prior!r} is not a valid distribution. Check its parameters.")
    *shapes, loc, scale = prior.arguments
    if name == "norm":
        return priors.Normal(loc, scale)
    if name == "uniform":
        return priors.Uniform(loc, loc + scale)
    if name == "beta" and (loc, scale) == (0, 1):
        return priors.Beta(*shapes)
    return _OURS[name](*shapes, scale) if name in _OURS and loc == 0 else prior
