"""A model together with its data: the posterior as a function, before any sampler has seen it."""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array
from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError, Message
from bayeslife.importance.sampler import importance_sample
from bayeslife.lifetimes.cautions import cautions
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.model import Data, Model
from bayeslife.lifetimes.structure import Revision, Structure
from bayeslife.likelihood.factors import Factor, factors_of, records_of
from bayeslife.likelihood.rows import Records
from bayeslife.likelihood.terms import pointwise
from bayeslife.numerics.ops import Tensor, quietly
from bayeslife.sample import Diagnostics, Sample
from bayeslife.targets.collapsed import collapsed
from bayeslife.targets.interpolated import interpolated
from bayeslife.targets.label_switching import in_order
from bayeslife.targets.propriety import check_proper
from bayeslife.targets.tails import Probe, Tails
from bayeslife.targets.target import Joint, Target

_ROWS_IN_DIGEST = 1000


class Observation(NamedTuple):
    """An observed variable. Its log-likelihood has the first of its axes, or all, and then one of draws."""

    values: Array
    coords: dict[str, list[Any]]
    log_likelihood: Array


class Problem:
    """All that a `Posterior` needs besides its draws. `targets` are independent of each other."""

    def __init__(self, structure: Structure, data: Any) -> None:
        self.structure, self.model = structure, structure.model
        self.data = dict(data) if isinstance(data, Mapping) else data

    @classmethod
    def of(cls, model: Model, data: Data, revise: Revision | None = None) -> Problem:
        """Checks that the two belong together."""
        problem = cls(Structure.of(model, data, revise), data)
        problem.factors  # noqa: B018, since the data are checked as they are sorted
        return problem

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.structure, self.data)

    @cached_property
    def samples(self) -> dict[str, LifeData]:
        """The data by side. Most models have one, whose name is empty."""
        return self.structure.samples(self.data)

    @cached_property
    def records(self) -> dict[str, Records]:
        return records_of(self.structure, self.data)

    @cached_property
    def factors(self) -> Sequence[Factor]:
        return factors_of(self.structure, self.records)

    @cached_property
    def targets(self) -> Sequence[Any]:
        return targets_of(self.factors)

    @cached_property
    def tails(self) -> Tails:
        return Tails([Probe(target) for target in self.targets])

    def check_proper(self) -> None:
        """Raise `ImproperPosteriorError` if the posterior is no probability distribution."""
        for target, probe in zip(self.targets, self.tails.probes, strict=True):
            check_proper(target, probe)

    def importance_sample(self, draws: int | None, rng: np.random.Generator) -> tuple[Sample, Diagnostics]:
        """The draws come in an order of their own, so that those of two fits with one seed are unrelated."""
        targets = [interpolated(target) for target in self.targets]
        sample, diagnostics = importance_sample(targets, draws, rng, order=self.digest)
        return sample._replace(values=self.relabelled(sample.values)), diagnostics

    def why_no_evidence(self) -> str | None:
        """If the marginal likelihood has no meaning, the reason and a remedy, to follow "since"."""
        for own in self.structure.parameters.values():
            if not own.proper:
                return f"the prior on {own.label}, {own.describe()}, is improper. Give it a proper prior"
        return None

    def cautions(self) -> list[Message]:
        """What is doubtful before anything is drawn."""
        return cautions(self.structure, self.samples)

    def remarks(self, sample: Sample) -> list[str]:
        """What a fit must warn of that only this kind of problem can know."""
        return []

    def observations(self, values: Values) -> dict[str, Observation]:
        """By name, what a PyMC model observed besides life data, with its log-likelihood at the values."""
        return {}

    def replicated_observations(self, values: Values, rng: np.random.Generator) -> dict[str, Array]:
        """Each of `observations` drawn anew at the values, with the draws on the last axis."""
        return {}

    def from_priors(self, count: int, rng: np.random.Generator) -> Values:
        """So many draws of the parameters from their priors."""
        for own in self.structure.parameters.values():
            if not own.proper:
                raise BayesLifeError(
                    f"Nothing can be drawn from the prior on {own.label}, {own.describe()}, which is "
                    f"improper. Give a proper one, such as {own.keyword}=priors.Range(lower, upper)."
                )
        return self.relabelled(self.structure.from_priors(lambda: 1 - rng.random(count)))

    def support(self, label: Label) -> tuple[float, float]:
        """The range that the model, the priors and the data leave to a variable."""
        lower, upper = self.structure.support(label)
        latest = self.factors[0].latest.get(label) if self.factors else None
        return lower, upper if latest is None or lower == upper else min(upper, float(latest[0]))

    def relabelled(self, values: Values) -> dict[Label, Tensor]:
        """Drawn values with any mixture's alike components in order."""
        ordered = dict(values)
        for factor in self.factors:
            ordered = in_order(factor, ordered)
        return ordered

    def pointwise(self, values: Values, side: str, rows: slice) -> Array:
        """One unit's log-likelihood for some rows of one sample, by (row, draw)."""
        return pointwise(self.structure, values, self.records[side].select(rows))

    @cached_property
    def digest(self) -> int:
        """A number that differs between models and between data sets, whatever the order of the rows."""
        parts = [repr(self.model).encode()]
        for piece in (piece for factor in self.factors for piece in factor.pieces):
            for terms in filter(None, piece.rows):
                parts += [terms.time[:_ROWS_IN_DIGEST].tobytes(), terms.counts[:_ROWS_IN_DIGEST].tobytes()]
        return zlib.crc32(b"".join(parts))


@quietly
def targets_of(factors: Sequence[Factor]) -> list[Target]:
    """The posterior of each factor, with its rates integrated out if they can be."""
    return [collapsed(factor) or Joint(factor) for factor in factors]
