"""PyTensor's operations in NumPy, for arrays that have further axes of draws at the end.

Arithmetic broadcasts by itself. An operation that only moves entries, such as indexing, is shown an array of
positions once, and is a look-up from then on. Any other is applied draw by draw, which is slow but right.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from pytensor.raise_op import CheckAndRaise
from pytensor.scalar import ScalarOp
from pytensor.tensor.elemwise import CAReduce, Elemwise
from scipy import special

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.numerics.ops import NUMPY

Operation: TypeAlias = Callable[..., Any]


class ShapeVariesError(BayesLifeError):
    """An array of the model has another shape at some draws, so draws cannot be stacked."""


class Call(NamedTuple):
    """A node of a graph, with an example of each input and whether that differs between draws."""

    node: Any
    examples: Sequence[Any]
    varying: Sequence[bool]

    def performed(self, *inputs: Any) -> list[Any]:
        """PyTensor's own result. Inputs that are left out are the examples."""
        return _interpreter(self.node)(*inputs, *self.examples[len(inputs) :])


def batched_operation(call: Call, invalid: float) -> Operation | None:
    """The batched form of a node, if it has one. Operations go by name, since versions differ in them."""
    op = call.node.op
    if isinstance(op, Elemwise | ScalarOp):
        return _elementwise(getattr(op, "scalar_op", op), call.node.outputs[0].dtype)
    if isinstance(op, CheckAndRaise):
        failed = invalid if getattr(op, "can_be_replaced_by_ninf", False) else math.nan
        return partial(_checked, failed) if any(call.varying) else None
    if isinstance(op, CAReduce):
        function = _numpy_function(op.scalar_op)
        return partial(function.reduce, axis=_axes(call)) if isinstance(function, np.ufunc) else None
    rule = _RULES.get(type(op).__name__)
    return rule(call) if rule else getattr(op, "batched", None)


_SCALAR: dict[str, Operation] = {
    "Cast": np.asarray,
    "Clip": np.clip,
    "Identity": np.asarray,
    "Log1mexp": lambda x: NUMPY.log1mexp(-x),
    "Second": lambda shaped, value: np.broadcast_arrays(shaped, value)[1],
    "Softplus": NUMPY.softplus,
    "TriGamma": partial(special.polygamma, 1),
    "XlogX": lambda x: special.xlogy(x, x),
    "XlogY0": special.xlogy,
}


def _numpy_function(scalar_op: Any) -> Any:
    if not (named := getattr(scalar_op, "nfunc_spec", None)):
        return _SCALAR.get(type(scalar_op).__name__)
    module, _, name = named[0].rpartition(".")
    return getattr(special if module else np, name)


def _elementwise(scalar_op: Any, dtype: str) -> Operation | None:
    if (function := _numpy_function(scalar_op)) is None:
        return None
    kind = np.dtype(float if dtype.startswith("float") else dtype)
    if function is np.where or not isinstance(function, np.ufunc):
        return lambda *arguments: np.asarray(function(*arguments), kind)
    # NumPy would add booleans as booleans, and take the log of a small integer in half precision.
    typed = function if kind.kind == "b" else lambda *arguments: function(*_as(kind, arguments))
    return typed if function.nin != 2 else lambda *arguments: reduce(typed, arguments)


def _as(kind: np.dtype[Any], arguments: Sequence[Array]) -> list[Array]:
    return [np.asarray(own, kind) for own in arguments]


def _checked(failed: float, value: Array, *conditions: Array) -> Array:
    valid = reduce(np.logical_and, conditions)
    return value if np.all(valid) else np.where(valid, value, failed)


def _axes(call: Call) -> tuple[int, ...]:
    """Those that an operation runs along, counted from the front."""
    axis, count = call.node.op.axis, np.ndim(call.examples[0])
    return tuple(range(count)) if axis is None else tuple(own % count for own in np.ravel(axis).tolist())


def _along_axes(function: Operation) -> Callable[[Call], Operation]:
    return lambda call: partial(function, axis=_axes(call))


def _cumulative(call: Call) -> Operation | None:
    axes, function = _axes(call), np.cumsum if call.node.op.mode == "add" else np.cumprod
    return partial(function, axis=axes[0]) if len(axes) == 1 else None


def _dot(call: Call) -> Operation:
    left = "ij" if np.ndim(call.examples[0]) == 2 else "j"
    right = "jk" if np.ndim(call.examples[1]) == 2 else "j"
    return partial(np.einsum, f"{left}...,{right}...->{left[:-1]}{right[1:]}...", dtype=float)


def _vector(call: Call) -> Operation:
    return lambda *entries: np.array(np.broadcast_arrays(*entries), call.node.outputs[0].dtype)


def _joined(call: Call) -> Operation:
    first = 0 if hasattr(call.node.op, "axis") else 1  # earlier versions take the axis as an input
    own_axes = np.ndim(call.examples[-1])
    axis = int(call.examples[0] if first else call.node.op.axis) % own_axes

    def joined(*arguments: Array) -> Array:
        parts = arguments[first:]
        draws = np.broadcast_shapes(*(own.shape[own_axes:] for own in parts))
        return np.concatenate([np.broadcast_to(own, own.shape[:own_axes] + draws) for own in parts], axis)

    return joined


def _positions(example: Any) -> Array:
    return np.arange(np.size(example)).reshape(np.shape(example))


def _flat(array: Array, example: Any) -> Array:
    """With the variable's own axes as one."""
    return array.reshape(np.size(example), *array.shape[np.ndim(example) :])


