"""A quantity from a user's own function of the draws."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.numerics.ops import quietly
from bayeslife.numerics.value import Value
from bayeslife.posterior.arithmetic import clipped, without_nan
from bayeslife.posterior.draws import as_dataset
from bayeslife.posterior.quantity import Quantity
from bayeslife.posterior.source import Origin, Source

if TYPE_CHECKING:
    import xarray as xr


@quietly
def derive(source: Source, dataset: xr.Dataset, function: Callable[[xr.Dataset], Any], name: str) -> Quantity:
    """The quantity `function(dataset)`."""
    if not callable(function):
        raise BayesLifeError(
            f'derive takes a function of the draws, such as lambda d: 1 / d["rate"], not {function!r}.'
        )
    weights = source.sample.weights
    draws, coords = _by_draw(function(dataset), len(weights))
    support = np.full(draws.shape[:-1], -np.inf), np.full(draws.shape[:-1], np.inf)
    origin = Origin([source], lambda own: _in_the_tails(own, function), support, clipped=True)
    return Quantity(origin, name, without_nan("The function", draws, weights), coords)


def _by_draw(result: Any, draws: int) -> tuple[Array, dict[str, list[Any]]]:
    """A function's result with draws on the last axis, and the entries of its other axes."""
    if "draw" in getattr(result, "dims", ()) and hasattr(result, "dtype"):
        result = result.transpose(..., "draw")
        values, coords = result.to_numpy(), {dim: result[dim].to_numpy().tolist() for dim in result.dims[:-1]}
    else:
        values = np.moveaxis(result, 0, -1) if isinstance(result, np.ndarray) and result.ndim else np.zeros(0)
        coords = {f"axis_{index}": list(range(size)) for index, size in enumerate(values.shape[:-1])}
    if values.shape[-1] != draws or values.dtype.kind not in "biuf":
        raise BayesLifeError("The function must return one array of numbers that keeps the dimension `draw`.")
    return values.astype(float), coords


@quietly
def _in_the_tails(source: Source, function: Callable[[xr.Dataset], Any]) -> Value:
    problem = source.problem
    variables = problem.structure.evaluate(problem.tails.values)
    values = {label: clipped(value) + np.zeros(problem.tails.size) for label, value in variables.items()}
    try:
        with warnings.catch_warnings(action="ignore"):
            return Value(_by_draw(function(as_dataset(problem.structure, values)), problem.tails.size)[0])
    except Exception as error:
        raise BayesLifeError(
            "To learn whether this quantity has a mean, its function is called on a few extreme draws, and "
            f"there it failed: {error!r}. Let it work draw by draw on any values, or use the median and an "
            "interval."
        ) from error
