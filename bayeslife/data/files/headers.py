"""What a column's header says: its role, and the unit written beside it."""

import re
import unicodedata
from dataclasses import dataclass

from bayeslife.data.files import vocabulary
from bayeslife.data.files.cells import Cell, plain, squeezed, text

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_RANKS = {
    key: (role, rank)
    for role, tiers in vocabulary.HEADERS.items()
    for rank, keys in enumerate(tiers)
    for key in keys
}
_SIDE_BY_SIDE = vocabulary.FAILURE_TIMES | vocabulary.CENSORED_TIMES
_KNOWN = _RANKS.keys() | _SIDE_BY_SIDE | vocabulary.FAILURE_COUNTS | vocabulary.CENSORED_COUNTS
_STRESS = re.compile(
    "(?:test|applied|ambient|chamber|oven)?"
    f"({'|'.join(sorted(key for key, (role, _) in _RANKS.items() if role == 'stress'))})"
    f"(?:level)?(?:in)?({'|'.join(vocabulary.STRESS_UNITS)})?"
)
_STRESS_WORDS = frozenset().union(*vocabulary.HEADERS["stress"])
_AGES = ("time", "start", "end", "last_seen", "entry", "truncated_at")
_LONGEST = 200
NAMED_STRESS = "stress:"  # in our own layout, each of several stresses is headed so and then by its name


@dataclass(frozen=True)
class Header:
    """`Time (h)` has the key `time` and the note `h`."""

    text: str
    key: str
    note: str

    @classmethod
    def of(cls, cell: Cell) -> "Header":
        """The header that a cell spells."""
        whole = unicodedata.normalize("NFKC", text(cell)[:_LONGEST])
        name, note = _BRACKETS.sub(" ", whole), " ".join(_BRACKETS.findall(whole)).strip()
        key, unit = _key_and_unit(name)
        if name.strip() in ("N°", "n°"):  # "number", which more often names the units than counts them
            note = note or "°"
        return cls(text(cell), _qualified(key, note), note or unit)

    @property
    def role(self) -> str | None:
        """The role that the header suggests, if its unit allows: `Frequency (Hz)` is no count."""
        role, rank = _RANKS.get(self.key, (None, 0))
        if not role or not self.note:
            return role
        if role in ("count", "removed") and squeezed(self.note) not in vocabulary.COUNT_NOTES:
            return None if self.has_physical_unit or squeezed(self.note) in vocabulary.TIME_UNITS else role
        if role == "status" and rank:
            return None if self.has_physical_unit else role
        is_temperature = self.key == "t" and self.stress_unit in ("°C", "°F", "K")
        return None if is_temperature else role

    @property
    def words(self) -> list[str]:
        """Those of the header, in lower case."""
        return re.findall(
            r"[^\W_]+", plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", self.text[:_LONGEST]))
        )

    @property
    def unit(self) -> str:
        """What may be a unit, in lower case: the note, or else a last word as in `Frequency Hz`."""
        _, *rest = re.split(r"[\s_,]+", plain(self.text[:_LONGEST]))
        last = rest[-1] if rest and (len(rest[-1]) > 1 or rest[-1] == "%") else ""
        return plain(self.note).replace(" ", "") or last

    @property
    def has_physical_unit(self) -> bool:
        """Whether the column holds a physical quantity other than time."""
        return any(
            units.fullmatch(self.unit) for units in (vocabulary.APPLIED_UNIT, vocabulary.MEASURED_UNIT)
        )

    @property
    def suggests_stress(self) -> bool:
        """Whether any word, or the unit, is that of a stress."""
        has_word = self.role == "stress" or not _STRESS_WORDS.isdisjoint(self.words)
        return has_word or bool(vocabulary.APPLIED_UNIT.fullmatch(self.unit))

    @property
    def stress_name(self) -> str | None:
        """`volts` for the header `stress:volts`; None for a header of any other form."""
        name = self.text.removeprefix(NAMED_STRESS)
        return name if name != self.text and name[:1].strip() else None

    @property
    def rank(self) -> int:
        """0 for the surest headers of a role, more for weaker ones."""
        return _RANKS.get(self.key, (None, 0))[1]

    @property
    def is_known(self) -> bool:
        """Whether any layout has such a header."""
        return self.key in _KNOWN

    @property
    def holds_times(self) -> bool:
        """Whether the column could be the one that every layout needs."""
        return self.role in ("time", "end") or self.key in _SIDE_BY_SIDE

    @property
    def time_unit(self) -> str | None:
        """The unit of a column of times, if the header gives one."""
        units = vocabulary.TIME_UNITS
        in_key = units.get(self.key.removesuffix("tofailure"))
        if self.note and in_key:
            return units.get(squeezed(self.note)) or f"{in_key} ({self.note})"  # as in Cycles (x 1000)
        return units.get(squeezed(self.note), self.note) or in_key

    @property
    def stress_unit(self) -> str | None:
        """The unit of a column of stresses, if the header gives one. Temperatures are °C, °F or K."""
        if self.stress_name:
            return Header.of(self.stress_name).stress_unit
        if self.note:
            return vocabulary.STRESS_UNITS.get(squeezed(self.note), self.note)
        return vocabulary.STRESS_UNITS.get(self.key) or vocabulary.STRESS_UNITS.get(squeezed(self.unit))

    def is_called(self, name: str) -> bool:
        """Whether an option's `name` is this header, give or take case, punctuation and the unit."""
        bare = squeezed(_BRACKETS.sub("", self.text[:_LONGEST]))
        return squeezed(name) in {squeezed(self.text), bare, squeezed(self.stress_name or "")} - {""}


def _key_and_unit(name: str) -> tuple[str, str]:
    """Split off a unit that follows a name without brackets: `time_h`, `Life in cycles`, `Temp K`."""
    words = re.findall(r"[^\W_]+", plain(name))
    key = "".join(words)
    if stress := _STRESS.fullmatch(key):
        return stress[1], stress[2] or ""
    if key in _KNOWN or len(words) < 2 or words[-1] not in vocabulary.TIME_UNITS:
        return key, ""
    stem = "".join(word for word in words[:-1] if word != "in")
    if stem in _SIDE_BY_SIDE or _RANKS.get(stem, ("",))[0] in _AGES:
        return stem, words[-1]
    return ("life", words[-1]) if stem in ("operating", "test", "run", "service") else (key, "")


def _qualified(key: str, note: str) -> str:
    """A note can change a header's meaning: `Hours (suspended)`, `Count (failed)`, `Weight (kg)`."""
    role, word = _RANKS.get(key, ("",))[0], squeezed(note)
    if role in ("time", "count") and word in vocabulary.CENSORED_TIMES:
        return "censoredtime" if role == "time" else "numbercensored"
    if role in ("time", "count") and word in vocabulary.FAILURE_TIMES:
        return "failuretime" if role == "time" else "numberfailed"
    return key + word if key == "weight" else key
