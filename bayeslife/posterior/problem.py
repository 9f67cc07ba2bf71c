"""A model together with its data: the posterior as a function, before any sampler has seen it."""

from __future__ import annotations

from functools import cached_property

from bayeslife.lifetimes.component import Component
from bayeslife.lifetimes.families import Model
from bayeslife.lifetimes.likelihood import coupled
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.rows import Rows, rows_of
from bayeslife.lifetimes.structure import Data, Structure
from bayeslife.posterior.collapsed import Collapsed, collapses
from bayeslife.posterior.propriety import check_proper
from bayeslife.posterior.tails import Rays, Tails
from bayeslife.posterior.target import Joint, Target


class Problem:
    """Checks that the two belong together. `targets` are independent, and hold the components in order."""

    def __init__(self, model: Model, data: Data) -> None:
        self.structure = Structure.of(model, data)
        self.model = model
        self.data = dict(data) if self.structure.two_sided else data  # type: ignore[arg-type]
        self.rows = rows_of(self.structure, data)
        self.targets = targets_of(self.structure, self.rows)

    @cached_property
    def tails(self) -> Tails:
        return Tails([Rays(target) for target in self.targets])

    def check_proper(self) -> None:
        """Raise `ImproperPosteriorError` if the posterior is no probability distribution."""
        for rays in self.tails.rays:
            check_proper(rays)

    def support(self, label: str) -> tuple[float, float]:
        """The range that the model, the priors and the data leave to a variable."""
        lower, upper = self.structure.support(label)
        for component, rows in zip(self.structure.components, self.rows, strict=True):
            if component.location and component.location.label == label:
                upper = min(upper, float(rows.first_failure[0]), *component.changes)
        return lower, upper


@quietly
def targets_of(structure: Structure, rows: list[Rows]) -> list[Target]:
    """The independent factors of the posterior, each collapsed if it can be."""
    return [
        _target([structure.components[i] for i in group], [rows[i] for i in group]) for group in coupled(rows)
    ]


def _target(components: list[Component], rows: list[Rows]) -> Target:
    if len(components) == 1 and collapses(components[0], rows[0]):
        collapsed = Collapsed(components[0], rows[0])
        if collapsed.integrable():
            return collapsed
    return Joint(components, rows)
