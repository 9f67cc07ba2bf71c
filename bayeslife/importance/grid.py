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
_MOST_PIECES = 12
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
        masses = np.diff(nodes) * np.exp(log_heights[:-1]) * special.exprel(np.diff(log_heights))
        edges = np.concatenate([[0.0], masses.cumsum()])
        return cls(nodes, log_heights - np.log(edges[-1]), edges / edges[-1])

    def draw(self, uniforms: Array) -> tuple[Array, Array]:
        """Points from uniforms of shape (1, draws), and their log density."""
        cell = self._cells(uniforms[0])
        part = (uniforms[0] - self.edges[cell]) / np.diff(self.edges)[cell]
        rises = np.diff(self.log_heights)
        rises = np.where(np.abs(rises) < 1e-9, 1e-9, rises)
        gain = np.log1p(part * np.expm1(rises)[cell])
        points = self.nodes[cell] + gain * (np.diff(self.nodes) / rises)[cell]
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
        nodes, order = np.unique(nodes, return_index=True)
        heights = np.fmax(heights[order], -np.inf)
        if not np.isfinite(heights.max()):
            return None
        new = np.concatenate([_finer(nodes, heights), _further(nodes, heights)])
        if not len(new) or len(nodes) > _MOST_NODES:
            break
    return Grid.through(nodes, power * heights)


def _finer(nodes: Array, heights: Array) -> Array:
    """New nodes in the cells where the density may matter and a straight line does not follow it."""
    below = np.maximum(heights - heights.max(), -1e6)
    widths = np.diff(nodes)
    slopes = np.diff(below) / widths
    bends = np.abs(np.diff(slopes)) / (widths[:-1] + widths[1:])
    errors = np.maximum(np.append(bends, 0), np.append(0, bends)) * widths**2 / 4
    # A narrow mode between two nodes stands at most about this far above them.
    peaked = (np.append(1, slopes[:-1]) > 0) & (np.append(slopes[1:], -1) < 0)
    top = np.maximum(below[:-1], below[1:]) + np.where(peaked, 4 * errors, 0)
    allowed = _TOLERANCE * (1 + np.minimum(top, 0) ** 2 / 8)
    pieces = np.where(top > -_DEPTH, np.ceil(np.sqrt(errors / allowed)), 1).clip(1, _MOST_PIECES).astype(int)
    pieces[widths < 1e-9] = 1
    cell = np.repeat(np.arange(len(widths)), pieces - 1)
    place = 1 + np.arange(len(cell)) - np.searchsorted(cell, cell)
    return np.asarray(nodes[cell] + widths[cell] * place / pieces[cell])


def _further(nodes: Array, heights: Array) -> Array:
    """New nodes beyond an end at which the density has not died away."""
    middle, reach = (nodes[0] + nodes[-1]) / 2, (nodes[-1] - nodes[0]) / 2
    open_ends = [sign for sign, end in ((-1, 0), (1, -1)) if heights[end] > heights.max() - _DEPTH]
    return np.ravel([middle + sign * reach * _BEYOND for sign in open_ends])
