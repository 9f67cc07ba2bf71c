"""`to_pymc`: a built-in model for PyMC's users. PyMC itself is loaded only when it is called."""

from __future__ import annotations

from typing import Any

from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.model import Data, Model
from bayeslife.pymc_backend.built_in.whitening import Whitening
from bayeslife.targets.problem import Problem


def to_pymc(model: Model, data: Data) -> Any:
    """The `pm.Model` of `model` given `data`, ready for `pm.sample`. An improper posterior is an error.

    Its free variable `unconstrained` has an entry for each unknown, scaled so that its posterior is roughly
    standard normal. The model's own variables are Deterministics, named as in a `Posterior`.
    """
    problem = Problem.of(model, data)
    problem.check_proper()
    whitening = Whitening(problem)
    if not whitening.labels:
        raise BayesLifeError(
            f"Every parameter of {model!r} is known, so PyMC has nothing to sample. Free one."
        )
    from bayeslife.pymc_backend.built_in.graph import bare_model
    from bayeslife.pymc_backend.built_in.variables import add_variables

    pymc_model, values = bare_model(whitening)
    with pymc_model:
        add_variables(problem.structure, values)
    return pymc_model
