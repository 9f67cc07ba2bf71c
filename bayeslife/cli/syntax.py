"""The small language of option values. Nothing in it is evaluated: a name is looked up in a fixed table.

items := item ("," item)*
item  := [value "="] value
value := number ["*" repeats] | name ["(" [items] ")"] | "[" items "]"
"""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from bayeslife.arguments import whole_number
from bayeslife.errors import BayesLifeError, unknown

_T = TypeVar("_T")

NUMBER = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|inf\b)"
_NAME = r"[A-Za-z][A-Za-z0-9_.-]*"
_TOKEN = re.compile(rf"{NUMBER}|{_NAME}|\S")
_DEEPEST, _MOST_ITEMS = 5, 100_000


class Call(NamedTuple):
    """A name, with what stood in its brackets."""

    name: str
    arguments: list[Item]


class Item(NamedTuple):
    """A value is a float, a `Call` or a list of items. So is a key, but a bare name is its text."""

    key: Any
    value: Any


def parse(text: str) -> list[Item]:
    """The items that `text` spells."""
    return _Parser(text).items("", 0)


def by_name(text: str) -> dict[str, str]:
    """The values in `NAME=VALUE,NAME=VALUE`, by any header or label. A lone value has the name ""."""
    pieces, start, depth = [], 0, 0
    for position, mark in enumerate(text):
        depth += (mark in "([") - (mark in ")]")
        if mark == "=" and depth == 0:
            pieces.append(text[start:position])
            start = position + 1
    if not pieces:
        return {"": text}
    # Between two equals signs stand a value, a comma and the next name.
    between = [piece.rpartition(",") for piece in pieces[1:]]
    names = [name.strip() for name in (pieces[0], *(own[2] for own in between))]
    values = [*(own[0] for own in between), text[start:]]
    if not all(names) or not all(values) or len(set(names)) < len(names):
        raise BayesLifeError("Write NAME=VALUE, with each name once and a comma before the next.")
    return dict(zip(names, values, strict=True))


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens: list[str] = ["", *reversed(_TOKEN.findall(text))]
        self._room = _MOST_ITEMS

    def items(self, closing: str, depth: int) -> list[Item]:
        if depth > _DEEPEST:
            raise BayesLifeError("The brackets are nested too deeply.")
        found = self._item(depth)
        while self._take(","):
            if re.match(r"0[0-9]", self._tokens[-1]):
                raise BayesLifeError("A comma separates values. Write 1000 for 1,000, and 1.05 for 1,05.")
            found += self._item(depth)
        if not self._take(closing):
            raise self._expected(f"a comma or {repr(closing) if closing else 'the end'}")
        return found

    def _item(self, depth: int) -> list[Item]:
        key, value = None, self._value(depth)
        if self._take("="):
            key = value.name if isinstance(value, Call) and not value.arguments else value
            value = self._value(depth)
        repeats = 1
        if key is None and isinstance(value, float) and self._take("*"):
            repeats = whole_number("The number of repeats", self._atom(), most=_MOST_ITEMS)
        self._room -= repeats
        if self._room < 0:
            raise BayesLifeError(f"At most {_MOST_ITEMS:,} values are taken.")
        return [Item(key, value)] * repeats

    def _value(self, depth: int) -> Any:
        if self._take("["):
            return self.items("]", depth + 1)
        atom = self._atom()
        if isinstance(atom, float):
            return atom
        return Call(atom, self.items(")", depth + 1) if self._take("(") and not self._take(")") else [])

    def _atom(self) -> str | float:
        if re.fullmatch(NUMBER, self._tokens[-1]):
            return float(self._tokens.pop())
        if re.fullmatch(_NAME, self._tokens[-1]):
            return self._tokens.pop()
        raise self._expected("a number or a name")

    def _take(self, token: str) -> bool:
        if found := self._tokens[-1] == token:
            self._tokens.pop()
        return found

    def _expected(self, wanted: str) -> BayesLifeError:
        found = self._tokens[-1]
        return BayesLifeError(f"Expected {wanted}, but found {repr(found) if found else 'nothing more'}.")


def look_up(kind: str, name: str, table: Mapping[str, _T]) -> _T:
    """The entry of that name, whatever its letter case, hyphens and underscores."""

    def bare(word: str) -> str:
        return re.sub(r"[-_ ]", "", word).lower()

    for known, entry in table.items():
        if bare(known) == bare(name):
            return entry
    raise unknown(kind, name, table)


def plain_numbers(items: list[Item]) -> list[float]:
    """The items as numbers, which they must all be."""
    for key, value in items:
        if key is not None or not isinstance(value, float):
            raise BayesLifeError("Only numbers belong here, separated by commas.")
    return [item.value for item in items]


def build(kind: str, call: object, table: Mapping[str, Callable[..., _T]]) -> _T:
    """What a call such as `TypeI(stop=8)` stands for. Its arguments are numbers or lists of numbers."""
    if not isinstance(call, Call):
        raise BayesLifeError(f"Expected a {kind}, one of: {', '.join(table)}.")
    maker = look_up(kind, call.name.rpartition(".")[2], table)  # Profile.ramp is ramp
    signature = inspect.signature(maker)
    values = [(key, _argument(value)) for key, value in call.arguments]
    named = {str(key): value for key, value in values if key is not None}
    unnamed = [value for key, value in values if key is None]
    try:
        if len(named) + len(unnamed) < len(values) or any(key is None for key, _ in values[len(unnamed) :]):
            raise TypeError
        signature.bind(*unnamed, **named)
    except TypeError:
        takes_lists = {"removals", "levels"} & set(signature.parameters)
        lists = " A list goes in square brackets." if takes_lists else ""
        usage = f"{maker.__name__}({', '.join(signature.parameters)})"
        raise BayesLifeError(f"Write this {kind} as {usage}.{lists}") from None
    return maker(*unnamed, **named)


def _argument(value: object) -> float | list[float]:
    return plain_numbers(value) if isinstance(value, list) else plain_numbers([Item(None, value)])[0]
