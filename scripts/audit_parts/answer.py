"""What the grid finds for a problem, with an estimate of its error; and a cache of those answers."""

import hashlib
import json
import os
from dataclasses import asdict, dataclass, field

import numpy as np
from scipy import special
from scipy.stats import qmc

from audit_parts.posterior import Posterior
from audit_parts.quadrature import NEGLIGIBLE, Grid, GridError

# Raise this after any change that would alter a cached answer.
VERSION = 1
# The tolerance and the stretch of the starting nodes in each grid. They are tried until two in a row agree.
RESOLUTIONS = [(2e-3, 0.87), (5e-4, 1.0), (1.2e-4, 0.93), (3e-5, 1.07), (8e-6, 0.97)]
# How closely: a fifth of what the audit allows a fit. The finer grid, which is kept, is closer still.
TAIL_ERROR, EVIDENCE_ERROR = 0.002, 0.02
# Each distribution function is kept as its quantiles at these probabilities.
PROBABILITIES = special.ndtr(np.linspace(-3.4, 3.4, 137))
# Where two grids are compared: the audit's own levels and either side of them.
CHECKED = np.array([0.015, 0.025, 0.035, 0.965, 0.975, 0.985])
# Points for the distribution functions. Their error in a 2.5% tail is about 0.0002.
POINTS = 2**15
# A tail that stays level makes the posterior improper however low it lies. Below this, though, it cannot
# be told from a line too steep to have been followed.
LOWEST_LEVEL_TAIL = 500


@dataclass
class Answer:
    """`status` is "proper", "improper", or why the grid failed. `quantiles` are of unconstrained values."""

    status: str
    log_evidence: float | None = None
    quantiles: dict = field(default_factory=dict)
    tail_error: float | None = None
    evidence_error: float | None = None

    def prob_below(self, label, u):
        return np.interp(u, self.quantiles[label], PROBABILITIES, left=0, right=1)

    def quantile(self, label, p):
        return np.interp(p, PROBABILITIES, self.quantiles[label])


def solve(problem):
    """The answer of the first grid that agrees with the one before it."""
    posterior = Posterior(problem)
    # Grids in one or two dimensions cost little, so they start finer.
    resolutions = RESOLUTIONS if len(posterior.unknowns) == 3 else RESOLUTIONS[1:]
    coarse = None
    for index, (tolerance, stretch) in enumerate(resolutions):
        try:
            fine = on_one_grid(posterior, tolerance, stretch, seed=index)
        except GridError as error:
            return Answer(f"the grid failed: {error}")
        if coarse and coarse.status == fine.status == "improper":
            return fine
        if coarse and coarse.status == fine.status == "proper":
            fine.tail_error = max(_tail_difference(coarse, fine, label) for label in fine.quantiles)
            fine.evidence_error = abs(fine.log_evidence - coarse.log_evidence)
            if fine.tail_error < TAIL_ERROR and fine.evidence_error < EVIDENCE_ERROR:
                return fine
        coarse = fine
    return Answer("the two finest grids disagree")


def on_one_grid(posterior, tolerance, stretch, seed=0):
    with np.errstate(divide="ignore", over="ignore", under="ignore", invalid="ignore"):
        grid = Grid(posterior.log_density, posterior.starting_nodes(stretch), tolerance)
        if _is_improper(posterior, grid):
            return Answer("improper")
        labels = list(posterior.quantities(np.zeros((grid.dimension, 1))))
        uniform = qmc.Sobol(grid.dimension, rng=seed).random(POINTS).T
        near_limits = grid.transform(
            lambda points: 1.0 * posterior.near_limits(points), uniform[:, : POINTS // 4]
        )
        if near_limits.mean() > TAIL_ERROR / 2:
            raise GridError("there is mass at the limits of its reach")
        values = grid.transform(lambda points: np.array(list(posterior.quantities(points).values())), uniform)
    quantiles = np.quantile(values, PROBABILITIES, axis=1).T
    return Answer("proper", grid.log_integral, dict(zip(labels, quantiles.tolist(), strict=True)))


def _tail_difference(coarse, fine, label):
    return float(abs(coarse.prob_below(label, fine.quantile(label, CHECKED)) - CHECKED).max())


def _is_improper(posterior, grid):
    """Whether the density fails to fall in a direction in which nothing bounds it.

    That parameter's own prior may be proper: under an improper prior on the scale, the mass at a shape can
    grow without limit as the shape nears 0.
    """
    if posterior.problem.proper_priors:
        return False
    for variable, name in enumerate(posterior.unknowns):
        prior = posterior.problem.priors[name]
        unbounded = np.isinf([prior.lower, prior.upper]) & (name != "location")
        # Inner lines of negligible mass are rough, so those of a proper prior get the benefit of the doubt.
        lowest = NEGLIGIBLE if prior.proper and variable > 0 else LOWEST_LEVEL_TAIL
        if np.any(grid.level_ends[variable, unbounded] > grid.log_integral - lowest):
            return True
    return False


def cached_solve(problem, folder):
    """As `solve`. Answers are filed by content, so a changed problem or default never gets an old one."""
    if folder is None:
        return solve(problem)
    priors = [(problem.priors[name].source, problem.priors[name].on) for name in problem.unknowns]
    digest = hashlib.sha256(repr((VERSION, problem.source(), priors)).encode()).hexdigest()
    path = folder / f"{digest[:24]}.json"
    if path.exists():
        return Answer(**json.loads(path.read_text()))
    answer = solve(problem)
    folder.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}")  # another run may be reading the same folder
    partial.write_text(json.dumps(asdict(answer)))
    partial.replace(path)
    return answer
