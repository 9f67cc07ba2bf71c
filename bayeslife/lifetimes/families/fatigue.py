"""Families for damage that builds up by chance until it reaches a limit, as a crack does."""

from __future__ import annotations

import math
from typing import ClassVar

from scipy import special

from bayeslife import priors
from bayeslife.lifetimes.families.family import Family
from bayeslife.lifetimes.families.standard import LOG_ROOT_2PI, USUAL_SIGMA
from bayeslife.lifetimes.families.tails import log_hazard_from_log_cdf
from bayeslife.lifetimes.settings import Setting
from bayeslife.numerics.ops import TINY, Ops, Tensor

_LARGEST_Z = 600.0  # the square of sinh(z / 2) must not overflow
_REMOTE = 300.0  # standard deviations, beyond which a normal tail is its leading term to five digits


class BirnbaumSaunders(Family):
    """The fatigue-life distribution, SciPy's `fatiguelife`. Each parameter is a prior, a number, or left out.

    Args:
        shape: alpha. While it is small, it is nearly the standard deviation of log life.
        scale: the median life.

    Examples:
        >>> kilocycles = bl.LifeData([96, 108, 114, 121, 128, 131, 134, 142, 151, 168])
        >>> post = bl.fit(bl.BirnbaumSaunders(), kilocycles, seed=1)
        >>> round(post["scale"].median(), -1)
        130.0
    """

    shape: Setting = None
    scale: Setting = None

    title = "Birnbaum-Saunders"
    shapes: ClassVar = {"shape": USUAL_SIGMA}
    meanings: ClassVar = {"shape": "alpha", "scale": "median life"}

    def cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return -xp.log_normal_cdf(-_twice_sinh(z, xp) / shape)

    def log_density(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        log_cosh = xp.softplus(z) - z / 2 - math.log(2)
        return log_cosh - 0.5 * (_twice_sinh(z, xp) / shape) ** 2 - (xp.log(shape) + LOG_ROOT_2PI)

    def log_life(self, hazard: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        half = -shape * special.ndtri_exp(-hazard) / 2
        return 2 * xp.where(half < 0, -1.0, 1.0) * xp.log(xp.abs(half) + xp.sqrt(1 + half**2))

    def log_mean(self, shape: Tensor, xp: Ops) -> Tensor:
        return xp.log1p(shape**2 / 2)

    def log_cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        log_cdf = xp.log_normal_cdf(_twice_sinh(z, xp) / shape)
        return log_hazard_from_log_cdf(log_cdf, self.cumulative_hazard(z, shape, xp), xp)

    def centre_and_steepness(self, shape: Tensor, xp: Ops) -> tuple[Tensor, Tensor]:
        return 0.0, 1 / (2 * xp.log1p(shape / 2))

    def steepening_shape(self) -> tuple[int, int]:
        return 0, -1


class InverseGaussian(Family):
    """The time that a random walk with drift takes to reach a limit.

    Args:
        shape: the squared mean over the variance: a prior, a known number, or left out.
        scale: the mean life, given likewise.

    Examples:
        >>> data = bl.datasets.load("bain").data
        >>> post = bl.fit(bl.InverseGaussian(), data, seed=1)
        >>> round(post.life_quantile(0.1).median())
        12
    """

    shape: Setting = None
    scale: Setting = None

    # The coefficient of variation is shape^-1/2, so this spans the same lives as the default for a sigma.
    title = "inverse Gaussian"
    shapes: ClassVar = {"shape": priors.LogNormal(1, 3)}
    meanings: ClassVar = {"shape": "squared mean over variance", "scale": "mean life"}

    def cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        score, mirrored = self._scores(z, shape, xp)
        log_tail = xp.log_normal_cdf(-score)
        # Far out the two terms of the survival cancel, but their ratio tends to tanh(z / 2).
        remote_gap = 2 * xp.exp(-xp.clip(z, 1e-9, _LARGEST_Z)) / -xp.expm1(-xp.clip(z, 1e-9, _LARGEST_Z))
        gap = xp.where(score > _REMOTE, xp.log1p(remote_gap), log_tail - mirrored)
        return -log_tail - xp.log1mexp(xp.maximum(gap, TINY))

    def log_density(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return (xp.log(shape) - z - shape * _twice_sinh(z, xp) ** 2) / 2 - LOG_ROOT_2PI

    def log_mean(self, shape: Tensor, xp: Ops) -> Tensor:
        return 0.0

    def log_cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        score, mirrored = self._scores(z, shape, xp)
        log_cdf = xp.log_add(xp.log_normal_cdf(score), mirrored)
        return log_hazard_from_log_cdf(log_cdf, self.cumulative_hazard(z, shape, xp), xp)

    def centre_and_steepness(self, shape: Tensor, xp: Ops) -> tuple[Tensor, Tensor]:
        return -xp.log1p(0.5 / shape), xp.sqrt(shape + 0.25)

    def _scores(self, z: Tensor, shape: Tensor, xp: Ops) -> tuple[Tensor, Tensor]:
        """The normal score of the direct paths, and the log probability that the reflected ones add."""
        root = xp.exp(xp.clip(z, -_LARGEST_Z, _LARGEST_Z) / 2)
        return xp.sqrt(shape) * _twice_sinh(z, xp), 2 * shape + xp.log_normal_cdf(
            -xp.sqrt(shape) * (root + 1 / root)
        )


def _twice_sinh(z: Tensor, xp: Ops) -> Tensor:
    """sqrt(x) - 1 / sqrt(x), for x = e^z."""
    half = xp.clip(z, -_LARGEST_Z, _LARGEST_Z) / 2
    return xp.expm1(half) - xp.expm1(-half)
