"""Format 1 in today's terms. Its files and checkpoints keep the default priors of their day."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayeslife import priors
from bayeslife.arguments import Array
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.labels import Label
from bayeslife.lifetimes.parameters import ONE_OVER_X, Parameter, Scale, Slope
from bayeslife.lifetimes.solving import parameters_from
from bayeslife.lifetimes.structure import Structure
from bayeslife.numerics.ops import NUMPY, Tensor
from bayeslife.numerics.value import Value

_LOG_ACCELERATION_SD = 20.0  # across the tested stresses


def earlier_default(parameter: Parameter) -> Parameter:
    """The parameter with the default prior that it had then."""
    if parameter.default and isinstance(parameter, Slope) and parameter.spread:
        return dataclasses.replace(
            parameter, prior=priors.Normal(0, _LOG_ACCELERATION_SD / parameter.spread), relative_to=""
        )
    if parameter.default and isinstance(parameter, Scale):
        return dataclasses.replace(parameter, prior=ONE_OVER_X, relative_to="", from_data=False)
    return parameter


def data_description(name: str, described: Mapping[str, Any], arrays: Mapping[str, Array]) -> dict[str, Any]:
    """That of one sample, which had at most one constant stress and no groups."""
    stresses = [{"name": "", "entries": None}] if f"{name}_stress" in arrays else []
    return {**described, "stresses": stresses, "source": None}


def _lives(structure: Structure) -> list[Conditions]:
    """The model itself, each cause or each side: what that release called its components."""
    covariates = structure.covariates
    return [
        Conditions(cause=cause, side=side)
        for side in covariates.sides
        for cause in covariates.causes or [None]
    ]


def _variables(structure: Structure, life: Conditions) -> dict[tuple[str, int], Label]:
    """A life's variables by name and by step from 0."""
    return {
        (label.name, (label.entry("step") or label.entry("change") or 1) - 1): label
        for label, own in structure.variables.items()
        if own.where == life and not own.costly
    }


def saved_values(structure: Structure, arrays: Mapping[str, Array]) -> dict[Label, Tensor]:
    """The parameters, from each component's shape, location, slope and log scales."""
    given = {}
    for index, life in enumerate(_lives(structure)):
        for (name, step), label in _variables(structure, life).items():
            if name == "scale":
                given[label] = Value(log=arrays[f"component{index}_log_scale{step}"][()])
            elif name in ("shape", "sigma"):
                given[label] = Value(
                    log=np.log(arrays[f"component{index}_shape"][()]) * (1 if name == "shape" else -1)
                )
            elif name in ("location", "slope"):
                given[label] = Value(arrays[f"component{index}_{name}"][()])
    values = parameters_from(structure, given)
    return {
        label: values[label] if own.free else own.value_of(own.known)
        for label, own in structure.parameters.items()
    }


def truth_digest_form(structure: Structure, given: Mapping[Label, float]) -> list[Any]:
    """The true values as a checkpoint hashed them. That needs the same arithmetic, to the last bit."""
    return [_true_component(structure, life, given) for life in _lives(structure)]


def _true_component(structure: Structure, life: Conditions, given: Mapping[Label, float]) -> list[Any]:
    labels = _variables(structure, life)
    own = [parameter for parameter in structure.parameters.values() if parameter.where == life]
    stated = {**{parameter.label: parameter.known for parameter in own if not parameter.free}, **given}

    def number(name: str, step: int = 0, source: Mapping[Label, Any] = stated) -> Any:
        return source.get(labels[name, step]) if (name, step) in labels else None

    shape = 1 / number("sigma") if number("sigma") else number("shape") or 1.0
    location, slope = number("location") or 0.0, number("slope") or 0.0
    family = structure.distribution(structure.neutral_values(), life).lifetimes[0].family
    shapes = [number("sigma") or shape] * len(family.shapes)
    log_scales: list[float] = []
    for step in sorted((step for name, step in labels if name == "scale"), reverse=True):
        scale, rate, mu, mean = (number(name, step, given) for name in ("scale", "rate", "mu", "mean_life"))
        known = [
            it
            for it in own
            if isinstance(it, Scale) and not it.free and (it.label.entry("step") or 1) == step + 1
        ]
        if scale or rate:
            log_scale = math.log(scale) if scale else -math.log(rate) / shape
        elif mean is not None:
            log_mean = 0.5 / shape**2 if number("sigma") else family.log_mean(*shapes, NUMPY)
            log_scale = float(np.log(mean - location) - log_mean)
        elif mu is not None:
            log_scale = mu
        elif known:
            fraction = known[0].fraction_failed
            offset = 0.0 if fraction is None else family.log_life(-math.log1p(-fraction), *shapes, NUMPY)
            log_scale = float((known[0].value_of(known[0].known) - offset) / known[0].gradient(shape))
        else:
            power = shape if structure.covariates.tampered else 1
            log_scale = log_scales[0] - math.log(number("ratio", step)) / power
        log_scales.insert(0, log_scale)
    return [shape, location, slope, log_scales or [0.0]]
