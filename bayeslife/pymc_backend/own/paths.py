"""The tails of a PyMC model's posterior: whether it is proper, and the paths that show which moments it has.

A density is proper if it falls along every way out. Straight paths find a plateau. A ridge, along which
only a combination of variables is identified, may run in any direction, so it is followed by optimising the
other axes.
"""

from __future__ import annotations

from itertools import combinations, product

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import ImproperPosteriorError
from bayeslife.importance.search import given, log_mass
from bayeslife.numerics.modes import find_mode
from bayeslife.numerics.ops import quietly
from bayeslife.pymc_backend.own.priors import may_be_improper, own_potentials
from bayeslife.pymc_backend.own.snapshot import Snapshot
from bayeslife.pymc_backend.own.target import PyMCTarget
from bayeslife.targets.own_problem import Paths

_REACH = 100.0  # of a logarithm, so that its first few powers do not overflow
_POWER_REACH = 20.0  # the log of the distance at which a tail that is a power shows
_SIDEWAYS = 4.0  # on a logarithm: a tail may be heavy only at a small or a large shape
_MOST_COMBINED = 6  # axes, for paths that involve two
_MOST_PROBED = 200
_RUNGS = 2.0 ** np.arange(-1, 15)  # distances along a ridge, in scores
_FAR_ALONG, _FALLEN, _LEVEL = 32.0, 15.0, 2.0  # a distance, and two falls of the log mass
_TOLERANCE, _ROUNDS = 0.1, 10


@quietly
def probe(snapshot: Snapshot, home: Array, widths: Array) -> tuple[Paths, Array]:
    """The paths out from `home`, near which the posterior has `widths`, and their directions as columns."""
    size = len(home)
    moving = np.flatnonzero(~snapshot.discrete)[:_MOST_PROBED]
    reach = np.where(snapshot.linear, _REACH * widths, np.minimum(_REACH, snapshot.limits))
    down = np.where(snapshot.logarithmic, np.clip(snapshot.floors - home, -_REACH, -1), -reach)
    ways = [way * (np.arange(size) == axis) for axis in moving for way in (down, reach)]
    straight = [(np.zeros(size), way) for way in ways]
    if len(moving) <= _MOST_COMBINED:
        sideways = [_SIDEWAYS * np.sign(way) for way in ways if way[snapshot.logarithmic].any()]
        straight += [(origin, way) for origin, way in product(sideways, ways) if not origin @ way]
        straight += [(np.zeros(size), a + b) for a, b in combinations(ways, 2) if not a @ b]
    powers = [np.sign(way) * widths for way in ways if way[snapshot.linear].any()]
    offsets, log_jacobians = [], []
    for part in (0.5, 1):
        offsets += [origin + part * way for origin, way in straight]
        offsets += [np.exp(part * _POWER_REACH) * way for way in powers]
        log_jacobians += [0.0] * len(straight) + [part * _POWER_REACH] * len(powers)
    points = home[:, None] + np.array([*offsets, np.zeros(size)]).T
    log_density = snapshot.log_density(points) + np.array([*log_jacobians, 0.0])
    directions = np.array([way for _, way in straight] + powers).reshape(-1, size).T
    defined = np.where(log_density < np.inf, log_density, -np.inf)
    return Paths(snapshot.values(points), defined, directions.shape[1]), directions


def needs_check(snapshot: Snapshot) -> bool:
    """Under proper priors the posterior is proper."""
    return bool(own_potentials(snapshot)) or any(may_be_improper(snapshot, own) for own in snapshot.free)


@quietly
def check_proper(target: PyMCTarget) -> None:
    """Raise `ImproperPosteriorError` if the density does not fall away in some direction."""
    snapshot, mode = target.snapshot, target.modes[0]
    doubtful = [own for own in snapshot.free if may_be_improper(snapshot, own)]
    for axis, sign in product([axis for own in doubtful for axis in own.axes.ravel().tolist()], (-1, 1)):
        if _endless_ridge(target, axis, sign):
            raise _improper(snapshot, sign * (np.arange(target.size) == axis))
    widths = target.units * np.linalg.norm(mode.factor, axis=1)
    paths, directions = probe(snapshot, target.points(mode.point)[:, 0], widths)
    for path in np.flatnonzero(paths.diverging() & _may_stay_level(snapshot, directions)):
        raise _improper(snapshot, directions[:, path])


def _may_stay_level(snapshot: Snapshot, directions: Array) -> Array:
    """Only an improper prior or a Potential can keep the density from falling in the end."""
    doubtful = np.full(len(directions), bool(own_potentials(snapshot)))
    for own in snapshot.free:
        doubtful[own.axes] |= may_be_improper(snapshot, own)
    return np.asarray((directions[~doubtful] == 0).all(axis=0))


def _endless_ridge(target: PyMCTarget, axis: int, sign: int) -> bool:
    """Whether the mass across the axis has not fallen, as far along it as floating point reaches."""
    mode, others = target.modes[0], [own for own in range(target.size) if own != axis]
    point, factor, slope = mode.point, None, np.eye(target.size)[:, [axis]] * sign
    reached, highest, mass = 0.0, -np.inf, -np.inf
    for distance in _RUNGS:
        start = point + slope * (distance - reached)
        if others:
            found = find_mode(
                given(target.log_density, start, others),
                start[others][..., None],
                _TOLERANCE,
                _ROUNDS,
                factor,
            )
            start[others], factor, here = found.point[..., 0], found.factor, float(log_mass(found)[0])
        else:
            here = float(target.log_density(start)[0])
        if here == -np.inf or target.near_limit(start)[0]:
            break
        point, slope, reached = start, (start - point) / (distance - reached), distance
        # On a plain axis the rungs stand for ever longer stretches, so that a tail like 1/x is level.
        mass = here + np.log(distance) * target.snapshot.linear[axis]
        if mass < (highest := max(highest, mass)) - _FALLEN:
            return False
    return reached >= _FAR_ALONG and mass > highest - _LEVEL


def _improper(snapshot: Snapshot, direction: Array) -> ImproperPosteriorError:
    moves = [
        f"{own.name} {'grows' if direction[own.axes].sum() > 0 else 'shrinks'}"
        for own in snapshot.free
        if direction[own.axes].any()
    ]
    return ImproperPosteriorError(
        "The posterior is improper: as far as floating point reaches, its density does not fall away as "
        f"{' and '.join(moves)}. Give a proper prior. NUTS would return draws, but they would mean nothing."
    )
