"""`Batched`: a PyTensor graph as a NumPy function of many draws at once, with no compiler.

The graph is run once at an example, which fixes every shape and evaluates all that is constant. What is left
is a list of NumPy calls. Each array in it has the variable's own axes first and the axes of the draws last:

    a vector of 20 rows, at 6,000 draws      (20, 6000)
    the same vector, if it is constant       (20, 1)
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Constant, clone_get_equiv
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import graph_inputs, io_toposort
from pytensor.scalar import Composite
from pytensor.tensor.shape import Shape, Shape_i

from bayeslife.arguments import Array
from bayeslife.numerics.ops import Tensor, quietly
from bayeslife.pymc_backend.isolation import without_compiler
from bayeslife.pymc_backend.own.operations import Call, DrawByDraw, Operation, batched_operation

_BLOCK = 2**18  # elements in the largest array that is held at a time
# PyTensor's own rewrites, as it applies them before it compiles. Among them is log(1 + exp(x)) to softplus.
_REWRITES = ("lower_xtensor", "ShapeOpt", "canonicalize", "stabilize", "specialize")


def simplified(outputs: Sequence[Tensor]) -> list[Tensor]:
    """The same functions in the numerically stable form that NUTS would see."""
    with without_compiler():
        # Left to copy the graph itself, PyTensor 2 would copy its inputs too.
        copies = clone_get_equiv(list(graph_inputs(outputs)), outputs, copy_inputs=False, copy_orphans=False)
        return list(rewrite_graph([copies[own] for own in outputs], include=_REWRITES))


class _Step(NamedTuple):
    operation: Operation
    inputs: Sequence[Tensor]
    outputs: Sequence[Tensor]


class Batched:
    """The function from the variables in `examples` to `outputs`.

    Args:
        examples: a value of each input, without draws.
        invalid: the result where one of PyMC's checks of a distribution's parameters fails.
        constants: the values of further inputs, which never change.

    Attributes:
        examples: the outputs at the example.
        largest: the number of elements in the largest array that a draw needs.
        looped: the names of the operations that have no batched form, and so are applied draw by draw.
    """

    def __init__(
        self,
        examples: Mapping[Tensor, Any],
        outputs: Sequence[Tensor],
        invalid: float = math.nan,
        constants: Mapping[Tensor, Any] | None = None,
    ) -> None:
        self._inputs, self._outputs, self._invalid = list(examples), list(outputs), invalid
        values = {own: _constant(own) for own in graph_inputs(outputs, self._inputs)}
        values |= {**(constants or {}), **{own: np.asarray(value) for own, value in examples.items()}}
        varying = set(self._inputs)
        with without_compiler():
            steps = [self._traced(node, values, varying) for node in io_toposort(self._inputs, outputs)]
        self._steps = _needed([step for step in steps if step], self._outputs)
        used = {own for step in self._steps for own in step.inputs} | set(self._outputs)
        self._constants = {own: values[own] for own in used - varying}
        self._axes = [np.ndim(values[own]) for own in self._inputs]
        self.largest = max([1, *(np.size(values[own]) for own in used & varying)])
        self._last_use = {own: step for step in self._steps for own in step.inputs if own not in outputs}
        self.examples = [np.asarray(values[own]) for own in outputs]
        self.looped: list[str] = [
            name for step in self._steps for name in getattr(step.operation, "looped", [])
        ]

    def _traced(self, node: Any, values: dict[Tensor, Any], varying: set[Tensor]) -> _Step | None:
        """Evaluate a node at the example. It becomes a step if its result differs between draws."""
        call = Call(node, [values[own] for own in node.inputs], [own in varying for own in node.inputs])
        operation = batched_operation(call, self._invalid) or self._inlined(call) or DrawByDraw(call)
        values.update(zip(node.outputs, _as_list(operation(*call.examples)), strict=True))
        if not any(call.varying) or isinstance(node.op, Shape | Shape_i):
            return None
        varying.update(node.outputs)
        return _Step(operation, node.inputs, node.outputs)

    def _inlined(self, call: Call) -> Operation | None:
        """An operation that is itself a graph."""
        if not isinstance(op := getattr(call.node.op, "scalar_op", call.node.op), OpFromGraph | Composite):
            return None
        inputs = dict(zip(op.fgraph.inputs, call.examples, strict=True))
        varying = {own: inputs[own] for own, varies in zip(inputs, call.varying, strict=True) if varies}
        return _Inner(Batched(varying, op.fgraph.outputs, self._invalid, constants=inputs), call.varying)

    @quietly
    def __call__(self, *arguments: Array) -> list[Array]:
        """Each argument has its own axes and then any axes of draws, which broadcast against the others'."""
        arrays = [np.asarray(own) for own in arguments]
        shapes = [own.shape[axes:] for own, axes in zip(arrays, self._axes, strict=True)]
        draws = np.broadcast_shapes(*shapes)
        aligned = [
            own.reshape(own.shape[:axes] + (1,) * (len(draws) - len(shape)) + shape)
            for own, axes, shape in zip(arrays, self._axes, shapes, strict=True)
        ]
        return self._in_blocks(aligned, draws)

    def _in_blocks(self, arguments: Sequence[Array], draws: tuple[int, ...]) -> list[Array]:
        if math.prod(draws) <= max(_BLOCK // self.largest, 1):
            pairs = zip(self._run(arguments, len(draws)), self.examples, strict=True)
            return [np.broadcast_to(own, example.shape + draws) for own, example in pairs]
        axis = int(np.argmax(draws))
        from_end, middle = axis - len(draws), draws[axis] // 2
        halves = []
        for half in (range(middle), range(middle, draws[axis])):
            index: Any = (..., slice(half.start, half.stop), *[slice(None)] * (-from_end - 1))
            parts = [own if own.shape[from_end] == 1 else own[index] for own in arguments]
            halves.append(self._in_blocks(parts, (*draws[:axis], len(half), *draws[axis + 1 :])))
        return [np.concatenate(pair, axis=from_end) for pair in zip(*halves, strict=True)]

    def _run(self, arguments: Sequence[Array], draw_axes: int) -> list[Array]:
        room: Any = (..., *[None] * draw_axes)
        values: dict[Tensor, Any] = {
            own: value[room] if isinstance(value, np.ndarray | np.generic) else value
            for own, value in self._constants.items()
        }
        values.update(zip(self._inputs, arguments, strict=True))
        for step in self._steps:
            results = step.operation(*[values[own] for own in step.inputs])
            values.update(zip(step.outputs, _as_list(results), strict=True))
            for own in step.inputs:
                if self._last_use.get(own) is step:
                    values.pop(own, None)
        return [values[own] for own in self._outputs]


class _Inner:
    """A graph within the graph, which holds its own constants."""

    def __init__(self, function: Batched, varying: Sequence[bool]) -> None:
        self._function, self._varying, self.looped = function, varying, function.looped

    def __call__(self, *arguments: Array) -> list[Array]:
        return self._function(*(own for own, varies in zip(arguments, self._varying, strict=True) if varies))


def _constant(variable: Tensor) -> Any:
    if isinstance(variable, SharedVariable):
        return variable.get_value()
    return variable.data if isinstance(variable, Constant) else None


def _as_list(results: Any) -> list[Any]:
    return results if isinstance(results, list) else [results]


def _needed(steps: Sequence[_Step], outputs: Sequence[Tensor]) -> list[_Step]:
    """The steps without those that served only to find a shape."""
    wanted, kept = set(outputs), []
    for step in reversed(steps):
        if not wanted.isdisjoint(step.outputs):
            wanted.update(step.inputs)
            kept.append(step)
    return kept[::-1]
