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
from bayeslife.classical.estimand import Estimand
from bayeslife.classical.fitted import Fitted
from bayeslife.classical.interval import Interval, NotApplicableError
from bayeslife.classical.maximising import maximise, most_at_once, searches_location
from bayeslife.classical.maximum import Maximum, slopes, unpacked
from bayeslife.lifetimes.component import Parameters
from bayeslife.lifetimes.likelihood import log_likelihood
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.rows import Rows, rows_of_records
from bayeslife.lifetimes.structure import State
from bayeslife.simulation.replay import Replay, batches, replay

REPLICATIONS = 2000
_FEWEST, _MOST = 20, 1_000_000
_THIN_TAIL = 3  # resamples beyond a limit

_POOLED = "The estimate lies on the edge of the order restriction, where a bootstrap is only a rough guide."
_UNSURE = f"Fewer than {_THIN_TAIL} resamples lie beyond a limit, which is unsure. Raise replications=."
_REFLECTED = (
    "Every resample's location lies above the estimate, and the true one below it. So the locations are "
    "reflected about the estimate, and the limits are plain percentiles of what results."
)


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
    fitted: Fitted, resamples: Resamples, estimand: Estimand, levels: tuple[float, float], bca: bool
) -> Interval:
    local, wanted = fitted.local(estimand), np.array(levels)
    reflect = bool(local.on_location[0]) and not searches_location(fitted.components, fitted.rows)
    values = estimand.values(_reflected(resamples.state, fitted.peak.state) if reflect else resamples.state)[
        :, 0
    ]
    closed = (wanted > 0) & (wanted < 1)
    if bca and not reflect:
        wanted = _adjusted(
            wanted, values, local.value[0], resamples.slopes @ local.gradient[0], estimand.name
        )
    thin = (closed & (np.minimum(wanted, 1 - wanted) * len(values) < _THIN_TAIL)).any()
    remarks = {_POOLED: local.on_pooled[0], _REFLECTED: reflect, _UNSURE: thin}
    ends = np.quantile(values, np.where(closed, wanted, 0.5), method="inverted_cdf")
    notes = [*resamples.notes, *(note for note, holds in remarks.items() if holds)]
    return Interval(np.where(closed, ends, estimand.support).tolist(), notes, resamples.without_estimate)


def _reflected(state: State, estimate: State) -> State:
    pairs = zip(state, estimate, strict=True)
    return [
        own._replace(location=np.maximum(2 * at.location - own.location, np.minimum(at.location, 0)))
        for own, at in pairs
    ]


def _adjusted(levels: Array, values: Array, estimate: float, slope: Array, name: str) -> Array:
    """The levels after the corrections for bias and acceleration."""
    bias = special.ndtri(((values < estimate).mean() + (values <= estimate).mean()) / 2)
    if np.isinf(bias):
        raise NotApplicableError(
            f'Every resample of {name} lies on one side of the estimate, so BCa fails. Try "profile".'
        )
    slope = slope - slope.mean()
    acceleration = np.nan_to_num((slope**3).mean() / (slope**2).mean() ** 1.5 / 6)
    z = bias + special.ndtri(levels)
    adjusted: Array = special.ndtr(bias + z / np.maximum(1 - acceleration * z, 1e-9))
    return adjusted
