"""Refusing a posterior that is no probability distribution, with the prior that would mend it."""

from __future__ import annotations

from functools import reduce

import numpy as np

from bayeslife.errors import BayesLifeError, ImproperPosteriorError
from bayeslife.lifetimes.component import Component, Slot
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.rows import Rows
from bayeslife.posterior.collapsed import Collapsed
from bayeslife.posterior.tails import Rays

_NEGLIGIBLE = 10.0  # how far the log density must have fallen at an absurd shape


@quietly
def check_proper(rays: Rays) -> None:
    """Raise `ImproperPosteriorError` unless the density falls along every ray."""
    target = rays.target
    if isinstance(target, Collapsed) and target.pinned():
        raise ImproperPosteriorError(_pinned(target.component))
    level = np.fmax(rays.log_density, -np.inf)
    if level.max() == -np.inf:
        raise BayesLifeError(
            "The data are impossible under this model. Check its known values and its priors' limits."
        )
    middle, end = rays.halves(level)
    travel = np.subtract(*rays.halves(rays.offsets))
    along_shape = travel[[slot.name in ("shape", "sigma") for slot in rays.slots]].any(axis=0)
    absurd = along_shape & (end > level.max() - _NEGLIGIBLE)
    # Under a tiny shape the likelihood may not have turned yet. A prior outgrows it at 1 / shape.
    shape = rays.halves(reduce(np.minimum, (own.shape for own in rays.state)) + np.zeros(len(level)))[0]
    decided = along_shape | (shape > 1e-3) | ((end - middle) * shape > 10)
    for ray in np.flatnonzero(rays.diverging() & decided | absurd).tolist():
        driving = [slot for slot, moved in zip(rays.slots, travel[:, ray], strict=True) if moved]
        _blame(rays, ray, driving, absurd[ray])


def _blame(rays: Rays, ray: int, driving: list[Slot], absurd: bool) -> None:
    """Raise for the improper prior that runs away along the ray: on a driving slot, or on one it drags."""
    for component, rows, parameters in zip(rays.target.components, rays.target.rows, rays.state, strict=True):
        if not (own := [slot for slot in driving if slot in component.slots]):
            continue
        moves = {}
        for slot, value in component.working_values(parameters).items():
            middle, end = rays.halves(np.broadcast_to(value, rays.log_density.shape))
            moves[slot] = end[ray] - middle[ray]
        if absurd and (shape := component.shape) in own and shape.proper and abs(moves[shape]) > 1:
            raise ImproperPosteriorError(_absurd_shape(component, rows, shape, moves[shape] > 0))
        for slot in [*own, *moves]:
            if abs(moves[slot]) > 1 and not slot.proper:
                raise ImproperPosteriorError(_message(component, rows, slot, moves[slot] > 0))
        if len(driving) == 1 and not own[0].proper:
            raise ImproperPosteriorError(_piled_at_a_bound(own[0]))


def _piled_at_a_bound(slot: Slot) -> str:
    return (
        f"The posterior is improper: the prior on {slot.label} [{slot.describe()}] has infinite mass at an "
        "end of its range, and the data do not rule that end out. Give it hyperparameters above 0."
    )


def _pinned(component: Component) -> str:
    slot = component.scales[0]
    return (
        f"The posterior is improper: no unit was on test after the first failure{component.whose}, so with "
        f"the location there nothing limits the failure rate. Give {slot.label} a proper prior, such as "
        "scale=priors.Range(lower, upper), or give a known location."
    )


def _message(component: Component, rows: Rows, slot: Slot, upward: bool) -> str:
    way = "growing without limit" if upward else "going to 0" if slot.positive else "falling without limit"
    return (
        f"The posterior is improper: neither the data nor the prior on {slot.label} [{slot.describe()}] "
        f"keeps it from {way}.{_reason(component, rows, slot)} {_remedy(component, rows, slot)}"
    )


def _failures(component: Component, rows: Rows, step: int | None = None) -> float:
    if not (failures := rows.failures):
        return 0
    inside = True if step is None else np.searchsorted(component.changes, failures.time) == step
    return float((failures.counts * inside).sum())


def _reason(component: Component, rows: Rows, slot: Slot) -> str:
    whose = component.whose
    if not _failures(component, rows):
        return f" There is no failure{whose}."
    if slot in component.scales and slot.step and rows.exits.time.max() <= component.changes[slot.step - 1]:
        return f" No unit was on test after {component.changes[slot.step - 1]:g}: check the change times."
    if component.by_step and not _failures(component, rows, slot.step) and slot is not component.shape:
        return f" There is no failure{whose} in step {slot.step + 1}."
    if rows.entered and slot in component.scales:
        return " Units that came under observation late say nothing of early life."
    if not rows.exact and not rows.survived:
        return " No unit was ever seen working."
    return f" There is only one failure{whose}." if _failures(component, rows) == 1 else ""


def _remedy(component: Component, rows: Rows, slot: Slot) -> str:
    if slot is component.location:
        vanishing = ", or a ratio prior that vanishes at 0, such as priors.Beta(2, 1)" * component.ordered
        return f"Bound it, as in location=priors.Uniform(0, upper){vanishing}."
    if slot not in component.scales:
        return f"Give it a proper prior, such as {slot.name}=priors.Range(lower, upper)."
    ordering = len(component.scales) > 1 and _failures(component, rows) > 0
    return (
        "Give it a proper prior, such as scale=priors.Range(lower, upper) or priors.LogNormal(mu, sigma)"
        + ", or tie the steps together with ordered=True" * ordering
        + "."
    )


def shape_pull(component: Component, rows: Rows) -> float:
    """The power of 1 / shape that the posterior has near shape 0, beyond the shape's own prior.

    Under a tampered failure rate each 1/scale prior gives one power, and only failures in the first step
    take one away.
    """
    if not component.tampered or len(component.scales) < 2 or (component.shape and component.shape.known):
        return -np.inf
    pulling = sum(slot.name == "scale" and not slot.proper for slot in component.scales)
    return pulling - _failures(component, rows, 0)


SHAPE_PULL = (
    "Each step's 1/scale prior pulls the shape towards 0, and the first step has too few failures to "
    "stop it. Give rate=priors.Gamma(0, 0), or use ordered=True."
)


def _absurd_shape(component: Component, rows: Rows, slot: Slot, upward: bool) -> str:
    if not upward and shape_pull(component, rows) > 0:
        return f"The posterior is as good as improper. {SHAPE_PULL}"
    steep = upward == (slot.name == "shape")
    reason = (
        "The failures show no spread of life" if steep else "The data say too little of the spread of life"
    )
    return (
        f"The posterior is as good as improper: the prior on {slot.label}, {slot.describe()}, leaves it "
        f"free to be absurdly {'large' if upward else 'small'}. {reason}. Give a known {slot.name} or a "
        f"narrower prior, such as {slot.name}=priors.Range(lower, upper). Failures found at inspections "
        "need last_seen."
    )
