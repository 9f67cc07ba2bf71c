"""The pace of ageing as a function of one or several stresses: what every model with a link shares."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayeslife import priors
from bayeslife.arguments import Array
from bayeslife.data.stresses import UNNAMED, by_name
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.distributions.histories import Histories, Levels, ProfileClock
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.links import Link
from bayeslife.lifetimes.model import BoundModel, Scope, lifetimes_of
from bayeslife.lifetimes.parameters import Parameter, Scale, Slope
from bayeslife.lifetimes.settings import Setting
from bayeslife.lifetimes.words import Units
from bayeslife.numerics.ops import LOG_NOTHING, Ops, Tensor
from bayeslife.wording import joined

# The default prior is on the log hazard ratio across the tested stresses, which is what the data measure.
# Its heavy tails let strong data show any acceleration. docs/calibration.md has its coverage.
_LOG_HAZARD_RATIO_SCALE, _DEGREES_OF_FREEDOM = 5.0, 3
# Several stresses split this. They reach the use level together, from a corner at which few units fail.
_SCALE_FOR_SEVERAL = 4.0
_RAMP_NODES = 17


class Tested(NamedTuple):
    """The stresses of a test, by name."""

    levels: Mapping[str, Array]  # all that were reached
    typical: Mapping[str, Array]  # those at which units failed, or else all
    over_time: bool


class LifeStress:
    """The slopes that tie the life of `inner`, which is that at the use level, to the stresses."""

    def __init__(
        self,
        inner: BoundModel,
        scope: Scope,
        links: Mapping[str, Link],
        use: Mapping[str, float],
        tested: Tested | None,
        interaction: Setting = False,
    ) -> None:
        self.links, self.use, self._inner, self._scope, self._tested = links, use, inner, scope, tested
        self.steepening: Callable[[Values, Mapping[str, float]], Tensor] | None = None
        self.centre = {name: self._centre(name) for name in links}
        self.interaction: Slope | None = None
        if interaction is not False:
            spread = math.prod(map(self.spread, links))
            meaning = "extra fall of log life, per unit of the product of the stresses"
            self.interaction = self._slope(
                "interaction", None, None if interaction is True else interaction, spread, meaning
            )
        self.slopes = {
            name: self._slope("slope", name, link.slope, self.spread(name), link.slope_meaning)
            for name, link in links.items()
        }

    @property
    def parameters(self) -> list[Parameter]:
        """The inner model's and the slopes, with the scales last."""
        slopes = [*filter(None, [self.interaction]), *self.slopes.values()]
        others = [own for own in self._inner.parameters if not isinstance(own, Scale)]
        return [
            *others,
            *slopes,
            *(self._at_use(own) for own in self._inner.parameters if isinstance(own, Scale)),
        ]

    def distance(self, name: str, stress: Tensor, xp: Ops) -> Tensor:
        """A transformed stress, measured from its use level."""
        return self.links[name].transform(stress, xp) - self.links[name].transform(self.use[name])

    def spread(self, name: str) -> float:
        """The range of a transformed stress within the test; NaN if there is no test yet."""
        if self._tested is None:
            return math.nan
        return float(np.ptp(self.links[name].transform(self._tested.levels[name])))

    def _centre(self, name: str) -> float:
        link = self.links[name]
        if self._tested is None:
            return 0.0
        return float(np.mean(link.transform(self._tested.typical[name])) - link.transform(self.use[name]))

    def _slope(
        self, keyword: str, stress: str | None, setting: Setting, spread: float, meaning: str
    ) -> Slope:
        label = self._scope.label(keyword, *([("stress", stress)] if stress else []))
        default = self._default_prior(spread) if spread > 0 else None

        def standardiser(values: Values, xp: Ops) -> tuple[Tensor, Tensor]:
            # With an interaction, the slope that the test shows is that at the other stress's tested levels.
            others = [centre for name, centre in self.centre.items() if name != stress]
            crossed = self.interaction is not None and stress is not None
            offset = -values[self.interaction.label] * others[0] if self.interaction and crossed else 0.0
            return offset, self._steepness(values, xp)

        slope = Slope.of(
            self._scope,
            keyword,
            setting,
            default,
            label=label,
            meaning=meaning,
            spread=spread if spread > 0 else 0.0,
            over_time=bool(self._tested and self._tested.over_time),
            standardiser=standardiser,
        )
        if spread == 0 and slope.free and not (slope.prior and slope.proper):
            raise self._one_level(slope, stress)
        return replace(slope, relative_to=self._standardised_in_words(keyword)) if slope.default else slope

    def _standardised_in_words(self, keyword: str) -> str:
        life, *others = lifetimes_of(self._inner)
        shapes = list(life.family.shapes)
        if not others and not shapes:
            return f"on the {keyword}"
        if not others and life.family.power_hazard:
            return f"on {keyword} times shape"
        if not others and shapes[0] == "sigma":
            return f"on {keyword} / sigma"
        return f"on {keyword} / spread of log life"

    def _default_prior(self, spread: float) -> priors.Prior:
        """It is on the slope times the steepness of the lives."""
        scale = _LOG_HAZARD_RATIO_SCALE if len(self.links) == 1 else _SCALE_FOR_SEVERAL / len(self.links)
        on_paper = max(life.family.slope_on_weibull_paper for life in lifetimes_of(self._inner))
        return priors.StudentT(_DEGREES_OF_FREEDOM, 0, scale / (spread * on_paper))

    def _one_level(self, slope: Slope, stress: str | None) -> BayesLifeError:
        assert self._tested is not None
        name = next(own for own in self.links if self.spread(own) == 0) if stress is None else stress
        return BayesLifeError(
            "There is only one stress level, "
            f"{name}{' ' * (name != UNNAMED)}{self._tested.levels[name][0]:g}, so the data say nothing of "
            f"{slope.label}. Test at a second level,",
            "or give the link a known slope= or a proper prior on it.",
            shell="or give a known or a proper slope, as in --prior slope=0.7.",
        )

    def _steepness(self, values: Values, xp: Ops) -> Tensor:
        """That of the lives in the test: for a Weibull, its shape. For several, the geometric mean."""
        where = self._scope.where._replace(group=0, component=None)
        lives = self._inner.distribution(values, where, xp).lifetimes
        if self.steepening:
            lives = [life.steepened(self.steepening(values, self.centre)) for life in lives]
        each = [life.centre_and_steepness[1] for life in lives]
        return each[0] if len(each) == 1 else xp.exp(sum(map(xp.log, each)) / len(each))

    def _at_use(self, scale: Scale) -> Scale:
        """A default that was set by the failure times is on the scale at the stress of those failures."""

        def standardiser(values: Values, xp: Ops) -> tuple[Tensor, Tensor]:
            offset = sum(values[slope.label] * self.centre[name] for name, slope in self.slopes.items())
            if self.interaction:
                offset = offset + values[self.interaction.label] * math.prod(self.centre.values())
            return offset, 1.0

        if not scale.from_data:
            return scale
        return replace(scale, standardiser=standardiser, relative_to="on the scale at the tested stresses")

    def pace(self, values: Values, xp: Ops) -> Pace:
        slopes = {name: values[slope.label] for name, slope in self.slopes.items()}
        return Pace(self, slopes, values[self.interaction.label] if self.interaction else None, xp)

    def under(self, conditions: Conditions, at_use: Distribution, values: Values, xp: Ops) -> Distribution:
        """The life at the conditions' stress, which may be a history."""
        if (stress := conditions.stress) is None:
            return at_use
        pace = self.pace(values, xp)
        if isinstance(stress, Histories):
            clock = ProfileClock(histories=stress, log_mean_pace=pace.log_mean, xp=xp)
            return at_use.changed(lambda life: life.on(clock))
        log_pace = pace.log_at(stress)
        return at_use.changed(lambda life: life.accelerated(log_pace))


