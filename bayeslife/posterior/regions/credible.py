"""The joint region of highest posterior density of two variables, in their own coordinates."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Array, probability
from bayeslife.errors import BayesLifeError, warn
from bayeslife.lifetimes.labels import Label
from bayeslife.notebook import html_table, text_table
from bayeslife.numerics.ops import quietly
from bayeslife.posterior.printing.names import names_of
from bayeslife.posterior.quantity import Interval, Quantity
from bayeslife.posterior.regions.pair_estimated import EstimatedDensity
from bayeslife.posterior.regions.pair_exact import exact_density
from bayeslife.wording import figure, figures

if TYPE_CHECKING:
    from bayeslife.posterior.posterior import Posterior

_LARGEST_ATOM = 0.05
# Where a variable spans decades, the area of a 99% set moves by a third if its mass is off by 0.001.
_MANY_DRAWS = 100_000
_MOST_PARAMETERS = 8  # with more, so many draws take seconds
_FEWEST_DRAWS_BEYOND = 10  # on either side of an estimated set's edge
_SMOOTHING = 0.09  # of an estimated edge, as a fraction of the set's width
_DEPTH = 3.0  # so far below the edge, a log density rests on single draws


class Density(Protocol):
    """The joint density of two variables, with a weighted sample of its own logarithm."""

    heights: Array
    weights: Array

    def log_density(self, x: Array, y: Array) -> Array: ...

    def area_above(self, level: float) -> float: ...

    def mesh(self) -> tuple[Array, Array, Array]:
        """x, y and the log density on a curved grid that follows the posterior, up to its bounds."""


class CredibleSet:
    """The smallest region that holds two variables with a given probability.

    Attributes:
        x, y: the names of the two variables.
        prob: the probability.
        exact: whether it comes from the exact density, and not from an estimate of it.
    """

    def __init__(self, x: str, y: str, prob: float, density: Density) -> None:
        self.x, self.y, self.prob, self._density = x, y, prob, density
        self.exact = not isinstance(density, EstimatedDensity)
        order = density.heights.argsort()
        self._level = float(density.heights[order[density.weights[order].cumsum().searchsorted(1 - prob)]])
        if not np.isfinite(self._level):
            raise BayesLifeError(
                f"{x} or {y} is infinite or beyond floating point too often for a {100 * prob:g}% set. "
                "Ask for a lower prob, or give narrower priors."
            )

    @quietly
    def contains(self, x: ArrayLike, y: ArrayLike) -> Any:
        """Whether each point lies in the set. The arguments broadcast, and one point gives a bool."""
        try:
            xs, ys = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        except (TypeError, ValueError):
            raise BayesLifeError("x and y must be numbers, or arrays that broadcast together.") from None
        if np.isnan(xs).any() or np.isnan(ys).any():
            raise BayesLifeError("x or y holds a missing value. Leave those points out.")
        inside = self._density.log_density(xs.ravel(), ys.ravel()) >= self._level
        return inside.reshape(xs.shape) if xs.ndim else bool(inside[0])

    @cached_property
    @quietly
    def area(self) -> float:
        """Its area, in the units of x times those of y."""
        return self._density.area_above(self._level)

    @quietly
    def outline(self) -> list[Array]:
        """Its edge, as closed curves of shape (points, 2). A curve within another is a hole.

        The edge of an estimated set is smoothed, so it follows `contains` only within Monte Carlo error.
        """
        from contourpy import contour_generator

        x, y, heights = self._density.mesh()
        heights = np.where(np.isfinite(x + y), heights - self._level, -np.inf).clip(-30, 30)
        if not self.exact:
            heights = _smoothed(x, y, heights)
        # A rim of no width closes the curves that reach a bound.
        x, y = (np.pad(np.nan_to_num(own).clip(-1e300, 1e300), 1, mode="edge") for own in (x, y))
        curves = contour_generator(x, y, np.pad(heights, 1, constant_values=-1), line_type="Separate").lines(
            0
        )
        return sorted(map(np.asarray, curves), key=len, reverse=True)

    @property
    def ranges(self) -> dict[str, Interval]:
        """The lowest and the highest value of each variable within the set."""
        edge = np.concatenate(self.outline())
        return {
            name: Interval(float(own.min()), float(own.max()))
            for name, own in zip((self.x, self.y), edge.T, strict=True)
        }

    def _display(self) -> tuple[str, list[str], list[tuple[Any, ...]], list[str]]:
        source = "the exact density" if self.exact else "a density estimated from the draws"
        title = f"{100 * self.prob:g}% credible set of {self.x} and {self.y}, of highest posterior density"
        rows = [(name, *figures(ends)) for name, ends in self.ranges.items()]
        notes = [
            "The set reaches these values, but does not fill their rectangle.",
            f"Its area is {figure(self.area)}, by {source}.",
        ]
        return title, ["", "from", "to"], rows, notes

    def __repr__(self) -> str:
        return text_table(*self._display())

    def _repr_html_(self) -> str:
        return html_table(*self._display())


def _smoothed(x: Array, y: Array, heights: Array) -> Array:
    """Log densities over the edge's, without the ripples of an estimate. The same area stays above 0."""
    from scipy.ndimage import gaussian_filter

    inside = heights >= 0
    width = _SMOOTHING * np.sqrt(inside.sum())
    blurred = gaussian_filter(np.maximum(heights, -_DEPTH), width, mode="nearest")
    (x_down, x_across), (y_down, y_across) = np.gradient(x), np.gradient(y)
    cells = np.nan_to_num(np.abs(x_down * y_across - x_across * y_down))
    order = np.argsort(-blurred, axis=None)
    last = min(cells.flat[order].cumsum().searchsorted(cells[inside].sum()), len(order) - 1)
    return np.asarray(blurred - blurred.flat[order[last]])


