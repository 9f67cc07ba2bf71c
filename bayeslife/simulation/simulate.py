"""Simulated life tests, many at a time.

Each unit gets a life for each cause by inverting its cumulative hazard at an exponential variate. The scheme
then decides what is seen.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Array, Seed, generator
from bayeslife.data.life_data import LifeData, under
from bayeslife.data.schemes import Scheme
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.families import Model
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.rows import Records
from bayeslife.lifetimes.structure import SIDES, Data, State, Structure
from bayeslife.simulation.layout import Group, groups_of, stresses_of
from bayeslife.simulation.truth import Truth, resolve_truth


def simulate(
    model: Model,
    scheme: Scheme | Mapping[Any, Scheme],
    *,
    units: int | Mapping[Any, int] | None = None,
    truth: Truth,
    inspections: ArrayLike | Mapping[Any, ArrayLike] | None = None,
    seed: Seed = None,
) -> Data:
    """The data of one test of `model` under `scheme`; for `StressStrength`, a dict by side.

    Args:
        units: how many are on test, unless the scheme implies it: `{stress: units}` for `Accelerated`, and
            a dict by side for `StressStrength`. `scheme` and `inspections` may be such dicts too.
        truth: the parameter values, as in `{"shape": 2, "rate": [0.8, 2.2]}`. A list is by step,
            and a dict by cause.
        inspections: the times at which units are looked at, besides the scheme's own. A failure is then
            known only to lie between two of them, and the scheme acts when it is found. Failures after the
            last one are timed exactly.
    """
    groups = groups_of(model, scheme, units, inspections)
    structure, state = resolve_truth(model, truth, stresses_of(groups))
    return run_tests(structure, state, groups, 1, generator(seed)).data(0)


class Tests(NamedTuple):
    """Replications of one test. Each group's records have the shape (replications, units)."""

    structure: Structure
    groups: Sequence[Group]
    by_group: Sequence[Records]

    def records(self) -> list[Records]:
        """What each component sees, for `rows_of_records`."""
        if self.structure.two_sided:
            return list(self.by_group)
        columns: list[Any] = [
            None if parts[0] is None else np.concatenate(parts, axis=-1)
            for parts in zip(*self.by_group, strict=True)
        ]
        return [Records(*columns)] * len(self.structure.components)

    def select(self, chosen: Array | slice) -> Tests:
        """Some of the replications."""
        kept = [
            Records._make(None if column is None else column[chosen] for column in own)
            for own in self.by_group
        ]
        return self._replace(by_group=kept)

    def data(self, replication: int) -> Data:
        """One replication, as a user would hold it."""
        parts = [
            _life_data(group, own)
            for group, own in zip(self.groups, self.select(np.array(replication)).by_group, strict=True)
        ]
        if self.structure.two_sided:
            return dict(zip(SIDES, parts, strict=True))
        return parts[0] if len(parts) == 1 else LifeData.concat(parts)


@quietly
def run_tests(
    structure: Structure, state: State, groups: Sequence[Group], replications: int, rng: np.random.Generator
) -> Tests:
    """Parameters are numbers, or have the shape (replications, 1) to give each replication its own."""
    by_group = []
    for group in groups:
        acting = [
            pair for pair in zip(structure.components, state, strict=True) if pair[0].side == group.side
        ]
        hazards = rng.standard_exponential((len(acting), replications, group.units))
        pairs = zip(acting, hazards, strict=True)
        lives = np.array(
            [
                component.on_test(own, group.stress).time_at(hazard).plain()
                for (component, own), hazard in pairs
            ]
        )
        by_group.append(_observed(group, lives, structure.causes))
    return Tests(structure, groups, by_group)


def _observed(group: Group, lives: Array, causes: Sequence[str]) -> Records:
    life = lives.min(axis=0)
    found, last_seen = (life, None) if group.inspections is None else _inspected(life, group)
    time, failed = group.scheme.run(found)
    if not ((life > 0) & (time < np.inf)).all():
        raise BayesLifeError(
            "These parameter values give lives that are not above 0, or are beyond floating point. "
            "Keep a location at 0 or above, and a shape away from 0."
        )
    cause = np.where(failed, np.array(causes)[lives.argmin(axis=0)], "") if causes else None
    stress = None if group.stress is None else np.full(time.shape, group.stress)
    last_seen = None if last_seen is None else np.where(failed, last_seen, np.nan)
    return Records(time, failed, np.ones(time.shape, np.int64), cause, stress, last_seen)


def _inspected(life: Array, group: Group) -> tuple[Array, Array]:
    """When each failure is found, and the inspection before. The scheme can act only on what is found."""
    planned = [getattr(group.scheme, name, ()) for name in ("stop", "max_stop", "times")]
    times: list[Any] = [0, group.inspections, *planned, np.inf]
    looks = np.unique(np.hstack(times))
    after = np.searchsorted(looks, life)
    watched = np.isinf(looks[after])
    return np.where(watched, life, looks[after]), np.where(watched, np.nan, looks[after - 1])


def _life_data(group: Group, records: Records) -> LifeData:
    failed = records.failed
    cause = None if records.cause is None else records.cause[failed]
    if records.last_seen is None:
        return group.scheme.observe(
            records.time[failed], group.units, cause if failed.any() else None, group.stress
        )
    names, codes = np.unique(
        np.full(len(failed), "") if records.cause is None else records.cause, return_inverse=True
    )
    rows, count = np.unique(
        np.c_[records.time, ~failed, np.nan_to_num(records.last_seen, nan=-1), codes],
        axis=0,
        return_counts=True,
    )
    time, censored, last_seen, code = rows.T
    return under(
        group.scheme,
        LifeData(
            time,
            censored == 0,
            count=count,
            cause=None if cause is None else names[code.astype(int)],
            stress=group.stress,
            last_seen=np.where(last_seen < 0, np.nan, last_seen),
        ),
    )
