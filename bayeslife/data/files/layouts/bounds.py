"""What the two ends of an interval and a status say together. They must agree."""

import re

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.files import vocabulary
from bayeslife.data.files.account import Account
from bayeslife.data.files.cells import plain, text
from bayeslife.data.files.layouts import status
from bayeslife.data.files.options import spelled
from bayeslife.data.files.tables.table import Column, Roles, Table
from bayeslife.errors import BayesLifeError

_NO_END = -1  # as WeibullR writes it
_FAR = 5  # times every other value, from which a row of nines looks like a code for no end


def read_bounds(
    values: dict[str, Array], kinds: Array | None, table: Table, roles: Roles, account: Account
) -> dict[str, Array]:
    """`time`, `failed` and `last_seen` for each row. `kinds` are those of the status, if there is one."""
    rows = _Rows(values, kinds, table, roles)
    rows.check_start_is_no_entry()
    rows.move_lone_times()
    rows.mark_open_ends()
    rows.mark_open_starts()
    failed = rows.failed(account)
    rows.apply_kinds()
    rows.check_ends(failed, account)
    start = rows.start
    if "entry" in values:  # a unit that came under observation was working then
        start = np.where((start == 0) & (values["entry"] > 0), values["entry"], start)
    time = np.where(rows.is_open & ~failed, rows.start, rows.end)
    return {"time": time, "failed": failed, "last_seen": start}


