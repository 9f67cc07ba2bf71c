"""`CompetingRisks`: a unit fails by the first of several independent causes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import reduce
from typing import Any

import numpy as np

from bayeslife.data.cells import RowError, label, sorted_labels
from bayeslife.data.life_data import LifeData
from bayeslife.data.stresses import ByName
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.conditions import Conditions, Covariates
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.distributions.minimum import Minimum
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.model import BoundModel, Design, Model, Scope, inner_model, sketch
from bayeslife.lifetimes.settings import causes_named
from bayeslife.lifetimes.units import suspects
from bayeslife.lifetimes.words import Units, about
from bayeslife.numerics.ops import NUMPY, Ops

MAX_CAUSES = 50


@dataclass(frozen=True, repr=False)
class CompetingRisks(Model):
    """A unit fails by the first of several independent causes, which the data's `cause` column names.

    Args:
        model: one model, of which each cause gets its own copy, or a dict with a model for each cause.
        causes: their labels, which admits one that has not been seen yet.
        masked: what separates the suspects of a failure whose cause was only narrowed down, such as "|" in
            "1|2". A failure with a blank cause is then of any.

    Examples:
        >>> data = bl.TypeI(stop=1000).observe([95, 230, 410, 870], units=10, cause=["seal"] * 3 + ["shaft"])
        >>> post = bl.fit(bl.CompetingRisks(bl.Exponential()), data, seed=1)
        >>> round(post.share("seal").mean(), 2)
        0.75
        >>> by_cause = bl.CompetingRisks({"early": bl.LimitedFailure(bl.Weibull()), "late": bl.LogNormal()})
    """

    model: Any
    _: KW_ONLY
    causes: Any = None
    masked: str | None = None

    def __post_init__(self) -> None:
        if self.causes is not None:
            if isinstance(self.causes, str) or not isinstance(self.causes, Iterable):
                raise BayesLifeError(f"causes must be a list of labels, not {self.causes!r}.")
            self._set(causes=sorted_labels({label(cause) for cause in self.causes}))
        if isinstance(self.model, Mapping):
            models = {label(cause): model for cause, model in self.model.items()}
            if not models or "" in models or len(models) < len(self.model):
                raise BayesLifeError(
                    "Each cause needs a label of its own, as in {'wear': ..., 'surge': ...}."
                )
            if self.causes is not None and set(self.causes) != set(models):
                raise BayesLifeError("The dict of models names the causes already. Leave out causes=.")
            self._set(model=ByName({cause: models[cause] for cause in sorted_labels(models)}))
        for model in self.model.values() if isinstance(self.model, Mapping) else [self.model]:
            if sketch(inner_model("CompetingRisks", model)).covariates.causes:
                raise BayesLifeError(
                    "CompetingRisks takes a family or another model of one cause, and not itself."
                )
        if self.masked is not None and not (isinstance(self.masked, str) and self.masked):
            raise BayesLifeError(
                f'masked is the text between the suspects, such as "|", not {self.masked!r}.'
            )

    def bind(self, scope: Scope) -> BoundModel:
        causes = self._causes(scope.design)
        models = self.model if isinstance(self.model, Mapping) else dict.fromkeys(causes, self.model)
        parts = {cause: models[cause].bind(scope.within("cause", cause, cause=cause)) for cause in causes}
        return _BoundCauses(parts, self.masked)

    def in_words(self, units: Units) -> list[str]:
        sentences = ["A unit fails by the first of several independent causes, each with its own parameters."]
        if self.masked:
            sentences.append(
                "A masked failure is due to one of the causes that it names, or to any if it names none."
            )
        if not isinstance(self.model, Mapping):
            return [*self.model.in_words(units), *sentences]
        return sentences + [
            about(f"Cause {cause!r}", own.in_words(units)) for cause, own in self.model.items()
        ]

    def _causes(self, design: Design) -> tuple[str, ...]:
        stated = tuple(self.model) if isinstance(self.model, Mapping) else self.causes
        seen = self._seen(design.data) if design.data is not None else ()
        for cause in seen if stated else ():
            if cause not in stated:
                raise unknown("cause in the data", cause, stated)
        in_priors = sorted_labels(set(causes_named(self.model)))
        causes: tuple[str, ...] = stated or sorted_labels(
            {*seen, *design.causes, *(() if seen else in_priors)}
        )
        if not causes and design.sketch:
            return ("cause",)
        if not causes:
            raise BayesLifeError(
                "No cause of failure is known.",
                "Name them: CompetingRisks(model, causes=[...]).",
                shell="Leave out --by-cause, or name each in a label such as 'scale[wear]'.",
            )
        if len(causes) > MAX_CAUSES:
            raise BayesLifeError(
                f"There are {len(causes):,} causes, and at most {MAX_CAUSES} are taken. Merge some."
            )
        for cause in (own for own in in_priors if own not in causes):
            error = unknown("cause in the priors", cause, causes)
            raise BayesLifeError(
                str(error), "For a cause with no failure yet, give CompetingRisks causes=.", shell=""
            )
        return causes

    def _seen(self, data: LifeData) -> tuple[str, ...]:
        if data.failures and data.cause is None:
            raise BayesLifeError(
                "Competing risks need each failure's cause, and the data have no cause column."
            )
        if not self.masked and data.cause is not None and (blank := data.failed & (data.cause == "")).any():
            error = RowError(int(np.argmax(blank)) + 1, "this failure has no cause.")
            raise BayesLifeError(
                str(error),
                'Name it, or if it may be any of the causes, give CompetingRisks masked="|".',
                shell="Name it, or if it may be any of the causes, add --masked '|'.",
            )
        return sorted_labels({cause for text in data.causes for cause in suspects(text, self.masked)})


class _BoundCauses(BoundModel):
    def __init__(self, parts: Mapping[str, BoundModel], masked: str | None) -> None:
        self._parts = parts
        self.parameters = [own for part in parts.values() for own in part.parameters]
        self.variables = [own for part in parts.values() for own in part.variables]
        covariates = reduce(Covariates.joined, (part.covariates for part in parts.values()))
        self.covariates = covariates._replace(causes=tuple(parts), masked=masked)

    def distribution(self, values: Values, conditions: Conditions, xp: Ops = NUMPY) -> Distribution:
        chosen = self._parts.values() if conditions.cause is None else [self._parts[conditions.cause]]
        lives = [part.distribution(values, conditions, xp) for part in chosen]
        return lives[0] if len(lives) == 1 else Minimum(lives, xp)
