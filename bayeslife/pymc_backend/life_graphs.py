"""`LifeGraphs`: the formulas of a PyMC distribution of life, as graphs of the variables and a time."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import pymc as pm
import pytensor.scalar as scalar
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors, io_toposort
from pytensor.tensor.elemwise import DimShuffle

from bayeslife.errors import BayesLifeError
from bayeslife.numerics.ops import Tensor
from bayeslife.pymc_backend.log_tails import LogTails, is_random, tails_of

_EXAMPLE = "such as pm.Weibull.dist(shape, scale)"


def replaced(graphs: Sequence[Tensor], replacements: Mapping[Tensor, Tensor]) -> list[Tensor]:
    """PyTensor's `graph_replace`, which in version 2 fails if one replaced variable depends on another."""
    new = dict(replacements)
    for node in io_toposort(list(replacements), list(graphs)):
        if any(own in new for own in node.inputs):
            copy = node.clone_with_new_inputs([new.get(own, own) for own in node.inputs])
            for output, its_copy in zip(node.outputs, copy.outputs, strict=True):
                new.setdefault(output, its_copy)
    return [new.get(own, own) for own in graphs]


def detached(dist: Tensor, variables: Collection[Tensor]) -> tuple[Tensor, Callable[[Tensor], Tensor]]:
    """`dist` with placeholders for the model's `variables`, and the function that puts them back in a graph.

    PyMC copies a graph to derive its density, and would take those variables for part of the distribution.
    """
    if not isinstance(dist, pt.TensorVariable):
        raise BayesLifeError(f"dist must be a PyMC distribution {_EXAMPLE}, not {type(dist).__name__}.")
    known = set(variables)
    placeholders = {own: own.type(name=own.name) for own in ancestors([dist], known) if own in known}
    alone = None if dist in known else replaced([dist], placeholders)[0]
    if alone is None or not is_random(alone):
        raise BayesLifeError(
            f"dist is a variable of the model, or computed from one. Give an unnamed one, {_EXAMPLE}."
        )

    def attached(graph: Tensor) -> Tensor:
        if is_random(graph):
            raise BayesLifeError(
                "A parameter of dist is itself an unnamed .dist(), or belongs to another model. Make it a "
                "variable of this model, with a name."
            )
        return replaced([graph], {new: own for own, new in placeholders.items()})[0]

    return alone, attached


class LifeGraphs(NamedTuple):
    """They are built at once, since a user's formula may read names that are later given other values.

    Attributes:
        time: the input of the formulas, a vector of one entry. A formula has one entry, or one for each row.
        formulas: by name, those of `LogTails` that the distribution has. If log(life - shift) is
            centre + spread * z for a standard z, there are also those three.
        lacking: for each formula of `LogTails` that it has not, the error's message.
        standard: the distribution of that z: "extreme" (smallest extreme value), "normal" or None.
    """

    time: Tensor
    formulas: dict[str, Tensor]
    lacking: dict[str, str]
    standard: str | None

    @classmethod
    def of(cls, dist: Tensor, variables: Collection[Tensor]) -> LifeGraphs:
        alone, attached = detached(dist, variables)
        time = pt.tensor("time", shape=(1,), dtype="float64")
        formulas, lacking = {}, {}
        for name, function in zip(LogTails._fields, tails_of(alone), strict=True):
            try:
                formulas[name] = function(time)
            except BayesLifeError as error:
                lacking[name] = str(error)
            except Exception as error:  # a user's formula may serve the data's own times and no others
                lacking[name] = (
                    f"The formulas of dist fail for a single time ({error}). Write them elementwise, or give "
                    "the question another dist=."
                )
        standard, parameters = _log_location_scale(alone)
        formulas |= {name: pt.atleast_1d(own) for name, own in parameters.items()}
        return cls(time, {name: attached(own) for name, own in formulas.items()}, lacking, standard)


def _log_location_scale(dist: Tensor) -> tuple[str | None, dict[str, Tensor]]:
    """The commonest distributions of life have a quantile in closed form."""
    op, inputs = dist.owner.op, dist.owner.inputs
    if isinstance(op, DimShuffle) and inputs[0].ndim == 0:
        return _log_location_scale(inputs[0])
    random = [own for own in inputs if is_random(own)]
    if isinstance(getattr(op, "scalar_op", None), scalar.Add) and len(random) == 1:
        standard, parameters = _log_location_scale(random[0])
        if standard:
            parameters["shift"] += sum(own for own in inputs if own is not random[0])
        return standard, parameters
    if not isinstance(op, (pm.Weibull.rv_type, pm.Exponential.rv_type, pm.LogNormal.rv_type)):
        return None, {}
    given, zero = [own.astype("float64") for own in inputs[2:]], pt.constant(0.0, dtype="float64")
    if isinstance(op, pm.LogNormal.rv_type):
        return "normal", {"shift": zero, "centre": given[0], "spread": given[1]}
    shape = given[0] if isinstance(op, pm.Weibull.rv_type) else zero + 1
    return "extreme", {"shift": zero, "centre": pt.log(given[-1]), "spread": 1 / shape}
