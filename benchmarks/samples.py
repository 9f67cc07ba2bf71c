"""Simulated Weibull lives as plain arrays, which every library takes."""

import numpy as np

SHAPE, SCALE = 1.8, 1000


def _lives(size):
    rng = np.random.default_rng(1)
    return SCALE * rng.weibull(SHAPE, size), rng


def _censored(life, end):
    return np.minimum(life, end), life <= end


def randomly_censored(size):
    life, rng = _lives(size)
    return _censored(life, rng.uniform(300, 2500, size))


def inspected(size):
    """The last inspection before each failure and the first after it. Each unit has a schedule of its own."""
    life, rng = _lives(size)
    gap = rng.uniform(50, 400, size)
    first = rng.uniform(0, gap)
    found = first + gap * np.ceil((life - first) / gap)
    return np.maximum(found - gap, 0), found


def stressed(size):
    life, rng = _lives(size)
    stress = rng.uniform(0, 2, size)
    return *_censored(life / np.exp(stress), 600), stress


def under_profiles(size, segments=50):
    """Times and failures, the times at which the segments begin, and each unit's stress in each."""
    life, rng = _lives(size)
    edges = np.linspace(0, 600, segments + 1)
    stress = rng.uniform(0, 1, (size, 1)) + rng.uniform(0, 1, (size, segments))
    exposure = np.c_[np.zeros(size), np.cumsum(np.exp(stress) * np.diff(edges), axis=1)]
    time = np.array([np.interp(own, gathered, edges) for own, gathered in zip(life, exposure, strict=True)])
    return time, time < edges[-1], edges[:-1], stress


def in_batches(batches, units=10):
    life, rng = _lives(batches * units)
    batch = np.repeat(np.arange(batches), units)
    return *_censored(life * rng.lognormal(0, 0.3, batches)[batch], 1200), batch


def with_threshold(size):
    return _censored(300 + _lives(size)[0], 1600)


def partly_immune(size):
    life, rng = _lives(size)
    return _censored(np.where(rng.random(size) < 0.4, life / 2, np.inf), 1600)


def of_two_kinds(size):
    life, rng = _lives(size)
    return _censored(np.where(rng.random(size) < 0.4, life / 5, 1200 * rng.weibull(4, size)), 1600)
