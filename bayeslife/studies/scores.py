"""One chunk of a study: simulate, estimate, and reduce to sums that chunks can add up."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError, BayesLifeWarning
from bayeslife.lifetimes.questions import Question
from bayeslife.numerics.ops import quietly
from bayeslife.posterior.answers import answer
from bayeslife.posterior.losses import Loss
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.quantity import Quantity
from bayeslife.posterior.weighted import Weighted
from bayeslife.simulation.replications import Replications
from bayeslife.simulation.simulate import run_tests
from bayeslife.studies.counts import run_until_full
from bayeslife.studies.design import Design
from bayeslife.studies.posteriors import Posteriors, fitted_singly, posteriors
from bayeslife.studies.quantities import question
from bayeslife.studies.streams import stream

BAYESIAN = ("hpd", "eti")
# The sums of a chunk, by (sum, quantity, method). Errors and lengths are in units of the true value.
SUMS = (
    *("estimates", "error", "error^2", "error^4", "not finite"),
    *("intervals", "covered", "length", "length^2", "doubtful", "discarded"),
)
_DRAWS_BEYOND = 100  # on either side of the edge of a credible set


class Options(NamedTuple):
    """What all cells of a study share."""

    methods: tuple[str, ...]
    given: str | None
    prob: float
    draws: int
    entropy: int


class Outcomes:
    """What each replication gave, by (quantity, method, replication). A length of NaN means no interval."""

    def __init__(self, design: Design, options: Options, replications: int) -> None:
        shape = len(design.labels), len(options.methods), replications
        self.estimated, self.covered, self.doubtful = np.zeros((3, *shape), bool)
        self.estimate, self.length = np.full((2, *shape), np.nan)
        self._true = [design.true[name] for name in design.names]

    def record(self, row: int, column: int, index: Array, estimate: Array, low: Array, high: Array) -> None:
        at, true = (row, column, index), self._true[row]
        slack = 1e-12 * abs(true) if np.isfinite(true) else 0.0  # for what known values fix, but for rounding
        self.estimated[at], self.estimate[at] = True, estimate
        self.covered[at] = (low - slack <= true) & (true <= high + slack)
        self.length[at] = np.where(low == high, np.where(np.isfinite(low), 0.0, np.inf), high - low)


def unit_of(design: Design) -> tuple[Array, Array]:
    """Each quantity's origin and unit, which keep the powers in the sums within range and precise."""
    true = [design.true[name] for name in design.names]
    sizes = np.abs([*true, *(design.true[x] * design.true[y] for x, y in design.pairs)])
    origin = np.nan_to_num([*true, *[0.0] * len(design.pairs)], posinf=0, neginf=0)
    return origin[:, None], np.where((sizes > 1e-150) & (sizes < np.inf), sizes, 1.0)[:, None]


@quietly
def score_chunk(design: Design, options: Options, chunk: int, replications: int) -> Array:
    """The `SUMS`. The data have a random stream of their own, so the choice of methods changes no test."""

    def rng(purpose: int) -> np.random.Generator:
        return stream(options.entropy, chunk, purpose)

    plan = design.structure, design.values, design.runs, replications, rng(0)
    tests, discarded = run_until_full(*plan) if options.given else (run_tests(*plan), 0)
    outcomes = Outcomes(design, options, replications)
    if design.names and set(options.methods) & set(BAYESIAN):
        for batch in posteriors(tests, options.draws, rng(1)):
            _bayesian(design, options, batch, outcomes)
        if isinstance(design.estimator, Loss):
            _under_loss(design, options, design.estimator, tests, outcomes, rng(4))
    if design.pairs:
        _sets(design, options, tests, outcomes, rng(2), first=not chunk)
    if design.names and set(options.methods) - set(BAYESIAN):
        _classical(design, options, tests, outcomes, rng(3))
    return _sums(design, outcomes, discarded)


