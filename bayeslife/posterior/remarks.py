"""What a fit must warn of although its draws are sound."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.lifetimes.component import Component, Parameters
from bayeslife.lifetimes.ops import Tensor, quietly
from bayeslife.lifetimes.rows import Rows
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.sensitivity import prior_notes

_FEW_FAILURE_TIMES = 2  # for each stress condition
_CONTRADICTION = 0.025


@quietly
def remarks(posterior: Posterior) -> list[str]:
    """Each remark, with its remedy."""
    problem, weights = posterior._problem, posterior.weights
    found = list(_beyond_floating_point(posterior))
    for component, rows, parameters in zip(
        problem.structure.components, problem.rows, posterior._sample.state, strict=True
    ):
        found += _prior_led(posterior, component, rows)
        if component.ordered:
            found += _contradicted_order(component, rows, parameters, weights)
    return found


def _beyond_floating_point(posterior: Posterior) -> Iterator[str]:
    for component, parameters in zip(posterior._structure.components, posterior._sample.state, strict=True):
        for step, log_scale in enumerate(parameters.log_scales):
            if (
                np.max(np.abs(log_scale)) > 709
                and (share := ((np.abs(log_scale) > 709) * posterior.weights).sum()) > 0.025
            ):
                yield (
                    f"{component.label('scale', step if component.by_step else None)} is too large or too small for floating "
                    f"point with probability {share:.0%}, and shows as inf or 0 there. Give it a narrower prior."
                )


def _prior_led(posterior: Posterior, component: Component, rows: Rows) -> Iterator[str]:
    """With next to no failures: the bounds that come from a default prior, or with none from any prior."""
    failures = rows.failures
    if (
        failures
        and not component.link
        and len(np.unique(failures.time)) > _FEW_FAILURE_TIMES * len(component.scales or [0])
    ):
        return
    if (
        failures
        and component.link
        and len(failures.time) > 2 * _FEW_FAILURE_TIMES
        and _spans_stresses(component, rows)
    ):
        return
    chosen = {
        slot: own
        for slot, own in posterior._reweighted.items()
        if (slot in component.slots
        and not failures)
        or (slot in (component.shape, component.slope)
        and slot.default)
    }
    notes = []
    for slot, own in chosen.items():
        quantity = posterior[
            slot.label if slot.label in posterior.labels else slot.label.replace(slot.name, "scale", 1)
        ]
        notes += prior_notes(quantity.name, quantity.draws, np.array(quantity.eti()), {slot: own})
    if not failures:
        whose = f" of cause {component.cause!r}" if component.cause else ""
        yield " ".join(
            [
                f"There is no failure{whose}: the data bound life only from below, and every upper bound on it is the prior's.",
                *notes,
            ]
        )
    elif notes:
        yield " ".join(
            [*notes, "That prior is only a default. State what is known, as a number or with priors.Range."]
        )


def _spans_stresses(component: Component, rows: Rows) -> bool:
    assert rows.failures is not None
    return bool(
        np.ptp(
            rows.failures.stress
            if component.needs_stress
            else np.searchsorted(component.changes, rows.failures.time)
        )
    )


def _contradicted_order(
    component: Component, rows: Rows, parameters: Parameters, weights: Array
) -> Iterator[str]:
    """Were the stress to have no effect, failures would fall binomially on the two sides of a change."""
    log_scales = np.array([_mean(log_scale, weights) for log_scale in parameters.log_scales])
    if (
        not (failures := rows.failures)
        or np.diff(log_scales).max() * (_mean(parameters.shape, weights) if component.tampered else 1) < -1
    ):
        return
    typical = Parameters(
        _mean(parameters.shape, weights), _mean(parameters.location, weights), 0.0, tuple(log_scales)
    )
    life, changes = component.on_test(typical), np.array(component.changes)
    gathered = np.zeros(len(changes) + 1)
    for sign, terms in ((1, rows.exits), (-1, rows.entered)):
        if terms:
            by_end = (terms.counts * life.cumulative_hazard(np.minimum(terms.time, [*changes, np.inf]))).sum(
                axis=0
            )
            gathered += sign * np.diff(by_end, prepend=0)
    jumps = life.log_hazard(np.nextafter(changes, np.inf)) - life.log_hazard(changes)
    exposure = gathered / np.exp(np.cumsum([0, *jumps]))
    failed = np.bincount(
        np.searchsorted(changes, failures.time[:, 0]), failures.counts[:, 0], len(gathered)
    ).round()
    for change, time in enumerate(changes, 1):
        # The neighbouring steps show a sudden drop, and all steps together a gradual one.
        sides = {(change - 1, change + 1), (0, len(gathered))}
        chance = min(
            special.betainc(failed[a:change].sum(), failed[change:b].sum() + 1, exposure[a:change].sum() / exposure[a:b].sum())
            if failed[a:change].any() else 1.0
            for a, b in sides
        )  # fmt: skip
        if chance * len(sides) * len(changes) < _CONTRADICTION:
            whose = f" of cause {component.cause!r}" if component.cause else ""
            yield (
                f"The data contradict the order restriction: failures{whose} come more slowly after the change at {time:g} than "
                f"before it (p = {chance:.1g}). The fit keeps the restriction. Check the change times, or use ordered=False."
            )
            return


def _mean(values: Tensor, weights: Array) -> float:
    return float((values * weights).sum())
