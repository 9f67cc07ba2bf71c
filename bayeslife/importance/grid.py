"""The proposal in one dimension: the density itself, tabulated so widely that no mode is missed."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array

_SCAN = np.sinh(np.linspace(-4.2, 4.2, 85))  # around the first start: spaced 0.1 there, and out to 33
_BEYOND = 1.5 ** np.arange(1, 9)  # multiples of the scanned range, while the density has not died away
_DEPTH = 22.0  # below the top of the log density, nothing matters
_TOLERANCE = 0.03  # of a straight line to the log density within a cell
_MOST_PIECES = 32
_NARROWEST = 1e-9  # a cell of smaller relative width is not split, so that all nodes stay distinct
_MOST_ROUNDS = 10
_MOST_NODES = 2000
_GUIDE = np.arange(1024) / 1024
# The proposal is the density to this power. Its heavier tails put more draws where intervals end.
FLATTENING = 0.7


class Grid(NamedTuple):
    """A density whose logarithm is straight between the nodes."""

    nodes: Array
    log_heights: Array  # normalised
    edges: Array  # the distribution function at the nodes

    @classmethod
    def through(cls, nodes: Array, log_heights: Array) -> Grid:
        log_heights = np.maximum(log_heights - log_heights.max(), -2 * _DEPTH)
        masses = _steps(nodes) * np.exp(log_heights[:-1]) * special.exprel(_steps(log_heights))
        edges = np.concatenate([[0.0], masses.cumsum()])
        return cls(nodes, log_heights - np.log(edges[-1]), edges / edges[-1])

    def draw(self, uniforms: Array) -> tuple[Array, Array]:
        """Points from uniforms of shape (1, draws), and their log density."""
        cell = self._cells(uniforms[0])
        part = (uniforms[0] - self.edges[cell]) / _steps(self.edges)[cell]
        rises = _steps(self.log_heights)
        rises = np.where(np.abs(rises) < 1e-9, 1e-9, rises)
        gain = np.log1p(part * np.expm1(rises)[cell])
        points = self.nodes[cell] + gain * (_steps(self.nodes) / rises)[cell]
        return points[None], self.log_heights[cell] + gain

    def _cells(self, levels: Array) -> Array:
        """Each level's cell. A table of evenly spaced levels spares most of them a binary search."""
        table = self.edges.searchsorted(_GUIDE, side="right") - 1
        cell: Array = table[(levels * len(_GUIDE)).astype(np.intp)]
        beyond = np.flatnonzero(levels >= self.edges[cell + 1])
        cell[beyond] = self.edges.searchsorted(levels[beyond], side="right") - 1
        return cell


def tabulate(log_density: Callable[[Array], Array], starts: Array, power: float = FLATTENING) -> Grid | None:
    """The grid of a density to a `power`. It is None if the density is 0 wherever it was looked at."""
    nodes, heights = np.empty(0), np.empty(0)
    new = np.unique(np.concatenate([starts[0] + _SCAN, starts[np.isfinite(starts)]]))
    for _ in range(_MOST_ROUNDS):
        nodes, heights = np.concatenate([nodes, new]), np.concatenate([heights, log_density(new[None])])
        order = nodes.argsort()
        nodes, heights = nodes[order], np.fmax(heights[order], -np.inf)
        if not np.isfinite(top := heights.max()):
            return None
        below = np.maximum(heights - top, -1e6)
        new = np.concatenate([_finer(nodes, below), *_further(nodes, below)])
        if not len(new) or len(nodes) > _MOST_NODES:
            break
    return Grid.through(nodes, power * heights)


def _finer(nodes: Array, below: Array) -> Array:
    """New nodes in the cells where the density may matter and a straight line does not follow it.

    `below` is the log density at each node, less its highest.
    """
    widths = _steps(nodes)
    slopes = _steps(below) / widths
    bends = np.concatenate([[0], np.abs(_steps(slopes)) / (widths[:-1] + widths[1:]), [0]])
    errors = np.maximum(bends[:-1], bends[1:]) * widths**2 / 4
    # A narrow mode between two nodes stands at most about this far above them.
    around = np.concatenate([[1], slopes, [-1]])
    peaked = (around[:-2] > 0) & (around[2:] < 0)
    top = np.maximum(below[:-1], below[1:]) + np.where(peaked, 4 * errors, 0)
    allowed = _TOLERANCE * (1 + np.minimum(top, 0) ** 2 / 8)
    coarse = (errors > allowed) & (top > -_DEPTH) & (widths > _NARROWEST * (1 + np.abs(nodes[1:])))
    if not coarse.any():
        return np.empty(0)
    pieces = np.where(coarse, np.minimum(np.ceil(np.sqrt(errors / allowed)), _MOST_PIECES), 1).astype(int)
    cell = np.arange(len(widths)).repeat(pieces - 1)
    place = 1 + np.arange(len(cell)) - cell.searchsorted(cell)
    return np.asarray(nodes[cell] + widths[cell] * place / pieces[cell])


def _further(nodes: Array, below: Array) -> list[Array]:
    """New nodes beyond each end at which the density has not died away."""
    middle, reach = (nodes[0] + nodes[-1]) / 2, (nodes[-1] - nodes[0]) / 2
    return [middle + sign * reach * _BEYOND for sign, end in ((-1, 0), (1, -1)) if below[end] > -_DEPTH]


def _steps(values: Array) -> Array:
    """`np.diff` without its checks, which on a short grid take longer than the subtraction."""
    steps: Array = values[1:] - values[:-1]
    return steps
