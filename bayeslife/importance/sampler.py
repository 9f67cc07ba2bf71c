"""The importance sampler: draw from a proposal q, and weigh each draw by posterior / q.

Independent targets are drawn side by side from one lattice, and their weights multiply.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple, Protocol

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.importance.adapting import Adapter
from bayeslife.importance.grid import FLATTENING, tabulate
from bayeslife.importance.lattice import lattice_size, shifted_lattice, towards_the_ends
from bayeslife.importance.proposals import Mixture
from bayeslife.importance.weights import Weights, pareto_k
from bayeslife.numerics.modes import Mode
from bayeslife.sample import LEAST_ESS, MOST_PARETO_K, Diagnostics, Sample

DEFAULT_DRAWS = 6000
_WANTED_ESS = 3600  # which puts the error of a 2.5% tail probability near 0.002
_MOST_GROWTH = 12
_CONTENT_PARETO_K = 0.6
_HARMLESS = 12.0  # with no weight so many times the average, there is no tail to speak of
_MOST_REDRAWS = 2
_FEW_TARGETS = 2  # with a proposal that is not exact: the weights of more would multiply to nothing
_MOST_NEAR_LIMIT = 0.001  # posterior probability; several times as much may lie beyond
_VOID = 1e-40
_MOST_LOG_DENSITY = 1e14  # beyond this, rounding makes all weights equal, and any sample look perfect
# Intervals end in the tails. With few unknowns, more draws there are worth the effective draws they cost.
_FEW_UNKNOWNS = 3
_AMPLE_EFFICIENCY = 0.75
_WIDENING = 0.4  # of a proposal, shared among its axes
_TOO_MANY_AXES = "so many parameters with a posterior so far from normal need NUTS rather than more draws"


class Target(Protocol):
    """A log density on unconstrained space. Points have the shape (size, ..., draws).

    Attributes:
        size: the number of sampled dimensions.
        exact: the number of further uniforms that `draw` takes, for what was integrated out.
    """

    @property
    def size(self) -> int: ...

    @property
    def exact(self) -> int: ...

    @property
    def starts(self) -> Array:
        """Points to search from, by (dimension, start)."""

    @property
    def modes(self) -> Sequence[Mode]:
        """Those found from the starts."""

    @property
    def funnels(self) -> Sequence[int]:
        """The axes along which the others' spread may narrow without limit, as along a shape."""

    def near_limit(self, points: Array) -> Array:
        """Which points lie near an edge beyond which floating point cannot follow the density."""

    def log_density(self, points: Array) -> Array:
        """Prior times likelihood, with no constant dropped."""

    def draw(self, points: Array, uniforms: Array) -> tuple[Mapping[Any, Any], Array]:
        """The named values at the points, and `log_density`."""


class Proposal(Protocol):
    def draw(self, uniforms: Array) -> tuple[Array, Array]: ...


class Draws(NamedTuple):
    """Those of one target."""

    values: Mapping[Any, Any]
    log_weights: Array
    points: Array
    log_proposal: Array
    log_density: Array


def weigh(
    targets: Sequence[Target], proposals: Sequence[Proposal | None], uniforms: Array, for_tails: bool = False
) -> list[Draws]:
    """The draws that uniforms of shape (unknowns, ..., draws) give.

    With `for_tails`, what is drawn exactly is drawn more often in its tails, and weighted down there.
    """
    every = []
    for target, proposal in zip(targets, proposals, strict=True):
        sampled, uniforms = uniforms[: target.size], uniforms[target.size :]
        exact, uniforms = uniforms[: target.exact], uniforms[target.exact :]
        points, log_proposal = proposal.draw(sampled) if proposal else (sampled, np.zeros(sampled.shape[1:]))
        exact, log_surplus = towards_the_ends(exact) if for_tails and target.exact else (exact, 0.0)
        values, log_density = target.draw(points, exact)
        every.append(
            Draws(values, log_density - log_proposal - log_surplus, points, log_proposal, log_density)
        )
    return every


