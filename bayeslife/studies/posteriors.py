"""The posteriors of many simulated tests, sampled side by side.

One form of target serves a whole batch, so tests are first grouped by what decides the form. Each still gets
its own proposal and its own look at the tails. One that a single bump covers poorly is fitted again alone.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.component import Parameters
from bayeslife.lifetimes.condense import CONDENSE_ABOVE
from bayeslife.lifetimes.families import Model
from bayeslife.lifetimes.life import Value
from bayeslife.lifetimes.models import CompetingRisks
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.questions import Question
from bayeslife.lifetimes.rows import Records, Rows, rows_of_records
from bayeslife.lifetimes.structure import State, Structure
from bayeslife.peak import Peak
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.problem import Problem, targets_of
from bayeslife.posterior.quantity import ENORMOUS, MARGIN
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


class Posteriors(NamedTuple):
    """Weighted draws of shape (replications, draws). Only the `usable` rows count."""

    numbers: Array  # of each row among the tests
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
        shift, log = question.answer(self.tails.state)
        parts = np.log(np.maximum(-shift, 0)), np.logaddexp(np.log(np.maximum(shift, 0)), log)
        usual = np.log(np.maximum(np.median(np.abs(values[:, ::61]), axis=1, keepdims=True), 1))

        def heavy(order: float, part: Array) -> Array:
            # A density can underflow before a ray ends, which hides even an enormous factor.
            return self.diverges(order * part) | self.tails.outweighs(order * (part - usual) - ENORMOUS)

        low, high = (heavy(1, part) for part in parts)
        barely = heavy(MARGIN, parts[0]) | heavy(MARGIN, parts[1])
        return np.select([low & high, low, high, barely], [np.nan, -np.inf, np.inf, np.nan], average)

    def diverges(self, log_factor: Array) -> Array:
        """Whether a factor, given at the points of `tails`, has an infinite mean in each replication."""
        return np.broadcast_to(self.tails.diverges(log_factor), self.numbers.shape)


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


def fitted_singly(tests: Tests, draws: int, rng: np.random.Generator) -> Iterator[tuple[int, Posterior]]:
    """Each test that `fit` would not refuse, with its number and its own `Posterior`."""
    for index in range(len(tests.by_group[0].time)):
        if posterior := _fitted(tests, index, draws, rng):
            yield index, posterior


def _patterns(tests: Tests, counts: Array) -> Array:
    """What decides a target's form: the last step reached, and each scale's failures up to two."""
    components, ends = tests.structure.components, durations(tests)
    if len(components[0].scales) <= 1:
        counts = counts.sum(axis=2 if tests.structure.two_sided else 1)
    few = np.minimum(counts, 2 if any(own.location for own in components) else 1).reshape(len(counts), -1)
    # A location is pinned where its first failure ends the test.
    pinned = [
        ~((records.time < records.time.max(axis=1, keepdims=True)) & _failed(records, own.cause)).any(axis=1)
        for own, records in zip(components, tests.records(), strict=True)
        if own.location
    ]
    return np.column_stack([few, np.searchsorted(components[0].changes, ends), *pinned])


def _failed(records: Records, cause: str | None) -> Array:
    return np.asarray(records.failed if cause is None else records.cause == cause)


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
    structure = Structure.of(_model(tests), tests.data(int(index[0])))
    rows = rows_of_records(structure, tests.select(index).records())
    targets = targets_of(structure, rows)
    tails = Tails([_BatchedRays(target) for target in targets])
    proper = _proper(tests, index, tails)
    if not proper.all():
        return _batch(tests, index[proper], size, rng) if proper.any() else (None, index[proper])
    # Width spares second fits, but its cost in effective draws compounds over the axes.
    widen = 1 + 0.6 / max(sum(len(target.axes) for target in targets), 3)
    proposals = [_proposal(target, len(index), widen, rng) if target.axes else None for target in targets]
    unknowns = sum(len(target.axes) + len(target.exact) for target in targets)
    state, log_weights = weigh(
        targets, proposals, shifted_lattice(size, rng.random((unknowns, len(index), 1)))
    )
    weights = Weights.from_logs(log_weights)
    usable = _even(weights)
    kept = np.where(usable[:, None], np.where(weights.normalised < 1e-40, 0.0, weights.normalised), 1 / size)
    return Posteriors(index, usable, state, kept, tails, rows), index[~usable]


class _Probed:
    """A batched target for `Rays`: every replication is probed at the same offsets from its own start."""

    def __init__(self, target: Target) -> None:
        self._target, self.axes, self.exact = target, target.axes, target.exact
        self.probe_start = np.zeros((len(self.axes) + len(self.exact), 1))

    @property
    def peak(self) -> Peak:
        return self._target.peak

    def probe(self, offsets: Array) -> tuple[list[Parameters], Array]:
        return self._target.probe(self._target.probe_start + offsets[:, None, :])


class _BatchedRays(Rays):
    """Densities have the shape (replications, points)."""

    def __init__(self, target: Target) -> None:
        super().__init__(cast(Target, _Probed(target)))

    @cached_property
    def drop(self) -> Array:
        peak = self.target.peak.height if self.target.axes else -np.inf
        top = np.fmax(np.fmax.reduce(self.log_density, axis=1), peak)
        return np.asarray(top[:, None] - self.log_density)


def _proper(tests: Tests, index: Array, tails: Tails) -> Array:
    """Whether each posterior is proper. Tests whose rays stay level in the same places share one verdict."""
    signs = []
    for rays in tails.rays:
        level = np.fmax(rays.log_density, -np.inf)
        top = level.max(axis=1, keepdims=True)
        signs += [rays.diverging(), level[:, rays.count : 2 * rays.count] > top - _FAR_BELOW, top == -np.inf]
    level_rays, proper = np.concatenate(signs, axis=1), np.ones(len(index), bool)
    for alike in _alike(level_rays):
        proper[alike] = _problem(tests, int(index[alike[0]])) is not None
    return proper


def _proposal(target: Target, replications: int, widen: float, rng: np.random.Generator) -> Bump:
    """A bump with the mean and covariance of a pilot sample, drawn widely enough to show a curved tail."""
    peak, axes = target.peak, len(target.axes)
    uniforms = shifted_lattice(lattice_size(_PILOT * axes, 1)[0], rng.random((axes, replications, 1)))
    points, log_proposal = Bump(peak.point, (1 + 0.6 * min(3 / axes, 1)) * peak.factor).draw(uniforms)
    weights = Weights.from_logs(np.fmax(target.log_density(points) - log_proposal, -np.inf)).normalised
    return Bump(peak.point, peak.factor).matched(
        points, np.nan_to_num(weights, nan=1 / points.shape[-1]), widen
    )


def _even(weights: Weights) -> Array:
    draws = weights.normalised.shape[1]
    even: Array = weights.ess >= _LEAST_SHARE * draws
    for row in np.flatnonzero(even & (weights.normalised.max(axis=1) * draws > _HEAVY)):
        even[row] = pareto_k(weights.normalised[row]) < MOST_PARETO_K
    return even


def _problem(tests: Tests, index: int) -> Problem | None:
    """One test as `fit` sees it, unless `fit` would refuse it."""
    try:
        problem = Problem(_model(tests), tests.data(index))
        problem.check_proper()
    except BayesLifeError:
        return None
    return problem


def _model(tests: Tests) -> Model:
    """It names its causes, since one test may not show them all."""
    model = tests.structure.model
    return replace(model, causes=tests.structure.causes) if isinstance(model, CompetingRisks) else model


def _fitted(tests: Tests, index: int, draws: int | None, rng: np.random.Generator) -> Posterior | None:
    try:
        problem = _problem(tests, index)
        return Posterior(problem, *importance_sample(problem.targets, draws, rng)) if problem else None
    except BayesLifeError:
        return None


def _alone(tests: Tests, index: int, draws: int | None, rng: np.random.Generator) -> Iterator[Posteriors]:
    if posterior := _fitted(tests, index, draws, rng):
        problem, state, doubtful = posterior._problem, posterior._sample.state, not posterior.diagnostics.ok
        one, usable = np.array([index]), np.ones(1, bool)
        yield Posteriors(one, usable, state, posterior.weights[None], problem.tails, problem.rows, doubtful)
