"""The posterior with its rates integrated out.

Where the cumulative hazard is rate * G(t; others), d failures and a Gamma(a, b) prior leave the rate
Gamma(a + d, b + G) given the others, with G summed over the units. What remains to sample is

    prior(others) * product of the failures' G'(t) / (b + G)^(a + d).

For exponential lives G is linear in a threshold, so under a uniform prior that integrates out as well.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife import priors
from bayeslife.arguments import Array
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.parameters import ONE_OVER_X, Parameter, Scale, Threshold
from bayeslife.likelihood.factors import Factor
from bayeslife.likelihood.power_hazard import has_power_hazard
from bayeslife.numerics.ops import NUMPY, Tensor, quietly
from bayeslife.targets.coordinates import Coordinates
from bayeslife.targets.exact_location import ExactLocation
from bayeslife.targets.gamma_draws import log_gamma_quantile
from bayeslife.targets.hazard_sums import ByLevel, ByRow, Sums, hazard_sums
from bayeslife.targets.target import Target


@quietly
def collapsed(factor: Factor) -> Collapsed | None:
    """The target, if every scale is a rate with a proper gamma distribution given the others."""
    (piece, *others), scales = factor.pieces, [own for own in factor.parameters if isinstance(own, Scale)]
    life = factor.some_life(factor.structure.neutral_values())
    if (
        others
        or not has_power_hazard(factor.structure, life, piece.rows)
        or any(own.latent for own in factor.parameters)
    ):
        return None
    gammas = [_gamma_prior(own, bool(life.lifetimes[0].shapes)) for own in scales]
    if None in gammas or (sums := hazard_sums(factor, scales)) is None:
        return None
    rates = [
        _Rate(own, *gamma, gamma[0] + failures)
        for own, gamma, failures in zip(scales, gammas, sums.failures, strict=True)
        if gamma
    ]
    proper = all(
        np.all(rate.shape > 0) and (rate.b > 0 or exposed)
        for rate, exposed in zip(rates, sums.exposed, strict=True)
    )
    return Collapsed(factor, rates, sums) if proper else None


def _gamma_prior(scale: Scale, has_shape: bool) -> tuple[float, float] | None:
    """The shape and the rate of the gamma prior on the rate that the scale's prior amounts to."""
    prior = scale.prior
    if prior == ONE_OVER_X or prior == priors.Gamma(0, 0):
        return (0.0, 0.0) if scale.positive else None
    if isinstance(prior, priors.Uniform) and scale.support == (0, math.inf):
        prior = priors.Gamma(1, 0)
    if isinstance(prior, priors.Gamma) and scale.name == "rate":
        return prior.shape, prior.rate
    if isinstance(prior, priors.InverseGamma) and scale.name == "scale" and not has_shape:
        return prior.shape, prior.scale
    return None


class _Rate(NamedTuple):
    """The multiple of the hazard that one scale stands for. It is 1 where the scale's value is 0."""

    scale: Scale
    a: float
    b: float
    shape: Tensor  # a + d

    def log_integral(self, log_total: Tensor, log_power: Tensor, values: Values) -> Tensor:
        """Over the rate, of its prior times its part of the likelihood. `log_total` is log(b + G)."""
        constant = self.a * math.log(self.b) - math.lgamma(self.a) if self.a and self.b else 0.0
        log_integral = constant + special.gammaln(self.shape) - self.shape * log_total
        if self.scale.name == "rate":
            return log_integral
        # 1 / scale on the scale is 1 / (rate * shape) on the rate.
        return log_integral - log_power + self.scale.standardised(values)[1]


class _Given(NamedTuple):
    """The distribution of what is integrated out, given the rest."""

    values: dict[Label, Tensor]
    log_density: Array
    power: Tensor  # the Weibull's shape
    log_totals: list[Array]  # log(b + G) for each rate, at the latest threshold if that is exact
    log_growth: Tensor  # log of how fast the first grows as the threshold falls


