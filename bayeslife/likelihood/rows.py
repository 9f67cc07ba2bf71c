"""The data as a likelihood needs it: sorted by the kind of term, with ties merged.

    exact       + log density at `time`
    survived    - cumulative hazard at `time`: censored, or failed of another cause
    intervals   + log probability of failing after `start` and by `time`
    entered     + cumulative hazard at `time`: came under observation then
    truncated   - log probability of failing after `start` and by `time`: seen only because it did

Columns have the shape (rows, 1), or (rows, replications, 1) with rows that count 0 as padding.
"""

from __future__ import annotations

import operator
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.life_data import LifeData
from bayeslife.lifetimes.conditions import Conditions, Covariates
from bayeslife.lifetimes.structure import Structure
from bayeslife.lifetimes.units import suspects
from bayeslife.likelihood import condense
from bayeslife.numerics.ops import TINY, Tensor
from bayeslife.numerics.trees import arrays_in, map_arrays, with_arrays

_FEW_ROWS = 1000


class Records(NamedTuple):
    """The columns of `LifeData`, unchecked. They may have a leading axis of replications."""

    time: Array
    failed: Array
    counts: Array
    conditions: Conditions
    cause: Array | None = None
    last_seen: Array | None = None
    entry: Array | None = None
    truncated_at: Array | None = None

    @classmethod
    def of(cls, structure: Structure, data: LifeData, side: str = "") -> Records:
        conditions = structure.row_conditions(data, side)
        return cls(
            data.time,
            data.failed,
            data.count,
            conditions,
            data.cause,
            data.last_seen,
            data.entry,
            data.truncated_at,
        )

    @property
    def inspected(self) -> Tensor:
        """Which failures were found at an inspection."""
        return np.False_ if self.last_seen is None else self.failed & ~np.isnan(self.last_seen)

    def select(self, chosen: Any) -> Records:
        """Some rows or, if there are replications, some of those."""
        return map_arrays(lambda column: column[chosen], self)

    def suspects(self, covariates: Covariates) -> tuple[Array, ...]:
        """For each cause, whether each row is a failure that may be of it."""
        if self.cause is None:
            return (self.failed,) * len(covariates.causes)
        if not covariates.masked:
            return tuple(self.cause == cause for cause in covariates.causes)
        texts, place = np.unique(self.cause, return_inverse=True)
        named = [suspects(text, covariates.masked) or covariates.causes for text in texts.tolist()]
        return tuple(
            self.failed & np.array([cause in own for own in named])[place] for cause in covariates.causes
        )


class Terms(NamedTuple):
    """Rows of one kind."""

    counts: Tensor
    time: Tensor
    conditions: Conditions
    start: Tensor = None  # of an interval; -inf if the unit was never seen working
    suspects: tuple[Tensor, ...] | None = None  # where causes compete: for each, 1 if it may have struck

    def average(self, values: Array) -> Array:
        """The mean of a value for each row over the units; 0 where there are none."""
        return np.asarray((values * self.counts).sum(axis=0) / np.maximum(self.counts.sum(axis=0), TINY))


