"""Saving a posterior with its model and data, and loading it. docs/saving.md describes the format."""

from __future__ import annotations

import dataclasses
import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayeslife import __version__
from bayeslife.arguments import Array
from bayeslife.data.life_data import LifeData, unchecked
from bayeslife.errors import BayesLifeError
from bayeslife.lifetimes.component import Component, Parameters
from bayeslife.lifetimes.priors import Prior
from bayeslife.posterior import container
from bayeslife.posterior.container import Field
from bayeslife.posterior.declarations import build, declare
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.problem import Problem, targets_of
from bayeslife.posterior.sample import Sample

_COLUMNS = ("time", "count", "stress", "last_seen", "entry")
_COMMON = ("shape", "location", "slope")


def save(posterior: Posterior, path: str | os.PathLike[str]) -> None:
    """Write the file whole, or leave the earlier one as it was."""
    sample, data = posterior._sample, posterior.data
    samples = {"data": data} if isinstance(data, LifeData) else data
    stats = {name: np.asarray(values) for name, values in (sample.stats or {}).items()}
    description = {
        "written_by": f"bayeslife {__version__}",
        "labels": posterior.labels,
        "model": declare(posterior.model),
        "defaults": [declare(_defaults(component)) for component in posterior._structure.components],
        "data": {name: {"causes": own.causes, "groups": declare(own.runs)} for name, own in samples.items()},
        "batches": int(sample.batches),
        "chains": int(sample.chains),
        "log_evidence": declare(sample.log_evidence),
        "stats": None if sample.stats is None else {name: own.dtype.name for name, own in stats.items()},
        "diagnostics": declare(posterior.diagnostics),
        "remarks": posterior._remarks,
    }
    fields = {
        "description": container.characters(json.dumps(description, allow_nan=False), "character"),
        "weight": _by_draw(sample.weights),
        "value": Field(posterior._every.draws, ("label", "draw")),
        **{f"stat_{name}": _by_draw(own) for name, own in stats.items()},
    }
    for index, parameters in enumerate(sample.state):
        fields |= _parameter_fields(f"component{index}", parameters)
    for name, own in samples.items():
        fields |= _data_fields(name, own)
    container.write(path, fields)


def load(path: str | os.PathLike[str]) -> Posterior:
    """The posterior that `Posterior.save` wrote. Nothing in the file is run, and damage is refused."""
    try:
        return _posterior(container.read(path))
    except BayesLifeError as error:
        reason = str(error)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        reason = container.DAMAGED
    name = os.fspath(path) if isinstance(path, os.PathLike) else path
    raise BayesLifeError(f"Cannot load {name!r}. {reason}")


def _posterior(arrays: Mapping[str, Array]) -> Posterior:
    description = json.loads(arrays["description"].tobytes())
    samples = {name: _life_data(name, own, arrays) for name, own in description["data"].items()}
    problem = Problem(build(description["model"]), samples.get("data", samples))
    components = problem.structure.components
    for component, defaults in zip(components, description["defaults"], strict=True):
        _impose(component, build(defaults))
    problem.targets = targets_of(problem.structure, problem.rows)
    stats = description["stats"]
    sample = Sample(
        [_parameters(f"component{index}", arrays) for index in range(len(components))],
        arrays["weight"],
        description["batches"],
        description["chains"],
        build(description["log_evidence"]),
        stats and {name: arrays[f"stat_{name}"].astype(kind) for name, kind in stats.items()},
    )
    return Posterior(problem, sample, build(description["diagnostics"]), description["remarks"])


def _defaults(component: Component) -> dict[str, Prior | None]:
    return {slot.name: slot.prior for slot in component.slots if slot.default}


def _impose(component: Component, defaults: Mapping[str, Prior]) -> None:
    """Put the default priors of the day of the fit in the place of today's."""
    new: dict[Any, Any] = {
        slot: dataclasses.replace(slot, prior=defaults[slot.name]) if slot.default else slot
        for slot in component.slots
    }
    for name in _COMMON:
        setattr(component, name, new.get(getattr(component, name)))
    for name in ("ratios", "scales", "slots"):
        setattr(component, name, tuple(new[slot] for slot in getattr(component, name)))


def _by_draw(values: Any) -> Field:
    """Draws, or the one number of a known parameter. netCDF has no booleans."""
    array = np.asarray(values)
    array = array.astype(np.int8) if array.dtype == bool else array
    return Field(array.reshape(())) if array.size == 1 else Field(array, ("draw",))


def _parameter_fields(prefix: str, parameters: Parameters) -> dict[str, Field]:
    values = {name: getattr(parameters, name) for name in _COMMON}
    values |= {f"log_scale{step}": own for step, own in enumerate(parameters.log_scales)}
    return {f"{prefix}_{name}": _by_draw(own) for name, own in values.items()}


def _parameters(prefix: str, arrays: Mapping[str, Array]) -> Parameters:
    steps = sum(name.startswith(f"{prefix}_log_scale") for name in arrays)
    shape, location, slope = (arrays[f"{prefix}_{name}"][()] for name in _COMMON)
    log_scales = tuple(arrays[f"{prefix}_log_scale{step}"][()] for step in range(steps))
    return Parameters(shape, location, slope, log_scales)


def _data_fields(prefix: str, data: LifeData) -> dict[str, Field]:
    columns = {name: getattr(data, name) for name in _COLUMNS} | {"failed": data.failed.astype(np.int8)}
    if data.cause is not None:
        names, codes = np.unique(data.cause, return_inverse=True)
        numbers = {cause: number for number, cause in enumerate(("", *data.causes))}
        columns["cause"] = np.array([numbers[name] for name in names.tolist()], np.int32)[codes]
    return {
        f"{prefix}_{name}": Field(own, (f"{prefix}_row",)) for name, own in columns.items() if own is not None
    }


def _life_data(prefix: str, description: Mapping[str, Any], arrays: Mapping[str, Array]) -> LifeData:
    """The columns were checked when the data was built, and the checksum has vouched for them since."""
    table: dict[str, Any] = {name: arrays.get(f"{prefix}_{name}") for name in (*_COLUMNS, "cause")}
    if table["cause"] is not None:
        table["cause"] = np.array(["", *description["causes"]])[table["cause"]]
    table["failed"] = arrays[f"{prefix}_failed"].astype(bool)
    return unchecked(table, build(description["groups"]))
