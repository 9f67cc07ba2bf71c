"""Random problems. Problem number k depends on k and a seed alone.

A kind of problem is a function in `KINDS`, from a random generator to a model without data or priors. Adding
one takes over some problem numbers and leaves the rest, and so their cached answers, as they were.

A new parameter also needs a name in `Problem.parameters` and in its source, a true value in `_truth`, a prior
in `random_priors` and `defaults`, its effect in `likelihood.Life`, and its transform in `posterior`. A new
column of data needs its place in `Data` and its source, in `draw_data`, and in `Likelihood`.
"""

import zlib
from dataclasses import replace

import numpy as np

from audit_parts.families import FAMILIES
from audit_parts.priors import rounded
from audit_parts.problem import Link, Problem
from audit_parts.random_data import draw_data, life_quantiles
from audit_parts.random_priors import draw_priors

MOST_UNKNOWNS = 3
FAMILY_WEIGHTS = {
    "Exponential": 0.1,
    "ShiftedExponential": 0.1,
    "Weibull": 0.33,
    "LogNormal": 0.2,
    "LogLogistic": 0.14,
    "Gamma": 0.13,
}
# What a test aims for: the number of failures, and the fraction of the units that they are.
FAILURES = [0, 1, 2, 3, 4, 5, 7, 10, 10, 15, 20, 20, 30, 40]
FRACTIONS = [1, 0.9, 0.9, 0.7, 0.7, 0.5, 0.2, 0.03]


def _family(rng):
    return str(rng.choice(list(FAMILY_WEIGHTS), p=list(FAMILY_WEIGHTS.values())))


def _stepped(rng, family, rule, most_changes):
    """The times of the changes are set later, from the true values."""
    return Problem(family, changes=(np.inf,) * rng.integers(1, most_changes + 1), rule=rule)


def _cumulative_exposure(rng):
    family = _family(rng)
    two_changes = rng.random() < (0.2 if FAMILIES[family].shape_name else 0.7)
    return _stepped(rng, family, "cumulative_exposure", 2 if two_changes else 1)


def _khamis_higgins(rng):
    family = str(rng.choice(["Weibull", "Exponential", "ShiftedExponential"], p=[0.86, 0.07, 0.07]))
    return _stepped(rng, family, "khamis_higgins", 2 if rng.random() < 0.2 else 1)


def _with_link(rng, problem, count):
    name = str(rng.choice(["LogLinear", "InversePower", "Arrhenius", "Eyring"], p=[0.3, 0.3, 0.3, 0.1]))
    # The distance from use to the lowest level, in gaps between levels.
    gaps = rng.choice([0, 0.5, 1, 2, 3]) + np.arange(count)
    if name == "LogLinear":
        use, gap = 0.0, 10.0 ** rng.integers(-1, 3)
    elif name == "InversePower":
        use = 10.0 ** rng.integers(-1, 3)
        gap = use * rng.choice([0.25, 1])
    else:
        use, gap = float(rng.choice([25, 50])), rng.choice([15, 25, 40])
    return replace(problem, link=Link(name, float(use)), levels=tuple(map(rounded, use + gap * gaps)))


def no_stress(rng):
    return Problem(_family(rng))


def unordered_cumulative_exposure(rng):
    return _cumulative_exposure(rng)


def unordered_khamis_higgins(rng):
    return _khamis_higgins(rng)


def ordered_cumulative_exposure(rng):
    return replace(_cumulative_exposure(rng), ordered=True)


def ordered_khamis_higgins(rng):
    return replace(_khamis_higgins(rng), ordered=True)


def steps_with_a_link(rng):
    family = _family(rng)
    tampered = FAMILIES[family].has_rate and rng.random() < 0.3
    problem = _stepped(rng, family, "khamis_higgins" if tampered else "cumulative_exposure", 3)
    return _with_link(rng, problem, len(problem.steps))


def constant_stresses_with_a_link(rng):
    return _with_link(rng, Problem(_family(rng)), rng.integers(2, 5))


