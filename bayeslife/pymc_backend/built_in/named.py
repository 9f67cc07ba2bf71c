"""A built-in model as a PyMC user would write it: a random variable for each prior, and one `Potential`."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms

from bayeslife import priors
from bayeslife.arguments import Array
from bayeslife.lifetimes.labels import Label, Layout, layouts_of
from bayeslife.lifetimes.parameters import Parameter, Threshold
from bayeslife.numerics.ops import Tensor, quietly
from bayeslife.pymc_backend.built_in.graph import without_draw_axis
from bayeslife.pymc_backend.built_in.variables import add_variables
from bayeslife.pymc_backend.built_in.whitening import Whitening
from bayeslife.pymc_backend.isolation import isolated
from bayeslife.pymc_backend.potential import Records
from bayeslife.pymc_backend.tensor_ops import TENSOR, as_tensor
from bayeslife.targets.problem import Problem

# PyMC's distribution, and its names for the prior's fields in their order.
_IN_PYMC: dict[type[priors.Prior], tuple[Any, tuple[str, ...]]] = {
    priors.Beta: (pm.Beta, ("alpha", "beta")),
    priors.Gamma: (pm.Gamma, ("alpha", "beta")),
    priors.InverseGamma: (pm.InverseGamma, ("alpha", "beta")),
    priors.LogNormal: (pm.LogNormal, ("mu", "sigma")),
    priors.Normal: (pm.Normal, ("mu", "sigma")),
    priors.StudentT: (pm.StudentT, ("nu", "mu", "sigma")),
}


@quietly
def named_model(whitening: Whitening) -> Any:
    """The whitening only says where a variable with no distribution of PyMC's own should start."""
    problem, model = whitening.problem, pm.Model(model=None)
    structure, typical = problem.structure, whitening.values(np.zeros((len(whitening.labels), 1)))
    standardised: dict[Label, Tensor] = {}
    total: Tensor = 0.0
    with isolated(), model:
        for name, parameters, coords in _random_variables(problem):
            first, ends = parameters[0], _ends(problem, parameters[0])
            start = np.ravel([own.standardised(typical)[0] for own in parameters])
            start = (np.exp(start) if first.positive else start).reshape(tuple(map(len, coords.values())))
            model.add_coords(coords)
            variable, log_kept = _variable(name, first, ends, start, tuple(coords) or None)
            entries = pt.log(variable) if first.positive else variable
            places = np.ndindex(start.shape)
            standardised |= {
                own.label: entries[at] if at else entries for own, at in zip(parameters, places, strict=True)
            }
            total += len(parameters) * log_kept
        values = structure.completed(standardised, TENSOR)
        for factor, cells in zip(problem.factors, whitening.cells, strict=True):
            total += factor.with_pieces(without_draw_axis(list(factor.pieces))).log_likelihood(
                values, TENSOR, cells
            )
        Records.of(model).normalised.add(pm.Potential("likelihood", as_tensor(total)))
        add_variables(structure, values)
    return model


def _random_variables(problem: Problem) -> Iterator[tuple[str, list[Parameter], dict[str, Any]]]:
    """The name of each, its parameters and its dimensions. Entries that differ in their priors stay apart."""
    every = problem.structure.parameters
    for name, layout in layouts_of(every).items():
        free = [every[label] for label in layout.labels if every[label].free]
        shown = problem.structure.layouts.get(name, layout)
        if _are_one_array(problem, free, shown):
            yield _name(name, free[0]), [every[label] for label in shown.labels], shown.coords
        else:
            yield from ((_name(str(own.label), own), [own], {}) for own in free)


def _are_one_array(problem: Problem, free: Sequence[Parameter], shown: Layout) -> bool:
    alike = len({(own.prior, own.relative_to, _ends(problem, own)) for own in free}) == 1
    return alike and {own.label for own in free} == set(shown.labels)


def _name(name: str, parameter: Parameter) -> str:
    return f"standardised_{name}" if parameter.relative_to else name


def _ends(problem: Problem, parameter: Parameter) -> tuple[float, float]:
    """A threshold ends at the first failure. NUTS would diverge at that wall, but as a limit it is safe."""
    return problem.support(parameter.label) if isinstance(parameter, Threshold) else parameter.support


def _variable(
    name: str, parameter: Parameter, ends: tuple[float, float], start: Any, dims: Any
) -> tuple[Tensor, float]:
    """The variable, and the log of the prior probability that renormalising it to its `ends` has hidden."""
    prior = parameter.prior
    assert prior is not None
    lower, upper = (end if math.isfinite(end) else None for end in ends)
    if prior.proper and (type(prior) in _IN_PYMC or isinstance(prior, priors.Uniform)):
        log_kept = math.log(prior.mass(*ends) / prior.mass(*parameter.support))
        if isinstance(prior, priors.Uniform):
            return pm.Uniform(name, *ends, dims=dims), log_kept
        family, keywords = _IN_PYMC[type(prior)]
        arguments = dict(zip(keywords, dataclasses.astuple(prior), strict=True))
        if ends == prior.support:
            return family(name, **arguments, dims=dims), log_kept
        if isinstance(prior, priors.Normal):
            return pm.TruncatedNormal(name, **arguments, lower=lower, upper=upper, dims=dims), log_kept
        return pm.Truncated(name, family.dist(**arguments), lower, upper, dims=dims), log_kept
    variable = pm.CustomDist(
        name,
        logp=_log_prior(parameter),
        random=partial(_from_prior, parameter),
        support_point=lambda variable, size: pt.as_tensor(start),
        default_transform=_transform(lower, upper),
        class_name=repr(prior),
        dims=dims,
    )
    if prior.proper:
        Records.of(pm.modelcontext(None)).normalised.add(variable)
    return variable, 0.0


def _log_prior(parameter: Parameter) -> Callable[[Tensor], Tensor]:
    def log_density(x: Tensor) -> Tensor:
        if parameter.positive:
            return parameter.log_density(pt.log(x), TENSOR) - pt.log(x)
        return parameter.log_density(x, TENSOR) + pt.zeros_like(x)

    return log_density


def _from_prior(parameter: Parameter, rng: np.random.Generator, size: Any) -> Array:
    """NaN under an improper prior, and no error, since PyMC draws to find the shapes in a model's picture."""
    if not parameter.proper:
        return np.full(size or (), np.nan)
    drawn = parameter.prior_quantile(1 - rng.random(size))
    return np.asarray(np.exp(drawn) if parameter.positive else drawn)


def _transform(lower: float | None, upper: float | None) -> Any:
    if upper is None and not lower:
        return None if lower is None else transforms.log
    return transforms.Interval(lower, upper)
