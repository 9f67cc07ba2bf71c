"""The MLE of any model for many replications at once: in closed form where there is one, else numerically."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from bayeslife.arguments import Array
from bayeslife.classical.search import closed_form, many_starts, newton
from bayeslife.classical.search.maximum import Maximum, first_failures
from bayeslife.classical.search.surface import Surface
from bayeslife.lifetimes.labels import Label
from bayeslife.lifetimes.parameters import Parameter, Scale, Shape, Threshold
from bayeslife.lifetimes.structure import Structure
from bayeslife.likelihood.factors import Factor
from bayeslife.numerics.ops import quietly

# Most replications are done in a few Newton steps, and need not wait for those that never will be.
FEW_ROUNDS, MANY_ROUNDS = 12, 100
_MOST_AT_ONCE, _MOST_STENCIL_VALUES = 2000, 2e6  # replications, and numbers in memory for each row of data
_GOLDEN = (5**0.5 - 1) / 2
_SECTIONS = 30  # they narrow a threshold down to a millionth of its range
_SWEEPS = 4  # over several causes' thresholds, one at a time
_AT_END = 1e-5  # of a threshold's range
_ASIDE, _LEVEL = 0.02, 1e-8  # a move by this much of that range must lower the log-likelihood by more


@quietly
def maximise(factors: Sequence[Factor]) -> Maximum:
    """The factors have no priors, and their rows have an axis of replications."""
    return Maximum.joined([maximise_factor(factor) for factor in factors])


@quietly
def supremum(factors: Sequence[Factor]) -> Array:
    """The highest log-likelihood of each replication, which needs no finite MLE.

    It is NaN where the likelihood is unbounded, and -inf for a mixture with no interior maximum.
    """
    return np.asarray(np.sum([_supremum(factor) for factor in factors], axis=0))


def _supremum(factor: Factor) -> Array:
    maximum = maximise_factor(factor)
    highest, left = maximum.log_likelihood, np.flatnonzero(~maximum.found)
    if has_mixture(factor.parameters):
        highest[left] = -np.inf
    elif len(left) and not any(isinstance(own, Threshold) and own.free for own in factor.parameters):
        highest[left] = newton.limit(Surface(factor.select(left), {}), FEW_ROUNDS)
    return highest


def has_mixture(parameters: Sequence[Parameter]) -> bool:
    return any(own.where.component is not None for own in parameters)


def most_at_once(structure: Structure) -> int:
    """How many replications to maximise in one call. A stencil grows as the cube of the axes."""
    parameters = [own for own in structure.parameters.values() if not own.latent]
    starts = max(1, *(len(own.guesses) for own in parameters))
    return int(np.clip(_MOST_STENCIL_VALUES / len(parameters) ** 3 / starts**2, 1, _MOST_AT_ONCE))


def maximise_factor(factor: Factor) -> Maximum:
    result, hopeful = Maximum.missing(factor), _hopeful(factor)
    if hopeful.any():
        kept = factor.select(np.flatnonzero(hopeful))
        search = _search_thresholds if searches_threshold(factor) else at_thresholds
        result.fill(hopeful, search(kept, latest_thresholds(kept)))
    return result


def searches_threshold(factor: Factor) -> bool:
    """With exact times an exponential's likelihood rises up to the first failure; with intervals, not."""
    return bool(first_failures(factor)) and factor.has_intervals


def latest_thresholds(factor: Factor) -> dict[Label, Array]:
    """Each exponential threshold at its first failure."""
    return {own.label: factor.latest[own.label] for own in first_failures(factor)}


def at_thresholds(factor: Factor, held: Mapping[Label, Array]) -> Maximum:
    """The maximum over all other parameters."""
    if closed_form.applies(factor):
        return closed_form.maximum(factor, held)
    surface = Surface(factor, held)
    thresholds = [own for own in surface.axes if isinstance(own, Threshold)]
    if not thresholds and not any(own.guesses for own in surface.axes):
        return _from_usual_start(surface)
    result = many_starts.best_maximum(surface, surface.starts)
    if len(thresholds) == 1 and len(left := np.flatnonzero(~result.found)):
        unfound = surface.select(left)
        start = many_starts.start_on_profile(unfound, thresholds[0], FEW_ROUNDS)
        result.fill(left, many_starts.best_maximum(unfound, start))
    return result


