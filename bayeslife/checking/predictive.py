"""The posterior predictive check: whether the data stand out among tests replicated under the model."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife.arguments import Array, Seed, generator, whole_number
from bayeslife.checking.candidates import better_models
from bayeslife.checking.features import features
from bayeslife.data import stresses
from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.model import Data
from bayeslife.lifetimes.structure import pick
from bayeslife.notebook import html_table, text_table
from bayeslife.posterior.posterior import Posterior
from bayeslife.simulation.layout import joined_stresses
from bayeslife.simulation.replicate import batches, replicate, unit_by_unit
from bayeslife.simulation.replications import Replications
from bayeslife.targets.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

Statistics = Mapping[str, Callable[[Any], float]]

_FALSE_ALARMS = 0.05  # shared among the features
_COLUMNS = ["observed", "median", "low", "high", "p_value"]

_MOST_REFITTED = 12  # parameters; to refit more with every usual family would take far longer than the check


class PredictiveCheck:
    """Features of the data beside those of replicated tests.

    Attributes:
        observed: each feature's value in the data.
        replicated: its values in the replicated tests that had enough failures for it.
        notes: which models to try if this one fails, and what had to be inferred about how the test was run.
    """

    def __init__(
        self, observed: Mapping[str, float], replicated: Mapping[str, Array], notes: Sequence[str]
    ) -> None:
        defined = {
            name: own[~np.isnan(own)] for name, own in replicated.items() if not np.isnan(observed[name])
        }
        # What the scheme fixes, such as the failures of a Type-II test, checks nothing.
        self.replicated = {name: own for name, own in defined.items() if (own != observed[name]).any()}
        self.observed = {name: observed[name] for name in self.replicated}
        self.notes = list(notes)
        if not self.observed:
            raise BayesLifeError(
                "No feature varies between the replicated tests, so there is nothing to check."
            )
        self._rows = {name: _row(self.observed[name], own) for name, own in self.replicated.items()}
        least_possible = 2 / (1 + max(map(len, self.replicated.values())))
        self._threshold = max(_FALSE_ALARMS / len(self._rows), least_possible)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each feature: its value, the replications' median and 95% range, and a p-value."""
        import pandas as pd

        return pd.DataFrame(list(self._rows.values()), list(self._rows), _COLUMNS)

    @property
    def surprising(self) -> list[str]:
        """The features whose p-value is at most 0.05 over the number of features."""
        return [name for name, row in self._rows.items() if row[-1] <= self._threshold]

    @property
    def ok(self) -> bool:
        """Whether no feature is surprising."""
        return not self.surprising

    def _display(self) -> tuple[str, list[str], list[tuple[Any, ...]], list[str]]:
        verdict = f"the model does not reproduce: {', '.join(self.surprising)}"
        title = f"Predictive check: {'no feature of the data is surprising' if self.ok else verdict}"
        header = ["", "observed", "replicated median", "2.5%", "97.5%", "p"]
        return title, header, [(name, *row) for name, row in self._rows.items()], self.notes

    def __repr__(self) -> str:
        return text_table(*self._display())

    def _repr_html_(self) -> str:
        return html_table(*self._display())


def predictive_check(
    posterior: Posterior, *, statistics: Statistics | None = None, replications: int = 2000, seed: Seed = None
) -> PredictiveCheck:
    """Replicate the data's own test under draws from the posterior, and compare.

    Args:
        posterior: the result of `fit`.
        statistics: features of your own instead of the usual ones: by name, functions from data to a number.
        replications: how many tests to replicate.
        seed: a whole number or a NumPy generator, for a result that can be repeated.

    Examples:
        >>> data = bl.datasets.load("bain").data
        >>> bl.predictive_check(bl.fit(bl.Weibull(), data, seed=1), seed=1).ok
        True
    """
    if not isinstance(posterior, Posterior):
        raise BayesLifeError(f"predictive_check takes the result of bl.fit, not {type(posterior).__name__}.")
    rng, problem = generator(seed), posterior.source.problem
    if not problem.samples:
        raise BayesLifeError(
            "This fit has no life data to replicate. Give ArviZ to_arviz(posterior_predictive=True)."
        )
    replications = whole_number("replications", replications, least=100, most=1_000_000)
    observed = _observed(posterior, statistics)
    parts = []
    notes: list[str] = []
    for size in batches(problem.samples, replications):
        chosen = rng.choice(len(posterior.weights), (size, 1), p=posterior.weights)
        tests = replicate(
            problem.structure, pick(posterior.source.sample.values, chosen), problem.samples, size, rng
        )
        parts.append(_replicated(tests, statistics))
        notes += tests.notes
    replicated = {name: np.concatenate([part[name] for part in parts], dtype=float) for name in observed}
    check = PredictiveCheck(observed, replicated, list(dict.fromkeys(notes)))
    if not check.ok and problem.factors:
        check.notes.insert(0, _advice(problem))
    return check


