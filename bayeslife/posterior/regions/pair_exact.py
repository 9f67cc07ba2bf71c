"""The exact joint density of two variables that together determine the model.

It is prior times likelihood at the two unknowns that give those values, over the Jacobian of that map. The
map is inverted by Newton's method, so no pair of names needs a formula of its own. Mass and area come from
quadrature, and owe nothing to the sampler's draws.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.parameters import Threshold
from bayeslife.likelihood.factors import Factor
from bayeslife.numerics.modes import offset
from bayeslife.numerics.value import Value
from bayeslife.posterior.quantity import Quantity
from bayeslife.targets.problem import Problem
from bayeslife.targets.target import Joint

_NODES, _GENERATOR = 46368, 28657  # Fibonacci numbers, which give the most even lattice on a square
_LATTICE = (np.outer([1, _GENERATOR], np.arange(_NODES)) % _NODES + 0.5) / _NODES
_LEAST_EFFICIENCY = 0.2
_STEP, _TOLERANCE = 1e-6, 1e-8  # in the unknowns' standard deviations
_CHECKED = 157  # one node in so many is mapped there and back
_MESH = 241
_REMOTE = 25.0  # below the top of the log posterior


def exact_density(problem: Problem, x: Quantity, y: Quantity) -> ExactDensity | None:
    """The density, or None unless the two map one to one to the unknowns that they depend on."""
    formulas = [own.origin.formula for own in (x, y) if own.origin.formula]
    if not problem.factors or len(formulas) < 2:
        return None
    read = set(problem.structure.read_by(lambda values: [formula(values) for formula in formulas]))
    factors = [factor for factor in problem.factors if any(own.label in read for own in factor.parameters)]
    if sum(own.free for factor in factors for own in factor.parameters) != 2:
        return None
    density = ExactDensity(problem, formulas, [_is_positive(x), _is_positive(y)], factors)
    return density if density.trustworthy() else None


class ExactDensity:
    """The unknowns' values, and the variables' coordinates, have the shape (2, points).

    A variable's coordinate is its logarithm if it is positive.
    """

    def __init__(
        self,
        problem: Problem,
        formulas: Sequence[Callable[[Values], Value]],
        positive: Sequence[bool],
        factors: Sequence[Factor],
    ) -> None:
        self._structure, self._formulas = problem.structure, formulas
        self._logged = np.array(positive)[:, None]
        self._joints = [Joint(factor) for factor in factors]
        self._unknowns = [own for joint in self._joints for own in joint.axes]
        self._known = self._structure.completed(
            {own.label: 0.0 for own in self._structure.parameters.values() if own.free}
        )
        limits = [
            problem.support(own.label)
            if isinstance(own, Threshold)
            else own.value_of(np.array(own.domain if own.relative_to else own.support))
            for own in self._unknowns
        ]
        self._limits = np.array(limits).T[..., None]
        modes = [joint.modes for joint in self._joints if joint.size]
        self._several_modes = any(mode.converged for own in modes for mode in own[1:])
        self._centre = np.concatenate([own[0].point for own in modes])
        self._factor = (
            modes[0][0].factor if len(modes) == 1 else np.diag([own[0].factor.item() for own in modes])
        )
        self._nodes, log_likelihoods, self.weights = self._quadrature()
        self._home = self._nodes[:, [self.weights.argmax()]]
        self._unit = np.abs(self._nodes - self._home) @ self.weights[:, None]
        self.heights = self._log_density(self._nodes, log_likelihoods)

    def _quadrature(self) -> tuple[Array, Array, Array]:
        """The nodes, their log-likelihoods and their weights. A lopsided posterior moves the nodes."""
        scores = _scores(_LATTICE)
        for attempts_left in (2, 1, 0):
            points = offset(self._centre, self._factor, scores)
            unknown, log_prior, log_likelihoods = self._at(points)
            log_weights = _or_nothing(log_prior + log_likelihoods) + 1.5 * np.log(2 + scores**2).sum(axis=0)
            weights = np.exp(log_weights - log_weights.max())
            cell = np.abs(np.linalg.det(self._factor)) / _NODES
            self._log_total = log_weights.max() + np.log(weights.sum() * cell)
            weights /= weights.sum()
            if not (attempts_left and _efficiency(weights) < 2 * _LEAST_EFFICIENCY):
                break
            self._centre = points @ weights[:, None]
            self._factor = np.linalg.cholesky(np.cov(points, aweights=weights, ddof=0) + 1e-14 * np.eye(2))
        kept = ~(weights < 1e-14)
        return unknown[:, kept], log_likelihoods[kept], weights[kept]

    def trustworthy(self) -> bool:
        """Whether the nodes cover the posterior, and the variables' values lead back to them."""
        if self._several_modes or not _efficiency(self.weights) >= _LEAST_EFFICIENCY:
            return False
        unknown, weights = self._nodes[:, ::_CHECKED], self.weights[::_CHECKED]
        coordinates = self._coordinates(unknown)
        missed = ~(np.abs(self._invert(coordinates) - unknown) < 1e-3 * self._unit).all(axis=0)
        return bool(weights @ (missed & np.isfinite(coordinates).all(axis=0)) < 1e-3 * weights.sum())

    def log_density(self, x: Array, y: Array) -> Array:
        values = np.array([x, y])
        unknown = self._invert(np.where(self._logged, np.log(values), values))
        allowed = unknown.clip(*self._limits)  # a point on a bound comes back a rounding error beyond it
        inside = (np.abs(unknown - allowed) <= _TOLERANCE * self._unit).all(axis=0)
        heights, unknown = np.full(len(x), -np.inf), allowed[:, inside]
        if inside.any():
            heights[inside] = self._log_density(unknown, self._log_likelihood(self._values(unknown)))
        return heights

    def area_above(self, level: float) -> float:
        inside = self.heights >= level
        return float(self.weights[inside] @ np.exp(-self.heights[inside]))

    def mesh(self) -> tuple[Array, Array, Array]:
        line = np.sinh(np.linspace(-3.7, 3.7, _MESH))
        scores = np.array(np.meshgrid(line, line)).reshape(2, -1)
        unknown, log_prior, log_likelihoods = self._at(offset(self._centre, self._factor, scores))
        # Where there is no mass to speak of, the Jacobian is lost in rounding.
        remote = log_prior + log_likelihoods < np.nanmax(log_prior + log_likelihoods) - _REMOTE
        log_likelihoods = np.where(remote, -np.inf, log_likelihoods)
        coordinates = self._coordinates(unknown)
        x, y = np.where(self._logged, np.exp(coordinates), coordinates).reshape(2, _MESH, _MESH)
        return x, y, self._log_density(unknown, log_likelihoods).reshape(_MESH, _MESH)

    def _at(self, points: Array) -> tuple[Array, Array, Array]:
        """The unknowns' values, the log prior and the log-likelihood at points on the samplers' own axes."""
        values, log_prior = dict(self._known), 0.0
        for joint, own in zip(
            self._joints, np.split(points, np.cumsum([joint.size for joint in self._joints])), strict=False
        ):
            found, own_prior = joint.values(own)
            values, log_prior = values | joint.own(found), log_prior + own_prior
        unknown = np.array([values[own.label] for own in self._unknowns]).clip(*self._limits)
        return unknown, np.asarray(log_prior), self._log_likelihood(values)

    def _log_likelihood(self, values: Values) -> Array:
        return np.asarray(sum(joint.factor.log_likelihood(values) for joint in self._joints))

    def _values(self, unknown: Array) -> Values:
        return self._known | {own.label: value for own, value in zip(self._unknowns, unknown, strict=True)}

    def _coordinates(self, unknown: Array) -> Array:
        coordinates = np.empty(unknown.shape)
        for row, value in enumerate(formula(self._values(unknown)) for formula in self._formulas):
            plain_log = np.ndim(value.shift) == 0 and value.shift == 0
            coordinates[row] = (
                (value.log if plain_log else np.log(value.plain())) if self._logged[row, 0] else value.plain()
            )
        return coordinates

    def _linearised(self, unknown: Array) -> tuple[Array, Array, Array, Array]:
        """The coordinates, their derivatives along each unknown, and the determinant of those."""
        steps = _STEP * self._unit
        here = self._coordinates(unknown)
        first, second = (
            (self._coordinates(unknown + axis[:, None] * steps) - here) / step
            for axis, step in zip(np.eye(2), steps, strict=True)
        )
        return here, first, second, first[0] * second[1] - first[1] * second[0]

    def _log_density(self, unknown: Array, log_likelihoods: Array) -> Array:
        coordinates, _, _, determinant = self._linearised(unknown)
        log_prior = sum(own.log_prior(self._values(unknown)) for own in self._unknowns)
        log_jacobian = np.log(np.abs(determinant)) + np.where(self._logged, coordinates, 0).sum(axis=0)
        return _or_nothing(log_prior + log_likelihoods - log_jacobian - self._log_total)

    def _invert(self, coordinates: Array) -> Array:
        """The values that give these coordinates, and NaN where none does."""
        found = np.full(coordinates.shape, np.nan)
        open_ = np.flatnonzero(np.isfinite(coordinates).all(axis=0))
        unknown = self._home + np.zeros(len(open_))
        for stride in 3 * 1.2 ** np.arange(50):
            if not len(open_):
                break
            here, first, second, determinant = self._linearised(unknown)
            dx, dy = coordinates[:, open_] - here
            step = np.array([second[1] * dx - second[0] * dy, first[0] * dy - first[1] * dx]) / determinant
            unknown = unknown + step.clip(-stride * self._unit, stride * self._unit)
            size = np.abs(step / self._unit).max(axis=0)
            arrived, going = size < 100 * _TOLERANCE, size >= 100 * _TOLERANCE
            found[:, open_[arrived]] = unknown[:, arrived]
            unknown, open_ = unknown[:, going], open_[going]
        return found


def _is_positive(quantity: Quantity) -> bool:
    return bool(quantity.origin.support[0] >= 0 and quantity.draws.min() > 0)


def _scores(uniforms: Array) -> Array:
    """The quantiles of Student's t with two degrees of freedom, whose density is (2 + score^2)^-1.5."""
    return np.asarray((2 * uniforms - 1) / np.sqrt(2 * uniforms * (1 - uniforms)))


def _efficiency(weights: Array) -> float:
    return float(1 / (weights @ weights) / _NODES)


def _or_nothing(log_density: Array) -> Array:
    """Far out, overflow leaves NaN where the density is 0."""
    return np.where(np.isnan(log_density), -np.inf, log_density)
