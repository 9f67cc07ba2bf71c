"""Predictions of what has not been observed yet.

A prediction has `.median()`, `.eti(prob, side)`, `.quantile(p)`, `.prob_above(x)` and `.prob_below(x)`.
"""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from bayeslife.arguments import Array, Seed, generator, number, probability, whole_number
from bayeslife.data import stresses
from bayeslife.data.censoring import Scheme
from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError
from bayeslife.hints import public_module
from bayeslife.lifetimes.conditions import Covariates
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.questions import hazard_after
from bayeslife.lifetimes.structure import Options
from bayeslife.lifetimes.units import NEVER
from bayeslife.lifetimes.words import Units
from bayeslife.likelihood.rows import Records
from bayeslife.numerics.ops import HUGE, quietly
from bayeslife.numerics.trees import arrays_in
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.printing.extrapolation import Coverage, age_of_life
from bayeslife.prediction.forecast import MOST_PERIODS, PERIODS, Forecast
from bayeslife.prediction.prediction import CountPrediction, Prediction
from bayeslife.prediction.running_test import end_of
from bayeslife.prediction.survivors import FailureCounts, Survivors, conditions_of_row
from bayeslife.wording import chance, figure

__all__ = ["failures", "forecast", "life", "remaining_life", "test_end"]
__getattr__, __dir__ = public_module("bl.predict", __all__)

_FEWEST_DRAWS = 100  # effective ones, for a prediction's interval
_WORTH_A_NOTE = 0.005  # a wide prior alone leaves less probability beyond floating point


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

    Args:
        posterior: the result of `fit`.
        step, stress, cause, group, dist: which life, as in `Posterior.life_quantile`.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590, 745], units=20), seed=1)
        >>> round(bl.predict.life(post).prob_above(400), 1)
        0.9
    """
    options = Options(step, stress, cause, group, dist)
    distribution, words = _life(posterior, options)
    prediction = Prediction(
        f"life of a new unit{words}",
        lambda time: _average(posterior, -np.expm1(-distribution.cumulative_hazard(time))),
        (posterior.source.problem.structure.earliest_life(dist=dist), math.inf),
    )
    prediction.notes += _never_failing(prediction)
    prediction.notes += _extrapolation(posterior, options, age_of_life(prediction.median()))
    return prediction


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

    The unit's survival so far does not update the parameters, so it belongs in the data as a censored row.
    A unit of a new batch cannot be there, so its survival is allowed for here.

    Args:
        posterior: the result of `fit`.
        age: how long the unit has run.
        step, stress, cause, group, dist: which life, as in `Posterior.life_quantile`.
        on_test: whether it follows the steps of the test, even where there is a link.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590, 745], units=20), seed=1)
        >>> round(bl.predict.remaining_life(post, age=800).prob_above(200), 1)
        0.9
    """
    options = Options(step, stress, cause, group, dist)
    distribution, words = _life(posterior, options, on_test)
    age = number("age", age, least=0)
    weights = posterior.weights
    if posterior.source.problem.structure.covariates.batches and group is None:
        weights = _given_survival(weights, distribution, age)
    prediction = Prediction(
        f"remaining life at age {age:g}{words}",
        lambda time: float((weights * -np.expm1(-hazard_after(distribution, age, time))).sum()),
        (0.0, math.inf),
    )
    prediction.notes += _never_failing(prediction)
    oldest = age_of_life(age + prediction.median())
    prediction.notes += _extrapolation(posterior, None if on_test else options, oldest)
    return prediction


