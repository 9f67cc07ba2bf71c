"""Where life data came from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bayeslife.data.stresses import ByName
from bayeslife.errors import warn


@dataclass(frozen=True)
class Provenance:
    """The file or table that `read` was given, and how it was understood.

    Attributes:
        name: the file's name without its folder, or the kind of object, such as "DataFrame".
        time_unit: as the header gives it, such as "hours"; None if it gives none.
        stress_units: the unit of each stress whose header gives one, by the stress's name, which is "" for
            the only stress. A temperature's is spelled "°C", "°F" or "K".
        lines: the account of the reading, in sentences. Its totals are those of the whole file.
    """

    name: str
    time_unit: str | None = None
    stress_units: Mapping[str, str] = field(default_factory=dict)
    lines: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "stress_units", ByName(self.stress_units))


def joined(sources: Sequence[Provenance | None]) -> Provenance | None:
    """That of tests joined into one. It is unknown if any was built by hand."""
    known = list(dict.fromkeys(source for source in sources if source is not None))
    time_unit = _common_unit("times", [source.time_unit for source in known])
    stress_units = {}
    for name in dict.fromkeys(name for source in known for name in source.stress_units):
        if unit := _common_unit("stresses", [source.stress_units.get(name) for source in known]):
            stress_units[name] = unit
    if None in sources:
        return None
    if len(known) == 1:
        return known[0]
    lines = tuple(f"{source.name}: {line}" for source in known for line in source.lines)
    return Provenance(", ".join(dict.fromkeys(own.name for own in known)), time_unit, stress_units, lines)


def _common_unit(subject: str, units: list[str | None]) -> str | None:
    stated = list(dict.fromkeys(unit for unit in units if unit))
    if len(stated) > 1:
        warn(
            f"The {subject} of one test are in {stated[0]!r} and those of another in {stated[1]!r}, and "
            "units are never converted. Convert them to one unit before joining the tests."
        )
    return stated[0] if len(stated) == 1 else None
