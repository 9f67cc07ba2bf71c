"""The MLE of any model for many replications at once: in closed form where there is one, else by climbing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from bayeslife.arguments import Array
from bayeslife.classical import climbing, closed_form
from bayeslife.classical.maximum import Maximum, chosen_rows, failure_count, is_free
from bayeslife.classical.surface import Surface
from bayeslife.lifetimes.component import Component
from bayeslife.lifetimes.likelihood import coupled
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.rows import Rows

# Most replications are done in a few rounds, and need not wait for those that never will be.
ROUNDS = (12, 100)
_GOLDEN = (5**0.5 - 1) / 2
_SECTIONS = 30
_SWEEPS = 4  # over several causes' locations, one at a time


@quietly
def maximise(components: Sequence[Component], rows: Sequence[Rows]) -> Maximum:
    """The components have no priors, and the rows have an axis of replications."""
    return Maximum.joined(
        [maximise_group([components[i] for i in group], [rows[i] for i in group]) for group in coupled(rows)]
    )


def most_at_once(components: Sequence[Component]) -> int:
    """How many replications to maximise in one call. A stencil grows as the cube of the axes."""
    return int(np.clip(2e6 / sum(len(component.slots) for component in components) ** 3, 1, 2000))


def maximise_group(components: Sequence[Component], rows: Sequence[Rows]) -> Maximum:
    """For components whose likelihood does not factor."""
    result = Maximum.missing(components, len(rows[0].first_failure))
    hopeful = np.all([_hopeful(*pair) for pair in zip(components, rows, strict=True)], axis=0)
    if hopeful.any():
        kept = chosen_rows(rows, np.flatnonzero(hopeful))
        locations = [latest_location(*pair) for pair in zip(components, kept, strict=True)]
        search = _search_locations if searches_location(components, rows) else at_locations
        result.fill(hopeful, search(components, kept, locations))
    return result


def searches_location(components: Sequence[Component], rows: Sequence[Rows]) -> bool:
    """With exact times the likelihood rises up to the first failure. With intervals it may peak before."""
    return any(is_free(c, "location") and own.intervals for c, own in zip(components, rows, strict=True))


def latest_location(component: Component, rows: Rows) -> Array:
    """The first failure, unless the location is known. By (replication, 1)."""
    if is_free(component, "location"):
        return np.minimum(rows.first_failure, min(component.changes, default=np.inf))
    return np.full(rows.first_failure.shape, component.location.known if component.location else 0.0)


def at_locations(
    components: Sequence[Component], rows: Sequence[Rows], locations: Sequence[Array]
) -> Maximum:
    """The maximum over all other parameters."""
    if len(components) == 1 and closed_form.applies(components[0], rows[0]):
        return closed_form.maximum(components[0], rows[0], locations[0])
    result = Maximum.missing(components, len(locations[0]))
    for rounds in ROUNDS:
        if len(left := np.flatnonzero(~result.found)):
            surface = Surface(components, chosen_rows(rows, left), [own[left] for own in locations])
            result.fill(left, climbing.maximum(surface, climbing.climb(surface, rounds)))
    if any(c.changes and is_free(c, "shape") and not c.tampered for c in components):
        _try_wider_law(Surface(components, rows, locations), result)
    return result


def _try_wider_law(surface: Surface, result: Maximum) -> None:
    """Under cumulative exposure, failures just after a change can make a second peak at a small shape."""
    widening = [{"shape": -1.5, "sigma": 1.5}.get(slot.name, 0.0) for slot in surface.axes]
    summit = climbing.climb(surface, ROUNDS[0], surface.start + np.reshape(widening, (-1, 1, 1)))
    other = climbing.maximum(surface, summit)
    higher = other.height > result.height + 1e-6
    result.fill(higher, other.select(higher))


def _hopeful(component: Component, rows: Rows) -> Array:
    """False where it is plain that there is no maximum."""
    if is_free(component, "location"):
        early: Array = np.isfinite(rows.first_failure) & (
            _earliest(rows) < min(component.changes, default=np.inf)
        )
        return early[:, 0]
    return (
        (failure_count(rows) > 0)
        | any(slot.known is not None for slot in component.scales)
        | (not component.scales)
    )


def _earliest(rows: Rows) -> Array:
    """The earliest that the first failure can have come."""
    if not rows.intervals:
        return rows.first_failure
    starts = np.where(rows.intervals.counts > 0, rows.intervals.start, np.inf)
    earliest: Array = np.minimum(rows.first_failure, starts.min(axis=0))
    return earliest


def _search_locations(
    components: Sequence[Component], rows: Sequence[Rows], latest: Sequence[Array]
) -> Maximum:
    """Golden sections, which mind no kink at an inspection. The profile of a location has one peak."""
    free = [index for index, component in enumerate(components) if is_free(component, "location")]
    locations = [own / 2 if index in free else own for index, own in enumerate(latest)]

    def height(index: int, location: Array) -> Array:
        surface = Surface(components, rows, [*locations[:index], location, *locations[index + 1 :]])
        heights = surface.log_likelihood(surface.state(climbing.climb(surface, ROUNDS[0]).point))
        return np.where(np.isnan(heights), -np.inf, heights)

    for index in free * (_SWEEPS if len(free) > 1 else 1):
        locations[index] = _golden_peak(partial(height, index), latest[index])
    result = at_locations(components, rows, locations)
    for index in free:
        for shift in (-0.02, 0.02):  # on a level stretch the data do not fix the location
            other = locations[index] + shift * latest[index]
            level = (
                (other > 0) & (other < latest[index]) & (height(index, other) > result.height[:, None] - 1e-8)
            )
            result = result.only_where(result.found & ~level[:, 0])
    return result


def _golden_peak(function: Callable[[Array], Array], latest: Array) -> Array:
    """The highest point from 0 to `latest`."""
    near, far = 0 * latest, latest  # `best` lies between them, closer to `near`
    best = (1 - _GOLDEN) * latest
    top = function(best)
    for _ in range(_SECTIONS):
        trial = near + _GOLDEN * (far - near)
        value = function(trial)
        better = value > top
        near, far = np.where(better, best, trial), np.where(better, far, near)
        best, top = np.where(better, trial, best), np.maximum(value, top)
    return np.where(best < 1e-5 * latest, 0, np.where(best > (1 - 1e-5) * latest, latest, best))
