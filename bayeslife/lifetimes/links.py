"""Life-stress links. Under each, log life falls by `slope` for each unit of a transformed stress.

So the slope is positive where stress shortens life. A link gives only the acceleration between two
stresses, which leaves room for one that takes a pair of stresses, or for a ramp that integrates it.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from bayeslife.arguments import Array, numbers
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.ops import NUMPY, Ops, Tensor
from bayeslife.lifetimes.settings import Specification, checked

_BOLTZMANN = 8.617333262e-5  # eV per kelvin
_ABSOLUTE_ZERO = {"C": -273.15, "K": 0.0}


@dataclass(frozen=True, repr=False)
class Link(Specification, ABC):
    """How life depends on stress. `slope=` is a prior, a known number, or left out."""

    _: KW_ONLY
    slope: Any = None

    def __post_init__(self) -> None:
        self._set(slope=checked("slope", self.slope))

    @abstractmethod
    def _transform(self, stress: Tensor, xp: Ops = NUMPY) -> Tensor:
        """The stress on the scale where log life is linear."""

    def _lowest(self) -> float:
        """Stresses must lie above this."""
        return -math.inf

    def _log_acceleration(self, slope: Tensor, stress: Tensor, use: float, xp: Ops = NUMPY) -> Tensor:
        return slope * (self._transform(stress, xp) - self._transform(use))

    def _checked(self, name: str, stress: object) -> Array:
        values = numbers(name, stress)
        if (values <= self._lowest()).any():
            raise BayesLifeError(
                f"{type(self).__name__} takes only stresses above {self._lowest():g}, but {name} holds "
                f"{values.min():g}. Check the unit of stress, or choose another link, such as LogLinear."
            )
        return values


class LogLinear(Link):
    """Life is proportional to exp(-slope * stress)."""

    def _transform(self, stress: Tensor, xp: Ops = NUMPY) -> Tensor:
        return stress


class InversePower(Link):
    """Life is proportional to stress^-slope, as is usual for voltage or load."""

    def _transform(self, stress: Tensor, xp: Ops = NUMPY) -> Tensor:
        return xp.log(stress)

    def _lowest(self) -> float:
        return 0.0


@dataclass(frozen=True, repr=False)
class Arrhenius(Link):
    """Life is proportional to exp(slope / kT), so `slope` is the activation energy in eV.

    `unit` is that of the temperatures, "C" or "K". It has no default, since a wrong one would not show.
    """

    unit: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.unit:
            name = type(self).__name__
            raise BayesLifeError(f'Say how temperatures are given: {name}(unit="C") or {name}(unit="K").')
        if not isinstance(self.unit, str) or self.unit not in _ABSOLUTE_ZERO:
            raise unknown("unit of temperature", self.unit, _ABSOLUTE_ZERO)

    def _transform(self, stress: Tensor, xp: Ops = NUMPY) -> Tensor:
        return -1 / (_BOLTZMANN * (stress - self._lowest()))

    def _lowest(self) -> float:
        return _ABSOLUTE_ZERO[self.unit]


class Eyring(Arrhenius):
    """Life is proportional to exp(slope / kT) / T, with `slope` in eV. `unit` is "C" or "K"."""

    def _log_acceleration(self, slope: Tensor, stress: Tensor, use: float, xp: Ops = NUMPY) -> Tensor:
        warming = xp.log(stress - self._lowest()) - np.log(use - self._lowest())
        return super()._log_acceleration(slope, stress, use, xp) + warming
