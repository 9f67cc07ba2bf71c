"""A PyMC model's posterior in a file. The model is code, so the file has only its variables and tails."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.exchange.container import Field
from bayeslife.exchange.declarations import build, declare
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.models.own import OwnModel, OwnStructure
from bayeslife.targets.own_problem import DrawsProblem, OwnProblem, Paths

KIND = "pymc_model"


@np.errstate(all="ignore")
def declare_own(problem: OwnProblem, values: Values) -> tuple[dict[str, Any], dict[str, Field]]:
    """What stands for the model in the description, and the arrays that go with it."""
    structure, model, paths = problem.structure, problem.structure.model, problem.paths
    declared = {
        "type": KIND,
        "name": model.name,
        "variables": declare(
            [(own, own.name, own.entries, structure.support(own)) for own in structure.variables]
        ),
        "priors": model.priors,
        "left_out": model.left_out,
        "sides": model.sides,
        "paths": paths.count,
        "no_evidence": problem.why_no_evidence(),
    }
    in_tails = [
        own.plain() + np.zeros(len(paths.log_density)) for own in structure.evaluate(paths.values).values()
    ]
    fields = {
        "tail_value": Field(np.array(in_tails), ("label", "tail_point")),
        "tail_log_density": Field(paths.log_density, ("tail_point",)),
    }
    if len(first := problem.first_log_densities(values)):
        fields["first_log_density"] = Field(np.array(first), ("first_draw",))
    return declared, fields


def build_own(
    declared: Mapping[str, Any], data: Any, arrays: Mapping[str, Array]
) -> tuple[DrawsProblem, Values]:
    """The problem without its formulas, and the draws of every variable."""
    supports = {Label(name, entries): support for _, name, entries, support in build(declared["variables"])}
    model = OwnModel(
        declared["name"],
        tuple(supports.items()),
        *(build(declared[own]) for own in ("priors", "left_out", "sides")),
    )
    in_tails = dict(zip(supports, arrays["tail_value"], strict=True))
    paths = Paths(in_tails, arrays["tail_log_density"], declared["paths"])
    first = arrays.get("first_log_density", np.empty(0))
    problem = DrawsProblem(OwnStructure(model), data, paths, declared["no_evidence"], first)
    return problem, dict(zip(supports, arrays["value"], strict=True))
