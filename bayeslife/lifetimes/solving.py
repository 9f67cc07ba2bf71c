"""From variables back to parameters, as when a rate is given for a model whose prior is on the scale."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayeslife.lifetimes.labels import Label
from bayeslife.lifetimes.structure import Structure
from bayeslife.numerics.ops import NUMPY, Tensor, quietly
from bayeslife.numerics.value import Value


@quietly
def parameters_from(structure: Structure, given: Mapping[Label, Value]) -> dict[Label, Tensor]:
    """The values of the parameters that the `given` variables fix. Known values serve where they are silent.

    Given the shapes, the log of every variable is linear in a scale or a ratio. So each variable that lacks
    only one of those gives it, and may thereby free the next.
    """
    parameters = structure.parameters
    found = {key: _log_or_plain(given[key], own.positive) for key, own in parameters.items() if key in given}
    known = [
        own for own in parameters.values() if not own.free and not own.relative_to and own.label not in found
    ]
    found |= {own.label: own.value_of(own.known) for own in known if not own.solvable}
    needs = {key: _needs(structure, key) for key in given if key not in parameters}
    spare = [own for own in known if own.solvable]
    while True:
        lacking = {key: [own for own in needed if own not in found] for key, needed in needs.items()}
        ready = [
            (key, own[0]) for key, own in lacking.items() if len(own) == 1 and parameters[own[0]].solvable
        ]
        spare = [own for own in spare if own.label not in found]
        if ready:
            for variable, parameter in ready:
                if parameter not in found:
                    found[parameter] = _solved(structure, variable, given[variable], parameter, found)
        elif spare:
            found[spare[-1].label] = spare[-1].value_of(spare[-1].known)
        else:
            return found


def _needs(structure: Structure, variable: Label) -> list[Label]:
    return structure.read_by(lambda values: structure.variables[variable].formula(values, NUMPY))


def _log_or_plain(value: Value, log: bool) -> Tensor:
    if not log:
        return value.plain()
    return value.log if np.ndim(value.shift) == 0 and value.shift == 0 else np.log(value.plain())


def _solved(
    structure: Structure, variable: Label, wanted: Value, parameter: Label, found: dict[Label, Tensor]
) -> Tensor:
    formula, values = structure.variables[variable].formula, structure.neutral_values() | found
    at_zero, at_one = (formula(values | {parameter: trial}, NUMPY) for trial in (0.0, 1.0))
    if np.all(at_zero.log == -np.inf):
        return (wanted.plain() - at_zero.shift) / (at_one.shift - at_zero.shift)
    goal = _log_or_plain(Value(wanted.shift - at_zero.shift, wanted.log), log=True)
    return (goal - at_zero.log) / (at_one.log - at_zero.log)
