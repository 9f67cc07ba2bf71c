"""Compare `fit` with draws from the priors, weighted by the likelihood, on random nested models.

    python scripts/audit_nested.py --count 2000     problems 0 to 1,999
    python scripts/audit_nested.py --only 17        one problem

That route takes none of the sampler's shortcuts: no factors, integrated rates, coordinates or search. It has
no limit on the number of unknowns, but needs proper priors and a tiny test. The data are arbitrary, so they
include such corners as no failure, a group without one, and a step that no unit reached.

The exit status is 1 if a fit whose checks pass is wrong, or if one crashes or is rejected as improper.
"""

import argparse
import sys
import warnings
from collections import Counter
from multiprocessing import Pool

import numpy as np
from scipy import special

import bayeslife as bl
from bayeslife import priors
from bayeslife.importance.weights import pareto_k
from bayeslife.lifetimes.parameters import Threshold
from bayeslife.targets.problem import Problem

RIGHT, WRONG, WARNED, INVALID, TOO_ROUGH = (
    "right",
    "wrong",
    "warned",
    "not a valid model",
    "too few prior draws",
)
PRIOR_DRAWS, LEAST_ESS = 100_000, 2000
LEVELS = np.array([0.025, 0.5, 0.975])
# What a fit may be off by, besides four standard errors of the prior draws
TOLERANCES, EVIDENCE_TOLERANCE = np.array([0.01, 0.03, 0.01]), 0.1
SHAPE, SIGMA, FRACTION = priors.LogNormal(0.3, 0.5), priors.LogNormal(-0.3, 0.5), priors.Beta(3, 2)
CHANGES = [0.6, 1.3]
PROFILES = [
    bl.Profile.ramp(1, 1),
    bl.Profile.steps([0.2], [1, 3], period=0.5),
    bl.Profile.steps([0.7], [1, 2]),
]


def pick(rng, *options):
    return options[rng.integers(len(options))]


def draw_family(rng):
    scale = {
        "scale": pick(rng, priors.LogNormal(0.3, 0.8), priors.InverseGamma(3, 3), priors.Uniform(0.2, 6))
    }
    quantile = {"scale": priors.BLife(0.1, priors.LogNormal(-1, 0.7))}
    rate = pick(rng, scale, {"rate": priors.Gamma(2, 3)}, {"rate": priors.Gamma(2, 3)})
    return pick(
        rng,
        bl.Exponential(**rate),
        bl.ShiftedExponential(location=draw_location(rng), **rate),
        bl.Weibull(shape=pick(rng, SHAPE, 2), **rate),
        bl.Weibull(shape=SHAPE, **pick(rng, rate, quantile)),
        bl.LogNormal(sigma=SIGMA, **pick(rng, scale, quantile)),
        pick(rng, bl.LogLogistic, bl.Gamma, bl.Frechet, bl.InverseGaussian)(shape=SHAPE, **scale),
    )


def draw_location(rng):
    return pick(rng, priors.Uniform(0, 0.3), priors.Uniform(0, 5), priors.Gamma(2, 10), 0.02)


def draw_life(rng):
    family = draw_family(rng)
    return pick(
        rng,
        *[lambda: family] * 4,
        lambda: bl.Shifted(family, draw_location(rng)),
        lambda: bl.LimitedFailure(family, FRACTION),
        lambda: bl.Mixture([family, pick(rng, family, draw_family(rng))], priors.Beta(3, 3)),
    )()


def draw_stressed(rng, life, rows):
    """The life under some kind of stress or none, and the columns that it needs."""
    link = bl.InversePower(slope=priors.Normal(0.5, 0.7))
    rule = pick(rng, "cumulative_exposure", "tampered_failure_rate")
    changes = CHANGES[: rng.integers(1, 3)]
    match rng.integers(9):
        case 0:
            return bl.StepStress(life, changes, rule=rule), {}
        case 1:
            return bl.StepStress(life, changes, rule=rule, ordered=True, ratio=FRACTION), {}
        case 2:
            return bl.StepStress(life, CHANGES, rule=rule, levels=[1, 2, 3], link=link, use=1), {}
        case 3:
            return bl.Accelerated(life, link=link, use=1), {"stress": rng.choice([1, 2, 3], rows)}
        case 4:
            stress = [pick(rng, 1.5, *PROFILES) for _ in range(rows)]
            return bl.Accelerated(life, link=link, use=1), {"stress": stress}
    return life, {}


