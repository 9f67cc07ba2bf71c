"""The change times of a step-stress test that promise the least posterior variance of a log life quantile.

Equal steps are scanned first. From the best, runs of neighbouring changes are moved together by ever smaller
strides. Every plan meets the same random numbers, so the difference between two is far surer than either.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Array, Seed, number, numbers
from bayeslife.data.schemes import Scheme
from bayeslife.errors import BayesLifeError, NoEstimateError, warn
from bayeslife.lifetimes.model import Model, sketch
from bayeslife.lifetimes.structure import check_model
from bayeslife.notebook import cell_text, html_table, text_table
from bayeslife.planning.characteristics import Figure
from bayeslife.planning.precision import NO_VARIANCE, Aim, Criterion, Runs
from bayeslife.planning.trials import Trial, trial_of
from bayeslife.simulation.truth import Truth
from bayeslife.studies.counts import durations
from bayeslife.studies.workers import Workers

if TYPE_CHECKING:
    import pandas as pd

Changes: TypeAlias = tuple[float, ...]

_SCAN = 12  # parts into which a scan cuts its range
_STRIDES = (4, 2, 1)  # in ticks, of which the first makes one part of the scan
_ERRORS = 2  # standard errors within which a plan is as good as the best


@dataclass(frozen=True, eq=False, repr=False)
class ChangePlan:
    """The best change times that were tried.

    Attributes:
        changes, model: the times, and the model with them.
        value, value_se: the expected posterior variance of the log of `quantity`, and its Monte Carlo error.
        duration: the expected duration of the test.
        as_good: for each change, its range among the plans that the simulation cannot tell from the best.
        at_edge: whether a step is the shortest that was tried, so that the test may be better off without it.
        table: every plan tried. `excess` over the best has its own, smaller, standard error.
        length: of the first step.
        curve_lengths, curve_values, curve_errors: for a plot, the criterion against that length, and the
            standard error of its excess. Later changes move with the first.
    """

    changes: Changes
    model: Model
    quantity: str
    value: float
    value_se: float
    duration: float
    as_good: tuple[tuple[float, float], ...]
    at_edge: bool
    table: pd.DataFrame
    curve_lengths: Array
    curve_values: Array
    curve_errors: Array

    @property
    def length(self) -> float:
        return self.changes[0]

    @property
    def criterion(self) -> str:
        return f"expected posterior variance of the log {self.quantity}"

    def __str__(self) -> str:
        return f"Change the stress at {', '.join(map(cell_text, self.changes))}"

    def display(self) -> tuple[str, list[str], list[tuple[Any, ...]], list[str]]:
        """The title, header, rows and notes of its printout."""
        rows = [(k + 1, time, *self.as_good[k]) for k, time in enumerate(self.changes)]
        notes = [
            f"The {self.criterion} is {cell_text(self.value)} (standard error {self.value_se:.2g}).",
            f"The expected duration is {cell_text(self.duration)}.",
        ]
        notes += [
            "One step is the shortest that was tried. The test may be better off without it."
        ] * self.at_edge
        return str(self), ["change", "time", "as good from", "to"], rows, notes

    def __repr__(self) -> str:
        return text_table(*self.display())

    def _repr_html_(self) -> str:
        return html_table(*self.display())


def optimal_changes(
    model: Model,
    scheme: Scheme,
    *,
    units: int | None = None,
    p: float = 0.1,
    step: int | None = None,
    stress: float | None = None,
    truth: Truth | None = None,
    duration: float | None = None,
    candidates: ArrayLike | None = None,
    inspections: ArrayLike | None = None,
    replications: int = 500,
    seed: Seed = None,
    workers: int | None = None,
    client: Any = None,
) -> ChangePlan:
    """The change times that minimise the expected posterior variance of the log of a life quantile.

    Args:
        model: a step-stress model with its priors. Its own changes only say how many there are.
        p, step, stress: the quantile, as in `life_quantile`: by default at the use level, or else in step 1.
        truth: planning values to simulate from. By default each simulated test draws its own from the priors.
        duration: a limit on the expected duration, for a scheme that waits for failures.
        candidates: the plans to choose from, each a time or a list of times, in place of a search.
        replications: simulated tests for each plan.
        workers, client: as for `study`.
    """

    def trial(changes: Changes) -> Trial:
        return trial_of(model.with_changes(changes), scheme, units, truth, inspections)

    count = _number_of_changes(model)
    limit = math.inf if duration is None else number("duration", duration, above=0)
    criterion = Criterion(Aim(p, step, stress), replications, seed, Workers(workers, client))
    never = trial(tuple(1e300 * k for k in range(1, count + 1)))
    name, search = criterion.aim.question(never).name, _Search(trial, criterion, limit)
    if candidates is None:
        line, at_edge = search.through(never.latest_location, _horizon(never, limit), count)
    else:
        line, at_edge = _candidates(candidates, count), False
        search.best_of(line)
    return _plan(model, name, search, line, at_edge)


class _Search:
    def __init__(self, trial: Callable[[Changes], Trial], criterion: Criterion, limit: float) -> None:
        self._trial, self._criterion, self.limit = trial, criterion, limit
        self.tried: dict[Changes, Runs] = {}

    def allowed(self, changes: Changes) -> bool:
        return bool(self.tried[changes].durations.mean() <= self.limit * (1 + 1e-9))

    def cost(self, changes: Changes) -> float:
        return self.tried[changes].variance.value if self.allowed(changes) else math.inf

    def best_of(self, plans: Iterable[Changes] = ()) -> Changes:
        """The best so far, once `plans` have been tried too."""
        new = [changes for changes in dict.fromkeys(plans) if changes not in self.tried]
        self.tried.update(zip(new, self._criterion.runs(list(map(self._trial, new))), strict=True))
        if self.cost(best := min(self.tried, key=self.cost)) < math.inf:
            return best
        if any(map(self.allowed, self.tried)):
            raise NoEstimateError(f"No plan can be judged: under each, {NO_VARIANCE}.")
        shortest = min(runs.durations.mean() for runs in self.tried.values())
        raise NoEstimateError(
            f"No plan that was tried keeps the expected duration within {self.limit:g}: the shortest takes "
            f"{shortest:.4g}. Allow more time, or end the test sooner."
        )

    def through(self, start: float, end: float, count: int) -> tuple[list[Changes], bool]:
        """Searches a lattice of times. Gives the plans of the curve, and whether the best is at an edge."""
        if start >= end:
            raise BayesLifeError(
                f"Failures may begin as late as {start:g}, which leaves no time for a change."
            )
        ticks = _SCAN * _STRIDES[0] * count
        times = np.linspace(start, end, ticks + 1)

        def plans(points: Iterable[Array]) -> list[Changes]:
            inside = (point for point in points if (np.diff([0, *point, ticks]) > 0).all())
            return [tuple(times[point].tolist()) for point in inside]

        def best(points: Iterable[Array]) -> Array:
            return np.searchsorted(times, self.best_of(plans(points)))

        order = np.arange(count)
        point = best(length * (order + 1) for length in range(_STRIDES[0], ticks, _STRIDES[0]))
        runs = [
            (order >= first) & (order < last) for first, last in itertools.combinations(range(count + 1), 2)
        ]
        for stride in _STRIDES:
            before = 0 * point
            while not np.array_equal(before, point):
                before, point = point, best([point + sign * stride * run for run in runs for sign in (-1, 1)])
        while True:  # the curve's own plans may hold a better one
            before, shifts = point, range(count * _STRIDES[0], ticks, count * _STRIDES[0])
            point = best([before - before[0] + first for first in shifts])
            if np.array_equal(before, point):
                line = plans(point - point[0] + first for first in range(1, ticks))
                return [own for own in line if own in self.tried], np.diff([0, *point, ticks]).min() == 1


def _plan(model: Model, name: str, search: _Search, line: list[Changes], at_edge: bool) -> ChangePlan:
    best = search.best_of()
    runs, table = search.tried[best], _table(search, best)
    allowed = table[[search.allowed(changes) for changes in sorted(search.tried)]]
    close = allowed[allowed["excess"] <= _ERRORS * allowed["excess_se"]].iloc[:, : len(best)]
    rows = table.iloc[[sorted(search.tried).index(changes) for changes in sorted(line)]]
    notes = runs.notes
    if lacking := int(np.isinf(allowed["variance"]).sum()):
        notes.append(
            f"{lacking} of the {len(allowed)} plans were passed over, since under them {NO_VARIANCE}."
        )
    for note in notes:
        warn(note)
    as_good = tuple(zip(close.min().tolist(), close.max().tolist(), strict=True))
    curve = (rows[column].to_numpy() for column in ("change[1]", "variance", "excess_se"))
    figures = *runs.variance, float(runs.durations.mean())
    return ChangePlan(best, model.with_changes(best), name, *figures, as_good, bool(at_edge), table, *curve)


def _table(search: _Search, best: Changes) -> pd.DataFrame:
    import pandas as pd

    least = search.tried[best].variances
    rows = [
        (*changes, *runs.variance, *Figure.mean_of(runs.variances - least), runs.durations.mean())
        for changes, runs in sorted(search.tried.items())
    ]
    times = [f"change[{k + 1}]" for k in range(len(best))]
    return pd.DataFrame(rows, columns=[*times, "variance", "variance_se", "excess", "excess_se", "duration"])


def _number_of_changes(model: Model) -> int:
    if not (changes := sketch(check_model(model)).covariates.changes):
        raise BayesLifeError(f"Only a StepStress model has change times to choose, and this is {model!r}.")
    return len(changes)


def _horizon(never: Trial, limit: float) -> float:
    """The latest change worth trying: by then, nine tests in ten have ended under the first stress."""
    return min(float(np.quantile(durations(never.run(0, 0, 250)), 0.9)), 2 * limit)


def _candidates(given: ArrayLike, count: int) -> list[Changes]:
    times = numbers("candidates", given)
    times = times[:, None] if times.ndim == 1 and count == 1 else times
    if times.ndim != 2 or times.shape[1] != count or not len(times):
        raise BayesLifeError(
            f"candidates must be a list of plans, each with the model's {count} change times."
        )
    return list(dict.fromkeys(map(tuple, times.tolist())))
