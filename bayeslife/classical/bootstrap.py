"""The parametric bootstrap: the test is replicated at the estimate, and each replication is fitted in turn.

BCa's acceleration is Efron's (1987) for parametric models: a sixth of the skewness of the likelihood's slope
along the least favourable direction. Unlike a jackknife's, it respects the censoring scheme.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array, whole_number
from bayeslife.classical.estimand import Estimand
from bayeslife.classical.fitted import Fitted
from bayeslife.classical.interval import Interval, NotApplicableError
from bayeslife.classical.search.maximising import maximise, most_at_once, searches_threshold
from bayeslife.classical.search.maximum import Maximum, is_first_failure, slopes
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.likelihood.batch_effects import BatchEffects
from bayeslife.likelihood.factors import Factor, factors_of
from bayeslife.numerics.ops import quietly
from bayeslife.progress import progress
from bayeslife.simulation.replicate import batches, replicate
from bayeslife.simulation.replications import Replications, with_new_batches

REPLICATIONS = 2000
_FEWEST, _MOST = 20, 1_000_000
_THIN_TAIL = 3  # resamples beyond a limit

_AT_END = (
    "The estimate lies on the edge of the order restriction or of a range, where a bootstrap is only a "
    "rough guide."
)
_UNSURE = f"Fewer than {_THIN_TAIL} resamples lie beyond a limit, which is unsure. Raise replications=."
_REFLECTED = (
    "Every resample's location lies above the estimate, and the true one below it. So the locations are "
    "reflected about the estimate, and the limits are plain percentiles of what results."
)


class Resamples(NamedTuple):
    """The replications that have an MLE."""

    values: dict[Label, Array]  # (resamples, 1)
    slopes: Array  # of each one's log-likelihood at the observed estimate, (resamples, axes)
    without_estimate: int
    notes: tuple[str, ...]


def replicated(
    fitted: Fitted, replications: int, rng: np.random.Generator, most: int
) -> Iterator[Replications]:
    """The test run again at its MLE, in batches of at most `most`."""
    replications = whole_number("replications", replications, least=_FEWEST, most=_MOST)
    with progress("Bootstrap", replications) as advance:
        for size in batches(fitted.samples, replications, most):
            values = with_new_batches(fitted.structure, fitted.maximum.values, size, rng)
            yield replicate(fitted.structure, values, fitted.samples, size, rng)
            advance(size)


def refits(
    fitted: Fitted, replications: int, rng: np.random.Generator
) -> Iterator[tuple[Replications, list[Factor], Maximum]]:
    """The replications and their maxima, a batch at a time."""
    for tests in replicated(fitted, replications, rng, most_at_once(fitted.structure)):
        factors = factors_of(fitted.structure, tests.records())
        yield tests, factors, maximise(factors)


def lost_notes(kept: int, replications: int) -> list[str]:
    """What to say of the resamples with no MLE. Too few with one is an error."""
    if kept < _FEWEST:
        raise NotApplicableError(
            f"Only {kept} of {replications:,} resamples have an MLE, and at least {_FEWEST} are needed.",
            "Raise replications=, or use bl.fit.",
            shell="Use the posterior.",
        )
    lost = replications - kept
    return [f"{lost:,} of {replications:,} resamples had no MLE and were left out."] * bool(lost)


@quietly
def resample(fitted: Fitted, replications: int, rng: np.random.Generator) -> Resamples:
    estimates, gradients = [], []
    for tests, factors, maximum in refits(fitted, replications, rng):
        estimates.append(maximum.select(maximum.found).values)
        nearby: Any = sum(BatchEffects(factor).log_likelihood(fitted.maximum.nearby) for factor in factors)
        gradients.append(slopes(nearby)[maximum.found])
        notes = tests.notes
    values = {label: np.concatenate([own[label] for own in estimates]) for label in estimates[0]}
    kept = sum(map(len, gradients))
    lost = lost_notes(kept, int(replications))
    return Resamples(values, np.concatenate(gradients), int(replications) - kept, (*notes, *lost))


@quietly
def interval(
    fitted: Fitted, resamples: Resamples, estimand: Estimand, levels: tuple[float, float], bca: bool
) -> Interval:
    local, wanted = fitted.local(estimand), np.array(levels)
    reflect = bool(local.on_location[0]) and not any(map(searches_threshold, fitted.factors))
    values = estimand.at(_reflected(fitted, resamples.values) if reflect else resamples.values)[:, 0]
    closed = (wanted > 0) & (wanted < 1)
    if bca and not reflect:
        wanted = _adjusted(
            wanted, values, local.value[0], resamples.slopes @ local.gradient[0], estimand.name
        )
    thin = (closed & (np.minimum(wanted, 1 - wanted) * len(values) < _THIN_TAIL)).any()
    remarks = {_AT_END: local.on_end[0], _REFLECTED: reflect, _UNSURE: thin}
    ends = np.quantile(values, np.where(closed, wanted, 0.5), method="inverted_cdf")
    notes = [*resamples.notes, *(note for note, holds in remarks.items() if holds)]
    return Interval(np.where(closed, ends, estimand.support).tolist(), notes, resamples.without_estimate)


def _reflected(fitted: Fitted, values: Values) -> Values:
    estimates = {
        own.label: fitted.maximum.values[own.label]
        for own in filter(is_first_failure, fitted.structure.unknowns)
    }
    return {
        **values,
        **{label: np.maximum(2 * at - values[label], np.minimum(at, 0)) for label, at in estimates.items()},
    }


def _adjusted(levels: Array, values: Array, estimate: float, slope: Array, name: str) -> Array:
    """The levels after the corrections for bias and acceleration."""
    bias = special.ndtri(((values < estimate).mean() + (values <= estimate).mean()) / 2)
    if np.isinf(bias):
        raise NotApplicableError(f"Every resample of {name} lies on one side of the estimate, so BCa fails.")
    slope = slope - slope.mean()
    acceleration = np.nan_to_num((slope**3).mean() / (slope**2).mean() ** 1.5 / 6)
    z = bias + special.ndtri(levels)
    adjusted: Array = special.ndtr(bias + z / np.maximum(1 - acceleration * z, 1e-9))
    return adjusted
