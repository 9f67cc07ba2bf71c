"""Importance weights, and what they say of a sample."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array


class Weights(NamedTuple):
    """Weights along the last axis."""

    normalised: Array
    log_mean: Array  # of the weights before normalising: the log evidence

    @classmethod
    @np.errstate(all="ignore")
    def from_logs(cls, log_weights: Array) -> Weights:
        top = log_weights.max(axis=-1, keepdims=True)
        weights = np.exp(log_weights - top)
        total = weights.sum(axis=-1, keepdims=True)
        return cls(weights / total, (top + np.log(total / weights.shape[-1]))[..., 0])

    @property
    def ess(self) -> Array:
        """Kish's effective sample size."""
        return np.asarray(1 / np.vecdot(self.normalised, self.normalised))


def pareto_k(weights: Array) -> float:
    """The shape of a generalised Pareto fitted to the largest weights (Vehtari and others, 2024).

    The fit is Zhang and Stephens's (2009). Weights that are equal at the top have no tail, and give 0.
    """
    size = math.ceil(min(len(weights) / 5, 3 * math.sqrt(len(weights))))
    top = np.sort(np.partition(weights, -size - 1)[-size - 1 :])
    excess = (top[1:] - top[0])[top[1:] > top[0]]
    if top[-1] - top[0] <= 1e-9 * top[-1]:
        return 0.0
    if (count := len(excess)) <= 4:
        return math.inf
    points = 30 + math.isqrt(count)
    spread = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    thetas = 1 / excess[-1] + spread / (3 * excess[int(count / 4 + 0.5) - 1])
    shapes = np.log1p(-thetas[:, None] * excess).mean(axis=1)
    support = Weights.from_logs(count * (np.log(-thetas / shapes) - shapes - 1)).normalised
    shape = np.log1p(-(support @ thetas) * excess).mean()
    return float((count * shape + 10 * 0.5) / (count + 10))  # ten pseudo-draws at 0.5 steady a short tail
