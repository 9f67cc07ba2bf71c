"""Stress profiles from a second table, joined to the units by a label.

profile,kind,time,celsius,period
A,steps,0,85,
A,steps,300,105,
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data import stresses
from bayeslife.data.files import numerals
from bayeslife.data.files.account import Account
from bayeslife.data.files.cells import is_error, listed, plain, quoted, text
from bayeslife.data.files.headers import NAMED_STRESS
from bayeslife.data.files.labels import read_label
from bayeslife.data.files.layouts.numeric import decimal_mark, numbers
from bayeslife.data.files.options import Options, spelled
from bayeslife.data.files.tables.sources import load_table, source_name
from bayeslife.data.files.tables.table import Column, Roles, Table
from bayeslife.data.profiles import Profile
from bayeslife.errors import BayesLifeError

_KINDS = {"steps": "steps", "step": "steps", "linear": "linear", "ramp": "ramp"}
_MEANINGS = (
    "'steps' if each level holds from its time until the next, 'linear' for straight lines between the "
    "points, or 'ramp' for a line through two points that goes on without end"
)


@dataclass(frozen=True)
class ProfileTable:
    """The profiles of each stress by label. The name of the only stress is blank."""

    levels: dict[str, dict[str, Profile | float]]
    names: tuple[str, ...]  # of all the stresses, some of which may be constant
    units: dict[str, str]
    time_unit: str | None

    @property
    def labels(self) -> list[str]:
        """In the order of the table."""
        return list(next(iter(self.levels.values())))

    def join(
        self, constants: dict[str, Array], table: Table, column: Column, decimal: str
    ) -> dict[str, Array]:
        """Each stress by its role, from the labels in `column` or else the constants; and those labels."""
        labels, numbered = self._labels_and_numbers(table, column, decimal)
        joined = {"profile": labels}
        for name in self.names:
            role = NAMED_STRESS + name if name else "stress"
            levels = constants.get(role, np.full(len(labels), np.nan))
            if name in self.levels:
                levels = np.where(np.isnan(levels), numbered, levels)
                if (both := (labels != "") & ~np.isnan(levels)).any():
                    raise table.error_at(
                        int(np.argmax(both)),
                        "the unit has both a profile and a constant level of the same stress. Leave one "
                        "empty, or if they are different stresses, list both headers in "
                        f"{spelled('stress')}.",
                    )
                own = self.levels[name]
                cells = [
                    own.get(label, level)
                    for label, level in zip(labels.tolist(), levels.tolist(), strict=True)
                ]
                levels = stresses.tidy(np.array(cells, dtype=object))
            joined[role] = levels
        return joined

    def _labels_and_numbers(self, table: Table, column: Column, decimal: str) -> tuple[Array, Array]:
        """A number in place of a label is a constant stress, unless some labels are numbers too."""
        known = set(self.labels)
        takes_numbers = len(self.levels) == 1 and not any(map(numerals.is_number, known))
        labels, constants = {}, {}
        for cell in column.distinct:
            if is_error(cell):
                raise table.lost_value(column.cells.index(cell), column)
            constants[cell] = numerals.parse(cell, decimal) if takes_numbers else None
            labels[cell] = read_label(cell) if constants[cell] is None else ""
            if labels[cell] and labels[cell] not in known:
                raise table.error_at(
                    column.cells.index(cell),
                    f"the profile {quoted(cell)} in column {column} is not in the table of profiles, which "
                    f"has {listed(map(quoted, self.labels))}. Add it there, or correct the label.",
                )
        used = set(labels.values())
        if unused := [label for label in self.labels if label not in used]:
            raise BayesLifeError(
                f"No unit in column {column} has the profile {listed(map(quoted, unused))}. Correct the "
                "units' labels, or take it out of the table of profiles."
            )
        numbered = np.array([constants[cell] for cell in column.cells], dtype=float)
        return np.array([labels[cell] for cell in column.cells], dtype=str), numbered


def read_profiles(data: Table, options: Options, account: Account) -> tuple[ProfileTable, Options]:
    """The table that `profiles=` gives, and the options with the data's column of labels named."""
    with _in_profiles():
        table = load_table(
            options.profiles, Options({}, decimal=options.decimal, encoding=options.encoding), "kind"
        )
        roles, level_columns = _profile_roles(table)
        levels = _read_levels(table, roles, level_columns, options)
    labels = set(next(iter(levels.values())))
    column = _label_column(data, labels, options)
    named = _named_levels(level_columns, column, options)
    names = options.stresses or tuple(named)
    if absent := [name for name in names if name and name not in named and not data.has(name)]:
        data.named(absent[0], "stress")
    columns = {role: name for role, name in options.columns.items() if data.named(name, role) is not column}
    constant = tuple(
        name for name in names if name and data.has(name) and data.named(name, "stress") is not column
    )
    if "stress" in columns and names != ("",):
        raise BayesLifeError(f"The profiles have several stresses. List every header in {spelled('stress')}.")
    account.notes.append(
        f"The profiles {listed(map(quoted, sorted(labels)))} are from "
        f"{quoted(source_name(options.profiles))}, with levels from {listed(map(str, level_columns))}."
    )
    if ignored := [
        own for own in table.columns if own not in (*roles.values(), *level_columns) and own.levels
    ]:
        account.notes.append(f"Columns ignored among the profiles: {listed(map(str, ignored))}.")
    account.warnings += table.warnings
    profiles = ProfileTable(
        {name: levels[own] for name, own in named.items()},
        names,
        {name: unit for name, own in named.items() if (unit := own.header.stress_unit)},
        roles["time"].header.time_unit,
    )
    return profiles, replace(options, columns=columns | {"profile": column.header.text}, stresses=constant)