class Collapsed(Target):
    """One factor for which `collapsed` holds."""

    def __init__(self, factor: Factor, rates: list[_Rate], sums: ByLevel | ByRow) -> None:
        self.factor, self._rates, self._sums = factor, rates, sums
        self._threshold = next((own for own in factor.parameters if isinstance(own, Threshold)), None)
        self._location = self._exact_location()
        self.integrated = (
            *(rate.scale for rate in rates),
            *([self._location.threshold] if self._location else []),
        )
        self.coordinates = Coordinates(factor, omit=self.integrated)

    def on(self, factor: Factor) -> Collapsed:
        other = Collapsed(factor, self._rates, ByRow(factor, [rate.scale for rate in self._rates]))
        other.coordinates = self.coordinates
        return other

    def _exact_location(self) -> ExactLocation | None:
        threshold, rate = self._threshold, self._rates[0]
        if (
            not threshold
            or not isinstance(threshold.prior, priors.Uniform)
            or not isinstance(self._sums, ByLevel)
        ):
            return None
        latest, lowest = self.factor.latest[threshold.label], threshold.support[0]
        integrable = lowest > -math.inf or np.all(rate.shape > 1)
        anchored = rate.b > 0 or np.all(self._sums.time_after_threshold(0) > 0)
        if (
            np.isfinite(latest).all()
            and integrable
            and anchored
            and self._sums.linear_between(lowest, latest)
        ):
            return ExactLocation(threshold, latest, rate.shape - 1)
        return None

    def pinned(self) -> Scale | None:
        """The scale that has no limit, if a threshold at the first failure leaves it no time on test."""
        rate, sums = self._rates[0], self._sums
        if (
            not self._threshold
            or rate.b > 0
            or not isinstance(sums, ByLevel)
            or not np.any(sums.first_step_failures)
        ):
            return None
        return rate.scale if np.any(sums.time_after_threshold(0) <= 0) else None

    def _given(self, points: Array, coordinates: Coordinates) -> _Given:
        held = {self._location.threshold.label: self._location.latest} if self._location else None
        values, log_prior = coordinates.values(points, held=held)
        sums: Sums = self._sums.at(values)
        log_power = np.log(sums.power)
        log_totals = [
            NUMPY.log_add(math.log(rate.b), own) if rate.b else own
            for rate, own in zip(self._rates, sums.log_totals, strict=True)
        ]
        terms = [log_prior, sums.log_hazards]
        terms += [
            rate.log_integral(own, log_power, values)
            for rate, own in zip(self._rates, log_totals, strict=True)
        ]
        log_growth = 0.0
        if self._location:
            log_growth = sums.log_starting_hazard - log_totals[0]
            terms.append(self._location.log_integral(log_growth))
        log_density = self.within_reach(points, log_prior, sum(terms, np.zeros(points.shape[1:])))
        return _Given(values, log_density, sums.power, log_totals, log_growth)

    def _values(self, given: _Given, log_gammas: list[Array], log_below: Tensor) -> dict[Label, Tensor]:
        values, log_totals = self.own(given.values), list(given.log_totals)
        if self._location:
            values[self._location.threshold.label], grown = self._location.draw(given.log_growth, log_below)
            log_totals[0] = log_totals[0] + grown
        for rate, log_total, drawn in zip(self._rates, log_totals, log_gammas, strict=True):
            log_rate = drawn - log_total
            values[rate.scale.label] = log_rate if rate.scale.name == "rate" else -log_rate / given.power
        return values

    @quietly
    def log_density(self, points: Array) -> Array:
        return self._given(points, self.coordinates).log_density

    @quietly
    def draw(self, points: Array, uniforms: Array) -> tuple[dict[Label, Tensor], Array]:
        given = self._given(points, self.coordinates)
        return self._drawn(given, uniforms), given.log_density

    def _drawn(self, given: _Given, uniforms: Array) -> dict[Label, Tensor]:
        pairs = zip(self._rates, uniforms, strict=False)
        log_gammas = [log_gamma_quantile(rate.shape, uniform) for rate, uniform in pairs]
        return self._values(given, log_gammas, np.log(uniforms[-1]) if self._location else None)

    @property
    def rows_summed(self) -> int:
        return self.factor.row_count if isinstance(self._sums, ByRow) else 0

    @quietly
    def smooth_terms(self, points: Array) -> Array:
        """Each log total is in standard deviations of its log rate, so that one tolerance serves for all."""
        given = self._given(points, self.coordinates)
        totals = [own * rate.shape**0.5 for rate, own in zip(self._rates, given.log_totals, strict=True)]
        return np.array(np.broadcast_arrays(given.log_density, *totals))

    @quietly
    def values_given(self, points: Array, terms: Array, uniforms: Array) -> dict[Label, Tensor]:
        values = self.coordinates.values(points)[0]
        power = self.factor.some_life(values).lifetimes[0].hazard_power
        log_totals = [own / rate.shape**0.5 for rate, own in zip(self._rates, terms[1:], strict=True)]
        return self._drawn(_Given(values, terms[0], power, log_totals, 0.0), uniforms)

    @quietly
    def probe(self, offsets: Array) -> tuple[dict[Label, Tensor], Array]:
        late = self.coordinates
        if any(own.standardiser for own in self.axes):
            late = Coordinates(self.factor, omit=self.integrated, late=True)
        given, exact = self._given(late.starts[..., :1] + offsets[: self.size], late), offsets[self.size :]
        log_density, log_gammas, log_below = given.log_density, [], None
        for rate, axis in zip(self._rates, exact, strict=False):
            log_gammas.append(drawn := np.log(np.maximum(rate.shape, 1)) + axis)
            log_density = log_density + rate.shape * drawn - np.exp(drawn) - special.gammaln(rate.shape)
        if self._location:
            log_below = -NUMPY.softplus(-exact[-1])
            log_density = log_density + log_below - NUMPY.softplus(exact[-1])
        return self._values(given, log_gammas, log_below), log_density

    @property
    def probed(self) -> tuple[Parameter, ...]:
        return (*self.axes, *self.integrated)
