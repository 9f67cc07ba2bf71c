"""Whether stress matters, and in the expected direction."""

from __future__ import annotations

import dataclasses
import math
from itertools import pairwise
from typing import Any

import numpy as np

from bayeslife.arguments import Seed, generator
from bayeslife.errors import BayesLifeError, warn
from bayeslife.lifetimes.component import Component, Parameters, Slot
from bayeslife.lifetimes.families import Model
from bayeslife.lifetimes.links import LogLinear
from bayeslife.lifetimes.models import Accelerated, CompetingRisks, StepStress
from bayeslife.lifetimes.ops import Tensor, quietly
from bayeslife.lifetimes.structure import Data
from bayeslife.notebook import cell_text, html_table, text_table
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.problem import Problem
from bayeslife.samplers.importance import importance_sample

# The usual grades of a Bayes factor, by where each begins.
_GRADES = {150: "very strong", 20: "strong", 3: "positive", 1: "weak"}


@quietly
def prob_ordered(posterior: Posterior, *, cause: object = None) -> float:
    """The posterior probability that life shortens at every change, for every cause or for the one given.

    Under constant stresses, each step from one tested stress to the next higher counts as a change.
    """
    if not isinstance(posterior, Posterior):
        raise BayesLifeError(f"prob_ordered takes the result of bl.fit, not {type(posterior).__name__}.")
    structure, state = posterior._structure, posterior._sample.state
    _check_stressed(structure.components[0])
    if structure.components[0].ordered:
        raise BayesLifeError(
            "This model assumes the order, so its probability is 1 whatever the data say. Fit with "
            "ordered=False, or weigh the order against no effect with bl.bayes_factor."
        )
    holds = np.ones(len(posterior.weights), bool)
    for index in range(len(state)) if cause is None else [structure.cause_index(cause)]:
        log_scales = _tested_log_scales(posterior, structure.components[index], state[index])
        for earlier, later in pairwise(log_scales):
            holds &= later < earlier
    return 1.0 if holds.all() else float(holds @ posterior.weights)


def _tested_log_scales(posterior: Posterior, component: Component, parameters: Parameters) -> list[Tensor]:
    if not component.needs_stress:
        return list(component.on_test(parameters).log_scales)
    data = posterior._structure.samples(posterior.data)[0]
    assert data.stress is not None
    if len(tested := np.unique(data.stress[data.time > 0])) < 2:
        raise BayesLifeError('One stress level has no order. Ask for ["slope"].prob_above(0).')
    # Every link bends one way, so the steps at the two ends settle those between.
    ends = np.unique(tested[[0, 1, -2, -1]])
    return [component.steady(parameters, stress=stress).log_scales[0] for stress in ends]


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
    """
    rng, effect = generator(seed), Problem(model, data)
    notes = _effect_priors(effect)
    (with_effect, first_error), (without, second_error) = (
        _log_evidence(problem, rng) for problem in (effect, Problem(_without_effect(model), data))
    )
    return BayesFactor(with_effect - without, math.hypot(first_error, second_error), notes)


def _check_stressed(component: Component) -> None:
    if not (component.changes or component.link):
        raise BayesLifeError("Stress does not vary in this model. Use a StepStress or an Accelerated model.")


def _effect_priors(problem: Problem) -> tuple[str, ...]:
    """Check the priors that only the model with an effect has, and name them."""
    slots: list[Slot] = []
    for component in problem.structure.components:
        _check_stressed(component)
        if len({(slot.name, slot.prior, slot.known) for slot in component.scales}) > 1:
            raise BayesLifeError(
                "The steps have different priors, so it is unclear which holds if stress has no effect. "
                "Give one prior for all steps, or fit both models and subtract their log_evidence."
            )
        slots += [component.slope] if component.slope else component.ratios or component.scales
    for slot in slots:
        if not slot.proper:
            ordering = ", or use ordered=True, where the scale's prior cancels" * (
                slot.name not in ("slope", "ratio")
            )
            raise BayesLifeError(
                f"There is no Bayes factor: the prior on {slot.label}, {slot.describe()}, is improper, and "
                f"does not cancel. Give a proper one, such as priors.Range(lower, upper){ordering}."
            )
    notes = ["It depends on these priors: " + "; ".join(f"{s.label}: {s.describe()}" for s in slots) + "."]
    if any(slot.default and slot.name == "slope" for slot in slots):
        notes.append(
            "The default prior on the slope is very wide, which favours no effect. "
            "State the slopes you find plausible with slope=priors.Range(lower, upper)."
        )
    return tuple(notes)


def _without_effect(model: Model) -> Model:
    """The same priors on all that remains, a location's limit at the first change included."""
    if isinstance(model, CompetingRisks):
        return dataclasses.replace(model, model=_without_effect(model.model))  # type: ignore[arg-type]
    assert isinstance(model, StepStress | Accelerated)
    if model.link:
        return dataclasses.replace(model, link=LogLinear(slope=0))
    assert isinstance(model, StepStress)
    family = model.family
    shared = {name: _first_step(getattr(family, name)) for name in family._parameters()}
    return dataclasses.replace(model, family=type(family)(**shared), ordered=True, ratio=1)


def _first_step(setting: Any) -> Any:
    if isinstance(setting, dict):
        return {cause: _first_step(own) for cause, own in setting.items()}
    return setting[0] if isinstance(setting, tuple) else setting


def _log_evidence(problem: Problem, rng: np.random.Generator) -> tuple[float, float]:
    problem.check_proper()
    sample, diagnostics = importance_sample(problem.targets, None, rng)
    if not diagnostics.ok:
        warn(f"This Bayes factor may be wrong: {'; '.join(diagnostics.problems)}. Give narrower priors.")
    assert sample.log_evidence is not None
    return sample.log_evidence
