"""What can be asked of a fitted model, each as a formula of its parameters.

A posterior evaluates a question on its draws, and a maximum likelihood fit at its estimate.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bayeslife.arguments import Array, numbers
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.life import Life, Value
from bayeslife.lifetimes.ops import quietly
from bayeslife.lifetimes.structure import State, Structure
from bayeslife.lifetimes.system import System

_MOST_ENTRIES = 10_000


class Condition(NamedTuple):
    """Which law a question is about. With nothing given, it is the whole unit's, at the use level if any."""

    step: Any = None
    stress: Any = None
    cause: Any = None

    def words(self) -> str:
        given = {"in step": self.step, "at stress": self.stress, "for cause": self.cause}
        return "".join(
            f" {phrase} {value}"
            for phrase, value in given.items()
            if value is not None and not np.ndim(value)
        )


class Question(NamedTuple):
    """`answer` gives a value of shape (*axes, draws), where `coords` lists the entries of each axis."""

    name: str
    answer: Callable[[State], Value]
    support: tuple[float, float]
    coords: dict[str, list[Any]]
    # What an exact law needs to know of a question with a single answer:
    kind: str = "other"  # a variable's plain name, "life_quantile", "survival" or "hazard"
    argument: float = math.nan  # p or t
    condition: Condition = Condition()
    component: int | None = None  # a variable's


def variable(structure: Structure, label: str) -> Question:
    label = structure.find(label)
    name, step, cause, index = structure.variables[label]
    kind = name.rpartition(".")[2]

    @quietly
    def answer(state: State) -> Value:
        if index is None:
            return structure.values(state)[label]
        return structure.components[index].variable(state[index], kind, step and step - 1)

    condition = Condition(step, None, cause)
    return Question(label, answer, structure.support(label), {}, kind, math.nan, condition, index)


def life_quantile(structure: Structure, p: object, condition: Condition) -> Question:
    shares = _axis("p", p)
    if ((shares <= 0) | (shares >= 1)).any():
        raise BayesLifeError(f"p must lie strictly between 0 and 1, not {p!r}. For the B10 life write 0.1.")
    name = "life quantile" if shares.ndim else f"B{100 * shares:g} life"
    lowest = min(
        component.location.support[0] if component.location else 0.0 for component in structure.components
    )
    return _of_law(
        structure,
        name,
        "life_quantile",
        shares,
        condition,
        (lowest, math.inf),
        lambda law, p: law.time_at(-np.log1p(-p)),
    )


def reliability(structure: Structure, t: object, condition: Condition) -> Question:
    times = _times(t)
    name = "reliability" if times.ndim else f"R({times:g})"
    return _of_law(
        structure,
        name,
        "survival",
        times,
        condition,
        (0, 1),
        lambda law, t: Value(log=-law.cumulative_hazard(t)),
    )


def hazard(structure: Structure, t: object, condition: Condition) -> Question:
    times = _times(t)
    if (times == 0).any() and any(component.shape for component in structure.components):
        raise BayesLifeError(
            "At t = 0 this family's hazard is 0 or infinite, as its shape falls. Ask at a later time."
        )
    name = "hazard" if times.ndim else f"hazard({times:g})"
    return _of_law(
        structure,
        name,
        "hazard",
        times,
        condition,
        (0, math.inf),
        lambda law, t: Value(log=law.log_hazard(t)),
    )


def share(structure: Structure, cause: object, t: object, condition: Condition) -> Question:
    index, times = structure.cause_index(cause), np.array(np.inf) if t is None else _times(t)
    if (times == 0).any():
        raise BayesLifeError("Nothing has failed by t = 0. Ask at a later time.")

    def answer(law: Life | System, until: Array) -> Value:
        return Value(law.share(index, until) if isinstance(law, System) else np.ones(np.shape(until)))

    name = f"share of cause {structure.causes[index]}" + (
        f" by {times:g}" if t is not None and not times.ndim else ""
    )
    return _of_law(structure, name, "share", times, condition, (0, 1), answer)


def acceleration(structure: Structure, stress: object, cause: object) -> Question:
    if cause is None and len(structure.causes) > 1:
        raise BayesLifeError(
            f"Each cause has its own acceleration. Give cause=, one of {', '.join(structure.causes)}."
        )
    index = 0 if cause is None else structure.cause_index(cause)
    component = structure.components[index]
    if (link := component.link) is None:
        raise BayesLifeError(
            "An acceleration factor needs a link. Without one, `ratio` compares neighbouring steps."
        )
    stresses = link._checked("stress", _axis("stress", stress))

    def answer(state: State) -> Value:
        return Value(
            log=link._log_acceleration(state[index].slope, _before_draws(stresses, state), component.use)
        )

    name = "acceleration" + Condition(stress=stress, cause=cause).words()
    return Question(name, answer, (0, math.inf), {"stress": stresses.tolist()} if stresses.ndim else {})


def _of_law(
    structure: Structure,
    name: str,
    kind: str,
    entries: Array,
    condition: Condition,
    support: tuple[float, float],
    formula: Callable[[Life | System, Array], Value],
) -> Question:
    axis = "p" if kind == "life_quantile" else "t"
    stresses = None if condition.stress is None else _axis("stress", condition.stress)
    coords = {
        key: own.tolist()
        for key, own in ((axis, entries), ("stress", stresses))
        if own is not None and own.ndim
    }
    if math.prod(map(len, coords.values())) > _MOST_ENTRIES:
        raise BayesLifeError(f"At most {_MOST_ENTRIES:,} values can be asked for at once. Ask in parts.")

    @quietly
    def answer(state: State) -> Value:
        stress = None if stresses is None else _before_draws(stresses, state)
        law = structure.law(state, step=condition.step, stress=stress, cause=condition.cause)
        return formula(law, _before_draws(entries[:, None] if len(coords) == 2 else entries, state))

    argument = math.nan if entries.ndim else float(entries)
    return Question(name + condition.words(), answer, support, coords, kind, argument, condition)


def _before_draws(entries: Array, state: State) -> Array:
    """`entries` with room on the right for the draws, and for their replications if they have any."""
    axes = max(np.ndim(value) for parameters in state for value in (*parameters[:3], *parameters.log_scales))
    return entries.reshape(*entries.shape, *[1] * max(axes, 1))


def _axis(name: str, given: object) -> Array:
    values = numbers(name, given)
    if values.ndim > 1 or not values.size:
        raise BayesLifeError(f"{name} must be a number or a flat list of numbers.")
    return values


def _times(t: object) -> Array:
    if ((times := _axis("t", t)) < 0).any():
        raise BayesLifeError(f"t is a time on test or in service, so it cannot be {times.min():g}.")
    return times
