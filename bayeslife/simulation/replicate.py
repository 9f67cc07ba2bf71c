"""A test that was run, run again under a fitted model: the ground of the bootstrap and of predictive checks.

Each group keeps its units, stresses, entry ages and scheme. What the data do not record is inferred from
them, and the notes say how:

    no scheme     If the survivors all left at the last failure, the test ended at that failure. Otherwise a
                  censored unit keeps its censoring time, and a failed one draws a later one from the
                  Kaplan-Meier estimate of the censoring (Davison and Hinkley's conditional bootstrap).
    inspections   One schedule for all if the intervals fit one, a single look if no failed unit was ever
                  seen working, and otherwise a period for each unit.
"""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data import stresses
from bayeslife.data.life_data import LifeData
from bayeslife.data.schemes import Scheme, TypeII
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.structure import Structure
from bayeslife.lifetimes.units import suspects
from bayeslife.likelihood.rows import Records
from bayeslife.numerics.ops import HUGE, TINY, quietly
from bayeslife.simulation.replications import Part, Replications, draw_lives, records_for

MOST_UNITS = 100_000
_MOST_LIVES = 20_000_000  # in one call
_BATCH_LIVES = 500_000
_UNITS_PER_LEVEL = 3  # with fewer on average, the stresses are a covariate and not groups

_NO_SCHEME = (
    "The censoring scheme is unknown. In the replicated tests a censored unit keeps its censoring time, and "
    "a failed one draws a later one from the Kaplan-Meier estimate of the censoring."
)
_TYPE_II = (
    "The censoring scheme is unknown. Where the survivors all left at the last failure, the replicated "
    "tests end at that number of failures."
)
_ENTRY = "In the replicated tests each unit enters at its own age, and is known to have lived that long."
_ONCE = (
    "No failed unit was ever seen working, so in the replicated tests each is inspected once, at its "
    "own time."
)
_SCHEDULE = "The replicated tests are inspected at the times that bound the observed intervals."
_PERIODS = (
    "The intervals fit no common schedule, so each replicated unit is inspected at a period of its own, "
    "drawn from the lengths of the observed intervals."
)


_MASKED = (
    "In the replicated tests a cause is narrowed down as often, and to the same suspects, as in the data."
)
_TRUNCATED = "In the replicated tests each truncated unit is known to have failed by its own limit."


@quietly
def replicate(
    structure: Structure,
    values: Values,
    samples: Mapping[str, LifeData],
    replications: int,
    rng: np.random.Generator,
) -> Replications:
    """Values are numbers, or have the shape (replications, 1) to give each replication its own."""
    if (lives := replications * _units(samples)) > _MOST_LIVES:
        raise BayesLifeError(
            f"{replications:,} replications of this test hold {lives:,} lives, and at most {_MOST_LIVES:,} "
            "are drawn at once. Ask for fewer replications."
        )
    parts, notes = [], []
    for side, data in samples.items():
        rows, records = np.repeat(np.arange(len(data)), data.count), unit_by_unit(structure, data, side)
        for scheme, chosen in _runs(structure, data):
            units = records.select(chosen)
            apparent = scheme or _ended_at_a_failure(units)
            seen, own_notes = _replicated(structure, values, apparent, units, replications, rng)
            stress, group = (
                stresses.each(operator.itemgetter(rows[chosen]), own) for own in (data.stress, data.group)
            )
            parts.append(Part(side, scheme, seen, stress, group, chosen))
            notes += own_notes if apparent is scheme else [*own_notes, _TYPE_II]
    return Replications(structure, parts, tuple(dict.fromkeys(notes)))


