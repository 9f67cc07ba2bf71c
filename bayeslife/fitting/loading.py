"""`load`: a saved posterior, of this release or an earlier one."""

from __future__ import annotations

import dataclasses
import json
import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError
from bayeslife.exchange import container, format_1
from bayeslife.exchange.declarations import build
from bayeslife.exchange.saving import saved_data
from bayeslife.lifetimes.families.family import Family
from bayeslife.lifetimes.parameters import Parameter
from bayeslife.posterior.posterior import Posterior
from bayeslife.sample import Sample
from bayeslife.targets.problem import Problem


def load(path: str | os.PathLike[str], *, families: Iterable[type[Family]] | type[Family] = ()) -> Posterior:
    """The posterior that `Posterior.save` wrote. Nothing in the file is run, and a damaged one is rejected.

    Args:
        families: the classes of any families of your own in its model, since a file holds no code.
    """
    own = [families] if isinstance(families, type) else list(families)
    if not all(isinstance(family, type) and issubclass(family, Family) for family in own):
        raise BayesLifeError(
            f"families must be a list of subclasses of bl.Family, without brackets, not {families!r}."
        )
    try:
        return _posterior(*container.read(path), own)
    except BayesLifeError as error:
        reason = str(error)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        reason = container.DAMAGED
    name = os.fspath(path) if isinstance(path, os.PathLike) else path
    raise BayesLifeError(f"Cannot load {name!r}. {reason}")


def _posterior(version: int, arrays: Mapping[str, Array], families: list[type[Family]]) -> Posterior:
    description = json.loads(arrays["description"].tobytes())
    described = description["data"]
    if version == 1:
        described = {name: format_1.data_description(name, own, arrays) for name, own in described.items()}
    samples = {name: saved_data(name, own, arrays) for name, own in described.items()}
    model, data = build(description["model"], families), samples.get("data", samples)
    if version == 1:
        problem = Problem.of(model, data, format_1.earlier_default)
        values = format_1.saved_values(problem.structure, arrays)
    else:
        defaults = {
            label: (build(own["prior"]), own["relative_to"]) for label, own in description["defaults"].items()
        }
        problem = Problem.of(model, data, partial(_with_saved_default, defaults))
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


def _with_saved_default(defaults: Mapping[str, tuple[Any, str]], parameter: Parameter) -> Parameter:
    """The default prior of the day of the fit, in the place of today's."""
    if not parameter.default:
        return parameter
    prior, relative_to = defaults[parameter.label]
    return dataclasses.replace(parameter, prior=prior, relative_to=relative_to)
