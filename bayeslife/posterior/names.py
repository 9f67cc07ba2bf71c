"""The names of a quantity's entries."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayeslife.arguments import Array
from bayeslife.notebook import printable

if TYPE_CHECKING:
    from bayeslife.posterior.quantity import Quantity


def names_of(quantity: Quantity) -> list[str]:
    """The name of each entry, in the order of the flattened array."""
    if "variable" in quantity.coords:
        return list(quantity.coords["variable"])
    axes = list(quantity.coords.values())
    entries = (
        [entry_text(axis[i]) for axis, i in zip(axes, index, strict=True)]
        for index in np.ndindex(quantity.draws.shape[:-1])
    )
    return [f"{quantity.name}[{', '.join(entry)}]" if entry else quantity.name for entry in entries]


def entry_text(entry: object) -> str:
    """One entry along an axis, as the user gave it."""
    return f"{entry:.6g}" if isinstance(entry, float) else printable(str(entry))


def entries_named(quantity: Quantity, chosen: Array) -> str:
    """Some entries, for a message."""
    return ", ".join(np.array(names_of(quantity))[chosen.ravel()])
