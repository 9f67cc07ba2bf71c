"""The distribution of the scale's MLE when the location is known: time on test over failures."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from bayeslife.arguments import Array
from bayeslife.classical.exact.causes import log_split
from bayeslife.classical.exact.shapes import Shape
from bayeslife.classical.exact.terms import Term

LOG_NEGLIGIBLE = -36.0  # an outcome this much less likely than the likeliest is lost in rounding
_BATCH = 50_000


class Distribution(Protocol):
    """The distribution of a statistic. Points are a flat array."""

    def cdf(self, x: Array) -> Array: ...
    def pdf(self, x: Array) -> Array: ...
    def moments(self) -> tuple[float, float]: ...


def pooled_moments(parts: list[tuple[Array, Array, Array]]) -> tuple[float, float]:
    """The mean and variance of a mixture, from its parts' weights, means and variances."""
    weight, mean, variance = (np.concatenate(column) for column in zip(*parts, strict=True))
    overall = float(weight @ mean)
    return overall, float(weight @ (variance + (mean - overall) ** 2))


class _Part(NamedTuple):
    """Outcomes in which the statistic is unit * (offset + v)."""

    shape: Shape
    tilt: Array
    weight: Array
    offset: Array
    unit: Array

    def average(self, x: Array, *, density: bool) -> Array:
        function, weight = (
            (self.shape.pdf, self.weight / self.unit) if density else (self.shape.cdf, self.weight)
        )
        batches = np.array_split(x, min(len(x), 1 + len(x) * len(weight) // _BATCH))
        points = (batch[:, None] / self.unit - self.offset for batch in batches)
        return np.concatenate([function(self.tilt, v.ravel()).reshape(v.shape) @ weight for v in points])


class Mixture:
    """`factor` times the MLE of the first cause's scale, given a failure of each cause in `rates`."""

    def __init__(self, terms: list[Term], rates: Array, factor: float = 1.0) -> None:
        rate = float(rates.sum())
        terms = [term for term in terms if term.shape.failures >= len(rates) and term.offset.size]
        splits = _splits(terms, rates)
        logs = [term.log_weights(term.tilt(rate)) for term in terms]
        top = max(log.max() + split.max() for log, (_, split) in zip(logs, splits, strict=True))
        parts = []
        for term, log, (own, split) in zip(terms, logs, splits, strict=True):
            log_weight = log[:, None] + split - top
            outcome, column = np.nonzero(log_weight > LOG_NEGLIGIBLE)
            weight, unit = (
                term.sign * np.exp(log_weight[outcome, column]),
                factor * term.window(rate) / own[column],
            )
            parts.append(_Part(term.shape, term.tilt(rate), weight, term.offset[outcome], unit))
        total = sum(part.weight.sum() for part in parts)
        self._parts = [part._replace(weight=part.weight / total) for part in parts if part.weight.size]

    def cdf(self, x: Array) -> Array:
        return np.asarray(np.sum([part.average(x, density=False) for part in self._parts], axis=0))

    def pdf(self, x: Array) -> Array:
        return np.asarray(np.sum([part.average(x, density=True) for part in self._parts], axis=0))

    def moments(self) -> tuple[float, float]:
        parts = []
        for shape, tilt, weight, offset, unit in self._parts:
            mean, variance = shape.moments(tilt)
            parts.append((weight, unit * (offset + mean), unit**2 * variance))
        return pooled_moments(parts)


def _splits(terms: list[Term], rates: Array) -> list[tuple[Array, Array]]:
    """For each term: how many of its failures the first cause may have, and the log chance of each."""
    counts = [term.shape.failures for term in terms]
    if len(rates) == 1:
        return [(np.array([count]), np.zeros(1)) for count in counts]
    table = log_split(rates, max(counts))
    return [(np.arange(1, count + 1), table[count, 1 : count + 1]) for count in counts]
