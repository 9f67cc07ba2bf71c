"""`Posterior`: the result of a fit, the same whichever sampler drew it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes import questions
from bayeslife.lifetimes.component import Slot
from bayeslife.lifetimes.life import Value
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.questions import Condition, Question
from bayeslife.lifetimes.structure import State
from bayeslife.notebook import html_table, text_table
from bayeslife.posterior.derived import derive
from bayeslife.posterior.draws import as_dataset, layouts
from bayeslife.posterior.problem import Problem
from bayeslife.posterior.quantity import Quantity
from bayeslife.posterior.sample import Diagnostics, Sample
from bayeslife.posterior.sensitivity import reweighted

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from bayeslife.posterior.credible import CredibleSet


class Posterior:
    """What is believed after the test. `fit` and `load` give one.

    Attributes:
        model, data: what was fitted.
        diagnostics: whether the draws can be trusted.
        weights: the draws' weights, which sum to 1.
    """

    def __init__(
        self, problem: Problem, sample: Sample, diagnostics: Diagnostics, remarks: Sequence[str] = ()
    ) -> None:
        self._problem, self._structure, self._sample, self._remarks = (
            problem,
            problem.structure,
            sample,
            tuple(remarks),
        )
        self.model, self.data, self.diagnostics, self.weights = (
            problem.model,
            problem.data,
            diagnostics,
            sample.weights,
        )
        self.weights.flags.writeable = False

    @property
    def labels(self) -> tuple[str, ...]:
        """The label of every variable, such as `rate[2]`."""
        return tuple(self._structure.variables)

    @property
    def priors(self) -> dict[str, str]:
        """Each parameter's prior, in words."""
        return self._structure.priors()

    @property
    def notes(self) -> list[str]:
        """What a reader should know: what the fit warned of, and which bounds are a prior's."""
        labels = [slot.variable for slot in self._structure.slots if slot.known is None]
        notes = self._stacked("notes", labels).notes if labels else []
        return [
            *self._remarks,
            *(note for note in notes if not any(note in remark for remark in self._remarks)),
        ]

    def __iter__(self) -> Iterator[str]:
        return iter(self.labels)

    def __getitem__(self, label: str) -> Quantity:
        """One variable by its label, or by its name alone for all steps and causes."""
        layout = layouts(self._structure).get(label) if isinstance(label, str) else None
        if layout and layout.coords:
            return self._stacked(label, layout.labels, layout.coords)
        label = self._structure.find(label)
        return self._stacked(label, [label], {})

    def life_quantile(
        self, p: ArrayLike, *, step: int | None = None, stress: ArrayLike | None = None, cause: object = None
    ) -> Quantity:
        """The time by which a share `p` of units has failed: 0.1 gives the B10 life.

        It is that at the use level or, without a link, under the test's own stress pattern. `step` or
        `stress` hold one stress from the start instead. `cause` supposes that no other cause acts.
        """
        return self._answer(questions.life_quantile(self._structure, p, Condition(step, stress, cause)))

    def reliability(
        self, t: ArrayLike, *, step: int | None = None, stress: ArrayLike | None = None, cause: object = None
    ) -> Quantity:
        """The share of units that outlive `t`. The options are those of `life_quantile`."""
        return self._answer(questions.reliability(self._structure, t, Condition(step, stress, cause)))

    def hazard(
        self, t: ArrayLike, *, step: int | None = None, stress: ArrayLike | None = None, cause: object = None
    ) -> Quantity:
        """The failure rate of units of age `t`. The options are those of `life_quantile`."""
        return self._answer(questions.hazard(self._structure, t, Condition(step, stress, cause)))

    def share(
        self,
        cause: object,
        t: ArrayLike | None = None,
        *,
        step: int | None = None,
        stress: ArrayLike | None = None,
    ) -> Quantity:
        """The share of failures that are due to `cause`: of all in the end, or of those by the time `t`."""
        return self._answer(questions.share(self._structure, cause, t, Condition(step, stress)))

    def acceleration(self, stress: ArrayLike, *, cause: object = None) -> Quantity:
        """How many times faster a unit ages at `stress` than at the use level."""
        return self._answer(questions.acceleration(self._structure, stress, cause))

    def derive(self, function: Callable[[xr.Dataset], Any], name: str = "derived") -> Quantity:
        """A quantity of your own. `function` takes the Dataset `draws`, and must work draw by draw."""
        return derive(self, function, name)

    @property
    def draws(self) -> xr.Dataset:
        """Every variable's draws. They count unequally: see `weights`."""
        return as_dataset(self._structure, self._values)

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """A row for each variable. `mcse` is that of the median. A moment that does not exist is inf."""
        import pandas as pd

        columns = self._summary(prob)
        table = np.array(list(columns.values())).T
        return pd.DataFrame(table, _index(self.labels).copy(), _index(tuple(columns)).copy(), copy=False)

    def _summary(self, prob: float) -> dict[str, Array]:
        every, by_label = self._every, self.diagnostics.ess_by_label or {}
        return {
            "median": every.median(),
            "mean": every._mean(),
            "sd": every.sd(),
            **dict(
                zip(
                    ("hpd_low", "hpd_high", "eti_low", "eti_high"),
                    (*every.hpd(prob), *every.eti(prob)),
                    strict=True,
                )
            ),
            "mcse": every.mcse(),
            "ess": np.array([by_label.get(label, self.diagnostics.ess) for label in self.labels]),
        }

    def credible_set(self, x: str | Quantity, y: str | Quantity, prob: float = 0.95) -> CredibleSet:
        """The smallest region that holds two variables together with probability `prob`."""
        from bayeslife.posterior.credible import credible_set

        return credible_set(self, x, y, prob)

    @property
    def log_evidence(self) -> float:
        """The log marginal likelihood, without a scheme's ordering constant. It needs proper priors."""
        return self._evidence()[0]

    @property
    def log_evidence_error(self) -> float:
        """The Monte Carlo standard error of `log_evidence`."""
        return self._evidence()[1]

    def _evidence(self) -> tuple[float, float]:
        for slot in self._structure.slots:
            if not slot.proper:
                raise BayesLifeError(
                    f"There is no marginal likelihood, since the prior on {slot.label}, {slot.describe()}, "
                    "is improper. Give it a proper prior, or choose between models with bl.compare."
                )
        if self._sample.log_evidence is None:
            raise BayesLifeError(
                'This fit has no estimate of the marginal likelihood. Use method="importance".'
            )
        return self._sample.log_evidence

    def to_arviz(self, log_likelihood: bool = True) -> Any:
        """The installed ArviZ's own container, with the observed data and each unit's log-likelihood."""
        from bayeslife.posterior.arviz_export import to_arviz

        return to_arviz(self, log_likelihood)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the posterior, its model and its data to a netCDF file, which `bl.load` opens."""
        from bayeslife.posterior.storage import save

        save(self, path)

    @cached_property
    @quietly
    def _values(self) -> dict[str, Array]:
        return {
            label: np.full(self.weights.shape, value.plain())
            for label, value in self._structure.values(self._sample.state).items()
        }

    @cached_property
    def _every(self) -> Quantity:
        return self._stacked("summary", self.labels)

    @cached_property
    def _reweighted(self) -> dict[Slot, Array]:
        return reweighted(self._structure, self._sample.state, self.weights)

    def _stacked(
        self, name: str, labels: Sequence[str], coords: dict[str, list[Any]] | None = None
    ) -> Quantity:
        coords = {"variable": list(labels)} if coords is None else coords
        shape = tuple(map(len, coords.values()))

        def far() -> Value:
            tails = self._problem.tails
            # A bounded variable among others is never looked at in the tails.
            values = self._structure.values(tails.state, reliability=list(labels) == ["reliability"])
            parts = np.empty((2, len(labels), tails.size))
            for row, label in enumerate(labels):
                parts[0, row], parts[1, row] = values.get(label, Value())
            return Value(*parts.reshape(2, *shape, -1))

        lower, upper = np.array([self._problem.support(label) for label in labels]).T.reshape(2, *shape)
        draws = np.array([self._values[label] for label in labels]).reshape(*shape, -1)
        return Quantity(
            self, name, draws.clip(lower[..., None], upper[..., None], out=draws), far, (lower, upper), coords
        )

    @quietly
    def _answer(self, question: Question) -> Quantity:
        shape = tuple(map(len, question.coords.values()))

        def at(state: State, size: int) -> Value:
            return Value(*(np.broadcast_to(part, (*shape, size)) for part in question.answer(state)))

        def far() -> Value:
            return at(self._problem.tails.state, self._problem.tails.size)

        draws = at(self._sample.state, len(self.weights)).plain()
        if np.isnan(draws).any():
            raise BayesLifeError(
                f"The {question.name} is beyond floating point for some draws. Ask nearer the data, or give "
                "narrower priors."
            )
        return Quantity(self, question.name, draws, far, question.support, question.coords)

    def _display(self) -> tuple[str, list[str], list[tuple[Any, ...]], list[str]]:
        every = self._every
        rows = list(
            zip(self.labels, *(column.tolist() for column in (every.median(), *every.hpd())), strict=True)
        )
        data = (
            "; ".join(f"{side}: {own}" for side, own in self.data.items())
            if isinstance(self.data, dict)
            else self.data
        )
        priors = "; ".join(f"{label}: {prior}" for label, prior in self.priors.items())
        notes = [f"Data: {data}", f"Priors: {priors}", str(self.diagnostics), *self.notes]
        return f"Posterior of {self.model!r}", ["", "median", "95% HPD from", "to"], rows, notes

    def __repr__(self) -> str:
        return text_table(*self._display())

    def _repr_html_(self) -> str:
        return html_table(*self._display())


@lru_cache(maxsize=64)
def _index(names: tuple[str, ...]) -> pd.Index[str]:
    """pandas takes longer to build an index of strings than to fill the table."""
    import pandas as pd

    return pd.Index(list(names))
