"""Predictions of what has not been observed yet.

Each result has `.median()`, `.eti(prob, side)`, `.quantile(p)`, `.prob_above(x)` and `.prob_below(x)`.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from bayeslife.arguments import Array, Seed, generator, number
from bayeslife.data import stresses
from bayeslife.data.censoring import Scheme
from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.questions import hazard_after
from bayeslife.lifetimes.structure import Options
from bayeslife.lifetimes.units import NEVER
from bayeslife.likelihood.rows import Records
from bayeslife.numerics.ops import quietly
from bayeslife.numerics.trees import arrays_in
from bayeslife.posterior.posterior import Posterior
from bayeslife.prediction.prediction import CountPrediction, Prediction
from bayeslife.prediction.running_test import end_of
from bayeslife.prediction.survivors import Survivors, failure_count, row_conditions

__all__ = ["failures", "life", "remaining_life", "test_end"]


def life(
    posterior: Posterior,
    *,
    step: int | None = None,
    stress: Any = None,
    cause: object = None,
    group: object = None,
    dist: Any = None,
) -> Prediction:
    """The life of a new unit: at the use level or, without a link, under the test's own stress pattern.

    The options are those of `Posterior.life_quantile`.
    """
    distribution, words = _life(posterior, Options(step, stress, cause, group, dist))
    return Prediction(
        f"life of a new unit{words}",
        lambda time: _average(posterior, -np.expm1(-distribution.cumulative_hazard(time))),
        (posterior.source.problem.structure.earliest_life(), math.inf),
    )


def remaining_life(
    posterior: Posterior,
    age: float,
    *,
    step: int | None = None,
    stress: Any = None,
    cause: object = None,
    on_test: bool = False,
    group: object = None,
    dist: Any = None,
) -> Prediction:
    """How much longer a unit of that `age` lives, under conditions as in `life` from its start to its end.

    `on_test` follows the steps of the test even where there is a link. The unit's survival so far is not
    used to learn the parameters, so it belongs in the data, as a censored row.
    """
    distribution, words = _life(posterior, Options(step, stress, cause, group, dist), on_test)
    age = number("age", age, least=0)
    return Prediction(
        f"remaining life at age {age:g}{words}",
        lambda time: _average(posterior, -np.expm1(-hazard_after(distribution, age, time))),
        (0.0, math.inf),
    )


@quietly
def failures(
    posterior: Posterior, period: float, *, cause: object = None, seed: Seed = None
) -> CountPrediction:
    """How many of the data's survivors fail in the next `period`, each from its own age at its stress.

    Units that a progressive scheme withdrew do not count. With `cause`, only failures of that cause do, while
    all causes act. `seed` matters only for over 100 survivors of several ages or stresses.
    """
    data = _data(posterior)
    problem = posterior.source.problem
    period, survivors = number("period", period, above=0), Survivors.of(data, problem.records[""])
    index = None if cause is None else problem.structure.cause_index(cause)
    cdf, mean = failure_count(posterior.source, survivors, period, index, generator(seed))
    units = int(survivors.counts.sum())
    notes = [f"The expected number is {mean:.4g}. Failed units are not replaced."]
    if survivors.withdrawn:
        notes.append(f"The {survivors.withdrawn:,} units withdrawn during the test are not counted.")
    notes += _steps_to_come(posterior)
    name = f"failures{Options(cause=cause).words()} among {units:,} survivors in the next {period:g}"
    return CountPrediction(name, cdf, units, mean, notes)


@quietly
def test_end(
    posterior: Posterior,
    scheme: Scheme,
    *,
    stress: Any = None,  # noqa: PT028, since this is a life test and not a unit test
    group: object = None,  # noqa: PT028
    seed: Seed = None,  # noqa: PT028
) -> Prediction:
    """When a running test will end under `scheme`, counted from its start.

    The posterior's data are the test so far, with the survivors censored at the present time. Where several
    stresses or groups run side by side, `stress` and `group` choose one. `seed` matters only if units are
    still to be withdrawn.
    """
    data = _data(posterior)
    if not isinstance(scheme, Scheme):
        raise BayesLifeError(f"scheme must be a censoring scheme such as bl.TypeII(10), not {scheme!r}.")
    structure = posterior.source.problem.structure
    if stress is not None and not structure.covariates.needs_stress:
        raise BayesLifeError("stress= chooses a group of an Accelerated model. Leave it out.")
    test = data if stress is None and group is None else data.sel(stress=stress, group=group)
    conditions = Records.of(structure.covariates, test).conditions
    for option, columns, source in (
        ("stress", conditions.stress, test.stress),
        ("group", conditions.group, test.group),
    ):
        if any(np.ptp(column) for column in arrays_in(columns)):
            each = stresses.entries(stresses.distinct(source)[0])[:10]
            choices = ", ".join(repr(own) if option == "group" else stresses.in_words(own) for own in each)
            raise BayesLifeError(f"Each {option} is a test of its own. Give {option}=, one of {choices}.")
    distribution = structure.distribution(posterior.source.sample.values, row_conditions(conditions, 0))
    prediction = end_of(distribution, posterior.weights, test, scheme, generator(seed))
    prediction.notes += _steps_to_come(posterior)
    return prediction


def _data(posterior: Posterior) -> LifeData:
    _check(posterior)
    if not isinstance(posterior.data, LifeData):
        raise BayesLifeError("This fit has no one set of life data to predict from.")
    return posterior.data


def _check(posterior: Posterior) -> None:
    if not isinstance(posterior, Posterior):
        raise BayesLifeError(f"A prediction takes the result of bl.fit, not {type(posterior).__name__}.")
    if posterior.source.problem.structure.two_sided:
        raise BayesLifeError(
            'A stress-strength model has no distribution of life. Ask for ["reliability"].mean().'
        )


def _life(posterior: Posterior, options: Options, on_test: bool = False) -> tuple[Distribution, str]:
    """The life that the options mean, and the same in words."""
    _check(posterior)
    structure, held = (
        posterior.source.problem.structure,
        options.step is not None or options.stress is not None,
    )
    covariates = structure.covariates
    if on_test and (held or covariates.steps == 1):
        raise BayesLifeError(
            "on_test follows the steps of a StepStress model. Give it, step= or stress= alone."
        )
    if options.stress is not None and len(stresses.entries(stresses.stress_column(options.stress))) != 1:
        raise BayesLifeError(f"stress must be one stress, such as a finite number, not {options.stress!r}.")
    where = (
        " through the test's steps"
        if on_test or covariates.by_step
        else " at the use level"
        if covariates.links
        else ""
    )
    conditions = structure.conditions(options, room=0)._replace(on_test=on_test)
    return structure.distribution(posterior.source.sample.values, conditions), where * (
        not held
    ) + options.words()


def _steps_to_come(posterior: Posterior) -> list[str]:
    if NEVER not in (posterior.source.problem.structure.covariates.changes or ()):
        return []
    return ["The stress is taken to stay as it is now, although further failures would change it."]


def _average(posterior: Posterior, chances: Array) -> float:
    return float((posterior.weights * chances).sum())
