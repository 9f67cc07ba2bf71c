"""Standard errors by the delta method, and the estimates for which they would mean nothing.

Wald's theory needs a maximum with room on all sides. A location's lies at the first failure, and that of
pooled steps on the edge of the order restriction. An estimate that leans on either gets no standard error.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.classical.estimand import Estimand
from bayeslife.classical.maximum import FIRST_SCALE, LOCATION, Maximum, is_free, slopes
from bayeslife.lifetimes.component import Component, Parameters
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.rows import Rows, Terms
from bayeslife.lifetimes.structure import State

_NEGLIGIBLE = 1 / 3  # of a standard error: what the location's own error may add
_ROUNDING = 1e-9  # of a score
_CERTAIN = 23.0  # the logit of 1 - 1e-10


class Local(NamedTuple):
    """An estimate and its neighbourhood, by replication."""

    value: Array
    score: Array
    gradient: Array  # of the score along the maximum's axes, (replications, axes)
    on_location: Array  # whether the location's error matters to it
    on_pooled: Array  # whether it depends on a pooled step's scale

    @property
    def held_se(self) -> Array:
        """The score's standard error, were locations and the ratios of pooled steps known."""
        se: Array = np.sqrt((self.gradient**2).sum(axis=1))
        return se

    @property
    def score_se(self) -> Array:
        return np.where(self.on_location | self.on_pooled, np.nan, self.held_se)


@quietly
def linearised(
    estimand: Estimand, components: Sequence[Component], rows: Sequence[Rows], peak: Maximum
) -> Local:
    value, score = estimand.values(peak.state)[:, 0], estimand.scores(peak.state)[:, 0]
    gradient = _gradient(estimand, peak, value, score)
    local = Local(np.where(peak.found, value, np.nan), score, gradient, *np.zeros((2, len(value)), bool))
    for index, (component, own) in enumerate(zip(components, rows, strict=True)):
        if estimand.support[0] < estimand.support[1]:
            local.on_location[:] |= _leans_on_location(estimand, local, peak, index, component, own)
            local.on_pooled[:] |= _leans_on_pooled(estimand, local, peak, index, component)
    return local


def _gradient(estimand: Estimand, peak: Maximum, value: Array, score: Array) -> Array:
    """Exactly 0 for what no unknown parameter moves, and NaN where rounding hides it."""
    gradient = slopes(estimand.scores(peak.nearby))
    if estimand.support[0] == estimand.support[1]:
        return np.where(peak.found[:, None], np.zeros_like(gradient), np.nan)
    if estimand.kind == "reliability":  # of stress and strength, which is not computed in logs
        return np.where(np.abs(score[:, None]) > _CERTAIN, np.nan, gradient)
    at_an_end = np.isinf(score) & np.isfinite(value) & (value == estimand.values(peak.nearby).T).all(axis=0)
    known = (estimand.support[0] > -np.inf) & (np.abs(gradient) < 10 * _ROUNDING).all(axis=1)
    return np.where((at_an_end | known)[:, None], 0, gradient)


@quietly
def standard_error(estimand: Estimand, local: Local) -> Array:
    se: Array = np.where(local.score_se == 0, 0, local.score_se * estimand.stretch(local.score))
    return np.where(np.isfinite(local.value), se, np.nan)


@quietly
def limits(estimand: Estimand, local: Local, levels: tuple[float, float], plain: bool) -> Array:
    """By (end, replication). The plain limits are clipped to the estimand's range."""
    z, se = special.ndtri(levels)[:, None], standard_error(estimand, local)
    if plain:
        ends = np.clip(local.value + z * se, *estimand.support)
    else:
        ends = estimand.from_score(local.score + z * local.score_se)
    ends = np.where(np.isinf(z), np.array(estimand.support)[:, None], ends)
    return np.where(np.isnan(se), np.nan, np.where(local.score_se == 0, local.value, ends))


@quietly
def bias_reduced(components: Sequence[Component], state: State, rows: Sequence[Rows]) -> State:
    """`state` with each location that is a first failure time moved back by the mean wait for that."""
    return [
        parameters._replace(location=parameters.location - _location_lag(component, parameters, own))
        if is_free(component, "location") and not own.intervals
        else parameters
        for component, parameters, own in zip(components, state, rows, strict=True)
    ]


def _location_lag(component: Component, parameters: Parameters, rows: Rows) -> Array:
    """The mean wait for the first failure: 1 / the summed hazard of the units then at risk."""

    def hazard(terms: Terms | None) -> Array:
        if terms is None:
            return np.zeros(1)
        each = np.exp(component.on_test(parameters, terms.stress).log_hazard(parameters.location))
        total: Array = (terms.counts * (terms.time >= parameters.location) * each).sum(axis=0)
        return total

    lag: Array = 1 / (hazard(rows.exits) - hazard(rows.entered))
    return lag


def pooled_changes(component: Component, parameters: Parameters) -> list[Array]:
    """For each change of an ordered model, whether the restriction binds there, by replication."""
    scales = parameters.log_scales
    return [(s.known is None) & (scales[s.step] - scales[s.step + 1] < 1e-12)[:, 0] for s in component.ratios]


def _leans_on_location(
    estimand: Estimand, local: Local, peak: Maximum, index: int, component: Component, rows: Rows
) -> Array:
    if not is_free(component, "location"):
        return np.array(False)
    parameters = peak.state[index]
    if rows.intervals:  # the location is then as uncertain as the rest, and moves with it
        return np.array(estimand.question.component in (None, index) or component.cause is not None)
    lag = _location_lag(component, parameters, rows)
    near, far = (
        np.abs(estimand.values(peak.moved(index, LOCATION, -by))[:, 0] - local.value)
        for by in (lag, parameters.location)
    )
    se = np.where(local.held_se == 0, 0, local.held_se * estimand.stretch(local.score))
    leans: Array = np.where(se == 0, far > 0, near > _NEGLIGIBLE * se)
    return leans


def _leans_on_pooled(
    estimand: Estimand, local: Local, peak: Maximum, index: int, component: Component
) -> Array:
    leans = np.zeros(len(local.value), bool)
    for change, pooled in enumerate(pooled_changes(component, peak.state[index])):
        for step in (change, change + 1) if pooled.any() else ():
            moved = estimand.scores(peak.moved(index, FIRST_SCALE + step, 0.1))[:, 0]
            leans |= pooled & (np.abs(moved - local.score) > _ROUNDING)
    return leans
