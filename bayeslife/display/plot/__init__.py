"""Plots on matplotlib. Each draws on `ax`, or on a new figure, and returns the axes."""

import lazy_loader

from bayeslife.hints import public_module

_HINTS = {
    **dict.fromkeys(("survival", "kaplan_meier"), "Use bl.plot.reliability, which also takes data alone."),
    **dict.fromkeys(("weibull", "cdf"), "Use bl.plot.probability."),
    "posterior": "Use bl.plot.density.",
    "contour": "Use bl.plot.credible_set.",
}

_load, _, __all__ = lazy_loader.attach_stub(__name__, __file__)
__getattr__, __dir__ = public_module("bl.plot", __all__, _load, _HINTS)
