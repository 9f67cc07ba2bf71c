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
from bayeslife.posterior.printing.names import posterior_hint
from bayeslife.posterior.printing.printout import Printout
from bayeslife.posterior.quantity import Quantity
from bayeslife.posterior.source import Source
from bayeslife.sample import Diagnostics, Sample
from bayeslife.targets.problem import Problem

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from bayeslife.posterior.regions.credible import CredibleSet


class Posterior:
    """What is believed after the test. `fit` and `load` give one.

    It prints its main answers. `post["shape"]` is one variable, and a name alone, such as `post["scale"]`, is
    an array over steps, causes and groups. Each variable and each answer is a `Quantity`.

    Attributes:
        model: what was fitted.
        data: what it was fitted to.
        diagnostics: whether the draws can be trusted.
        weights: the draws' weights, which sum to 1.
        remarks: what the fit warned of.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590], 20), seed=1)
        >>> round(post["shape"].prob_above(1), 1)  # that the hazard rises with age
        0.5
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
        """The label of every variable, such as `rate[2]`.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590], 20), seed=1)
            >>> post.labels
            ('shape', 'scale', 'rate', 'mean_life')
        """
        return tuple(map(str, self._structure.variables))

    @property
    def priors(self) -> dict[str, str]:
        """Each parameter's prior, in words.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590], 20), seed=1)
            >>> post.priors["shape"]
            'LogNormal(0.5, 1.5) (default)'
        """
        return self._structure.priors()

    @property
    def notes(self) -> list[str]:
        """What a reader should know: what the fit warned of, and which bounds are a prior's.

        Examples:
            >>> bl.fit(bl.Exponential(), bl.datasets.load("bain").data, seed=1).notes
            []
        """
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

        It is that at the use level or, without a link, under the test's own stress pattern. Where fewer than
        that fraction can ever fail it is infinite, and its notes give the probability of that.

        Args:
            p: a fraction between 0 and 1, or a list of them.
            step: holds the stress of that step from the start instead.
            stress: a number, a `Profile` or a dict of those by name; or a list of such.
            cause: supposes that no other cause acts.
            group: which group, or which tested batch.
            dist: for a PyMC model of your own, any distribution on its variables.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590], 20), seed=1)
            >>> round(post.life_quantile(0.1).median(), -2)
            500.0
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
        """The fraction of units that outlive `t`.

        Args:
            t: a time, or a list of them.
            step, stress, cause, group, dist: which life, as in `life_quantile`.
            age: gives instead the fraction of the survivors of that age that last a further `t`.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590], 20), seed=1)
            >>> post.reliability([200, 800]).median().round(1)
            array([1. , 0.8])
            >>> bound = post.reliability(200, age=800).eti(0.9, side="lower").low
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
        """One minus `reliability`, with all its digits where it is small.

        Args:
            t: a time, or a list of them.
            step, stress, cause, group, dist: which life, as in `life_quantile`.
            age: gives instead the fraction of the survivors of that age that fail within a further `t`.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590], 20), seed=1)
            >>> round(post.failure_probability(800).median(), 1)
            0.2
        """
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
        """The failure rate of units of age `t`, per unit of time.

        Args:
            t: a time, or a list of them.
            step, stress, cause, group, dist: which life, as in `life_quantile`.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590], 20), seed=1)
            >>> post.hazard([200, 500]).median().shape
            (2,)
        """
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
        """The fraction of failures that are due to one cause of a `CompetingRisks` model.

        Args:
            cause: its label. With none the answer is an array of all, which costs no more than one.
            t: counts the failures by that time, and not all in the end. It may be a list.
            step, stress, group: which life, as in `life_quantile`.

        Examples:
            >>> data = bl.LifeData([2, 3, 5, 8, 9], cause=["seal", "seal", "shaft", "seal", "shaft"])
            >>> post = bl.fit(bl.CompetingRisks(bl.Exponential()), data, seed=1)
            >>> round(post.share("seal").mean(), 2)
            0.6
        """
        return answer(
            self.source, questions.share(self._structure, cause, t, Options(step, stress, group=group))
        )

    def acceleration(self, stress: Any, *, cause: object = None, group: object = None) -> Quantity:
        """How many times faster a unit ages at `stress` than at the use level.

        Args:
            stress: a number or a dict of them by name; or a list of such.
            cause, group: which one, where each has its own life-stress relationship.

        Examples:
            >>> model = bl.Accelerated(bl.Weibull(), link=bl.InversePower(slope=2), use=10)
            >>> post = bl.fit(model, bl.LifeData([55, 70, 90, 120], stress=30), seed=1)
            >>> round(post.acceleration(30).median(), 1)
            9.0
        """
        return answer(self.source, questions.acceleration(self._structure, stress, cause, group))

    def membership(self, *, cause: object = None) -> pd.DataFrame:
        """For each row of the data, the probability that its units belong to each component of a `Mixture`.

        Args:
            cause: whose mixture, where several causes have one.

        Examples:
            >>> early, late = bl.Weibull(shape=1, scale=10), bl.Weibull(shape=4, scale=500)
            >>> post = bl.fit(bl.Mixture([early, late]), bl.LifeData([3, 8, 410, 520, 600]), seed=1)
            >>> post.membership()[1].round(1).tolist()
            [1.0, 1.0, 0.0, 0.0, 0.0]
        """
        return membership(self.source, cause)

    def derive(self, function: Callable[[xr.Dataset], Any], name: str = "derived") -> Quantity:
        """A quantity of your own. For plain arithmetic, combine quantities directly, as in `a / b`.

        Args:
            function: it takes the Dataset `draws`, and must work draw by draw.
            name: what to call the result.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590], 20), seed=1)
            >>> spread = post.derive(lambda draws: 1 / draws["shape"], name="1/beta")
            >>> round(spread.median() * post["shape"].median(), 2)
            1.0
        """
        return derive(self.source, self.draws, function, name)

    @property
    def draws(self) -> xr.Dataset:
        """Every variable's draws, as an xarray Dataset. They count unequally: see `weights`.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590], 20), seed=1)
            >>> post.draws["shape"].shape == post.weights.shape
            True
        """
        return as_dataset(self._structure, self._draws)

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """A row for each variable, with its median, moments and both kinds of interval.

        `mcse` is the Monte Carlo error of the median. A moment that does not exist is inf.

        Args:
            prob: the probability of the intervals.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590], 20), seed=1)
            >>> list(post.summary(0.9))
            ['median', 'mean', 'sd', 'hpd_low', 'hpd_high', 'eti_low', 'eti_high', 'mcse', 'ess']
        """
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
        """The smallest region that holds two numbers together. It prints the range of each.

        Args:
            x, y: each a label, or a `Quantity` of this fit.
            prob: the probability of the region.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590], 20), seed=1)
            >>> region = post.credible_set("shape", "scale", prob=0.9)
            >>> bool(region.contains(1.5, 2000)), bool(region.contains(9, 2000))
            (True, False)
        """
        from bayeslife.posterior.regions.credible import credible_set

        return credible_set(self, x, y, prob)

    @property
    def log_evidence(self) -> float:
        """The log marginal likelihood, without a scheme's ordering constant. It needs proper priors.

        Examples:
            >>> model = bl.Exponential(rate=bl.priors.Gamma(2, 100))
            >>> post = bl.fit(model, bl.LifeData([20, 80]), seed=1)
            >>> round(post.log_evidence, 2)  # exactly, the log of 6 * 100**2 / 200**4
            -10.19
        """
        return self._evidence()[0]

    @property
    def log_evidence_error(self) -> float:
        """The Monte Carlo standard error of `log_evidence`.

        Examples:
            >>> model = bl.Exponential(rate=bl.priors.Gamma(2, 100))
            >>> post = bl.fit(model, bl.LifeData([20, 80]), seed=1)
            >>> post.log_evidence_error < 0.01
            True
        """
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
        """Write the posterior, its model and its data to a netCDF file, which `bl.load` opens.

        Args:
            path: the file, usually ending in .nc.

        Examples:
            >>> post = bl.fit(bl.Weibull(), bl.TypeI(800).observe([210, 355, 480, 590], 20), seed=1)
            >>> post.save("seals.nc")
            >>> bl.load("seals.nc").labels == post.labels
            True
        """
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
