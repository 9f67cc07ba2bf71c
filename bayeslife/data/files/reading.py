"""`read`: life data from the files and tables that users bring."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife.data.files.account import Account, Reading
from bayeslife.data.files.cells import counted, text
from bayeslife.data.files.layouts.leftovers import review_leftovers
from bayeslife.data.files.layouts.records import Records, layout_name, read_records
from bayeslife.data.files.layouts.roles import Roles, assign_roles
from bayeslife.data.files.layouts.under_scheme import data_under_scheme
from bayeslife.data.files.options import Code, Options, spelled
from bayeslife.data.files.tables.sources import load_table
from bayeslife.data.files.tables.table import Table
from bayeslife.data.life_data import LifeData
from bayeslife.errors import warn

if TYPE_CHECKING:
    import pandas as pd
    from scipy.stats import CensoredData

    from bayeslife.data.schemes import Scheme


def read(
    source: str | os.PathLike[str] | pd.DataFrame | pd.Series[Any] | CensoredData,
    *,
    failed_code: Code | Iterable[Code] | None = None,
    time: str | None = None,
    status: str | None = None,
    count: str | None = None,
    cause: str | None = None,
    stress: str | None = None,
    last_seen: str | None = None,
    entry: str | None = None,
    removed: str | None = None,
    ignore: str | Iterable[str] | None = None,
    units: int | Mapping[float, int] | None = None,
    scheme: Scheme | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    **unknown: object,
) -> LifeData:
    """Life data from a text file, a spreadsheet, a DataFrame or SciPy's `CensoredData`.

    Knows the columns `time, status, count, cause, stress, last_seen, entry` and the layouts of Weibull++,
    ALTA, Minitab, reliability, lifelines, R and SurPyval. Status words are read as they stand. What is
    ambiguous is refused, and an ignored column that could matter gets a warning.

    Args:
        source: a path, or the table itself.
        failed_code: the status code, or codes, of a failure, where the codes are numbers or unknown words.
        time, status, count, cause, stress, last_seen, entry: the header of the column that holds this.
        removed: the header of the numbers of survivors withdrawn at each failure.
        ignore: the header, or headers, of columns to leave out.
        units: how many were on test; `{stress: units}` for several stresses.
        scheme: how the test ended. It adds the survivors to a list of failures, or checks those listed.
        sheet: the name of the spreadsheet's sheet.
        decimal: "." or ",", where the numbers do not show which.
        encoding: of a text file that is not Unicode, such as "cp1251".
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
    account = Account(notes=table.notes)
    roles = assign_roles(table, options)
    records = read_records(table, roles, options, account)
    if "cause" not in options.columns and _is_mere_subset(roles, records):
        del roles["cause"], records.columns["cause"]
    ignored = review_leftovers(table, roles, options, account)
    data = data_under_scheme(records, table, options)
    _remark_on_assumptions(data, table, roles, account)
    times = next(roles[role] for role in ("time", "end", "failures", "censored") if role in roles)
    return Reading(
        data,
        layout_name(roles),
        columns={role: column.header.text for role, column in roles.items()},
        ignored=tuple(column.header.text for column in ignored),
        codes=account.codes,
        time_unit=times.header.time_unit,
        stress_unit=roles["stress"].header.stress_unit if "stress" in roles else None,
        notes=tuple(account.notes),
        warnings=tuple(account.warnings),
    )


def _is_mere_subset(roles: Roles, records: Records) -> bool:
    """A `Subset ID` that survivors share with failures names a batch, not a cause."""
    if "cause" not in roles or not roles["cause"].header.key.startswith("subset"):
        return False
    cause, failed = records.columns["cause"], records.columns["failed"]
    return bool(set(cause[failed].tolist()) & set(cause[~failed].tolist()) - {""})


def _remark_on_assumptions(data: LifeData, table: Table, roles: Roles, account: Account) -> None:
    if not roles.keys() & {"status", "end", "censored"} and data.failures == data.units:
        account.notes.append("There is no status column, so every time was taken as a failure.")
        if data.scheme is None:
            _warn_of_ties_at_end(data, account)
    if len(table.columns) == 1 and (gaps := table.lines[-1] - table.lines[0] + 1 - len(table.lines)):
        account.warnings.append(
            f"Skipped {counted(gaps, 'empty row')} among the times. If a time is missing, fill it in."
        )
    count = roles.get("count")
    if count and count.header.rank and len(data) > 3 and (data.count == np.arange(1, len(data) + 1)).all():
        account.warnings.append(
            f"The column {count} was read as counts of units, but runs 1, 2, 3 and so on. "
            f"If it only numbers the rows, name it with {spelled('ignore')}."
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
