"""The `Problem` of a user's PyMC model, as far as it needs no PyMC. It can answer for draws, but not draw."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import Message
from bayeslife.lifetimes.labels import Label
from bayeslife.lifetimes.models.own import OwnStructure
from bayeslife.likelihood.factors import Factor
from bayeslife.targets.problem import Problem
from bayeslife.targets.tails import Probe, Tails


class Paths(Probe):
    """A probe whose points are given: the middles of `count` paths, their ends, home, and any others."""

    def __init__(self, values: Mapping[Label, Array], log_density: Array, count: int) -> None:
        self.values, self.log_density, self.count = values, log_density, count
        self.parameters, self.offsets = (), np.empty((0, len(log_density)))

    @classmethod
    def none(cls, values: Mapping[Label, Array]) -> Paths:
        """Where the tails cannot be probed, one draw stands for home."""
        return cls({label: own[:1] for label, own in values.items()}, np.zeros(1), 0)


class OwnProblem(Problem):
    """`no_evidence` is what `why_no_evidence` gives."""

    def __init__(self, structure: OwnStructure, data: Any, paths: Paths, no_evidence: str | None) -> None:
        super().__init__(structure, data)
        self._paths, self._no_evidence = paths, no_evidence

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.structure, self.data, self._paths, self._no_evidence)

    @cached_property
    def factors(self) -> Sequence[Factor]:
        return ()

    @cached_property
    def tails(self) -> Tails:
        return Tails([self._paths], overflows=True)

    def why_no_evidence(self) -> str | None:
        return self._no_evidence

    def cautions(self) -> list[Message]:
        return []
