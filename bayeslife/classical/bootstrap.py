"""The parametric bootstrap: the test is replayed at the estimate, and each replay is fitted in turn.

BCa's acceleration is Efron's (1987) for parametric models: a sixth of the skewness of the likelihood's slope
along the least favourable direction. Unlike a jackknife's, it respects the censoring scheme.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array, whole_number
from bayeslife.classical.fitted import Fitted
from bayeslife.classical.interval import Interval, NotApplicableError
from bayeslife.classical.maximising import maximise, most_at_once
from bayeslife.classical.maximum import Maximum, slopes, unpacked
from bayeslife.classical.target import Target
from bayeslife.classical.wald import Local
from bayeslife.lifetimes.component import Parameters
from bayeslife.lifetimes.likelihood import log_likelihood
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.rows import Rows, rows_of_records
from bayeslife.simulation.replay import Replay, batches, replay

REPLICATIONS = 2000
_FEWEST, _MOST = 20, 1_000_000
_THIN_TAIL = 3  # resamples beyond a limit

_POOLED = "The estimate lies on the edge of the order restriction, where a bootstrap is only a rough guide."
_REFLECTED = (
    "Every resample's location lies above the estimate, and the true one below it. So the resamples' errors "
    "are subtracted from the estimate: this is the basic bootstrap interval."
)
_ON_LOCATION = "The location's MLE is too high on average, and so are limits that lean on it."


class Resamples(NamedTuple):
    """The replays that have an MLE."""

    state: list[Parameters]  # (resamples, 1)
    slopes: Array  # of each one's log-likelihood at the observed estimate, (resamples, axes)
    without_estimate: int
    notes: tuple[str, ...]


def refits(
    fitted: Fitted, replications: int, rng: np.random.Generator
) -> Iterator[tuple[Replay, list[Rows], Maximum]]:
    """The replays and their maxima, a batch at a time."""
    replications = whole_number("replications", replications, least=_FEWEST, most=_MOST)
    for size in batches(fitted.data, replications, most_at_once(fitted.components)):
        tests = replay(fitted.structure, fitted.peak.state, fitted.data, size, rng)
        rows = rows_of_records(fitted.structure, tests.records())
        yield tests, rows, maximise(fitted.components, rows)


def lost_notes(kept: int, replications: int) -> list[str]:
    """What to say of the resamples with no MLE. Too few with one is a refusal."""
    if kept < _FEWEST:
        raise NotApplicableError(
            f"Only {kept} of {replications:,} resamples have an MLE, and at least {_FEWEST} are needed. "
            "Raise replications=, or use bl.fit."
        )
    lost = replications - kept
    return [f"{lost:,} of {replications:,} resamples had no MLE and were left out."] * bool(lost)


@quietly
def resample(fitted: Fitted, replications: int, rng: np.random.Generator) -> Resamples:
    centres, gradients = [], []
    for tests, rows, peak in refits(fitted, replications, rng):
        centres.append(peak.select(peak.found).centres)
        gradients.append(slopes(log_likelihood(fitted.components, fitted.peak.nearby, rows))[peak.found])
        notes = tests.notes
    state = [unpacked(np.concatenate(parts, axis=1)) for parts in zip(*centres, strict=True)]
    kept = len(state[0].shape)
    lost = lost_notes(kept, int(replications))
    return Resamples(state, np.concatenate(gradients), int(replications) - kept, (*notes, *lost))


@quietly
def interval(
    resamples: Resamples, target: Target, local: Local, levels: tuple[float, float], bca: bool
) -> Interval:
    values, estimate, wanted = target.values(resamples.state)[:, 0], local.value[0], np.array(levels)
    notes, closed = [*resamples.notes, *[_POOLED] * bool(local.on_pooled[0])], (wanted > 0) & (wanted < 1)
    if target.kind == "location" and values.min() >= estimate:
        values = np.maximum(2 * estimate - values, target.support[0])
        notes.append(_REFLECTED)
    elif bca:
        wanted = _adjusted(wanted, values, estimate, resamples.slopes @ local.gradient[0], target.name)
    elif local.on_location[0] and target.kind in ("mean_life", "life_quantile", "survival"):
        notes.append(_ON_LOCATION)
    if (closed & (np.minimum(wanted, 1 - wanted) * len(values) < _THIN_TAIL)).any():
        notes.append(
            f"Fewer than {_THIN_TAIL} resamples lie beyond a limit, which is unsure. Raise replications=."
        )
    ends = np.where(
        closed, np.quantile(values, np.where(closed, wanted, 0.5), method="inverted_cdf"), target.support
    )
    return Interval(ends.tolist(), notes, resamples.without_estimate)


def _adjusted(levels: Array, values: Array, estimate: float, slope: Array, name: str) -> Array:
    """The levels after the corrections for bias and acceleration."""
    bias = special.ndtri(((values < estimate).mean() + (values <= estimate).mean()) / 2)
    if np.isinf(bias):
        raise NotApplicableError(
            f'Every resample of {name} lies on one side of the estimate, so BCa cannot correct its bias. Try "exact".'
        )
    slope = slope - slope.mean()
    acceleration = np.nan_to_num((slope**3).mean() / (slope**2).mean() ** 1.5 / 6)
    z = bias + special.ndtri(levels)
    adjusted: Array = special.ndtr(bias + z / np.maximum(1 - acceleration * z, 1e-9))
    return adjusted
