"""Families on the whole line, as for strengths. Their formulas are in z = (t - mu) / sigma."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from bayeslife import priors
from bayeslife.data.life_data import LifeData
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.distributions.clocks import Clock
from bayeslife.lifetimes.distributions.lifetime import Lifetime
from bayeslife.lifetimes.families.family import Family
from bayeslife.lifetimes.families.standard import LOG_ROOT_2PI
from bayeslife.lifetimes.families.tails import log_hazard_from_log_cdf
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.model import BoundModel, Scope, Variable
from bayeslife.lifetimes.parameters import ONE_OVER_X, Observed, Parameter, Shape
from bayeslife.lifetimes.settings import REAL, Setting
from bayeslife.lifetimes.transforms import Transform
from bayeslife.numerics.ops import NUMPY, Ops, Tensor
from bayeslife.numerics.value import Value

# The default sigma: 95% between 0.3% and 700% of the mean time seen.
_SIGMA_OVER_MEAN, _LOG_SIGMA_SD = 0.15, 2.0


class _WholeLine(Family):
    mu: Setting = None
    sigma: Setting = None

    scales: ClassVar[tuple[str, ...]] = ()
    standard_mean: ClassVar[float] = 0.0

    def bind(self, scope: Scope) -> BoundModel:
        return _BoundWholeLine(self, scope)


class Normal(_WholeLine):
    """The normal distribution, for strengths and for lives of little spread. The *prior* is `priors.Normal`.

    Args:
        mu, sigma: its mean and standard deviation: each a prior, a known number, or left out.

    Examples:
        >>> strengths = bl.LifeData([412, 431, 440, 447, 452, 460, 466, 481])
        >>> post = bl.fit(bl.Normal(), strengths, seed=1)
        >>> round(post["mu"].median())
        449
    """

    title = "normal"
    meanings: ClassVar = {"mu": "mean", "sigma": "standard deviation"}

    def cumulative_hazard(self, z: Tensor, xp: Ops) -> Tensor:
        return -xp.log_normal_cdf(-z)

    def log_density(self, z: Tensor, xp: Ops) -> Tensor:
        return -0.5 * z**2 - LOG_ROOT_2PI

    def log_life(self, hazard: Tensor, xp: Ops) -> Tensor:
        return -special.ndtri_exp(-hazard)

    def log_cumulative_hazard(self, z: Tensor, xp: Ops) -> Tensor:
        return log_hazard_from_log_cdf(xp.log_normal_cdf(z), self.cumulative_hazard(z, xp), xp)

    def probability_above(self, own: Lifetime, other: Lifetime) -> Tensor | None:
        if (
            not (isinstance(own, _LinearLifetime) and isinstance(other, _LinearLifetime))
            or type(other.family) is not Normal
        ):
            return None
        return special.ndtr((own.mu - other.mu) / np.hypot(np.exp(own.log_scale), np.exp(other.log_scale)))


class SmallestExtremeValue(_WholeLine):
    """The Gumbel distribution of minima, SciPy's `gumbel_l`: survival exp(-exp((t - mu) / sigma)).

    Args:
        mu: the value by which 63.2% have failed: a prior, a known number, or left out.
        sigma: the spread, given likewise.

    Examples:
        >>> strengths = bl.LifeData([412, 431, 440, 447, 452, 460, 466, 481])
        >>> post = bl.fit(bl.SmallestExtremeValue(), strengths, seed=1)
        >>> round(post["mu"].median())
        459
    """

    title = "smallest extreme value"
    standard_mean: ClassVar[float] = -np.euler_gamma
    meanings: ClassVar = {"mu": "63.2% point", "sigma": "spread"}

    def cumulative_hazard(self, z: Tensor, xp: Ops) -> Tensor:
        return xp.exp(z)

    def log_density(self, z: Tensor, xp: Ops) -> Tensor:
        return z - xp.exp(z)

    def log_life(self, hazard: Tensor, xp: Ops) -> Tensor:
        return xp.log(hazard)

    def log_hazard(self, z: Tensor, xp: Ops) -> Tensor:
        return z

    def log_cumulative_hazard(self, z: Tensor, xp: Ops) -> Tensor:
        return z


@dataclass(frozen=True, eq=False)
class _LinearLifetime(Lifetime):
    """Here `log_scale` is the log of sigma."""

    mu: Tensor = 0.0

    def log_exposure(self, t: Tensor) -> Tensor:
        return (t - self.mu) / self.xp.exp(self.log_scale)

    def time_at(self, hazard: Tensor) -> Value:
        return Value(self.mu + np.exp(self.log_scale) * self.family.log_life(hazard, NUMPY))

    @property
    def start(self) -> Tensor:
        return -math.inf

    @property
    def position_and_sharpness(self) -> tuple[Tensor, Tensor]:
        return self.mu, self.xp.exp(-self.log_scale)

    def _per_unit_of_time(self, formula: Callable[..., Tensor], t: Tensor) -> Tensor:
        return formula(self.log_exposure(t), self.xp) - self.log_scale

    def _once_started(self, t: Tensor, value: Tensor, before: float) -> Tensor:
        return value


@dataclass(frozen=True, eq=False, kw_only=True)
class _Centre(Parameter):
    def transform(self, observed: Observed) -> Transform:
        return super().transform(observed)._replace(unit=observed.sd_of_time, centre=observed.mean_time)

    def probing_transform(self, observed: Observed) -> Transform:
        # Under a huge sigma the likelihood is level in mu for many times the spread of the data.
        return self.transform(observed)._replace(long_tailed=True)

    def starts(self, observed: Observed) -> Sequence[Tensor]:
        if self.guesses:
            return [observed.failure_quantile(level) for level in self.guesses]
        return [observed.mean_time, self._prior_median_or(observed.mean_time)]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Width(Shape):
    def transform(self, observed: Observed) -> Transform:
        return super().transform(observed)._replace(centre=np.log(observed.sd_of_time))

    def starts(self, observed: Observed) -> Sequence[Tensor]:
        return [np.log(observed.sd_of_time) + offset for offset in (0.0, 2.0, -1.0)]


class _BoundWholeLine(BoundModel):
    def __init__(self, family: _WholeLine, scope: Scope) -> None:
        data, width = scope.design.data, ONE_OVER_X
        centre: priors.Prior = priors.Flat()
        if isinstance(data, LifeData) and data.time.any():
            mean = float(data.count @ data.time / data.units)
            width = priors.LogNormal(math.log(_SIGMA_OVER_MEAN * mean), _LOG_SIGMA_SD)
            if scope.partial or data.entry is not None or data.truncated_at is not None:
                centre = priors.Normal(mean, 2 * mean)
        meanings = family.meanings
        self._family = family
        self._mu = _Centre.of(
            scope,
            "mu",
            family.mu,
            centre,
            domain=REAL,
            meaning=meanings["mu"],
            from_data=family.mu is None and centre.proper,
        )
        self._sigma = _Width.of(
            scope,
            "sigma",
            family.sigma,
            width,
            meaning=meanings["sigma"],
            steepens=False,
            from_data=family.sigma is None,
        )
        self.parameters = [self._mu, self._sigma]
        mean_life = Variable(scope.label("mean_life"), self._mean, REAL, "mean", scope.where)
        self.variables = [self._mu.as_variable(), self._sigma.as_variable(), mean_life]

    def _mean(self, values: Values, xp: Ops) -> Value:
        if not self._family.standard_mean:
            return Value(values[self._mu.label])
        return Value(values[self._mu.label] + self._family.standard_mean * xp.exp(values[self._sigma.label]))

    def distribution(self, values: Values, conditions: Conditions, xp: Ops = NUMPY) -> Distribution:
        return _LinearLifetime(
            self._family, (), values[self._sigma.label], Clock(xp=xp), xp, mu=values[self._mu.label]
        )
