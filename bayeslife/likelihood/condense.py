"""A million rows as a few hundred, with the same likelihood to about ten digits.

Within a step, a stress level and a group, every term of the likelihood is a smooth function of the log time
since the step began. So the rows in a narrow bin of that can be replaced by the four-point Gauss rule of
their own distribution, which sums every polynomial up to degree 7 exactly, with positive weights.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array

CONDENSE_ABOVE = 1000
_NODES = 4
_WIDEST_BIN = 0.2  # in log time
_MOST_LEVELS = 64
_SUBSAMPLE = 2000  # failure times, which are enough to show their spread


class Kinks(NamedTuple):
    """The times at which a likelihood is not smooth."""

    times: Sequence[float]
    keep_first: bool  # whether rows up to the first of them stay as they are, as a threshold needs


def condensed(
    counts: Array, time: Array, others: Sequence[Array], kinks: Kinks, failures: Sequence[Array]
) -> list[Array]:
    """Counts, times and other columns that stand for the given ones.

    `failures` has the failures' times, whose spread shows how fast the likelihood can vary, and then the
    first few of the other columns for them.
    """
    levels: list[list[float]] = [[]]
    if others:
        distinct = (
            np.unique(others[0])[:, None] if len(others) == 1 else np.unique(np.transpose(others), axis=0)
        )
        if len(distinct) > _MOST_LEVELS:
            return [counts, time, *others]
        levels = distinct.tolist()
    parts = []
    for level in levels:
        own_counts, own_time = _at_level((counts, time), others, level)
        spread = _spread(*_at_level(failures[:1], failures[1:], level))
        for start, end in zip([0.0, *kinks.times], [*kinks.times, np.inf], strict=True):
            inside = (own_time > start) & (own_time <= end)
            part = own_counts[inside], own_time[inside]
            if len(part[0]) > 10 * _NODES and not (kinks.keep_first and start == 0):
                # Log time moves more slowly than the log of the time since the start, at least by this.
                slower = 1 - start / part[1].max()
                part = _binned(*part, start, min(_WIDEST_BIN, min(spread, _spread(part[1])) / slower))
            labels = (
                np.full(len(part[0]), own, column.dtype) for column, own in zip(others, level, strict=True)
            )
            parts.append((*part, *labels))
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def _at_level(columns: Sequence[Array], labels: Sequence[Array], level: Sequence[float]) -> Sequence[Array]:
    """The rows of `columns` whose `labels` are the first few entries of `level`."""
    if not labels:
        return columns
    chosen = np.all([column == own for column, own in zip(labels, level, strict=False)], axis=0)
    return [column.compress(chosen) for column in columns]


def _spread(time: Array) -> float:
    """Roughly the standard deviation of log time within the densest cluster; infinite if there is none."""
    log_time = np.sort(np.log(time[:: 1 + len(time) // _SUBSAMPLE]))
    span = max(len(log_time) // 10, 3)
    gaps = log_time[span:] - log_time[:-span]
    if not len(gaps):  # too few to tell, so the range must serve
        gaps, span = np.diff(log_time), 1
    # The central tenth of a normal sample is a quarter of a standard deviation wide.
    return float(gaps[gaps > 1e-12].min(initial=np.inf) * max(len(log_time), 1) / span / 3)


def _binned(counts: Array, time: Array, start: float, width: float) -> tuple[Array, Array]:
    position = np.log(time - start)
    lowest = position.min()
    position -= lowest
    position /= width
    if position.max() > 4 * len(time):
        return counts, time
    bins = position.astype(np.intp)
    position -= bins
    position *= 2
    position -= 1
    power, moments = counts.astype(float), []
    for _ in range(2 * _NODES):
        moments.append(np.bincount(bins, power))
        power *= position
    occupied = np.flatnonzero(moments[0])
    nodes, weights = _gauss_rules(np.array(moments)[:, occupied])
    times = start + np.exp(lowest + width * (occupied[:, None] + (nodes + 1) / 2))
    kept = weights > 1e-13 * weights.sum(axis=1, keepdims=True)
    return weights[kept], np.clip(times[kept], time.min(), time.max())


def _gauss_rules(moments: Array) -> tuple[Array, Array]:
    """Nodes and weights by bin, from moments on (-1, 1): Chebyshev's algorithm, then Golub and Welsch's."""
    jacobi = np.zeros((moments.shape[1], _NODES, _NODES))
    # Row l holds the integrals of x^l times the last two monic orthogonal polynomials.
    previous, current = np.zeros_like(moments), moments / moments[0]
    alive, drift = np.ones(moments.shape[1], bool), np.zeros(moments.shape[1])
    for k in range(_NODES):
        alive = alive & (current[k] > 1e-11)  # a bin with k distinct times has no more nodes
        norm = np.where(alive, current[k], 1)
        beta = np.where(alive, norm / np.where(alive, previous[k - 1], 1), 0) if k else np.zeros_like(norm)
        alpha, drift = np.where(alive, current[k + 1] / norm - drift, 0), current[k + 1] / norm
        jacobi[:, k, k], jacobi[:, k, max(k - 1, 0)] = alpha, np.sqrt(beta) if k else alpha
        previous, current = current, current[1:] - alpha * current[:-1] - beta * previous[: len(current) - 1]
    nodes, vectors = np.linalg.eigh(jacobi)
    return np.clip(nodes, -1, 1), moments[0][:, None] * vectors[:, 0] ** 2
