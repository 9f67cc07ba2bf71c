"""Draws of a PyMC model's variables from its priors, and of its observed variables given the others."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymc.pytensorf import compile as compile_random

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.numerics.ops import Tensor
from bayeslife.pymc_backend.isolation import without_compiler
from bayeslife.pymc_backend.own.snapshot import Snapshot


def from_priors(snapshot: Snapshot, count: int, rng: np.random.Generator) -> dict[Label, Array]:
    """So many draws of the free variables."""
    graphs = snapshot.frozen([own.variable for own in snapshot.free])
    arrays = _drawn([], graphs, [()] * count, rng)
    values: dict[Label, Array] = {}
    for own, array in zip(snapshot.free, arrays, strict=True):
        values |= dict(zip(own.labels, array.reshape(-1, count).astype(float), strict=True))
    return values


def observed_anew(snapshot: Snapshot, values: Values, rng: np.random.Generator) -> dict[str, Array]:
    """Each observed variable at each draw of the free ones."""
    if not snapshot.observed:
        return {}
    draws = zip(*(np.moveaxis(own, -1, 0) for own in snapshot.arrays(values)), strict=True)
    graphs = [graph for _, graph in snapshot.observed.values()]
    arrays = _drawn([own.placeholder for own in snapshot.free], graphs, list(draws), rng)
    return dict(zip(snapshot.observed, arrays, strict=True))


def _drawn(
    inputs: Sequence[Tensor], graphs: Sequence[Tensor], arguments: Sequence[Any], rng: np.random.Generator
) -> list[Array]:
    with without_compiler():
        function = compile_random(
            inputs,
            graphs,
            random_seed=int(rng.integers(2**31)),
            mode="FAST_COMPILE",
            on_unused_input="ignore",
        )
        try:
            drawn = [function(*own) for own in arguments]
        except NotImplementedError:
            raise BayesLifeError(
                "A variable of this model has a density but no way to draw from it. Give its pm.CustomDist "
                "random= or dist=, or leave out prior= and posterior_predictive=."
            ) from None
    return [np.stack(own, axis=-1) for own in zip(*drawn, strict=True)]
