"""A mixture's components with equal priors can swap places. Samplers and results keep to one order."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.distributions.subpopulations import Mixed
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.likelihood.factors import Factor
from bayeslife.numerics.ops import NUMPY, Ops, Tensor, quietly


def log_order_preference(factor: Factor, values: Values, xp: Ops = NUMPY) -> Tensor:
    """What to add to the log prior so that one of a posterior's mirror images is left."""
    return sum(mixture.log_order_preference() for _, mixture in mixtures(factor, values, xp))


@quietly
def in_order(factor: Factor, values: Values, like: Values | None = None) -> dict[Label, Tensor]:
    """The values with alike components numbered by their median life, or as that numbers them in `like`."""
    ordered = dict(values)
    for where, mixture in mixtures(factor, like or values, NUMPY):
        order = mixture.order()
        movable = {index for indices in mixture.alike for index in indices}
        for own in factor.parameters:
            if own.where.component in movable and own.where.cause == where.cause:
                place = own.where.component or 0
                labels = [own.label.at("component", index + 1) for index in range(len(order))]
                choices = [values.get(label, np.nan) for label in labels]
                ordered[own.label] = np.choose(order[place], choices)
    return ordered


def mixtures(factor: Factor, values: Values, xp: Ops) -> Iterator[tuple[Conditions, Mixed]]:
    """Each mixture in the factor, with the conditions that single it out."""
    causes = dict.fromkeys(own.where.cause for own in factor.parameters if own.where.component is not None)
    for where in (factor.pieces[0].where._replace(cause=cause) for cause in causes):
        yield where, _mixture_in(factor.some_life(values, where, xp))


def _mixture_in(life: Distribution) -> Mixed:
    return life if isinstance(life, Mixed) else _mixture_in(life.parts[0])
