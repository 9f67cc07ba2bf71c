"""`StepStress`: the stress on all units is changed together, at set times or at set failures."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np

from bayeslife import priors
from bayeslife.arguments import number, numbers, whole_number
from bayeslife.data.stresses import UNNAMED, ByName
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.conditions import Conditions, Covariates
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.distributions.clocks import Steps
from bayeslife.lifetimes.distributions.lifetime import Lifetime
from bayeslife.lifetimes.families.bound import FamilyParts
from bayeslife.lifetimes.families.family import Family
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.links import Link, LogLinear
from bayeslife.lifetimes.model import BoundModel, Model, Scope, Variable, families_in, inner_model, sketch
from bayeslife.lifetimes.models.life_stress import (
    LifeStress,
    Tested,
    check_link,
    check_stressable,
    links_in_words,
)
from bayeslife.lifetimes.parameters import Ratio, Scale, Threshold, each_step
from bayeslife.lifetimes.settings import FRACTION, POSITIVE, Specification, checked
from bayeslife.lifetimes.units import observed_changes
from bayeslife.lifetimes.words import Units
from bayeslife.numerics.ops import NUMPY, Ops, Tensor
from bayeslife.numerics.value import Value
from bayeslife.wording import joined

MAX_STEPS = 100
_RULES = ("cumulative_exposure", "tampered_failure_rate", "khamis_higgins")
_FAILURES_FOR_TYPICAL_STRESS = 10_000  # it only centres the sampler
_UNIFORM_RATIO = priors.Beta(1, 1)
_FREE_RATIO = priors.LogNormal(0, 3)  # of hazards with no order: 95% between 1/360 and 360


@dataclass(frozen=True, repr=False)
class AtFailures(Specification):
    """Given as the `changes` of `StepStress`: the stress changes when so many units have failed.

    Args:
        failures: increasing counts from the start of the test. The failure itself is in the earlier step.

    Examples:
        >>> model = bl.StepStress(bl.Exponential(), changes=bl.AtFailures([4, 10]))
    """

    failures: Any

    def __post_init__(self) -> None:
        counts = np.atleast_1d(numbers("failures", self.failures))
        if counts.ndim > 1 or not 0 < len(counts) < MAX_STEPS or (np.diff(counts, prepend=0) <= 0).any():
            raise BayesLifeError(
                f"AtFailures takes up to {MAX_STEPS - 1} increasing counts from 1, not {self.failures!r}."
            )
        self._set(failures=tuple(whole_number("failures", count) for count in counts))

    def __len__(self) -> int:
        return len(self.failures)


@dataclass(frozen=True, repr=False)
class StepStress(Model):
    """The stress on all units is changed at the same moments. Shape and location are common to all steps.

    Args:
        family: the distribution of life under any one stress.
        changes: the times of the changes, or `AtFailures`. A failure exactly at a change is in the earlier
            step.
        ordered: whether life can only shorten from step to step. The family's prior is then on the last step.
        ratio: for an ordered model, the prior on each step's pace of ageing relative to the next.
        rule: "cumulative_exposure", under which a unit carries its exposure into the next step, or
            "tampered_failure_rate" ("khamis_higgins"), under which the change multiplies its hazard.
        levels: the stress in each step.
        link: how life depends on the stress. The family's parameters are then those at `use`.
        use: the stress in service.

    Examples:
        >>> model = bl.StepStress(bl.Exponential(), changes=[5], ordered=True)
        >>> post = bl.fit(model, bl.datasets.load("xiong_stop_8").data, seed=1)
        >>> round(post["mean_life[2]"].median())
        7
    """

    family: Model
    changes: Any
    _: KW_ONLY
    ordered: bool = False
    ratio: Any = _UNIFORM_RATIO
    rule: str = "cumulative_exposure"
    levels: Any = None
    link: Link | None = None
    use: float | None = None

    def __post_init__(self) -> None:
        check_stressable("StepStress", sketch(inner_model("StepStress", self.family)))
        if not isinstance(self.rule, str) or self.rule not in _RULES:
            raise unknown("rule", self.rule, _RULES)
        if not isinstance(self.ordered, bool | np.bool_):
            raise BayesLifeError(f"ordered must be True or False, not {self.ordered!r}.")
        self._set(changes=_changes(self.changes))
        self._check_ratio()
        if self.levels is not None:
            self._set(levels=_levels(self.levels, len(self.changes) + 1))
        if self.link is not None or self.use is not None:
            self._check_link()

    def _check_ratio(self) -> None:
        left_out = isinstance(self.ratio, priors.Beta) and self.ratio == _UNIFORM_RATIO
        if self.ordered or left_out:
            self._set(ratio=checked("ratio", self.ratio, FRACTION))
        elif _multiplies_baseline(self) and self.link is None:
            self._set(ratio=checked("ratio", self.ratio, POSITIVE))
        elif self.ratio is not None:
            raise BayesLifeError(
                "A prior on the ratio belongs to an ordered model.",
                "Add ordered=True.",
                shell="Add --ordered.",
            )

    def _check_link(self) -> None:
        link = check_link(self.link)
        if self.use is None:
            raise BayesLifeError("A link needs the stress in service.", "Give use=.", shell="Give --use.")
        self._set(use=float(link.checked("use", number("use", self.use))))
        if self.levels is None:
            raise BayesLifeError(
                "A link needs the stress in each step.",
                "Give levels=, one more than changes.",
                shell="Give --levels, one more than changes.",
            )
        link.checked("levels", self.levels)
        if self.ordered:
            raise BayesLifeError(
                "With a link the slope orders the steps.",
                "Leave out ordered=True; to rule out a negative slope, give the link a prior on positive "
                "values.",
                shell='Leave out --ordered; for a positive slope give --prior "slope=LogNormal(mu, sigma)".',
            )

    def with_changes(self, changes: tuple[float, ...]) -> Model:
        return replace(self, changes=changes)

    def without_stress_effect(self) -> Model:
        # The steps stay, since the first change limits a location.
        if self.link:
            return replace(self, link=LogLinear(slope=0))
        return replace(self, family=self.family.with_families(_as_in_first_step), ordered=True, ratio=1)

    def in_words(self, units: Units) -> list[str]:
        if isinstance(self.changes, AtFailures):
            when = f"failure number {joined(map(str, self.changes.failures))}"
        else:
            when = units.times(*self.changes)
        sentences = [*self.family.in_words(units), f"The stress changes at {when}."]
        if self.levels:
            sentences.append(f"Its levels are {joined(map(units.level, self.levels))}.")
        if self.rule == "cumulative_exposure":
            sentences.append("A unit carries its cumulative exposure into the next step.")
        else:
            sentences.append("A change multiplies the hazard (tampered failure rate).")
        if self.ordered:
            sentences.append("Life can only shorten from step to step.")
        if self.link:
            sentences += links_in_words(self.link, self.use, units)
        return sentences

    def bind(self, scope: Scope) -> BoundModel:
        if self.link:
            return _LinkedSteps(self, scope)
        # With no link each family gets its own scales by step, so the steps go inside the other wrappers.
        if not isinstance(self.family, Family) or families_in(self.family)[0] is not self.family:
            return self.family.with_families(lambda family: replace(self, family=family)).bind(scope)
        if _multiplies_baseline(self):
            return _MultipliedHazards(self, self.family, scope)
        return _ScalesByStep(self, self.family, scope)


def _as_in_first_step(family: Model) -> Model:
    def first(setting: Any) -> Any:
        if isinstance(setting, dict):
            return {cause: first(own) for cause, own in setting.items()}
        return setting[0] if isinstance(setting, tuple) else setting

    return type(family)(**{own.name: first(getattr(family, own.name)) for own in fields(family)})


def _is_tampered(model: StepStress) -> bool:
    return model.rule != "cumulative_exposure"


def _multiplies_baseline(model: StepStress) -> bool:
    """Whether a multiple of the family's hazard leaves the family, so that the steps have no scales."""
    return _is_tampered(model) and not all(own.power_hazard for own in families_in(model.family))


