"""The posterior with its rates integrated out.

Where the cumulative hazard is rate * G(t; others), d failures and a Gamma(a, b) prior leave the rate
Gamma(a + d, b + G) given the others, with G summed over the units. What remains to sample is

    prior(others) * product of the failures' G'(t) / (b + G)^(a + d).

G is linear in a location, so under a uniform prior that integrates out as well, and is drawn by inversion.
Times are measured in units of the latest one, `origin`.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.lifetimes import priors
from bayeslife.lifetimes.component import Component, Parameters, Slot
from bayeslife.lifetimes.coordinates import Coordinates
from bayeslife.lifetimes.ops import NUMPY, Tensor, quietly
from bayeslife.lifetimes.rows import Rows, Terms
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
        exits, failures = rows.exits, rows.exact
        self.origin = np.where(exits.counts > 0, exits.time, 0).max(axis=0)
        self.priors = [_gamma_prior(slot, component) or (0.0, 0.0) for slot in component.scales]
        self.coordinates = Coordinates(component, rows, omit=component.scales)
        self.latest = self.coordinates.constants.get(
            "latest location", self.origin if component.location else 0.0
        )
        self._group(_signed(exits, rows.entered), failures or exits._replace(counts=0 * exits.counts))
        self.exact = component.scales
        if component.location and self._location_collapses(component.location):
            self.exact = (*self.exact, component.location)
            self.coordinates = Coordinates(component, rows, omit=self.exact)
        self.axes, self.start = self.coordinates.axes, self.coordinates.start

    def _group(self, exits: Terms, failures: Terms) -> None:
        """The sufficient statistics of each step, or of each stress level."""
        component = self.component
        ends = [0.0, *component.changes, math.inf]
        self.levels = np.unique(exits.stress).tolist() if component.needs_stress else component.levels
        spans = (
            [(0.0, math.inf, s) for s in self.levels or ()]
            if component.needs_stress
            else [(a, b, None) for a, b in pairwise(ends)]
        )
        self.failures, self.power_times, self.linear_times = [], [], []
        for start, end, level in spans:
            counts, failed = (
                terms.counts * (level is None or terms.stress == level) for terms in (exits, failures)
            )
            self.failures.append((failed * ((failures.time > start) & (failures.time <= end))).sum(axis=0))
            if component.shape:
                self.power_times.append(PowerTime(counts, exits.time, start, end, self.origin))
            else:
                self.linear_times.append(LinearTime(counts, exits.time, start, end, self.origin, self.latest))
        self.all_failures = sum(self.failures)
        self.log_times = (failures.counts * np.log(failures.time / self.origin)).sum(axis=0)
        own = self.failures if len(component.scales) > 1 else [self.all_failures]
        self.shapes = [a + failed for (a, _), failed in zip(self.priors, own, strict=True)]

    def _location_collapses(self, slot: Slot) -> bool:
        if not isinstance(slot.prior, priors.Uniform) or "latest location" not in self.coordinates.constants:
            return False
        integrable = slot.support[0] > -math.inf or np.all(self.shapes[0] > 1)
        linear = not any(np.any(time.early_time > slot.support[0]) for time in self.linear_times)
        anchored = self.priors[0][1] > 0 or np.all(self.linear_times[0].base > 0)
        return bool(integrable and linear and anchored)

    @property
    def _exact_location(self) -> bool:
        return len(self.exact) > len(self.component.scales)

    def _given(self, point: Array) -> _Given:
        component = self.component
        values, log_prior = self.coordinates.values(point)
        if component.location and self._exact_location:
            values[component.location] = self.latest
        relative = component.relative(values)
        shape, log_origin = relative.shape, np.log(self.origin)
        log_rates = self._log_relative_rates(relative)
        if component.shape:
            log_times = list(
                at_shapes(self.power_times, shape, 1e-5 / max(1, np.max(self.all_failures)) ** 0.5)
            )
        else:
            log_times = [time(relative.location) for time in self.linear_times]
        log_hazards = [rate + time for rate, time in zip(log_rates, log_times, strict=True)]
        log_density = (
            log_prior + self.all_failures * (np.log(shape) - log_origin) + (shape - 1) * self.log_times
        )
        log_density = log_density + sum(d * rate for d, rate in zip(self.failures, log_rates, strict=True))
        log_totals = log_hazards if len(component.scales) > 1 else [_log_sum(log_hazards)]
        for index, (slot, (a, b), posterior_shape) in enumerate(
            zip(component.scales, self.priors, self.shapes, strict=True)
        ):
            if b:
                log_totals[index] = NUMPY.log_add(math.log(b) - shape * log_origin, log_totals[index])
            constant = a * math.log(b) - math.lgamma(a) if a and b else 0.0
            stretch = -a * shape * log_origin - (0.0 if slot.name == "rate" else np.log(shape))
            log_density = (
                log_density
                + (constant + special.gammaln(posterior_shape) + stretch)
                - posterior_shape * log_totals[index]
            )
        log_growth = 0.0
        if component.location and self._exact_location:
            pairs = zip(log_rates, self.linear_times, strict=True)
            log_growth = (
                _log_sum([rate + np.log(time.units) for rate, time in pairs]) - log_origin - log_totals[0]
            )
            log_density = (
                log_density
                + component.location.log_prior(self.latest)
                - log_growth
                + self._log_location_mass(log_growth)
            )
        log_density = within_reach([relative], log_prior, log_density + np.zeros(point.shape[1:]))
        return _Given(relative, log_density, log_totals, log_growth)

    def _log_relative_rates(self, relative: Parameters) -> list[Tensor]:
        """Each group's log rate less that of the rate which it belongs to."""
        log_scales = relative.log_scales
        if self.component.link:
            log_scales = tuple(
                self.component.steady(relative, stress=s).log_scales[0] for s in self.levels or ()
            )
        return [-relative.shape * log_scale for log_scale in log_scales]

    def _location_reach(self, log_growth: Array) -> Tensor:
        """The log of the factor by which b + G has grown at the lowest location."""
        assert self.component.location is not None
        return NUMPY.softplus(log_growth + np.log(self.latest - self.component.location.support[0]))

    def _log_location_mass(self, log_growth: Array) -> Tensor:
        # The log of that factor is exponential with this rate, cut off at its reach.
        decay, reach = self.shapes[0] - 1, self._location_reach(log_growth)
        return np.where(np.isinf(reach), -np.log(decay), np.log(reach * special.exprel(-decay * reach)))

    def _parameters(self, given: _Given, log_gammas: list[Array], log_tail: Tensor) -> Parameters:
        """`log_tail` is the log of the probability that the location lies lower still."""
        relative, log_totals = given.relative, list(given.log_totals)
        if self._exact_location:
            assert self.component.location is not None
            decay, reach = self.shapes[0] - 1, self._location_reach(given.log_growth)
            curved = -np.logaddexp(log_tail, NUMPY.log1mexp(-log_tail) - decay * reach) / decay
            grown = np.maximum(np.where(np.abs(decay) < 1e-9, -np.expm1(log_tail) * reach, curved), 0)
            location = self.latest - np.exp(grown + NUMPY.log1mexp(grown) - given.log_growth)
            relative = relative._replace(location=np.maximum(location, self.component.location.support[0]))
            log_totals[0] = log_totals[0] + grown
        pairs = zip(log_totals, log_gammas, strict=True)
        return self.component.scaled(
            relative, [np.log(self.origin) + (total - g) / relative.shape for total, g in pairs]
        )

    @quietly
    def log_density(self, point: Array) -> Array:
        return self._given(point).log_density

    @quietly
    def draw(self, point: Array, uniforms: Array) -> tuple[list[Parameters], Array]:
        given = self._given(point)
        log_gammas = [
            log_gamma_quantile(shape, uniform) for shape, uniform in zip(self.shapes, uniforms, strict=False)
        ]
        log_tail = np.log(uniforms[-1]) if self._exact_location else None
        return [self._parameters(given, log_gammas, log_tail)], given.log_density

    @quietly
    def probe(self, point: Array) -> tuple[list[Parameters], Array]:
        given, exact = self._given(point[: len(self.axes)]), point[len(self.axes) :]
        log_gammas = [
            np.log(np.maximum(shape, 1)) + axis for shape, axis in zip(self.shapes, exact, strict=False)
        ]
        pairs = zip(self.shapes, log_gammas, strict=True)
        log_density = given.log_density + sum(
            shape * g - np.exp(g) - special.gammaln(shape) for shape, g in pairs
        )
        log_tail = -NUMPY.softplus(-exact[-1])
        if self._exact_location:
            log_density = log_density + log_tail - NUMPY.softplus(exact[-1])
        return [self._parameters(given, log_gammas, log_tail)], log_density

    @property
    def probe_start(self) -> Array:
        return np.concatenate([self.start, np.zeros((len(self.exact), *self.start.shape[1:]))])

    def pinned(self) -> bool:
        """Whether a location at the first failure leaves no time on test, so that the rate has no limit."""
        location, sharing = self.component.location, 1 if len(self.shapes) > 1 else None
        if not location or self.priors[0][1] > 0 or not np.any(self.failures[0]):
            return False
        return bool(np.any(sum(time.base for time in self.linear_times[:sharing]) <= 0))

    @quietly
    def integrable(self) -> bool:
        """Whether each rate's gamma law is a proper one."""
        totals = self._given(self.start).log_totals
        return all(
            np.all(shape > 0) and np.all(total > -np.inf)
            for shape, total in zip(self.shapes, totals, strict=True)
        )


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
