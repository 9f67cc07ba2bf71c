"""Life-stress relationships. Under each, log life falls by `slope` for each unit of a transformed stress.

So the slope is positive where stress shortens life.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from bayeslife.arguments import Array, numbers
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.settings import REAL, Specification, checked
from bayeslife.numerics.ops import NUMPY, TINY, Ops, Tensor

_BOLTZMANN = 8.617333262e-5  # eV per kelvin
_ABSOLUTE_ZERO = {"C": -273.15, "K": 0.0}


@dataclass(frozen=True, repr=False)
class Link(Specification, ABC):
    """How life depends on stress. `slope=` is a prior, a known number, or left out."""

    _: KW_ONLY
    slope: Any = None

    title: ClassVar[str]
    slope_meaning: ClassVar[str]
    may_rest: ClassVar[bool] = False  # whether a profile may touch the lowest stress, where nothing ages

    def __post_init__(self) -> None:
        self._set(slope=checked("slope", self.slope, REAL))

    @abstractmethod
    def transform(self, stress: Tensor, xp: Ops = NUMPY) -> Tensor:
        """The stress on the scale where log life is linear."""

    @abstractmethod
    def stress_at(self, transformed: Array) -> Array:
        """The inverse of `transform`."""

    @property
    def stress_unit(self) -> str | None:
        """The unit of the stress, if the link fixes it."""
        return None

    @property
    def lowest(self) -> float:
        """Stresses must lie above this."""
        return -math.inf

    def log_acceleration(self, slope: Tensor, stress: Tensor, use: float, xp: Ops = NUMPY) -> Tensor:
        """The log of how many times faster a unit ages at `stress` than at `use`."""
        return slope * (self.transform(stress, xp) - self.transform(use))

    def log_ramp_acceleration(self, slope: Tensor, start: Tensor, end: Tensor, use: float, xp: Ops) -> Tensor:
        """The log of its mean over a straight ramp from `start` to `end`, or None with no formula."""
        return None

    def checked(self, name: str, stress: object, within_profile: bool = False) -> Array:
        """Stresses that this link can take."""
        values = numbers(name, stress)
        if (values < self.lowest if within_profile and self.may_rest else values <= self.lowest).any():
            raise BayesLifeError(
                f"{type(self).__name__} takes only stresses above {self.lowest:g}, but {name} holds "
                f"{values.min():g}. Check the unit of stress, or choose another link,",
                "such as LogLinear.",
                shell="such as --link log-linear.",
            )
        return values


class LogLinear(Link):
    """Life is proportional to exp(-slope * stress).

    Args:
        slope: a prior, a known number, or left out for the default.

    Examples:
        >>> data = bl.datasets.load("simulated_constant_stress").data
        >>> post = bl.fit(bl.Accelerated(bl.Weibull(), link=bl.LogLinear(), use=40), data, seed=1)
        >>> round(post["slope"].median(), 2)
        0.05
    """

    title = "log-linear"
    slope_meaning = "fall of log life per unit of stress"

    def transform(self, stress: Tensor, xp: Ops = NUMPY) -> Tensor:
        return stress

    def stress_at(self, transformed: Array) -> Array:
        return transformed

    def log_ramp_acceleration(self, slope: Tensor, start: Tensor, end: Tensor, use: float, xp: Ops) -> Tensor:
        return slope * (start - use) + _log_mean_exp(slope * (end - start), xp)


class InversePower(Link):
    """Life is proportional to stress^-slope, as is usual for voltage or load.

    Args:
        slope: the exponent: a prior, a known number, or left out for the default.

    Examples:
        >>> model = bl.Accelerated(bl.Weibull(), link=bl.InversePower(slope=3), use=5)
        >>> post = bl.fit(model, bl.LifeData([120, 340, 410], stress=10), seed=1)
        >>> round(post.acceleration(10).median())
        8
    """

    title = "inverse power"
    slope_meaning = "exponent of the inverse power law"
    may_rest = True

    def transform(self, stress: Tensor, xp: Ops = NUMPY) -> Tensor:
        return xp.log(xp.maximum(stress, TINY))

    def stress_at(self, transformed: Array) -> Array:
        return np.asarray(np.exp(transformed))

    @property
    def lowest(self) -> float:
        return 0.0

    def log_ramp_acceleration(self, slope: Tensor, start: Tensor, end: Tensor, use: float, xp: Ops) -> Tensor:
        top = self.transform(xp.maximum(start, end), xp)
        fall = self.transform(xp.minimum(start, end), xp) - top
        return slope * (top - math.log(use)) + _log_mean_exp((slope + 1) * fall, xp) - _log_mean_exp(fall, xp)


@dataclass(frozen=True, repr=False)
class Arrhenius(Link):
    """Life is proportional to exp(slope / kT), so `slope` is the activation energy in eV.

    Args:
        unit: that of the temperatures, "C" or "K". It has no default, since a wrong one would not show.
        slope: a prior, a known number, or left out for the default.

    Examples:
        >>> data = bl.datasets.load("simulated_constant_stress").data
        >>> post = bl.fit(bl.Accelerated(bl.Weibull(), link=bl.Arrhenius(unit="C"), use=40), data, seed=1)
        >>> round(post["slope"].median(), 2)
        0.68
    """

    unit: str = ""

    title: ClassVar[str] = "Arrhenius"
    slope_meaning: ClassVar[str] = "activation energy in eV"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.unit:
            name = type(self).__name__
            raise BayesLifeError(f'Say how temperatures are given: {name}(unit="C") or {name}(unit="K").')
        if not isinstance(self.unit, str) or self.unit not in _ABSOLUTE_ZERO:
            raise unknown("unit of temperature", self.unit, _ABSOLUTE_ZERO)

    def transform(self, stress: Tensor, xp: Ops = NUMPY) -> Tensor:
        return -1 / (_BOLTZMANN * self._kelvins(stress, xp))

    def stress_at(self, transformed: Array) -> Array:
        return self.lowest - 1 / (_BOLTZMANN * transformed)

    @property
    def stress_unit(self) -> str:
        return "°C" if self.unit == "C" else "K"

    @property
    def lowest(self) -> float:
        return _ABSOLUTE_ZERO[self.unit]

    def _kelvins(self, stress: Tensor, xp: Ops) -> Tensor:
        return xp.maximum(stress - self.lowest, 1e-9)  # a falling ramp gets there in the end


class Eyring(Arrhenius):
    """Life is proportional to exp(slope / kT) / T, with `slope` in eV.

    Args:
        unit: that of the temperatures, "C" or "K".
        slope: a prior, a known number, or left out for the default.

    Examples:
        >>> data = bl.datasets.load("simulated_constant_stress").data
        >>> post = bl.fit(bl.Accelerated(bl.Weibull(), link=bl.Eyring(unit="C"), use=40), data, seed=1)
        >>> round(post["slope"].median(), 2)
        0.65
    """

    title = "Eyring"

    def log_acceleration(self, slope: Tensor, stress: Tensor, use: float, xp: Ops = NUMPY) -> Tensor:
        warming = xp.log(self._kelvins(stress, xp)) - np.log(use - self.lowest)
        return super().log_acceleration(slope, stress, use, xp) + warming


def _log_mean_exp(rise: Tensor, xp: Ops) -> Tensor:
    """The log of the mean of exp(rise * u) for u from 0 to 1."""
    small = xp.abs(rise) < 1e-6
    size = xp.where(small, 1.0, xp.abs(rise))
    return xp.where(small, rise / 2, xp.maximum(rise, 0) + xp.log1mexp(size) - xp.log(size))
