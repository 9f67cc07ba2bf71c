"""The priors that hold where a model leaves one out, as docs/priors.md gives them.

Each function takes the problem, data included. Where one gives None the audit knows no default, and its
problems always state that prior. Cached answers are filed under each prior's `source`, so a prior built
by hand needs a `source` that changes whenever its density does.
"""

from dataclasses import replace

from audit_parts import priors


def shape(problem):
    return priors.lognormal(0.5, 1.5)


def sigma(problem):
    return priors.lognormal(-0.5, 1.5)


def ratio(problem):
    return priors.beta(1, 1)


def location(problem):
    return priors.flat()


def slope(problem):
    """For a t on the log hazard ratio across the tested stresses, this would be

    priors.student_t(3, 0, 5 / problem.tested_range).put_on("shape * slope")
    """


def scale(problem):
    if problem.data.entry.min() > 0:
        return scale_when_all_enter_late(problem)
    if problem.unordered and problem.rule == "khamis_higgins" and problem.family.shape_name:
        return scale_of_unordered_khamis_higgins_step(problem)
    return priors.inverse_gamma(0, 0)


def scale_when_all_enter_late(problem):
    return None


def scale_of_unordered_khamis_higgins_step(problem):
    return None


def default(problem, name):
    """The default for a parameter such as "shape" or "scale[2]", or None."""
    rules = {rule.__name__: rule for rule in [shape, sigma, ratio, location, slope, scale]}
    prior = rules[name.partition("[")[0]](problem)
    return prior and replace(prior, is_default=True)
