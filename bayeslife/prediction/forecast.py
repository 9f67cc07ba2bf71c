"""`Forecast`: the failures among the survivors in each of several periods to come."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from bayeslife.notebook import html_table, text_table
from bayeslife.prediction.prediction import CountPrediction
from bayeslife.wording import figure, given, percent

if TYPE_CHECKING:
    import pandas as pd

PERIODS, MOST_PERIODS = 6, 120


class Forecast:
    """The result of `predict.forecast`.

    Attributes:
        period: the length of each period.
        within: for each period, the prediction of the number that fail in it.
        total: for each period, that of the number that fail from now until its end.
        survivors: how many units are running now.
        prob: the probability of the intervals in `table`.
        notes: what the forecast supposes.
    """

    def __init__(
        self,
        name: str,
        period: float,
        within: Sequence[CountPrediction],
        total: Sequence[CountPrediction],
        prob: float,
        notes: Sequence[str],
        time_unit: str | None = None,
    ) -> None:
        self.name, self.period, self.within, self.total = name, period, list(within), list(total)
        self.survivors, self.prob, self.notes = total[0].survivors, prob, list(notes)
        self.time_unit = time_unit

    def records(self) -> list[dict[str, float]]:
        """The rows of `table`, as dicts."""
        rows = []
        for index, (own, total) in enumerate(zip(self.within, self.total, strict=True)):
            row = {"start": index * self.period, "end": (index + 1) * self.period}
            for prefix, count in (("", own), ("total_", total)):
                low, high = count.eti(self.prob)
                row |= {
                    f"{prefix}expected": count.mean(),
                    f"{prefix}low": int(low),
                    f"{prefix}high": int(high),
                }
            rows.append(row)
        return rows

    @property
    def table(self) -> pd.DataFrame:
        """For each period from 1: `start`, `end`, `expected`, `low`, `high`, and those as `total_`."""
        import pandas as pd

        return pd.DataFrame(self.records(), pd.RangeIndex(1, len(self.total) + 1, name="period"))

    def display(self) -> tuple[str, list[str], list[list[str]], list[str]]:
        """The title, header, rows and notes of its printout."""
        rows = []
        for own in self.records():
            rows.append([f"{given(own['start'])} to {given(own['end'])}"])
            for prefix in ("", "total_"):
                rows[-1] += [
                    figure(own[f"{prefix}expected"]),
                    f"{own[f'{prefix}low']:,}",
                    f"{own[f'{prefix}high']:,}",
                ]
        interval = [f"{percent(self.prob)} from", "to"]
        header = [
            f"{self.time_unit or 'time'} from now",
            "expected failures",
            *interval,
            "running total",
            *interval,
        ]
        key = "The intervals are equal-tailed prediction intervals. Counts are whole, so each holds at least "
        return f"Forecast of {self.name}", header, rows, [f"{key}{percent(self.prob)}.", *self.notes]

    def __repr__(self) -> str:
        return text_table(*self.display())

    def _repr_html_(self) -> str:
        return html_table(*self.display())
