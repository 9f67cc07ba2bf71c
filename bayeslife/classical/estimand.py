"""One number to be estimated, and the scale on which its likelihood is nearest to normal."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.lifetimes import questions
from bayeslife.lifetimes.ops import NUMPY, quietly
from bayeslife.lifetimes.questions import Question
from bayeslife.lifetimes.structure import State, Structure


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
    def values(self, state: State) -> Array:
        """By (replication, point)."""
        return _shaped(np.clip(self.question.answer(state).plain(), *self.support), state)

    @quietly
    def scores(self, state: State) -> Array:
        value, lowest = self.question.answer(state), self.support[0]
        if lowest == -math.inf:
            return _shaped(value.plain(), state)
        log = value._replace(shift=np.asarray(value.shift - lowest)).log_size()
        return _shaped(log - NUMPY.log1mexp(-log) if self.is_probability else log, state)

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


def _shaped(answer: Array, state: State) -> Array:
    sizes = (np.shape(value) for parameters in state for value in (*parameters[:3], *parameters.log_scales))
    return np.broadcast_to(answer, np.broadcast_shapes((1, 1), *sizes))
