"""A quick, seeded run of scripts/audit_nested.py, with the problems that are hardest for the sampler."""

import audit_nested as audit
import numpy as np
import pytest

import bayeslife as bl
from bayeslife import priors

LOCATION, RATE = priors.Uniform(0, 5), priors.Gamma(2, 3)
SHIFTED = bl.ShiftedExponential(rate=RATE, location=LOCATION)
SURVIVORS = bl.LifeData([0.3, 0.41, 0.54], failed=False)


def test_random_problems():
    outcomes = [audit.audit_one(number) for number in range(20)]
    assert [reason for outcome, reason in outcomes if outcome == audit.WRONG] == []
    assert sum(outcome == audit.RIGHT for outcome, _ in outcomes) >= 14


@pytest.mark.parametrize("number", [320, 326, 346], ids=["truncated batches", "groups", "profiles"])
def test_hard_problems(number):
    assert audit.audit_one(number) == (audit.RIGHT, "")


@pytest.mark.parametrize(
    "model",
    [SHIFTED, bl.Mixture([SHIFTED, bl.Exponential(rate=RATE)], priors.Beta(3, 3))],
    ids=["of all units", "of a component"],
)
def test_a_threshold_may_lie_beyond_every_survivor(model):
    assert audit.judge(model, SURVIVORS, seed=1) == (audit.RIGHT, "")


def test_the_threshold_of_a_component_needs_a_proper_prior():
    model = bl.Mixture([bl.Exponential(), bl.ShiftedExponential(location=priors.Uniform(0, np.inf))])
    with pytest.raises(bl.ImproperPosteriorError, match=r"nothing limits location\[2\]"):
        bl.fit(model, bl.LifeData([1, 2, 5]))


def test_a_fit_with_another_prior_is_caught():
    data = bl.LifeData([0.3, 0.9])
    post = bl.fit(bl.Exponential(rate=priors.Gamma(3, 3)), data, seed=1)
    reference = audit.by_prior_sampling(bl.Exponential(rate=RATE), data, np.random.default_rng(1))
    assert any("rate" in reason for reason in audit.disagreements(post, *reference))
