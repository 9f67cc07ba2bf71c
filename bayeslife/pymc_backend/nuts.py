"""The NUTS route: PyMC's graph of the pointwise likelihood, sampled by nutpie or by PyMC itself."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.arguments import Array, probability, whole_number
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.labels import Values
from bayeslife.pymc_backend.built_in.graph import bare_model
from bayeslife.pymc_backend.built_in.whitening import Whitening
from bayeslife.pymc_backend.chains import Plan, run_chains
from bayeslife.pymc_backend.convergence import batches_per_chain, diagnose
from bayeslife.sample import Diagnostics, Sample
from bayeslife.targets.problem import Problem

_DEFAULT_DRAWS = 8000
_SAMPLERS = ("nutpie", "pymc")
_DEFAULTS: dict[str, Any] = {"sampler": "nutpie", "chains": 4, "tune": 500, "target_accept": 0.95}
_CAREFUL_ACCEPTS = (0.99, 0.999)  # for a second and a third attempt
_MOST_CHAINS = 64
_MOST_TUNE = 1_000_000


class Route(ABC):
    """How NUTS runs on one problem."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng

    @abstractmethod
    def chains(self, plan: Plan, seed: int) -> tuple[Values, dict[str, Array]]:
        """The parameters and the sampler's statistics, chain after chain."""

    def doubts(self, sample: Sample) -> Iterable[str]:
        """What R-hat and the divergences cannot show."""
        return ()

    @cached_property
    def importance(self) -> tuple[Sample, Diagnostics] | None:
        """An importance sample, if one can be drawn."""
        try:
            return self.problem.importance_sample(None, self.rng)
        except BayesLifeError:
            return None

    @property
    def log_evidence(self) -> tuple[float, float] | None:
        """NUTS gives none, so it comes from the importance sample, if that can be trusted."""
        if self.problem.why_no_evidence() or not self.importance or not self.importance[1].ok:
            return None
        return self.importance[0].log_evidence


class BuiltInRoute(Route):
    @cached_property
    def _whitening(self) -> Whitening:
        return Whitening(self.problem)

    @cached_property
    def _model(self) -> Any:
        return bare_model(self._whitening)[0]

    def chains(self, plan: Plan, seed: int) -> tuple[Values, dict[str, Array]]:
        if self._whitening.labels:
            scores, stats = run_chains(self._model, plan, seed)
        else:  # every parameter is known
            size = plan.chains * plan.draws
            scores, stats = np.empty((0, size)), {"diverging": np.zeros(size, bool)}
        return self._whitening.values(scores), stats


def nuts_sample(route: Route, draws: int | None, /, **options: Any) -> tuple[Sample, Diagnostics]:
    """Equally weighted draws. Poor ones are drawn afresh, with a change to what the caller left open."""
    plan = _plan(draws or _DEFAULT_DRAWS, options)
    sample, diagnostics = _attempt(route, plan)
    for target_accept in _CAREFUL_ACCEPTS:
        tried = plan
        if diagnostics.divergences and options.get("target_accept") is None:
            plan = plan._replace(target_accept=target_accept)
        if draws is None and not dataclasses.replace(diagnostics, divergences=0, doubts=()).ok:
            plan = plan._replace(draws=2 * plan.draws)
        if plan == tried:
            break
        sample, diagnostics = _attempt(route, plan)
    return sample._replace(log_evidence=route.log_evidence), diagnostics


def _plan(draws: int, options: dict[str, Any]) -> Plan:
    for name in options:
        if name not in _DEFAULTS:
            raise unknown("option of NUTS", name, _DEFAULTS)
    chosen = _DEFAULTS | {name: value for name, value in options.items() if value is not None}
    if not isinstance(chosen["sampler"], str) or chosen["sampler"] not in _SAMPLERS:
        raise unknown("sampler", chosen["sampler"], _SAMPLERS)
    chains = whole_number("chains", chosen["chains"], most=_MOST_CHAINS)
    batches = batches_per_chain(chains)
    return Plan(
        chosen["sampler"],
        chains,
        batches * math.ceil(max(draws / chains, 8) / batches),
        whole_number("tune", chosen["tune"], least=20, most=_MOST_TUNE),
        probability("target_accept", chosen["target_accept"]),
    )


def _attempt(route: Route, plan: Plan) -> tuple[Sample, Diagnostics]:
    # Two fits with one seed must not move in step, since users pair their draws.
    values, stats = route.chains(plan, (int(route.rng.integers(2**31)) + route.problem.digest) % 2**31)
    size, batches = plan.chains * plan.draws, plan.chains * batches_per_chain(plan.chains)
    sample = Sample(values, np.full(size, 1 / size), batches, plan.chains, stats=stats)
    diagnostics = diagnose(route.problem.structure, sample)
    return sample, dataclasses.replace(diagnostics, doubts=tuple(route.doubts(sample)))
