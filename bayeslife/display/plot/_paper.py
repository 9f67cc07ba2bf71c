"""Probability paper: the vertical scale on which a family's distribution function is a straight line."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, Locator, NullLocator
from numpy.typing import ArrayLike

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.families.family import Family
from bayeslife.lifetimes.families.standard import Weibull
from bayeslife.lifetimes.structure import Structure
from bayeslife.numerics.ops import NUMPY, quietly

EDGE = 1e-12  # the paper ends so near to 0 and to 1
_SHAPES = (0.05, 1e4)  # beyond which a family's quantiles are lost in rounding
_MOST_TICKS = 14
# In order of merit: a tick is dropped if it would crowd an earlier one.
_TICKS = (
    *(0.1, 0.5, 0.9, 0.01, 0.99, 0.001, 0.999),
    *(10.0**-power for power in range(4, 10)),
    *(0.05, 0.2, 0.02, 0.7, 0.3, 0.95, 0.005, 0.002, 0.8, 5e-4, 2e-4, 0.98),
)


class Paper(NamedTuple):
    """The scale of a family at given shapes. `exponential` is the cumulative hazard against linear time."""

    family: Family
    shapes: Sequence[float] = ()
    logarithmic: bool = True  # in time
    exponential: bool = False

    @classmethod
    def of(cls, life: Distribution | None) -> Paper:
        """That of a life's one family, at its median shapes. Any other life goes on Weibull paper."""
        parts = life.lifetimes if life else []
        if len({type(part.family) for part in parts}) != 1:
            return cls(Weibull(), [1.0])
        first = parts[0]
        if first.family.power_hazard:
            is_straight = first.shifted and not first.shapes
            return cls(first.family, (), False, True) if is_straight else cls(Weibull(), [1.0])
        shapes = [float(np.median(own)) for own in first.shapes]
        shapes = [
            float(np.clip(own, *_SHAPES)) if first.family.domain(name)[0] == 0 else own
            for name, own in zip(first.family.shapes, shapes, strict=True)
        ]
        return cls(first.family, shapes, logarithmic=not np.isinf(first.start).any())

    @classmethod
    def chosen(cls, family: object) -> Paper:
        """That of a family which the user names, at its known shapes or else at shapes of 1."""
        if not isinstance(family, Family):
            raise BayesLifeError(
                f"paper must be a family such as bl.LogNormal(), with its brackets, not {family!r}."
            )
        structure = Structure(family)
        known = {
            label: own.value_of(own.known) for label, own in structure.parameters.items() if not own.free
        }
        return cls.of(structure.distribution(structure.neutral_values() | known, Conditions()))

    @property
    def name(self) -> str:
        return f"{self.family.title} paper"

    @quietly
    def height(self, fraction: ArrayLike) -> Any:
        hazard = -np.log1p(-np.clip(np.asarray(fraction, float), EDGE, 1 - EDGE))
        return hazard if self.exponential else self.family.log_life(hazard, *self.shapes, NUMPY)

    @quietly
    def fraction(self, height: ArrayLike) -> Array:
        z = np.asarray(height, float)
        return np.asarray(
            -np.expm1(-(z if self.exponential else self.family.cumulative_hazard(z, *self.shapes, NUMPY)))
        )

    def rule(self, ax: Axes) -> None:
        """Put the scale on the axes. Their data coordinates stay fractions."""
        ax.set_yscale("function", functions=(self.height, self.fraction))
        ax.yaxis.set_major_locator(_Percentages(self))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda fraction, _: f"{100 * fraction:g}%"))
        ax.yaxis.set_minor_locator(NullLocator())


def paper_on(ax: Axes) -> Paper | None:
    """That of an earlier probability plot on these axes."""
    locator = ax.yaxis.get_major_locator()
    return locator.paper if isinstance(locator, _Percentages) else None


class _Percentages(Locator):
    """The roundest percentages that have room, whatever the limits of the axis become."""

    def __init__(self, paper: Paper) -> None:
        self.paper = paper

    def __call__(self) -> list[float]:
        assert isinstance(self.axis, Axis)
        low, high = sorted(self.axis.get_view_interval())
        bottom, top, *heights = self.paper.height([low, high, *_TICKS])
        room, kept = (top - bottom) / _MOST_TICKS, dict[float, float]()
        for tick, height in zip(_TICKS, heights, strict=True):
            if low <= tick <= high and all(abs(height - other) > room for other in kept.values()):
                kept[tick] = height
        return sorted(kept)
