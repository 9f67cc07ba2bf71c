"""The proposal: heavy-tailed bumps, each a linear map of independent Student t variables, fitted to a target.

One bump at the target's peak usually does. Where the target is curved or has a funnel, a mixture is fitted by
weighted EM, round after round.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.peak import Peak, offset
from bayeslife.samplers.lattice import lattice_size, shifted_lattice
from bayeslife.samplers.weights import Weights

_MATCH = 0.95  # a little above the scale at which a t with 4 degrees of freedom best covers a standard normal
_BUMPS_BY_ROUND = (1, 1, 3, 3, 6, 6, 8, 8, 8, 8)
_CELLS = 128
_WIDER = 1.4
_SAFETY = 0.04  # the share of a mixture that goes to one wide bump


class Bump(NamedTuple):
    """`centre` is (dimensions, ..., 1) and `factor` (..., dimensions, dimensions), over any replications."""

    centre: Array
    factor: Array

    def draw(self, uniforms: Array) -> tuple[Array, Array]:
        """Points from uniforms of shape (dimensions, ..., draws), and their log density."""
        root = np.sqrt(4 * uniforms * (1 - uniforms))
        spread = np.maximum(np.cos(np.arccos(root) / 3) / root, 1)  # 1 + t^2 / 4
        scores = np.copysign(2 * np.sqrt(spread - 1), uniforms - 0.5)
        return offset(self.centre, self.factor, np.moveaxis(scores, 0, -2)), self._log_density(spread)

    def log_density(self, points: Array) -> Array:
        scores = np.linalg.inv(self.factor) @ np.moveaxis(points - self.centre, 0, -2)
        return self._log_density(1 + np.moveaxis(scores, -2, 0) ** 2 / 4)

    def _log_density(self, spread: Array) -> Array:
        constant = len(spread) * np.log(3 / 8) - np.linalg.slogdet(self.factor)[1][..., None]
        return np.asarray(constant - 2.5 * np.log(spread).sum(axis=0))

    def matched(self, points: Array, weights: Array, widen: float = 1.0) -> Bump:
        """The bump with the weighted points' mean and covariance, leaning on this one where they are few."""
        centre = (points * weights).sum(axis=-1, keepdims=True)
        scores = np.linalg.inv(self.factor) @ np.moveaxis(points - centre, 0, -2)
        trust = (1 / (1 + (len(points) + 1) * (weights**2).sum(axis=-1)))[..., None, None]
        covariance = _MATCH**2 * (scores * weights[..., None, :]) @ np.swapaxes(scores, -1, -2)
        covariance = trust * covariance + (1 - trust) * np.eye(len(points))
        return Bump(centre, widen * self.factor @ np.linalg.cholesky(covariance))


class Mixture(NamedTuple):
    """Several bumps, for one replication."""

    bumps: list[Bump]
    shares: Array

    def draw(self, uniforms: Array) -> tuple[Array, Array]:
        if len(self.bumps) == 1:
            return self.bumps[0].draw(uniforms)
        # The first uniform picks the bump and is then stretched to serve again, so the points stay even.
        edges = np.cumsum([0, *self.shares])
        chosen = np.searchsorted(edges[1:-1], uniforms[0])
        first = ((uniforms[0] - edges[chosen]) / self.shares[chosen]).clip(1e-16, 1 - 1e-16)
        uniforms, points = np.concatenate([first[None], uniforms[1:]]), np.empty_like(uniforms)
        for index, bump in enumerate(self.bumps):
            points[:, chosen == index] = bump.draw(uniforms[:, chosen == index])[0]
        parts = Weights.from_logs(self._log_parts(points).T)
        return points, parts.log_mean + np.log(len(self.bumps))

    def widened(self, by: float = _WIDER) -> Mixture:
        """The same with heavier flanks, which is enough for a target that bends only in its tails."""
        return self._replace(bumps=[Bump(centre, by * factor) for centre, factor in self.bumps])

    def _log_parts(self, points: Array) -> Array:
        pairs = zip(self.bumps, np.log(self.shares), strict=True)
        return np.array([bump.log_density(points) + log_share for bump, log_share in pairs])

    def refitted(self, points: Array, weights: Array, bumps: int, rng: np.random.Generator) -> Mixture:
        """A mixture of about so many bumps, fitted to weighted points."""
        whole = self.bumps[-1].matched(points, weights)
        if bumps == 1:
            return Mixture([whole], np.ones(1))
        own = self.bumps[:-1][:bumps]
        seeds = rng.choice(len(weights), size=bumps - len(own), p=np.sqrt(weights) / np.sqrt(weights).sum())
        own += [Bump(points[:, [seed]], 0.6 * whole.factor) for seed in seeds]
        mixture = Mixture(own, np.full(bumps, 1 / bumps))
        for _ in range(6):
            mixture = mixture._improved(points, weights)
        wide = Bump(whole.centre, 1.5 * whole.factor)
        return Mixture([*mixture.bumps, wide], np.append((1 - _SAFETY) * mixture.shares, _SAFETY))

    def _improved(self, points: Array, weights: Array) -> Mixture:
        """One step of EM. A bump that serves almost no weight is dropped."""
        served = Weights.from_logs(self._log_parts(points).T).normalised.T * weights
        shares = served.sum(axis=1)
        kept = np.flatnonzero(shares > 1e-3)
        bumps = [self.bumps[index].matched(points, served[index] / shares[index]) for index in kept]
        # Small bumps hold the tails, so they get more than their due.
        return Mixture(bumps, shares[kept] ** 0.8 / (shares[kept] ** 0.8).sum())


