"""Whether a prior and the data contradict each other.

On the scale where the prior is standard normal, let the posterior have mean m and variance v. If the
likelihood is normal there too, m / sqrt(1 - v) is how many standard deviations the data lie from what the
prior predicts. Where the data won, m alone shows that. Where the prior won, the figure extrapolates the
likelihood, so the likelihood's own maximum must confirm it. A prior that is merely vague can give a large
figure too, but then its density is flat where the posterior lies.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from scipy import special

from bayeslife import priors
from bayeslife.arguments import Array
from bayeslife.lifetimes.parameters import Parameter, Ratio, Threshold
from bayeslife.lifetimes.structure import pick, without_priors
from bayeslife.likelihood.batch_effects import BatchEffects
from bayeslife.posterior.weighted import Weighted
from bayeslife.sample import Sample
from bayeslife.targets.problem import Problem
from bayeslife.targets.target import Joint

_EVENLY = (np.arange(400) + 0.5) / 400
_SURPRISE = 3.3  # standard deviations: one fit in a thousand whose truth came from the prior
_SUSPICION = 1.8  # the draws' own figure is rough, so from here it is looked into
_LEAST_LEARNED = 0.03  # of the prior's variance; with less, the figure is noise
_FLAT = 1.0  # a fall of the log prior density that still counts as flat
# The mean over the standard deviation of the distance to a bound: 1 if exponential, 1.32 if half-normal.
_PRESSED = 1.1
_LEVELS = np.linspace(0.02, 0.98, 25)


def conflicts(problem: Problem, sample: Sample) -> Iterator[str]:
    """A remark for each of the user's priors that the data contradict."""
    stated = [own for own in problem.structure.unknowns if own.prior and own.proper and not own.default]
    if not stated:
        return
    misfit = cache(lambda: _misfit(problem, sample))
    for parameter in stated:
        # Evenly spaced quantiles, since so few random draws would leave the verdict to the seed.
        values = Weighted(parameter.standardised(sample.values)[0], sample.weights).quantile(_EVENLY)
        if isinstance(parameter.prior, priors.Uniform):
            side = _pressed_bound(parameter, values)
        else:
            side = _side(parameter, values, misfit)
        if side:
            yield (
                f"The prior on {parameter.label}, {parameter.describe()}, and the data conflict: the data "
                f"call for a far {'higher' if side > 0 else 'lower'} value. The posterior is a compromise "
                "that may suit neither. Check the prior, and the unit of time."
            )


def _side(parameter: Parameter, values: Array, misfit: Callable[[], float]) -> int:
    """1 if the data lie far above the prior, -1 if far below it, and otherwise 0."""
    scores = special.ndtri(np.clip(parameter.prior_cdf(values), 1e-16, 1 - 1e-16))
    moved = float(scores.mean())
    if not abs(moved) > _SUSPICION * math.sqrt(max(1 - scores.var(), _LEAST_LEARNED)):
        return 0
    if abs(moved) > _SURPRISE / 2 and _is_flat(parameter, values):
        return 0
    if abs(moved) < _SURPRISE and not moved**2 + misfit() > _SURPRISE**2:
        return 0
    return 1 if moved > 0 else -1


def _is_flat(parameter: Parameter, values: Array) -> bool:
    """Whether the prior is about as high at `values` as anywhere, on the log scale or on the plain one."""
    usual = parameter.prior_quantile(_LEVELS)
    for power in (0, 1) if parameter.positive else (0,):
        highest = np.nanmax(parameter.log_density(usual) - power * usual)
        if highest - np.mean(parameter.log_density(values) - power * values) < _FLAT:
            return True
    return False


def _misfit(problem: Problem, sample: Sample) -> float:
    """Twice the log-likelihood that the posterior gives up, beyond what its own spread explains."""
    chosen = np.cumsum(sample.weights).searchsorted(_EVENLY)
    draws, lost = pick(sample.values, np.minimum(chosen, len(sample.weights) - 1)), 0.0
    for factor in Problem(without_priors(problem.structure), problem.data).factors:
        if (joint := Joint(factor)).size:
            likelihood, best = BatchEffects(factor).log_likelihood, joint.values(joint.modes[0].point)[0]
            lost += 2 * float(likelihood(best)[0] - likelihood(draws).mean()) - joint.size
    return lost


def _pressed_bound(parameter: Parameter, values: Array) -> int:
    """The same for a uniform prior, against one of whose ends the posterior may pile up."""
    if isinstance(parameter, Ratio | Threshold):  # these pile up by nature
        return 0
    ends = parameter.value_of(np.array(parameter.support))
    for side, end, natural in zip((-1, 1), ends, parameter.domain, strict=True):
        gaps = np.abs(values - end)
        narrow = gaps.std() < min(float(np.ptp(ends)), 2.0 if parameter.positive else np.inf) / 10
        if (
            math.isfinite(end)
            and end != parameter.value_of(natural)
            and narrow
            and gaps.mean() < _PRESSED * gaps.std()
        ):
            return side
    return 0