class Pace(NamedTuple):
    """How many times faster than at the use level a unit ages, at given slopes."""

    model: LifeStress
    slopes: Mapping[str, Tensor]
    interaction: Tensor
    xp: Ops

    def log_at(self, levels: Levels) -> Tensor:
        model, xp = self.model, self.xp
        parts = [self._log_by(name, levels[name]) for name in model.links]
        if self.interaction is not None:
            first, second = (model.distance(name, levels[name], xp) for name in model.links)
            parts.append(self.interaction * (first * second))
        return reduce(lambda total, part: total + part, parts)

    def log_mean(self, starts: Levels, ends: Levels) -> Tensor:
        """Over a stress that runs straight from `starts` to `ends`. Those that stay level have no end."""
        links, xp = self.model.links, self.xp
        moving = [name for name in links if name in ends]
        if not moving:
            return self.log_at(starts)
        if len(moving) == 1 and self.interaction is None:
            name = moving[0]
            ramp = links[name].log_ramp_acceleration(
                self.slopes[name], starts[name], ends[name], self.model.use[name], xp
            )
            if ramp is not None:
                return ramp + sum(self._log_by(own, starts[own]) for own in links if own != name)
        total = LOG_NOTHING
        for node, weight in _radau_rule():
            levels = {
                **starts,
                **{name: starts[name] + node * (ends[name] - starts[name]) for name in moving},
            }
            total = xp.log_add(total, self.log_at(levels) + math.log(weight))
        return total

    def _log_by(self, name: str, level: Tensor) -> Tensor:
        return self.model.links[name].log_acceleration(
            self.slopes[name], level, self.model.use[name], self.xp
        )


@cache
def _radau_rule() -> list[tuple[float, float]]:
    """Nodes and weights between 0 and 1, with a node at 1.

    Without that node, a steep slope would make the pace at a failure outgrow the exposure before it, and the
    likelihood would have no bound.
    """
    inner, weights = special.roots_jacobi(_RAMP_NODES - 1, 1, 0)
    return [*zip((inner + 1) / 2, weights / (1 - inner) / 2, strict=True), (1.0, 1 / _RAMP_NODES**2)]


def links_in_words(link: Any, use: Any, units: Units) -> list[str]:
    """For one link and its use level, or dicts of those by name."""
    relationships = joined(
        f"on {name or 'stress'} by the {own.title} relationship" for name, own in by_name(link).items()
    )
    return [
        f"Life depends {relationships}.",
        f"The parameters are those at the use level, {units.level(use)}.",
    ]


def check_link(link: object) -> Link:
    if not isinstance(link, Link):
        raise BayesLifeError(
            f"link must be LogLinear(), InversePower(), Arrhenius(unit=) or Eyring(unit=), not {link!r}."
        )
    return link


def check_stressable(owner: str, inner: BoundModel) -> None:
    """Raise unless stress can act on every life in `inner`."""
    if inner.covariates.stressed:
        raise BayesLifeError(
            f"{owner} wraps a model that has a stress already. For several stresses give one Accelerated a "
            "dict of links, and for steps among them use a Profile."
        )
    check_scaled(owner, inner)


def check_scaled(owner: str, inner: BoundModel) -> None:
    for life in lifetimes_of(inner):
        if not life.family.scales:
            raise BayesLifeError(
                f"{owner} multiplies time, and {type(life.family).__name__} has no scale= to multiply.",
                f"Give {owner} a family with a scale, such as LogLogistic.",
                shell="Choose a --model with a scale, such as log-logistic.",
            )
