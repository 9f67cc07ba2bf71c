"""Whether a prior and the data contradict each other, judged from the posterior's draws alone.

On the scale where the prior is standard normal, let the posterior have mean m and variance v. If the
likelihood is normal there too, m / sqrt(1 - v) is how many standard deviations the data lie from what the
prior predicts. That holds whether the data or the prior won. A prior that is merely vague can give a large
figure too, but then its density is flat where the posterior lies.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from bayeslife import priors
from bayeslife.arguments import Array
from bayeslife.lifetimes.parameters import Parameter, Ratio, Threshold
from bayeslife.sample import Sample
from bayeslife.targets.problem import Problem

_DRAWS = 400
_SURPRISE = 3.3  # standard deviations: one fit in a thousand whose truth came from the prior
_LEAST_LEARNED = 0.1  # of the prior's variance; with less, the figure is noise
_FLAT = 1.0  # a fall of the log prior density that still counts as flat
_PRESSED = (
    1.1  # mean over standard deviation of the distance to a bound: 1 if exponential, 1.32 if half-normal
)
_LEVELS = np.linspace(0.02, 0.98, 25)


def conflicts(problem: Problem, sample: Sample) -> Iterator[str]:
    """A remark for each of the user's priors that the data contradict."""
    stated = [own for own in problem.structure.unknowns if own.prior and own.proper and not own.default]
    if not stated:
        return
    chosen = (
        np.cumsum(sample.weights)
        .searchsorted((np.arange(_DRAWS) + 0.5) / _DRAWS)
        .clip(max=len(sample.weights) - 1)
    )
    for parameter in stated:
        values = np.broadcast_to(parameter.standardised(sample.values)[0], sample.weights.shape)[chosen]
        side = (
            _pressed_bound(parameter, values)
            if isinstance(parameter.prior, priors.Uniform)
            else _side(parameter, values)
        )
        if side:
            yield (
                f"The prior on {parameter.label}, {parameter.describe()}, and the data conflict: the data call for a far "
                f"{'higher' if side > 0 else 'lower'} value. The posterior is a compromise that may suit neither. Check "
                "the prior, and the unit of time."
            )


def _side(parameter: Parameter, values: Array) -> int:
    """1 if the data lie far above the prior, -1 if far below it, and otherwise 0."""
    scores = special.ndtri(np.clip(parameter.prior_cdf(values), 1e-16, 1 - 1e-16))
    surprise = scores.mean() / math.sqrt(max(1 - scores.var(), _LEAST_LEARNED))
    if not abs(surprise) > _SURPRISE:
        return 0
    usual = parameter.prior_quantile(_LEVELS)
    falls = [
        np.nanmax(parameter.log_density(usual) - power * usual)
        - np.mean(parameter.log_density(values) - power * values)
        for power in ((0, 1) if parameter.positive else (0,))  # flat on the log scale, or on the plain one
    ]
    return int(np.sign(surprise)) if min(falls) > _FLAT else 0


def _pressed_bound(parameter: Parameter, values: Array) -> int:
    """The same for a uniform prior, against one of whose ends the posterior may pile up."""
    if isinstance(parameter, Ratio | Threshold):  # these pile up by nature
        return 0
    ends = parameter.value_of(np.array(parameter.support))
    for side, end, natural in zip((-1, 1), ends, parameter.domain, strict=True):
        gaps = np.abs(values - end)
        narrow = gaps.std() < min(np.ptp(ends), 2.0 if parameter.positive else np.inf) / 10
        if (
            math.isfinite(end)
            and end != parameter.value_of(natural)
            and narrow
            and gaps.mean() < _PRESSED * gaps.std()
        ):
            return side
    return 0
