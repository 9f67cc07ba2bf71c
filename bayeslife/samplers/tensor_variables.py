"""A model's own variables as Deterministics, with the names and dimensions that a `Posterior` gives them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import Apply, Op

from bayeslife.lifetimes.families import Family, InversePareto
from bayeslife.lifetimes.interference import chance_of_holding
from bayeslife.lifetimes.life import Life
from bayeslife.lifetimes.ops import Tensor, quietly
from bayeslife.lifetimes.structure import State, Structure
from bayeslife.posterior.draws import layouts
from bayeslife.samplers.tensor_ops import TENSOR, as_tensor


def add_variables(structure: Structure, state: State) -> None:
    """Add every variable to the PyMC model that is open."""
    values = {
        component.label(*key): component.variable(parameters, *key, TENSOR).plain(TENSOR)
        for component, parameters in zip(structure.components, state, strict=True)
        for key in component.variable_names()
    }
    if structure.two_sided:
        pairs = zip(structure.components, state, strict=True)
        values["reliability"] = _reliability(*(component.steady(own) for component, own in pairs))
    for name, layout in layouts(structure).items():
        pm.modelcontext(None).add_coords(layout.coords)
        stacked = pt.stack([as_tensor(values[label]) for label in layout.labels])
        pm.Deterministic(name, stacked.reshape(layout.shape), dims=tuple(layout.coords) or None)


def _reliability(*lives: Life) -> Tensor:
    if all(isinstance(life.family, InversePareto) for life in lives):
        return chance_of_holding(*lives)  # plain arithmetic
    numbers = [
        as_tensor(value) for life in lives for value in (life.shape, life.location, life.log_scales[0])
    ]
    return _ChanceOfHolding(tuple(life.family for life in lives))(pt.stack(numbers))


class _ChanceOfHolding(Op):  # type: ignore[misc]
    """NumPy's quadrature as a node of the graph. No gradient passes through a Deterministic."""

    __props__ = ("families",)

    def __init__(self, families: tuple[Family, ...]) -> None:
        self.families = families

    def make_node(self, numbers: Tensor) -> Any:
        return Apply(self, [numbers], [pt.dscalar()])

    @quietly
    def perform(self, node: Any, inputs: list[Any], outputs: list[list[Any]]) -> None:
        sides = zip(self.families, inputs[0].reshape(2, 3), strict=True)
        lives = (Life(family, shape, location, [log_scale]) for family, (shape, location, log_scale) in sides)
        outputs[0][0] = np.asarray(chance_of_holding(*lives), dtype=float)
