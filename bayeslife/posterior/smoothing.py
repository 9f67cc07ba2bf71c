"""Steadier tail quantiles from evenly spread draws.

A lattice integrates a smooth function almost exactly, but a quantile counts the draws on one side of an edge.
Its error is therefore large, and changes quickly from one level to the next. Against the normal score, and on
a scale without bounds, the true quantile function is nearly straight. So a local parabola averages most of
that error away. It is used only where it fits within the error that the batches show, which rules out a gap
between two modes or a sharp bend. Elsewhere the draws' own quantile stands.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.numerics.ops import quietly

# Unevenly spaced, since even steps can fall in with a lattice's own and see the same error again and again.
_UPPER_SCORES = 0.025 * (np.arange(128) + np.random.default_rng(0).uniform(0.05, 0.95, 128))
_SCORES = np.concatenate([-_UPPER_SCORES[::-1], _UPPER_SCORES])
LEVELS = special.ndtr(_SCORES)
_DENSITIES = np.exp(-(_SCORES**2) / 2) / np.sqrt(2 * np.pi)
_SPARSE = slice(2, None, 4)  # neighbouring levels have much the same error, so these show its size
NOISE_LEVELS = LEVELS[_SPARSE]
_HALF_WIDTH = 1.0  # of the window, in normal scores
_CHECKS = np.linspace(-2.8, 2.8, 57)  # the scores at which the parabolas are judged
# The most trust at each. Near the median the draws' own quantile is good, and it is the same on every scale.
# Far out, too little of the window is left.
_MOST_TRUST = np.interp(np.abs(_CHECKS), [0.3, 0.8, 2.6, 2.8], [0, 1, 1, 0])
# A parabola has full trust up to these, and none at twice these. Both are relative to the variance of the
# draws' own quantiles.
_MOST_MISFIT = 1.5  # its mean squared residual
_MOST_BIAS = 0.25  # the square of its difference from a quartic


class _Kernels(NamedTuple):
    """Linear maps from the values at all scores (rows) to figures (columns)."""

    parabola: Array  # its value at each score; the others are at `_CHECKS`
    average: Array
    sparse_average: Array  # from the values at `NOISE_LEVELS` alone
    slope: Array
    bias: Array


class Smoothed:
    """The smoothed quantile functions of several rows of draws.

    Args:
        quantiles: the draws' own, by (row, level in `LEVELS`).
        below: the weight up to each of `NOISE_LEVELS` and then in all, by (row, batch, level).
        bounds: the lowest and the highest possible value of each row.
    """

    @quietly
    def __init__(self, quantiles: Array, below: Array, bounds: Array) -> None:
        kernels, self._bounds = _kernels(), bounds.tolist()
        raw = np.array([_unbounded(row, *ends) for row, ends in zip(quantiles, self._bounds, strict=True)])
        self._curves = raw @ kernels.parabola
        self._slopes = raw @ kernels.slope
        self._biases = raw @ kernels.bias / self._slopes
        noise = (_errors_by_batch(below, _SPARSE) ** 2).sum(axis=1) @ kernels.sparse_average
        misfit = (raw - self._curves) ** 2 @ kernels.average / self._slopes**2
        doubt = np.maximum(misfit / _MOST_MISFIT, self._biases**2 / _MOST_BIAS) / noise
        continuous = (raw[:, 1:] > raw[:, :-1]).all(axis=1, keepdims=True)
        self._trust = np.where(continuous & (doubt < 2), np.minimum(2 - doubt, _MOST_TRUST), 0)

    @quietly
    def improved(self, levels: Array, quantiles: Array) -> Array:
        """The draws' own `quantiles` at some levels, moved to the parabolas as far as those are trusted."""
        scores = special.ndtri(levels)
        trust = np.array([np.interp(scores, _CHECKS, row) for row in self._trust])
        if not trust.any():
            return quantiles
        rows = zip(self._curves, self._bounds, strict=True)
        smooth = np.array([_bounded(np.interp(scores, _SCORES, curve), *ends) for curve, ends in rows])
        return np.where(trust > 0, quantiles + trust * (smooth - quantiles), quantiles)

    def applies_at(self, level: float) -> bool:
        """Whether any row's quantile is smoothed there."""
        return bool(self._trust[:, _nearest(_CHECKS, level)].any())

    @quietly
    def relative_error(self, level: float, below: Array) -> Array:
        """The Monte Carlo error of `improved`, with its bias, over that of the draws' own quantile.

        `below` is as for the class, but at all of `LEVELS`.
        """
        at, check, by_batch = _nearest(_SCORES, level), _nearest(_CHECKS, level), _errors_by_batch(below)
        trust, own = self._trust[:, [check]], by_batch[..., at]
        mixed = own + trust * (by_batch @ _kernels().parabola[:, at] - own)
        variance = (mixed**2).sum(axis=1) + (trust[:, 0] * self._biases[:, check]) ** 2
        return np.where(trust[:, 0] > 0, np.sqrt(variance / (own**2).sum(axis=1)), 1.0)


def _nearest(scores: Array, level: float) -> int:
    return int(np.abs(scores - special.ndtri(level)).argmin())


def _errors_by_batch(below: Array, at: slice = slice(None)) -> Array:
    """In normal scores, at some of `LEVELS`. They add up to 0, so their squares give the variance."""
    batches = below.shape[1]
    excess = below[..., :-1] - LEVELS[at] * below[..., -1:]
    return np.asarray(excess * (np.sqrt(batches / (batches - 1)) / _DENSITIES[at]))


def _unbounded(values: Array, lower: float, upper: float) -> Array:
    """The values themselves, or their log or logit."""
    if lower == -np.inf:
        return values if upper == np.inf else -np.log(upper - values)
    return np.log(values - lower if upper == np.inf else (values - lower) / (upper - values))


def _bounded(values: Array, lower: float, upper: float) -> Array:
    if lower == -np.inf:
        return values if upper == np.inf else upper - np.exp(-values)
    return lower + (np.exp(values) if upper == np.inf else (upper - lower) * special.expit(values))


@cache
def _kernels() -> _Kernels:
    parabolas, average = _local_fits(_CHECKS, 2), _local_fits(_CHECKS, 0)[0]
    return _Kernels(
        parabola=_local_fits(_SCORES, 2)[0],
        average=average,
        sparse_average=average[_SPARSE] / average[_SPARSE].sum(axis=0),
        slope=parabolas[1] / _HALF_WIDTH,
        bias=parabolas[0] - _local_fits(_CHECKS, 4)[0],
    )


def _local_fits(centres: Array, degree: int) -> Array:
    """Maps to the coefficients of a least squares polynomial at each centre, by (power, score, centre)."""
    offsets = (_SCORES - centres[:, None]) / _HALF_WIDTH
    weights = np.maximum(1 - offsets**2, 0) * np.sqrt(_DENSITIES)  # far quantiles are noisier
    design = np.polynomial.polynomial.polyvander(offsets, degree)
    weighted = design.mT * weights[:, None]
    return np.ascontiguousarray((np.linalg.inv(weighted @ design) @ weighted).transpose(1, 2, 0))
