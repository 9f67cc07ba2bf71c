"""`censored_potential`: life data as the likelihood of a PyMC model of the user's own."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from bayeslife.data.life_data import LifeData
from bayeslife.errors import BayesLifeError
from bayeslife.numerics.ops import Tensor

if TYPE_CHECKING:
    from bayeslife.pymc_backend.life_graphs import LifeGraphs


class Record(NamedTuple):
    """What a `censored_potential` leaves on its model."""

    data: LifeData
    life: LifeGraphs


class Records(NamedTuple):
    """What bayeslife knows of the parts that it added to a PyMC model.

    Attributes:
        lives: by potential, each `censored_potential`.
        normalised: the potentials and the free variables whose densities are known to lack no constant.
    """

    lives: dict[Tensor, Record]
    normalised: set[Tensor]

    @classmethod
    def of(cls, model: Any) -> Records:
        """A copy of a model has other variables, so it starts with none."""
        records: Records = vars(model.root).setdefault("bayeslife_records", cls({}, set()))
        return records


def censored_potential(name: str, dist: Tensor, data: LifeData) -> Tensor:
    """Add the log-likelihood of `data` under the distribution of life `dist` to the current PyMC model.

    Exact, censored, interval and truncated rows all count. Causes, stresses and groups are not looked at.
    The model keeps `dist` and `data`, so that `fit` can answer questions about life.

    Args:
        name: the name of the `pm.Potential`.
        dist: an unregistered distribution, such as `pm.Weibull.dist(shape, scale)`. It is one for all rows,
            or has an entry for each row of `data`, in the data's order.
        data: the life data.

    Returns:
        The potential, which holds each row's log-likelihood times its count.

    Examples:
        >>> import pymc as pm
        >>> data = bl.TypeI(800).observe([210, 355, 480, 590, 745], units=20)
        >>> with pm.Model() as model:
        ...     shape, scale = pm.LogNormal("shape", 0.5, 1), pm.LogNormal("scale", 7, 2)
        ...     life = bl.censored_potential("life", pm.Weibull.dist(shape, scale), data)
        >>> bl.fit(model, seed=1).labels
        ('shape', 'scale')
    """
    import pymc as pm

    from bayeslife.pymc_backend.life_graphs import LifeGraphs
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
    terms, life = row_terms(dist, data, model.root), LifeGraphs.of(dist, model.root.basic_RVs)
    potential, records = pm.Potential(name, terms), Records.of(model)
    records.lives[potential] = Record(data, life)
    records.normalised.add(potential)
    return potential
