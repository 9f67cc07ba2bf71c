"""Every mode of a log density that can be reached from several starts, with the mass that each holds."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from bayeslife.arguments import Array
from bayeslife.numerics.modes import Mode, find_mode

_TOLERANCE = 0.25  # of the log density left to gain: a proposal needs a mode only roughly
_ROUNDS = (3, 3, 4, 6, 10, 35)  # between two looks at which searches have met or are hopeless
_PROFILE_TOLERANCE, _PROFILE_ROUNDS = 2.0, 8
_SAME = 2.0  # standard deviations between two points of one mode
NEGLIGIBLE = 12.0  # how far a mode's log mass may be below the largest


def in_parallel(log_density: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """The density for points of shape (dimensions, ..., searches, points)."""

    def batched(points: Array) -> Array:
        return log_density(points.reshape(*points.shape[:-2], -1)).reshape(points.shape[1:])

    return batched


@np.errstate(all="ignore")
def profiled(log_density: Callable[[Array], Array], starts: Array, held: Sequence[int]) -> Array:
    """The starts with all axes optimised but the `held` ones.

    A start far from its own ridge would otherwise slide back to the mode that the first start finds.
    """
    free = [axis for axis in range(len(starts)) if axis not in held]

    def given_held(points: Array) -> Array:
        whole = np.repeat(starts[..., None], points.shape[-1], axis=-1)
        whole[free] = points
        return in_parallel(log_density)(whole)

    moved = starts.copy()
    moved[free] = find_mode(given_held, starts[free][..., None], _PROFILE_TOLERANCE, _PROFILE_ROUNDS).point[
        ..., 0
    ]
    return moved


def log_mass(mode: Mode) -> Array:
    """Laplace's approximation, up to a constant."""
    return np.asarray(np.fmax(mode.height + np.linalg.slogdet(mode.factor)[1], -np.inf))


@np.errstate(all="ignore")
def find_modes(log_density: Callable[[Array], Array], starts: Array) -> list[Mode]:
    """The distinct modes, the heaviest first. `starts` has the shape (dimensions, starts)."""
    point, factor = starts[:, np.isfinite(starts).all(axis=0), None], None
    found: list[Mode] = []
    earlier = np.full(point.shape[1], -np.inf)
    for stage, rounds in enumerate(_ROUNDS):
        searches = find_mode(in_parallel(log_density), point, _TOLERANCE, rounds, factor)
        each = [
            Mode(searches.point[:, index], *(own[index] for own in searches[1:]))
            for index in range(len(earlier))
        ]
        going: list[int] = []
        for index in np.argsort(-np.fmax(searches.height, -np.inf)).tolist():
            mode, rivals = each[index], [*found, *(each[other] for other in going)]
            best = max((float(own.height) for own in rivals), default=-np.inf)
            # A search that is far behind, and has stopped gaining, will not catch up.
            stalled = (
                stage > 0 and not mode.height + 3 * (mode.height - earlier[index]) > best - 3 * NEGLIGIBLE
            )
            if rivals and (stalled or any(_meets(mode, other) for other in rivals)):
                continue
            if mode.converged or rounds == _ROUNDS[-1]:
                found.append(mode)
            else:
                going.append(index)
        if not going:
            break
        point, factor, earlier = searches.point[:, going], searches.factor[going], searches.height[going]
    heaviest = max((float(log_mass(own)) for own in found if own.converged), default=-np.inf)
    kept = [own for own in found if log_mass(own) > heaviest - NEGLIGIBLE] or found[:1]
    return sorted(kept, key=lambda own: (not own.converged, -float(log_mass(own))))


def _meets(mode: Mode, other: Mode) -> bool:
    return bool(np.linalg.norm(np.linalg.solve(other.factor, mode.point - other.point)) < _SAME)
