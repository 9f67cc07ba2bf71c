"""Rows that sum up other rows. Left in, a total or a mean would pass for a failure.

Three signs tell of one: a label that names a statistic, a row that is unlike those above it, and a value that
is a statistic of those rows. Two signs skip the row. Where no status vouches for it, one sign gives an error
or a warning.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.files import numerals, vocabulary
from bayeslife.data.files.cells import (
    Cell,
    counted,
    is_error,
    is_missing,
    listed,
    plain,
    quoted,
    squeezed,
    text,
)
from bayeslife.data.files.options import Options, spelled
from bayeslife.data.files.tables import statistics
from bayeslife.data.files.tables.statistics import TELLING
from bayeslife.data.files.tables.table import Column, Table

_STATUS_WORDS = vocabulary.FAILED_WORDS | vocabulary.CENSORED_WORDS
_HIGHEST_CODE = 3  # of a status; under a header such as Failed, a larger number is a time or a count
_LONGEST_SUMMARY = 12  # rows at the end of a table
_LONGEST_BLOCK = 20_000  # rows under one subtotal; it bounds the work on a huge table
_ENOUGH_ROWS = 3  # that a time is the sum or mean of only two others is often chance
_LEAST_SPREAD = 400  # tolerances across the times; with fewer, over 1% of tables end in their mean by chance


@dataclass(frozen=True)
class _Label:
    """A cell that may be the label of a summary."""

    column: Column
    text: str
    statistic: str | None  # that it names
    is_whole: bool  # whether it says nothing else
    stands_out: bool  # whether it is a word below numbers or codes
    extends: bool  # whether it repeats the label above with more words, as `Lot A Total` does


def drop_summaries(table: Table, options: Options) -> None:
    """Take out the rows of totals, means and the like, with a note."""
    scan = _Scan(table, options)
    found = scan.labelled_summaries()
    if found:
        labels = listed(map(quoted, found.values()))
        table.notes.append(f"Skipped {counted(len(found), 'summary row')}: {labels}.")
    scan.warn_of_unlabelled()
    table.drop(found)


class _Scan:
    """Goes down a table, and keeps track of the rows of data above."""

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options, self.rows = table, options, len(table.lines)
        self.statuses = [own for own in self._columns("status") if _could_be_code(own.cells[0])]
        numeric = [column for column in table.columns if numerals.is_number(column.cells[0])]
        times = [own for own in self._columns("time") if own not in self.statuses and own.has_numbers]
        self.times = times or numeric
        self.counts = [column for column in numeric if column not in self.times]
        self.worded = [column for column in table.columns if _has_words(column)]
        self.is_data = np.ones(self.rows, bool)
        self.block = 0  # the first of the rows that a subtotal here would sum up
        self.values: dict[Column, list[Array]] = {}

    def _columns(self, role: str) -> list[Column]:
        if name := self.options.columns.get(role):
            return [column for column in self.table.columns if column.header.is_called(name)]
        if role == "time":
            return [column for column in self.table.columns if column.header.holds_times]
        return [column for column in self.table.columns if column.header.role == role]

    def labelled_summaries(self) -> dict[int, str]:
        """The label of each row that is a summary."""
        found: dict[int, str] = {}
        for row in self._rows_to_examine():
            if row and self.is_data[row - 1]:
                self.block = next(reversed(found), -1) + 1
            if any(squeezed(column.cells[row]) in _STATUS_WORDS for column in self.statuses):
                continue
            label = self._label(row)
            if label and self._is_summary(row, label):
                found[row], self.is_data[row] = label.text, False
            elif label and not self.statuses:
                self._query(row, label)
        return found

    def _rows_to_examine(self) -> list[int]:
        """All of them, but in a huge table only the last and those that name a statistic."""
        if self.rows <= _LONGEST_BLOCK:
            return list(range(self.rows)) if self.worded else []
        rows = set(range(self.rows - _LONGEST_SUMMARY, self.rows))
        for column in self.worded:
            phrases = (cell for cell in map(str, column.distinct) if cell.isalpha() or not cell.isalnum())
            named = {cell for cell in phrases if statistics.ANY_NAME.search(cell.lower())}
            rows.update(row for row, cell in enumerate(column.cells if named else []) if cell in named)
        return sorted(rows)

    def _label(self, row: int) -> _Label | None:
        labels = [label for column in self.worded if (label := self._label_in(column, row))]
        return max(labels, key=lambda own: (own.is_whole, bool(own.statistic), own.stands_out), default=None)

    def _label_in(self, column: Column, row: int) -> _Label | None:
        cell = column.cells[row]
        is_repeated = column.cells[max(row - 1, 0) : row + 2].count(cell) > 1
        if is_repeated or is_missing(cell) or is_error(cell) or numerals.is_number(cell):
            return None
        words = " ".join(re.findall(r"[^\W_]+", plain(cell)))
        statistic, is_whole = statistics.named_by(words)
        # In a column with a role of its own, any other word is a value, or a mistake to be reported.
        has_role = column in self.statuses or column in self.times or column.header.role == "cause"
        if has_role and not (is_whole and len(words) > 1):
            return None
        last = next((above for above in range(row - 1, -1, -1) if self.is_data[above]), row)
        first, previous = text(column.cells[0]), text(column.cells[last])
        stands_out = not has_role and _stands_out(words, first) and _stands_out(words, previous)
        extends = bool(previous) and previous != text(cell) and f" {previous} " in f" {text(cell)} "
        if statistic or stands_out or extends or last < row - 1:
            return _Label(column, text(cell), statistic, is_whole, stands_out, extends and not has_role)
        return None

    def _is_summary(self, row: int, label: _Label) -> bool:
        is_last = self._ends_table(row)
        has_value = any(numerals.is_number(column.cells[row]) for column in self.table.columns)
        if row == 0 or not (has_value or is_last):  # a label alone may head a table of another kind
            return False
        if is_last and not self.is_data[row - 1]:
            return self._continues_summary(row, label)
        lacks_status = bool(self.statuses) and all(is_missing(own.cells[row]) for own in self.statuses)
        is_unlike = label.stands_out or label.extends or lacks_status
        matched = self._rows_matched(row, label)
        if label.statistic is None:
            is_convincing = matched >= (2 if label.extends else _ENOUGH_ROWS)
            return (
                is_convincing and (label.stands_out or label.extends) and (lacks_status or not self.statuses)
            )
        if label.statistic not in TELLING:
            return matched > 0 and (
                is_unlike or not self.is_data[row - 1] or (is_last and matched >= _ENOUGH_ROWS)
            )
        if not label.is_whole:
            return matched >= (1 if is_unlike else 2)
        is_last_total = is_last and label.statistic == "sum" and label.column.header.role != "cause"
        return matched > 0 or is_unlike or is_last_total

    def _continues_summary(self, row: int, label: _Label) -> bool:
        """At the end of a table summaries come together, so one follows another on less evidence."""
        if label.is_whole or self._rows_matched(row, label, statistics.ALL if label.stands_out else TELLING):
            return True
        if label.stands_out:
            self.table.warnings.append(
                f"{self.table.where(row)}, {quoted(label.text)}, was skipped like the summary above it. "
                "If it is a unit, move it above the summaries."
            )
        return label.stands_out

    def _query(self, row: int, label: _Label) -> None:
        """Reject or warn of a row that shows only one sign."""
        positions = [self.table.columns.index(own) for own in self.times]
        if label.column.header.role == "cause" or self.table.columns.index(label.column) >= max(
            positions, default=0
        ):
            return  # labels of summaries stand to the left of the values, and remarks on units to the right
        is_at_edge = row == 0 or self._ends_table(row)
        is_total = label.is_whole and label.statistic == "sum"
        if label.statistic and (label.stands_out or is_total or (is_at_edge and label.statistic in TELLING)):
            reason = f"names a {label.statistic}, but the value is not that of the rows above"
        elif (label.stands_out or label.extends) and self._rows_matched(row, label) > 1:
            reason = "is unlike the labels above, and the value is the sum or mean of their rows"
        else:
            if label.stands_out and is_at_edge and re.search(r"[^\W\d]{3}", label.text):
                self._warn(row, f"its label {quoted(label.text)} is unlike those above")
            return
        if not any(map(label.column.header.is_called, [*self.options.ignore, *self.options.headers])):
            raise self.table.error_at(
                row,
                f"{quoted(label.text)} {reason}. If the row is a summary, delete it. If it is a unit, name "
                f"the column {label.column} with {spelled('ignore')} or {spelled('group')}.",
            )
        self._warn(row, f"its label {quoted(label.text)} {reason}")

    def _ends_table(self, row: int) -> bool:
        """Whether every later row has the label of a summary too."""
        if self.rows - row > _LONGEST_SUMMARY:
            return False
        self.is_data[row:] = False  # so that each later label is compared with the data, not with this one
        labels = [self._label(later) for later in range(row + 1, self.rows)]
        self.is_data[row:] = True
        return all(label and (label.statistic or label.stands_out) for label in labels)

    def _rows_matched(self, row: int, label: _Label, unnamed: Sequence[str] = TELLING) -> int:
        """Of how many rows above this row's value is the statistic: all of them, or those of its block."""
        names = [label.statistic] if label.statistic else unnamed
        starts = [0] if self.rows - row <= _LONGEST_SUMMARY else []
        starts += [self.block] if row - self.block <= _LONGEST_BLOCK else []
        columns = [column for column in self.times if numerals.is_number(column.cells[row])] or self.counts
        for values in (own for column in columns for own in self._values(column)):
            for start in starts:
                above = values[start:row][self.is_data[start:row] & np.isfinite(values[start:row])]
                if statistics.matches(values[row], above, names):
                    return len(above)
        return 0

    def _values(self, column: Column) -> list[Array]:
        """The numbers under each decimal mark that they could have."""
        if column not in self.values:
            marked = [
                cell for cell in column.levels if isinstance(cell, str) and re.search(r"\d[.,]\d", cell)
            ]
            marks = [mark for mark in ".," if all(numerals.parse(cell, mark) is not None for cell in marked)]
            self.values[column] = [
                numerals.parse_all(column.cells, mark) for mark in (marks if marked else ".")
            ]
        return self.values[column]

    def warn_of_unlabelled(self) -> None:
        """Of a sum or a mean that only its value betrays, in a plain list of times."""
        if self.statuses or any(column.header.role in ("start", "end") for column in self.table.columns):
            return
        for values in (own for column in self.times for own in self._values(column)):
            rows = np.flatnonzero(self.is_data & np.isfinite(values))
            times = values[rows]
            last = range(max(_ENOUGH_ROWS, len(rows) - _LONGEST_SUMMARY), len(rows))
            suspects = [(index, times[:index], times[index + 1 :]) for index in last]
            suspects += [(end, times[start:end], times[:0]) for start, end in self._unlabelled_blocks(rows)]
            for index, above, below in suspects:
                name = _evident_statistic(times[index], above)
                if name and all(statistics.matches(value, above, statistics.ALL) for value in below):
                    self._warn(int(rows[index]), f"its time is the {name} of the {len(above):,} rows above")
                    return

    def _unlabelled_blocks(self, rows: Array) -> list[tuple[int, int]]:
        """For each lone gap in a column of labels, the first row of the block above it, and its own."""
        found = []
        for column in self.table.columns if len(rows) <= _LONGEST_BLOCK else []:
            gaps = [index for index, row in enumerate(rows.tolist()) if not text(column.cells[row])]
            blocks = [(before + 1, gap) for before, gap in pairwise([-1, *gaps])]
            if all(gap - start > 1 for start, gap in blocks[:-1]):
                found += [(start, gap) for start, gap in blocks if gap - start > 1]
        return found

    def _warn(self, row: int, reason: str) -> None:
        where = self.table.where(row)
        if not any(warning.startswith(where) for warning in self.table.warnings):
            self.table.warnings.append(
                f"{where} was read as a unit, but {reason}. If it is a summary, delete it. If not, a status "
                "column will show that it is a unit."
            )


def _could_be_code(cell: Cell) -> bool:
    return (numerals.value(cell) or 0) <= _HIGHEST_CODE


def _has_words(column: Column) -> bool:
    characters = set("".join([cell for cell in column.cells if isinstance(cell, str)]))
    return any(character.isalpha() for character in characters - {"e", "E"})


def _stands_out(words: str, above: str) -> bool:
    """A word does below a number, and one without digits does below a code such as A or S12."""
    if not words[:1].isalpha() or not above:
        return False
    is_code = bool(re.search(r"\d", above)) or (len(above) == 1 and len(words) > 3)
    return numerals.is_number(above) or (is_code and not re.search(r"\d", words))


def _evident_statistic(value: float, above: Array) -> str | None:
    if statistics.matches(value, above, ["sum"]):
        return "sum"
    is_precise = np.ptp(above) > _LEAST_SPREAD * statistics.tolerance(value)
    return "mean" if is_precise and statistics.matches(value, above, ["mean"]) else None
