"""The progressive Type-II scheme with the least large-sample variance of a log life quantile.

A small test has all its schemes tried. For a larger one the search starts from those that withdraw at one or
two failures, and moves units from one failure to another for as long as that helps.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bayeslife.arguments import Array, number, whole_number
from bayeslife.data.removals import notation
from bayeslife.data.schemes import ProgressiveII, TypeII
from bayeslife.errors import BayesLifeError, NoEstimateError
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.model import Model, sketch
from bayeslife.lifetimes.structure import check_model
from bayeslife.planning.information import Information
from bayeslife.planning.order_statistics import OrderStatistics
from bayeslife.planning.plan import Display, Plan
from bayeslife.planning.precision import Aim
from bayeslife.planning.trials import trial_of
from bayeslife.simulation.truth import Truth

Removals: TypeAlias = tuple[int, ...]

_MOST_UNITS = 500
_MOST_ENUMERATED = 100_000  # schemes; about a second's work
_BATCH = 5000  # schemes in memory at once
_SPREAD = 12  # failures, evenly spaced, to which a move may take units from anywhere
_STARTS = 3
_TIE = 1e-7  # variances that differ by a smaller fraction are equal but for the error of the quadrature
_UNIDENTIFIED = 1e6  # a variance of a log life that only a singular information matrix gives


@dataclass(frozen=True, eq=False, repr=False)
class RemovalPlan(Plan):
    """The best progressive Type-II scheme found.

    Attributes:
        scheme: a `ProgressiveII`; for stress and strength, a dict of them by side.
        se: the large-sample standard error of the log of `quantity`.
        duration: the expected duration; for stress and strength, that of the longer side.
        type_ii_se, type_ii_duration: the same if all survivors stay until the last failure.
        exhaustive: whether every scheme was tried, so that this one is certainly the best.
        curve_durations, curve_se: for a plot, the schemes tried that no other beats on both counts.
    """

    scheme: Any
    quantity: str
    se: float
    duration: float
    type_ii_se: float
    type_ii_duration: float
    exhaustive: bool
    curve_durations: Array
    curve_se: Array

    def __str__(self) -> str:
        by_side = self.scheme if isinstance(self.scheme, Mapping) else {"": self.scheme}
        each = (
            f"({notation(own.removals)}){f' for {side}' if side else ''}" for side, own in by_side.items()
        )
        return f"Withdraw {' and '.join(each)}"

    def display(self) -> Display:
        rows = [
            ("this scheme", self.se, self.duration),
            ("plain Type-II", self.type_ii_se, self.type_ii_duration),
        ]
        notes = [
            "The list has the survivors to withdraw at each failure, and 0*9 stands for nine zeros.",
            f"The standard error is the large-sample one of the log {self.quantity}.",
            "Every scheme was tried." if self.exhaustive else "There are too many schemes to try them all.",
        ]
        return str(self), ["", "standard error", "expected duration"], rows, notes


def optimal_removals(
    model: Model,
    *,
    units: int | Mapping[str, int],
    failures: int | Mapping[str, int],
    truth: Truth,
    p: float = 0.1,
    step: int | None = None,
    stress: float | None = None,
    duration: float | None = None,
) -> RemovalPlan:
    """The progressive Type-II scheme with the least large-sample variance of a log life quantile.

    For `StressStrength` the aim is the log odds that strength exceeds stress. Of schemes that are equally
    precise, as all are for exponential lives, the shortest is taken.

    Args:
        model: a life distribution, perhaps with steps at set times or with causes. Its known values count as
            known, and its priors are ignored.
        units: how many are on test, up to 500. For `StressStrength`, on each side, or a dict by side.
        failures: how many of them are to fail, in the same form.
        truth: the planning values.
        p: the quantile; 0.1 is the B10 life.
        step: for a step-stress test, the step under whose stress the quantile is meant.
        stress: or the stress. By default it is the use level or, without a link, that of step 1.
        duration: a limit on the expected duration.

    Examples:
        >>> truth = {"shape": 2, "scale": 100}
        >>> print(bl.optimal_removals(bl.Weibull(), units=15, failures=5, truth=truth))
        Withdraw (0*3, 10, 0)
    """
    sides = _sides(model)
    limit = math.inf if duration is None else number("duration", duration, above=0)
    sizes, counts = _by_side("units", units, sides), _by_side("failures", failures, sides)
    schemes = {side: TypeII(own) for side, own in counts.items()}
    trial = trial_of(model, schemes.get("", schemes), sizes.get("", sizes), truth, None)
    values, asked, searches = trial.planning_values, Aim(p, step, stress).question(trial), {}
    for side in sides:
        on_test, information = (
            Conditions(on_test=True, side=side),
            Information(trial.structure, values, asked, side),
        )
        if not information.size:
            raise BayesLifeError(
                f"Every parameter{f' of the {side}' if side else ''} is known, so there is nothing to "
                "estimate."
            )
        if counts[side] < information.size:
            raise NoEstimateError(
                f"{information.size} parameters cannot be estimated from {counts[side]} failure times. Wait "
                "for more failures, or give known values."
            )
        ranks = OrderStatistics(
            information, trial.structure.distribution(values, on_test), on_test, sizes[side]
        )
        searches[side] = _Search(ranks, sizes[side], counts[side], limit)
    best = {side: search.best() for side, search in searches.items()}
    chosen = _together(search.tried[best[side]] for side, search in searches.items())
    if not chosen.variance < _UNIDENTIFIED:
        raise NoEstimateError(
            f"No scheme can estimate the {asked.name}: at these planning values the test hardly sees some "
            "step or cause. Wait for more failures, or change the stress sooner."
        )
    plain = _together(search.tried[search.type_ii] for search in searches.values())
    found = {side: ProgressiveII(own) for side, own in best.items()}
    return RemovalPlan(
        found.get("", found),
        asked.name,
        *(math.sqrt(chosen.variance), chosen.duration, math.sqrt(plain.variance), plain.duration),
        all(search.exhaustive for search in searches.values()),
        *_frontier(list(searches.values())),
    )


class _Merit(NamedTuple):
    variance: float
    duration: float


def _together(sides: Iterable[_Merit]) -> _Merit:
    variances, durations = zip(*sides, strict=True)
    return _Merit(sum(variances), max(durations))


class _Search:
    def __init__(self, ranks: OrderStatistics, units: int, failures: int, limit: float) -> None:
        self._ranks, self._failures, self._spare, self._limit = ranks, failures, units - failures, limit
        self.tried: dict[Removals, _Merit] = {}
        self.type_ii = self._scheme({failures - 1: self._spare})
        self.exhaustive = math.comb(units - 1, failures - 1) <= _MOST_ENUMERATED

    def best(self) -> Removals:
        self._try([self.type_ii])
        if (shortest := self.tried[self.type_ii].duration) > self._limit:
            raise NoEstimateError(
                f"No scheme keeps the expected duration within {self._limit:g}: the shortest, which "
                "withdraws "
                f"no unit before the end, takes {shortest:.4g}. Allow more time, or wait for fewer failures."
            )
        if self.exhaustive:
            return self._best_of(self._every())
        starts = self._allowed(self._simple())
        for scheme in [self.type_ii, *sorted(starts, key=self.tried.__getitem__)[:_STARTS]]:
            visited = set()
            while scheme not in visited:
                visited.add(scheme)
                scheme = self._best_of([scheme, *self._neighbours(scheme)])
        return self._best_of(list(self.tried))

    def _try(self, schemes: list[Removals]) -> None:
        new = [own for own in dict.fromkeys(schemes) if own not in self.tried]
        for first in range(0, len(new), _BATCH):
            batch = new[first : first + _BATCH]
            variances, durations = self._ranks.judge(np.array(batch))
            self.tried.update(zip(batch, map(_Merit, variances.tolist(), durations.tolist()), strict=True))

    def _allowed(self, schemes: Iterable[Removals]) -> list[Removals]:
        self._try(schemes := list(dict.fromkeys(schemes)))
        return [own for own in schemes if self.tried[own].duration <= self._limit]

    def _best_of(self, schemes: Iterable[Removals]) -> Removals:
        allowed = self._allowed(schemes)
        least = min(self.tried[own].variance for own in allowed)
        tied = (own for own in allowed if self.tried[own].variance <= least * (1 + _TIE))
        return min(tied, key=lambda own: self.tried[own].duration)

    def _scheme(self, withdrawals: Mapping[int, int]) -> Removals:
        return tuple(withdrawals.get(stage, 0) for stage in range(self._failures))

    def _every(self) -> Iterator[Removals]:
        """Each choice of the places of the failures in a row of all the units."""
        units = self._failures + self._spare
        for places in itertools.combinations(range(1, units), self._failures - 1):
            yield tuple(later - earlier - 1 for earlier, later in itertools.pairwise((0, *places, units)))

    def _simple(self) -> Iterator[Removals]:
        last = self._failures - 1
        for stage in set(_evenly(last)) - {last}:
            yield from (self._scheme({stage: own, last: self._spare - own}) for own in _evenly(self._spare))

    def _neighbours(self, scheme: Removals) -> Iterator[Removals]:
        used = {stage: own for stage, own in enumerate(scheme) if own}
        for source, held in used.items():
            near = (source + sign * distance for sign in (-1, 1) for distance in _doublings(self._failures))
            for target in {*near, *used, *_evenly(self._failures - 1)} & set(range(self._failures)) - {
                source
            }:
                for moved in {held, *_doublings(held)}:
                    yield self._scheme(used | {source: held - moved, target: scheme[target] + moved})


def _evenly(most: int) -> list[int]:
    return [round(most * part / _SPREAD) for part in range(_SPREAD + 1)]


def _doublings(most: int) -> list[int]:
    return [2**power for power in range(most.bit_length())]


def _frontier(searches: list[_Search]) -> tuple[Array, Array]:
    """The durations at which a better scheme comes within reach, and the standard error from then on."""
    tables = [np.array(sorted(merit[::-1] for merit in search.tried.values())) for search in searches]
    durations = np.unique(np.concatenate([table[:, 0] for table in tables]))
    durations = durations[durations >= max(table[0, 0] for table in tables)]
    variances = np.zeros(len(durations))
    for table in tables:
        variances += np.minimum.accumulate(table[:, 1])[np.searchsorted(table[:, 0], durations, "right") - 1]
    better = np.diff(variances, prepend=np.inf) < -_TIE * variances
    return durations[better], np.sqrt(variances[better])


def _sides(model: Model) -> tuple[str, ...]:
    covariates = sketch(check_model(model)).covariates
    if covariates.needs_stress or covariates.groups is not None:
        raise BayesLifeError(
            "Removals are optimised for units that run together under one stress or one pattern of steps. "
            "Give the model of one stress level or one group."
        )
    if covariates.changing_failures:
        raise BayesLifeError(
            "Removals are optimised for changes of stress at set times. With changes at failures, compare "
            "schemes by simulation,",
            "with study.",
            shell="with `bayeslife study`.",
        )
    return covariates.sides


def _by_side(name: str, given: Any, sides: tuple[str, ...]) -> dict[str, int]:
    by_side = given if isinstance(given, Mapping) and len(sides) > 1 else dict.fromkeys(sides, given)
    if set(by_side) != set(sides):
        raise BayesLifeError(
            f"{name} takes one entry for each of {', '.join(map(repr, sides))}.", argument=name
        )
    return {side: whole_number(name, by_side[side], most=_MOST_UNITS) for side in sides}
