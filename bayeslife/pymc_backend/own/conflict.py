"""Whether a PyMC model's priors and its data contradict each other, as under a prior in the wrong unit.

Where the data won, the posterior lies far out in a prior's tail. Where the prior won, it gives up much of the
likelihood: if the truth came from the priors, twice the log-likelihood that a draw gives up against the
maximum is about chi-squared, with a degree of freedom for each unknown.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.numerics.modes import find_mode
from bayeslife.pymc_backend.own.priors import may_be_improper
from bayeslife.pymc_backend.own.snapshot import Free, Snapshot
from bayeslife.pymc_backend.own.target import PyMCTarget

_FALSE_ALARMS = 1e-4
_FAR_OUT = 8.0  # the fall of a normal's log density over four standard deviations
_TOLERANCE, _ROUNDS = 0.25, 30


def conflicts(target: PyMCTarget, typical: Array) -> Iterator[str]:
    """A remark for each prior that the data contradict. `typical` are points from the posterior."""
    snapshot, middle = target.snapshot, np.median(typical, axis=1)
    # A prior between two bounds is not judged, since a threshold's likelihood can be infinite at one of them.
    unbounded = snapshot.linear | snapshot.logarithmic
    judged = [
        own for own in snapshot.free if unbounded[own.axes].all() and not may_be_improper(snapshot, own)
    ]
    found = [own for own in judged if _is_far_out(snapshot, own, middle)]
    if judged and not found and (preferred := _preferred(target, judged, typical)) is not None:
        both = np.column_stack([middle, preferred])
        found = [min(judged, key=lambda own: np.diff(_log_prior(snapshot, own, both))[0])]
    for own in found:
        yield (
            f"The prior on {own.name} and the data conflict: the data call for values that it all but rules "
            "out. The posterior is a compromise that may suit neither. Check the prior, and the unit of time."
        )


def _log_prior(snapshot: Snapshot, free: Free, points: Array) -> Array:
    return snapshot.sum_of_terms([free.name])(*snapshot.arguments(points))[0]


def _is_far_out(snapshot: Snapshot, free: Free, middle: Array) -> bool:
    """Each entry is moved in turn to the prior's own centre."""
    axes = free.axes.ravel()
    steps = (snapshot.initial - middle)[axes]
    moved = middle[:, None] + np.eye(len(middle))[:, axes] * steps
    heights = _log_prior(snapshot, free, np.column_stack([middle, moved]))
    fall = heights[1:] - heights[0]
    # A vague prior is flat where the posterior lies, on the log scale or on the plain one.
    return bool((np.minimum(fall, fall - steps * snapshot.logarithmic[axes]) > _FAR_OUT).any())


def _preferred(target: PyMCTarget, judged: Sequence[Free], typical: Array) -> Array | None:
    """The best point without the judged priors, if it fits the data far better than the posterior does."""
    snapshot, mode, names = target.snapshot, target.modes[0], {own.name for own in judged}
    if not (kept := [name for name in snapshot.terms if name not in names]):
        return None
    likelihood = snapshot.sum_of_terms(kept)

    def log_likelihood(points: Array) -> Array:
        (value,) = likelihood(*snapshot.arguments(points))
        return np.where(value < np.inf, value, -np.inf)

    best = find_mode(
        lambda at: log_likelihood(target.points(at)), mode.point, _TOLERANCE, _ROUNDS, mode.factor
    )
    preferred = target.points(best.point)
    given_up = log_likelihood(preferred)[0] - np.median(log_likelihood(typical))
    surprising = 2 * given_up > special.chdtri(target.size, _FALSE_ALARMS)
    return preferred if surprising and not target.near_limit(best.point)[0] else None
