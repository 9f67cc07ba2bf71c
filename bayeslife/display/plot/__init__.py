"""Plots on matplotlib. Each draws on `ax`, or on a new figure, and returns the axes."""

from bayeslife.display.plot._curves import hazard, reliability
from bayeslife.display.plot._designs import criterion, timeline
from bayeslife.display.plot._marginals import credible_set, density, samplers, weights
from bayeslife.display.plot._paper import probability
from bayeslife.display.plot._stresses import life_stress

__all__ = [
    "credible_set",
    "criterion",
    "density",
    "hazard",
    "life_stress",
    "probability",
    "reliability",
    "samplers",
    "timeline",
    "weights",
]