@np.errstate(all="ignore")
def importance_sample(
    targets: Sequence[Target], draws: int | None, rng: np.random.Generator, order: int = 0
) -> tuple[Sample, Diagnostics]:
    """A weighted sample. A poor one improves the proposals and is drawn again, by default with more draws.

    `order` seeds the order of the draws within each batch, and nothing else.
    """
    adapters = [
        Adapter(own.log_density, own.modes, own.funnels, rng) if own.size > 1 else None for own in targets
    ]
    power = FLATTENING ** (1 / max(sum(own.size == 1 for own in targets), 1))
    proposals = [
        adapter.adapt() if adapter else _grid(own, power)
        for own, adapter in zip(targets, adapters, strict=True)
    ]
    for_tails = _can_favour_tails(targets, adapters)
    if for_tails:
        proposals = [
            own.widened(1 + _WIDENING / target.size) if isinstance(own, Mixture) else own
            for own, target in zip(proposals, targets, strict=True)
        ]
    count = draws or _enough([adapter.efficiency for adapter in adapters if adapter])
    attempts = []
    for redraws_left in range(_MOST_REDRAWS, -1, -1):
        size, batches = lattice_size(count)
        shifts = rng.random((sum(own.size + own.exact for own in targets), batches))
        uniforms = shifted_lattice(size, shifts, np.random.default_rng(order))
        every = weigh(targets, proposals, uniforms, for_tails)
        attempts.append(_sample(every, batches, _doubts(targets, every), rng))
        if _is_hopeless(adapters, attempts[-1][1]):
            sample, diagnostics = attempts[-1]
            return sample, replace(diagnostics, doubts=(*diagnostics.doubts, _TOO_MANY_AXES))
        poor = [index for index, own in enumerate(every) if adapters[index] and _is_poor(own.log_weights)]
        short = (
            draws is None
            and attempts[-1][1].ess < 0.75 * _WANTED_ESS
            and count < _MOST_GROWTH * DEFAULT_DRAWS
        )
        if not redraws_left or not (poor or short):
            break
        for index in poor:
            proposals[index] = _improved(adapters[index], proposals[index], every[index])
        count = draws or max(count, _enough([min(max(attempts[-1][1].ess / count, 0.25 if poor else 0), 1)]))
    # A later attempt has seen more of the posterior, so an earlier one serves only if it alone is sound.
    return next((own for own in reversed(attempts) if own[1].ok), attempts[-1])


def _can_favour_tails(targets: Sequence[Target], adapters: Sequence[Adapter | None]) -> bool:
    """Whether there are effective draws to spare. A posterior that is drawn exactly keeps equal weights."""
    few = sum(own.size + own.exact for own in targets) <= _FEW_UNKNOWNS
    efficient = all(adapter.efficiency > _AMPLE_EFFICIENCY for adapter in adapters if adapter)
    return few and efficient and any(own.size for own in targets)


def _grid(target: Target, power: float) -> Proposal | None:
    if not target.size:
        return None
    if (grid := tabulate(target.log_density, target.starts[0], power)) is None:
        raise _beyond_floating_point("any point")
    return grid


def _enough(efficiencies: Sequence[float]) -> int:
    """The number of draws that should give the wanted effective number."""
    efficiency = min(efficiencies) if len(efficiencies) > _FEW_TARGETS else math.prod(efficiencies)
    return int(min(max(_WANTED_ESS / efficiency, DEFAULT_DRAWS), _MOST_GROWTH * DEFAULT_DRAWS))


def _is_hopeless(adapters: Sequence[Adapter | None], diagnostics: Diagnostics) -> bool:
    """Whether the proposal cannot be improved, and the most draws from it would still be too few."""
    best_ess = diagnostics.ess * max(_MOST_GROWTH * DEFAULT_DRAWS / diagnostics.draws, 1)
    limited = any(adapter and adapter.limited for adapter in adapters)
    return limited and diagnostics.draws >= DEFAULT_DRAWS and best_ess < LEAST_ESS


def _is_poor(log_weights: Array) -> bool:
    """Whether a few heavy draws show that the proposal is too thin somewhere."""
    weights = Weights.from_logs(log_weights)
    if weights.normalised.max() * weights.ess < _HARMLESS / 2:
        return _has_tail(weights) and pareto_k(weights.normalised) >= MOST_PARETO_K
    return bool(weights.normalised.max() > 0.003 or pareto_k(weights.normalised) > _CONTENT_PARETO_K)


