"""The two sums through which a Weibull's or an exponential's likelihood depends on a multiple of its hazard.

If every unit's hazard is multiplied by r, the log-likelihood is A + d log r - r G. Here d is the number of
failures, A the sum of their log hazards, and G the sum of all cumulative hazards.
"""

from __future__ import annotations

import numpy as np

from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.distributions.lifetime import Lifetime
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.structure import Structure
from bayeslife.likelihood.rows import Rows, Terms
from bayeslife.numerics.ops import LOG_NOTHING, NUMPY, Tensor, blocks


def has_power_hazard(structure: Structure, life: Distribution, rows: Rows) -> bool:
    """Whether a change of the scale of `life` multiplies the hazards of all rows alike."""
    plain = not (rows.intervals or rows.truncated or structure.covariates.shape_varies)
    return plain and isinstance(life, Lifetime) and life.family.power_hazard


def sums(structure: Structure, rows: Rows, values: Values) -> tuple[Tensor, Tensor]:
    """A and log G, for rows with no late entry."""
    draws = max(np.size(value) for value in values.values())
    log_hazards, log_total = 0.0, LOG_NOTHING
    for terms in filter(None, (rows.exact, rows.survived)):
        for block in blocks(terms, max(draws, terms.counts[0].size)):
            (life,) = structure.distribution(values, block.conditions).lifetimes
            log_cumulative, log_rate = life.log_cumulative_hazard_and_hazard(block.time)
            log_total = NUMPY.log_add(log_total, _log_weighted_sum(block, log_cumulative))
            if terms is rows.exact:
                log_hazards = log_hazards + NUMPY.weighted_sum(block.counts, log_rate)
    return log_hazards, log_total


def _log_weighted_sum(block: Terms, logs: Tensor) -> Tensor:
    if block.counts.ndim > 2:
        logs = np.where(block.counts > 0, logs, LOG_NOTHING)
    top = np.maximum(logs.max(axis=0), LOG_NOTHING)
    return top + np.log(NUMPY.weighted_sum(block.counts, np.exp(logs - top)))
