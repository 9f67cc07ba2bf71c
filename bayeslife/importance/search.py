"""Every mode of a log density that can be reached from several starts, with the mass that each holds."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from bayeslife.arguments import Array
from bayeslife.numerics.modes import Mode, find_mode

_TOLERANCE = 0.25  # of the log density left to gain: a proposal needs a mode only roughly
_ROUNDS = (3, 3, 4, 6, 10, 35)  # between two looks at which searches have met or are hopeless
_PROFILE_TOLERANCE, _PROFILE_ROUNDS = 2.0, 8
_POLISHING_ROUNDS = 6
_MANY_AXES, _ROUGH_ROUNDS = 20, 8
_HELD_WIDTH = 0.3
_WIDTHS = 2.0 ** np.arange(-20, 2)  # the widths that are tried where the density jumps
_FAR, _SHOULDER = 5.0, 8.0  # in standard deviations from a mode, and in log mass below the largest
_SAME = 2.0  # standard deviations between two points of one mode
NEGLIGIBLE = 12.0  # how far a mode's log mass may be below the largest


def in_parallel(log_density: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """The density for points of shape (dimensions, ..., searches, points)."""

    def batched(points: Array) -> Array:
        return log_density(points.reshape(*points.shape[:-2], -1)).reshape(points.shape[1:])

    return batched


def _profiled(log_density: Callable[[Array], Array], starts: Array, held: Sequence[int]) -> Mode:
    """The starts with all axes optimised but the `held` ones, along which each is given a usual width."""
    free = [axis for axis in range(len(starts)) if axis not in held]
    conditional = given(log_density, starts, free)
    nearer, widths = _nearer(conditional, starts[free][..., None], None)
    found = find_mode(conditional, nearer, _PROFILE_TOLERANCE, _PROFILE_ROUNDS, widths)
    point, factor = (
        starts[..., None].copy(),
        np.tile(_HELD_WIDTH * np.eye(len(starts)), (starts.shape[1], 1, 1)),
    )
    point[free], factor[np.ix_(range(len(factor)), free, free)] = found.point, found.factor
    return Mode(point, factor, found.height, np.zeros(len(factor), bool))


def _nearer(
    log_density: Callable[[Array], Array], point: Array, factor: Array | None
) -> tuple[Array, Array | None]:
    """With many axes a full Newton step costs as much as dozens of rough ones, so those come first."""
    if len(point) < _MANY_AXES:
        return point, factor
    rough = find_mode(log_density, point, _TOLERANCE, _ROUGH_ROUNDS, factor, crosswise=False)
    return np.where(np.isfinite(rough.height)[:, None], rough.point, point), rough.factor


def given(
    log_density: Callable[[Array], Array], starts: Array, free: Sequence[int]
) -> Callable[[Array], Array]:
    """The density of the `free` axes for each search, whose other axes stay at its start."""

    def conditional(points: Array) -> Array:
        whole = np.repeat(starts[..., None], points.shape[-1], axis=-1)
        whole[list(free)] = points
        return in_parallel(log_density)(whole)

    return conditional


def log_mass(mode: Mode) -> Array:
    """Laplace's approximation, up to a constant."""
    return np.asarray(np.fmax(mode.height + np.linalg.slogdet(mode.factor)[1], -np.inf))


@np.errstate(all="ignore")
def find_modes(
    log_density: Callable[[Array], Array],
    starts: Array,
    funnels: Sequence[int] = (),
    negligible: float = NEGLIGIBLE,
) -> list[Mode]:
    """The distinct modes, the heaviest first. `starts` has the shape (dimensions, starts).

    The starts are first held in place along `funnels`, or those far from their own ridge would slide back to
    the first mode. If one then lies far from every mode and yet holds some mass, it is listed as unconverged.
    """
    starts = starts[:, np.isfinite(starts).all(axis=0)]
    if not 0 < len(funnels) < len(starts) or starts.shape[1] == 1:
        return _searched(log_density, starts[..., None], None, negligible)
    profiled = _profiled(log_density, starts, funnels)
    modes = _searched(log_density, profiled.point, profiled.factor, negligible)
    heavy = [own for own in _each(profiled) if log_mass(own) > log_mass(modes[0]) - _SHOULDER]
    shoulders = [own for own in heavy if all(_distance(own, mode) > _FAR for mode in modes)]
    return [*modes, *sorted(shoulders, key=lambda own: -float(log_mass(own)))[:1]]


