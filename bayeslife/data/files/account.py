"""The record of how a source was understood, to be printed back."""

from dataclasses import dataclass, field

from bayeslife.data.files.cells import listed, quoted
from bayeslife.data.files.headers import NAMED_STRESS
from bayeslife.data.life_data import LifeData

_ROLE_WORDS = {
    "time": "times",
    "count": "counts",
    "cause": "causes",
    "last_seen": "last inspections",
    "entry": "entry ages",
    "group": "groups",
    "profile": "stress profiles",
    "truncated_at": "right truncation",
    "removed": "removals",
    "number_failed": "numbers failed",
    "inspected": "numbers inspected",
    "at_risk": "numbers at risk",
    "origin": "first days",
    "censored_at": "last days of survivors",
    "start": "interval starts",
    "end": "interval ends",
    "failures": "failure times",
    "failure_count": "their counts",
    "censored": "censored times",
    "censored_count": "their counts",
}


@dataclass
class Account:
    """Gathers remarks while a table is read."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    codes: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Reading:
    """Life data, with an account of how it was read.

    Attributes:
        layout: the kind of table, in words.
        columns: the header that served each role.
        ignored: the headers of columns that hold something and were not used.
        codes: each status code as the source spells it, and what it was taken to mean.
        time_unit: as the header gives it, if it does. Nothing is converted.
        stress_unit: likewise for the only stress; a temperature's is spelled "°C", "°F" or "K".
        notes: other decisions that were taken.
        warnings: the decisions that could have changed the data's meaning.
    """

    data: LifeData
    layout: str
    columns: dict[str, str]
    ignored: tuple[str, ...]
    codes: dict[str, str]
    time_unit: str | None
    stress_unit: str | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def lines(self) -> list[str]:
        """The account in plain sentences, from the totals to the warnings. Users' text is quoted."""
        roles = (f"{_role_words(role)} from {quoted(name)}" for role, name in self.columns.items())
        lines = [f"Read {self.data}.", f"Layout: {self.layout}, with {listed(roles)}."]
        meanings = [f"{quoted(code)} is {kind}" for code, kind in self.codes.items() if code.lower() != kind]
        if meanings:
            lines.append(f"Status: {listed(meanings)}.")
        if self.ignored:
            lines.append(f"Columns ignored: {listed(map(quoted, self.ignored))}.")
        return [*lines, *self.notes, *self.warnings]


def _role_words(role: str) -> str:
    return "a stress" if role.startswith(NAMED_STRESS) else _ROLE_WORDS.get(role, role)
