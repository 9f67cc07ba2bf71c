"""The options of `read`, and how a message names them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, TypeAlias

from bayeslife.errors import BayesLifeError, unknown

if TYPE_CHECKING:
    from bayeslife.data.schemes import Scheme

Code: TypeAlias = str | float | bool

COLUMN_OPTIONS = (
    *("time", "status", "count", "cause", "stress", "group", "last_seen", "entry", "truncated_at"),
    *("removed", "number_failed", "inspected", "at_risk"),
)
CODE_OPTIONS = ("failed_code", "left_code", "interval_code")


@dataclass(frozen=True)
class Options:
    """What the user said about a source. `read` documents each field."""

    columns: Mapping[str, str]  # the header named for a role
    stresses: tuple[str, ...] = ()  # the headers of stresses that go by name
    ignore: tuple[str, ...] = ()
    failed_code: tuple[Code, ...] = ()
    left_code: tuple[Code, ...] = ()
    interval_code: tuple[Code, ...] = ()
    profiles: Any = None
    units: int | Mapping[Any, int] | None = None
    scheme: Scheme | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Options:
        """Options from keyword arguments, among which None means not given."""
        others = [field.name for field in fields(cls) if field.name not in ("columns", "stresses")]
        valid = [*COLUMN_OPTIONS, *others]
        for name in given:
            if name not in valid:
                raise unknown("option", name, valid)
        rest = {name: value for name, value in given.items() if value is not None}
        if rest.get("decimal", ".") not in (".", ","):
            raise BayesLifeError(f"{spelled('decimal')} must be '.' or ',', not {rest['decimal']!r}.")
        if _is_list(rest.get("stress")):
            rest["stresses"] = _stress_names(rest.pop("stress"))
        columns = {role: str(rest.pop(role)) for role in COLUMN_OPTIONS if role in rest}
        rest["ignore"] = tuple(str(header) for header in _several(rest.get("ignore", ())))
        rest |= {name: _several(rest[name]) for name in CODE_OPTIONS if name in rest}
        return cls(columns, **rest)

    @property
    def headers(self) -> list[str]:
        """Every header that is named for a role."""
        return [*self.columns.values(), *self.stresses]


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _several(value: Any) -> tuple[Any, ...]:
    return tuple(value) if _is_list(value) else (value,)


def _stress_names(given: Iterable[Any]) -> tuple[str, ...]:
    names = tuple(map(str, given))
    if isinstance(given, Mapping) or not names or len(set(names)) < len(names):
        raise BayesLifeError(
            f"{spelled('stress')} takes the header of a column, or a list of different headers."
        )
    return names


def spelled(option: str) -> str:
    """An option as Python and the command line spell it."""
    suffix = "-column" if option in (*COLUMN_OPTIONS, "ignore") else ""
    return f"{option}= (--{option.replace('_', '-')}{suffix})"
