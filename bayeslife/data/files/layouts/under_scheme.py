"""A table's rows under a censoring scheme: survivors are added where implied, and checked where listed."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from bayeslife.arguments import Array, whole_number
from bayeslife.data.cells import RowError
from bayeslife.data.columns import MAX_COUNT, MAX_ROWS
from bayeslife.data.files.cells import counted, listed, text
from bayeslife.data.files.layouts.records import Records
from bayeslife.data.files.options import Options, spelled
from bayeslife.data.files.tables.table import Table
from bayeslife.data.life_data import LifeData
from bayeslife.data.schemes import ProgressiveII, Scheme
from bayeslife.errors import BayesLifeError


def data_under_scheme(records: Records, table: Table, options: Options) -> LifeData:
    """The data of the records. Under a scheme, each stress is a test of its own."""
    columns = dict(records.columns)
    removed = columns.pop("removed", None)
    records = Records(columns, records.origin)
    data = records.to_data(table)
    if options.scheme is None and removed is None:
        return _with_units_checked(data, options.units)
    _check_observable(data, options.scheme)
    if removed is not None:
        _check_removals(removed, data, records, table)
    groups, is_complete = [], data.failures < data.units
    for rows in _stress_groups(data):
        group = records.take(rows)
        units = _units_of(group, options.units, whole=len(rows) == len(data), is_complete=is_complete)
        if removed is None:
            assert options.scheme is not None
            groups.append(_observed(group, table, options.scheme, units))
        else:
            groups.append(_progressive(group, removed[rows], table, options.scheme, units))
    return _with_units_checked(LifeData.concat(groups), options.units)


def _with_units_checked(data: LifeData, units: int | Mapping[float, int] | None) -> LifeData:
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
    if data.last_seen is not None or data.entry is not None:
        raise BayesLifeError(
            "A censoring scheme describes exact failure times of units observed from new, but the data has "
            "intervals or late entries. List the survivors as censored rows, and give no scheme or removals."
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
            "the number removed must be a whole number of units. Write 0 where none was removed.",
        )


def _stress_groups(data: LifeData) -> list[Array]:
    if data.stress is None:
        return [np.arange(len(data))]
    return [np.flatnonzero(data.stress == level) for level in dict.fromkeys(data.stress.tolist())]


def _units_of(
    group: Records, units: int | Mapping[float, int] | None, *, whole: bool, is_complete: bool
) -> int | None:
    """The units of one test. A table that lists any survivor lists them all."""
    if is_complete:
        return int(group.columns["count"].sum())
    if units is None or (whole and not isinstance(units, Mapping)):
        return units
    stress = group.columns.get("stress")
    if stress is None or not isinstance(units, Mapping) or stress[0] not in units:
        raise BayesLifeError(
            "units must be one number for a test at one stress, and {stress: units} with every stress "
            "of the data for several. Or list the survivors as censored rows."
        )
    return units[stress[0]]


def _observed(group: Records, table: Table, scheme: Scheme, units: int | None) -> LifeData:
    """What the scheme makes of the group's failures, which must agree with any survivors listed."""
    columns = group.columns
    failures = group.take(
        np.repeat(np.arange(len(group.origin)), columns["failed"] * columns["count"].astype(int))
    )
    stress = columns["stress"][0] if "stress" in columns else None
    try:
        data = scheme.observe(failures.columns["time"], units, failures.columns.get("cause"), stress)
    except RowError as error:
        raise table.error_at(failures.origin[error.row - 1], error.problem) from None
    if not columns["failed"].all():
        _check_survivors(group.to_data(table), data)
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
