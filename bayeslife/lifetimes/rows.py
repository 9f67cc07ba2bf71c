"""The data as one component's likelihood needs it: sorted by the kind of term, with ties merged.

    exact       + log density at `time`
    survived    - cumulative hazard at `time`: censored, failed of another cause, or last seen working
    entered     + cumulative hazard at `time`: came under observation then
    intervals   + log chance of failing by `time`, having worked at `start`

Columns have the shape (rows, 1), or (rows, replications, 1) with rows that count 0 as padding.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.component import Component
from bayeslife.lifetimes.condense import CONDENSE_ABOVE, condense
from bayeslife.lifetimes.ops import Tensor
from bayeslife.lifetimes.structure import Data, Structure
from bayeslife.lifetimes.system import cell_edges


class Records(NamedTuple):
    """The columns of `LifeData`, unchecked. They may have a leading axis of replications, and broadcast."""

    time: Array
    failed: Array
    counts: Array
    cause: Array | None = None
    stress: Array | None = None
    last_seen: Array | None = None
    entry: Array | None = None

    @classmethod
    def of(cls, data: LifeData) -> Records:
        return cls(data.time, data.failed, data.count, data.cause, data.stress, data.last_seen, data.entry)


class Terms(NamedTuple):
    """Rows of one kind."""

    counts: Tensor
    time: Tensor
    stress: Tensor = None
    start: Tensor = None  # of an interval; -inf if the unit was never seen working
    edges: Tensor = None  # of an interval's cells, on axis 1, where causes compete

    def average(self, values: Array) -> Array:
        """The mean of a value for each row over the units; 0 where there are none."""
        return np.asarray((values * self.counts).sum(axis=0) / np.maximum(self.counts.sum(axis=0), 1e-305))


class Rows(NamedTuple):
    """All terms of one component. A kind with no rows is None."""

    exact: Terms | None
    survived: Terms | None
    entered: Terms | None
    intervals: Terms | None
    first_failure: Array  # (..., 1); infinite if there is none

    @property
    def failures(self) -> Terms | None:
        """Exact and interval failures together, the latter at their midpoints."""
        found = self.intervals
        return _joined(
            self.exact, found and found._replace(time=(np.maximum(found.start, 0) + found.time) / 2)
        )

    @property
    def exits(self) -> Terms:
        """Every time at which units are known to have been working last, and the failures' midpoints."""
        exits = _joined(self.failures, self.survived)
        assert exits is not None
        return exits


def rows_of(structure: Structure, data: Data) -> list[Rows]:
    """Each component's rows."""
    return rows_of_records(structure, [Records.of(sample) for sample in structure.samples(data)])


def rows_of_records(structure: Structure, records: list[Records]) -> list[Rows]:
    """Each component's rows, given its records."""
    rivals = len(structure.causes) > 1
    return [
        _rows(component, own, rivals) for component, own in zip(structure.components, records, strict=True)
    ]


def _rows(component: Component, records: Records, rivals: bool) -> Rows:
    time, failed = records.time, records.failed
    own = failed if component.cause is None or records.cause is None else records.cause == component.cause
    inspected: Tensor = np.False_ if records.last_seen is None else failed & ~np.isnan(records.last_seen)
    first_failure = np.min(time, axis=-1, keepdims=True, where=own, initial=np.inf)
    stress = records.stress if component.needs_stress else None
    breaks = component.changes
    if component.location and time.ndim == 1 and first_failure[0] < min(breaks, default=np.inf):
        breaks = (first_failure[0], *breaks)  # the location may lie anywhere below

    def terms(chosen: Array, when: Array, start: Array | None = None) -> Terms | None:
        chosen = chosen & (when > 0) & (records.counts > 0)
        if start is None and chosen.ndim == 1 and np.count_nonzero(chosen) > CONDENSE_ABOVE:
            levels = None if stress is None else stress[chosen]
            kept = condense(
                records.counts[chosen], when[chosen], levels, breaks, bool(component.location), time[own]
            )
            return _merged(np.True_, *kept, None)
        return _merged(chosen, records.counts, when, stress, start)

    working, intervals = time, None
    if records.last_seen is not None:
        # A unit that came under observation was seen working then.
        seen = records.last_seen if records.entry is None else np.maximum(records.last_seen, records.entry)
        working = np.where(inspected, seen, time)
        intervals = terms(own & inspected, time, np.where(seen > 0, seen, -np.inf))
    if intervals and rivals:
        intervals = intervals._replace(edges=cell_edges(intervals.start, intervals.time, component.changes))
    exact = own & ~inspected
    entered = None if records.entry is None else terms(np.ones(time.shape, bool), records.entry)
    rows = Rows(terms(exact, time), terms(~exact, working), entered, intervals, first_failure)
    if not (rows.exact or rows.survived or rows.intervals):
        if not rivals or not np.any(inspected):
            raise BayesLifeError(
                "No unit was on test for any time: all are censored at 0. Check the time column."
            )
        # Every unit failed of another cause before its first inspection.
        return rows._replace(survived=_weightless(terms(inspected, time)))
    return rows


def _weightless(terms: Terms | None) -> Terms | None:
    return terms and terms._replace(counts=terms.counts * 1e-300)


def _merged(
    chosen: Tensor, counts: Array, time: Array, stress: Array | None, start: Array | None
) -> Terms | None:
    """The chosen rows in order of time, with equal ones counted together."""
    if not np.any(chosen):
        return None
    given = [column for column in (time, stress, start) if column is not None]
    chosen, counts, *given = np.broadcast_arrays(chosen, counts, *given)
    replication = np.nonzero(chosen)[0] if chosen.ndim == 2 else np.zeros(np.count_nonzero(chosen), int)
    keys = np.array([replication, *(column[chosen] for column in given)])
    order = np.lexsort(keys[::-1])
    keys = keys[:, order]
    firsts = np.flatnonzero(np.concatenate([[True], (keys[:, 1:] != keys[:, :-1]).any(axis=0)]))
    columns = np.concatenate([np.add.reduceat(counts[chosen][order], firsts)[None], keys[1:, firsts]])
    if chosen.ndim == 2:
        columns = _padded(columns, keys[0, firsts].astype(int), len(chosen))
    parts = iter(columns[..., None])
    return Terms(next(parts), *(None if column is None else next(parts) for column in (time, stress, start)))


def _padded(columns: Array, replication: Array, replications: int) -> Array:
    position = np.arange(len(replication)) - np.searchsorted(replication, replication)
    padded = np.empty((len(columns), position.max() + 1, replications))
    padded[0], padded[1:] = 0, columns[1:, :1, None]
    padded[:, position, replication] = columns
    return padded


def _joined(first: Terms | None, second: Terms | None) -> Terms | None:
    if not (first and second):
        return first or second
    pairs = zip(first[:3], second[:3], strict=True)
    return Terms(*(None if mine is None else np.concatenate([mine, theirs]) for mine, theirs in pairs))
