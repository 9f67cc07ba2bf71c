"""From the columns of life data to the conditions of each unit, as a model reads them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data import stresses
from bayeslife.data.cells import label
from bayeslife.data.life_data import LifeData
from bayeslife.data.profiles import Profile
from bayeslife.data.stresses import UNNAMED, StressColumn
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.conditions import Conditions, Covariates
from bayeslife.lifetimes.distributions.histories import Histories, Segments
from bayeslife.lifetimes.links import Link

NEVER = 1e290  # the time of a change that a test did not reach


def unit_conditions(
    covariates: Covariates, stress: StressColumn, group: Array | None, side: str = ""
) -> Conditions:
    """Those of units on test, with only what the model tells apart."""
    levels = stress_conditions(covariates.links, stress, "the data") if covariates.needs_stress else None
    numbers = None
    if covariates.groups is not None and group is not None:
        names, place = np.unique(group, return_inverse=True)
        numbers = np.array([group_number(covariates, name) for name in names.tolist()])[place]
    return Conditions(levels, numbers, on_test=True, side=side)


def row_conditions(covariates: Covariates, data: LifeData, side: str = "") -> Conditions:
    """Those of each row."""
    conditions = unit_conditions(covariates, data.stress, data.group, side)
    if covariates.changes is not None:
        return conditions
    by_run = [changes_of(covariates.changing_failures, run) for run in data.groups]
    rows = [size for size, _ in data.runs]
    return conditions._replace(changes=tuple(np.repeat(times, rows) for times in zip(*by_run, strict=True)))


def group_number(covariates: Covariates, group: object) -> int:
    if covariates.groups is None:
        raise BayesLifeError(
            "This model does not tell groups apart.",
            "Wrap it in Grouped or Batches.",
            shell="Add --vary or --batches.",
        )
    if label(group) not in covariates.groups:
        raise unknown("group", group, covariates.groups)
    return covariates.groups.index(label(group))


def matched_stresses(links: Mapping[str, object], column: StressColumn, source: str) -> dict[str, Array]:
    """A column for each link. A single stress needs no name on either side."""
    given = stresses.by_name(column)
    if len(links) == len(given) == 1 and UNNAMED in (*links, *given):
        return dict(zip(links, given.values(), strict=True))
    if UNNAMED in links:
        raise BayesLifeError(
            f"There are the stresses {', '.join(map(repr, given))} in {source}, and the model has one link.",
            "Give link= and use= as dicts by name.",
            shell="Give --link and --use for each, as in --link volts=inverse-power.",
        )
    for name in links:
        if name not in given:
            found = "one stress with no name" if UNNAMED in given else ", ".join(map(repr, given))
            raise BayesLifeError(
                f"The stress {name!r} is missing from {source}, which gives {found}. The model needs each of "
                f"{', '.join(map(repr, links))}, by name."
            )
    return {name: given[name] for name in links}


def stress_conditions(
    links: Mapping[str, Link], column: StressColumn, source: str
) -> dict[str, Any] | Histories:
    """Checked stresses of any shape: levels by name, or histories if one of them is a profile."""
    columns = matched_stresses(links, column, source)
    if not stresses.varies_in_time(columns):
        return {name: links[name].checked("stress", own) for name, own in columns.items()}
    arrays = dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
    distinct, number = stresses.distinct({name: own.ravel() for name, own in arrays.items()})
    entries: list[Any] = stresses.entries(distinct)
    for name, link in links.items():
        each = [entry[name] for entry in entries]
        link.checked("stress", [own for own in each if not isinstance(own, Profile)])
        link.checked("stress", [min(own.levels) for own in each if isinstance(own, Profile)], True)
    return Histories(Segments.of(entries), number.reshape(next(iter(arrays.values())).shape))


def changes_of(failures: Sequence[int], run: LifeData) -> tuple[float, ...]:
    """When so many units of one test had failed."""
    order = np.argsort(run.time[run.failed], kind="stable")
    failed = np.cumsum(run.count[run.failed][order])
    return tuple(np.append(run.time[run.failed][order], NEVER)[np.searchsorted(failed, failures)].tolist())


def observed_changes(failures: Sequence[int], data: LifeData | None) -> tuple[float, ...] | None:
    """The times of the changes, if the data are those of one test."""
    return changes_of(failures, data) if data is not None and len(data.runs) == 1 else None


def suspects(cause: str, separator: str | None) -> list[str]:
    """The causes that one cell of the cause column names. None means that it may be any."""
    parts = cause.split(separator) if separator else [cause]
    return [part.strip() for part in parts if part.strip()]
