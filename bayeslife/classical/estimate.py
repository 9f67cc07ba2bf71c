"""`Estimate`: one number at the maximum of the likelihood, or an array of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np

from bayeslife.arguments import Seed, Side, generator
from bayeslife.classical import bootstrap, exact_limits, methods, wald
from bayeslife.classical.estimand import Estimand
from bayeslife.classical.exact import ExactLaw, NoExactLawError
from bayeslife.classical.fitted import Fitted
from bayeslife.classical.interval import Interval
from bayeslife.classical.search.maximum import first_failures
from bayeslife.errors import BayesLifeError
from bayeslife.notebook import html_table, text_table

_ROWS_SHOWN = 20


class Estimate:
    """A maximum likelihood estimate. Its numbers are floats, or arrays with the axes of `coords`.

    Attributes:
        name: what is estimated.
        coords: the entries of each axis; empty for a single number.
    """

    def __init__(
        self, fitted: Fitted, name: str, estimands: Sequence[Estimand], coords: dict[str, list[Any]]
    ) -> None:
        self.name, self.coords, self._fitted, self.estimands = name, coords, fitted, estimands

    @property
    def value(self) -> Any:
        return self._shaped(estimand.at(self._fitted.maximum.values).item() for estimand in self.estimands)

    @property
    def se(self) -> Any:
        """The standard error from the observed information, by the delta method.

        That means nothing for pooled steps, nor where the location's error matters. It is then the exact
        distribution's if there is one, and otherwise NaN.
        """
        return self._shaped(self._errors)

    @property
    def exact_law(self) -> ExactLaw:
        """The sampling distribution under the test's own scheme, or an error that says why there is none."""
        if self.coords:
            raise BayesLifeError(
                f"{self.name} holds several estimates, each with its own distribution. Ask for one."
            )
        return exact_limits.own_distribution(self._fitted, self.estimands[0])

    @property
    def bias(self) -> Any:
        """The exact distribution's mean less the true value, were the estimates the truth."""
        return self._shaped(
            exact_limits.own_distribution(self._fitted, estimand).bias for estimand in self.estimands
        )

    @property
    def bias_reduced(self) -> Any:
        """The estimate with the location moved back by its bias, scale / units. It can be below 0."""
        fitted = self._fitted
        if not any(first_failures(factor) and not factor.has_intervals for factor in fitted.factors):
            raise BayesLifeError(
                "bias_reduced corrects a location that is a first failure time, and this fit has "
                "none. Where there is an exact distribution, see bias."
            )
        values = wald.bias_reduced(fitted.factors, fitted.maximum.values)
        return self._shaped(estimand.question.answer(values).plain().item() for estimand in self.estimands)

    def interval(
        self,
        method: str = "profile",
        prob: float = 0.95,
        *,
        side: Side = "both",
        seed: Seed = None,
        replications: int = bootstrap.REPLICATIONS,
    ) -> Interval:
        """Confidence limits, as a pair (low, high) with `notes`.

        Args:
            method: "exact" inverts the exact distribution, and "gamma" its gamma approximation. "wald" is the
                estimate and a multiple of `se`, and "wald_log" the same on the log or logit scale. "profile"
                inverts the likelihood ratio. "percentile" and "bca" are from a parametric bootstrap.
            prob: the confidence level.
            side: "lower" gives a lower bound, open above, and "upper" an upper one.
            seed, replications: the bootstrap's.

        Examples:
            >>> fit = bl.mle(bl.Exponential(), bl.datasets.load("insulating_fluid").data)
            >>> np.round(fit["scale"].interval("exact"), 2).tolist()
            [5.89, 23.62]
        """
        methods.check_method(method)
        resamples = lazy_resamples(self._fitted, replications, seed)
        each = []
        for estimand in self.estimands:
            with methods.suggesting(self._fitted, estimand, prob, side, failed=method):
                each.append(methods.interval(self._fitted, estimand, method, prob, side, resamples))
        notes = (note for own in each for note in own.notes)
        lost = max(own.without_estimate for own in each)
        return Interval(map(self._shaped, zip(*each, strict=True)), notes, lost)

    @cached_property
    def _errors(self) -> list[float]:
        return [self._error(estimand) for estimand in self.estimands]

    def _error(self, estimand: Estimand) -> float:
        local = self._fitted.local(estimand)
        if local.on_location[0]:
            with suppress(NoExactLawError):
                return exact_limits.own_distribution(self._fitted, estimand).se
        return float(wald.standard_error(estimand, local)[0])

    def _shaped(self, values: Iterable[float]) -> Any:
        array = np.array(list(values), float).reshape([len(entries) for entries in self.coords.values()])
        return array if array.ndim else float(array)

    def __float__(self) -> float:
        return float(self.value)

    def _display(self) -> tuple[str, list[str], list[tuple[Any, ...]], list[str]]:
        entries = product(*self.coords.values())
        rows = [
            (*entry, estimand.at(self._fitted.maximum.values).item(), self._error(estimand))
            for entry, estimand in zip(entries, self.estimands[:_ROWS_SHOWN], strict=False)
        ]
        hidden = math.prod(map(len, self.coords.values())) - len(rows)
        return f"MLE of {self.name}", [*self.coords, "value", "se"], rows, [f"{hidden:,} more"] * bool(hidden)

    def __repr__(self) -> str:
        if self.coords:
            return text_table(*self._display())
        return f"<MLE of {self.name}: {self.value:.6g}, se {self.se:.4g}>"

    def _repr_html_(self) -> str:
        return html_table(*self._display())


def lazy_resamples(fitted: Fitted, replications: int, seed: Seed) -> Callable[[], bootstrap.Resamples]:
    """One bootstrap for several intervals, run only if one of them asks for it."""
    rng = generator(seed)

    def resamples() -> bootstrap.Resamples:
        if not isinstance(seed, int):
            return bootstrap.resample(fitted, replications, rng)
        # The same seed gives the same resamples, so all the estimates of a fit can use the latest.
        if fitted.latest_bootstrap is None or fitted.latest_bootstrap[0] != (replications, seed):
            fitted.latest_bootstrap = (replications, seed), bootstrap.resample(fitted, replications, rng)
        return fitted.latest_bootstrap[1]

    return cache(resamples)
