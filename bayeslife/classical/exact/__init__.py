"""Exact sampling distributions of the MLEs for exponential lives, and the intervals that invert them.

`request` reads the data, `design` turns the scheme into `terms` made of `shapes`, `mixture` and
`first_failure` add those up at given parameters, and `distribution` presents the result.
"""

from bayeslife.classical.exact.distribution import ExactLaw
from bayeslife.classical.exact.errors import NoExactLawError
from bayeslife.classical.exact.inversion import Limits
from bayeslife.classical.exact.request import exact_law

__all__ = ["ExactLaw", "Limits", "NoExactLawError", "exact_law"]
