"""A PyMC distribution as a `Distribution`, which every question, prediction and plot can use."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import pytensor.tensor as pt
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from scipy import special

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.numerics.ops import NUMPY, TINY, Tensor, quietly
from bayeslife.numerics.roots import LOG_RANGE, increasing_root
from bayeslife.numerics.value import Value
from bayeslife.pymc_backend.life_graphs import LifeGraphs
from bayeslife.pymc_backend.own.batched import Batched
from bayeslife.pymc_backend.own.snapshot import Snapshot

_FAR = 1e12  # so many times before or after a usual life, NaN comes from overflow in a user's formula
_CLOSE = 1e-6  # relative distance from a root at which the formula must be defined
_SLOPE_STEP, _SLOPE_TOLERANCE = 1e-6, 0.01  # both relative
_TELLING = 1e-6, 10.0  # cumulative hazards
_AT_KINKS = 0.05  # the fraction of the times at which the slope may be off
_LOG_OVERFLOW = 710.0  # a time that does come, but is too large for floating point
_STANDARD_QUANTILES: dict[str, Callable[[Tensor], Tensor]] = {
    "extreme": np.log,
    "normal": lambda hazard: -special.ndtri_exp(-hazard),
}


class LifeFunctions:
    """The formulas of one distribution in NumPy. Each is built when it is first needed.

    Attributes:
        usual_time: one at which the formulas are surely defined, such as the latest in the data.
    """

    def __init__(self, snapshot: Snapshot, graphs: LifeGraphs, usual_time: float) -> None:
        self._snapshot, self.graphs, self.usual_time = snapshot, graphs, usual_time
        self._functions: dict[tuple[tuple[str, ...], bool], Batched] = {}

    @cached_property
    def rows(self) -> int:
        """How many entries the distribution has."""
        formula = next(iter(self.graphs.formulas.values()), None)
        if formula is None or formula.type.shape == (1,):
            return 1
        return self._snapshot.function_of_values([formula], {self.graphs.time: np.ones(1)}).examples[0].size

    def __call__(
        self, names: tuple[str, ...], arrays: Sequence[Array], t: Tensor, row: Tensor
    ) -> list[Array]:
        """Some formulas at the free variables' `arrays`. Times and rows broadcast against the draws."""
        by_row = row is not None
        if (names, by_row) not in self._functions:
            self._functions[names, by_row] = self._built(names, by_row)
        results = self._functions[names, by_row](
            *arrays, np.asarray(t, float)[None], np.asarray(row if by_row else 0)
        )
        return [own[0] for own in results]

    def _built(self, names: Sequence[str], by_row: bool) -> Batched:
        for name in (own for own in names if own in self.graphs.lacking):
            raise BayesLifeError(self.graphs.lacking[name])
        formulas, row = [self.graphs.formulas[name] for name in names], pt.lscalar("row")
        if by_row:
            formulas = [_one_row(own, row, {}) for own in formulas]
        return self._snapshot.function_of_values(formulas, {self.graphs.time: np.ones(1), row: 0})


def _one_row(graph: Tensor, row: Tensor, done: dict[Tensor, Tensor]) -> Tensor:
    """graph[row : row + 1], with the choice made early in the graph so that no other row is computed."""
    if graph.type.shape[0] == 1:
        return graph
    if graph in done:
        return done[graph]
    op, inputs = (graph.owner.op, graph.owner.inputs) if graph.owner else (None, [])
    keeps_rows = (
        isinstance(op, Elemwise)
        or (isinstance(op, CAReduce) and op.axis is not None and 0 not in op.axis)
        or (isinstance(op, DimShuffle) and op.new_order[0] == 0)
    )
    looks_up = type(op).__name__.startswith("AdvancedSubtensor") and [own.ndim for own in inputs] == [1, 1]
    if op and keeps_rows:
        chosen = op(*(_one_row(own, row, done) for own in inputs))
    elif isinstance(op, CheckAndRaise):  # the fit has checked every row's parameters
        chosen = _one_row(inputs[0], row, done)
    elif looks_up and inputs[1].dtype != "bool":
        chosen = inputs[0][_one_row(inputs[1], row, done)[0]][None]
    else:
        chosen = graph[row][None]
    done[graph] = chosen
    return chosen


