"""Sections as plain text. A table too wide for the terminal is continued below, so no number is ever cut."""

from __future__ import annotations

import textwrap
import unicodedata
from collections.abc import Iterable, Iterator

from bayeslife.display.document import CONTINUING, Section, Table
from bayeslife.notebook import printable

_WIDTH = 80
_GAP = "  "


def as_text(sections: Iterable[Section]) -> str:
    """The sections at 80 columns, whatever the terminal, so that the same result is the same text."""
    return "\n\n".join("\n".join(_lines(section)).rstrip() for section in sections if section.blocks)


def _lines(section: Section) -> Iterator[str]:
    yield textwrap.fill(printable(section.title), _WIDTH, break_long_words=False, break_on_hyphens=False)
    for block in section.blocks:
        if isinstance(block, Table):
            yield from _table(block)
        else:
            yield textwrap.fill(
                printable(block),
                _WIDTH,
                initial_indent=_GAP,
                subsequent_indent=_GAP * 2,
                break_long_words=False,
                break_on_hyphens=False,
            )


def _table(table: Table) -> Iterator[str]:
    names, *columns = _padded_columns(table)
    groups: list[list[list[str]]] = []
    for heading, column in zip(table.header[1:], columns, strict=True):
        groups.append([*groups.pop(), column] if heading in CONTINUING and groups else [column])
    while groups:
        part = [names, *groups.pop(0)]
        while groups and sum(_width(_GAP + column[0]) for column in (*part, *groups[0])) <= _WIDTH:
            part += groups.pop(0)
        yield from filter(None, ((_GAP + _GAP.join(line)).rstrip() for line in zip(*part, strict=True)))
        yield ""


def _padded_columns(table: Table) -> list[list[str]]:
    headings = [heading.split("\n") for heading in table.header]
    depth, columns = max(map(len, headings)), []
    for index, heading in enumerate(headings):
        cells = [""] * (depth - len(heading)) + heading + [row[index] for row in table.rows]
        cells = [printable(cell) for cell in cells]
        width = max(map(_width, cells))
        pads = [" " * (width - _width(cell)) for cell in cells]
        columns.append([pad + cell if index else cell + pad for cell, pad in zip(cells, pads, strict=True)])
    return columns


def _width(text: str) -> int:
    """East Asian characters fill two columns, and accents none."""
    return sum(
        (unicodedata.east_asian_width(mark) in "WF") + (not unicodedata.combining(mark)) for mark in text
    )
