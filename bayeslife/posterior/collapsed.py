"""The posterior with its rates integrated out.

Where the cumulative hazard is rate * G(t; others), d failures and a Gamma(a, b) prior leave the rate
Gamma(a + d, b + G) given the others, with G summed over the units. What remains to sample is

    prior(others) * product of the failures' G'(t) / (b + G)^(a + d).

G is linear in a location, so under a uniform prior that integrates out as well.
Times are measured in units of the latest one, `origin`.
"""

from __future__ import annotations

import math
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.lifetimes import priors
from bayeslife.lifetimes.component import Component, Parameters, Slot
from bayeslife.lifetimes.coordinates import Coordinates
from bayeslife.lifetimes.ops import NUMPY, Tensor, quietly
from bayeslife.lifetimes.rows import Rows, Terms
from bayeslife.posterior.exact_location import ExactLocation
from bayeslife.posterior.gamma_draws import log_gamma_quantile
from bayeslife.posterior.target import Target, within_reach
from bayeslife.posterior.time_on_test import LinearTime, PowerTime, at_shapes

_MOST_LEVELS = 64


def collapses(component: Component, rows: Rows) -> bool:
    """Whether every rate of the component is gamma given the other parameters."""
    if (
        not component.family._proportional
        or rows.intervals
        or (component.shape and component.changes and not component.tampered)
    ):
        return False
    if component.needs_stress and len(np.unique(rows.exits.stress)) > _MOST_LEVELS:
        return False
    return all(_gamma_prior(slot, component) for slot in component.scales)


def _gamma_prior(slot: Slot, component: Component) -> tuple[float, float] | None:
    """The shape and the rate of the gamma prior on the rate that the slot's prior amounts to."""
    prior = slot.prior
    if isinstance(prior, priors.Uniform) and slot.support == (0, math.inf):
        prior = priors.Gamma(1, 0)
    if isinstance(prior, priors.Gamma) and (slot.name == "rate" or prior.shape == prior.rate == 0):
        return prior.shape, prior.rate
    if isinstance(prior, priors.InverseGamma) and slot.name == "scale" and not component.shape:
        return prior.shape, prior.scale
    return (0.0, 0.0) if prior == priors.InverseGamma(0, 0) else None


class _Rate(NamedTuple):
    """One rate, with the groups of the data (steps or stress levels) that it multiplies."""

    slot: Slot
    groups: slice
    a: float
    b: float
    shape: Tensor  # a + d

    def log_total(self, log_hazards: list[Tensor], log_clock: Tensor) -> Tensor:
        """log(b + G), from each group's log G. `log_clock` is the log of origin^shape."""
        log_total = _log_sum(log_hazards[self.groups])
        return NUMPY.log_add(math.log(self.b) - log_clock, log_total) if self.b else log_total

    def log_integral(self, log_total: Tensor, log_clock: Tensor, log_shape: Tensor) -> Tensor:
        """Over the rate, of its prior times its share of the likelihood."""
        constant = self.a * math.log(self.b) - math.lgamma(self.a) if self.a and self.b else 0.0
        log_integral = constant + special.gammaln(self.shape) - self.shape * log_total
        if self.a:
            log_integral = log_integral - self.a * log_clock
        # 1 / scale on the scale is 1 / (rate * shape) on the rate.
        return log_integral if self.slot.name == "rate" else log_integral - log_shape


class _Given(NamedTuple):
    """The law of the exact slots given the others."""

    relative: Parameters
    log_density: Array
    log_totals: list[Array]  # log(b + G) for each rate, at the latest location if that is exact
    log_growth: Tensor  # log of how fast the first grows as the location falls


