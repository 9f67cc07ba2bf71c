"""The censored log-likelihood, on the time scale and without a scheme's ordering constant.

Any scheme that ends the test by what has been seen so far gives the same likelihood, so none appears here.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.distributions.base import Distribution, unless_infinite
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.structure import Structure
from bayeslife.likelihood.rows import Records, Rows, Terms, unmerged
from bayeslife.numerics.ops import NUMPY, Ops, Tensor, quietly
from bayeslife.numerics.trees import map_arrays

CELLS = 32  # into which an interval is cut where causes compete
_MOST_SURPRISE = 1e11  # minus the log probability of a condition, beyond which rounding swamps what follows

Term = Callable[[Any, Terms], Tensor]


def _terms(cells: int) -> list[Term]:
    """One unit's term for each kind in `Rows`."""

    def exact(life: Any, rows: Terms) -> Tensor:
        return (
            life.log_density(rows.time)
            if rows.suspects is None
            else life.log_density(rows.time, rows.suspects)
        )

    def interval(life: Any, rows: Terms) -> Tensor:
        if rows.suspects is None:
            return life.log_probability_between(rows.start, rows.time)
        return life.log_probability_of(rows.suspects, rows.start, rows.time, cells)

    return [exact, _survived, interval, _entered, _truncated]


def _survived(life: Distribution, rows: Terms) -> Tensor:
    return -life.cumulative_hazard(rows.time)


def _entered(life: Distribution, rows: Terms) -> Tensor:
    return _unless_swamping(life.cumulative_hazard(rows.time), life.xp)


def _truncated(life: Distribution, rows: Terms) -> Tensor:
    log_probability = life.xp.where(
        rows.start > 0, life.log_probability_between(rows.start, rows.time), life.log_cdf(rows.time)
    )
    return _unless_swamping(-log_probability, life.xp)


def _unless_swamping(surprise: Tensor, xp: Ops) -> Tensor:
    return xp.where(surprise > _MOST_SURPRISE, np.inf, surprise)


def _combined(sums: list[Tensor], xp: Ops) -> Tensor:
    """Where what the data are conditional on is impossible, the data are too."""
    exact, survived, intervals, entered, truncated = sums
    total = exact + survived + intervals
    for condition in (entered, truncated):
        if not isinstance(condition, float):
            total = xp.where(xp.isinf(condition), -np.inf, total + unless_infinite(condition, xp))
    return total


def log_likelihood(
    structure: Structure, rows: Rows, values: Values, xp: Ops = NUMPY, cells: int = CELLS
) -> Tensor:
    """That of some rows, for each draw in `values`."""
    draws = max(getattr(value, "size", 1) for value in values.values()) if xp is NUMPY else 1

    @cache
    def common_life() -> Distribution:
        return structure.distribution(values, next(terms for terms in rows if terms).conditions, xp)

    def total(term: Term, terms: Terms) -> Tensor:
        def of_block(block: Terms) -> Tensor:
            alike = all(own is None or isinstance(own, int) for own in block.conditions[:3])
            return term(
                common_life() if alike else structure.distribution(values, block.conditions, xp), block
            )

        contested = terms.suspects is not None and terms.start is not None
        size = max(draws, math.prod(terms.counts.shape[1:])) if xp is NUMPY else 1
        return xp.total(of_block, terms, size * (cells if contested else 1))

    pairs = zip(_terms(cells), rows, strict=True)
    return _combined([total(term, terms) if terms else 0.0 for term, terms in pairs], xp)


@quietly
def pointwise(structure: Structure, values: Values, records: Records) -> Array:
    """One unit's log-likelihood for each row of one test, by (row, draw)."""
    rivals = records.suspects(structure.covariates) if len(structure.causes) > 1 else None
    shape = len(records.time), max(np.size(value) for value in values.values())
    sums: list[Tensor] = []
    for term, (chosen, terms) in zip(_terms(CELLS), unmerged(records, records.failed, rivals), strict=True):
        sums.append(np.zeros(shape) if chosen.any() else 0.0)
        if chosen.any():
            own = map_arrays(lambda column, chosen=chosen: column[chosen, None], terms)
            sums[-1][chosen] = term(structure.distribution(values, own.conditions), own)
    return np.broadcast_to(_combined(sums, NUMPY), shape)
