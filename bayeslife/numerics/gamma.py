"""Both tails of the gamma distribution with scale 1, in logs, also where SciPy's underflow."""

from typing import Any

import numpy as np
from scipy import special

from bayeslife.arguments import Array

_LOG_SMALL = -100.0  # below this log x, the series for the lower tail ends with its first term
_UNDERFLOW = 600.0  # minus the log of a tail probability that is about to underflow
_TERMS = 24  # of a continued fraction, which converges quickly that far out


def cumulative_hazard(shape: Any, log_x: Any) -> Array:
    """Minus the log survival."""
    shape, log_x = np.broadcast_arrays(shape, log_x)
    x, hazard = np.exp(log_x), np.empty(log_x.shape)
    early = x < shape
    hazard[early] = -np.log1p(-special.gammainc(shape[early], x[early]))
    hazard[~early] = -np.log(special.gammaincc(shape[~early], x[~early]))
    if (small := log_x < _LOG_SMALL).any():  # x underflows long before x^shape does
        hazard[small] = -_log_complement(shape[small] * log_x[small] - special.gammaln(shape[small] + 1))
    if (remote := (hazard > _UNDERFLOW) & np.isfinite(x)).any():
        hazard[remote] = -_remote_log_survival(shape[remote], x[remote])
    return hazard


def log_tail(shape: Any, log_x: Any, upper: Any) -> Array:
    """The log survival where `upper` holds, and elsewhere the log distribution function."""
    if np.all(upper):
        return -cumulative_hazard(shape, log_x)
    shape, log_x, upper = np.broadcast_arrays(shape, log_x, upper)
    log_survival = -cumulative_hazard(shape, log_x)
    logs = np.where(upper, log_survival, _log_complement(log_survival))
    if (remote := ~upper & (logs < -_UNDERFLOW)).any():
        logs[remote] = _remote_log_cdf(shape[remote], log_x[remote])
    return logs


def log_life(shape: Any, hazard: Any) -> Array:
    """The inverse of `cumulative_hazard`."""
    shape, hazard = np.broadcast_arrays(shape, hazard)
    early, life = hazard < 1, np.empty(hazard.shape)
    life[early] = special.gammaincinv(shape[early], -np.expm1(-hazard[early]))
    life[~early] = special.gammainccinv(shape[~early], np.exp(-hazard[~early]))
    if (remote := (hazard > _UNDERFLOW) & np.isfinite(hazard)).any():
        life[remote] = _remote_life(shape[remote], hazard[remote])
    small = (_log_complement(-hazard) + special.gammaln(shape + 1)) / shape
    return np.where(small < _LOG_SMALL, small, np.log(life))


def _log_complement(log_p: Array) -> Array:
    return np.where(log_p > -np.log(2), np.log(-np.expm1(log_p)), np.log1p(-np.exp(log_p)))


def _remote_log_survival(shape: Array, x: Array) -> Array:
    """Legendre's continued fraction."""
    fraction = np.zeros_like(x)
    for k in range(_TERMS, 0, -1):
        fraction = k * (k - shape) / (x + 2 * k + 1 - shape - fraction)
    return np.asarray(shape * np.log(x) - x - special.gammaln(shape) - np.log(x + 1 - shape - fraction))


def _remote_log_cdf(shape: Array, log_x: Array) -> Array:
    """The continued fraction of the lower incomplete gamma function."""
    x, fraction = np.exp(log_x), np.zeros_like(log_x)
    for k in range(_TERMS, 0, -1):
        fraction = k * x / (shape + k - x + fraction)
    return np.asarray(shape * log_x - x - special.gammaln(shape) - np.log(shape - x + fraction))


def _remote_life(shape: Array, hazard: Array) -> Array:
    """Newton's method, with the hazard rate taken as 1 - (shape - 1) / x."""
    x = shape + hazard + np.sqrt(2 * shape * hazard)
    for _ in range(8):
        x = x - (-_remote_log_survival(shape, x) - hazard) / (1 - (shape - 1) / x)
    return np.asarray(x)
