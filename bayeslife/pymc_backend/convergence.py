"""ArviZ's rank-based R-hat and bulk effective sample size. Both generations take these calls."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.numerics.ops import HUGE, quietly


class Convergence(NamedTuple):
    """How well the chains of one variable have mixed."""

    r_hat: float
    ess: float


def convergence(values: Mapping[Any, Array], chains: int) -> dict[str, Convergence]:
    """For each variable's draws, which lie chain after chain. A single chain is judged by its two halves."""
    # Infinity has a rank, but no distance from the median.
    return {
        str(label): _of_one(np.clip(draws, -HUGE, HUGE).reshape(max(chains, 2), -1))
        for label, draws in values.items()
    }


@quietly
def _of_one(draws: Array) -> Convergence:
    import arviz as az

    if (draws == draws.flat[0]).all():
        return Convergence(1.0, float(draws.size))
    r_hat = float(az.rhat(draws))
    if np.isnan(r_hat):  # all draws are equally far from the median, as when half of them are infinite
        r_hat = float(az.rhat(draws, method="z_scale"))
    return Convergence(r_hat, float(az.ess(draws, method="bulk")))