@quietly
def failures(
    posterior: Posterior,
    period: float,
    *,
    cause: object = None,
    group: object = None,
    dist: Any = None,
    seed: Seed = None,
) -> CountPrediction:
    """How many of the data's survivors fail in the next `period`, each from its own age at its stress.

    Args:
        posterior: the result of `fit`. Units that a progressive scheme withdrew do not count.
        period: how long from now.
        cause: counts only the failures of that cause, while all causes act.
        group: counts only the survivors of that group.
        dist: for a PyMC model of your own, the survivors' distribution.
        seed: it matters only for over 100 survivors of several ages or stresses.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590, 745], units=20), seed=1)
        >>> bl.predict.failures(post, 200).eti(0.9)
        Interval(low=0, high=5)
    """
    period = number("period", period, above=0)
    counter = _Counter(posterior, Options(cause=cause, group=group, dist=dist), seed)
    count = counter.between(0, period)
    count.notes += [f"The expected number is {figure(count.mean())}.", *counter.notes(period)]
    return count


@quietly
def forecast(
    posterior: Posterior,
    period: float,
    periods: int = PERIODS,
    *,
    prob: float = 0.95,
    cause: object = None,
    group: object = None,
    dist: Any = None,
    seed: Seed = None,
) -> Forecast:
    """The failures among the data's survivors in each of several periods, and their running total.

    Args:
        posterior: the result of `fit`.
        period: the length of each period, in a unit's own time in service.
        periods: how many.
        prob: the probability of the prediction intervals.
        cause, group, dist, seed: as in `failures`.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590, 745], units=20), seed=1)
        >>> bl.predict.forecast(post, 200, periods=3).table["total_expected"].round().tolist()
        [2.0, 3.0, 5.0]
    """
    period, prob = number("period", period, above=0), probability("prob", prob)
    edges = (period * np.arange(whole_number("periods", periods, most=MOST_PERIODS) + 1)).tolist()
    counter = _Counter(posterior, Options(cause=cause, group=group, dist=dist), seed)
    within = [counter.between(start, end) for start, end in itertools.pairwise(edges)]
    total = [within[0], *(counter.between(0, end) for end in edges[2:])]
    unit = Units.of(Covariates(), posterior.data).time
    return Forecast(counter.name, period, within, total, prob, counter.notes(edges[-1]), unit)


class _Counter:
    """Predicts the failures among one fit's survivors."""

    def __init__(self, posterior: Posterior, options: Options, seed: Seed) -> None:
        data, structure = _data(posterior), posterior.source.problem.structure
        survivors = Survivors.of(data, Records.of(structure, data), options.group)
        dist = structure.conditions(Options(dist=options.dist)).dist
        self._posterior, self._units = posterior, int(survivors.counts.sum())
        self._survivors = survivors._replace(conditions=survivors.conditions._replace(dist=dist))
        cause = None if options.cause is None else structure.cause_index(options.cause)
        self._counts = FailureCounts(posterior.source, self._survivors, cause, generator(seed))
        self.name = f"failures{options.words()} among {self._units:,} survivors"

    def between(self, start: float, end: float) -> CountPrediction:
        cdf, mean = self._counts.between(start, end)
        when = f"between {start:g} and {end:g} from now" if start else f"in the next {end:g}"
        return CountPrediction(f"{self.name} {when}", cdf, self._units, mean, [])

    def notes(self, end: float) -> list[str]:
        notes = ["Failed units are not replaced."]
        if self._posterior.source.problem.structure.covariates.stressed:
            notes.append("Each survivor stays on test, under its own stress.")
        if self._survivors.withdrawn:
            notes.append(
                f"The {self._survivors.withdrawn:,} units withdrawn during the test are not counted."
            )
        oldest = self._survivors.age.max() + end
        return [*notes, *_steps_to_come(self._posterior), *_extrapolation(self._posterior, None, oldest)]


