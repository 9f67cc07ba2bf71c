"""Bayesian analysis of censored and accelerated life tests.

The public names are in ``__init__.pyi`` and load on first use: a fit pays only for what it needs.
"""

import lazy_loader

from bayeslife.hints import public_module

__version__ = "0.2.0"

_PRIORS = ("BLife", "Beta", "Dirichlet", "Flat", "InverseGamma", "Range", "StudentT", "Uniform")
_HINTS = {
    **{name: f"Priors are in bl.priors: write bl.priors.{name}." for name in _PRIORS},
    **dict.fromkeys(("read_csv", "read_excel"), "bl.read takes text files and spreadsheets."),
    **dict.fromkeys(("Weibull3", "Weibull3P", "Weibull_3P"), "Write bl.Shifted(bl.Weibull())."),
    "Gumbel": "The Gumbel distribution of minima is bl.SmallestExtremeValue.",
    "sample": "bl.fit(model, data) draws from the posterior.",
    "summary": "It is a method of the result of bl.fit: post.summary().",
}

_load, _, __all__ = lazy_loader.attach_stub(__name__, __file__)
__getattr__, __dir__ = public_module("bayeslife", __all__, _load, _HINTS)
