"""A posterior's answers in sentences: lives, requirements, groups against each other, and causes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from bayeslife.display.document import Aside, Block, Part, Section, Table
from bayeslife.display.findings.inquiry import Ask, Inquiry, indexed
from bayeslife.display.findings.requirements import Requirement
from bayeslife.errors import BayesLifeError, Message
from bayeslife.posterior.intervals import IntervalRule
from bayeslife.posterior.printing import headlines
from bayeslife.posterior.printing.extrapolation import WHOLE_LIFE, Extrapolation
from bayeslife.posterior.quantity import Quantity
from bayeslife.wording import chance, figures, given, joined, percent, with_unit

_MOST_SENTENCES = 4  # on causes; more go into a table
_STEP_HINT = Message(
    "The stress changes during this life.",
    "For life under one stress give step=, or fit with levels=, link= and use=.",
    shell="For life under one stress, add --step, or --levels, --link and --use.",
)


def answers_part(inquiry: Inquiry) -> Part:
    """Every answer, with the probability of each requirement."""
    answers = _Answers(inquiry)
    blocks: list[Block] = [answers.add(ask, ask.of(inquiry.posterior))["text"] for ask in inquiry.asks()]
    blocks += answers.ever_failing()
    requirements = [own for requirement in inquiry.requirements for own in answers.requirement(requirement)]
    comparisons = list(answers.comparisons())
    blocks += [entry["text"] for entry in (*requirements, *comparisons)]
    blocks += answers.causes()
    beyond = answers.extrapolation()
    blocks += [
        *beyond.values(),
        *dict.fromkeys(note for own in answers.entries.values() for note in own["notes"]),
    ]
    if inquiry.structure.covariates.by_step and inquiry.life.step is None and inquiry.life.stress is None:
        blocks.append(_STEP_HINT)
    blocks.append(
        Aside(f"Each estimate is a posterior median, with a {inquiry.rule.name} credible interval.")
    )
    record = {
        "condition": inquiry.where.strip() or None,
        "answers": answers.entries,
        "requirements": requirements,
        "comparisons": comparisons,
        "extrapolated": beyond,
    }
    return Part([Section(f"Answers{inquiry.where}", blocks)], record)


class _Answers:
    """Gathers the answers, and the age that each looks to."""

    def __init__(self, inquiry: Inquiry) -> None:
        self.entries: dict[str, dict[str, Any]] = {}
        self._inquiry = inquiry
        self._quantities: dict[str, Quantity] = {}
        self._ages: dict[str, float] = {}

    def add(self, ask: Ask, quantity: Quantity) -> dict[str, Any]:
        rule = self._inquiry.rule
        median, (low, high) = quantity.median(), rule.of(quantity)
        subject = f"{ask.label}, {ask.meaning}," if ask.meaning else ask.label
        self._quantities[ask.label], self._ages[ask.label] = quantity, ask.age(median)
        self.entries[ask.label] = {
            "median": median,
            "low": low,
            "high": high,
            "mcse": quantity.mcse(),
            "text": f"{subject} {estimate_in_words(median, (low, high), rule, ask.unit)}",
            "notes": [note for note in quantity.notes if not isinstance(note, Extrapolation)],
        }
        return self.entries[ask.label]

    def requirement(self, requirement: Requirement) -> Iterator[dict[str, Any]]:
        limit, coverage = requirement.limit, self._inquiry.coverage
        for ask in self._inquiry.subjects(requirement):
            if ask.is_probability and not 0 < limit < 1:
                raise BayesLifeError(
                    f"A limit on {ask.label} lies between 0 and 1, as 0.99 or 99%, not {given(limit)}."
                )
            if coverage and not coverage.is_after_end(self._ages[ask.label]):
                self._ages[f"the requirement on {ask.label}"] = ask.age(limit)
            quantity = self._quantities[ask.label]
            missed = quantity.prob_below(limit) if requirement.at_least else quantity.prob_above(limit)
            met = min(max(1 - missed, 0.0), 1.0)
            wording = f"{ask.label} at {'least' if requirement.at_least else 'most'} {given(limit)}"
            stated = with_unit(wording, ask.unit)
            text = f'The probability that the requirement "{stated}" is met is {chance(met)}.'
            yield {"requirement": wording, "probability": met, "text": text}

    def ever_failing(self) -> Iterator[str]:
        """The fraction that can ever fail, wherever a B-life may lie beyond it."""
        inquiry = self._inquiry
        for group in () if inquiry.structure.two_sided else inquiry.groups:
            longest = self._quantities[inquiry.b_life(max(inquiry.b_fractions), group).label]
            fraction = headlines.ever_failing(inquiry.posterior, longest, **inquiry.condition(group))
            if fraction is not None:
                ask = Ask(indexed("F(inf)", group), f"the {fraction.name}", lambda _: None)
                yield self.add(ask, fraction)["text"]

    def comparisons(self) -> Iterator[dict[str, Any]]:
        """The ratio of two groups' B-lives, and the probability that the first is the longer."""
        inquiry = self._inquiry
        for fraction in inquiry.b_fractions:
            name = inquiry.b_life(fraction, None).label
            for pair in headlines.pairs_of_groups(inquiry.structure.covariates, inquiry.life.group):
                asks = [inquiry.b_life(fraction, group) for group in pair]
                compared = headlines.contrast(name, pair, *(ask.of(inquiry.posterior) for ask in asks))
                text, ratio = compared.sentence, None
                if compared.ratio is not None:
                    ratio = " / ".join(ask.label for ask in asks)
                    entry = self.add(Ask(ratio, "the ratio of the two lives", lambda _: None), compared.ratio)
                    text = f"{entry['text']} {text}"
                yield {
                    "groups": pair,
                    "life": name,
                    "ratio": ratio,
                    "probability": compared.longer,
                    "text": text,
                }

    def causes(self) -> list[Block]:
        """The fraction of failures that is due to each. One integral gives them all."""
        inquiry, causes, labels = self._inquiry, self._inquiry.structure.causes, []
        if len(causes) < 2:
            return []
        for group in inquiry.groups:
            fractions = inquiry.posterior.share(**inquiry.condition(group))
            for cause in causes:
                labels.append(indexed("share", cause, group))
                meaning = f"the fraction of all failures that are in the end due to {cause!r}"
                self.add(
                    Ask(labels[-1], meaning, lambda _: None, age=lambda _: WHOLE_LIFE),
                    fractions.sel(cause=cause),
                )
        entries = {label: self.entries[label] for label in labels}
        if len(entries) <= _MOST_SENTENCES:
            return [entry["text"] for entry in entries.values()]
        rows = [[label, *figures([own["median"], own["low"], own["high"]])] for label, own in entries.items()]
        table = Table(["", "median", f"{inquiry.rule.name}\nfrom", "to"], rows)
        return ["The fraction of all failures that are in the end due to each cause:", table]

    def extrapolation(self) -> dict[str, str]:
        """A sentence for each way in which the answers go beyond the test."""
        if (coverage := self._inquiry.coverage) is None:
            return {}
        late = [label for label, age in self._ages.items() if coverage.is_after_end(age)]
        sentences = {
            "stress": coverage.beyond_stresses(self._inquiry.life, max(self._ages.values())),
            "time": coverage.beyond_end(late),
        }
        return {way: sentence for way, sentence in sentences.items() if sentence}


