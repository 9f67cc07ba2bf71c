"""Simulated runs of a planned test. Two plans meet the same parameters and the same units' luck."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.component import Component, Parameters, Slot
from bayeslife.lifetimes.families import Model
from bayeslife.lifetimes.models import CompetingRisks
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.structure import State, Structure, causes_in_priors
from bayeslife.simulation.layout import Group, groups_of, stresses_of
from bayeslife.simulation.simulate import Tests, run_tests
from bayeslife.simulation.truth import Truth, resolve_truth
from bayeslife.studies.streams import stream


class Trial(NamedTuple):
    """A planned test. With no `state`, each run draws its parameters from the priors."""

    structure: Structure
    state: State | None
    groups: list[Group]

    @quietly
    def run(self, entropy: int, chunk: int, replications: int) -> Tests:
        rng = stream(entropy, chunk, 0)
        state = self.state or [_from_priors(own, replications, rng) for own in self.structure.components]
        return run_tests(self.structure, state, self.groups, replications, _UnitByUnit(rng.bit_generator))

    @property
    def latest_location(self) -> float:
        """The first change must come after this."""
        if self.state:
            return float(max(parameters.location for parameters in self.state))
        return max(
            (own.location.support[1] for own in self.structure.components if own.location), default=0.0
        )


def trial_of(model: Model, scheme: Any, units: Any, truth: Truth | None, inspections: Any) -> Trial:
    groups = groups_of(model, scheme, units, inspections)
    if truth is not None:
        return Trial(*resolve_truth(model, truth, stresses_of(groups)), groups)
    causes = (model.causes or causes_in_priors(model)) if isinstance(model, CompetingRisks) else ()
    trial = Trial(Structure(model, causes, stresses_of(groups)), None, groups)
    for slot in trial.structure.slots:
        _check_drawable(slot)
    if trial.latest_location > min(trial.structure.components[0].changes, default=np.inf):
        raise BayesLifeError(
            "The location's prior reaches beyond the first change. Lower it, or give truth=."
        )
    return trial


def _check_drawable(slot: Slot) -> None:
    # The default slope is proper, but only so as to say nothing.
    if not slot.proper or (slot.default and slot.name == "slope"):
        raise BayesLifeError(
            f"Without truth=, the parameters are drawn from their priors, and that of {slot.label}, "
            f"{slot.describe()}, says too little to plan by. Give it a proper prior such as "
            "priors.Range(lower, upper), or give planning values in truth=."
        )


def _from_priors(component: Component, replications: int, rng: np.random.Generator) -> Parameters:
    drawn = {
        slot: slot.prior_quantile(rng.uniform(1e-16, 1, (replications, 1)))
        for slot in component.slots
        if slot.known is None
    }
    return component.assemble(component.known_values() | drawn)


class _UnitByUnit(np.random.Generator):
    """Gives each group a stream, and fills the axis of units last, so that more units only add to a test."""

    def standard_exponential(self, size: tuple[int, ...]) -> Array:  # type: ignore[override]
        own = np.random.Generator(self.bit_generator.spawn(1)[0])
        return np.ascontiguousarray(own.standard_exponential(size[::-1]).T)