def threshold(rng):
    return Problem(str(rng.choice(["ShiftedWeibull", "ShiftedLogNormal"], p=[0.7, 0.3])))


def limited_failure(rng):
    return Problem(
        str(rng.choice(["Exponential", "Weibull", "LogNormal"], p=[0.15, 0.6, 0.25])), limited=True
    )


def right_truncation(rng):
    return Problem(_family(rng), truncated=True)


# Each kind, and how often it comes up relative to the others.
KINDS = {
    no_stress: 6,
    unordered_cumulative_exposure: 2,
    unordered_khamis_higgins: 1.5,
    ordered_cumulative_exposure: 2,
    ordered_khamis_higgins: 1.5,
    steps_with_a_link: 3.5,
    constant_stresses_with_a_link: 3.5,
    threshold: 1.5,
    limited_failure: 1.2,
    right_truncation: 1.2,
}


def draw_problem(number, seed=0):
    def generator(kind):
        return np.random.default_rng([seed, number, zlib.crc32(kind.__name__.encode())])

    # The first of independent exponential clocks to ring: a new kind cannot reorder the others.
    generators = {kind: generator(kind) for kind in KINDS}
    kind = min(KINDS, key=lambda kind: generators[kind].exponential() / KINDS[kind])
    rng = generators[kind]

    problem = replace(kind(rng), kind=kind.__name__.replace("_", " "))
    truth = _truth(rng, problem)
    failures, fraction = int(rng.choice(FAILURES)), rng.choice(FRACTIONS)
    if problem.changes and failures < 5 and rng.random() < 0.5:
        failures += 10  # or too many tests would have an empty step
    problem = _with_changes(rng, problem, truth, fraction)
    problem = replace(problem, data=draw_data(rng, problem, truth, failures, fraction))
    return replace(problem, priors=draw_priors(rng, problem, truth, _known(rng, problem)))


def _truth(rng, problem):
    """True values, in the form that `Life` takes."""
    log_scale = np.log(10) * rng.uniform(-3, 6)
    truth = {"shape": 1.0, "location": 0.0}
    if problem.family.shape_name:
        truth["shape"] = np.exp(rng.uniform(np.log(0.5), np.log(15 if rng.random() < 0.25 else 5)))
    if problem.family.has_location:
        truth["location"] = np.exp(log_scale) * rng.uniform(0.02, 1)
    # A Khamis-Higgins step multiplies the hazard by its acceleration to the power of the shape.
    damping = max(truth["shape"], 1) if problem.rule == "khamis_higgins" else 1
    if problem.link:
        truth["slope"] = rng.uniform(0.3, 4) / damping / problem.tested_range
        log_scale += problem.link.log_acceleration(problem.levels[0], truth["slope"])
    if problem.limited:
        truth["fraction"] = -rng.uniform(0.1, 3)
    if problem.ordered:
        truth |= {f"ratio[{step}]": -rng.uniform(0.05, 2.5) for step in problem.steps[:-1]}
    for name in problem.scale_names:
        truth[name] = log_scale
        log_scale -= rng.uniform(-0.3, 2) / damping
    return truth


def _with_changes(rng, problem, truth, fraction):
    """Changes at times that divide the expected failures among the steps, unevenly."""
    cumulative = np.cumsum(rng.dirichlet(np.full(len(problem.steps), 3)))[:-1]
    changes = [1e60 * step for step in problem.steps[:-1]]
    for index, p in enumerate(fraction * cumulative):
        time = life_quantiles(replace(problem, changes=tuple(changes)), truth, p)[0]
        earliest = changes[index - 1] if index else truth["location"]
        changes[index] = rounded(max(time, 1.002 * earliest))
    return replace(problem, changes=tuple(changes))


def _known(rng, problem):
    """The parameters whose values are given: now and then, and as needed to leave three unknown."""
    candidates = [name for name in problem.parameters if name in ("shape", "sigma", "location", "slope")]
    known = [name for name in candidates if rng.random() < 0.1]
    return candidates if len(problem.parameters) - len(known) > MOST_UNKNOWNS else known
