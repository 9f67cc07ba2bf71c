"""The exact joint density of two variables that together determine the model.

It is prior times likelihood at the two unknowns that give those values, over the Jacobian of that map. The
map is inverted by Newton's method, so no pair of names needs a formula of its own. Mass and area come from
quadrature, and owe nothing to the sampler's draws.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.component import Parameters, Slot
from bayeslife.lifetimes.interference import chance_of_holding
from bayeslife.lifetimes.life import Value
from bayeslife.lifetimes.likelihood import coupled, log_likelihood
from bayeslife.peak import offset
from bayeslife.posterior.problem import Problem
from bayeslife.posterior.target import Joint

_NODES, _GENERATOR = 6765, 4181  # Fibonacci numbers, which give the most even lattice on a square
_LATTICE = (np.outer([1, _GENERATOR], np.arange(_NODES)) % _NODES + 0.5) / _NODES
_LEAST_EFFICIENCY = 0.2
_STEP, _TOLERANCE = 1e-6, 1e-8  # in the unknowns' standard deviations
_MESH = 241
_REMOTE = 25.0  # below the peak of the log posterior


def exact_density(problem: Problem, labels: tuple[str, str]) -> ExactDensity | None:
    """The density, or None unless the two variables map one to one to the unknowns that they depend on."""
    structure = problem.structure
    owners = {structure.variables[label].component for label in labels}
    groups = [group for group in coupled(problem.rows) if None in owners or owners & set(group)]
    chosen = [index for group in groups for index in group]
    if sum(slot.known is None for index in chosen for slot in structure.components[index].slots) != 2:
        return None
    density = ExactDensity(problem, labels, chosen)
    return density if density.trustworthy() else None


class ExactDensity:
    """The unknowns' working values, and the variables' coordinates, have the shape (2, points).

    A variable's coordinate is its logarithm if it is positive.
    """

    def __init__(self, problem: Problem, labels: tuple[str, str], chosen: Sequence[int]) -> None:
        structure = problem.structure
        self._variables = [structure.variables[label] for label in labels]
        self._logged = np.array([[_is_positive(problem, label)] for label in labels])
        self._chosen = list(chosen)
        self._joint = Joint([structure.components[i] for i in chosen], [problem.rows[i] for i in chosen])
        self._limits = np.array(
            [
                problem.support(slot.label) if slot.name == "location" else slot.working(slot.support)
                for slot in self._joint.axes
            ]
        ).T[..., None]
        self._centre, self._factor = self._joint.peak[:2]
        self._working, log_likelihoods, self.weights = self._quadrature()
        self._home = self._working[:, [self.weights.argmax()]]
        self._unit = np.abs(self._working - self._home) @ self.weights[:, None]
        self.heights = self._log_density(self._working, log_likelihoods)

    def _quadrature(self) -> tuple[Array, Array, Array]:
        """The nodes, their log-likelihoods and their weights. A lopsided posterior moves the nodes."""
        scores = _scores(_LATTICE)
        for attempts_left in (2, 1, 0):
            points = offset(self._centre, self._factor, scores)
            working, log_prior, log_likelihoods = self._at(points)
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
        return working[:, kept], log_likelihoods[kept], weights[kept]

    def trustworthy(self) -> bool:
        """Whether the nodes cover the posterior, and the variables' values lead back to them."""
        if not _efficiency(self.weights) >= _LEAST_EFFICIENCY:
            return False
        working, weights = self._working[:, ::23], self.weights[::23]
        coordinates = self._coordinates(working)
        missed = ~(np.abs(self._invert(coordinates) - working) < 1e-3 * self._unit).all(axis=0)
        return bool(weights @ (missed & np.isfinite(coordinates).all(axis=0)) < 1e-3 * weights.sum())

    def log_density(self, x: Array, y: Array) -> Array:
        values = np.array([x, y])
        working = self._invert(np.where(self._logged, np.log(values), values))
        allowed = working.clip(*self._limits)  # a point on a bound comes back a rounding error beyond it
        inside = (np.abs(working - allowed) <= _TOLERANCE * self._unit).all(axis=0)
        heights, working = np.full(len(x), -np.inf), allowed[:, inside]
        if inside.any():
            heights[inside] = self._log_density(working, self._log_likelihood(self._state(working)))
        return heights

    def area_above(self, level: float) -> float:
        inside = self.heights >= level
        return float(self.weights[inside] @ np.exp(-self.heights[inside]))

    def mesh(self) -> tuple[Array, Array, Array]:
        line = np.sinh(np.linspace(-3.7, 3.7, _MESH))
        scores = np.array(np.meshgrid(line, line)).reshape(2, -1)
        working, log_prior, log_likelihoods = self._at(offset(self._centre, self._factor, scores))
        # Where there is no mass to speak of, the Jacobian is lost in rounding.
        remote = log_prior + log_likelihoods < np.nanmax(log_prior + log_likelihoods) - _REMOTE
        log_likelihoods = np.where(remote, -np.inf, log_likelihoods)
        coordinates = self._coordinates(working)
        x, y = np.where(self._logged, np.exp(coordinates), coordinates).reshape(2, _MESH, _MESH)
        return x, y, self._log_density(working, log_likelihoods).reshape(_MESH, _MESH)

    def _at(self, points: Array) -> tuple[Array, Array, Array]:
        """The working values, log prior and log-likelihood at points on the samplers' own axes."""
        state, log_prior = self._joint.state(points)
        values: dict[Slot, Array] = {}
        for component, parameters in zip(self._joint.components, state, strict=True):
            values |= component.working_values(parameters)
        working = np.array([values[slot] for slot in self._joint.axes]).clip(*self._limits)
        return working, log_prior, self._log_likelihood(state)

    def _log_likelihood(self, state: Sequence[Parameters]) -> Array:
        return np.asarray(log_likelihood(self._joint.components, state, self._joint.rows))

    def _state(self, working: Array) -> list[Parameters]:
        free = dict(zip(self._joint.axes, working, strict=True))
        return [component.assemble(component.known_values() | free) for component in self._joint.components]

    def _coordinates(self, working: Array) -> Array:
        components, state = self._joint.components, self._state(working)
        coordinates = np.empty(working.shape)
        for row, (name, step, _, owner) in enumerate(self._variables):
            if owner is None:
                value = Value(
                    chance_of_holding(*(c.steady(p) for c, p in zip(components, state, strict=True)))
                )
            else:
                index, step = self._chosen.index(owner), step and step - 1
                value = components[index].variable(state[index], name.rpartition(".")[2], step)
            plain_log = np.ndim(value.shift) == 0 and value.shift == 0
            coordinates[row] = (
                (value.log if plain_log else np.log(value.plain())) if self._logged[row, 0] else value.plain()
            )
        return coordinates

    def _linearised(self, working: Array) -> tuple[Array, Array, Array, Array]:
        """The coordinates, their derivatives along each unknown, and the determinant of those."""
        steps = _STEP * self._unit
        here = self._coordinates(working)
        first, second = (
            (self._coordinates(working + axis[:, None] * steps) - here) / step
            for axis, step in zip(np.eye(2), steps, strict=True)
        )
        return here, first, second, first[0] * second[1] - first[1] * second[0]

    def _log_density(self, working: Array, log_likelihoods: Array) -> Array:
        coordinates, _, _, determinant = self._linearised(working)
        log_prior = sum(slot.log_prior(own) for slot, own in zip(self._joint.axes, working, strict=True))
        log_jacobian = np.log(np.abs(determinant)) + np.where(self._logged, coordinates, 0).sum(axis=0)
        return _or_nothing(log_prior + log_likelihoods - log_jacobian - self._log_total)

    def _invert(self, coordinates: Array) -> Array:
        """The working values that give these coordinates, and NaN where none does."""
        found = np.full(coordinates.shape, np.nan)
        open_ = np.flatnonzero(np.isfinite(coordinates).all(axis=0))
        working = self._home + np.zeros(len(open_))
        for stride in 3 * 1.2 ** np.arange(50):
            if not len(open_):
                break
            here, first, second, determinant = self._linearised(working)
            dx, dy = coordinates[:, open_] - here
            step = np.array([second[1] * dx - second[0] * dy, first[0] * dy - first[1] * dx]) / determinant
            working = working + step.clip(-stride * self._unit, stride * self._unit)
            size = np.abs(step / self._unit).max(axis=0)
            arrived, going = size < 100 * _TOLERANCE, size >= 100 * _TOLERANCE
            found[:, open_[arrived]] = working[:, arrived]
            working, open_ = working[:, going], open_[going]
        return found


def _is_positive(problem: Problem, label: str) -> bool:
    name = problem.structure.variables[label].name.rpartition(".")[2]
    return name not in ("location", "slope", "mu") and problem.support(label)[0] >= 0


def _scores(uniforms: Array) -> Array:
    """The quantiles of Student's t with two degrees of freedom, whose density is (2 + score^2)^-1.5."""
    return np.asarray((2 * uniforms - 1) / np.sqrt(2 * uniforms * (1 - uniforms)))


def _efficiency(weights: Array) -> float:
    return float(1 / (weights @ weights) / _NODES)


def _or_nothing(log_density: Array) -> Array:
    """Far out, overflow leaves NaN where the density is 0."""
    return np.where(np.isnan(log_density), -np.inf, log_density)
