"""A quantity from a user's own function of the draws."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.life import Value
from bayeslife.lifetimes.ops import quietly
from bayeslife.posterior.draws import as_dataset
from bayeslife.posterior.quantity import Quantity

if TYPE_CHECKING:
    import xarray as xr

    from bayeslife.posterior.posterior import Posterior

_LOG_LARGEST = 600.0


@quietly
def derive(posterior: Posterior, function: Callable[[xr.Dataset], Any], name: str) -> Quantity:
    """The quantity `function(draws)`."""
    if not callable(function):
        raise BayesLifeError(
            f'derive takes a function of the draws, such as lambda d: 1 / d["rate"], not {function!r}.'
        )
    draws, coords = _by_draw(function(posterior.draws), len(posterior.weights))
    if (missing := np.isnan(draws).reshape(-1, draws.shape[-1]).any(axis=0)).any():
        if (share := posterior.weights[missing].sum()) > 1e-9:
            raise BayesLifeError(
                f"The function gives NaN with posterior probability {share:.2g}. Make it defined for every "
                "draw."
            )
        draws[..., missing] = draws[..., [posterior.weights.argmax()]]
    return Quantity(
        posterior, name, draws, lambda: _in_the_tails(posterior, function), coords=coords, opaque=True
    )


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
def _in_the_tails(posterior: Posterior, function: Callable[[xr.Dataset], Any]) -> Value:
    problem = posterior._problem
    values = {
        label: Value(
            value.shift,
            np.where(value.log == -np.inf, -np.inf, np.clip(value.log, -_LOG_LARGEST, _LOG_LARGEST)),
        ).plain()
        + np.zeros(problem.tails.size)
        for label, value in problem.structure.values(problem.tails.state).items()
    }
    try:
        with warnings.catch_warnings(action="ignore"):
            return Value(_by_draw(function(as_dataset(problem.structure, values)), problem.tails.size)[0])
    except Exception as error:
        raise BayesLifeError(
            "To learn whether this quantity has a mean, its function is called on a few extreme draws, and "
            f"there it failed: {error!r}. Let it work draw by draw on any values, or use the median and an "
            "interval."
        ) from error
