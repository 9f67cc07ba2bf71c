"""What a printout and a report both say of a fit: which life is meant, how groups compare, what is pooled."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayeslife.data import stresses
from bayeslife.data.cells import distinct_labels, label
from bayeslife.errors import BayesLifeError, Message
from bayeslife.lifetimes.conditions import Covariates
from bayeslife.lifetimes.structure import Options, Structure
from bayeslife.lifetimes.units import group_number
from bayeslife.lifetimes.words import Units, samples_of
from bayeslife.numerics.ops import HUGE
from bayeslife.wording import chance, joined

if TYPE_CHECKING:
    from bayeslife.posterior.posterior import Posterior
    from bayeslife.posterior.quantity import Quantity

_ALL_PAIRS_UP_TO = 4  # groups; more are each compared with the first
_MOST_LISTED = 6
_NEARLY_ALL = 0.999


def condition_in_words(covariates: Covariates, options: Options, units: Units) -> str:
    """The stress and the batch that answers are for, as the end of a heading."""
    words = ""
    if options.step is not None:
        words = f" at the stress of step {options.step}, held from the start"
    elif options.stress is not None:
        is_plain = np.ndim(options.stress) == 0 and isinstance(options.stress, int | float | np.number)
        words = (
            f" at a stress of {units.level(options.stress)}"
            if is_plain
            else f" under {units.level(options.stress)}"
        )
    elif covariates.links:
        words = f" at the use level, {units.level(covariates.use)}"
    elif covariates.steps > 1:
        words = " for a unit that runs through the test's own steps"
    if covariates.batches:
        batch = " in a new batch" if options.group is None else f" in batch {label(options.group)}"
        words = batch + words
    return words


def groups_asked(covariates: Covariates, group: object = None) -> list[str | None]:
    """The groups to answer for. Without a choice that is each fixed group, or for batches a new one."""
    if group is not None:
        group_number(covariates, group)
        return [label(group)]
    return [None] if covariates.groups is None or covariates.batches else list(covariates.groups)


def pairs_of_groups(covariates: Covariates, group: object = None) -> list[tuple[str, str]]:
    """Those to compare: the chosen group with each other one, or else all pairs of a few."""
    groups = () if covariates.batches else covariates.groups or ()
    if group is not None:
        return [(label(group), other) for other in groups if other != label(group)]
    if len(groups) > _ALL_PAIRS_UP_TO:
        return [(other, groups[0]) for other in groups[1:]]
    return list(itertools.combinations(groups, 2))


class Contrast(NamedTuple):
    """One group's life against another's. Two lives that may both be infinite have no `ratio`."""

    ratio: Quantity | None
    longer: float
    sentence: str


def contrast(name: str, groups: tuple[str, str], first: Quantity, second: Quantity) -> Contrast:
    """`name` is that of the life, such as "B10"."""
    longer, shorter = first.prob_above(second), first.prob_below(second)
    sentence = (
        f"The probability that {groups[0]!r} has a longer {name} life than {groups[1]!r} is {chance(longer)}."
    )
    if longer + shorter < 0.999:
        sentence += f" That the two are equal, or both infinite, it is {chance(1 - longer - shorter)}."
    has_ratio = not (np.isinf(first.draws) & np.isinf(second.draws)).any() and (second.draws > 0).all()
    return Contrast(first / second if has_ratio else None, longer, sentence)


def ever_failing(posterior: Posterior, life: Quantity, **condition: Any) -> Quantity | None:
    """The fraction of units that can ever fail, if that is why the B-life `life` may be infinite."""
    if not np.isinf(life.draws).any():
        return None
    try:
        fraction = posterior.failure_probability(HUGE, **condition)
    except BayesLifeError:  # a stress that rises for ever cannot be followed so far
        return None
    fraction.name = "fraction that can ever fail"
    return fraction if fraction.median() < _NEARLY_ALL else None


def shown_labels(structure: Structure) -> list[str]:
    """The variables that a printout shows. `summary` has them all."""
    return [str(own.label) for own in structure.variables.values() if not own.minor]


def unused_columns(posterior: Posterior, units: Units) -> Iterator[str]:
    """Notes on the columns that the model does not use, but that change what its answers mean."""
    structure = posterior.source.problem.structure
    covariates = structure.covariates
    if structure.model.takes_distributions:  # nobody knows what a user's own model makes of them
        return
    for data in samples_of(posterior.data).values():
        if data.stress is not None and covariates.steps > 1:
            yield "The stress column is not used: the steps are those that the model states."
        elif data.stress is not None:
            for name, column in stresses.by_name(data.stress).items():
                is_linked = name in covariates.links or (
                    covariates.links and not isinstance(data.stress, stresses.ByName)
                )
                if not is_linked and (column == column[0]).all():
                    level = units.level({name: column[0]})
                    yield f"Every unit ran at the stress {level}, and the answers hold for that stress only."
        if len(data.causes) > 1 and not covariates.causes:
            pooled = f"The causes {_listed(data.causes)} are pooled into one distribution."
            yield (
                pooled
                if structure.two_sided
                else Message(
                    pooled, "CompetingRisks gives each its own.", shell="Add --by-cause to give each its own."
                )
            )
        if len(groups := distinct_labels(data.group)) > 1 and covariates.groups is None:
            pooled = f"The groups {_listed(groups)} are pooled into one distribution."
            yield (
                pooled
                if structure.two_sided
                else Message(
                    pooled,
                    "Grouped and Batches tell them apart.",
                    shell="Add --vary or --batches to tell them apart.",
                )
            )


def _listed(labels: Sequence[str]) -> str:
    more = [f"{len(labels) - _MOST_LISTED:,} more"] if len(labels) > _MOST_LISTED else []
    return joined([*map(repr, labels[:_MOST_LISTED]), *more])
