"""A PyMC model of the user's own, as far as it can be described without PyMC: variables and their ranges.

That is all that a saved posterior holds of one. `pymc_backend.own` adds the formulas.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, ClassVar

import numpy as np

from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.conditions import Conditions, Covariates
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.model import BoundModel, Model, Scope
from bayeslife.lifetimes.parameters import Parameter
from bayeslife.lifetimes.settings import REAL, Domain
from bayeslife.lifetimes.structure import Options, Structure
from bayeslife.lifetimes.words import Units, samples_of
from bayeslife.numerics.ops import NUMPY, Ops

# Each entry has a label, a row in the summary and some thousand draws.
MOST_ENTRIES = 2000  # in all
MOST_DERIVED_ENTRIES = 200  # of one Deterministic
_NAMED_IN_TITLE = 6


class ModelMissingError(BayesLifeError):
    """A request that needs the formulas of a PyMC model, to a posterior that has only its draws."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "This posterior holds draws but not the PyMC model, and this needs its formulas. Pass the model "
            "too, as in bl.load(path, model=model) or bl.from_arviz(trace, model=model)."
        )


@dataclass(frozen=True, repr=False)
class OwnModel(Model):
    """The description of a PyMC model.

    Attributes:
        supports: the label and the range of each entry of its free variables and Deterministics.
        priors: the name of each free variable, and its prior in words.
        left_out: the names of the Deterministics that are too large to keep.
        sides: the names of its samples of life data. A single one has an empty name.
    """

    name: str
    supports: tuple[tuple[Label, Domain], ...]
    priors: tuple[tuple[str, str], ...] = ()
    left_out: tuple[str, ...] = ()
    sides: tuple[str, ...] = ()

    takes_distributions: ClassVar[bool] = True

    def bind(self, scope: Scope) -> BoundModel:
        return DrawsOnly(self)

    def samples(self, data: Any) -> dict[str, LifeData]:
        return samples_of(data)

    def in_words(self, units: Units) -> list[str]:
        return [f"The fit is of {self!r}."]

    def __repr__(self) -> str:
        names = list(dict(self.priors) or dict.fromkeys(label.name for label, _ in self.supports))
        listed = ", ".join(names[:_NAMED_IN_TITLE] + ["..."] * (len(names) > _NAMED_IN_TITLE))
        return f"the PyMC model {self.name!r} ({listed})" if self.name else f"a PyMC model ({listed})"


class DrawsOnly(BoundModel):
    """With no formulas, every variable is a parameter, and there is no distribution of life."""

    def __init__(self, model: OwnModel) -> None:
        self.parameters = [Parameter(label=label, domain=REAL) for label, _ in model.supports]
        self.variables = [
            own.as_variable()._replace(support=support)
            for own, (_, support) in zip(self.parameters, model.supports, strict=True)
        ]
        self.covariates = Covariates(sides=model.sides or ("",))

    def distribution(self, values: Values, conditions: Conditions, xp: Ops = NUMPY) -> Distribution:
        raise ModelMissingError


class OwnStructure(Structure):
    """A user's model has no steps, stresses, groups or causes that a question could name, but `dist=`."""

    model: OwnModel

    @property
    def two_sided(self) -> bool:
        return False

    def priors(self) -> dict[str, str]:
        return dict(self.model.priors)

    def support(self, variable: Label) -> tuple[float, float]:
        return self.variables[variable].support

    def earliest_life(self, where: Conditions | None = None, dist: Any = None) -> float:
        return -math.inf

    def find(self, wanted: object) -> Label:
        if isinstance(wanted, str) and (name := wanted.partition("[")[0]) in self.model.left_out:
            raise BayesLifeError(
                f"{name} has too many entries to keep their draws. Make those that you need a Deterministic "
                f"of their own, with at most {MOST_DERIVED_ENTRIES}."
            )
        return super().find(wanted)

    def conditions(self, options: Options, room: int = 1) -> Conditions:
        for name in ("step", "stress", "cause", "group"):
            if getattr(options, name) is not None:
                raise BayesLifeError(
                    f"{name}= is for the models of bayeslife. With a PyMC model, write the distribution of "
                    "life under that condition, and pass it as in dist=pm.Weibull.dist(shape, scale)."
                )
        return Conditions(dist=options.dist)


def labels_of(name: str, coords: Mapping[str, Sequence[Any]]) -> list[Label]:
    """Those of an array's entries, in the order of the flattened array."""
    return [Label(name, tuple(zip(coords, entries, strict=True))) for entries in product(*coords.values())]


def coords_of(
    name: str, shape: Sequence[int], dims: Sequence[Any], known: Mapping[Any, Any]
) -> dict[str, Any]:
    """An array's dimensions and the entries along them. Where it lacks either, ArviZ's defaults serve."""
    coords: dict[str, list[Any]] = {}
    for axis, size in enumerate(shape):
        dimension = dims[axis] if axis < len(dims) else None
        entries = _plain_entries(known.get(dimension))
        if len({str(own) for own in entries}) != size or len(entries) != size:
            entries = list(range(size))
        unusable = dimension is None or dimension in coords
        coords[f"{name}_dim_{axis}" if unusable else str(dimension)] = entries
    return coords


def _plain_entries(entries: Iterable[Any] | None) -> list[Any]:
    """Numbers and text, which a file can hold. A date, for one, becomes text."""
    plain = [
        own.item() if isinstance(own, np.number) else own for own in (() if entries is None else entries)
    ]
    return [own if isinstance(own, int | float) and math.isfinite(own) else str(own) for own in plain]
