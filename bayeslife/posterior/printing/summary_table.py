"""The DataFrame that `summary` gives."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bayeslife.notebook import html_table, text_table

_MOST_ROWS = 200  # beyond which pandas prints a few of them
_NO_MOMENT = (
    "A mean or sd that is infinite (inf) or none (NaN) does not exist, or is too nearly infinite to "
    "estimate. That comes from a far tail, is usual under a wide prior, and does not affect the median or "
    "the intervals."
)


class SummaryTable(pd.DataFrame):
    """It prints rounded, and says why a mean is infinite. Any part of it is a plain DataFrame."""

    def _display(self) -> tuple[str, list[str], list[tuple[Any, ...]], list[str]]:
        moments = self.filter(["mean", "sd"]).select_dtypes("number")
        notes = [] if np.isfinite(moments).all(axis=None) else [_NO_MOMENT]
        return "", ["", *map(str, self.columns)], list(self.itertuples(name=None)), notes

    def __repr__(self) -> str:
        return text_table(*self._display()) if len(self) <= _MOST_ROWS else repr(pd.DataFrame(self))

    def _repr_html_(self) -> str:
        return html_table(*self._display()) if len(self) <= _MOST_ROWS else self.to_html(max_rows=_MOST_ROWS)
