"""The weighted draws of one fit, with the tail probes that tell which of its moments exist."""

from __future__ import annotations

import uuid
import zlib
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.parameters import Parameter
from bayeslife.numerics.value import Value
from bayeslife.posterior.sensitivity import reweighted
from bayeslife.sample import Sample

if TYPE_CHECKING:
    from bayeslife.targets.problem import Problem

PAIRS = 32_000  # equally weighted draws, in which the quantities of different fits meet
_BATCHES = 16

# The fits that have been paired, by a digest of their draws. Twins must still be shuffled differently.
_paired: dict[int, list[str]] = {}


class Source:
    """The draws of one fit. `token` tells it from every other fit, also after pickling."""

    def __init__(self, problem: Problem, sample: Sample, ess: float) -> None:
        self.problem, self.sample, self.ess, self.token = problem, sample, ess, uuid.uuid4().hex

    @cached_property
    def reweighted(self) -> dict[Parameter, Array]:
        """For each proper prior, the weights under its weaker and its stronger version."""
        return reweighted(self.problem.structure, self.sample.values, self.sample.weights)

    @cached_property
    def shuffled(self) -> Array:
        """The indices of `PAIRS` equally weighted draws, in an order independent of any other fit's."""
        values = [np.ravel(own)[:100] for own in self.sample.values.values()]
        digest = zlib.crc32(np.concatenate([self.sample.weights[:100], *values]).tobytes())
        twins = _paired.setdefault(digest, [])
        twins += [self.token] * (self.token not in twins)
        rng = np.random.default_rng([digest, twins.index(self.token)])
        chosen = np.cumsum(self.sample.weights).searchsorted((np.arange(PAIRS) + 0.5) / PAIRS)
        # Each stays in its batch, so that the spread between batches is still the Monte Carlo error.
        return rng.permuted(
            np.minimum(chosen, len(self.sample.weights) - 1).reshape(_BATCHES, -1), axis=1
        ).ravel()


class Origin:
    """What a quantity knows besides its draws.

    Attributes:
        sources: the fits that it comes from. With several, its draws are `PAIRS` equally weighted ones.
        support: its lowest and its highest possible value, for each entry.
        clipped: whether its values in the tails came through a formula that saw its inputs clipped.
        formula: for one number from one fit, its value at any values of the parameters, if that is known.
    """

    def __init__(
        self,
        sources: Sequence[Source],
        in_tails: Callable[[Source], Value],
        support: tuple[Array, Array],
        *,
        clipped: bool = False,
        remarks: Callable[[], Iterable[str]] = tuple,
        formula: Callable[[Values], Value] | None = None,
    ) -> None:
        self.formula = formula
        self.sources, self.support, self.clipped = tuple(sources), support, clipped
        self._remarks, self._in_tails = remarks, in_tails
        self._tail_values: dict[str, Value] = {}

    def __getstate__(self) -> dict[str, Any]:
        """Pickle cannot hold functions, so it gets what they give."""
        for source in self.sources:
            self.in_tails(source)
        return {
            **self.__dict__,
            "remarks": self.remarks,
            "_remarks": None,
            "_in_tails": None,
            "formula": None,
        }

    @cached_property
    def remarks(self) -> tuple[str, ...]:
        """What a reader should know of it, apart from the priors' part in it. Few callers ask."""
        return tuple(dict.fromkeys(self._remarks()))

    def in_tails(self, source: Source) -> Value:
        """Its values at the points where one fit's tails are probed, while any other fit stays typical."""
        if source.token not in self._tail_values:
            self._tail_values[source.token] = self._in_tails(source)
        return self._tail_values[source.token]

    @property
    def paired(self) -> bool:
        return len(self.sources) > 1

    @cached_property
    def weights(self) -> Array:
        return np.full(PAIRS, 1 / PAIRS) if self.paired else self.sources[0].sample.weights

    @property
    def batches(self) -> int:
        return _BATCHES if self.paired else self.sources[0].sample.batches

    @property
    def lattices(self) -> int:
        """How many weighted lattices its draws are. Chains, resampled and exact draws weigh alike: 0."""
        return self.batches if (self.weights != self.weights[0]).any() else 0

    @property
    def ess(self) -> float:
        return min(source.ess for source in self.sources)

    def reweighted(self) -> dict[Parameter, Array]:
        if not self.paired:
            return self.sources[0].reweighted
        found = {}
        for source in self.sources:
            for parameter, versions in source.reweighted.items():
                relative = versions[:, source.shuffled] / source.sample.weights[source.shuffled]
                found[parameter] = relative / relative.sum(axis=1, keepdims=True)
        return found
