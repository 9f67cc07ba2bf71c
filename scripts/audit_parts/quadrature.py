"""Nested adaptive grids for a log density of a few variables.

The integral is taken one variable at a time. A *line* is a grid in one variable with all the earlier ones
held fixed, and its value at a node is the integral along a line in the next variable. Each line places its
own nodes, so the grid follows a curved ridge and narrows with a funnel. A line starts from nodes that reach
far beyond any likely mass, and splits a cell if it is too curved for its mass or if it could hide a mode.
Every local maximum is followed up, not only the highest.

All the lines in one variable are refined together, in flat arrays sorted by line and then by position.
"""

from dataclasses import dataclass

import numpy as np

# Stands for the log of zero, so that differences between nodes stay finite.
LOG_ZERO = -1e100
# A line this far below the best one, in log mass, adds nothing. It is needed only roughly, to show the
# line outside it which way is up.
NEGLIGIBLE = 40
# Enough halvings to go from the widest starting cell to the narrowest ridge.
MOST_ROUNDS = 60
# About ten seconds of work. A grid that needs more is given up.
MOST_NODES = 8_000_000
# Points per call of the density, few enough for its arrays to stay in the processor's cache.
BATCH = 2048


class GridError(Exception):
    """The grid cannot give an answer."""


@dataclass
class Nodes:
    line: np.ndarray  # which line each node is on
    position: np.ndarray
    log_value: np.ndarray
    inner: np.ndarray  # the number of the line, in the next variable, whose integral is the node's value

    def __getitem__(self, which):
        return Nodes(*(column[which] for column in vars(self).values()))

    def insert(self, before, new):
        pairs = zip(vars(self).values(), vars(new).values(), strict=True)
        return Nodes(*(np.insert(old, before, added) for old, added in pairs))

    @staticmethod
    def join(parts):
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return Nodes(*(np.concatenate(column) for column in columns))


class Cells:
    """The cell to the right of each node. That of a line's last node is empty.

    Within a cell the log density is taken as a parabola, with the curvature seen at the cell's two ends.
    """

    def __init__(self, nodes):
        last = np.append(nodes.line[1:] != nodes.line[:-1], True)
        first = np.roll(last, 1)
        self.starts, self.ends = np.flatnonzero(first), np.flatnonzero(last)
        self.line = np.cumsum(first) - 1

        left = nodes.log_value
        right = np.where(last, left, np.roll(left, -1))
        self.width = np.where(last, 0, np.roll(nodes.position, -1) - nodes.position)
        self.rise = right - left
        slope = self.rise / np.where(last, 1, self.width)
        slope_before, slope_after = np.roll(slope, 1), np.roll(slope, -1)

        at_left = 2 * (slope - slope_before) / (self.width + np.roll(self.width, 1))
        at_left[first | last] = 0
        at_right = np.roll(at_left, -1)
        self.departure = np.maximum(abs(at_left), abs(at_right)) * self.width**2 / 8

        # A concave function lies below the secant that comes into the cell at its higher end.
        higher = np.maximum(left, right)
        overshoot = np.where(self.rise < 0, slope_before, -slope_after) * self.width
        self.peak = np.maximum.reduceat(left, self.starts)
        self.ceiling = higher + np.maximum(overshoot, 0) - self.peak[self.line]

        drop = np.maximum(abs(self.rise), 1e-12)
        under_chord = self.width * np.exp(higher - self.peak[self.line]) * -np.expm1(-drop) / drop
        # The root is within 5% of the mean of t(1 - t) on (0, 1) under the density exp(-drop t).
        above_chord = -(at_left + at_right) / 4 * self.width**2 / np.sqrt(36 + drop**2)
        mass = under_chord * np.exp(np.clip(above_chord, -0.5, 0.5))
        self.total = np.add.reduceat(mass, self.starts)
        self.fraction = mass / self.total[self.line]
        self.log_integral = self.peak + np.log(self.total)

    def excess(self, tolerance):
        """How many times over each cell exceeds the error that it is allowed."""
        most_mass = self.width * np.exp(np.minimum(self.ceiling, 50)) / self.total[self.line]
        # Even where the log density is straight a cell must be small, since other things vary across it.
        least_departure = self.fraction**2 + self.rise**2 / 16
        return most_mass * np.minimum(np.maximum(self.departure, least_departure), 1) / tolerance


