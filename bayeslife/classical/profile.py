"""Profile likelihood limits: the values at which the best likelihood has fallen by z^2 / 2.

Any quantity can be profiled without solving for a parameter. Maximise the log-likelihood less a penalty that
pulls the quantity's score towards an aim. Whatever score results, no point with that score is more likely, so
the result lies exactly on the profile. What remains is to find the aim that gives the right fall.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.classical.estimand import Estimand
from bayeslife.classical.fitted import Fitted
from bayeslife.classical.interval import Interval, NotApplicableError
from bayeslife.classical.search import newton
from bayeslife.classical.search.maximising import MANY_ROUNDS, at_thresholds, searches_threshold
from bayeslife.classical.search.maximum import failure_count, first_failures, is_first_failure
from bayeslife.classical.search.surface import Surface
from bayeslife.classical.wald import Local
from bayeslife.lifetimes.labels import Label
from bayeslife.numerics.modes import find_mode
from bayeslife.numerics.ops import Tensor, quietly
from bayeslife.targets.label_switching import in_order

# The penalty's width in standard errors, and the growth of the aim. The second pace is for a kinked profile.
_PACES = ((0.3, 2.0), (0.02, 1.25))
_FARTHEST = 1e4  # aim, in standard errors
_LOG_RANGE = 700.0
_LEVEL = 1e-3  # a profile that rises by less from one aim to the next has levelled off
_PRECISION = 1e-5  # of the root of twice the fall

_AT_END = (
    "The estimate lies on the edge of the order restriction or of a range, where the chi-squared "
    "distribution is only a guide."
)


@quietly
def interval(fitted: Fitted, estimand: Estimand, local: Local, levels: tuple[float, float]) -> Interval:
    label = estimand.question.label
    if label in fitted.structure.parameters and is_first_failure(fitted.structure.parameters[label]):
        return _of_location(fitted, label, levels)
    if local.on_location[0] or not np.isfinite(local.score[0] + local.held_se[0]):
        why = "leans on an estimated location" if local.on_location[0] else "is too near an end of its range"
        raise NotApplicableError(
            f"The estimate of {estimand.name} {why}, so its profile has no chi-squared distribution."
        )
    path = _Path(fitted, estimand, local)
    scores = [math.copysign(math.inf, z) if math.isinf(z) else path.limit(z) for z in special.ndtri(levels)]
    ends = estimand.from_score(np.array(scores)).tolist()
    notes = [_AT_END] * bool(local.on_end[0]) + [
        f"The likelihood does not fall far enough as {estimand.name} goes to {end:g}, so that is its limit."
        for end, score, level in zip(ends, scores, levels, strict=True)
        if math.isinf(score) and 0 < level < 1
    ]
    return Interval(ends, notes)


class _Stop(NamedTuple):
    """A point of the profile."""

    root: float  # of twice the fall
    score: float
    point: Array


class _Path:
    """The profile of one estimand. Aims and scores are counted in standard errors from the estimate."""

    def __init__(self, fitted: Fitted, estimand: Estimand, local: Local) -> None:
        self._estimand, self._centre = estimand, local.score[0]
        self._maximum = fitted.maximum.values
        read = set(fitted.structure.read_by(estimand.question.answer))
        factors = [
            own for own in fitted.factors if any(parameter.label in read for parameter in own.parameters)
        ]
        self._surfaces = [
            Surface(own, {it.label: self._maximum[it.label] for it in first_failures(own)}) for own in factors
        ]
        self._gaps = np.concatenate([own.gaps for own in self._surfaces])
        self._unit = np.max([own.unit for own in self._surfaces], axis=0)
        self._optimum = np.concatenate([_point_of(own, self._maximum) for own in self._surfaces])
        self._top = self._at(self._optimum)[0].item()
        failures = sum(failure_count(own)[0] for own in fitted.factors)
        self._se = local.held_se[0] or 1 / math.sqrt(max(failures, 1))
        self._first, self._reach = 1.0, _FARTHEST
        if estimand.support[0] > -math.inf:
            self._first = min(1, 1 / self._se)
            self._reach = min(_FARTHEST, (_LOG_RANGE + abs(self._centre)) / self._se)

    def limit(self, z: float) -> float:
        """The score at which the signed root of twice the fall is `z`; infinite if there is none."""
        for slack, growth in _PACES:
            if not math.isnan(score := self._follow(z, slack, growth)):
                return float(self._centre + self._se * score)
        raise NotApplicableError(
            f"The profile of {self._estimand.name} could not be followed to its limit. The data may be too "
            "few to bound it:",
            "use bl.fit, or give known values.",
            shell="use the posterior, or give known values.",
        )

    def _follow(self, z: float, slack: float, growth: float) -> float:
        """NaN if the path jumps across the limit."""
        from scipy import optimize

        sign, visited = math.copysign(1, z), {0.0: _Stop(0.0, 0.0, self._optimum)}

        def excess(aim: float) -> float:
            if aim not in visited:
                # Always from the inside outwards, which keeps to the profile's own branch.
                previous = visited[max(earlier for earlier in visited if earlier < aim)]
                visited[aim] = self._pulled(sign * aim, slack, previous.point)
            gap = visited[aim].root - abs(z)
            return 0.0 if abs(gap) < _PRECISION else gap

        inner, outer = 0.0, abs(z) * (1 + slack**2) * (growth - 1) * self._first
        while excess(outer) < 0:
            moved = abs(visited[outer].score - visited[inner].score) > max(outer - inner, 4) / 2
            if outer >= self._reach and self._blocked(visited[inner], visited[outer]):
                return visited[outer].score
            if outer >= self._reach or (
                moved and abs(excess(outer) - excess(inner)) < _LEVEL * min(-excess(outer), 1)
            ):
                return sign * math.inf
            inner, outer = outer, min(growth * outer, self._reach)
        aim = optimize.brentq(excess, inner, outer, xtol=1e-7) if excess(outer) else outer
        return math.nan if abs(excess(aim)) > 0.01 else visited[aim].score

    def _blocked(self, inner: _Stop, outer: _Stop) -> bool:
        """Whether the order restriction and a known value stop the estimand short of its own range."""
        value = self._estimand.from_score(np.array(self._centre + self._se * outer.score))
        at_an_end = np.isclose(value, self._estimand.support, rtol=1e-6, atol=0).any()
        return bool(self._gaps.any() and abs(outer.score - inner.score) < 1e-3 and not at_an_end)

    def _at(self, points: Array) -> tuple[Array, Array]:
        """The log-likelihood of the factors that the estimand depends on, and its score."""
        values, height = dict(self._maximum), np.zeros(())
        ends = np.cumsum([len(own.axes) for own in self._surfaces])[:-1]
        for surface, own in zip(self._surfaces, np.split(points, ends), strict=True):
            found = surface.values(own)
            height = height + surface.log_likelihood(found)
            values |= in_order(
                surface.factor, {it.label: found[it.label] for it in surface.factor.parameters}
            )
        return np.asarray(height), self._estimand.scores(values)

    def _pulled(self, aim: float, slack: float, start: Array) -> _Stop:
        """Where the likelihood settles when the score is pulled towards `aim`."""

        def folded(points: Array) -> Array:
            return np.where(self._gaps, points**2, points)

        def both(points: Array) -> tuple[Array, Array]:
            height, score = self._at(folded(points))
            return height, (score - self._centre) / self._se

        def penalised(points: Array) -> Array:
            height, score = both(points)
            value: Array = (height - ((score - aim) / slack) ** 2 / 2) / self._unit
            return value

        unfolded = np.where(self._gaps, np.sqrt(np.maximum(start, 1e-3)), start)
        point = find_mode(penalised, unfolded, 1e-6, MANY_ROUNDS).point
        height, score = (value.item() for value in both(point))
        if height > self._top + 1e-3 * self._unit.item():
            raise NotApplicableError(
                f"The likelihood is higher at another {self._estimand.name} than at the estimate. It has "
                "several maxima, or is so flat that the search reached values too extreme to compute. The "
                "data are too few for this model:",
                "use bl.fit, or give known values.",
                shell="use the posterior, or give known values.",
            )
        return _Stop(math.sqrt(2 * max(self._top - height, 0)), score, folded(point))


def _point_of(surface: Surface, values: dict[Label, Tensor]) -> Array:
    """Where the maximum lies: of the searches from all starts, the one that ends nearest to it."""
    best, least = surface.starts[..., :1], math.inf
    for start in np.moveaxis(surface.starts, -1, 0):
        point = newton.optimise(surface, MANY_ROUNDS, start[..., None]).point
        found = in_order(surface.factor, surface.values(point))
        distance = np.nan_to_num(
            sum(np.abs(found[own.label] - values[own.label]).item() for own in surface.axes), nan=np.inf
        )
        best, least = (point, float(distance)) if distance < least else (best, least)
        if least < 1e-3:
            break
    return best


def _of_location(fitted: Fitted, label: Label, levels: tuple[float, float]) -> Interval:
    """At the first failure the fall is a standard exponential variate. Between inspections it is as usual."""
    factor = next(own for own in fitted.factors if any(it.label == label for it in own.parameters))
    held = {own.label: fitted.maximum.values[own.label] for own in first_failures(factor)}
    estimate = held[label].item()

    def height(location: float) -> float:
        found = at_thresholds(factor, held | {label: np.array([[location]])})
        return float(np.nan_to_num(found.log_likelihood[0], nan=-1e300))

    if searches_threshold(factor):
        latest = factor.latest[label].item()
        goals = [(z**2 / 2, latest if z > 0 else 0.0) for z in special.ndtri(levels)]
    else:
        goals = [(-np.log(level), 0.0) for level in levels]
    ends = [_fallen_by(height, fall, estimate, end) for fall, end in goals]
    note = "The likelihood does not rule out a location of 0, which is therefore the limit."
    return Interval(ends, [note] * (ends[0] == 0 and levels[0] > 0))


def _fallen_by(height: Callable[[float], float], fall: float, start: float, end: float) -> float:
    from scipy import optimize

    goal = height(start) - fall
    if height(end) >= goal or math.isinf(fall):
        return end
    return float(optimize.brentq(lambda x: height(x) - goal, start, end, xtol=1e-12 * abs(end - start)))
