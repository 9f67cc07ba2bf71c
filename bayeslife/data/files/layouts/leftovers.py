"""The columns that serve no role, of which none that could change the answer is dropped in silence."""

from functools import cached_property

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.files import numerals, vocabulary
from bayeslife.data.files.cells import Cell, is_missing, squeezed, text
from bayeslife.data.files.dates import is_date
from bayeslife.data.files.layouts.counts import numbers_the_rows
from bayeslife.data.files.layouts.records import Records
from bayeslife.data.files.layouts.roles import is_stress
from bayeslife.data.files.layouts.status import could_be_status
from bayeslife.data.files.options import spelled
from bayeslife.data.files.tables.table import Column, Roles
from bayeslife.errors import BayesLifeError

_CONTENTS = {
    "time": "the times",
    "status": "the status",
    "count": "counts of units",
    "stress": "a stress",
    "group": "groups",
    "last_seen": "last inspections",
    "entry": "ages at entry",
    "truncated_at": "ages of right truncation",
    "removed": "removals",
}
_REPEATS = 1.5  # rows for each different value, from which a column has levels
_FEW_CODES = 4  # a status has no more different numbers
_LONGEST_MARK = 3  # characters, as in x or yes
_ROWS_FOR_TREND, _STRONG_TREND = 6, 0.85  # a rank correlation so strong is a 2% chance on so few rows


def assumes_failures(roles: Roles) -> bool:
    """Whether no column tells failed units from survivors."""
    has_second_date = "origin" in roles and roles.keys() & {"censored_at", "last_seen"}
    return not (has_second_date or roles.keys() & {"status", "end", "censored", "removed", "number_failed"})


def review_leftover(column: Column, roles: Roles, records: Records) -> str | None:
    """The warning that an unused column deserves, if any. One that changes the data's meaning is an error."""
    leftover = _Leftover(column, roles, records)
    leftover.reject_if_decisive()
    if column.header.role == "profile":
        advice = f"may name stress profiles. If so give their table with {spelled('profiles')}"
    elif possible := leftover.possible_roles():
        contents = " or ".join(_CONTENTS[role] for role in possible)
        advice = f"may hold {contents}. If so name it with {' or '.join(map(leftover.option, possible))}"
    elif leftover.marks_rows():
        advice = (
            "marks some rows. If those units are censored, say so in the status. If they are a group, fill "
            f"in the gaps and name the column with {spelled('group')}"
        )
    else:
        return None
    return f"The column {column} was ignored, but {advice}, and if not with {spelled('ignore')}."


