"""Every kind of model on public data, against quadrature."""

import dataclasses
import warnings

import pytest
import reference_models

import bayeslife as bl
from bayeslife.lifetimes.links import Link
from bayeslife.lifetimes.model import Model

# What a fit rightly says of these data.
EXPECTED = "The data do not identify|Every unit entered late|The prior on .* more than the data"


def fit(model, data):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", EXPECTED)
        return bl.fit(model, data, seed=1)


def with_default_priors(part):
    if isinstance(part, Model | Link):
        fields = {own.name: with_default_priors(getattr(part, own.name)) for own in dataclasses.fields(part)}
        for term in ("interaction", "shape_slope"):
            if getattr(part, term, None) is not None:
                fields[term] = True
        return type(part)(**fields)
    if isinstance(part, bl.priors.Prior | bl.priors.Dirichlet):
        return None
    if isinstance(part, tuple):
        return tuple(map(with_default_priors, part))
    return {key: with_default_priors(own) for key, own in part.items()} if hasattr(part, "items") else part


@pytest.mark.parametrize("number", reference_models.CASES)
def test_the_quantiles_and_the_evidence(number, shared):
    model, data, case = reference_models.load(number, shared)
    posterior = fit(model, data)
    assert posterior.diagnostics.ok
    assert reference_models.largest_tail_error(posterior, case) < 4.5
    assert posterior.log_evidence == pytest.approx(case["log_evidence"], abs=0.02)


@pytest.mark.parametrize("number", reference_models.CASES)
def test_default_priors_pass_their_diagnostics(number, shared):
    model, data, _ = reference_models.load(number, shared)
    posterior = fit(with_default_priors(model), data)
    assert all("default" in prior or "known" in prior for prior in posterior.priors.values())
    assert posterior.diagnostics.ok


def test_another_family_is_told_apart(shared):
    model, data, case = reference_models.load(0, shared)
    other = dataclasses.replace(model, family=bl.LogLogistic())
    assert reference_models.largest_tail_error(fit(other, data), case) > 20
