"""Whether one model is a special case of another, and whether Wilks's theorem then holds.

No model says what it contains, so that is found by trial. The full model's parameters are tuned until it has
the restricted fit's cumulative hazard at every tested condition. If they can be, the models are nested. The
chi-squared approximation also needs that point to lie inside the parameters' ranges, with every parameter
identified there.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.classical.fitted import Fitted
from bayeslife.classical.search.surface import Surface
from bayeslife.data import stresses
from bayeslife.data.life_data import LifeData
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.structure import Structure
from bayeslife.lifetimes.units import row_conditions
from bayeslife.likelihood.factors import Factor
from bayeslife.numerics.ops import TINY, quietly
from bayeslife.numerics.trees import map_arrays

_MOST_CONDITIONS, _TIMES = 200, 24  # at which the two models are compared
_FLOOR = 0.01  # of the largest cumulative hazard; it keeps the logarithm finite before a threshold
_MATCH = 1e-5  # the largest relative difference between two hazards that count as equal
_AT_BOUNDARY = 1e-3  # a gap to the end of a range that counts as none
_UNIDENTIFIED = 1e-4  # a singular value of the Jacobian, relative to the largest, that counts as 0
_STEP = 1e-5  # of a numerical derivative
_WORST = 1e3  # the difference that stands for a hazard which overflows
_MOST_STARTS = 6


class Embedding(NamedTuple):
    """Where the restricted model lies within the full one."""

    at_boundary: list[Label]  # the parameters that are at an end of their range there
    identified: bool  # whether every parameter has an effect of its own there


@quietly
def embedding(restricted: Fitted, values: Values, full: Sequence[Factor]) -> Embedding | None:
    """That of the restricted model at `values`, or None if the `full` one has no such distribution."""
    from scipy import optimize

    mismatch = _Mismatch(restricted, values, full)
    for start in mismatch.starts[:_MOST_STARTS]:
        point = optimize.least_squares(
            mismatch.residuals,
            start,
            mismatch.jacobian,
            bounds=(np.where(mismatch.gaps, 0, -np.inf), np.inf),
            ftol=1e-12,
            xtol=1e-12,
            gtol=1e-14,
            max_nfev=200,
        ).x
        if np.abs(mismatch.residuals(point)).max() < _MATCH:
            ends = np.flatnonzero(mismatch.gaps & (point < _AT_BOUNDARY))
            singular_values = np.linalg.svd(mismatch.jacobian(point), compute_uv=False)
            identified = singular_values.min() > _UNIDENTIFIED * singular_values.max()
            return Embedding([mismatch.labels[axis] for axis in ends], bool(identified))
    return None


class _Mismatch:
    """How far the full model's log cumulative hazards are from the restricted one's."""

    def __init__(self, restricted: Fitted, values: Values, full: Sequence[Factor]) -> None:
        self._structure, self._samples = full[0].structure, restricted.samples
        self._surfaces = [Surface(factor, {}) for factor in full]
        self.labels = [own.label for surface in self._surfaces for own in surface.axes]
        self.gaps = np.concatenate([surface.gaps.ravel() for surface in self._surfaces])
        wanted = _hazards(restricted.structure, values, self._samples)
        self._floor = _FLOOR * wanted.max(axis=1, keepdims=True) + TINY
        self._wanted = np.log(wanted + self._floor)

    @property
    def starts(self) -> list[Array]:
        each = [surface.starts[:, 0] for surface in self._surfaces]
        count = max(own.shape[1] for own in each)
        return [np.concatenate([own[:, index % own.shape[1]] for own in each]) for index in range(count)]

    def residuals(self, point: Array) -> Array:
        return self._at(point[:, None])[:, 0]

    def jacobian(self, point: Array) -> Array:
        found = self._at(point[:, None] + _STEP * np.eye(len(point), len(point) + 1, 1))
        return np.asarray((found[:, 1:] - found[:, :1]) / _STEP)

    def _at(self, points: Array) -> Array:
        """By (comparison, point)."""
        values = self._structure.neutral_values()
        ends = np.cumsum([len(surface.axes) for surface in self._surfaces])[:-1]
        for surface, own in zip(self._surfaces, np.split(points[:, None], ends), strict=True):
            values |= surface.own_values(own)
        differences = np.log(_hazards(self._structure, values, self._samples) + self._floor) - self._wanted
        finite: Array = np.nan_to_num(differences, nan=_WORST, posinf=_WORST)
        return finite.reshape(-1, differences.shape[-1])


def _hazards(structure: Structure, values: Values, samples: Mapping[str, LifeData]) -> Array:
    """Each cause's cumulative hazard, by (condition, time, point).

    Batches appear twice, one standard deviation above and below the middle, so that only a spread can match
    a spread.
    """
    effects = [own.label for own in structure.parameters.values() if own.latent]
    points = max(np.size(own) for own in values.values())
    hazards = []
    for side, data in samples.items():
        rows, times = _distinct_rows(data), _times(data)[:, None]
        every = row_conditions(structure.covariates, data, side)
        conditions = map_arrays(lambda column, rows=rows: column[rows, None, None], every)
        for score in (-1.0, 1.0):
            for cause in structure.causes or [None]:
                own_values = {**values, **dict.fromkeys(effects, score)}
                life = structure.distribution(own_values, conditions._replace(cause=cause))
                hazards.append(life.cumulative_hazard(times) + np.zeros((len(rows), len(times), points)))
    return np.concatenate(hazards)


def _distinct_rows(data: LifeData) -> Array:
    """One row for each combination of a stress and a group, or an even choice of those."""
    keys = [stresses.distinct(own)[1] for own in (data.group, data.stress) if own is not None]
    rows = np.unique(np.column_stack([np.zeros(len(data)), *keys]), axis=0, return_index=True)[1]
    chosen = np.linspace(0, len(rows) - 1, _MOST_CONDITIONS).round().astype(int)
    return np.asarray(rows[np.unique(chosen)])


def _times(data: LifeData) -> Array:
    """Times that follow the data, and fill the gaps in them."""
    seen = data.time[data.time > 0]
    following = np.quantile(seen, np.linspace(0, 1, _TIMES // 2))
    return np.concatenate([following, np.linspace(0, seen.max(), _TIMES // 2 + 2)[1:-1]])
