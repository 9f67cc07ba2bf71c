"""How a test is laid out: its runs, each with a scheme, stresses, a group and perhaps inspections."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array, numbers, plain
from bayeslife.data import stresses
from bayeslife.data.cells import label, sorted_labels
from bayeslife.data.schemes import Scheme
from bayeslife.data.stresses import ByName, StressColumn
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.conditions import Covariates
from bayeslife.lifetimes.model import Design, Model, sketch
from bayeslife.lifetimes.structure import check_model

_MOST_UNITS = 10_000_000


class Run(NamedTuple):
    """Units that are tested together, under one scheme and independently of other runs."""

    scheme: Scheme
    units: int
    stress: Any = None  # that of all its units, or a column with one for each
    side: str = ""
    inspections: Array | None = None
    group: str | None = None

    @property
    def name(self) -> str:
        """What tells it from the other runs of a test, if anything does."""
        stress = ""
        if isinstance(self.stress, float):
            stress = f"{self.stress:.12g}"
        elif self.stress is not None and len(stresses.entries(stresses.stress_column(self.stress))) == 1:
            stress = stresses.in_words(self.stress)
        return ", ".join(filter(None, [self.side, self.group, stress]))

    @property
    def stress_column(self) -> StressColumn:
        if self.stress is None:
            return None
        return stresses.each(
            lambda own: np.broadcast_to(own, self.units), stresses.stress_column(self.stress)
        )


def runs_of(model: Model, scheme: Any, units: Any, inspections: Any = None, stress: Any = None) -> list[Run]:
    """The runs that `simulate`'s arguments describe. A scheme is given once, or by the keys of `units`."""
    covariates, given = sketch(check_model(model)).covariates, _Given(scheme, plain(units), inspections)
    if stress is not None and not covariates.needs_stress:
        raise BayesLifeError("stress= gives the units' stresses under an Accelerated model. Leave it out.")
    if len(covariates.sides) > 1:
        return [given.of(side, covariates.sides).run()._replace(side=side) for side in covariates.sides]
    if covariates.groups is None:
        return list(_by_stress(covariates, given, stress))
    if not isinstance(given.units, Mapping) or not given.units:
        raise BayesLifeError(
            f'With groups, units must say how many are in each, as in {{"A": 20, "B": 20}}, not {units!r}.',
            argument="units",
        )
    keys = tuple(given.units)
    return [
        run._replace(group=label(key))
        for key in keys
        for run in _by_stress(covariates, given.of(key, keys, nested=True), stress)
    ]


def design_of(runs: Sequence[Run]) -> Design:
    """What is known of a test before it is run."""
    ends = [run.scheme.ending(run.units).max_stop for run in runs]
    groups = sorted_labels({run.group for run in runs if run.group is not None})
    return Design(
        groups=groups,
        stress=joined_stresses([run.stress_column for run in runs]),
        until=max(ends, default=math.inf),
    )


def joined_stresses(columns: Sequence[StressColumn]) -> StressColumn:
    """The columns of several runs as one."""
    if len({frozenset(stresses.by_name(own)) for own in columns}) > 1:
        raise BayesLifeError("The stresses differ in their names. Give each one the same keys.")
    if not isinstance(columns[0], Mapping):
        return None if columns[0] is None else np.concatenate(columns)
    return ByName({name: np.concatenate([own[name] for own in columns]) for name in columns[0]})


class _Given(NamedTuple):
    """The arguments that may each be a dict by side, by group or by stress."""

    scheme: Any
    units: Any
    inspections: Any

    def of(self, key: object, keys: Sequence[object], nested: bool = False) -> _Given:
        """Those for one key. A `nested` dict with other keys is left for the next level."""

        def own(name: str, given: Any) -> Any:
            if not isinstance(given, Mapping) or (nested and set(given).isdisjoint(keys)):
                return given
            if set(given) != set(keys):
                raise BayesLifeError(
                    f"{name} takes one entry for each of {', '.join(map(repr, keys))}.", argument=name
                )
            return plain(given[key])

        return _Given(*map(own, self._fields, self))

    def run(self) -> Run:
        for name, given in zip(self._fields, self, strict=True):
            if isinstance(given, Mapping):
                raise BayesLifeError(
                    f"{name} takes no dict, since this model has one group of units.", argument=name
                )
        if not isinstance(self.scheme, Scheme):
            raise BayesLifeError(
                f"scheme must be a censoring scheme such as bl.TypeI(stop=100), not {self.scheme!r}."
            )
        if (units := self.scheme.check_units(self.units)) > _MOST_UNITS:
            raise BayesLifeError(f"At most {_MOST_UNITS:,} units can be simulated, not {units:,}.")
        return Run(self.scheme, units, inspections=_inspections(self.inspections))


def _by_stress(covariates: Covariates, given: _Given, stress: Any) -> Iterator[Run]:
    if not covariates.needs_stress:
        yield given.run()
    elif stress is not None:
        yield from _at_stresses(given, stress)
    elif isinstance(given.units, Mapping) and given.units:
        for key in given.units:
            yield given.of(key, tuple(given.units)).run()._replace(stress=_keyed_stress(covariates, key))
    else:
        raise BayesLifeError(
            f"A life-stress model needs the units' stresses, and units is {given.units!r}. Say how many run "
            "at each stress,",
            "as in units={60: 20, 80: 10}, or give stress=.",
            shell="as in --units 60=20,80=10.",
        )


def _keyed_stress(covariates: Covariates, key: Any) -> Any:
    """A key of `units`. A tuple has a stress for each link, in their order."""
    if isinstance(key, tuple):
        if len(key) != len(covariates.links):
            raise BayesLifeError(
                f"The key {key!r} of units needs a stress for each of {', '.join(covariates.links)}."
            )
        key = dict(zip(covariates.links, key, strict=True))
    if isinstance(key, str):
        raise BayesLifeError(f"A stress in units must be a finite number or a Profile, not {key!r}.")
    return stresses.entries(stresses.stress_column(key))[0]


def _at_stresses(given: _Given, stress: Any) -> Iterator[Run]:
    column = stresses.stress_column(stress)
    each = stresses.entries(column)
    if isinstance(given.units, list | tuple):
        if len(given.units) != len(each):
            raise BayesLifeError(
                f"There are {len(each)} stresses and {len(given.units)} numbers of units. Give one for each."
            )
        yield from (
            given._replace(units=units).run()._replace(stress=own)
            for units, own in zip(given.units, each, strict=True)
        )
    elif len(each) > 1 and given.units in (None, len(each)):
        yield given._replace(units=len(each)).run()._replace(stress=column)
    else:
        yield from (given.run()._replace(stress=own) for own in each)


def _inspections(given: object) -> Array | None:
    if given is None:
        return None
    times = np.atleast_1d(numbers("inspections", given))
    if times.ndim > 1 or not len(times) or (np.diff(times, prepend=0) <= 0).any():
        raise BayesLifeError(
            f"inspections must be increasing times above 0, not {given!r}.", argument="inspections"
        )
    return times
