"""Random priors for a problem whose true values are known: default, vague, informative or conflicting."""

from dataclasses import replace

import numpy as np

from audit_parts import priors
from audit_parts.defaults import default
from audit_parts.families import LogNormal
from audit_parts.priors import rounded

ATTITUDES = {"default": 0.34, "vague": 0.3, "informative": 0.24, "conflicting": 0.12}


def _pick(rng, options):
    return options[rng.integers(len(options))]


def draw_priors(rng, problem, truth, known):
    """A prior for each parameter, or its true value for those in `known`."""
    on = _pick(rng, _ways_to_give_a_scale(problem))
    drawn = {}
    for name in problem.parameters:
        attitude = rng.choice(list(ATTITUDES), p=list(ATTITUDES.values()))
        # Left to chance, most tests without a failure would be improper, and check no numbers.
        needs_proper = problem.data.failures == 0 and (name == "location" or rng.random() < 0.75)
        if needs_proper and attitude == "default" and name.startswith(("scale", "location")):
            attitude = "informative"
        # The stated prior is drawn in any case, so that a new default leaves the other priors as they were.
        stated = _stated(rng, problem, truth, name, "vague" if attitude == "default" else attitude, on)
        if name in known:
            drawn[name] = rounded(1 / truth["shape"] if name == "sigma" else truth[name])
        elif attitude == "default":
            drawn[name] = default(replace(problem, priors=drawn), name) or stated
        else:
            drawn[name] = stated
    return drawn


def _ways_to_give_a_scale(problem):
    ways = [None, None]
    if problem.family.has_rate:
        ways += ["rate", "rate"]
    if isinstance(problem.family, LogNormal):
        ways.append("mu")
    if not problem.family.has_location:
        ways += [0.1, 0.01 if problem.data.failures % 2 else 0.5]
    return ways


def _stated(rng, problem, truth, name, attitude, on):
    if name in ("shape", "sigma"):
        return _shape(rng, truth["shape"] if name == "shape" else 1 / truth["shape"], attitude)
    if name == "location":
        return _location(rng, problem, truth[name], attitude)
    if name == "slope":
        return _slope(rng, problem.tested_range, truth[name], attitude)
    if name.startswith(("ratio", "fraction")):
        return _ratio(rng, np.exp(truth[name]), attitude)
    return _scale(rng, problem, truth[name], truth["shape"], attitude, on).put_on(on)


def _around(rng, log_centre, sd):
    """A prior on a positive parameter, whose log has about this mean and standard deviation."""
    centre, shape = np.exp(log_centre), rounded(1 / sd**2 + 0.5)
    lower, upper = rounded(centre * np.exp(-2 * sd)), rounded(centre * np.exp(2 * sd))
    options = [
        priors.between(lower, upper),
        priors.lognormal(rounded(log_centre), rounded(sd)),
        priors.gamma(shape, rounded(shape / centre)),
        priors.inverse_gamma(shape, rounded(shape * centre)),
        priors.uniform(lower, upper),
    ]
    return options[rng.choice(len(options), p=[0.35, 0.15, 0.25, 0.13, 0.12])]


def _miss(rng, attitude, sd):
    """How far a prior's centre is from the truth. In conflict, it is 3 to 9 standard deviations."""
    if attitude == "conflicting":
        return sd * rng.choice([-1, 1]) * rng.uniform(3, 9)
    return sd * rng.normal()


def _shape(rng, value, attitude):
    if attitude == "vague":
        options = [
            priors.uniform(0, _pick(rng, [20, 100])),
            priors.uniform(0.1, 30),
            priors.gamma(1, 0.1),
            priors.lognormal(0, 2),
            priors.half_normal(5),
        ]
        return _pick(rng, options)
    sd = rng.uniform(0.1, 0.35 if attitude == "conflicting" else 0.6)
    return _around(rng, np.log(value) + _miss(rng, attitude, sd), sd)


def _scale(rng, problem, log_scale, shape, attitude, on):
    log_value = log_scale
    if on == "rate":
        log_value = -shape * log_scale
    elif isinstance(on, float):
        log_value += problem.family.quantile(on, np.array([shape]))[0]

    if attitude != "vague":
        sd = rng.uniform(0.15, 1.3)
        log_centre = log_value + _miss(rng, attitude, sd)
        return priors.normal(rounded(log_centre), rounded(sd)) if on == "mu" else _around(rng, log_centre, sd)
    if on == "mu":
        return priors.normal(0, _pick(rng, [10, 100]))
    options = [
        priors.uniform(0, rounded(np.exp(log_value) * 10 ** rng.uniform(1, 4), 1)),
        priors.uniform(0, rounded(np.exp(log_value) * 10 ** rng.uniform(4, 10), 1)),
        priors.lognormal(rounded(log_value + 3 * rng.normal()), _pick(rng, [3, 5, 10])),
        priors.gamma(0, 0) if on == "rate" else priors.inverse_gamma(0, 0),
    ]
    if on == "rate":
        options += [priors.gamma(0.001, 0.001), priors.gamma(0.5, rounded(0.05 * np.exp(-log_value)))]
        options.append(priors.flat())
    return _pick(rng, options)


def _location(rng, problem, value, attitude):
    """Always on positive values, and with steps below the first change, so that nothing of it is cut off."""
    if problem.changes:
        return priors.uniform(0, rounded(problem.changes[0] * rng.uniform(0.3, 0.99)))
    if attitude == "vague" or problem.data.failures == 0:
        return priors.uniform(0, rounded(value * 10 ** rng.uniform(0.2, 3)))
    sd = rng.uniform(0.1, 0.5)
    log_centre = np.log(value) + _miss(rng, attitude, sd)
    centre = rounded(np.exp(log_centre))
    options = [priors.lognormal(rounded(log_centre), rounded(sd)), priors.gamma(3, rounded(3 / centre))]
    return _pick(rng, options)


def _slope(rng, tested_range, value, attitude):
    if attitude == "vague":
        options = [
            priors.normal(0, rounded(20 / tested_range)),
            priors.normal(0, rounded(20 / tested_range)),
            priors.student_t(3, 0, rounded(5 / tested_range)),
            priors.student_t(_pick(rng, [2, 3, 7]), 0, rounded(2 / tested_range)),
            priors.uniform_slope(rounded(_pick(rng, [0, -30]) / tested_range), rounded(30 / tested_range)),
        ]
        return _pick(rng, options)
    sd = rounded(rng.uniform(0.2, 1) / tested_range)
    centre = rounded(value + _miss(rng, attitude, sd))
    return _pick(rng, [priors.normal(centre, sd), priors.normal(centre, sd), priors.student_t(4, centre, sd)])


def _ratio(rng, value, attitude):
    if attitude == "vague":
        return _pick(rng, [priors.beta(0.5, 0.5), priors.beta(1, 2), priors.beta(2, 1)])
    mean = min(value, 0.9)
    if attitude == "conflicting":
        mean = 0.9 if value < 0.4 else 0.05
    weight = rng.uniform(4, 40)
    return priors.beta(rounded(0.5 + weight * mean), rounded(0.5 + weight * (1 - mean)))
