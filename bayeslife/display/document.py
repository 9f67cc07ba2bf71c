"""A result as titled sections of sentences and tables, for a terminal or a web page to lay out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from bayeslife.errors import Message

CONTINUING = ("to", "sd", "se", "method")


class Table(NamedTuple):
    """The first column names the rows. A line break in a heading puts it on two lines.

    A column headed as in `CONTINUING` belongs with the one before it, and is never parted from it.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]


class Aside(str):
    """A sentence that explains its neighbours, and may be set smaller."""


Block: TypeAlias = str | Table


class Section(NamedTuple):
    """Nothing is shown of a section that has no blocks."""

    title: str
    blocks: Sequence[Block]

    def in_shell(self) -> Section:
        """The section with each remedy in terms of the command line."""
        return Section(self.title, [own.in_shell if isinstance(own, Message) else own for own in self.blocks])


class Part(NamedTuple):
    """Some of a result, twice over: for a reader, and as entries of a JSON object."""

    sections: Sequence[Section]
    record: Mapping[str, Any]
