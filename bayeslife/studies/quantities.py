"""What a study estimates: a label such as `rate[2]`, a life `B10`, a reliability `R(500)`, a pair."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TypeAlias

from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes import questions
from bayeslife.lifetimes.questions import Condition, Question
from bayeslife.lifetimes.structure import Structure

Pair: TypeAlias = tuple[str, str]

_NUMBER = r"([0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?)"
_OF_LAW = re.compile(rf"(?:B{_NUMBER}|R\({_NUMBER}\))(?:\[([0-9]{{1,3}})\])?")


def question(structure: Structure, name: str) -> Question:
    """The formula of a quantity. `B10[2]` and `R(500)[2]` hold the stress of step 2 from the start."""
    if not (match := _OF_LAW.fullmatch(name)):
        return questions.variable(structure, name)
    percent, time, step = match.groups()
    condition = Condition(step=int(step) if step else None)
    if percent is None:
        return questions.reliability(structure, float(time), condition)
    if not 0 < float(percent) < 100:
        raise BayesLifeError(f"{name} is no B-life: the percentage must lie strictly between 0 and 100.")
    return questions.life_quantile(structure, float(percent) / 100, condition)


def chosen(structure: Structure, quantities: object) -> tuple[tuple[str, ...], tuple[Pair, ...]]:
    """The single quantities and the pairs that `quantities=` asks for. By default, every unknown variable."""
    if quantities is None:
        known = {slot.label for slot in structure.slots if slot.known is not None}
        return tuple(label for label in structure.variables if label not in known), ()
    entries = [quantities] if isinstance(quantities, str) else quantities
    if not isinstance(entries, Iterable) or not (entries := list(entries)):
        raise BayesLifeError(f'quantities must be a list such as ["shape", "B10"], not {quantities!r}.')
    pairs = [_pair(structure, entry) for entry in entries if isinstance(entry, tuple | list)]
    names = [
        name for entry in entries if not isinstance(entry, tuple | list) for name in _names(structure, entry)
    ]
    return tuple(dict.fromkeys(names)), tuple(dict.fromkeys(pairs))


def pair_label(pair: Pair) -> str:
    return " & ".join(pair)


def _names(structure: Structure, entry: object) -> list[str]:
    """A variable's name alone stands for all its steps and causes."""
    if isinstance(entry, str) and _OF_LAW.fullmatch(entry):
        return [entry]
    if labels := [label for label, variable in structure.variables.items() if variable.name == entry]:
        return labels
    try:
        return [structure.find(entry)]
    except BayesLifeError as error:
        raise BayesLifeError(
            f"{error} A life such as B10 and a reliability such as R(500) serve too."
        ) from None


def _pair(structure: Structure, entry: Iterable[object]) -> Pair:
    names = [name for part in entry for name in _names(structure, part)]
    if len(names) != 2 or names[0] == names[1]:
        raise BayesLifeError(
            f'A credible set needs two different quantities, as in ("ratio[1]", "rate[2]"), not {entry!r}.'
        )
    return names[0], names[1]
