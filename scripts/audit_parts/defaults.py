"""The priors that hold where a model leaves one out, as docs/priors.md gives them.

Each function takes the problem, data included. Where one gives None the audit knows no default, and its
problems always state that prior. Cached answers are filed under each prior's `source`, so a prior built
by hand needs a `source` that changes whenever its density does.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from audit_parts import priors


def shape(problem, name):
    return priors.lognormal(0.5, 1.5)


def sigma(problem, name):
    return priors.lognormal(-0.5, 1.5)


def ratio(problem, name):
    return priors.beta(1, 1)


def fraction(problem, name):
    return priors.beta(1, 1)


def location(problem, name):
    data = problem.data
    first = data.failed & (data.time == data.time[data.failed].min(initial=np.inf))
    tied = problem.family.shape_name and data.count[first].sum() > 1
    return None if tied else priors.flat()


def slope(problem, name):
    """A t on the log hazard ratio across the stresses that the test reached."""
    data = problem.data
    steps_reached = 1 + np.searchsorted(problem.changes, data.time.max())
    reached = problem.levels[:steps_reached] if problem.changes else np.unique(data.stress)
    tested_range = np.ptp(problem.link.transformed(reached))
    if not tested_range:
        return None
    # The slope on Weibull paper at the lower quartile, for a usual shape.
    family, shape = problem.family, np.exp([0.5 + 1.5 * special.ndtri(0.63)])
    density = np.exp(family.log_pdf(family.quantile(0.25, shape), shape))
    on_paper = round((density / (-0.75 * np.log(0.75)) / family.steepness(shape)).item(), 2)
    return priors.student_t(3, 0, 5 / (tested_range * on_paper)).put_on("steepness * slope")


def scale(problem, name):
    data = problem.data
    if problem.limited:
        seen = data.failed if data.failures else data.time == data.time.max()
        return priors.lognormal(np.average(np.log(data.time[seen]), weights=data.count[seen]), 2)
    free_shape = isinstance(problem.priors.get(problem.family.shape_name), priors.Prior)
    if data.failures and (data.truncated.any() or (data.entry.min() > 0 and free_shape)):
        mean_life = data.count @ (data.time - data.entry) / data.failures
        centre = np.log(max(mean_life, np.average(data.time, weights=data.count)))
        # With a link it is on the scale at the failures' stresses, which no axis of the grid is.
        return None if problem.link else priors.lognormal(centre, 3)
    tampered = problem.rule == "khamis_higgins" and problem.family.shape_name
    if tampered and problem.unordered and name != "scale[1]":
        return priors.gamma(0, 0).put_on("rate")
    return priors.inverse_gamma(0, 0)


def default(problem, name):
    """The default for a parameter such as "shape" or "scale[2]", or None. The shape's prior must be set."""
    rules = {rule.__name__: rule for rule in [shape, sigma, ratio, fraction, location, slope, scale]}
    prior = rules[name.partition("[")[0]](problem, name)
    return prior and replace(prior, is_default=True)
