"""Evaluating a question, such as a B10 life, or some variables on a fit's draws, to give a `Quantity`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError, Message
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.questions import Question, variable
from bayeslife.lifetimes.structure import Options
from bayeslife.likelihood.membership import log_memberships
from bayeslife.numerics.ops import quietly
from bayeslife.numerics.value import Value
from bayeslife.posterior.printing.extrapolation import extrapolation_notes
from bayeslife.posterior.quantity import Quantity
from bayeslife.posterior.source import Origin, Source
from bayeslife.wording import chance

if TYPE_CHECKING:
    import pandas as pd

_MEMBERSHIP_ELEMENTS = 2**20  # rows times draws at a time
_WORTH_A_NOTE = 0.001  # posterior probability
_NO_MIXTURE = Message(
    "This fit has no mixture there.", "Fit a Mixture.", shell='Add --model "mixture(weibull, weibull)".'
)
_SEVERAL_MIXTURES = Message(
    "This fit has several mixtures.", "Give cause=, or fit one side alone.", shell="Fit one of them alone."
)


def stacked(
    source: Source, name: str, labels: Sequence[Label], draws: Array, coords: dict[str, list[Any]]
) -> Quantity:
    """Variables as one quantity. `draws` has a row for each."""
    problem, shape = source.problem, tuple(map(len, coords.values()))
    lower, upper = np.array([problem.support(label) for label in labels]).T.reshape(2, *shape)

    def in_tails(_: Source) -> Value:
        tails, variables = problem.tails, problem.structure.variables
        # A costly variable is bounded, so among others its tails are never looked at.
        wanted = [label for label in labels if len(labels) == 1 or not variables[label].costly]
        values, parts = (
            problem.structure.evaluate(tails.values, wanted),
            np.empty((2, len(labels), tails.size)),
        )
        for row, label in enumerate(labels):
            parts[0, row], parts[1, row] = values.get(label, Value())
        return Value(*parts.reshape(2, *shape, -1))

    def remarks() -> Iterator[str]:
        if all(label.name == "mean_life" for label in labels):
            for label in labels:
                yield from extrapolation_notes(source, variable(problem.structure, label), draws)

    draws = draws.reshape(*shape, -1)
    draws.clip(lower[..., None], upper[..., None], out=draws)
    formula = None if coords else lambda values: problem.structure.evaluate(values, labels)[labels[0]]
    origin = Origin([source], in_tails, (lower, upper), remarks=remarks, formula=formula)
    return Quantity(origin, name, draws, coords)


@quietly
def answer(source: Source, question: Question) -> Quantity:
    """The question at every draw."""
    shape, weights = tuple(map(len, question.coords.values())), source.sample.weights

    def at(values: Values, size: int) -> Value:
        return Value(*(np.broadcast_to(part, (*shape, size)) for part in question.answer(values)))

    value = at(source.sample.values, len(weights))
    draws = value.plain()
    if np.isnan(draws).any():
        raise BayesLifeError(
            f"The {question.name} is undefined or beyond floating point for some draws. Ask nearer the "
            "data, or give narrower priors."
        )
    support = np.full(shape, question.support[0], float), np.full(shape, question.support[1], float)

    def remarks() -> list[str]:
        return [*_never_reached(question, value, weights), *extrapolation_notes(source, question, draws)]

    origin = Origin(
        [source],
        lambda own: at(own.problem.tails.values, own.problem.tails.size),
        support,
        remarks=remarks,
        formula=None if shape else question.answer,
    )
    return Quantity(origin, question.name, draws, question.coords)


def _never_reached(question: Question, value: Value, weights: Array) -> list[str]:
    if question.kind != "life_quantile" or not (never := value.log == np.inf).any():
        return []
    fractions = np.ravel(question.argument)
    probabilities = (never @ weights).reshape(len(fractions), -1).max(axis=1)
    names = ["median" if fraction == 0.5 else f"B{100 * fraction:g}" for fraction in fractions]
    return [
        f"The {name} life is infinite with probability {chance(probability)}: that is the "
        f"probability that fewer than {100 * fraction:g}% of the units can ever fail."
        for name, fraction, probability in zip(names, fractions, probabilities, strict=True)
        if probability > _WORTH_A_NOTE
    ]


@quietly
def membership(source: Source, cause: object) -> pd.DataFrame:
    """The posterior probability of each component of a mixture, for each row of the data."""
    import pandas as pd

    structure, sample = source.problem.structure, source.sample
    mixed = dict.fromkeys(
        (own.where.side, own.where.cause)
        for own in structure.parameters.values()
        if own.where.component is not None
    )
    if cause is not None:
        mixed = dict.fromkeys(
            own for own in mixed if own[1] == structure.conditions(Options(cause=cause)).cause
        )
    if len(mixed) != 1:
        raise BayesLifeError(_SEVERAL_MIXTURES if mixed else _NO_MIXTURE)
    ((side, chosen),) = mixed
    records, rows = source.problem.records[side], max(1, _MEMBERSHIP_ELEMENTS // len(sample.weights))
    blocks = []
    for first in range(0, len(records.time), rows):
        logs = log_memberships(structure, sample.values, records.select(slice(first, first + rows)), chosen)
        blocks.append((np.exp(logs) * sample.weights).sum(axis=-1))  # known parameters make one draw
    table = np.concatenate(blocks, axis=1).T
    return pd.DataFrame(table, columns=pd.RangeIndex(1, table.shape[1] + 1, name="component"))
