"""A million rows as a few hundred, with the same likelihood to about ten digits.

Within a step and a stress level, every term of the likelihood is a smooth function of the log time since the
step began. So the rows in a narrow bin of that can be replaced by the four-point Gauss rule of their own
distribution, which sums every polynomial up to degree 7 exactly, with positive weights.
"""

from collections.abc import Sequence

import numpy as np

from bayeslife.arguments import Array

CONDENSE_ABOVE = 1000
_NODES = 4
_WIDEST_BIN = 0.2
_MOST_LEVELS = 64


def condense(
    counts: Array,
    time: Array,
    stress: Array | None,
    breaks: Sequence[float],
    keep_first: bool,
    failures: Array,
) -> tuple[Array, Array, Array | None]:
    """Counts, times and stresses that stand for the given ones.

    Args:
        breaks: the times at which the likelihood has a kink.
        keep_first: whether rows up to the first break stay as they are.
        failures: the failure times, whose spread shows how fast the likelihood can vary.
    """
    levels = [None] if stress is None else np.unique(stress).tolist()
    if len(levels) > _MOST_LEVELS:
        return counts, time, stress
    width, parts = min(_WIDEST_BIN, _spread(failures)), []
    for level in levels:
        for start, end in zip([0.0, *breaks], [*breaks, np.inf], strict=True):
            inside = (time > start) & (time <= end) & (True if level is None else stress == level)
            part = counts[inside], time[inside]
            if len(part[0]) > 10 * _NODES and not (keep_first and start == 0):
                part = _binned(*part, start, min(width, _spread(part[1])))
            parts.append((*part, np.full(len(part[0]), level or 0.0)))
    counts, time, level_column = (np.concatenate(column) for column in zip(*parts, strict=True))
    return counts, time, None if stress is None else level_column


def _spread(time: Array) -> float:
    """The mean absolute deviation of a few thousand of the log times; infinite if there is none."""
    log_time = np.log(time[:: 1 + len(time) // 4000])
    spread = float(np.abs(log_time - log_time.mean()).mean()) if len(time) else 0.0
    return spread if spread > 1e-12 else np.inf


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
        previous, current = current, np.roll(current, -1, axis=0) - alpha * current - beta * previous
    nodes, vectors = np.linalg.eigh(jacobi)
    return np.clip(nodes, -1, 1), moments[0][:, None] * vectors[:, 0] ** 2
