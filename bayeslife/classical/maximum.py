"""A maximum of the likelihood for each of many replications, with the curvature there.

Every array has an axis of replications, even where there is only the one observed test.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.component import Component, Parameters
from bayeslife.lifetimes.rows import Rows, Terms
from bayeslife.lifetimes.structure import State

SHAPE, LOCATION, SLOPE, FIRST_SCALE = range(4)  # the order of a component's packed parameters
NUDGE = 1e-3  # the step of a numerical derivative, in standard errors


class Maximum(NamedTuple):
    """The MLE of some components. Where a replication has none, its numbers are NaN.

    `spreads` are square roots of the inverse observed information. They hold a location, and the ratio of
    pooled steps, at its estimate.
    """

    centres: Sequence[Array]  # for each component, (packed parameters, replications, 1)
    spreads: Sequence[Array]  # for each component, (packed parameters, replications, axes)
    height: Array  # the log-likelihood, (replications,)

    @property
    def found(self) -> Array:
        found: Array = np.isfinite(self.height)
        return found

    @property
    def state(self) -> list[Parameters]:
        return [unpacked(centre) for centre in self.centres]

    @property
    def nearby(self) -> list[Parameters]:
        """A `NUDGE` forward along each axis, then one back along each."""
        pairs = zip(self.centres, self.spreads, strict=True)
        return [unpacked(centre + NUDGE * np.dstack([spread, -spread])) for centre, spread in pairs]

    def moved(self, component: int, parameter: int, by: Array | float) -> State:
        """The state with one packed parameter changed."""
        centres = [centre.copy() for centre in self.centres]
        centres[component][parameter] += by
        return [unpacked(centre) for centre in centres]

    def only_where(self, found: Array) -> Maximum:
        """With no estimate in the other replications."""
        centres, spreads = ([np.where(found[:, None], a, np.nan) for a in arrays] for arrays in self[:2])
        return Maximum(centres, spreads, np.where(found, self.height, np.nan))

    def select(self, chosen: Array) -> Maximum:
        """Some of the replications."""
        centres, spreads = ([own[:, chosen] for own in arrays] for arrays in self[:2])
        return Maximum(centres, spreads, self.height[chosen])

    def fill(self, chosen: Array, part: Maximum) -> None:
        """Take the `chosen` replications from `part`, which holds those alone."""
        for mine, theirs in zip([*self.centres, *self.spreads], [*part.centres, *part.spreads], strict=True):
            mine[:, chosen] = theirs
        self.height[chosen] = part.height

    @classmethod
    def missing(cls, components: Sequence[Component], replications: int) -> Maximum:
        """No estimate in any replication."""
        axes = sum(slot.known is None and slot is not c.location for c in components for slot in c.slots)
        sizes = [FIRST_SCALE + (len(c.changes) + 1 if c.by_step else 1) for c in components]
        centres, spreads = ([np.full((size, replications, k), np.nan) for size in sizes] for k in (1, axes))
        return cls(centres, spreads, np.full(replications, np.nan))

    @classmethod
    def joined(cls, parts: Sequence[Maximum]) -> Maximum:
        """The maximum of a product of independent likelihoods."""
        ends = np.cumsum([part.spreads[0].shape[-1] for part in parts])
        spreads = [
            np.pad(spread, [(0, 0), (0, 0), (end - spread.shape[-1], ends[-1] - end)])
            for part, end in zip(parts, ends, strict=True)
            for spread in part.spreads
        ]
        centres = [centre for part in parts for centre in part.centres]
        whole = cls(centres, spreads, np.sum([part.height for part in parts], axis=0))
        return whole.only_where(whole.found)


def packed(parameters: Parameters, shape: tuple[int, ...]) -> Array:
    """A component's parameters along a new first axis."""
    return np.array(
        [np.broadcast_to(value, shape) for value in (*parameters[:3], *parameters.log_scales)], float
    )


def unpacked(values: Array) -> Parameters:
    return Parameters(values[SHAPE], values[LOCATION], values[SLOPE], tuple(values[FIRST_SCALE:]))


def slopes(values: Array) -> Array:
    """The derivatives along each axis, from values at `Maximum.nearby`."""
    forward, back = np.split(values, 2, axis=-1)
    return np.asarray((forward - back) / (2 * NUDGE))


def chosen_rows(rows: Sequence[Rows], chosen: Array | None) -> list[Rows]:
    """Some replications' rows. With None, the rows of one test get an axis of replications."""

    def pick(column: Any) -> Any:
        return None if column is None else column[..., chosen, :]

    def terms(own: Terms | None) -> Terms | None:
        return own and Terms(*map(pick, own))

    return [
        Rows(terms(r.exact), terms(r.survived), terms(r.entered), terms(r.intervals), pick(r.first_failure))
        for r in rows
    ]


def is_free(component: Component, name: str) -> bool:
    """Whether the component has an unknown shape, location or slope."""
    slot = getattr(component, name)
    return slot is not None and slot.known is None


def failure_count(rows: Rows) -> Array:
    """By replication."""
    count: Array = rows.failures.counts.sum(axis=0) if rows.failures else np.zeros_like(rows.first_failure)
    return count[:, 0]
