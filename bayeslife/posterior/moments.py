"""Means and standard deviations, and whether they exist, which only a probe of the tails can tell.

Arrays may have leading axes: the entries of a quantity, or the replications of a study.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.numerics.ops import Tensor, quietly
from bayeslife.numerics.roots import LOG_RANGE
from bayeslife.numerics.value import Value

if TYPE_CHECKING:
    from bayeslife.targets.tails import Tails

# A moment can be estimated from draws only if the moment of this many times its order is finite too.
MARGIN = 1.4
_ORDERS = np.array([1, MARGIN, 2, 2 * MARGIN])
_LARGEST_PART = {1: 0.25, 2: 0.5}  # of a moment of each order, that one draw may carry


class HeavyTails(NamedTuple):
    """For each side (negative, positive), whether a moment is infinite or too nearly so to be estimated."""

    no_mean: Array
    barely_mean: Array
    no_variance: Array
    barely_variance: Array

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> HeavyTails:
        return cls(*np.zeros((4, 2, *shape), bool))

    def mean(self, average: Array) -> Array:
        """Infinite where there is no mean, and NaN where it has no sign or cannot be estimated."""
        low, high = self.no_mean
        estimate = np.where(self.barely_mean.any(axis=0) & ~np.isinf(average), np.nan, average)
        return np.where(low, np.where(high, np.nan, -np.inf), np.where(high, np.inf, estimate))

    def sd(self, average: Array, sd: Array) -> Array:
        infinite = self.no_variance.any(axis=0) | np.isinf(average)
        return np.where(infinite, np.inf, np.where(self.barely_variance.any(axis=0), np.nan, sd))


@quietly
def heavy_tails(
    tails: Tails, value: Value, typical: Array, bounded: Array, clipped: bool = False
) -> HeavyTails:
    """For a quantity with `value` at the points of `tails`, and of the `typical` size.

    `bounded` says for each side whether the quantity's range ends there.
    """
    heavy = np.zeros((4, 2, *typical.shape), bool)
    orders = _ORDERS.reshape(4, *[1] * typical.ndim)
    # A falling location and a growing scale vary independently, so neither cancels the other's tail.
    sides = np.log(np.maximum(-value.shift, 0)), np.logaddexp(np.log(np.maximum(value.shift, 0)), value.log)
    for side, log_size in enumerate(sides):
        if np.any(log_size > -np.inf):
            heavy[:, side] = diverges(tails, orders[..., None] * log_size, orders * np.log(typical), clipped)
    return HeavyTails(*(heavy & ~bounded))


def diverges(tails: Tails, log_factor: Array, log_typical: Tensor = 0.0, clipped: bool = False) -> Array:
    """Whether exp(log_factor), given at the points of `tails` and usually exp(log_typical), has no mean."""
    if clipped or tails.overflows:  # a user's function may overflow where the value itself is finite
        log_factor, level = np.minimum(log_factor, 1e4), np.asarray(log_typical)
    else:  # a density can underflow before a path ends, which hides even an enormous factor
        level = np.asarray(np.maximum(log_typical, 0) + LOG_RANGE)
    return np.asarray(tails.diverges(log_factor) | tails.outweighs(log_factor - level[..., None]))


def rests_on_few(parts: Array, order: int) -> Array:
    """Whether one draw carries so much of a moment that it may be far off. `parts` are the draws' terms."""
    return np.asarray(parts.max(axis=-1) > _LARGEST_PART[order] * parts.sum(axis=-1))
