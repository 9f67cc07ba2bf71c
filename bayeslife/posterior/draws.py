"""The variables of a model as arrays with the dimensions `draw`, `step` or `change`, and `cause`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.structure import Structure

if TYPE_CHECKING:
    import xarray as xr


class Layout(NamedTuple):
    """The labels that share a name, in the order of the flattened array."""

    labels: list[str]
    coords: dict[str, list[Any]]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.coords.values()))


def layouts(structure: Structure) -> dict[str, Layout]:
    """Each variable's layout, by name."""
    found: dict[str, Layout] = {}
    for label, variable in structure.variables.items():
        layout = found.setdefault(variable.name, Layout([], {}))
        layout.labels.append(label)
        # A ratio belongs to a change, of which there is one fewer than there are steps.
        axes = {"change" if variable.name == "ratio" else "step": variable.step, "cause": variable.cause}
        for axis, entry in axes.items():
            if entry is not None and entry not in layout.coords.setdefault(axis, []):
                layout.coords[axis].append(entry)
    return found


def as_dataset(structure: Structure, values: Mapping[str, Array]) -> xr.Dataset:
    """A Dataset from the draws of every label."""
    import xarray as xr

    variables = {}
    coords: dict[str, list[Any]] = {}
    for name, layout in layouts(structure).items():
        stacked = np.stack([values[label] for label in layout.labels], axis=-1)
        variables[name] = (("draw", *layout.coords), stacked.reshape(-1, *layout.shape))
        coords |= layout.coords
    return xr.Dataset(variables, coords)
