"""Estimates and intervals for many simulated tests at once, as a study needs them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bayeslife.arguments import Array, tail_levels
from bayeslife.classical import bootstrap, wald
from bayeslife.classical.estimand import Estimand
from bayeslife.classical.estimate import lazy_resamples
from bayeslife.classical.exact import NoExactLawError
from bayeslife.classical.fitted import Fitted
from bayeslife.classical.interval import NotApplicableError
from bayeslife.classical.methods import METHODS, WALD, check_method, interval
from bayeslife.classical.search.maximising import maximise, most_at_once
from bayeslife.errors import NoEstimateError
from bayeslife.lifetimes.questions import Question
from bayeslife.lifetimes.structure import Structure, without_priors
from bayeslife.likelihood.factors import factors_of
from bayeslife.numerics.ops import quietly
from bayeslife.simulation.replications import Replications

__all__ = ["METHODS", "Estimates", "estimates"]


class Estimates(NamedTuple):
    """By (replication, question, method). NaN with no MLE; the ends also where a method does not apply."""

    value: Array
    low: Array
    high: Array


def estimates(
    structure: Structure,
    tests: Replications,
    asked: Sequence[Question],
    methods: Sequence[str],
    prob: float,
    rng: np.random.Generator,
    resamples: int = bootstrap.REPLICATIONS,
    bias_reduced: bool = False,
) -> Estimates:
    """The MLEs and Wald limits are batched. The other methods go test by test.

    With `bias_reduced` the values are those of `Estimate.bias_reduced`. The intervals stay the same.
    """
    for method in methods:
        check_method(method)
    structure, levels = without_priors(structure), tail_levels(prob, "both")
    estimands = [Estimand(question) for question in asked]
    count, size = tests.size, most_at_once(structure)
    table = np.full((3, count, len(estimands), len(methods)), np.nan)
    for part in (slice(first, first + size) for first in range(0, count, size)):
        _fill_batched(table[:, part], structure, tests.select(part), estimands, methods, levels, bias_reduced)
    if set(methods) - set(WALD):
        for index in np.flatnonzero(~np.isnan(table[0]).all(axis=(1, 2))).tolist():
            with suppress(NoEstimateError):
                data = tests.data(index)
                fitted = Fitted(Structure.of(structure.model, data, causes=structure.causes), data)
                _fill_one(table[1:, index], fitted, estimands, methods, prob, rng, resamples)
    return Estimates(*table)


@quietly
def _fill_batched(
    table: Array,
    structure: Structure,
    tests: Replications,
    estimands: Sequence[Estimand],
    methods: Sequence[str],
    levels: tuple[float, float],
    bias_reduced: bool,
) -> None:
    factors = factors_of(structure, tests.records())
    maximum = maximise(factors)
    reduced = wald.bias_reduced(factors, maximum.values) if bias_reduced else None
    for row, estimand in enumerate(estimands):
        local = wald.linearised(estimand, factors, maximum)
        table[0, :, row] = (
            local.value[:, None] if reduced is None else estimand.question.answer(reduced).plain()
        )
        for column, method in enumerate(methods):
            if method in WALD:
                table[1:, :, row, column] = wald.limits(estimand, local, levels, method == "wald")


def _fill_one(
    ends: Array,
    fitted: Fitted,
    estimands: Sequence[Estimand],
    methods: Sequence[str],
    prob: float,
    rng: np.random.Generator,
    resamples: int,
) -> None:
    shared = lazy_resamples(fitted, resamples, rng)
    for row, column in np.ndindex(len(estimands), len(methods)):
        if methods[column] not in WALD:
            with suppress(NoExactLawError, NotApplicableError):
                ends[:, row, column] = interval(fitted, estimands[row], methods[column], prob, "both", shared)
