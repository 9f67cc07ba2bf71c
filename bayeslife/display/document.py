"""A result as titled sections of sentences and tables, for a terminal or a web page to lay out."""

from __future__ import annotations

from collections.abc import Container, Sequence
from typing import NamedTuple, TypeAlias

CONTINUING = ("to", "sd", "se", "method")


class Table(NamedTuple):
    """The first column names the rows. A line break in a heading puts it on two lines.

    A column headed as in `CONTINUING` belongs with the one before it, and is never parted from it.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def without(self, names: Container[str]) -> Table:
        """The table less the rows so named. A row with no name continues the one above."""
        kept, name = [], ""
        for row in self.rows:
            if (name := row[0] or name) not in names:
                kept.append(row)
        return Table(self.header, kept)


class Aside(str):
    """A sentence that explains its neighbours, and may be set smaller."""


Block: TypeAlias = str | Table


class Section(NamedTuple):
    """Nothing is shown of a section that has no blocks."""

    title: str
    blocks: Sequence[Block]

    def without_rows(self, names: Container[str]) -> Section:
        """The section with those rows left out of every table."""
        return Section(
            self.title, [own.without(names) if isinstance(own, Table) else own for own in self.blocks]
        )