class _Rows:
    """The starts and ends of a table's rows, while their marks are being interpreted."""

    def __init__(self, values: dict[str, Array], kinds: Array | None, table: Table, roles: Roles) -> None:
        self.kinds, self.table, self.roles = kinds, table, roles
        self.end_column = roles.get("end") or roles["time"]
        self.start_column = roles.get("start") or roles.get("last_seen")
        self.end = values["end" if "end" in roles else "time"].copy()
        self.start = values.get("start", values.get("last_seen", np.full(len(self.end), np.nan))).copy()
        self.is_open = np.zeros(len(self.end), bool)
        self.lacks_start = np.isnan(self.start)
        self.is_r_pair = self.start_column is not None and self.end_column.header.key == "time2"
        self.has_all_kinds = bool((self.of_kind(status.LEFT) | self.of_kind(status.INTERVAL)).any())

    def of_kind(self, kind: str) -> Array:
        return np.zeros(len(self.end), bool) if self.kinds is None else np.asarray(self.kinds == kind)

    def reject(self, rows: Array, problem: str) -> None:
        if rows.any():
            raise self.table.error_at(int(np.argmax(rows)), problem)

    def check_start_is_no_entry(self) -> None:
        """R and others write (entry, exit] in the same columns as an interval."""
        start, end = self.roles.get("start"), self.end_column
        if start is None or self.has_all_kinds:
            return
        if self.is_r_pair and self.kinds is None and not (self.lacks_start | (self.start == self.end)).any():
            raise BayesLifeError(
                f"The columns {start} and {end} could bound an interval, or hold different things. Name them "
                f"with {spelled('last_seen')} and {spelled('time')}, or one with {spelled('ignore')}."
            )
        if self.kinds is None or not (self.is_r_pair or start.header.key in vocabulary.START_OR_ENTRY):
            return
        if self.is_r_pair and len(self.roles["status"].levels) > 2:
            raise BayesLifeError(
                f"Beside {end}, some codes in {self.roles['status']} may mark left or interval censoring, "
                f"as 2 and 3 do in R. Name those with {spelled('left_code')} and "
                f"{spelled('interval_code')}. If {start} is the age at which the unit came under "
                f"observation, name it with {spelled('entry')}."
            )
        if (self.start < self.end).any() or not self.is_r_pair:
            raise BayesLifeError(
                f"Beside a status, {start} could be the last inspection before {end}, or the age at which "
                f"the unit came under observation. Name it with {spelled('last_seen')} or with "
                f"{spelled('entry')}."
            )

    def move_lone_times(self) -> None:
        """Where the status tells every kind, a row with a single time may have it in the first column."""
        if self.kinds is None or not (self.has_all_kinds or self.is_r_pair):
            return
        single = ~self.of_kind(status.INTERVAL)
        is_unused = np.isnan(self.end)
        if self.is_r_pair:  # R ignores the second time of such rows, and fills it with 1 when it writes them
            is_unused |= (self.end < self.start) | bool((self.end[single] == 1).all())
        self.end = np.where(single & is_unused, self.start, self.end)

    def mark_open_ends(self) -> None:
        """The rows whose unit was still working at the start of an interval with no end."""
        is_open = (self.end == np.inf) | (self.end == _NO_END)
        if np.isnan(self.end).any():
            is_bound = self.end_column.header.role == "end" or self.is_r_pair or self._has_unknown_headers()
            is_open |= np.isnan(self.end) if is_bound else _starred(self.end_column)
        self.is_open = is_open & np.isfinite(self.start) & (self.start >= 0)

    def _has_unknown_headers(self) -> bool:
        """Whether only the options say that two columns, with no status, bound an interval."""
        is_named = self.start_column and self.start_column.header.role not in ("start", "last_seen")
        return bool(is_named) and "start" not in self.roles and self.kinds is None

    def mark_open_starts(self) -> None:
        """An open start is 0. Under `last_seen` beside a time, an empty cell is an exact failure instead."""
        column = self.start_column
        if column is None:
            return
        is_open = (self.start == -np.inf) | ((self.start == _NO_END) & (self.end > 0))
        if self.kinds is None and ("end" in self.roles or column.header.role == "start"):
            is_open |= self.lacks_start & np.isfinite(self.end)
        elif self.lacks_start.any():
            is_open |= self.lacks_start if "start" in self.roles and not self.is_r_pair else _starred(column)
        if self._has_unknown_headers() and (self.is_open | (self.start == self.end)).any():
            self.reject(
                self.lacks_start & ~is_open & np.isfinite(self.end),
                f"the empty cell in column {column} could mean that the unit failed at this time, or before "
                "it. Repeat the time for an exact failure, and write 0 for a unit never seen working.",
            )
        self.start = np.where(is_open, 0.0, self.start)

    def failed(self, account: Account) -> Array:
        """Which units failed. A survivor's life has no finite upper bound."""
        if self.kinds is None:
            return ~self.is_open
        censored = self.of_kind(status.CENSORED)
        bounded = censored & ~self.is_open & (self.start < self.end)
        if self.start_column is None or not bounded.any():
            return ~censored
        is_bound = "start" in self.roles or self.start_column.header.role == "start"
        # In lifelines' layout 1 marks the rows whose bounds are equal, and 0 every kind of censoring.
        is_lifelines = (
            status.is_truth_values(self.roles["status"]) and (censored != (self.start == self.end)).all()
        )
        if is_lifelines and (is_bound or self.is_open.any()):
            account.notes.append("Censored rows with two finite bounds failed between them, as in lifelines.")
            account.codes.update(
                {
                    code: "censored in some way"
                    for code, kind in account.codes.items()
                    if kind == status.CENSORED
                }
            )
            return ~censored | bounded
        is_inspection = self.start_column.header.role == "last_seen"
        is_told = "start" not in self.roles and not is_lifelines and (is_inspection or not self.is_open.any())
        if not (is_inspection or is_told):
            self._reject_bounded_survivors(bounded & ~self.lacks_start)
        return ~censored

    def _reject_bounded_survivors(self, rows: Array) -> None:
        self.reject(
            rows,
            f"the status says censored, but {self.start_column} and {self.end_column} bound an interval. If "
            f"such units failed within it, and survivors have no end, name {self.roles['status']} with "
            f"{spelled('ignore')}. If they were still working at its end, write that age in both columns.",
        )

    def apply_kinds(self) -> None:
        self.reject(
            self.of_kind(status.INTERVAL) & np.isnan(self.start),
            "the status says that the unit failed in an interval, but the interval has no start. "
            f"Name the column of starts with {spelled('last_seen')}, and of ends with {spelled('time')}.",
        )
        left = self.of_kind(status.LEFT)
        self.reject(
            left & (self.start > 0) & (self.start < self.end) & ("start" in self.roles),
            "the status says that the unit was never seen working, but its interval has a start. Are the "
            "codes of left and interval censoring swapped?",
        )
        self.start = np.where(left, 0.0, self.start)

    def check_ends(self, failed: Array, account: Account) -> None:
        """A number may be a code for a survivor, which must be neither removed nor taken for a time."""
        is_code = failed & ((self.end < 0) | ((self.end == 0) & (self.start > 0)))
        if is_code.any():
            self.reject(
                is_code,
                f"the failure time is {text(self.end[is_code][0])}, but must be above 0. If that marks a "
                "survivor, give its age and say so in a status column, or leave the end of its interval "
                "empty.",
            )
        in_interval = failed & (self.start < self.end) & np.isfinite(self.end)
        if in_interval.any():
            last = self.end[in_interval].max()
            others = np.append(self.start, self.end[self.end < last])
            if re.fullmatch(r"9{3,}(\.9+)?|1e\+\d+", text(last)) and last > _FAR * np.nanmax(others):
                account.warnings.append(
                    f"Intervals that end at {text(last)} were read as failures. If that number marks a "
                    "survivor, leave those cells empty."
                )


def _starred(column: Column) -> Array:
    stars = {cell for cell in column.distinct if isinstance(cell, str) and plain(cell) == "*"}
    return np.array([cell in stars for cell in column.cells])
