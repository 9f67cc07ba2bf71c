"""Numbers, models and users' text as a reader sees them."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable, Sequence

from bayeslife.lifetimes.families import Family, Model
from bayeslife.lifetimes.models import Accelerated, CompetingRisks, StepStress, StressStrength

_DIGITS, _MOST_DIGITS = 4, 12
_DIRECTION_MARKS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
_FAMILIES = {
    "Exponential": "exponential",
    "ShiftedExponential": "two-parameter exponential",
    "LogNormal": "lognormal",
    "LogLogistic": "log-logistic",
    "Gamma": "gamma",
    "InversePareto": "inverse Pareto",
}
_LINKS = {"LogLinear": "a log-linear", "InversePower": "an inverse power"}


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that none can steer a terminal or a page."""
    return "".join(
        ascii(mark)[1:-1]
        if unicodedata.category(mark) in ("Cc", "Cs", "Zl", "Zp") or mark in _DIRECTION_MARKS
        else mark
        for mark in text
    )


def figure(value: float | None, digits: int = _DIGITS) -> str:
    """A number to so many significant digits, or more where it would otherwise be rounded up to 1."""
    if value is None or math.isnan(value):
        return "none"
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    if 0.99 < value < 1:
        digits = max(digits, min(1 - math.floor(math.log10(1 - value)), 16))
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.{max(digits, 10)}g}" if 1e3 <= abs(rounded) < 1e9 else f"{value:.{digits}g}"


def figures(values: Sequence[float]) -> list[str]:
    """Numbers that are read together, such as a median and its interval, with digits to tell them apart."""
    finite = [value for value in values if math.isfinite(value)] or [0.0]
    spread, size = max(finite) - min(finite), max(map(abs, finite))
    needed = 2 + math.floor(math.log10(size / spread)) if size * 1e-13 < spread < size else 0
    return [figure(value, min(max(_DIGITS, needed), _MOST_DIGITS)) for value in values]


def _stated(median: float, ends: tuple[float, float], side: str) -> dict[str, tuple[float, str]]:
    """The median and the ends that `side` states, each with its figure."""
    stated = {"median": median, "lower": ends[0], "upper": ends[1]}
    stated = {name: value for name, value in stated.items() if side in ("both", name) or name == "median"}
    return dict(zip(stated, zip(stated.values(), figures(list(stated.values())), strict=True), strict=True))


def interval_in_words(median: float, ends: tuple[float, float], side: str) -> str:
    """`between 2 and 5`, `at least 2` or `at most 5`, to the digits that suit the median."""
    claim = {"both": "between {} and {}", "lower": "at least {}", "upper": "at most {}"}[side]
    return claim.format(*[text for _, text in _stated(median, ends, side).values()][1:])


def estimate_in_words(
    median: float, ends: tuple[float, float], prob: float, side: str, unit: str | None = None
) -> str:
    """What follows the subject of an answer. No number that is not finite is passed off as an estimate."""
    stated = _stated(median, ends, side)
    finite = {name: with_unit(text, unit) for name, (value, text) in stated.items() if math.isfinite(value)}
    first = f"is about {finite['median']}." if "median" in finite else "has no finite estimate."
    bounds = [name for name in stated if name != "median"]
    if all(name in finite for name in bounds):
        claim = with_unit(interval_in_words(median, ends, side), unit)
        return f"{first} With {percent(prob)} probability it is {claim}."
    each = (
        f"its {name} end at {finite[name]}" if name in finite else f"no finite {name} end" for name in bounds
    )
    return f"{first} The {percent(prob)} interval has {joined(each)}."


def given(value: float) -> str:
    """A number that the user gave, with all its digits."""
    return f"{value:.12g}"


def percent(share: float) -> str:
    """A share that the user gave, such as 95%."""
    return f"{100 * share:.10g}%"


def chance(probability: float) -> str:
    """A probability estimated from draws, which cannot show certainty."""
    if not 0.001 <= probability <= 0.999:
        return "above 99.9%" if probability > 0.5 else "below 0.1%"
    return f"{probability:.1%}"


def joined(items: Iterable[str]) -> str:
    """`a`, `a and b`, `a, b and c`."""
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last


def with_unit(text: str, unit: str | None) -> str:
    return f"{text} {unit}" if unit else text


def family_name(family: Family) -> str:
    return _FAMILIES.get(type(family).__name__, type(family).__name__)


def model_in_words(model: Model, time_unit: str | None = None, stress_unit: str | None = None) -> list[str]:
    """What the model supposes, in sentences."""
    if isinstance(model, StressStrength):
        return [f"Strength is {family_name(model.strength)} and stress is {family_name(model.stress)}."]
    if isinstance(model, CompetingRisks):
        causes = "A unit fails by the first of several independent causes, each with its own parameters."
        return [*model_in_words(model.model, time_unit, stress_unit), causes]
    if isinstance(model, Family):
        return [f"Lives are {family_name(model)}."]
    assert isinstance(model, StepStress | Accelerated)
    sentences = model_in_words(model.family)
    if isinstance(model, StepStress):
        sentences += _steps(model, time_unit, stress_unit)
    if model.link and model.use is not None:
        name = type(model.link).__name__
        sentences.append(
            f"Life depends on stress by {_LINKS.get(name, f'an {name}')} law. The parameters are those at "
            f"the use level, {with_unit(given(model.use), stress_unit)}."
        )
    return sentences


def _steps(model: StepStress, time_unit: str | None, stress_unit: str | None) -> list[str]:
    times = with_unit(joined(map(given, model.changes)), time_unit)
    sentences = [f"The stress changes at time{'s' * (len(model.changes) > 1)} {times}."]
    if model.levels:
        sentences.append(f"Its levels are {with_unit(joined(map(given, model.levels)), stress_unit)}.")
    sentences.append(
        "A unit carries its wear into the next step (cumulative exposure)."
        if model.rule == "cumulative_exposure"
        else "A change multiplies the hazard (tampered failure rate)."
    )
    return sentences + ["Life can only shorten from step to step."] * model.ordered
