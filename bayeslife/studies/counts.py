"""How the failures of simulated tests fall on steps and causes, and conditioning on that."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.rows import Records
from bayeslife.lifetimes.structure import State, Structure
from bayeslife.simulation.layout import Group
from bayeslife.simulation.simulate import Tests, run_tests

_MOST_TRIES = 1000  # for each test that is kept


def failures_by_step(tests: Tests) -> Array:
    """Counts by (replication, step, cause). Without changes, each stress level or side counts as a step."""
    changes, causes = tests.structure.components[0].changes, tests.structure.causes
    counts = []
    for records in tests.by_group:
        step = np.searchsorted(changes, records.time)
        by_cause = [records.cause == cause for cause in causes] or [records.failed]
        counts += [[(own & (step == k)).sum(axis=1) for own in by_cause] for k in range(len(changes) + 1)]
    return np.moveaxis(np.array(counts), -1, 0)


def durations(tests: Tests) -> Array:
    """When each test ends. Its groups run side by side."""
    return np.asarray(np.max([records.time.max(axis=1) for records in tests.by_group], axis=0))


def run_until_full(
    structure: Structure, state: State, groups: Sequence[Group], replications: int, rng: np.random.Generator
) -> tuple[Tests, int]:
    """So many tests with a failure of each cause in each step, and how many others came between them."""
    parts, missing, drawn = [], replications, 0
    while missing:
        if drawn > _MOST_TRIES * (replications - missing + 20):
            raise BayesLifeError(
                f"Only {replications - missing:,} of {drawn:,} simulated tests had a failure in each step. "
                "Change the design, with the help of operating_characteristics, or leave out given=."
            )
        tests = run_tests(structure, state, groups, replications, rng)
        kept = np.flatnonzero(failures_by_step(tests).all(axis=(1, 2)))[:missing]
        parts.append(tests.select(kept))
        missing -= len(kept)
        drawn += replications if missing else int(kept[-1]) + 1
    by_group = [_joined(own) for own in zip(*(part.by_group for part in parts), strict=True)]
    return parts[0]._replace(by_group=by_group), drawn - replications


def _joined(parts: Sequence[Records]) -> Records:
    columns = zip(*parts, strict=True)
    return Records._make(None if own[0] is None else np.concatenate(own) for own in columns)
