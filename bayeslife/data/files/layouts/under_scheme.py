"""A table's rows under a censoring scheme: survivors are added where implied, and checked where listed."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayeslife.arguments import Array, whole_number
from bayeslife.data import stresses
from bayeslife.data.cells import RowError, label
from bayeslife.data.columns import MAX_COUNT, MAX_ROWS
from bayeslife.data.files.cells import counted, listed, text
from bayeslife.data.files.layouts.records import Records
from bayeslife.data.files.layouts.roles import is_stress
from bayeslife.data.files.options import Options, spelled
from bayeslife.data.files.tables.table import Table
from bayeslife.data.life_data import LifeData, table_of, unchecked
from bayeslife.data.profiles import Profile
from bayeslife.data.schemes import ProgressiveII, Scheme
from bayeslife.errors import BayesLifeError


def data_under_scheme(records: Records, table: Table, options: Options) -> LifeData:
    """The data of the records. Under a scheme, each stress and group is a test of its own."""
    columns = dict(records.columns)
    removed = columns.pop("removed", None)
    records = replace(records, columns=columns)
    data = records.to_data(table)
    if options.scheme is None and removed is None:
        return _with_units_checked(data, options.units)
    _check_observable(data, options.scheme)
    if removed is not None:
        _check_removals(removed, data, records, table)
    groups, is_complete = [], data.failures < data.units
    tests = _separate_tests(records)
    for conditions, rows in tests.items():
        group = records.take(rows)
        # A table that lists any survivor lists them all.
        units = (
            int(group.columns["count"].sum()) if is_complete else _units_of(conditions, tests, options.units)
        )
        if removed is None:
            assert options.scheme is not None
            groups.append(_observed(group, table, options.scheme, units))
        else:
            groups.append(_progressive(group, removed[rows], table, options.scheme, units))
    return _with_units_checked(LifeData.concat(groups), options.units)


def _with_units_checked(data: LifeData, units: int | Mapping[Any, int] | None) -> LifeData:
    if units is None:
        return data
    stated = sum(
        whole_number("units", n) for n in (units.values() if isinstance(units, Mapping) else [units])
    )
    if stated != data.units:
        raise BayesLifeError(
            f"{spelled('units')} says {stated:,} units, but the data accounts for {data.units:,}. "
            f"Correct it, or if only failures are listed, say how the test ended with {spelled('scheme')}."
        )
    return data


def _check_observable(data: LifeData, scheme: object) -> None:
    if scheme is not None and not isinstance(scheme, Scheme):
        raise BayesLifeError(f"scheme must be a censoring scheme such as TypeI(stop=100), not {scheme!r}.")
    if any(column is not None for column in (data.last_seen, data.entry, data.truncated_at)):
        raise BayesLifeError(
            "A censoring scheme describes exact failure times of units observed from new, but the data has "
            "intervals, late entries or right truncation. List any survivors as censored rows, and give no "
            "scheme or removals."
        )
    if data.failures > MAX_ROWS:
        raise BayesLifeError(f"A scheme can be checked on {MAX_ROWS:,} failures at most. Leave it out.")


def _check_removals(removed: Array, data: LifeData, records: Records, table: Table) -> None:
    if not data.failed.all():
        raise BayesLifeError(
            "The data has both censored rows and a column of removals, which may count the survivors twice. "
            f"Keep one of the two, or name the column with {spelled('ignore')}."
        )
    if (bad := ~((removed >= 0) & (removed <= MAX_COUNT) & (removed == np.floor(removed)))).any():
        raise table.error_at(
            records.origin[np.argmax(bad)],
            "the number removed must be a whole number of units. Write 0 where none was removed, or if the "
            f"column holds something else, name it with {spelled('ignore')}.",
        )


def _separate_tests(records: Records) -> dict[tuple[str, ...], Array]:
    """The rows of each test, by its stresses and then its group. A profile goes by its label."""
    columns = records.columns
    roles = [role for role in (*filter(is_stress, columns), "group") if role in columns]
    rows: dict[tuple[Any, ...], list[int]] = {}
    for row in range(len(records.origin)):
        cells = (columns[role][row] for role in roles)
        key = tuple(columns["profile"][row] if isinstance(cell, Profile) else cell for cell in cells)
        rows.setdefault(key, []).append(row)
    return {tuple(map(label, key)): np.array(own) for key, own in rows.items()}


def _units_of(
    conditions: tuple[str, ...], tests: Mapping[tuple[str, ...], Array], units: int | Mapping[Any, int] | None
) -> int | None:
    """The units of one test. One condition serves as the key if it alone tells the tests apart."""
    if units is None or (len(tests) == 1 and not isinstance(units, Mapping)):
        return units
    if isinstance(units, Mapping):
        by_key = {tuple(map(label, key if isinstance(key, tuple) else [key])): n for key, n in units.items()}
        telling = [n for n in range(len(conditions)) if len({test[n] for test in tests}) == len(tests)]
        for key in (conditions, *((conditions[n],) for n in telling)):
            if key in by_key:
                return by_key[key]
    raise BayesLifeError(
        f"{spelled('units')} must be one number for a single test. For several it must be {{stress: units}} "
        "or {group: units} with every one in the data, and with a tuple as the key where it takes both or "
        "several stresses to tell the tests apart. Or list the survivors as censored rows."
    )


def _observed(group: Records, table: Table, scheme: Scheme, units: int | None) -> LifeData:
    """What the scheme makes of the group's failures, which must agree with any survivors listed."""
    columns = group.columns
    failures = group.take(
        np.repeat(np.arange(len(group.origin)), columns["failed"] * columns["count"].astype(int))
    )
    stress = stresses.each(lambda own: own[0], group.stress())
    try:
        data = scheme.observe(failures.columns["time"], units, failures.columns.get("cause"), stress)
    except RowError as error:
        raise table.error_at(failures.origin[error.row - 1], error.problem) from None
    if not columns["failed"].all():
        _check_survivors(group.to_data(table), data)
    if "group" in columns:
        return unchecked(table_of(data) | {"group": np.full(len(data), columns["group"][0])}, data.runs)
    return data


def _progressive(
    group: Records, removed: Array, table: Table, scheme: Scheme | None, units: int | None
) -> LifeData:
    """Failures in order of time; of tied failures on one row, the last sets off the removal."""
    order = np.argsort(group.columns["time"], kind="stable")
    last = np.cumsum(group.columns["count"][order].astype(int)) - 1
    removals = np.zeros(last[-1] + 1, dtype=int)
    removals[last] = removed[order]
    as_listed = _observed(group, table, ProgressiveII(removals), None)
    if scheme is None:
        return as_listed
    data = _observed(group, table, scheme, as_listed.units if units is None else units)
    _check_survivors(as_listed, data)
    return data


def _survivors(data: LifeData) -> Counter[float]:
    tally: Counter[float] = Counter()
    for time, count in zip(data.time[~data.failed].tolist(), data.count[~data.failed].tolist(), strict=True):
        tally[time] += count
    return tally


def _check_survivors(as_listed: LifeData, as_observed: LifeData) -> None:
    found, due = _survivors(as_listed), _survivors(as_observed)
    if found != due:
        found_text, due_text = (
            listed(f"{counted(count, 'unit')} at {text(time)}" for time, count in sorted(tally.items()))
            for tally in (found, due)
        )
        raise BayesLifeError(
            f"The data censors {found_text or 'no unit'}, but {as_observed.scheme!r} would censor "
            f"{due_text or 'none'}. Correct the scheme or leave it out."
        )
