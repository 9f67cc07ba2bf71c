"""How the failures of simulated tests fall on steps and causes, and conditioning on that."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.structure import Structure
from bayeslife.numerics.trees import map_arrays
from bayeslife.simulation.layout import Run
from bayeslife.simulation.replications import Replications
from bayeslife.simulation.simulate import run_tests

_MOST_TRIES = 1000  # for each test that is kept


def failures_by_step(tests: Replications) -> Array:
    """Counts by (replication, step, cause). Each run, such as a stress level, has its own steps."""
    covariates, counts = tests.structure.covariates, []
    for records in (part.records for part in tests.parts):
        step: Any = sum(
            records.time > change for change in records.conditions.changes or covariates.changes or ()
        )
        by_cause = [records.cause == cause for cause in covariates.causes] or [records.failed]
        counts += [[(own & (step == k)).sum(axis=1) for own in by_cause] for k in range(covariates.steps)]
    return np.moveaxis(np.array(counts), -1, 0)


def durations(tests: Replications) -> Array:
    """When each test ends. Its runs go side by side."""
    return np.asarray(np.max([part.records.time.max(axis=1) for part in tests.parts], axis=0))


def run_until_full(
    structure: Structure, values: Values, runs: Sequence[Run], replications: int, rng: np.random.Generator
) -> tuple[Replications, int]:
    """So many tests with a failure of each cause in each step, and how many others came between them."""
    parts, missing, drawn = [], replications, 0
    while missing:
        if drawn > _MOST_TRIES * (replications - missing + 20):
            raise BayesLifeError(
                f"Only {replications - missing:,} of {drawn:,} simulated tests had a failure in each step.",
                "Change the design, with the help of operating_characteristics, or leave out given=.",
                shell="Change the design (see `bayeslife plan outlook`), or drop --failure-in-each-step.",
            )
        tests = run_tests(structure, values, runs, replications, rng)
        kept = np.flatnonzero(failures_by_step(tests).all(axis=(1, 2)))[:missing]
        parts.append(tests.select(kept))
        missing -= len(kept)
        drawn += replications if missing else int(kept[-1]) + 1
    joined = [
        own[0]._replace(
            records=map_arrays(lambda *columns: np.concatenate(columns), *(part.records for part in own))
        )
        for own in zip(*(kept.parts for kept in parts), strict=True)
    ]
    return parts[0]._replace(parts=joined), drawn - replications