def _from_usual_start(surface: Surface) -> Maximum:
    """A second start, at a small shape, is tried where the first finds nothing or may miss a maximum."""
    result = Maximum.missing(surface.factor)
    for rounds in (FEW_ROUNDS, MANY_ROUNDS):
        if len(left := np.flatnonzero(~result.found)):
            unfound = surface.select(left)
            result.fill(left, newton.maximum(unfound, newton.optimise(unfound, rounds)))
    doubtful = np.flatnonzero(~result.found | _may_have_two_maxima(surface))
    if len(doubtful) and surface.axes:
        again = surface.select(doubtful)
        start = again.starts[..., :3][..., -1:]
        many_starts.improve(result, doubtful, many_starts.best_maximum(again, start))
    return result


def _may_have_two_maxima(surface: Surface) -> bool:
    """Under cumulative exposure, a small shape too can explain failures just after a change of stress."""
    covariates = surface.factor.structure.covariates
    has_shape = any(isinstance(own, Shape) for own in surface.axes)
    return covariates.steps > 1 and not covariates.tampered and has_shape


def _hopeful(factor: Factor) -> Array:
    """False where it is plain that there is no maximum."""
    hopeful = np.ones(len(factor.zero), bool)
    scales = [own for own in factor.parameters if isinstance(own, Scale)]
    for where in dict.fromkeys(own.where for own in scales):
        if all(own.free for own in scales if own.where == where):
            hopeful &= factor.observed(where).failures[:, 0] > 0
    for own in first_failures(factor):
        rows, earliest = factor.observed(own.where).rows, factor.zero + np.inf
        if rows.exact:
            earliest = np.minimum(
                earliest, np.where(rows.exact.counts > 0, rows.exact.time, np.inf).min(axis=0)
            )
        if found := rows.intervals:
            earliest = np.minimum(earliest, np.where(found.counts > 0, found.start, np.inf).min(axis=0))
        hopeful &= earliest[:, 0] < own.limit
    return hopeful


def _search_thresholds(factor: Factor, latest: Mapping[Label, Array]) -> Maximum:
    """By golden sections, since the profile of a threshold has one mode but a kink at each inspection."""
    held = {label: own / 2 for label, own in latest.items()}

    def height(label: Label, location: Array) -> Array:
        surface = Surface(factor, held | {label: location})
        heights = surface.log_likelihood(surface.values(newton.optimise(surface, FEW_ROUNDS).point))
        return np.where(np.isnan(heights), -np.inf, heights)

    for label in list(latest) * (_SWEEPS if len(latest) > 1 else 1):
        held[label] = _golden_section(partial(height, label), latest[label])
    result = at_thresholds(factor, held)
    for label, limit in latest.items():
        for other in (held[label] - _ASIDE * limit, held[label] + _ASIDE * limit):
            # On a level stretch the data do not fix the threshold.
            as_high = height(label, other) > result.log_likelihood[:, None] - _LEVEL
            level = (other > 0) & (other < limit) & as_high
            result = result.only_where(result.found & ~level[:, 0])
    return result


def _golden_section(function: Callable[[Array], Array], latest: Array) -> Array:
    """The highest point from 0 to `latest`."""
    nearer, further = 0 * latest, latest  # `best` lies between them
    best = (1 - _GOLDEN) * latest
    top = function(best)
    for _ in range(_SECTIONS):
        trial = nearer + _GOLDEN * (further - nearer)
        value = function(trial)
        better = value > top
        nearer, further = np.where(better, best, trial), np.where(better, further, nearer)
        best, top = np.where(better, trial, best), np.maximum(value, top)
    return np.select([best < _AT_END * latest, best > (1 - _AT_END) * latest], [0.0, latest], best)
