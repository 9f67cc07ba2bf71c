"""The best common length for the steps of an exponential step-stress test (Han 2008, chapter 3).

A criterion can have several optima or none, so it is scanned over every feasible length before the best
optimum is refined.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Array, number, numbers, whole_number
from bayeslife.data.schemes import ProgressiveI
from bayeslife.errors import BayesLifeError, NoEstimateError, unknown, warn
from bayeslife.notebook import cell_text, html_table
from bayeslife.planning.step_information import Expectation, expectation, with_fixed_fractions

_MEANINGS = {
    "C": "units times the variance of the log mean life at the use level",
    "D": "determinant of the information for each unit",
    "A": "trace of the information for each unit",
}
_SCAN_POINTS = 4000
_CURVE_POINTS = 200
_ROUNDING = 1e-11  # a relative change below this is noise on a plateau


@dataclass(frozen=True, eq=False, repr=False)
class StepPlan:
    """A step-stress test with the best step length.

    Attributes:
        length: of every step.
        local: True if the criterion is better still towards an end of the feasible lengths.
        shares: the fraction of the survivors to remove at each change.
        failures: expected in each step, among `units`; without those, as a fraction of the units on test.
        criterion: "C", which is minimised, or "D" or "A", which are maximised.
        value: the criterion at `length`.
        curve_lengths, curve_values: the criterion at other lengths, for a plot.
        levels, units: as given.
    """

    length: float
    local: bool
    shares: tuple[float, ...]
    failures: tuple[float, ...]
    criterion: str
    value: float
    curve_lengths: Array
    curve_values: Array
    levels: tuple[float, ...]
    units: int | None

    @property
    def changes(self) -> tuple[float, ...]:
        """The times at which the stress changes, for `StepStress`."""
        return tuple(self.length * step for step in range(1, len(self.levels)))

    @property
    def scheme(self) -> ProgressiveI:
        """The censoring scheme that carries out the plan."""
        return ProgressiveI([*self.changes, self.length * len(self.levels)], shares=self.shares)

    def __str__(self) -> str:
        kind = f"{'locally ' if self.local else ''}{self.criterion}-optimal"
        return f"{len(self.levels)} steps of length {cell_text(self.length)}, {kind}"

    def __repr__(self) -> str:
        return f"<StepPlan: {self}>"

    def _repr_html_(self) -> str:
        failures = (
            "expected fraction failing" if self.units is None else f"expected failures of {self.units:,}"
        )
        header = ["step", "level", "ends at", failures, "fraction of survivors then removed"]
        steps = range(1, len(self.levels) + 1)
        rows = zip(steps, self.levels, self.scheme.times, self.failures, (*self.shares, "all"), strict=True)
        notes = [f"{self.criterion} = {cell_text(self.value)}: {_MEANINGS[self.criterion]}."]
        if self.units is not None:
            notes.append("Given that the test reaches its last step.")
        if self.local:
            notes.append("The criterion is better still towards an end of the feasible lengths.")
        return html_table(str(self), header, rows, notes)


def optimal_step(
    *,
    levels: ArrayLike,
    mean_lives: ArrayLike,
    use: float,
    criterion: str,
    removed: float = 0,
    shares: ArrayLike | None = None,
    units: int | None = None,
) -> StepPlan:
    """The optimal step length for exponential lives whose log mean is linear in the stress.

    Args:
        levels: the stress of each step, on the scale on which that line holds.
        mean_lives: a guess of the mean life at each level.
        use: the stress in use, on the same scale.
        criterion: "C" for the least variance of the log mean life in use; "D" or "A" for the greatest
            determinant or trace of the information on the line's intercept and slope.
        removed: the expected fraction of the initial units that is taken off at each change.
        shares: instead, the fraction of the survivors that is taken off: one number, or one for each change.
        units: the number on test. If given, only tests that reach the last step count.

    Raises:
        NoEstimateError: if the criterion has no optimum, not even a local one.

    Examples:
        >>> guess = {"levels": [15, 20, 25], "mean_lives": [100, 30, 9], "use": 10}
        >>> print(bl.optimal_step(**guess, criterion="C", removed=0.1))
        3 steps of length 31.39, C-optimal
    """
    design = _checked_design(levels, mean_lives, use, criterion, removed, units)
    if shares is not None:
        design = replace(design, fractions=_checked_fractions(shares, design))
    longest = _longest_feasible(design)
    lengths = np.geomspace(1e-6 * min(longest, design.mean_lives.min()), longest, _SCAN_POINTS)
    merits = design.merit(lengths)
    optima = [_refine(design.merit, lengths[low], lengths[high]) for low, high in _brackets(merits)]
    if not optima:
        raise _no_optimum(design, longest, rising=merits[-1] > merits[0])
    length, merit = max(optima, key=lambda optimum: optimum[1])
    better = lengths[merits > merit * (1 + _ROUNDING)]
    reach = min(longest, max([3 * length, *(1.2 * better[:1])]))
    return _plan(design, length, reach, local=better.size > 0)


@dataclass(frozen=True)
class _Design:
    levels: Array
    mean_lives: Array
    use: float
    criterion: str
    removed: float
    units: int | None
    fractions: Array | None = None  # of the survivors, if those are fixed

    def expect(self, lengths: Array) -> Expectation:
        if self.fractions is not None:
            return with_fixed_fractions(lengths, self.mean_lives, self.fractions, self.units)
        return expectation(lengths, self.mean_lives, self.removed, self.units)

    def merit(self, lengths: Array) -> Array:
        """The criterion as something to maximise: for C the precision, 1 / variance."""
        weights = self.expect(lengths).weights
        if self.criterion == "A":
            return np.asarray((1 + self.levels**2) @ weights)
        # Summing over pairs of steps avoids the cancellation in a 2 by 2 determinant.
        gaps = np.subtract.outer(self.levels, self.levels) ** 2
        determinant: Array = (weights * (gaps @ weights)).sum(axis=0) / 2
        if self.criterion == "D":
            return determinant
        return np.asarray(determinant / ((self.levels - self.use) ** 2 @ weights + np.finfo(float).tiny))

    def values(self, lengths: Array) -> Array:
        return 1 / self.merit(lengths) if self.criterion == "C" else self.merit(lengths)


def _longest_feasible(design: _Design) -> float:
    """Where the feasible lengths end; at most 40 of the longest mean life, which no unit outlasts."""
    low, high = 1e-12 * design.mean_lives.min(), 40 * design.mean_lives.max()
    if not design.expect(np.array([low])).feasible[0]:
        raise NoEstimateError(
            "Removing so many units at each change leaves too few for the last step, however short the "
            "steps. Remove fewer, or put more units on test."
        )
    for _ in range(5):
        lengths = np.geomspace(low, high, 100)
        first_bad = int(np.argmin(np.append(design.expect(lengths[1:]).feasible, False))) + 1
        if first_bad == len(lengths):
            return float(high)
        low, high = lengths[first_bad - 1], lengths[first_bad]
    return float(low)


def _brackets(merits: Array) -> list[tuple[int, int]]:
    """The ends of each stretch in which a rise turns into a fall."""
    change = np.diff(merits)
    moves = np.flatnonzero(np.abs(change) > _ROUNDING * merits[1:])
    turns = np.flatnonzero((change[moves[:-1]] > 0) & (change[moves[1:]] < 0))
    return [(moves[turn], moves[turn + 1] + 1) for turn in turns]


def _refine(merit: Callable[[Array], Array], low: float, high: float) -> tuple[float, float]:
    """The length and the merit of the optimum between two lengths."""
    from scipy.optimize import minimize_scalar

    best = minimize_scalar(
        lambda ratio: -merit(np.array([low * ratio]))[0], bounds=(1, high / low), options={"xatol": 1e-9}
    )
    return float(low * best.x), float(-best.fun)


def _no_optimum(design: _Design, longest: float, rising: bool) -> NoEstimateError:
    if not rising:
        trend = "the shorter the steps"
    elif longest == 40 * design.mean_lives.max():
        trend = "the longer the steps, until every unit fails in the first"
    else:
        trend = f"the longer the steps, up to {longest:.4g}, where next to no unit is left for the last step"
    condition = "" if design.units is None else " Or leave out units=, which takes the last step for granted."
    return NoEstimateError(
        f"No step length is {design.criterion}-optimal, even locally: the criterion gets better {trend}. "
        f"Choose another criterion, or change the levels or the fraction removed.{condition}"
    )


def _plan(design: _Design, length: float, reach: float, local: bool) -> StepPlan:
    at_optimum = design.expect(np.array([length]))
    lengths = np.union1d(np.linspace(0, reach, _CURVE_POINTS + 1)[1:-1], length)
    values = design.values(lengths)
    lengths.flags.writeable = values.flags.writeable = False
    return StepPlan(
        length=length,
        local=local,
        shares=tuple(at_optimum.fractions[:, 0].tolist()),
        failures=tuple((at_optimum.failures[:, 0] * (design.units or 1)).tolist()),
        criterion=design.criterion,
        value=float(values[np.searchsorted(lengths, length)]),
        curve_lengths=lengths,
        curve_values=values,
        levels=tuple(design.levels.tolist()),
        units=design.units,
    )


def _checked_design(
    levels: ArrayLike, mean_lives: ArrayLike, use: float, criterion: str, removed: float, units: int | None
) -> _Design:
    if not isinstance(criterion, str) or criterion not in _MEANINGS:
        raise unknown("criterion", criterion, _MEANINGS)
    levels, mean_lives = _checked_steps(numbers("levels", levels), numbers("mean_lives", mean_lives))
    use, removed = number("use", use), number("removed", removed, least=0)
    if removed * (len(levels) - 1) >= 1:
        raise BayesLifeError(
            f"removed={removed:g} at each change leaves no unit for step {len(levels)}. "
            f"It is a fraction of the initial units: keep it below {1 / (len(levels) - 1):.3g}."
        )
    units = None if units is None else whole_number("units", units, least=2)
    _warn_of_odd_guesses(levels, mean_lives, use)
    return _Design(levels, mean_lives, use, criterion, removed, units)


def _checked_fractions(shares: ArrayLike, design: _Design) -> Array:
    if design.removed:
        raise BayesLifeError(
            "Withdrawals are a fraction of the initial units or of the survivors. Give only one."
        )
    return np.array(ProgressiveI(np.arange(len(design.levels)) + 1, shares=shares).shares)


def _checked_steps(levels: Array, mean_lives: Array) -> tuple[Array, Array]:
    if levels.ndim != 1 or len(levels) < 2 or mean_lives.shape != levels.shape:
        raise BayesLifeError(
            f"There are {levels.size} levels and {mean_lives.size} mean_lives. "
            "Give two flat lists with an entry for each of two or more steps."
        )
    if not ((np.diff(levels) > 0).all() or (np.diff(levels) < 0).all()):
        raise BayesLifeError(f"levels must rise, or fall, at every change, but are {levels.tolist()}.")
    if (mean_lives <= 0).any():
        raise BayesLifeError(f"mean_lives must be above 0, but are {mean_lives.tolist()}.")
    return levels, mean_lives


def _warn_of_odd_guesses(levels: Array, mean_lives: Array, use: float) -> None:
    logs = np.log(mean_lives)
    line = np.polynomial.Polynomial.fit(levels, logs, 1)
    if (off := np.abs(logs - line(levels)).max()) > np.log(1.25):
        warn(
            f"The plan assumes that log mean life is linear in the level, but mean_lives is off that line by "
            f"a factor of {np.exp(off):.3g}. Check them, or transform the levels (log volts, 1/kelvin)."
        )
    elif line(use) < line(levels).min() - 1e-9:
        warn(
            "These mean_lives make life in use shorter than at any test level, so the test accelerates "
            "nothing. Check that mean_lives is in the order of levels, and use on their scale."
        )
