"""`goodness_of_fit`: whether the data lie further from the fitted law than that law's own tests do."""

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
from bayeslife.lifetimes.families import Model
from bayeslife.lifetimes.rows import Records, Rows
from bayeslife.lifetimes.structure import SIDES, Data, State, Structure
from bayeslife.notebook import html_table, text_table
from bayeslife.simulation.replay import unit_by_unit

if TYPE_CHECKING:
    import pandas as pd

_NAMES = ("Kolmogorov-Smirnov", "Anderson-Darling")
_TIE = 1e-6  # distances of inspected tests can be equal, and rounding must not part them

_INSPECTED = "Failures between inspections are spread over their interval as the fitted law expects."
_CAUSES = "The test is of the unit's life, whatever ended it. It does not check the causes' shares."


class Statistic(NamedTuple):
    """A distance from the fitted law, and the share of replayed tests that lie as far from theirs."""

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
        title = f"Goodness of fit, from {self.replications:,} replayed tests"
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
    parametric bootstrap, which replays the test and fits each replay anew.
    """
    structure, rng = Structure.of(model, data), generator(seed)
    if not structure.two_sided:
        return _tested(Fitted(structure, data), replications, rng)
    Fitted(structure, data)  # so that a refusal names the side
    return {
        side: _tested(Fitted(Structure(getattr(model, side)), sample), replications, rng)
        for side, sample in zip(SIDES, structure.samples(data), strict=True)
    }


def _tested(fitted: Fitted, replications: int, rng: np.random.Generator) -> GoodnessOfFit:
    units = unit_by_unit(fitted.structure.samples(fitted.data)[0])
    observed, parts, notes = _distances(fitted, fitted.peak.state, fitted.rows, units), [], []
    for tests, rows, peak in bootstrap.refits(fitted, replications, rng):
        parts.append(_distances(fitted, peak.state, rows, tests.records()[0])[:, peak.found])
        notes = list(tests.notes)
    replayed, asked = np.hstack(parts), int(replications)
    kept = replayed.shape[1]
    notes += bootstrap.lost_notes(kept, asked)
    notes += [_INSPECTED] * any(own.intervals for own in fitted.rows) + [_CAUSES] * (len(fitted.rows) > 1)
    p_values = (1 + (replayed >= observed * (1 - _TIE)).sum(axis=1)) / (1 + kept)
    ks, ad = map(Statistic, observed[:, 0].tolist(), p_values.tolist())
    return GoodnessOfFit(ks, ad, asked, asked - kept, tuple(notes))


def _distances(fitted: Fitted, state: State, rows: Sequence[Rows], units: Records) -> Array:
    # At a location's MLE the first residual is 0, which would make Anderson and Darling's distance infinite.
    return distances(fitted.components, bias_reduced(fitted.components, state, rows), units)
