"""A model without its priors: all that a likelihood may know of it."""

from __future__ import annotations

import dataclasses
from typing import Any

from bayeslife.lifetimes import priors
from bayeslife.lifetimes.families import Family
from bayeslife.lifetimes.links import Link
from bayeslife.lifetimes.models import StepStress
from bayeslife.lifetimes.settings import ByCause, Specification
from bayeslife.lifetimes.structure import Structure


def without_priors(structure: Structure) -> Structure:
    """The same labels, known values and order restrictions, with no range but each parameter's own."""
    return Structure(_stripped(structure.model), structure.causes)


def _stripped(model: Any) -> Any:
    parts = {field.name: getattr(model, field.name) for field in dataclasses.fields(model)}
    settings = parts if isinstance(model, Family) else {StepStress: ["ratio"]}.get(type(model), [])
    for name, part in parts.items():
        if isinstance(part, Specification):
            parts[name] = _stripped(part)
        elif name in settings or (isinstance(model, Link) and name == "slope"):
            parts[name] = _known(part)
    if isinstance(model, StepStress) and not model.ordered:
        del parts["ratio"]
    return type(model)(**parts)


def _known(setting: Any) -> Any:
    if isinstance(setting, ByCause):
        return {cause: _known(own) for cause, own in setting.items()}
    if isinstance(setting, tuple):
        return tuple(map(_known, setting))
    if isinstance(setting, priors.BLife):
        return setting if isinstance(setting.prior, float) else None
    return setting if isinstance(setting, float) else None
