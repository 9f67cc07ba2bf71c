"""What all censoring schemes share: one formula for the end of a test, and the two ways to use it.

With t(r) the r-th failure (0 for r = 0, infinite if it never comes), every test ends at

    max(t(min_failures), min(max(t(failures), stop), max_stop))

and a scheme is a choice of those four numbers. A progressive scheme also withdraws survivors on the way.
`observe` applies the rule to recorded failures, `run` to latent lives. In both, a unit that fails at the
very moment of a withdrawal or of the end counts as failed.
"""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Array, whole_number
from bayeslife.data import cells, columns, stresses
from bayeslife.data.life_data import LifeData, under
from bayeslife.errors import BayesLifeError


class Ending(NamedTuple):
    """The four numbers of the formula above. Each default has no effect on it."""

    min_failures: int = 0
    failures: int = 0
    stop: float = 0.0
    max_stop: float = math.inf

    def time(self, lives: Array) -> Array:
        """When each test ends, with shape (..., 1) for `lives` of shape (..., units)."""
        planned = np.minimum(np.maximum(nth_failure(lives, self.failures), self.stop), self.max_stop)
        end: Array = np.maximum(nth_failure(lives, self.min_failures), planned)
        return end


def nth_failure(lives: Array, rank: int) -> Array:
    """t(rank) along the last axis, which is kept."""
    if 0 < rank <= lives.shape[-1]:
        return np.partition(lives, rank - 1, axis=-1)[..., rank - 1 : rank]
    return np.full((*lives.shape[:-1], 1), np.inf if rank else 0.0)


