"""The stresses and times that a test covered, and so which answers are extrapolated."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data import stresses
from bayeslife.data.cells import label
from bayeslife.data.life_data import LifeData
from bayeslife.data.profiles import Profile
from bayeslife.lifetimes.cautions import mistaken_question, tested_ranges
from bayeslife.lifetimes.conditions import Covariates
from bayeslife.lifetimes.questions import Question
from bayeslife.lifetimes.structure import Options
from bayeslife.lifetimes.units import matched_stresses, row_conditions
from bayeslife.lifetimes.words import Units
from bayeslife.posterior.weighted import Weighted
from bayeslife.wording import figure, figures, given, joined, with_unit

if TYPE_CHECKING:
    from bayeslife.posterior.source import Source

WHOLE_LIFE = math.inf  # the age that a mean life looks to
_MOST_NAMED = 6
_DIGITS = 6  # of a time from the data, so that it can be found there
_OF_TIME = {
    "survival": "reliability",
    "failure": "failure probability",
    "hazard": "hazard",
    "share": "fraction",
}


class Extrapolation(str):
    """A note that says so. A display of several answers writes one such note for all, in place of theirs."""


class Level(NamedTuple):
    """The units that ran at one stress, or in one step."""

    step: int | None
    stress: Any
    units: int
    failures: int


@dataclass(frozen=True)
class Coverage:
    """One sample, as a model with these covariates sees it."""

    covariates: Covariates
    data: LifeData
    units: Units

    @classmethod
    def of(cls, source: Source, units: Units | None = None) -> Coverage | None:
        """None unless the fit has exactly one sample."""
        covariates, data = source.problem.structure.covariates, source.problem.data
        return (
            cls(covariates, data, units or Units.of(covariates, data)) if isinstance(data, LifeData) else None
        )

    @cached_property
    def levels(self) -> list[Level]:
        """Empty if the model knows only one stress."""
        if self.covariates.steps > 1:
            return self._steps()
        if not self.covariates.needs_stress:
            return []
        distinct, index = stresses.distinct(self.data.stress)
        units = np.bincount(index, self.data.count)
        failures = np.bincount(index, self.data.count * self.data.failed)
        rows = zip(stresses.entries(distinct), units, failures, strict=True)
        return [Level(None, stress, int(ran), int(failed)) for stress, ran, failed in rows]

    def _steps(self) -> list[Level]:
        data, levels = self.data, self.covariates.levels
        first = 0 if data.entry is None else sum(data.entry >= change for change in self._changes)
        return [
            Level(
                step + 1,
                levels[step] if levels else None,
                int(data.count[(first <= step) & (step <= self._last_step)].sum()),
                int(data.count[data.failed & (self._last_step == step)].sum()),
            )
            for step in range(self.covariates.steps)
        ]

    @cached_property
    def _changes(self) -> Sequence[Any]:
        return self.covariates.changes or row_conditions(self.covariates, self.data).changes or ()

    @cached_property
    def _last_step(self) -> Array:
        """That of each row, from 0."""
        return np.asarray(sum(self.data.time > change for change in self._changes))

    def beyond_stresses(self, options: Options, until: float) -> str | None:
        """A note, if life up to the age `until` is asked for outside the stresses at which units failed."""
        if not self.covariates.links:
            return self._empty_step(options)
        failed_at, asked, seen = self._failure_levels(options.cause), [], []
        for name, levels in self._asked_levels(options, until).items():
            tested = [failed_at[name].min(), failed_at[name].max()] if len(failed_at[name]) else []
            outside = levels[(levels < tested[0]) | (levels > tested[1])] if tested else levels
            if len(outside):
                unit = self.units.of_stress(name)
                for level in dict.fromkeys([outside.min(), outside.max()]):
                    words = self.units.level({name: level})
                    asked.append(words if name or unit else f"a stress of {words}")
                ends = " to ".join(with_unit(own, unit) for own in dict.fromkeys(figures(tested)))
                is_unclear = ends and not unit and len(self.covariates.links) > 1
                seen.append(f"{name} {ends}" if is_unclear else ends)
        if not asked:
            return None
        of_cause = "" if options.cause is None else " of that cause"
        failed = (
            f"units failed{of_cause} only at {joined(seen)}" if all(seen) else f"no unit failed{of_cause}"
        )
        return Extrapolation(
            f"Extrapolated in stress: this is for {joined(asked)}, and {failed}. It rests on the life-stress "
            "relationship, and intervals do not allow for that being wrong."
        )

    def _empty_step(self, options: Options) -> str | None:
        step, levels = options.step, self.covariates.levels
        if options.stress is not None and levels:
            step = levels.index(float(np.ravel(options.stress)[0])) + 1
        if step is None or (self._failed(options.cause) & (self._last_step == int(step) - 1)).any():
            return None
        of_cause = "" if options.cause is None else " of that cause"
        return Extrapolation(
            f"Extrapolated in stress: no unit failed{of_cause} in step {step}, which this is for."
        )

    def _failed(self, cause: object) -> Array:
        if cause is None or self.data.cause is None:
            return self.data.failed
        return np.asarray(self.data.failed & (self.data.cause == label(cause)))

    def _failure_levels(self, cause: object) -> dict[str, Array]:
        """Each stress, as it was at each failure."""
        failed, covariates = self._failed(cause), self.covariates
        if not covariates.needs_stress:
            return dict.fromkeys(covariates.links, np.array(covariates.levels)[self._last_step[failed]])
        columns = matched_stresses(covariates.links, self.data.stress, "the data")
        return {name: _levels_at(own[failed], self.data.time[failed]) for name, own in columns.items()}

    def _asked_levels(self, options: Options, until: float) -> dict[str, Array]:
        covariates = self.covariates
        if options.step is not None and covariates.levels:
            return dict.fromkeys(covariates.links, np.array([covariates.levels[int(options.step) - 1]]))
        if options.stress is None:
            return {name: np.array([level]) for name, level in covariates.use.items()}
        columns = matched_stresses(covariates.links, stresses.stress_column(options.stress), "the question")
        until = until if until < sys.float_info.max else float(self.data.time.max())
        return {
            name: np.hstack([own.visited(until) if isinstance(own, Profile) else own for own in column.flat])
            for name, column in columns.items()
        }

    def is_after_end(self, age: float) -> bool:
        """The whole of life is seen only if the last unit fails."""
        end = self.data.time.max()
        if age == WHOLE_LIFE and self.data.truncated_at is None:
            return not self.data.failed[self.data.time == end].all()
        return bool(age > end)

    def beyond_end(self, subjects: Sequence[str]) -> str | None:
        """A note on those answers, which look to an age after the last in the data."""
        if not subjects:
            return None
        if len(subjects) > _MOST_NAMED:
            subjects = [*subjects[: _MOST_NAMED - 1], f"{len(subjects) - _MOST_NAMED + 1:,} more"]
        verb = "looks" if len(subjects) == 1 else "look"
        end = with_unit(figure(self.data.time.max(), _DIGITS), self.units.time)
        return Extrapolation(
            f"Extrapolated in time: {joined(subjects)} {verb} beyond the end of the test at {end}. "
            "The model is taken to hold there, with no new way to fail."
        )


def age_of_life(life: float) -> float:
    """The age that a B-life looks to. An infinite one is beyond any test, even one that all units failed."""
    return min(life, sys.float_info.max)


def extrapolation_notes(source: Source, question: Question, draws: Array) -> list[str]:
    """How one question goes beyond the test, and whether its temperature seems to be in the wrong unit."""
    if (coverage := Coverage.of(source)) is None:
        return []
    covariates, options = coverage.covariates, question.options
    ages = _ages(question, draws, source.sample.weights)
    notes = [
        coverage.beyond_stresses(options, max(ages.values(), default=0.0)),
        coverage.beyond_end([subject for subject, age in ages.items() if coverage.is_after_end(age)]),
    ]
    if question.kind == "acceleration":  # it compares that stress with the use level
        notes.append(coverage.beyond_stresses(options._replace(stress=None), 0.0))
    if options.stress is not None:
        hottest = {name: ends[1] for name, ends in tested_ranges(covariates, coverage.data).items()}
        notes = [*mistaken_question(options.stress, coverage.units, hottest), *notes]
    return list(dict.fromkeys(filter(None, notes)))


def _ages(question: Question, draws: Array, weights: Array) -> dict[str, float]:
    """The latest age that each part of a question looks to, by its name. A B-life is judged by its median."""
    arguments = np.ravel(question.argument).tolist()
    if question.kind == "life_quantile":
        medians = Weighted(draws, weights).quantile([0.5]).reshape(len(arguments), -1).max(axis=1)
        where = " at the mildest stress" if "stress" in question.coords else ""
        return {f"B{100 * p:g}{where}": age_of_life(life) for p, life in zip(arguments, medians, strict=True)}
    if question.kind not in _OF_TIME:
        return {question.name: WHOLE_LIFE} if question.kind == "mean_life" else {}
    if "t" not in question.coords:
        return {question.name: question.age + arguments[0]}
    return {f"the {_OF_TIME[question.kind]} at {given(t)}": question.age + t for t in sorted(arguments)}


def _levels_at(column: Array, time: Array) -> Array:
    if column.dtype != object or not len(column):
        return column
    distinct, index = stresses.distinct(column)
    each = enumerate(distinct.tolist())
    return np.hstack([own.at(time[index == n]) if isinstance(own, Profile) else own for n, own in each])
