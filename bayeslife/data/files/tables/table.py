"""`Table`: columns of cells under their headers, and where each row stood."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import TypeAlias

from bayeslife.data.files import numerals
from bayeslife.data.files.cells import Cell, is_error, is_missing, listed, quoted
from bayeslife.data.files.headers import Header
from bayeslife.data.files.options import spelled
from bayeslife.errors import BayesLifeError

_SAMPLE = 5_000  # so many different cells show a column's nature as well as a million do


@dataclass(frozen=True, eq=False)
class Column:
    """A header and the cells below it."""

    header: Header
    cells: list[Cell]
    letter: str = ""  # in a spreadsheet
    is_merged: bool = False  # whether a cell that spans several rows was repeated on each

    @cached_property
    def distinct(self) -> list[Cell]:
        """Each different cell, in order of first appearance."""
        return list(dict.fromkeys(self.cells))

    @cached_property
    def levels(self) -> list[Cell]:
        """The different cells that hold a value; of very many, only the first."""
        return [cell for cell in self.distinct[:_SAMPLE] if not is_missing(cell) and not is_error(cell)]

    @cached_property
    def numbers(self) -> list[float]:
        """The `levels` as numbers; none unless they all are."""
        values = [numerals.value(cell) for cell in self.levels]
        return [] if None in values else [value for value in values if value is not None]

    @property
    def could_be_counts(self) -> bool:
        """Whether the values are whole numbers, and none is negative."""
        return bool(self.numbers) and all(value >= 0 and value.is_integer() for value in self.numbers)

    @property
    def is_empty(self) -> bool:
        """Whether no cell has a value."""
        return all(map(is_missing, self.cells))

    @property
    def has_gaps(self) -> bool:
        """Whether any cell lacks a value."""
        return any(map(is_missing, self.distinct))

    @property
    def has_numbers(self) -> bool:
        """Whether any cell is a number."""
        return any(map(numerals.is_number, self.distinct))

    def __str__(self) -> str:
        return quoted(self.header.text)


@dataclass
class Table:
    """Columns of one length, and what is known of where they came from."""

    columns: list[Column]
    lines: Sequence[int]  # each row's number in the source
    place: str  # words for a row, with {line} and {row} to fill in
    separator: str = ""  # of a text file
    guessed_encoding: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    footnotes: list[str] = field(default_factory=list)

    def where(self, index: int) -> str:
        """The row at `index`, named as its source numbers it."""
        return self.place.format(line=self.lines[index], row=index + 1)

    def error_at(self, index: int, problem: str) -> BayesLifeError:
        """The error for the row at `index`."""
        return BayesLifeError(f"{self.where(index)}: {problem}")

    def lost_value(self, index: int, column: Column) -> BayesLifeError:
        """The error for a cell that holds a spreadsheet's error."""
        cell = f"the cell {column.letter}{self.lines[index]}" if column.letter else "the cell"
        return self.error_at(
            index,
            f"{cell} in column {column} holds the spreadsheet error {quoted(column.cells[index])}, so its "
            "value is unknown. Open the spreadsheet, restore the value and save it again.",
        )

    def named(self, name: str, option: str) -> Column:
        """The one column that an option names."""
        own = [column for column in self.columns if option == "stress" and column.header.stress_name == name]
        exact = own or [column for column in self.columns if column.header.text == name]
        matches = exact or [column for column in self.columns if column.header.is_called(name)]
        if len(matches) != 1:
            found = "several columns" if matches else "no column"
            raise BayesLifeError(
                f"{spelled(option)} is {quoted(name)}, but {found} of that name can be found. "
                f"The columns are {listed(map(str, self.columns))}."
            )
        return matches[0]

    def has(self, name: str) -> bool:
        """Whether any column is so called."""
        return any(name == own.header.text or own.header.is_called(name) for own in self.columns)

    def drop(self, rows: Collection[int]) -> None:
        """Take out the rows at these indices."""
        if rows:
            dropped = set(rows)
            kept = [index not in dropped for index in range(len(self.lines))]
            self.lines = list(compress(self.lines, kept))
            self.columns = [replace(own, cells=list(compress(own.cells, kept))) for own in self.columns]


Roles: TypeAlias = dict[str, Column]  # the column that serves each role


def or_numbered(header: Header, position: int) -> Header:
    """The header, or `column 3` for a column without one, so that an option can name it."""
    return header if header.text else Header.of(f"column {position + 1}")
