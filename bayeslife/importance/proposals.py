"""The proposal in several dimensions: a mixture of linear maps of independent Student t variables."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.numerics.modes import offset
from bayeslife.numerics.ops import NUMPY

_MATCH = 0.95  # a little above the scale at which a t with 4 degrees of freedom best covers a standard normal
# Each heavy-tailed axis wastes 7% of the draws, so beyond this many the tails are only a little heavier than
# a normal's: the variable is sinh(c z) / c for a normal z.
_MOST_HEAVY_AXES = 6
_EDGE = 1e-16


class Component(NamedTuple):
    """`centre` is (dimensions, ..., 1) and `factor` (..., dimensions, dimensions), over any replications."""

    centre: Array
    factor: Array

    def draw(self, uniforms: Array) -> tuple[Array, Array]:
        """Points from uniforms of shape (dimensions, ..., draws), and their log density."""
        scores = standard_scores(uniforms)
        return self.at(scores), self._log_density(scores)

    def at(self, scores: Array) -> Array:
        return offset(self.centre, self.factor, np.moveaxis(scores, 0, -2))

    def log_density(self, points: Array) -> Array:
        return self._log_density(np.moveaxis(self._scores(points - self.centre), -2, 0))

    def _scores(self, deviations: Array) -> Array:
        return np.asarray(np.linalg.inv(self.factor) @ np.moveaxis(deviations, 0, -2))

    def _log_density(self, scores: Array) -> Array:
        size, log_volume = len(scores), np.linalg.slogdet(self.factor)[1][..., None]
        if size <= _MOST_HEAVY_AXES:
            return np.asarray(
                size * np.log(3 / 8) - log_volume - 2.5 * np.log((1 + scores**2 / 4).prod(axis=0))
            )
        bent = _bend(size) * scores
        each = (np.arcsinh(bent) / _bend(size)) ** 2 + np.log1p(bent**2) + np.log(2 * np.pi)
        return np.asarray(-each.sum(axis=0) / 2 - log_volume)

    def widened(self, by: float) -> Component:
        return Component(self.centre, by * self.factor)

    def matched(self, points: Array, weights: Array) -> Component:
        """The component with the weighted points' moments, leaning on this one where they are few."""
        centre = (points * weights).sum(axis=-1, keepdims=True)
        scores = self._scores(points - centre)
        trust = (1 / (1 + (len(points) + 1) * (weights**2).sum(axis=-1)))[..., None, None]
        match = _MATCH if len(points) <= _MOST_HEAVY_AXES else 1.0
        covariance = match**2 * (scores * weights[..., None, :]) @ np.swapaxes(scores, -1, -2)
        # A component far narrower than the points would leave their covariance singular by rounding.
        jitter = 1e-13 * np.trace(covariance, axis1=-2, axis2=-1)[..., None, None]
        covariance = trust * covariance + (1 - trust + jitter) * np.eye(len(points))
        return Component(centre, self.factor @ np.linalg.cholesky(covariance))


def _bend(size: int) -> float:
    return float(0.8 * size**-0.25)


def standard_scores(uniforms: Array) -> Array:
    """The quantiles of a component's independent variables, which for this t have a closed form."""
    if len(uniforms) > _MOST_HEAVY_AXES:
        return np.asarray(np.sinh(_bend(len(uniforms)) * special.ndtri(uniforms)) / _bend(len(uniforms)))
    root = np.sqrt(4 * uniforms * (1 - uniforms))
    squares = np.maximum(np.cos(np.arccos(root) / 3) / root - 1, 0)
    return np.asarray(np.copysign(2 * np.sqrt(squares), uniforms - 0.5))


class Mixture(NamedTuple):
    """Several components, for one replication."""

    components: list[Component]
    fractions: Array

    def draw(self, uniforms: Array) -> tuple[Array, Array]:
        if len(self.components) == 1:
            return self.components[0].draw(uniforms)
        # The first uniform picks the component and is then stretched to serve again, so the points stay even.
        edges = np.cumsum([0, *self.fractions])
        chosen = np.searchsorted(edges[1:-1], uniforms[0])
        first = ((uniforms[0] - edges[chosen]) / self.fractions[chosen]).clip(_EDGE, 1 - _EDGE)
        scores, points = standard_scores(np.concatenate([first[None], uniforms[1:]])), np.empty_like(uniforms)
        for index, component in enumerate(self.components):
            points[:, chosen == index] = component.at(scores[:, chosen == index])
        return points, self.log_density(points)

    def log_density(self, points: Array) -> Array:
        return np.asarray(NUMPY.log_sum(self.log_parts(points)))

    def widened(self, by: float) -> Mixture:
        return Mixture([own.widened(by) for own in self.components], self.fractions)

    def log_parts(self, points: Array) -> Array:
        """Each component's part of the density, by (component, point)."""
        pairs = zip(self.components, np.log(self.fractions), strict=True)
        return np.array([component.log_density(points) + log_fraction for component, log_fraction in pairs])