class Grid:
    """The integral of exp(log_density), and the distribution of any function of its variables.

    Args:
        log_density: from points of shape (variables, n) to n values.
        starting_nodes: one function for each variable, outermost first. From the earlier variables, of shape
            (earlier, n), it gives nodes of shape (n, any), the least and greatest of which bound the line.
        tolerance: the error allowed to a cell, as a fraction of its line's mass, before the correction
            for curvature. The error of the result is well below the sum of these.

    Attributes:
        log_integral: the log of the integral.
        level_ends: for each variable, the greatest log density at an end of a line at which it has not begun
            to fall, for the lower and for the upper end.
    """

    def __init__(self, log_density, starting_nodes, tolerance):
        self.log_density, self.starting_nodes, self.tolerance = log_density, starting_nodes, tolerance
        self.dimension = len(starting_nodes)
        self.size = 0
        self.level_ends = np.full((self.dimension, 2), LOG_ZERO)
        self._best = [LOG_ZERO] * self.dimension
        self._finished = [[] for _ in starting_nodes]
        self._line_count = [0] * self.dimension
        self.log_integral = float(self._integrate(np.empty((0, 1)))[0][0])

    def _evaluate(self, fixed, line, position):
        points = np.vstack([fixed[:, line], position])
        if len(points) < self.dimension:
            return Nodes(line, position, *self._integrate(points))
        self.size += len(line)
        if self.size > MOST_NODES:
            raise GridError(f"it needs more than {MOST_NODES:,} nodes")
        batches = [self.log_density(points[:, at : at + BATCH]) for at in range(0, len(line), BATCH)]
        log_value = np.concatenate(batches)
        if not np.all(log_value < np.inf):
            raise GridError(f"the density is not a number at {points[:, ~(log_value < np.inf)][:, 0]}")
        return Nodes(line, position, np.maximum(log_value, LOG_ZERO), np.zeros_like(line))

    def _integrate(self, fixed):
        """The log integral along a line through each column of `fixed`, and the number given to the line."""
        variable, count = fixed.shape
        start = np.sort(self.starting_nodes[variable](fixed), axis=1)
        distinct = np.diff(start, axis=1, prepend=-np.inf) > 0
        nodes = self._evaluate(fixed, np.nonzero(distinct)[0], start[distinct])
        self._note_level_ends(fixed, nodes)

        log_integral, number = np.empty(count), np.empty(count, dtype=int)
        for rounds_left in reversed(range(MOST_ROUNDS)):
            cells = Cells(nodes)
            pieces = self._pieces(variable, nodes, cells)
            done = (np.maximum.reduceat(pieces, cells.starts) == 1) | (rounds_left == 0)
            finished = nodes.line[cells.starts[done]]
            log_integral[finished] = cells.log_integral[done]
            number[finished] = self._line_count[variable] + np.arange(len(finished))
            self._line_count[variable] += len(finished)
            leaving = done[cells.line]
            self._finished[variable].append(
                Nodes(**vars(nodes[leaving]) | {"line": number[nodes.line[leaving]]})
            )
            if done.all():
                break
            nodes = self._split(fixed, nodes[~leaving], cells.width[~leaving], pieces[~leaving])
        return log_integral, number

    def _pieces(self, variable, nodes, cells):
        """Into how many pieces to cut each cell."""
        excess = cells.excess(self.tolerance)
        pieces = 1 + (excess > 1) + (excess > 8) + (excess > 27)  # the error goes as the cube of the width

        self._best[variable] = max(self._best[variable], cells.log_integral.max())
        depth = self._best[variable] - cells.log_integral
        could_rise_by = np.maximum.reduceat(cells.ceiling, cells.starts)
        rough_will_do = (depth > NEGLIGIBLE) & (could_rise_by < depth / 10)
        at_rounding_error = cells.width < 1e-13 * (1 + abs(nodes.position))
        return np.where(rough_will_do[cells.line] | at_rounding_error, 1, pieces)

    def _split(self, fixed, nodes, width, pieces):
        cell = np.repeat(np.arange(len(pieces)), pieces - 1)
        rank = 1 + np.arange(len(cell)) - np.searchsorted(cell, cell)
        position = nodes.position[cell] + width[cell] * rank / pieces[cell]
        return nodes.insert(cell + 1, self._evaluate(fixed, nodes.line[cell], position))

    def _note_level_ends(self, fixed, nodes):
        variable = len(fixed)
        first = np.flatnonzero(np.diff(nodes.line, prepend=-1))
        last = np.append(first[1:], len(nodes.line)) - 1
        for side, (end, neighbour) in enumerate([(first, first + 1), (last, last - 1)]):
            level = nodes.log_value[end] > nodes.log_value[neighbour] - 0.1
            if variable == self.dimension - 1 and level.any():  # the last cell is wide enough to hide a mode
                halfway = (nodes.position[end[level]] + nodes.position[neighbour[level]]) / 2
                inside = self._evaluate(fixed, nodes.line[end[level]], halfway).log_value
                level[level] = nodes.log_value[end[level]] > inside - 0.1
            highest = nodes.log_value[end[level]].max(initial=LOG_ZERO)
            self.level_ends[variable, side] = max(self.level_ends[variable, side], highest)

    def transform(self, function, uniform):
        """Values of `function` that have its distribution, from evenly spread points in the unit cube.

        Each coordinate of a point picks a quantile along a line. Between two nodes, the result is
        interpolated between the same quantiles of their two inner lines, so it keeps to a ridge.

        Args:
            function: from points of shape (variables, n) to values of shape (any, n).
            uniform: of shape (variables, n).
        """
        lines = [Quantiles(Nodes.join(parts)) for parts in self._finished]

        def descend(fixed, line):
            variable = len(fixed)
            nodes = lines[variable].nodes
            cell, along = lines[variable].find(line, uniform[variable])
            left, right = nodes.position[cell], nodes.position[cell + 1]
            if variable == self.dimension - 1:
                return function(np.array([*fixed, left + along * (right - left)]))
            at_left = descend([*fixed, left], nodes.inner[cell])
            at_right = descend([*fixed, right], nodes.inner[cell + 1])
            return at_left + along * (at_right - at_left)

        return descend([], np.zeros(uniform.shape[1], dtype=int))


class Quantiles:
    """The quantile functions of finished lines, which are numbered from 0 in order."""

    def __init__(self, nodes):
        self.nodes, self.cells = nodes, Cells(nodes)
        self.cumulative = np.cumsum(self.cells.fraction)  # each line adds 1

    def find(self, line, probability):
        """The cell that holds each quantile, and how far along the cell it lies."""
        cells = self.cells
        target = line + probability
        cell = np.clip(np.searchsorted(self.cumulative, target), cells.starts[line], cells.ends[line] - 1)
        above = (self.cumulative[cell] - target) / np.maximum(cells.fraction[cell], 1e-300)
        above = np.clip(above, 1e-12, 1 - 1e-12)

        rising = cells.rise[cell] > 0
        drop = np.maximum(abs(cells.rise[cell]), 1e-12)
        from_higher_end = -np.log1p(np.where(rising, above, 1 - above) * np.expm1(-drop)) / drop
        return cell, np.where(rising, 1 - from_higher_end, from_higher_end)
