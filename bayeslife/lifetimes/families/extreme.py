"""The Fréchet, generalized exponential and Gompertz families."""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np

from bayeslife import priors
from bayeslife.lifetimes.families.family import Family
from bayeslife.lifetimes.families.standard import USUAL_SHAPE
from bayeslife.lifetimes.families.tails import log_minus_log1mexp
from bayeslife.lifetimes.settings import Setting
from bayeslife.numerics.ops import Ops, Tensor

# The trapezoid rule over the log of a standard exponential variate, right to 8 digits for a smooth function.
_LOG_HAZARDS = np.arange(-20, 3.6, 0.5)
_WEIGHTS = 0.5 * np.exp(_LOG_HAZARDS - np.exp(_LOG_HAZARDS))
_LARGEST_Z = 700.0


class Frechet(Family):
    """The inverse Weibull, SciPy's `invweibull`: distribution function exp(-(t / scale)^-shape).

    Args:
        shape: a prior, a known number, or left out. The mean life is infinite up to a shape of 1.
        scale: the life by which 36.8% have failed, given likewise.

    Examples:
        >>> data = bl.datasets.load("bain").data
        >>> post = bl.fit(bl.Frechet(), data, seed=1)
        >>> round(post.life_quantile(0.1).median())
        12
    """

    shape: Setting = None
    scale: Setting = None

    shapes: ClassVar = {"shape": USUAL_SHAPE}

    def cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return -xp.log1mexp_of_log(-shape * z)

    def log_density(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return xp.log(shape) - shape * z - xp.exp(-shape * z)

    def log_life(self, hazard: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return -log_minus_log1mexp(xp.log(hazard), xp) / shape

    def log_mean(self, shape: Tensor, xp: Ops) -> Tensor:
        return xp.where(shape > 1, xp.log_gamma(1 - 1 / shape), math.inf)

    def log_cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return log_minus_log1mexp(-shape * z, xp)


class GeneralizedExponential(Family):
    """Distribution function (1 - exp(-t / scale))^shape: the longest of `shape` exponential lives.

    Args:
        shape, scale: each a prior, a known number, or left out.

    Examples:
        >>> data = bl.datasets.load("bain").data
        >>> post = bl.fit(bl.GeneralizedExponential(), data, seed=1)
        >>> round(post.life_quantile(0.1).median())
        14
    """

    shape: Setting = None
    scale: Setting = None

    # Lives grow alike only as the log of the shape, so wear-out needs shapes in the hundreds.
    title = "generalized exponential"
    shapes: ClassVar = {"shape": priors.LogNormal(1, 2.5)}

    def cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return -xp.log1mexp_of_log(xp.log(shape) + log_minus_log1mexp(z, xp))

    def log_density(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return xp.log(shape) + (shape - 1) * xp.log1mexp_of_log(z) + z - xp.exp(z)

    def log_life(self, hazard: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return log_minus_log1mexp(log_minus_log1mexp(xp.log(hazard), xp) - xp.log(shape), xp)

    def log_mean(self, shape: Tensor, xp: Ops) -> Tensor:
        return xp.log(xp.maximum(xp.digamma(shape + 1) + np.euler_gamma, xp.minimum(shape, 1e-8)))

    def log_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        remote = xp.log(40 + xp.log1p(shape))  # from here on the hazard is 1 / scale
        return xp.where(z > remote, z, super().log_hazard(xp.minimum(z, remote), shape, xp))

    def log_cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return log_minus_log1mexp(xp.log(shape) + log_minus_log1mexp(z, xp), xp)

    def centre_and_steepness(self, shape: Tensor, xp: Ops) -> tuple[Tensor, Tensor]:
        return xp.log(xp.log1p(shape)), xp.log1p(shape)


class Gompertz(Family):
    """A hazard that grows exponentially: survival exp(-shape (exp(t / scale) - 1)), SciPy's `gompertz`.

    Args:
        shape: the hazard at age 0 times the scale: a prior, a known number, or left out.
        scale: the time in which the hazard grows by the factor e, given likewise.

    Examples:
        >>> data = bl.datasets.load("bain").data
        >>> post = bl.fit(bl.Gompertz(), data, seed=1)
        >>> round(post.life_quantile(0.1).median())
        17
    """

    shape: Setting = None
    scale: Setting = None

    # From nearly exponential lives, at a shape of 50, to sharp wear-out at 1e-5.
    shapes: ClassVar = {"shape": priors.LogNormal(-3, 3.5)}
    meanings: ClassVar = {
        "shape": "initial hazard times the scale",
        "scale": "time for the hazard to grow e-fold",
    }

    def cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return shape * xp.expm1(xp.exp(z))

    def log_density(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        z = xp.minimum(z, _LARGEST_Z)
        return self.log_hazard(z, shape, xp) - self.cumulative_hazard(z, shape, xp)

    def log_life(self, hazard: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return xp.log(xp.log1p(hazard / shape))

    def log_mean(self, shape: Tensor, xp: Ops) -> Tensor:
        lives = xp.log1p(np.exp(_LOG_HAZARDS) / xp.asarray(shape)[..., None])
        return xp.log((lives * _WEIGHTS).sum(axis=-1))

    def log_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return xp.log(shape) + z + xp.exp(z)

    def log_cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return xp.log(shape) + xp.exp(z) + xp.log1mexp_of_log(z)

    def centre_and_steepness(self, shape: Tensor, xp: Ops) -> tuple[Tensor, Tensor]:
        life = xp.log1p(1 / shape)
        return xp.log(life), life * (1 + shape)

    def steepening_shape(self) -> tuple[int, int]:
        return 0, -1
