"""`from_arviz`: a posterior from draws that were sampled elsewhere."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError, warn
from bayeslife.fitting.fit import pymc_problem
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.models.own import (
    MOST_DERIVED_ENTRIES,
    MOST_ENTRIES,
    OwnModel,
    OwnStructure,
    coords_of,
    labels_of,
)
from bayeslife.lifetimes.settings import REAL
from bayeslife.posterior.posterior import Posterior
from bayeslife.pymc_backend.convergence import batches_per_chain, diagnose, sampler_statistics
from bayeslife.sample import Sample
from bayeslife.targets.own_problem import DrawsProblem, OwnProblem, Paths

_DRAWS = ("chain", "draw")
_FEWEST_DRAWS = 8  # in a chain
_FEWEST_BATCHES = 4  # for a Monte Carlo error
_SAME_DENSITY = 0.05  # two log densities' difference varies less than this, even in single precision
_UNCHECKED_TAILS = (
    "Without the model, nothing can tell whether a mean or a standard deviation exists. Medians and "
    "intervals hold either way."
)


def from_arviz(trace: Any, *, model: Any = None) -> Posterior:
    """The `Posterior` of draws that you sampled yourself, with the checks that `fit` makes of NUTS.

    Up to three of each chain's last draws are dropped if its length divides into too few equal batches.

    Args:
        trace: the result of `pm.sample`: an `InferenceData` or a `DataTree` with a `posterior` group.
        model: the `pm.Model` that was sampled. Without it there are the variables with their intervals and
            credible sets, but no question about life.

    Examples:
        >>> data = bl.datasets.load("bain").data
        >>> trace = bl.fit(bl.Weibull(), data, seed=1).to_arviz()
        >>> print(f"{bl.from_arviz(trace)['shape'].median():.1f}")
        0.9
    """
    draws = _group(trace, "posterior")
    if draws is None or not set(_DRAWS) <= set(draws.sizes):
        raise BayesLifeError(
            "from_arviz takes the result of pm.sample, with a posterior group by chain and draw, not "
            f"{type(trace).__name__}."
        )
    chains = draws.sizes["chain"]
    length, batches = _batches(chains, draws.sizes["draw"])
    draws, record = draws.isel(draw=slice(length)), _group(trace, "sample_stats")
    stats = {} if record is None else sampler_statistics(record.isel(draw=slice(length)))
    problem, values = _without_model(draws) if model is None else _with_model(draws, model, stats.get("lp"))
    if not all(np.isfinite(own).all() for own in values.values()):
        raise BayesLifeError("The trace has draws that are NaN or infinite. Drop the unfinished chains.")
    sample = Sample(
        values, np.full(chains * length, 1 / (chains * length)), batches, chains, stats=stats or None
    )
    problem.adopt(sample)
    diagnostics = diagnose(problem.structure, sample)
    if not diagnostics.ok:
        warn(f"These draws may not describe the posterior: {'; '.join(diagnostics.problems)}. Sample again.")
    return Posterior(problem, sample, diagnostics, [_UNCHECKED_TAILS] if model is None else [])


def _group(trace: Any, name: str) -> Any:
    group: Any = getattr(trace, name, None)
    group = group.to_dataset() if hasattr(group, "children") else group
    return group if hasattr(group, "data_vars") else None


def _batches(chains: int, length: int) -> tuple[int, int]:
    """How many draws of each chain to keep, and into how many batches they all fall."""
    if length < _FEWEST_DRAWS:
        raise BayesLifeError(f"The chains have {length} draws each, which is too few. Sample more.")
    most = min(batches_per_chain(chains), length)
    each = max(count for count in range(1, most + 1) if length % count == 0)
    if chains * each < _FEWEST_BATCHES or (chains == 1 and length % 2):
        each = _FEWEST_BATCHES
    return length - length % each, chains * each


def _with_model(draws: Any, model: Any, recorded: Array | None) -> tuple[OwnProblem, Values]:
    from bayeslife.pymc_backend.own.traces import free_values

    problem = pymc_problem(model)
    values = free_values(problem.snapshot, draws)
    # Beside another step method, NUTS records the density part of the way through a draw.
    _check_origin(problem.log_density(values), None if problem.snapshot.discrete.any() else recorded)
    problem.check_proper()
    return problem, values


def _without_model(draws: Any) -> tuple[OwnProblem, Values]:
    values: dict[Label, Array] = {}
    left_out, known = [], {name: own.to_numpy() for name, own in draws.coords.items()}
    for name, variable in draws.data_vars.items():
        if variable.dtype.kind not in "biuf" or not set(_DRAWS) <= set(variable.dims):
            continue
        array = variable.transpose(..., *_DRAWS)
        labels = labels_of(str(name), coords_of(str(name), array.shape[:-2], array.dims[:-2], known))
        if len(labels) > min(MOST_DERIVED_ENTRIES, MOST_ENTRIES - len(values)):
            left_out.append(str(name))
        else:
            values |= dict(zip(labels, np.array(array, float).reshape(len(labels), -1), strict=True))
    if not values:
        raise BayesLifeError(
            f"The trace has no variable with at most {MOST_DERIVED_ENTRIES} entries. Pass model=."
        )
    model = OwnModel("", tuple((label, REAL) for label in values), left_out=tuple(left_out))
    no_evidence = "these draws came without their model. Fit it with bl.fit"
    return DrawsProblem(OwnStructure(model), {}, Paths.none(values), no_evidence, np.empty(0)), values


@np.errstate(all="ignore")
def _check_origin(log_density: Array, recorded: Array | None) -> None:
    """Some samplers record minus the log density."""
    usable = np.isfinite(log_density)
    same = usable.mean() > 0.99 and (
        recorded is None
        or any((log_density + sign * recorded)[usable].std() < _SAME_DENSITY for sign in (-1, 1))
    )
    if not same:
        raise BayesLifeError(
            "These draws are not from this model: its log density at them is not the sampler's. "
            "Pass the model that was sampled, with the data that it had then."
        )
