"""Priors.

A prior that reaches beyond its parameter's range, such as a `Normal` on a shape, is cut to that range.
Frozen SciPy distributions and PreliZ distributions serve as priors too.
"""

from typing import TYPE_CHECKING

from bayeslife.hints import public_module
from bayeslife.priors.standard import Beta, Flat, Gamma, InverseGamma, LogNormal, Normal, StudentT, Uniform
from bayeslife.priors.standard import Prior as Prior
from bayeslife.priors.statements import BLife, Dirichlet, Range

__all__ = [
    "BLife",
    "Beta",
    "Dirichlet",
    "Flat",
    "Gamma",
    "InverseGamma",
    "LogNormal",
    "Normal",
    "Range",
    "StudentT",
    "Uniform",
]

_HINTS = {
    "HalfNormal": "A Normal is cut to its parameter's range: write Normal(0, sigma).",
    "Exponential": "Write Gamma(1, rate).",
}

if not TYPE_CHECKING:  # a type checker would take any name for valid
    __getattr__, __dir__ = public_module("bl.priors", __all__, hints=_HINTS)
