"""The free variables of a PyMC model, read from the `posterior` group of a trace."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.labels import Label
from bayeslife.pymc_backend.own.snapshot import Snapshot


def free_values(snapshot: Snapshot, draws: Any) -> dict[Label, Array]:
    """By label, chain after chain."""
    values: dict[Label, Array] = {}
    for own in snapshot.free:
        if own.name not in draws.data_vars:
            raise BayesLifeError(
                f"The trace has no draws of {own.name}. Pass the model that was sampled, and keep all its "
                "free variables."
            )
        array = draws[own.name].transpose(..., "chain", "draw").to_numpy()
        if array.shape[:-2] != own.example.shape:
            raise BayesLifeError(
                f"{own.name} has the shape {array.shape[:-2]} in the trace and {own.example.shape} in the "
                "model. Pass the model that was sampled."
            )
        values |= dict(zip(own.labels, np.array(array, float).reshape(len(own.labels), -1), strict=True))
    return values
