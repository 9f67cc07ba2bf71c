"""`fit`: from a model and data to a posterior."""

from __future__ import annotations

import dataclasses
import time
from typing import Any, Literal

from bayeslife.arguments import Seed, generator, whole_number
from bayeslife.errors import BayesLifeError, Message, unknown, warn
from bayeslife.fitting.remarks import remarks
from bayeslife.lifetimes.model import Data, Model
from bayeslife.posterior.posterior import Posterior
from bayeslife.targets.problem import Problem

_MOST_NUMBERS = 50_000_000  # draws times variables
_REMEDIES = {
    "importance": Message(
        "",
        'Ask for more draws=, use method="nuts", or give narrower priors.',
        "Ask for more --draws, use --method nuts, or give narrower priors.",
    ),
    "nuts": Message(
        "",
        'Ask for more draws= or a higher target_accept=, or use method="importance".',
        "Ask for more --draws, or use --method importance.",
    ),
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
    """The posterior of `model` given `data`. An improper one is an error, and poor draws get a warning.

    Args:
        method: "importance" takes milliseconds. "nuts" goes through PyMC.
        draws: how many in all, rounded up to fill equal batches. By default about 6,000, or 8,000
            for NUTS, and more if those are poor.
        nuts_options: `sampler` ("nutpie" or "pymc"), `chains`, `tune` and `target_accept`.
    """
    started = time.perf_counter()
    if not isinstance(method, str) or method not in _REMEDIES:
        raise unknown("method", method, _REMEDIES)
    if "random_seed" in nuts_options:
        raise BayesLifeError("Here the seed is called seed=, and not random_seed=.")
    if nuts_options and method != "nuts":
        raise BayesLifeError(
            f'An importance fit takes no {next(iter(nuts_options))}=. Leave it out, or check method="nuts".'
        )
    rng, problem = generator(seed), Problem.of(model, data)
    if draws is not None:
        draws = whole_number("draws", draws, least=32, most=_MOST_NUMBERS // len(problem.structure.variables))
    # These come first, since they may explain an error that follows.
    doubts = problem.cautions()
    for caution in doubts:
        warn(caution)
    problem.check_proper()
    if method == "nuts":
        from bayeslife.pymc_backend.nuts import nuts_sample

        sample, diagnostics = nuts_sample(problem, draws, rng, **nuts_options)
    else:
        sample, diagnostics = problem.importance_sample(draws, rng)
    posterior = Posterior(
        problem, sample, dataclasses.replace(diagnostics, seconds=time.perf_counter() - started)
    )
    found = remarks(posterior)
    posterior.remarks = (*doubts, *found)
    if not diagnostics.ok:
        remedy = _REMEDIES[method]
        warn(
            f"These draws may not describe the posterior: {'; '.join(diagnostics.problems)}.",
            remedy.hint,
            remedy.shell_hint,
        )
    for remark in found:
        warn(remark)
    return posterior
