"""What leaving out one unit needs: equally weighted draws, and each row's log-likelihood at them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.parameters import Threshold
from bayeslife.lifetimes.structure import pick
from bayeslife.sample import Sample

if TYPE_CHECKING:
    from bayeslife.posterior.source import Source
    from bayeslife.targets.problem import Problem

_CHAINS = 4
_LEAST_DRAWS = 28  # ArviZ fits a tail to a fifth of the draws, and needs five
_BLOCK = 2**20  # elements of a rows-by-draws array that are computed at a time
_ORDER_SEED = 0  # the same posterior always gives the same draws


class BoundingRow(NamedTuple):
    """A lone first failure, which is all that holds a free threshold down."""

    label: str  # the threshold's
    row: int  # counted through all samples


def equal_draws(sample: Sample, most: int | None = None) -> Array:
    """Indices of draws that count equally, by (chain, draw). Those of NUTS stay as they are.

    Importance draws are resampled to half their effective number, or to `most`. So few of them repeat that
    they are as good as the independent draws that ArviZ takes them for.
    """
    weights = sample.weights
    if sample.chains:
        return np.arange(len(weights)).reshape(sample.chains, -1)
    effective = 1 / (weights**2).sum()
    size = int(min(effective / 2, most or np.inf)) // _CHAINS * _CHAINS
    if size < _LEAST_DRAWS:
        raise BayesLifeError(
            f"The effective sample size is {effective:.0f}, and ArviZ needs at least {2 * _LEAST_DRAWS}.",
            'Fit with more draws=, or with method="nuts".',
            shell="Fit with more --draws, or with --method nuts.",
        )
    # Even steps through a lattice could fall in with its pattern, so shuffle before as well as after.
    rng = np.random.default_rng(_ORDER_SEED)
    order = rng.permutation(len(weights))
    chosen = order[np.cumsum(weights[order]).searchsorted((np.arange(size) + 0.5) / size)]
    return rng.permutation(chosen).reshape(_CHAINS, -1)


def log_likelihood_blocks(source: Source, draws: Array) -> Iterator[Array]:
    """One unit's log-likelihood by (row, draw), a block of rows at a time, through all samples."""
    problem, values = source.problem, pick(source.sample.values, draws.ravel())
    step = max(1, _BLOCK // draws.size)
    for side, data in problem.samples.items():
        for first in range(0, len(data), step):
            block = problem.pointwise(values, side, slice(first, first + step))
            yield np.broadcast_to(block, (len(block), draws.size))


def _ending_at_a_failure(problem: Problem) -> list[BoundingRow]:
    """In a PyMC model, a threshold shows by a prior that ends at the first failure."""
    found, earlier = [], 0
    for data in problem.samples.values():
        first = data.time[data.failed].min(initial=np.inf)
        if data.count[bounding := data.failed & (data.time == first)].sum() == 1:
            labels = [own for own in problem.structure.variables if problem.support(own)[1] == first]
            found += [BoundingRow(label, earlier + int(bounding.argmax())) for label in labels]
        earlier += len(data)
    return found


def bounding_rows(problem: Problem) -> list[BoundingRow]:
    """The units without which a threshold could be larger than any draw. No reweighting reaches there."""
    if problem.model.takes_distributions:
        return _ending_at_a_failure(problem)
    found, sides = [], list(problem.samples)
    for own in problem.structure.unknowns:
        if not isinstance(own, Threshold) or not own.for_all:
            continue
        data, where, first = problem.samples[own.where.side], own.where, problem.support(own.label)[1]
        bounding = data.failed & (data.time == first)
        if where.cause is not None and data.cause is not None:
            bounding &= data.cause == where.cause
        if where.group is not None:
            bounding &= problem.records[where.side].conditions.group == where.group
        if data.count[bounding].sum() == 1 and first < min(own.support[1], own.limit):
            earlier = sum(len(problem.samples[side]) for side in sides[: sides.index(where.side)])
            found.append(BoundingRow(own.label, earlier + int(bounding.argmax())))
    return found