def draw_problem(number):
    rng = np.random.default_rng(number)
    rows = rng.integers(1, 7)
    time = np.round(rng.lognormal(pick(rng, -2, -0.3, 0), 0.6, rows) + 0.03, 2 * pick(rng, 2, 3))
    failed = rng.random(rows) < pick(rng, 0, 0.4, 0.7, 1)
    model, columns = draw_stressed(rng, draw_life(rng), rows)
    columns["count"] = np.where(failed, 1, rng.integers(1, 3, rows))
    if rng.random() < 0.25:
        columns["entry"] = time * rng.choice([0, 0.3], rows)
    if rng.random() < 0.25:
        columns["last_seen"] = np.where(failed, time * rng.choice([0.3, 0.8, np.nan], rows), np.nan)
    if failed.all() and rng.random() < 0.25:
        columns["truncated_at"] = 1.5 * time.max()
    if rng.random() < 0.3:
        columns["group"] = np.resize(["p", "q", "r"][: rng.integers(2, 4)], rows)
        model = bl.Grouped(model) if rng.random() < 0.5 else bl.Batches(model, priors.LogNormal(-1, 0.6))
    if rng.random() < 0.25:
        masked = pick(rng, None, "|")
        columns["cause"] = rng.choice(["a", "b", "a|b"] if masked else ["a", "b"], rows)
        model = bl.CompetingRisks(model, causes=["a", "b"], masked=masked)
    return model, bl.LifeData(time, failed, **columns)


def by_prior_sampling(model, data, rng):
    """Each variable's draws, their weights, and the log evidence."""
    problem = Problem.of(model, data)
    values = problem.structure.from_priors(lambda: 1 - rng.random(PRIOR_DRAWS))
    log_likelihood = data.count @ problem.pointwise(values, "", slice(None))
    variables = problem.structure.evaluate(problem.relabelled(values))
    draws = {str(label): value.plain() for label, value in variables.items()}
    log_evidence = special.logsumexp(log_likelihood) - np.log(PRIOR_DRAWS)
    # A location is drawn below the first change alone, but the evidence is under its whole prior.
    for own in problem.structure.unknowns:
        if isinstance(own, Threshold) and own.limit < own.support[1]:
            log_evidence += np.log(own.prior_cdf(own.limit))
    return draws, special.softmax(log_likelihood), log_evidence


def disagreements(post, draws, weights, log_evidence):
    error = np.sqrt(weights @ weights)
    for label, values in draws.items():
        if np.ndim(values) and np.isfinite(values).all() and np.ptp(values):
            below = (values <= post[label].quantile(LEVELS)[:, None]) @ weights
            if (np.abs(below - LEVELS) > TOLERANCES + 4 * error * np.sqrt(LEVELS * (1 - LEVELS))).any():
                yield f"the points of {label} are at {below.round(3)}"
    if abs(off := post.log_evidence - log_evidence) > EVIDENCE_TOLERANCE + 4 * error:
        yield f"the log evidence is off by {off:.2f}"


def judge(model, data, seed):
    """The outcome and its reason."""
    try:
        with warnings.catch_warnings(action="ignore", category=bl.BayesLifeWarning):
            post = bl.fit(model, data, seed=seed)
    except bl.ImproperPosteriorError as error:
        return WRONG, str(error)
    except bl.BayesLifeError as error:
        return INVALID, str(error)
    except Exception as error:
        return WRONG, repr(error)
    with np.errstate(all="ignore"):
        draws, weights, log_evidence = by_prior_sampling(model, data, np.random.default_rng(seed))
    if not post.diagnostics.ok:
        return WARNED, "; ".join(post.diagnostics.problems)
    if not weights @ weights < 1 / LEAST_ESS or pareto_k(weights) > 0.5:
        return TOO_ROUGH, ""
    found = list(disagreements(post, draws, weights, log_evidence))
    return WRONG if found else RIGHT, "; ".join(found)


def audit_one(number):
    try:
        model, data = draw_problem(number)
    except bl.BayesLifeError as error:
        return INVALID, str(error)
    return judge(model, data, number)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=2000, help="how many problems")
    parser.add_argument("--start", type=int, default=0, help="the number of the first")
    parser.add_argument("--only", type=int, metavar="K", help="show problem K alone")
    parser.add_argument("--workers", type=int, default=1, metavar="N", help="how many processes")
    options = parser.parse_args(arguments)
    numbers = range(options.start, options.start + options.count)
    if options.only is not None:
        numbers = [options.only]
        model, data = draw_problem(options.only)
        print(model, data.to_frame(), sep="\n")
    outcomes = Counter()
    with Pool(options.workers) as pool:
        for number, (outcome, reason) in zip(numbers, pool.imap(audit_one, numbers), strict=True):
            outcomes[outcome] += 1
            if outcome == WRONG or options.only is not None:
                print(f"{number:6}  {outcome}: {reason}", flush=True)
    print(", ".join(f"{outcome}: {count}" for outcome, count in outcomes.most_common()))
    return int(outcomes[WRONG] > 0)


if __name__ == "__main__":
    sys.exit(main())