def only_mode(
    log_density: Callable[[Array], Array],
    sketch: Callable[[Array], Array],
    starts: Array,
    funnels: Sequence[int],
) -> Mode | None:
    """The mode, if on a cheap `sketch` of the density every start leads to the same one.

    A sketch's heights are rough, so none of its modes counts as negligible.
    """
    first, *others = find_modes(sketch, starts, funnels, negligible=np.inf)
    if others or not first.converged:
        return None
    mode = find_mode(log_density, first.point, _TOLERANCE, _POLISHING_ROUNDS, first.factor, near=True)
    return mode if mode.converged else None


def _each(searches: Mode) -> list[Mode]:
    return [
        Mode(searches.point[:, at], *(own[at] for own in searches[1:])) for at in range(len(searches.height))
    ]


def _searched(
    log_density: Callable[[Array], Array], point: Array, factor: Array | None, negligible: float
) -> list[Mode]:
    found: list[Mode] = []
    point, factor = _nearer(in_parallel(log_density), point, factor)
    earlier = np.full(point.shape[1], -np.inf)
    for stage, rounds in enumerate(_ROUNDS):
        searches = find_mode(in_parallel(log_density), point, _TOLERANCE, rounds, factor)
        each = _each(searches)
        going: list[int] = []
        for index in np.argsort(-np.fmax(searches.height, -np.inf)).tolist():
            mode, rivals = each[index], [*found, *(each[other] for other in going)]
            best = max((float(own.height) for own in rivals), default=-np.inf)
            # A search that is far behind, and has stopped gaining, will not catch up.
            stalled = (
                stage > 0 and not mode.height + 3 * (mode.height - earlier[index]) > best - 3 * negligible
            )
            if rivals and (stalled or any(_distance(mode, other) < _SAME for other in rivals)):
                continue
            if mode.converged:
                found.append(mode)
            elif rounds == _ROUNDS[-1]:
                found.append(_beside_cliff(log_density, mode))
            else:
                going.append(index)
        if not going:
            break
        point, factor, earlier = searches.point[:, going], searches.factor[going], searches.height[going]
    heaviest = max((float(log_mass(own)) for own in found if own.converged), default=-np.inf)
    kept = [own for own in found if log_mass(own) > heaviest - negligible] or found[:1]
    return sorted(kept, key=lambda own: (not own.converged, -float(log_mass(own))))


def _beside_cliff(log_density: Callable[[Array], Array], mode: Mode) -> Mode:
    """The mode with each width measured on its gentler side, if that makes it heavier.

    A threshold that may pass a failure makes the density jump there, and curvature shows no width.
    """
    size = len(mode.point)
    steps = np.eye(size)[:, :, None, None] * np.array([-_WIDTHS, _WIDTHS])
    heights = log_density(mode.point + steps.reshape(size, -1)).reshape(size, 2, -1)
    reached = np.logical_and.accumulate(heights > mode.height - 1, axis=-1)
    wider = mode._replace(factor=np.diag(np.where(reached, _WIDTHS, _WIDTHS[0] / 2).max(axis=(1, 2))))
    return wider if log_mass(wider) > log_mass(mode) else mode


def _distance(mode: Mode, other: Mode) -> float:
    """In the other's standard deviations."""
    return float(np.linalg.norm(np.linalg.solve(other.factor, mode.point - other.point)))
