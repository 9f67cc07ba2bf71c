"""NUTS for a user's model, in a space where its posterior is near a standard normal.

The space is borrowed from an importance sample. Only the efficiency of NUTS depends on it, so the two
samplers stay independent, and the chains start all over the posterior whatever its units.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.replace import graph_replace

from bayeslife.arguments import Array
from bayeslife.lifetimes.labels import Values
from bayeslife.numerics.ops import Tensor, quietly
from bayeslife.pymc_backend.built_in.graph import FREE
from bayeslife.pymc_backend.chains import Plan, pymc_trace, run_chains
from bayeslife.pymc_backend.convergence import sampler_statistics
from bayeslife.pymc_backend.isolation import isolated
from bayeslife.pymc_backend.nuts import Route
from bayeslife.pymc_backend.own.problem import PyMCProblem
from bayeslife.pymc_backend.own.snapshot import Free
from bayeslife.pymc_backend.own.traces import free_values
from bayeslife.sample import Sample

_LEAST_DRAWS_PER_AXIS = 10  # effective ones, for a covariance that is better than none
_MOST_DISAGREEMENT = 0.1  # in probability: four errors of the least effective sample size that passes
_LEVELS = np.array([0.02, 0.25, 0.5, 0.75, 0.98])


class OwnRoute(Route):
    """Scores stand for the point `centre + factor @ scores`. Without a guide, the axes are PyMC's own."""

    problem: PyMCProblem

    def chains(self, plan: Plan, seed: int) -> tuple[Values, dict[str, Array]]:
        snapshot = self.problem.snapshot
        if snapshot.discrete.any():  # PyMC gives those a step method of their own
            trace = pymc_trace(snapshot.model, plan, seed)
            return free_values(snapshot, trace["posterior"]), sampler_statistics(trace["sample_stats"])
        scores, stats = run_chains(self._model, plan, seed)
        centre, factor = self._place
        with np.errstate(all="ignore"):
            return snapshot.values(centre[:, None] + (scores if factor is None else factor @ scores)), stats

    @cached_property
    @quietly
    def _place(self) -> tuple[Array, Array | None]:
        snapshot = self.problem.snapshot
        if not self.importance or self.importance[1].ess < _LEAST_DRAWS_PER_AXIS * len(snapshot.initial):
            return snapshot.initial, None
        points, weights = snapshot.points(self.importance[0].values), self.importance[0].weights
        finite = np.isfinite(points).all(axis=0)
        points, weights = points[:, finite], weights[finite] / weights[finite].sum()
        return points @ weights, _root(np.atleast_2d(np.cov(points, aweights=weights)))

    @cached_property
    def _model(self) -> Any:
        snapshot, model, (centre, factor) = self.problem.snapshot, pm.Model(model=None), self._place
        with isolated(), model:
            scores = pm.Flat(FREE, shape=len(centre))
            point = centre + (scores if factor is None else (factor * scores).sum(axis=1))
            parts = {own.unconstrained: _part(point, own) for own in snapshot.free}
            total = sum(own.sum() for own in snapshot.terms.values())
            pm.Potential("posterior", graph_replace(total, parts, strict=False))
        return model

    def doubts(self, sample: Sample) -> Iterator[str]:
        """Chains seldom cross between modes, and R-hat is blind if all stay in the same one."""
        if not self.importance or not self.importance[1].ok or len(self.problem.target.modes) < 2:
            return
        guide = self.importance[0]
        for label, draws in sample.values.items():
            ends = np.quantile(draws, _LEVELS)
            below = (guide.values[label] <= ends[:, None]) @ guide.weights
            if np.abs(below - _LEVELS).max() > _MOST_DISAGREEMENT:
                yield "the posterior has several modes, and the chains have not given each its due"
                return


def _part(point: Tensor, free: Free) -> Tensor:
    first, variable = int(free.axes.min()), free.unconstrained
    part = point[first : first + free.axes.size].reshape(free.axes.shape) if free.axes.ndim else point[first]
    return variable.type.filter_variable(part.astype(variable.dtype))


def _root(covariance: Array) -> Array:
    """The symmetric root of the correlations keeps each score closest to its own axis, whatever the units."""
    widths = np.sqrt(np.diag(covariance))
    sizes, directions = np.linalg.eigh(covariance / np.outer(widths, widths))
    return np.asarray(widths[:, None] * ((directions * np.sqrt(np.abs(sizes))) @ directions.T))
