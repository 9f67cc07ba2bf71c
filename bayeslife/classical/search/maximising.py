"""The MLE of any model for many replications at once: in closed form where there is one, else numerically."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from bayeslife.arguments import Array
from bayeslife.classical.search import closed_form, newton
from bayeslife.classical.search.maximum import Maximum, first_failures
from bayeslife.classical.search.surface import Surface
from bayeslife.lifetimes.labels import Label
from bayeslife.lifetimes.parameters import Parameter, Scale, Shape, Threshold
from bayeslife.lifetimes.structure import Structure
from bayeslife.likelihood.factors import Factor
from bayeslife.numerics.ops import quietly

# Most replications are done in a few rounds, and need not wait for those that never will be.
ROUNDS = (12, 100)
_GOLDEN = (5**0.5 - 1) / 2
_SECTIONS = 30
_SWEEPS = 4  # over several causes' thresholds, one at a time
_THRESHOLD_GAPS = np.geomspace(0.02, 12, 16)  # at which a threshold's profile is looked at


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
        highest[left] = newton.limit(_surface(factor, {}, left), ROUNDS[0])
    return highest


def has_mixture(parameters: Sequence[Parameter]) -> bool:
    return any(own.where.component is not None for own in parameters)


def most_at_once(structure: Structure) -> int:
    """How many replications to maximise in one call. A stencil grows as the cube of the axes."""
    parameters = [own for own in structure.parameters.values() if not own.latent]
    starts = max(1, *(len(own.guesses) for own in parameters))
    return int(np.clip(2e6 / len(parameters) ** 3 / starts**2, 1, 2000))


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
    result = Maximum.missing(factor)
    for rounds in ROUNDS:
        if len(left := np.flatnonzero(~result.found)):
            surface = _surface(factor, held, left)
            result.fill(left, newton.maximum(surface, newton.optimise(surface, rounds)))
    every = np.arange(len(result.found))
    if len(doubtful := every if _may_have_several_maxima(factor) else every[~result.found]):
        _keep_best(result, doubtful, *_from_other_starts(factor, held, doubtful))
    smooth = [
        own for own in factor.parameters if isinstance(own, Threshold) and own.free and own.label not in held
    ]
    if len(smooth) == 1 and len(left := np.flatnonzero(~result.found)):
        _keep_best(result, left, *_along_profile(factor, held, left, smooth[0]))
    return result


def _surface(factor: Factor, held: Mapping[Label, Array], chosen: Array) -> Surface:
    return Surface(factor.select(chosen), {label: own[chosen] for label, own in held.items()})


def _may_have_several_maxima(factor: Factor) -> bool:
    """Subpopulations can. So can failures just after a change of stress, at a small shape."""
    covariates, unknowns = factor.structure.covariates, [own for own in factor.parameters if own.free]
    exposure = (
        covariates.steps > 1 and not covariates.tampered and any(isinstance(own, Shape) for own in unknowns)
    )
    return exposure or any(own.guesses or (isinstance(own, Threshold) and not own.jumps) for own in unknowns)


def _from_other_starts(factor: Factor, held: Mapping[Label, Array], chosen: Array) -> tuple[Surface, Array]:
    """A surface on which each replication stands once for each further start, and those starts."""
    starts = _surface(factor, held, chosen).starts
    many = any(own.guesses or isinstance(own, Threshold) for own in factor.parameters)
    starts = starts[..., 1:] if many and starts.shape[-1] > 1 else starts[..., [min(2, starts.shape[-1] - 1)]]
    return _surface(factor, held, np.repeat(chosen, starts.shape[-1])), starts.reshape(
        len(starts), len(chosen) * starts.shape[-1], 1
    )


def _along_profile(
    factor: Factor, held: Mapping[Label, Array], chosen: Array, threshold: Threshold
) -> tuple[Surface, Array]:
    """Starts at the highest interior peak of a threshold's profile. A free search may run into the spike."""
    each, size = np.repeat(chosen, len(_THRESHOLD_GAPS)), len(chosen)
    repeated = factor.select(each)
    trials = threshold.at_gap(np.tile(_THRESHOLD_GAPS, size)[:, None], repeated.observed(threshold.where))
    profile = Surface(
        repeated, {**{label: own[each] for label, own in held.items()}, threshold.label: trials}
    )
    points = newton.optimise(profile, ROUNDS[-1]).point
    heights = np.fmax(profile.height(points).reshape(size, -1), -np.inf)
    peaks = (heights >= np.roll(heights, 1, axis=1)) & (heights > np.roll(heights, -1, axis=1))
    peaks[:, 0], peaks[:, -1] = heights[:, 0] > heights[:, 1], False
    best = np.where(peaks, heights, -np.inf).argmax(axis=1)
    surface = _surface(factor, held, chosen)
    others = points[:, np.arange(size) * len(_THRESHOLD_GAPS) + best]
    return surface, np.insert(others, surface.axes.index(threshold), _THRESHOLD_GAPS[best, None], axis=0)


