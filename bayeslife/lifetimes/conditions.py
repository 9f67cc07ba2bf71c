"""The conditions that a unit is under, and those that a model tells apart."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from bayeslife.data.stresses import ByName
from bayeslife.errors import BayesLifeError
from bayeslife.numerics.ops import Tensor

if TYPE_CHECKING:
    from bayeslife.lifetimes.distributions.histories import Histories
    from bayeslife.lifetimes.links import Link


class Conditions(NamedTuple):
    """Which life is meant. With nothing given, it is the whole unit's, at the use level if there is one.

    The first three and `row` may be arrays, with an entry for each row of data.
    """

    stress: dict[str, Tensor] | Histories | None = None
    group: Tensor = None  # the number of the group, from 0
    changes: tuple[Tensor, ...] | None = None  # where failures set them off, when the steps changed
    on_test: bool = False  # whether a unit goes through the test's steps, even if there is a use level
    step: int | None = None  # from 0: the stress of this step is held from the start
    cause: str | None = None  # it alone acts
    component: int | None = None  # from 0: a mixture's, alone
    side: str = ""
    dist: Any = None  # for a PyMC model, a distribution on its variables
    row: Tensor = None  # for a PyMC model whose distribution varies by row, the number of the row


WHOLE_UNIT = Conditions()


class Covariates(NamedTuple):
    """What a model tells apart about its units. Each wrapper adds to those of the model inside it."""

    sides: tuple[str, ...] = ("",)
    causes: tuple[str, ...] = ()
    masked: str | None = None  # what separates the suspects in the cause column
    groups: tuple[str, ...] | None = None  # None if it does not tell groups apart
    batches: bool = False  # whether the groups are a random sample, so that a new one has a meaning
    links: Mapping[str, Link] = ByName({})  # by the name of the stress
    use: Mapping[str, float] = ByName({})
    needs_stress: bool = False  # whether each row of data brings its own
    shape_varies: bool = False  # with the stress
    steps: int = 1
    changes: tuple[float, ...] | None = ()  # None if they differ between tests
    changing_failures: tuple[int, ...] = ()  # the failures that set off the changes
    levels: tuple[float, ...] | None = None
    ordered: bool = False
    tampered: bool = False  # whether a change multiplies the hazard

    @property
    def by_step(self) -> bool:
        """Whether each step has parameters of its own."""
        return self.steps > 1 and not self.links

    @property
    def stressed(self) -> bool:
        return self.steps > 1 or bool(self.links)

    def joined(self, other: Covariates) -> Covariates:
        """Those of two causes or components together. Both are in the same test."""
        stepped = [own for own in (self, other) if own.steps > 1]
        if len({(own.changes, own.changing_failures) for own in stepped}) > 1:
            raise BayesLifeError(
                "The parts of this model change stress at different times. Give all the same changes."
            )
        if len({own.levels for own in stepped} - {None}) > 1:
            raise BayesLifeError(
                "The parts of this model have different levels of stress. Give all the same."
            )
        if any(other.use.get(name, level) != level for name, level in self.use.items()):
            raise BayesLifeError("The parts of this model have different use levels. Give all the same.")
        if stepped and (
            self.needs_stress
            or other.needs_stress
            or (bool(self.links) != bool(other.links) and len(stepped) > 1)
        ):
            raise BayesLifeError("The parts of this model describe the stress in different ways. Choose one.")
        if None not in (self.groups, other.groups) and self.batches != other.batches:
            raise BayesLifeError(
                "One part takes the groups as fixed and another as random batches. Choose one."
            )
        return (stepped[-1] if stepped else self)._replace(
            groups=other.groups if self.groups is None else self.groups,
            batches=self.batches or other.batches,
            links=ByName({**self.links, **other.links}),
            use=ByName({**self.use, **other.use}),
            needs_stress=self.needs_stress or other.needs_stress,
            shape_varies=self.shape_varies or other.shape_varies,
            levels=self.levels or other.levels,
            ordered=self.ordered or other.ordered,
        )
