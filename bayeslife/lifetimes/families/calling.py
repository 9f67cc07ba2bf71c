"""Errors for a user's family whose formulas cannot be called as they are written."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from bayeslife import priors
from bayeslife.errors import BayesLifeError
from bayeslife.numerics.ops import Ops, Tensor

if TYPE_CHECKING:
    from bayeslife.lifetimes.families.family import Family

# Each formula, with the arguments that come before the shapes.
FORMULAS = {
    "cumulative_hazard": ("z",),
    "log_density": ("z",),
    "log_life": ("hazard",),
    "log_mean": (),
    "log_hazard": ("z",),
    "log_cumulative_hazard": ("z",),
    "centre_and_steepness": (),
}
_OPERATIONS = (
    "xp has exp, log, expm1, log1p, sqrt, abs, maximum, minimum, where, softplus, log1mexp, log1mexp_of_log, "
    "log_add, log_gamma, digamma and log_normal_cdf. For a power, write x**y."
)


def check_shapes(family: Family) -> None:
    shapes = family.shapes
    if not isinstance(shapes, Mapping) or not all(
        isinstance(prior, priors.Prior) and prior.proper for prior in shapes.values()
    ):
        raise BayesLifeError(
            f"{type(family).__name__}.shapes must give each shape a proper default prior from bl.priors, as "
            'in shapes = {"c": bl.priors.LogNormal(0, 1)}. A SciPy distribution or a number cannot be a '
            "default; give it as a keyword when you call the class."
        )


def check_signatures(family: Family) -> None:
    """Arguments are passed by position, so names in another order would swap the shapes silently."""
    name, names = type(family).__name__, [*family.shapes, "xp"]
    for formula, leading in FORMULAS.items():
        signature = inspect.signature(getattr(family, formula))
        expected = f"({', '.join(['self', *leading, *names])})"
        try:
            signature.bind(*leading, *names)
        except TypeError:
            raise BayesLifeError(
                f"{name}.{formula} must take {expected}. The shapes come in the order of {name}.shapes, "
                "without the scale, and xp holds the array functions."
            ) from None
        given = [own for own in signature.parameters if own in names]
        if given != sorted(given, key=names.index):
            raise BayesLifeError(
                f"{name}.{formula} takes {', '.join(given)} in that order, so they would get each other's "
                f"values. The shapes come in the order of {name}.shapes, and then xp. Write {expected}, or "
                "reorder the shapes."
            )


def with_remedies(formula: Callable[..., Tensor], name: str) -> Callable[..., Tensor]:
    """The formula, with errors that say how to write it for arrays of draws and for PyTensor."""

    @functools.wraps(formula)
    def explained(*args: Any, **kwargs: Any) -> Tensor:
        try:
            return formula(*args, **kwargs)
        except BayesLifeError:
            raise
        except AttributeError as error:
            if not isinstance(error.obj, Ops):
                raise
            raise BayesLifeError(
                f"{name} uses xp.{error.name}, which does not exist. {_OPERATIONS}"
            ) from error
        except (TypeError, ValueError, NotImplementedError) as error:
            raise BayesLifeError(
                f"{name} failed with {error!r}. Its arguments are arrays, or PyTensor variables under NUTS, "
                "so take every function from xp and none from np, math or SciPy, and use xp.where in place "
                f"of np.where or an if. {_OPERATIONS}"
            ) from error

    return explained
