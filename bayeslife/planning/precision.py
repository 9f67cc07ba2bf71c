"""The criterion of Bayesian planning: the posterior variance of a log life quantile, averaged over tests."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array, Seed, probability, whole_number
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes import questions
from bayeslife.lifetimes.questions import Question
from bayeslife.lifetimes.structure import Options
from bayeslife.numerics.ops import quietly
from bayeslife.numerics.value import Value
from bayeslife.planning.characteristics import Figure
from bayeslife.planning.trials import Trial
from bayeslife.progress import progress
from bayeslife.studies.counts import durations
from bayeslife.studies.posteriors import posteriors
from bayeslife.studies.streams import chunk_sizes, entropy_of, stream
from bayeslife.studies.workers import Workers

_DRAWS = 500  # their error in one variance averages out over the tests
_ROUGH = 24
_MOST_DOUBTFUL = 0.01

NO_VARIANCE = (
    "some simulated tests leave the posterior improper, or its variance infinite, as one without failures "
    "does under vague priors. Give proper priors, such as a Range"
)


class Runs(NamedTuple):
    """What each simulated run of one plan gave. The variance is infinite where there is none."""

    variances: Array
    durations: Array
    doubtful: Array

    @property
    def variance(self) -> Figure:
        return Figure.mean_of(self.variances)

    @property
    def notes(self) -> list[str]:
        if self.doubtful.mean() <= _MOST_DOUBTFUL:
            return []
        return [
            f"The importance weights stayed uneven in {self.doubtful.mean():.0%} of the simulated tests, so "
            "the variance may be off. Give narrower priors."
        ]


class Aim(NamedTuple):
    """The life quantile that a plan is to pin down."""

    p: float
    step: int | None
    stress: float | None

    def question(self, trial: Trial) -> Question:
        """It must not depend on the plan, so without a link it is by default that of the first step."""
        if self.stress is not None and np.ndim(self.stress):
            raise BayesLifeError(f"A plan serves one stress, not {self.stress!r}. Give one number.")
        unsaid = trial.structure.covariates.by_step and self.step is None and self.stress is None
        options = Options(1 if unsaid else self.step, self.stress)
        asked = questions.life_quantile(trial.structure, probability("p", self.p), options)
        if asked.support[0] < 0:
            raise BayesLifeError(
                "A life that may be negative has no logarithm. Keep the location at 0 or above."
            )
        return asked


class Criterion:
    """Judges any number of plans on the same random numbers."""

    def __init__(self, aim: Aim, replications: int, seed: Seed, workers: Workers) -> None:
        self.aim, self._entropy, self._workers = aim, entropy_of(seed), workers
        replications = whole_number("replications", replications, least=50, most=100_000)
        self._chunks = list(enumerate(chunk_sizes(replications)))

    def runs(self, trials: Sequence[Trial], rough: bool = False) -> list[Runs]:
        """A `rough` judgement takes only a few runs."""
        chunks = [(0, _ROUGH)] if rough else self._chunks
        work = [(trial, *chunk) for trial in trials for chunk in chunks]
        tasks = {key: partial(_run_chunk, self.aim, self._entropy, *own) for key, own in enumerate(work)}
        done = {}
        with progress("Planning", len(tasks)) as advance, closing(self._workers.run(tasks)) as results:
            for key, result in results:
                done[key] = result
                advance(1)
        by_trial = np.arange(len(work)).reshape(len(trials), len(chunks)).tolist()
        return [Runs(*np.hstack([done[key] for key in keys])) for keys in by_trial]


@quietly
def _run_chunk(aim: Aim, entropy: int, trial: Trial, chunk: int, replications: int) -> Array:
    tests, asked = trial.run(entropy, chunk, replications), aim.question(trial)
    variances, doubtful = np.full(replications, np.inf), np.zeros(replications)
    for batch in posteriors(tests, _DRAWS, stream(entropy, chunk, 1)):
        logs = batch.draws(Value(asked.answer(batch.values).log_size()))
        deviations = logs - (logs * batch.weights).sum(axis=1, keepdims=True)
        variance = (deviations**2 * batch.weights).sum(axis=1)
        infinite = batch.diverges(2 * np.log1p(np.abs(asked.answer(batch.tails.values).log_size())))
        variances[batch.numbers[batch.usable]] = np.where(infinite | np.isnan(variance), np.inf, variance)[
            batch.usable
        ]
        doubtful[batch.numbers[batch.usable]] = batch.doubtful
    return np.array([variances, durations(tests), doubtful])