class Collapsed(Target):
    """One component for which `collapses` holds."""

    @quietly
    def __init__(self, component: Component, rows: Rows) -> None:
        self.component, self.components, self.rows = component, [component], [rows]
        self._coordinates = Coordinates(component, rows, omit=component.scales)
        self._summarise(rows, self._coordinates.constants.get("latest location"))
        self._rates = [self._rate(slot) for slot in component.scales]
        self._location = self._exact_location()
        self.exact = component.scales
        if self._location:
            self.exact = (*self.exact, self._location.slot)
            self._coordinates = Coordinates(component, rows, omit=self.exact)
        self.axes, self.start = self._coordinates.axes, self._coordinates.start

    def _summarise(self, rows: Rows, latest_location: Tensor) -> None:
        """The sufficient statistics of each step, or of each stress level."""
        component, exits = self.component, _signed(rows.exits, rows.entered)
        failures = rows.exact or exits._replace(counts=0 * exits.counts)
        origin = np.where(exits.counts > 0, exits.time, 0).max(axis=0)
        if latest_location is None:
            latest_location = origin if component.location else 0.0
        self._levels = np.unique(exits.stress).tolist() if component.needs_stress else component.levels
        own_levels = self._levels if component.needs_stress and self._levels else [None]
        self._failures, self._exposed, self._power_times, self._linear_times = [], [], [], []
        for level, (start, end) in product(own_levels, pairwise([0.0, *component.changes, math.inf])):
            counts, failed = (
                own.counts * (level is None or own.stress == level) for own in (exits, failures)
            )
            self._failures.append((failed * ((failures.time > start) & (failures.time <= end))).sum(axis=0))
            self._exposed.append(((counts > 0) & (exits.time > start)).any(axis=0))
            if component.shape:
                self._power_times.append(PowerTime(counts, exits.time, start, end, origin))
            else:
                self._linear_times.append(LinearTime(counts, exits.time, start, end, origin, latest_location))
        self._log_origin, self._all_failures = np.log(origin), sum(self._failures)
        self._log_failure_times = (failures.counts * np.log(failures.time / origin)).sum(axis=0)
        self._tolerance = 1e-5 / max(1, np.max(self._all_failures)) ** 0.5

    def _rate(self, slot: Slot) -> _Rate:
        groups = slice(slot.step, slot.step + 1) if len(self.component.scales) > 1 else slice(None)
        a, b = _gamma_prior(slot, self.component) or (0.0, 0.0)
        return _Rate(slot, groups, a, b, a + sum(self._failures[groups]))

    def _exact_location(self) -> ExactLocation | None:
        slot, latest = self.component.location, self._coordinates.constants.get("latest location")
        if not slot or not isinstance(slot.prior, priors.Uniform) or latest is None:
            return None
        rate, lowest = self._rates[0], slot.support[0]
        integrable = lowest > -math.inf or np.all(rate.shape > 1)
        linear = not any(np.any(time.early_time > lowest) for time in self._linear_times)
        anchored = rate.b > 0 or np.all(self._linear_times[0].base > 0)
        return ExactLocation(slot, latest, rate.shape - 1) if integrable and linear and anchored else None

    def integrable(self) -> bool:
        """Whether each rate's gamma law is a proper one."""
        return all(
            np.all(rate.shape > 0) and (rate.b > 0 or np.any(self._exposed[rate.groups], axis=0).all())
            for rate in self._rates
        )

    def pinned(self) -> bool:
        """Whether a location at the first failure leaves no time on test, so that the rate has no limit."""
        rate = self._rates[0]
        if not self.component.location or rate.b > 0 or not np.any(self._failures[0]):
            return False
        return bool(np.any(sum(time.base for time in self._linear_times[rate.groups]) <= 0))

    def _given(self, point: Array) -> _Given:
        values, log_prior = self._coordinates.values(point)
        if self._location:
            values[self._location.slot] = self._location.latest
        relative = self.component.relative(values)
        log_shape = values[self.component.shape] if self.component.shape else 0.0
        log_clock = relative.shape * self._log_origin
        log_rates = self._log_relative_rates(relative)
        log_hazards = list(map(np.add, log_rates, self._log_times_on_test(relative, log_shape)))
        log_totals = [rate.log_total(log_hazards, log_clock) for rate in self._rates]
        terms = [log_prior, self._log_failure_terms(relative.shape, log_shape, log_rates)]
        for rate, log_total in zip(self._rates, log_totals, strict=True):
            terms.append(rate.log_integral(log_total, log_clock, log_shape))
        log_growth = 0.0
        if self._location:
            slopes = [
                own + np.log(time.units) for own, time in zip(log_rates, self._linear_times, strict=True)
            ]
            log_growth = _log_sum(slopes) - self._log_origin - log_totals[0]
            terms.append(self._location.log_integral(log_growth))
        log_density = within_reach([relative], log_prior, sum(terms, np.zeros(point.shape[1:])))
        return _Given(relative, log_density, log_totals, log_growth)

    def _log_relative_rates(self, relative: Parameters) -> list[Tensor]:
        """Each group's log rate less that of the rate which it belongs to."""
        component, log_scales = self.component, relative.log_scales
        if component.link:
            log_scales = tuple(component.steady(relative, stress=s).log_scales[0] for s in self._levels or ())
        return [-relative.shape * own if np.any(own) else 0.0 for own in log_scales]

    def _log_times_on_test(self, relative: Parameters, log_shape: Tensor) -> list[Tensor]:
        if self.component.shape:
            return list(at_shapes(self._power_times, log_shape, self._tolerance))
        return [time(relative.location) for time in self._linear_times]

    def _log_failure_terms(self, shape: Tensor, log_shape: Tensor, log_rates: list[Tensor]) -> Tensor:
        """The log of the product of the failures' G'(t)."""
        common = self._all_failures * (log_shape - self._log_origin) + (shape - 1) * self._log_failure_times
        return common + sum(failed * own for failed, own in zip(self._failures, log_rates, strict=True))

    def _parameters(self, given: _Given, log_gammas: list[Array], log_below: Tensor) -> Parameters:
        relative, log_totals = given.relative, list(given.log_totals)
        if self._location:
            location, grown = self._location.draw(given.log_growth, log_below)
            relative, log_totals[0] = relative._replace(location=location), log_totals[0] + grown
        pairs = zip(log_totals, log_gammas, strict=True)
        log_scales = [self._log_origin + (log_total - drawn) / relative.shape for log_total, drawn in pairs]
        return self.component.scaled(relative, log_scales)

    @quietly
    def log_density(self, point: Array) -> Array:
        return self._given(point).log_density

    @quietly
    def draw(self, point: Array, uniforms: Array) -> tuple[list[Parameters], Array]:
        given, pairs = self._given(point), zip(self._rates, uniforms, strict=False)
        log_gammas = [log_gamma_quantile(rate.shape, uniform) for rate, uniform in pairs]
        log_below = np.log(uniforms[-1]) if self._location else None
        return [self._parameters(given, log_gammas, log_below)], given.log_density

    @quietly
    def probe(self, point: Array) -> tuple[list[Parameters], Array]:
        given, exact = self._given(point[: len(self.axes)]), point[len(self.axes) :]
        log_density, log_gammas, log_below = given.log_density, [], None
        for rate, axis in zip(self._rates, exact, strict=False):
            log_gammas.append(drawn := np.log(np.maximum(rate.shape, 1)) + axis)
            log_density = log_density + rate.shape * drawn - np.exp(drawn) - special.gammaln(rate.shape)
        if self._location:
            log_below = -NUMPY.softplus(-exact[-1])
            log_density = log_density + log_below - NUMPY.softplus(exact[-1])
        return [self._parameters(given, log_gammas, log_below)], log_density

    @property
    def probe_start(self) -> Array:
        return np.concatenate([self.start, np.zeros((len(self.exact), *self.start.shape[1:]))])


def _signed(exits: Terms, entered: Terms | None) -> Terms:
    """Exits and entries together, the latter with negative counts."""
    if not entered:
        return exits
    pairs = zip(exits[:3], entered._replace(counts=-entered.counts), strict=False)
    return Terms(*(None if own is None else np.concatenate([own, other]) for own, other in pairs))


def _log_sum(logs: list[Tensor]) -> Tensor:
    if len(logs) == 1:
        return logs[0]
    stacked = np.array(np.broadcast_arrays(*logs))
    top = np.maximum(stacked.max(axis=0), -1e300)
    return top + np.log(np.exp(stacked - top).sum(axis=0))
