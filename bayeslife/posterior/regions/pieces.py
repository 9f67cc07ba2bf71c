"""The shortest region of several pieces, for a quantity with separate modes.

The posterior is cut into cells of equal probability, and the widest are left out. Noise alone would leave
many small gaps, so each piece is charged what noise could save.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from bayeslife.arguments import Array, probability
from bayeslife.errors import BayesLifeError
from bayeslife.numerics.ops import quietly

if TYPE_CHECKING:
    from bayeslife.posterior.quantity import Quantity

_CELLS = 1000
_CHARGE = 2.5  # times the region's length, over the root of the effective number of draws in it
_LEAST_CHARGE = 30  # times the usual gap between draws at the region's edge, which matters in a long tail


@quietly
def hpd_pieces(quantity: Quantity, prob: float) -> list[tuple[float, float]]:
    """The pieces in increasing order. With one mode, the one piece is the HPD interval."""
    prob = probability("prob", prob)
    if quantity.draws.ndim > 1:
        raise BayesLifeError(f"{quantity.name} is an array. Choose one entry by its label or with .sel().")
    pieces: list[tuple[float, float]] = [quantity.hpd(prob)]
    edges = quantity.quantile(np.linspace(0, 1, _CELLS + 1))
    widths = np.nan_to_num(np.diff(edges), nan=np.inf, posinf=np.inf)
    dropped, ess = (
        min(math.floor((1 - prob) * _CELLS + 1e-9), _CELLS - 1),
        quantity.origin.ess,
    )
    least = _LEAST_CHARGE * np.sort(widths)[-dropped - 1] * _CELLS / ess
    while 0 < (length := sum(high - low for low, high in pieces)) < math.inf:
        kept = _cheapest(widths, dropped, max(_CHARGE * length / math.sqrt(prob * ess), least))
        ends = edges[np.flatnonzero(np.diff(kept, prepend=False, append=False))].reshape(-1, 2)
        if len(ends) <= len(pieces) or not np.isfinite(ends).all():
            break
        pieces = [(low, high) for low, high in ends.tolist()]
    return pieces


def _cheapest(widths: Array, dropped: int, charge: float) -> Array:
    """Which cells to keep, all but `dropped` of them, for the least width plus a charge for each run."""
    # The least cost so far by the number dropped, with the latest cell out and with it in.
    out, within = np.full((2, dropped + 1), np.inf)
    out[0] = 0
    after_kept = np.zeros((len(widths), 2, dropped + 1), bool)
    for cell, width in enumerate(widths):
        after_kept[cell, 0, 1:], after_kept[cell, 1] = (within < out)[:-1], within <= out + charge
        out, within = (
            np.append(np.inf, np.minimum(out, within)[:-1]),
            np.minimum(within, out + charge) + width,
        )
    kept, keeping = np.zeros(len(widths), bool), bool(within[-1] < out[-1])
    for cell in reversed(range(len(widths))):
        kept[cell] = keeping
        keeping, dropped = after_kept[cell, int(keeping), dropped], max(dropped - (not keeping), 0)
    return kept
