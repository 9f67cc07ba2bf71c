"""Random numbers that depend on the seed and the chunk alone, whichever worker draws them, and when."""

import numpy as np

from bayeslife.arguments import Seed, generator

CHUNK = 250  # replications
_MOST_LIVES = 500_000  # in a chunk


def entropy_of(seed: Seed) -> int:
    """The one number from which every stream of a study follows."""
    return int(generator(seed).integers(2**63))


def stream(entropy: int, chunk: int, purpose: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(chunk, purpose)))


def chunk_sizes(replications: int, lives: int = 1) -> list[int]:
    """The replications in each chunk, where one replication draws so many lives."""
    size = max(1, min(CHUNK, _MOST_LIVES // lives))
    return [min(size, replications - first) for first in range(0, replications, size)]
