"""The true parameter values of a simulation, from the dict that a user writes.

{"shape": 2, "rate": [0.8, 2.2]}                  a list is by step, or by component
{"scale": {"wear": [9, 4], "surge": [12, 3]}}     a dict is by cause, by group or by stress
{"scale[1, 2]": 12, ...}, {"strength.shape": 2}   labels, as in a summary
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from bayeslife.arguments import number, plain
from bayeslife.data.cells import label, sorted_labels
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.lifetimes.labels import Label, layouts_of
from bayeslife.lifetimes.model import Design, Model, sketch
from bayeslife.lifetimes.parameters import Threshold
from bayeslife.lifetimes.solving import parameters_from
from bayeslife.lifetimes.structure import Structure, check_model
from bayeslife.numerics.ops import Tensor, quietly
from bayeslife.numerics.value import Value

Truth = Mapping[str, Any]

_NUMBERED = ("step", "change", "component")  # the dimensions that a list runs along


@quietly
def resolve_truth(
    model: Model, truth: Truth, design: Design | None = None
) -> tuple[Structure, dict[Label, Tensor]]:
    """The structure and the true value of each parameter. Known values serve where `truth` is silent."""
    structure, given = given_truth(model, truth, design or Design())
    supports = {key: structure.variables[key].support for key in given}
    found = parameters_from(
        structure,
        {
            key: Value(log=math.log(own)) if supports[key][0] == 0 else Value(own)
            for key, own in given.items()
        },
    )
    values = structure.neutral_values() | found
    for own in structure.parameters.values():
        if own.relative_to and not own.free:
            values[own.label] = own.from_standardised(own.value_of(own.known), values)
        elif own.label not in found and not own.latent:
            fixes = ", or what fixes it" * own.solvable
            raise BayesLifeError(f"truth lacks {own.shown_as}. Add it{fixes}.", argument="truth")
    _check(structure, given, values)
    return structure, {key: float(own) for key, own in values.items()}


def _check(structure: Structure, given: Mapping[Label, float], values: Mapping[Label, Tensor]) -> None:
    for own in structure.parameters.values():
        if isinstance(own, Threshold) and values[own.label] >= own.limit:
            raise BayesLifeError(f"The true location must lie below the first change, {own.limit:g}.")
        if not math.isfinite(values[own.label]) and own.solvable:
            raise BayesLifeError(
                f"No value of {own.shown_as} gives that mean life with the other true values. Give the scale."
            )
        if own.name in ("fraction", "weight") and not values[own.label] <= 1e-9:
            raise BayesLifeError(f"The true {own.label} is a fraction of the units, so it cannot be above 1.")
    for key, value in structure.evaluate(values, given).items():
        read = structure.read_by(partial(structure.evaluate, labels=[key]))
        if any(structure.parameters[own].latent for own in read):
            raise BayesLifeError(
                f"{key} is random, and is drawn anew for each simulated test. Leave it out of truth; to fix "
                "each group's life, use Grouped.",
                argument="truth",
            )
        if not math.isclose(float(value.plain()), given[key], rel_tol=1e-6, abs_tol=1e-300):
            raise BayesLifeError(
                f"truth gives {key} as {given[key]:g}, but its other values make it "
                f"{float(value.plain()):g}. Leave one of them out.",
                argument="truth",
            )


def given_truth(model: Model, truth: Truth, design: Design) -> tuple[Structure, dict[Label, float]]:
    """The structure, with any causes that `truth` names, and each number in `truth` by its label."""
    if not isinstance(truth := _plain(truth), Mapping):
        raise BayesLifeError(
            f'truth must be a dict such as {{"shape": 2, "scale": 100}}, not {truth!r}.', argument="truth"
        )
    outline = sketch(check_model(model))
    flat = dict(_flattened(truth, outline.covariates.sides))
    if outline.covariates.causes:
        dimensions = {own.label.full_name: dict(own.label.entries) for own in outline.variables}
        named = {cause for name, value in flat.items() for cause in _causes(name, value, dimensions, design)}
        design = design._replace(causes=sorted_labels(named - {""}))
    structure = Structure(model, design)
    given: dict[Label, float] = {}
    for name, value in flat.items():
        if name in structure.layouts:
            layout = structure.layouts[name]
            choices = layouts_of(layout.labels)[name].coords
            given |= {own: _entry(name, value, dict(own.entries), choices) for own in layout.labels}
        elif "[" in name:
            given[structure.find(name)] = value
        else:
            raise unknown("variable in truth", name, structure.layouts)
    return structure, {
        key: number(f"The true {key}", own, above=structure.variables[key].support[0])
        for key, own in given.items()
        if own is not None
    }


def _plain(value: Any) -> Any:
    """With arrays and Series, at any depth, as lists and dicts."""
    if isinstance(value := plain(value), Mapping):
        return {key: _plain(own) for key, own in value.items()}
    return [_plain(own) for own in value] if isinstance(value, list | tuple) else value


def _flattened(truth: Truth, sides: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    for name, value in truth.items():
        if name in sides and isinstance(value, Mapping):
            yield from ((f"{name}.{key}", own) for key, own in value.items())
        else:
            yield str(name), value


def _causes(
    name: str, value: Any, dimensions: Mapping[str, Mapping[str, Any]], design: Design
) -> Iterator[str]:
    """Those that one entry of the truth names."""
    plain_name, _, index = name.removesuffix("]").partition("[")
    own = list(dimensions.get(plain_name, ()))
    if "cause" not in own:
        return
    if index:
        entries, before = index.split(","), own.index("cause")  # a cause may hold commas itself
        after = len(own) - 1 - before
        yield ",".join(entries[before : len(entries) - after]).strip()
        return
    others = {*design.groups, *(design.stress if isinstance(design.stress, Mapping) else ())}

    def named(value: Any, lists: int) -> Iterator[str]:
        if isinstance(value, list) and lists:
            yield from (cause for entry in value for cause in named(entry, lists - 1))
        elif isinstance(value, Mapping) and {"group", "stress"} & set(own) and set(_by_key(value)) <= others:
            yield from (cause for entry in value.values() for cause in named(entry, lists))
        elif isinstance(value, Mapping | list):
            yield from _by_key(value)

    yield from named(value, sum(dimension in _NUMBERED for dimension in own))


def _by_key(value: Any) -> dict[str, Any]:
    """A dict by label. A list in its place numbers its entries from 1."""
    return {
        label(key): own for key, own in (value.items() if isinstance(value, Mapping) else enumerate(value, 1))
    }


def _entry(name: str, value: Any, entries: dict[str, Any], choices: Mapping[str, list[Any]]) -> Any:
    """One label's number within nested lists and dicts."""
    if not isinstance(value, Mapping | list) or not entries:
        return value
    numbered = [dimension for dimension in entries if dimension in _NUMBERED]
    keyed = _by_key(value)
    if isinstance(value, list) and numbered:
        dimension = numbered[0]
        if dimension != "component" and len(value) != len(choices[dimension]):
            raise BayesLifeError(
                f"truth needs {len(choices[dimension])} values of {name}, one for each {dimension}, but has "
                f"{len(value)}.",
                argument="truth",
            )
    else:
        candidates = sorted(entries, key=lambda own: own in _NUMBERED)
        dimension = next(
            (own for own in candidates if set(keyed) <= set(map(label, choices.get(own, keyed)))),
            candidates[0],
        )
        for stray in keyed.keys() - set(map(label, choices.get(dimension, keyed))):
            raise unknown(f"{dimension} in the true {name}", stray, choices[dimension])
    rest = {key: own for key, own in entries.items() if key != dimension}
    return _entry(name, keyed.get(label(entries[dimension])), rest, choices)
