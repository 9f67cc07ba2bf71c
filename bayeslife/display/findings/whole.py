"""`Findings`: all that is said of one fit."""

from __future__ import annotations

from typing import NamedTuple

from bayeslife.display.document import Aside, Part, Section, Table
from bayeslife.display.findings import basis
from bayeslife.display.findings.answers import answers_part
from bayeslife.display.findings.inquiry import Inquiry
from bayeslife.prediction.forecast import Forecast


class Findings(NamedTuple):
    """The parts of a result that the command line prints and a report shows."""

    inquiry: Inquiry
    forecast: Forecast | None
    basis: list[Part]
    answers: list[Part]
    notes: Part
    checks: list[Part]

    @classmethod
    def of(cls, inquiry: Inquiry, data: Part, forecast: Forecast | None, seed: int | None = None) -> Findings:
        """`seed` is that of the fit, where it is known."""
        if forecast:
            forecast.time_unit = inquiry.units.time
        return cls(
            inquiry,
            forecast,
            [data, basis.levels_part(inquiry), basis.model_part(inquiry), basis.summary_part(inquiry)],
            [answers_part(inquiry), *([_forecast_part(forecast)] if forecast else [])],
            basis.notes_part(basis.notes_of(inquiry)),
            [basis.diagnostics_part(inquiry.posterior.diagnostics, seed)],
        )


def _forecast_part(forecast: Forecast) -> Part:
    title, header, rows, notes = forecast.display()
    record = {"survivors": forecast.survivors, "periods": forecast.records(), "notes": forecast.notes}
    table = Table([heading.replace(" ", "\n", 1) for heading in header], rows)
    return Part([Section(title, [table, *map(Aside, notes)])], {"forecast": record})
