"""Demonstration tests, against the binomial distribution and conjugate posteriors."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import bayeslife as bl
from bayeslife import priors


def test_the_success_run():
    plan = bl.demonstration(reliability=0.999, time=1)
    assert (plan.units, plan.duration) == (2995, 1)
    assert plan.confidence == pytest.approx(1 - 0.999**2995)


def test_the_duration_for_three_units_and_their_chance_of_passing():
    plan = bl.demonstration(reliability=math.exp(-1), time=1000, shape=1.3, units=3)
    assert (plan.duration, plan.confidence) == pytest.approx((998.906, 0.95), abs=5e-4)
    assert plan.prob_pass([1000, 4000]) == pytest.approx([0.05, 0.610], abs=5e-4)


def test_a_longer_test_with_a_failure_allowed():
    design = {"reliability": 0.99, "time": 2000, "shape": 3, "failures": 1}
    plan = bl.demonstration(**design, duration=8000)
    assert plan.units == 8
    assert plan.confidence == pytest.approx(stats.binom.sf(1, 8, 1 - 0.99**64))
    assert bl.demonstration(**design, duration=8000, units=7).confidence < 0.95
    assert bl.demonstration(**design, units=8).confidence == pytest.approx(0.95)


def test_a_confidence_that_is_met_exactly_needs_no_further_unit():
    assert bl.demonstration(reliability=0.5, time=1, confidence=0.875).units == 3


@pytest.mark.parametrize(
    ("a", "b", "required", "failures"), [(1, 1, 0.999, 0), (20, 1, 0.9, 0), (8, 2, 0.9, 2)]
)
def test_a_beta_prior_gives_the_beta_posterior_and_the_beta_binomial_assurance(a, b, required, failures):
    plan = bl.demonstration(reliability=required, time=5, failures=failures, prior=priors.Beta(a, b))
    before, after = stats.beta.sf(required, a + plan.units - failures + np.array([-1, 0]), b + failures)
    assert before < 0.95 <= after
    assert plan.confidence == pytest.approx(after, abs=1e-6)
    assert plan.assurance == pytest.approx(stats.betabinom.cdf(failures, plan.units, b, a), rel=1e-4)


def test_a_scipy_distribution_serves_as_the_prior():
    assert bl.demonstration(reliability=0.9, time=5, prior=stats.beta(20, 1)).assurance == pytest.approx(
        20 / 29
    )


def test_an_earlier_posterior_counts_as_its_time_on_test():
    """The rate is gamma, and a test with no failure only adds to the time on test."""
    posterior = bl.fit(bl.Exponential(), bl.TypeI(1000).observe([200, 500, 900], units=10), seed=1)
    needed = stats.gamma.ppf(0.9, 3) / (-math.log(0.95) / 100)
    design = {"reliability": 0.95, "time": 100, "confidence": 0.9, "units": 4}
    for prior, error in ((posterior, 0.01), (bl.Exponential(rate=priors.Gamma(3, 8600)), 1e-4)):
        plan = bl.demonstration(**design, prior=prior)
        assert 8600 + 4 * plan.duration == pytest.approx(needed, rel=error)
        assert plan.assurance == pytest.approx((8600 / needed) ** 3, rel=3 * error)


@pytest.mark.slow
def test_an_unknown_shape_against_quadrature():
    model = bl.Weibull(shape=priors.Uniform(1, 3), scale=priors.Uniform(500, 4000))
    plan = bl.demonstration(reliability=0.9, time=500, failures=1, duration=900, prior=model)

    def mass(chance, least=lambda shape: 500):
        def integrand(scale, shape):
            return chance(-math.expm1(-((900 / scale) ** shape))) / 7000

        return integrate.dblquad(integrand, 1, 3, least, 4000, epsabs=1e-6)[0]

    def one(q):
        return plan.units * q * (1 - q) ** (plan.units - 1)

    meeting = mass(one, lambda shape: min(500 / (-math.log(0.9)) ** (1 / shape), 4000))
    assert plan.confidence == pytest.approx(meeting / mass(one), abs=1e-3)
    assert plan.assurance == pytest.approx(mass(lambda q: one(q) + (1 - q) ** plan.units), abs=1e-3)
    with pytest.raises(bl.BayesLifeError, match="shape="):
        plan.prob_pass(2000)


@pytest.mark.parametrize("given", [{}, {"units": 5}])
def test_a_prior_that_already_shows_the_requirement_needs_no_test(given):
    plan = bl.demonstration(reliability=0.5, time=1, failures=1, prior=priors.Beta(20, 1), **given)
    assert plan.units * plan.duration == 0
    assert (plan.confidence, plan.assurance) == pytest.approx((1 - 0.5**20, 1))
    assert "No test is needed" in repr(plan)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"reliability": 99}, "write 0.99"),
        ({"confidence": 1}, "between 0 and 1"),
        ({"units": 2, "failures": 2}, "cannot be failed"),
        ({"duration": 1e-9, "shape": 5}, "Test for longer"),
        ({"prior": bl.Weibull()}, "proper priors"),
        ({"prior": priors.Gamma(2, 1)}, "between 0 and 1"),
        ({"prior": 0.9}, "prior must be"),
        ({"prior": bl.Exponential(rate=priors.Gamma(2, 1)), "shape": 2}, "its own shape"),
        ({"prior": bl.StepStress(bl.Exponential(), [1])}, "one life"),
        ({"prior": priors.Uniform(0.1, 0.8)}, "No number of units"),
        ({"prior": priors.Uniform(0.1, 0.8), "units": 5}, "No duration"),
    ],
)
def test_impossible_requests(options, reason):
    with pytest.raises(bl.BayesLifeError, match=reason):
        bl.demonstration(**{"reliability": 0.9, "time": 10} | options)


def test_a_test_that_an_earlier_posterior_hardly_allows_to_be_passed_is_not_answered_from_a_few_draws():
    posterior = bl.fit(bl.Exponential(), bl.Complete().observe(np.arange(1, 41)), seed=1)
    with pytest.raises(bl.NoEstimateError, match="draws"):
        bl.demonstration(reliability=0.9, time=3.3, prior=posterior)
