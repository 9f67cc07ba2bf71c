"""Demonstration tests: so many units run for so long, and the product passes if few enough of them fail.

Only the number of failures counts, so it is binomial. The classical confidence is the chance that a product
which just meets the requirement fails the test. The Bayesian one is the posterior probability of the
requirement after the worst outcome that still passes.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayeslife.arguments import Array, number, numbers, probability, whole_number
from bayeslife.data.schemes import TypeI
from bayeslife.errors import BayesLifeError, NoEstimateError, warn
from bayeslife.notebook import cell_text
from bayeslife.numerics.ops import quietly
from bayeslife.planning.beliefs import Belief, belief_of
from bayeslife.planning.plan import Display, Plan

_MOST_UNITS = 10**12
_LONGEST = 1e6  # times the required life, and its inverse the shortest duration that is tried
_ROUNDING = 1e-12  # of a confidence
_FEWEST_DRAWS, _FEW_DRAWS = (
    50,
    500,
)  # effective ones after the test: for an answer, and for one with no warning
_CURVE_POINTS = 60


@dataclass(frozen=True, eq=False, repr=False)
class Demonstration(Plan):
    """A test that is passed if at most `failures` of `units` fail within `duration`.

    Attributes:
        reliability, time: the requirement.
        confidence: that which passing gives. With a prior it is a posterior probability.
        shape: the Weibull shape that was assumed, or None if a model or a posterior took its place.
        prior_probability: with a prior, the probability of the requirement before the test.
        assurance: with a prior, the probability of passing the test.
        curve_units, curve_confidence, curve_assurance: with a prior, those figures for other sizes of test.
    """

    reliability: float
    time: float
    units: int
    duration: float
    failures: int
    confidence: float
    shape: float | None
    prior_probability: float | None = None
    assurance: float | None = None
    curve_units: Array | None = None
    curve_confidence: Array | None = None
    curve_assurance: Array | None = None

    @property
    def scheme(self) -> TypeI:
        """The censoring scheme that carries out the plan."""
        return TypeI(self.duration)

    @quietly
    def prob_pass(self, scale: ArrayLike, *, shape: float | None = None) -> Any:
        """The probability of passing, if lives are Weibull.

        Args:
            scale: the true scale, or a list of them.
            shape: the true shape; by default the one that the plan assumed.

        Examples:
            >>> plan = bl.demonstration(reliability=np.exp(-1), time=1000, shape=1.3, units=3)
            >>> round(plan.prob_pass(4000), 3)
            0.61
        """
        if shape is None and self.shape is None:
            raise BayesLifeError(
                "This plan assumed no Weibull shape. Give shape=, or see its assurance for the probability "
                "of passing under the prior."
            )
        shape = number("shape", self.shape if shape is None else shape, above=0)
        if ((scales := numbers("scale", scale)) <= 0).any():
            raise BayesLifeError(f"scale must be above 0, not {scales.min():g}.", argument="scale")
        passing = _passing(self.units, self.failures, -np.expm1(-((self.duration / scales) ** shape)))
        return passing if passing.ndim else float(passing)

    def __str__(self) -> str:
        if not self.units or not self.duration:
            return "No test is needed: the prior shows the requirement"
        allowed = {0: "no failure", 1: "at most 1 failure"}.get(
            self.failures, f"at most {self.failures:,} failures"
        )
        return (
            f"Run {self.units:,} unit{'s' * (self.units > 1)} for {cell_text(self.duration)}, with {allowed}"
        )

    def display(self) -> Display:
        rows: list[tuple[Any, ...]] = [("units", self.units), ("duration", self.duration)]
        notes = [f"The requirement is a reliability of {self.reliability:.10g} at {self.time:.10g}."]
        if self.assurance is None:
            rows.append(("confidence", self.confidence))
        else:
            rows.append(("probability of the requirement now", self.prior_probability))
            rows.append(("the same after passing, at least", self.confidence))
            rows.append(("probability of passing (assurance)", self.assurance))
        if self.shape is not None and self.duration != self.time:
            notes.append(f"The plan holds only if lives are Weibull with a shape of {self.shape:g}.")
        return str(self), ["", "value"], rows, notes


def demonstration(
    *,
    reliability: float,
    time: float,
    confidence: float = 0.95,
    shape: float = 1,
    failures: int = 0,
    units: int | None = None,
    duration: float | None = None,
    prior: Any = None,
) -> Demonstration:
    """The smallest test that shows a reliability of at least `reliability` at the age `time`.

    Give `units` for the duration, or `duration` for the units. With neither the units run for `time`. With
    both, the result has the confidence that they reach.

    Args:
        reliability: the required fraction of survivors. A B10 life of 500 is 0.9 at `time=500`.
        time: the age at which it is required.
        confidence: with which passing the test is to show it.
        shape: the Weibull shape, taken as known. It matters only if the duration differs from `time`.
        failures: the most that still pass.
        units: how many are on test.
        duration: for how long each runs.
        prior: for the Bayesian form: a prior on the reliability at `time`, such as `priors.Beta(20, 1)`; or
            a model with proper priors, or the `Posterior` of an earlier test, either of which brings its own
            shape. `confidence` is then the posterior probability of the requirement.

    Examples:
        >>> print(bl.demonstration(reliability=0.99, time=2000, shape=3, failures=1, duration=8000))
        Run 8 units for 8,000, with at most 1 failure
        >>> plan = bl.demonstration(reliability=0.9, time=500, prior=bl.priors.Beta(20, 1))
        >>> plan.units, round(plan.assurance, 2)
        (9, 0.69)
    """
    reliability, time = probability("reliability", reliability), number("time", time, above=0)
    wanted, shape = probability("confidence", confidence), number("shape", shape, above=0)
    failures = whole_number("failures", failures, least=0, most=1_000_000)
    if units is not None and (units := whole_number("units", units, most=_MOST_UNITS)) <= failures:
        raise BayesLifeError(
            f"A test of {units:,} units that allows {failures:,} failures cannot be failed, so it shows "
            "nothing. Allow fewer failures, or test more units."
        )
    belief = None if prior is None else belief_of(prior, reliability, time, shape)
    test = (
        _Classical(reliability, time, failures, shape)
        if belief is None
        else _Bayesian(reliability, time, failures, belief)
    )
    duration = None if duration is None else number("duration", duration, above=0)
    if units is None:
        duration = duration or time
        units = test.fewest_units(duration, wanted)
    elif duration is None:
        duration = test.shortest_duration(units, wanted)
    return test.plan(units, duration)


def _passing(units: int, failures: int, failing: Array) -> Array:
    """The probability of at most `failures`, where each unit fails with probability `failing`."""
    if units <= failures:
        return np.ones_like(failing)
    return np.asarray(special.betaincc(failures + 1, units - failures, failing))


def _fewest(enough: Callable[[int], bool], least: int) -> int:
    """The first number of units that is `enough`, by doubling and then bisection."""
    low, high = least - 1, least
    while not enough(high):
        if high > _MOST_UNITS:
            raise NoEstimateError(
                f"Not even {_MOST_UNITS:.0e} units would show the requirement in that time. Test for longer."
            )
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


@dataclass(frozen=True)
class _Classical:
    reliability: float
    time: float
    failures: int
    shape: float

    @quietly
    def confidence(self, units: int, duration: float) -> float:
        hazard = -math.log(self.reliability) * np.float64(duration / self.time) ** self.shape
        return float(1 - _passing(units, self.failures, -np.expm1(-hazard)))

    def fewest_units(self, duration: float, wanted: float) -> int:
        return _fewest(
            lambda units: self.confidence(units, duration) >= wanted - _ROUNDING, self.failures + 1
        )

    @quietly
    def shortest_duration(self, units: int, wanted: float) -> float:
        failing = special.betaincinv(self.failures + 1, units - self.failures, wanted)
        duration = float(self.time * (np.log1p(-failing) / math.log(self.reliability)) ** (1 / self.shape))
        if not 0 < duration < math.inf:
            raise NoEstimateError(f"With a shape of {self.shape:g} the duration is beyond floating point.")
        return duration

    def plan(self, units: int, duration: float) -> Demonstration:
        reached = self.confidence(units, duration)
        return Demonstration(self.reliability, self.time, units, duration, self.failures, reached, self.shape)


class _Bayesian:
    """The prior's draws are weighted by the likelihood of each outcome."""

    def __init__(self, reliability: float, time: float, failures: int, belief: Belief) -> None:
        self._reliability, self._time, self._failures, self._belief = reliability, time, failures, belief
        self._meets = belief.failing_by(time) <= 1 - reliability
        self._before = float(belief.weights @ self._meets)

    @quietly
    def _posterior(self, units: int, failures: int, failing: Array) -> Array:
        log_likelihood = special.xlogy(failures, failing) + special.xlog1py(units - failures, -failing)
        return np.asarray(np.nan_to_num(special.softmax(np.log(self._belief.weights) + log_likelihood)))

    def confidence(self, units: int, failing: Array) -> float:
        """Fewer failures are nearly always better news, but not certainly so if the shape is unknown."""
        outcomes = {0, min(self._failures, units)}
        return min(float(self._posterior(units, own, failing) @ self._meets) for own in outcomes)

    def fewest_units(self, duration: float, wanted: float) -> int:
        if self._before >= wanted:
            return 0
        failing = self._belief.failing_by(duration)
        try:
            return _fewest(lambda units: self.confidence(units, failing) >= wanted, self._failures + 1)
        except NoEstimateError:
            raise self._out_of_reach("No number of units") from None

    def shortest_duration(self, units: int, wanted: float) -> float:
        from scipy import optimize

        if self._before >= wanted:
            return 0.0

        def excess(duration: float) -> float:
            return self.confidence(units, self._belief.failing_by(duration)) - wanted

        low, high = 0.0, self._time / _LONGEST
        while excess(high) < 0:
            if high > self._time * _LONGEST:
                raise self._out_of_reach("No duration")
            low, high = high, 2 * high
        return float(optimize.brentq(excess, low, high, xtol=1e-10 * high)) if low else high

    def _out_of_reach(self, what: str) -> NoEstimateError:
        return NoEstimateError(
            f"{what} would show the requirement, to which the prior gives a probability of "
            f"{self._before:.2g}. "
            "Check the requirement and its unit of time, or run the units nearer to the required age."
        )

    def plan(self, units: int, duration: float) -> Demonstration:
        weights, failing = self._belief.weights, self._belief.failing_by(duration)
        tested = units if duration else 0
        self._check_draws(self._posterior(tested, min(self._failures, tested), failing))
        evenly = np.linspace(self._failures + 1, 2 * max(units, self._failures + 5), _CURVE_POINTS)
        sizes = sorted({round(size) for size in evenly.tolist()})
        return Demonstration(
            *(self._reliability, self._time, units, duration, self._failures),
            confidence=self.confidence(tested, failing),
            shape=self._belief.shape,
            prior_probability=self._before,
            assurance=float(weights @ _passing(tested, self._failures, failing)),
            curve_units=np.array(sizes),
            curve_confidence=np.array([self.confidence(size, failing) for size in sizes]),
            curve_assurance=np.array([weights @ _passing(size, self._failures, failing) for size in sizes]),
        )

    def _check_draws(self, posterior: Array) -> None:
        effective = 1 / (posterior @ posterior) if posterior.any() else 0.0
        cause = f"Passing is so unlikely under the prior that the answer rests on {effective:.0f} draws."
        remedy = "Check the requirement. If the prior is an earlier posterior, fit that with more draws."
        if effective < _FEWEST_DRAWS:
            raise NoEstimateError(f"{cause} {remedy}")
        if effective < _FEW_DRAWS:
            warn(f"{cause} {remedy}")
