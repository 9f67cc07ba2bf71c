"""A maximum of the likelihood for each of many replications, with the curvature there.

Every array has an axis of replications, even where there is only the one observed test.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.labels import Label
from bayeslife.lifetimes.parameters import Parameter, Threshold
from bayeslife.likelihood.factors import Factor
from bayeslife.numerics.ops import Tensor

NUDGE = 1e-3  # the step of a numerical derivative, in standard errors


class Maximum(NamedTuple):
    """The MLE of some parameters. Where a replication has none, its numbers are NaN.

    `spreads` are square roots of the inverse observed information. They hold a parameter at its estimate if
    that lies at a first failure or at an end of its range.
    """

    values: dict[Label, Array]  # (replications, 1)
    spreads: dict[Label, Array]  # (replications, axes)
    log_likelihood: Array  # (replications,)

    @property
    def found(self) -> Array:
        found: Array = np.isfinite(self.log_likelihood)
        return found

    @property
    def nearby(self) -> dict[Label, Array]:
        """A `NUDGE` forward along each axis, then one back along each."""
        return {
            label: self.values[label] + NUDGE * np.hstack([own, -own]) for label, own in self.spreads.items()
        }

    def moved(self, by: Mapping[Label, Tensor]) -> dict[Label, Array]:
        """The values with some changed."""
        return self.values | {label: self.values[label] + step for label, step in by.items()}

    def only_where(self, found: Array) -> Maximum:
        """With no estimate in the other replications."""
        values, spreads = (
            {label: np.where(found[:, None], own, np.nan) for label, own in table.items()}
            for table in self[:2]
        )
        return Maximum(values, spreads, np.where(found, self.log_likelihood, np.nan))

    def select(self, chosen: Array) -> Maximum:
        """Some of the replications."""
        values, spreads = ({label: own[chosen] for label, own in table.items()} for table in self[:2])
        return Maximum(values, spreads, self.log_likelihood[chosen])

    def fill(self, chosen: Array, part: Maximum) -> None:
        """Take the `chosen` replications from `part`, which holds those alone."""
        for label in self.values:
            self.values[label][chosen], self.spreads[label][chosen] = part.values[label], part.spreads[label]
        self.log_likelihood[chosen] = part.log_likelihood

    @classmethod
    def missing(cls, factor: Factor) -> Maximum:
        """No estimate in any replication."""
        axes = sum(own.free and not own.latent and not is_first_failure(own) for own in factor.parameters)
        size = len(factor.zero)
        values, spreads = (
            {own.label: np.full((size, width), np.nan) for own in factor.parameters} for width in (1, axes)
        )
        return cls(values, spreads, np.full(size, np.nan))

    @classmethod
    def joined(cls, parts: Sequence[Maximum]) -> Maximum:
        """The maximum of a product of independent likelihoods."""
        widths = [next(iter(part.spreads.values())).shape[1] for part in parts]
        spreads = {
            label: np.pad(own, [(0, 0), (end - width, sum(widths) - end)])
            for part, width, end in zip(parts, widths, np.cumsum(widths), strict=True)
            for label, own in part.spreads.items()
        }
        values = {label: own for part in parts for label, own in part.values.items()}
        whole = cls(values, spreads, np.sum([part.log_likelihood for part in parts], axis=0))
        return whole.only_where(whole.found)


def is_first_failure(parameter: Parameter) -> bool:
    """Whether it is an exponential's threshold, whose likelihood rises right up to the first failure."""
    return isinstance(parameter, Threshold) and parameter.free and parameter.jumps and parameter.for_all


def first_failures(factor: Factor) -> list[Threshold]:
    return [own for own in factor.parameters if isinstance(own, Threshold) and is_first_failure(own)]


def slopes(values: Array) -> Array:
    """The derivatives along each axis, from values at `Maximum.nearby`."""
    forward, back = np.split(values, 2, axis=-1)
    return np.asarray((forward - back) / (2 * NUDGE))


def failure_count(factor: Factor) -> Array:
    """By replication."""
    each = (piece.rows.failures for piece in factor.pieces)
    return np.asarray(sum((terms.counts.sum(axis=0) for terms in each if terms), factor.zero)[:, 0])
