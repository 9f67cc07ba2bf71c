"""Simulated runs of a planned test. Two plans meet the same parameters and the same units' luck."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.model import Model
from bayeslife.lifetimes.parameters import Parameter, Slope, Threshold
from bayeslife.lifetimes.structure import Structure
from bayeslife.numerics.ops import quietly
from bayeslife.simulation.layout import Run, design_of, runs_of
from bayeslife.simulation.replications import Replications
from bayeslife.simulation.simulate import run_tests
from bayeslife.simulation.truth import Truth, resolve_truth
from bayeslife.studies.streams import stream


class Trial(NamedTuple):
    """A planned test. With no `values`, each replication draws its parameters from the priors."""

    structure: Structure
    values: Values | None
    runs: list[Run]

    @quietly
    def run(self, entropy: int, chunk: int, replications: int) -> Replications:
        rng = stream(entropy, chunk, 0)
        values = self.values or self.structure.from_priors(lambda: rng.uniform(1e-16, 1, (replications, 1)))
        return run_tests(self.structure, values, self.runs, replications, _UnitByUnit(rng.bit_generator))

    @property
    def planning_values(self) -> Values:
        """The values or, with none, the medians of the priors."""
        if self.values:
            return self.values
        medians = self.structure.from_priors(lambda: np.array(0.5))
        return {label: float(value) for label, value in medians.items()}

    @property
    def latest_location(self) -> float:
        """The first change must come after this."""
        thresholds = [own for own in self.structure.parameters.values() if isinstance(own, Threshold)]
        return max(
            (self.values[own.label] if self.values else own.support[1] for own in thresholds), default=0.0
        )


def trial_of(
    model: Model, scheme: Any, units: Any, truth: Truth | None, inspections: Any, stress: Any = None
) -> Trial:
    runs = runs_of(model, scheme, units, inspections, stress)
    if truth is not None:
        return Trial(*resolve_truth(model, truth, design_of(runs)), runs)
    trial = Trial(Structure(model, design_of(runs)), None, runs)
    for parameter in trial.structure.parameters.values():
        _check_drawable(parameter)
    if trial.latest_location > min(trial.structure.covariates.changes or (), default=np.inf):
        raise BayesLifeError(
            "The location's prior reaches beyond the first change. Lower it,",
            "or give truth=.",
            shell="or give --truth.",
        )
    return trial


def _check_drawable(parameter: Parameter) -> None:
    # The default slope is proper, but only so as to say nothing.
    awaits_data = parameter.free and parameter.prior is None
    if awaits_data or not parameter.proper or (parameter.default and isinstance(parameter, Slope)):
        raise BayesLifeError(
            "With no true values, the parameters are drawn from their priors, and that of "
            f"{parameter.label}, {parameter.describe()}, says too little to plan by. Give it a proper prior,",
            "such as priors.Range(lower, upper), or give planning values in truth=.",
            shell="such as Range(lower, upper), or give planning values in --truth.",
        )


class _UnitByUnit(np.random.Generator):
    """Gives each run a stream, and fills the axis of units last, so that more units only add to a test."""

    def standard_exponential(self, size: tuple[int, ...]) -> Array:  # type: ignore[override]
        own = np.random.Generator(self.bit_generator.spawn(1)[0])
        return np.ascontiguousarray(own.standard_exponential(size[::-1]).T)
