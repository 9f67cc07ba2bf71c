"""Empirical Bayes: the gamma prior on exponential rates under which the data are most probable.

The marginal likelihood averages the likelihood over the prior. With one rate it therefore rises for ever as
the prior narrows to a point, as Ganguly (2013, section 3.5) found. Rates that differ can give it a maximum.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bayeslife import priors
from bayeslife.arguments import number
from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError, NoEstimateError
from bayeslife.lifetimes.families.family import Family
from bayeslife.lifetimes.families.standard import Exponential, ShiftedExponential
from bayeslife.lifetimes.model import Model, sketch
from bayeslife.lifetimes.parameters import Scale, Threshold
from bayeslife.lifetimes.structure import check_model
from bayeslife.notebook import html_table, text_table
from bayeslife.targets.problem import Problem

_LOG_SHAPES = np.arange(-6.0, 13.0, 2.0)
_REACH = 25.0  # of the search for the log of the prior's mean, around the overall failure rate
_ROUNDING = 1e-6


@dataclasses.dataclass(frozen=True, repr=False)
class EmpiricalBayes:
    """The best `prior` on the rates, and the `model` with that prior, ready for `bl.fit`."""

    prior: priors.Gamma
    model: Model

    def _display(self) -> tuple[str, list[str], list[tuple[Any, ...]], list[str]]:
        shape, rate = self.prior.shape, self.prior.rate
        note = "The data chose this prior, so intervals from a fit to the same data are too narrow."
        return "Empirical Bayes gamma prior", ["shape", "rate", "mean"], [(shape, rate, shape / rate)], [note]

    def __repr__(self) -> str:
        return text_table(*self._display())

    def _repr_html_(self) -> str:
        return html_table(*self._display())


def empirical_bayes(model: Model, data: LifeData, *, prior_shape: float | None = None) -> EmpiricalBayes:
    """The one `priors.Gamma` on all rates of `model` that maximises the marginal likelihood.

    Args:
        model: `Exponential` or `ShiftedExponential` with no prior on its rate: alone, in unordered steps,
            by cause or by group.
        data: the life data.
        prior_shape: fixes the prior's shape, which is how many failures it is worth.

    Examples:
        >>> data = bl.datasets.load("xiong").data
        >>> found = bl.empirical_bayes(bl.StepStress(bl.Exponential(), [5]), data, prior_shape=2)
        >>> post = bl.fit(found.model, data, seed=1)
    """
    from scipy.optimize import minimize_scalar

    _check_rates_only(model)
    Problem.of(_with_prior(model, priors.Gamma(1, 1)), data)
    if not data.failures:
        raise NoEstimateError("With no failure the best prior has every rate at 0. Give a prior of your own.")
    centre = math.log(data.failures / (data.count @ data.time))

    def profile(log_shape: float) -> Any:
        def loss(shift: float) -> float:
            return -_log_evidence(model, data, _gamma(log_shape, centre + shift))

        return minimize_scalar(loss, bounds=(-_REACH, _REACH), options={"xatol": 1e-6})

    if prior_shape is None:
        log_shape = _best_log_shape(lambda log_shape: float(profile(log_shape).fun))
    else:
        log_shape = math.log(number("prior_shape", prior_shape, above=0))
    if abs(shift := profile(log_shape).x) > _REACH - 5:
        raise NoEstimateError(
            "The marginal likelihood has no finite maximum: it keeps rising as the prior moves to an extreme "
            "rate. There are too few failures; give a prior of your own."
        )
    prior = _gamma(log_shape, centre + shift)
    return EmpiricalBayes(prior, _with_prior(model, prior))


def _gamma(log_shape: float, log_mean: float) -> priors.Gamma:
    return priors.Gamma(math.exp(log_shape), math.exp(log_shape - log_mean))


def _best_log_shape(loss: Callable[[float], float]) -> float:
    from scipy.optimize import minimize_scalar

    losses = np.array([loss(log_shape) for log_shape in _LOG_SHAPES])
    best = int(losses.argmin())
    if best == 0 or losses[-1] < losses[best] + _ROUNDING:
        way = "narrows to a single rate, which leaves no uncertainty" if best else "widens"
        raise NoEstimateError(
            f"The marginal likelihood has no finite maximum: it keeps rising as the gamma prior {way}. "
            "Say how many failures the prior is worth with prior_shape=, or use the default prior."
        )
    return float(minimize_scalar(loss, bounds=_LOG_SHAPES[[best - 1, best + 1]]).x)


def _unsuitable(model: Model) -> BayesLifeError:
    return BayesLifeError(
        "Empirical Bayes takes Exponential or ShiftedExponential, alone, in unordered steps, by cause or by "
        f"group, not {model!r}. For other models compare priors by their log_evidence."
    )


def _check_rates_only(model: Model) -> None:
    outline = sketch(check_model(model))
    if len(outline.covariates.sides) > 1 or not all(
        isinstance(own, Scale | Threshold) for own in outline.parameters
    ):
        raise _unsuitable(model)


def _with_prior(model: Model, prior: priors.Gamma) -> Model:
    if not isinstance(model, Family):
        return model.with_parts(lambda part: _with_prior(part, prior))
    if not isinstance(model, Exponential | ShiftedExponential):
        raise _unsuitable(model)
    if model.rate is not None or model.scale is not None:
        raise BayesLifeError("Empirical Bayes chooses the prior on the rate. Leave out rate= and scale=.")
    return dataclasses.replace(model, rate=prior)


def _log_evidence(model: Model, data: LifeData, prior: priors.Gamma) -> float:
    """In closed form, since the rates and the location all integrate out."""
    targets = Problem.of(_with_prior(model, prior), data).targets
    if any(target.size for target in targets):
        raise BayesLifeError(
            "Empirical Bayes needs the marginal likelihood in closed form: exact failure times, and a "
            "location that is known, or uniform with a failure before any change. Give a prior of your own."
        )
    return sum(float(target.log_density(np.empty((0, 1)))[0]) for target in targets)
