"""`read`: life data from the files and tables that users bring."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife.data.files.account import Account, Reading
from bayeslife.data.files.cells import counted, listed, quoted, text
from bayeslife.data.files.headers import NAMED_STRESS
from bayeslife.data.files.layouts.counts import check_counts
from bayeslife.data.files.layouts.leftovers import assumes_failures, review_leftover
from bayeslife.data.files.layouts.profiles import ProfileTable, read_profiles
from bayeslife.data.files.layouts.records import Records, layout_name, read_records
from bayeslife.data.files.layouts.roles import assign_roles, is_stress
from bayeslife.data.files.layouts.under_scheme import data_under_scheme
from bayeslife.data.files.options import Code, Options
from bayeslife.data.files.tables.sources import load_table, source_name
from bayeslife.data.files.tables.summaries import drop_summaries
from bayeslife.data.files.tables.table import Roles, Table
from bayeslife.data.life_data import LifeData, with_source
from bayeslife.data.provenance import Provenance
from bayeslife.errors import BayesLifeError, warn

if TYPE_CHECKING:
    import pandas as pd
    from scipy.stats import CensoredData

    from bayeslife.data.schemes import Scheme


def read(
    source: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | CensoredData,
    *,
    time: str | None = None,
    status: str | None = None,
    count: str | None = None,
    cause: str | None = None,
    stress: str | Iterable[str] | None = None,
    group: str | None = None,
    last_seen: str | None = None,
    entry: str | None = None,
    truncated_at: str | None = None,
    removed: str | None = None,
    number_failed: str | None = None,
    inspected: str | None = None,
    at_risk: str | None = None,
    ignore: str | Iterable[str] | None = None,
    failed_code: Code | Iterable[Code] | None = None,
    left_code: Code | Iterable[Code] | None = None,
    interval_code: Code | Iterable[Code] | None = None,
    profiles: str | os.PathLike[str] | pd.DataFrame | None = None,
    units: int | Mapping[Any, int] | None = None,
    scheme: Scheme | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    **unknown: object,
) -> LifeData:
    """Life data from a text file, a spreadsheet, a DataFrame or SciPy's `CensoredData`.

    Knows our own layout and those of Weibull++, ALTA, Minitab, reliability, lifelines, R, WeibullR and
    SurPyval, as well as tables of readouts and of dates. A table with two possible readings is an error that
    names both, and an ignored column that could matter gets a warning. The `repr` of the result, and its
    `source`, tell how it was read.

    Args:
        source: a path, or the table itself.
        time: the header of the times, or of the dates of failure.
        status: the header of the column that tells failures from censored units.
        count: the header of the numbers of units that the rows stand for.
        cause: the header of the failure modes.
        stress: the header of the stress. A list of headers gives stresses by name, named as in the list.
        group: the header of labels such as the supplier, the design or the batch.
        last_seen: the header of the last inspections at which the units were working.
        entry: the header of the ages at which the units came under observation.
        truncated_at: the header of the ages by which the units had to fail to be in the data at all.
        removed: the header of the numbers of survivors withdrawn at each failure or readout.
        number_failed: the header of the numbers of units newly found failed at each readout.
        inspected: the header of the numbers inspected, where each readout has units of its own.
        at_risk: the header of the numbers on test at each readout, where the same units are followed.
        ignore: the header, or headers, of columns to leave out.
        failed_code: the status code, or codes, of a failure, where the codes are numbers or unknown words.
        left_code: those of a unit that failed before its time; 2 in R.
        interval_code: those of a unit that failed between its two times; 3 in R.
        profiles: a table of stress profiles, with the columns `profile` (a label), `kind` ("steps",
            "linear" or "ramp"), `time`, one of levels for each stress, and perhaps `period`. The data
            has the labels under `profile`, or in the column that `stress` names.
        units: how many were on test; `{stress: units}` or `{group: units}` for several tests.
        scheme: how the test ended. It adds the survivors to a list of failures, or checks those listed.
        sheet: the name of the spreadsheet's sheet.
        decimal: "." or ",", where the numbers do not show which.
        encoding: of a text file that is not Unicode, such as "cp1251".
        unknown: any other name is an error that suggests the nearest option.

    Examples:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"Hours": [120, 340, 500], "State": ["F", "F", "S"], "Qty": [1, 2, 17]})
        >>> data = bl.read(table)
        >>> print(data)
        20 units: 3 failed, 17 censored
        >>> data.source.time_unit
        'hours'
    """
    options = {name: value for name, value in locals().items() if name not in ("source", "unknown")}
    reading = read_with_account(source, **options, **unknown)
    for message in reading.warnings:
        warn(message)
    return reading.data


def read_with_account(source: Any, **given: Any) -> Reading:
    """As `read`, with an account of how the source was understood. Warnings go into the account."""
    options = Options.of(given)
    table = load_table(source, options)
    drop_summaries(table, options)
    try:
        return _read_table(source_name(source), table, options, by_group=True)
    except BayesLifeError as error:
        # A scheme may describe the whole test, and not each of the groups that a header alone suggested.
        has_group = any(column.header.role == "group" for column in table.columns)
        if options.scheme is None or "group" in options.columns or not has_group:
            raise
        try:
            return _read_table(source_name(source), table, options, by_group=False)
        except BayesLifeError:
            raise error from None


def _read_table(name: str, table: Table, options: Options, *, by_group: bool) -> Reading:
    table = replace(table, notes=[*table.notes], warnings=[*table.warnings])
    account, profiles = Account(table.notes, table.warnings), None
    if options.profiles is not None:
        profiles, options = read_profiles(table, options, account)
    roles = assign_roles(table, options, by_group=by_group)
    if profiles and profiles.names != ("",):
        roles.pop("stress", None)
    explained = check_counts(table, roles, options, account)
    explained += [table.named(header, "ignore") for header in options.ignore]
    records = read_records(table, roles, options, account, profiles)
    if "cause" not in options.columns and _is_mere_subset(roles, records):
        del roles["cause"], records.columns["cause"]
    ignored = [column for column in table.columns if column not in roles.values() and not column.is_empty]
    for column in ignored:
        if column not in explained and (warning := review_leftover(column, roles, records)):
            account.warnings.append(warning)
    data = data_under_scheme(records, table, options)
    _remark_on_assumptions(data, table, roles, account)
    time_unit, stress_units = _units(roles, profiles)
    reading = Reading(
        data,
        layout_name(roles),
        columns={role: column.header.text for role, column in roles.items()},
        ignored=tuple(column.header.text for column in ignored),
        codes=account.codes,
        time_unit=time_unit,
        stress_unit=stress_units.get(""),
        notes=tuple(account.notes),
        warnings=tuple(account.warnings),
    )
    source = Provenance(name, time_unit, stress_units, tuple(reading.lines()))
    return replace(reading, data=with_source(data, source))


def _is_mere_subset(roles: Roles, records: Records) -> bool:
    """A `Subset ID` that both survivors and failures have names a batch, not a cause."""
    if "cause" not in roles or not roles["cause"].header.key.startswith("subset"):
        return False
    cause, failed = records.columns["cause"], records.columns["failed"]
    return bool(set(cause[failed].tolist()) & set(cause[~failed].tolist()) - {""})


def _units(roles: Roles, profiles: ProfileTable | None) -> tuple[str | None, dict[str, str]]:
    """That of the times, and those of the stresses by name, as far as the headers give them."""
    times = next(roles[role] for role in ("time", "end", "failures", "censored") if role in roles)
    time_unit = "days" if "origin" in roles else times.header.time_unit
    stress_units = {
        "" if role == "stress" else role.removeprefix(NAMED_STRESS): unit
        for role, column in roles.items()
        if is_stress(role) and (unit := column.header.stress_unit)
    }
    if profiles is None:
        return time_unit, stress_units
    pairs = [(stress_units.get(name), unit) for name, unit in profiles.units.items()]
    for own, other in [(time_unit, profiles.time_unit), *pairs]:
        if own and other and own != other:
            raise BayesLifeError(
                f"The data is in {quoted(own)} and the profiles are in {quoted(other)}. Convert one of them."
            )
    return time_unit or profiles.time_unit, stress_units | profiles.units


def _remark_on_assumptions(data: LifeData, table: Table, roles: Roles, account: Account) -> None:
    if assumes_failures(roles) and data.failures == data.units:
        account.notes.append("There is no status column, so every time was taken as a failure.")
        if data.scheme is None:
            _warn_of_ties_at_end(data, account)
        if data.scheme is None and table.footnotes:
            account.warnings.append(
                f"The notes below the table were skipped: {listed(map(quoted, table.footnotes))}. If they "
                "tell of survivors, give those rows of their own, with a status column."
            )
    if len(table.columns) == 1 and (gaps := table.lines[-1] - table.lines[0] + 1 - len(table.lines)):
        account.warnings.append(
            f"Skipped {counted(gaps, 'empty row')} among the times. If a time is missing, fill it in."
        )


def _warn_of_ties_at_end(data: LifeData, account: Account) -> None:
    """Survivors written down at the time the test stopped show as a heap of ties there."""
    times, position = np.unique(data.time, return_inverse=True)
    is_exact = True if data.last_seen is None else np.isnan(data.last_seen)
    ties = np.bincount(position, weights=data.count * is_exact)
    if len(times) > 1 and ties[-1] > 2 * max(ties[:-1].max(), 1):
        account.warnings.append(
            f"{ties[-1]:,.0f} units share the last time, {text(times[-1])}, and were taken as failures. "
            "If they were still working then, add a status column that marks them as censored."
        )