@quietly
def credible_set(posterior: Posterior, x: str | Quantity, y: str | Quantity, prob: float) -> CredibleSet:
    """The set from the exact density where x and y determine the model, and otherwise from an estimate."""
    prob = probability("prob", prob)
    (first, first_label), (second, second_label) = (_one_number(posterior, own) for own in (x, y))
    labels = first_label, second_label
    density: Density | None = exact_density(posterior.source.problem, first, second)
    if density is None:
        _check_spread(first, second)
        pair, weights, ess = _many_draws(posterior, first, second)
        density = EstimatedDensity(first, second, labels, pair, weights, ess)
        if ess * min(prob, 1 - prob) < _FEWEST_DRAWS_BEYOND:
            warn(f"There are too few draws to place the edge of a {100 * prob:g}% set. Fit with more draws=.")
    return CredibleSet(first.name, second.name, prob, density)


def _many_draws(posterior: Posterior, x: Quantity, y: Quantity) -> tuple[Array, Array, float]:
    """The pair's draws, their weights and their effective number: a larger sample, if one comes cheaply."""
    problem = posterior.source.problem
    cheap = problem.factors and len(problem.structure.parameters) <= _MOST_PARAMETERS
    if cheap and x.origin.formula and y.origin.formula and posterior.diagnostics.draws < _MANY_DRAWS:
        sample, diagnostics = problem.importance_sample(_MANY_DRAWS, np.random.default_rng(0))
        if diagnostics.ok:
            pair = [formula(sample.values).plain() for formula in (x.origin.formula, y.origin.formula)]
            bounds = np.array([x.origin.support, y.origin.support])
            return np.clip(pair, bounds[:, :1], bounds[:, 1:]), sample.weights, diagnostics.ess
    return np.array([x.draws, y.draws]), x.weights, posterior.diagnostics.ess


def _one_number(posterior: Posterior, given: str | Quantity) -> tuple[Quantity, Label | None]:
    """The quantity, and its label if it is a variable of the model."""
    quantity = given if isinstance(given, Quantity) else posterior[given]
    if [own.token for own in quantity.origin.sources] != [posterior.source.token]:
        raise BayesLifeError(f"{quantity.name} belongs to another posterior. Take both from the same fit.")
    if quantity.draws.ndim > 1:
        raise BayesLifeError(
            f"{quantity.name} is an array, and a credible set takes two single numbers. "
            f"Choose one, such as {names_of(quantity)[0]}, by its label or with .sel()."
        )
    if (quantity.draws == quantity.draws[0]).all():
        raise BayesLifeError(
            f"{quantity.name} is fixed at {quantity.draws[0]:g}, so the set has no area. "
            "Ask for the other variable's interval with .hpd()."
        )
    structure = posterior.source.problem.structure
    is_variable = not quantity.origin.clipped and quantity.name in structure.variables
    return quantity, structure.find(quantity.name) if is_variable else None


def _check_spread(x: Quantity, y: Quantity) -> None:
    for own, other in ((x, y), (y, x)):
        values, first, which = np.unique(own.draws, return_index=True, return_inverse=True)
        atoms = np.bincount(which, own.weights) * (np.bincount(which) > 10) * np.isfinite(values)
        if atoms.max() > _LARGEST_ATOM:
            raise BayesLifeError(
                f"{own.name} equals {values[atoms.argmax()]:g} with probability {atoms.max():.0%}, so it has "
                "no density. Choose a quantity that varies continuously."
            )
        # Sorted by one variable, a function of it rarely turns round. Anything else often does.
        rises = np.diff(other.draws[first]) > 0
        if np.count_nonzero(np.diff(rises)) < 0.05 * len(rises):
            raise BayesLifeError(
                f"{other.name} is a function of {own.name}, so the two lie on a curve, which has no area. "
                "Ask for an interval with .hpd(), or choose another pair."
            )