def _improved(adapter: Adapter | None, proposal: Proposal | None, drawn: Draws) -> Proposal:
    assert adapter is not None
    assert isinstance(proposal, Mixture)
    adapter.pilots.add(proposal, drawn.points, drawn.log_proposal, drawn.log_density)
    return adapter.adapt(rounds_at_least=2)


def _doubts(targets: Sequence[Target], every: Sequence[Draws]) -> tuple[str, ...]:
    for target, own in zip(targets, every, strict=True):
        if target.size and abs(top := own.log_density.max()) > _MOST_LOG_DENSITY:
            return (f"the log posterior is {top:.3g} at best, so the weights are lost in rounding",)
        near = target.near_limit(own.points)
        if near.any() and Weights.from_logs(own.log_weights).normalised @ near > _MOST_NEAR_LIMIT:
            return (
                "a part of the posterior lies beyond what floating point can tell apart, and is left out",
            )
    return ()


def _sample(
    every: Sequence[Draws], batches: int, doubts: tuple[str, ...], rng: np.random.Generator
) -> tuple[Sample, Diagnostics]:
    for own in every:
        if not np.isfinite(own.log_weights.max()):
            raise _beyond_floating_point(f"{np.count_nonzero(~np.isfinite(own.log_weights)):,} draws")
    separately = sum(len(own.points) > 1 for own in every) > _FEW_TARGETS
    log_weights = [own.log_weights for own in every]
    each = list(map(Weights.from_logs, log_weights if separately else [reduce(np.add, log_weights)]))
    errors = [own.normalised.reshape(batches, -1).sum(axis=1).std(ddof=1) * np.sqrt(batches) for own in each]
    evidence = float(sum(own.log_mean for own in each)), math.hypot(*errors)
    draws = len(each[0].normalised)
    ess, k = min(float(own.ess) for own in each), max(_pareto_k(own) for own in each)
    values: Mapping[Any, Any]
    if separately:
        chosen = [_resampled(own.normalised, batches, rng) for own in each]
        values = {
            key: value
            for own, index in zip(every, chosen, strict=True)
            for key, value in _picked(own.values, index).items()
        }
        weights = np.full(draws, 1 / draws)
    else:
        values, weights = without_void(
            {key: value for own in every for key, value in own.values.items()}, each[0].normalised
        )
    return Sample(values, weights, batches, log_evidence=evidence), Diagnostics(
        "importance", draws, ess, k, doubts=doubts
    )


def _pareto_k(weights: Weights) -> float:
    k = pareto_k(weights.normalised)
    return k if k < 0.5 or _has_tail(weights) else 0.5


def _has_tail(weights: Weights) -> bool:
    """Pareto k means nothing where all weights are within a small multiple of their mean."""
    return bool(weights.normalised.max() * len(weights.normalised) > _HARMLESS / 3)


def _resampled(weights: Array, batches: int, rng: np.random.Generator) -> Array:
    """Equally weighted draws in random order. They stay near their batches, whose spread is the error."""
    positions = (np.arange(len(weights)) + rng.random()) / len(weights)
    chosen = np.minimum(np.cumsum(weights).searchsorted(positions), len(weights) - 1)
    return rng.permuted(chosen.reshape(batches, -1), axis=1).ravel()


def _picked(values: Mapping[Any, Any], index: Array) -> dict[Any, Any]:
    return {key: own[index] if np.size(own) > 1 else own for key, own in values.items()}


def without_void(values: Mapping[Any, Any], weights: Array) -> tuple[Mapping[Any, Any], Array]:
    """The sample with each draw of no weight, whose values may have overflowed, replaced by the best draw."""
    void = weights < _VOID
    if not void.any():
        return values, weights
    return _picked(values, np.where(void, weights.argmax(), np.arange(len(weights)))), np.where(
        void, 0.0, weights
    )


def _beyond_floating_point(where: str) -> BayesLifeError:
    return BayesLifeError(
        f"The posterior density could not be computed at {where}. It is probably spread over values too "
        "extreme for floating point. Give narrower priors."
    )
