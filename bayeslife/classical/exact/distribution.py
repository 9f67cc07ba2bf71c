"""`ExactLaw`: the sampling distribution of one MLE, and the intervals that follow from it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayeslife.arguments import Array, Side, number, numbers, tail_levels
from bayeslife.classical.exact.design import Design
from bayeslife.classical.exact.errors import NoExactLawError
from bayeslife.classical.exact.first_failure import Combination, FirstFailure
from bayeslife.classical.exact.inversion import Limits, crossings
from bayeslife.classical.exact.mixture import Distribution, Mixture
from bayeslife.classical.exact.terms import Term
from bayeslife.errors import BayesLifeError
from bayeslife.notebook import html_table

Target: TypeAlias = Literal["scale", "location", "quantile"]

# How far a limit is sought, as the log of its ratio to the estimate. Nothing changes beyond that.
_SCALE_REACH = (-12.0, 25.0)
_PIVOT_REACH = (-1e12, 1e12)
_SECOND_PIECE = (
    "Far larger scales, under which the test would hardly ever see a failure, are not excluded either: "
    "with an unknown location and a fixed end, the tail probability is not monotone. They are left out."
)


@dataclass(frozen=True, repr=False, eq=False)
class ExactLaw:
    """The distribution of an MLE over repetitions of the same test, given that the MLE exists.

    The true parameters are taken to be their estimates, unless `at` sets others.

    Attributes:
        target: what is estimated.
        estimate: the MLE in the observed test.
        notes: what the distribution is conditioned on, and which parameters estimates stand in for.
    """

    target: Target
    estimate: float
    notes: tuple[str, ...]
    _multiple: float  # the target is this many scales, plus the location unless it is the scale itself
    _observed: Design
    _failures: int
    _design: Design
    _terms: Callable[[float], list[Term]]
    _scale: float

    def at(self, *, scale: float | None = None, location: float | None = None) -> ExactLaw:
        """The same under another true scale or location. The other steps and causes keep their estimates."""
        moved = self if scale is None else replace(self, _scale=number("scale", scale, above=0))
        if location is None:
            return moved
        design = replace(self._design, location=number("location", location))
        if design.location >= min((design.scheme.ending(design.units).max_stop, *design.changes)):
            raise BayesLifeError(
                "location must lie before the first change and before the test's latest end."
            )
        return replace(moved, _design=design, _terms=design.terms())

    @property
    def truth(self) -> float:
        """The true value of the target under this distribution."""
        return self._origin + self._multiple * self._scale

    def cdf(self, x: ArrayLike) -> Array | float:
        """P(MLE <= x), with an absolute error of about 1e-9 or less."""
        return self._evaluate(self._distribution.cdf, x, 1.0)

    def pdf(self, x: ArrayLike) -> Array | float:
        """The density of the MLE."""
        return self._evaluate(self._distribution.pdf, x, math.inf)

    @property
    def bias(self) -> float:
        return self._moments[0] - self._multiple * self._scale

    @property
    def se(self) -> float:
        return math.sqrt(self._moments[1])

    @property
    def mse(self) -> float:
        return self.bias**2 + self.se**2

    def interval(self, prob: float = 0.95, side: Side = "both") -> Limits:
        """The values of the target under which the observed MLE lies in neither tail of its distribution."""
        return self._limits(prob, side, gamma=False)

    def gamma_interval(self, prob: float = 0.95, side: Side = "both") -> Limits:
        """As `interval`, with each distribution replaced by the gamma of the same mean and variance."""
        if self._needs_pivot:
            raise NoExactLawError(f"The gamma approximation is for a scale, not for this {self.target}.")
        return self._limits(prob, side, gamma=True)

    @property
    def _origin(self) -> float:
        return 0.0 if self.target == "scale" else self._design.location

    @property
    def _needs_pivot(self) -> bool:
        return self._design.free_location and self.target != "scale"

    @cached_property
    def _distribution(self) -> Distribution:
        """That of the MLE less `_origin`."""
        return self._distribution_at(self._scale)

    def _distribution_at(self, scale: float) -> Distribution:
        if self._design.restarts:
            return Combination(self._joint(scale), float(self.target != "scale"), self._multiple)
        rates = np.array([1 / scale, *self._design.rates[self._design.step, 1:]])
        return Mixture(self._terms(float(rates.sum())), rates, self._multiple)

    def _joint(self, scale: float) -> FirstFailure:
        return FirstFailure(self._terms(1 / scale), 1 / scale, self._design.units)

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return self._distribution.moments()

    def _evaluate(self, function: Callable[[Array], Array], x: ArrayLike, most: float) -> Array | float:
        points = numbers("x", x)
        if not points.size:
            return points
        values = function(points.ravel() - self._origin).clip(0, most).reshape(points.shape)
        return values if values.ndim else float(values)

    def _limits(self, prob: float, side: Side, gamma: bool) -> Limits:
        levels, observed = tail_levels(prob, side), self._observed
        if observed.free_location and observed.changes:
            raise NoExactLawError(
                "A step-stress model with an unknown location has an exact distribution but no interval from "
                "it: the tail probability of its first scale's MLE is not monotone in that scale."
            )
        estimated_scale = float(1 / observed.rates[observed.step, 0])
        if self._design is not observed or self._scale != estimated_scale:  # `at` does not change an interval
            at_estimates = replace(self, _scale=estimated_scale, _design=observed, _terms=observed.terms())
            return at_estimates.gamma_interval(prob, side) if gamma else at_estimates.interval(prob, side)
        cdf = _gamma_cdf if gamma else _exact_cdf
        low, high = self._pivot_limits(levels) if self._needs_pivot else self._scale_limits(cdf, levels)
        if not low < high:
            raise NoExactLawError(
                f"No {self.target} makes the observed estimate likely enough for a {100 * prob:g}% interval, "
                "which is therefore empty. That happens when a step's few failures all lie at one end of it."
            )
        notes = self._limit_notes(low, high, side)
        if high < math.inf and self._tail_at_huge_scale(cdf) > 1 - levels[1]:
            notes += (_SECOND_PIECE,)
        return Limits(low, high, notes)

    def _tail_at_huge_scale(self, cdf: Callable[[Distribution, float], float]) -> float:
        """P(MLE <= estimate) at a huge scale. With an unknown location it can rise again on the way there."""
        if self._needs_pivot or not self._design.free_location:
            return 0.0
        return cdf(self._distribution_at(self._scale * math.exp(_SCALE_REACH[1])), self._scale)

    def _scale_limits(
        self, cdf: Callable[[Distribution, float], float], levels: tuple[float, float]
    ) -> tuple[float, float]:
        spread = self._multiple * self._scale

        def below(log_ratio: float) -> float:
            return cdf(self._distribution_at(self._scale * math.exp(log_ratio)), spread)

        low, high = crossings(below, levels, 2.5 / math.sqrt(self._failures), _SCALE_REACH)
        return self._origin + spread * math.exp(low), self._origin + spread * math.exp(high)

    def _pivot_limits(self, levels: tuple[float, float]) -> tuple[float, float]:
        """From that of (MLE - truth) / scale's MLE, which is free of both parameters under Type-II."""
        joint, spread = self._joint(self._scale), np.array([self._multiple * self._scale])

        def below(z: float) -> float:
            return float(Combination(joint, 1.0, self._multiple + z).cdf(spread)[0])

        step = 2 / self._design.units + 2 * self._multiple / math.sqrt(self._failures)
        low, high = crossings(below, levels, step, _PIVOT_REACH)
        return self.estimate + low * self._scale, self.estimate + high * self._scale

    def _limit_notes(self, low: float, high: float, side: Side) -> tuple[str, ...]:
        notes = []
        if high == math.inf and side != "lower":
            notes.append(f"No {self.target} is too large for these data, so the upper limit is infinite.")
        if side != "upper" and low == (-math.inf if self._needs_pivot else self._origin):
            notes.append(f"No {self.target} is too small for these data, so the lower limit is {low:g}.")
        elif side != "upper" and low < 0:
            notes.append(
                "The lower limit is below 0, because the distribution lets the location be any number."
            )
        return tuple(notes)

    def __repr__(self) -> str:
        moments = f"bias {self.bias:.4g}, se {self.se:.4g}"
        return f"<ExactLaw of the {self.target}'s MLE at {self.truth:.4g}: {moments}>"

    def _repr_html_(self) -> str:
        row = (self.estimate, self.truth, self.bias, self.se, self.mse)
        header = ["estimate", "true value", "bias", "se", "mse"]
        return html_table(f"Exact distribution of the {self.target}'s MLE", header, [row], self.notes)


def _exact_cdf(distribution: Distribution, x: float) -> float:
    return float(distribution.cdf(np.array([x]))[0])


def _gamma_cdf(distribution: Distribution, x: float) -> float:
    mean, variance = distribution.moments()
    return float(special.gammainc(mean**2 / variance, x * mean / variance))
