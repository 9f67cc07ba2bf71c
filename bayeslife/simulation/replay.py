"""A test that was run, run again under a fitted model: the ground of the bootstrap and of predictive checks.

Each group keeps its units, stresses, entry ages and scheme. What the data do not record is inferred from
them, and the notes say how:

    no scheme     A censored unit keeps its censoring time. A failed one draws a later one from the
                  Kaplan-Meier estimate of the censoring (Davison and Hinkley's conditional bootstrap).
    inspections   One schedule for all if the intervals fit one, a single look if no failed unit was ever
                  seen working, and otherwise a period for each unit.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.life_data import LifeData, under
from bayeslife.data.schemes import Scheme
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.rows import Records
from bayeslife.lifetimes.structure import SIDES, Data, State, Structure

MOST_UNITS = 100_000
_MOST_LIVES = 20_000_000  # in one call
_BATCH_LIVES = 500_000
_UNITS_PER_LEVEL = 3  # with fewer on average, the stresses are a covariate and not groups
_BLANKS = {"cause": "", "stress": np.nan, "last_seen": np.nan, "entry": 0.0}

_NO_SCHEME = (
    "The censoring scheme is unknown. In the replayed tests a censored unit keeps its censoring time, and a "
    "failed one draws a later one from the Kaplan-Meier estimate of the censoring."
)
_ENTRY = "In the replayed tests each unit enters at its own age, and is known to have lived that long."
_ONCE = (
    "No failed unit was ever seen working, so in the replayed tests each is inspected once, at its own time."
)
_SCHEDULE = "The replayed tests are inspected at the times that bound the observed intervals."
_PERIODS = (
    "The intervals fit no common schedule, so each replayed unit is inspected at a period of its own, drawn "
    "from the lengths of the observed intervals."
)


class _Part(NamedTuple):
    """Units that were tested together. `scheme` is None where it is unknown."""

    side: str | None
    scheme: Scheme | None
    records: Records  # (replications, units)


class Replay(NamedTuple):
    """Replications of an observed test, with notes on whatever had to be inferred about how it was run."""

    structure: Structure
    parts: Sequence[_Part]
    notes: tuple[str, ...]

    def records(self) -> list[Records]:
        """What each component sees, for `rows_of_records`. Columns have the shape (replications, units)."""
        if self.structure.two_sided:
            return [_joined([part.records for part in self.parts if part.side == side]) for side in SIDES]
        return [_joined([part.records for part in self.parts])] * len(self.structure.components)

    def select(self, chosen: Array | slice) -> Replay:
        """Some of the replications."""
        return self._replace(parts=[p._replace(records=_selected(p.records, chosen)) for p in self.parts])

    def data(self, replication: int) -> Data:
        """One replication, as a user would hold it."""
        parts = self.select(np.array(replication)).parts

        def sample(side: str | None) -> LifeData:
            return LifeData.concat(_life_data(part) for part in parts if part.side == side)

        return {side: sample(side) for side in SIDES} if self.structure.two_sided else sample(None)


@quietly
def replay(
    structure: Structure, state: State, data: Data, replications: int, rng: np.random.Generator
) -> Replay:
    """Parameters are numbers, or have the shape (replications, 1) to give each replication its own."""
    if (lives := replications * _units(data)) > _MOST_LIVES:
        raise BayesLifeError(
            f"{replications:,} replays of this test hold {lives:,} lives, and at most {_MOST_LIVES:,} are "
            "drawn at once. Ask for fewer replications."
        )
    parts, notes = [], []
    for side, sample in _by_side(data).items():
        for scheme, units in _groups(sample):
            lives_by_cause = _lives(structure, state, side, units, replications, rng)
            records, own_notes = _observed(scheme, units, lives_by_cause, structure.causes, rng)
            parts.append(_Part(side, scheme, records))
            notes += own_notes
    return Replay(structure, parts, tuple(dict.fromkeys(notes)))


def batches(data: Data, replications: int, most: int = 2000) -> list[int]:
    """`replications` cut into parts of at most `most`, each small enough to replay in little memory."""
    size = max(1, min(most, _BATCH_LIVES // _units(data)))
    return [min(size, replications - done) for done in range(0, replications, size)]


def unit_by_unit(data: LifeData) -> Records:
    """The rows of `data`, each repeated by its count."""
    _units(data)
    rows = _selected(Records.of(data), np.repeat(np.arange(len(data)), data.count))
    return rows._replace(counts=np.ones(data.units, np.int64))


def _by_side(data: Data) -> dict[Any, LifeData]:
    return {None: data} if isinstance(data, LifeData) else {side: data[side] for side in SIDES}


def _units(data: Data) -> int:
    if (units := sum(sample.units for sample in _by_side(data).values())) > MOST_UNITS:
        raise BayesLifeError(
            f"A test is replayed unit by unit, for up to {MOST_UNITS:,} units, and this one has {units:,}. "
            'At that size, "profile" intervals and a probability plot serve instead.'
        )
    return units


def _groups(sample: LifeData) -> Iterator[tuple[Scheme | None, Records]]:
    """Each test with its scheme; where that is unknown, each stress level is taken as a test."""
    for group in sample.groups:
        units = unit_by_unit(group)
        levels = np.empty(0) if units.stress is None or group.scheme else np.unique(units.stress)
        if 1 < len(levels) <= group.units / _UNITS_PER_LEVEL:
            yield from ((None, _selected(units, units.stress == level)) for level in levels)
        else:
            yield group.scheme, units


def _lives(
    structure: Structure,
    state: State,
    side: str | None,
    units: Records,
    replications: int,
    rng: np.random.Generator,
) -> Array:
    """Lives by (cause, replication, unit), each given that its unit was alive at entry."""
    entry, lives = 0.0 if units.entry is None else units.entry, []
    for component, parameters in zip(structure.components, state, strict=True):
        if component.side == side:
            life = component.on_test(parameters, units.stress)
            hazard = life.cumulative_hazard(entry) + rng.standard_exponential((replications, len(units.time)))
            lives.append(life.time_at(hazard).plain())
    clipped: Array = np.clip(lives, np.maximum(np.nextafter(entry, np.inf), 1e-300), 1e300)
    return clipped


def _observed(
    scheme: Scheme | None, units: Records, lives: Array, causes: Sequence[str], rng: np.random.Generator
) -> tuple[Records, list[str]]:
    life, once = lives.min(axis=0), scheme is None and _inspected_once(units)
    if scheme:
        time, failed = scheme.run(life)
        end = _last_look(scheme, time, failed)
    else:
        end = np.broadcast_to(units.time, life.shape) if once else _censoring_times(units, len(life), rng)
        time, failed = np.minimum(life, end), life <= end
    notes = [_ONCE] if once else [_NO_SCHEME] * (scheme is None and not units.failed.all())
    last_seen = None
    if once:
        time, last_seen = end, np.where(failed, 0.0, np.nan)
    elif _inspected(units).any():
        before, after, inspected, note = _inspections(units, time, rng)
        last_seen = np.where(failed & inspected, before, np.nan)
        time = np.where(failed & inspected, np.maximum(np.minimum(after, end), time), time)
        notes.append(note)
    if last_seen is not None and units.entry is not None:
        last_seen = np.maximum(last_seen, units.entry)
    cause = np.where(failed, np.array(causes)[lives.argmin(axis=0)], "") if causes else None
    counts, stress, entry = (
        None if kept is None else np.broadcast_to(kept, time.shape)
        for kept in (units.counts, units.stress, units.entry)
    )
    assert counts is not None
    notes += [_ENTRY] * (entry is not None and bool(entry.any()))
    return Records(time, failed, counts, cause, stress, last_seen, entry), notes


def _last_look(scheme: Scheme, time: Array, failed: Array) -> Array:
    """When the test ended, if it left survivors then. Otherwise an inspection finds its last failure."""
    latest, ending = time.max(axis=1, keepdims=True), scheme.ending(time.shape[1])
    survivors = (~failed & (time == latest)).any(axis=1, keepdims=True)
    return np.where(survivors, latest, np.maximum(ending.max_stop, latest))


def _censoring_times(units: Records, replications: int, rng: np.random.Generator) -> Array:
    """When each unit would be taken off the test; infinite if the data show no end to its watch.

    Units that entered late may be watched up to an age, or for a length of time. The steadier is taken.
    """
    if units.entry is None or units.failed.all():
        return _censoring_ages(units, replications, rng)
    watched = units._replace(time=units.time - units.entry, entry=None)
    if watched.time[~units.failed].std() >= units.time[~units.failed].std():
        return _censoring_ages(units, replications, rng)
    return np.where(units.failed, units.entry + _censoring_ages(watched, replications, rng), units.time)


def _censoring_ages(units: Records, replications: int, rng: np.random.Generator) -> Array:
    times, leaving = np.unique(units.time[~units.failed & (units.time > 0)], return_counts=True)
    entered = len(units.time) if units.entry is None else np.searchsorted(np.sort(units.entry), times)
    # A failure comes before a censoring at the same time.
    at_risk = entered - np.searchsorted(np.sort(units.time), times, side="right") + leaving
    hazard = np.append(0.0, np.cumsum(np.minimum(-np.log1p(-leaving / np.maximum(at_risk, leaving)), 100)))
    drawn = hazard[np.searchsorted(times, units.time)] + rng.standard_exponential(
        (replications, len(units.time))
    )
    later = np.append(times, np.inf)[np.searchsorted(hazard, drawn, side="right") - 1]
    return np.where(units.failed, later, units.time)


def _inspected(units: Records) -> Array:
    return units.failed & (False if units.last_seen is None else ~np.isnan(units.last_seen))


def _inspected_once(units: Records) -> bool:
    if units.last_seen is None or not units.failed.any():
        return False
    return bool((units.last_seen <= (0 if units.entry is None else units.entry))[units.failed].all())


def _inspections(units: Records, time: Array, rng: np.random.Generator) -> tuple[Array, Array, Array, str]:
    """The looks before and after each `time`, whether a failure then is found only by them, and a note."""
    assert units.last_seen is not None
    inspected = _inspected(units)
    starts, ends = units.last_seen[inspected], units.time[inspected]
    looks, lot = np.unique([0, *starts, *ends]), rng.random(time.shape)
    if (np.searchsorted(looks, ends) - np.searchsorted(looks, starts) > 1).any():
        period = rng.choice(ends - starts, time.shape)
        after = time + period * rng.random(time.shape)
        before = np.clip(after - period, 0, np.nextafter(time, 0))
        return before, after, lot < inspected.sum() / units.failed.sum(), _PERIODS
    # Where exact times occur too, each interval of the schedule keeps its share of them.
    found, failures = (
        np.bincount(np.searchsorted(looks, units.time[rows]), minlength=len(looks) + 1)
        for rows in (inspected, units.failed)
    )
    share = np.where(failures > 0, found / np.maximum(failures, 1), found.sum() / failures.sum())
    return *_on_schedule(looks, time), lot < share[np.searchsorted(looks, time)], _SCHEDULE


def _on_schedule(looks: Array, time: Array) -> tuple[Array, Array]:
    """The looks on either side of each time. Past the last they go on at its spacing."""
    cell, spacing = np.clip(np.searchsorted(looks, time), 1, len(looks) - 1), looks[-1] - looks[-2]
    beyond = spacing * np.maximum(np.ceil((time - looks[-1]) / spacing), 0)
    return np.minimum(looks[cell - 1] + beyond, np.nextafter(time, 0)), looks[cell] + beyond


def _selected(records: Records, chosen: Any) -> Records:
    columns: list[Any] = [None if column is None else column[chosen] for column in records]
    return Records(*columns)


def _joined(parts: Sequence[Records]) -> Records:
    def column(name: str) -> Any:
        given = [getattr(part, name) for part in parts]
        if len(parts) == 1 or all(own is None for own in given):
            return given[0]
        pairs = zip(parts, given, strict=True)
        return np.hstack([np.full(p.time.shape, _BLANKS[name]) if own is None else own for p, own in pairs])

    return Records(*map(column, Records._fields))


def _life_data(part: _Part) -> LifeData:
    time, failed, _, cause, stress, last_seen, entry = part.records
    if part.scheme and last_seen is None:
        causes = cause[failed] if cause is not None and failed.any() else None
        return part.scheme.observe(time[failed], len(time), causes, None if stress is None else stress[0])
    return under(
        part.scheme, LifeData(time, failed, cause=cause, stress=stress, last_seen=last_seen, entry=entry)
    )
