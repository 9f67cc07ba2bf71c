"""`Quantity`: one uncertain number, or an array of them, under a posterior."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Array, Side, numbers, probability, tail_levels
from bayeslife.data.cells import label
from bayeslife.errors import BayesLifeError, unknown, warn
from bayeslife.hints import missing_member
from bayeslife.notebook import html_table, printable
from bayeslife.numerics.ops import TINY, quietly
from bayeslife.numerics.value import Value
from bayeslife.posterior import arithmetic, moments
from bayeslife.posterior.losses import Loss, bayes_estimate
from bayeslife.posterior.printing.names import QUANTITY_HINTS, entries_named, entry_text, names_of, with_entry
from bayeslife.posterior.regions.pieces import hpd_pieces
from bayeslife.posterior.sensitivity import prior_notes
from bayeslife.posterior.source import Origin, Source
from bayeslife.posterior.weighted import Weighted
from bayeslife.wording import figures

if TYPE_CHECKING:
    import pandas as pd

Result: TypeAlias = Any  # a float, or an array for an array of quantities

SUMMARY_COLUMNS = ("median", "mean", "sd", "hpd_low", "hpd_high", "eti_low", "eti_high", "mcse", "ess")


class Interval(NamedTuple):
    """The two ends of an interval."""

    low: Result
    high: Result

    def __repr__(self) -> str:
        low, high = (f"{end:.6g}" if isinstance(end, float) else repr(end) for end in self)
        return f"Interval(low={low}, high={high})"


class Quantity(np.lib.mixins.NDArrayOperatorsMixin):
    """An uncertain number. For an array of them, each method answers with an array.

    Quantities and numbers combine by `+`, `-`, `*`, `/`, `**` and NumPy's functions, such as `np.log`. Those
    of one fit pair draw by draw, and those of two fits are independent.

    Attributes:
        name: what it is, in words or as a label.
        draws: its values, with draws along the last axis.
        weights: the draws' weights, which sum to 1.
        coords: for an array, the entries along each of its axes.

    Examples:
        >>> designs = bl.fit(bl.Grouped(bl.Weibull()), bl.datasets.load("simulated_two_designs").data, seed=1)
        >>> new, old = (designs.life_quantile(0.1, group=name) for name in ("New", "Old"))
        >>> low, high = (new / old).eti(0.9)
        >>> new.prob_above(old) > 0.5
        True
    """

    def __init__(
        self, origin: Origin, name: str, draws: Array, coords: Mapping[str, Sequence[Any]] | None = None
    ) -> None:
        self.origin, self.name, self.draws = origin, name, draws
        self.weights, self.coords = origin.weights, dict(coords or {})

    __eq__, __ne__, __hash__ = object.__eq__, object.__ne__, object.__hash__

    if not TYPE_CHECKING:  # a type checker would take any name for valid

        def __getattr__(self, name):
            return missing_member(self, name, QUANTITY_HINTS.get(name))

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any, **options: Any) -> Quantity:
        if function in (np.greater, np.greater_equal, np.less, np.less_equal):
            raise BayesLifeError(
                "A quantity is uncertain, so it has no order. Ask for a.prob_above(b) or a.prob_below(b)."
            )
        if method != "__call__" or function.nout != 1 or set(options) - {"out"}:
            return NotImplemented  # type: ignore[no-any-return]
        return Quantity(*arithmetic.combined(function, operands))

    @cached_property
    def _distribution(self) -> Weighted:
        return Weighted(self.draws, self.weights, *self.origin.support, self.origin.lattices)

    def median(self) -> Result:
        """The posterior median.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.datasets.load("simulated_field").data, seed=1)
            >>> round(post["shape"].median(), 1)
            1.7
        """
        return self.quantile(0.5)

    def quantile(self, p: ArrayLike) -> Result:
        """The value below which the posterior has probability `p`. Several go on a new last axis.

        Args:
            p: one probability or several.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.datasets.load("simulated_field").data, seed=1)
            >>> post["shape"].quantile([0.025, 0.5]).round(1)
            array([1.2, 1.7])
        """
        levels = numbers("p", p)
        if ((levels < 0) | (levels > 1)).any():
            raise BayesLifeError(f"p must lie between 0 and 1, not {p!r}. For 95% write 0.95.")
        return _result(
            self._distribution.quantile(levels.ravel()).reshape(self.draws.shape[:-1] + levels.shape)
        )

    def eti(self, prob: float = 0.95, side: Side = "both") -> Interval:
        """The equal-tailed interval.

        Args:
            prob: the probability that it holds the true value.
            side: "both", or "lower" or "upper" for a bound with the other end open.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.datasets.load("simulated_field").data, seed=1)
            >>> round(post.life_quantile(0.1).eti(0.9, side="lower").low, -2)
            7700.0
        """
        return _interval(self._distribution.quantile(tail_levels(prob, side)))

    def hpd(self, prob: float = 0.95) -> Interval:
        """The shortest interval. It reaches a bound where the density is highest there.

        Args:
            prob: the probability that it holds the true value.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.datasets.load("simulated_field").data, seed=1)
            >>> round(post.life_quantile(0.1).hpd(0.95).low, -3)
            7000.0
        """
        return _interval(self._distribution.shortest(probability("prob", prob)))

    def hpd_set(self, prob: float = 0.95) -> list[Interval]:
        """The region of highest density, which has several pieces where the posterior has separate modes.

        Args:
            prob: the probability of all the pieces together.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.datasets.load("simulated_field").data, seed=1)
            >>> len(post["shape"].hpd_set(0.95))
            1
        """
        return [Interval(*piece) for piece in hpd_pieces(self, prob)]

    def prob_above(self, x: ArrayLike | Quantity) -> Result:
        """The posterior probability of a value above `x`.

        Args:
            x: a number, or a quantity of this or another fit.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.datasets.load("simulated_field").data, seed=1)
            >>> round(post.life_quantile(0.1).prob_above(7500), 1)
            0.9
        """
        return self._probability(np.greater, x)

    def prob_below(self, x: ArrayLike | Quantity) -> Result:
        """The posterior probability of a value below `x`.

        Args:
            x: a number, or a quantity of this or another fit.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.datasets.load("simulated_field").data, seed=1)
            >>> post["shape"].prob_below(1) < 0.01
            True
        """
        return self._probability(np.less, x)

    def _probability(self, compare: np.ufunc, x: ArrayLike | Quantity) -> Result:
        if isinstance(x, Quantity):
            sources, (own, other), _ = arithmetic.paired([self, x])
            met = compare(own, other)
            return _result(met.mean(axis=-1) if len(sources) > 1 else np.minimum(met @ self.weights, 1))
        limits = numbers("x", x)
        try:
            met = compare(self.draws, limits[..., None])
        except ValueError:
            raise BayesLifeError(
                f"x must be one number, or one for each of the {self.draws.shape[:-1]} values."
            ) from None
        return _result(np.where(met.all(axis=-1), 1.0, met @ self.weights))

    def mcse(self, p: float = 0.5) -> Result:
        """The Monte Carlo standard error of the quantile at `p`, by default the median.

        Args:
            p: the probability below the quantile.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.datasets.load("simulated_field").data, seed=1)
            >>> post["shape"].mcse() < 0.01
            True
        """
        return _result(self._distribution.error(probability("p", p), self.origin.batches))

    @quietly
    def mean(self) -> Result:
        """The posterior mean. Where there is none it is infinite, or NaN if both tails are too heavy.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.datasets.load("simulated_field").data, seed=1)
            >>> round(post["shape"].mean(), 1), post["scale"].mean()
            (1.7, inf)
        """
        mean = self._heavy.mean(self._average)
        rough = np.isfinite(mean) & moments.rests_on_few(np.abs(self.draws) * self.weights, order=1)
        self._warn_of("mean", np.isnan(mean) & ~self._heavy.no_mean.any(axis=0), rough)
        return _result(mean)

    @quietly
    def sd(self) -> Result:
        """The posterior standard deviation, which is infinite where there is none.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.datasets.load("simulated_field").data, seed=1)
            >>> round(post["shape"].sd(), 1)
            0.3
        """
        lowest, highest = self._extremes
        unit = np.maximum(highest - lowest, TINY)  # so that squares stay in range
        parts = self.draws - self._average[..., None]
        parts /= unit[..., None]
        parts *= parts
        parts *= self.weights
        sd = self._heavy.sd(self._average, unit * np.sqrt(parts.sum(axis=-1)))
        self._warn_of(
            "standard deviation", np.isnan(sd), np.isfinite(sd) & moments.rests_on_few(parts, order=2)
        )
        return _result(sd)

    @cached_property
    def _average(self) -> Array:
        lowest, highest = self._extremes
        return np.where(lowest == highest, lowest, self.draws @ self.weights)

    @cached_property
    def _extremes(self) -> tuple[Array, Array]:
        return self.draws.min(axis=-1), self.draws.max(axis=-1)

    @cached_property
    def _heavy(self) -> moments.HeavyTails:
        origin, bounded = self.origin, np.isfinite(self.origin.support)
        if bounded.all():
            return moments.HeavyTails.none(self.draws.shape[:-1])
        typical = np.abs(self._distribution.rough_quantile([0.1, 0.9])).max(axis=-1)
        each = [
            moments.heavy_tails(
                source.problem.tails, origin.in_tails(source), typical, bounded, origin.clipped
            )
            for source in origin.sources
        ]
        return moments.HeavyTails(*np.array(each).any(axis=0))

    def _warn_of(self, moment: str, out_of_reach: Array, rough: Array) -> None:
        if out_of_reach.any():
            warn(
                f"The {moment} of {entries_named(self, out_of_reach)} is only barely finite: the tail is "
                "too heavy to estimate it from draws, so it is given as NaN. Use the median and an interval."
            )
        if rough.any():
            warn(
                f"The {moment} of {entries_named(self, rough)} rests on a few extreme draws, and may be far "
                "off. Use the median and an interval."
            )

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """A row for each entry. `mcse` is that of the median. A moment that does not exist is inf.

        Args:
            prob: the probability of each interval.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.datasets.load("simulated_field").data, seed=1)
            >>> post.reliability([2000, 5000]).summary()["median"].round(2).tolist()
            [0.99, 0.96]
        """
        from bayeslife.posterior.printing.summary_table import SummaryTable

        rows, columns = _index(tuple(names_of(self))).copy(), _index(SUMMARY_COLUMNS).copy()
        return SummaryTable(summary_figures(self, prob), rows, columns, copy=False)

    def estimate(self, loss: Loss) -> Result:
        """The Bayes estimate under a loss from `bl.losses`.

        Args:
            loss: what a wrong estimate costs.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.datasets.load("simulated_field").data, seed=1)
            >>> round(post["shape"].estimate(bl.losses.GeneralEntropy(1)), 1)
            1.7
        """
        return _result(bayes_estimate(self, loss))

    @property
    def notes(self) -> list[str]:
        """What a reader should know: whether it is extrapolated, and which of its bounds a prior decides."""
        ends = self._distribution.quantile([0.025, 0.975]).reshape(-1, 2)
        rows = zip(names_of(self), self.draws.reshape(len(ends), -1), ends, strict=True)
        weights, lesser = self.origin.reweighted(), "variable" not in self.coords
        return [*self.origin.remarks, *(note for row in rows for note in prior_notes(*row, weights, lesser))]

    def sel(self, **entries: object) -> Quantity:
        """One entry along some axes, as in `.sel(step=1, cause="2")`.

        Args:
            entries: for each axis by name, the entry to keep.

        Examples:
            >>> data = bl.datasets.load("simulated_two_designs").data
            >>> post = bl.fit(bl.Grouped(bl.Weibull()), data, seed=1)
            >>> round(post["scale"].sel(group="Old").median(), -2)
            1000.0
        """
        coords = dict(self.coords)
        index: dict[str, Any] = dict.fromkeys(coords, slice(None))
        for axis, entry in entries.items():
            # A ratio belongs to a change, and a variable that only some causes have has an axis of its own.
            aliases = [axis, f"{self.name.partition('[')[0]}_{axis}", "change" if axis == "step" else axis]
            axis = next((own for own in aliases if own in coords), axis)
            if axis not in coords:
                raise unknown(f"axis of {self.name}", axis, coords or ["(it has none)"])
            known = [label(own) for own in coords.pop(axis)]
            if label(entry) not in known:
                raise unknown(axis, entry, known)
            index[axis] = known.index(label(entry))
        chosen = tuple(index.values())

        def in_tails(source: Source) -> Value:
            return Value(*(part[chosen] for part in np.broadcast_arrays(*origin.in_tails(source))))

        picked = [entry_text(self.coords[axis][at]) for axis, at in index.items() if axis not in coords]
        origin, support = self.origin, (self.origin.support[0][chosen], self.origin.support[1][chosen])
        own = Origin(
            origin.sources, in_tails, support, clipped=origin.clipped, remarks=lambda: origin.remarks
        )
        return Quantity(own, with_entry(self.name, picked), self.draws[chosen], coords)

    def _rows(self) -> list[list[str]]:
        quantiles = self._distribution.quantile([0.5, 0.025, 0.975]).reshape(-1, 3).tolist()
        return [[name, *figures(own)] for name, own in zip(names_of(self), quantiles, strict=True)]

    def __repr__(self) -> str:
        lines = [
            f"{name}: median {median}, 95% equal-tailed from {low} to {high}"
            for name, median, low, high in self._rows()
        ]
        return "\n".join(map(printable, lines + self.notes))

    def _repr_html_(self) -> str:
        return html_table(self.name, ["", "median", "95% equal-tailed from", "to"], self._rows(), self.notes)


def summary_figures(quantity: Quantity, prob: float) -> Array:
    """The numbers of a summary, by (entry, column)."""
    shortest, quantiles = quantity.hpd(prob), quantity.quantile([0.5, *tail_levels(prob, "both")])
    median, *equal_tailed = (quantiles[..., column] for column in range(3))
    ess = np.full(quantity.draws.shape[:-1], quantity.origin.ess)
    columns = [median, quantity.mean(), quantity.sd(), *shortest, *equal_tailed, quantity.mcse(), ess]
    return np.array(columns).reshape(len(SUMMARY_COLUMNS), -1).T


@lru_cache(maxsize=64)
def _index(names: tuple[str, ...]) -> pd.Index[str]:
    """pandas takes longer to build an index of strings than to fill the table."""
    import pandas as pd

    return pd.Index(list(map(str, names)))


def _result(values: Array) -> Result:
    return float(values) if np.ndim(values) == 0 else values


def _interval(ends: Array) -> Interval:
    return Interval(_result(ends[..., 0]), _result(ends[..., 1]))
