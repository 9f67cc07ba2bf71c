"""`Fit`: what a plot of lives needs, from a posterior, a maximum likelihood fit or data alone."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from bayeslife.arguments import Array
from bayeslife.classical.result import MaximumLikelihood
from bayeslife.data.life_data import LifeData
from bayeslife.display.plot._canvas import check_times, resampled, titled
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.conditions import Conditions, Covariates
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.structure import Structure, pick
from bayeslife.lifetimes.units import NEVER
from bayeslife.lifetimes.words import Units, samples_of
from bayeslife.numerics.ops import quietly
from bayeslife.numerics.trees import map_arrays
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.weighted import Weighted

Drawable: TypeAlias = Posterior | MaximumLikelihood | LifeData

_MOST_DRAWS = 4000  # a line is no better for more than the eye can tell apart
_PROBES = (0.1, 0.5, 1.0)  # quantiles of the times, at which two lives must agree to count as one


@dataclass(frozen=True, eq=False)
class Fit:
    """Data alone have no `model`, and a maximum likelihood fit has one draw."""

    model: Structure | None
    values: Values
    weights: Array
    data: Any
    units: Units

    @classmethod
    def of(cls, given: object) -> Fit:
        if isinstance(given, Fit):
            return given
        if isinstance(given, LifeData):
            fit = cls(None, {}, np.ones(1), given, Units())
        elif isinstance(given, MaximumLikelihood):
            values = {label: np.ravel(own) for label, own in given.fitted.maximum.values.items()}
            fit = cls(given.fitted.structure, values, np.ones(1), given.data, Units())
        elif isinstance(given, Posterior):
            values, weights = dict(given.source.sample.values), given.weights
            if len(weights) > _MOST_DRAWS:
                values, weights = (
                    pick(values, resampled(weights, _MOST_DRAWS)),
                    np.full(_MOST_DRAWS, 1 / _MOST_DRAWS),
                )
            fit = cls(given.source.problem.structure, values, weights, given.data, Units())
        else:
            raise BayesLifeError(
                f"This plot takes the result of bl.fit or bl.mle, or LifeData, not {type(given).__name__}."
            )
        for data in samples_of(fit.data).values():
            check_times(data.time.max())
        return fit.in_units(Units.of(fit.covariates, fit.data))

    def in_units(self, units: Units) -> Fit:
        return replace(self, units=units)

    @property
    def structure(self) -> Structure:
        if self.model is None:
            raise BayesLifeError(
                "That needs a model, and these are data alone. Pass the result of bl.fit or bl.mle."
            )
        return self.model

    @property
    def covariates(self) -> Covariates:
        return self.model.covariates if self.model else Covariates()

    @property
    def sample(self) -> LifeData:
        if not isinstance(self.data, LifeData):
            raise BayesLifeError("This plot takes the fit of one sample of life data.")
        return self.data

    @property
    def is_posterior(self) -> bool:
        return len(self.weights) > 1

    @property
    def changes(self) -> tuple[float, ...]:
        """The times at which the stress on all units changed."""
        return tuple(time for time in self.covariates.changes or () if time < NEVER)

    @property
    def time_label(self) -> str:
        return titled("strength or stress" if len(self.covariates.sides) > 1 else "time", self.units.time)

    @quietly
    def life(self, conditions: Conditions) -> Distribution:
        """At every draw."""
        return self.structure.distribution(self.values, conditions)

    @quietly
    def central_life(self, conditions: Conditions) -> Distribution:
        """At the parameters' medians, as one draw. That is cheap enough for every row of the data."""
        return self.structure.distribution(self._medians, conditions)

    def central_life_by_row(self, cause: str | None = None, dist: Any = None) -> Distribution:
        """That of each row, under its own conditions. Times go in as a column."""
        conditions = map_arrays(lambda column: column[:, None], self.structure.row_conditions(self.sample))
        return self.central_life(conditions._replace(cause=cause, dist=dist))

    @quietly
    def row_conditions(self) -> Conditions:
        """Those of each row. In a PyMC model, rows with the same life all get the number of the first."""
        conditions = self.structure.row_conditions(self.sample)
        if conditions.row is None:
            return conditions
        life = self.central_life_by_row()
        times = np.quantile(self.sample.time, _PROBES)
        hazards = np.hstack([life.cumulative_hazard(np.full((len(self.sample), 1), time)) for time in times])
        _, first, index = np.unique(hazards, axis=0, return_index=True, return_inverse=True)
        return conditions._replace(row=first[index.ravel()])

    @cached_property
    def _medians(self) -> Values:
        return {
            label: Weighted(own, self.weights).quantile([0.5]) if np.size(own) > 1 else own
            for label, own in self.values.items()
        }
