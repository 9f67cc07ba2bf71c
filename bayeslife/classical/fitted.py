"""One observed test with its maximum: what every kind of interval starts from."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from bayeslife.classical import wald
from bayeslife.classical.estimand import Estimand
from bayeslife.classical.search import absence
from bayeslife.classical.search.maximising import maximise
from bayeslife.lifetimes.model import Data
from bayeslife.lifetimes.parameters import Parameter
from bayeslife.lifetimes.structure import Structure, without_priors
from bayeslife.likelihood.factors import factors_of, records_of

if TYPE_CHECKING:
    from bayeslife.classical.bootstrap import Resamples


class Fitted:
    """Raises `NoEstimateError` if there is no maximum. Its arrays hold one replication."""

    def __init__(self, structure: Structure, data: Data) -> None:
        self.structure, self.data = without_priors(structure), data
        self.latest_bootstrap: tuple[tuple[int, int], Resamples] | None = None  # by size and seed
        self.samples = self.structure.samples(data)
        self.factors = [
            own.select(None) for own in factors_of(self.structure, records_of(self.structure, data))
        ]
        absence.check_design(self.structure, self.samples)
        self.maximum = maximise(self.factors)
        if not self.maximum.found[0]:
            raise absence.no_estimate(self.factors)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.structure, self.data)

    def local(self, estimand: Estimand) -> wald.Local:
        return wald.linearised(estimand, self.factors, self.maximum)

    @cached_property
    def at_ends(self) -> list[Parameter]:
        """The parameters whose estimates lie at an end of their range, such as the ratio of pooled steps."""
        return [
            own for factor in self.factors for own, at_end in wald.at_ends(factor, self.maximum) if at_end[0]
        ]
