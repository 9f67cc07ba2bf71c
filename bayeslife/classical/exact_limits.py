"""From an estimate to the exact law that describes it, and from the law's limits back."""

from __future__ import annotations

import math

from bayeslife.arguments import Side
from bayeslife.classical.estimand import Estimand
from bayeslife.classical.exact import ExactLaw, NoExactLawError, exact_law
from bayeslife.classical.fitted import Fitted
from bayeslife.classical.interval import Interval
from bayeslife.classical.maximum import is_free
from bayeslife.lifetimes.component import Component

_FALLING = ("rate", "hazard")  # as the scale grows
_THROUGH_SCALE = (*_FALLING, "survival")
_OTHER_SIDE: dict[str, Side] = {"both": "both", "lower": "upper", "upper": "lower"}


def own_law(fitted: Fitted, estimand: Estimand) -> ExactLaw:
    """The law of the estimate itself."""
    law = _law(fitted, estimand)
    if estimand.kind in _THROUGH_SCALE:
        raise NoExactLawError(
            f'The exact law is that of the scale; {estimand.name} has only its "exact" interval.'
        )
    return law


def interval(fitted: Fitted, estimand: Estimand, prob: float, side: Side, gamma: bool) -> Interval:
    law = _law(fitted, estimand)
    side = _OTHER_SIDE[side] if estimand.kind in _FALLING else side
    limits = law.gamma_interval(prob, side) if gamma else law.interval(prob, side)
    ends, notes = list(limits), [*law.notes, *limits.notes]
    if estimand.kind in _THROUGH_SCALE:
        ends = sorted(_from_scale(fitted, estimand, scale) for scale in ends)
        notes += [f"The limits of {estimand.name} follow from those of the scale."] * bool(limits.notes)
    if (side, estimand.kind in _THROUGH_SCALE) == ("upper", False):
        ends[0] = min(estimand.support[0], ends[1])
    return Interval(map(float, ends), notes)


def _from_scale(fitted: Fitted, estimand: Estimand, scale: float) -> float:
    rate, age = (
        1 / scale if scale else math.inf,
        estimand.question.argument - _known_location(fitted.components[0]),
    )
    if estimand.kind == "survival":
        return math.exp(-rate * age) if age > 0 else 1.0
    return 0.0 if age < 0 else rate


def _law(fitted: Fitted, estimand: Estimand) -> ExactLaw:
    if estimand.kind not in ("scale", "mean_life", "location", "life_quantile", *_THROUGH_SCALE):
        raise NoExactLawError(f"No exact law is built for {estimand.name}.")
    index = estimand.question.component or 0
    component, data = fitted.components[index], fitted.structure.samples(fitted.data)[index]
    _check_model(fitted, component)
    if fitted.rows[index].entered or any(rows.intervals for rows in fitted.rows):
        raise NoExactLawError("No exact law is built for inspected units, or for those that entered late.")
    free = is_free(component, "location")
    if free and estimand.kind in ("survival", "hazard"):
        raise NoExactLawError(f"With an unknown location, no exact law is built for {estimand.name}.")
    # A mean life is the quantile at one scale past the location.
    p = {
        "life_quantile": estimand.question.argument,
        "mean_life": -math.expm1(-1) if component.location else None,
    }
    share = p.get(estimand.kind)
    return exact_law(
        data,
        changes=component.changes,
        step=_step(component, estimand),
        cause=estimand.question.condition.cause,
        free_location=free,
        location=_known_location(component),
        target="quantile" if share else "location" if estimand.kind == "location" else "scale",
        p=share,
    )


def _check_model(fitted: Fitted, component: Component) -> None:
    if component.shape or component.link:
        raise NoExactLawError("Exact laws are built for exponential lives with no life-stress link.")
    if component.ordered:
        raise NoExactLawError(
            "Exact laws are those of unrestricted estimates: leave out ordered=True for one."
        )
    rivals = [other for other in fitted.components if other.side == component.side]
    if any(slot.known is not None for other in rivals for slot in other.scales):
        raise NoExactLawError("Exact laws are built for models in which every scale is unknown.")
    if len(rivals) > 1 and len({c.location and c.location.support for c in rivals} | {None}) > 2:
        raise NoExactLawError("No exact law is built for causes with different locations.")
    if len(rivals) > 1 and is_free(component, "location"):
        raise NoExactLawError("No exact law is built for an unknown location with causes.")


def _known_location(component: Component) -> float:
    return (component.location and component.location.known) or 0.0


def _step(component: Component, estimand: Estimand) -> int:
    step, stress, _ = estimand.question.condition
    if stress is not None and component.levels:
        return component.levels.index(stress) + 1
    if step is None and component.changes and estimand.kind != "location":
        raise NoExactLawError(
            f"{estimand.name} spans the steps, and an exact law is that of one. Give step=."
        )
    return int(step or 1)
