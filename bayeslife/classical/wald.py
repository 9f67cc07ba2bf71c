"""Standard errors by the delta method, and the estimates for which they would mean nothing.

Wald's theory needs a maximum with room on all sides. An exponential threshold's lies at the first failure,
and that of pooled steps at the end of the order restriction. An estimate that leans on either gets no
standard error, and nor does one that leans on a tested batch's own effect, which is predicted and not
estimated.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.classical.estimand import Estimand
from bayeslife.classical.search.maximum import Maximum, first_failures, slopes
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.parameters import Parameter, Ratio, Scale, Threshold
from bayeslife.likelihood.factors import Factor
from bayeslife.likelihood.rows import Terms
from bayeslife.numerics.ops import Tensor, quietly

_TRIAL = 0.1  # a move of a value that shows whether an estimate depends on it
_NEGLIGIBLE = 1 / 3  # of a standard error: what the location's own error may add
_ROUNDING = 1e-9  # of a score
_CERTAIN = 23.0  # the logit of 1 - 1e-10


class Local(NamedTuple):
    """An estimate and its neighbourhood, by replication."""

    value: Array
    score: Array
    gradient: Array  # of the score along the maximum's axes, (replications, axes)
    on_location: Array  # whether the location's error matters to it
    on_end: Array  # whether it depends on a parameter at an end of its range, as a pooled step's scale does
    on_batch: Array  # whether it depends on a tested batch's effect

    @property
    def held_se(self) -> Array:
        """The score's standard error, were locations and the ratios of pooled steps known."""
        se: Array = np.sqrt((self.gradient**2).sum(axis=1))
        return se

    @property
    def score_se(self) -> Array:
        return np.where(self.on_location | self.on_end | self.on_batch, np.nan, self.held_se)


@quietly
def linearised(estimand: Estimand, factors: Sequence[Factor], maximum: Maximum) -> Local:
    value, score = estimand.at(maximum.values)[:, 0], estimand.scores(maximum.values)[:, 0]
    gradient = _gradient(estimand, maximum, value, score)
    local = Local(np.where(maximum.found, value, np.nan), score, gradient, *np.zeros((3, len(value)), bool))

    def responds(move: dict[Label, Tensor]) -> Array:
        return np.asarray(np.abs(estimand.scores(maximum.moved(move))[:, 0] - score) > _ROUNDING)

    for factor in factors if estimand.support[0] < estimand.support[1] else ():
        for threshold in first_failures(factor):
            local.on_location[:] |= _leans_on_location(estimand, local, maximum, factor, threshold)
        for parameter, at_end in at_ends(factor, maximum):
            for move in _moves_off_end(factor, parameter, maximum) if at_end.any() else ():
                local.on_end[:] |= at_end & responds(move)
        if tested := [own.label for own in factor.parameters if own.latent and own.where.group is not None]:
            local.on_batch[:] |= responds({label: _TRIAL * place for place, label in enumerate(tested, 1)})
    return local


def _gradient(estimand: Estimand, maximum: Maximum, value: Array, score: Array) -> Array:
    """Exactly 0 for what no unknown parameter moves, and NaN where rounding hides it."""
    gradient = slopes(estimand.scores(maximum.nearby))
    if estimand.support[0] == estimand.support[1]:
        return np.where(maximum.found[:, None], np.zeros_like(gradient), np.nan)
    if estimand.kind == "reliability":  # of stress and strength, which is not computed in logs
        return np.where(np.abs(score[:, None]) > _CERTAIN, np.nan, gradient)
    at_an_end = np.isinf(score) & np.isfinite(value) & (value == estimand.at(maximum.nearby).T).all(axis=0)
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
def bias_reduced(factors: Sequence[Factor], values: Values) -> dict[Label, Tensor]:
    """`values` with each threshold that is a first failure time moved back by the mean wait for that."""
    thresholds = [
        (factor, own) for factor in factors if not factor.has_intervals for own in first_failures(factor)
    ]
    return {
        **values,
        **{own.label: values[own.label] - _lag(factor, own, values) for factor, own in thresholds},
    }


def _lag(factor: Factor, threshold: Threshold, values: Values) -> Array:
    """The mean wait for the first failure: 1 / the summed hazard of the units then at risk."""
    observed, location = factor.observed(threshold.where), values[threshold.label]

    def hazard(terms: Terms | None) -> Array:
        if terms is None:
            return np.zeros(1)
        life = factor.structure.distribution(values, terms.conditions._replace(cause=threshold.where.cause))
        total: Array = (terms.counts * (terms.time >= location) * np.exp(life.log_hazard(location))).sum(
            axis=0
        )
        return total

    lag: Array = 1 / (hazard(observed.exits) - hazard(observed.rows.entered))
    return lag


def at_ends(factor: Factor, maximum: Maximum) -> Iterator[tuple[Parameter, Array]]:
    """Each parameter whose estimate can lie at an end of its range, and where it does, by replication."""
    for own in factor.parameters:
        if (
            own.free
            and own not in first_failures(factor)
            and (end := own.at_gap(0.0, factor.observed(own.where))) is not None
        ):
            yield own, (np.abs(maximum.values[own.label] - end) < 1e-12)[:, 0]


def _moves_off_end(factor: Factor, parameter: Parameter, maximum: Maximum) -> list[dict[Label, Tensor]]:
    """For a ratio, a change to either step's scale alone. Otherwise, a change to the parameter."""
    own = [other for other in factor.parameters if other.where == parameter.where]
    scales, ratios = ([other for other in own if isinstance(other, kind)] for kind in (Scale, Ratio))
    if not isinstance(parameter, Ratio) or not scales or not scales[0].label.entry("step"):
        inside = parameter.at_gap(_TRIAL, factor.observed(parameter.where))
        return [{parameter.label: inside - maximum.values[parameter.label]}]
    power = factor.some_life(maximum.values, parameter.where).lifetimes[0].hazard_power
    step_of_ratio = _TRIAL * (power if parameter.of_hazards else 1.0)
    moves = []
    for step in (parameter.change, parameter.change + 1):
        move = {ratios[step - 1].label: step_of_ratio} if step else {}
        if step < len(ratios):
            moves.append(move | {ratios[step].label: -step_of_ratio})
        else:
            scale = scales[0]
            assert isinstance(scale, Scale)
            moves.append(move | {scale.label: _TRIAL * scale.gradient(power)})
    return moves


def _leans_on_location(
    estimand: Estimand, local: Local, maximum: Maximum, factor: Factor, threshold: Threshold
) -> Array:
    if factor.has_intervals:  # the threshold is then as uncertain as the rest, and moves with it
        label = estimand.question.label
        return np.array(label is None or label.side in ("", threshold.where.side))
    near, whole = (
        np.abs(estimand.at(maximum.moved({threshold.label: -by}))[:, 0] - local.value)
        for by in (_lag(factor, threshold, maximum.values), maximum.values[threshold.label])
    )
    se = np.where(local.held_se == 0, 0, local.held_se * estimand.stretch(local.score))
    leans: Array = np.where(se == 0, whole > 0, near > _NEGLIGIBLE * se)
    return leans
