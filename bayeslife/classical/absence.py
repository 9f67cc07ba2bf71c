"""Why a likelihood has no maximum, in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from bayeslife.classical import climbing, closed_form
from bayeslife.classical.maximising import ROUNDS, latest_location, maximise_group, searches_location
from bayeslife.classical.maximum import failure_count, is_free
from bayeslife.classical.surface import Surface
from bayeslife.errors import NoEstimateError
from bayeslife.lifetimes.component import Component
from bayeslife.lifetimes.likelihood import coupled
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.rows import Rows


@quietly
def refusal(components: Sequence[Component], rows: Sequence[Rows]) -> NoEstimateError:
    """For the rows of one test, in which `maximise` found nothing."""
    groups = (([components[i] for i in group], [rows[i] for i in group]) for group in coupled(rows))
    components, rows = next(group for group in groups if not maximise_group(*group).found[0])
    plain = (reason for pair in zip(components, rows, strict=True) for reason in _reasons(*pair))
    reason = next(plain, "") or _drift(components, rows)
    return NoEstimateError(
        f"The likelihood has no finite maximum, so there is no MLE: {reason}. "
        "Use bl.fit, with a proper prior where the data are silent, or give known values."
    )


def _reasons(component: Component, rows: Rows) -> Iterator[str]:
    if not failure_count(rows)[0]:
        names = ", ".join(slot.label for slot in component.slots if slot.known is None)
        yield f"there is no failure{component.whose} to estimate {names} from"
        return
    assert rows.failures is not None
    location = latest_location(component, rows)
    if is_free(component, "location") and not rows.intervals:
        if location.item() >= min(component.changes, default=np.inf):
            yield f"no failure{component.whose} comes before the first change, as the location must"
        if rows.exits.time.max() <= location.item():
            yield f"no unit was on test after the first failure{component.whose}, so the scale goes to 0"
    if component.by_step:
        yield from _empty_steps(component, rows)
    if is_free(component, "slope"):
        yield from _one_stress(component, rows)
    if (
        is_free(component, "shape")
        and not rows.intervals
        and rows.failures.time.min() >= rows.exits.time.max()
    ):
        assert component.shape is not None
        which = "the only failure{} is" if failure_count(rows)[0] == 1 else "all failures{} are"
        way = "goes to 0" if component.shape.name == "sigma" else "grows without limit"
        yield f"{which.format(component.whose)} at the largest time, so {component.shape.label} {way}"


def _empty_steps(component: Component, rows: Rows) -> Iterator[str]:
    failures, exposure = closed_form.totals(component, rows, latest_location(component, rows))
    for step in range(len(failures)):
        label = component.label("scale", step)
        if any(slot.step == step and slot.known is not None for slot in component.scales):
            continue
        if not exposure[step].item() > 0 and not rows.intervals:
            yield f"no unit was on test in step {step + 1}, so the data say nothing of {label}"
        if not failures[step].item() and not (component.ordered and step):
            yield f"step {step + 1} has no failure{component.whose}, so nothing bounds {label}"


def _one_stress(component: Component, rows: Rows) -> Iterator[str]:
    assert component.slope is not None
    assert rows.failures is not None
    failed, tested = (
        np.unique(np.take(component.levels, np.searchsorted(component.changes, terms.time)))
        if component.levels
        else np.unique(terms.stress)
        for terms in (rows.failures, rows.exits)
    )
    if len(failed) == 1 and failed[0] in (tested[0], tested[-1]):
        label = component.slope.label
        yield f"all failures{component.whose} are at one stress, {failed[0]:g}, so nothing bounds {label}"


def _drift(components: Sequence[Component], rows: Sequence[Rows]) -> str:
    """What the climb did, where the counts show no cause."""
    if searches_location(components, rows):
        return "the inspections are too few to tell the location from the scale"
    surface = Surface(
        components, rows, [latest_location(*pair) for pair in zip(components, rows, strict=True)]
    )
    summit = climbing.climb(surface, ROUNDS[-1])
    travel = np.abs(summit.point - surface.start).ravel()
    adrift = [slot.label for slot, far in zip(surface.axes, travel > 1.5, strict=True) if far]
    labels = " and ".join(adrift or [slot.label for slot in surface.axes])
    why = " The inspections may be too few for the spread of life." * any(own.intervals for own in rows)
    return f"it goes on rising, or stays level, along a ridge in {labels}.{why}".removesuffix(".")
