"""One observed test with its maximum: what every kind of interval starts from."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bayeslife.arguments import Array
from bayeslife.classical import wald
from bayeslife.classical.estimand import Estimand
from bayeslife.classical.search import absence
from bayeslife.classical.search.maximising import maximise
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.model import Data
from bayeslife.lifetimes.parameters import Parameter, Ratio, Scale, Slope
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

    @property
    def only_right_censored(self) -> bool:
        """Whether no unit was inspected, entered late or truncated."""
        every = (piece.rows for factor in self.factors for piece in factor.pieces)
        return not any(rows.entered or rows.intervals or rows.truncated for rows in every)

    def is_exponential(self, side: str = "") -> bool:
        """Whether every life on that side has a constant hazard under a constant stress."""
        factor = next(own for own in self.factors if own.pieces[0].where.side == side)
        life = factor.some_life(self.maximum.values, Conditions(side=side))
        constant = all(own.family.power_hazard and not own.shapes for own in life.lifetimes)
        return constant and not life.subpopulations

    @cached_property
    def has_known_steps(self) -> bool:
        """Whether lives are exponential over steps at set times, with one unknown scale for each cause."""
        structure, covariates = self.structure, self.structure.covariates
        if not covariates.changes or covariates.changing_failures or covariates.masked or covariates.groups:
            return False
        scales = [own for own in structure.unknowns if isinstance(own, Scale) and own.step is None]
        others = (own for own in structure.parameters.values() if own not in scales)
        lives = structure.distribution(self.maximum.values, Conditions(step=0)).lifetimes
        return (
            len(scales) == len(lives) == max(len(structure.causes), 1)
            and all(isinstance(own, Ratio | Slope) and not own.free for own in others)
            and self.is_exponential()
        )

    def step_rates(self, cause: str | None) -> Array:
        """The fitted rate of exponential lives in each step."""
        steps = (Conditions(step=step, cause=cause) for step in range(self.structure.covariates.steps))
        lives = (self.structure.distribution(self.maximum.values, own) for own in steps)
        return np.array([life.cumulative_hazard(np.ones(1)).item() for life in lives])

    @cached_property
    def at_ends(self) -> list[Parameter]:
        """The parameters whose estimates lie at an end of their range, such as the ratio of pooled steps."""
        return [
            own for factor in self.factors for own, at_end in wald.at_ends(factor, self.maximum) if at_end[0]
        ]
