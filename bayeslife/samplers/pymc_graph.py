"""A built-in model as a PyMC model: one flat vector, and a `Potential` each for the priors and the likelihood.

Whatever depends on the data is a `pm.Data`, so the graph, and the code compiled from it, serve new data too.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from bayeslife.lifetimes.component import Parameters
from bayeslife.lifetimes.coordinates import Coordinates
from bayeslife.lifetimes.likelihood import log_likelihood
from bayeslife.lifetimes.ops import Tensor, quietly
from bayeslife.lifetimes.rows import Rows, Terms
from bayeslife.samplers.tensor_ops import TENSOR, as_tensor
from bayeslife.samplers.whitening import Whitening

FREE = "unconstrained"


@quietly
def bare_model(whitening: Whitening) -> tuple[Any, list[Parameters]]:
    """The model with no Deterministics, and each component's parameters in it."""
    joint, coords = whitening.joint, {"parameter": whitening.labels}
    # With model=None it stays apart from any model that the caller has open.
    with pytensor.config.change_flags(floatX="float64"), pm.Model(coords=coords, model=None) as model:
        scores = pm.Flat(FREE, shape=len(whitening.labels), dims="parameter")
        point, log_jacobian = _point(scores, whitening)
        state, log_prior = _state(point, joint.coordinates)
        rows = [_rows(own, _suffix(index, joint.rows)) for index, own in enumerate(joint.rows)]
        pm.Potential("prior", log_prior + log_jacobian)
        pm.Potential("likelihood", as_tensor(log_likelihood(joint.components, state, rows, TENSOR)))
    return model, state


def _suffix(index: int, components: Sequence[object]) -> str:
    """Components go by number, since a cause's label may be no valid name."""
    return f"_{index + 1}" if len(components) > 1 else ""


def _point(scores: Tensor, whitening: Whitening) -> tuple[list[Tensor], Tensor]:
    size, log_jacobian = len(whitening.labels), np.linalg.slogdet(whitening.factor)[1]
    centre = pm.Data("centre", np.append(whitening.centre, log_jacobian))
    factor = pt.specify_shape(pm.Data("whitening", whitening.factor), (size, size))
    point = centre[:size] + (factor * scores).sum(axis=1)
    return [point[index] for index in range(size)], centre[size]


def _state(point: list[Tensor], coordinates: Sequence[Coordinates]) -> tuple[list[Parameters], Tensor]:
    numbers = [float(np.squeeze(value)) for own in coordinates for value in own.constants.values()]
    packed = pm.Data("reference_values", np.array(numbers)) if numbers else ()
    entries, axes = (packed[index] for index in range(len(numbers))), iter(point)
    state, log_prior = [], 0.0
    for own in coordinates:
        constants = {name: next(entries) for name in own.constants}
        parameters, own_prior = own.parameters([next(axes) for _ in own.axes], TENSOR, constants)
        state.append(parameters)
        log_prior = log_prior + own_prior
    return state, log_prior


def _rows(rows: Rows, suffix: str) -> Rows:
    kinds = {kind: terms for kind, terms in rows._asdict().items() if isinstance(terms, Terms)}
    symbolic: dict[str, Any] = {kind: _terms(kind + suffix, terms) for kind, terms in kinds.items()}
    return rows._replace(**symbolic)


def _terms(name: str, terms: Terms) -> Terms:
    """The columns go into one table, since each `pm.Data` adds to the time that compiling takes."""
    columns = {field: column[..., 0] for field, column in terms._asdict().items() if column is not None}
    edges = columns.pop("edges", None)
    table = pm.Data(name, np.array(list(columns.values()), dtype=float))
    symbolic = {field: table[index] for index, field in enumerate(columns)}
    return Terms(**symbolic, edges=None if edges is None else pm.Data(f"{name}_cells", edges))
