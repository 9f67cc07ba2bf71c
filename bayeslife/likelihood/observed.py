"""`Summary`: summaries of the data on one life, for starting values and for scaling the parameters."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.labels import Label
from bayeslife.lifetimes.parameters import Parameter
from bayeslife.likelihood.rows import Rows, Terms, joined


class Summary:
    """Each figure has the shape (..., 1), over any replications."""

    def __init__(self, rows: Rows, latest: Mapping[Label, Array]) -> None:
        self.rows, self._latest = rows, latest

    @cached_property
    def exits(self) -> Terms:
        return self.rows.exits

    @cached_property
    def failure_terms(self) -> Terms:
        """The failures, or where there are none, rows that count 0."""
        return self.rows.failures or self.exits._replace(counts=0 * self.exits.counts)

    @cached_property
    def found_at(self) -> Array:
        """When each row of `failure_terms` was known to have failed, which for an interval is its end."""
        return np.asarray((joined(self.rows.exact, self.rows.intervals) or self.exits).time)

    @cached_property
    def failures(self) -> Array:
        return np.asarray(self.failure_terms.counts.sum(axis=0))

    @cached_property
    def units(self) -> Array:
        return np.asarray(self.exits.counts.sum(axis=0))

    @cached_property
    def mean_time(self) -> Array:
        return self.exits.average(self.exits.time)

    @cached_property
    def sd_of_time(self) -> Array:
        sd = np.sqrt(self.exits.average((self.exits.time - self.mean_time) ** 2))
        return np.where(sd > 1e-9 * self.mean_time, sd, self.mean_time / 10)

    def failure_quantile(self, level: float) -> Array:
        """That of the failure times, or the mean time where there is no failure."""
        time = np.take_along_axis(self.failure_terms.time, self.failure_row(level), axis=0)[0]
        return np.where(self.failures > 0, time, self.mean_time)

    def failure_row(self, level: float) -> Array:
        """The row of `failure_terms` at that quantile, in the form that `take_along_axis` takes."""
        order = self.failure_terms.time.argsort(axis=0)
        failed = np.take_along_axis(self.failure_terms.counts, order, axis=0).cumsum(axis=0)
        return np.take_along_axis(order, (failed >= level * self.failures).argmax(axis=0)[None], axis=0)

    def latest(self, threshold: Parameter) -> Array:
        """The latest that a threshold can be."""
        return self._latest[threshold.label]

    def changes(self, fixed: tuple[float, ...] | None, terms: Terms) -> tuple[Array | float, ...]:
        """The times of the changes, for each row of `terms` if they differ."""
        return terms.conditions.changes or fixed or ()