def _keep_best(result: Maximum, chosen: Array, surface: Surface, starts: Array) -> None:
    """Search from the starts, and take each replication's highest maximum if it beats that in `result`."""
    rounds = ROUNDS[0] if starts.shape[1] == len(chosen) and result.found[chosen].all() else ROUNDS[-1] // 2
    found = newton.maximum(surface, newton.optimise(surface, rounds, starts))
    heights = np.fmax(found.log_likelihood, -np.inf).reshape(len(chosen), -1)
    higher = heights.max(axis=1) > np.fmax(result.log_likelihood[chosen], -np.inf) + 1e-6
    best = np.arange(len(chosen)) * heights.shape[1] + heights.argmax(axis=1)
    result.fill(chosen[higher], found.select(best[higher]))


def _hopeful(factor: Factor) -> Array:
    """False where it is plain that there is no maximum."""
    hopeful = np.ones(len(factor.zero), bool)
    scales = [own for own in factor.parameters if isinstance(own, Scale)]
    for where in dict.fromkeys(own.where for own in scales):
        if all(own.free for own in scales if own.where == where):
            hopeful &= factor.observed(where).failures[:, 0] > 0
    for own in first_failures(factor):
        observed = factor.observed(own.where)
        exact, intervals = observed.rows.exact, observed.rows.intervals
        firsts = []
        if exact:
            firsts.append(np.where(exact.counts > 0, exact.time, np.inf).min(axis=0))
        if intervals:
            firsts.append(np.where(intervals.counts > 0, intervals.start, np.inf).min(axis=0))
        hopeful &= np.min([*firsts, factor.zero + np.inf], axis=0)[:, 0] < own.limit
    return hopeful


def _search_thresholds(factor: Factor, latest: Mapping[Label, Array]) -> Maximum:
    """Golden sections, which mind no kink at an inspection. The profile of a threshold has one peak."""
    held = {label: own / 2 for label, own in latest.items()}

    def height(label: Label, location: Array) -> Array:
        surface = Surface(factor, held | {label: location})
        heights = surface.log_likelihood(surface.values(newton.optimise(surface, ROUNDS[0]).point))
        return np.where(np.isnan(heights), -np.inf, heights)

    for label in list(latest) * (_SWEEPS if len(latest) > 1 else 1):
        held[label] = _golden_peak(partial(height, label), latest[label])
    result = at_thresholds(factor, held)
    for label, limit in latest.items():
        for shift in (-0.02, 0.02):  # on a level stretch the data do not fix the threshold
            other = held[label] + shift * limit
            level = (
                (other > 0) & (other < limit) & (height(label, other) > result.log_likelihood[:, None] - 1e-8)
            )
            result = result.only_where(result.found & ~level[:, 0])
    return result


def _golden_peak(function: Callable[[Array], Array], latest: Array) -> Array:
    """The highest point from 0 to `latest`."""
    near, far = 0 * latest, latest  # `best` lies between them, closer to `near`
    best = (1 - _GOLDEN) * latest
    top = function(best)
    for _ in range(_SECTIONS):
        trial = near + _GOLDEN * (far - near)
        value = function(trial)
        better = value > top
        near, far = np.where(better, best, trial), np.where(better, far, near)
        best, top = np.where(better, trial, best), np.maximum(value, top)
    return np.where(best < 1e-5 * latest, 0, np.where(best > (1 - 1e-5) * latest, latest, best))
