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
from bayeslife.classical import climbing
from bayeslife.classical.estimand import Estimand
from bayeslife.classical.fitted import Fitted
from bayeslife.classical.interval import Interval, NotApplicableError
from bayeslife.classical.maximising import ROUNDS, at_locations, searches_location
from bayeslife.classical.maximum import failure_count
from bayeslife.classical.surface import Surface
from bayeslife.classical.wald import Local
from bayeslife.lifetimes.likelihood import coupled
from bayeslife.lifetimes.ops import quietly
from bayeslife.peak import find_peak

# The penalty's width in standard errors, and the growth of the aim. The second pace is for a kinked profile.
_PACES = ((0.3, 2.0), (0.02, 1.25))
_FARTHEST = 1e4  # aim, in standard errors
_LOG_RANGE = 700.0
_LEVEL = 1e-3  # a profile that rises by less from one aim to the next has levelled off
_PRECISION = 1e-5  # of the root of twice the fall

_POOLED = "The estimate lies on the edge of the order restriction, where the chi-squared law is only a guide."


@quietly
def interval(fitted: Fitted, estimand: Estimand, local: Local, levels: tuple[float, float]) -> Interval:
    if estimand.kind == "location":
        return _of_location(fitted, estimand, levels)
    if local.on_location[0] or not np.isfinite(local.score[0] + local.held_se[0]):
        why = "leans on an estimated location" if local.on_location[0] else "is too near an end of its range"
        raise NotApplicableError(
            f"The estimate of {estimand.name} {why}, so its profile has no chi-squared law. "
            'Try "exact" or "percentile".'
        )
    path = _Path(fitted, estimand, local)
    scores = [math.copysign(math.inf, z) if math.isinf(z) else path.limit(z) for z in special.ndtri(levels)]
    ends = estimand.from_score(np.array(scores)).tolist()
    notes = [_POOLED] * bool(local.on_pooled[0]) + [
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
        self._estimand, self._top, self._centre = estimand, fitted.peak.height[0], local.score[0]
        self._surface = Surface(fitted.components, fitted.rows, [own.location for own in fitted.peak.state])
        self._summit = climbing.climb(self._surface, ROUNDS[-1]).point
        failures = sum(failure_count(rows)[0] for rows in fitted.rows)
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
            f'The profile of {self._estimand.name} could not be followed to its limit. Try "bca", or bl.fit.'
        )

    def _follow(self, z: float, slack: float, growth: float) -> float:
        """NaN if the path jumps across the limit."""
        from scipy import optimize

        sign, visited = math.copysign(1, z), {0.0: _Stop(0.0, 0.0, self._summit)}

        def excess(aim: float) -> float:
            if aim not in visited:
                # Always from the inside outwards, which keeps to the profile's own branch.
                inner = visited[max(earlier for earlier in visited if earlier < aim)]
                visited[aim] = self._pulled(sign * aim, slack, inner.point)
            gap = visited[aim].root - abs(z)
            return 0.0 if abs(gap) < _PRECISION else gap

        near, far = 0.0, abs(z) * (1 + slack**2) * (growth - 1) * self._first
        while excess(far) < 0:
            moved = abs(visited[far].score - visited[near].score) > max(far - near, 4) / 2
            if far >= self._reach and self._blocked(visited[near], visited[far]):
                return visited[far].score
            if far >= self._reach or (
                moved and abs(excess(far) - excess(near)) < _LEVEL * min(-excess(far), 1)
            ):
                return sign * math.inf
            near, far = far, min(growth * far, self._reach)
        aim = optimize.brentq(excess, near, far, xtol=1e-7) if excess(far) else far
        return math.nan if abs(excess(aim)) > 0.01 else visited[aim].score

    def _blocked(self, near: _Stop, far: _Stop) -> bool:
        """Whether the order restriction and a known value stop the estimand short of its own range."""
        value = self._estimand.from_score(np.array(self._centre + self._se * far.score))
        at_an_end = np.isclose(value, self._estimand.support, rtol=1e-6, atol=0).any()
        return bool(self._surface.gaps.any() and abs(far.score - near.score) < 1e-3 and not at_an_end)

    def _pulled(self, aim: float, slack: float, start: Array) -> _Stop:
        """Where the likelihood settles when the score is pulled towards `aim`."""
        surface = self._surface

        def both(points: Array) -> tuple[Array, Array]:
            state = surface.state(surface.folded(points))
            return surface.log_likelihood(state), (self._estimand.scores(state) - self._centre) / self._se

        def penalised(points: Array) -> Array:
            height, score = both(points)
            value: Array = (height - ((score - aim) / slack) ** 2 / 2) / surface.unit
            return value

        point = find_peak(penalised, surface.unfolded(start), 1e-6, ROUNDS[-1]).point
        height, score = (value.item() for value in both(point))
        if height > self._top + 1e-3 * surface.unit.item():
            raise NotApplicableError(
                f"The likelihood has several peaks, and is higher at another {self._estimand.name} than at "
                "the estimate. The data are too few for this model: use bl.fit, or give known values."
            )
        return _Stop(math.sqrt(2 * max(self._top - height, 0)), score, surface.folded(point))


def _of_location(fitted: Fitted, estimand: Estimand, levels: tuple[float, float]) -> Interval:
    """At the first failure the fall is a standard exponential variate. Between inspections it is as usual."""
    index = estimand.question.component or 0
    group = next(group for group in coupled(fitted.rows) if index in group)
    components, rows = [fitted.components[i] for i in group], [fitted.rows[i] for i in group]
    estimate = fitted.peak.state[index].location.item()

    def height(location: float) -> float:
        locations = [np.array([[location]]) if i == index else fitted.peak.state[i].location for i in group]
        return float(np.nan_to_num(at_locations(components, rows, locations).height[0], nan=-1e300))

    if searches_location(components, rows):
        latest = min((fitted.rows[index].first_failure.item(), *components[0].changes))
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