@dataclasses.dataclass(frozen=True, repr=False)
class Scheme(ABC):
    """The rule that ends a life test, and takes working units off it before then."""

    def observe(
        self,
        failure_times: ArrayLike,
        units: int | None = None,
        cause: object = None,
        stress: stresses.Stress | None = None,
    ) -> LifeData:
        """The data of a test that was run under this scheme, survivors included, in order of time.

        Args:
            failure_times: in any order. Times that the scheme cannot have produced are an error.
            units: how many were put on test; may be left out where the scheme implies it.
            cause: one for each failure time, or one for all.
            stress: that of the whole group: a number, a `Profile`, or a dict of those by name.

        Examples:
            >>> scheme = bl.TypeI(stop=1000)
            >>> data = scheme.observe([410, 870], units=10, cause=["seal", "bearing"], stress=60)
            >>> data.failures, data.causes
            (2, ('bearing', 'seal'))
        """
        times = _failure_times(failure_times)
        causes = _causes(cause, len(times))
        units = self._units_observed(units, len(times))
        end = self._observed_end(times, units)
        when, count = self._survivors(np.sort(times), units, end)
        return under(self, _rows(times, causes, when, count, _group_stress(stress)))

    def run(self, lives: ArrayLike) -> tuple[Array, Array]:
        """Each unit's observed time and whether it failed, in the shape and order of `lives`.

        The units are exchangeable, so withdrawing survivors in column order is the same as at random.

        Args:
            lives: independent lives of one distribution, with the shape (replications, units). A life may be
                infinite: it never fails, and its time is infinite if the test waits for it.

        Examples:
            >>> time, failed = bl.TypeII(failures=2).run([[30, 10, 50, 20]])
            >>> time
            array([[20., 10., 20., 20.]])
            >>> failed
            array([[False,  True, False,  True]])
        """
        lives = np.asarray(lives, dtype=float)
        if lives.ndim != 2 or np.isnan(lives).any():
            raise BayesLifeError("lives must have the shape (replications, units), with no NaN.")
        ending = self.ending(self.check_units(lives.shape[1]))
        on_test, withdrawn_at = self._withdraw(lives)
        time = np.minimum(on_test, np.minimum(withdrawn_at, ending.time(on_test)))
        return time, (time == on_test) & (time < np.inf)

    def check_units(self, units: int | None) -> int:
        """The number of units on test: `units` if it suits the scheme, or the number that it implies."""
        if units is None:
            raise BayesLifeError(
                f"{self!r} does not say how many units are on test.", "Give units=.", shell="Give --units."
            )
        units = whole_number("units", units, most=columns.MAX_COUNT)
        if (failures := self.ending(units).failures) > units:
            raise BayesLifeError(
                f"{self!r} counts on {failures:,} failures, but only {units:,} units are on test. Correct "
                "one of them."
            )
        return units

    @abstractmethod
    def ending(self, units: int) -> Ending:
        """This scheme's case of the end-of-test formula."""

    def _withdraw(self, lives: Array) -> tuple[Array, Array | float]:
        """For `run`: the lives with those of withdrawn units made infinite, and when each was withdrawn."""
        return lives, np.inf

    def withdrawals(self, times: Array, units: int) -> tuple[Array, Array]:
        """For `observe`: when survivors were due to leave and how many, given the sorted failure times."""
        return np.empty(0), np.empty(0, dtype=np.int64)

    def _units_observed(self, units: int | None, failures: int) -> int:
        units = self.check_units(units)
        if failures > units:
            raise BayesLifeError(
                f"There are {failures:,} failure times, but {self!r} has only {units:,} units on test. "
                "Count failed units and survivors alike in the units."
            )
        return units

    def _observed_end(self, times: Array, units: int) -> float:
        ending = self.ending(units)
        end = float(ending.time(times)[0])
        if end == math.inf:
            needed = ending.failures if ending.max_stop == math.inf else ending.min_failures
            raise BayesLifeError(
                f"{self!r} runs until failure number {needed:,}, but the list has {len(times):,}. "
                "Add the missing times, or name the scheme that ended the test."
            )
        if (late := times > end).any():
            row = int(np.argmax(late))
            raise cells.RowError(
                row + 1,
                f"the failure at {_literal(times[row])} comes after the test's end at {_literal(end)} "
                f"under {self!r}. Leave out later failures, or correct the scheme.",
            )
        return end

    def _survivors(self, times: Array, units: int, end: float) -> tuple[Array, Array]:
        """When working units left the test and how many, with one entry for each such time."""
        when, count = self.withdrawals(times, units)
        when, count = when[when < end], count[when < end]
        left = units - len(times) - int(count.sum())
        if left < 0:
            raise BayesLifeError(
                f"{self!r} withdraws {count.sum():,} of the {units:,} units by time "
                f"{_literal(when[count > 0][-1])}, which leaves too few for {len(times):,} failures. "
                "Check the units, the removals and the failure times."
            )
        when, count = np.append(when, end), np.append(count, left)
        when, first = np.unique(when, return_index=True)
        count = np.add.reduceat(count, first)
        return when[count > 0], count[count > 0]

    def _set(self, **checked: object) -> None:
        self.__dict__.update(checked)

    def _arguments(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __repr__(self) -> str:
        given = (
            f"{name}={_literal(value)}" for name, value in self._arguments().items() if value is not None
        )
        return f"{type(self).__name__}({', '.join(given)})"


def _literal(value: object) -> str:
    """A value as one would type it, with all its digits: 8.000001 must not read as 8."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(_literal, value))}]"
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else repr(value)


def _failure_times(failure_times: ArrayLike) -> Array:
    times = np.atleast_1d(cells.floats("time", failure_times))
    if times.ndim > 1:
        raise BayesLifeError(f"failure_times has shape {times.shape}. Give one flat list of times.")
    columns.check_times(times)
    return times


def _causes(cause: object, failures: int) -> Array | None:
    if cause is None:
        return None
    causes = cells.labels(cause)
    if causes.shape not in ((), (failures,)):
        raise BayesLifeError(
            f"There are {causes.size:,} causes for {failures:,} failure times. "
            "Give one flat list with a cause for each failure, and none for survivors."
        )
    return np.broadcast_to(causes, failures)


def _group_stress(stress: object) -> stresses.Stress | None:
    if stress is None:
        return None
    column = stresses.each(np.ravel, stresses.stress_column(stress))
    levels = set(stresses.entries(column))
    if len(levels) != 1:
        raise BayesLifeError(
            "stress must be one number, shared by the survivors, or one Profile, or a dict of those. "
            "Observe each stress on its own, and join the groups with LifeData.concat."
        )
    return levels.pop()


def _rows(times: Array, causes: Array | None, when: Array, count: Array, stress: object) -> LifeData:
    """Failures and groups of survivors in order of time; at a tie the failures come first."""
    time = np.concatenate([times, when])
    order = np.argsort(time, kind="stable")
    return LifeData(
        time[order],
        order < len(times),
        count=np.concatenate([np.ones(len(times)), count])[order],
        cause=None if causes is None else np.concatenate([causes, np.full(len(when), "")])[order],
        stress=stress,
    )
