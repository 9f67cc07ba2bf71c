"""Priors.

A prior that reaches beyond its parameter's range, such as a `Normal` on a shape, is cut to that range.
Frozen SciPy distributions and PreliZ distributions serve as priors too.
"""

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
