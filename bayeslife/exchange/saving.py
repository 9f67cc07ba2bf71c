"""Saving a posterior with its model and data, and reading that back. docs/saving.md describes the format."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife import __version__
from bayeslife.arguments import Array
from bayeslife.data import stresses
from bayeslife.data.cells import distinct_labels
from bayeslife.data.life_data import LifeData, unchecked, with_source
from bayeslife.exchange import container
from bayeslife.exchange.container import Field
from bayeslife.exchange.declarations import build, declare
from bayeslife.exchange.own_models import declare_own
from bayeslife.targets.own_problem import OwnProblem

if TYPE_CHECKING:
    from bayeslife.posterior.posterior import Posterior

_NUMBERS = ("time", "count", "last_seen", "entry", "truncated_at")


def save(posterior: Posterior, variables: Array, path: str | os.PathLike[str]) -> None:
    """Write the file whole, or leave the earlier one as it was. `variables` has the draws of each label."""
    problem, sample = posterior.source.problem, posterior.source.sample
    if isinstance(problem, OwnProblem):  # its parameters are among its variables
        parameters, (model, own_fields) = {}, declare_own(problem, sample.values)
    else:
        parameters, model, own_fields = problem.structure.parameters, declare(problem.structure.model), {}
    samples = {side or "data": own for side, own in problem.samples.items()}
    stats = {name: np.asarray(values) for name, values in (sample.stats or {}).items()}
    description = {
        "written_by": f"bayeslife {__version__}",
        "labels": posterior.labels,
        "model": model,
        "parameters": list(parameters),
        "defaults": {
            label: {"prior": declare(own.prior), "relative_to": own.relative_to}
            for label, own in parameters.items()
            if own.default
        },
        "data": {name: _data_description(own) for name, own in samples.items()},
        "batches": int(sample.batches),
        "chains": int(sample.chains),
        "log_evidence": declare(sample.log_evidence),
        "stats": None if sample.stats is None else {name: own.dtype.name for name, own in stats.items()},
        "diagnostics": declare(posterior.diagnostics),
        "remarks": posterior.remarks,
    }
    fields = {
        "description": container.characters(json.dumps(description, allow_nan=False), "character"),
        "weight": _by_draw(sample.weights),
        "value": Field(variables, ("label", "draw")),
        **{f"parameter_{index}": _by_draw(sample.values[label]) for index, label in enumerate(parameters)},
        **{f"stat_{name}": _by_draw(own) for name, own in stats.items()},
        **own_fields,
    }
    for name, own in samples.items():
        fields |= _data_fields(name, own)
    container.write(path, fields)


def _by_draw(values: Any) -> Field:
    """Draws, or the one number of a known parameter. netCDF has no booleans."""
    array = np.asarray(values)
    array = array.astype(np.int8) if array.dtype == bool else array
    return Field(array.reshape(())) if array.size == 1 else Field(array, ("draw",))


def _data_description(data: LifeData) -> dict[str, Any]:
    described = {
        "causes": data.causes,
        "groups": declare(data.runs),
        "group_labels": distinct_labels(data.group),
    }
    described["stresses"] = [
        {
            "name": name,
            "entries": declare(stresses.distinct(own)[0].tolist()) if own.dtype == object else None,
        }
        for name, own in stresses.by_name(data.stress).items()
    ]
    return described | {"source": declare(data.source)}


def _data_fields(prefix: str, data: LifeData) -> dict[str, Field]:
    columns = {name: getattr(data, name) for name in _NUMBERS} | {"failed": data.failed.astype(np.int8)}
    for name in ("cause", "group"):
        if (column := getattr(data, name)) is not None:
            texts, place = np.unique(column, return_inverse=True)
            numbers = {text: number for number, text in enumerate(("", *distinct_labels(column)))}
            columns[name] = np.array([numbers[text] for text in texts.tolist()], np.int32)[place]
    for index, own in enumerate(stresses.by_name(data.stress).values()):
        columns[_stress_field(index)] = (
            stresses.distinct(own)[1].astype(np.int32) if own.dtype == object else own
        )
    return {
        f"{prefix}_{name}": Field(own, (f"{prefix}_row",)) for name, own in columns.items() if own is not None
    }


def _stress_field(index: int) -> str:
    return f"stress{index + 1}" if index else "stress"


def saved_data(prefix: str, description: Mapping[str, Any], arrays: Mapping[str, Array]) -> LifeData:
    """The columns were checked when the data was built, and the checksum has vouched for them since."""
    table: dict[str, Any] = {name: arrays.get(f"{prefix}_{name}") for name in (*_NUMBERS, "cause", "group")}
    for name, key in (("cause", "causes"), ("group", "group_labels")):
        if table[name] is not None:
            table[name] = np.array(["", *description[key]])[table[name]]
    table["failed"] = arrays[f"{prefix}_failed"].astype(bool)
    columns = {}
    for index, stress in enumerate(description["stresses"]):
        column = arrays[f"{prefix}_{_stress_field(index)}"]
        columns[stress["name"]] = (
            column if stress["entries"] is None else np.array(build(stress["entries"]), object)[column]
        )
    table["stress"] = columns.get(stresses.UNNAMED, stresses.ByName(columns) or None)
    return with_source(unchecked(table, build(description["groups"])), build(description["source"]))
