"""`fit`: from a model and data to a posterior."""

from __future__ import annotations

import dataclasses
import time
from typing import TYPE_CHECKING, Any, Literal, cast

from bayeslife.arguments import Seed, generator, whole_number
from bayeslife.errors import BayesLifeError, Message, unknown, warn
from bayeslife.fitting.remarks import remarks
from bayeslife.lifetimes.model import Data, Model, is_pymc_model
from bayeslife.posterior.posterior import Posterior
from bayeslife.targets.problem import Problem

if TYPE_CHECKING:
    from bayeslife.pymc_backend.own.problem import PyMCProblem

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
    model: Model | Any,
    data: Data | None = None,
    *,
    method: Literal["importance", "nuts"] = "importance",
    draws: int | None = None,
    seed: Seed = None,
    **nuts_options: Any,
) -> Posterior:
    """The posterior of `model` given `data`. An improper one is an error, and poor draws get a warning.

    Args:
        model: one of the models of bayeslife, or a `pm.Model` of your own.
        data: the life data. A PyMC model holds its own.
        method: "importance" takes milliseconds, or about a second for a PyMC model. "nuts" compiles first.
        draws: how many in all, rounded up to fill equal batches. By default about 6,000, or 8,000
            for NUTS, and more if those are poor.
        seed: a whole number or a NumPy generator, for a result that can be repeated.
        **nuts_options: `sampler` ("nutpie" or "pymc"), `chains`, `tune` and `target_accept`.

    Examples:
        >>> data = bl.TypeI(800).observe([210, 355, 480, 590, 745], units=20)
        >>> post = bl.fit(bl.Weibull(), data, seed=1)
        >>> print(f"B10 life: {round(post.life_quantile(0.1).median(), -2):.0f}")
        B10 life: 400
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
    rng, own = generator(seed), pymc_problem(model, data) if is_pymc_model(model) else None
    if own is None and data is None and isinstance(model, Model):
        raise BayesLifeError(f"The data are missing. Give them second, as in bl.fit({model!r}, data).")
    problem = own or Problem.of(model, cast(Data, data))
    if draws is not None:
        draws = whole_number("draws", draws, least=32, most=_MOST_NUMBERS // len(problem.structure.variables))
    # These come first, since they may explain an error that follows.
    doubts = own.importance_cautions() if own and method == "importance" else problem.cautions()
    for caution in doubts:
        warn(caution)
    problem.check_proper()
    if method == "nuts":
        from bayeslife.pymc_backend.nuts import BuiltInRoute, nuts_sample
        from bayeslife.pymc_backend.own.route import OwnRoute

        route = OwnRoute(own, rng) if own else BuiltInRoute(problem, rng)
        sample, diagnostics = nuts_sample(route, draws, **nuts_options)
    else:
        sample, diagnostics = problem.importance_sample(draws, rng)
    if own:
        own.adopt(sample)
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


def pymc_problem(model: Any, data: Data | None = None) -> PyMCProblem:
    """That of a user's PyMC model, as the model is now."""
    if not is_pymc_model(model):
        raise BayesLifeError(f"model must be a pm.Model, not {type(model).__name__}.")
    from bayeslife.pymc_backend.own.problem import PyMCProblem

    return PyMCProblem.from_pymc(model, data)
