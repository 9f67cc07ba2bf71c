"""Labels such as `scale[2, wear]`, and how those that share a name form an array."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from bayeslife.numerics.ops import Tensor

Index: TypeAlias = tuple[tuple[str, Any], ...]  # pairs of a dimension and an entry along it


class Label(str):
    """The text that a user types, which remembers what it is made of.

    Attributes:
        name: such as "scale".
        entries: such as (("step", 2), ("cause", "wear")). Steps and components count from 1.
        side: "strength" or "stress" in a model of two samples, and otherwise empty.
    """

    name: str
    entries: Index
    side: str

    def __new__(cls, name: str, entries: Index = (), side: str = "") -> Label:
        brackets = f"[{', '.join(str(entry) for _, entry in entries)}]" if entries else ""
        self = super().__new__(cls, f"{side}.{name}{brackets}" if side else f"{name}{brackets}")
        self.name, self.entries, self.side = name, entries, side
        return self

    def __getnewargs__(self) -> tuple[str, Index, str]:  # type: ignore[override]
        return self.name, self.entries, self.side

    @property
    def full_name(self) -> str:
        """The name with its side, as in "strength.shape"."""
        return f"{self.side}.{self.name}" if self.side else self.name

    def entry(self, dimension: str) -> Any:
        """Its entry along a dimension, or None."""
        return dict(self.entries).get(dimension)

    def at(self, dimension: str, entry: Any) -> Label:
        """The label with another entry along one of its dimensions."""
        return Label(self.name, tuple((dict(self.entries) | {dimension: entry}).items()), self.side)


# Each parameter's value by label: its logarithm if it is positive by nature, and otherwise the number itself.
Values: TypeAlias = Mapping[Label, Tensor]


class Recorder(Mapping[Label, Tensor]):
    """Values that note which of them are read, which shows what a formula depends on."""

    def __init__(self, values: Values) -> None:
        self._values = values
        self.read: dict[Label, None] = {}

    def __getitem__(self, label: Label) -> Tensor:
        value = self._values[label]
        self.read[label] = None
        return value

    def __iter__(self) -> Iterator[Label]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


class Layout(NamedTuple):
    """The labels that share a name, in the order of the flattened array."""

    labels: list[Label]
    coords: dict[str, list[Any]]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.coords.values()))


def layouts_of(labels: Iterable[Label]) -> dict[str, Layout]:
    """Each name's layout, in the order in which the names first appear."""
    by_name: dict[str, list[Label]] = {}
    for label in labels:
        by_name.setdefault(label.full_name, []).append(label)
    layouts = {name: _layout(name, own) for name, own in by_name.items()}
    return {name: _with_own_dimensions(name, layout, layouts.values()) for name, layout in layouts.items()}


def _layout(name: str, labels: list[Label]) -> Layout:
    coords: dict[str, list[Any]] = {}
    for label in labels:
        for dimension, entry in label.entries:
            if entry not in coords.setdefault(dimension, []):
                coords[dimension].append(entry)
    by_entries = {label.entries: label for label in labels}
    grid = [tuple(zip(coords, entries, strict=True)) for entries in itertools.product(*coords.values())]
    if len(grid) == len(labels) and all(entries in by_entries for entries in grid):
        return Layout([by_entries[entries] for entries in grid], coords)
    return Layout(labels, {f"{name}_index": [label[len(name) + 1 : -1] for label in labels]})


def _with_own_dimensions(name: str, layout: Layout, others: Iterable[Layout]) -> Layout:
    """A variable that only some causes have gets a dimension of its own, or xarray would pad it with NaN."""
    longest = {
        dimension: max(len(other.coords.get(dimension, ())) for other in others)
        for dimension in layout.coords
    }
    differing = {
        dimension
        for dimension, entries in layout.coords.items()
        if len(entries) < longest[dimension]
        or any(
            len(own := other.coords.get(dimension, ())) == len(entries) and own != entries for other in others
        )
    }
    coords = {f"{name}_{key}" if key in differing else key: own for key, own in layout.coords.items()}
    return layout._replace(coords=coords)