class Rows(NamedTuple):
    """All terms of one life. A kind with no rows is None."""

    exact: Terms | None
    survived: Terms | None
    intervals: Terms | None
    entered: Terms | None
    truncated: Terms | None

    @property
    def failures(self) -> Terms | None:
        """Exact and interval failures together, the latter at their midpoints."""
        found = self.intervals
        return joined(
            self.exact, found and found._replace(time=(np.maximum(found.start, 0) + found.time) / 2)
        )

    @property
    def exits(self) -> Terms:
        """When each unit left the test."""
        exits = joined(self.failures, self.survived)
        assert exits is not None
        return exits

    def thinned(self, most: int) -> Rows:
        """Each kind cut into so many runs, with the middle row of a run given the count of all of it."""

        def kept(terms: Terms) -> Terms:
            edges = np.unique(np.linspace(0, len(terms.counts), most + 1).astype(int))
            middles = map_arrays(lambda column: column[(edges[:-1] + edges[1:]) // 2], terms)
            return middles._replace(counts=np.add.reduceat(terms.counts, edges[:-1]))

        return Rows(*(terms and kept(terms) for terms in self))

    def in_group(self, group: int) -> Rows:
        """The rows of one group."""

        def kept(terms: Terms | None) -> Terms | None:
            if terms is None or not isinstance(terms.conditions.group, np.ndarray):
                return terms
            counts = terms.counts * (terms.conditions.group == group)
            rows = counts.reshape(len(counts), -1).any(axis=1)
            terms = terms._replace(counts=counts, conditions=terms.conditions._replace(group=group))
            return map_arrays(lambda column: column[rows], terms) if rows.any() else None

        return Rows(*map(kept, self))


def unmerged(
    records: Records, own: Array, rivals: tuple[Array, ...] | None
) -> Iterator[tuple[Tensor, Terms]]:
    """For each kind in `Rows`, which rows are of it, and the columns. Other failures than `own` censor."""
    time, inspected = records.time, own & records.inspected
    plain = Terms(records.counts, time, records.conditions)
    entry: Tensor = np.zeros(time.shape[-1]) if records.entry is None else records.entry
    truncated: Tensor = np.False_ if records.truncated_at is None else np.isfinite(records.truncated_at)

    def since(start: Array) -> Array:
        return np.where(start > 0, start, -np.inf)

    yield own & ~inspected, plain._replace(suspects=rivals)
    yield ~own & (time > 0), plain
    # A unit that came under observation was seen working then.
    seen = None if records.last_seen is None else since(np.fmax(records.last_seen, entry))
    yield inspected, plain._replace(start=seen, suspects=rivals)
    yield np.False_ if records.entry is None else (entry > 0) & ~truncated, plain._replace(time=entry)
    yield (
        truncated,
        plain._replace(time=records.truncated_at, start=since(entry) if truncated.any() else None),
    )


def rows_of(
    records: Records, own: Array, rivals: tuple[Array, ...] | None = None, kinks: condense.Kinks | None = None
) -> Rows:
    """The merged terms. With `kinks`, very many rows are condensed to fewer."""

    def merged(chosen: Array, terms: Terms) -> Terms | None:
        if not chosen.any():
            return None
        chosen = _spread_to(records.time.shape, chosen)
        if (
            kinks
            and terms.start is None
            and chosen.ndim == 1
            and np.count_nonzero(chosen) > condense.CONDENSE_ABOVE
        ):
            # `compress` is several times faster than indexing by an irregular mask.
            counts, time, *others = (column.compress(chosen) for column in arrays_in(terms))
            failures = [column.compress(own) for column in arrays_in((records.time, records.conditions))]
            terms = with_arrays(terms, condense.condensed(counts, time, others, kinks, failures))
            chosen = np.ones(len(terms.time), bool)
        return _merged(chosen, terms)

    return Rows(*(merged(*kind) for kind in unmerged(records, own, rivals)))


def _merged(chosen: Array, terms: Terms) -> Terms:
    """The chosen rows in order of their conditions and times, with equal ones counted together."""
    counts, time, *others = (_spread_to(chosen.shape, column)[chosen] for column in arrays_in(terms))
    replication = [np.nonzero(chosen)[0]] if chosen.ndim == 2 else []
    keys = np.array([*replication, *others, time])
    order = _in_order(keys)
    keys = keys.take(order, axis=1)
    firsts = np.flatnonzero(np.concatenate([[True], (keys[:, 1:] != keys[:, :-1]).any(axis=0)]))
    kept = order[firsts]
    columns = [np.add.reduceat(counts[order], firsts).astype(float), *(own[kept] for own in (time, *others))]
    columns = [own.astype(float) if own.dtype == bool else own for own in columns]
    if chosen.ndim == 2:
        columns = _padded(columns, replication[0][kept], len(chosen))
    return with_arrays(terms, (column[..., None] for column in columns))


def _in_order(keys: Array) -> Array:
    """The order by the first key, then by the next. `lexsort` is slow, so it sees only the ties."""
    if keys.shape[1] < _FEW_ROWS:
        return np.lexsort(keys[::-1])
    order: Array = keys[0].argsort()
    same = keys[0, order[1:]] == keys[0, order[:-1]]
    tied = np.append(same, False) | np.append(False, same)
    order[tied] = order[tied][np.lexsort(keys[::-1, order[tied]])]
    return order


def _spread_to(shape: tuple[int, ...], column: Array) -> Array:
    return column if column.shape == shape else np.broadcast_to(column, shape)


def _padded(columns: Sequence[Array], replication: Array, replications: int) -> list[Array]:
    position = np.arange(len(replication)) - np.searchsorted(replication, replication)
    padded = [np.full((position.max() + 1, replications), column[0]) for column in columns]
    padded[0][...] = 0
    for table, column in zip(padded, columns, strict=True):
        table[position, replication] = column
    return padded


def side_by_side(every: Sequence[Rows], group: int) -> Rows:
    """Sets of rows on a new second axis, as if they were all of one group."""

    def stacked(each: Sequence[Terms | None]) -> Terms | None:
        if not (present := [terms for terms in each if terms]):
            return None
        row = np.arange(max(len(terms.counts) for terms in present))
        padded = []
        for terms in each:
            source = terms or present[0]
            longer = map_arrays(operator.itemgetter(np.minimum(row, len(source.counts) - 1)), source)
            longer.counts[len(terms.counts) if terms else 0 :] = 0
            padded.append(longer)
        whole = map_arrays(lambda *columns: np.stack(columns, axis=1), *padded)
        return whole._replace(conditions=whole.conditions._replace(group=group))

    return Rows(*map(stacked, zip(*every, strict=True)))


def joined(first: Terms | None, second: Terms | None) -> Terms | None:
    """The counts, times and conditions of both."""
    if not (first and second):
        return first or second
    return Terms(*map_arrays(lambda *both: np.concatenate(both), first[:3], second[:3]))
