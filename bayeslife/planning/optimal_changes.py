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
from bayeslife.data.schemes import ProgressiveI, Scheme
from bayeslife.errors import BayesLifeError, NoEstimateError, warn
from bayeslife.lifetimes.model import Model, sketch
from bayeslife.lifetimes.models.step_stress import AtFailures
from bayeslife.lifetimes.structure import check_model
from bayeslife.notebook import cell_text
from bayeslife.planning.characteristics import Figure
from bayeslife.planning.plan import Display, Plan
from bayeslife.planning.precision import NO_VARIANCE, Aim, Criterion, Runs
from bayeslife.planning.trials import Trial, trial_of
from bayeslife.simulation.truth import Truth
from bayeslife.studies.counts import durations, failures_by_step
from bayeslife.studies.workers import Workers

if TYPE_CHECKING:
    import pandas as pd

Changes: TypeAlias = tuple[float, ...]

_SCAN = 12  # parts into which a scan cuts its range
_STRIDES = (4, 2, 1)  # in ticks, of which the first makes one part of the scan
_PILOT = 250  # simulated tests that show how late a change can be
_ERRORS = 2  # standard errors within which a plan is as good as the best


@dataclass(frozen=True, eq=False, repr=False)
class ChangePlan(Plan):
    """The best change times that were tried.

    Attributes:
        changes, model: the times or, if `at_failures`, the numbers of failures; and the model with them.
        scheme: the scheme, with any withdrawals that move with the changes.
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
    scheme: Scheme
    at_failures: bool

    @property
    def length(self) -> float:
        return self.changes[0]

    @property
    def criterion(self) -> str:
        return f"expected posterior variance of the log {self.quantity}"

    def __str__(self) -> str:
        return (
            f"Change the stress at {'failure ' * self.at_failures}{', '.join(map(cell_text, self.changes))}"
        )

    def display(self) -> Display:
        rows = [(k + 1, time, *self.as_good[k]) for k, time in enumerate(self.changes)]
        notes = [
            f"The {self.criterion} is {cell_text(self.value)} (standard error {self.value_se:.2g}).",
            f"The expected duration is {cell_text(self.duration)}.",
        ]
        if self.at_edge:
            notes.append("One step is the shortest that was tried. The test may be better off without it.")
        return (
            str(self),
            ["change", "failure" if self.at_failures else "time", "as good from", "to"],
            rows,
            notes,
        )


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
    withdraw_at_changes: bool = False,
    inspections: ArrayLike | None = None,
    replications: int = 500,
    seed: Seed = None,
    workers: int | None = None,
    client: Any = None,
) -> ChangePlan:
    """The change times that minimise the expected posterior variance of the log of a life quantile.

    Args:
        model: a step-stress model with its priors. Its own changes only say how many there are, and whether
            they come at times or `AtFailures`.
        scheme: how the test ends.
        units: how many are on test, unless the scheme implies it.
        p: the quantile; 0.1 is the B10 life.
        step: the step under whose stress the quantile is meant.
        stress: or the stress. By default it is the use level or, without a link, that of step 1.
        truth: planning values to simulate from. By default each simulated test draws its own from the priors.
        duration: a limit on the expected duration, for a scheme that waits for failures.
        candidates: the plans to choose from, each a change or a list of changes, in place of a search.
        withdraw_at_changes: whether the withdrawals of a `ProgressiveI` scheme move with the changes. It must
            have one for each, and its end stays.
        inspections: the times at which failures are found, if they are not seen as they happen.
        replications: simulated tests for each plan.
        seed: of the random numbers.
        workers: local processes, as for `study`.
        client: a Dask client to run on instead.

    Examples:
        >>> model = bl.StepStress(bl.Exponential(), [50], levels=[15, 20], link=bl.LogLinear(), use=10)
        >>> design = {"units": 60, "truth": {"scale": 300, "slope": 0.25}, "replications": 50, "seed": 1}
        >>> print(bl.optimal_changes(model, bl.TypeI(100), candidates=[10, 60], **design))
        Change the stress at 60
    """
    choice = _Choice(model, scheme, withdraw_at_changes)
    limit = math.inf if duration is None else number("duration", duration, above=0)
    criterion = Criterion(Aim(p, step, stress), replications, seed, Workers(workers, client))

    def trial(changes: Changes) -> Trial:
        return trial_of(choice.model_with(changes), choice.scheme_with(changes), units, truth, inspections)

    pilot = trial_of(choice.pilot_model(), scheme, units, truth, inspections)
    name, search = criterion.aim.question(pilot).name, _Search(trial, criterion, limit)
    if candidates is None:
        line, at_edge = search.through(choice.lattice(pilot, limit), choice.count)
    else:
        line, at_edge = choice.candidates(candidates), False
        search.best_of(line)
    return _plan(choice, name, search, line, at_edge)


class _Choice:
    """What a set of changes means for the model and the scheme, and which sets there are."""

    def __init__(self, model: Model, scheme: Scheme, withdraw_at_changes: bool) -> None:
        covariates = sketch(check_model(model)).covariates
        self.count, self.at_failures = covariates.steps - 1, bool(covariates.changing_failures)
        if not self.count:
            raise BayesLifeError(
                f"Only a StepStress model has change times to choose, and this is {model!r}."
            )
        self._model, self._scheme, self._moving = model, scheme, None
        if withdraw_at_changes:
            if (
                self.at_failures
                or not isinstance(scheme, ProgressiveI)
                or len(scheme.times) != self.count + 1
            ):
                raise BayesLifeError(
                    "To move with the changes, the withdrawals must be those of a ProgressiveI scheme with "
                    f"{self.count + 1} times, one for each change and the end; and the changes must be at "
                    "times."
                )
            self._moving = scheme

    def model_with(self, changes: Changes) -> Model:
        return self._model.with_changes(AtFailures(changes) if self.at_failures else changes)  # type: ignore[arg-type]

    def scheme_with(self, changes: Changes) -> Scheme:
        if (moving := self._moving) is None:
            return self._scheme
        return ProgressiveI([*changes, moving.times[-1]], moving.removals, shares=moving.shares)

    def pilot_model(self) -> Model:
        """That of the longest test, whose changes never come; or at failures, that with the most of them."""
        return self.model_with(tuple(k if self.at_failures else 1e300 * k for k in range(1, self.count + 1)))

    def lattice(self, pilot: Trial, limit: float) -> Array:
        """The places for a change, between two ends that are none. Nine tests in ten end by the last."""
        tests, ticks = pilot.run(0, 0, _PILOT), _SCAN * _STRIDES[0] * self.count
        if self.at_failures:
            most = math.ceil(np.quantile(failures_by_step(tests).sum(axis=(1, 2)), 0.9))
            if most <= self.count:
                raise NoEstimateError(
                    f"Nine tests in ten see no more than {most} failures, which is too few for "
                    f"{self.count + 1} steps. Test more units, or for longer."
                )
            return np.linspace(0, most, min(most, ticks) + 1).round().astype(int)
        start, end = pilot.latest_location, min(float(np.quantile(durations(tests), 0.9)), 2 * limit)
        if start >= end:
            raise BayesLifeError(
                f"Failures may begin as late as {start:g}, which leaves no time for a change."
            )
        return np.linspace(start, end, ticks + 1)

    def candidates(self, given: ArrayLike) -> list[Changes]:
        plans = numbers("candidates", given)
        plans = plans[:, None] if plans.ndim == 1 and self.count == 1 else plans
        if plans.ndim != 2 or plans.shape[1] != self.count or not len(plans):
            raise BayesLifeError(
                f"candidates must be a list of plans, each with the model's {self.count} change times."
            )
        each = (AtFailures(own).failures if self.at_failures else tuple(own) for own in plans.tolist())
        return list(dict.fromkeys(each))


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

    def through(self, times: Array, count: int) -> tuple[list[Changes], bool]:
        """Searches a lattice of times. Gives the plans of the curve, and whether the best is at an edge."""
        ticks = len(times) - 1
        strides = [own for own in _STRIDES if own <= max(ticks / (_SCAN * count), 1)]

        def plans(points: Iterable[Array]) -> list[Changes]:
            inside = (point for point in points if (np.diff([0, *point, ticks]) > 0).all())
            return [tuple(times[point].tolist()) for point in inside]

        def best(points: Iterable[Array]) -> Array:
            return np.searchsorted(times, self.best_of(plans(points)))

        order = np.arange(count)
        point = best(length * (order + 1) for length in range(strides[0], ticks, strides[0]))
        runs = [
            (order >= first) & (order < last) for first, last in itertools.combinations(range(count + 1), 2)
        ]
        for stride in strides:
            before = 0 * point
            while not np.array_equal(before, point):
                before, point = point, best([point + sign * stride * run for run in runs for sign in (-1, 1)])
        while True:  # the curve's own plans may hold a better one
            before, shifts = point, range(count * strides[0], ticks, count * strides[0])
            point = best([before - before[0] + first for first in shifts])
            if np.array_equal(before, point):
                line = plans(point - point[0] + first for first in range(1, ticks))
                return [own for own in line if own in self.tried], np.diff([0, *point, ticks]).min() == 1


def _plan(choice: _Choice, name: str, search: _Search, line: list[Changes], at_edge: bool) -> ChangePlan:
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
    return ChangePlan(
        changes=best,
        model=choice.model_with(best),
        quantity=name,
        value=runs.variance.value,
        value_se=runs.variance.se,
        duration=float(runs.durations.mean()),
        as_good=as_good,
        at_edge=bool(at_edge),
        table=table,
        curve_lengths=rows["change[1]"].to_numpy(),
        curve_values=rows["variance"].to_numpy(),
        curve_errors=rows["excess_se"].to_numpy(),
        scheme=choice.scheme_with(best),
        at_failures=choice.at_failures,
    )


def _table(search: _Search, best: Changes) -> pd.DataFrame:
    import pandas as pd

    least = search.tried[best].variances
    rows = [
        (*changes, *runs.variance, *Figure.mean_of(runs.variances - least), runs.durations.mean())
        for changes, runs in sorted(search.tried.items())
    ]
    times = [f"change[{k + 1}]" for k in range(len(best))]
    return pd.DataFrame(rows, columns=[*times, "variance", "variance_se", "excess", "excess_se", "duration"])
