"""`mle` and its result."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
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
from bayeslife.classical.maximum import is_free
from bayeslife.lifetimes import questions
from bayeslife.lifetimes.families import Model
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.questions import Condition, Question
from bayeslife.lifetimes.structure import Data, Structure
from bayeslife.notebook import html_table, text_table
from bayeslife.posterior.draws import layouts

if TYPE_CHECKING:
    import pandas as pd


def mle(model: Model, data: Data) -> MaximumLikelihood:
    """The maximum likelihood fit. It ignores the model's priors, and keeps its known values and order.

    Where the likelihood has no finite maximum, `NoEstimateError` says why.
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
        self.model, self.data = model, dict(data) if structure.two_sided else data  # type: ignore[arg-type]
        self._fitted = Fitted(structure, self.data)
        self._structure = self._fitted.structure
        self.log_likelihood = float(self._fitted.peak.height[0])

    @property
    def labels(self) -> tuple[str, ...]:
        """The label of every variable, such as `rate[2]`."""
        return tuple(self._structure.variables)

    @property
    def aic(self) -> float:
        """Akaike's criterion; lower is better. Every unknown parameter counts, pooled or not."""
        return 2 * self._unknowns - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with the number of units as the sample size."""
        samples = self._structure.samples(self.data)[: 2 if self._structure.two_sided else 1]
        return self._unknowns * math.log(sum(sample.units for sample in samples)) - 2 * self.log_likelihood

    @property
    def _unknowns(self) -> int:
        return sum(slot.known is None for slot in self._structure.slots)

    @property
    def notes(self) -> list[str]:
        """Which estimates lie on an edge."""
        notes = [
            f"The likelihood is not smooth at the estimate of {component.label('location')}, so Wald's "
            "theory does not hold for it, nor for what leans on it."
            for component in self._structure.components
            if is_free(component, "location")
        ]
        if pooled := self._fitted.pooled:
            notes.append(
                f"The order restriction holds {', '.join(pooled)} at 1. The pooled steps have no standard "
                'error; use "profile" intervals.'
            )
        return notes

    def __iter__(self) -> Iterator[str]:
        return iter(self.labels)

    def __getitem__(self, label: str) -> Estimate:
        """One variable by its label, or by its name alone for all steps and causes."""
        layout = layouts(self._structure).get(label) if isinstance(label, str) else None
        if layout and layout.coords:
            return self._stacked(label, layout.labels, layout.coords)
        return self._stacked(self._structure.find(label), [label], {})

    def life_quantile(
        self, p: ArrayLike, *, step: int | None = None, stress: ArrayLike | None = None, cause: object = None
    ) -> Estimate:
        """The time by which a share `p` of units has failed: 0.1 gives the B10 life.

        It is that at the use level or, without a link, under the test's own stress pattern. `step` or
        `stress` hold one stress from the start instead. `cause` supposes that no other cause acts.
        """
        return self._ask(questions.life_quantile, p, Condition(step, stress, cause))

    def reliability(
        self, t: ArrayLike, *, step: int | None = None, stress: ArrayLike | None = None, cause: object = None
    ) -> Estimate:
        """The share of units that outlive `t`. The options are those of `life_quantile`."""
        return self._ask(questions.reliability, t, Condition(step, stress, cause))

    def hazard(
        self, t: ArrayLike, *, step: int | None = None, stress: ArrayLike | None = None, cause: object = None
    ) -> Estimate:
        """The failure rate of units at the age `t`. The options are those of `life_quantile`."""
        return self._ask(questions.hazard, t, Condition(step, stress, cause))

    def acceleration(self, stress: ArrayLike, *, cause: object = None) -> Estimate:
        """How many times faster a unit ages at `stress` than at the use level."""

        def ask(structure: Structure, _: object, condition: Condition) -> Question:
            return questions.acceleration(structure, condition.stress, cause)

        return self._ask(ask, math.nan, Condition(stress=stress))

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
            for estimand, local in zip(estimands, map(self._fitted.local, estimands), strict=True)
        ]
        labels, root = [estimand.name for estimand in estimands], np.array(roots, ndmin=2)[: len(estimands)]
        return pd.DataFrame(root @ root.T, labels, labels)

    def _parameters(self) -> list[str]:
        variables = self._structure.variables
        names = {label: variable.name.rpartition(".")[2] for label, variable in variables.items()}
        with_mu = {variables[label].component for label, name in names.items() if name == "mu"}
        return [
            label
            for label, name in names.items()
            if name
            in (
                "shape",
                "sigma",
                "slope",
                "location",
                "mu" if variables[label].component in with_mu else "scale",
            )
            and self._fitted.local(Estimand.variable(self._structure, label)).score_se[0] != 0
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

        Limits are NaN where the method does not apply. `attrs["notes"]` says why, with all other notes.
        """
        import pandas as pd

        methods.check_method(method)
        tail_levels(prob, side)
        resamples, intervals = lazy_resamples(self._fitted, replications, seed), []
        for label in self.labels:
            estimand = Estimand.variable(self._structure, label)
            try:
                intervals.append(methods.interval(self._fitted, estimand, method, prob, side, resamples))
            except (NotApplicableError, NoExactLawError) as refusal:
                intervals.append(Interval((math.nan, math.nan), [str(refusal)]))
        rows = [(*row[1:], *ends) for row, ends in zip(self._rows(), intervals, strict=True)]
        table = pd.DataFrame(rows, list(self.labels), ["value", "se", "low", "high"])
        table.attrs["notes"] = list(
            dict.fromkeys([*self.notes, *(n for own in intervals for n in own.notes)])
        )
        return table

    def _stacked(self, name: str, labels: list[str], coords: dict[str, list[Any]]) -> Estimate:
        return Estimate(
            self._fitted, name, [Estimand.variable(self._structure, own) for own in labels], coords
        )

    def _ask(
        self,
        ask: Callable[[Structure, object, Condition], Question],
        given: Any,
        condition: Condition,
    ) -> Estimate:
        whole = ask(self._structure, given, condition)
        whole.answer(self._fitted.peak.state)  # refuses a step, stress or cause that the model lacks
        stresses = [None] if condition.stress is None else np.ravel(condition.stress).astype(float).tolist()
        estimands = []
        for entry, stress in product(np.ravel(given).astype(float).tolist(), stresses):
            own = condition._replace(stress=stress)
            estimands.append(Estimand(ask(self._structure, entry, own)))
        return Estimate(self._fitted, whole.name, estimands, whole.coords)

    def _rows(self) -> list[tuple[str, float, float]]:
        every = self._stacked("summary", list(self.labels), {"variable": list(self.labels)})
        return list(zip(self.labels, every.value.tolist(), every.se.tolist(), strict=True))

    def _display(self) -> tuple[str, list[str], list[tuple[str, float, float]], list[str]]:
        data = (
            "; ".join(f"{side}: {own}" for side, own in self.data.items())
            if isinstance(self.data, dict)
            else self.data
        )
        fit = f"Log-likelihood {self.log_likelihood:.4f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}"
        title = f"Maximum likelihood fit of {self._structure.model!r}"
        return title, ["", "value", "se"], self._rows(), [f"Data: {data}", fit, *self.notes]

    def __repr__(self) -> str:
        return text_table(*self._display())

    def _repr_html_(self) -> str:
        return html_table(*self._display())
