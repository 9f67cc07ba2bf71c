"""Refusing a posterior that is no probability distribution, with the prior that would mend it."""

from __future__ import annotations

import numpy as np

from bayeslife.errors import BayesLifeError, ImproperPosteriorError
from bayeslife.lifetimes.component import Component, Slot
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.rows import Rows
from bayeslife.posterior.tails import Rays

_NEGLIGIBLE = 10.0  # how far the log density must have fallen at an absurd shape


@quietly
def check_proper(rays: Rays) -> None:
    """Raise `ImproperPosteriorError` unless the density falls along every ray."""
    count, target = rays.count, rays.target
    level = np.where(np.isnan(rays.log_density), -np.inf, rays.log_density)
    if level.max() == -np.inf:
        raise BayesLifeError(
            "The data are impossible under this model. Check its known values and its priors' limits."
        )
    of_shape = np.array([slot.name in ("shape", "sigma") for slot in rays.slots], bool)
    travel = rays.offsets[:, count : 2 * count] - rays.offsets[:, :count]
    absurd = travel[of_shape].any(axis=0) & (level[count : 2 * count] > level.max() - _NEGLIGIBLE)
    for ray in np.flatnonzero(rays.diverging() | absurd):
        for component, rows, parameters in zip(target.components, target.rows, rays.state, strict=True):
            moves = {
                slot: np.diff(np.broadcast_to(value, level.shape)[[ray, count + ray]])[0]
                for slot, value in component.working_values(parameters).items()
            }
            # The slot whose axis it is comes first, then those that it drags along.
            driving = [
                slot
                for slot, moved in zip(rays.slots, travel[:, ray], strict=True)
                if moved and slot in moves
            ]
            for slot in [*driving, *moves] if driving else ():
                if abs(moves[slot]) > 1 and not slot.proper:
                    raise ImproperPosteriorError(_message(component, rows, slot, moves[slot] > 0))
            if absurd[ray] and component.shape in driving and abs(moves[component.shape]) > 1:
                raise ImproperPosteriorError(_absurd_shape(component.shape, moves[component.shape] > 0))


def _message(component: Component, rows: Rows, slot: Slot, upward: bool) -> str:
    way = "growing without limit" if upward else "going to 0" if slot.positive else "falling without limit"
    return (
        f"The posterior is improper: neither the data nor the prior on {slot.label}, {slot.describe()}, "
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


def _absurd_shape(slot: Slot, upward: bool) -> str:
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
