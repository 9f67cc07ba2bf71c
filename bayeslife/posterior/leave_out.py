"""What leaving out one unit needs: equally weighted draws, and each row's log-likelihood at them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.life_data import LifeData, table_of, unchecked
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.likelihood import pointwise
from bayeslife.lifetimes.structure import SIDES, Data
from bayeslife.posterior.tails import pick

if TYPE_CHECKING:
    from bayeslife.posterior.posterior import Posterior

_CHAINS = 4
_LEAST_DRAWS = 28  # ArviZ fits a tail to a fifth of the draws, and needs five
_BLOCK = 2**20  # elements of a rows-by-draws array that are computed at a time
_ORDER_SEED = 0  # the same posterior always gives the same draws


class BoundingRow(NamedTuple):
    """A lone first failure, which is all that holds a free location down."""

    label: str  # the location's
    row: int  # counted through both sides


def samples_of(data: Data) -> list[LifeData]:
    """The data, or its two sides."""
    return [data] if isinstance(data, LifeData) else [data[side] for side in SIDES]


def equal_draws(posterior: Posterior, most: int | None = None) -> Array:
    """Indices of draws that count equally, by (chain, draw). Those of NUTS stay as they are.

    Importance draws are resampled to half their effective number, or to `most`. So few of them repeat that
    they are as good as the independent draws that ArviZ takes them for.
    """
    weights = posterior.weights
    if chains := posterior._sample.chains:
        return np.arange(len(weights)).reshape(chains, -1)
    effective = 1 / (weights**2).sum()
    size = int(min(effective / 2, most or np.inf)) // _CHAINS * _CHAINS
    if size < _LEAST_DRAWS:
        raise BayesLifeError(
            f"The effective sample size is {effective:.0f}, and ArviZ needs at least {2 * _LEAST_DRAWS}. "
            'Fit with more draws=, or with method="nuts".'
        )
    # Even steps through a lattice could fall in with its pattern, so shuffle before as well as after.
    rng = np.random.default_rng(_ORDER_SEED)
    order = rng.permutation(len(weights))
    chosen = order[np.cumsum(weights[order]).searchsorted((np.arange(size) + 0.5) / size)]
    return rng.permutation(chosen).reshape(_CHAINS, -1)


def log_likelihood_blocks(posterior: Posterior, draws: Array) -> Iterator[Array]:
    """One unit's log-likelihood by (row, draw), a block of rows at a time, through both sides."""
    structure, draws = posterior._structure, draws.ravel()
    state = [pick(parameters, draws) for parameters in posterior._sample.state]
    step = max(1, _BLOCK // len(draws))
    for side, data in enumerate(samples_of(posterior.data)):
        own = slice(side, side + 1) if structure.two_sided else slice(None)
        for first in range(0, len(data), step):
            table = table_of(data, slice(first, first + step))
            block = unchecked(table, ((len(table["time"]), None),))
            values = pointwise(structure.components[own], state[own], block)
            yield np.broadcast_to(values, (len(block), len(draws)))


def bounding_rows(posterior: Posterior) -> list[BoundingRow]:
    """The units without which a location could be larger than any draw. No reweighting reaches there."""
    structure, found = posterior._structure, []
    samples = structure.samples(posterior.data)
    for index, (component, data) in enumerate(zip(structure.components, samples, strict=True)):
        own = data.failed if component.cause is None or data.cause is None else data.cause == component.cause
        if component.location is None or component.location.known is not None or not own.any():
            continue
        first = data.time[own].min()
        rows = np.flatnonzero(own & (data.time == first))
        if data.count[rows].sum() == 1 and first < min([component.location.support[1], *component.changes]):
            earlier = sum(map(len, samples[:index])) if structure.two_sided else 0
            found.append(BoundingRow(component.location.label, earlier + int(rows[0])))
    return found
