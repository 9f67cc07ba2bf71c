"""A result as titled sections of sentences and tables, for a terminal or a web page to lay out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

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
