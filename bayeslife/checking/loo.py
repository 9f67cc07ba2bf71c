"""How well a fit predicts each unit from the others: leave-one-out by Pareto-smoothed importance sampling.

The units of a row are alike, so each row is computed once. Where reweighting cannot be trusted, the model is
fitted again without the unit: its predictive density is the ratio of the two marginal likelihoods.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.data.life_data import LifeData, table_of, unchecked
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.rows import rows_of
from bayeslife.lifetimes.structure import SIDES, Data
from bayeslife.posterior.leave_out import bounding_rows, equal_draws, log_likelihood_blocks, samples_of
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.problem import targets_of
from bayeslife.posterior.propriety import check_proper
from bayeslife.posterior.sample import MOST_PARETO_K
from bayeslife.posterior.tails import Rays
from bayeslife.samplers.importance import importance_sample

MOST_REFITS = 20
_EVEN = 1e-3  # log weights within this range have no tail to smooth, and ArviZ refuses equal ones


class Loo(NamedTuple):
    """For one unit of each row, through both sides."""

    elpd: Array  # the log predictive density, given all other units
    fitted: Array  # the same, given all units
    pareto_k: Array
    refitted: Array

    @property
    def doubtful(self) -> Array:
        return np.asarray((self.pareto_k >= MOST_PARETO_K) & ~self.refitted)


def leave_one_out(posterior: Posterior, rng: np.random.Generator) -> Loo:
    """The scores of an importance fit. Refused if some unit cannot be predicted from the others at all."""
    blocks = log_likelihood_blocks(posterior, equal_draws(posterior))
    elpd, fitted, k = np.concatenate([_smoothed(block) for block in blocks], axis=1)
    loo = Loo(elpd, fitted, k, np.zeros(len(k), bool))
    bounding = [own.row for own in bounding_rows(posterior)]
    highest = [int(row) for row in np.argsort(-k)[:MOST_REFITS] if k[row] >= MOST_PARETO_K]
    for row in dict.fromkeys(bounding + highest):
        elpd[row], loo.refitted[row] = _by_refit(posterior, row, rng)
        if not loo.refitted[row]:
            k[row] = max(k[row], MOST_PARETO_K)
    return loo


def _smoothed(log_likelihood: Array) -> Array:
    from bayeslife.posterior.arviz_bridge import leave_out_weights

    rows, draws = log_likelihood.shape
    log_weights, k = special.log_softmax(-log_likelihood, axis=1), np.zeros(rows)
    if (uneven := np.ptp(log_likelihood, axis=1) > _EVEN).any():
        log_weights[uneven], k[uneven] = leave_out_weights(log_likelihood[uneven])
    elpd = special.logsumexp(log_weights + log_likelihood, axis=1)
    fitted = special.logsumexp(log_likelihood, axis=1) - np.log(draws)
    return np.array([elpd, fitted, np.where(np.isnan(k), np.inf, k)])


def _by_refit(posterior: Posterior, row: int, rng: np.random.Generator) -> tuple[float, bool]:
    """The unit's score, and whether the draws behind it can be trusted. The priors stay as they were."""
    structure = posterior._structure
    try:
        targets = targets_of(structure, rows_of(structure, _without(posterior.data, row)))
        for target in targets:
            check_proper(Rays(target))
        others, diagnostics = importance_sample(targets, None, rng)
    except BayesLifeError as error:
        raise BayesLifeError(
            f"It can be fitted, but not without a unit of {row_name(posterior.data, row)}, so it has no "
            f"leave-one-out score. Without that unit: {error}"
        ) from None
    assert posterior._sample.log_evidence
    assert others.log_evidence
    return posterior._sample.log_evidence[0] - others.log_evidence[0], diagnostics.ok


def row_name(data: Data, row: int) -> str:
    """A row that is counted through both sides, as the user counts it."""
    if isinstance(data, LifeData):
        return f"row {row + 1}"
    side, row = _side_and_row(data, row)
    return f"{SIDES[side]} row {row + 1}"


def _side_and_row(data: Data, row: int) -> tuple[int, int]:
    first = len(samples_of(data)[0])
    return (0, row) if row < first else (1, row - first)


def _without(data: Data, row: int) -> Data:
    samples, (side, row) = samples_of(data), _side_and_row(data, row)
    count = samples[side].count - (np.arange(len(samples[side])) == row)
    if not count.any():
        raise BayesLifeError("No unit is left. Leave-one-out needs at least two.")
    table = table_of(samples[side]) | {"count": count}
    kept = {name: None if column is None else column[count > 0] for name, column in table.items()}
    samples[side] = unchecked(kept, ((int(np.count_nonzero(count)), None),))
    return samples[0] if isinstance(data, LifeData) else dict(zip(SIDES, samples, strict=True))
