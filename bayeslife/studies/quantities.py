"""What a study estimates: a label such as `rate[2]`, a life `B10`, a reliability `R(500)`, a pair."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TypeAlias

from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes import questions
from bayeslife.lifetimes.questions import Question
from bayeslife.lifetimes.structure import Options, Structure
from bayeslife.numerics.ops import NUMPY

Pair: TypeAlias = tuple[str, str]

_NUMBER = r"([0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?)"
_OF_LIFE = re.compile(rf"(?:B{_NUMBER}|R\({_NUMBER}\))(?:\[(.+)\])?")


def question(structure: Structure, name: str) -> Question:
    """The formula of a quantity. With batches it concerns one of middling quality, which has a true value.

    `B10[2]` holds the stress of step 2 from the start, `B10[New]` is that of a group, and `B10[2, New]` both.
    """
    if not (match := _OF_LIFE.fullmatch(name)):
        asked = questions.variable(structure, name)
        if _is_random(structure, name):
            raise BayesLifeError(f"{name} is drawn anew for each simulated test, so a study cannot score it.")
        return asked
    percent, time, index = match.groups()
    options = _options(structure, index or "")
    if percent is None:
        asked = questions.reliability(structure, float(time), options)
    elif 0 < float(percent) < 100:
        asked = questions.life_quantile(structure, float(percent) / 100, options)
    else:
        raise BayesLifeError(f"{name} is no B-life: the percentage must lie strictly between 0 and 100.")
    middling = {own.label: 0.0 for own in structure.parameters.values() if own.latent}
    return asked._replace(answer=lambda values: asked.answer({**values, **middling})) if middling else asked


def _options(structure: Structure, index: str) -> Options:
    first, _, rest = index.partition(",")
    grouped = structure.covariates.groups is not None and not structure.covariates.batches
    if first.strip().isdecimal() and (not grouped or (rest and structure.covariates.steps > 1)):
        return Options(step=int(first), group=rest.strip() or None)
    return Options(group=index or None)


def _is_random(structure: Structure, label: str) -> bool:
    formula = structure.variables[structure.find(label)].formula
    return structure.covariates.batches and any(
        structure.parameters[own].latent for own in structure.read_by(lambda values: formula(values, NUMPY))
    )


def chosen(structure: Structure, quantities: object) -> tuple[tuple[str, ...], tuple[Pair, ...]]:
    """The single quantities and the pairs that `quantities=` asks for. By default, every unknown variable."""
    if quantities is None:
        known = {own.label for own in structure.parameters.values() if not own.free and own.stated}
        return tuple(
            str(label)
            for label in structure.variables
            if label not in known and not _is_random(structure, label)
        ), ()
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
    if isinstance(entry, str) and _OF_LIFE.fullmatch(entry):
        return [entry]
    if labels := [str(label) for label in structure.variables if label.full_name == entry]:
        return labels
    try:
        return [str(structure.find(entry))]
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
