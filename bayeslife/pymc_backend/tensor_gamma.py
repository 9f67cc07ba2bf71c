"""The gamma distribution's tail and quantile from elementary operations, with gradients in the shape.

PyTensor's own incomplete gamma underflows far out, its inverse has no such gradient, and in PyTensor 2 its
gradient overflows above a shape of 171.
"""

from __future__ import annotations

import numpy as np
import pytensor.tensor as pt
from scipy.interpolate import CubicSpline

from bayeslife.numerics.ops import NUMPY, Tensor, quietly

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_DEPTH = 36.0  # how far the log integrand falls, roughly, before the rest is left out
_LOG_SHAPES, _SPACING = np.linspace(-30, 30, 3001, retstep=True)


def log_tail(shape: Tensor, log_x: Tensor, upper: Tensor) -> Tensor:
    """The log of either tail at scale 1, by Gauss's rule over the tail that lies away from the mode."""
    x = pt.exp(log_x)
    early = x < shape + 1
    # The lower tail is first integrated by parts, which raises the power by 1 and so keeps it short.
    power = shape + early
    reach = _reach(shape, x, early)
    steps = pt.switch(early, -reach, pt.log1p(reach))[..., None] * ((_NODES + 1) / 2)
    heights = pt.exp(power[..., None] * steps - x[..., None] * pt.expm1(steps))
    area = (heights * (_WEIGHTS / 2)).sum(axis=-1) * pt.switch(early, reach, pt.log1p(reach))
    log_factor = pt.log(pt.switch(early, (1 + x * area) / shape, area))
    outer = shape * log_x - x - pt.gammaln(shape) + log_factor
    wanted = pt.neq(early, upper > 0)
    return pt.switch(wanted, outer, pt.log1mexp(pt.switch(wanted, -1.0, outer)))


def _reach(shape: Tensor, x: Tensor, early: Tensor) -> Tensor:
    """Where the integrand has died away: as a fall in log x if early, and else as a relative rise in x."""
    slope = pt.switch(early, shape + 1 - x, x - shape)
    curvature = pt.switch(early, x + 1e-3, shape)
    return 1 / (slope / _DEPTH + curvature / ((2 - early) * _DEPTH + pt.sqrt(2 * _DEPTH * curvature)))


@quietly
def log_life(shape: Tensor, hazard: Tensor) -> Tensor:
    """The inverse at one constant `hazard`, as a spline in the log shape."""
    shapes = np.exp(_LOG_SHAPES)
    # The factor takes out the pole at a shape of 0.
    tamed = NUMPY.gamma_log_life(shapes, float(hazard.data)) * shapes / (1 + shapes)
    position = pt.clip((pt.log(shape) - _LOG_SHAPES[0]) / _SPACING, 0, len(shapes) - 2)
    # A NaN must not become an index, since compiled code does not check it.
    piece = pt.switch(position > 0, position, 0).astype("int64")
    cubic = pt.constant(CubicSpline(np.arange(len(shapes)), tamed).c.T.copy())[piece]
    rest = position - piece
    return (((cubic[0] * rest + cubic[1]) * rest + cubic[2]) * rest + cubic[3]) * (1 + 1 / shape)
