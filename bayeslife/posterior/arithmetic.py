"""Functions of quantities. Those of one fit pair draw by draw, and those of two fits are independent."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array, numbers
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.labels import Values
from bayeslife.numerics.ops import quietly
from bayeslife.numerics.value import Value
from bayeslife.posterior.source import Origin, Source

if TYPE_CHECKING:
    from bayeslife.posterior.quantity import Quantity

LOG_LARGEST = 300.0  # of a value in the tails that goes into a formula, so that a product of two is finite
_NEGLIGIBLE = 1e-9  # posterior probability
_SYMBOLS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "**"}


class Combined(NamedTuple):
    """The arguments of a new `Quantity`."""

    origin: Origin
    name: str
    draws: Array
    coords: dict[str, Any]


def paired(operands: Sequence[Any]) -> tuple[list[Source], list[Array], dict[str, Any]]:
    """The fits behind some quantities and numbers, the draws of each in step, and their axes."""
    quantities = [own for own in operands if hasattr(own, "origin")]
    sources = list({source.token: source for own in quantities for source in own.origin.sources}.values())

    def draws(operand: Any) -> Array:
        if not hasattr(operand, "origin"):
            return numbers("A number that is combined with a quantity", operand)[..., None]
        if len(sources) == 1 or operand.origin.paired:
            return np.asarray(operand.draws)
        return np.asarray(operand.draws[..., operand.origin.sources[0].shuffled])

    arrays, coords = list(map(draws, operands)), max((own.coords for own in quantities), key=len)
    shape = tuple(map(len, coords.values()))
    if any(own.shape[:-1] not in ((), shape) for own in arrays):
        sizes = " and ".join(str(own.shape[:-1]) for own in arrays)
        raise BayesLifeError(f"Arrays of the shapes {sizes} cannot be combined. Choose entries with .sel().")
    return sources, arrays, dict(coords)


@quietly
def combined(function: np.ufunc, operands: Sequence[Any]) -> Combined:
    """`function` of some quantities and numbers."""
    sources, arrays, coords = paired(operands)
    name, draws = _name(function, operands), np.asarray(function(*arrays), float)

    def in_tails(source: Source) -> Value:
        values = np.asarray(function(*(_in_tails(own, source) for own in operands)), float)
        if function is np.divide and (arrays[1].min() < 0 < arrays[1].max()):
            # A denominator that can be 0 leaves no mean, and no path through the tails need come near it.
            values = np.where(np.arange(values.shape[-1]) % 2, np.inf, -np.inf) + 0 * values[..., :1]
        return Value(values)

    positive = all(
        np.all(own.origin.support[0] >= 0) if hasattr(own, "origin") else np.min(own) >= 0 for own in operands
    )
    keeps_sign = function in (np.add, np.multiply, np.divide, np.power, np.sqrt)
    lowest = 0.0 if (positive and keeps_sign) or function in (np.exp, np.absolute, np.square) else -np.inf
    origins = [own.origin for own in operands if hasattr(own, "origin")]
    support = np.full(draws.shape[:-1], lowest), np.full(draws.shape[:-1], np.inf)
    origin = Origin(
        sources,
        in_tails,
        support,
        clipped=True,
        remarks=lambda: (note for own in origins for note in own.remarks),
    )
    if len(sources) == 1 and all(own.formula for own in origins):
        origin.formula = lambda values: Value(function(*(_at(own, values) for own in operands)))
    return Combined(origin, name, without_nan(name, draws, origin.weights), coords)


def without_nan(name: str, draws: Array, weights: Array) -> Array:
    """The draws, if NaN is only where there is no weight."""
    if (missing := np.isnan(draws).reshape(-1, draws.shape[-1]).any(axis=0)).any():
        if (probability := weights[missing].sum()) > _NEGLIGIBLE:
            raise BayesLifeError(
                f"{name} gives NaN with posterior probability {probability:.2g}. Make it defined for every "
                "draw."
            )
        draws[..., missing] = draws[..., [weights.argmax()]]
    return draws


def clipped(value: Value) -> Array:
    """A value in the tails as a plain number that is neither infinite nor 0 by underflow."""
    log = np.where(value.log == -np.inf, -np.inf, np.clip(value.log, -LOG_LARGEST, LOG_LARGEST))
    return np.asarray(Value(value.shift, log).plain())


def _at(operand: Any, values: Values) -> Array:
    return np.asarray(operand.origin.formula(values).plain() if hasattr(operand, "origin") else operand)


def _in_tails(operand: Quantity | Any, source: Source) -> Array:
    if not hasattr(operand, "origin"):
        return np.asarray(operand, float)[..., None]
    if own := [other for other in operand.origin.sources if other.token == source.token]:
        return clipped(operand.origin.in_tails(own[0]))
    return np.asarray(operand.median())[..., None]


def _name(function: Callable[..., Any], operands: Sequence[Any]) -> str:
    names = [
        own.name if hasattr(own, "origin") else f"{own:g}" if np.ndim(own) == 0 else "array"
        for own in operands
    ]
    if function.__name__ not in _SYMBOLS:
        return f"{function.__name__}({', '.join(names)})"
    bracketed = (
        f"({own})" if any(f" {symbol} " in own for symbol in _SYMBOLS.values()) else own for own in names
    )
    return f" {_SYMBOLS[function.__name__]} ".join(bracketed)
