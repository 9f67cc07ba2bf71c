"""A model's own variables as Deterministics, with the names and dimensions that a `Posterior` gives them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import Apply, Op

from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.structure import Structure
from bayeslife.numerics.ops import NUMPY, Tensor, quietly
from bayeslife.pymc_backend.tensor_ops import TENSOR, as_tensor


@quietly
def add_variables(structure: Structure, values: Values) -> None:
    """Add every variable to the PyMC model that is open, unless it has one of that name."""
    model = pm.modelcontext(None)
    for name, layout in structure.layouts.items():
        if name not in model.named_vars:
            model.add_coords(layout.coords)
            stacked = pt.stack([as_tensor(_tensor(structure, label, values)) for label in layout.labels])
            pm.Deterministic(name, stacked.reshape(layout.shape), dims=tuple(layout.coords) or None)


def _tensor(structure: Structure, label: Label, values: Values) -> Tensor:
    variable = structure.variables[label]
    if not variable.costly:
        return variable.formula(values, TENSOR).plain(TENSOR)
    return _InNumPy(structure, label)(pt.stack([as_tensor(values[own]) for own in structure.parameters]))


class _InNumPy(Op):  # type: ignore[misc]
    """NumPy's quadrature as a node of the graph. No gradient passes through a Deterministic."""

    def __init__(self, structure: Structure, label: Label) -> None:
        self.structure, self.label = structure, label

    def make_node(self, numbers: Tensor) -> Any:
        return Apply(self, [numbers], [pt.dscalar()])

    @quietly
    def perform(self, node: Any, inputs: list[Any], outputs: list[list[Any]]) -> None:
        values = dict(zip(self.structure.parameters, inputs[0], strict=True))
        outputs[0][0] = np.asarray(
            self.structure.variables[self.label].formula(values, NUMPY).plain(), dtype=float
        )
