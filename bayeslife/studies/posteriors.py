"""The posteriors of many simulated tests, sampled side by side.

One form of target serves a whole batch, so tests are first grouped by what decides the form. Each still gets
its own proposal and its own look at the tails. One that a single component covers poorly, or that has a
second mode, is fitted again alone. So is every test whose default priors depend on its failure times.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.importance.lattice import lattice_size, shifted_lattice
from bayeslife.importance.proposals import Component
from bayeslife.importance.sampler import DEFAULT_DRAWS, weigh
from bayeslife.importance.search import in_parallel, log_mass
from bayeslife.importance.weights import Weights, pareto_k
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.parameters import Scale, Threshold
from bayeslife.lifetimes.questions import Question
from bayeslife.lifetimes.structure import Structure
from bayeslife.likelihood.condense import CONDENSE_ABOVE
from bayeslife.likelihood.factors import factors_of
from bayeslife.numerics.modes import Mode, find_mode
from bayeslife.numerics.ops import quietly
from bayeslife.numerics.value import Value
from bayeslife.posterior.moments import heavy_tails
from bayeslife.posterior.posterior import Posterior
from bayeslife.sample import MOST_PARETO_K
from bayeslife.simulation.replications import Replications
from bayeslife.studies.counts import durations, failures_by_step
from bayeslife.targets.problem import Problem, targets_of
from bayeslife.targets.propriety import NEGLIGIBLE
from bayeslife.targets.tails import Probe, Tails
from bayeslife.targets.target import Target

DRAWS = 2000
_BATCH = 2**17  # replications times draws
_PILOT = 128  # draws for each axis
_LEAST_EFFICIENCY = 0.2  # effective draws for each draw
_HEAVY = 12  # with no weight so many times the average, there is no tail to speak of
_SEARCH_ROUNDS = 25
_APART = 4.0  # standard deviations between two modes
_MINOR = 7.0  # a second mode whose log mass is this far below the first does not matter


class Posteriors(NamedTuple):
    """Weighted draws of shape (replications, draws). Only the `usable` rows count."""

    numbers: Array  # of each row among the tests
    usable: Array
    values: Values
    weights: Array
    tails: Tails
    latest: Mapping[Label, Array]  # of each threshold
    doubtful: bool = False  # whether `fit` would have warned of these draws

    @quietly
    def draws(self, value: Value) -> Array:
        """A value at every draw. One of no weight, which may have overflowed, repeats the best draw."""
        draws = np.broadcast_to(value.plain(), self.weights.shape)
        if self.weights.all():
            return draws
        best = np.take_along_axis(draws, self.weights.argmax(axis=1)[:, None], axis=1)
        return np.where(self.weights > 0, draws, best)

    @quietly
    def mean(self, draws: Array, question: Question) -> Array:
        """Each posterior mean: infinite where there is none, NaN if it has no sign or is barely finite."""
        average, bounded = np.einsum("rd,rd->r", draws, self.weights), np.isfinite(question.support)
        if bounded.all():
            return np.asarray(average)
        typical = np.median(np.abs(draws[:, ::61]), axis=1)
        return heavy_tails(self.tails, question.answer(self.tails.values), typical, bounded[:, None]).mean(
            average
        )

    def diverges(self, log_factor: Array) -> Array:
        """Whether a factor, given at the points of `tails`, has an infinite mean in each replication."""
        return np.broadcast_to(self.tails.diverges(log_factor), self.numbers.shape)


def posteriors(tests: Replications, draws: int, rng: np.random.Generator) -> Iterator[Posteriors]:
    """Every test that `fit` would accept is usable in exactly one of these."""
    size, counts = lattice_size(draws, batches=1)[0], failures_by_step(tests)
    # Alone, a large sample is condensed, which saves more than a batch does.
    large = counts.sum(axis=(1, 2)) > CONDENSE_ABOVE
    for index in np.flatnonzero(large).tolist():
        yield from _alone(tests, index, draws, rng)
    small = np.flatnonzero(~large)
    for alike in _alike(_patterns(tests, counts)[small]):
        for batch in np.array_split(small[alike], min(-(-len(alike) * size // _BATCH), len(alike))):
            yield from _together(tests, batch, size, rng)


def fitted_singly(
    tests: Replications, draws: int, rng: np.random.Generator
) -> Iterator[tuple[int, Posterior]]:
    """Each test that `fit` would accept, with its number and its own `Posterior`."""
    for index in range(tests.size):
        if posterior := _fitted(tests, index, draws, rng):
            yield index, posterior


def _patterns(tests: Replications, counts: Array) -> Array:
    """What decides a target's form: the last step reached, and each scale's failures up to two."""
    structure, records = tests.structure, tests.records()
    covariates, parameters = structure.covariates, structure.parameters.values()
    by_run = structure.two_sided or (covariates.groups is not None and not covariates.batches)
    if not by_run and not any(isinstance(own, Scale) and own.step is not None for own in parameters):
        counts = counts.sum(axis=1)
    thresholds = [own for own in parameters if isinstance(own, Threshold)]
    few = np.minimum(counts, 2 if thresholds else 1).reshape(len(counts), -1)
    pinned = []
    for own in thresholds:  # a threshold is pinned where its first failure ends the test
        time, failed, cause = (getattr(records[own.where.side], name) for name in ("time", "failed", "cause"))
        failed = failed if own.where.cause is None else cause == own.where.cause
        pinned.append(~((time < time.max(axis=1, keepdims=True)) & failed).any(axis=1))
    return np.column_stack([few, np.searchsorted(covariates.changes or (), durations(tests)), *pinned])


def _alike(patterns: Array) -> list[Array]:
    """The row numbers of each distinct row."""
    found: dict[bytes, list[int]] = {}
    for row, pattern in enumerate(patterns):
        found.setdefault(pattern.tobytes(), []).append(row)
    return [np.array(rows) for rows in found.values()]


def _together(tests: Replications, index: Array, size: int, rng: np.random.Generator) -> Iterator[Posteriors]:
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
    tests: Replications, index: Array, size: int, rng: np.random.Generator
) -> tuple[Posteriors | None, Array]:
    """The batch, and the tests that must be fitted again."""
    structure = _structure(tests, tests.data(int(index[0])))
    if _needs_own_fit(structure):
        return None, index
    factors = factors_of(structure, tests.select(index).records())
    targets = targets_of(factors)
    tails = Tails([Probe(target, replicated=True) for target in targets])
    proper = _proper(tests, index, tails)
    if not proper.all():
        return _batch(tests, index[proper], size, rng) if proper.any() else (None, index[proper])
    # Width spares second fits, but its cost in effective draws compounds over the axes.
    widen = 1 + 0.6 / max(sum(target.size for target in targets), 3)
    found = [_proposal(target, widen, rng) if target.size else (None, False) for target in targets]
    unknowns = sum(target.size + target.exact for target in targets)
    every = weigh(
        targets, [own for own, _ in found], shifted_lattice(size, rng.random((unknowns, len(index), 1)))
    )
    weights = Weights.from_logs(sum((own.log_weights for own in every), np.zeros((len(index), size))))
    usable = _even(weights)
    for _, has_second_mode in found:
        usable &= ~np.asarray(has_second_mode)
    kept = np.where(usable[:, None], np.where(weights.normalised < 1e-40, 0.0, weights.normalised), 1 / size)
    values = {label: value for own in every for label, value in own.values.items()}
    return Posteriors(index, usable, values, kept, tails, factors[0].latest), index[~usable]


def _needs_own_fit(structure: Structure) -> bool:
    """Whether the priors differ between tests, or the posterior may have many modes."""
    parameters = structure.parameters.values()
    return any(own.from_data or own.where.component is not None for own in parameters)


def _proper(tests: Replications, index: Array, tails: Tails) -> Array:
    """Whether each posterior is proper. Tests whose probes are level in the same places share a verdict."""
    signs = []
    for probe in tails.probes:
        level = np.fmax(probe.log_density, -np.inf)
        top = level.max(axis=1, keepdims=True)
        signs += [probe.diverging(), probe.halves(level)[1] > top - NEGLIGIBLE, top == -np.inf]
    proper = np.ones(len(index), bool)
    for alike in _alike(np.concatenate(signs, axis=1)):
        proper[alike] = _problem(tests, int(index[alike[0]])) is not None
    return proper


def _proposal(target: Target, widen: float, rng: np.random.Generator) -> tuple[Component, Array]:
    """A component with the moments of a wide pilot sample, and whether a second start found another mode."""
    starts = target.starts[..., :2, None]
    found = find_mode(in_parallel(target.log_density), starts, tolerance=0.25, rounds=_SEARCH_ROUNDS)
    first, other = (Mode(found.point[:, :, at], *(own[:, at] for own in found[1:])) for at in (0, -1))
    distance = np.linalg.norm(
        np.linalg.solve(first.factor, np.moveaxis(other.point - first.point, 0, 1)), axis=(1, 2)
    )
    has_second_mode = (distance > _APART) & (log_mass(other) > log_mass(first) - _MINOR)
    axes, at_mode = target.size, Component(first.point, first.factor)
    uniforms = shifted_lattice(lattice_size(_PILOT * axes, 1)[0], rng.random((axes, len(distance), 1)))
    points, log_proposal = at_mode.widened(1 + 0.6 * min(3 / axes, 1)).draw(uniforms)
    weights = Weights.from_logs(np.fmax(target.log_density(points) - log_proposal, -np.inf)).normalised
    return at_mode.matched(points, np.nan_to_num(weights, nan=1 / points.shape[-1])).widened(
        widen
    ), has_second_mode


def _even(weights: Weights) -> Array:
    draws = weights.normalised.shape[1]
    even: Array = weights.ess >= _LEAST_EFFICIENCY * draws
    for row in np.flatnonzero(even & (weights.normalised.max(axis=1) * draws > _HEAVY)):
        even[row] = pareto_k(weights.normalised[row]) < MOST_PARETO_K
    return even


def _structure(tests: Replications, data: object) -> Structure:
    """It keeps every cause, since one test may not show them all."""
    planned = tests.structure
    return Structure.of(planned.model, data, planned.revise, planned.causes)  # type: ignore[arg-type]


def _problem(tests: Replications, index: int) -> Problem | None:
    """One test as `fit` sees it, unless `fit` would reject it."""
    try:
        data = tests.data(index)
        problem = Problem(_structure(tests, data), data)
        problem.check_proper()
    except BayesLifeError:
        return None
    return problem


def _fitted(tests: Replications, index: int, draws: int | None, rng: np.random.Generator) -> Posterior | None:
    try:
        problem = _problem(tests, index)
        return Posterior(problem, *problem.importance_sample(draws, rng)) if problem else None
    except BayesLifeError:
        return None


def _alone(
    tests: Replications, index: int, draws: int | None, rng: np.random.Generator
) -> Iterator[Posteriors]:
    if posterior := _fitted(tests, index, draws, rng):
        problem, sample = posterior.source.problem, posterior.source.sample
        one, usable, doubtful = np.array([index]), np.ones(1, bool), not posterior.diagnostics.ok
        yield Posteriors(
            one,
            usable,
            sample.values,
            sample.weights[None],
            problem.tails,
            problem.factors[0].latest,
            doubtful,
        )
