"""Times and stresses in words, with their units of measurement where those are known."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from bayeslife.data import stresses
from bayeslife.data.life_data import LifeData
from bayeslife.data.profiles import Profile
from bayeslife.data.stresses import UNNAMED, ByName
from bayeslife.errors import warn
from bayeslife.lifetimes.conditions import Covariates
from bayeslife.wording import given, joined, with_unit


class Units(NamedTuple):
    """That of time, and those of the stresses by name. They are only shown, and never converted."""

    time: str | None = None
    stress: Mapping[str, str] = ByName({})

    @classmethod
    def of(cls, covariates: Covariates, data: Any = None) -> Units:
        """What the file's headers say, and what the links do."""
        sources = [own.source for own in samples_of(data).values() if own.source]
        time = next((own.time_unit for own in sources if own.time_unit), None)
        read = cls(time, sources[0].stress_units) if sources else cls()
        if not covariates.links:
            return read
        linked = {name: link.stress_unit or read.of_stress(name) for name, link in covariates.links.items()}
        known = {name: unit for name, unit in linked.items() if unit}
        others = {name: unit for name, unit in read.stress.items() if UNNAMED not in (name, *linked)}
        return cls(read.time, ByName(others | known))

    def with_time(self, unit: object) -> Units:
        """With the unit of time that a user states. One that may contradict the file's gets a warning."""
        if unit is None:
            return self
        if self.time and str(unit)[:1].lower() != self.time[:1].lower():
            warn(
                f"Times are labelled {unit!r}, but the file's header says {self.time!r}. "
                "They are not converted."
            )
        return self._replace(time=str(unit))

    def of_stress(self, name: str) -> str | None:
        """A single stress needs no name on either side."""
        if len(self.stress) == 1 and UNNAMED in (name, *self.stress):
            return next(iter(self.stress.values()))
        return self.stress.get(name)

    def times(self, *times: float) -> str:
        """As in "96 and 120 hours"."""
        return with_unit(joined(map(given, times)), self.time)

    def level(self, stress: Any) -> str:
        """One unit's stress, as in "85 °C" or "85 °C, load 12"."""
        return ", ".join(self._one(name, own) for name, own in stresses.by_name(stress).items())

    def _one(self, name: str, stress: float | Profile) -> str:
        if isinstance(stress, Profile):
            return f"{name} {stress!r}".strip()
        unit = self.of_stress(name)
        if unit and list(self.stress.values()).count(unit) == 1:  # the unit says which stress it is
            return f"{given(stress)} {unit}"
        return f"{name} {with_unit(given(stress), unit)}".strip()


def samples_of(data: Any) -> dict[str, LifeData]:
    """A fit's data by side. Most have one, whose name is empty, and a PyMC model may have none."""
    if isinstance(data, LifeData):
        return {"": data}
    return dict(data or {})


def about(part: str, sentences: Iterable[str]) -> str:
    """The description of one part of a model, as one paragraph."""
    return f"{part}: {' '.join(sentences)}"
