"""Models worth trying on some data: when nothing else is said, and when a model does not fit."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress

from bayeslife.classical.result import mle
from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError, BayesLifeWarning
from bayeslife.lifetimes.families.extreme import Frechet
from bayeslife.lifetimes.families.standard import Exponential, Gamma, LogLogistic, LogNormal, Weibull
from bayeslife.lifetimes.model import Data, Model
from bayeslife.lifetimes.models.limited_failure import LimitedFailure
from bayeslife.lifetimes.models.mixture import Mixture
from bayeslife.lifetimes.models.shifted import Shifted

_FAILURES_FOR_THREE = 10  # parameters
_FAILURES_FOR_MIXTURE = 20
_CLEARLY_BETTER = 6.0  # a difference in AIC: odds of 20 to 1
_MOST_NAMED = 2


def usual_candidates(data: LifeData) -> list[Model]:
    """The common families, and each wider Weibull model that there are failures enough for."""
    candidates: list[Model] = [Exponential(), Weibull(), LogNormal(), LogLogistic(), Gamma()]
    if data.failures >= _FAILURES_FOR_THREE:
        candidates += [Frechet(), Shifted(Weibull())]
        if data.failures < data.units:
            candidates.append(LimitedFailure(Weibull()))
    if data.failures >= _FAILURES_FOR_MIXTURE:
        candidates.append(Mixture([Weibull(), Weibull()]))
    return candidates


def better_models(model: Model, data: Data) -> list[Model]:
    """Those that fit clearly better, the best first. Each has another life under the same stresses."""
    if isinstance(data, Mapping):
        return []
    scores = {}
    for life in [None, *usual_candidates(data)]:
        # A model may be impossible to build, as a mixture within a mixture is, or have no estimate.
        with suppress(BayesLifeError), warnings.catch_warnings(action="ignore", category=BayesLifeWarning):
            other = _with_life(model, life) if life else model
            scores[other] = mle(other, data).aic
    better = [other for other, aic in scores.items() if aic < scores.get(model, -math.inf) - _CLEARLY_BETTER]
    return sorted(better, key=scores.__getitem__)[:_MOST_NAMED]


def _with_life(model: Model, life: Model) -> Model:
    return model.with_families(lambda _: life)
