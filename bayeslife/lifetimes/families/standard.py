"""The families that most life data call for. Formulas are in z = log(life / scale)."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from scipy import special

from bayeslife import priors
from bayeslife.lifetimes.distributions.lifetime import Lifetime
from bayeslife.lifetimes.families.family import Family
from bayeslife.lifetimes.families.tails import log_hazard_from_log_cdf
from bayeslife.lifetimes.model import BoundModel, Model, Scope
from bayeslife.lifetimes.models.shifted import Shifted
from bayeslife.lifetimes.settings import Setting
from bayeslife.numerics.ops import Ops, Tensor

# 95% of the default prior lies between 0.09 and 31, which holds every Weibull shape met in practice.
USUAL_SHAPE, USUAL_SIGMA = priors.LogNormal(0.5, 1.5), priors.LogNormal(-0.5, 1.5)
LOG_ROOT_2PI = math.log(2 * math.pi) / 2


class _PowerHazard(Family):
    """A cumulative hazard of (t / scale)^shape. With no shape, the power is 1."""

    scales: ClassVar[tuple[str, ...]] = ()  # so that each subclass sets the order of its keywords
    power_hazard = True

    def cumulative_hazard(self, z: Tensor, *args: Tensor) -> Tensor:
        return args[-1].exp(self.log_cumulative_hazard(z, *args))

    def log_cumulative_hazard(self, z: Tensor, *args: Tensor) -> Tensor:
        return args[0] * z if self.shapes else z

    def log_density(self, z: Tensor, *args: Tensor) -> Tensor:
        xp, log_hazard = args[-1], self.log_cumulative_hazard(z, *args)
        return log_hazard - xp.exp(log_hazard) + xp.log(self._power(args))

    def log_hazard(self, z: Tensor, *args: Tensor) -> Tensor:
        return args[-1].log(self._power(args)) + self.log_cumulative_hazard(z, *args)

    def log_life(self, hazard: Tensor, *args: Tensor) -> Tensor:
        return args[-1].log(hazard) / self._power(args)

    def log_mean(self, *args: Tensor) -> Tensor:
        return args[-1].log_gamma(1 + 1 / self._power(args))

    def _power(self, args: tuple[Tensor, ...]) -> Tensor:
        return args[0] if self.shapes else 1.0

    def probability_above(self, own: Lifetime, other: Lifetime) -> Tensor | None:
        if not other.family.power_hazard or not np.all(own.hazard_power == other.hazard_power):
            return None
        if own.shapes and not np.all(own.start == other.start):
            return None
        # Past the later threshold the two hazards are in proportion.
        both_start = np.maximum(own.start, other.start)
        other_is_lower = -np.expm1(-other.cumulative_hazard(both_start))
        both_reach = np.exp(-other.cumulative_hazard(both_start) - own.cumulative_hazard(both_start))
        return other_is_lower + both_reach * special.expit(
            own.hazard_power * (own.log_scale - other.log_scale)
        )


class Exponential(_PowerHazard):
    """A constant hazard: survival exp(-rate t).

    Args:
        rate, scale: one of the two, with scale = 1 / rate. Each is a prior, a known number, or left out.

    Examples:
        >>> data = bl.datasets.load("bain").data
        >>> post = bl.fit(bl.Exponential(), data, seed=1)
        >>> round(post["mean_life"].median(), -1)
        140.0
    """

    rate: Setting = None
    scale: Setting = None

    title = "exponential"
    scales: ClassVar = ("rate", "scale")
    meanings: ClassVar = {"rate": "failure rate", "scale": "mean life"}


class ShiftedExponential(_PowerHazard):
    """The two-parameter exponential. It is the same as `Shifted(Exponential())`.

    Args:
        rate, scale: as for `Exponential`.
        location: the age before which nothing fails.

    Examples:
        >>> data = bl.datasets.load("bain").data
        >>> post = bl.fit(bl.ShiftedExponential(), data, seed=1)
        >>> round(post["location"].median())
        2
    """

    rate: Setting = None
    scale: Setting = None
    location: Setting = None

    title = "two-parameter exponential"
    scales: ClassVar = ("rate", "scale")

    def bind(self, scope: Scope) -> BoundModel:
        return self._spelled_out().bind(scope)

    def with_families(self, wrap: Callable[[Model], Model]) -> Model:
        return self._spelled_out().with_families(wrap)

    def _spelled_out(self) -> Model:
        return Shifted(Exponential(rate=self.rate, scale=self.scale), location=self.location)


class Weibull(_PowerHazard):
    """Survival exp(-(t / scale)^shape). Each parameter is a prior, a known number, or left out.

    Args:
        shape: beta. Below 1 the hazard falls with age, and above 1 it rises.
        rate, scale: one of the two. The scale is eta, by which 63.2% have failed, and rate = scale^-shape.

    Examples:
        >>> data = bl.datasets.load("simulated_field").data
        >>> post = bl.fit(bl.Weibull(), data, seed=1)
        >>> round(post["shape"].median(), 1)
        1.7
    """

    shape: Setting = None
    rate: Setting = None
    scale: Setting = None

    shapes: ClassVar = {"shape": USUAL_SHAPE}
    scales: ClassVar = ("scale", "rate")
    meanings: ClassVar = {
        "shape": "beta; above 1 the hazard rises with age",
        "scale": "eta, the characteristic life",
    }


class LogNormal(Family):
    """Log life is normal. Each parameter is a prior, a known number, or left out.

    Args:
        mu, scale: one of the two. `mu` is the mean of log life, and the scale is the median life exp(mu).
        sigma: the standard deviation of log life.

    Examples:
        >>> data = bl.datasets.load("simulated_field").data
        >>> post = bl.fit(bl.LogNormal(), data, seed=1)
        >>> round(post["sigma"].median(), 1)
        1.3
    """

    mu: Setting = None
    sigma: Setting = None
    scale: Setting = None

    title = "lognormal"
    shapes: ClassVar = {"sigma": USUAL_SIGMA}
    scales: ClassVar = ("mu", "scale")
    meanings: ClassVar = {"mu": "mean of log life", "scale": "median life"}

    def cumulative_hazard(self, z: Tensor, sigma: Tensor, xp: Ops) -> Tensor:
        return -xp.log_normal_cdf(-z / sigma)

    def log_density(self, z: Tensor, sigma: Tensor, xp: Ops) -> Tensor:
        return -0.5 * (z / sigma) ** 2 - (xp.log(sigma) + LOG_ROOT_2PI)

    def log_life(self, hazard: Tensor, sigma: Tensor, xp: Ops) -> Tensor:
        return -sigma * special.ndtri_exp(-hazard)

    def log_mean(self, sigma: Tensor, xp: Ops) -> Tensor:
        return sigma**2 / 2

    def log_cumulative_hazard(self, z: Tensor, sigma: Tensor, xp: Ops) -> Tensor:
        return log_hazard_from_log_cdf(xp.log_normal_cdf(z / sigma), self.cumulative_hazard(z, sigma, xp), xp)

    def probability_above(self, own: Lifetime, other: Lifetime) -> Tensor | None:
        if not isinstance(other.family, LogNormal) or own.shifted or other.shifted:
            return None
        return special.ndtr((own.log_scale - other.log_scale) / np.hypot(own.shapes[0], other.shapes[0]))


class LogLogistic(Family):
    """Survival 1 / (1 + (t / scale)^shape). Each parameter is a prior, a known number, or left out.

    Args:
        shape: the larger it is, the more alike the lives. The mean life is infinite up to a shape of 1.
        scale: the median life.

    Examples:
        >>> data = bl.datasets.load("simulated_field").data
        >>> post = bl.fit(bl.LogLogistic(), data, seed=1)
        >>> round(post["shape"].median(), 1)
        1.8
    """

    shape: Setting = None
    scale: Setting = None

    title = "log-logistic"
    shapes: ClassVar = {"shape": USUAL_SHAPE}
    meanings: ClassVar = {"scale": "median life"}

    def cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return xp.softplus(shape * z)

    def log_density(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return xp.log(shape) + shape * z - 2 * xp.softplus(shape * z)

    def log_life(self, hazard: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return (hazard + xp.log1mexp(hazard)) / shape

    def log_mean(self, shape: Tensor, xp: Ops) -> Tensor:
        return xp.where(shape > 1, xp.log_gamma(1 + 1 / shape) + xp.log_gamma(1 - 1 / shape), math.inf)

    def log_cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return log_hazard_from_log_cdf(-xp.softplus(-shape * z), xp.softplus(shape * z), xp)


class Gamma(Family):
    """Density proportional to t^(shape - 1) exp(-t / scale). The gamma *prior* is `priors.Gamma`.

    Args:
        shape, scale: each a prior, a known number, or left out. The mean life is their product.

    Examples:
        >>> data = bl.datasets.load("simulated_field").data
        >>> post = bl.fit(bl.Gamma(), data, seed=1)
        >>> round(post["shape"].median(), 1)
        1.9
    """

    shape: Setting = None
    scale: Setting = None

    title = "gamma"
    shapes: ClassVar = {"shape": USUAL_SHAPE}

    def cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return -xp.log_gamma_tail(shape, z, True)

    def log_density(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return shape * z - xp.exp(z) - xp.log_gamma(shape)

    def log_life(self, hazard: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return xp.gamma_log_life(shape, hazard)

    def log_mean(self, shape: Tensor, xp: Ops) -> Tensor:
        return xp.log(shape)

    def log_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        # From here on the density and the survival cancel to nothing, and the hazard is 1 / scale.
        remote = 20 + xp.softplus(xp.log(shape))
        return xp.where(z > remote, z, super().log_hazard(xp.minimum(z, remote), shape, xp))

    def log_cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return log_hazard_from_log_cdf(
            xp.log_gamma_tail(shape, z, False), self.cumulative_hazard(z, shape, xp), xp
        )

    def centre_and_steepness(self, shape: Tensor, xp: Ops) -> tuple[Tensor, Tensor]:
        return xp.log(shape), shape / xp.sqrt(1 + shape)


class InversePareto(Family):
    """Distribution function (t / (1 + t))^shape. It has no scale, so the unit of time matters.

    Args:
        shape: a prior, a known number, or left out.

    Examples:
        >>> data = bl.datasets.load("planes").data["strength"]
        >>> post = bl.fit(bl.InversePareto(), data, seed=1)
        >>> round(post["shape"].median())
        5
    """

    shape: Setting = None

    title = "inverse Pareto"
    shapes: ClassVar = {"shape": USUAL_SHAPE}
    scales: ClassVar = ()

    def cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return -xp.log1mexp(shape * xp.softplus(-z))

    def log_density(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return xp.log(shape) - shape * xp.softplus(-z) - xp.softplus(z)

    def log_life(self, hazard: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        root = -xp.log1mexp(hazard) / shape
        return -root - xp.log1mexp(root)

    def probability_above(self, own: Lifetime, other: Lifetime) -> Tensor | None:
        if not isinstance(other.family, InversePareto) or own.shifted or other.shifted:
            return None
        return own.shapes[0] / (own.shapes[0] + other.shapes[0])
