"""Lifetime families. A family is three formulas in z = log(life / scale), and the rest is derived.

    _log_density(z, shape)        the log density of z
    _cumulative_hazard(z, shape)  minus the log survival
    _log_life(hazard, shape)      its inverse

`shape` is 1 / sigma for the lognormal, and 1 for the exponentials.
"""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from scipy import special

from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.ops import Ops, Tensor
from bayeslife.lifetimes.settings import Setting, Specification, checked
from bayeslife.notebook import html_table

SCALE_NAMES = ("rate", "scale", "mu")  # the ways to state how long lives are


class Model(Specification):
    """A law of life with its priors."""

    def _repr_html_(self) -> str:
        from bayeslife.lifetimes.structure import outline

        return html_table(repr(self), ["parameter", "prior"], outline(self))


class Family(Model, ABC):
    """A law of life under one constant stress. Each parameter is a prior, a known number, or left out."""

    _variables: ClassVar[tuple[str, ...]]
    _proportional: ClassVar[bool] = False  # whether the cumulative hazard is rate * t^shape

    def __init__(self, *positional: object, **settings: Setting) -> None:
        name, parameters = type(self).__name__, self._parameters()
        if positional:
            raise BayesLifeError(
                f"bl.{name} is a lifetime family and takes keywords only: {', '.join(parameters)}. "
                "Priors are in bl.priors, as in bl.priors.Gamma(2, 0.5)."
            )
        for parameter in settings.keys() - parameters:
            error = unknown(f"parameter of {name}", parameter, parameters)
            raise BayesLifeError(f"{error} This is a lifetime family; priors are in bl.priors.")
        given = [parameter for parameter in SCALE_NAMES if settings.get(parameter) is not None]
        if len(given) > 1:
            raise BayesLifeError(f"{given[0]} and {given[1]} each fix the other. Give only one of them.")
        self._set(**{parameter: checked(parameter, settings.get(parameter)) for parameter in parameters})

    @classmethod
    def _parameters(cls) -> list[str]:
        return [field.name for field in dataclasses.fields(cls)]

    @abstractmethod
    def _log_density(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor: ...

    @abstractmethod
    def _cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor: ...

    @abstractmethod
    def _log_life(self, hazard: Tensor, shape: Tensor, xp: Ops) -> Tensor: ...

    def _log_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return self._log_density(z, shape, xp) + self._cumulative_hazard(z, shape, xp)

    def _log_mean(self, shape: Tensor, xp: Ops) -> Tensor:
        """The log of the mean life at scale 1; infinite where there is no mean."""
        return math.inf

    def _centre_and_steepness(self, shape: Tensor, xp: Ops) -> tuple[Tensor, Tensor]:
        """Roughly where z lies, and 1 / its spread. Only the samplers' efficiency depends on these."""
        return 0.0, shape


class _PowerHazard(Family):
    _proportional = True

    def _log_density(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return self._log_hazard(z, shape, xp) - xp.exp(shape * z)

    def _log_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return xp.log(shape) + shape * z

    def _cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return xp.exp(shape * z)

    def _log_life(self, hazard: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return xp.log(hazard) / shape

    def _log_mean(self, shape: Tensor, xp: Ops) -> Tensor:
        return xp.log_gamma(1 + 1 / shape)


@dataclass(frozen=True, init=False, repr=False)
class Exponential(_PowerHazard):
    """Survival exp(-rate t), with scale = 1 / rate. Takes `rate=` or `scale=`."""

    rate: Any = None
    scale: Any = None
    _variables = ("rate", "scale", "mean_life")


@dataclass(frozen=True, init=False, repr=False)
class ShiftedExponential(_PowerHazard):
    """The two-parameter exponential: nothing fails before `location=`. Takes `rate=` or `scale=`."""

    rate: Any = None
    scale: Any = None
    location: Any = None
    _variables = ("rate", "scale", "mean_life", "location")


@dataclass(frozen=True, init=False, repr=False)
class Weibull(_PowerHazard):
    """Survival exp(-(t / scale)^shape), with rate = scale^-shape. Takes `shape=`, and `rate=` or `scale=`."""

    shape: Any = None
    rate: Any = None
    scale: Any = None
    _variables = ("shape", "scale", "rate", "mean_life")


@dataclass(frozen=True, init=False, repr=False)
class LogNormal(Family):
    """Log life is normal. Takes `sigma=`, and `mu=` or `scale=`, which is the median life exp(mu)."""

    mu: Any = None
    sigma: Any = None
    scale: Any = None
    _variables = ("mu", "sigma", "scale", "mean_life")

    def _log_density(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return xp.log(shape / math.sqrt(2 * math.pi)) - 0.5 * (shape * z) ** 2

    def _cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return -xp.log_normal_cdf(-shape * z)

    def _log_life(self, hazard: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return -special.ndtri_exp(-hazard) / shape

    def _log_mean(self, shape: Tensor, xp: Ops) -> Tensor:
        return 0.5 / shape**2


@dataclass(frozen=True, init=False, repr=False)
class LogLogistic(Family):
    """Survival 1 / (1 + (t / scale)^shape). Takes `shape=` and `scale=`, which is the median life."""

    shape: Any = None
    scale: Any = None
    _variables = ("shape", "scale", "mean_life")

    def _log_density(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return xp.log(shape) + shape * z - 2 * xp.softplus(shape * z)

    def _cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return xp.softplus(shape * z)

    def _log_life(self, hazard: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return (hazard + xp.log1mexp(hazard)) / shape

    def _log_mean(self, shape: Tensor, xp: Ops) -> Tensor:
        return xp.where(shape > 1, xp.log_gamma(1 + 1 / shape) + xp.log_gamma(1 - 1 / shape), math.inf)


@dataclass(frozen=True, init=False, repr=False)
class Gamma(Family):
    """Density proportional to t^(shape - 1) exp(-t / scale). Takes `shape=` and `scale=`.

    This is a law of life. The gamma prior is `priors.Gamma`.
    """

    shape: Any = None
    scale: Any = None
    _variables = ("shape", "scale", "mean_life")

    def _log_density(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return shape * z - xp.exp(z) - xp.log_gamma(shape)

    def _cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return xp.gamma_cumulative_hazard(shape, z)

    def _log_life(self, hazard: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return xp.gamma_log_life(shape, hazard)

    def _log_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        # Far out, the density and the survival cancel to nothing; the hazard there is that of the scale.
        near = super()._log_hazard(xp.minimum(z, 25 + xp.softplus(xp.log(shape))), shape, xp)
        return xp.where(z > 25 + xp.softplus(xp.log(shape)), z, near)

    def _log_mean(self, shape: Tensor, xp: Ops) -> Tensor:
        return xp.log(shape)

    def _centre_and_steepness(self, shape: Tensor, xp: Ops) -> tuple[Tensor, Tensor]:
        return xp.log(shape), shape / (1 + shape) ** 0.5


@dataclass(frozen=True, init=False, repr=False)
class InversePareto(Family):
    """Distribution function (t / (1 + t))^shape. Takes `shape=`. With no scale, the time unit matters."""

    shape: Any = None
    _variables = ("shape",)

    def _log_density(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return xp.log(shape) - shape * xp.softplus(-z) - xp.softplus(z)

    def _cumulative_hazard(self, z: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        return -xp.log1mexp(shape * xp.softplus(-z))

    def _log_life(self, hazard: Tensor, shape: Tensor, xp: Ops) -> Tensor:
        root = -xp.log1mexp(hazard) / shape
        return -root - xp.log1mexp(root)
