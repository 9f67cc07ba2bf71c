"""The criterion of Bayesian planning: the posterior variance of a log life quantile, averaged over tests."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array, Seed, probability, whole_number
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes import questions
from bayeslife.lifetimes.labels import Values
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
from bayeslife.wording import figure

_DRAWS = 500  # their error in one variance averages out over the tests
_ROUGH = 24  # tests for a first guess
_MOST_DOUBTFUL = 0.01  # the fraction of tests with uneven weights that gets a warning
_CERTAIN = 1e-15  # a reliability nearer to 0 or 1 is lost in rounding
_LARGEST_LOG_ODDS = math.log(1e8)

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


class PosteriorPrecision(NamedTuple):
    """The posterior standard deviation of a log life quantile, over simulated tests of one plan.

    Attributes:
        median_sd: half of the tests do better.
        sd_90: nine tests in ten do better.
        root_mean_variance: the root of the expected posterior variance; infinite if one test has none.
        no_variance: the fraction of tests whose posterior is improper, or has an infinite variance.
        replications: how many were simulated.
    """

    median_sd: Figure
    sd_90: Figure
    root_mean_variance: Figure
    no_variance: Figure
    replications: int

    @classmethod
    def of(cls, runs: Runs) -> PosteriorPrecision:
        sds, (variance, error) = np.sqrt(runs.variances), runs.variance
        root = Figure(math.sqrt(variance), error / (2 * math.sqrt(variance)))
        quantiles = Figure.quantile_of(sds, 0.5), Figure.quantile_of(sds, 0.9)
        return cls(*quantiles, root, Figure.mean_of(np.isinf(sds)), len(sds))

    def in_words(self) -> list[str]:
        sentences = [
            f"In {self.replications:,} simulated tests its posterior standard deviation was "
            f"{figure(self.median_sd.value, 3)} or less in half, and {figure(self.sd_90.value, 3)} or less "
            "in nine out of ten."
        ]
        if self.no_variance.value:
            sentences.append(
                f"In {self.no_variance.value:.1%} of them the posterior was improper, or its variance "
                "infinite."
            )
        return sentences


class Aim(NamedTuple):
    """The life quantile that a plan is to pin down; for stress and strength, the odds of the reliability."""

    p: float
    step: int | None
    stress: float | None

    def question(self, trial: Trial) -> Question:
        """It must not depend on the plan, so without a link it is by default that of the first step."""
        if trial.structure.two_sided:
            if self.step is not None or self.stress is not None:
                raise BayesLifeError("A stress-strength test has no steps or stress levels to ask about.")
            return _odds_of_reliability(trial)
        if self.stress is not None and np.ndim(self.stress):
            raise BayesLifeError(f"A plan serves one stress, not {self.stress!r}. Give one number.")
        unsaid = trial.structure.covariates.by_step and self.step is None and self.stress is None
        options = Options(1 if unsaid else self.step, self.stress)
        asked = questions.life_quantile(trial.structure, probability("p", self.p), options)
        if asked.support[0] < 0:
            raise BayesLifeError(
                "A life that may be negative has no logarithm. Keep any location at 0 or above, and in place "
                "of a family on the whole line plan with one such as LogNormal."
            )
        return asked


def _odds_of_reliability(trial: Trial) -> Question:
    reliability = questions.variable(trial.structure, "reliability")

    def answer(values: Values) -> Value:
        return Value(log=special.logit(np.clip(reliability.answer(values).plain(), _CERTAIN, 1 - _CERTAIN)))

    if trial.values and abs(answer(trial.values).log) > _LARGEST_LOG_ODDS:
        raise BayesLifeError(
            "At these planning values the reliability is within 1e-8 of 0 or 1, where its odds cannot be "
            "computed well enough to plan by. Plan each side by a quantile of its own."
        )
    return Question("odds that strength exceeds stress", answer, (_CERTAIN, 1 / _CERTAIN), {})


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
        variance[np.isnan(variance)] = np.inf
        if asked.support[1] == math.inf:
            in_tails = asked.answer(batch.tails.values).log_size()
            variance[batch.diverges(2 * np.log1p(np.abs(in_tails)))] = np.inf
        variances[batch.numbers[batch.usable]] = variance[batch.usable]
        doubtful[batch.numbers[batch.usable]] = batch.doubtful
    return np.array([variances, durations(tests), doubtful])
