"""`load`: a saved posterior, of this release or an earlier one."""

from __future__ import annotations

import dataclasses
import json
import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.exchange import container, format_1, own_models
from bayeslife.exchange.declarations import build
from bayeslife.exchange.saving import saved_data
from bayeslife.fitting.fit import pymc_problem
from bayeslife.lifetimes.families.family import Family
from bayeslife.lifetimes.labels import Values
from bayeslife.lifetimes.parameters import Parameter
from bayeslife.posterior.posterior import Posterior
from bayeslife.sample import Sample
from bayeslife.targets.own_problem import OwnProblem
from bayeslife.targets.problem import Problem


def load(
    path: str | os.PathLike[str], *, families: Iterable[type[Family]] | type[Family] = (), model: Any = None
) -> Posterior:
    """The posterior that `Posterior.save` wrote. Nothing in the file is run, and a damaged one is rejected.

    Args:
        path: the file.
        families: the classes of any families of your own in its model, since a file holds no code.
        model: for the same reason, the `pm.Model` that was fitted. Without it there are the draws, the data,
            the diagnostics and the evidence, but no question about life and no log-likelihood.

    Examples:
        >>> post = bl.fit(bl.Weibull(), bl.datasets.load("bain").data, seed=1)
        >>> post.save("bain.nc")
        >>> bl.load("bain.nc").summary().equals(post.summary())
        True
    """
    own = [families] if isinstance(families, type) else list(families)
    if not all(isinstance(family, type) and issubclass(family, Family) for family in own):
        raise BayesLifeError(
            f"families must be a list of subclasses of bl.Family, without brackets, not {families!r}."
        )
    try:
        saved = _posterior(*container.read(path), own)
    except BayesLifeError as error:
        reason = str(error)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        reason = container.DAMAGED
    else:
        return saved if model is None else _with_model(saved, model)
    name = os.fspath(path) if isinstance(path, os.PathLike) else path
    raise BayesLifeError(f"Cannot load {name!r}. {reason}")


def _posterior(version: int, arrays: Mapping[str, Array], families: list[type[Family]]) -> Posterior:
    description = json.loads(arrays["description"].tobytes())
    described = description["data"]
    if version == 1:
        described = {name: format_1.data_description(name, own, arrays) for name, own in described.items()}
    samples = {name: saved_data(name, own, arrays) for name, own in described.items()}
    declared, data = description["model"], samples.get("data", samples) if len(samples) == 1 else samples
    problem: Problem
    values: Values
    if declared["type"] == own_models.KIND:
        problem, values = own_models.build_own(declared, data, arrays)
    elif version == 1:
        problem = Problem.of(build(declared, families), data, format_1.earlier_default)
        values = format_1.saved_values(problem.structure, arrays)
    else:
        defaults = {
            label: (build(own["prior"]), own["relative_to"]) for label, own in description["defaults"].items()
        }
        problem = Problem.of(build(declared, families), data, partial(_with_saved_default, defaults))
        saved = {
            label: arrays[f"parameter_{index}"][()] for index, label in enumerate(description["parameters"])
        }
        values = {label: saved[label] for label in problem.structure.parameters}
    stats = description["stats"]
    sample = Sample(
        values,
        arrays["weight"],
        description["batches"],
        description["chains"],
        build(description["log_evidence"]),
        stats and {name: arrays[f"stat_{name}"].astype(kind) for name, kind in stats.items()},
    )
    return Posterior(problem, sample, build(description["diagnostics"]), description["remarks"])


def _with_model(saved: Posterior, model: Any) -> Posterior:
    """The same draws with their formulas, once the model has shown that it is the one that was fitted."""
    earlier, sample = saved.source.problem, saved.source.sample
    if not isinstance(earlier, OwnProblem):
        raise BayesLifeError(f"This file holds its own model, {saved.model!r}. Leave out model=.")
    problem = pymc_problem(model)
    if lacking := [label for label in problem.structure.parameters if label not in sample.values]:
        raise BayesLifeError(f"The file has no draws of {lacking[0]}. Pass the model that was fitted.")
    sample = sample._replace(values={label: sample.values[label] for label in problem.structure.parameters})
    then, now = (own.first_log_densities(sample.values) for own in (earlier, problem))
    if len(then) and not np.allclose(then, now, rtol=1e-7, atol=1e-6):
        raise BayesLifeError(
            "This is not the model that was fitted: its log density at the saved draws is another. "
            "Build it with the same priors and data, or fit it anew."
        )
    problem.adopt(sample)
    return Posterior(problem, sample, saved.diagnostics, saved.remarks)


def _with_saved_default(defaults: Mapping[str, tuple[Any, str]], parameter: Parameter) -> Parameter:
    """The default prior of the day of the fit, in the place of today's."""
    if not parameter.default:
        return parameter
    prior, relative_to = defaults[parameter.label]
    return dataclasses.replace(parameter, prior=prior, relative_to=relative_to)
