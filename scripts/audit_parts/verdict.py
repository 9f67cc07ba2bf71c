"""A fit by bayeslife, judged against the grid's answer."""

import warnings
from dataclasses import dataclass, field

import numpy as np

import bayeslife as bl
from audit_parts.posterior import Posterior

LEVELS = (0.025, 0.975)
TAIL_TOLERANCE, EVIDENCE_TOLERANCE = 0.01, 0.1
# The range of positive numbers that floating point holds to full precision, with a little to spare.
SMALLEST, LARGEST = 1e-300, 1e300
ROUNDING = 1e-13

RIGHT = "right"
WARNED = "warned"
RIGHTLY_REJECTED = "rightly rejected"
WRONGLY_REJECTED = "wrongly rejected"
SILENTLY_WRONG = "silently wrong"
NO_GRID = "no grid"
OUTCOMES = [RIGHT, WARNED, RIGHTLY_REJECTED, WRONGLY_REJECTED, SILENTLY_WRONG, NO_GRID]


@dataclass
class Fit:
    """What bayeslife said. `quantiles` are those at `LEVELS`, by label."""

    quantiles: dict = field(default_factory=dict)
    log_evidence: float | None = None
    ok: bool = True
    warnings: list = field(default_factory=list)
    error: str | None = None
    crashed: bool = False  # whether the error was not one of bayeslife's own


def run_fit(problem, labels, seed):
    names = {}
    fit = Fit()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            exec(problem.source(), names)
            post = bl.fit(names["model"], names["data"], seed=seed)
            fit.ok = bool(post.diagnostics.ok)
            for label in labels:
                quantity = _b10(problem, post) if label == "B10" else post[label]
                fit.quantiles[label] = [float(quantity.quantile(level)) for level in LEVELS]
            if problem.proper_priors:
                fit.log_evidence = float(post.log_evidence)
        except Exception as error:
            fit.error = f"{type(error).__name__}: {error}"
            fit.crashed = not isinstance(error, bl.BayesLifeError)
    fit.warnings = [str(warning.message) for warning in caught]
    return fit


def _b10(problem, post):
    if problem.changes and not problem.link:
        return post.life_quantile(0.1, step=1)
    return post.life_quantile(0.1)


def grid_probability(posterior, answer, label, value, level):
    """The grid's probability below a fit's quantile at `level`.

    A value stands for all those that floating point cannot tell from it, and is credited with the best.
    """
    if np.isnan(value):
        return np.nan
    least, most = value - ROUNDING * abs(value), value + ROUNDING * abs(value)
    if label != "slope" and value < SMALLEST:
        least, most = 0, SMALLEST
    elif label != "slope" and value > LARGEST:
        least, most = LARGEST, np.inf
    with np.errstate(divide="ignore"):
        bounds = answer.prob_below(label, posterior.unconstrained(label, np.array([least, most])))
    return float(np.clip(level, *bounds))


def discrepancies(problem, answer, fit):
    """A sentence for each number that is further from the grid's than is allowed."""
    posterior, found = Posterior(problem), []
    for label, values in fit.quantiles.items():
        for level, value in zip(LEVELS, values, strict=True):
            probability = grid_probability(posterior, answer, label, value, level)
            if not abs(probability - level) <= TAIL_TOLERANCE:
                found.append(f"{label}'s {level:.1%} point is at {probability:.1%}")
    if problem.proper_priors and not abs(fit.log_evidence - answer.log_evidence) <= EVIDENCE_TOLERANCE:
        found.append(f"log evidence is off by {fit.log_evidence - answer.log_evidence:+.2f}")
    return found


def within_floating_point(answer):
    """Whether floating point holds the central 99.8% of every scale, rate and life."""
    labels = [label for label in answer.quantiles if label != "slope"]
    return all(abs(answer.quantile(label, [0.001, 0.999])).max() < np.log(LARGEST) for label in labels)


def judge(problem, answer, fit):
    """One of `OUTCOMES`, and the reason."""
    if fit.crashed:
        return WRONGLY_REJECTED, fit.error
    if answer.status not in ("proper", "improper"):
        return NO_GRID, answer.status
    if fit.error:
        if answer.status == "improper":
            return RIGHTLY_REJECTED, "the posterior is improper"
        if not within_floating_point(answer):
            return RIGHTLY_REJECTED, "the posterior reaches beyond floating point"
        return WRONGLY_REJECTED, fit.error

    faults = (
        ["the posterior is improper"] if answer.status == "improper" else discrepancies(problem, answer, fit)
    )
    if not fit.ok:
        return WARNED, "; ".join(faults) or "its numbers are right"
    return (SILENTLY_WRONG, "; ".join(faults)) if faults else (RIGHT, "")
