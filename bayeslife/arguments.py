"""The types and checks of arguments that the whole package shares."""

import math
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bayeslife.errors import BayesLifeError, unknown

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | None
Side: TypeAlias = Literal["both", "lower", "upper"]


def plain(value: Any) -> Any:
    """A NumPy array as a list, and a pandas Series as a list or, if it has an index of its own, a dict."""
    if hasattr(value, "to_dict") and hasattr(value, "tolist"):
        return value.tolist() if list(value.index) == list(range(len(value))) else value.to_dict()
    return value.tolist() if isinstance(value, np.ndarray) else value


def generator(seed: Seed) -> np.random.Generator:
    """The random generator that a `seed=` argument stands for."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise BayesLifeError(
            f"seed must be a whole number from 0 or a NumPy Generator, not {seed!r}."
        ) from None


def number(name: str, value: object, *, above: float | None = None, least: float | None = None) -> float:
    """`value` as a finite float, strictly `above` one bound or at `least` another."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise BayesLifeError(f"{name} must be a finite number, not {value!r}.", argument=name)
    if above is not None and float(value) <= above:
        raise BayesLifeError(f"{name} must be above {above:g}, not {float(value):g}.", argument=name)
    if least is not None and float(value) < least:
        raise BayesLifeError(f"{name} must be at least {least:g}, not {float(value):g}.", argument=name)
    return float(value)


def whole_number(name: str, value: object, *, least: int = 1, most: int | None = None) -> int:
    """`value` as an int within its limits."""
    checked = number(name, value, least=least)
    if not checked.is_integer():
        raise BayesLifeError(f"{name} must be a whole number, not {checked:g}.", argument=name)
    if most is not None and checked > most:
        raise BayesLifeError(f"{name} must be at most {most:,}, not {int(checked):,}.", argument=name)
    return int(checked)


def numbers(name: str, values: object) -> Array:
    """`values` as a float array of any shape, with nothing missing or infinite."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise BayesLifeError(
            f"{name} must be a number or a list of numbers, not {values!r}.", argument=name
        ) from None
    if not np.isfinite(array).all():
        raise BayesLifeError(
            f"{name} must be finite, but holds {array[~np.isfinite(array)].flat[0]}.", argument=name
        )
    return array


def probability(name: str, value: object) -> float:
    """`value` as a float strictly between 0 and 1."""
    checked = number(name, value)
    if not 0 < checked < 1:
        hint = f" For {checked:g}% write {checked / 100:g}." if 1 < checked < 100 else ""
        raise BayesLifeError(
            f"{name} must lie strictly between 0 and 1, not {checked:g}.{hint}", argument=name
        )
    return checked


def tail_levels(prob: float, side: str) -> tuple[float, float]:
    """The probabilities below an interval's two ends. `side="lower"` is a lower bound, open above."""
    prob = probability("prob", prob)
    levels = {"both": ((1 - prob) / 2, (1 + prob) / 2), "lower": (1 - prob, 1.0), "upper": (0.0, prob)}
    if side not in levels:
        raise unknown("side", side, levels)
    return levels[side]
