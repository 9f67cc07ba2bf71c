"""The NUTS route: PyMC's graph of the pointwise likelihood, sampled by nutpie or by PyMC itself."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from bayeslife.arguments import Array, probability, whole_number
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.numerics.ops import quietly
from bayeslife.pymc_backend.built_in.graph import bare_model
from bayeslife.pymc_backend.built_in.whitening import Whitening
from bayeslife.pymc_backend.chains import Plan, run_chains
from bayeslife.pymc_backend.convergence import convergence
from bayeslife.sample import Diagnostics, Sample
from bayeslife.targets.problem import Problem

_DEFAULT_DRAWS = 8000
_SAMPLERS = ("nutpie", "pymc")
_DEFAULTS: dict[str, Any] = {"sampler": "nutpie", "chains": 4, "tune": 500, "target_accept": 0.95}
_CAREFUL_ACCEPTS = (0.99, 0.999)  # for a second and a third attempt
_BATCHES = 32
_MOST_CHAINS = 64
_MOST_TUNE = 1_000_000


def nuts_sample(
    problem: Problem, draws: int | None, rng: np.random.Generator, /, **options: Any
) -> tuple[Sample, Diagnostics]:
    """Equally weighted draws. Poor ones are drawn afresh, with a change to what the caller left open."""
    plan, whitening = _plan(draws or _DEFAULT_DRAWS, options), Whitening(problem)
    model = bare_model(whitening)[0] if whitening.labels else None
    sample, diagnostics = _attempt(problem, whitening, model, plan, rng)
    for target_accept in _CAREFUL_ACCEPTS:
        tried = plan
        if diagnostics.divergences and options.get("target_accept") is None:
            plan = plan._replace(target_accept=target_accept)
        if draws is None and not dataclasses.replace(diagnostics, divergences=0).ok:
            plan = plan._replace(draws=2 * plan.draws)
        if plan == tried:
            break
        sample, diagnostics = _attempt(problem, whitening, model, plan, rng)
    return sample._replace(log_evidence=_log_evidence(problem, rng)), diagnostics


def _plan(draws: int, options: dict[str, Any]) -> Plan:
    for name in options:
        if name not in _DEFAULTS:
            raise unknown("option of NUTS", name, _DEFAULTS)
    chosen = _DEFAULTS | {name: value for name, value in options.items() if value is not None}
    if not isinstance(chosen["sampler"], str) or chosen["sampler"] not in _SAMPLERS:
        raise unknown("sampler", chosen["sampler"], _SAMPLERS)
    chains = whole_number("chains", chosen["chains"], most=_MOST_CHAINS)
    batches = _batches_per_chain(chains)
    return Plan(
        chosen["sampler"],
        chains,
        batches * math.ceil(max(draws / chains, 8) / batches),
        whole_number("tune", chosen["tune"], least=20, most=_MOST_TUNE),
        probability("target_accept", chosen["target_accept"]),
    )


def _batches_per_chain(chains: int) -> int:
    return math.ceil(_BATCHES / chains)


def _attempt(
    problem: Problem, whitening: Whitening, model: Any, plan: Plan, rng: np.random.Generator
) -> tuple[Sample, Diagnostics]:
    size = plan.chains * plan.draws
    if model is None:  # every parameter is known
        scores, stats = np.empty((0, size)), {"diverging": np.zeros(size, bool)}
    else:
        # Two fits with one seed must not move in step, since users pair their draws.
        scores, stats = run_chains(model, plan, (int(rng.integers(2**31)) + problem.digest) % 2**31)
    batches = plan.chains * _batches_per_chain(plan.chains)
    sample = Sample(whitening.values(scores), np.full(size, 1 / size), batches, plan.chains, stats=stats)
    return sample, _diagnose(problem, sample, stats["diverging"])


@quietly
def _diagnose(problem: Problem, sample: Sample, diverging: Array) -> Diagnostics:
    zero = np.zeros(len(diverging))
    values = {
        label: value.plain() + zero for label, value in problem.structure.evaluate(sample.values).items()
    }
    mixing = convergence(values, sample.chains)
    return Diagnostics(
        "nuts",
        len(diverging),
        ess=float(np.min([own.ess for own in mixing.values()])),
        r_hat=float(np.max([own.r_hat for own in mixing.values()])),
        divergences=int(diverging.sum()),
        ess_by_label={label: own.ess for label, own in mixing.items()},
    )


def _log_evidence(problem: Problem, rng: np.random.Generator) -> tuple[float, float] | None:
    """NUTS gives no marginal likelihood, so it comes from an importance sample, if that can be trusted."""
    if problem.why_no_evidence():
        return None
    try:
        sample, diagnostics = problem.importance_sample(None, rng)
    except BayesLifeError:
        return None
    return sample.log_evidence if diagnostics.ok else None
