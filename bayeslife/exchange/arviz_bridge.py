"""The calls that differ between ArviZ 0.23 and 1. We branch on the version: a wrong call may not fail."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from bayeslife.arguments import Array

_BEFORE_ONE = version("arviz").startswith("0.")


def container(groups: Mapping[str, xr.Dataset]) -> Any:
    """An `InferenceData` for ArviZ 0.23, a `DataTree` for ArviZ 1."""
    if _BEFORE_ONE:
        import arviz

        return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(dict(groups))


@np.errstate(all="ignore")
def leave_out_weights(log_likelihood: Array) -> tuple[Array, Array]:
    """From independent draws by (unit, draw): the smoothed log weights without each unit, and Pareto k."""
    if _BEFORE_ONE:
        import arviz

        log_weights, k = arviz.psislw(-log_likelihood)
    else:
        from arviz_stats.base import array_stats

        log_weights, k = array_stats.psislw(log_likelihood)  # this one changes the sign itself
    return np.asarray(log_weights), np.asarray(k)
