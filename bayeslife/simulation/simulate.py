"""Simulated life tests, many at a time. Lives are drawn, and the scheme then decides what is seen."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Array, Seed, generator
from bayeslife.data import stresses
from bayeslife.data.schemes import Scheme
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.model import Data, Model
from bayeslife.lifetimes.structure import Structure
from bayeslife.lifetimes.units import unit_conditions
from bayeslife.numerics.ops import quietly
from bayeslife.numerics.trees import map_arrays
from bayeslife.simulation.layout import Run, design_of, joined_stresses, runs_of
from bayeslife.simulation.replications import Part, Replications, draw_lives, records_for, with_new_batches
from bayeslife.simulation.truth import Truth, resolve_truth


def simulate(
    model: Model,
    scheme: Scheme | Mapping[Any, Scheme],
    *,
    units: Any = None,
    truth: Truth,
    inspections: ArrayLike | Mapping[Any, ArrayLike] | None = None,
    stress: Any = None,
    seed: Seed = None,
) -> Data:
    """The data of one test of `model` under `scheme`; for `StressStrength`, a dict by side.

    Args:
        model: any model that `fit` takes. Its priors play no part, and its known values serve as truth.
        scheme: how the test ends, such as `TypeI(stop=1000)`.
        units: how many are on test, unless the scheme implies it. It is a dict by side for `StressStrength`,
            by group for `Grouped` and `Batches`, and by stress for `Accelerated`, where a key is a number, a
            `Profile`, or a tuple of those in the order of the links. Dicts by group may hold dicts by stress.
            Each entry is a test of its own, and `scheme` and `inspections` may be such dicts too.
        truth: the parameter values, as in `{"shape": 2, "rate": [0.8, 2.2]}`. A list is by step or by
            component, and a dict by cause, by group or by stress.
        inspections: the times at which units are looked at, besides the scheme's own. A failure is then
            known only to lie between two of them, and the scheme acts when it is found. Failures after the
            last one are timed exactly.
        stress: instead of keys in `units`: a number, a `Profile` or a dict of those by name, or a list of
            such. `units` run at each, unless it is a list as well, or the list has a stress for every unit.
        seed: a whole number or a NumPy generator, for data that can be repeated.

    Examples:
        >>> data = bl.simulate(bl.Weibull(), bl.TypeII(8), units=20, truth={"shape": 2, "scale": 100}, seed=1)
        >>> data.units, data.failures
        (20, 8)
    """
    runs = runs_of(model, scheme, units, inspections, stress)
    structure, values = resolve_truth(model, truth, design_of(runs))
    return run_tests(structure, values, runs, 1, generator(seed)).data(0)


@quietly
def run_tests(
    structure: Structure,
    values: Values,
    runs: Sequence[Run],
    replications: int,
    rng: np.random.Generator,
    new_batches: bool = True,
) -> Replications:
    """Values are numbers, or have the shape (replications, 1) to give each replication its own."""
    values, parts = with_new_batches(structure, values, replications, rng) if new_batches else values, []
    columns = [_mixed(run.stress_column) for run in runs]
    groups: list[Any] = [None if run.group is None else np.full(run.units, run.group) for run in runs]
    # All runs share one table of stress histories.
    every = unit_conditions(
        structure.covariates, joined_stresses(columns), None if groups[0] is None else np.concatenate(groups)
    )
    ends = np.cumsum([run.units for run in runs])
    for run, column, group, end in zip(runs, columns, groups, ends, strict=True):
        conditions = map_arrays(operator.itemgetter(slice(end - run.units, end)), every)._replace(
            side=run.side
        )
        exponentials = rng.standard_exponential((len(structure.causes) or 1, replications, run.units))
        lives, conditions = draw_lives(structure, values, conditions, exponentials, partial(_seen, run))
        life = lives.min(axis=0)
        time, failed = _seen(run, life)
        _check_lives(life, time)
        last_seen = None if run.inspections is None else np.where(failed, _inspected(life, run)[1], np.nan)
        records = records_for(structure, conditions, lives, time, failed, last_seen=last_seen)
        parts.append(Part(run.side, run.scheme, records, column, group))
    return Replications(structure, parts)


def _mixed(column: Any) -> Any:
    """A scheme withdraws units in the order of their columns, which must not be that of their stresses."""
    if column is None or not stresses.distinct(column)[1].any():
        return column
    order = np.random.default_rng(0).permutation(len(stresses.entries(column)))
    return stresses.each(operator.itemgetter(order), column)


def _seen(run: Run, life: Array) -> tuple[Array, Array]:
    return run.scheme.run(life if run.inspections is None else _inspected(life, run)[0])


def _check_lives(life: Array, time: Array) -> None:
    if not (life > 0).all():
        raise BayesLifeError(
            "These parameter values give lives that are not above 0, or are beyond floating point. "
            "Keep a location at 0 or above, a shape away from 0, and a normal's sigma well below its mu."
        )
    if not (time < np.inf).all():
        raise BayesLifeError(
            "The scheme waits for a failure that never comes, or for one beyond floating point. Where only "
            "some units can fail, choose a scheme that ends at a set time, such as TypeI or HybridI."
        )


def _inspected(life: Array, run: Run) -> tuple[Array, Array]:
    """When each failure is found, and the inspection before. The scheme can act only on what is found."""
    planned = [getattr(run.scheme, name, ()) for name in ("stop", "max_stop", "times")]
    times: list[Any] = [0, run.inspections, *planned, np.inf]
    looks = np.unique(np.hstack(times))
    after = np.searchsorted(looks, life)
    watched = np.isinf(looks[after])
    return np.where(watched, life, looks[after]), np.where(watched, np.nan, looks[after - 1])
