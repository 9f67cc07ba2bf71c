"""The roots of an increasing function for whole arrays at once.

SciPy's elementwise root finder drops the elements that have converged, so it cannot serve a function that
holds its own arrays of draws.
"""

from collections.abc import Callable

import numpy as np

from bayeslife.arguments import Array
from bayeslife.numerics.ops import Tensor, quietly

LOG_RANGE = 700.0  # the log of the largest float, nearly
_WIDTH = 1e-4  # of the bracket at which bisection hands over to false position
_CHORDS = 3
_MOST_HALVINGS = 80


@quietly
def increasing_root(function: Callable[[Array], Array], low: Tensor, high: Tensor) -> Array:
    """Where `function` crosses 0 between `low` and `high`. It is the nearer end if there is no crossing."""
    below, above = function(np.asarray(low, float)), function(np.asarray(high, float))
    outside = np.where(below >= 0, low, np.where(above < 0, high, np.nan))

    def narrowed(trial: Array) -> tuple[Array, Array, Array, Array]:
        value = function(trial)
        early = value < 0
        return (
            *(np.where(early, trial, low), np.where(early, value, below)),
            *(np.where(early, high, trial), np.where(early, above, value)),
        )

    def chord() -> Array:
        fraction = below / (below - above)
        return np.asarray(low + (high - low) * np.where((fraction >= 0) & (fraction <= 1), fraction, 0.5))

    for _ in range(_MOST_HALVINGS):
        # A steep function needs a narrower bracket before a chord is any good.
        open_ = (high - low > _WIDTH) | ((above - below > 100 * _WIDTH) & (high - low > _WIDTH**3))
        if not np.any(open_ & np.isnan(outside)):
            break
        low, below, high, above = narrowed((low + high) / 2)
    for _ in range(_CHORDS):
        low, below, high, above = narrowed(chord())
    return np.where(np.isnan(outside), chord(), outside)
