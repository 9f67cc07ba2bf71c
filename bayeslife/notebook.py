"""The tables behind every `repr` and `_repr_html_`. All text is escaped here, so labels stay text."""

import re
from collections.abc import Iterable, Sequence
from html import escape

# Control characters, line separators, marks that turn the direction of writing, and lone surrogates.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text on one line, with control characters spelled out so that none steers a terminal or a page."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def cell_text(value: object) -> str:
    """A value as a table shows it: four significant digits for a float, thousands in full."""
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    return printable(str(value))


def html_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[object]], notes: Iterable[str] = ()
) -> str:
    """A titled table with lines of notes beneath. MathJax is told to leave dollar signs alone."""

    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell_text(cell))}</{tag}>" for cell in cells) + "</tr>"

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
    aligned = [
        "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]).rstrip()
        for line in lines
    ]
    return "\n".join([printable(title), *aligned, *map(printable, notes)])