def _moved(call: Call) -> Operation | None:
    """Each entry of the result is an entry of the first input."""
    if not any(call.varying):
        return None
    if any(call.varying[1:]):
        return _indexed_by_draw(call)
    example = call.examples[0]
    sources = np.asarray(call.performed(_positions(example))[0])
    if np.array_equal(sources.ravel(), np.arange(np.size(example))):
        return lambda array, *_: array.reshape(sources.shape + array.shape[np.ndim(example) :])
    return lambda array, *_: _flat(array, example)[sources]


def _indexed_by_draw(call: Call) -> Operation | None:
    """array[index], where the index differs between draws."""
    if len(call.examples) != 2 or "Subtensor" not in type(call.node.op).__name__:
        return None
    positions, example = _positions(call.examples[0]), np.asarray(call.examples[1])
    if example.dtype.kind not in "iu" or not np.array_equal(call.performed(positions)[0], positions[example]):
        return None

    def indexed(array: Array, index: Array) -> Array:
        room = (1,) * (positions.ndim - 1)
        index = np.reshape(index, example.shape + room + np.shape(index)[example.ndim :])
        index = index.clip(-len(array), len(array) - 1)  # a NaN far in the tails becomes any integer
        return np.asarray(array[(index, *np.indices(array.shape[1:], sparse=True))])

    return indexed


def _updated(call: Call) -> Operation | None:
    """Entries of the second input are added to, or replace, some of the first."""
    if any(call.varying[2:]) or not any(call.varying):
        return None
    whole, part = call.examples[:2]
    hits = call.performed(np.zeros(np.shape(whole)), np.ones(np.shape(part)))[0].ravel()
    if hits.max(initial=0) > 1:
        return None
    targets = np.flatnonzero(hits)
    sources = call.performed(np.zeros(np.shape(whole)), _positions(part))[0].ravel()[targets].astype(int)

    def updated(first: Array, second: Array, *_: Any) -> Array:
        first, second = _flat(first, whole), _flat(second, part)
        draws = np.broadcast_shapes(first.shape[1:], second.shape[1:])
        result = np.array(np.broadcast_to(first, (len(first), *draws)), np.result_type(first, second))
        if call.node.op.set_instead_of_inc:
            result[targets] = second[sources]
        else:
            result[targets] += second[sources]
        return result.reshape(np.shape(whole) + draws)

    return updated


_MOVING = """
    AdvancedSubtensor AdvancedSubtensor1 Alloc DeepCopyOp DimShuffle DisconnectedGrad ExtractDiag JoinDims
    Repeat Reshape ScalarFromTensor SpecifyShape SplitDims Subtensor TensorFromScalar ViewOp ZeroGrad
    TensorFromXTensor XTensorFromTensor
"""
_RULES: dict[str, Callable[[Call], Operation | None]] = {
    **dict.fromkeys(_MOVING.split(), _moved),
    **dict.fromkeys(["AdvancedIncSubtensor", "AdvancedIncSubtensor1", "IncSubtensor"], _updated),
    "CumOp": _cumulative,
    "Dot": _dot,
    "Join": _joined,
    "LogAddExp": lambda call: lambda *logs: reduce(np.logaddexp, logs),
    "LogSoftmax": _along_axes(special.log_softmax),
    "LogSumExp": _along_axes(special.logsumexp),
    "MakeVector": _vector,
    "Softmax": _along_axes(special.softmax),
    "XLog1PY": lambda call: special.xlog1py,
    "XLogY": lambda call: special.xlogy,
}


class DrawByDraw:
    """PyTensor's own implementation of a node, in a loop. A draw at which it raises gives NaN."""

    def __init__(self, call: Call) -> None:
        op = call.node.op
        self._call, self._function = call, _interpreter(call.node)
        self._results = self._function(*call.examples)
        self.looped = [type(getattr(op, "core_op", None) or getattr(op, "scalar_op", op)).__name__]

    def __call__(self, *arguments: Any) -> list[Any]:
        _, examples, varying = self._call
        places = [place for place, varies in enumerate(varying) if varies]
        own_axes = {place: np.ndim(examples[place]) for place in places}
        draws = np.broadcast_shapes(*(np.shape(arguments[place])[own_axes[place] :] for place in places))
        if all(arguments[place] is examples[place] for place in places):
            return self._results
        full = {
            place: np.broadcast_to(arguments[place], np.shape(examples[place]) + draws) for place in places
        }
        results = [np.zeros(np.shape(own) + draws, np.asarray(own).dtype) for own in self._results]
        inputs = list(examples)
        for draw in np.ndindex(draws):
            for place in places:
                inputs[place] = np.array(full[place][(..., *draw)])
            for result, value in zip(results, self._one(inputs), strict=True):
                result[(..., *draw)] = value
        return results

    def _one(self, inputs: Sequence[Any]) -> list[Any]:
        try:
            values = self._function(*inputs)
        except (ArithmeticError, ValueError):  # such as a singular matrix, far in the tails
            return [np.full_like(own, np.nan) for own in self._results]
        if list(map(np.shape, values)) != list(map(np.shape, self._results)):
            raise ShapeVariesError(
                f"The size of an array in this model depends on its variables (through {self.looped[0]}), so "
                "it cannot be evaluated for many draws at once. Keep the size fixed, as pm.math.where does, "
                'or use method="nuts".'
            )
        return values


def _interpreter(node: Any) -> Callable[..., list[Any]]:
    cells: dict[Any, list[Any]] = {own: [None] for own in (*node.inputs, *node.outputs)}
    thunk = node.op.make_thunk(node, cells, {own: [True] for own in cells}, [], impl="py")

    def perform(*inputs: Any) -> list[Any]:
        for variable, value in zip(node.inputs, inputs, strict=True):
            cells[variable][0] = np.asarray(value) if isinstance(value, np.generic) else value
        for variable in node.outputs:
            cells[variable][0] = None  # or its array might be used again
        thunk()
        return [cells[own][0] for own in node.outputs]

    return perform
