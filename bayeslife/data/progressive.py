"""The schemes that withdraw survivors while the test runs: at set times, or at failures."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Array, number, numbers, whole_number
from bayeslife.data.censoring import Ending, Scheme, nth_failure
from bayeslife.data.removals import checked_removals, notation
from bayeslife.errors import BayesLifeError

_LONGEST_LIST_SHOWN = 20


@dataclass(frozen=True, init=False, repr=False)
class ProgressiveI(Scheme):
    """Withdraws survivors at set times, and ends at the last of them.

    Args:
        times: increasing times. Every survivor leaves at the last, so an entry for it is accepted and not
            kept.
        removals: how many leave at each time before the last; all survivors, if there are no more.
        shares: instead of `removals`, the fraction of the survivors that leaves, rounded to the nearest unit
            with halves going up. One number serves for every time.

    Examples:
        >>> data = bl.ProgressiveI([2, 4, 6], shares=0.25).observe([0.5, 1.1, 3.0, 5.2], units=12)
        >>> data.count[~data.failed]
        array([3, 2, 3])
    """

    times: tuple[float, ...]
    removals: tuple[int, ...] | None
    shares: tuple[float, ...] | None

    def __init__(
        self, times: ArrayLike, removals: ArrayLike | str | None = None, *, shares: ArrayLike | None = None
    ) -> None:
        if (removals is None) == (shares is None):
            raise BayesLifeError(
                "ProgressiveI takes either removals= (numbers of units) or shares= (of the survivors)."
            )
        self._set(times=_increasing_times(times), removals=None, shares=None)
        if shares is None:
            self._set(removals=_before_last("removals", checked_removals(removals), len(self.times)))
        else:
            self._set(shares=_checked_shares(shares, len(self.times)))

    def ending(self, units: int) -> Ending:
        return Ending(stop=self.times[-1], max_stop=self.times[-1])

    def leaving(self, stage: int, survivors: Any) -> Any:
        """How many of `survivors`, a count or an array of counts, leave at `times[stage]`."""
        if self.removals is not None:
            return np.minimum(self.removals[stage], survivors)
        assert self.shares is not None
        # The nudge keeps a half that binary fractions just miss, such as 0.29 * 50, from going down.
        return np.floor(self.shares[stage] * survivors * (1 + 1e-14) + 0.5).astype(np.int64)

    def _withdraw(self, lives: Array) -> tuple[Array, Array]:
        on_test, withdrawn_at = lives.copy(), np.full(lives.shape, np.inf)
        for stage, time in enumerate(self.times[:-1]):
            survivors = (on_test > time) & (withdrawn_at == np.inf)
            leaving = _first(survivors, self.leaving(stage, survivors.sum(axis=1, keepdims=True)))
            on_test[leaving], withdrawn_at[leaving] = np.inf, time
        return on_test, withdrawn_at

    def withdrawals(self, times: Array, units: int) -> tuple[Array, Array]:
        when = np.array(self.times[:-1])
        count = np.zeros(len(when), dtype=np.int64)
        for stage, failures in enumerate(np.searchsorted(times, when, side="right")):
            count[stage] = self.leaving(stage, max(units - failures, 0))
            units -= int(count[stage])
        return when, count


@dataclass(frozen=True, init=False, repr=False)
class RemovalsAtFailures(Scheme):
    """Plans one failure for each entry of `removals`, and withdraws that many survivors at it."""

    removals: tuple[int, ...]

    def __init__(self, removals: ArrayLike | str) -> None:
        self._set(removals=checked_removals(removals))
        if not self.removals:
            raise BayesLifeError(
                "removals is empty. Give an entry for each planned failure, 0 for no removal."
            )

    def check_units(self, units: int | None) -> int:
        """The number of units on test: the planned failures and all removals."""
        failures, removed = len(self.removals), sum(self.removals)
        if units is not None and whole_number("units", units) != failures + removed:
            raise BayesLifeError(
                f"{self!r} needs {failures + removed:,} units ({failures:,} to fail, {removed:,} to remove), "
                f"not {units}. Leave units out, or correct the removals."
            )
        return super().check_units(failures + removed)

    @property
    def last_withdrawal(self) -> float:
        """The time after which a failure no longer sets off its removal."""
        return math.inf

    def ending(self, units: int) -> Ending:
        return Ending(failures=len(self.removals))

    def _withdraw(self, lives: Array) -> tuple[Array, Array]:
        on_test, withdrawn_at = lives.copy(), np.full(lives.shape, np.inf)
        for stage in np.flatnonzero(self.removals[:-1]).tolist():
            time = nth_failure(on_test, stage + 1)
            survivors = (on_test > time) & (withdrawn_at == np.inf)
            leaving = _first(survivors, self.removals[stage] * (time <= self.last_withdrawal))
            np.copyto(on_test, np.inf, where=leaving)
            np.copyto(withdrawn_at, time, where=leaving)
        return on_test, withdrawn_at

    def withdrawals(self, times: Array, units: int) -> tuple[Array, Array]:
        when = times[: len(self.removals)]
        return when, np.array(self.removals[: len(when)], dtype=np.int64) * (when <= self.last_withdrawal)

    def _arguments(self) -> dict[str, Any]:
        long = len(self.removals) > _LONGEST_LIST_SHOWN
        return super()._arguments() | ({"removals": notation(self.removals)} if long else {})


@dataclass(frozen=True, init=False, repr=False)
class ProgressiveII(RemovalsAtFailures):
    """Withdraws `removals[i]` survivors at failure i, and ends at the last planned failure.

    Args:
        removals: an entry for each planned failure, which implies the number of units. It is a list, or text
            of the form value*repeats: "5, 0*9" is a 5 and nine zeros.

    Examples:
        >>> print(bl.ProgressiveII("3, 0*2, 2").observe([0.2, 0.9, 1.4, 3.1]))
        9 units: 4 failed, 5 censored under ProgressiveII(removals=[3, 0, 0, 2])
    """


@dataclass(frozen=True, init=False, repr=False)
class ProgressiveHybrid(RemovalsAtFailures):
    """As `ProgressiveII`, but ends at `stop` if the last planned failure has not come by then.

    Args:
        removals: as for `ProgressiveII`.
        stop: the time limit.

    Examples:
        >>> data = bl.ProgressiveHybrid([3, 0, 2], stop=1).observe([0.2, 0.9])
        >>> data.time[~data.failed], data.count[~data.failed]
        (array([0.2, 1. ]), array([3, 3]))
    """

    stop: float

    def __init__(self, removals: ArrayLike | str, stop: float) -> None:
        super().__init__(removals)
        self._set(stop=number("stop", stop, above=0))

    def ending(self, units: int) -> Ending:
        return Ending(failures=len(self.removals), max_stop=self.stop)


@dataclass(frozen=True, init=False, repr=False)
class AdaptiveProgressive(RemovalsAtFailures):
    """As `ProgressiveII`, but after `stop` nobody is withdrawn until the last planned failure.

    Args:
        removals: as for `ProgressiveII`.
        stop: the time after which the survivors are kept, so that the test ends sooner.

    Examples:
        >>> data = bl.AdaptiveProgressive([2, 2, 2], stop=1).observe([0.2, 1.4, 3.1])
        >>> data.time[~data.failed], data.count[~data.failed]
        (array([0.2, 3.1]), array([2, 4]))
    """

    stop: float

    def __init__(self, removals: ArrayLike | str, stop: float) -> None:
        super().__init__(removals)
        self._set(stop=number("stop", stop, above=0))

    @property
    def last_withdrawal(self) -> float:
        return self.stop


def _first(survivors: Array, count: Array) -> Array:
    """The first `count` survivors of each row."""
    first: Array = survivors & (survivors.cumsum(axis=1) <= count)
    return first


def _increasing_times(times: ArrayLike) -> tuple[float, ...]:
    checked = np.atleast_1d(numbers("times", times))
    if checked.ndim > 1 or not checked.size or (np.diff(checked, prepend=0) <= 0).any():
        raise BayesLifeError(
            f"times must be one list of increasing times above 0, not {times!r}. "
            "Count each from the start of the test."
        )
    return tuple(checked.tolist())


def _before_last(name: str, entries: tuple[Any, ...], times: int) -> tuple[Any, ...]:
    if len(entries) not in (times - 1, times):
        raise BayesLifeError(
            f"{name} has {len(entries)} entries for {times} times. "
            "Give one for each time before the last, at which all survivors leave."
        )
    return entries[: times - 1]


def _checked_shares(shares: ArrayLike, times: int) -> tuple[float, ...]:
    given = numbers("shares", shares)
    if given.ndim > 1:
        raise BayesLifeError(f"shares has shape {given.shape}. Give one flat list.")
    kept = _before_last("shares", tuple((given if given.ndim else np.full(times, given)).tolist()), times)
    if ((given < 0) | (given > 1)).any() or 1 in kept:
        raise BayesLifeError(
            f"shares must be at least 0 and below 1, not {given.tolist()}. For 20% write 0.2."
        )
    return kept
