"""The reference cases of the models that nest, on public data: posteriors by quadrature, and their maxima."""

import json

import numpy as np

import bayeslife as bl

CASES = range(20)
_QUESTIONS = ("life_quantile", "reliability")


def load(number, shared):
    """The model, the data and the whole record of a case."""
    case = json.loads((shared / "reference" / "models.json").read_text())[number]
    names = {name: getattr(bl, name) for name in bl.__all__ if name in case["model"] + case["data"]}
    names["read"] = lambda path, **options: bl.read(shared / path, **options)
    return eval(case["model"], names), eval(case["data"], names), case


def answer(result, label):
    """What a label or a call in a case stands for, in a posterior or a maximum likelihood fit."""
    if not label.startswith(_QUESTIONS):
        return result[label]
    return eval(label, {name: getattr(result, name) for name in _QUESTIONS} | {"Profile": bl.Profile})


def largest_tail_error(posterior, case):
    """How far the probabilities below the reference's quantiles are from their levels, in binomial errors."""
    levels, errors = np.array([0.025, 0.975, 0.5]), []
    for label, expected in case["expected"].items():
        quantity = answer(posterior, label)
        below = np.array([quantity.prob_below(x) for x in (*expected["eti95"], expected["median"])])
        errors.append((below - levels) / np.sqrt(levels * (1 - levels) / posterior.diagnostics.ess))
    return np.abs(errors).max()
