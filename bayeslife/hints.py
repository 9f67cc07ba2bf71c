"""What to say when a name is not ours, but a user of other programs might well have typed it."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

_CLOSE = 0.75  # difflib's similarity; at its default of 0.6 unrelated names match


def no_attribute(owner: str, name: str, known: Iterable[str], hint: str | None = None) -> AttributeError:
    """The error for a missing attribute, with `hint` or else the nearest of the `known` names."""
    if hint is None:
        by_lower_case = {own.lower(): own for own in known if not own.startswith("_")}
        close = difflib.get_close_matches(name.lower().replace("_", ""), by_lower_case, 1, _CLOSE)
        hint = f"Did you mean {by_lower_case[close[0]]}?" if close else ""
    # With a name but no object, Python adds no guess of its own to the traceback.
    return AttributeError(f"{owner} has no attribute {name!r}. {hint}".strip(), name=name)


def missing_member(instance: object, name: str, hint: str | None) -> Any:
    """The body of a class's `__getattr__`."""
    kind = type(instance)
    if hasattr(kind, name):  # a property failed, and its own error must not be hidden
        return object.__getattribute__(instance, name)
    raise no_attribute(f"A {kind.__name__}", name, () if name.startswith("_") else dir(instance), hint)


def public_module(
    title: str,
    names: Sequence[str],
    load: Callable[[str], Any] | None = None,
    hints: Mapping[str, str] | None = None,
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A module's `__getattr__` and `__dir__`. `load` imports one of its `names` on first use."""

    def find(name: str) -> Any:
        if load is not None and name in names:
            return load(name)
        raise no_attribute(title, name, names, (hints or {}).get(name))

    return find, lambda: sorted(names)
