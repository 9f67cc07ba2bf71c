"""The likelihood of a test as a product of independent factors, such as one for each cause.

No model says how it factors. The rows are split by side, by cause and by group wherever that is exact, the
parameters that each piece reads are noted, and pieces that share one are kept together.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.distributions.histories import Histories
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.model import Data
from bayeslife.lifetimes.parameters import Parameter, Threshold
from bayeslife.lifetimes.structure import Structure
from bayeslife.likelihood.condense import Kinks
from bayeslife.likelihood.observed import Summary
from bayeslife.likelihood.rows import Records, Rows, rows_of
from bayeslife.likelihood.terms import CELLS, log_likelihood
from bayeslife.numerics.ops import NUMPY, Ops, Tensor
from bayeslife.numerics.trees import map_arrays


class Piece(NamedTuple):
    """The rows of one side, and perhaps of one cause or group, with the parameters that they depend on."""

    where: Conditions
    rows: Rows
    labels: list[Label]


class Factor:
    """One independent factor of the likelihood.

    Attributes:
        parameters: those that it depends on, known or not.
        latest: for each threshold, the latest that it can be, by (..., 1).
    """

    def __init__(
        self,
        structure: Structure,
        pieces: Sequence[Piece],
        parameters: Sequence[Parameter],
        latest: Mapping[Label, Array],
        rows_at: Callable[[Conditions], Rows],
    ) -> None:
        self.structure, self.pieces, self.parameters, self.latest = structure, pieces, parameters, latest
        self._rows_at = rows_at
        self._summaries: dict[tuple[Any, ...], Summary] = {}

    @cached_property
    def zero(self) -> Array:
        """Zeros of shape (..., 1), over any replications."""
        return np.zeros(next(terms for terms in self.pieces[0].rows if terms).counts.shape[1:])

    @property
    def row_count(self) -> int:
        """The number of terms in its log likelihood."""
        return sum(len(terms.counts) for piece in self.pieces for terms in piece.rows if terms)

    @property
    def failures(self) -> float:
        """How many there are in one test."""
        kinds = (terms for piece in self.pieces for terms in (piece.rows.exact, piece.rows.intervals))
        return float(sum(terms.counts.sum() for terms in kinds if terms))

    @property
    def has_intervals(self) -> bool:
        return any(piece.rows.intervals for piece in self.pieces)

    def log_likelihood(self, values: Values, xp: Ops = NUMPY, cells: int = CELLS) -> Tensor:
        """Given all parameters, any random effects among them."""
        return sum(log_likelihood(self.structure, piece.rows, values, xp, cells) for piece in self.pieces)

    def observed(self, where: Conditions) -> Summary:
        """What the data hold of the life that `where` singles out."""
        key = where.side, where.cause, where.group
        if key not in self._summaries:
            same = [piece.rows for piece in self.pieces if (piece.where.side, piece.where.cause) == key[:2]]
            rows = same[0] if len(same) == 1 else self._rows_at(where)
            own = rows if where.group is None else rows.in_group(where.group)
            self._summaries[key] = Summary(own if any(own[:3]) else rows, self.latest)
        return self._summaries[key]

    def some_life(self, values: Values, where: Conditions | None = None, xp: Ops = NUMPY) -> Distribution:
        """A life at no particular stress, for what does not depend on that."""
        where = self.pieces[0].where if where is None else where
        step = 0 if self.structure.covariates.by_step else None
        return self.structure.distribution(values, where._replace(group=where.group or 0, step=step), xp)

    def select(self, chosen: Any) -> Factor:
        """Some replications. With None, the rows of one test get an axis of replications."""

        def selected(tree: Any) -> Any:
            return map_arrays(lambda column: column[..., chosen, :], tree)

        return self.with_pieces(
            selected(list(self.pieces)),
            selected(dict(self.latest)),
            lambda where: selected(self._rows_at(where)),
        )

    def thinned(self, most: int) -> Factor:
        """A rough likeness with about so many rows of each kind, each of which counts for its neighbours."""
        return self.with_pieces([piece._replace(rows=piece.rows.thinned(most)) for piece in self.pieces])

    def with_pieces(
        self, pieces: Sequence[Piece], latest: Mapping[Label, Array] | None = None, rows_at: Any = None
    ) -> Factor:
        return Factor(
            self.structure, pieces, self.parameters, latest or self.latest, rows_at or self._rows_at
        )


def records_of(structure: Structure, data: Data) -> dict[str, Records]:
    """The data by side, as the model reads it."""
    return {side: Records.of(structure, own, side) for side, own in structure.samples(data).items()}


def factors_of(structure: Structure, records: Mapping[str, Records]) -> list[Factor]:
    """The independent factors, which between them hold every parameter."""
    thresholds = [own for own in structure.parameters.values() if isinstance(own, Threshold)]
    latest = {own.label: _latest(structure, own, records[own.where.side]) for own in thresholds}

    def rows_at(where: Conditions) -> Rows:
        return _rows(structure, records[where.side], where.cause, latest)

    groups: list[list[Piece]] = []
    for piece in (piece for side, own in records.items() for piece in _pieces(structure, side, own, latest)):
        free = {label for label in piece.labels if structure.parameters[label].free}
        sharing = [own for own in groups if any(not free.isdisjoint(other.labels) for other in own)]
        groups = [own for own in groups if not any(own is other for other in sharing)]
        groups.append([*(other for own in sharing for other in own), piece])
    labels = [{label for piece in own for label in piece.labels} for own in groups]
    for unread in structure.parameters.keys() - set().union(*labels):  # such as a new batch's effect
        cause = structure.parameters[unread].where.cause
        next(
            (own for own, group in zip(labels, groups, strict=True) if group[0].where.cause == cause),
            labels[0],
        ).add(unread)
    return [
        Factor(
            structure,
            pieces,
            [own for label, own in structure.parameters.items() if label in read],
            latest,
            rows_at,
        )
        for pieces, read in zip(groups, labels, strict=True)
    ]


def _pieces(
    structure: Structure, side: str, records: Records, latest: Mapping[Label, Array]
) -> Iterator[Piece]:
    if not records.time.any():
        raise BayesLifeError(
            "No unit was on test for any time: all are censored at 0. Check the time column."
        )
    groups = range(len(structure.covariates.groups or ()))
    for cause in structure.causes if _causes_separate(structure, records) else [None]:
        where = Conditions(cause=cause, side=side)
        rows = _rows(structure, records, cause, latest)
        by_group = [_labels(structure, where._replace(group=group)) for group in groups[:2]]
        free = [{label for label in labels if structure.parameters[label].free} for labels in by_group]
        if len(free) == 2 and free[0].isdisjoint(free[1]) and all(any(rows.in_group(own)) for own in groups):
            for own in (where._replace(group=group) for group in groups):
                yield Piece(own, rows.in_group(own.group), _labels(structure, own))
        else:
            yield Piece(
                where,
                rows,
                _labels(structure, where._replace(group=np.array(groups)[:, None] if groups else None)),
            )


def _causes_separate(structure: Structure, records: Records) -> bool:
    """Whether each cause sees the others' failures as mere censoring."""
    if len(structure.causes) < 2 or records.truncated_at is not None or records.inspected.any():
        return False
    return (
        not structure.covariates.masked
        or not (sum(records.suspects(structure.covariates)) > records.failed).any()
    )


