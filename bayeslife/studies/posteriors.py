"""The posteriors of many simulated tests, sampled side by side.

One form of target serves a whole batch, so tests are first grouped by what decides the form. Each still gets
its own proposal and its own look at the tails. One that a single bump covers poorly is fitted again alone.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.component import Parameters
from bayeslife.lifetimes.condense import CONDENSE_ABOVE
from bayeslife.lifetimes.life import Value
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.questions import Question
from bayeslife.lifetimes.rows import Rows, rows_of, rows_of_records
from bayeslife.lifetimes.structure import State
from bayeslife.posterior.problem import targets_of
from bayeslife.posterior.propriety import check_proper
from bayeslife.posterior.sample import MOST_PARETO_K
from bayeslife.posterior.tails import Rays, Tails
from bayeslife.posterior.target import Target
from bayeslife.samplers.importance import DEFAULT_DRAWS, importance_sample, weigh
from bayeslife.samplers.lattice import lattice_size, shifted_lattice
from bayeslife.samplers.proposal import Bump
from bayeslife.samplers.weights import Weights, pareto_k
from bayeslife.simulation.simulate import Tests
from bayeslife.studies.counts import durations, failures_by_step

DRAWS = 2000
_BATCH = 2**17  # replications times draws
_PILOT = 128  # draws for each axis
_LEAST_SHARE = 0.2  # of the draws that must be effective
_HEAVY = 12  # with no weight so many times the average, there is no tail to speak of
_FAR_BELOW = 10.0
# A moment that is finite, but not at this many times its order, is beyond the reach of any sample.
_MARGIN = 1.3


class Posteriors(NamedTuple):
    """Weighted draws of shape (replications, draws). Only the `usable` rows count."""

    index: Array  # of each row among the tests
    usable: Array
    state: State
    weights: Array
    tails: Tails
    rows: Sequence[Rows]
    doubtful: bool = False  # whether `fit` would have warned of these draws

    @quietly
    def values(self, value: Value) -> Array:
        """A value at every draw. One of no weight, which may have overflowed, repeats the best draw."""
        values = np.broadcast_to(value.plain(), self.weights.shape)
        if self.weights.all():
            return values
        best = np.take_along_axis(values, self.weights.argmax(axis=1)[:, None], axis=1)
        return np.where(self.weights > 0, values, best)

    @quietly
    def mean(self, values: Array, question: Question) -> Array:
        """Each posterior mean: infinite where there is none, NaN if it has no sign or is barely finite."""
        average = np.einsum("rd,rd->r", values, self.weights)
        if np.isfinite(question.support).all():
            return np.asarray(average)
        far = question.answer(self.tails.state)
        size, negative = far.log_size(), far.plain() < 0
        low, high = (self.diverges(np.where(part, size, -np.inf)) for part in (negative, ~negative))
        barely = self.diverges(_MARGIN * size)
        return np.select([low & high, low, high, barely], [np.nan, -np.inf, np.inf, np.nan], average)

    def diverges(self, log_factor: Array) -> Array:
        """Whether a factor, given at the points of `tails`, has an infinite mean in each replication."""
        return np.broadcast_to(self.tails.diverges(log_factor), self.index.shape)


def posteriors(tests: Tests, draws: int, rng: np.random.Generator) -> Iterator[Posteriors]:
    """Every test that `fit` would not refuse is usable in exactly one of these."""
    size = lattice_size(draws, batches=1)[0]
    counts = failures_by_step(tests)
    # Alone, a large sample is condensed, which saves more than a batch does.
    large = counts.sum(axis=(1, 2)) > CONDENSE_ABOVE
    for index in np.flatnonzero(large).tolist():
        yield from _alone(tests, index, draws, rng)
    small = np.flatnonzero(~large)
    for alike in _alike(_patterns(tests, counts)[small]):
        for batch in np.array_split(small[alike], min(-(-len(alike) * size // _BATCH), len(alike))):
            yield from _together(tests, batch, size, rng)


def _patterns(tests: Tests, counts: Array) -> Array:
    """What decides the form of a target: whether each scale has no failure, one or more, and any exposure."""
    structure = tests.structure
    component = structure.components[0]
    if len(component.scales) > 1:
        reached = np.searchsorted(component.changes, durations(tests))
        most = 2 if component.location else 1
        return np.c_[np.minimum(counts, most).reshape(len(counts), -1), reached]
    return np.asarray(np.minimum(counts.sum(axis=2 if structure.two_sided else 1), 2))


def _alike(patterns: Array) -> list[Array]:
    """The row numbers of each distinct row."""
    found: dict[bytes, list[int]] = {}
    for row, pattern in enumerate(patterns):
        found.setdefault(pattern.tobytes(), []).append(row)
    return [np.array(rows) for rows in found.values()]


def _together(tests: Tests, index: Array, size: int, rng: np.random.Generator) -> Iterator[Posteriors]:
    try:
        batch, again = _batch(tests, index, size, rng)
    except (BayesLifeError, np.linalg.LinAlgError):  # one test is enough to spoil a batch
        batch, again = None, index
    if batch and batch.usable.any():
        yield batch
    for one in again.tolist():
        yield from _alone(tests, one, None if size <= DEFAULT_DRAWS else size, rng)


@quietly
def _batch(
    tests: Tests, index: Array, size: int, rng: np.random.Generator
) -> tuple[Posteriors | None, Array]:
    """The batch, and the tests that must be fitted again."""
    rows = rows_of_records(tests.structure, tests.select(index).records())
    targets = targets_of(tests.structure, rows)
    tails = Tails([Rays(cast(Target, _Probed(target))) for target in targets])
    proper = _proper(tests, index, tails)
    if not proper.all():
        return _batch(tests, index[proper], size, rng) if proper.any() else (None, index[proper])
    proposals = [_proposal(target, len(index), rng) if target.axes else None for target in targets]
    unknowns = sum(len(target.axes) + len(target.exact) for target in targets)
    state, log_weights = weigh(
        targets, proposals, shifted_lattice(size, rng.random((unknowns, len(index), 1)))
    )
    weights = Weights.from_logs(log_weights)
    usable = _even(weights)
    kept = np.where(usable[:, None], np.where(weights.normalised < 1e-40, 0.0, weights.normalised), 1 / size)
    return Posteriors(index, usable, state, kept, tails, rows), index[~usable]


class _Probed:
    """A batched target as `Rays` wants one: every replication is probed at the same offsets from its start."""

    def __init__(self, target: Target) -> None:
        self._target, self.axes, self.exact = target, target.axes, target.exact
        self.probe_start = np.zeros((len(self.axes) + len(self.exact), 1))

    def probe(self, offsets: Array) -> tuple[list[Parameters], Array]:
        return self._target.probe(self._target.probe_start + offsets[:, None, :])


def _proper(tests: Tests, index: Array, tails: Tails) -> Array:
    """Whether each posterior is proper. Tests whose rays stay level in the same places share one verdict."""
    signs = []
    for rays in tails.rays:
        level = np.fmax(rays.log_density, -np.inf)
        top = level.max(axis=1, keepdims=True)
        signs += [rays.diverging(), level[:, rays.count : 2 * rays.count] > top - _FAR_BELOW, top == -np.inf]
    level_rays, proper = np.concatenate(signs, axis=1), np.ones(len(index), bool)
    for alike in _alike(level_rays):
        if level_rays[alike[0]].any():
            proper[alike] = _checked(tests, int(index[alike[0]])) is not None
    return proper


def _proposal(target: Target, replications: int, rng: np.random.Generator) -> Bump:
    """A bump at each peak, moved to the mean and covariance of a pilot sample; twice if that was uneven."""
    bump, axes = Bump(target.peak.point, target.peak.factor), len(target.axes)
    size = lattice_size(_PILOT * axes, batches=1)[0]
    for _ in range(2):
        points, log_proposal = bump.draw(shifted_lattice(size, rng.random((axes, replications, 1))))
        weights = Weights.from_logs(np.fmax(target.log_density(points) - log_proposal, -np.inf))
        bump = bump.matched(points, np.nan_to_num(weights.normalised, nan=1 / size))
        if np.mean(weights.ess < 2 * _LEAST_SHARE * size) < 0.05:
            break
    return bump


def _even(weights: Weights) -> Array:
    draws = weights.normalised.shape[1]
    even = weights.ess >= _LEAST_SHARE * draws
    for row in np.flatnonzero(even & (weights.normalised.max(axis=1) * draws > _HEAVY)):
        even[row] = pareto_k(weights.normalised[row]) < MOST_PARETO_K
    return even


def _checked(tests: Tests, index: int) -> tuple[list[Rows], Tails] | None:
    """One test's rows and tails, unless `fit` would refuse it."""
    try:
        rows = rows_of(tests.structure, tests.data(index))
        tails = Tails([Rays(target) for target in targets_of(tests.structure, rows)])
        for rays in tails.rays:
            check_proper(rays)
    except BayesLifeError:
        return None
    return rows, tails


def _alone(tests: Tests, index: int, draws: int | None, rng: np.random.Generator) -> Iterator[Posteriors]:
    if not (checked := _checked(tests, index)):
        return
    rows, tails = checked
    try:
        sample, diagnostics = importance_sample([rays.target for rays in tails.rays], draws, rng)
    except BayesLifeError:
        return
    one = np.array([index])
    yield Posteriors(
        one, np.ones(1, bool), sample.state, sample.weights[None], tails, rows, not diagnostics.ok
    )
