"""Each row's censored log-likelihood under a PyMC distribution, as a PyTensor graph."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.pytensorf import constant_fold

from bayeslife.arguments import Array
from bayeslife.data.life_data import LifeData, column_or_blank
from bayeslife.errors import BayesLifeError
from bayeslife.numerics.ops import Tensor
from bayeslife.pymc_backend.life_graphs import detached
from bayeslife.pymc_backend.log_tails import LogTails, tails_of, unless_impossible


def row_terms(dist: Tensor, data: LifeData, model: Any) -> Tensor:
    """Each row's log-likelihood times its count."""
    alone, attached = detached(dist, model.basic_RVs)
    _check_whole_times(dist, data)
    total = pt.zeros(len(data), dtype="float64")
    for rows, term in _terms(tails_of(alone), data, _varies_by_row(dist, len(data))):
        total = pt.inc_subtensor(total[rows], data.count[rows].astype(float) * term)
    return attached(total)


def _check_whole_times(dist: Tensor, data: LifeData) -> None:
    if not dist.dtype.startswith("float") and (data.time[data.failed] % 1).any():
        raise BayesLifeError("dist is discrete, and not every failure time is whole. Use a continuous one.")


def _varies_by_row(dist: Tensor, rows: int) -> bool:
    shape = dist.type.shape
    if None in shape:
        sizes = constant_fold(tuple(dist.shape), raise_not_constant=False)
        shape = tuple(int(s.eval(mode="FAST_COMPILE") if hasattr(s, "eval") else s) for s in sizes)
    if shape not in ((), (1,), (rows,)):
        raise BayesLifeError(
            f"dist has the shape {shape}, and the data have {rows:,} rows. Give one distribution for all "
            "rows or one for each row (not for each unit), as with scale[batch_of_row]."
        )
    return shape not in ((), (1,))


def _terms(life: LogTails, data: LifeData, by_row: bool) -> Iterator[tuple[Array, Tensor]]:
    """The rows of each kind that occurs, with one unit's term for each."""
    time, entry = data.time, column_or_blank(data, "entry")
    seen = column_or_blank(data, "last_seen")  # NaN for an exact time
    limit = column_or_blank(data, "truncated_at")
    truncated = np.isfinite(limit)
    harmless = np.where(time > 0, time, time.max())

    def term(rows: Array, function: Callable[..., Tensor], *columns: Array) -> Tensor:
        if not by_row:
            return function(*(pt.as_tensor(column[rows]) for column in columns))
        # A distribution with an entry for each row needs times for each, whether or not the answer is used.
        fillers = (harmless / 2, harmless)[-len(columns) :]
        filled = (np.where(rows, *pair) for pair in zip(columns, fillers, strict=True))
        return function(*map(pt.as_tensor, filled))[np.flatnonzero(rows)]

    kinds: list[tuple[Array, Callable[..., Tensor], list[Array]]] = [
        (data.failed & np.isnan(seen), life.log_density, [time]),
        (data.failed & (seen == 0), life.log_cdf, [time]),
        (data.failed & (seen > 0), life.log_between, [seen, time]),
        (~data.failed & (time > 0), life.log_survival, [time]),
        ((entry > 0) & ~truncated, lambda t: -unless_impossible(life.log_survival(t)), [entry]),
        ((entry == 0) & truncated, lambda t: -unless_impossible(life.log_cdf(t)), [limit]),
        ((entry > 0) & truncated, lambda a, b: -unless_impossible(life.log_between(a, b)), [entry, limit]),
    ]
    for rows, function, columns in kinds:
        if rows.any():
            yield np.flatnonzero(rows), term(rows, function, *columns)