def estimate_in_words(
    median: float, ends: tuple[float, float], rule: IntervalRule, unit: str | None = None
) -> str:
    """What follows the subject of an answer. No number that is not finite is passed off as an estimate."""
    stated = _stated(median, ends, rule)
    finite = {name: with_unit(text, unit) for name, (value, text) in stated.items() if math.isfinite(value)}
    if ends[0] == math.inf:
        return f"has no finite estimate. The whole {percent(rule.prob)} interval is infinite."
    first = f"is about {finite['median']}." if "median" in finite else "has no finite estimate."
    bounds = [name for name in stated if name != "median"]
    if all(name in finite for name in bounds):
        claim = with_unit(interval_in_words(median, ends, rule), unit)
        return f"{first} With {percent(rule.prob)} probability it is {claim}."
    each = (
        f"its {name} end at {finite[name]}" if name in finite else f"no finite {name} end" for name in bounds
    )
    return f"{first} The {percent(rule.prob)} interval has {joined(each)}."


def interval_in_words(median: float, ends: tuple[float, float], rule: IntervalRule) -> str:
    """`between 2 and 5`, `at least 2` or `at most 5`, to the digits that suit the median."""
    claim = {"both": "between {} and {}", "lower": "at least {}", "upper": "at most {}"}[rule.side]
    return claim.format(
        *(text for name, (_, text) in _stated(median, ends, rule).items() if name != "median")
    )


def _stated(median: float, ends: tuple[float, float], rule: IntervalRule) -> dict[str, tuple[float, str]]:
    """The median and the ends that the rule states, each with its figure."""
    every = {"median": median, "lower": ends[0], "upper": ends[1]}
    stated = {name: value for name, value in every.items() if rule.side in ("both", name) or name == "median"}
    texts = figures(list(stated.values()))
    return {name: (value, text) for (name, value), text in zip(stated.items(), texts, strict=True)}
