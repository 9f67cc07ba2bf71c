"""The one HTML table behind every `_repr_html_`. All text is escaped here, so labels stay text."""

from collections.abc import Iterable, Sequence
from html import escape


def cell_text(value: object) -> str:
    """A value as a table shows it: four significant digits for a float, thousands in full."""
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    return str(value)


def html_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[object]], notes: Iterable[str] = ()
) -> str:
    """A titled table with lines of notes beneath. MathJax is told to leave dollar signs alone."""

    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell_text(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    footer = "".join(f"<div><small>{escape(note)}</small></div>" for note in notes)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><strong>{escape(title)}</strong>'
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
    return "\n".join([title, *aligned, *notes])
