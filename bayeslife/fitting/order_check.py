"""Whether the data contradict an order restriction on the steps.

Were the stress to have no effect, failures would fall binomially on the two sides of a change, in proportion
to the hazard that the units gather there.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.errors import Message
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.parameters import Ratio
from bayeslife.likelihood.factors import Factor
from bayeslife.likelihood.rows import Rows
from bayeslife.sample import Sample

_LEVEL = 0.025  # for all changes together
_CLEARLY_ORDERED = -1.0  # a log ratio


def contradicted_order(factor: Factor, sample: Sample) -> Iterator[Message]:
    """A remark for each life whose failures slow down at a change."""
    structure, changes = factor.structure, factor.structure.covariates.changes
    ratios = [own for own in factor.parameters if isinstance(own, Ratio) and own.domain[1] == 1]
    if not ratios or not changes:
        return
    typical = {label: float((values * sample.weights).sum()) for label, values in sample.values.items()}
    for where in dict.fromkeys(own.where._replace(component=None) for own in ratios):
        rows = factor.observed(where).rows
        if not (failures := rows.failures) or max(typical[own.label] for own in ratios) < _CLEARLY_ORDERED:
            continue
        exposure = _exposure_by_step(
            structure.distribution(typical, where._replace(group=where.group or 0)), changes, rows
        )
        failed = np.bincount(
            np.searchsorted(changes, failures.time[:, 0]), failures.counts[:, 0], len(exposure)
        ).round()
        for change, time in enumerate(changes, 1):
            # The neighbouring steps show a sudden drop, and all steps together a gradual one.
            windows = {(change - 1, change + 1), (0, len(exposure))}
            p_value = min(_p_of_so_many_early(failed[a:b], exposure[a:b], change - a) for a, b in windows)
            if p_value * len(windows) * len(changes) < _LEVEL:
                yield Message(
                    f"The data contradict the order restriction: failures{structure.whose(where)} come more "
                    f"slowly after the change at {time:g} than before it (p = {p_value:.1g}). The fit keeps "
                    "the restriction. Check the change times,",
                    "or use ordered=False.",
                    shell="or leave out --ordered.",
                )
                break


def _exposure_by_step(life: Distribution, changes: tuple[float, ...], rows: Rows) -> Array:
    """The hazard that all units gather in each step, with its jumps at the changes taken out."""
    times, gathered = np.array(changes), np.zeros(len(changes) + 1)
    for sign, terms in ((1, rows.exits), (-1, rows.entered)):
        if terms:
            by_end = terms.counts * life.cumulative_hazard(np.minimum(terms.time, [*times, np.inf]))
            gathered += sign * np.diff(by_end.sum(axis=0), prepend=0)
    jumps = life.log_hazard(np.nextafter(times, np.inf)) - life.log_hazard(times)
    return np.asarray(gathered / np.exp(np.cumsum([0, *jumps])))


def _p_of_so_many_early(failed: Array, exposure: Array, steps_before: int) -> float:
    early, late = failed[:steps_before].sum(), failed[steps_before:].sum()
    fraction = exposure[:steps_before].sum() / exposure.sum()
    return float(special.betainc(early, late + 1, fraction)) if early else 1.0
