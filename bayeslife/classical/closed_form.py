"""Exponential lives with exact times: a rate is failures over time on test, pooled to keep an order."""

from __future__ import annotations

import numpy as np

from bayeslife.arguments import Array
from bayeslife.classical.maximum import FIRST_SCALE, Maximum, packed
from bayeslife.lifetimes.component import Component, Parameters
from bayeslife.lifetimes.rows import Rows, Terms


def applies(component: Component, rows: Rows) -> bool:
    unknown = all(slot.known is None for slot in (*component.scales, *component.ratios))
    return unknown and not (component.shape or component.link or rows.intervals)


def maximum(component: Component, rows: Rows, location: Array) -> Maximum:
    """The MLE at a given `location`, of shape (replications, 1)."""
    failures, exposure = totals(component, rows, location)
    rates = _pooled(failures, exposure) if component.ordered else failures / exposure
    centre = packed(Parameters(location=location, log_scales=tuple(-np.log(rates))), location.shape)
    height = (failures * np.log(rates) - rates * exposure).sum(axis=0)[:, 0]
    spread = np.zeros((len(centre), len(location), len(rates)))
    spread[FIRST_SCALE:] = _spread(failures, rates if component.ordered else None)
    found = np.isfinite(height) & (exposure > 0).all(axis=0)[:, 0]
    return Maximum([centre], [spread], height).only_where(found)


def totals(component: Component, rows: Rows, location: Array) -> tuple[Array, Array]:
    """The failures and the time on test, by (step, replication, 1). Intervals count at their midpoints."""
    failures, exposure = [], []
    for step, end in enumerate([*component.changes, np.inf]):
        start = component.changes[step - 1] if step else location
        exposure.append(_time_within(rows.exits, start, end) - _time_within(rows.entered, start, end))
        failed = rows.failures or rows.exits._replace(counts=0)
        failures.append(
            (failed.counts * (np.searchsorted(component.changes, failed.time) == step)).sum(axis=0)
        )
    return np.array(failures, float), np.array(exposure)


def _time_within(terms: Terms | None, start: Array | float, end: float) -> Array:
    if terms is None:
        return np.zeros(1)
    total: Array = (terms.counts * np.maximum(np.minimum(terms.time, end) - start, 0)).sum(axis=0)
    return total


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
