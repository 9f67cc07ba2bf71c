"""`censored_potential`: life data as the likelihood of a PyMC model of the user's own."""

from __future__ import annotations

from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError
from bayeslife.numerics.ops import Tensor


def censored_potential(name: str, dist: Tensor, data: LifeData) -> Tensor:
    """Add the log-likelihood of `data` under the distribution of life `dist` to the current PyMC model.

    Exact, censored, interval and left-truncated rows all count. Causes and stresses are not looked at.

    Args:
        name: the name of the `pm.Potential`.
        dist: an unregistered distribution, such as `pm.Weibull.dist(shape, scale)`. It is one law for all
            rows, or has one entry for each row of `data`, in the data's order.

    Returns:
        The potential, which holds each row's log-likelihood times its count.
    """
    import pymc as pm

    from bayeslife.pymc_backend.row_terms import row_terms

    model = pm.Model.get_context(error_if_none=False)
    if model is None:
        raise BayesLifeError("censored_potential adds to a PyMC model. Call it inside `with pm.Model():`.")
    if not isinstance(name, str):
        raise BayesLifeError('The name comes first, as in censored_potential("life", dist, data).')
    if model.name_for(name) in model.named_vars:
        raise BayesLifeError(f"The model already has a variable {name!r}. Give the potential another name.")
    if not isinstance(data, LifeData):
        raise BayesLifeError(
            f"The data must be LifeData, not {type(data).__name__}. Build it with bl.LifeData or bl.read; "
            "for stress-strength, add one potential for each side."
        )
    return pm.Potential(name, row_terms(dist, data, model.root))