def _labels(structure: Structure, where: Conditions) -> list[Label]:
    covariates = structure.covariates
    on_test = where._replace(
        stress=dict(covariates.use) if covariates.needs_stress else None,
        changes=tuple(range(1, covariates.steps)),
        on_test=True,
    )
    return structure.read_by(lambda values: structure.distribution(values, on_test))


def _rows(structure: Structure, records: Records, cause: str | None, latest: Mapping[Label, Array]) -> Rows:
    covariates, own, rivals = structure.covariates, records.failed, None
    if cause is not None:
        own = records.suspects(covariates)[structure.causes.index(cause)] & records.failed
        records = records._replace(conditions=records.conditions._replace(cause=cause))
    elif len(structure.causes) > 1:
        rivals = records.suspects(covariates)
    kinks = None
    smooth = not isinstance(records.conditions.stress, Histories) and covariates.changes is not None
    thresholds = [own for own in structure.parameters.values() if isinstance(own, Threshold)]
    if smooth and records.time.ndim == 1 and all(own.for_all for own in thresholds):
        # A threshold may lie anywhere below its latest value.
        early = [float(max(own.max() for own in latest.values()))] if latest else []
        times = [*early, *(change for change in covariates.changes or () if change > max(early, default=0))]
        kinks = Kinks(times, keep_first=bool(early))
    return rows_of(records, own, rivals, kinks)


def _latest(structure: Structure, threshold: Threshold, records: Records) -> Array:
    """Below the first failure that is certainly of its life, the first change and its prior's limit."""
    where, own = threshold.where, records.failed & threshold.for_all
    if where.cause is not None and len(structure.causes) > 1:
        suspects = records.suspects(structure.covariates)
        own = own & suspects[structure.causes.index(where.cause)] & (sum(suspects) == 1)
    if where.group is not None:
        own = own & (records.conditions.group == where.group)
    first = np.min(records.time, axis=-1, keepdims=True, where=own, initial=np.inf)
    if first.ndim == 1:
        threshold.check_below(first)
    if len(structure.causes) > 1 and threshold.support[0] < 0 and records.inspected.any():
        raise BayesLifeError(
            f"With competing causes and interval failures, keep {threshold.label} at 0 or above."
        )
    # Beyond the last time the likelihood is flat in a component's threshold, so `mle` need not look there.
    if not threshold.for_all and not threshold.proper:
        first = np.max(records.time, axis=-1, keepdims=True)
    return np.minimum(first, min(threshold.limit, threshold.support[1] if threshold.free else np.inf))