def batches(samples: Mapping[str, LifeData], replications: int, most: int = 2000) -> list[int]:
    """`replications` cut into parts of at most `most`, each small enough to replicate in little memory."""
    size = max(1, min(most, _BATCH_LIVES // _units(samples)))
    return [min(size, replications - done) for done in range(0, replications, size)]


def unit_by_unit(structure: Structure, data: LifeData, side: str = "") -> Records:
    """The rows of `data`, each repeated by its count."""
    _units({side: data})
    rows = Records.of(structure, data, side).select(np.repeat(np.arange(len(data)), data.count))
    return rows._replace(counts=np.ones(data.units, np.int64))


def _units(samples: Mapping[str, LifeData]) -> int:
    if (units := sum(sample.units for sample in samples.values())) > MOST_UNITS:
        raise BayesLifeError(
            f"A test is replicated unit by unit, for up to {MOST_UNITS:,} units, and this one has {units:,}. "
            'At that size, "profile" intervals and a probability plot serve instead.'
        )
    return units


def _runs(structure: Structure, data: LifeData) -> Iterator[tuple[Scheme | None, Array]]:
    """Each test with its scheme and its units. With no scheme, each stress and group is a test."""
    first = 0
    for run in data.groups:
        chosen, first = np.arange(first, first + run.units), first + run.units
        keys = [stresses.distinct(own)[1] for own in (run.stress, run.group) if own is not None]
        if keys and not run.scheme and not structure.covariates.changing_failures:
            level = np.repeat(
                np.unique(np.transpose(keys), axis=0, return_inverse=True)[1].ravel(), run.count
            )
            if level.max() < run.units / _UNITS_PER_LEVEL:
                yield from ((None, chosen[level == own]) for own in range(level.max() + 1))
                continue
        yield run.scheme, chosen


def _ended_at_a_failure(units: Records) -> Scheme | None:
    """Type-II censoring, if the rows look like it. To take its end as fixed would bias a check."""
    plain = units.entry is None and units.truncated_at is None and not _inspected(units).any()
    if not plain or units.failed.all() or not units.failed.any():
        return None
    at_the_last = units.time == units.time[units.failed].max()
    ended = at_the_last[~units.failed].all() and at_the_last[units.failed].sum() == 1
    return TypeII(int(units.failed.sum())) if ended else None


def _replicated(
    structure: Structure,
    values: Values,
    scheme: Scheme | None,
    units: Records,
    replications: int,
    rng: np.random.Generator,
) -> tuple[Records, list[str]]:
    shape = replications, len(units.time)
    once = scheme is None and _inspected_once(units)
    exponentials = rng.standard_exponential((len(structure.causes) or 1, *shape))
    end: Any = None
    if scheme is None:
        end = np.broadcast_to(units.time, shape) if once else _censoring_times(units, replications, rng)
        if units.truncated_at is not None:
            end = np.where(np.isfinite(units.truncated_at), np.inf, end)
            exponentials = _failing_in_time(structure, values, units, exponentials, rng)

    def observe(life: Array) -> tuple[Array, Array]:
        life = np.clip(
            life, np.maximum(np.nextafter(0.0 if units.entry is None else units.entry, np.inf), TINY), HUGE
        )
        life = life if units.truncated_at is None else np.minimum(life, units.truncated_at)
        time, failed = scheme.run(life) if scheme else (np.minimum(life, end), life <= end)
        # A unit that never fails is censored when the observed test ended.
        return np.where(time < HUGE, time, units.time.max()), failed & (time < HUGE)

    lives, conditions = draw_lives(structure, values, units.conditions, exponentials, observe, units.entry)
    time, failed = observe(lives.min(axis=0))
    end = _last_look(scheme, time, failed) if scheme else end
    notes = []
    if scheme is None and (once or not units.failed.all()):
        notes.append(_ONCE if once else _NO_SCHEME)
    last_seen = None
    if once:
        time, last_seen = end, np.where(failed, 0.0, np.nan)
    elif _inspected(units).any():
        before, after, inspected, note = _inspections(units, time, rng)
        last_seen = np.where(failed & inspected, before, np.nan)
        latest = end if units.truncated_at is None else np.minimum(end, units.truncated_at)
        time = np.where(failed & inspected, np.maximum(np.minimum(after, latest), time), time)
        notes.append(note)
    if last_seen is not None and units.entry is not None:
        last_seen = np.maximum(last_seen, units.entry)
    if units.entry is not None and units.entry.any():
        notes.append(_ENTRY)
    if units.truncated_at is not None:
        notes.append(_TRUNCATED)
    records = records_for(
        structure,
        conditions,
        lives,
        time,
        failed,
        last_seen=last_seen,
        entry=units.entry,
        truncated_at=units.truncated_at,
    )
    if structure.covariates.masked and units.cause is not None and records.cause is not None:
        records = records._replace(cause=_masked(structure, units, records.cause, rng))
        notes.append(_MASKED)
    return records, notes


def _failing_in_time(
    structure: Structure, values: Values, units: Records, exponentials: Array, rng: np.random.Generator
) -> Array:
    """Variates for each cause, given that a truncated unit fails of one of them by its limit."""
    assert units.truncated_at is not None
    limit, entry = np.minimum(units.truncated_at, HUGE), 0.0 if units.entry is None else units.entry
    lives = [
        structure.distribution(values, units.conditions._replace(cause=cause))
        for cause in structure.causes or [None]
    ]
    room = np.array(
        [
            life.cumulative_hazard(limit) - life.cumulative_hazard(entry) + 0 * exponentials[0]
            for life in lives
        ]
    )
    # The first cause in the list to strike in time is drawn, then each cause's variate given that.
    before = np.cumsum(room, axis=0) - room
    mark = -np.log1p(rng.random(room.shape[1:]) * np.expm1(-room.sum(axis=0)))
    conditioned = np.where(
        before + room <= mark, room + exponentials, np.where(before <= mark, mark - before, exponentials)
    )
    return np.where(np.isfinite(units.truncated_at), conditioned, exponentials)


def _masked(structure: Structure, units: Records, true_causes: Array, rng: np.random.Generator) -> Array:
    """Each failure gets the text of an observed one that may have been of its cause."""
    assert units.cause is not None
    texts, masked = units.cause[units.failed], true_causes.astype(object)
    named = [suspects(text, structure.covariates.masked) or structure.causes for text in texts.tolist()]
    for cause in structure.causes:
        weights, own = np.array([(cause in among) / len(among) for among in named]), true_causes == cause
        if weights.any():
            masked[own] = rng.choice(texts, own.sum(), p=weights / weights.sum())
    return masked.astype(str)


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
    # Where exact times occur too, each interval of the schedule keeps its fraction of them.
    found, failures = (
        np.bincount(np.searchsorted(looks, units.time[rows]), minlength=len(looks) + 1)
        for rows in (inspected, units.failed)
    )
    fraction = np.where(failures > 0, found / np.maximum(failures, 1), found.sum() / failures.sum())
    return *_on_schedule(looks, time), lot < fraction[np.searchsorted(looks, time)], _SCHEDULE


def _on_schedule(looks: Array, time: Array) -> tuple[Array, Array]:
    """The looks on either side of each time. Past the last they go on at its spacing."""
    cell, spacing = np.clip(np.searchsorted(looks, time), 1, len(looks) - 1), looks[-1] - looks[-2]
    beyond = spacing * np.maximum(np.ceil((time - looks[-1]) / spacing), 0)
    return np.minimum(looks[cell - 1] + beyond, np.nextafter(time, 0)), looks[cell] + beyond
