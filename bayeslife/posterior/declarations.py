"""Models, priors and schemes as plain JSON values, and back.

Only the classes of the table below are ever built, and only through their own checked constructors. The
table's names and their classes' field names are part of the file format.
"""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from bayeslife.data import schemes
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes import families, links, models, priors
from bayeslife.lifetimes.scipy_priors import SciPyPrior
from bayeslife.lifetimes.settings import ByCause
from bayeslife.posterior.sample import Diagnostics

CLASSES: dict[str, type[Any]] = {
    "family.Exponential": families.Exponential,
    "family.Gamma": families.Gamma,
    "family.InversePareto": families.InversePareto,
    "family.LogLogistic": families.LogLogistic,
    "family.LogNormal": families.LogNormal,
    "family.ShiftedExponential": families.ShiftedExponential,
    "family.Weibull": families.Weibull,
    "model.Accelerated": models.Accelerated,
    "model.CompetingRisks": models.CompetingRisks,
    "model.StepStress": models.StepStress,
    "model.StressStrength": models.StressStrength,
    "link.Arrhenius": links.Arrhenius,
    "link.Eyring": links.Eyring,
    "link.InversePower": links.InversePower,
    "link.LogLinear": links.LogLinear,
    "prior.BLife": priors.BLife,
    "prior.Beta": priors.Beta,
    "prior.Flat": priors.Flat,
    "prior.Gamma": priors.Gamma,
    "prior.InverseGamma": priors.InverseGamma,
    "prior.LogNormal": priors.LogNormal,
    "prior.Normal": priors.Normal,
    "prior.SciPy": SciPyPrior,
    "prior.Uniform": priors.Uniform,
    "scheme.AdaptiveProgressive": schemes.AdaptiveProgressive,
    "scheme.Complete": schemes.Complete,
    "scheme.GeneralizedHybridI": schemes.GeneralizedHybridI,
    "scheme.GeneralizedHybridII": schemes.GeneralizedHybridII,
    "scheme.HybridI": schemes.HybridI,
    "scheme.HybridII": schemes.HybridII,
    "scheme.ProgressiveHybrid": schemes.ProgressiveHybrid,
    "scheme.ProgressiveI": schemes.ProgressiveI,
    "scheme.ProgressiveII": schemes.ProgressiveII,
    "scheme.TypeI": schemes.TypeI,
    "scheme.TypeII": schemes.TypeII,
    "scheme.UnifiedHybrid": schemes.UnifiedHybrid,
    "Diagnostics": Diagnostics,
}
_NAMES = {cls: name for name, cls in CLASSES.items()}


def declare(value: Any) -> Any:
    """`value` in strict JSON. Every object in the result has a "type"."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "text": repr(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, tuple | list):
        return [declare(item) for item in value]
    if isinstance(value, dict):
        return {"type": "mapping", "entries": {key: declare(item) for key, item in value.items()}}
    if type(value) not in _NAMES:
        raise BayesLifeError(
            f"A {type(value).__name__} cannot be saved: a file holds no code, so it takes only the models, "
            "priors and schemes of bayeslife, and SciPy priors. Save the draws and weights yourself."
        )
    fields = () if type(value) is priors.Flat else dataclasses.fields(value)
    return {"type": _NAMES[type(value)], **{own.name: declare(getattr(value, own.name)) for own in fields}}


def build(declared: Any) -> Any:
    """The inverse of `declare`. Lists come back as tuples."""
    if isinstance(declared, list):
        return tuple(map(build, declared))
    if not isinstance(declared, dict):
        return declared
    kind = declared["type"]
    if kind == "float":
        return float(declared["text"])
    if kind == "mapping":
        return ByCause({key: build(item) for key, item in declared["entries"].items()})
    if kind not in CLASSES:
        raise BayesLifeError(f"It holds a {kind!r}, which this version does not know. Upgrade bayeslife.")
    return CLASSES[kind](**{name: build(item) for name, item in declared.items() if name != "type"})
