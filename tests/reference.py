"""The reference cases: posteriors by deterministic quadrature, good to about four digits.

Those on the sources' own data are in source_posteriors.json. The rest need the public data.
"""

import json
from pathlib import Path

import bayeslife as bl

SOURCE_CASES = {
    case["name"]: case for case in json.loads(Path(__file__).with_name("source_posteriors.json").read_text())
}
PUBLIC_CASES = [
    "light bulbs, exponential",
    "light bulbs, weibull",
    "bearing cage",
    "shock absorber",
    "progressive insulating fluid",
]


def shared_cases(shared, file):
    return json.loads((shared / "reference" / file).read_text())


def posterior_case(name, request):
    """The model, the data and the expected values of a case."""
    if name in SOURCE_CASES:
        return built(SOURCE_CASES[name])
    shared = request.getfixturevalue("shared")
    return built(
        next(case for case in shared_cases(shared, "posteriors.json") if case["name"] == name), shared
    )


def built(case, shared=None):
    names = {name: getattr(bl, name) for name in bl.__all__ if name in case["model"] + case["data"]}
    names["read"] = lambda path: bl.read(shared / path)
    return eval(case["model"], names), eval(case["data"], names), case["expected"]


def quantity(result, label):
    """What a case's label stands for, in a posterior or a maximum likelihood fit."""
    return (
        result.life_quantile(float(label.rpartition("_")[2]))
        if label.startswith("life_quantile")
        else result[label]
    )
