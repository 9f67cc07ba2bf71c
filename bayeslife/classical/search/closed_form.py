"""Exponential lives with exact times: a rate is failures over time on test, pooled to keep an order."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayeslife.arguments import Array
from bayeslife.classical.search.maximum import Maximum
from bayeslife.lifetimes.labels import Label
from bayeslife.lifetimes.parameters import Ratio, Scale, Threshold
from bayeslife.lifetimes.solving import parameters_from
from bayeslife.likelihood.factors import Factor
from bayeslife.likelihood.observed import Summary
from bayeslife.likelihood.power_hazard import has_power_hazard
from bayeslife.likelihood.rows import Terms
from bayeslife.numerics.ops import Tensor
from bayeslife.numerics.value import Value


def applies(factor: Factor) -> bool:
    """Whether the factor is one exponential life, with nothing but unknown scales and perhaps a threshold."""
    (piece, *others), structure = factor.pieces, factor.structure
    plain = all(
        isinstance(own, Threshold) or (isinstance(own, Scale | Ratio) and own.free)
        for own in factor.parameters
    )
    one_life = not others and {own.where for own in factor.parameters} == {piece.where}
    return (
        plain
        and one_life
        and has_power_hazard(structure, factor.some_life(structure.neutral_values()), piece.rows)
    )


def maximum(factor: Factor, held: Mapping[Label, Array]) -> Maximum:
    """The MLE at a given threshold."""
    structure, where = factor.structure, factor.pieces[0].where
    thresholds = {
        own.label: held.get(own.label, own.known) + factor.zero
        for own in factor.parameters
        if isinstance(own, Threshold)
    }
    failures, exposure = totals(
        factor.observed(where), structure.covariates.changes, next(iter(thresholds.values()), 0.0)
    )
    ordered = any(isinstance(own, Ratio) for own in factor.parameters)
    rates = _pooled(failures, exposure) if ordered else failures / exposure
    log_likelihood = (failures * np.log(rates) - rates * exposure).sum(axis=0)[:, 0]
    scales = [
        label for label, own in structure.variables.items() if label.name == "scale" and own.where == where
    ]

    def values(log_scales: Array) -> dict[Label, Tensor]:
        found = parameters_from(
            structure, {label: Value(log=own) for label, own in zip(scales, log_scales, strict=True)}
        )
        return {
            own.label: (found | thresholds)[own.label] + np.zeros(log_scales.shape[1:])
            for own in factor.parameters
        }

    centres = values(-np.log(rates))
    spreads = values(_spread(failures, rates if ordered else None) - np.log(rates))
    found = np.isfinite(log_likelihood) & (exposure > 0).all(axis=0)[:, 0]
    return Maximum(
        centres, {label: own - centres[label] for label, own in spreads.items()}, log_likelihood
    ).only_where(found)


def totals(observed: Summary, changes: tuple[float, ...] | None, threshold: Tensor) -> tuple[Array, Array]:
    """The failures and the time on test, by (step, replication, 1). Intervals count at their midpoints."""

    def windows(terms: Terms) -> list[tuple[Tensor, Tensor]]:
        times = observed.changes(changes, terms)
        return list(zip([threshold, *times], [*times, np.inf], strict=True))

    def time_within(terms: Terms) -> Array:
        spent = [np.maximum(np.minimum(terms.time, end) - start, 0) for start, end in windows(terms)]
        return np.array([(terms.counts * own).sum(axis=0) for own in spent])

    failed, entered = observed.failure_terms, observed.rows.entered
    by_end = np.array([(failed.counts * (failed.time <= end)).sum(axis=0) for _, end in windows(failed)])
    return np.diff(by_end, axis=0, prepend=0), time_within(observed.exits) - (
        time_within(entered) if entered else 0
    )


def _pooled(failures: Array, exposure: Array) -> Array:
    """Adjacent violators pooled: rate i is the max over s <= i of the min over t >= i of rate(s..t)."""
    rates = np.zeros_like(failures)
    for first in range(len(rates)):
        onward = np.cumsum(failures[first:], axis=0) / np.cumsum(exposure[first:], axis=0)
        rates[first:] = np.maximum(rates[first:], np.minimum.accumulate(onward[::-1], axis=0)[::-1])
    return rates


def _spread(failures: Array, rates: Array | None) -> Array:
    """A log scale's variance is 1 / failures, and steps with equal `rates` share theirs. One axis a step."""
    together = np.eye(len(failures), dtype=bool)[:, None] if rates is None else rates == rates.T
    counts = failures.T
    spread: Array = together * np.sqrt(counts) / (together * counts).sum(axis=-1, keepdims=True)
    return spread
