"""The engineer's questions, and the posterior's answers in sentences."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from bayeslife.cli import values
from bayeslife.cli.evidence import Evidence
from bayeslife.cli.options import Options
from bayeslife.cli.output import Part
from bayeslife.data.life_data import LifeData
from bayeslife.display.document import Aside, Section
from bayeslife.display.wording import chance, estimate_in_words, given, percent, with_unit
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.quantity import Quantity

USUAL_SHARE = 0.1


class Ask(NamedTuple):
    """`of` puts the question to a posterior, or to a maximum likelihood fit.

    `age` gives, from a value of the answer, the age of the units that it speaks of.
    """

    label: str
    meaning: str
    of: Callable[[Any], Any]
    unit: str | None = None
    age: Callable[[float], float] = lambda _: 0.0


@dataclass(frozen=True)
class Asker:
    """Turns options into questions about one posterior."""

    posterior: Posterior
    options: Options
    time_unit: str | None
    stress_unit: str | None

    @property
    def condition(self) -> dict[str, Any]:
        chosen = {"step": self.options.step, "stress": self.options.stress}
        return {name: value for name, value in chosen.items() if value is not None}

    @property
    def evidence(self) -> Evidence | None:
        """None for stress-strength."""
        data, component = self.posterior.data, self.posterior._structure.components[0]
        return (
            Evidence(data, component, self.time_unit, self.stress_unit)
            if isinstance(data, LifeData)
            else None
        )

    def asks(self) -> list[Ask]:
        """The B-lives and reliabilities asked for. B10 is the default, and a requirement brings its own."""
        options = self.options
        if self.posterior._structure.two_sided:
            if options.b_life or options.mission or self.condition:
                raise BayesLifeError(
                    "Stress-strength has no law of life, so --b-life, --mission, --step and --stress do not "
                    "apply. Leave them out, or fit one file alone."
                )
            asks = [self.variable("reliability")._replace(meaning="the chance that strength exceeds stress")]
        else:
            asks = [*map(self._b_life, options.b_life or [USUAL_SHARE]), *map(self._mission, options.mission)]
        unique: dict[str, Ask] = {}
        for ask in [*asks, *(self._subject(requirement.subject) for requirement in options.require)]:
            unique.setdefault(ask.label, ask)
        return list(unique.values())

    def _b_life(self, share: float) -> Ask:
        return Ask(
            f"B{100 * share:.10g}",
            f"the life by which {percent(share)} of units have failed",
            lambda result: result.life_quantile(share, **self.condition),
            self.time_unit,
            age=lambda life: min(life, sys.float_info.max),
        )

    def _mission(self, time: float) -> Ask:
        if time <= 0:
            raise BayesLifeError(f"A mission time must be above 0, not {given(time)}.")
        return Ask(
            f"R({given(time)})",
            f"the share of units that outlive {with_unit(given(time), self.time_unit)}",
            lambda result: result.reliability(time, **self.condition),
            age=lambda _: time,
        )

    def variable(self, label: str) -> Ask:
        age = math.inf if label.startswith("mean_life") else 0.0
        return Ask(label, "", lambda result: result[label], age=lambda _: age)

    def _share(self, cause: str) -> Ask:
        return Ask(
            f"share[{cause}]",
            f"the share of all failures that are in the end due to {cause!r}",
            lambda result: result.share(cause, **self.condition),
            age=lambda _: math.inf,
        )

    def _subject(self, text: str) -> Ask:
        if found := re.fullmatch(r"[Rr]\s*\((.*)\)", text):
            return self._mission(values.number(found[1]))
        if found := re.fullmatch(r"([Bb][0-9.]+)( life)?", text):
            return self._b_life(values.percentage(found[1]))
        try:
            label = self.posterior._structure.find(text)
        except BayesLifeError:
            raise unknown("subject of --require", text, ["R(TIME)", "B10", *self.posterior.labels]) from None
        if self.condition:
            raise BayesLifeError(
                f"{label!r} is a variable of the summary, which --step and --stress do not move. Leave them "
                "out, or state the requirement on R(TIME) or a B-life."
            )
        return self.variable(label)

    def where(self) -> str:
        """The stress that the answers are about, as the end of a heading."""
        component, options = self.posterior._structure.components[0], self.options
        if options.step is not None:
            return f" at the stress of step {options.step}, held from the start"
        if options.stress is not None:
            return f" at a stress of {with_unit(given(options.stress), self.stress_unit)}"
        if component.link:
            return f" at the use level, {with_unit(given(component.use), self.stress_unit)}"
        return " for a unit that runs through the test's own steps" if component.changes else ""

    def part(self) -> Part:
        """Every answer, with the probability of each requirement."""
        causes = self.posterior._structure.causes
        asks = self.asks() + [self._share(cause) for cause in causes if len(causes) > 1]
        quantities = {ask.label: ask.of(self.posterior) for ask in asks}
        answers = {ask.label: self._answer(ask, quantities[ask.label]) for ask in asks}
        requirements = [self._requirement(own, quantities) for own in self.options.require]
        sentences = [entry["text"] for entry in (*answers.values(), *requirements)]
        notes = [note for answer in answers.values() for note in answer["notes"]]
        beyond = self._extrapolation(asks, answers)
        section = Section(f"Answers{self.where()}", [*sentences, *beyond.values(), *notes, *self._hint()])
        record = {"condition": self.where().strip() or None, "answers": answers, "requirements": requirements}
        return Part([section], record | {"extrapolated": beyond})

    def _extrapolation(self, asks: list[Ask], answers: dict[str, dict[str, Any]]) -> dict[str, str]:
        """A sentence for each way in which the answers go beyond the test."""
        if (evidence := self.evidence) is None:
            return {}
        late = {ask.label: evidence.is_after_end(ask.age(answers[ask.label]["median"])) for ask in asks}
        for requirement in self.options.require:
            ask = self._subject(requirement.subject)
            if not late[ask.label] and evidence.is_after_end(ask.age(requirement.limit)):
                late[f"the requirement on {ask.label}"] = True
        sentences = {
            "stress": evidence.beyond_stresses(self.options.step, self.options.stress),
            "time": evidence.beyond_end(late),
        }
        return {way: sentence for way, sentence in sentences.items() if sentence}

    def _hint(self) -> list[Aside]:
        component = self.posterior._structure.components[0]
        hint = "For life under one stress, add --step, or --levels, --link and --use."
        return [Aside(hint)] if component.by_step and not self.condition else []

    def _answer(self, ask: Ask, quantity: Quantity) -> dict[str, Any]:
        prob, side = self.options.prob, self.options.side
        median, (low, high) = quantity.median(), quantity.eti(prob, side)
        subject = f"{ask.label}, {ask.meaning}," if ask.meaning else ask.label
        text = f"{subject} {estimate_in_words(median, (low, high), prob, side, ask.unit)}"
        ends_of = {"low": low, "high": high, "mcse": quantity.mcse()}
        return {"median": median, **ends_of, "text": text, "notes": quantity.notes}

    def _requirement(
        self, requirement: values.Requirement, quantities: dict[str, Quantity]
    ) -> dict[str, Any]:
        ask, limit = self._subject(requirement.subject), requirement.limit
        if ask.label.startswith(("R(", "reliability")) and not 0 < limit < 1:
            raise BayesLifeError(
                f"A required reliability lies between 0 and 1, as 0.99 or 99%, not {given(limit)}."
            )
        quantity = quantities[ask.label]
        met = 1 - (quantity.prob_below(limit) if requirement.at_least else quantity.prob_above(limit))
        wording = f"{ask.label} at {'least' if requirement.at_least else 'most'} {given(limit)}"
        text = (
            f'The probability that the requirement "{with_unit(wording, ask.unit)}" is met is {chance(met)}.'
        )
        return {"requirement": wording, "probability": min(max(met, 0.0), 1.0), "text": text}
