"""`mle` and its result."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Seed, Side, tail_levels
from bayeslife.classical import bootstrap, methods, wald
from bayeslife.classical.estimand import Estimand
from bayeslife.classical.estimate import Estimate, lazy_resamples
from bayeslife.classical.exact import NoExactLawError
from bayeslife.classical.fitted import Fitted
from bayeslife.classical.interval import Interval, NotApplicableError
from bayeslife.classical.search.maximum import is_first_failure
from bayeslife.data import stresses
from bayeslife.errors import warn
from bayeslife.lifetimes import questions
from bayeslife.lifetimes.cautions import cautions
from bayeslife.lifetimes.model import Data, Model
from bayeslife.lifetimes.parameters import Ratio, Scale, Threshold
from bayeslife.lifetimes.questions import Question
from bayeslife.lifetimes.settings import as_call
from bayeslife.lifetimes.structure import Options, Structure
from bayeslife.notebook import html_table, text_table
from bayeslife.numerics.ops import quietly

if TYPE_CHECKING:
    import pandas as pd


def mle(model: Model, data: Data) -> MaximumLikelihood:
    """The maximum likelihood fit. It ignores the model's priors, and keeps its known values and order.

    Where the likelihood has no finite maximum, `NoEstimateError` says why.

    Args:
        model: any model that `fit` takes, other than a PyMC model.
        data: the life data; for `StressStrength`, a dict by side.

    Examples:
        >>> fit = bl.mle(bl.Weibull(), bl.datasets.load("insulating_fluid").data)
        >>> b10 = fit.life_quantile(0.1)
        >>> round(b10.value, 1), np.round(b10.interval("profile"), 1).tolist()
        (0.9, [0.1, 2.6])
    """
    return MaximumLikelihood(model, data)


class MaximumLikelihood:
    """The result of `mle`.

    Attributes:
        model, data: what was fitted.
        log_likelihood: its maximum, on the time scale and without a scheme's ordering constant.
    """

    def __init__(self, model: Model, data: Data) -> None:
        structure = Structure.of(model, data)
        self._cautions = cautions(structure, structure.samples(data))
        for caution in self._cautions:
            warn(caution)
        self.model, self.data = model, dict(data) if isinstance(data, Mapping) else data
        self.fitted = Fitted(structure, self.data)
        self.log_likelihood = float(self.fitted.maximum.log_likelihood[0])

    @property
    def _structure(self) -> Structure:
        return self.fitted.structure

    @property
    def labels(self) -> tuple[str, ...]:
        """The label of every variable, such as `rate[2]`."""
        return tuple(map(str, self._structure.variables))

    @property
    def aic(self) -> float:
        """Akaike's criterion; lower is better. Every unknown parameter counts, pooled or not."""
        return 2 * len(self._structure.unknowns) - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with the number of units as the sample size."""
        units = sum(sample.units for sample in self.fitted.samples.values())
        return len(self._structure.unknowns) * math.log(units) - 2 * self.log_likelihood

    @property
    def notes(self) -> list[str]:
        """What a reader should know, such as which estimates lie on an edge.

        Notes on confidence limits come with `summary` and with each interval.
        """
        notes: list[str] = list(self._cautions)
        for own in self._structure.unknowns:
            if is_first_failure(own):
                notes.append(
                    f"The likelihood is not smooth at the estimate of {own.label}, so Wald's theory does "
                    "not hold for it, nor for what leans on it."
                )
            elif isinstance(own, Threshold):
                notes.append(
                    "This is the best interior maximum: the likelihood can grow without limit as "
                    f"{own.label} nears a failure. Its standard errors are only a rough guide unless the "
                    "density rises gently from there, as a Weibull's does with a shape above 2."
                )
        if pooled := [own.label for own in self.fitted.at_ends if isinstance(own, Ratio)]:
            notes.append(
                f"The order restriction holds {', '.join(pooled)} at 1. The pooled steps have no standard "
                'error; use "profile" intervals.'
            )
        if others := [own.label for own in self.fitted.at_ends if not isinstance(own, Ratio)]:
            notes.append(
                f"The estimate of {', '.join(others)} lies at an end of its range, so the data do not call "
                "for that parameter, or do not identify it."
            )
        if self._structure.covariates.batches:
            notes.append(
                "The batches' effects are integrated out. Answers concern a batch of middling quality."
            )
        return notes

    def __iter__(self) -> Iterator[str]:
        return iter(self.labels)

    def __getitem__(self, label: str) -> Estimate:
        """One variable by its label, or by its name alone for all steps and causes."""
        layout = self._structure.layouts.get(label) if isinstance(label, str) else None
        if layout and layout.coords:
            return self._stacked(label, list(layout.labels), layout.coords)
        return self._stacked(str(self._structure.find(label)), [label], {})

    def life_quantile(
        self,
        p: ArrayLike,
        *,
        step: int | None = None,
        stress: Any = None,
        cause: object = None,
        group: object = None,
    ) -> Estimate:
        """The time by which a fraction `p` of units has failed.

        Args:
            p: a fraction, or a list of them; 0.1 gives the B10 life.
            step, stress, cause, group: which life is meant, as for a `Posterior`.

        Examples:
            >>> fit = bl.mle(bl.Exponential(), bl.TypeI(10).observe([2, 8], units=11))
            >>> round(fit.life_quantile(0.1).value, 2)
            5.27
        """
        return self._ask(questions.life_quantile, p, Options(step, stress, cause, group))

    def reliability(
        self,
        t: ArrayLike,
        *,
        step: int | None = None,
        stress: Any = None,
        cause: object = None,
        group: object = None,
        age: float | None = None,
    ) -> Estimate:
        """The fraction of units that outlive `t`.

        Args:
            t: a time, or a list of them.
            step, stress, cause, group: which life is meant, as for a `Posterior`.
            age: for the fraction of the survivors of that age that last a further `t`.

        Examples:
            >>> fit = bl.mle(bl.Exponential(), bl.TypeI(10).observe([2, 8], units=11))
            >>> round(fit.reliability(5).value, 3)
            0.905
        """
        return self._ask(partial(questions.reliability, age=age), t, Options(step, stress, cause, group))

    def failure_probability(
        self,
        t: ArrayLike,
        *,
        step: int | None = None,
        stress: Any = None,
        cause: object = None,
        group: object = None,
        age: float | None = None,
    ) -> Estimate:
        """One minus `reliability`.

        Args:
            t, step, stress, cause, group, age: as there.

        Examples:
            >>> fit = bl.mle(bl.Exponential(), bl.TypeI(10).observe([2, 8], units=11))
            >>> round(fit.failure_probability(5).value, 3)
            0.095
        """
        return self._ask(
            partial(questions.failure_probability, age=age), t, Options(step, stress, cause, group)
        )

    def hazard(
        self,
        t: ArrayLike,
        *,
        step: int | None = None,
        stress: Any = None,
        cause: object = None,
        group: object = None,
    ) -> Estimate:
        """The failure rate of units at the age `t`.

        Args:
            t: a time, or a list of them.
            step, stress, cause, group: which life is meant, as for a `Posterior`.

        Examples:
            >>> fit = bl.mle(bl.Exponential(), bl.TypeI(10).observe([2, 8], units=11))
            >>> round(fit.hazard(5).value, 3)
            0.02
        """
        return self._ask(questions.hazard, t, Options(step, stress, cause, group))

    def acceleration(self, stress: Any, *, cause: object = None, group: object = None) -> Estimate:
        """How many times faster a unit ages at `stress` than at the use level.

        Args:
            stress: a constant stress, or a list of them.
            cause, group: whose acceleration, if they differ in it.

        Examples:
            >>> model = bl.Accelerated(bl.Exponential(), link=bl.InversePower(), use=1)
            >>> round(bl.mle(model, bl.LifeData([90, 30], stress=[1, 2])).acceleration(4).value, 1)
            9.0
        """

        def ask(structure: Structure, _: object, options: Options) -> Question:
            return questions.acceleration(structure, options.stress, cause, group)

        return self._ask(ask, math.nan, Options(stress=stress))

    @property
    @quietly
    def covariance(self) -> pd.DataFrame:
        """The inverse of the observed information, for the unknown shapes, slopes, locations and scales.

        It is NaN for an estimate on an edge; the others then treat that one as known.
        """
        import pandas as pd

        estimands = [Estimand.variable(self._structure, label) for label in self._parameters()]
        roots = [
            local.gradient[0] * wald.standard_error(estimand, local)[0] / local.held_se[0]
            for estimand, local in zip(estimands, map(self.fitted.local, estimands), strict=True)
        ]
        labels, root = [estimand.name for estimand in estimands], np.array(roots, ndmin=2)[: len(estimands)]
        return pd.DataFrame(root @ root.T, labels, labels)

    def _parameters(self) -> list[str]:
        """The variables that stand for the unknowns: each scale however it was stated, and no ratio."""
        variables, unknowns = self._structure.variables, self._structure.unknowns
        lives_with_mu = {own.where for label, own in variables.items() if label.name == "mu"}
        stepwise = any(label.entry("step") for label in variables)
        named = {
            own.label
            for own in unknowns
            if not isinstance(own, Scale) and not (stepwise and isinstance(own, Ratio))
        }
        return [
            str(label)
            for label, own in variables.items()
            if (label in named or label.name == ("mu" if own.where in lives_with_mu else "scale"))
            and self.fitted.local(Estimand.variable(self._structure, label)).score_se[0] != 0
        ]

    def summary(
        self,
        prob: float = 0.95,
        *,
        method: str = "profile",
        side: Side = "both",
        seed: Seed = None,
        replications: int = bootstrap.REPLICATIONS,
    ) -> pd.DataFrame:
        """A row for each variable: `value`, `se`, and `low` and `high` by `method`.

        Limits are NaN where the method does not apply. The notes say why: they are printed beneath the
        table, and kept in its `attrs["notes"]`.

        Args:
            prob, method, side, seed, replications: as for an estimate's `interval`.

        Examples:
            >>> fit = bl.mle(bl.Exponential(), bl.TypeI(10).observe([2, 8], units=11))
            >>> fit.summary(method="wald_log").loc["scale"].round(1).tolist()
            [50.0, 35.4, 12.5, 199.9]
        """
        from bayeslife.classical.limits_table import LimitsTable

        methods.check_method(method)
        tail_levels(prob, side)
        resamples, intervals = lazy_resamples(self.fitted, replications, seed), []
        for label in self.labels:
            estimand = Estimand.variable(self._structure, label)
            try:
                intervals.append(methods.interval(self.fitted, estimand, method, prob, side, resamples))
            except (NotApplicableError, NoExactLawError) as error:
                note = str(error) if error.message.hint else f"{error} Try another method=, or use bl.fit."
                intervals.append(Interval((math.nan, math.nan), [note]))
        rows = [(*row[1:], *ends) for row, ends in zip(self._rows(), intervals, strict=True)]
        table = LimitsTable(rows, list(self.labels), ["value", "se", "low", "high"])
        table.attrs["notes"] = list(
            dict.fromkeys([*self.notes, *(n for own in intervals for n in own.notes)])
        )
        return table

    def _stacked(self, name: str, labels: list[str], coords: dict[str, list[Any]]) -> Estimate:
        return Estimate(
            self.fitted, name, [Estimand.variable(self._structure, own) for own in labels], coords
        )

    def _ask(
        self, ask: Callable[[Structure, object, Options], Question], given: Any, options: Options
    ) -> Estimate:
        whole = ask(self._structure, given, options)
        whole.answer(self.fitted.maximum.values)  # rejects a step, stress or cause that the model lacks
        each = [None] if options.stress is None else stresses.entries(stresses.stress_column(options.stress))
        estimands = [
            Estimand(ask(self._structure, entry, options._replace(stress=stress)))
            for entry, stress in product(np.ravel(given).astype(float).tolist(), each)
        ]
        return Estimate(self.fitted, whole.name, estimands, whole.coords)

    def _rows(self) -> list[tuple[str, float, float]]:
        every = self._stacked("summary", list(self.labels), {"variable": list(self.labels)})
        return list(zip(self.labels, every.value.tolist(), every.se.tolist(), strict=True))

    def _display(self) -> tuple[str, list[str], list[tuple[str, float, float]], list[str]]:
        data = "; ".join(f"{side}: {own}" if side else str(own) for side, own in self.fitted.samples.items())
        fit = f"Log-likelihood {self.log_likelihood:.4f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"
        title = f"Maximum likelihood fit of {as_call(self.model, with_priors=False)}"
        return title, ["", "value", "se"], self._rows(), [f"Data: {data}", fit, *self.notes]

    def __repr__(self) -> str:
        return text_table(*self._display())

    def _repr_html_(self) -> str:
        return html_table(*self._display())
