"""The numbers of a model: `Parameter`, and a subclass for each part that one can play."""

from bayeslife.lifetimes.parameters.parameter import ONE_OVER_X, Observed, Parameter, each_step
from bayeslife.lifetimes.parameters.roles import (
    Effect,
    Fraction,
    Ratio,
    Scale,
    Shape,
    Slope,
    Threshold,
    with_guesses,
)

__all__ = [
    "ONE_OVER_X",
    "Effect",
    "Fraction",
    "Observed",
    "Parameter",
    "Ratio",
    "Scale",
    "Shape",
    "Slope",
    "Threshold",
    "each_step",
    "with_guesses",
]
