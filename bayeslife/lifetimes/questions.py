"""What can be asked of a fitted model, each as a formula of its parameters.

A posterior evaluates a question on its draws, and a maximum likelihood fit at its estimate.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array, number, numbers
from bayeslife.data import stresses
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.distributions.minimum import Minimum
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.parameters import Shape
from bayeslife.lifetimes.structure import Options, Structure
from bayeslife.numerics.ops import NUMPY, quietly
from bayeslife.numerics.value import Value

_MOST_ENTRIES = 10_000


class Question(NamedTuple):
    """`answer` gives a value of shape (*axes, draws), where `coords` lists the entries of each axis."""

    name: str
    answer: Callable[[Values], Value]
    support: tuple[float, float]
    coords: dict[str, list[Any]]
    kind: str = (
        "other"  # a variable's plain name, "life_quantile", "survival", "failure", "hazard" or "share"
    )
    argument: Any = math.nan  # p or t
    options: Options = Options()
    label: Label | None = None  # a variable's
    age: float = 0.0  # that a unit is known to have reached


def variable(structure: Structure, wanted: str) -> Question:
    label = structure.find(wanted)
    formula, where = structure.variables[label].formula, structure.variables[label].where
    options = Options(label.entry("step") or label.entry("change"), None, where.cause, label.entry("group"))
    answer = quietly(lambda values: formula(values, NUMPY))
    return Question(str(label), answer, structure.support(label), {}, label.name, math.nan, options, label)


def life_quantile(structure: Structure, p: object, options: Options) -> Question:
    fractions = _axis("p", p)
    if ((fractions <= 0) | (fractions >= 1)).any():
        raise BayesLifeError(f"p must lie strictly between 0 and 1, not {p!r}. For the B10 life write 0.1.")
    name = "life quantile" if fractions.ndim else f"B{100 * fractions:g} life"
    support = structure.earliest_life(dist=options.dist), math.inf
    return _of_life(
        structure,
        name,
        "life_quantile",
        fractions,
        options,
        support,
        lambda life, p: life.time_at(-np.log1p(-p)),
    )


def reliability(structure: Structure, t: object, options: Options, age: object = None) -> Question:
    times, reached = _times(t), _age(age)

    def answer(life: Distribution, t: Array) -> Value:
        return Value(log=-hazard_after(life, reached, t))

    name = ("reliability" if times.ndim else f"R({times:g})") + _from(reached)
    return _of_life(structure, name, "survival", times, options, (0, 1), answer)._replace(age=reached or 0.0)


def failure_probability(structure: Structure, t: object, options: Options, age: object = None) -> Question:
    times, reached = _times(t), _age(age)

    def answer(life: Distribution, t: Array) -> Value:
        return Value(log=NUMPY.log1mexp(hazard_after(life, reached, t)))

    name = ("failure probability" if times.ndim else f"F({times:g})") + _from(reached)
    return _of_life(structure, name, "failure", times, options, (0, 1), answer)._replace(age=reached or 0.0)


def hazard_after(life: Distribution, age: Any, period: Any) -> Array:
    """The hazard gathered in a period after an age, or from new; infinite if it overflows by then."""
    if age is None:
        return np.asarray(life.cumulative_hazard(period))
    gathered = life.cumulative_hazard(age + period) - life.cumulative_hazard(age)
    return np.where(np.isnan(gathered), np.inf, np.maximum(gathered, 0))


def hazard(structure: Structure, t: object, options: Options) -> Question:
    times = _times(t)
    shaped = any(isinstance(own, Shape) for own in structure.parameters.values())
    if (times == 0).any() and shaped and structure.earliest_life() == 0:
        raise BayesLifeError(
            "At t = 0 this family's hazard is 0 or infinite, as its shape falls. Ask at a later time."
        )
    name = "hazard" if times.ndim else f"hazard({times:g})"
    return _of_life(
        structure,
        name,
        "hazard",
        times,
        options,
        (0, math.inf),
        lambda life, t: Value(log=life.log_hazard(t)),
    )


def share(structure: Structure, cause: object, t: object, options: Options) -> Question:
    """The fraction of failures that are due to one cause, or with None to each, along a first axis."""
    times = np.array(np.inf) if t is None else _times(t)
    if (times == 0).any():
        raise BayesLifeError("Nothing has failed by t = 0. Ask at a later time.")
    every = range(len(structure.causes))
    chosen = every if cause is None and structure.causes else [structure.cause_index(cause)]

    def answer(life: Distribution, until: Array) -> Value:
        if not isinstance(life, Minimum):
            return Value(np.ones(np.shape(until)))
        struck = np.array(life.probabilities(np.minimum(life.start, 0.0), until, every))
        fractions = struck / struck.sum(axis=0)
        return Value(fractions if cause is None else fractions[chosen[0]])

    name = "share of cause" + ("" if cause is None else f" {structure.causes[chosen[0]]}")
    name += f" by {times:g}" if t is not None and not times.ndim else ""
    asked = _of_life(structure, name, "share", times, options, (0, 1), answer)
    return (
        asked._replace(coords={"cause": list(structure.causes), **asked.coords}) if cause is None else asked
    )


def acceleration(structure: Structure, stress: object, cause: object, group: object = None) -> Question:
    covariates = structure.covariates
    if not covariates.links:
        raise BayesLifeError(
            "An acceleration factor needs a link. Without one, `ratio` compares neighbouring steps."
        )
    if stresses.varies_in_time(column := stresses.stress_column(stress)):
        raise BayesLifeError(
            "An acceleration factor is that of a constant stress. Divide two life quantiles instead."
        )
    slopes = [own.label for own in structure.parameters.values() if own.name == "slope"]
    for dimension, given, choices in (
        ("cause", cause, covariates.causes),
        ("group", group, covariates.groups or ()),
    ):
        if given is None and len({label.entry(dimension) for label in slopes} - {None}) > 1:
            raise BayesLifeError(
                f"Each {dimension} has its own acceleration. Give {dimension}=, one of {', '.join(choices)}."
            )
    if len({label.entry("component") for label in slopes}) > 1:
        raise BayesLifeError("Each component has its own acceleration. Divide two life quantiles instead.")
    cause_ = slopes[0].entry("cause") if cause is None else cause
    options = Options(
        None, stress, cause_, next(iter(covariates.groups or ()), None) if group is None else group
    )
    structure.conditions(options)

    @quietly
    def answer(values: Values) -> Value:
        at_stress = structure.conditions(options, _draw_axes(values))
        lives = (
            structure.distribution(values, own).lifetimes[0]
            for own in (at_stress, at_stress._replace(stress=None))
        )
        faster, usual = (life.clock.log_age_and_pace(1.0)[1] - life.log_scale for life in lives)
        return Value(log=faster - usual)

    name = "acceleration" + Options(stress=stress, cause=cause, group=group).words()
    return Question(name, answer, (0, math.inf), _stress_coords(column), "acceleration", math.nan, options)


def _of_life(
    structure: Structure,
    name: str,
    kind: str,
    entries: Array,
    options: Options,
    support: tuple[float, float],
    formula: Callable[[Distribution, Array], Value],
) -> Question:
    coords = {"p" if kind == "life_quantile" else "t": entries.tolist()} if entries.ndim else {}
    if options.stress is not None:
        coords |= _stress_coords(stresses.stress_column(options.stress))
    if math.prod(map(len, coords.values())) > _MOST_ENTRIES:
        raise BayesLifeError(f"At most {_MOST_ENTRIES:,} values can be asked for at once. Ask in parts.")

    @quietly
    def answer(values: Values) -> Value:
        room = _draw_axes(values)
        life = structure.distribution(values, structure.conditions(options, room))
        return formula(life, entries.reshape(*entries.shape, *[1] * (room + ("stress" in coords))))

    return Question(
        name + options.words(),
        answer,
        support,
        coords,
        kind,
        entries if entries.ndim else float(entries),
        options,
    )


def _stress_coords(column: stresses.StressColumn) -> dict[str, list[Any]]:
    shapes = {own.shape for own in stresses.by_name(column).values()} - {()}
    if len(shapes) > 1 or any(len(shape) > 1 or not shape[0] for shape in shapes):
        raise BayesLifeError(
            "stress must be one stress or a flat list of them, and several lists must be equally long."
        )
    if not shapes:
        return {}
    return {
        "stress": [
            own if isinstance(own, float) else stresses.in_words(own) for own in stresses.entries(column)
        ]
    }


def _draw_axes(values: Values) -> int:
    """One for the draws, and one more if there are replications."""
    return max(1, *(getattr(value, "ndim", 0) for value in values.values()))


def _axis(name: str, given: object) -> Array:
    values = numbers(name, given)
    if values.ndim > 1 or not values.size:
        raise BayesLifeError(f"{name} must be a number or a flat list of numbers.")
    return values


def _times(t: object) -> Array:
    if ((times := _axis("t", t)) < 0).any():
        raise BayesLifeError(f"t is a time on test or in service, so it cannot be {times.min():g}.")
    return times


def _age(age: object) -> float | None:
    return None if age is None else number("age", age, least=0)


def _from(age: float | None) -> str:
    return "" if age is None else f" from age {age:g}"
