"""A built-in model in PyMC: one flat vector, and a `Potential` each for the priors and the likelihood.

Whatever depends on the data is in a `pm.Data`, so the code compiled from the graph serves new data too. It
is all in one vector, since each further `pm.Data` costs nutpie over a second that no cache saves.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
import pymc as pm
import pytensor

from bayeslife.arguments import Array
from bayeslife.lifetimes.distributions.histories import Histories
from bayeslife.lifetimes.labels import Label
from bayeslife.numerics.ops import Tensor, quietly
from bayeslife.numerics.trees import arrays_in, map_arrays
from bayeslife.pymc_backend.built_in.whitening import Whitening
from bayeslife.pymc_backend.tensor_ops import TENSOR, as_tensor
from bayeslife.targets.label_switching import log_order_preference

FREE, DATA = "unconstrained", "packed_data"

Tree = TypeVar("Tree")


@quietly
def bare_model(whitening: Whitening) -> tuple[Any, dict[Label, Tensor]]:
    """The model with no Deterministics, and every parameter's value in it."""
    joints = whitening.joints
    place = whitening.centre, whitening.factor, np.array(np.linalg.slogdet(whitening.factor)[1])
    constants = without_draw_axis([joint.coordinates.constants for joint in joints])
    pieces = without_draw_axis([list(joint.factor.pieces) for joint in joints])
    # With model=None it stays apart from any model that the caller has open.
    model = pm.Model(coords={"parameter": whitening.labels}, model=None)
    with pytensor.config.change_flags(floatX="float64"), model:
        scores = pm.Flat(FREE, shape=len(whitening.labels), dims="parameter")
        ((centre, factor, log_prior), constants), pieces = _packed((place, constants), pieces)
        whole = centre + (factor * scores).sum(axis=1)
        point = (whole[axis] for axis in range(len(whitening.labels)))
        values: dict[Label, Tensor] = {}
        log_likelihood: Tensor = 0.0
        for joint, own_constants, own_pieces, cells in zip(
            joints, constants, pieces, whitening.cells, strict=True
        ):
            own, own_prior = joint.coordinates.values(
                [next(point) for _ in joint.axes], TENSOR, own_constants
            )
            log_prior = log_prior + own_prior + log_order_preference(joint.factor, own, TENSOR)
            log_likelihood = log_likelihood + joint.factor.with_pieces(own_pieces).log_likelihood(
                own, TENSOR, cells
            )
            values |= joint.own(own)
        pm.Potential("prior", log_prior)
        pm.Potential("likelihood", as_tensor(log_likelihood))
    return model, values


def without_draw_axis(tree: Tree) -> Tree:
    """In PyTensor a parameter is a scalar, so a column needs no room for draws."""
    return map_arrays(lambda array: array[..., 0] if array.ndim else array, tree)


def _packed(fixed: Any, rows: Any) -> tuple[Any, Any]:
    """Both trees with their arrays in one `pm.Data`: the fixed ones, each column's start, the columns.

    The index of a stress history stays a constant, since it chooses the formulas.
    """
    kept = {id(own.number) for own in _histories((fixed, rows))}
    numbers, columns = ([own for own in arrays_in(tree) if id(own) not in kept] for tree in (fixed, rows))
    ends = np.cumsum([0, *map(np.size, numbers)]).tolist()
    starts = ends[-1] + len(columns) + 1 + np.cumsum([0, *map(np.size, columns)])
    data = pm.Data(
        DATA, np.concatenate([np.ravel(part) for part in (*numbers, starts, *columns)], dtype=float)
    )
    tensors = [
        data[first:last].reshape(part.shape) if part.ndim else data[first]
        for part, (first, last) in zip(numbers, pairwise(ends), strict=True)
    ]
    marks = [data[ends[-1] + index].astype("int64") for index in range(len(starts))]
    remaining = iter([*tensors, *(data[first:last] for first, last in pairwise(marks))])

    def replaced(array: Array) -> Tensor:
        return array if id(array) in kept else next(remaining)

    return map_arrays(replaced, (fixed, rows))


def _histories(tree: object) -> list[Histories]:
    if isinstance(tree, Histories):
        return [tree]
    return [found for own in tree for found in _histories(own)] if isinstance(tree, tuple | list) else []
