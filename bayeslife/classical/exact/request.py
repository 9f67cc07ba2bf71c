"""`exact_law`: checks what is asked, finds the MLEs, and says what the distribution rests on."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Array, number, numbers, probability, whole_number
from bayeslife.classical.exact.design import Design
from bayeslife.classical.exact.distribution import ExactLaw, Target
from bayeslife.classical.exact.errors import NoExactLawError
from bayeslife.data import cells
from bayeslife.data.life_data import LifeData
from bayeslife.data.schemes import Scheme
from bayeslife.errors import BayesLifeError, NoEstimateError, unknown


def exact_law(
    data: LifeData,
    *,
    changes: ArrayLike = (),
    step: int = 1,
    cause: object = None,
    free_location: bool = False,
    location: float = 0.0,
    target: Target = "scale",
    p: float | None = None,
) -> ExactLaw:
    """The exact distribution of an unrestricted MLE for exponential lives, under the scheme that gave `data`.

    Args:
        changes: the times at which the stress changes, in a step-stress test.
        step: whose scale is estimated, counted from 1.
        cause: whose scale is estimated, among competing risks. None ignores the causes.
        free_location: whether the location is estimated, as in the two-parameter exponential.
        location: its known value otherwise.
        target: the scale, the location, or the quantile at `p` of lives at that step's scale.
    """
    scheme, times = _known_scheme(data), _change_times(changes)
    index = whole_number("step", step, most=len(times) + 1) - 1
    multiple = _multiple(target, p, free_location, bool(times))
    location = _location(data, free_location, number("location", location), times)
    failures = _failures(data, times, cause)
    exposure = _exposure(data, (location, *times))
    if not exposure.all():
        raise NoEstimateError("The MLE of the scale is 0: no unit was on test after the first failure.")
    design = Design(scheme, data.units, times, index, failures / exposure[:, None], location, free_location)
    scale = float(1 / design.rates[index, 0])
    estimate = (0.0 if target == "scale" else location) + multiple * scale
    notes, count = _notes(design, target), int(failures[index, 0])
    return ExactLaw(target, estimate, notes, multiple, design, count, design, design.terms(), scale)


def _known_scheme(data: LifeData) -> Scheme:
    if not isinstance(data, LifeData):
        raise BayesLifeError(
            f"data must be LifeData, not {type(data).__name__}. A scheme's observe gives it."
        )
    if len(data.groups) > 1:
        raise NoExactLawError(
            f"An exact distribution describes a single test, or tests at one stress that each end at a set "
            f"failure. These data join {len(data.groups)} others."
        )
    if data.scheme is None:
        raise NoExactLawError(
            "An exact distribution depends on the censoring scheme, which these data do not name. "
            "Build them with a scheme's observe, as in TypeI(stop=100).observe(times, units=20)."
        )
    return data.scheme


def _change_times(changes: ArrayLike) -> tuple[float, ...]:
    times = np.atleast_1d(numbers("changes", changes))
    if times.ndim > 1 or (np.diff(times, prepend=0) <= 0).any():
        raise BayesLifeError(f"changes must be one list of increasing times above 0, not {changes!r}.")
    return tuple(times.tolist())


def _multiple(target: str, p: float | None, free_location: bool, stepped: bool) -> float:
    """How many scales the target holds."""
    if target not in ("scale", "location", "quantile"):
        raise unknown("target", target, ("scale", "location", "quantile"))
    if (p is None) == (target == "quantile"):
        raise BayesLifeError('p and target="quantile" go together. Give both, or neither.')
    if target == "location" and not free_location:
        raise BayesLifeError("A known location has no MLE. Pass free_location=True to estimate it.")
    if target != "scale" and free_location and stepped:
        raise NoExactLawError(
            "With steps and an unknown location, exact distributions are built for the scales only."
        )
    return float(target == "scale") if p is None else -math.log1p(-probability("p", p))


def _location(data: LifeData, free: bool, known: float, changes: tuple[float, ...]) -> float:
    if not data.failures:
        raise NoEstimateError(
            "There is no MLE without a failure. A Bayesian fit with a proper prior needs none."
        )
    first = float(data.time[data.failed].min())
    if free and known:
        raise BayesLifeError("The location is either known or free. Leave out location= or free_location=.")
    if not free and known >= min((first, *changes)):
        raise BayesLifeError(f"location={known:g} must lie before the first failure and the first change.")
    return first if free else known


def _failures(data: LifeData, changes: tuple[float, ...], cause: object) -> Array:
    """The failures by step and cause, with the cause of interest first."""
    step = np.searchsorted(changes, data.time)
    groups = {"": data.failed} if cause is None else _failed_by_cause(data, cells.label(cause))
    counts = np.column_stack(
        [np.bincount(step, data.count * rows, len(changes) + 1) for rows in groups.values()]
    )
    if not counts.all():
        row, column = np.argwhere(counts == 0)[0]
        which = "" if cause is None else f" of cause {list(groups)[column]!r}"
        raise NoEstimateError(
            f"Step {row + 1} has no failure{which}, so there is no MLE. Use a Bayesian fit."
        )
    return counts


def _failed_by_cause(data: LifeData, first: str) -> dict[str, Array]:
    if data.cause is None or (data.failed & (data.cause == "")).any():
        raise BayesLifeError("cause= needs data in which every failure has a cause. Pass them to observe.")
    if first not in data.causes:
        raise unknown("cause", first, data.causes)
    return {name: data.failed & (data.cause == name) for name in (first, *data.causes)}


def _exposure(data: LifeData, starts: tuple[float, ...]) -> Array:
    """The total time on test in each step."""
    lengths = np.diff([*starts, math.inf]).clip(0)
    return np.asarray(data.count @ (data.time[:, None] - starts).clip(0, lengths))


def _notes(design: Design, target: Target) -> tuple[str, ...]:
    steps, causes = design.rates.shape
    ending, notes = design.scheme.ending(design.units), []
    if design.rates.size > 1 or (ending.max_stop < math.inf and not ending.min_failures):
        cells = " of each cause" * (causes > 1) + " in each step" * (steps > 1)
        notes.append(
            f"The distribution is conditional on at least one failure{cells}, without which there is no MLE."
        )
    elif design.free_location and 1 in (ending.min_failures, ending.failures):
        notes.append(
            "The distribution is conditional on the test running past its first failure, as the MLE needs."
        )
    if design.rates.size > 1:
        notes.append(
            "The other scales are replaced by their MLEs, so coverage is close to nominal, not exact."
        )
    if design.free_location and (steps > 1 or ending.stop > 0 or ending.max_stop < math.inf):
        which = (
            "location is replaced by its MLE"
            if target == "scale"
            else "location and scale are replaced by their MLEs"
        )
        notes.append(f"The {which}, so coverage is close to nominal, not exact.")
    return tuple(notes)