def _bayesian(design: Design, options: Options, batch: Posteriors, outcomes: Outcomes) -> None:
    tail = (1 - options.prob) / 2
    for row, name in enumerate(design.names):
        asked = question(design.structure, name)
        lower, upper = _bounds(asked, batch)
        values = batch.draws(asked.answer(batch.values))
        weighted = Weighted(values.clip(lower, upper[:, None]), batch.weights, lower, upper)
        quantiles = weighted.quantile([0.5, tail, 1 - tail])
        estimate = batch.mean(values, asked) if design.estimator != "median" else quantiles[:, 0]
        kept = batch.usable & ~np.isnan(values).any(axis=1)
        for column, method in enumerate(options.methods):
            if method in BAYESIAN:
                ends = weighted.shortest(options.prob) if method == "hpd" else quantiles[:, 1:]
                outcomes.record(row, column, batch.numbers[kept], estimate[kept], *ends[kept].T)
                outcomes.doubtful[row, column, batch.numbers[kept]] = batch.doubtful


def _under_loss(
    design: Design,
    options: Options,
    loss: Loss,
    tests: Replications,
    outcomes: Outcomes,
    rng: np.random.Generator,
) -> None:
    """Replaces the posterior means. A loss may ask anything of a `Quantity`, so this goes test by test."""
    columns = [column for column, method in enumerate(options.methods) if method in BAYESIAN]
    outcomes.estimate[:, columns] = np.nan
    with warnings.catch_warnings(action="ignore", category=BayesLifeWarning):  # they are counted instead
        for index, posterior in fitted_singly(tests, options.draws, rng):
            for row, name in enumerate(design.names):
                outcomes.estimate[row, columns, index] = _quantity(posterior, name).estimate(loss)


def _bounds(asked: Question, batch: Posteriors) -> tuple[float, Array]:
    """A threshold lies below each replication's own first failure."""
    lower, upper = asked.support[0], np.full(len(batch.numbers), asked.support[1], float)
    if asked.label and asked.label in batch.latest and lower < asked.support[1]:
        upper = np.minimum(upper, batch.latest[asked.label].ravel())
    return lower, upper


def _sets(
    design: Design,
    options: Options,
    tests: Replications,
    outcomes: Outcomes,
    rng: np.random.Generator,
    first: bool,
) -> None:
    """A pair that has no set in any posterior of the `first` chunk is a mistake, and is an error."""
    column, errors = options.methods.index("hpd"), {}
    draws = max(options.draws, round(_DRAWS_BEYOND / min(options.prob, 1 - options.prob)))
    for index, posterior in fitted_singly(tests, draws, rng):
        for row, pair in enumerate(design.pairs, len(design.names)):
            try:
                x, y = (_quantity(posterior, name) for name in pair)
                region, at = posterior.credible_set(x, y, options.prob), (row, column, index)
                outcomes.covered[at] = region.contains(*(design.true[name] for name in pair))
                outcomes.length[at], outcomes.doubtful[at] = region.area, not posterior.diagnostics.ok
            except BayesLifeError as raised:
                errors[row] = raised
    for row, error in errors.items():
        if first and np.isnan(outcomes.length[row]).all():
            raise error


def _quantity(posterior: Posterior, name: str) -> Quantity:
    return (
        posterior[name]
        if name in posterior.labels
        else answer(posterior.source, question(posterior.source.problem.structure, name))
    )


def _classical(
    design: Design, options: Options, tests: Replications, outcomes: Outcomes, rng: np.random.Generator
) -> None:
    from bayeslife.classical.batch import estimates

    structure, methods = design.structure, [method for method in options.methods if method not in BAYESIAN]
    asked = [question(structure, name) for name in design.names]
    reduced = design.estimator == "bias_reduced"
    found = np.array(estimates(structure, tests, asked, methods, options.prob, rng, bias_reduced=reduced))
    for row, place in np.ndindex(len(asked), len(methods)):
        index = np.flatnonzero(~np.isnan(found[0, :, row, place]))
        outcomes.record(row, options.methods.index(methods[place]), index, *found[:, index, row, place])


def _sums(design: Design, outcomes: Outcomes, discarded: int) -> Array:
    origin, unit = (part[..., None] for part in unit_of(design))
    error = np.where(outcomes.estimated, (outcomes.estimate - origin) / unit, 0.0)
    has_interval = ~np.isnan(outcomes.length)
    length = np.where(has_interval, outcomes.length / unit, 0.0)
    terms = [
        outcomes.estimated,
        error,
        error**2,
        error**4,
        outcomes.estimated & ~np.isfinite(outcomes.estimate),
    ]
    terms += [has_interval, outcomes.covered & has_interval, length, length**2, outcomes.doubtful]
    return np.array([*(term.sum(axis=-1) for term in terms), np.full(error.shape[:-1], discarded)], float)
