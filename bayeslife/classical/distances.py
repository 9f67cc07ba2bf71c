"""The Kolmogorov-Smirnov and Anderson-Darling distances of a test's lives from a fitted distribution.

Under the right distribution, the cumulative hazard that a unit gathers between its entry and its failure is a
standard exponential variate, whatever its stresses were. These residuals are censored where the units are.
Their Kaplan-Meier estimate is compared with the exponential distribution, up to the largest of them. For a
complete sample that gives the two textbook statistics.
"""

from __future__ import annotations

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.structure import Structure
from bayeslife.likelihood.rows import Records
from bayeslife.numerics.ops import HUGE, NUMPY, TINY, quietly


@quietly
def distances(structure: Structure, values: Values, units: Records) -> Array:
    """Both, by (statistic, replication). `units` has a column for each unit."""
    residuals = _residuals(structure, values, units)
    failed = np.broadcast_to(units.failed, residuals.shape)
    order = np.lexsort((~failed, residuals))
    residuals, failed = (np.take_along_axis(column, order, axis=1) for column in (residuals, failed))
    size = residuals.shape[1]
    after = 1 - np.cumprod(1 - failed / np.arange(size, 0, -1), axis=1)
    before = np.pad(after[:, :-1], [(0, 0), (1, 0)])
    fitted = -np.expm1(-residuals)
    widest = np.maximum(np.abs(after - fitted), np.abs(before - fitted)).max(axis=1)
    return np.array([widest, size * _weighted_squares(residuals, before, failed[:, -1])])


def _residuals(structure: Structure, values: Values, units: Records) -> Array:
    life = structure.distribution(values, units.conditions)
    entered = 0.0 if units.entry is None else life.cumulative_hazard(units.entry)

    def gathered_by(time: Array) -> Array:
        gathered = np.maximum(np.atleast_2d(life.cumulative_hazard(time)) - entered, 0)
        if units.truncated_at is None:
            return np.asarray(gathered)
        limit = life.cumulative_hazard(np.minimum(units.truncated_at, HUGE)) - entered
        given_failure = -np.log1p(-np.minimum(np.expm1(-gathered) / np.expm1(-limit), 1 - 1e-12))
        return np.asarray(np.where(np.isfinite(units.truncated_at), given_failure, gathered))

    gathered = gathered_by(units.time)
    if units.last_seen is not None:
        earlier, inspected = gathered_by(np.nan_to_num(units.last_seen)), units.inspected
        fraction = _spread_evenly(np.where(inspected, earlier, -1), gathered)
        gathered = np.where(inspected, earlier - np.log1p(fraction * np.expm1(earlier - gathered)), gathered)
    return np.clip(gathered, TINY, HUGE)


def _spread_evenly(start: Array, end: Array) -> Array:
    """The k units of one interval take the fractions 1/2k, 3/2k, ... of its probability."""
    order, place = np.lexsort((start, end)), np.arange(start.shape[1])
    keys = np.array([np.take_along_axis(key, order, axis=1) for key in (start, end)])
    differs = (keys[..., 1:] != keys[..., :-1]).any(axis=0)
    first = np.maximum.accumulate(np.pad(differs, [(0, 0), (1, 0)]) * place, axis=1)
    ends = np.where(np.pad(differs, [(0, 0), (0, 1)]), place, place[-1])
    last = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
    fraction = np.empty(start.shape)
    np.put_along_axis(fraction, order, (place - first + 0.5) / (last - first + 1), axis=1)
    return fraction


def _weighted_squares(residuals: Array, level: Array, exhausted: Array) -> Array:
    """The integral of (estimate - u)^2 / (u (1 - u)) over u. The estimate is `level` below a residual.

    It runs to the last residual, or on to 1 if that is a failure, which leaves the estimate at 1.
    """
    log_u, u = NUMPY.log1mexp(residuals), -np.expm1(-residuals)
    lower = (level[:, 1:] ** 2 * np.diff(log_u, axis=1)).sum(axis=1)
    upper = ((1 - level) ** 2 * np.diff(residuals, axis=1, prepend=0)).sum(axis=1)
    integral: Array = lower + upper - np.where(exhausted, 1 + log_u[:, -1], u[:, -1])
    return integral
