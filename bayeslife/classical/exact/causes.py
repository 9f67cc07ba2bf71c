"""How the failures of one step divide among causes. Given their number, times play no part."""

import numpy as np
from scipy import special

from bayeslife.arguments import Array


def log_split(rates: Array, most: int) -> Array:
    """log P(the first of several causes has j of m failures, and every cause has some), indexed [m, j]."""
    total, own = np.arange(most + 1)[:, None], np.arange(most + 1)
    rest = np.maximum(total - own, 0)
    log_ways = special.gammaln(total + 1) - special.gammaln(own + 1) - special.gammaln(rest + 1)
    log_chance = own * np.log(rates[0] / rates.sum()) + rest * np.log(rates[1:].sum() / rates.sum())
    return np.where(own > 0, log_ways + log_chance + log_all_seen(rates[1:], most)[rest], -np.inf)


def log_all_seen(rates: Array, most: int) -> Array:
    """log P(every cause has a failure | m failures), for m from 0 to `most`."""
    if len(rates) == 1:
        return np.where(np.arange(most + 1) > 0, 0.0, -np.inf)
    return np.asarray(np.logaddexp.reduce(log_split(rates, most), axis=1))
