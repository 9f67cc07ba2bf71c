"""`Posterior`: the result of a fit, the same whichever sampler drew it and whoever wrote the model."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.arguments import Array, Seed
from bayeslife.errors import BayesLifeError
from bayeslife.hints import missing_member
from bayeslife.lifetimes import questions
from bayeslife.lifetimes.labels import Label
from bayeslife.lifetimes.structure import Options
from bayeslife.posterior.answers import answer, membership, stacked
from bayeslife.posterior.derived import derive
from bayeslife.posterior.draws import as_dataset, variable_draws
from bayeslife.posterior.intervals import IntervalRule, Kind
from bayeslife.posterior.names import posterior_hint
from bayeslife.posterior.printout import Printout
from bayeslife.posterior.quantity import Quantity
from bayeslife.posterior.source import Source
from bayeslife.sample import Diagnostics, Sample
from bayeslife.targets.problem import Problem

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
        remarks: what the fit warned of.
    """

    def __init__(
        self, problem: Problem, sample: Sample, diagnostics: Diagnostics, remarks: Sequence[str] = ()
    ) -> None:
        self.source, self.remarks = Source(problem, sample, diagnostics.ess), tuple(remarks)
        self.model, self.data, self.diagnostics = problem.model, problem.data, diagnostics
        self.weights, self._structure = sample.weights, problem.structure
        self.weights.flags.writeable = False

    @property
    def labels(self) -> tuple[str, ...]:
        """The label of every variable, such as `rate[2]`."""
        return tuple(map(str, self._structure.variables))

    @property
    def priors(self) -> dict[str, str]:
        """Each parameter's prior, in words."""
        return self._structure.priors()

    @property
    def notes(self) -> list[str]:
        """What a reader should know: what the fit warned of, and which bounds are a prior's."""
        labels = [
            own.shown_as for own in self._structure.unknowns if own.shown_as in self._structure.variables
        ]
        notes = self._stacked("notes", labels).notes if labels else []
        return [
            *self.remarks,
            *(note for note in notes if not any(note in remark for remark in self.remarks)),
        ]

    if not TYPE_CHECKING:  # a type checker would take any name for valid

        def __getattr__(self, name):
            hint = None if name.startswith("_") else posterior_hint(self._structure, name)
            return missing_member(self, name, hint)

    def __iter__(self) -> Iterator[str]:
        return iter(self.labels)

    def _ipython_key_completions_(self) -> list[str]:
        return list(dict.fromkeys([*self._structure.layouts, *self.labels]))

    def __getitem__(self, label: str) -> Quantity:
        """One variable by its label, or by its name alone for all steps, causes and groups."""
        layout = self._structure.layouts.get(label) if isinstance(label, str) else None
        if layout and layout.coords:
            return self._stacked(label, layout.labels, layout.coords)
        found = self._structure.find(label)
        return self._stacked(str(found), [found], {})

    def life_quantile(
        self,
        p: ArrayLike,
        *,
        step: int | None = None,
        stress: Any = None,
        cause: object = None,
        group: object = None,
        dist: Any = None,
    ) -> Quantity:
        """The time by which a fraction `p` of units has failed: 0.1 gives the B10 life.

        It is that at the use level or, without a link, under the test's own stress pattern.

        Args:
            step: holds the stress of that step from the start instead.
            stress: a number, a `Profile` or a dict of those by name; or a list of such.
            cause: supposes that no other cause acts.
            group: which group, or which tested batch.
            dist: for a PyMC model of your own, any distribution on its variables.
        """
        return answer(
            self.source,
            questions.life_quantile(self._structure, p, Options(step, stress, cause, group, dist)),
        )

    def reliability(
        self,
        t: ArrayLike,
        *,
        step: int | None = None,
        stress: Any = None,
        cause: object = None,
        group: object = None,
        dist: Any = None,
        age: float | None = None,
    ) -> Quantity:
        """The fraction of units that outlive `t`; with `age`, of the survivors that last a further `t`.

        The other options are those of `life_quantile`.
        """
        options = Options(step, stress, cause, group, dist)
        return answer(self.source, questions.reliability(self._structure, t, options, age))

    def failure_probability(
        self,
        t: ArrayLike,
        *,
        step: int | None = None,
        stress: Any = None,
        cause: object = None,
        group: object = None,
        dist: Any = None,
        age: float | None = None,
    ) -> Quantity:
        """One minus `reliability`, with all its digits where it is small. The options are the same."""
        options = Options(step, stress, cause, group, dist)
        return answer(self.source, questions.failure_probability(self._structure, t, options, age))

    def hazard(
        self,
        t: ArrayLike,
        *,
        step: int | None = None,
        stress: Any = None,
        cause: object = None,
        group: object = None,
        dist: Any = None,
    ) -> Quantity:
        """The failure rate of units of age `t`. The options are those of `life_quantile`."""
        return answer(
            self.source, questions.hazard(self._structure, t, Options(step, stress, cause, group, dist))
        )

    def share(
        self,
        cause: object = None,
        t: ArrayLike | None = None,
        *,
        step: int | None = None,
        stress: Any = None,
        group: object = None,
    ) -> Quantity:
        """The fraction of failures that are due to `cause`: of all in the end, or of those by the time `t`.

        With no cause it is an array of all, which costs no more than one.
        """
        return answer(
            self.source, questions.share(self._structure, cause, t, Options(step, stress, group=group))
        )

    def acceleration(self, stress: Any, *, cause: object = None, group: object = None) -> Quantity:
        """How many times faster a unit ages at `stress` than at the use level."""
        return answer(self.source, questions.acceleration(self._structure, stress, cause, group))

    def membership(self, *, cause: object = None) -> pd.DataFrame:
        """For each row of the data, the probability that its units belong to each component of a mixture."""
        return membership(self.source, cause)

    def derive(self, function: Callable[[xr.Dataset], Any], name: str = "derived") -> Quantity:
        """A quantity of your own. `function` takes the Dataset `draws`, and must work draw by draw."""
        return derive(self.source, self.draws, function, name)

    @property
    def draws(self) -> xr.Dataset:
        """Every variable's draws. They count unequally: see `weights`."""
        return as_dataset(self._structure, self._draws)

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """A row for each variable. `mcse` is that of the median. A moment that does not exist is inf."""
        table = self._every.summary(prob)
        if by_label := self.diagnostics.ess_by_label:
            table["ess"] = [by_label.get(label, self.diagnostics.ess) for label in self.labels]
        return table

    def describe(self, prob: float = 0.95, *, interval: Kind = "eti") -> Printout:
        """The printout of the posterior, with other intervals.

        Args:
            prob: the probability of each interval.
            interval: "eti" for equal tails, or "hpd" for the shortest interval.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.datasets.load("bain").data, seed=1)
            >>> "90% HPD" in repr(post.describe(0.9, interval="hpd"))
            True
        """
        return Printout(self, IntervalRule(prob, interval))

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
        if reason := self.source.problem.why_no_evidence():
            raise BayesLifeError(
                f"There is no marginal likelihood, since {reason}, or choose between models with bl.compare."
            )
        if self.source.sample.log_evidence is None:
            raise BayesLifeError(
                'This fit has no estimate of the marginal likelihood. Use method="importance".'
            )
        return self.source.sample.log_evidence

    def to_arviz(
        self,
        log_likelihood: bool = True,
        *,
        extra: Mapping[str, Quantity] | None = None,
        prior: bool = False,
        posterior_predictive: bool = False,
        seed: Seed = None,
    ) -> Any:
        """The installed ArviZ's own container, with the observed data and each unit's log-likelihood.

        Args:
            log_likelihood: whether to add each unit's, which `az.loo` needs.
            extra: further variables by name, such as {"B10": post.life_quantile(0.1)}.
            prior: whether to add draws from the priors, and the test as replicated under them.
            posterior_predictive: whether to add the test as replicated under each draw.
            seed: a whole number or a NumPy generator, for those two.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.datasets.load("bain").data, seed=1)
            >>> trace = post.to_arviz(extra={"B10": post.life_quantile(0.1)}, posterior_predictive=True)
            >>> trace["posterior_predictive"]["time"].dims
            ('chain', 'draw', 'unit')
        """
        from bayeslife.exchange.arviz_export import to_arviz

        return to_arviz(self, self._draws, log_likelihood, extra, prior, posterior_predictive, seed)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the posterior, its model and its data to a netCDF file, which `bl.load` opens."""
        from bayeslife.exchange.saving import save

        save(self, self._every.draws, path)

    @cached_property
    def _draws(self) -> dict[Label, Array]:
        return variable_draws(self._structure, self.source.sample.values, self.weights.shape)

    @cached_property
    def _every(self) -> Quantity:
        return self._stacked("summary", list(self._structure.variables))

    def _stacked(
        self, name: str, labels: Sequence[Label], coords: dict[str, list[Any]] | None = None
    ) -> Quantity:
        coords = {"variable": list(map(str, labels))} if coords is None else coords
        return stacked(self.source, name, labels, np.array([self._draws[label] for label in labels]), coords)

    def __repr__(self) -> str:
        return repr(self.describe())

    def _repr_html_(self) -> str:
        return self.describe().html()
