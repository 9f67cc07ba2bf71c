"""A target whose tails fall like a power, as under a Cauchy prior, on axes that make them fall exponentially.

The proposal's own tails are lighter than that. It would miss the far mass, and no weight would show it.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.numerics.modes import Mode
from bayeslife.pymc_backend.own.target import PyMCTarget

_FAR = 1e4  # standard deviations
_HEAVIEST_POWER = 5.0  # a density that falls faster than this power is covered as it is
_STRAIGHT = 2.0  # standard deviations from the mode, within which an axis hardly changes


class Stretched:
    """A score is `middle + width * sinh(point / width)` on the heavy axes, and elsewhere the point."""

    exact = 0

    def __init__(self, target: PyMCTarget) -> None:
        self._target, self.size, self.funnels = target, target.size, target.funnels
        mode = target.modes[0]
        widths = np.linalg.norm(mode.factor, axis=1)
        far = target.log_density(mode.point + _FAR * np.hstack([np.diag(widths), -np.diag(widths)]))
        slowly = far.reshape(2, -1).max(axis=0) > mode.height - _HEAVIEST_POWER * np.log(_FAR)
        self._heavy = np.flatnonzero(slowly & target.snapshot.linear)
        self._middle, self._width = mode.point[self._heavy, 0], _STRAIGHT * widths[self._heavy]
        self.modes = [self._moved(own) for own in target.modes]
        self.starts = np.hstack([own.point for own in self.modes])

    def _moved(self, mode: Mode) -> Mode:
        point, factor = mode.point.copy(), mode.factor.copy()
        angles = np.arcsinh((point[self._heavy, 0] - self._middle) / self._width)
        point[self._heavy, 0] = self._width * angles
        factor[self._heavy] /= np.cosh(angles)[:, None]
        return Mode(point, factor, mode.height + np.log(np.cosh(angles)).sum(), mode.converged)

    def _scores(self, points: Array) -> tuple[Array, Array]:
        """With the log Jacobian."""
        scores, angles = points.copy(), points[self._heavy].T / self._width
        scores[self._heavy] = (self._middle + self._width * np.sinh(angles)).T
        return scores, (np.logaddexp(angles, -angles) - np.log(2)).T.sum(axis=0)

    def log_density(self, points: Array) -> Array:
        scores, log_jacobian = self._scores(points)
        return np.asarray(self._target.log_density(scores) + log_jacobian)

    def draw(self, points: Array, uniforms: Array) -> tuple[dict[Any, Array], Array]:
        scores, log_jacobian = self._scores(points)
        values, log_density = self._target.draw(scores, uniforms)
        return values, log_density + log_jacobian

    def near_limit(self, points: Array) -> Array:
        return self._target.near_limit(self._scores(points)[0])
