"""From an estimate to the exact distribution that describes it, and from that distribution's limits back."""

from __future__ import annotations

import math

import numpy as np

from bayeslife.arguments import Array, Side, tail_levels
from bayeslife.classical import pivots
from bayeslife.classical.estimand import Estimand
from bayeslife.classical.exact import ExactLaw, NoExactLawError, equivalent, exact_law
from bayeslife.classical.fitted import Fitted
from bayeslife.classical.interval import Interval
from bayeslife.classical.search.maximum import is_first_failure
from bayeslife.data import stresses
from bayeslife.data.life_data import LifeData
from bayeslife.lifetimes.parameters import Ratio, Scale, Threshold

_FALLING = ("rate", "hazard")  # as the scale grows
_THROUGH_SCALE = (*_FALLING, "survival")
_OTHER_SIDE: dict[str, Side] = {"both": "both", "lower": "upper", "upper": "lower"}


def own_distribution(fitted: Fitted, estimand: Estimand) -> ExactLaw:
    """That of the estimate itself."""
    distribution = _distribution(fitted, estimand)
    if estimand.kind in _THROUGH_SCALE:
        raise NoExactLawError(
            f'The exact distribution is that of the scale; {estimand.name} has only its "exact" interval.'
        )
    return distribution


def interval(fitted: Fitted, estimand: Estimand, prob: float, side: Side, gamma: bool) -> Interval:
    """By inverting the distribution of the MLE or, where none is built, from a pivot."""
    try:
        return _inverted(fitted, estimand, prob, side, gamma)
    except NoExactLawError:
        if gamma or (found := pivots.interval(fitted, estimand, tail_levels(prob, side))) is None:
            raise
        return found


def _inverted(fitted: Fitted, estimand: Estimand, prob: float, side: Side, gamma: bool) -> Interval:
    distribution = _distribution(fitted, estimand)
    side = _OTHER_SIDE[side] if estimand.kind in _FALLING else side
    limits = distribution.gamma_interval(prob, side) if gamma else distribution.interval(prob, side)
    ends, notes = list(limits), [*distribution.notes, *limits.notes]
    if estimand.kind in _THROUGH_SCALE:
        ends = sorted(_from_scale(fitted, estimand, scale) for scale in ends)
        if limits.notes:
            notes.append(f"The limits of {estimand.name} follow from those of the scale.")
    elif side == "upper":
        ends[0] = min(estimand.support[0], ends[1])
    return Interval(map(float, ends), notes)


def _from_scale(fitted: Fitted, estimand: Estimand, scale: float) -> float:
    rate, age = (
        1 / scale if scale else math.inf,
        estimand.question.argument - _known_location(_threshold(fitted, estimand)),
    )
    if estimand.kind == "survival":
        return math.exp(-rate * age) if age > 0 else 1.0
    return 0.0 if age < 0 else rate


def _distribution(fitted: Fitted, estimand: Estimand) -> ExactLaw:
    if estimand.kind not in ("scale", "mean_life", "location", "life_quantile", *_THROUGH_SCALE):
        raise NoExactLawError(f"No exact distribution is built for {estimand.name}.")
    side, threshold = _side(estimand), _threshold(fitted, estimand)
    if not fitted.has_known_steps:
        _check_model(fitted, side)
    if not fitted.only_right_censored:
        raise NoExactLawError(
            "No exact distribution is built for inspected units, or for those that were truncated or "
            "entered late."
        )
    if estimand.question.age:
        raise NoExactLawError("No exact distribution is built for a reliability from an age.")
    free = threshold is not None and is_first_failure(threshold)
    if free and estimand.kind in ("survival", "hazard"):
        raise NoExactLawError(
            f"With an unknown location, no exact distribution is built for {estimand.name}."
        )
    # A mean life is the quantile at one scale past the location.
    p = {
        "life_quantile": estimand.question.argument,
        "mean_life": -math.expm1(-1) if threshold else None,
    }
    fraction = p.get(estimand.kind)
    data, changes, step = fitted.samples[side], fitted.structure.covariates.changes or (), 1
    if fitted.has_known_steps:
        data, changes = _without_steps(fitted, estimand), ()
    else:
        step = _step(fitted, estimand)
    return exact_law(
        data if changes else equivalent.pooled(data, None if free else _known_location(threshold)),
        changes=changes,
        step=step,
        cause=estimand.question.options.cause,
        free_location=free,
        location=_known_location(threshold),
        target="quantile" if fraction else "location" if estimand.kind == "location" else "scale",
        p=fraction,
    )


