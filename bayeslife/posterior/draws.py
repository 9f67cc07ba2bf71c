"""A model's variables as arrays with dimensions such as `draw`, `step`, `cause` and `group`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.structure import Structure
from bayeslife.numerics.ops import quietly

if TYPE_CHECKING:
    import xarray as xr


@quietly
def variable_draws(structure: Structure, values: Values, shape: tuple[int, ...]) -> dict[Label, Array]:
    """Every variable as plain numbers."""
    return {label: np.full(shape, value.plain()) for label, value in structure.evaluate(values).items()}


def as_dataset(structure: Structure, draws: Mapping[Label, Array]) -> xr.Dataset:
    """A Dataset from the draws of every label."""
    import xarray as xr

    variables = {}
    coords: dict[str, list[Any]] = {}
    for name, layout in structure.layouts.items():
        stacked = np.stack([draws[label] for label in layout.labels], axis=-1)
        variables[name] = (("draw", *layout.coords), stacked.reshape(-1, *layout.shape))
        coords |= layout.coords
    return xr.Dataset(variables, coords)
