"""A built-in model in PyMC: one flat vector, and a `Potential` each for the priors and the likelihood.

Whatever depends on the data is in a `pm.Data`, so the code compiled from the graph serves new data too. It
is all in one vector, since each further `pm.Data` costs nutpie over a second that no cache saves.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pymc as pm
import pytensor

from bayeslife.arguments import Array
from bayeslife.lifetimes.component import Parameters
from bayeslife.lifetimes.coordinates import Coordinates
from bayeslife.lifetimes.likelihood import log_likelihood
from bayeslife.lifetimes.ops import Tensor, quietly
from bayeslife.lifetimes.rows import Rows, Terms
from bayeslife.samplers.tensor_ops import TENSOR, as_tensor
from bayeslife.samplers.whitening import Whitening

FREE, DATA = "unconstrained", "packed_data"


@quietly
def bare_model(whitening: Whitening) -> tuple[Any, list[Parameters]]:
    """The model with no Deterministics, and each component's parameters in it."""
    joint = whitening.joint
    # With model=None it stays apart from any model that the caller has open.
    model = pm.Model(coords={"parameter": whitening.labels}, model=None)
    with pytensor.config.change_flags(floatX="float64"), model:
        scores = pm.Flat(FREE, shape=len(whitening.labels), dims="parameter")
        (centre, factor, log_jacobian, *constants), columns = _packed(
            _numbers(whitening), _columns(joint.rows)
        )
        whole = centre + (factor * scores).sum(axis=1)
        point = [whole[axis] for axis in range(len(whitening.labels))]
        state, log_prior = _state(iter(point), joint.coordinates, iter(constants))
        rows = [_rows(own, columns) for own in joint.rows]
        pm.Potential("prior", log_prior + log_jacobian)
        pm.Potential("likelihood", as_tensor(log_likelihood(joint.components, state, rows, TENSOR)))
    return model, state


def _numbers(whitening: Whitening) -> list[Array]:
    """The arrays whose shapes the model fixes."""
    constants = [np.squeeze(value) for own in whitening.joint.coordinates for value in own.constants.values()]
    return [whitening.centre, whitening.factor, np.linalg.slogdet(whitening.factor)[1], *constants]


def _columns(rows: Sequence[Rows]) -> list[Array]:
    """The arrays whose lengths are the data's."""
    return [
        column for own in rows for terms in _kinds(own).values() for column in terms if column is not None
    ]


def _kinds(rows: Rows) -> dict[str, Terms]:
    return {kind: terms for kind, terms in rows._asdict().items() if isinstance(terms, Terms)}


def _packed(numbers: list[Array], columns: list[Array]) -> tuple[list[Tensor], Iterator[Tensor]]:
    """Both lists as parts of one `pm.Data`: the numbers, where each column starts, then the columns."""
    ends = np.cumsum([0, *map(np.size, numbers)]).tolist()
    starts = ends[-1] + len(columns) + 1 + np.cumsum([0, *map(np.size, columns)])
    data = pm.Data(
        DATA, np.concatenate([np.ravel(part) for part in (*numbers, starts, *columns)], dtype=float)
    )
    fixed = [
        data[first:last].reshape(part.shape) if part.ndim else data[first]
        for part, (first, last) in zip(numbers, pairwise(ends), strict=True)
    ]
    marks = [data[ends[-1] + index].astype("int64") for index in range(len(starts))]
    return fixed, (data[first:last] for first, last in pairwise(marks))


def _state(
    point: Iterator[Tensor], coordinates: Sequence[Coordinates], constants: Iterator[Tensor]
) -> tuple[list[Parameters], Tensor]:
    state, log_prior = [], 0.0
    for own in coordinates:
        own_point = [next(point) for _ in own.axes]
        parameters, own_prior = own.parameters(
            own_point, TENSOR, {name: next(constants) for name in own.constants}
        )
        state.append(parameters)
        log_prior = log_prior + own_prior
    return state, log_prior


def _rows(rows: Rows, columns: Iterator[Tensor]) -> Rows:
    symbolic: dict[str, Any] = {kind: _terms(terms, columns) for kind, terms in _kinds(rows).items()}
    return rows._replace(**symbolic)


def _terms(terms: Terms, columns: Iterator[Tensor]) -> Terms:
    flat = Terms(*(None if column is None else next(columns) for column in terms))
    return flat if flat.edges is None else flat._replace(edges=flat.edges.reshape((flat.counts.shape[0], -1)))