class _Steps(BoundModel):
    def __init__(self, model: StepStress, scope: Scope) -> None:
        self._model, self._scope, self._steps = model, scope, len(model.changes) + 1
        changed = "hazard" if _is_tampered(model) else "pace of ageing"
        self._ratio_meaning = f"{changed} before the change, relative to after it"
        failures = model.changes.failures if isinstance(model.changes, AtFailures) else ()
        changes = observed_changes(failures, scope.design.data) if failures else model.changes
        self.covariates = Covariates(
            steps=self._steps,
            changes=changes,
            changing_failures=failures,
            levels=model.levels,
            ordered=bool(model.ordered),
            tampered=_is_tampered(model),
        )

    def _stepped(self, life: Lifetime, conditions: Conditions, log_paces: list[Tensor]) -> Lifetime:
        changes = conditions.changes or self.covariates.changes
        if changes is None:
            raise BayesLifeError(
                "The stress changes at failures, so at other times in each test, and there is no one "
                "pattern to ask about.",
                "Give step=.",
                shell="Give --step.",
            )
        clock = Steps(changes=changes, log_paces=log_paces, xp=life.xp)
        # For exponential lives the two rules are one.
        return life.tampered(clock) if _is_tampered(self._model) and life.shapes else life.on(clock)

    def _ratios(self, default: priors.Prior, **further: Any) -> list[Ratio]:
        scope, given = self._scope, self._model.ratio
        return [
            Ratio.of(
                scope,
                "ratio",
                None if setting == _UNIFORM_RATIO else setting,
                default,
                label=scope.label("ratio", ("change", change + 1)),
                change=change,
                meaning=self._ratio_meaning,
                **further,
            )
            for change, setting in enumerate(
                each_step(scope, "ratio", given, self._steps - 1, "there is one change")
            )
        ]


