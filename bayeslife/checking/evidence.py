"""Whether stress matters, and in the expected direction."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from bayeslife.arguments import Seed, generator
from bayeslife.data import stresses
from bayeslife.errors import BayesLifeError, warn
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.model import Data, Model
from bayeslife.lifetimes.parameters import Parameter, Ratio, Scale, Slope
from bayeslife.lifetimes.structure import Structure
from bayeslife.lifetimes.units import matched_stresses
from bayeslife.notebook import cell_text, html_table, text_table
from bayeslife.numerics.ops import Tensor, quietly
from bayeslife.posterior.posterior import Posterior
from bayeslife.targets.problem import Problem

# The usual grades of a Bayes factor, by where each begins.
_GRADES = {150: "very strong", 20: "strong", 3: "positive", 1: "weak"}


@quietly
def prob_ordered(posterior: Posterior, *, cause: object = None) -> float:
    """The posterior probability that life shortens at every change, for every cause or for the one given.

    Under constant stresses, each step from one tested stress to the next higher counts as a change.

    Args:
        posterior: the fit of a model with steps or with a link.
        cause: one cause of failure, under competing risks.

    Examples:
        >>> post = bl.fit(bl.StepStress(bl.Exponential(), [5]), bl.datasets.load("xiong").data, seed=1)
        >>> bl.prob_ordered(post) > 0.99
        True
    """
    if not isinstance(posterior, Posterior):
        raise BayesLifeError(f"prob_ordered takes the result of bl.fit, not {type(posterior).__name__}.")
    structure, values = posterior.source.problem.structure, posterior.source.sample.values
    _check_stressed(structure)
    if structure.covariates.ordered:
        raise BayesLifeError(
            "This model assumes the order, so its probability is 1 whatever the data say. Fit with "
            "ordered=False, or weigh the order against no effect with bl.bayes_factor."
        )
    chosen = None if cause is None else structure.causes[structure.cause_index(cause)]

    def log_paces(conditions: Conditions) -> list[Tensor]:
        lives = structure.distribution(values, conditions).lifetimes
        return [life.clock.log_age_and_pace(1.0)[1] - life.log_scale for life in lives]

    holds = np.ones(len(posterior.weights), bool)
    for group in range(len(structure.covariates.groups or "?")):
        for pair in _rises(structure, posterior.data):
            for slower, faster in zip(
                *(log_paces(own._replace(cause=chosen, group=group)) for own in pair), strict=True
            ):
                holds &= faster > slower
    return 1.0 if holds.all() else float(holds @ posterior.weights)


def _rises(structure: Structure, data: Any) -> Iterator[tuple[Conditions, Conditions]]:
    """The pairs of neighbouring stresses. With several stresses, each rises while the others are at use."""
    covariates = structure.covariates
    if not covariates.needs_stress:
        yield from pairwise(Conditions(step=step) for step in range(covariates.steps))
        return
    for name, column in matched_stresses(covariates.links, data.stress, "the data").items():
        if stresses.varies_in_time(column) or len(tested := np.unique(column[data.time > 0])) < 2:
            raise BayesLifeError(
                'One stress level, or a profile, has no order. Ask for ["slope"].prob_above(0).'
            )
        # Every link bends one way, so the steps at the two ends settle those between.
        yield from pairwise(
            Conditions({**covariates.use, name: level}) for level in np.unique(tested[[0, 1, -2, -1]])
        )


@dataclasses.dataclass(frozen=True, repr=False)
class BayesFactor:
    """How much better the model predicts the data than "stress has no effect" does.

    Attributes:
        log_value: the natural log of the factor. Above 0 the data favour an effect.
        log_error: its Monte Carlo standard error, which is also the relative error of `value`.
        notes: the priors that the factor depends on.
    """

    log_value: float
    log_error: float
    notes: tuple[str, ...]

    @property
    @quietly
    def value(self) -> float:
        """The factor for an effect. That for no effect is its reciprocal."""
        return float(np.exp(self.log_value))

    @property
    def verdict(self) -> str:
        """Which way the data point, and how strongly."""
        size = abs(self.log_value)
        if size <= max(2 * self.log_error, 0.01):
            return "The data favour neither an effect of stress nor its absence."
        grade = next(word for least, word in _GRADES.items() if size >= math.log(least))
        favoured = "an" if self.log_value > 0 else "no"
        odds = f"{math.exp(size):.3g}" if size < 700 else f"10^{size / math.log(10):.0f}"
        return f"The data favour {favoured} effect of stress by {odds} to 1: {grade} evidence."

    def _display(self) -> tuple[str, list[str], list[tuple[Any, ...]], tuple[str, ...]]:
        row = cell_text(self.value), self.log_value, self.log_error
        return self.verdict, ["Bayes factor for an effect", "its log", "error of the log"], [row], self.notes

    def __repr__(self) -> str:
        return text_table(*self._display())

    def _repr_html_(self) -> str:
        return html_table(*self._display())


def bayes_factor(model: Model, data: Data, *, seed: Seed = None) -> BayesFactor:
    """The marginal likelihood of `model` over that of the same model with one life at every stress.

    A prior that both share may be improper, since its constant cancels. The priors on the effect may not.

    Args:
        model: one with steps or with a link.
        data: the life data.
        seed: a whole number or a NumPy generator, for a result that can be repeated.

    Examples:
        >>> model = bl.StepStress(bl.Exponential(), [5], ordered=True)
        >>> bl.bayes_factor(model, bl.datasets.load("xiong").data, seed=1).value > 10
        True
    """
    rng, effect = generator(seed), Problem.of(model, data)
    notes = _effect_priors(effect)
    (with_effect, first_error), (without, second_error) = (
        _log_evidence(problem, rng) for problem in (effect, Problem.of(model.without_stress_effect(), data))
    )
    return BayesFactor(with_effect - without, math.hypot(first_error, second_error), notes)


def _check_stressed(structure: Structure) -> None:
    if not structure.covariates.stressed:
        raise BayesLifeError("Stress does not vary in this model. Use a StepStress or an Accelerated model.")


def _effect_priors(problem: Problem) -> tuple[str, ...]:
    """Check the priors that only the model with an effect has, and name them."""
    _check_stressed(problem.structure)
    every = problem.structure.parameters.values()
    stepwise = [own for own in every if isinstance(own, Scale) and own.step is not None]
    distinct_priors = {(own.where, own.name, own.prior, own.known) for own in stepwise}
    if len(distinct_priors) > len({own.where for own in stepwise}):
        raise BayesLifeError(
            "The steps have different priors, so it is unclear which holds if stress has no effect. "
            "Give one prior for all steps, or fit both models and subtract their log_evidence."
        )
    effects: list[Parameter] = [own for own in every if isinstance(own, Slope | Ratio) or own in stepwise]
    for own in (own for own in effects if not own.proper):
        ordering = ", or use ordered=True, where the scale's prior cancels" * (own in stepwise)
        raise BayesLifeError(
            f"There is no Bayes factor: the prior on {own.label}, {own.describe()}, is improper, and "
            f"does not cancel. Give a proper one, such as priors.Range(lower, upper){ordering}."
        )
    notes = [
        "It depends on these priors: " + "; ".join(f"{own.label}: {own.describe()}" for own in effects) + "."
    ]
    if any(own.default and isinstance(own, Slope) for own in effects):
        notes.append(
            "The default prior on the slope is very wide, which favours no effect. "
            "State the slopes you find plausible with slope=priors.Range(lower, upper)."
        )
    return tuple(notes)


def _log_evidence(problem: Problem, rng: np.random.Generator) -> tuple[float, float]:
    problem.check_proper()
    sample, diagnostics = problem.importance_sample(None, rng)
    if not diagnostics.ok:
        warn(f"This Bayes factor may be wrong: {'; '.join(diagnostics.problems)}. Give narrower priors.")
    assert sample.log_evidence is not None
    return sample.log_evidence
