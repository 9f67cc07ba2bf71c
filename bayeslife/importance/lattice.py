"""Randomised quasi-Monte Carlo points, with independent replicates for the Monte Carlo error.

Each replicate is a rank-1 lattice under a random shift. It gives an unbiased estimate with far less error
than random points do. The spread between the replicates is the Monte Carlo error.
"""

import math
from functools import lru_cache

import numpy as np

from bayeslife.arguments import Array

BATCHES = 16
_LARGEST = 2**14
_CANDIDATES = 128
_EDGE = 2.0**-53


@lru_cache(maxsize=64)
def lattice_size(draws: int, batches: int = BATCHES) -> tuple[int, int]:
    """The points per copy, a prime, and the number of copies that give at least `draws` points."""
    size = max(3, min(-(-draws // batches), _LARGEST))
    while any(size % divisor == 0 for divisor in range(2, math.isqrt(size) + 1)):
        size += 1
    return size, max(batches, -(-draws // size))


def shifted_lattice(size: int, shifts: Array, order: np.random.Generator | None = None) -> Array:
    """Points of shape (dimensions, ..., copies * size), for shifts (dimensions, ..., copies).

    With `order`, each copy of a single replication has its points in an order of its own.
    """
    base = _lattice(size, len(shifts))
    if order is None:
        base = base.reshape(len(shifts), *[1] * (shifts.ndim - 1), size)
    else:
        base = base.take(_shuffles(size, shifts.shape[-1]).take(order.permutation(size), axis=1), axis=1)
    points: Array = (base + shifts[..., None]).reshape(*shifts.shape[:-1], shifts.shape[-1] * size)
    points -= np.floor(points)
    np.maximum(points, _EDGE, out=points)
    return points


def towards_the_ends(uniforms: Array) -> tuple[Array, Array]:
    """The points moved outwards by a polynomial, and the log of their density.

    More of them then fall in the tails, with weights that fade to 0 there, which suits a lattice.
    Each dimension costs a tenth of the effective draws.
    """
    centred = 2 * uniforms - 1
    fourth = np.square(centred * centred)
    moved = np.clip(0.5 + centred * (5 - fourth) / 8, _EDGE, 1 - _EDGE)
    return moved, -np.log((1.25 * (1 - fourth)).prod(axis=0))


@lru_cache(maxsize=4)
def _shuffles(size: int, copies: int) -> Array:
    """A fixed order for each copy. One random order, sent through these, gives each copy its own."""
    return np.random.default_rng(0).permuted(np.tile(np.arange(size), (copies, 1)), axis=1)


@lru_cache(maxsize=32)
def _lattice(size: int, dimensions: int) -> Array:
    """Built one dimension at a time, each with the generator that adds the least worst-case error."""
    half = size // 2
    candidates = 1 + np.arange(min(half, _CANDIDATES)) * max(half / _CANDIDATES, 1) // 1
    points = np.outer(candidates.astype(np.int64), np.arange(size)) % size / size
    kernel = 1 + 2.0 * (points * (points - 1) + 1 / 6)
    chosen: list[int] = []
    product = np.ones(size)
    for dimension in range(dimensions):
        errors = kernel @ product
        errors[chosen[max(0, len(chosen) - len(candidates) + 1) :]] = np.inf
        chosen.append(int(errors.argmin()) if dimension else 0)
        product = product * kernel[chosen[-1]]
    return np.asarray(points[chosen])
