"""The generalized gamma in Prentice's form, which passes smoothly through the lognormal at q = 0.

With w = z / sigma and k = 1 / q^2, the variable k exp(q w) is gamma with shape k.
"""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np
from scipy import special

from bayeslife import priors
from bayeslife.lifetimes.families.family import Family
from bayeslife.lifetimes.families.standard import LOG_ROOT_2PI, USUAL_SIGMA
from bayeslife.lifetimes.families.tails import log_hazard_from_log_cdf
from bayeslife.lifetimes.settings import Setting
from bayeslife.numerics import gamma
from bayeslife.numerics.ops import NUMPY, Ops, Tensor

# Nearer to 0 than this, k is too large for the gamma functions, and a corrected normal is right to 7 digits.
_NEARLY_NORMAL = 2e-3
_LARGEST_POWER = 700.0


class GeneralizedGamma(Family):
    """A family that holds the Weibull (q = 1), the lognormal (q = 0) and the gamma (q = sigma).

    It is that of R's flexsurv. Each parameter is a prior, a known number, or left out.

    Args:
        mu, scale: one of the two, with scale = exp(mu).
        sigma: the spread of log life.
        q: the skewness of log life: to the left above 0, and to the right below it.

    Examples:
        >>> data = bl.datasets.load("simulated_field").data
        >>> post = bl.fit(bl.GeneralizedGamma(), data, seed=1)
        >>> round(post["q"].prob_above(0), 1)
        0.7
    """

    mu: Setting = None
    sigma: Setting = None
    q: Setting = None
    scale: Setting = None

    title = "generalized gamma"
    shapes: ClassVar = {"sigma": USUAL_SIGMA, "q": priors.Normal(0.5, 1)}
    scales: ClassVar = ("mu", "scale")
    meanings: ClassVar = {"sigma": "spread of log life", "q": "1 for a Weibull, 0 for a lognormal"}

    def cumulative_hazard(self, z: Tensor, sigma: Tensor, q: Tensor, xp: Ops) -> Tensor:
        return -_log_survival(z / sigma, q, xp)

    def log_cumulative_hazard(self, z: Tensor, sigma: Tensor, q: Tensor, xp: Ops) -> Tensor:
        log_cdf = _log_survival(-z / sigma, -q, xp)  # the distribution with -q is the mirror image
        return log_hazard_from_log_cdf(log_cdf, self.cumulative_hazard(z, sigma, q, xp), xp)

    def log_density(self, z: Tensor, sigma: Tensor, q: Tensor, xp: Ops) -> Tensor:
        w = z / sigma
        return -(w**2) * _curvature(q * w, xp) - (xp.log(sigma) + LOG_ROOT_2PI + _stirling_error(q**2, xp))

    def log_life(self, hazard: Tensor, sigma: Tensor, q: Tensor, xp: Ops) -> Tensor:
        if xp is not NUMPY:
            return super().log_life(hazard, sigma, q, xp)
        near = np.abs(q) < _NEARLY_NORMAL
        safe = np.where(near, 1.0, q)
        log_x = gamma.log_life(safe**-2, np.where(safe > 0, hazard, -NUMPY.log1mexp(hazard)))
        root = -special.ndtri_exp(-hazard) - q / 3
        normal = root * (1 - q * root / 6 + (q * root) ** 2 / 36)
        return sigma * np.where(near, normal, (log_x + 2 * np.log(np.abs(safe))) / safe)

    def log_mean(self, sigma: Tensor, q: Tensor, xp: Ops) -> Tensor:
        # log Gamma(k + sigma / q) - log Gamma(k) - sigma / q * log k, with the large terms cancelled.
        exists = sigma * q > -1
        u = xp.where(exists, sigma * q, 0.0)
        growth = xp.log1p(u)
        small = xp.abs(u) < 1e-4
        bend = xp.where(small, 0.5 - u / 6, ((1 + u) * growth - u) / xp.where(small, 1.0, u) ** 2)
        errors = _stirling_error(q**2 / (1 + u), xp) - _stirling_error(q**2, xp)
        return xp.where(exists, sigma**2 * bend - growth / 2 + errors, math.inf)


def _log_survival(w: Tensor, q: Tensor, xp: Ops) -> Tensor:
    near = xp.abs(q) < _NEARLY_NORMAL
    safe = xp.where(near, 1.0, q)
    k, log_x = safe**-2, xp.minimum(safe * w, _LARGEST_POWER) - 2 * xp.log(xp.abs(safe))
    by_gamma = xp.log_gamma_tail(k, log_x, safe > 0)
    if xp is NUMPY and not near.any():
        return by_gamma
    signed_root = w * xp.sqrt(2 * _curvature(xp.where(near, q, 0.0) * w, xp))
    return xp.where(near, xp.log_normal_cdf(-signed_root - q / 3), by_gamma)


def _curvature(x: Tensor, xp: Ops) -> Tensor:
    """(exp(x) - 1 - x) / x^2."""
    small = xp.abs(x) < 1e-3
    safe = xp.where(small, 1.0, xp.minimum(x, _LARGEST_POWER))
    return xp.where(small, 0.5 + x * (1 / 6 + x / 24), (xp.expm1(safe) - safe) / safe**2)


def _stirling_error(reciprocal: Tensor, xp: Ops) -> Tensor:
    """What Stirling's formula leaves of log Gamma(k), given 1 / k."""
    large = reciprocal < 0.01
    k = 1 / xp.where(large, 1.0, reciprocal)
    exact = xp.log_gamma(k) - (k - 0.5) * xp.log(k) + k - LOG_ROOT_2PI
    return xp.where(large, reciprocal / 12 - reciprocal**3 / 360, exact)
