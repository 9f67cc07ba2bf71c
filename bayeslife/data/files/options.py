"""The options of `read`, and how a message names them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, TypeAlias

from bayeslife.errors import BayesLifeError, unknown

if TYPE_CHECKING:
    from bayeslife.data.schemes import Scheme

Code: TypeAlias = str | float | bool

COLUMN_OPTIONS = ("time", "status", "count", "cause", "stress", "last_seen", "entry", "removed")


@dataclass(frozen=True)
class Options:
    """What the user said about a source. `read` documents each field."""

    columns: Mapping[str, str]  # the header named for a role
    ignore: tuple[str, ...] = ()
    failed_code: tuple[Code, ...] = ()
    units: int | Mapping[float, int] | None = None
    scheme: Scheme | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Options:
        """Options from keyword arguments, among which None means not given."""
        valid = [*COLUMN_OPTIONS, *(field.name for field in fields(cls) if field.name != "columns")]
        for name in given:
            if name not in valid:
                raise unknown("option", name, valid)
        rest = {name: value for name, value in given.items() if value is not None}
        if rest.get("decimal", ".") not in (".", ","):
            raise BayesLifeError(f"{spelled('decimal')} must be '.' or ',', not {rest['decimal']!r}.")
        columns = {role: str(rest.pop(role)) for role in COLUMN_OPTIONS if role in rest}
        ignore = tuple(str(header) for header in _several(rest.pop("ignore", ())))
        return cls(columns, ignore, _several(rest.pop("failed_code", ())), **rest)


def _several(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def spelled(option: str) -> str:
    """An option as Python and the command line spell it."""
    suffix = "-column" if option in (*COLUMN_OPTIONS, "ignore") else ""
    return f"{option}= (--{option.replace('_', '-')}{suffix})"