class _ScalesByStep(_Steps):
    """Each step has its own scale: freely, or in order, as ratios that lead back from the last."""

    def __init__(self, model: StepStress, family: Family, scope: Scope) -> None:
        super().__init__(model, scope)
        self._parts = parts = FamilyParts(family, scope)
        self._of_hazards = _is_tampered(model) and bool(parts.shapes)
        self._ratio_parameters = (
            self._ratios(_UNIFORM_RATIO, of_hazards=self._of_hazards) if model.ordered else []
        )
        if model.ordered:
            (setting,) = parts.scale_settings(1, "an ordered model's is on the last step")
            self._scales = [parts.scale(setting, ("step", self._steps))]
        else:
            self._scales = [
                self._own_scale(*each) for each in enumerate(parts.scale_settings(self._steps, ""))
            ]
        self.parameters = [*parts.shapes, *self._ratio_parameters, *self._scales]
        self.variables = [
            *parts.variables({step + 1: partial(self._log_scale, step) for step in range(self._steps)}),
            *map(self._ratio_variable, range(self._steps - 1)),
        ]

    def _own_scale(self, step: int, setting: Any) -> Scale:
        scale = self._parts.scale(setting, ("step", step + 1), step=step)
        if not (self._of_hazards and step and scale.default and not scale.proper):
            return scale

        # A flat prior on each log scale would add a factor 1 / shape for each step, and pull the shape to 0.
        def standardiser(values: Values, xp: Ops) -> tuple[Tensor, Tensor]:
            return 0.0, self._parts.hazard_power(values, xp)

        return replace(scale, standardiser=standardiser, relative_to="times the shape")

    def _log_scale(self, step: int, values: Values, xp: Ops) -> Tensor:
        if not self._ratio_parameters:
            return self._parts.log_scale(self._scales[step], values, xp)
        last, later = self._parts.log_scale(self._scales[0], values, xp), self._ratio_parameters[step:]
        if not later:
            return last
        return last - sum(values[ratio.label] for ratio in later) / self._ratio_power(values, xp)

    def _ratio_power(self, values: Values, xp: Ops) -> Tensor:
        return self._parts.hazard_power(values, xp) if self._of_hazards else 1.0

    def _ratio_variable(self, change: int) -> Variable:
        if self._ratio_parameters:
            return self._ratio_parameters[change].as_variable()._replace(support=POSITIVE)

        def formula(values: Values, xp: Ops) -> Value:
            shortening = self._log_scale(change + 1, values, xp) - self._log_scale(change, values, xp)
            return Value(log=self._ratio_power(values, xp) * shortening)

        label = self._scope.label("ratio", ("change", change + 1))
        return Variable(label, formula, POSITIVE, self._ratio_meaning, self._scope.where)

    def distribution(self, values: Values, conditions: Conditions, xp: Ops = NUMPY) -> Distribution:
        if conditions.step is not None:
            return self._parts.lifetime(values, self._log_scale(conditions.step, values, xp), xp)
        if not self._ratio_parameters:
            log_paces = [-self._parts.log_scale(scale, values, xp) for scale in self._scales]
            return self._stepped(self._parts.lifetime(values, 0.0, xp), conditions, log_paces)
        log_paces, power = [0.0], self._ratio_power(values, xp)
        for ratio in reversed(self._ratio_parameters):
            log_paces.insert(0, log_paces[0] + values[ratio.label] / power)
        life = self._parts.lifetime(values, self._log_scale(self._steps - 1, values, xp), xp)
        return self._stepped(life, conditions, log_paces)


