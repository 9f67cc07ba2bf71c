"""Models built on a family: stress that changes or differs, several causes, a strength against a stress."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from bayeslife.arguments import number, numbers
from bayeslife.data.cells import label, sorted_labels
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes import priors
from bayeslife.lifetimes.families import Family, Model
from bayeslife.lifetimes.links import Link
from bayeslife.lifetimes.settings import checked

MAX_STEPS = 100
_RULES = ("cumulative_exposure", "tampered_failure_rate", "khamis_higgins")
_UNIFORM_RATIO = priors.Beta(1, 1)


@dataclass(frozen=True, repr=False)
class StepStress(Model):
    """The stress on all units is changed at set times. Shape and location are common to all steps.

    Args:
        family: the law of life under any one stress.
        changes: the times of the changes. A failure exactly at a change belongs to the earlier step.
        ordered: whether life can only shorten from step to step. The family's prior is then on the last step.
        ratio: for an ordered model, the prior on each step's pace of ageing relative to the next.
        rule: "cumulative_exposure", under which a unit carries its wear into the next step, or
            "tampered_failure_rate" ("khamis_higgins"), under which the change multiplies its hazard.
        levels: the stress in each step.
        link: how life depends on the stress. The family's parameters are then those at `use`.
        use: the stress in service.
    """

    family: Family
    changes: Any
    _: KW_ONLY
    ordered: bool = False
    ratio: Any = _UNIFORM_RATIO
    rule: str = "cumulative_exposure"
    levels: Any = None
    link: Link | None = None
    use: float | None = None

    def __post_init__(self) -> None:
        _check_scaled("StepStress", self.family)
        self._set(changes=_changes(self.changes), ratio=checked("ratio", self.ratio))
        self._check_rule()
        if not isinstance(self.ordered, bool | np.bool_):
            raise BayesLifeError(f"ordered must be True or False, not {self.ordered!r}.")
        if not self.ordered and self.ratio not in (_UNIFORM_RATIO, None):
            raise BayesLifeError("A prior on the ratio belongs to an ordered model. Add ordered=True.")
        if self.levels is not None:
            self._set(levels=_levels(self.levels, len(self.changes) + 1))
        if self.link is not None or self.use is not None:
            self._check_link()

    def _check_rule(self) -> None:
        if not isinstance(self.rule, str) or self.rule not in _RULES:
            raise unknown("rule", self.rule, _RULES)
        if self.rule != "cumulative_exposure" and not self.family._proportional:
            name = type(self.family).__name__
            raise BayesLifeError(
                f"The rule {self.rule!r} multiplies the hazard, and a multiple of a {name} hazard is not "
                f'{name}. Use rule="cumulative_exposure", or a Weibull or exponential family.'
            )

    def _check_link(self) -> None:
        self._set(use=_use(self.link, self.use))
        if self.link is None or self.levels is None:
            raise BayesLifeError("A link needs the stress in each step. Give levels=, one more than changes.")
        self.link._checked("levels", self.levels)
        if self.ordered:
            raise BayesLifeError(
                "With a link the slope orders the steps. Leave out ordered=True; to rule out a negative "
                "slope, give the link a prior on positive values."
            )


@dataclass(frozen=True, repr=False)
class Accelerated(Model):
    """Each unit runs under its own constant stress, which the data's `stress` column holds.

    Args:
        family: the law of life at the stress `use`.
        link: how life depends on the stress.
        use: the stress in service.
    """

    family: Family
    _: KW_ONLY
    link: Link
    use: float

    def __post_init__(self) -> None:
        _check_scaled("Accelerated", self.family)
        self._set(use=_use(self.link, self.use))


@dataclass(frozen=True, repr=False)
class CompetingRisks(Model):
    """A unit fails by the first of several independent causes, each with its own copy of `model`.

    The causes are those in the data's `cause` column, unless `causes` names them: that admits one which has
    not yet been seen.
    """

    model: Family | StepStress | Accelerated
    _: KW_ONLY
    causes: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.model, StepStress | Accelerated):
            _check_family("CompetingRisks", self.model, "a family, a StepStress or an Accelerated model")
        if self.causes is not None:
            if isinstance(self.causes, str) or not isinstance(self.causes, Iterable):
                raise BayesLifeError(f"causes must be a list of labels, not {self.causes!r}.")
            self._set(causes=sorted_labels({label(cause) for cause in self.causes}))


@dataclass(frozen=True, repr=False, kw_only=True)
class StressStrength(Model):
    """Two independent samples, given as {"strength": data, "stress": data}, and P(strength > stress)."""

    strength: Family
    stress: Family

    def __post_init__(self) -> None:
        _check_family("StressStrength", self.strength)
        _check_family("StressStrength", self.stress)


def _check_family(owner: str, family: object, wanted: str = "a lifetime family") -> None:
    if not isinstance(family, Family):
        raise BayesLifeError(
            f"{owner} takes {wanted}, such as bl.Weibull() with its brackets, not {family!r}."
        )


def _check_scaled(owner: str, family: Family) -> None:
    _check_family(owner, family)
    if "scale" not in family._variables:
        raise BayesLifeError(
            f"Stress acts on the scale of life, and {type(family).__name__} has none. Give {owner} a family "
            "with a scale, such as LogLogistic."
        )


def _changes(changes: object) -> tuple[float, ...]:
    times = np.atleast_1d(numbers("changes", changes))
    if times.ndim > 1 or not len(times) or (np.diff(times, prepend=0) <= 0).any():
        raise BayesLifeError(f"changes must be one or more increasing times above 0, not {changes!r}.")
    if len(times) >= MAX_STEPS:
        raise BayesLifeError(
            f"There are {len(times) + 1:,} steps, and at most {MAX_STEPS} are taken. Merge some."
        )
    return tuple(times.tolist())


def _levels(levels: object, steps: int) -> tuple[float, ...]:
    stresses = numbers("levels", levels)
    if stresses.shape != (steps,):
        raise BayesLifeError(f"levels needs {steps} stresses, one for each step, but has {stresses.size}.")
    return tuple(stresses.tolist())


def _use(link: object, use: object) -> float:
    if not isinstance(link, Link):
        raise BayesLifeError(
            f"link must be LogLinear(), InversePower(), Arrhenius(unit=) or Eyring(unit=), not {link!r}."
        )
    if use is None:
        raise BayesLifeError("A link needs the stress in service. Give use=.")
    return float(link._checked("use", number("use", use)))
