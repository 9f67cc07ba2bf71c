"""`LimitsTable`: the summary of a maximum likelihood fit, which prints its notes beneath it."""

from html import escape

import pandas as pd

from bayeslife.notebook import printable


class LimitsTable(pd.DataFrame):
    """It says why a limit is NaN or infinite. Any part of it is a plain DataFrame."""

    def _notes(self) -> list[str]:
        return [printable(note) for note in self.attrs.get("notes", ())]

    def __repr__(self) -> str:
        return "\n".join([repr(pd.DataFrame(self)), *self._notes()])

    def _repr_html_(self) -> str:
        notes = "".join(f"<div><small>{escape(note)}</small></div>" for note in self._notes())
        return f'<div class="tex2jax_ignore mathjax_ignore">{self.to_html(notebook=True)}{notes}</div>'
