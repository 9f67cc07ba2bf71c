"""`compare_samplers`: two independent routes to one posterior, held against each other.

Each quantile of the importance sample is a threshold, and the two samplers' probabilities below it are
compared. To first order that is the difference of the two quantiles in Monte Carlo errors. But it needs no
density, so it holds for heavy tails, and is the same on any scale.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array, Seed, generator, tail_levels
from bayeslife.fitting.fit import fit
from bayeslife.lifetimes.model import Data, Model
from bayeslife.notebook import html_table, text_table
from bayeslife.numerics.ops import HUGE, quietly
from bayeslife.posterior.posterior import Posterior
from bayeslife.pymc_backend.convergence import convergence

if TYPE_CHECKING:
    import pandas as pd

_FALSE_ALARMS = 0.001  # for all comparisons together
_GAPS = {"z_median": "median", "z_low": "lower end", "z_high": "upper end"}


@dataclass(frozen=True, eq=False, repr=False)
class SamplerComparison:
    """Whether importance sampling and NUTS found the same posterior.

    Attributes:
        importance, nuts: the two posteriors. Their `diagnostics` hold the divergences and the times.
        table: by label, the two medians; NUTS minus importance sampling in Monte Carlo errors, for the median
            (`z_median`) and the ends of the equal-tailed interval (`z_low`, `z_high`); NUTS's `r_hat`; and
            each sampler's effective draws, in all and per second.
        limit: the largest such difference that chance explains, given how many there are.
    """

    importance: Posterior
    nuts: Posterior
    table: pd.DataFrame
    limit: float

    @property
    def agree(self) -> bool:
        """Whether no difference is beyond the limit, and both samples can be trusted."""
        return (
            self._largest()[0] <= self.limit and self.importance.diagnostics.ok and self.nuts.diagnostics.ok
        )

    @property
    def verdict(self) -> str:
        """The same in a sentence, with the reason."""
        size, where = self._largest()
        for name, posterior in (("importance sampling", self.importance), ("NUTS", self.nuts)):
            if problems := posterior.diagnostics.problems:
                return f"The samplers cannot confirm each other: for {name}, {'; '.join(problems)}."
        return (
            f"The samplers {'agree' if self.agree else 'DISAGREE'}: the largest difference, at the {where}, "
            f"is {size:.1f} Monte Carlo errors, and chance explains up to {self.limit:.1f}."
        )

    def _largest(self) -> tuple[float, str]:
        sizes = np.abs(self.table[list(_GAPS)].to_numpy())
        row, column = divmod(int(sizes.argmax()), len(_GAPS))
        return float(sizes[row, column]), f"{list(_GAPS.values())[column]} of {self.table.index[row]}"

    def _display(self) -> tuple[str, list[str], list[tuple[Any, ...]], list[str]]:
        columns = ["median_importance", "median_nuts", *_GAPS, "r_hat"]
        rows: list[tuple[Any, ...]] = list(self.table[columns].round(dict.fromkeys(_GAPS, 1)).itertuples())
        notes = [
            f"{own}; {own.seconds:.3g} s, {own.ess / own.seconds:,.0f} effective draws a second"
            for own in (self.importance.diagnostics, self.nuts.diagnostics)
        ]
        return "Importance sampling against NUTS", ["", *columns], rows, [*notes, self.verdict]

    def __repr__(self) -> str:
        return text_table(*self._display())

    def _repr_html_(self) -> str:
        return html_table(*self._display())


def compare_samplers(
    model: Model | Any,
    data: Data | None = None,
    *,
    prob: float = 0.95,
    draws: int | None = None,
    seed: Seed = None,
    **nuts_options: Any,
) -> SamplerComparison:
    """Fit by both samplers, and compare every variable's median and the ends of its `prob` interval.

    The limit is set for one false alarm in a thousand.

    Args:
        model: one of the models of bayeslife, or a `pm.Model` of your own.
        data: the life data. A PyMC model holds its own.
        prob: the probability of the equal-tailed intervals whose ends are compared.
        draws: how many for each sampler.
        seed: a whole number or a NumPy generator, for a result that can be repeated.
        **nuts_options: as for `fit`.

    Examples:
        >>> bl.compare_samplers(bl.Exponential(), bl.datasets.load("bain").data, seed=1).agree
        True
    """
    levels, rng = (0.5, *tail_levels(prob, "both")), generator(seed)
    importance = fit(model, data, draws=draws, seed=rng)
    nuts = fit(model, data, method="nuts", draws=draws, seed=rng, **nuts_options)
    return compare_posteriors(importance, nuts, levels)


def compare_posteriors(
    importance: Posterior, nuts: Posterior, levels: tuple[float, ...] = (0.5, 0.025, 0.975)
) -> SamplerComparison:
    """The comparison of two fits at the median and two other levels."""
    import pandas as pd

    gaps = np.array([_gaps(importance, nuts, label, np.array(levels)) for label in nuts.labels])
    mixing = convergence({label: nuts[label].draws for label in nuts.labels}, nuts.source.sample.chains)
    columns = {
        "median_importance": [importance[label].median() for label in nuts.labels],
        "median_nuts": [nuts[label].median() for label in nuts.labels],
        **dict(zip(_GAPS, gaps[:, 0].T, strict=True)),
        "r_hat": [own.r_hat for own in mixing.values()],
        "ess_importance": importance.diagnostics.ess,
        "ess_nuts": [own.ess for own in mixing.values()],
    }
    table = pd.DataFrame(columns, index=list(nuts.labels))
    for name, posterior in (("importance", importance), ("nuts", nuts)):
        table[f"ess_per_second_{name}"] = table[f"ess_{name}"] / posterior.diagnostics.seconds
    # Bonferroni's limit, from Student's t since the errors are themselves estimated.
    limit = -special.stdtrit(gaps[:, 1].min(), _FALSE_ALARMS / (2 * gaps[:, 0].size))
    return SamplerComparison(importance, nuts, table, float(limit))


class _Side(NamedTuple):
    """What one sampler says of one variable at several levels."""

    draws: Array
    weights: Array
    quantiles: Array
    batches: int

    @classmethod
    def of(cls, posterior: Posterior, label: str, levels: Array) -> _Side:
        quantity = posterior[label]
        quantiles = np.minimum(quantity.quantile(levels), HUGE)
        return cls(quantity.draws, quantity.weights, quantiles, posterior.source.sample.batches)

    def below(self, thresholds: Array) -> Array:
        """The probability at or below each threshold."""
        return np.asarray(np.minimum((self.draws <= thresholds[:, None]) @ self.weights, 1))

    def variance(self) -> Array:
        """That of the probability below each of its own quantiles, from the spread between batches."""
        excess: Array = (self.draws <= self.quantiles[:, None]) - self.below(self.quantiles)[:, None]
        by_batch = (self.weights * excess).reshape(len(excess), self.batches, -1).sum(axis=-1)
        # A probability is no finer than one draw, even where all batches happen to be alike.
        return np.asarray(self.batches * by_batch.var(axis=-1, ddof=1) + len(self.weights) ** -2.0)


@quietly
def _gaps(importance: Posterior, nuts: Posterior, label: str, levels: Array) -> tuple[Array, Array]:
    """NUTS's quantiles minus the other's, in Monte Carlo errors, and Welch's degrees of freedom."""
    first, second = (_Side.of(posterior, label, levels) for posterior in (importance, nuts))
    # On the arcsine scale a small probability's error does not depend on the probability.
    angles = 2 * np.arcsin(np.sqrt([side.below(first.quantiles) for side in (first, second)]))
    variances = np.array([first.variance(), second.variance()])
    gaps = (angles[0] - angles[1]) * np.sqrt(levels * (1 - levels) / variances.sum(axis=0))
    freedom = variances.sum(axis=0) ** 2 / (
        1 / np.array([first.batches - 1, second.batches - 1]) @ variances**2
    )
    # A known value may differ between the routes by rounding.
    return np.where(np.isclose(first.quantiles, second.quantiles, rtol=1e-11, atol=0), 0.0, gaps), freedom
