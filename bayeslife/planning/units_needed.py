"""How many units a test needs to pin a life quantile down to a given factor."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from bayeslife.arguments import Array, Seed, number, probability, whole_number
from bayeslife.data.schemes import AdaptiveProgressive, ProgressiveHybrid, ProgressiveII, Scheme
from bayeslife.errors import BayesLifeError, NoEstimateError, warn
from bayeslife.lifetimes.model import Model, sketch
from bayeslife.lifetimes.structure import check_model
from bayeslife.notebook import cell_text
from bayeslife.planning.plan import Display, Plan
from bayeslife.planning.precision import NO_VARIANCE, Aim, Criterion, Runs
from bayeslife.planning.trials import Trial, trial_of
from bayeslife.simulation.truth import Truth
from bayeslife.studies.workers import Workers

_FIRST_GUESS = 20  # units
_MOST_GROWTH = 8  # the factor from one guess to the next
_RESOLUTION = 100  # a difference of one unit in so many is not worth another simulation


@dataclass(frozen=True, eq=False, repr=False)
class SampleSize(Plan):
    """The least number of units that gives the wanted precision.

    Attributes:
        units, units_se: that number, and its Monte Carlo standard error.
        by_stress: how `allocation` divides them, by stress or by side.
        within: the factor that they achieve on average, for the `prob` interval of `quantity`.
        value, value_se: the expected posterior variance of its logarithm.
        duration: the expected duration of the test.
        curve_units, curve_values: that variance at every number that was tried.
    """

    units: int
    units_se: float
    by_stress: dict[Any, int] | None
    quantity: str
    within: float
    prob: float
    value: float
    value_se: float
    duration: float
    curve_units: Array
    curve_values: Array

    def __str__(self) -> str:
        interval = f"{100 * self.prob:g}% interval of the {self.quantity}"
        factor = cell_text(self.within)
        return f"{self.units:,} units keep the {interval} within a factor of {factor}, on average"

    def display(self) -> Display:
        rows = [("units", self.units, self.units_se), ("variance of the log", self.value, self.value_se)]
        notes = [f"{_place(key)}: {units:,} units." for key, units in (self.by_stress or {}).items()]
        return (
            str(self),
            ["", "value", "se"],
            rows,
            [*notes, f"The expected duration is {cell_text(self.duration)}."],
        )


def _place(key: object) -> str:
    if isinstance(key, str):
        return f"Of the {key}"
    return f"At stress {key:g}" if isinstance(key, int | float) else f"At stress {key}"


def units_needed(
    model: Model,
    scheme: Any,
    *,
    within: float,
    p: float = 0.1,
    step: int | None = None,
    stress: float | None = None,
    prob: float = 0.95,
    truth: Truth | None = None,
    allocation: Mapping[Any, float] | None = None,
    most: int = 5000,
    inspections: Any = None,
    replications: int = 500,
    seed: Seed = None,
    workers: int | None = None,
    client: Any = None,
) -> SampleSize:
    """The fewest units for which exp(z * sqrt(expected posterior variance of the log quantile)) <= `within`.

    For `StressStrength` the aim is the odds that strength exceeds stress, which for a reliable part are close
    to one over its probability of failure. The units are those on each side, or with `allocation` in all.

    Args:
        model: the model with its priors.
        scheme: a scheme, or a function of the units in a group, such as `lambda n: bl.TypeII(n // 2)`.
        within: 1.5 asks for an interval from about estimate / 1.5 to estimate * 1.5.
        p: the quantile; 0.1 is the B10 life.
        step: for a step-stress test, the step under whose stress the quantile is meant.
        stress: or the stress. By default it is the use level or, without a link, that of step 1.
        prob: the probability of the interval.
        truth: planning values to simulate from. By default each simulated test draws its own from the priors.
        allocation: the units' proportions by stress, as in `{60: 4, 80: 2, 100: 1}`, or by side.
        most: the largest number to try.
        inspections: the times at which failures are found, if they are not seen as they happen.
        replications: simulated tests for each number of units.
        seed: of the random numbers.
        workers: local processes, as for `study`.
        client: a Dask client to run on instead.

    Examples:
        >>> bl.units_needed(bl.Exponential(), bl.Complete(), within=2, truth={"scale": 50}, seed=1).units
        9
    """
    z = float(special.ndtri((1 + probability("prob", prob)) / 2))
    wanted = (math.log(number("within", within, above=1)) / z) ** 2
    most, proportions = whole_number("most", most, most=20_000), _proportions(model, allocation)
    criterion = Criterion(Aim(p, step, stress), replications, seed, Workers(workers, client))

    @cache
    def trial(total: int) -> Trial:
        units = _divided(total, proportions) if proportions else total
        return trial_of(model, _scheme_for(scheme, units), units, truth, inspections)

    name = criterion.aim.question(trial(most)).name
    rough, curve = _Curve(trial, criterion, rough=True), _Curve(trial, criterion, rough=False)
    guess = _fewest(rough, wanted, min(_FIRST_GUESS, most), most)
    # Large tests are slow to simulate, so a plain miss is not looked at again.
    hopeless = guess is None and rough(most) - 4 * np.nan_to_num(rough.tried[most].variance.se) > wanted
    if hopeless or (units := _fewest(curve, wanted, guess or most, most)) is None:
        variance = (rough if hopeless else curve)(most)
        raise _out_of_reach(most, within, math.exp(min(z * math.sqrt(variance), 700)), variance)
    for note in curve.tried[units].notes + _limited_by_propriety(curve.tried, units):
        warn(note)
    value, error = curve.tried[units].variance
    found = units, error / curve.fall(units), _divided(units, proportions) if proportions else None
    figures = math.exp(z * math.sqrt(value)), prob, value, error, float(curve.tried[units].durations.mean())
    sizes = sorted(curve.tried)
    return SampleSize(*found, name, *figures, np.array(sizes), np.array([curve(size) for size in sizes]))


class _Curve:
    """The expected variance as a function of the units."""

    def __init__(self, trial: Callable[[int], Trial], criterion: Criterion, rough: bool) -> None:
        self._trial, self._criterion, self._rough = trial, criterion, rough
        self.tried: dict[int, Runs] = {}

    def __call__(self, units: int) -> float:
        try:
            planned = self._trial(units)
        except BayesLifeError:  # too few for the scheme, since the most have passed
            return math.inf
        if units not in self.tried:
            [self.tried[units]] = self._criterion.runs([planned], self._rough)
        return self.tried[units].variance.value

    def fall(self, units: int) -> float:
        """By how much one more unit lowers it, with the precision taken as linear."""
        more = max(units + 2, round(1.2 * units))
        fall = (self(units) / self(more) - 1) / (more - units) * self(units) if self(more) else 0.0
        return fall if fall > 0 else math.nan


def _fewest(variance: Callable[[int], float], wanted: float, guess: int, most: int) -> int | None:
    """Precision grows about linearly with the units, which guides the search to a tight bracket."""
    low, high, gaps = 0, most + 1, [math.inf, math.inf]
    while high - low > max(1, high // _RESOLUTION) and low < most:
        low, high = (guess, high) if variance(guess) > wanted else (low, guess)
        if high > most:
            aim = low * min((variance(low) / wanted) ** 2 * 1.02, _MOST_GROWTH)
        elif not low:
            aim = high * (variance(high) / wanted) ** 2 * 0.99 ** (len(gaps) ** 2 / 2)
        elif variance(low) == math.inf or not variance(high) or high - low > gaps[-2] / 2:
            aim = (low + high) / 2
        else:
            fraction = (1 / wanted - 1 / variance(low)) / (1 / variance(high) - 1 / variance(low))
            aim = low + fraction * (high - low)
        gaps.append(high - low)
        margin = max(1, high // _RESOLUTION if high <= most else 1)
        guess = max(min(max(math.ceil(aim), low + margin), high - margin), low + 1)
    return high if high <= most else None


def _out_of_reach(most: int, within: float, factor: float, variance: float) -> NoEstimateError:
    if variance == math.inf:
        return NoEstimateError(f"Even with {most:,} units, {NO_VARIANCE}.")
    return NoEstimateError(
        f"Even {most:,} units give only a factor of {factor:.4g}, not {within:g}. Ask for less,",
        "raise most=, or choose a scheme that yields more failures.",
        shell="or choose a scheme that yields more failures.",
    )


def _limited_by_propriety(tried: Mapping[int, Runs], units: int) -> list[str]:
    fewer = max((size for size in tried if size < units), default=None)
    if fewer is None or tried[fewer].variance.value < math.inf:
        return []
    return [
        f"Rare bad luck sets this answer, so it grows with the replications: with fewer units, {NO_VARIANCE}."
    ]


def _proportions(model: Model, allocation: object) -> dict[Any, float] | None:
    covariates = sketch(check_model(model)).covariates
    if not covariates.needs_stress and allocation is None:
        return None
    divisible = covariates.needs_stress or len(covariates.sides) > 1
    if not (divisible and isinstance(allocation, Mapping) and allocation):
        raise BayesLifeError(
            "An allocation is optional for stress-strength. A test at constant stresses, and no other, needs "
            "the units' proportions by stress,",
            "as in allocation={60: 4, 80: 2, 100: 1}.",
            shell="as in --allocation 60=4,80=2,100=1.",
        )
    return {stress: number("A proportion in allocation", own, above=0) for stress, own in allocation.items()}


def _divided(total: int, proportions: Mapping[Any, float]) -> dict[Any, int]:
    """Webster's rule, under which no stress loses a unit as the total grows."""
    claims = np.array(list(proportions.values()))[:, None] / (np.arange(total) + 0.5)
    winners = np.argsort(-claims, axis=None, kind="stable")[:total] // total
    return dict(zip(proportions, np.bincount(winners, minlength=len(proportions)).tolist(), strict=True))


def _scheme_for(scheme: Any, units: int | dict[Any, int]) -> Any:
    if isinstance(scheme, ProgressiveII | ProgressiveHybrid | AdaptiveProgressive):
        raise BayesLifeError(
            f"{scheme!r} fixes the number of units. Give a function of the units that returns a scheme."
        )
    if isinstance(scheme, Scheme | Mapping | type) or not callable(scheme):
        return scheme
    return (
        {stress: scheme(own) for stress, own in units.items()} if isinstance(units, dict) else scheme(units)
    )
