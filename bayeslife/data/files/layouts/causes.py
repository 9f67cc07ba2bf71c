"""Columns of labels, which are causes and groups, and the survivors that may hide among causes."""

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.files.account import Account
from bayeslife.data.files.cells import is_error, listed, plain, quoted
from bayeslife.data.files.labels import read_label
from bayeslife.data.files.layouts.status import may_mean_no_failure
from bayeslife.data.files.options import Options, spelled
from bayeslife.data.files.tables.table import Column, Table


def read_labels(column: Column, needed: Array, plural: str, table: Table, account: Account) -> Array:
    """The column as text. `needed` marks the rows whose label matters."""
    labels = {cell: read_label(cell) for cell in column.distinct}
    if errors := {cell for cell, label in labels.items() if label and is_error(cell)}:
        for row in np.flatnonzero(needed).tolist():
            if column.cells[row] in errors:
                raise table.lost_value(row, column)
    distinct = set(labels.values())
    if table.guessed_encoding and (foreign := sorted(label for label in distinct if not label.isascii())):
        account.warnings.append(
            f"The file is not UTF-8, so its encoding was guessed as {table.guessed_encoding}. If the "
            f"{plural} {listed(map(quoted, foreign))} look wrong, name the encoding with "
            f"{spelled('encoding')}."
        )
    if len({plain(label).rstrip(".") for label in distinct}) < len(distinct):
        account.warnings.append(
            f"Some {plural} in column {column} differ only in letter case or the like, and count as "
            f"different {plural}. If they are one, spell them alike."
        )
    return np.array([labels[cell] for cell in column.cells], dtype=str)


def check_for_survivors(
    columns: dict[str, Array],
    tests: list[Array],
    column: Column,
    table: Table,
    options: Options,
    account: Account,
) -> None:
    """Without a status, a cause marks a survivor if it says so, or if it is found only at the test's end."""
    causes, failed, time = columns["cause"], columns["failed"], columns["time"]
    labels, index = np.unique(causes, return_inverse=True)
    remedy = (
        f"If it does, name the column with both {spelled('status')} and {spelled('cause')}, and the causes "
        f"of failure with {spelled('failed_code')}."
    )
    says_so = np.array([may_mean_no_failure(label) for label in labels.tolist()])[index] & failed
    if says_so.any():
        row = int(np.argmax(says_so))
        raise table.error_at(
            row,
            f"the cause {quoted(causes[row].item())} in column {column} may mark a survivor, and there is no "
            f"status column to tell. Add one, or if all failed, name the column with {spelled('ignore')}.",
        )
    is_early = np.zeros(len(time), bool)
    for rows in tests:
        is_early[rows] = time[rows] < time[rows].max()
    units = np.bincount(index, weights=columns["count"])
    is_late_only = np.bincount(index, weights=is_early) == 0
    if not is_early.any() or not is_late_only.any():
        return
    suspect = int(np.argmax(np.where(is_late_only, units, -1)))
    problem = (
        f"the cause {quoted(labels[suspect].item())} in column {column} is found only at the end of the "
        f"test, and may mark a survivor. {remedy} If not, add a status column that says failed."
    )
    row = int(np.argmax(index == suspect))
    if units[suspect] > 1 and "cause" not in options.columns:
        raise table.error_at(row, problem)
    if (
        units[suspect] > 1 or np.count_nonzero(units == 1) == 1
    ):  # one unit is telling if the other causes repeat
        account.warnings.append(f"{table.where(row)}: {problem}")
