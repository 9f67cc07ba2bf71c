"""Logs of gamma variates from uniform ones, by inversion, so that evenly spread points stay evenly spread."""

from functools import lru_cache

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.numerics.ops import NUMPY, Tensor, quietly

_REACH, _SPACING = 8.5, 0.125
_SCORES = np.arange(-_REACH, _REACH + _SPACING / 2, _SPACING)


@quietly
def log_gamma_quantile(shape: Tensor, uniform: Array) -> Array:
    """For `uniform` of shape (..., draws) and one gamma shape to each row, to six digits.

    SciPy's inverse takes a microsecond a draw. The log quantile is nearly linear in the normal score, so a
    cubic spline through a hundred exact values does as well.
    """
    shape = np.broadcast_to(shape, (*uniform.shape[:-1], 1))
    if shape.min() < 0.5:
        return np.asarray(NUMPY.gamma_log_life(shape, -np.log1p(-uniform)))
    distinct, row = (
        np.unique(shape, return_inverse=True) if shape.size > 1 else (shape.ravel(), np.zeros(1, int))
    )
    cubics = np.concatenate([_cubics(value) for value in distinct.tolist()], axis=1)
    position = (special.ndtri(uniform) + _REACH) / _SPACING
    cell = np.clip(position.astype(np.intp), 0, len(_SCORES) - 2)
    position -= cell
    cell += (len(_SCORES) - 1) * row.reshape(shape.shape)
    value: Array = cubics[3].take(cell)
    for coefficients in cubics[2::-1]:
        value *= position
        value += coefficients.take(cell)
    return value


@lru_cache(maxsize=4096)
def _cubics(shape: float) -> Array:
    """Hermite's cubic in each cell, by (power, cell)."""
    tail = special.ndtr(-np.abs(_SCORES))
    value = np.log(np.where(_SCORES < 0, special.gammaincinv(shape, tail), special.gammainccinv(shape, tail)))
    if shape < 1e4:
        log_density = shape * value - np.exp(value) - special.gammaln(shape)
        slope = _SPACING * np.exp(-(_SCORES**2) / 2 - log_density) / np.sqrt(2 * np.pi)
    else:  # the density cancels to nothing, and SciPy's far tail drifts; Wilson and Hilferty's cube serves
        root = 1 - 1 / (9 * shape) + _SCORES / (3 * np.sqrt(shape))
        value, slope = np.log(shape) + 3 * np.log(root), _SPACING / (np.sqrt(shape) * root)
    rise = np.diff(value)
    return np.array(
        [value[:-1], slope[:-1], 3 * rise - 2 * slope[:-1] - slope[1:], slope[:-1] + slope[1:] - 2 * rise]
    )