def _without_steps(fitted: Fitted, estimand: Estimand) -> LifeData:
    """The data as ages under the stress that the estimand is about."""
    structure, cause = fitted.structure, estimand.question.options.cause
    paces = np.array([fitted.step_rates(own) for own in structure.causes or [None]])
    if not np.allclose(paces / paces[:, :1], paces[0] / paces[0, 0], rtol=1e-9, atol=0):
        raise NoExactLawError(
            "Where the causes have different known ratios, each cause alone has an exact interval, under "
            "Complete, TypeI, TypeII or HybridI. No exact distribution is built."
        )
    stress = estimand.question.options.stress
    if stress is not None and stresses.varies_in_time(stresses.stress_column(stress)):
        raise NoExactLawError("No exact distribution is built for life under a stress profile.")
    if structure.covariates.by_step:
        _step(fitted, estimand)
    asked = structure.distribution(fitted.maximum.values, structure.conditions(estimand.question.options))
    relative = fitted.step_rates(cause) / asked.cumulative_hazard(np.ones(1)).item()
    starts = np.array([0, *(structure.covariates.changes or ())])

    def exposure(times: Array) -> Array:
        return np.asarray((times[..., None] - starts).clip(0, np.diff(starts, append=np.inf)) @ relative)

    return equivalent.in_exposure(fitted.samples[""], exposure)


def _side(estimand: Estimand) -> str:
    return estimand.question.label.side if estimand.question.label else ""


def _threshold(fitted: Fitted, estimand: Estimand) -> Threshold | None:
    parameters = fitted.structure.parameters.values()
    return next(
        (own for own in parameters if isinstance(own, Threshold) and own.where.side == _side(estimand)), None
    )


def _check_model(fitted: Fitted, side: str) -> None:
    covariates = fitted.structure.covariates
    parameters = [own for own in fitted.structure.parameters.values() if own.where.side == side]
    plain = all(isinstance(own, Scale | Ratio | Threshold) for own in parameters)
    if covariates.groups is not None or not plain or not fitted.is_exponential(side):
        raise NoExactLawError(
            "Exact distributions are built for exponential lives with no life-stress link or groups."
        )
    if covariates.masked:
        raise NoExactLawError("No exact distribution is built for masked causes.")
    if covariates.changing_failures:
        raise NoExactLawError(
            "With changes at failures, only a step that was bound to see a set number of failures has an "
            "exact "
            "interval, given one cause, no order and no unknown location. No exact distribution is built."
        )
    if covariates.ordered and any(isinstance(own, Ratio) and own.free for own in parameters):
        raise NoExactLawError(
            "Exact distributions are those of unrestricted estimates:",
            "leave out ordered=True for one.",
            shell="leave out --ordered for one.",
        )
    if any(isinstance(own, Scale | Ratio) and not own.free for own in parameters):
        raise NoExactLawError(
            "Exact distributions are built for models in which every scale is unknown, or in which all their "
            "ratios are known and there is no location."
        )
    thresholds = [own.support for own in parameters if isinstance(own, Threshold)]
    if len(covariates.causes) > 1 and thresholds:
        if len(set(thresholds)) > 1 or len(thresholds) < len(covariates.causes):
            raise NoExactLawError("No exact distribution is built for causes with different locations.")
        if any(map(is_first_failure, parameters)):
            raise NoExactLawError("No exact distribution is built for an unknown location with causes.")


def _known_location(threshold: Threshold | None) -> float:
    return (threshold and threshold.known) or 0.0


def _step(fitted: Fitted, estimand: Estimand) -> int:
    step = fitted.structure.conditions(estimand.question.options).step
    if step is None and fitted.structure.covariates.steps > 1 and estimand.kind != "location":
        raise NoExactLawError(
            f"{estimand.name} spans the steps, and an exact distribution is that of one.",
            "Give step=.",
            shell="Give --step.",
        )
    return (step or 0) + 1
