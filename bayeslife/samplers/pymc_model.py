"""`to_pymc`: a built-in model for PyMC's users. PyMC itself is loaded only when it is called."""

from __future__ import annotations

from typing import Any

from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.families import Model
from bayeslife.lifetimes.structure import Data
from bayeslife.posterior.problem import Problem
from bayeslife.samplers.whitening import Whitening


def to_pymc(model: Model, data: Data) -> Any:
    """The `pm.Model` of `model` given `data`, ready for `pm.sample`. An improper posterior is refused.

    Its free variable `unconstrained` has an entry for each unknown, scaled so that its posterior is roughly
    standard normal. The model's own variables are Deterministics, named as in a `Posterior`.
    """
    problem = Problem(model, data)
    problem.check_proper()
    whitening = Whitening(problem)
    if not whitening.labels:
        raise BayesLifeError(
            f"Every parameter of {model!r} is known, so PyMC has nothing to sample. Free one."
        )
    from bayeslife.samplers.pymc_graph import bare_model
    from bayeslife.samplers.tensor_variables import add_variables

    pymc_model, state = bare_model(whitening)
    with pymc_model:
        add_variables(problem.structure, state)
    return pymc_model
