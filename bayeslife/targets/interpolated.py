"""A target of many rows, with its sums over the rows interpolated near the mode."""

from __future__ import annotations

from typing import Any

from bayeslife.arguments import Array
from bayeslife.lifetimes.labels import Label
from bayeslife.numerics.interpolation import Interpolant, coefficient_count, interpolant
from bayeslife.numerics.ops import Tensor
from bayeslife.targets.target import Target

_LEAST_ROWS = 60  # fewer are summed as fast as a polynomial is found
_LEAST_FAILURES = 30  # with fewer, the posterior is too far from normal
_MOST_COEFFICIENTS = 220
_RADII = 6.0, 16.0  # the least and the most, in standard deviations


def interpolated(target: Any) -> Any:
    """The same target made cheaper, where that pays and proves accurate, and otherwise `target` itself."""
    if not isinstance(target, Target) or not target.size or target.rows_summed < _LEAST_ROWS:
        return target
    most = min(target.rows_summed, _MOST_COEFFICIENTS)
    failures = target.factor.failures
    if failures < _LEAST_FAILURES or coefficient_count(target.size) > most or not target.modes[0].converged:
        return target
    # Within this radius the terms beyond the quadratic are about as small for any number of failures.
    radius = min(max(failures**0.25, _RADII[0]), _RADII[1])
    found = interpolant(target.smooth_terms, target.modes[0], radius, most)
    return target if found is None else Interpolated(target, found)


class Interpolated:
    """All that the importance sampler needs of a target."""

    def __init__(self, target: Target, smooth_terms: Interpolant) -> None:
        self._target, self._smooth_terms = target, smooth_terms
        self.size, self.exact, self.starts = target.size, target.exact, target.starts
        self.modes, self.funnels, self.near_limit = target.modes, target.funnels, target.near_limit

    def log_density(self, points: Array) -> Array:
        log_density: Array = self._smooth_terms(points)[0]
        return log_density

    def draw(self, points: Array, uniforms: Array) -> tuple[dict[Label, Tensor], Array]:
        terms = self._smooth_terms(points)
        return self._target.values_given(points, terms, uniforms), terms[0]
