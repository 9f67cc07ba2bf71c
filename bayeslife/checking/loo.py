"""How well a fit predicts each unit from the others: leave-one-out by Pareto-smoothed importance sampling.

The units of a row are alike, so each row is computed once. Where reweighting cannot be trusted, the model is
fitted again without the unit: its predictive density is the ratio of the two marginal likelihoods.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.data.life_data import LifeData, table_of, unchecked
from bayeslife.errors import BayesLifeError
from bayeslife.exchange.pointwise import bounding_rows, equal_draws, log_likelihood_blocks
from bayeslife.posterior.posterior import Posterior
from bayeslife.sample import MOST_PARETO_K
from bayeslife.targets.problem import Problem

MOST_REFITS = 20
_EVEN = 1e-3  # log weights within this range have no tail to smooth, and ArviZ rejects equal ones


class Loo(NamedTuple):
    """For one unit of each row, through all samples."""

    elpd: Array  # the log predictive density, given all other units
    fitted: Array  # the same, given all units
    pareto_k: Array
    refitted: Array

    @property
    def doubtful(self) -> Array:
        return np.asarray((self.pareto_k >= MOST_PARETO_K) & ~self.refitted)


def leave_one_out(posterior: Posterior, rng: np.random.Generator) -> Loo:
    """The scores of an importance fit. A unit that the others cannot predict at all is an error."""
    blocks = log_likelihood_blocks(posterior.source, equal_draws(posterior.source.sample))
    elpd, fitted, k = np.concatenate([_smoothed(block) for block in blocks], axis=1)
    loo = Loo(elpd, fitted, k, np.zeros(len(k), bool))
    bounding = [own.row for own in bounding_rows(posterior.source.problem)]
    highest = [int(row) for row in np.argsort(-k)[:MOST_REFITS] if k[row] >= MOST_PARETO_K]
    for row in dict.fromkeys(bounding + highest):
        score, loo.refitted[row] = _by_refit(posterior, row, rng)
        elpd[row] = elpd[row] if math.isnan(score) else score
        if not loo.refitted[row]:
            k[row] = max(k[row], MOST_PARETO_K)
    return loo


def _smoothed(log_likelihood: Array) -> Array:
    from bayeslife.exchange.arviz_bridge import leave_out_weights

    rows, draws = log_likelihood.shape
    log_weights, k = special.log_softmax(-log_likelihood, axis=1), np.zeros(rows)
    if (uneven := np.ptp(log_likelihood, axis=1) > _EVEN).any():
        log_weights[uneven], k[uneven] = leave_out_weights(log_likelihood[uneven])
    elpd = special.logsumexp(log_weights + log_likelihood, axis=1)
    fitted = special.logsumexp(log_likelihood, axis=1) - np.log(draws)
    return np.array([elpd, fitted, np.where(np.isnan(k), np.inf, k)])


def _by_refit(posterior: Posterior, row: int, rng: np.random.Generator) -> tuple[float, bool]:
    """The unit's score, and whether the draws behind it can be trusted. The priors stay as they were."""
    problem, evidence = posterior.source.problem, posterior.source.sample.log_evidence
    if evidence is None or not problem.factors:  # a PyMC model holds its own data
        return math.nan, False
    try:
        smaller = Problem(problem.structure, _without(problem, row))
        smaller.check_proper()
        others, diagnostics = smaller.importance_sample(None, rng)
    except BayesLifeError as error:
        raise BayesLifeError(
            f"It can be fitted, but not without a unit of {row_name(problem, row)}, so it has no "
            f"leave-one-out score. Without that unit: {error}"
        ) from None
    assert others.log_evidence
    return evidence[0] - others.log_evidence[0], diagnostics.ok


def row_name(problem: Problem, row: int) -> str:
    """A row that is counted through all samples, as the user counts it."""
    side, row = _side_and_row(problem, row)
    return f"{side} row {row + 1}".strip()


def _side_and_row(problem: Problem, row: int) -> tuple[str, int]:
    for side, data in problem.samples.items():
        if row < len(data):
            return side, row
        row -= len(data)
    raise IndexError(row)


def _without(problem: Problem, row: int) -> LifeData | dict[str, LifeData]:
    samples, (side, row) = dict(problem.samples), _side_and_row(problem, row)
    count = samples[side].count - (np.arange(len(samples[side])) == row)
    if not count.any():
        raise BayesLifeError("No unit is left. Leave-one-out needs at least two.")
    samples[side] = unchecked(table_of(samples[side]) | {"count": count}, samples[side].runs)[count > 0]
    return samples.get("", samples)
