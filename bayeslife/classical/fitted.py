"""One observed test with its maximum: what every kind of interval starts from."""

from __future__ import annotations

from functools import cached_property

from bayeslife.classical import absence, wald
from bayeslife.classical.estimand import Estimand
from bayeslife.classical.maximising import maximise
from bayeslife.classical.maximum import chosen_rows
from bayeslife.classical.priorless import without_priors
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.rows import rows_of
from bayeslife.lifetimes.structure import Data, Structure


class Fitted:
    """Raises `NoEstimateError` if there is no maximum. Its arrays hold one replication."""

    def __init__(self, structure: Structure, data: Data) -> None:
        self.structure, self.data = without_priors(structure), data
        self.components = self.structure.components
        self.rows = chosen_rows(rows_of(self.structure, data), None)
        self._check_locations()
        self.peak = maximise(self.components, self.rows)
        if not self.peak.found[0]:
            raise absence.refusal(self.components, self.rows)

    def local(self, estimand: Estimand) -> wald.Local:
        return wald.linearised(estimand, self.components, self.rows, self.peak)

    @cached_property
    def pooled(self) -> list[str]:
        """The labels of the ratios that the order restriction holds at 1."""
        return [
            slot.label
            for component, parameters in zip(self.components, self.peak.state, strict=True)
            for slot, pooled in zip(component.ratios, wald.pooled_changes(component, parameters), strict=True)
            if pooled[0]
        ]

    def _check_locations(self) -> None:
        for component, rows in zip(self.components, self.rows, strict=True):
            slot, first = component.location, rows.first_failure.item()
            if slot and slot.known is not None and first < slot.known:
                raise BayesLifeError(
                    f"Nothing fails before {slot.label}, which is {slot.describe()}, but a unit failed at "
                    f"{first:g}. Allow a lower location."
                )
