"""The features of a test that a predictive check compares, for many replications at once.

Columns have the shape (replications, units). A feature is NaN where a test has too few failures for it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.component import Component
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.rows import Records
from bayeslife.lifetimes.structure import SIDES, Structure

_MOST_LEVELS = 8  # of stress, or steps, that get features of their own


@quietly
def features(structure: Structure, records: Sequence[Records]) -> dict[str, Array]:
    """Each feature by name, given what each component sees."""
    if structure.two_sided:
        pairs = zip(SIDES, records, strict=True)
        return {f"{side}: {name}": values for side, own in pairs for name, values in _overall(own).items()}
    found = _overall(records[0])
    for words, chosen in _subsets(structure.components[0], structure.causes, records[0]):
        failed = records[0].failed & chosen
        found[f"failures {words}"] = failed.sum(axis=1)
        found[f"median failure time {words}"] = _quantiles(records[0].time, failed, [0.5])[0]
    return found


def _overall(records: Records) -> dict[str, Array]:
    time, failed = records.time, records.failed
    count = failed.sum(axis=1)
    first, low, median, high, last = _quantiles(time, failed, [0, 0.25, 0.5, 0.75, 1])
    logs = np.log(time, where=failed, out=np.zeros(time.shape))
    centred = failed * (logs - (logs.sum(axis=1) / count)[:, None])
    second, third = ((centred**power).sum(axis=1) / count for power in (2, 3))
    varied = last > first
    return {
        "failures": count,
        "first failure": first,
        "lower quartile of failure times": low,
        "median failure time": median,
        "upper quartile of failure times": high,
        "last failure": last,
        "sd of log failure times": np.where(count > 1, np.sqrt(second) * varied, np.nan),
        "skewness of log failure times": np.where(varied & (count > 2), third / second**1.5, np.nan),
    }


def _subsets(component: Component, causes: Sequence[str], records: Records) -> Iterator[tuple[str, Array]]:
    if 0 < len(component.changes) < _MOST_LEVELS:
        steps = np.searchsorted(component.changes, records.time)
        yield from ((f"in step {step + 1}", steps == step) for step in range(len(component.changes) + 1))
    if records.stress is not None and 1 < len(levels := np.unique(records.stress[0])) <= _MOST_LEVELS:
        yield from ((f"at stress {level:.10g}", records.stress == level) for level in levels)
    if len(causes) > 1:
        named = np.full(records.time.shape, "") if records.cause is None else records.cause
        yield from ((f"of cause {cause}", named == cause) for cause in causes)


def _quantiles(time: Array, failed: Array, levels: Sequence[float]) -> Array:
    """Of the failure times, by (level, replication). Each is an observed time, so ties stay exact."""
    ordered = np.sort(np.where(failed, time, np.nan), axis=1)
    ranks = np.ceil(np.outer(failed.sum(axis=1), levels) - 1).clip(0).astype(int)
    return np.take_along_axis(ordered, ranks, axis=1).T
