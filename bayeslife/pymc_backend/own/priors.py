"""The priors of a PyMC model: how they read, and whether their densities are known to integrate to 1."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pymc as pm
from pymc.distributions.transforms import _default_transform
from pymc.printing import str_for_dist
from pytensor.graph.traversal import ancestors

from bayeslife.arguments import Array
from bayeslife.numerics.ops import Tensor
from bayeslife.pymc_backend.log_tails import is_random
from bayeslife.pymc_backend.own.snapshot import Free, Snapshot

_IMPROPER = (pm.Flat.rv_type, pm.HalfFlat.rv_type, pm.ICAR.rv_type)
_BY_RATE = (pm.Gamma.rv_type, pm.Exponential.rv_type)  # stated with a rate, and kept with a scale last
_MOST_LISTED = 4


def prior_in_words(snapshot: Snapshot, free: Free) -> str:
    """Such as "LogNormal(0.5, 1.5)", with the parameters that PyMC's user types."""
    variable, op = free.variable, free.variable.owner.op
    has_parameters = hasattr(op, "dist_params") and getattr(op, "extended_signature", True)
    parameters = list(op.dist_params(variable.owner)) if has_parameters else []
    if not parameters or any(map(is_random, snapshot.of_values(parameters))):
        return (
            str(str_for_dist(variable).partition(" ~ ")[2]).replace(")()", ")").replace("<constant>", "...")
        )
    if isinstance(op, _BY_RATE):
        parameters[-1] = 1 / parameters[-1]
    if isinstance(op, pm.HalfNormal.rv_type):
        parameters = parameters[1:]
    name = str_for_dist(variable, include_params=False).partition(" ~ ")[2]
    return f"{name}({', '.join(_parameter_in_words(snapshot, own) for own in parameters)})"


def _parameter_in_words(snapshot: Snapshot, parameter: Tensor) -> str:
    variables = set(snapshot.variables)
    if names := [own.name for own in ancestors([parameter], variables) if own in variables]:
        while parameter.owner and type(parameter.owner.op).__name__ == "DimShuffle":
            parameter = parameter.owner.inputs[0]
        return str(parameter.name or f"f({', '.join(sorted(names))})")
    return _numbers_in_words(snapshot.evaluated([parameter])[0].ravel())


def _numbers_in_words(numbers: Array) -> str:
    listed = [f"{own:.6g}" for own in numbers[:_MOST_LISTED]]
    if len(np.unique(numbers)) == 1:
        return listed[0]
    return f"[{', '.join(listed + ['...'] * (len(numbers) > _MOST_LISTED))}]"


def may_be_improper(snapshot: Snapshot, free: Free) -> bool:
    """Whether its prior is flat, or a formula that nobody has integrated."""
    return free.name not in snapshot.normalised and (_is_flat(snapshot, free) or _is_formula(free))


def _is_flat(snapshot: Snapshot, free: Free) -> bool:
    others = set(snapshot.variables) - {free.variable}
    parts = (own for own in ancestors([free.variable], others) if own not in others)
    return any(own.owner and isinstance(own.owner.op, _IMPROPER) for own in parts)


def _is_formula(free: Free) -> bool:
    return any(own.__name__ == "CustomDistRV" for own in type(free.variable.owner.op).__mro__)


def _is_restricted(free: Free) -> bool:
    """A transform other than the distribution's own, such as `ordered`, leaves out a part of the prior."""
    usual = _default_transform(free.variable.owner.op, free.variable)
    if free.transform is None or free.transform is usual:
        return False
    if hasattr(free.transform, "args_fn"):
        return getattr(free.transform.args_fn, "__module__", "") != getattr(
            getattr(usual, "args_fn", None), "__module__", None
        )
    return type(free.transform) is not type(usual)


def own_potentials(snapshot: Snapshot) -> list[str]:
    """Those that the user wrote. Each may be a part of the prior or of the likelihood."""
    return [name for name in snapshot.potentials if name not in snapshot.normalised]


def unnormalised(snapshot: Snapshot) -> Iterator[str]:
    """Each reason why the joint density may lack a constant, with its remedy, to follow "since"."""
    for free in (own for own in snapshot.free if own.name not in snapshot.normalised):
        if _is_flat(snapshot, free):
            yield f"the prior on {free.name} is improper. Give it a proper prior"
        elif _is_formula(free):
            yield (
                f"the prior on {free.name} is a formula that may not integrate to 1. Use one of PyMC's "
                "distributions"
            )
        elif _is_restricted(free):
            yield (
                f"the transform of {free.name} may cut off a part of its prior. State any limit in the "
                "prior, as with pm.Truncated or with positive increments"
            )
    for name in own_potentials(snapshot):
        yield (
            f"the Potential {name} may lack a constant. Write it as a prior, an observed variable or a "
            "censored_potential"
        )
