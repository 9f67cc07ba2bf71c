"""`Quantity`: one uncertain number, or an array of them, under a posterior."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Array, Side, numbers, probability, tail_levels
from bayeslife.data.cells import label
from bayeslife.errors import BayesLifeError, unknown, warn
from bayeslife.lifetimes.life import Value
from bayeslife.lifetimes.ops import Tensor, quietly
from bayeslife.notebook import cell_text, html_table
from bayeslife.posterior.sensitivity import prior_notes
from bayeslife.posterior.weighted import Weighted

if TYPE_CHECKING:
    from bayeslife.posterior.losses import Loss
    from bayeslife.posterior.posterior import Posterior

Result: TypeAlias = Any  # a float, or an array for an array of quantities

# A moment that is finite, but not at this many times its order, is beyond the reach of any sample.
MARGIN = 1.4
_LARGEST_SHARE = 0.25  # of a mean that one draw may carry
ENORMOUS = 700.0  # the log of the largest float


class Interval(NamedTuple):
    """The two ends of an interval."""

    low: Result
    high: Result

    def __repr__(self) -> str:
        low, high = (f"{end:.6g}" if isinstance(end, float) else repr(end) for end in self)
        return f"Interval(low={low}, high={high})"


class Quantity:
    """An uncertain number. For an array of them, each method answers with an array.

    Attributes:
        name: what it is, in words or as a label.
        draws: its values, with draws along the last axis.
        weights: the draws' weights, which sum to 1.
        coords: for an array, the entries along each of its axes.
    """

    def __init__(
        self,
        posterior: Posterior,
        name: str,
        draws: Array,
        far: Callable[[], Value],
        support: tuple[Tensor, Tensor] = (-np.inf, np.inf),
        coords: Mapping[str, Sequence[Any]] | None = None,
        opaque: bool = False,
    ) -> None:
        """`far` gives the value at the posterior's tail points; an `opaque` one saw its inputs clipped."""
        self.name, self.draws, self.weights, self.coords = name, draws, posterior.weights, dict(coords or {})
        self._posterior, self._far_value, self._opaque = posterior, far, opaque
        self._support = tuple(np.full(draws.shape[:-1], end) for end in support)

    def __getstate__(self) -> dict[str, Any]:
        """Pickle cannot hold the function that gives the tail points, so it gets their values."""
        return {**self.__dict__, "_far": self._far, "_far_value": None}

    @cached_property
    def _law(self) -> Weighted:
        return Weighted(self.draws, self.weights, *self._support)

    def median(self) -> Result:
        """The posterior median."""
        return self.quantile(0.5)

    def quantile(self, p: ArrayLike) -> Result:
        """The value below which the posterior has probability `p`. Several go on a new last axis."""
        levels = numbers("p", p)
        if ((levels < 0) | (levels > 1)).any():
            raise BayesLifeError(f"p must lie between 0 and 1, not {p!r}. For 95% write 0.95.")
        return _result(self._law.quantile(levels.ravel()).reshape(self.draws.shape[:-1] + levels.shape))

    def eti(self, prob: float = 0.95, side: Side = "both") -> Interval:
        """The equal-tailed interval. `side="lower"` gives a lower bound, with the other end open."""
        return _interval(self._law.quantile(tail_levels(prob, side)))

    def hpd(self, prob: float = 0.95) -> Interval:
        """The shortest interval. It reaches a bound where the density is highest there."""
        return _interval(self._law.shortest(probability("prob", prob)))

    def hpd_set(self, prob: float = 0.95) -> list[Interval]:
        """The region of highest density, which has several pieces where the posterior has separate modes."""
        from bayeslife.posterior.pieces import hpd_set

        return hpd_set(self, prob)

    def prob_above(self, x: ArrayLike) -> Result:
        """The posterior probability of a value above `x`."""
        return self._probability(np.greater, x)

    def prob_below(self, x: ArrayLike) -> Result:
        """The posterior probability of a value below `x`."""
        return self._probability(np.less, x)

    def _probability(self, compare: np.ufunc, x: ArrayLike) -> Result:
        limits = numbers("x", x)
        try:
            met = compare(self.draws, limits[..., None])
        except ValueError:
            raise BayesLifeError(
                f"x must be one number, or one for each of the {self.draws.shape[:-1]} values."
            ) from None
        return _result(np.where(met.all(axis=-1), 1.0, met @ self.weights))

    def mcse(self, p: float = 0.5) -> Result:
        """The Monte Carlo standard error of the quantile at `p`, by default the median."""
        return _result(self._law.error(probability("p", p), self._posterior._sample.batches))

    @quietly
    def mean(self) -> Result:
        """The posterior mean. Where there is none it is infinite, or NaN if both tails are too heavy."""
        mean, parts = self._mean(), np.abs(self.draws) * self.weights
        rough = np.isfinite(mean) & (parts.max(axis=-1) > _LARGEST_SHARE * parts.sum(axis=-1))
        if rough.any():
            names = ", ".join(np.array(self._names())[rough.ravel()])
            warn(f"The mean of {names} rests on a few extreme draws, and may be far off. Use the median.")
        return _result(mean)

    @quietly
    def _mean(self) -> Array:
        (low, high), barely = self._heavy[0], self._heavy[1].any(axis=0)
        mean = np.select([low & high, low, high, barely], [np.nan, -np.inf, np.inf, np.nan], self._average)
        self._warn_if_out_of_reach("mean", barely & ~low & ~high)
        return mean

    @quietly
    def sd(self) -> Result:
        """The posterior standard deviation, which is infinite where there is none."""
        infinite, barely = self._heavy[2].any(axis=0), self._heavy[3].any(axis=0)
        lowest, highest = self._extremes
        unit = np.maximum(highest - lowest, 1e-300)  # so that squares stay in range
        deviation = self.draws - self._average[..., None]
        deviation /= unit[..., None]
        sd = unit * np.sqrt(np.square(deviation, out=deviation) @ self.weights)
        self._warn_if_out_of_reach("standard deviation", barely & ~infinite)
        return _result(np.select([infinite | np.isinf(self._average), barely], [np.inf, np.nan], sd))

    @cached_property
    def _average(self) -> Array:
        lowest, highest = self._extremes
        return np.where(lowest == highest, lowest, self.draws @ self.weights)

    @cached_property
    def _extremes(self) -> tuple[Array, Array]:
        return self.draws.min(axis=-1), self.draws.max(axis=-1)

    def _warn_if_out_of_reach(self, moment: str, out_of_reach: Array) -> None:
        if out_of_reach.any():
            names = ", ".join(np.array(self._names())[out_of_reach.ravel()])
            warn(
                f"The {moment} of {names} is only barely finite, so no sample can estimate it, and it is "
                "given as NaN. Use the median and an interval."
            )

    @cached_property
    def _far(self) -> Value:
        return self._far_value()

    @cached_property
    @quietly
    def _heavy(self) -> Array:
        """For four orders, whether the moments of the negative and the positive part are infinite."""
        shape = self.draws.shape[:-1]
        bounded = np.isfinite(self._support)
        if bounded.all():
            return np.zeros((4, 2, *shape), bool)
        orders = np.reshape([1, MARGIN, 2, 2 * MARGIN], (4, *[1] * len(shape), 1))
        # A falling location and a growing scale vary independently, so neither cancels the other's tail.
        shift, log = self._far
        parts = np.log(np.maximum(-shift, 0)), np.logaddexp(np.log(np.maximum(shift, 0)), log)
        typical = orders[..., 0] * np.log(np.abs(self._law.quantile([0.1, 0.9])).max(axis=-1))
        heavy = np.zeros((4, 2, *shape), bool)
        for index, part in enumerate(parts):
            if (part > -np.inf).any():
                heavy[:, index] = self._diverges(orders * part, typical)
        return np.asarray(heavy & ~bounded)

    def _diverges(self, log_factor: Array, log_typical: Tensor = 0.0) -> Array:
        """Whether exp(log_factor), a function of `_far` of usual size exp(log_typical), has no mean."""
        tails = self._posterior._problem.tails
        if self._opaque:  # a user's function may overflow where the value itself is finite
            log_factor, level = np.minimum(log_factor, 1e4), np.asarray(log_typical)
        else:  # a density can underflow before a ray ends, which hides even an enormous factor
            level = np.maximum(log_typical, 0) + ENORMOUS
        return np.asarray(tails.diverges(log_factor) | tails.outweighs(log_factor - level[..., None]))

    def estimate(self, loss: Loss) -> Result:
        """The Bayes estimate under a loss from `bl.losses`."""
        from bayeslife.posterior.losses import bayes_estimate

        return _result(bayes_estimate(self, loss))

    @property
    def notes(self) -> list[str]:
        """Which ends of the 95% equal-tailed interval are decided by a prior rather than by the data."""
        ends = self._law.quantile([0.025, 0.975]).reshape(-1, 2)
        rows = zip(self._names(), self.draws.reshape(len(ends), -1), ends, strict=True)
        return [note for row in rows for note in prior_notes(*row, self._posterior._reweighted)]

    def sel(self, **entries: object) -> Quantity:
        """One entry along some axes, as in `.sel(step=1, cause="2")`."""
        coords = dict(self.coords)
        index: dict[str, Any] = dict.fromkeys(coords, slice(None))
        for axis, entry in entries.items():
            axis = "change" if axis == "step" and "change" in coords else axis
            if axis not in coords:
                raise unknown(f"axis of {self.name}", axis, coords or ["(it has none)"])
            known = [label(own) for own in coords.pop(axis)]
            if label(entry) not in known:
                raise unknown(axis, entry, known)
            index[axis] = known.index(label(entry))
        chosen = tuple(index.values())

        def far() -> Value:
            return Value(*(part[chosen] for part in np.broadcast_arrays(*self._far)))

        picked = [cell_text(self.coords[axis][at]) for axis, at in index.items() if axis not in coords]
        name = f"{self.name}[{', '.join(picked)}]"
        support = self._support[0][chosen], self._support[1][chosen]
        return Quantity(self._posterior, name, self.draws[chosen], far, support, coords, self._opaque)

    def _names(self) -> list[str]:
        """The name of each entry, in the order of the flattened array."""
        if "variable" in self.coords:
            return list(self.coords["variable"])
        axes = list(self.coords.values())
        entries = (
            [cell_text(axis[i]) for axis, i in zip(axes, index, strict=True)]
            for index in np.ndindex(self.draws.shape[:-1])
        )
        return [f"{self.name}[{', '.join(entry)}]" if entry else self.name for entry in entries]

    def _rows(self) -> list[tuple[str, float, float, float]]:
        figures = self._law.quantile([0.5, 0.025, 0.975]).reshape(-1, 3).tolist()
        return [
            (name, median, low, high)
            for name, (median, low, high) in zip(self._names(), figures, strict=True)
        ]

    def __repr__(self) -> str:
        rows = [[cell_text(cell) for cell in row] for row in self._rows()]
        lines = [
            f"{name}: median {median}, 95% equal-tailed from {low} to {high}"
            for name, median, low, high in rows
        ]
        return "\n".join(lines + self.notes)

    def _repr_html_(self) -> str:
        return html_table(self.name, ["", "median", "2.5%", "97.5%"], self._rows(), self.notes)


def _result(values: Array) -> Result:
    return float(values) if np.ndim(values) == 0 else values


def _interval(ends: Array) -> Interval:
    return Interval(_result(ends[..., 0]), _result(ends[..., 1]))
