"""Test by test, a batch must say what `fit` says: the same refusals, the same means, the same intervals."""

import dataclasses
import warnings

import numpy as np
import pytest

import bayeslife as bl
from bayeslife import priors
from bayeslife.posterior.weighted import Weighted
from bayeslife.simulation.simulate import run_tests
from bayeslife.studies import posteriors as batches
from bayeslife.studies.design import design_of
from bayeslife.studies.quantities import question

VAGUE = priors.Gamma(0.0001, 0.0001)
LINK = {"link": bl.LogLinear(), "use": 0}
slow = pytest.mark.slow

# So few units that some tests have no failure, or none in a step.
CASES = {
    "exponential": (bl.Exponential(), bl.TypeI(0.3), 5, {"scale": 1}),
    "bounded shape": (bl.Weibull(shape=priors.Uniform(0.3, 4)), bl.TypeI(0.7), 8, {"shape": 2, "scale": 1}),
    "location": (bl.ShiftedExponential(), bl.HybridI(3, 0.6), 4, {"location": 0.2, "scale": 1}),
    "pinned location": (bl.ShiftedExponential(), bl.HybridII(1, 0.5), 4, {"location": 0.2, "scale": 1}),
    "steps": (bl.StepStress(bl.Exponential(), [0.4]), bl.TypeII(4), 6, {"scale": [1, 0.5]}),
    "free location": (
        bl.StepStress(bl.ShiftedExponential(location=priors.Flat()), [0.4], ordered=True),
        bl.TypeI(1),
        8,
        {"location": 0.1, "scale": [1.5, 0.5]},
    ),
    "causes": (bl.CompetingRisks(bl.Exponential()), bl.TypeI(1), 8, {"scale": {"a": 1, "b": 4}}),
    "linked steps": (
        bl.StepStress(bl.Exponential(), [0.6], levels=[1, 2], **LINK),
        bl.TypeII(6),
        10,
        {"scale": 2, "slope": 0.7},
    ),
    "sides": (
        bl.StressStrength(strength=bl.Exponential(), stress=bl.Exponential()),
        bl.TypeI(0.5),
        5,
        {"strength.scale": 2, "stress.scale": 1},
    ),
}
HARDER = {
    "ordered Weibull": (
        bl.StepStress(bl.Weibull(shape=VAGUE, rate=VAGUE), [0.8], ordered=True, rule="khamis_higgins"),
        bl.TypeI(1.4),
        20,
        {"shape": 2, "rate": [0.8, 2.2]},
    ),
    "lognormal": (bl.LogNormal(), bl.TypeI(0.6), 8, {"sigma": 1, "scale": 1}),
    "log-logistic steps": (
        bl.StepStress(bl.LogLogistic(), [0.5]),
        bl.TypeI(1),
        12,
        {"shape": 2, "scale": [1, 0.5]},
    ),
    "accelerated": (
        bl.Accelerated(bl.Weibull(), **LINK),
        bl.TypeI(1),
        {1: 6, 2: 6},
        {"shape": 2, "scale": 3, "slope": 0.6},
    ),
    "inspected": (bl.Weibull(), bl.TypeI(1), 15, {"shape": 2, "scale": 1}, [0.3, 0.6, 0.8]),
    "large": (bl.Weibull(), bl.Complete(), 1200, {"shape": 2, "scale": 1}),
}


def simulated(model, scheme, units, truth, inspections=None, *, replications):
    design = design_of(model, scheme, units, truth, inspections, None)
    return design, run_tests(
        design.structure, design.values, design.runs, replications, np.random.default_rng(3)
    )


def in_batches(design, tests):
    """By test and label: the mean, and the quantiles at 0.1, 0.5 and 0.9."""
    found = {}
    for batch in batches.posteriors(tests, 2000, np.random.default_rng(4)):
        for label in design.names:
            asked = question(design.structure, label)
            values = batch.draws(asked.answer(batch.values))
            figures = np.c_[
                batch.mean(values, asked), Weighted(values, batch.weights).quantile([0.1, 0.5, 0.9])
            ]
            for number, own in zip(batch.numbers[batch.usable], figures[batch.usable], strict=True):
                assert label not in found.setdefault(int(number), {})
                found[int(number)][label] = own
    return found


@pytest.mark.parametrize(
    "case",
    [pytest.param(case, id=name, marks=[slow] * (name in HARDER)) for name, case in (CASES | HARDER).items()],
)
def test_a_batch_agrees_with_fit(case):
    design, tests = simulated(*case, replications=16)
    found, model = in_batches(design, tests), design.structure.model
    if design.structure.causes:
        model = dataclasses.replace(model, causes=design.structure.causes)
    assert found
    for number in range(16):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bl.BayesLifeWarning)
            try:
                posterior = bl.fit(model, tests.data(number), seed=number)
            except bl.BayesLifeError:
                assert number not in found
                continue
            for label, (mean, *quantiles) in found[number].items():
                assert_agrees(posterior[label], mean, quantiles)


def assert_agrees(quantity, mean, quantiles):
    assert np.all(quantiles <= quantity.quantile([0.14, 0.56, 0.94])), quantity.name
    assert np.all(quantiles >= quantity.quantile([0.06, 0.44, 0.86])), quantity.name
    if not np.isfinite(quantity.mean()):
        np.testing.assert_equal(mean, quantity.mean())
    elif np.isfinite(quantity.sd()):
        assert mean == pytest.approx(quantity.mean(), abs=0.2 * quantity.sd()), quantity.name
    else:
        assert np.isfinite(mean), quantity.name


def test_the_comparison_can_fail():
    design, tests = simulated(bl.Exponential(), bl.TypeII(5), 5, {"scale": 1}, replications=1)
    mean, *quantiles = in_batches(design, tests)[0]["rate"]
    other = bl.fit(bl.Exponential(rate=priors.Gamma(1, 0)), tests.data(0), seed=1)
    with pytest.raises(AssertionError):
        assert_agrees(other["rate"], mean, quantiles)


def test_a_test_that_its_proposal_misses_is_fitted_again(monkeypatch):
    design, tests = simulated(bl.Weibull(), bl.TypeII(10), 20, {"shape": 2, "scale": 1}, replications=5)
    expected, proposal = in_batches(design, tests), batches._proposal

    def astray(*arguments):
        component, has_second_mode = proposal(*arguments)
        return component._replace(centre=component.centre + 3), has_second_mode

    monkeypatch.setattr(batches, "_proposal", astray)
    found = in_batches(design, tests)
    for number in range(5):
        assert found[number]["shape"] == pytest.approx(expected[number]["shape"], rel=0.02)


def test_one_test_that_the_prior_excludes_spoils_no_other():
    model = bl.ShiftedExponential(location=priors.Uniform(0.1, 1))
    design, tests = simulated(model, bl.Complete(), 5, {"location": 0, "scale": 1}, replications=12)
    possible = np.flatnonzero(tests.parts[0].records.time.min(axis=1) > 0.1)
    assert 0 < len(possible) < 12
    assert sorted(in_batches(design, tests)) == possible.tolist()
