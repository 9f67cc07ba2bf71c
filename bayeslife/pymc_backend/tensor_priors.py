"""SciPy priors as formulas that PyTensor can differentiate."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from bayeslife.errors import BayesLifeError
from bayeslife.numerics.ops import NUMPY, Ops, Tensor
from bayeslife.priors.scipy_priors import is_from_scipy

# The log density within the support, up to a constant, at loc 0 and scale 1. SciPy's shapes follow z.
KERNELS: dict[str, Callable[..., Tensor]] = {
    "beta": lambda xp, z, a, b: (a - 1) * xp.log(z) + (b - 1) * xp.log(1 - z),
    "betaprime": lambda xp, z, a, b: (a - 1) * xp.log(z) - (a + b) * xp.log(1 + z),
    "cauchy": lambda xp, z: -xp.log(1 + z**2),
    "chi": lambda xp, z, df: (df - 1) * xp.log(z) - z**2 / 2,
    "chi2": lambda xp, z, df: (df / 2 - 1) * xp.log(z) - z / 2,
    "expon": lambda xp, z: -z,
    "fisk": lambda xp, z, c: (c - 1) * xp.log(z) - 2 * xp.softplus(c * xp.log(z)),
    "gamma": lambda xp, z, a: (a - 1) * xp.log(z) - z,
    "gumbel_l": lambda xp, z: z - xp.exp(z),
    "gumbel_r": lambda xp, z: -z - xp.exp(-z),
    "halfcauchy": lambda xp, z: -xp.log(1 + z**2),
    "halfnorm": lambda xp, z: -(z**2) / 2,
    "invgamma": lambda xp, z, a: -(a + 1) * xp.log(z) - 1 / z,
    "invgauss": lambda xp, z, mu: -1.5 * xp.log(z) - (z / mu - 1) ** 2 / (2 * z),
    "invweibull": lambda xp, z, c: -(c + 1) * xp.log(z) - z**-c,
    "laplace": lambda xp, z: -xp.maximum(z, -z),
    "logistic": lambda xp, z: z - 2 * xp.softplus(z),
    "lognorm": lambda xp, z, s: -xp.log(z) - (xp.log(z) / s) ** 2 / 2,
    "loguniform": lambda xp, z, a, b: -xp.log(z),
    "lomax": lambda xp, z, c: -(c + 1) * xp.log(1 + z),
    "pareto": lambda xp, z, b: -(b + 1) * xp.log(z),
    "powerlaw": lambda xp, z, a: (a - 1) * xp.log(z),
    "rayleigh": lambda xp, z: xp.log(z) - z**2 / 2,
    "reciprocal": lambda xp, z, a, b: -xp.log(z),
    "skewnorm": lambda xp, z, a: xp.log_normal_cdf(a * z) - z**2 / 2,
    "t": lambda xp, z, df: -(df + 1) / 2 * xp.log(1 + z**2 / df),
    "triang": lambda xp, z, c: xp.log(xp.where(z < c, z / (c or 1), (1 - z) / (1 - c or 1))),
    "truncexpon": lambda xp, z, b: -z,
    "truncnorm": lambda xp, z, a, b: -(z**2) / 2,
    "weibull_min": lambda xp, z, c: (c - 1) * xp.log(z) - z**c,
}


def scipy_log_density(frozen: Any, x: Tensor, xp: Ops) -> Tensor:
    """The log density of a distribution frozen with all its arguments. SciPy supplies the constant."""
    if not is_from_scipy(frozen):
        raise BayesLifeError(
            'NUTS needs the gradient of each prior, and has none for your own. Use method="importance".'
        )
    name, (*shapes, loc, scale) = frozen.dist.name, frozen.args
    if name not in KERNELS:
        raise BayesLifeError(
            f"NUTS needs the gradient of each prior, and has none for scipy.stats.{name}. Use "
            f'method="importance", a prior from bl.priors, or one of these: {", ".join(KERNELS)}.'
        )
    kernel, middle = KERNELS[name], frozen.median()
    constant = frozen.logpdf(middle) - kernel(NUMPY, (middle - loc) / scale, *shapes)
    return kernel(xp, (x - loc) / scale, *shapes) + float(constant)