@contextmanager
def _in_profiles() -> Iterator[None]:
    try:
        yield
    except BayesLifeError as error:
        raise BayesLifeError(error.message.after("In the table of profiles:")) from None


def _profile_roles(table: Table) -> tuple[Roles, list[Column]]:
    """The columns with a fixed meaning, and those of levels, which are all the others that hold numbers."""
    roles: Roles = {}
    for column in table.columns:
        header = column.header
        if header.role == "end":
            raise BayesLifeError(f"Give each step by the time at which it starts, and take out {column}.")
        if header.role == "profile" or header.key == "label":
            role = "profile"
        elif header.role in ("time", "start") and header.key not in ("duration", "t", "x"):
            role = "time"
        else:
            role = next((own for own in ("kind", "period") if header.words[:1] == [own]), "")
        if role and roles.setdefault(role, column) is not column:
            raise BayesLifeError(f"Both {roles[role]} and {column} could give the {role}. Keep one of them.")
    levels = [column for column in table.columns if column not in roles.values() and column.has_numbers]
    if not roles.keys() >= {"profile", "time"} or not levels:
        raise BayesLifeError(
            "The columns must be 'profile', 'kind', 'time' and one of levels for each stress, but they are "
            f"{listed(map(str, table.columns))}."
        )
    if "kind" not in roles:
        raise BayesLifeError(
            f"Nothing says how the stress runs between the times. Add a column 'kind' with {_MEANINGS}."
        )
    return roles, levels


