"""`Structure`: a model's parameters, variables and distributions, once it is applied to one test's design."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bayeslife.arguments import Array, numbers, whole_number
from bayeslife.data import stresses
from bayeslife.data.cells import distinct_labels, label
from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.labels import Label, Layout, Recorder, Values, layouts_of
from bayeslife.lifetimes.model import Data, Design, Model, Scope, Variable, is_pymc_model
from bayeslife.lifetimes.parameters import Parameter, Threshold
from bayeslife.lifetimes.units import group_number, row_conditions, stress_conditions
from bayeslife.numerics.ops import NUMPY, Ops, Tensor, quietly
from bayeslife.numerics.trees import map_arrays
from bayeslife.numerics.value import Value

Revision: TypeAlias = Callable[[Parameter], Parameter]

SYNONYMS = {
    "eta": "scale",
    "beta": "shape",
    "mttf": "mean_life",
    "mtbf": "mean_life",
    "mean": "mean_life",
    "ea": "slope",
}


class Options(NamedTuple):
    """Which life a question is about, as the user gave it."""

    step: Any = None
    stress: Any = None
    cause: Any = None
    group: Any = None
    dist: Any = None

    def words(self) -> str:
        """The same as the end of a name, leaving out a list of stresses."""
        stress = None
        if (
            self.stress is not None
            and len(each := stresses.entries(stresses.stress_column(self.stress))) == 1
        ):
            stress = stresses.in_words(each[0])
        given = {"in step": self.step, "at stress": stress, "for cause": self.cause, "in group": self.group}
        return "".join(f" {phrase} {value}" for phrase, value in given.items() if value is not None)


class Structure:
    """The parameters and the variables of `model`, for a test of that `design`.

    `revise` changes each parameter after the model has made it: to drop the priors, or to restore the
    defaults of an earlier release.
    """

    def __init__(self, model: Model, design: Design | None = None, revise: Revision | None = None) -> None:
        self.model, self.design, self.revise = check_model(model), design or Design(), revise
        self._bound = model.bind(Scope(self.design))
        self.covariates = self._bound.covariates
        self.parameters = {own.label: revise(own) if revise else own for own in self._bound.parameters}
        if len(self.parameters) < len(self._bound.parameters):
            raise BayesLifeError(f"Two parameters of {model!r} have the same name. Rename a family's shape.")

    @classmethod
    def of(
        cls, model: Model, data: Data, revise: Revision | None = None, causes: tuple[str, ...] = ()
    ) -> Structure:
        """The structure of `model` for `data`, which must have the columns that the model needs."""
        samples = check_model(model).samples(data)
        if len(samples) > 1:
            return cls(model, Design(samples), revise)
        (rows,) = samples.values()
        return cls(model, Design(rows, causes, distinct_labels(rows.group), rows.stress), revise)

    def __reduce__(self) -> tuple[Any, ...]:
        """A bound model holds functions, which pickle cannot, so it is bound again."""
        return type(self), (self.model, self.design, self.revise)

    @property
    def causes(self) -> tuple[str, ...]:
        return self.covariates.causes

    @property
    def two_sided(self) -> bool:
        return len(self.covariates.sides) > 1

    @property
    def unknowns(self) -> list[Parameter]:
        """The parameters that are estimated, which leaves out random effects."""
        return [own for own in self.parameters.values() if own.free and not own.latent]

    def samples(self, data: Data) -> dict[str, LifeData]:
        """The data by side. Most models have one, whose name is empty."""
        return self.model.samples(data)

    @cached_property
    def layouts(self) -> dict[str, Layout]:
        """Each variable's dimensions, by name."""
        return layouts_of(own.label for own in self._bound.variables)

    @cached_property
    def variables(self) -> dict[Label, Variable]:
        """Every variable, in the order of a summary."""
        by_label = {own.label: own for own in self._bound.variables}
        return {own: by_label[own] for layout in self.layouts.values() for own in layout.labels}

    @quietly
    def evaluate(self, values: Values, labels: Iterable[Label] | None = None) -> dict[Label, Value]:
        """The variables at given parameter values."""
        return {
            own: self.variables[own].formula(values, NUMPY)
            for own in (self.variables if labels is None else labels)
        }

    def distribution(self, values: Values, conditions: Conditions, xp: Ops = NUMPY) -> Distribution:
        return self._bound.distribution(values, conditions, xp)

    def row_conditions(self, data: LifeData, side: str = "") -> Conditions:
        """Those of each row of one sample."""
        return row_conditions(self.covariates, data, side)

    def neutral_values(self) -> dict[Label, Tensor]:
        """Placeholders for parameters whose values do not matter, or are not known yet."""
        return dict.fromkeys(self.parameters, 0.0)

    @quietly
    def read_by(self, formula: Callable[[Values], object]) -> list[Label]:
        """The parameters that a formula depends on."""
        formula(recorder := Recorder(self.neutral_values()))
        return [own for own in self.parameters if own in recorder.read]

    def completed(self, standardised: Values, xp: Ops = NUMPY) -> dict[Label, Tensor]:
        """All values, from those on which the priors are. The known ones may be left out."""
        values = self.neutral_values()
        for own in sorted(self.parameters.values(), key=lambda parameter: parameter.stage):
            given = standardised[own.label] if own.label in standardised else own.value_of(own.known)
            values[own.label] = own.from_standardised(given, values, xp)
        return values

    @quietly
    def from_priors(self, uniform: Callable[[], Array]) -> dict[Label, Tensor]:
        """Values drawn from the priors, which must be proper, given a source of numbers between 0 and 1."""
        drawn = {}
        for own in (parameter for parameter in self.parameters.values() if parameter.free):
            admitted = (
                own.prior_cdf(own.limit) if isinstance(own, Threshold) and own.limit < own.support[1] else 1.0
            )
            drawn[own.label] = own.prior_quantile(uniform() * admitted)
        return self.completed(drawn)

    def find(self, wanted: object) -> Label:
        """The label that `wanted` spells, whatever its spaces."""
        if isinstance(wanted, str):
            if wanted in self.variables:
                return self.variables[wanted].label  # type: ignore[index]
            for known in self.variables:
                if known.replace(" ", "") == wanted.replace(" ", ""):
                    return known
        error = unknown("variable", wanted, self.variables)
        if isinstance(wanted, str) and re.fullmatch(r"B[0-9.]+|R\(.*\)", wanted):
            raise BayesLifeError(
                f"{error} For a B-life or a reliability use life_quantile(p) or reliability(t)."
            )
        if SYNONYMS.get(str(wanted).lower()) in self.layouts:
            raise BayesLifeError(
                f"Unknown variable {wanted!r}. Here it is called {SYNONYMS[str(wanted).lower()]!r}."
            )
        raise error

    def support(self, variable: Label) -> tuple[float, float]:
        """The range that the model and its priors leave to a variable."""
        parameter = self.parameters.get(variable)
        if parameter is not None and not parameter.relative_to:
            return parameter.support
        if variable.name == "mean_life":
            return self.earliest_life(self.variables[variable].where), math.inf
        return self.variables[variable].support

    def earliest_life(self, where: Conditions | None = None, dist: Any = None) -> float:
        """The least life that the model and its priors allow: 0, the lowest threshold, or minus infinity."""
        lowest = {own.label: own.support[0] for own in self.parameters.values() if isinstance(own, Threshold)}
        where = where or Conditions(side=self.covariates.sides[0])
        differing = len(self.covariates.groups or ()) if lowest else 0  # only thresholds can differ by group
        groups = range(max(differing, 1)) if where.group is None else [where.group]
        step = 0 if self.covariates.by_step else None
        with np.errstate(all="ignore"):
            values = self.neutral_values() | lowest
            return min(
                float(self.distribution(values, where._replace(group=own, step=step)).start) for own in groups
            )

    def conditions(self, options: Options, room: int = 1) -> Conditions:
        """The checked options of a question. A list of stresses gets `room` further axes, for the draws."""
        step, stress, cause, group, dist = options
        covariates = self.covariates
        if dist is not None and not self.model.takes_distributions:
            raise BayesLifeError(
                "dist= is for a PyMC model of your own. Leave it out, or give stress= or group=."
            )
        if step is not None and stress is not None:
            raise BayesLifeError("step and stress each name a condition. Give only one of them.")
        conditions = Conditions(
            cause=None if cause is None else self.causes[self.cause_index(cause)],
            group=None if group is None else group_number(covariates, group),
            dist=dist,
        )
        if step is not None:
            if covariates.steps == 1:
                raise BayesLifeError(
                    "This model has no steps.", "Leave out step=.", shell="Leave out --step."
                )
            return conditions._replace(step=whole_number("step", step, most=covariates.steps) - 1)
        if stress is None:
            return conditions
        if not covariates.links:
            return conditions._replace(step=self._step_at(stress))
        column = stresses.stress_column(stress)
        for name in stresses.by_name(column).keys() - {*covariates.links, stresses.UNNAMED}:
            if stresses.UNNAMED not in covariates.links:
                raise unknown("stress", name, covariates.links)
        levels = stress_conditions(covariates.links, column, "the question")
        return conditions._replace(
            stress=map_arrays(lambda own: own.reshape((*own.shape, *[1] * room)), levels)
        )

    def _step_at(self, stress: Any) -> int:
        levels = self.covariates.levels or ()
        if (
            isinstance(stress, Mapping)
            or stresses.varies_in_time(stress)
            or np.size(stress) > 1
            or levels.count(level := numbers("stress", stress).item()) != 1
        ):
            raise BayesLifeError(
                "Life at a stress of your choice needs a link between life and stress.",
                "Fit a model with link= and use=, or ask for a tested step with step=.",
                shell="Add --link and --use, or ask for a tested step with --step.",
            )
        return levels.index(level)

    def cause_index(self, cause: object) -> int:
        if not self.causes:
            raise BayesLifeError(
                "This model does not tell causes apart.",
                "Wrap it in CompetingRisks.",
                shell="Add --by-cause.",
            )
        if label(cause) not in self.causes:
            raise unknown("cause", cause, self.causes)
        return self.causes.index(label(cause))

    def whose(self, where: Conditions) -> str:
        """Words to follow "failure" in a message."""
        cause = "" if where.cause is None else f" of cause {where.cause!r}"
        group = "" if where.group is None else f" in group {(self.covariates.groups or ())[where.group]!r}"
        return cause + group + (f" in the {where.side} sample" if where.side else "")

    def priors(self) -> dict[str, str]:
        """Each parameter's prior, in words."""
        return {str(own.label): own.describe() for own in self.parameters.values() if own.stated}


def check_model(model: object) -> Model:
    if isinstance(model, LifeData):
        raise BayesLifeError("The model comes first and the data second. Swap the two.")
    if is_pymc_model(model):
        raise BayesLifeError(
            "This takes one of the models of bayeslife, such as bl.Weibull(), and not a PyMC model. A PyMC "
            "model works with bl.fit, bl.compare, bl.compare_samplers and whatever takes a posterior."
        )
    if not isinstance(model, Model):
        raise BayesLifeError(f"The model must be one such as bl.Weibull(), with its brackets, not {model!r}.")
    return model


def without_priors(structure: Structure) -> Structure:
    """The same labels, known values and order restrictions, with no range but each parameter's own."""
    return Structure(structure.model, structure.design, _without_prior)


def _without_prior(parameter: Parameter) -> Parameter:
    return parameter.without_prior()


def pick(values: Values, index: Tensor) -> dict[Label, Tensor]:
    """The values of the chosen draws. A known value stays a number."""
    return {
        key: own[..., index] if np.ndim(own) and own.shape[-1] > 1 else own for key, own in values.items()
    }
