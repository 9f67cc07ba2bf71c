"""Tests simulated from the priors alone, to see whether the priors say what was meant."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Array, Seed, generator, whole_number
from bayeslife.data.schemes import Scheme
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.model import Data, Model
from bayeslife.lifetimes.structure import Structure
from bayeslife.notebook import html_table, text_table
from bayeslife.numerics.ops import quietly
from bayeslife.posterior.draws import as_dataset, variable_draws
from bayeslife.simulation.layout import design_of, runs_of
from bayeslife.simulation.replications import Replications
from bayeslife.simulation.simulate import run_tests

if TYPE_CHECKING:
    import xarray as xr

_MOST_LIVES = 20_000_000


class PriorPredictive:
    """Replications of a test, each with its own parameters from the priors.

    Attributes:
        failures: the number of failures in each.
        duration: the time of each one's last failure or censoring.
    """

    def __init__(self, tests: Replications, values: Values) -> None:
        self._tests = tests
        self.failures: Array = np.sum([part.records.failed.sum(axis=1) for part in tests.parts], axis=0)
        self.duration: Array = np.max([part.records.time.max(axis=1) for part in tests.parts], axis=0)
        self._values = {
            label: own[:, 0] for label, own in variable_draws(tests.structure, values, (len(self), 1)).items()
        }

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
        shown: dict[Any, Any] = {"failures": self.failures, "duration": self.duration, **self._values}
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
    units: Any = None,
    inspections: ArrayLike | Mapping[Any, ArrayLike] | None = None,
    stress: Any = None,
    replications: int = 1000,
    seed: Seed = None,
) -> PriorPredictive:
    """What the priors expect of a test. All must be proper.

    Args:
        model: the model with its priors.
        scheme, units, inspections, stress: the test, as for `simulate`.
        replications: how many tests to simulate.
        seed: a whole number or a NumPy generator, for a result that can be repeated.

    Examples:
        >>> model = bl.Weibull(shape=bl.priors.Range(1, 3), scale=bl.priors.Range(500, 5000))
        >>> expected = bl.prior_predictive(model, bl.TypeI(stop=1000), units=20, seed=1)
        >>> expected.failures.shape
        (1000,)
    """
    rng, runs = generator(seed), runs_of(model, scheme, units, inspections, stress)
    replications = whole_number(
        "replications", replications, most=_MOST_LIVES // sum(run.units for run in runs)
    )
    structure = Structure(model, design_of(runs))
    if improper := [own for own in structure.parameters.values() if not own.proper]:
        named = "; ".join(f"{own.label}: {own.describe()}" for own in improper)
        raise BayesLifeError(
            f"Nothing can be drawn from an improper prior ({named}). Give a proper one, such as "
            f"{improper[0].keyword}=priors.Range(lower, upper)."
        )
    values = structure.from_priors(lambda: 1 - rng.random((replications, 1)))
    return PriorPredictive(run_tests(structure, values, runs, replications, rng, new_batches=False), values)
