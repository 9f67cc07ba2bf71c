"""Tests simulated from the priors alone, to see whether the priors say what was meant."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Array, Seed, generator, whole_number
from bayeslife.data.schemes import Scheme
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes import settings
from bayeslife.lifetimes.component import Component, Parameters, Slot
from bayeslife.lifetimes.families import Model
from bayeslife.lifetimes.models import CompetingRisks
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.structure import Data, State, Structure, causes_in_priors
from bayeslife.notebook import html_table, text_table
from bayeslife.posterior.draws import as_dataset
from bayeslife.simulation.layout import groups_of, stresses_of
from bayeslife.simulation.simulate import Tests, run_tests

if TYPE_CHECKING:
    import xarray as xr

_MOST_LIVES = 20_000_000


class PriorPredictive:
    """Replications of a test, each with its own parameters from the priors.

    Attributes:
        failures: the number of failures in each.
        duration: the time of each one's last failure or censoring.
    """

    def __init__(self, tests: Tests, state: State) -> None:
        self._tests = tests
        self.failures: Array = np.sum([own.failed.sum(axis=1) for own in tests.by_group], axis=0)
        self.duration: Array = np.max([own.time.max(axis=1) for own in tests.by_group], axis=0)
        values, zero = tests.structure.values(state), np.zeros((len(self), 1))
        self._values = {label: (value.plain() + zero)[:, 0] for label, value in values.items()}

    def __len__(self) -> int:
        return len(self.failures)

    @property
    def draws(self) -> xr.Dataset:
        """Every variable, with one draw for each replication."""
        return as_dataset(self._tests.structure, self._values)

    def data(self, replication: int) -> Data:
        """The data of one replication, counted from 0."""
        return self._tests.data(whole_number("replication", replication, least=0, most=len(self) - 1))

    def _display(self) -> tuple[str, list[str], list[tuple[Any, ...]]]:
        shown = {"failures": self.failures, "duration": self.duration, **self._values}
        rows = [
            (name, *np.quantile(own, [0.5, 0.025, 0.975], method="inverted_cdf").tolist())
            for name, own in shown.items()
        ]
        return f"{len(self):,} tests drawn from the priors", ["", "median", "2.5%", "97.5%"], rows

    def __repr__(self) -> str:
        return text_table(*self._display())

    def _repr_html_(self) -> str:
        return html_table(*self._display())


@quietly
def prior_predictive(
    model: Model,
    scheme: Scheme | Mapping[Any, Scheme],
    *,
    units: int | Mapping[Any, int] | None = None,
    inspections: ArrayLike | Mapping[Any, ArrayLike] | None = None,
    replications: int = 1000,
    seed: Seed = None,
) -> PriorPredictive:
    """What the priors expect of a test. All must be proper. The test is described as for `simulate`."""
    rng, groups = generator(seed), groups_of(model, scheme, units, inspections)
    most = _MOST_LIVES // sum(group.units for group in groups)
    replications = whole_number("replications", replications, most=most)
    causes = (model.causes or causes_in_priors(model)) if isinstance(model, CompetingRisks) else ()
    structure = Structure(model, causes, stresses_of(groups))
    improper = [slot for component in structure.components for slot in component.slots if not slot.proper]
    if improper:
        named = "; ".join(f"{slot.label}: {slot.describe()}" for slot in improper)
        raise BayesLifeError(
            f"Nothing can be drawn from an improper prior ({named}). Give a proper one, such as "
            f"{improper[0].name}=priors.Range(lower, upper)."
        )
    state = [_drawn(component, replications, rng) for component in structure.components]
    return PriorPredictive(run_tests(structure, state, groups, replications, rng), state)


def _drawn(component: Component, replications: int, rng: np.random.Generator) -> Parameters:
    values = {
        slot: slot.prior_quantile((1 - rng.random((replications, 1))) * _allowed(component, slot))
        for slot in component.slots
        if slot.known is None
    }
    return component.assemble(component.known_values() | values)


def _allowed(component: Component, slot: Slot) -> float:
    """The share of a prior that the model admits: a location lies below the first change."""
    if slot is not component.location or not component.changes or slot.prior is None:
        return 1.0
    lower, upper = slot.support
    return settings.mass(slot.prior, lower, min(upper, component.changes[0]))
