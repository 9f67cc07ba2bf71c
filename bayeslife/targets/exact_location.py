"""A location with a uniform prior, integrated out and then drawn exactly.

With the rate integrated out, its density is proportional to (b + G)^-(a + d), and b + G grows linearly as the
location falls from its latest value. The log of the factor by which it has grown is therefore exponential
with rate a + d - 1, cut off where the prior ends. `log_growth` is the log of that factor's slope.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.lifetimes.parameters import Threshold
from bayeslife.numerics.ops import NUMPY, Tensor


class ExactLocation(NamedTuple):
    threshold: Threshold
    latest: Tensor
    decay: Tensor  # a + d - 1

    def _reach(self, log_growth: Tensor) -> Tensor:
        return NUMPY.softplus(log_growth + np.log(self.latest - self.threshold.support[0]))

    def log_integral(self, log_growth: Tensor) -> Tensor:
        """Over the location, of its prior times the density relative to that at the latest value."""
        reach = self._reach(log_growth)
        mass = np.where(np.isinf(reach), 1 / self.decay, reach * special.exprel(-self.decay * reach))
        return self.threshold.log_density(self.latest) + np.log(mass) - log_growth

    def draw(self, log_growth: Tensor, log_below: Tensor) -> tuple[Tensor, Tensor]:
        """The location with that log probability below it, and the log of the factor there."""
        reach = self._reach(log_growth)
        curved = -np.logaddexp(log_below, NUMPY.log1mexp(-log_below) - self.decay * reach) / self.decay
        grown = np.maximum(np.where(np.abs(self.decay) < 1e-9, -np.expm1(log_below) * reach, curved), 0)
        location = self.latest - np.exp(grown + NUMPY.log1mexp(grown) - log_growth)
        return np.maximum(location, self.threshold.support[0]), grown
