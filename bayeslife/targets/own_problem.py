"""The part of a user's PyMC model that needs no PyMC: it answers questions from draws, but cannot sample."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import Message
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.models.own import ModelMissingError, OwnStructure
from bayeslife.likelihood.factors import Factor
from bayeslife.sample import Sample
from bayeslife.targets.problem import Observation, Problem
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


class OwnProblem(Problem, ABC):
    """It has no factors, since nothing is known of how its likelihood is built."""

    structure: OwnStructure

    @property
    @abstractmethod
    def paths(self) -> Paths:
        """Where its tails were probed."""

    @abstractmethod
    def first_log_densities(self, values: Values) -> Array:
        """Those of the first few draws, which tell one model from another."""

    def adopt(self, sample: Sample) -> None:
        """Take these draws as the posterior's, whose tails are probed from there."""

    @cached_property
    def factors(self) -> Sequence[Factor]:
        return ()

    @cached_property
    def tails(self) -> Tails:
        return Tails([self.paths], overflows=True)

    def cautions(self) -> list[Message]:
        return []


class DrawsProblem(OwnProblem):
    """All that is left without the PyMC model.

    Args:
        no_evidence: what `why_no_evidence` gives.
        first_log_densities: those of the first few draws, if the model was there when they were saved.
    """

    def __init__(
        self,
        structure: OwnStructure,
        data: Any,
        paths: Paths,
        no_evidence: str | None,
        first_log_densities: Array,
    ) -> None:
        super().__init__(structure, data)
        self._paths, self._no_evidence, self._first = paths, no_evidence, first_log_densities

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.structure, self.data, self._paths, self._no_evidence, self._first)

    @property
    def paths(self) -> Paths:
        return self._paths

    def first_log_densities(self, values: Values) -> Array:
        return self._first

    def why_no_evidence(self) -> str | None:
        return self._no_evidence

    def observations(self, values: Values) -> dict[str, Observation]:
        raise ModelMissingError
