"""Random effects integrated out: one short quadrature for each batch, however many batches there are.

Given the other parameters the batches are independent, and each one's effect is a single number with a
standard normal prior. Its integrand is log-concave or nearly so. A few Newton steps find its mode and width,
and the trapezoid rule on sinh-spaced nodes around that is then good to about five digits.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.parameters import Parameter
from bayeslife.likelihood import power_hazard
from bayeslife.likelihood.factors import Factor
from bayeslife.likelihood.rows import Rows, side_by_side
from bayeslife.likelihood.terms import log_likelihood
from bayeslife.numerics.ops import LOG_NOTHING, NUMPY, Tensor, quietly
from bayeslife.numerics.trees import map_arrays

# The nodes are at _STRETCH * sinh(s) standard deviations, for evenly spaced s.
_SPACING, _STRETCH = 0.2, 2.0
_STEPS = _SPACING * np.arange(-12, 13)
_NODES, _LOG_DERIVATIVES = _STRETCH * np.sinh(_STEPS), np.log(_STRETCH * np.cosh(_STEPS))
_MOST_ROUNDS = 25
_SETTLED = 0.3  # a Newton step this short, in standard deviations, is near enough
_STRAGGLERS = 0.005  # the fraction of draws, far out and of no weight, that need not settle
_DEPTH = 300.0  # below its top, an integrand counts as level
_TILT = 1e-100  # so that a level cell needs no formula of its own
_FEW_ROWS = 15  # padding a batch to so many costs less than treating it apart
_AT_ONCE = 4096  # batches times draws, so that their nodes stay in the cache

Integrand = Callable[[Array], Array]  # from scores with the nodes on the first axis


class _Quadrature(NamedTuple):
    centre: Array
    width: Array
    log_heights: Array  # by (node, batch, ..., draws), as a density of s

    @property
    def log_integral(self) -> Array:
        return np.asarray(NUMPY.log_sum(self.log_heights) + math.log(_SPACING))

    def quantile(self, level: Array) -> Array:
        """That of the effect, with the log density taken as straight between the nodes."""
        logs = np.maximum(self.log_heights - self.log_heights.max(axis=0), -_DEPTH)
        rises = logs[1:] - logs[:-1] + _TILT
        masses = np.exp(logs[:-1]) * np.expm1(rises) / rises
        below = masses.copy()
        for cell in range(1, len(below)):  # many times faster than cumsum along the first axis
            below[cell] += below[cell - 1]
        chosen = np.minimum((below < level * below[-1]).sum(axis=0), len(masses) - 1)[None]
        mass, end, rise = (np.take_along_axis(own, chosen, axis=0)[0] for own in (masses, below, rises))
        part = np.clip(1 - (end - level * below[-1]) / mass, 0, 1)
        within = np.log1p(part * np.expm1(rise)) / rise
        return np.asarray(
            self.centre + self.width * _STRETCH * np.sinh(_STEPS[chosen[0]] + _SPACING * within)
        )


class _Stack(NamedTuple):
    """Batches on the second axis of `rows`. Given their effects they are alike, so all pose as the first."""

    labels: list[Label]
    rows: list[Rows]


class BatchEffects:
    """The random effects of one factor. `integrated` is empty if a batch has several, which interact."""

    def __init__(self, factor: Factor) -> None:
        self._factor = factor
        latent = [own for own in factor.parameters if own.latent]
        groups = [own.where.group for own in latent if own.where.group is not None]
        self.integrated: list[Parameter] = latent if len(set(groups)) == len(groups) else []
        self._rows = {
            group: [own for piece in factor.pieces if any(own := piece.rows.in_group(group))]
            for group in groups
        }

    @quietly
    def log_likelihood(self, values: Values) -> Tensor:
        """The factor's likelihood with the effects integrated out."""
        if not self.integrated:
            return self._factor.log_likelihood(values)
        return sum(own.log_integral.sum(axis=0) for _, own in self._quadratures(values))

    @quietly
    def draw(self, values: Values, uniforms: Array) -> tuple[dict[Label, Tensor], Tensor]:
        """The effects at those quantiles, given the other parameters, and `log_likelihood`."""
        if not self.integrated:
            return {}, self._factor.log_likelihood(values)
        levels = {own.label: level for own, level in zip(self.integrated, uniforms, strict=True)}
        effects = {label: special.ndtri(level) for label, level in levels.items()}
        total: Tensor = 0.0
        for labels, quadrature in self._quadratures(values):
            drawn = quadrature.quantile(np.array([levels[label] for label in labels]))
            effects.update(zip(labels, np.nan_to_num(drawn), strict=True))
            total = total + quadrature.log_integral.sum(axis=0)
        return effects, total

    def _quadratures(self, values: Values) -> Iterator[tuple[list[Label], _Quadrature]]:
        """Those of a few batches at a time, which are on the axis before those of the draws."""
        draws = np.broadcast_shapes(self._factor.zero.shape, *set(map(np.shape, values.values())))
        size = max(_AT_ONCE // math.prod(draws), 1)
        for stack in self._stacks:
            for first in range(0, len(stack.labels), size):
                some = slice(first, first + size)
                rows = map_arrays(operator.itemgetter((slice(None), some)), stack.rows)
                integrand = self._integrand(stack.labels[0], rows, values)
                yield stack.labels[some], _quadrature(integrand, (len(stack.labels[some]), *draws))

    @cached_property
    def _stacks(self) -> list[_Stack]:
        """The batches that have about as many rows, side by side."""
        alike: dict[Any, dict[Label, int]] = {}
        for effect in self.integrated:
            if (group := effect.where.group) is not None:
                pieces = [[terms for terms in own if terms] for own in self._rows[group]]
                size = max(sum(len(terms.counts) for own in pieces for terms in own), _FEW_ROWS)
                lives = [(own[0].conditions.side, own[0].conditions.cause) for own in pieces]
                alike.setdefault((size.bit_length(), *lives), {})[effect.label] = group
        stacks = []
        for own in alike.values():
            groups = list(own.values())
            by_piece = zip(*(self._rows[group] for group in groups), strict=True)
            stacks.append(_Stack(list(own), [side_by_side(rows, groups[0]) for rows in by_piece]))
        return stacks

    def _integrand(self, label: Label, every: list[Rows], values: Values) -> Integrand:
        parts = [self._log_likelihood_by_score(label, rows, values) for rows in every]
        return lambda scores: sum(part(scores) for part in parts) - scores**2 / 2 - math.log(2 * math.pi) / 2

    def _log_likelihood_by_score(self, label: Label, rows: Rows, values: Values) -> Integrand:
        structure, conditions = self._factor.structure, next(terms for terms in rows if terms).conditions
        middling, poor = ({**values, label: score} for score in (0.0, -1.0))
        where = conditions._replace(stress=None, changes=None, on_test=False)
        life = self._factor.some_life(middling, where)
        if not power_hazard.has_power_hazard(structure, life, rows) or rows.entered:
            with_nodes = map_arrays(lambda column: column[:, None], rows)
            return lambda scores: log_likelihood(structure, with_nodes, {**values, label: scores})
        # The effect multiplies every hazard, so two sums over the rows serve for all nodes.
        (usual,), (shorter,) = life.lifetimes, self._factor.some_life(poor, where).lifetimes
        decay = usual.hazard_power * (usual.log_scale - shorter.log_scale)
        log_hazards, log_total = power_hazard.sums(structure, rows, middling)
        failures = rows.exact.counts.sum(axis=0) if rows.exact else 0.0
        return lambda scores: log_hazards - failures * decay * scores - np.exp(log_total - decay * scores)


def _quadrature(integrand: Integrand, shape: tuple[int, ...]) -> _Quadrature:
    centre, width = np.zeros(shape), np.full(shape, 0.5)
    stencil = np.array([-0.5, 0.0, 0.5]).reshape(-1, *[1] * len(shape))
    for _ in range(_MOST_ROUNDS):
        left, middle, right = np.fmax(integrand(centre + width * stencil), LOG_NOTHING)
        # The prior alone has curvature 1.
        curvature = np.maximum((2 * middle - left - right) / (width / 2) ** 2, 1.0)
        step = (right - left) / width / curvature
        # Down the steep side of an exponential, Newton's steps are far too short.
        steep = np.abs(step) * np.sqrt(curvature) > 3
        step = np.clip(np.where(steep & (np.abs(step) < width), 2 * step, step), -2, 2)
        centre, previous, width = centre + step, width, np.maximum(curvature**-0.5, width / 4)
        unsettled = (np.abs(step) > _SETTLED * width) | (np.abs(np.log(width / previous)) > 0.7)
        if unsettled.any(axis=0).mean() <= _STRAGGLERS:
            break
    nodes, log_derivatives = (own.reshape(-1, *stencil.shape[1:]) for own in (_NODES, _LOG_DERIVATIVES))
    log_heights = np.fmax(integrand(centre + width * nodes), -np.inf) + log_derivatives + np.log(width)
    return _Quadrature(centre, width, log_heights)
