"""Which curves a plot against time shows: the life that is asked about, and each condition that was tested."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data import stresses
from bayeslife.data.cells import distinct_labels, label
from bayeslife.data.life_data import LifeData
from bayeslife.display.empirical import Lives
from bayeslife.display.plot._canvas import MOST_SERIES
from bayeslife.display.plot._fits import Fit
from bayeslife.display.plot._series import Series
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.structure import Options
from bayeslife.lifetimes.units import NEVER, matched_stresses, row_conditions, suspects
from bayeslife.lifetimes.words import samples_of
from bayeslife.numerics.ops import TINY, quietly
from bayeslife.numerics.trees import arrays_in
from bayeslife.posterior.headlines import groups_asked
from bayeslife.prediction.survivors import conditions_of_row
from bayeslife.wording import figure, joined

_MOST_CAUSES = 7  # that are each drawn alone beside the whole unit


class Stratum(NamedTuple):
    """Rows that the model does not tell apart. `stress` is by the names of the links."""

    rows: Array
    conditions: Conditions
    group: str | None
    stress: Any


def series_of(fit: Fit, options: Options) -> list[Series]:
    """The curves of a fit or of data alone. With a step or a stress, only the life under that."""
    if fit.model is None:
        return _of_data(fit, options)
    chooser = Chooser(fit, options)
    if len(fit.covariates.sides) > 1:
        return chooser.sides()
    if options.step is not None or options.stress is not None or fit.data is None:
        return chooser.asked()
    return chooser.linked() if fit.covariates.links else chooser.unlinked()


def _of_data(fit: Fit, options: Options) -> list[Series]:
    """A series for each group and stress, or one for all if they are too many."""
    if options.step is not None or options.dist is not None:
        raise BayesLifeError("step= and dist= need a model. Pass the result of bl.fit.")
    data = fit.sample.sel(group=options.group, stress=options.stress)
    if data.truncated_at is not None:
        raise BayesLifeError(
            "Right-truncated data give no fraction failed without a model. Plot a fit of them."
        )
    cause = None if options.cause is None else label(options.cause)
    if cause is not None and cause not in data.causes:
        raise unknown("cause", options.cause, data.causes or ["(the data have no cause column)"])
    lives = _of_cause(Lives.of(data), data, cause, None)
    if lives is None:
        raise BayesLifeError(
            "Other causes were found at inspections, so this one has no estimate of its own."
        )
    levels, level = [None], np.zeros(len(data), int)
    if data.stress is not None:
        column, level = stresses.distinct(data.stress)
        levels = stresses.entries(column)  # type: ignore[assignment]
    groups = distinct_labels(data.group) or ("",)
    if len(levels) * len(groups) > MOST_SERIES:
        return [Series(f"all {len(levels) * len(groups):,} conditions pooled", None, fit.weights, lives)]
    every = []
    for group in groups:
        for index, stress in enumerate(levels):
            rows = (level == index) & (data.group == group if group else True)
            name = _joined(group, fit.units.level(stress), cause and f"cause {cause} alone")
            every += [Series(name, None, fit.weights, lives.where(rows))] if rows.any() else []
    return every


class Chooser:
    """Builds the series of one fit, for the whole unit or for one cause acting alone."""

    def __init__(self, fit: Fit, options: Options) -> None:
        if options.stress is not None and len(stresses.entries(stresses.stress_column(options.stress))) != 1:
            raise BayesLifeError(
                f"stress must be one stress, not {options.stress!r}. Plot each on the same axes."
            )
        self.fit, self.options, self.covariates = fit, options, fit.covariates
        self.cause = fit.structure.conditions(options).cause
        self.groups = groups_asked(fit.covariates, options.group)
        if len(self.groups) > MOST_SERIES:
            raise BayesLifeError(f"There are {len(self.groups)} groups, too many for one plot. Give group=.")

    def sides(self) -> list[Series]:
        return [
            Series(side, self.fit.life(Conditions(side=side)), self.fit.weights, Lives.of(data))
            for side, data in samples_of(self.fit.data).items()
        ]

    def asked(self) -> list[Series]:
        """In each group, life under one stress from the start: by default the use level."""
        options, covariates, units = self.options, self.covariates, self.fit.units
        condition, stress = "", None
        if options.step is not None:
            condition = f"stress of step {options.step}"
        elif options.stress is not None:
            column = stresses.stress_column(options.stress)
            stress = stresses.entries(
                matched_stresses(covariates.links, column, "the question") if covariates.links else column
            )[0]
            condition = self._level(stress)
        elif covariates.links:
            stress = covariates.use
            condition = f"use level, {units.level(stress)}"
        every = []
        for group in self.groups:
            conditions = self.fit.structure.conditions(options._replace(group=group), room=0)
            rows = self._tested_at(stress, group)
            name = _joined(self._group_name(group), condition, self._cause_name(self.cause))
            lives = None if rows is None else self._lives(self.cause, rows)
            every.append(Series(name, self.fit.life(conditions), self.fit.weights, lives, rows=rows))
        return every

    def unlinked(self) -> list[Series]:
        strata, causes = self._strata(), self.covariates.causes
        if self.covariates.batches and self.options.group is None:
            new = replace(self._new_batch(), main=True)
            if strata is None or len(strata) >= MOST_SERIES:
                return [replace(new, label=f"{new.label}, all data", lives=self._lives(self.cause))]
            return [new, *(replace(self._on_test(own, self.cause), main=False) for own in strata)]
        if strata is None:
            raise BayesLifeError("The tests changed their stress at too many different times. Give step=.")
        every = [self._on_test(own, self.cause) for own in strata]
        if self.cause is not None or len(every) > 1 or not 1 < len(causes) <= _MOST_CAUSES:
            return every
        alone = [replace(self._on_test(strata[0], cause), main=False, rows=None) for cause in causes]
        return [replace(every[0], label=_joined(every[0].label, "whole unit")), *alone]

    def linked(self) -> list[Series]:
        at_use, strata = self.asked(), self._strata()
        shown = [own.rows for own in at_use if own.rows is not None]
        tested = [own for own in strata or () if not any((own.rows & rows).any() for rows in shown)]
        if strata is not None and len(at_use) + len(tested) <= MOST_SERIES:
            return [*at_use, *(replace(self._on_test(own, self.cause), main=False) for own in tested)]
        return [
            self._carried_to_use(series, group) for series, group in zip(at_use, self.groups, strict=True)
        ]

    def _new_batch(self) -> Series:
        life = self.fit.life(Conditions(cause=self.cause))
        name = _joined("a new batch", self._cause_name(self.cause))
        return Series(name, life, self.fit.weights, changes=self.fit.changes)

    def _strata(self) -> list[Stratum] | None:
        """Those of the chosen groups, or None if they are too many to draw."""
        data, covariates = self.fit.sample, self.covariates
        conditions, chosen = row_conditions(covariates, data), self._rows_of(self.options.group)
        columns = np.array([np.zeros(len(data)), *arrays_in(conditions)[::-1]])[:, chosen]
        _, first, index = np.unique(columns, axis=1, return_index=True, return_inverse=True)
        if len(first) > MOST_SERIES:
            return None
        strata = []
        for number, row in enumerate(np.flatnonzero(chosen)[first]):
            rows = chosen.copy()
            rows[chosen] = index.ravel() == number
            group = None if covariates.groups is None or data.group is None else str(data.group[row])
            stress = None
            if covariates.needs_stress:
                (stress,) = stresses.entries(matched_stresses(covariates.links, data[row].stress, "the data"))
            strata.append(Stratum(rows, conditions_of_row(conditions, row), group, stress))
        return strata

    def _on_test(self, stratum: Stratum, cause: str | None) -> Series:
        condition, changes = "", self.fit.changes
        if stratum.stress is not None:
            condition = self._level(stratum.stress)
        elif stratum.conditions.changes:
            changes = tuple(own.item() for own in stratum.conditions.changes if own < NEVER)
            condition = f"changed at {joined(map(figure, changes))}" if changes else "never changed"
        elif self.covariates.links:
            condition = "on test"
        name = _joined(self._group_name(stratum.group), condition, self._cause_name(cause))
        life = self.fit.life(stratum.conditions._replace(cause=cause, dist=self.options.dist))
        lives = self._lives(cause, stratum.rows)
        return Series(name, life, self.fit.weights, lives, changes=changes, rows=stratum.rows)

    @quietly
    def _carried_to_use(self, at_use: Series, group: str | None) -> Series:
        """Too many conditions for a line each. Every time becomes that of the same hazard at the use level."""
        if (lives := self._lives(self.cause)) is None or self.fit.sample.truncated_at is not None:
            return replace(at_use, lives=None, rows=None)
        tested = self.fit.central_life_by_row(self.cause)
        used = self.fit.central_life(self.fit.structure.conditions(self.options._replace(group=group)))

        def carried(times: Array) -> Array:
            hazard = np.maximum(tested.cumulative_hazard(times[:, None]), TINY)
            return np.where(times > 0, used.time_at(hazard).plain().ravel(), 0.0)

        right = carried(lives.right)
        left = np.where(lives.failed & ~lives.inspected, np.nextafter(right, -np.inf), carried(lives.left))
        lives = lives._replace(left=left, right=right, entry=carried(lives.entry))
        lives = lives.where(self._rows_of(group) & np.isfinite(right))
        return replace(at_use, label=f"{at_use.label}, data carried there", lives=lives, rows=None)

    def _tested_at(self, stress: Any, group: str | None) -> Array | None:
        """The rows of a group that ran at one stress throughout, if there are any."""
        if stress is None or not self.covariates.needs_stress or (self.covariates.batches and group is None):
            return None
        columns = matched_stresses(self.covariates.links, self.fit.sample.stress, "the data")
        rows = np.all([self._rows_of(group), *(own == stress[name] for name, own in columns.items())], axis=0)
        return np.asarray(rows) if rows.any() else None

    def _rows_of(self, group: object) -> Array:
        data = self.fit.sample
        return np.ones(len(data), bool) if group is None else np.asarray(data.group == label(group))

    @quietly
    def _lives(self, cause: str | None, rows: Array | None = None) -> Lives | None:
        """Right truncation hides the units that fail later. The fit says how many those are."""
        data = self.fit.sample
        rows = np.ones(len(data), bool) if rows is None else rows
        lives = _of_cause(Lives.of(data), data, cause, self.covariates.masked, rows)
        if lives is None or data.truncated_at is None:
            return lives and lives.where(rows)
        truncated = np.isfinite(data.truncated_at)
        end, life = (
            np.where(truncated, data.truncated_at, data.time),
            self.fit.central_life_by_row(dist=self.options.dist),
        )
        gathered = life.cumulative_hazard(end[:, None]) - life.cumulative_hazard(lives.entry[:, None])
        unseen = Lives(
            end, end, np.zeros(len(data), bool), lives.units / np.expm1(gathered.ravel()), lives.entry
        )
        return Lives(
            *map(np.concatenate, zip(lives.where(rows), unseen.where(rows & truncated), strict=True))
        )

    def _level(self, stress: Any) -> str:
        words = self.fit.units.level(stress)
        return f"stress {words}" if words.lstrip("-").replace(".", "").isdigit() else words

    def _group_name(self, group: str | None) -> str | None:
        if self.covariates.batches:
            return "a new batch" if group is None else f"batch {group}"
        return group

    def _cause_name(self, cause: str | None) -> str | None:
        return None if cause is None else f"cause {cause} alone"


def _of_cause(
    lives: Lives, data: LifeData, cause: str | None, masked: str | None, rows: Array | bool = True
) -> Lives | None:
    """For one cause, the others censor. That fails where nobody knows when they struck, or which one did."""
    if cause is None or data.cause is None:
        return lives
    own = lives.failed & (data.cause == cause)
    texts = np.unique(data.cause[lives.failed & ~own & rows]).tolist() if masked else []
    if (lives.inspected & ~own & rows).any() or any(
        cause in (suspects(text, masked) or [cause]) for text in texts
    ):
        return None
    return lives._replace(failed=own, left=np.where(own, lives.left, lives.right))


def _joined(*parts: str | None) -> str:
    return ", ".join(filter(None, parts))
