"""ArviZ's rank-based R-hat and bulk effective sample size. Both generations take these calls."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.structure import Structure
from bayeslife.numerics.ops import HUGE, quietly
from bayeslife.sample import Diagnostics, Sample

_BATCHES = 32
# ArviZ's name for each statistic, and nutpie's.
_STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "tree_depth": "depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "acceptance_rate": "mean_tree_accept",
}


class Convergence(NamedTuple):
    """How well the chains of one variable have mixed."""

    r_hat: float
    ess: float


def batches_per_chain(chains: int) -> int:
    """Into how many runs each chain is cut, whose spread is the Monte Carlo error."""
    return math.ceil(_BATCHES / chains)


def sampler_statistics(record: Any) -> dict[str, Array]:
    """Those of NUTS in a trace's `sample_stats`, chain after chain."""
    found = {name: record[key] for name, alias in _STATS.items() for key in (alias, name) if key in record}
    return {
        name: own.transpose("chain", "draw").to_numpy().ravel()
        for name, own in found.items()
        if own.ndim == 2
    }


@quietly
def diagnose(structure: Structure, sample: Sample) -> Diagnostics:
    """The worst over all variables."""
    zero = np.zeros(len(sample.weights))
    values = {label: value.plain() + zero for label, value in structure.evaluate(sample.values).items()}
    mixing = convergence(values, sample.chains)
    return Diagnostics(
        "nuts",
        len(zero),
        ess=float(np.min([own.ess for own in mixing.values()])),
        r_hat=float(np.max([own.r_hat for own in mixing.values()])),
        divergences=int(np.sum((sample.stats or {}).get("diverging", 0))),
        ess_by_label={label: own.ess for label, own in mixing.items()},
    )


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
