"""`goodness_of_fit`: whether the data lie further from the fitted model than its own simulated tests do."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array, Seed, generator
from bayeslife.classical import bootstrap
from bayeslife.classical.distances import distances
from bayeslife.classical.fitted import Fitted
from bayeslife.classical.wald import bias_reduced
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.model import Data, Model
from bayeslife.lifetimes.structure import Structure
from bayeslife.likelihood.factors import Factor
from bayeslife.likelihood.rows import Records
from bayeslife.notebook import html_table, text_table
from bayeslife.simulation.replicate import unit_by_unit

if TYPE_CHECKING:
    import pandas as pd

_NAMES = ("Kolmogorov-Smirnov", "Anderson-Darling")
_TIE = 1e-6  # distances of inspected tests can be equal, and rounding must not part them

_INSPECTED = "Failures between inspections are spread over their interval as the fitted model expects."
_CAUSES = "The test is of the unit's life, whatever ended it. It does not check which cause struck."


class Statistic(NamedTuple):
    """A distance from the fitted model, and the fraction of replicated tests that lie as far from theirs."""

    statistic: float
    p_value: float


@dataclass(frozen=True, repr=False)
class GoodnessOfFit:
    """The result of `goodness_of_fit`. A small p-value speaks against the model.

    Attributes:
        ks, ad: the Kolmogorov-Smirnov and the Anderson-Darling test, each with `statistic` and `p_value`.
        without_estimate: how many of the `replications` had no MLE, and were left out.
    """

    ks: Statistic
    ad: Statistic
    replications: int
    without_estimate: int
    notes: tuple[str, ...]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each test."""
        import pandas as pd

        return pd.DataFrame([self.ks, self.ad], list(_NAMES))

    def _display(self) -> tuple[str, list[str], list[tuple[Any, ...]], tuple[str, ...]]:
        rows = [(name, *test) for name, test in zip(_NAMES, (self.ks, self.ad), strict=True)]
        title = f"Goodness of fit, from {self.replications:,} replicated tests"
        return title, ["", "statistic", "p-value"], rows, self.notes

    def __repr__(self) -> str:
        return text_table(*self._display())

    def _repr_html_(self) -> str:
        return html_table(*self._display())


def goodness_of_fit(
    model: Model, data: Data, *, replications: int = 999, seed: Seed = None
) -> GoodnessOfFit | dict[str, GoodnessOfFit]:
    """Test `model`, at its MLE, against `data`; for `StressStrength`, a dict by side.

    The parameters come from the same data, so tabled p-values would be far too large. These are from a
    parametric bootstrap, which replicates the test and fits each replication anew.

    Args:
        model: the model to test. Its priors are ignored, as in `mle`.
        data: the life data.
        replications: how many tests the bootstrap simulates.
        seed: of its random numbers.

    Examples:
        >>> result = bl.goodness_of_fit(bl.Exponential(), bl.datasets.load("insulating_fluid").data, seed=1)
        >>> round(result.ks.statistic, 2), result.ks.p_value > 0.05
        (0.1, True)
    """
    structure, rng = Structure.of(model, data), generator(seed)
    if not structure.two_sided:
        return _tested(Fitted(structure, data), replications, rng)
    Fitted(structure, data)  # so that an error names the side
    return {
        side: _tested(Fitted(Structure.of(getattr(model, side), sample), sample), replications, rng)
        for side, sample in structure.samples(data).items()
    }


def _tested(fitted: Fitted, replications: int, rng: np.random.Generator) -> GoodnessOfFit:
    units = unit_by_unit(fitted.structure, fitted.samples[""])
    observed, parts, notes = _distances(fitted.factors, fitted.maximum.values, units), [], []
    for tests, factors, maximum in bootstrap.refits(fitted, replications, rng):
        parts.append(_distances(factors, maximum.values, tests.records()[""])[:, maximum.found])
        notes = list(tests.notes)
    replicated, asked = np.hstack(parts), int(replications)
    kept = replicated.shape[1]
    notes += bootstrap.lost_notes(kept, asked)
    notes += [_INSPECTED] * any(own.has_intervals for own in fitted.factors) + [_CAUSES] * (
        len(fitted.structure.causes) > 1
    )
    p_values = (1 + (replicated >= observed * (1 - _TIE)).sum(axis=1)) / (1 + kept)
    ks, ad = map(Statistic, observed[:, 0].tolist(), p_values.tolist())
    return GoodnessOfFit(ks, ad, asked, asked - kept, tuple(notes))


def _distances(factors: Sequence[Factor], values: Values, units: Records) -> Array:
    # At a location's MLE the first residual is 0, which would make Anderson and Darling's distance infinite.
    return distances(factors[0].structure, bias_reduced(factors, values), units)