class PyMCLife(Distribution):
    """One distribution at some draws. `row` chooses among its entries, if it has one for each row of data."""

    def __init__(self, functions: LifeFunctions, arrays: Sequence[Array], row: Tensor = None) -> None:
        self._functions, self._arrays, self._row = functions, arrays, row

    def _formula(self, name: str, t: Tensor, before: float, after: float) -> Array:
        """`before` and `after` are its limits."""
        (value,) = self._functions((name,), self._arrays, t, self._row)
        usual = self._functions.usual_time
        if not (undefined := np.isnan(value)).any():
            return value
        limit = np.select([np.less(t, usual / _FAR), np.greater(t, usual * _FAR)], [before, after], np.nan)
        return np.where(undefined, limit, value)

    def cumulative_hazard(self, t: Tensor) -> Tensor:
        return -self._formula("log_survival", t, 0.0, -math.inf)

    def log_cdf(self, t: Tensor) -> Tensor:
        return self._formula("log_cdf", t, -math.inf, 0.0)

    def log_density(self, t: Tensor) -> Tensor:
        return self._formula("log_density", t, math.nan, -math.inf)

    def log_hazard(self, t: Tensor) -> Tensor:
        gathered = self.cumulative_hazard(t)
        # A survival that has rounded to 0 says nothing of the hazard.
        return np.where(gathered < np.inf, self.log_density(t) + gathered, np.nan)

    @quietly
    def log_probability_between(self, start: Tensor, end: Tensor) -> Tensor:
        by_start, by_end = self.log_cdf(start), self.log_cdf(end)
        from_below = by_end + NUMPY.log1mexp(np.where(by_start > -np.inf, by_end - by_start, np.inf))
        return np.where(by_end < math.log(0.5), from_below, super().log_probability_between(start, end))

    @quietly
    def contradicts_itself(self, t: Array) -> bool:
        """Whether the density is not the slope of the distribution function, as after a slip in either."""
        step = _SLOPE_STEP * t
        slope = (self.cumulative_hazard(t + step) - self.cumulative_hazard(t - step)) / (2 * step)
        gathered, ratio = self.cumulative_hazard(t), slope / np.exp(self.log_hazard(t))
        # Far in a tail rounding hides the slope, and a discrete distribution has none.
        telling = (gathered > _TELLING[0]) & (gathered < _TELLING[1]) & (slope != 0) & np.isfinite(ratio)
        return bool((telling & (np.abs(ratio - 1) > _SLOPE_TOLERANCE)).sum() > _AT_KINKS * telling.sum())

    @cached_property
    def start(self) -> Tensor:
        return -math.inf if np.any(self.log_cdf(0.0) > -math.inf) else 0.0

    @quietly
    def time_at(self, hazard: Tensor) -> Value:
        if standard := self._functions.graphs.standard:
            shift, centre, spread = self._functions(
                ("shift", "centre", "spread"), self._arrays, 1.0, self._row
            )
            log_life = centre + np.where(spread > 0, spread, np.nan) * _STANDARD_QUANTILES[standard](hazard)
            return Value(shift, log_life)
        sign = np.where(self.cumulative_hazard(0.0) > hazard, -1.0, 1.0)
        log_size = self._root(hazard, sign)
        never = self.cumulative_hazard(math.exp(LOG_RANGE)) == self.cumulative_hazard(math.exp(LOG_RANGE / 2))
        log_size = np.where(log_size >= LOG_RANGE, np.where(never, np.inf, _LOG_OVERFLOW), log_size)
        return Value(np.where(sign < 0, -np.exp(log_size), 0.0), np.where(sign < 0, -np.inf, log_size))

    def _root(self, hazard: Tensor, sign: Array) -> Array:
        """The log of the absolute time at which the cumulative hazard reaches `hazard`."""

        def excess(log_size: Array) -> Array:
            time = sign * np.exp(log_size)
            ratio = np.log(np.maximum(self.cumulative_hazard(time), TINY) / hazard)
            # A user's formula may be undefined before a threshold. That only steers the search.
            undefined = np.where(time < self._functions.usual_time, -np.inf, np.inf)
            return np.asarray(sign * np.where(np.isnan(ratio), undefined, ratio))

        root = increasing_root(excess, np.full(sign.shape, -LOG_RANGE), np.full(sign.shape, LOG_RANGE))
        defined = [~np.isnan(self.cumulative_hazard(sign * np.exp(root + step))) for step in (0, _CLOSE)]
        return np.where(defined[0] & defined[1], root, np.nan)
