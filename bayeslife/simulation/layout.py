"""How a test is run: its groups of units, each with a scheme, a stress and perhaps inspections."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array, number, numbers, plain
from bayeslife.data.schemes import Scheme
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.families import Model
from bayeslife.lifetimes.models import Accelerated, CompetingRisks, StressStrength
from bayeslife.lifetimes.structure import SIDES

_MOST_UNITS = 10_000_000


class Group(NamedTuple):
    """Units that are tested together, under one scheme and independently of other groups."""

    scheme: Scheme
    units: int
    stress: float | None = None
    side: str | None = None
    inspections: Array | None = None


def groups_of(model: Model, scheme: Any, units: Any, inspections: Any = None) -> list[Group]:
    """The groups that the arguments of `simulate` describe. A scheme may be given once, or by group."""
    units = plain(units)
    inner = model.model if isinstance(model, CompetingRisks) else model
    if isinstance(inner, StressStrength):
        return [_group(scheme, units, inspections, side, SIDES)._replace(side=side) for side in SIDES]
    if not isinstance(inner, Accelerated):
        return [_group(scheme, units, inspections, None, ())]
    if not isinstance(units, Mapping) or not units:
        raise BayesLifeError(
            f"For Accelerated, units must say how many run at each stress, as in {{60: 20, 80: 10}}, not "
            f"{units!r}."
        )
    inner.link._checked("units", [number("A stress in units", stress) for stress in units])
    return [
        _group(scheme, units, inspections, stress, tuple(units))._replace(stress=float(stress))
        for stress in units
    ]


def stresses_of(groups: list[Group]) -> Array | None:
    """The stresses that the groups run at, if they have any."""
    return None if groups[0].stress is None else np.unique([group.stress or 0.0 for group in groups])


def _group(scheme: Any, units: Any, inspections: Any, key: object, keys: tuple[object, ...]) -> Group:
    def own(name: str, given: Any) -> Any:
        if isinstance(given, Mapping) and (not keys or set(given) != set(keys)):
            wanted = (
                f"one entry for each of {', '.join(map(repr, keys))}"
                if keys
                else "no dict, since this model has one group of units"
            )
            raise BayesLifeError(f"{name} takes {wanted}.")
        return given[key] if isinstance(given, Mapping) else given

    if not isinstance(scheme := own("scheme", scheme), Scheme):
        raise BayesLifeError(f"scheme must be a censoring scheme such as bl.TypeI(stop=100), not {scheme!r}.")
    if (units := scheme.check_units(own("units", units))) > _MOST_UNITS:
        raise BayesLifeError(f"At most {_MOST_UNITS:,} units can be simulated, not {units:,}.")
    return Group(scheme, units, inspections=_inspections(own("inspections", inspections)))


def _inspections(given: object) -> Array | None:
    if given is None:
        return None
    times = np.atleast_1d(numbers("inspections", given))
    if times.ndim > 1 or not len(times) or (np.diff(times, prepend=0) <= 0).any():
        raise BayesLifeError(f"inspections must be increasing times above 0, not {given!r}.")
    return times
