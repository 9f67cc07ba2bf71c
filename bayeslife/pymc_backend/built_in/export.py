"""`to_pymc`: a built-in model for PyMC's users. PyMC itself is loaded only when it is called."""

from __future__ import annotations

from typing import Any

from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.model import Data, Model
from bayeslife.pymc_backend.built_in.whitening import Whitening
from bayeslife.targets.problem import Problem


def to_pymc(model: Model, data: Data, *, named: bool = False) -> Any:
    """The `pm.Model` of `model` given `data`, ready for `pm.sample`. An improper posterior is an error.

    By default its one free variable, `unconstrained`, has an entry for each unknown, scaled so that its
    posterior is roughly standard normal. The model's own variables are Deterministics, named as in a
    `Posterior`.

    Args:
        model: one of the models of bayeslife.
        data: the life data.
        named: whether each prior is instead a random variable under its own name, beside one Potential,
            `likelihood`. That model is the one to read and to extend; the default is the easier to sample.

    Examples:
        >>> weibull = bl.Weibull(shape=bl.priors.Range(1, 3), scale=bl.priors.Range(20, 200))
        >>> bl.to_pymc(weibull, bl.datasets.load("bain").data, named=True).free_RVs
        [shape, scale]
    """
    if not isinstance(named, bool):
        raise BayesLifeError(f"named must be True or False, not {named!r}.")
    problem = Problem.of(model, data)
    problem.check_proper()
    whitening = Whitening(problem)
    if not whitening.labels:
        raise BayesLifeError(
            f"Every parameter of {model!r} is known, so PyMC has nothing to sample. Free one."
        )
    from bayeslife.pymc_backend.built_in.graph import bare_model
    from bayeslife.pymc_backend.built_in.named import named_model
    from bayeslife.pymc_backend.built_in.variables import add_variables

    if named:
        return named_model(whitening)
    pymc_model, values = bare_model(whitening)
    with pymc_model:
        add_variables(problem.structure, values)
    return pymc_model
