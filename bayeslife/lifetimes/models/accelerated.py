"""`Accelerated`: each unit runs under its own stress, which the data hold."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from bayeslife import priors
from bayeslife.arguments import Array, number
from bayeslife.data import stresses
from bayeslife.data.profiles import Profile
from bayeslife.data.stresses import UNNAMED, ByName
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.distributions.histories import Histories
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.links import Link, LogLinear
from bayeslife.lifetimes.model import BoundModel, Design, Model, Scope, inner_model, lifetimes_of, sketch
from bayeslife.lifetimes.models.life_stress import (
    LifeStress,
    Tested,
    check_link,
    check_stressable,
    links_in_words,
)
from bayeslife.lifetimes.parameters import Slope
from bayeslife.lifetimes.settings import REAL, Setting, checked
from bayeslife.lifetimes.units import matched_stresses
from bayeslife.lifetimes.words import Units
from bayeslife.numerics.ops import NUMPY, Ops, Tensor

_LOG_SHAPE_RATIO_SD = 1.5  # the default prior on the log ratio of the shapes at the two ends of the test


@dataclass(frozen=True, repr=False)
class Accelerated(Model):
    """Each unit runs under its own stress: a number, a `Profile`, or several of those by name.

    Args:
        family: the distribution of life at the stress `use`.
        link: how life depends on the stress; for several stresses, a dict by name.
        use: the stress in service; for several, a dict by name.
        interaction: True or a prior, for a further slope on the product of two transformed stresses. Each is
            measured from its use level.
        shape_slope: True or a prior, for a log shape (or log 1/sigma) that rises by this much for each unit
            of the transformed stress. With several stresses, a dict names those that it holds for.

    Examples:
        >>> data = bl.datasets.load("simulated_constant_stress").data
        >>> post = bl.fit(bl.Accelerated(bl.Weibull(), link=bl.Arrhenius(unit="C"), use=40), data, seed=1)
        >>> round(post.life_quantile(0.1).median(), -3)
        46000.0
        >>> two_stresses = bl.Accelerated(
        ...     bl.Weibull(),
        ...     link={"celsius": bl.Arrhenius(unit="C"), "volts": bl.InversePower()},
        ...     use={"celsius": 40, "volts": 5},
        ... )
    """

    family: Model
    _: KW_ONLY
    link: Any
    use: Any
    interaction: Setting = None
    shape_slope: Setting = None

    def __post_init__(self) -> None:
        inner = sketch(inner_model("Accelerated", self.family))
        check_stressable("Accelerated", inner)
        self._check_stresses()
        self._set(interaction=_optional("interaction", self.interaction))
        if self.interaction is not None and len(stresses.by_name(self.link)) != 2:
            raise BayesLifeError(
                "An interaction is between two stresses. Give link= a dict of two, or leave it out."
            )
        if (
            isinstance(self.link, Mapping)
            and isinstance(self.shape_slope, Mapping)
            and set(self.shape_slope) <= set(self.link)
        ):
            self._set(
                shape_slope=ByName(
                    {name: _optional("shape_slope", own) for name, own in self.shape_slope.items()}
                )
            )
        else:
            self._set(shape_slope=_optional("shape_slope", self.shape_slope))
        if self.shape_slope is not None and not all(life.shapes for life in lifetimes_of(inner)):
            raise BayesLifeError("shape_slope needs a family with a shape, such as Weibull. Leave it out.")

    def _check_stresses(self) -> None:
        if self.use is None:
            check_link(self.link)
            raise BayesLifeError("A link needs the stress in service.", "Give use=.", shell="Give --use.")
        if not isinstance(self.link, Mapping):
            self._set(use=float(check_link(self.link).checked("use", number("use", self.use))))
            return
        if not self.link or not all(isinstance(name, str) and name for name in self.link):
            raise BayesLifeError('Stresses are named by words, as in link={"celsius": ..., "volts": ...}.')
        if not isinstance(self.use, Mapping) or set(self.use) != set(self.link):
            raise BayesLifeError(
                f"use needs a level for each of {', '.join(map(repr, self.link))}, not {self.use!r}."
            )
        links = {name: check_link(link) for name, link in self.link.items()}
        use = {
            name: float(link.checked("use", number("use", self.use[name]))) for name, link in links.items()
        }
        self._set(link=ByName(links), use=ByName(use))

    def bind(self, scope: Scope) -> BoundModel:
        return _BoundAccelerated(self, scope)

    def at_one_condition(self) -> Model:
        return self.family.at_one_condition()

    def without_stress_effect(self) -> Model:
        level = LogLinear(slope=0)
        link = dict.fromkeys(self.link, level) if isinstance(self.link, Mapping) else level
        return replace(self, link=link, interaction=None, shape_slope=None)

    def in_words(self, units: Units) -> list[str]:
        sentences = [*self.family.in_words(units), *links_in_words(self.link, self.use, units)]
        if self.interaction is not None:
            sentences.append("The effect of each stress depends on the level of the other.")
        if self.shape_slope is not None:
            sentences.append("The shape varies with stress too.")
        return sentences


def _optional(name: str, setting: Setting) -> Setting:
    """None for a term that is absent, True for its default prior, or a setting."""
    if isinstance(setting, bool | np.bool_):
        return True if setting else None
    return checked(name, setting, REAL)


class _BoundAccelerated(BoundModel):
    def __init__(self, model: Accelerated, scope: Scope) -> None:
        self._inner = inner = model.family.bind(scope)
        links, use = stresses.by_name(model.link), stresses.by_name(model.use)
        tested = None if scope.design.sketch else _tested(links, scope.design)
        interaction = False if model.interaction is None else model.interaction
        self._stress = stress = LifeStress(inner, scope, links, use, tested, interaction)
        given = model.shape_slope
        if not isinstance(given, ByName):
            given = dict.fromkeys(links, given)
        self._shape_slopes = {
            name: self._shape_slope(scope, name, own) for name, own in given.items() if own is not None
        }
        if self._shape_slopes:
            stress.steepening = self._steepening
            if tested and tested.over_time:
                raise _no_profiles()
        self.parameters = [*self._shape_slopes.values(), *stress.parameters]
        slopes = [*stress.slopes.values(), *filter(None, [stress.interaction]), *self._shape_slopes.values()]
        self.variables = [*inner.variables, *(own.as_variable() for own in slopes)]
        self.covariates = inner.covariates._replace(
            links=ByName(links), use=ByName(use), needs_stress=True, shape_varies=bool(self._shape_slopes)
        )

    def _shape_slope(self, scope: Scope, stress: str, setting: Setting) -> Slope:
        spread = self._stress.spread(stress)
        if spread == 0 and setting is True:
            raise BayesLifeError(
                "There is only one stress level, so the data say nothing of shape_slope. Leave it out."
            )
        return Slope.of(
            scope,
            "shape_slope",
            None if setting is True else setting,
            priors.Normal(0, _LOG_SHAPE_RATIO_SD / spread) if spread > 0 else None,
            label=scope.label("shape_slope", *([("stress", stress)] if stress != UNNAMED else [])),
            meaning="rise of log shape per unit of transformed stress",
            spread=spread if spread > 0 else 0.0,
        )

    def _steepening(self, values: Values, distances: Mapping[str, Tensor]) -> Tensor:
        return sum(values[slope.label] * distances[name] for name, slope in self._shape_slopes.items())

    def distribution(self, values: Values, conditions: Conditions, xp: Ops = NUMPY) -> Distribution:
        life = self._inner.distribution(values, conditions, xp)
        if self._shape_slopes and (stress := conditions.stress) is not None:
            if isinstance(stress, Histories):
                raise _no_profiles()
            distances = {name: self._stress.distance(name, stress[name], xp) for name in self._shape_slopes}
            log_factor = self._steepening(values, distances)
            life = life.changed(lambda own: own.steepened(log_factor))
        return self._stress.under(conditions, life, values, xp)


def _no_profiles() -> BayesLifeError:
    return BayesLifeError(
        "A stress that changes acts by cumulative exposure, which needs one shape at every stress. Leave out "
        "shape_slope, or use constant stresses."
    )


def _tested(links: Mapping[str, Link], design: Design) -> Tested:
    if design.stress is None:
        raise BayesLifeError(
            "A life-stress model needs each unit's stress, and the data have no stress column. Add one; for "
            "a stress that was raised during the test,",
            "use StepStress with levels=.",
            shell="give --changes and --levels.",
        )
    columns, data = matched_stresses(links, design.stress, "the data"), design.data
    size = len(next(iter(columns.values())))
    time = np.full(size, design.until) if data is None else data.time
    on_test = time > 0 if time.any() else np.ones(size, bool)
    telling = data.failed if data is not None and data.failures else on_test
    levels, typical = {}, {}
    for name, column in columns.items():
        levels[name] = _levels_reached(links[name], column[on_test], time[on_test])
        typical[name] = _levels_at(links[name], column[telling], time[telling], levels[name])
    return Tested(levels, typical, stresses.varies_in_time(columns))


def _levels_reached(link: Link, column: Array, time: Array) -> Array:
    if column.dtype != object:
        return link.checked("the stress column", np.array([column.min(), column.max()]))
    found = []
    distinct, index = stresses.distinct(column)
    ends = np.zeros(len(distinct))
    np.maximum.at(ends, index, time)
    for stress, end in zip(distinct.tolist(), ends.tolist(), strict=True):
        if not isinstance(stress, Profile):
            found.append(link.checked("the stress column", [stress]))
            continue
        visited = stress.visited(end if math.isfinite(end) else max(2 * stress.times[-1], 1.0))
        if not visited.min() > link.lowest:
            link.checked("a profile", visited, within_profile=True)
            # A ramp from rest gathers next to no exposure at its start, so half its height stands for that.
            visited = np.where(visited > link.lowest, visited, visited.max() / 2)
        found.append(visited)
    reached = np.concatenate(found)
    return reached[reached > link.lowest] if (reached > link.lowest).any() else reached


def _levels_at(link: Link, column: Array, time: Array, reached: Array) -> Array:
    if column.dtype != object:
        return column[:: 1 + len(column) // 10_000]
    pairs = zip(column.tolist(), time.tolist(), strict=True)
    levels = [
        (own.at(t) if math.isfinite(t) else reached.max()) if isinstance(own, Profile) else own
        for own, t in pairs
    ]
    return np.asarray(np.clip(levels, reached.min(), reached.max()))
