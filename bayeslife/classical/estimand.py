"""One number to be estimated, and the scale on which its likelihood is nearest to normal."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.lifetimes import questions
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.questions import Question
from bayeslife.lifetimes.structure import Structure
from bayeslife.numerics.ops import NUMPY, quietly


class Estimand(NamedTuple):
    """A question with a single answer.

    Its *score* is the logit of a probability, the log of what has a lower end, or else the number.
    """

    question: Question

    @classmethod
    def variable(cls, structure: Structure, label: str) -> Estimand:
        return cls(questions.variable(structure, label))

    @property
    def kind(self) -> str:
        return self.question.kind

    @property
    def name(self) -> str:
        return self.question.name

    @property
    def support(self) -> tuple[float, float]:
        return self.question.support

    @property
    def is_probability(self) -> bool:
        return self.support == (0, 1) and self.kind != "ratio"

    @quietly
    def at(self, values: Values) -> Array:
        """By (replication, point)."""
        return _shaped(np.clip(self.question.answer(values).plain(), *self.support), values)

    @quietly
    def scores(self, values: Values) -> Array:
        value, lowest = self.question.answer(values), self.support[0]
        if lowest == -math.inf:
            return _shaped(value.plain(), values)
        log = value._replace(shift=np.asarray(value.shift - lowest)).log_size()
        return _shaped(log - NUMPY.log1mexp(-log) if self.is_probability else log, values)

    @quietly
    def from_score(self, score: Array) -> Array:
        if self.support[0] == -math.inf:
            return score
        value: Array = special.expit(score) if self.is_probability else self.support[0] + np.exp(score)
        return value.clip(*self.support)

    @quietly
    def stretch(self, score: Array) -> Array:
        """The derivative of the value by the score."""
        if self.support[0] == -math.inf:
            return np.ones_like(score)
        stretch: Array = (
            special.expit(score) * special.expit(-score) if self.is_probability else np.exp(score)
        )
        return stretch


def _shaped(answer: Array, values: Values) -> Array:
    sizes = map(np.shape, values.values())
    return np.broadcast_to(answer, np.broadcast_shapes((1, 1), *sizes))
