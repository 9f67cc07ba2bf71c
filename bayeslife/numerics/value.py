"""`Value`: a number that may be too large for floating point, as a life far in a posterior's tail is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.numerics.ops import NUMPY, Ops, Tensor


class Value(NamedTuple):
    """The number shift + exp(log). The parts stay apart so that its size is known where it overflows."""

    shift: Tensor = 0.0
    log: Tensor = -np.inf

    def plain(self, xp: Ops = NUMPY) -> Tensor:
        return self.shift + xp.exp(self.log)

    def log_size(self) -> Array:
        """The log of its absolute value."""
        if isinstance(self.shift, float) and self.shift == 0:
            return np.asarray(self.log)
        if_positive = np.logaddexp(np.log(self.shift), self.log)
        return np.asarray(np.where(self.shift < 0, np.log(np.abs(self.plain())), if_positive))

    def where(self, chosen: Tensor, otherwise: Value) -> Value:
        """This value where `chosen` holds."""
        return Value(np.where(chosen, self.shift, otherwise.shift), np.where(chosen, self.log, otherwise.log))