@quietly
def test_end(
    posterior: Posterior,
    scheme: Scheme,
    *,
    stress: Any = None,  # noqa: PT028, since this is a life test and not a unit test
    group: object = None,  # noqa: PT028
    dist: Any = None,  # noqa: PT028
    seed: Seed = None,  # noqa: PT028
) -> Prediction:
    """When a running test will end under `scheme`, counted from its start.

    Args:
        posterior: the fit of the test so far, with the survivors censored at the present time.
        scheme: how the test is planned to end.
        stress, group: where several tests run side by side, which one.
        dist: for a PyMC model of your own, the survivors' distribution.
        seed: it matters only if units are still to be withdrawn.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590, 745], units=20), seed=1)
        >>> bl.predict.test_end(post, bl.HybridI(failures=12, stop=1500)).eti().high
        1500.0
    """
    data = _data(posterior)
    if not isinstance(scheme, Scheme):
        raise BayesLifeError(f"scheme must be a censoring scheme such as bl.TypeII(10), not {scheme!r}.")
    structure = posterior.source.problem.structure
    dist = structure.conditions(Options(dist=dist)).dist
    if stress is not None and not structure.covariates.needs_stress:
        raise BayesLifeError("stress= chooses a group of an Accelerated model. Leave it out.")
    test = data if stress is None and group is None else data.sel(stress=stress, group=group)
    conditions = Records.of(structure, test).conditions
    if any(np.ptp(times) for times in conditions.changes or ()):
        raise BayesLifeError(
            "These tests changed their stress at different times. Give each a group, and group=."
        )
    for option, columns, source in (
        ("stress", conditions.stress, test.stress),
        ("group", conditions.group, test.group),
    ):
        if any(np.ptp(column) for column in arrays_in(columns)):
            each = stresses.entries(stresses.distinct(source)[0])[:10]
            choices = ", ".join(repr(own) if option == "group" else stresses.in_words(own) for own in each)
            raise BayesLifeError(f"Each {option} is a test of its own. Give {option}=, one of {choices}.")
    distribution = structure.distribution(
        posterior.source.sample.values, conditions_of_row(conditions._replace(dist=dist, row=None), 0)
    )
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
    structure = posterior.source.problem.structure
    covariates, held = structure.covariates, options.step is not None or options.stress is not None
    if on_test and (held or covariates.steps == 1):
        raise BayesLifeError(
            "on_test follows the steps of a StepStress model. Give it, step= or stress= alone."
        )
    if options.stress is not None and len(stresses.entries(stresses.stress_column(options.stress))) != 1:
        raise BayesLifeError(f"stress must be one stress, such as a finite number, not {options.stress!r}.")
    words = options.words()
    if not held and (on_test or covariates.by_step):
        words = f" through the test's steps{words}"
    elif not held and covariates.links:
        words = f" at the use level{words}"
    if covariates.batches and options.group is None:
        words += " in a new batch"
    conditions = structure.conditions(options, room=0)._replace(on_test=on_test)
    return structure.distribution(posterior.source.sample.values, conditions), words


@quietly
def _given_survival(weights: Array, distribution: Distribution, age: float) -> Array:
    """Bayes' rule: a unit that has lasted is more likely to come from a good batch."""
    updated = weights * np.exp(-np.ravel(distribution.cumulative_hazard(age)))
    if not updated.sum() ** 2 > _FEWEST_DRAWS * (updated**2).sum():
        raise BayesLifeError(
            f"Too few new batches have a unit that reaches the age {age:g}. Ask at an earlier age."
        )
    return np.asarray(updated / updated.sum())


def _never_failing(life: Prediction) -> list[str]:
    never = life.prob_above(HUGE)
    return [f"The probability that it never fails is {chance(never)}."] if never > _WORTH_A_NOTE else []


def _extrapolation(posterior: Posterior, options: Options | None, age: float) -> list[str]:
    """With no `options` the units stay on test, so only their age can be beyond it."""
    if (coverage := Coverage.of(posterior.source)) is None:
        return []
    late = coverage.beyond_end(["the prediction"] if coverage.is_after_end(age) else [])
    return list(filter(None, [options and coverage.beyond_stresses(options, age), late]))


def _steps_to_come(posterior: Posterior) -> list[str]:
    if NEVER not in (posterior.source.problem.structure.covariates.changes or ()):
        return []
    return ["The stress is taken to stay as it is now, although further failures would change it."]


def _average(posterior: Posterior, chances: Array) -> float:
    return float((posterior.weights * chances).sum())
