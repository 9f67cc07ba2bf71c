"""The censored log-likelihood, on the time scale and without a scheme's ordering constant.

Any scheme that ends the test by what has been seen so far gives the same likelihood, so none appears here.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.life_data import LifeData
from bayeslife.lifetimes.component import Component, Parameters
from bayeslife.lifetimes.ops import NUMPY, Ops, Tensor, quietly
from bayeslife.lifetimes.rows import Rows, Terms
from bayeslife.lifetimes.structure import State
from bayeslife.lifetimes.system import cell_edges, log_chance_first


def coupled(rows: Sequence[Rows]) -> list[list[int]]:
    """The components in groups, such that the likelihood is a product over the groups."""
    together = any(own.intervals and own.intervals.edges is not None for own in rows)
    return [list(range(len(rows)))] if together else [[index] for index in range(len(rows))]


def log_likelihood(
    components: Sequence[Component], state: State, rows: Sequence[Rows], xp: Ops = NUMPY
) -> Tensor:
    """The log-likelihood of all components, or of one group of them, for each draw in `state`."""
    total = 0.0
    for index, (component, parameters, own) in enumerate(zip(components, state, rows, strict=True)):
        total = total + _own_terms(component, parameters, own, xp)
        if own.intervals and own.intervals.edges is not None:
            total = total + _contested_intervals(components, state, index, own.intervals, xp)
    return total


def _shaped_as_draws(state: State, terms: Terms) -> Tensor:
    return sum((p.shape + p.location + p.slope + sum(p.log_scales) for p in state), terms.counts[0])


def _own_terms(component: Component, parameters: Parameters, rows: Rows, xp: Ops) -> Tensor:
    def density(time: Tensor, stress: Tensor) -> Tensor:
        return component.on_test(parameters, stress, xp).log_density(time)

    def hazard(time: Tensor, stress: Tensor) -> Tensor:
        return component.on_test(parameters, stress, xp).cumulative_hazard(time)

    def interval(time: Tensor, stress: Tensor, start: Tensor) -> Tensor:
        return _log_chance_between(hazard(start, stress), hazard(time, stress), xp)

    def total(term: Tensor, terms: Terms, columns: int = 2) -> Tensor:
        return xp.total(term, *terms[: columns + 1], like=_shaped_as_draws([parameters], terms))

    value = total(density, rows.exact) if rows.exact else 0.0
    if rows.survived:
        value = value - total(hazard, rows.survived)
    if rows.entered:
        value = value + _unless_infinite(total(hazard, rows.entered), xp)
    if rows.intervals and rows.intervals.edges is None:
        value = value + total(interval, rows.intervals, 3)
    return value


def _contested_intervals(
    components: Sequence[Component], state: State, cause: int, terms: Terms, xp: Ops
) -> Tensor:
    def chance(edges: Tensor, stress: Tensor) -> Tensor:
        return _log_chance_of_cause(components, state, cause, edges.swapaxes(0, 1), stress, xp)

    like = _shaped_as_draws(state, terms)
    return xp.total(chance, terms.counts, terms.edges, terms.stress, like=like, weight=len(components) * 32)


def _log_chance_of_cause(
    components: Sequence[Component], state: State, cause: int, edges: Tensor, stress: Tensor, xp: Ops
) -> Tensor:
    pairs = zip(components, state, strict=True)
    hazards = [
        component.on_test(parameters, stress, xp).cumulative_hazard(edges) for component, parameters in pairs
    ]
    return log_chance_first(hazards[cause], sum(hazards), xp)


def _unless_infinite(earlier: Tensor, xp: Ops) -> Tensor:
    """Where an earlier cumulative hazard overflows, a later one has already made the likelihood 0."""
    return xp.where(xp.isinf(earlier), 0.0, earlier)


def _log_chance_between(earlier: Tensor, later: Tensor, xp: Ops) -> Tensor:
    return xp.log1mexp(xp.maximum(later - _unless_infinite(earlier, xp), 0.0))


@quietly
def pointwise(components: Sequence[Component], state: State, data: LifeData) -> Array:
    """One unit's log-likelihood for each row of `data`, by (row, draw). Pass all causes, or one side."""
    time = data.time[:, None]
    stress = data.stress[:, None] if data.stress is not None else None
    entry = np.zeros_like(time) if data.entry is None else data.entry[:, None]
    seen = (
        np.full_like(time, np.nan) if data.last_seen is None else np.maximum(data.last_seen[:, None], entry)
    )
    inspected = data.failed & ~np.isnan(seen[:, 0])
    seen, entry, working = (
        np.where(t > 0, t, -np.inf) for t in (seen, entry, np.where(inspected[:, None], seen, time))
    )
    total = 0.0
    for index, (component, parameters) in enumerate(zip(components, state, strict=True)):
        life = component.on_test(parameters, stress)
        own = data.failed if component.cause is None or data.cause is None else data.cause == component.cause
        term = np.where((own & ~inspected)[:, None], life.log_density(time), -life.cumulative_hazard(working))
        term += _unless_infinite(life.cumulative_hazard(entry), NUMPY)
        for row in np.flatnonzero(own & inspected):
            level = None if stress is None else stress[row]
            edges = cell_edges(seen[row, None], time[row, None], component.changes)[0]
            if len(components) > 1:
                term[row] += _log_chance_of_cause(components, state, index, edges, level, NUMPY)
            else:
                ends = component.on_test(parameters, level).cumulative_hazard(edges[[0, -1]])
                term[row] += _log_chance_between(ends[0], ends[1], NUMPY)
        total = total + term
    return np.asarray(total)
