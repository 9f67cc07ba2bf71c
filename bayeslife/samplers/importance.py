"""The importance sampler: draw from a proposal q, and weigh each draw by posterior / q.

It sees a target only as a batched log density. Independent targets are drawn side by side, and their weights
multiply.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.component import Parameters
from bayeslife.lifetimes.ops import quietly
from bayeslife.posterior.sample import Diagnostics, Sample
from bayeslife.posterior.tails import pick
from bayeslife.posterior.target import Target
from bayeslife.samplers.lattice import lattice_size, shifted_lattice
from bayeslife.samplers.proposal import Mixture, Tabulated, fit_proposal
from bayeslife.samplers.weights import Weights, pareto_k

DEFAULT_DRAWS = 6000
_FEW_TARGETS = 3
_EFFICIENT = 0.25  # effective draws per draw
_CONTENT_PARETO_K = 0.6
_MOST_GROWTH = 16


class Proposal(Protocol):
    def draw(self, uniforms: Array) -> tuple[Array, Array]: ...


def weigh(
    targets: Sequence[Target], proposals: Sequence[Proposal | None], uniforms: Array
) -> tuple[list[Parameters], Array]:
    """The draws that uniforms of shape (unknowns, ..., draws) give, and their log weights."""
    state, log_weights = [], np.zeros(uniforms.shape[1:])
    for target, proposal in zip(targets, proposals, strict=True):
        sampled, exact, uniforms = np.split(uniforms, np.cumsum([len(target.axes), len(target.exact)]))
        points, log_proposal = proposal.draw(sampled) if proposal else (sampled, 0.0)
        parameters, log_density = target.draw(points, exact)
        state += parameters
        log_weights += log_density - log_proposal
    return state, log_weights


@quietly
def importance_sample(
    targets: Sequence[Target], draws: int | None, rng: np.random.Generator
) -> tuple[Sample, Diagnostics]:
    """A weighted sample. A poor one is tried again: with wider proposals, then richer ones and more draws."""

    crowded = sum(bool(target.axes) for target in targets) > _FEW_TARGETS

    def fitted(thorough: bool) -> list[Mixture | Tabulated | None]:
        return [_proposal(target, rng, thorough, crowded) if target.axes else None for target in targets]

    proposals = fitted(thorough=False)
    attempts = [_attempt(targets, proposals, draws or DEFAULT_DRAWS, rng)]
    if _efficient(attempts[-1][1]) and not _content(attempts[-1][1]):
        attempts.append(
            _attempt(targets, [own and own.widened() for own in proposals], draws or DEFAULT_DRAWS, rng)
        )
    if _content(attempts[-1][1]):
        return attempts[-1]
    growth = np.clip(_EFFICIENT * DEFAULT_DRAWS / attempts[0][1].ess, 1, _MOST_GROWTH)
    attempts.append(_attempt(targets, fitted(thorough=True), draws or int(growth * DEFAULT_DRAWS), rng))
    return max(attempts, key=lambda attempt: (attempt[1].ok, attempt[1].ess))


def _proposal(target: Target, rng: np.random.Generator, thorough: bool, crowded: bool) -> Mixture | Tabulated:
    mixture = fit_proposal(target.log_density, target.peak, rng, thorough)
    if crowded and len(target.axes) == len(mixture.bumps) == 1:
        return Tabulated.fitted(target.log_density, mixture.bumps[0])
    return mixture


def _efficient(diagnostics: Diagnostics) -> bool:
    return diagnostics.ess >= _EFFICIENT * diagnostics.draws


def _content(diagnostics: Diagnostics) -> bool:
    return _efficient(diagnostics) and diagnostics.pareto_k < _CONTENT_PARETO_K


def _attempt(
    targets: Sequence[Target], proposals: Sequence[Proposal | None], draws: int, rng: np.random.Generator
) -> tuple[Sample, Diagnostics]:
    size, batches = lattice_size(draws)
    unknowns = sum(len(target.axes) + len(target.exact) for target in targets)
    state, log_weights = weigh(targets, proposals, shifted_lattice(size, rng.random((unknowns, batches))))
    if not np.isfinite(log_weights.max()):
        raise BayesLifeError(
            "The posterior density could not be computed at "
            f"{np.count_nonzero(~np.isfinite(log_weights)):,} draws. It is probably spread over values too "
            "extreme for floating point. Give narrower priors."
        )
    weights = Weights.from_logs(log_weights)
    error = weights.normalised.reshape(batches, size).sum(axis=1).std(ddof=1) * np.sqrt(batches)
    sample = Sample(
        *without_void(state, weights.normalised),
        batches,
        log_evidence=(float(weights.log_mean), float(error)),
    )
    return sample, Diagnostics("importance", size * batches, float(weights.ess), pareto_k(weights.normalised))


def without_void(state: list[Parameters], weights: Array) -> tuple[list[Parameters], Array]:
    """The sample with each draw of no weight, whose values may have overflowed, replaced by the best draw."""
    void = weights < 1e-40
    if not void.any():
        return state, weights
    index = np.where(void, weights.argmax(), np.arange(len(weights)))
    return [pick(parameters, index) for parameters in state], np.where(void, 0.0, weights)
