"""The levels of a constant-stress test, and the units at each (Meeker and Escobar 1998, chapter 20).

One level is the highest that is allowed. The lowest, and its fraction of the units, minimise the large-sample
variance of a log life quantile at use. A *position* runs from 0 at the use level to 1 at the highest, on the
scale where the link is linear.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayeslife.arguments import Array, Seed, generator, number, whole_number
from bayeslife.data.progressive import ProgressiveI, RemovalsAtFailures
from bayeslife.data.schemes import Scheme
from bayeslife.errors import BayesLifeError, NoEstimateError, warn
from bayeslife.lifetimes.conditions import Conditions, Covariates
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.model import Model, sketch
from bayeslife.lifetimes.structure import check_model
from bayeslife.notebook import cell_text
from bayeslife.numerics.ops import HUGE, quietly
from bayeslife.planning.information import Information
from bayeslife.planning.plan import Display, Plan
from bayeslife.planning.precision import Aim, Criterion, PosteriorPrecision
from bayeslife.planning.trials import Trial, trial_of
from bayeslife.simulation.truth import Truth
from bayeslife.studies.workers import Workers

_POSITIONS, _FRACTIONS = 41, 21  # of the scan from which the search starts, and of the curve
_AT_END = 1e-4  # a position this near 0 or 1 is there
_FEW_FAILURES = 4  # Meeker and Escobar advise at least four or five at each level
_PRIOR_DRAWS = 20_000

# A tanh-sinh rule on (0, 1), which the logarithms at both ends of the integrand do not disturb.
_ABSCISSAS = np.linspace(-3, 3, 49)
_NODES = special.expit(np.pi * np.sinh(_ABSCISSAS))
_WEIGHTS = np.pi * np.cosh(_ABSCISSAS) * _NODES * (1 - _NODES) * (_ABSCISSAS[1] - _ABSCISSAS[0])


@dataclass(frozen=True, eq=False, repr=False)
class LevelPlan(Plan):
    """A constant-stress test. Its tuples run from the mildest level to the highest.

    Attributes:
        levels, allocation: the stresses, and the whole units at each.
        se: the large-sample standard error of the log of `quantity` at use.
        expected_failures: at each level.
        prob_no_failure: the chance of no failure at each level.
        any_empty: the chance that some level has none.
        simulated: the precision that posteriors reached in simulated tests, if any were asked for.
        notes: what a reader should know.
        curve_levels, curve_se: for a plot, the least standard error with each lowest level.
    """

    levels: tuple[float, ...]
    allocation: tuple[int, ...]
    quantity: str
    se: float
    expected_failures: tuple[float, ...]
    prob_no_failure: tuple[float, ...]
    any_empty: float
    simulated: PosteriorPrecision | None
    notes: tuple[str, ...]
    curve_levels: Array
    curve_se: Array

    @property
    def units(self) -> dict[float, int]:
        """The units by stress, as `simulate` and `study` take them."""
        return dict(zip(self.levels, self.allocation, strict=True))

    def __str__(self) -> str:
        return "Test " + ", ".join(f"{units:,} at {cell_text(level)}" for level, units in self.units.items())

    def display(self) -> Display:
        columns = self.levels, self.allocation, self.expected_failures, self.prob_no_failure
        rows = [(*row[:3], f"{row[3]:.1%}") for row in zip(*columns, strict=True)]
        notes = [f"The large-sample standard error of the log {self.quantity} is {cell_text(self.se)}."]
        notes += self.simulated.in_words() if self.simulated else []
        header = ["stress", "units", "expected failures", "chance of none"]
        return str(self), header, rows, [*notes, *self.notes]


def optimal_levels(
    model: Model,
    scheme: Scheme,
    *,
    units: int,
    truth: Truth | None = None,
    highest: float,
    p: float = 0.1,
    middle: float = 0,
    replications: int | None = None,
    seed: Seed = None,
    workers: int | None = None,
    client: Any = None,
) -> LevelPlan:
    """The constant-stress plan with the least large-sample variance of a log life quantile at use.

    Args:
        model: an `Accelerated` model with one stress. Its known values count as known. Its priors matter
            only to the simulation, and where there is no `truth`.
        scheme: how the test ends at each level, such as `TypeI(183)`.
        units: how many there are in all.
        truth: the planning values. Without them the plan is for the medians of the priors, and the chances
            of no failure and the simulated tests are averages over the priors.
        highest: the highest stress at which the model can be trusted.
        p: the quantile; 0.1 is the B10 life.
        middle: the fraction of the units to run half way between the other two levels, on the link's scale.
            That gives a compromise plan, which can show a curved relationship.
        replications: so many tests of the plan are simulated and fitted, for `simulated`. By default none.
        seed: of the random numbers.
        workers: local processes for the simulation, as for `study`.
        client: a Dask client to run it on instead.

    Examples:
        >>> model = bl.Accelerated(bl.Weibull(), link=bl.Arrhenius(unit="C"), use=50)
        >>> bond = {"shape": 1.667, "slope": 0.726, "scale": 11_535}
        >>> plan = bl.optimal_levels(model, bl.TypeI(183), units=300, truth=bond, highest=120)
        >>> print(plan, round(plan.se, 2))
        Test 212 at 94.65, 88 at 120 0.38
    """
    aim, pool, rng = Aim(p, None, None), Workers(workers, client), generator(seed)
    criterion = None if replications is None else Criterion(aim, replications, rng, pool)
    design = _Design(model, scheme, units, truth, highest, middle, aim)
    position, fraction, curve = design.optimum()
    levels, allocation = design.whole_units(position, fraction)
    trial = trial_of(model, scheme, dict(zip(levels.tolist(), allocation.tolist(), strict=True)), truth, None)
    failures = allocation * design.fraction_failing(levels, allocation)
    if failures.sum() < 1:
        raise NoEstimateError(
            f"Even the best plan expects only {failures.sum():.2g} failures. Test for longer, with more "
            "units, or at a higher stress."
        )
    empty = design.no_failure(levels, allocation, _plausible_values(trial, rng))
    simulated = None
    if criterion:
        (runs,) = criterion.runs([trial])
        simulated = PosteriorPrecision.of(runs)
        for note in runs.notes:
            warn(note)
    return LevelPlan(
        levels=tuple(levels.tolist()),
        allocation=tuple(allocation.tolist()),
        quantity=design.quantity,
        se=math.sqrt(design.variance(levels, allocation)),
        expected_failures=tuple(failures.tolist()),
        prob_no_failure=tuple(empty.mean(axis=1).tolist()),
        any_empty=float(1 - (1 - empty).prod(axis=0).mean()),
        simulated=simulated,
        notes=tuple(_notes(position, failures, truth is None)),
        curve_levels=design.stress_at(curve[0]),
        curve_se=np.sqrt(curve[1]),
    )


class _Design:
    """The choices that are open. Arrays of levels and of units have the levels on their last axis."""

    def __init__(
        self,
        model: Model,
        scheme: Any,
        units: int,
        truth: Truth | None,
        highest: float,
        middle: float,
        aim: Aim,
    ) -> None:
        covariates = _one_stress(model)
        ((self._name, self._link),) = covariates.links.items()
        self._use = covariates.use[self._name]
        self._highest = float(self._link.checked("highest", number("highest", highest)))
        if self._highest == self._use:
            raise BayesLifeError(
                f"highest must differ from the use level, {self._use:g}.", argument="highest"
            )
        self._units, self._scheme = whole_number("units", units, least=2, most=1_000_000), _one_stage(scheme)
        self._least = max(scheme.ending(0).failures, 1)  # units at a level
        self._middle = self._middle_units(number("middle", middle, least=0))
        trial = trial_of(model, scheme, dict.fromkeys((self._use, self._highest), self._units), truth, None)
        self._structure, self._values, asked = trial.structure, trial.planning_values, aim.question(trial)
        self._information, self.quantity = Information(self._structure, self._values, asked), asked.name
        if not self._information.size:
            raise BayesLifeError("Every parameter of the model is known, so there is nothing to estimate.")
        at_use, at_highest = self._information.times(self._at([self._use, self._highest]), -np.log1p(-aim.p))
        if not at_highest < at_use:
            raise BayesLifeError(
                f"At these planning values life is no shorter at {self._highest:g} than at the use level, "
                f"{self._use:g}, so the test accelerates nothing. Check highest and the sign of the slope."
            )

    def _middle_units(self, middle: float) -> int:
        if middle >= 1:
            raise BayesLifeError(
                f"middle is a fraction of the units, so it must be below 1, not {middle:g}. For 20% write "
                "0.2.",
                argument="middle",
            )
        units = max(round(middle * self._units), self._least) if middle else 0
        if self._units - units < 2 * self._least:
            raise BayesLifeError(
                f"{self._units:,} units are too few: under {self._scheme!r} each level needs "
                f"{self._least:,}{f', and the middle one takes {units:,}' if units else ''}. Give more units."
            )
        return units

    def stress_at(self, positions: Array) -> Array:
        start, end = (self._link.transform(np.array(own)) for own in (self._use, self._highest))
        stresses = self._link.stress_at(start + positions * (end - start))
        return np.select([positions == 0, positions == 1], [self._use, self._highest], stresses)

    def _at(self, levels: Any) -> Conditions:
        return Conditions(stress={self._name: np.asarray(levels, float)}, on_test=True)

    def _plans(self, position: Array, fraction: Array) -> tuple[Array, Array]:
        """The levels and units, where the lowest level takes `fraction` of those that are free to move."""
        position, fraction = np.broadcast_arrays(position, fraction)
        lowest = self._least + fraction * (self._units - self._middle - 2 * self._least)
        positions = np.stack([position, (1 + position) / 2, np.ones_like(position)], axis=-1)
        units = np.stack([lowest, self._middle + 0 * lowest, self._units - self._middle - lowest], axis=-1)
        used = [0, 1, 2] if self._middle else [0, 2]
        return self.stress_at(positions[..., used]), units[..., used]

    @quietly
    def fraction_failing(self, levels: Array, units: Array) -> Array:
        """By the end of the test, in a large sample."""
        ending, life = self._scheme.ending(0), self._structure.distribution(self._values, self._at(levels))
        by_stop, by_max_stop, ever = (
            -np.expm1(-life.cumulative_hazard(np.full(levels.shape, min(time, HUGE))))
            for time in (ending.stop, ending.max_stop, HUGE)
        )
        awaited = 1.0 if self._scheme.ending(1) != ending else ending.failures / units  # all, or a set number
        planned = np.minimum(np.maximum(awaited, by_stop), by_max_stop)
        return np.asarray(np.minimum(np.maximum(ending.min_failures / units, planned), ever))

    @quietly
    def variance(self, levels: Array, units: Array) -> Array:
        pairs = np.stack([levels, self.fraction_failing(levels, units)], axis=-1).reshape(-1, 2)
        distinct, place = np.unique(pairs, axis=0, return_inverse=True)
        level, failing = distinct.T[..., None, None]
        at_nodes = self._information.of_failure(self._at(level), -np.log1p(-failing * _NODES[:, None]))
        per_unit = failing * np.einsum("n,lnij->lij", _WEIGHTS, at_nodes)
        by_level = units[..., None, None] * per_unit[place.reshape(levels.shape)]
        return self._information.variance(by_level.sum(axis=-3))

    @quietly
    def optimum(self) -> tuple[float, float, tuple[Array, Array]]:
        """The best position and fraction, and the least variance at each position of the scan."""
        from scipy import optimize

        positions, fractions = np.linspace(0, 1, _POSITIONS), np.linspace(0, 1, _FRACTIONS)
        scan = self.variance(*self._plans(positions[:, None], fractions))
        row, column = np.unravel_index(scan.argmin(), scan.shape)
        start = np.array([positions[row], fractions[column]])
        inwards = np.diag(np.where(start < 0.5, 1, -1) * [positions[1], fractions[1]])
        position, fraction = optimize.minimize(
            lambda point: np.log(self.variance(*self._plans(*point))).item(),
            start,
            method="Nelder-Mead",
            bounds=[(0, 1), (0, 1)],
            options={"initial_simplex": [start, *(start + inwards)], "xatol": 1e-5, "fatol": 1e-9},
        ).x
        position = round(position) if min(position, 1 - position) < _AT_END else position
        return float(position), float(fraction), (positions, scan.min(axis=1))

    def whole_units(self, position: float, fraction: float) -> tuple[Array, Array]:
        """The better of the two roundings. Levels that coincide become one."""
        if position == 1:
            return np.array([self._highest]), np.array([self._units])
        free = max(self._units - self._middle - 2 * self._least, 1)
        roundings = np.array([math.floor(fraction * free), math.ceil(fraction * free)]) / free
        levels, units = self._plans(np.array(position), roundings)
        best = self.variance(levels, units).argmin()
        return levels[best], units[best].round().astype(int)

    @quietly
    def no_failure(self, levels: Array, units: Array, values: Values) -> Array:
        """Its chance by (level, draw of the values)."""
        ending = self._scheme.ending(1)
        latest = HUGE if ending.min_failures else min(ending.max_stop, HUGE)
        life = self._structure.distribution(values, self._at(levels[:, None]))
        return np.asarray(np.exp(-units[:, None] * life.cumulative_hazard(np.full((len(levels), 1), latest))))


def _one_stress(model: Model) -> Covariates:
    covariates = sketch(check_model(model)).covariates
    if not covariates.needs_stress:
        raise BayesLifeError(
            "A constant-stress plan needs a life-stress relationship and no steps.",
            "Give a model such as bl.Accelerated(bl.Weibull(), link=bl.InversePower(), use=5).",
            shell="Give --link and --use.",
        )
    if len(covariates.links) > 1 or covariates.groups is not None:
        raise BayesLifeError(
            "Levels are optimised for one stress and one group of units. Judge other plans by simulation,",
            "with study or operating_characteristics.",
            shell="with `bayeslife study`.",
        )
    return covariates


def _one_stage(scheme: object) -> Scheme:
    if isinstance(scheme, Mapping | ProgressiveI | RemovalsAtFailures) or not isinstance(scheme, Scheme):
        raise BayesLifeError(
            "scheme must be one for all levels that withdraws no units, such as TypeI(1000), not "
            f"{scheme!r}.",
            argument="scheme",
        )
    return scheme


def _plausible_values(trial: Trial, rng: np.random.Generator) -> Values:
    return trial.values or trial.structure.from_priors(lambda: rng.uniform(1e-16, 1, _PRIOR_DRAWS))


def _notes(position: float, failures: Array, from_priors: bool) -> list[str]:
    notes = []
    if from_priors:
        notes.append(
            "The levels, the failures and the large-sample figure are for the medians of the priors."
        )
    if position == 0:
        notes.append("So many units fail at the use level that the test is best run there.")
    if failures.min() < _FEW_FAILURES:
        notes.append(
            f"At one level the expected number of failures is only {failures.min():.2g}, so the large-sample "
            "figure may be far off. A simulation shows by how much."
        )
    return notes