def _read_levels(
    table: Table, roles: Roles, level_columns: list[Column], options: Options
) -> dict[Column, dict[str, Profile | float]]:
    used = [roles["time"], *level_columns]
    periodic = [roles["period"]] if "period" in roles else []
    decimal = options.decimal or decimal_mark(table, used + periodic)
    values = {column: numbers(column, table, decimal) for column in used + periodic}
    for column in used:
        if not np.isfinite(values[column]).all():
            raise table.error_at(
                int(np.argmin(np.isfinite(values[column]))), f"column {column} needs a number."
            )
    if periodic and len({own.header.time_unit for own in (roles["time"], *periodic)} - {None}) > 1:
        raise BayesLifeError(
            f"{roles['time']} and {periodic[0]} are in different units. Convert one of them."
        )
    levels: dict[Column, dict[str, Profile | float]] = {column: {} for column in level_columns}
    for label, rows in _rows_by_label(table, roles["profile"]).items():
        kinds = {_KINDS.get(plain(cell), "") for row in rows if text(cell := roles["kind"].cells[row])}
        periods = {
            period for own in periodic for period in values[own][rows].tolist() if not np.isnan(period)
        }
        try:
            if len(kinds) != 1 or "" in kinds:
                raise BayesLifeError(f"It needs one kind: {_MEANINGS}.")
            if len(periods) > 1:
                raise BayesLifeError("It has several periods. Give it one.")
            for column in level_columns:
                times = values[roles["time"]][rows]
                levels[column][label] = _profile(
                    min(kinds), times, values[column][rows], min(periods, default=None)
                )
        except BayesLifeError as error:
            raise table.error_at(rows[0], f"the profile {quoted(label)} cannot be read. {error}") from None
    return levels


def _rows_by_label(table: Table, column: Column) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for row, cell in enumerate(column.cells):
        if is_error(cell) or not read_label(cell):
            raise table.error_at(row, f"the label in column {column} is missing. Repeat it on every row.")
        rows.setdefault(read_label(cell), []).append(row)
    return rows


def _profile(kind: str, times: Array, levels: Array, period: float | None) -> Profile | float:
    """A level that never changes is a constant stress."""
    if times[0] != 0:
        raise BayesLifeError("Its first time must be 0. Each time is the age at which the level is reached.")
    if (np.diff(times) < 0).any() or (kind != "linear" and (np.diff(times) == 0).any()):
        raise BayesLifeError("Its times must increase. Each is an age, not the length of a step.")
    if kind == "ramp":
        if len(times) != 2 or period is not None:
            raise BayesLifeError("A ramp has two points and no period. For more, use the kind 'linear'.")
        profile = Profile.ramp(levels[0], (levels[1] - levels[0]) / times[1])
    elif kind == "steps":
        profile = Profile.steps(times[1:], levels, period)
    else:
        profile = Profile.linear(times, levels, period)
    return float(levels[0]) if np.ptp(levels) == 0 else profile


def _label_column(data: Table, labels: set[str], options: Options) -> Column:
    """The one headed `profile`, or else a stress that holds labels."""
    given = [*options.stresses, *([options.columns["stress"]] if "stress" in options.columns else [])]
    candidates = [data.named(name, "stress") for name in given if data.has(name)]
    if not given:
        candidates = [column for column in data.columns if column.header.role == "stress"]
    found = [column for column in data.columns if column.header.role == "profile"]
    found = found or [
        column for column in candidates if not labels.isdisjoint(map(read_label, column.distinct))
    ]
    found = found or (candidates if "stress" in options.columns else [])
    if len(found) != 1:
        raise BayesLifeError(
            "One column of the data must say which profile each unit ran under. Head it 'profile', or name "
            f"it with {spelled('stress')}. The columns are {listed(map(str, data.columns))}."
        )
    return found[0]


def _named_levels(level_columns: list[Column], label_column: Column, options: Options) -> dict[str, Column]:
    """The columns of levels by the name of their stress."""
    if not options.stresses:
        if len(level_columns) == 1:
            return {stresses.UNNAMED: level_columns[0]}
        if len({column.header.text for column in level_columns}) < len(level_columns):
            raise BayesLifeError("Two columns of the profiles have the same header. Give each its own.")
        return {column.header.text: column for column in level_columns}
    named = {}
    for column in level_columns:
        names = [name for name in options.stresses if column.header.is_called(name)]
        if len(level_columns) == 1:
            names = names or [name for name in options.stresses if label_column.header.is_called(name)]
        if len(names) != 1 or names[0] in named:
            raise BayesLifeError(
                f"The profiles have levels of {column}, which {spelled('stress')} must list once by that "
                "header."
            )
        named[names[0]] = column
    return named
