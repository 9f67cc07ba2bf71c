"""Predictions of what has not been observed yet.

Each result has `.median()`, `.eti(prob, side)`, `.quantile(p)`, `.prob_above(x)` and `.prob_below(x)`.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from bayeslife.arguments import Array, Seed, generator, number
from bayeslife.data.censoring import Scheme
from bayeslife.data.life_data import LifeData, table_of
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.life import Life
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.questions import Condition
from bayeslife.lifetimes.system import System
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.prediction import CountPrediction, Prediction
from bayeslife.posterior.running_test import end_of
from bayeslife.posterior.survivors import Survivors, failure_count, hazard_between, law_on_test

__all__ = ["failures", "life", "remaining_life", "test_end"]


def life(
    posterior: Posterior, *, step: int | None = None, stress: float | None = None, cause: object = None
) -> Prediction:
    """The life of a new unit: at the use level or, without a link, under the test's own stress pattern.

    `step` or `stress` hold one stress from the start instead. `cause` supposes that no other cause acts.
    """
    law, words = _law(posterior, Condition(step, stress, cause))
    lowest = min(own.location.support[0] if own.location else 0.0 for own in posterior._structure.components)
    return Prediction(
        f"life of a new unit{words}",
        lambda time: _average(posterior, -np.expm1(-law.cumulative_hazard(time))),
        (lowest, math.inf),
    )


def remaining_life(
    posterior: Posterior,
    age: float,
    *,
    step: int | None = None,
    stress: float | None = None,
    cause: object = None,
    on_test: bool = False,
) -> Prediction:
    """How much longer a unit of that `age` lives, under conditions as in `life` from its start to its end.

    `on_test` follows the steps of the test even where there is a link. The unit's survival so far is not
    used to learn the parameters, so it belongs in the data, as a censored row.
    """
    law, words = _law(posterior, Condition(step, stress, cause), on_test)
    age = number("age", age, least=0)
    return Prediction(
        f"remaining life at age {age:g}{words}",
        lambda time: _average(posterior, -np.expm1(-hazard_between(law, age, age + time))),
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
    period, survivors = number("period", period, above=0), Survivors.of(data)
    index = None if cause is None else posterior._structure.cause_index(cause)
    cdf, mean = failure_count(posterior, survivors, period, index, generator(seed))
    units = int(survivors.counts.sum())
    notes = [f"The expected number is {mean:.4g}. Failed units are not replaced."]
    if survivors.withdrawn:
        notes.append(f"The {survivors.withdrawn:,} units withdrawn during the test are not counted.")
    name = f"failures{Condition(cause=cause).words()} among {units:,} survivors in the next {period:g}"
    return CountPrediction(name, cdf, units, mean, notes)


@quietly
def test_end(
    posterior: Posterior,
    scheme: Scheme,
    *,
    stress: float | None = None,  # noqa: PT028, since this is a life test and not a unit test
    seed: Seed = None,  # noqa: PT028
) -> Prediction:
    """When a running test will end under `scheme`, counted from its start.

    The posterior's data are the test so far, with the survivors censored at the present time. Where several
    stresses run side by side, `stress` chooses one. `seed` matters only if units are still to be withdrawn.
    """
    data = _data(posterior)
    if not isinstance(scheme, Scheme):
        raise BayesLifeError(f"scheme must be a censoring scheme such as bl.TypeII(10), not {scheme!r}.")
    test, level = _one_test(data, stress, posterior._structure.components[0].needs_stress)
    law = law_on_test(posterior._structure, posterior._sample.state, level)
    return end_of(law, posterior.weights, test, scheme, generator(seed))


def _data(posterior: Posterior) -> LifeData:
    if not isinstance(posterior, Posterior):
        raise BayesLifeError(f"A prediction takes the result of bl.fit, not {type(posterior).__name__}.")
    if not isinstance(posterior.data, LifeData):
        raise BayesLifeError('A stress-strength model has no law of life. Ask for ["reliability"].mean().')
    return posterior.data


def _law(posterior: Posterior, condition: Condition, on_test: bool = False) -> tuple[Life | System, str]:
    """The law that a condition means, and the condition in words."""
    _data(posterior)
    structure, state, (step, stress, cause) = posterior._structure, posterior._sample.state, condition
    first, held = structure.components[0], step is not None or stress is not None
    if on_test:
        if held or not first.changes:
            raise BayesLifeError(
                "on_test follows the steps of a StepStress model. Give it, step= or stress= alone."
            )
        law = law_on_test(structure, state)
        chosen = law if cause is None else law.lives[structure.cause_index(cause)]
        return chosen, f" through the test's steps{condition.words()}"
    level = None if stress is None else number("stress", stress)
    where = " at the use level" if first.link else " through the test's steps" if first.changes else ""
    return structure.law(state, step=step, stress=level, cause=cause), where * (not held) + condition.words()


def _average(posterior: Posterior, chances: Array) -> float:
    return float((posterior.weights * chances).sum())


def _one_test(data: LifeData, stress: float | None, by_stress: bool) -> tuple[LifeData, float | None]:
    if not by_stress or data.stress is None:
        if stress is not None:
            raise BayesLifeError("stress= chooses a group of an Accelerated model. Leave it out.")
        return data, None
    levels = np.unique(data.stress).tolist()
    if stress is None and len(levels) > 1:
        raise BayesLifeError(
            f"Each stress is a test of its own. Give stress=, one of {str(levels[:10])[1:-1]}."
        )
    if (level := levels[0] if stress is None else number("stress", stress)) not in levels:
        raise unknown("tested stress", stress, levels)
    rows = data.stress == level
    table: dict[str, Any] = {
        name: None if column is None else column[rows] for name, column in table_of(data).items()
    }
    return LifeData(**table), level
