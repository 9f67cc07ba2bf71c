"""`likelihood_ratio_test`: whether the data call for the more general of two nested models."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayeslife.arguments import Array, Seed, generator
from bayeslife.classical import bootstrap as resampling
from bayeslife.classical.fitted import Fitted
from bayeslife.classical.nesting import Embedding, embedding
from bayeslife.classical.search import absence
from bayeslife.classical.search.maximising import has_mixture, maximise, most_at_once, supremum
from bayeslife.data.life_data import LifeData, table_of, unchecked
from bayeslife.errors import BayesLifeError, warn
from bayeslife.lifetimes.cautions import cautions
from bayeslife.lifetimes.model import Data, Model
from bayeslife.lifetimes.parameters import Ratio, Threshold
from bayeslife.lifetimes.settings import as_call
from bayeslife.lifetimes.structure import Structure, without_priors
from bayeslife.likelihood.factors import Factor, factors_of, records_of
from bayeslife.notebook import html_table, text_table
from bayeslife.numerics.ops import quietly
from bayeslife.wording import joined

_TIE = 1e-4  # statistics that differ by less are equal but for the error of the searches
_FEW_FAILURES = 5  # for each parameter; with fewer, the chi-squared approximation rejects too often
_INSIDE = 0.2  # a gap from the end of a range that is clearly none of its ends


@dataclass(frozen=True, repr=False)
class LikelihoodRatioTest:
    """The result of `likelihood_ratio_test`. A small p-value speaks against the restricted model.

    Attributes:
        statistic: twice the difference of the two maximum log-likelihoods.
        df: how many more unknown parameters the full model has.
        p_value: the probability of so large a statistic if the restricted model holds.
        method: where that comes from: "chi-squared" or "bootstrap".
        restricted, full: the two models.
        log_likelihoods: their maxima, in that order.
        replications, without_estimate: how many tests the bootstrap simulated, and how many it left out.
        notes: what a reader should know.
    """

    statistic: float
    df: int
    p_value: float
    method: str
    restricted: Model
    full: Model
    log_likelihoods: tuple[float, float]
    replications: int
    without_estimate: int
    notes: tuple[str, ...]

    def _display(self) -> tuple[str, list[str], list[tuple[Any, ...]], list[str]]:
        models = zip(("Restricted", "Full"), (self.restricted, self.full), self.log_likelihoods, strict=True)
        fits = [
            f"{role}: {as_call(model, with_priors=False)}, with log-likelihood {maximum:.4f}"
            for role, model, maximum in models
        ]
        row = (self.method, self.statistic, self.df, self.p_value)
        return "Likelihood ratio test", ["", "statistic", "df", "p-value"], [row], [*fits, *self.notes]

    def __repr__(self) -> str:
        return text_table(*self._display())

    def _repr_html_(self) -> str:
        return html_table(*self._display())


def likelihood_ratio_test(
    restricted: Model,
    full: Model,
    data: Data,
    *,
    bootstrap: bool = False,
    replications: int = 999,
    seed: Seed = None,
) -> LikelihoodRatioTest:
    """Test a model against a more general one, such as a common shape against a shape for each group.

    As in `mle`, priors are ignored, and known values and order restrictions are kept.

    Args:
        restricted: the null hypothesis. It must be a special case of `full`.
        full: the alternative.
        data: what both are fitted to.
        bootstrap: whether to take the p-value from tests that are simulated under the restricted fit. That
            is done anyway where the chi-squared approximation does not hold: with a threshold or a mixture,
            and where the null lies on a boundary, such as a fraction of 1, a spread of 0 or equal steps in an
            ordered model.
        replications: how many tests the bootstrap simulates.
        seed: of its random numbers.

    Examples:
        >>> data = bl.datasets.load("xiong").data
        >>> halved = bl.StepStress(bl.Exponential(), [5], ordered=True, ratio=0.5)
        >>> test = bl.likelihood_ratio_test(halved, bl.StepStress(bl.Exponential(), [5]), data)
        >>> test.df, round(test.p_value, 2)
        (1, 0.12)
    """
    if not isinstance(bootstrap, bool | np.bool_):
        raise BayesLifeError(f"bootstrap must be True or False, not {bootstrap!r}.")
    rng = generator(seed)
    null_structure, alternative = (without_priors(Structure.of(own, data)) for own in (restricted, full))
    df = _degrees_of_freedom(null_structure, alternative)
    notes = _shared_cautions(null_structure, alternative, data)
    null = Fitted(null_structure, _without_unused_stress(null_structure, alternative, data))
    absence.check_design(alternative, null.samples)
    factors = [own.select(None) for own in factors_of(alternative, records_of(alternative, data))]
    irregularity = _irregularity(null, alternative, _place_within(null, factors))
    statistic = _observed_statistic(null, factors, notes)
    if bootstrap or irregularity:
        simulated, bootstrap_notes = _simulated_statistics(null, alternative, replications, rng)
        p_value = (1 + np.count_nonzero(simulated >= statistic - _TIE)) / (1 + len(simulated))
        method, counts = "bootstrap", (int(replications), int(replications) - len(simulated))
        reason = f", since {irregularity}" if irregularity else ""
        notes += [f"The p-value is from {len(simulated):,} simulated tests{reason}.", *bootstrap_notes]
    else:
        p_value, method, counts = special.chdtrc(df, statistic), "chi-squared", (0, 0)
        if sum(own.failures for own in null.samples.values()) < _FEW_FAILURES * len(alternative.unknowns):
            notes.append("With so few failures this p-value tends to be too small. The bootstrap's is surer.")
    lower = float(null.maximum.log_likelihood[0])
    maxima = lower, lower + statistic / 2
    return LikelihoodRatioTest(
        statistic, df, float(p_value), method, restricted, full, maxima, *counts, tuple(notes)
    )


def _degrees_of_freedom(null: Structure, full: Structure) -> int:
    if max(len(null.causes), len(full.causes)) > 1 and null.causes != full.causes:
        raise BayesLifeError(
            "One model explains which cause struck and the other does not, so their likelihoods are of "
            "different data. Give both the same causes."
        )
    sizes = len(null.unknowns), len(full.unknowns)
    only_ordered = _has_order(null) and not _has_order(full)
    if sizes[0] > sizes[1]:
        raise BayesLifeError(
            f"The restricted model has {sizes[0]} unknown parameters, and the full one only {sizes[1]}. Give "
            "the restricted model first."
        )
    if sizes[0] == sizes[1] and not only_ordered:
        raise _not_nested(f"both have {sizes[0]} unknown parameters")
    return sizes[1] - sizes[0]


def _has_order(structure: Structure) -> bool:
    """Whether an order restricts the estimates. It does not if the ratios are known."""
    return structure.covariates.ordered and any(isinstance(own, Ratio) for own in structure.unknowns)


def _not_nested(reason: str) -> BayesLifeError:
    return BayesLifeError(
        f"The restricted model is not a special case of the full one: {reason}. A likelihood ratio test "
        "needs nested models.",
        "Compare others with bl.compare, or by the aic of bl.mle.",
        shell="Compare others with `bayeslife compare`.",
    )


def _shared_cautions(null: Structure, full: Structure, data: Data) -> list[str]:
    """That the restricted model alone ignores a stress is the hypothesis, and no mistake."""
    of_null, of_full = (cautions(own, own.samples(data)) for own in (null, full))
    shared: list[str] = [caution for caution in of_full if caution in of_null or full.covariates.links]
    for caution in shared:
        warn(caution)
    return shared


def _without_unused_stress(null: Structure, full: Structure, data: Data) -> Data:
    """In a step-stress test the column shows where a unit ended, and must not part it from the others."""
    needed = null.covariates.needs_stress or full.covariates.needs_stress
    if needed or not isinstance(data, LifeData) or full.covariates.steps == 1:
        return data
    return unchecked(table_of(data) | {"stress": None}, data.runs)


def _place_within(null: Fitted, full: Sequence[Factor]) -> Embedding:
    """A restricted fit at the end of a range may be a special case by chance, so one inside is tried too."""
    values = null.maximum.values
    inside = {
        own.label: own.at_gap(_INSIDE, factor.observed(own.where))
        for factor in null.factors
        for own in factor.parameters
        if own in null.at_ends
    }
    found = embedding(null, values, full)
    if found is None or (inside and embedding(null, values | inside, full) is None):
        raise _not_nested("no values of the full model's parameters give the restricted fit")
    return found


def _irregularity(null: Fitted, full: Structure, place: Embedding) -> str:
    """Why the statistic has no chi-squared distribution, if it has none."""
    if place.at_boundary:
        return f"the restricted model lies at an end of the range of {joined(place.at_boundary)}"
    if any(isinstance(own, Threshold) for own in full.unknowns):
        return "the likelihood of a threshold is not regular"
    if not place.identified or has_mixture(full.unknowns):
        return "the full model's parameters need not be identified under the restricted one"
    if _has_order(null.structure) and not _has_order(full):
        return "the restricted model has an order restriction"
    return ""


def _observed_statistic(null: Fitted, factors: Sequence[Factor], notes: list[str]) -> float:
    highest = supremum(factors)
    if np.isnan(highest[0]):
        raise absence.no_estimate(factors)
    if highest[0] == -np.inf:
        notes.append(
            "The mixture has no maximum but those at which a component is empty, merges with another or "
            "shrinks onto a few failures, so the statistic is taken as 0."
        )
        warn(notes[-1])
    elif not maximise(factors).found[0]:
        notes.append("The full model has no finite MLE. Its log-likelihood is the limit that it approaches.")
    return float(_statistic(null.maximum.log_likelihood, highest)[0])


def _statistic(restricted: Array, full: Array) -> Array:
    """The restricted fit is a point of the full model too, so the statistic is never below 0."""
    statistic = 2 * np.maximum(full - restricted, 0)
    return np.where(statistic < _TIE / 100, 0.0, statistic)


@quietly
def _simulated_statistics(
    null: Fitted, full: Structure, replications: int, rng: np.random.Generator
) -> tuple[Array, list[str]]:
    """Those of the replications that have one, and notes."""
    parts = []
    notes: Sequence[str] = ()
    for tests in resampling.replicated(null, replications, rng, most_at_once(full)):
        heights = [supremum(factors_of(own, tests.records(own))) for own in (null.structure, full)]
        parts.append(_statistic(np.where(np.isfinite(heights[0]), heights[0], np.nan), heights[1]))
        notes = tests.notes
    statistics = np.concatenate(parts)
    kept = statistics[~np.isnan(statistics)]
    return kept, [*notes, *resampling.lost_notes(len(kept), int(replications))]