class _MultipliedHazards(_Steps):
    """The family is the life in the first step, and each change divides the hazard by its ratio."""

    def __init__(self, model: StepStress, family: Family, scope: Scope) -> None:
        super().__init__(model, scope)
        self._baseline = family.bind(scope)
        ratios = self._ratios(_UNIFORM_RATIO) if model.ordered else self._ratios(_FREE_RATIO, domain=POSITIVE)
        self._labels = [ratio.label for ratio in ratios]
        *shapes, scale = self._baseline.parameters
        self.parameters = [*shapes, *ratios, scale]
        self.variables = [
            *(own._replace(meaning=f"{own.meaning}, in the first step") for own in self._baseline.variables),
            *(ratio.as_variable()._replace(support=POSITIVE) for ratio in ratios),
        ]

    def distribution(self, values: Values, conditions: Conditions, xp: Ops = NUMPY) -> Distribution:
        (life,) = self._baseline.distribution(values, conditions, xp).lifetimes
        log_paces = [0.0]
        for label in self._labels[: conditions.step]:
            log_paces.append(log_paces[-1] - values[label])
        if conditions.step is None:
            return self._stepped(life, conditions, log_paces)
        return life.tampered(Steps(changes=(), log_paces=log_paces[-1:], xp=xp))


class _LinkedSteps(_Steps):
    """One link gives the pace of each step."""

    def __init__(self, model: StepStress, scope: Scope) -> None:
        super().__init__(model, scope)
        self._inner = inner = model.family.bind(scope)
        links, use = {UNNAMED: check_link(model.link)}, {UNNAMED: model.use or 0.0}
        self._stress = LifeStress(inner, scope, links, use, self._tested())
        self.parameters = [
            own.below(self.covariates.changes) if isinstance(own, Threshold) else own
            for own in self._stress.parameters
        ]
        self.variables = [*inner.variables, self._stress.slopes[UNNAMED].as_variable()]
        stepped = self.covariates
        self.covariates = inner.covariates._replace(
            steps=stepped.steps,
            changes=stepped.changes,
            changing_failures=stepped.changing_failures,
            levels=stepped.levels,
            tampered=stepped.tampered,
            links=ByName(links),
            use=ByName(use),
        )

    def _tested(self) -> Tested | None:
        levels, data, changes = np.array(self._model.levels), self._scope.design.data, self.covariates.changes
        if self._scope.design.sketch and not np.ptp(levels):
            return None
        if data is None or not changes:
            return Tested({UNNAMED: levels}, {UNNAMED: levels}, over_time=True)
        reached = levels[: 1 + np.searchsorted(changes, data.time.max())]
        failure_times = data.time[data.failed][:_FAILURES_FOR_TYPICAL_STRESS]
        typical = levels[np.searchsorted(changes, failure_times)] if data.failures else reached
        return Tested({UNNAMED: reached}, {UNNAMED: typical}, over_time=True)

    def distribution(self, values: Values, conditions: Conditions, xp: Ops = NUMPY) -> Distribution:
        at_use, levels = self._inner.distribution(values, conditions, xp), self._model.levels
        if conditions.step is not None:
            conditions = conditions._replace(stress={UNNAMED: levels[conditions.step]})
        if conditions.on_test:
            pace = self._stress.pace(values, xp)
            log_paces = [pace.log_at({UNNAMED: level}) for level in levels]
            return at_use.changed(lambda life: self._stepped(life, conditions, log_paces))
        if not _is_tampered(self._model) or conditions.stress is None:
            return self._stress.under(conditions, at_use, values, xp)
        if not isinstance(conditions.stress, dict):
            raise BayesLifeError(
                'A profile acts by cumulative exposure. Fit with rule="cumulative_exposure".'
            )
        held = Steps(changes=(), log_paces=[self._stress.pace(values, xp).log_at(conditions.stress)], xp=xp)
        return at_use.changed(
            lambda life: (
                life.accelerated(held.log_paces[0]) if life.family.power_hazard else life.tampered(held)
            )
        )


def _changes(changes: object) -> tuple[float, ...] | AtFailures:
    if isinstance(changes, AtFailures):
        return changes
    times = np.atleast_1d(numbers("changes", changes))
    if times.ndim > 1 or not len(times) or (np.diff(times, prepend=0) <= 0).any():
        raise BayesLifeError(
            f"changes must be one or more increasing times above 0, not {changes!r}.", argument="changes"
        )
    if len(times) >= MAX_STEPS:
        raise BayesLifeError(
            f"There are {len(times) + 1:,} steps, and at most {MAX_STEPS} are taken. Merge some."
        )
    return tuple(times.tolist())


def _levels(levels: object, steps: int) -> tuple[float, ...]:
    stresses = numbers("levels", levels)
    if stresses.shape != (steps,):
        raise BayesLifeError(
            f"levels needs {steps} stresses, one for each step, but has {stresses.size}.", argument="levels"
        )
    return tuple(stresses.tolist())