def _advice(problem: Problem) -> str:
    if len(problem.structure.unknowns) > _MOST_REFITTED:
        return "Try other families for the causes or groups named above, and look at the priors."
    if not (better := better_models(problem.model, problem.data)):
        return "No other usual family fits clearly better. Look at the priors, the stresses and the groups."
    return f"Try {' or '.join(map(repr, better))}, whose likelihood is clearly higher."


def _observed(posterior: Posterior, statistics: Statistics | None) -> dict[str, float]:
    if statistics is not None:
        if (
            not isinstance(statistics, Mapping)
            or not statistics
            or not all(map(callable, statistics.values()))
        ):
            raise BayesLifeError(
                'statistics must be a dict of functions, as in {"failures": lambda d: d.failures}.'
            )
        return _own(statistics, posterior.data)
    structure, samples = posterior.source.problem.structure, posterior.source.problem.samples
    records = {side: unit_by_unit(structure, data, side).select(None) for side, data in samples.items()}
    first = next(iter(samples.values()))
    stress = _constant(stresses.each(lambda column: np.repeat(column, first.count), first.stress))
    observed = {name: float(values[0]) for name, values in features(structure, records, stress).items()}
    if any(map(_ended_by_a_failure, samples.values())):
        # Where the replications end at a set time instead, their last failure always comes sooner.
        return {name: value for name, value in observed.items() if not name.endswith("last failure")}
    return observed


def _ended_by_a_failure(data: LifeData) -> bool:
    """Whether, under an unknown scheme, survivors were censored at the last failure."""
    unplanned = (own for own in data.groups if own.scheme is None and own.failures)
    return any(own.time[own.failed].max() in own.time[~own.failed] for own in unplanned)


def _constant(stress: stresses.StressColumn) -> dict[str, Array]:
    """A model that ignores a stress is checked at each of its levels all the same."""
    return {name: column for name, column in stresses.by_name(stress).items() if column.dtype != object}


def _replicated(tests: Replications, statistics: Statistics | None) -> dict[str, Array]:
    if statistics is None:
        stress = {}
        if not tests.structure.two_sided:
            stress = _constant(joined_stresses([part.stress for part in tests.parts]))
        return features(tests.structure, tests.records(), stress)
    each = [_own(statistics, tests.data(index)) for index in range(tests.size)]
    return {name: np.array([values[name] for values in each]) for name in statistics}


def _own(statistics: Statistics, data: Data) -> dict[str, float]:
    values = {name: np.asarray(function(data)) for name, function in statistics.items()}
    for name, value in values.items():
        if value.ndim or value.dtype.kind not in "biuf":
            raise BayesLifeError(f"The statistic {name!r} must return one number, or NaN where it has none.")
    return {name: float(value) for name, value in values.items()}


def _row(observed: float, replicated: Array) -> tuple[float, ...]:
    """The data count as one more replication, so that no p-value is 0."""
    beyond = min((replicated <= observed).sum(), (replicated >= observed).sum())
    p_value = min(1.0, 2 * (int(beyond) + 1) / (len(replicated) + 1))
    return observed, *np.quantile(replicated, [0.5, 0.025, 0.975], method="inverted_cdf").tolist(), p_value
