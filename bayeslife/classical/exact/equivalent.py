"""A single test at one stress whose MLE has the same distribution as that of a more involved test."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.censoring import Ending
from bayeslife.data.life_data import LifeData, table_of, unchecked, under
from bayeslife.data.schemes import Scheme, TypeII


def fixed_failures(run: LifeData) -> bool:
    """Whether one test was bound to end at a set failure."""
    if run.scheme is None:
        return False
    ending = run.scheme.ending(run.units)
    return bool(ending == Ending(failures=ending.failures))


def in_exposure(data: LifeData, exposure: Callable[[Array], Array]) -> LifeData:
    """The same tests on the clock of cumulative exposure, on which steps with known ratios disappear."""

    def moved(scheme: Scheme | None) -> Scheme | None:
        if scheme is None:
            return None
        times: dict[str, Any] = {
            name: exposure(np.array(getattr(scheme, name))).tolist()
            for name in ("stop", "max_stop", "times")
            if hasattr(scheme, name)
        }
        return dataclasses.replace(scheme, **times)

    runs = tuple((rows, moved(scheme)) for rows, scheme in data.runs)
    return unchecked(table_of(data) | {"time": exposure(data.time)}, runs)


def pooled(data: LifeData, location: float | None) -> LifeData:
    """Joined tests that each end at a set failure, as one Type-II test with the same sufficient statistics.

    The total time on test is gamma either way. A `location` of None is unknown: the first failure then stays,
    and the time on test is counted from it. Other data come back as they are.
    """
    if len(data.runs) == 1 or not all(map(fixed_failures, data.groups)):
        return data
    first = np.flatnonzero(data.failed)[data.time[data.failed].argmin()]
    start = data.time[first] if location is None else location
    time_on_test = data.count @ np.maximum(data.time - start, 0)
    count, time = (
        data.count.copy(),
        np.full(len(data), start + time_on_test / (data.units - (location is None))),
    )
    rows = np.arange(len(data))
    if location is None:
        count[first] -= 1
        rows, count, time = np.append(rows, first), np.append(count, 1), np.append(time, start)
    rows, count, time = rows[count > 0], count[count > 0], time[count > 0]
    cause = None if data.cause is None else data.cause[rows]
    return under(TypeII(data.failures), LifeData(time, data.failed[rows], count=count, cause=cause))
