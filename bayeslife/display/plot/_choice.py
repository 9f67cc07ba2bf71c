"""Which curves a plot against time shows: the life that is asked about, and each tested condition."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data import stresses
from bayeslife.data.cells import distinct_labels, label
from bayeslife.display.empirical import Lives
from bayeslife.display.plot._canvas import MOST_SERIES
from bayeslife.display.plot._fits import Fit
from bayeslife.display.plot._observed import carried, lives_of
from bayeslife.display.plot._series import Series
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.structure import Options
from bayeslife.lifetimes.units import NEVER, matched_stresses
from bayeslife.lifetimes.words import samples_of
from bayeslife.numerics.trees import arrays_in
from bayeslife.posterior.printing.headlines import groups_asked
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
    if is_brought(options.dist):  # no row of the data is known to have that life
        return chooser.asked()
    if len(fit.covariates.sides) > 1:
        return chooser.sides()
    if options.step is not None or options.stress is not None or fit.data is None:
        return chooser.asked()
    return chooser.linked() if fit.covariates.links else chooser.unlinked()


def is_brought(dist: Any) -> bool:
    """Whether `dist` is a distribution of the user's, and not the name of one in a PyMC model."""
    return dist is not None and not isinstance(dist, str)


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
    lives = lives_of(Fit.of(data), np.ones(len(data), bool), cause)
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
            name = _joined(group, _level(fit, stress), cause and f"cause {cause} alone")
            if rows.any():
                every.append(Series(name, None, fit.weights, lives.where(rows)))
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
        """Each sample, or in a PyMC model the one that `dist` names."""
        samples, named = samples_of(self.fit.data), self.options.dist
        if named is not None and named not in samples:
            raise unknown("censored_potential", named, samples)
        return [
            Series(side, self.fit.life(Conditions(side=side)), self.fit.weights, Lives.of(data))
            for side, data in samples.items()
            if named in (None, side)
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
            condition = _level(self.fit, stress)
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
            new = self._new_batch()
            if strata is None or len(strata) >= MOST_SERIES:
                return [
                    replace(
                        new,
                        label=f"{new.label}, all data",
                        lives=self._lives(self.cause, self._rows_of(None)),
                    )
                ]
            return [new, *(replace(self._on_test(own, self.cause), main=False) for own in strata)]
        if strata is None and self.covariates.steps == 1:
            raise BayesLifeError(
                f"The rows have more than {MOST_SERIES} different lives, too many for one plot. Choose one "
                "with dist=, or check the fit with bl.plot.residuals."
            )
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
        conditions, chosen = self.fit.row_conditions(), self._rows_of(self.options.group)
        by_group = np.zeros(len(data)) if conditions.group is None else conditions.group
        columns = np.array([by_group, *arrays_in(conditions)])[:, chosen]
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
            condition = _level(self.fit, stratum.stress)
        elif stratum.conditions.changes:
            changes = tuple(own.item() for own in stratum.conditions.changes if own < NEVER)
            condition = f"changed at {joined(map(figure, changes))}" if changes else "never changed"
        elif self.covariates.links:
            condition = "on test"
        elif stratum.conditions.row is not None:
            condition = self._name_of_rows(stratum.rows)
        name = _joined(self._group_name(stratum.group), condition, self._cause_name(cause))
        life = self.fit.life(stratum.conditions._replace(cause=cause, dist=self.options.dist))
        lives = self._lives(cause, stratum.rows)
        return Series(name, life, self.fit.weights, lives, changes=changes, rows=stratum.rows)

    def _name_of_rows(self, rows: Array) -> str:
        """Their group and their stress, or else their place in the data."""
        data = self.fit.sample[rows]
        groups = distinct_labels(data.group)
        levels = [] if data.stress is None else stresses.entries(stresses.distinct(data.stress)[0])
        common = _joined(
            groups[0] if len(groups) == 1 else None, _level(self.fit, levels[0]) if len(levels) == 1 else None
        )
        return common or f"rows like row {rows.argmax() + 1}"

    def _carried_to_use(self, at_use: Series, group: str | None) -> Series:
        """Too many conditions for a line each."""
        target = self.fit.structure.conditions(self.options._replace(group=group))
        lives = carried(self.fit, self._rows_of(group), target)
        name = at_use.label if lives is None else f"{at_use.label}, data carried there"
        return replace(at_use, label=name, lives=lives, rows=None)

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

    def _lives(self, cause: str | None, rows: Array) -> Lives | None:
        return lives_of(self.fit, rows, cause, self.options.dist)

    def _group_name(self, group: str | None) -> str | None:
        if self.covariates.batches:
            return "a new batch" if group is None else f"batch {group}"
        return group

    def _cause_name(self, cause: str | None) -> str | None:
        return None if cause is None else f"cause {cause} alone"


def _level(fit: Fit, stress: Any) -> str:
    """A bare number is said to be a stress."""
    words = fit.units.level(stress)
    return f"stress {words}" if words.lstrip("-").replace(".", "").isdigit() else words


def _joined(*parts: str | None) -> str:
    return ", ".join(filter(None, parts))