class _Leftover:
    """What the header and the values of an unused column suggest."""

    def __init__(self, column: Column, roles: Roles, records: Records) -> None:
        self.column, self.header, self.roles, self.records = column, column.header, roles, records

    def reject_if_decisive(self) -> None:
        column = self.column
        if assumes_failures(self.roles) and self._suggests_status():
            raise BayesLifeError(
                f"No status column was recognised, but {column} may tell failed units from censored ones. "
                f"{self._status_remedy()}"
            )
        status = self.roles.get("status")
        if status and status.header.key in vocabulary.NUMBER_FAILED and self._counts_survivors():
            raise BayesLifeError(
                f"Beside {column}, the column {status} may count failures and not be a status. "
                f"{self._status_remedy()} If it is a status, name {column} with {spelled('ignore')}."
            )
        if self._mixes_time_units():
            raise BayesLifeError(
                f"The column {column} names several units of time. Convert all times to one unit, "
                f"or if they already are, name the column with {spelled('ignore')}."
            )
        says_right = self.header.key == "tr" or (self._hints("trunc") and self._hints("right", "upper"))
        has_limits = not column.numbers or np.isfinite(column.numbers).any()
        if (says_right and has_limits) or (self._hints("trunc") and self._is_later()):
            raise BayesLifeError(
                f"The column {column} looks like right truncation. If it holds the age by which each unit "
                f"had to fail to be seen, name it with {spelled('truncated_at')}, and if not with "
                f"{spelled('ignore')}."
            )

    def _status_remedy(self) -> str:
        if self._counts_survivors():
            return (
                "Give failed and censored units rows of their own, with a status. Or, if these survivors "
                f"left the test at each readout, name the columns with {spelled('number_failed')} and "
                f"{spelled('removed')}."
            )
        as_count = ""
        if self._could_be_counts():
            as_count = (
                f"if it counts the failures at each exact time with {spelled('count')}, if those found at "
                f"each readout with {spelled('number_failed')}, "
            )
        return (
            f"Name it with {spelled('status')}, {as_count}or if every row is a failure, with "
            f"{spelled('ignore')}."
        )

    def option(self, role: str) -> str:
        """A second stress goes into a list with the first."""
        used = [own for key, own in self.roles.items() if is_stress(key)]
        if role == "stress" and used:
            return f"stress=[{', '.join(map(str, [*used, self.column]))}] (--stress-column for each)"
        return spelled(role)

    def possible_roles(self) -> list[str]:
        """The options under which the column might belong: by its header, or else by its values."""
        header, column = self.header, self.column
        if header.role in ("time", "status", "count", "removed", "entry", "last_seen") and header.rank == 0:
            return [header.role]
        if not column.levels or self._holds_dates():
            return []
        if header.role == "stress" or header.stress_name or (header.suggests_stress and column.numbers):
            return ["stress"] if len(column.distinct) > 1 else []
        if header.key in vocabulary.GROUP_WORDS and len(column.distinct) > 1 and self._repeats():
            return ["group"]
        if self._is_label():
            return []
        if (header.role == "start" or self._hints(*vocabulary.TIMING_HINTS)) and column.has_numbers:
            is_inspection = self._hints("inspect") or (header.role == "start" and "status" not in self.roles)
            return ["last_seen" if is_inspection else "entry"]
        if header.key in vocabulary.FAILURE_COUNTS | vocabulary.CENSORED_COUNTS:
            return ["count"]
        return self._roles_of_numbers() if column.numbers else self._roles_of_words()

    def _roles_of_numbers(self) -> list[str]:
        header = self.header
        if header.role == "time":  # another scale of time, or a T that is a temperature
            return ["stress", "group"] if self._has_levels() else []
        acts_as_stress = self._has_levels() or self._shortens_life()
        if header.has_physical_unit:
            return ["stress"] if acts_as_stress else []
        is_age = header.time_unit in vocabulary.TIME_UNITS or bool({"start", "age"} & set(header.words))
        lacks_count = not self.roles.keys() & {"count", "number_failed"}
        fits = {
            "status": assumes_failures(self.roles)
            and len(self.column.levels) <= _FEW_CODES
            and self._repeats(),
            "stress": acts_as_stress,
            "group": self._has_levels(),
            "count": lacks_count and self._could_be_counts() and header.role != "cause" and not is_age,
            "entry": "entry" not in self.roles and is_age and self._is_earlier(),
            "truncated_at": self.records.columns["failed"].all() and self._is_later(),
        }
        return [role for role, does in fits.items() if does]

    def _roles_of_words(self) -> list[str]:
        words = [text(cell) for cell in self.column.levels]
        if self._hints("unit") and all(squeezed(word) in vocabulary.TIME_UNITS for word in words):
            return []
        names_units = (
            not self._repeats() and not self.column.has_gaps and not any(" " in own for own in words)
        )
        fits = {
            "status": assumes_failures(self.roles) and not names_units,
            "group": self._has_levels() and not self._mirrors_status(),
        }
        return [role for role, does in fits.items() if does]

    def _repeats(self) -> bool:
        """Whether any value does, or could not be expected to on so few rows."""
        return len(self.column.distinct) < len(self.column.cells) or len(self.column.cells) < 3

    def _holds_dates(self) -> bool:
        return any(map(is_date, self.column.levels[:1]))

    def _counts_survivors(self) -> bool:
        key = self.header.key
        is_word = len(key) > 3 and key in vocabulary.CENSORED_WORDS
        return key in vocabulary.CENSORED_COUNTS or (is_word and self._could_be_counts())

    def _hints(self, *parts: str) -> bool:
        return any(part in self.header.key for part in parts)

    def _is_label(self) -> bool:
        """Whether the column numbers or names the units."""
        return self.header.key in vocabulary.LABEL_HEADERS or numbers_the_rows(self.column)

    def _suggests_status(self) -> bool:
        if self.header.role in ("cause", "stress", "time") or self._is_label() or self._holds_dates():
            return False
        return self._hints(*vocabulary.STATUS_HINTS) or could_be_status(self.column)

    def _could_be_counts(self) -> bool:
        return self.column.could_be_counts and max(self.column.numbers) > 1

    def _mixes_time_units(self) -> bool:
        """Single letters alone could be any codes, unless the header speaks of units."""
        words = set(map(squeezed, self.column.levels))
        units = {vocabulary.TIME_UNITS.get(word) for word in words}
        return None not in units and len(units) > 1 and (self._hints("unit") or max(map(len, words)) > 1)

    @cached_property
    def _gaps(self) -> list[Cell]:
        """The different ways in which a value is missing."""
        return [cell for cell in self.column.distinct if is_missing(cell)]

    @cached_property
    def _filled(self) -> int:
        return len(self.column.cells) - sum(map(self.column.cells.count, self._gaps))

    def _has_levels(self) -> bool:
        """Whether the values vary and most of them repeat, as those of a stress or a group do."""
        different = len(self.column.distinct)
        if len(self.column.levels) < 2 or different == len(self.column.cells):
            return False
        return self._filled > _REPEATS * (different - len(self._gaps))

    def marks_rows(self) -> bool:
        """Whether one mark stands on some rows and nothing on the others."""
        levels = self.column.levels
        if len(levels) != 1 or not self.column.has_gaps or self._holds_dates() or self._mirrors_status():
            return False
        if np.isinf(self.column.numbers).any():  # two ways to say that there is no limit
            return False
        return self._filled > 1 or len(text(levels[0])) <= _LONGEST_MARK

    def _mirrors_status(self) -> bool:
        """Whether it has one value for all failures and another for all survivors, and so adds nothing."""
        cells = np.array(self.column.cells, dtype=object)[self.records.origin]
        failed = self.records.columns["failed"]
        return len(set(cells[failed])) == len(set(cells[~failed])) == 1

    @cached_property
    def _beside_times(self) -> tuple[Array, Array]:
        """The finite values, and the times on their rows."""
        has_comma = any("," in cell for cell in self.column.levels if isinstance(cell, str))
        values = numerals.parse_all(self.column.cells, "," if has_comma else ".")[self.records.origin]
        return values[np.isfinite(values)], self.records.columns["time"][np.isfinite(values)]

    def _is_earlier(self) -> bool:
        values, times = self._beside_times
        return bool(values.any() and (values >= 0).all() and (values <= times).all())

    def _is_later(self) -> bool:
        values, times = self._beside_times
        return bool((values > times).any() and (values >= times).all())

    def _shortens_life(self) -> bool:
        """Whether the times fall as the values rise, as they do with a stress that differs for every unit."""
        values, times = self._beside_times
        if len(values) < _ROWS_FOR_TREND or np.ptp(values) == 0 or np.ptp(times) == 0:
            return False
        ranks = [np.unique(own, return_inverse=True)[1] for own in (values, times)]
        return bool(np.min(np.corrcoef(np.array(ranks))) < -_STRONG_TREND)
