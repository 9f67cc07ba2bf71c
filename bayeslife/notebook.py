"""The tables behind every `repr` and `_repr_html_`. All text is escaped here, so labels stay text."""

import re
from collections.abc import Iterable, Sequence
from html import escape

from bayeslife.wording import figure

# Control characters, line separators, marks that turn the direction of writing, and lone surrogates.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_PROSE = "meaning"  # the heading of a column that is set flush left


def printable(text: str) -> str:
    """The text on one line, with control characters spelled out so that none steers a terminal or a page."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def cell_text(value: object) -> str:
    """A value as a table shows it."""
    return figure(value) if isinstance(value, float) else printable(str(value))


def html_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[object]], notes: Iterable[str] = ()
) -> str:
    """A titled table with lines of notes beneath. MathJax is told to leave dollar signs alone."""
    styles = {index: ' style="text-align: left"' for index, own in enumerate(header) if own == _PROSE}

    def line(tag: str, cells: Sequence[object]) -> str:
        texts = enumerate(escape(cell_text(cell)) for cell in cells)
        return "<tr>" + "".join(f"<{tag}{styles.get(at, '')}>{text}</{tag}>" for at, text in texts) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    footer = "".join(f"<div><small>{escape(printable(note))}</small></div>" for note in notes)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><strong>{escape(printable(title))}</strong>'
        f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>{footer}</div>"
    )


def text_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[object]], notes: Iterable[str] = ()
) -> str:
    """The same table as plain text, for a `repr`."""
    lines = [[cell_text(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    pads = [
        str.ljust if not index or heading == _PROSE else str.rjust for index, heading in enumerate(header)
    ]
    aligned = [
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, line, widths, strict=True)).rstrip()
        for line in lines
    ]
    return "\n".join([*filter(None, [printable(title)]), *aligned, *map(printable, notes)])
