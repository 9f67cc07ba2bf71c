"""Prior densities, each with the Python that gives the same prior to bayeslife.

A density is that of the parameter's unconstrained value u: the log of a positive parameter, the logit of a
ratio, and a slope itself. It includes the Jacobian.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from audit_parts.families import exp


@dataclass(frozen=True)
class Prior:
    source: str
    log_density: Callable
    centre: float | None = None  # a typical value of u, if there is one
    width: float = 1.0  # roughly the standard deviation of u
    lower: float = -np.inf  # the bounds of u
    upper: float = np.inf
    proper: bool = True
    # What the prior is on, if not the parameter itself. For a scale: "rate", "mu", or the fraction failed
    # at a B-life. For a slope: "steepness * slope".
    on: str | float | None = None
    is_default: bool = False

    def put_on(self, on):
        return replace(self, on=on)


def rounded(x, digits=4):
    """A number that reads well in printed source. The grid uses the same one."""
    return float(f"{x:.{digits}g}")


def _call(name, *arguments):
    return f"{name}({', '.join(repr(float(argument)) for argument in arguments)})"


def normal(mu, sigma):
    def log_density(u):
        return -(((u - mu) / sigma) ** 2) / 2 - np.log(sigma * np.sqrt(2 * np.pi))

    return Prior(_call("P.Normal", mu, sigma), log_density, mu, sigma)


def student_t(df, mu, sigma):
    def log_density(u):
        constant = np.log(sigma * np.sqrt(df)) + special.betaln(0.5, df / 2)
        return -(df + 1) / 2 * np.log1p(((u - mu) / sigma) ** 2 / df) - constant

    return Prior(_call("stats.t", df, mu, sigma), log_density, mu, sigma)


def uniform_slope(lower, upper):
    def log_density(u):
        return np.full_like(u, -np.log(upper - lower))

    return Prior(_call("P.Uniform", lower, upper), log_density, lower=lower, upper=upper)


def lognormal(mu, sigma):
    return replace(normal(mu, sigma), source=_call("P.LogNormal", mu, sigma))


def between(lower, upper):
    """The lognormal with 95% between these. Not for a location, on which `Range` is a normal."""
    sigma = np.log(upper / lower) / (2 * special.ndtri(0.975))
    return replace(normal(np.log(lower * upper) / 2, sigma), source=_call("P.Range", lower, upper))


def gamma(shape, rate):
    source = _call("P.Gamma", shape, rate)
    if shape == rate == 0:
        return Prior(source, np.zeros_like, proper=False)

    def log_density(u):
        y = u + np.log(rate)
        return shape * y - exp(y) - special.gammaln(shape)

    return Prior(source, log_density, np.log(shape / rate), 1 / np.sqrt(shape))


def inverse_gamma(shape, scale):
    reciprocal = gamma(shape, scale)
    return replace(
        reciprocal,
        source=_call("P.InverseGamma", shape, scale),
        log_density=lambda u: reciprocal.log_density(-u),
        centre=-reciprocal.centre if reciprocal.proper else None,
    )


def half_normal(sigma):
    def log_density(u):
        y = u - np.log(sigma)
        return y - exp(2 * y) / 2 + np.log(2 / np.pi) / 2

    return Prior(_call("stats.halfnorm", 0, sigma), log_density, np.log(sigma))


def uniform(lower, upper):
    """Uniform on a positive parameter."""
    return Prior(
        _call("P.Uniform", lower, upper),
        lambda u: u - np.log(upper - lower),
        centre=np.log((lower + upper) / 2),
        lower=np.log(lower) if lower > 0 else -np.inf,
        upper=np.log(upper),
    )


def flat():
    """Flat on a positive parameter."""
    return Prior("P.Flat()", lambda u: u, proper=False)


def beta(a, b):
    def log_density(u):
        return a * special.log_expit(u) + b * special.log_expit(-u) - special.betaln(a, b)

    return Prior(_call("P.Beta", a, b), log_density, np.log(a / b), np.sqrt(1 / a + 1 / b))
