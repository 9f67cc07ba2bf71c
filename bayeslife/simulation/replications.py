"""`Replications`: many runs of one test, simulated or replicated from data.

Each unit gets a life for each cause by inverting its cumulative hazard at an exponential variate.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data import columns, stresses
from bayeslife.data.censoring import nth_failure
from bayeslife.data.life_data import LifeData, under
from bayeslife.data.schemes import Scheme
from bayeslife.data.stresses import StressColumn
from bayeslife.lifetimes.conditions import Conditions, Covariates
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.model import Data
from bayeslife.lifetimes.structure import Structure
from bayeslife.lifetimes.units import NEVER, unit_conditions
from bayeslife.likelihood.rows import Records
from bayeslife.numerics.trees import map_arrays
from bayeslife.simulation.layout import joined_stresses


class Part(NamedTuple):
    """Units that were tested together. `scheme` is None where it is unknown."""

    side: str
    scheme: Scheme | None
    records: Records  # (replications, units)
    stress: StressColumn = None  # of each unit, as a user would give it
    group: Array | None = None
    units: Array | None = None  # in a replicated test, the place of each among the sample's own


class Replications(NamedTuple):
    """The replications of a test, with notes on whatever had to be inferred about how it was run."""

    structure: Structure
    parts: Sequence[Part]
    notes: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return len(self.parts[0].records.time)

    def records(self, reader: Structure | None = None) -> dict[str, Records]:
        """By side, as their own model or another reads them. Columns have the shape (replications, units)."""
        records = {}
        for side in self.structure.covariates.sides:
            parts = [part for part in self.parts if part.side == side]
            records[side] = _joined([part.records for part in parts])
            if reader is not None and reader is not self.structure:
                records[side] = records[side]._replace(conditions=_conditions(reader.covariates, parts))
        return records

    def select(self, chosen: Array | slice) -> Replications:
        """Some of the replications."""
        return self._replace(
            parts=[part._replace(records=part.records.select(chosen)) for part in self.parts]
        )

    def data(self, replication: int) -> Data:
        """One replication, as a user would hold it."""
        parts = self.select(np.array(replication)).parts
        samples = {
            side: LifeData.concat(_life_data(part) for part in parts if part.side == side)
            for side in self.structure.covariates.sides
        }
        return samples if len(samples) > 1 else samples[""]


def draw_lives(
    structure: Structure,
    values: Values,
    conditions: Conditions,
    exponentials: Array,
    observe: Callable[[Array], tuple[Array, Array]],
    entry: Array | None = None,
) -> tuple[Array, Conditions]:
    """Lives by (cause, replication, unit), given that each unit was alive at `entry`, and their conditions.

    Where failures set off the changes of stress, `observe` must give each unit's time and whether it failed.
    """

    def lives(conditions: Conditions) -> Array:
        each = []
        for cause, hazard in zip(structure.causes or [None], exponentials, strict=True):
            life = structure.distribution(values, conditions._replace(cause=cause))
            gathered = 0.0 if entry is None else life.cumulative_hazard(entry)
            each.append(life.time_at(gathered + hazard).plain())
        return np.array(each)

    ranks = structure.covariates.changing_failures
    if not ranks:
        return lives(conditions), conditions
    changes = [np.full((exponentials.shape[1], 1), NEVER) for _ in ranks]
    drawn = lives(conditions._replace(changes=tuple(changes)))
    for step, rank in enumerate(ranks):
        time, failed = observe(drawn.min(axis=0))
        if rank <= time.shape[1]:
            changes[step] = np.partition(np.where(failed, time, NEVER), rank - 1, axis=1)[:, rank - 1 : rank]
        # Those that have failed by the change keep their lives to the last bit.
        later = np.maximum(
            lives(conditions._replace(changes=tuple(changes))), np.nextafter(changes[step], np.inf)
        )
        drawn = np.where(drawn <= changes[step], drawn, later)
    return drawn, conditions._replace(changes=tuple(changes))


def with_new_batches(
    structure: Structure, values: Values, replications: int, rng: np.random.Generator
) -> Values:
    """The values with fresh random effects: a test that is run again gets other batches."""
    effects = [own.label for own in structure.parameters.values() if own.latent]
    return {**values, **{label: rng.standard_normal((replications, 1)) for label in effects}}


def records_for(
    structure: Structure,
    conditions: Conditions,
    lives: Array,
    time: Array,
    failed: Array,
    **others: Array | None,
) -> Records:
    """The records of what was seen of `lives`, with every column in full."""
    causes = structure.causes
    cause = np.where(failed, np.array(causes)[lives.argmin(axis=0)], "") if causes else None
    records = Records(time, failed, np.ones(time.shape, np.int64), conditions, **{"cause": cause, **others})
    return map_arrays(lambda column: np.broadcast_to(column, time.shape), records)


def _conditions(covariates: Covariates, parts: Sequence[Part]) -> Conditions:
    """Those of the units of one side, for a model other than that which they were drawn from."""
    group = None if parts[0].group is None else np.concatenate([part.group for part in parts])
    stress = joined_stresses([part.stress for part in parts])
    conditions = unit_conditions(covariates, stress, group, parts[0].side)
    changes = []
    for rank in covariates.changing_failures:
        lives = [np.where(part.records.failed, part.records.time, np.inf) for part in parts]
        each = [np.broadcast_to(nth_failure(own, rank), own.shape) for own in lives]
        changes.append(np.minimum(np.hstack(each), NEVER))
    shape = len(parts[0].records.time), sum(part.records.time.shape[1] for part in parts)
    conditions = conditions._replace(changes=tuple(changes) or None)
    return map_arrays(lambda column: np.broadcast_to(column, shape), conditions)


def _joined(parts: Sequence[Records]) -> Records:
    if len(parts) == 1:
        return parts[0]
    for name in ("cause", "last_seen", "entry", "truncated_at"):
        if any(getattr(part, name) is not None for part in parts):
            blanks: list[dict[str, Any]] = [
                {name: np.full(part.time.shape, columns.BLANKS[name])} for part in parts
            ]
            parts = [
                part._replace(**blank) if getattr(part, name) is None else part
                for part, blank in zip(parts, blanks, strict=True)
            ]
    return map_arrays(lambda *own: np.hstack(own), *parts)


def _life_data(part: Part) -> LifeData:
    """Equal rows are counted together, in order of time with the failures first."""
    records, failed = part.records, part.records.failed
    given = {name: getattr(records, name) for name in ("last_seen", "entry", "truncated_at")}
    given |= {"cause": records.cause if failed.any() else None, "group": part.group}
    keys = [records.time, ~failed]
    if records.last_seen is None:  # exact failures that happen to tie stay apart, as in a scheme's observe
        keys.append(np.where(failed, np.arange(len(failed)), -1))
    keys += [
        np.unique(np.nan_to_num(own, nan=-1) if own.dtype.kind == "f" else own, return_inverse=True)[1]
        for own in given.values()
        if own is not None
    ]
    if part.stress is not None:
        keys.append(stresses.distinct(part.stress)[1])
    order = np.lexsort(keys[::-1])
    sorted_keys = np.array(keys)[:, order]
    firsts = np.flatnonzero(np.concatenate([[True], (sorted_keys[:, 1:] != sorted_keys[:, :-1]).any(axis=0)]))
    rows, count = order[firsts], np.diff(firsts, append=len(order))
    kept: dict[str, Any] = {
        name: stresses.each(lambda own: own[rows], column)
        for name, column in (given | {"stress": part.stress}).items()
    }
    return under(part.scheme, LifeData(records.time[rows], failed[rows], count=count, **kept))
