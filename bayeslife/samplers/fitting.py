"""`fit`: from a model and data to a posterior."""

from __future__ import annotations

import dataclasses
import time
from typing import Any, Literal

from bayeslife.arguments import Seed, generator, whole_number
from bayeslife.errors import BayesLifeError, unknown, warn
from bayeslife.lifetimes.families import Model
from bayeslife.lifetimes.structure import Data
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.problem import Problem
from bayeslife.posterior.remarks import remarks
from bayeslife.samplers.importance import importance_sample

_MOST_NUMBERS = 50_000_000  # draws times variables
_REMEDIES = {
    "importance": 'Ask for more draws=, use method="nuts", or give narrower priors.',
    "nuts": 'Ask for more draws= or a higher target_accept=, or use method="importance".',
}


def fit(
    model: Model,
    data: Data,
    *,
    method: Literal["importance", "nuts"] = "importance",
    draws: int | None = None,
    seed: Seed = None,
    **nuts_options: Any,
) -> Posterior:
    """The posterior of `model` given `data`. An improper one is refused, and poor draws get a warning.

    Args:
        method: "importance" takes milliseconds. "nuts" goes through PyMC.
        draws: how many in all, rounded up to fill equal batches. By default about 6,000, or 8,000
            for NUTS, and more if those are poor.
        nuts_options: `sampler` ("nutpie" or "pymc"), `chains`, `tune` and `target_accept`.
    """
    started = time.perf_counter()
    if not isinstance(method, str) or method not in _REMEDIES:
        raise unknown("method", method, _REMEDIES)
    if nuts_options and method != "nuts":
        raise BayesLifeError(
            f'An importance fit takes no {next(iter(nuts_options))}=. Leave it out, or check method="nuts".'
        )
    rng, problem = generator(seed), Problem(model, data)
    if draws is not None:
        draws = whole_number("draws", draws, least=32, most=_MOST_NUMBERS // len(problem.structure.variables))
    problem.check_proper()
    if method == "nuts":
        from bayeslife.samplers.nuts import nuts_sample

        sample, diagnostics = nuts_sample(problem, draws, rng, **nuts_options)
    else:
        sample, diagnostics = importance_sample(problem.targets, draws, rng)
    posterior = Posterior(
        problem, sample, dataclasses.replace(diagnostics, seconds=time.perf_counter() - started)
    )
    posterior._remarks = tuple(remarks(posterior))
    if not diagnostics.ok:
        warn(
            f"These draws may not describe the posterior: {'; '.join(diagnostics.problems)}. "
            f"{_REMEDIES[method]}"
        )
    for remark in posterior._remarks:
        warn(remark)
    return posterior
