"""The true parameter values of a simulation, from the dict that a user writes.

{"shape": 2, "rate": [0.8, 2.2]}                  a list is by step
{"scale": {"wear": [9, 4], "surge": [12, 3]}}     a dict is by cause
{"scale[1, 2]": 12, ...}, {"strength.shape": 2}   labels, as in a summary
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bayeslife.arguments import Array, number, plain
from bayeslife.data.cells import label, sorted_labels
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes import settings
from bayeslife.lifetimes.component import Component, Parameters, Slot
from bayeslife.lifetimes.families import Model
from bayeslife.lifetimes.models import CompetingRisks, StepStress
from bayeslife.lifetimes.ops import NUMPY, quietly
from bayeslife.lifetimes.structure import SIDES, Structure, causes_in_priors

Truth = Mapping[str, Any]


@quietly
def resolve_truth(
    model: Model, truth: Truth, stresses: Array | None = None
) -> tuple[Structure, list[Parameters]]:
    """The structure and each component's true parameters. Known values serve where `truth` is silent."""
    if not isinstance(truth := _plain(truth), Mapping):
        raise BayesLifeError(f'truth must be a dict such as {{"shape": 2, "scale": 100}}, not {truth!r}.')
    flat = dict(_flattened(truth))
    structure = Structure(model, _causes(model, flat) if isinstance(model, CompetingRisks) else (), stresses)
    given = _by_label(structure, flat)
    state = [_parameters(component, given) for component in structure.components]
    for name, value in structure.values(state).items():
        if name in given and not math.isclose(
            float(value.plain()), given[name], rel_tol=1e-6, abs_tol=1e-300
        ):
            raise BayesLifeError(
                f"truth gives {name} as {given[name]:g}, but its other values make it "
                f"{float(value.plain()):g}. Leave one of them out."
            )
    return structure, state


def _plain(value: Any) -> Any:
    """With arrays and Series, at any depth, as lists and dicts."""
    if isinstance(value := plain(value), Mapping):
        return {key: _plain(own) for key, own in value.items()}
    return [_plain(own) for own in value] if isinstance(value, list | tuple) else value


def _flattened(truth: Truth) -> Iterator[tuple[str, Any]]:
    for name, value in truth.items():
        if name in SIDES and isinstance(value, Mapping):
            yield from ((f"{name}.{key}", own) for key, own in value.items())
        else:
            yield str(name), value


def _causes(model: CompetingRisks, truth: Truth) -> tuple[str, ...]:
    if model.causes:
        return tuple(model.causes)
    stepwise = isinstance(model.model, StepStress) and not model.model.link
    causes = set(causes_in_priors(model))
    for name, value in truth.items():
        steps = stepwise and name.partition("[")[0] not in ("shape", "sigma", "location")
        if name.endswith("]"):
            index = name[:-1].partition("[")[2]
            causes.add((index.partition(",")[2] if steps else index).strip())
        for own in value if steps and isinstance(value, list | tuple) else [value]:
            if isinstance(own, Mapping | list | tuple):
                causes |= set(_by_cause(own))
    return sorted_labels(causes - {""})


def _by_cause(value: Any) -> dict[str, Any]:
    """A dict by cause. A list in its place numbers the causes from 1."""
    return {
        label(cause): own
        for cause, own in (value.items() if isinstance(value, Mapping) else enumerate(value, 1))
    }


def _by_label(structure: Structure, truth: Truth) -> dict[str, float]:
    given, variables = {}, structure.variables
    for name, value in truth.items():
        labels = [own for own, variable in variables.items() if variable.name == name]
        if not labels and "[" not in name:
            raise unknown(
                "variable in truth", name, dict.fromkeys(variable.name for variable in variables.values())
            )
        steps = max((variables[own].step or 0 for own in labels), default=0)
        for own in labels:
            given[own] = _entry(
                name, value, variables[own].step, steps, variables[own].cause, structure.causes
            )
        if not labels:
            given[structure.find(name)] = value
    checked = {}
    for own, value in given.items():
        lowest = settings.domain(variables[own].name.rpartition(".")[2])[0]
        if value is not None:
            checked[own] = number(f"The true {own}", value, above=lowest)
    return checked


def _entry(
    name: str, value: Any, step: int | None, steps: int, cause: str | None, causes: tuple[str, ...]
) -> Any:
    if isinstance(value, list | tuple) and step:
        if len(value) != steps:
            raise BayesLifeError(
                f"truth needs {steps} values of {name}, one for each step, but has {len(value)}."
            )
        return _entry(name, value[step - 1], None, 0, cause, causes)
    if isinstance(value, Mapping | list | tuple) and cause is not None:
        for stray in _by_cause(value).keys() - set(causes):
            raise unknown(f"cause in the true {name}", stray, causes)
        return _entry(name, _by_cause(value).get(cause), step, steps, None, causes)
    return value


def _parameters(component: Component, given: Mapping[str, float]) -> Parameters:
    known = {slot.label: slot.known for slot in component.slots if slot.known is not None}

    def common(slot: Slot | None, neutral: float) -> float:
        if slot and slot.label not in given and slot.label not in known:
            raise BayesLifeError(f"truth lacks {slot.label}. Add it.")
        return {**known, **given}[slot.label] if slot else neutral

    shape, location = common(component.shape, 1.0), common(component.location, 0.0)
    if component.changes and location >= component.changes[0]:
        raise BayesLifeError(f"The true location must lie below the first change, {component.changes[0]:g}.")
    shape = 1 / shape if component.shape and component.shape.name == "sigma" else shape
    parameters = Parameters(shape, location, common(component.slope, 0.0))
    if not component.scales:
        return parameters
    return parameters._replace(log_scales=_log_scales(component, given, known, parameters))


def _log_scales(
    component: Component, given: Mapping[str, float], known: Mapping[str, float], parameters: Parameters
) -> tuple[float, ...]:
    """From the last step back, so that a ratio can lead from each step to the one before."""
    log_scales: list[float] = []
    steps: list[int | None] = [*range(len(component.changes), -1, -1)] if component.by_step else [None]
    for step in steps:
        log_scale = _log_scale(component, given, step, parameters.shape, parameters.location)
        slot = next((slot for slot in component.scales if slot.step == (step or 0)), None)
        if log_scale is None and slot and slot.known is not None:
            offset, gradient = component.scale_line(slot, parameters.shape)
            log_scale = float((slot.working(slot.known) - offset) / gradient)
        if log_scale is None and (ratio := {**known, **given}.get(component.label("ratio", step))):
            log_scale = log_scales[0] - math.log(ratio) / (parameters.shape if component.tampered else 1)
        if log_scale is None:
            raise BayesLifeError(f"truth lacks {component.label('scale', step)}. Add it, or what fixes it.")
        log_scales.insert(0, log_scale)
    return tuple(log_scales)


def _log_scale(
    component: Component, given: Mapping[str, float], step: int | None, shape: float, location: float
) -> float | None:
    scale, rate, mu, mean = (
        given.get(component.label(name, step)) for name in ("scale", "rate", "mu", "mean_life")
    )
    if scale or rate:
        return math.log(scale) if scale else -math.log(rate or 1) / shape
    if mean is None:
        return mu
    log_scale = float(np.log(mean - location) - component.family._log_mean(shape, NUMPY))
    if not math.isfinite(log_scale):
        raise BayesLifeError(
            f"No scale gives a mean life of {mean:g} with the other true values. Give the scale."
        )
    return log_scale
