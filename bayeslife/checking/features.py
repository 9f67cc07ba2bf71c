"""The features of a test that a predictive check compares, for many replications at once.

Columns have the shape (replications, units). A feature is NaN where a test has too few failures for it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.conditions import Covariates
from bayeslife.lifetimes.distributions.histories import Histories
from bayeslife.lifetimes.structure import Structure
from bayeslife.likelihood.rows import Records
from bayeslife.numerics.ops import quietly

_MOST_LEVELS = 8  # of stress, steps or groups that get features of their own


@quietly
def features(
    structure: Structure, records: Mapping[str, Records], stress: Mapping[str, Array]
) -> dict[str, Array]:
    """Each feature by name, given the records by side and each unit's constant stresses."""
    if len(records) > 1:
        return {
            f"{side}: {name}": values
            for side, own in records.items()
            for name, values in _overall(own).items()
        }
    found = _overall(own := records[""])
    for words, chosen in _subsets(structure.covariates, own, stress):
        failed = own.failed & chosen
        found[f"failures {words}"] = failed.sum(axis=1)
        found[f"median failure time {words}"] = _quantiles(own.time, failed, [0.5])[0]
    return found


def _overall(records: Records) -> dict[str, Array]:
    time, failed = records.time, records.failed
    count = failed.sum(axis=1)
    first, low, median, high, last = _quantiles(time, failed, [0, 0.25, 0.5, 0.75, 1])
    logs = np.log(time, where=failed, out=np.zeros(time.shape))
    centred = failed * (logs - (logs.sum(axis=1) / count)[:, None])
    second, third = ((centred**power).sum(axis=1) / count for power in (2, 3))
    varied = last > first
    # Where few units fail, any family's failures thin out slowly. This is small if they stopped long ago.
    to_the_end = np.sqrt(second) / (np.log(time.max(axis=1)) - logs.sum(axis=1) / count)
    return {
        "failures": count,
        "first failure": first,
        "lower quartile of failure times": low,
        "median failure time": median,
        "upper quartile of failure times": high,
        "last failure": last,
        "sd of log failure times": np.where(count > 1, np.sqrt(second) * varied, np.nan),
        "skewness of log failure times": np.where(varied & (count > 2), third / second**1.5, np.nan),
        "sd over mean of log(end / failure time)": np.where(varied & (count > 2), to_the_end, np.nan),
    }


def _subsets(
    covariates: Covariates, records: Records, stress: Mapping[str, Array]
) -> Iterator[tuple[str, Array]]:
    if 1 < covariates.steps <= _MOST_LEVELS:
        steps = sum(
            records.time > change for change in records.conditions.changes or covariates.changes or ()
        )
        yield from ((f"in step {step + 1}", np.equal(steps, step)) for step in range(covariates.steps))
    for name, column in stress.items():
        if 1 < len(levels := np.unique(column)) <= _MOST_LEVELS:
            yield from ((f"at {name or 'stress'} {level:.10g}", column == level) for level in levels)
    if (
        isinstance(histories := records.conditions.stress, Histories)
        and 1 < len(histories.table.periods) <= _MOST_LEVELS
    ):
        yield from (
            (f"under profile {own + 1}", histories.number == own)
            for own in range(len(histories.table.periods))
        )
    if covariates.groups and 1 < len(covariates.groups) <= _MOST_LEVELS:
        yield from (
            (f"in group {own}", records.conditions.group == at) for at, own in enumerate(covariates.groups)
        )
    if len(covariates.causes) > 1:
        named = np.full(records.time.shape, "") if records.cause is None else records.cause
        yield from ((f"of cause {cause}", named == cause) for cause in covariates.causes)


def _quantiles(time: Array, failed: Array, levels: Sequence[float]) -> Array:
    """Of the failure times, by (level, replication). Each is an observed time, so ties stay exact."""
    ordered = np.sort(np.where(failed, time, np.nan), axis=1)
    ranks = np.ceil(np.outer(failed.sum(axis=1), levels) - 1).clip(0).astype(int)
    return np.take_along_axis(ordered, ranks, axis=1).T
