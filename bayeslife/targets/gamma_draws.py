"""Logs of gamma variates from uniform ones, by inversion, so that evenly spread points stay evenly spread."""

from functools import lru_cache

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.numerics.ops import NUMPY, Tensor, quietly

_REACH, _SPACING = 37.0, 0.25  # in logits; no uniform in floating point is nearer to 1
_LOGITS = np.arange(-_REACH, _REACH + _SPACING / 2, _SPACING)
_TAILS, _LOWER = special.expit(-np.abs(_LOGITS)), _LOGITS < 0


@quietly
def log_gamma_quantile(shape: Tensor, uniform: Array) -> Array:
    """For `uniform` of shape (..., draws) and one gamma shape to each row, to six digits.

    SciPy's inverse takes a microsecond a draw. The log quantile is smooth in the logit, so a cubic spline
    through a few hundred exact values does as well.
    """
    shape = np.full((*uniform.shape[:-1], 1), shape)
    if shape.min() < 0.5:
        return np.asarray(NUMPY.gamma_log_life(shape, -np.log1p(-uniform)))
    distinct, row = (
        np.unique(shape, return_inverse=True) if shape.size > 1 else (shape.ravel(), np.zeros(1, int))
    )
    cubics = np.concatenate([_cubics(value) for value in distinct.tolist()], axis=1)
    position = (np.log(uniform / (1 - uniform)) + _REACH) / _SPACING
    cell = position.astype(np.intp).clip(0, len(_LOGITS) - 2)
    position -= cell
    cell += (len(_LOGITS) - 1) * row.reshape(shape.shape)
    value: Array = cubics[3].take(cell)
    for coefficients in cubics[2::-1]:
        value *= position
        value += coefficients.take(cell)
    return value


@lru_cache(maxsize=4096)
def _cubics(shape: float) -> Array:
    """Hermite's cubic in each cell, by (power, cell)."""
    log_pace = np.log(_SPACING * _TAILS * (1 - _TAILS))  # of the uniform, per cell
    if shape < 1e4:
        lower, upper = (
            special.gammaincinv(shape, _TAILS[_LOWER]),
            special.gammainccinv(shape, _TAILS[~_LOWER]),
        )
        value = np.log(np.concatenate([lower, upper]))
        slope = np.exp(log_pace - (shape * value - np.exp(value) - special.gammaln(shape)))
    else:  # the density cancels to nothing, and SciPy's far tail drifts; Wilson and Hilferty's cube serves
        scores = np.copysign(special.ndtri(_TAILS), _LOGITS)
        root = 1 - 1 / (9 * shape) + scores / (3 * np.sqrt(shape))
        value = np.log(shape) + 3 * np.log(root)
        slope = np.exp(log_pace + scores**2 / 2) * np.sqrt(2 * np.pi / shape) / root
    rise = np.diff(value)
    return np.array(
        [value[:-1], slope[:-1], 3 * rise - 2 * slope[:-1] - slope[1:], slope[:-1] + slope[1:] - 2 * rise]
    )
