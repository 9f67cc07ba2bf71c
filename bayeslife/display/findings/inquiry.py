"""`Inquiry`: the questions that an engineer puts to one posterior."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from bayeslife.display.findings.requirements import Requirement
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.structure import Options, Structure
from bayeslife.lifetimes.words import Units
from bayeslife.posterior.intervals import IntervalRule
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.printing import headlines
from bayeslife.posterior.printing.extrapolation import WHOLE_LIFE, Coverage, age_of_life
from bayeslife.wording import given, percent

USUAL_FRACTION = 0.1


class Ask(NamedTuple):
    """`of` puts the question to a posterior, or to a maximum likelihood fit.

    `age` gives, from a value of the answer, the age of the units that it speaks of.
    """

    label: str
    meaning: str
    of: Callable[[Any], Any]
    unit: str | None = None
    age: Callable[[float], float] = lambda _: 0.0
    is_probability: bool = False


@dataclass(frozen=True)
class Inquiry:
    """`fractions` are those of the B-lives, `missions` the reliabilities' times; `life` says of what."""

    posterior: Posterior
    units: Units
    rule: IntervalRule
    fractions: Sequence[float] = ()
    missions: Sequence[float] = ()
    requirements: Sequence[Requirement] = ()
    life: Options = Options()  # noqa: RUF009, since it is immutable

    def __post_init__(self) -> None:
        if self.structure.two_sided and (self.fractions or self.missions or self.condition()):
            raise BayesLifeError(
                "Stress-strength has no distribution of life, so B-lives, missions, steps, stresses and "
                "groups do not apply. Leave them out, or fit one sample alone."
            )
        self.structure.conditions(self.life)

    @property
    def structure(self) -> Structure:
        return self.posterior.source.problem.structure

    @cached_property
    def coverage(self) -> Coverage | None:
        return Coverage.of(self.posterior.source, self.units)

    @cached_property
    def groups(self) -> list[str | None]:
        return headlines.groups_asked(self.structure.covariates, self.life.group)

    @property
    def b_fractions(self) -> Sequence[float]:
        return self.fractions or [USUAL_FRACTION]

    @property
    def where(self) -> str:
        """The stress and the batch that the answers are about, as the end of a heading."""
        return headlines.condition_in_words(self.structure.covariates, self.life, self.units)

    def condition(self, group: str | None = None) -> dict[str, Any]:
        """The keywords of a question."""
        life = self.life if group is None else self.life._replace(group=group)
        return {name: value for name, value in life._asdict().items() if value is not None}

    def asks(self) -> list[Ask]:
        """The B-lives and reliabilities asked for. B10 is the default, and a requirement brings its own."""
        if self.structure.two_sided:
            asks = [
                self.variable("reliability")._replace(meaning="the probability that strength exceeds stress")
            ]
        else:
            asks = [self.b_life(fraction, group) for fraction in self.b_fractions for group in self.groups]
            asks += [self.mission(time, group) for time in self.missions for group in self.groups]
        asks += [ask for requirement in self.requirements for ask in self.subjects(requirement)]
        unique: dict[str, Ask] = {}
        for ask in asks:
            unique.setdefault(ask.label, ask)
        return list(unique.values())

    def b_life(self, fraction: float, group: str | None) -> Ask:
        return Ask(
            indexed(f"B{100 * fraction:.10g}", group),
            f"the life by which {percent(fraction)} of {_units(group)} have failed",
            lambda result: result.life_quantile(fraction, **self.condition(group)),
            self.units.time,
            age_of_life,
        )

    def mission(self, time: float, group: str | None) -> Ask:
        if time <= 0:
            raise BayesLifeError(f"A mission time must be above 0, not {given(time)}.")
        return Ask(
            indexed(f"R({given(time)})", group),
            f"the fraction of {_units(group)} that outlive {self.units.times(time)}",
            lambda result: result.reliability(time, **self.condition(group)),
            age=lambda _: time,
            is_probability=True,
        )

    def variable(self, label: str) -> Ask:
        variable = self.structure.variables[self.structure.find(label)]
        age = WHOLE_LIFE if variable.label.name == "mean_life" else 0.0
        is_probability = variable.support == (0, 1)
        return Ask(label, "", lambda result: result[label], age=lambda _: age, is_probability=is_probability)

    def subjects(self, requirement: Requirement) -> list[Ask]:
        """What a requirement is on, in each group."""
        if (time := requirement.mission) is not None:
            return [self.mission(time, group) for group in self.groups]
        if (fraction := requirement.fraction) is not None:
            return [self.b_life(fraction, group) for group in self.groups]
        try:
            label = self.structure.find(requirement.subject)
        except BayesLifeError:
            valid = ["R(TIME)", "B10", *self.posterior.labels]
            raise unknown("subject of a requirement", requirement.subject, valid) from None
        if self.life.step is not None or self.life.stress is not None:
            raise BayesLifeError(
                f"{label!r} is a variable of the summary, which a chosen step or stress does not move. Leave "
                "those out, or state the requirement on R(TIME) or a B-life."
            )
        return [self.variable(str(label))]


def indexed(name: str, *entries: str | None) -> str:
    """A label such as B10[New]."""
    index = ", ".join(entry for entry in entries if entry is not None)
    return f"{name}[{index}]" if index else name


def _units(group: str | None) -> str:
    return "units" if group is None else f"the units of {group!r}"