class Tabulated(NamedTuple):
    """A bump in one dimension, reshaped cell by cell to follow its target closely.

    The weights of independent targets multiply, so many of them each need a nearly perfect proposal.
    """

    bump: Bump
    shares: Array  # of equal cells of the bump's probability

    @classmethod
    def fitted(cls, log_density: Callable[[Array], Array], bump: Bump) -> Tabulated:
        points, log_proposal = bump.draw((np.arange(_CELLS)[None] + 0.5) / _CELLS)
        shares = Weights.from_logs(np.fmax(log_density(points) - log_proposal, -1e300)).normalised
        return cls(bump, (1 - _SAFETY / 4) * shares + _SAFETY / 4 / _CELLS)

    def draw(self, uniforms: Array) -> tuple[Array, Array]:
        position = np.interp(uniforms, np.cumsum([0, *self.shares]), np.arange(_CELLS + 1))
        points, log_proposal = self.bump.draw((position / _CELLS).clip(1e-16, 1 - 1e-16))
        cell = np.minimum(position[0].astype(np.intp), _CELLS - 1)
        return points, log_proposal + np.log(_CELLS * self.shares)[cell]

    def widened(self) -> Tabulated:
        return self._replace(shares=0.9 * self.shares + 0.1 / _CELLS)


def fit_proposal(
    log_density: Callable[[Array], Array], peak: Peak, rng: np.random.Generator, thorough: bool = False
) -> Mixture:
    """A proposal for one replication. A `thorough` one is always a mixture, and goes through every round."""
    dimensions = len(peak.point)
    proposal = Mixture([Bump(peak.point, peak.factor)], np.ones(1))
    if dimensions == 1 and peak.converged and not thorough:
        # In one dimension a pilot sample costs more than it gains. Some extra width covers a skew.
        return proposal.widened(1.2)
    best, best_share = proposal, 0.0
    enough = 0.93**dimensions * 0.8
    for round_, bumps in enumerate(_BUMPS_BY_ROUND):
        size = lattice_size(200 * dimensions if round_ < 1 else 1024 * min(dimensions + 1, 8), batches=1)[0]
        points, log_proposal = proposal.draw(shifted_lattice(size, rng.random((dimensions, 1))))
        log_weights = np.fmax(log_density(points) - log_proposal, -np.inf)
        if not np.isfinite(log_weights.max()):
            break
        weights = Weights.from_logs(log_weights)
        share = float(weights.ess) / size
        if share > best_share and (len(proposal.bumps) > 1 or not thorough):
            best, best_share = proposal, share
        if share > enough * (1 - 0.03 * round_) and not thorough:
            # A bump at the peak is still improved by moving it to the mean.
            return best if round_ else proposal.refitted(points, weights.normalised, 1, rng)
        proposal = proposal.refitted(points, _tempered(log_weights, 20 * dimensions), bumps, rng)
    return best


def _tempered(log_weights: Array, least_ess: float) -> Array:
    """Normalised weights, flattened until enough of them count."""
    for power in 0.7 ** np.arange(40):
        if (weights := Weights.from_logs(power * log_weights)).ess >= least_ess:
            break
    return weights.normalised
