"""Which component of a mixture a unit belongs to, given what became of it."""

from __future__ import annotations

import numpy as np

from bayeslife.arguments import Array
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.structure import Structure
from bayeslife.likelihood.rows import Records
from bayeslife.likelihood.terms import pointwise
from bayeslife.numerics.ops import LOG_NOTHING, NUMPY


def log_memberships(structure: Structure, values: Values, records: Records, cause: str | None) -> Array:
    """The log probabilities by (component, row, draw), for the mixture of one cause or of the whole unit."""
    life = records.conditions.side, cause
    weights = [
        own
        for own in structure.parameters.values()
        if own.name == "weight" and (own.where.side, own.where.cause) == life
    ]
    # That a unit came to be seen is in every component's term alike, and cancels.
    unconditional = records._replace(entry=None, truncated_at=None)
    logs = []
    for component in dict.fromkeys(own.where.component for own in weights):
        alone = {own.label: 0.0 if own.where.component == component else LOG_NOTHING for own in weights}
        own_weights = np.broadcast_arrays(
            *(values[own.label] for own in weights if own.where.component == component)
        )
        group = records.conditions.group if len(own_weights) > 1 else np.zeros(len(records.time), int)
        log_weight = np.array(own_weights).reshape(len(own_weights), -1)[group]
        logs.append(log_weight + pointwise(structure, {**values, **alone}, unconditional))
    return np.asarray(np.array(logs) - NUMPY.log_sum(np.array(logs)))
