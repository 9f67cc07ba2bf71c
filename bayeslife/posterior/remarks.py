"""What a fit must warn of although its draws are sound."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.data.life_data import LifeData
from bayeslife.lifetimes.component import Component, Parameters, Slot
from bayeslife.lifetimes.life import Life
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.rows import Rows, Terms
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.propriety import SHAPE_PULL, shape_pull
from bayeslife.posterior.sensitivity import prior_notes

_FEW_FAILURE_TIMES = 2  # for each stress condition
_TINY_SHAPE = 0.1
_CONTRADICTION = 0.025


@quietly
def remarks(posterior: Posterior) -> list[str]:
    """Each remark, with its remedy."""
    problem, weights = posterior._problem, posterior.weights
    found = [*_unreached(posterior), *_beyond_floating_point(posterior)]
    for component, rows, parameters in zip(
        problem.structure.components, problem.rows, posterior._sample.state, strict=True
    ):
        found += _prior_led(posterior, component, rows)
        pull = shape_pull(component, rows)
        if pull >= 2 or (pull > -2 and weights @ (parameters.shape < _TINY_SHAPE) > 0.025):
            found.append(f"The prior, more than the data, drives {component.label('shape')}. {SHAPE_PULL}")
        if component.ordered:
            found += _contradicted_order(component, rows, _typical(parameters, weights))
    return found


def _unreached(posterior: Posterior) -> Iterator[str]:
    component, data = posterior._structure.components[0], posterior.data
    if component.by_step and isinstance(data, LifeData):
        for change in [change for change in component.changes if change >= data.time.max()][:1]:
            yield (
                f"No unit was on test after the change at {change:g}, so life from then on is only what the "
                f"priors say. The data end at {data.time.max():g}; check the change times."
            )


def _beyond_floating_point(posterior: Posterior) -> Iterator[str]:
    for component, parameters in zip(posterior._structure.components, posterior._sample.state, strict=True):
        for step, log_scale in enumerate(parameters.log_scales):
            if (
                np.max(np.abs(log_scale)) > 709
                and (share := ((np.abs(log_scale) > 709) * posterior.weights).sum()) > 0.025
            ):
                yield (
                    f"{component.label('scale', step if component.by_step else None)} is too large or too "
                    f"small for floating point with probability {share:.0%}, and shows as inf or 0 there. "
                    "Give it a narrower prior."
                )


def _prior_led(posterior: Posterior, component: Component, rows: Rows) -> Iterator[str]:
    """With no failure, the bounds that come from any prior; with next to none, those from a default one."""
    if not rows.failures:
        notes = _notes(posterior, [slot for slot in component.slots if slot.prior and slot.proper])
        lead = f"There is no failure{component.whose}: the data bound life only from below, and every upper "
        yield " ".join([lead + "bound on it is the prior's.", *notes])
    elif _scarce(component, rows.failures):
        defaults = [slot for slot in (component.shape, component.slope) if slot and slot.default]
        if notes := _notes(posterior, defaults):
            remedy = "That prior is only a default. State what is known, as a number or with priors.Range."
            yield " ".join([*notes, remedy])


def _scarce(component: Component, failures: Terms) -> bool:
    """Whether the failures may be too few, or too alike, to show a shape or a slope."""
    if not component.link:
        return len(np.unique(failures.time)) <= _FEW_FAILURE_TIMES * max(len(component.scales), 1)
    levels = failures.stress if component.needs_stress else np.searchsorted(component.changes, failures.time)
    return len(failures.time) <= 2 * _FEW_FAILURE_TIMES or not np.ptp(levels)


def _notes(posterior: Posterior, slots: list[Slot]) -> list[str]:
    notes = []
    for slot in slots:
        quantity = posterior[slot.variable]
        weights = {slot: posterior._reweighted[slot]}
        notes += prior_notes(quantity.name, quantity.draws, np.array(quantity.eti()), weights)
    return notes


def _contradicted_order(component: Component, rows: Rows, typical: Parameters) -> Iterator[str]:
    """Were the stress to have no effect, failures would fall binomially on the two sides of a change."""
    values = component.working_values(typical)
    if not (failures := rows.failures) or max(values[ratio] for ratio in component.ratios) < -1:
        return
    exposure = _exposure_by_step(component.on_test(typical), rows)
    steps = np.searchsorted(component.changes, failures.time[:, 0])
    failed = np.bincount(steps, failures.counts[:, 0], len(exposure)).round()
    for change, time in enumerate(component.changes, 1):
        # The neighbouring steps show a sudden drop, and all steps together a gradual one.
        spans = {(change - 1, change + 1), (0, len(exposure))}
        chance = min(_chance_of_so_many_early(failed[a:b], exposure[a:b], change - a) for a, b in spans)
        if chance * len(spans) * len(component.changes) < _CONTRADICTION:
            yield (
                f"The data contradict the order restriction: failures{component.whose} come more slowly "
                f"after the change at {time:g} than before it (p = {chance:.1g}). The fit keeps the "
                "restriction. Check the change times, or use ordered=False."
            )
            return


def _exposure_by_step(life: Life, rows: Rows) -> Array:
    """The hazard that all units gather in each step, with its jumps at the changes taken out."""
    changes, gathered = np.array(life.changes), np.zeros(len(life.changes) + 1)
    for sign, terms in ((1, rows.exits), (-1, rows.entered)):
        if terms:
            by_end = terms.counts * life.cumulative_hazard(np.minimum(terms.time, [*changes, np.inf]))
            gathered += sign * np.diff(by_end.sum(axis=0), prepend=0)
    jumps = life.log_hazard(np.nextafter(changes, np.inf)) - life.log_hazard(changes)
    return np.asarray(gathered / np.exp(np.cumsum([0, *jumps])))


def _chance_of_so_many_early(failed: Array, exposure: Array, steps_before: int) -> float:
    early, late = failed[:steps_before].sum(), failed[steps_before:].sum()
    share = exposure[:steps_before].sum() / exposure.sum()
    return float(special.betainc(early, late + 1, share)) if early else 1.0


def _typical(parameters: Parameters, weights: Array) -> Parameters:
    shape, location, slope, *log_scales = (
        float((values * weights).sum()) for values in (*parameters[:3], *parameters.log_scales)
    )
    return Parameters(shape, location, slope, tuple(log_scales))
