"""Life quantiles, shares and stress-strength at known parameters, against quadrature."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayeslife as bl

DATA = bl.LifeData([1.0, 2.5], cause=["a", "b"])


def known(model, data=DATA):
    return bl.fit(model, data, draws=500, seed=0)


@pytest.mark.parametrize("rule", ["cumulative_exposure", "khamis_higgins"])
def test_quantile_reliability_and_hazard_agree_through_the_steps(rule):
    family = bl.Weibull(shape={"a": 0.7, "b": 3}, scale={"a": [9, 4, 2], "b": [3, 2, 1]})
    post = known(bl.CompetingRisks(bl.StepStress(family, [1, 2], rule=rule)))
    p = np.array([0.001, 0.1, 0.5, 0.99])
    for options in ({}, {"cause": "b"}, {"step": 2}):
        times = post.life_quantile(p, **options).median()
        assert post.reliability(times, **options).median() == pytest.approx(1 - p)
        later = post.reliability(times * (1 + 1e-6), **options).median()
        assert post.hazard(times, **options).median() == pytest.approx(
            -np.log(later / (1 - p)) / (times * 1e-6), rel=1e-3
        )
    assert post.reliability(1.5, step=2, cause="b").median() == pytest.approx(np.exp(-((1.5 / 2) ** 3)))


@pytest.mark.parametrize("until", [None, 0.01, 2.0])
def test_shares_match_quadrature(until):
    a, b = stats.weibull_min(0.6, scale=9), stats.weibull_min(4, scale=3)
    post = known(bl.CompetingRisks(bl.Weibull(shape={"a": 0.6, "b": 4}, scale={"a": 9, "b": 3})))
    end = until or 30
    expected = integrate.quad(lambda t: b.pdf(t) * a.sf(t), 0, end)[0] / (1 - a.sf(end) * b.sf(end))
    assert post.share("b", until).median() == pytest.approx(expected, rel=1e-3)
    assert post.share("a", until).median() == pytest.approx(1 - expected, rel=1e-4)


def test_exponential_shares_are_ratios_of_rates():
    example = bl.datasets.load("two_causes_type_i")
    post = bl.fit(bl.CompetingRisks(bl.StepStress(bl.Exponential(), example.changes)), example.data, seed=1)
    assert post.share(1, step=1).eti() == pytest.approx(stats.beta(7, 5).interval(0.95), abs=0.006)


SIDES = [
    (bl.Weibull(shape=9, scale=3), stats.weibull_min(9, scale=3)),
    (bl.Weibull(shape=9, scale=1), stats.weibull_min(9, scale=1)),
    (bl.Exponential(scale=2), stats.expon(scale=2)),
    (bl.ShiftedExponential(scale=0.5, location=0.9), stats.expon(0.9, 0.5)),
    (bl.LogNormal(mu=0.2, sigma=0.1), stats.lognorm(0.1, scale=np.exp(0.2))),
    (bl.LogNormal(mu=0, sigma=2), stats.lognorm(2)),
    (bl.Gamma(shape=0.5, scale=2), stats.gamma(0.5, scale=2)),
    (bl.InversePareto(shape=2), stats.burr(1, 2)),
    (bl.InversePareto(shape=0.6), stats.burr(1, 0.6)),
]


@pytest.mark.parametrize(("strength", "strength_law"), SIDES)
def test_stress_strength_matches_quadrature_for_every_pair(strength, strength_law):
    u = (np.arange(40_000) + 0.5) / 40_000
    for stress, stress_law in SIDES:
        post = known(bl.StressStrength(strength=strength, stress=stress), {"strength": DATA, "stress": DATA})
        expected = strength_law.sf(stress_law.ppf(u)).mean()
        assert post["reliability"].median() == pytest.approx(expected, abs=5e-5), stress


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda post: post.life_quantile(10), "write 0.1"),
        (lambda post: post.reliability(-1), "cannot be -1"),
        (lambda post: post.reliability(np.nan), "finite"),
        (lambda post: post.hazard(0), "later time"),
        (lambda post: post.reliability(1, step=3), "at most 2"),
        (lambda post: post.reliability(1, stress=30), "needs a link"),
        (lambda post: post.reliability(1, step=1, stress=30), "only one"),
        (lambda post: post.reliability(1, cause="a"), "CompetingRisks"),
        (lambda post: post.acceleration(30), "needs a link"),
    ],
)
def test_questions_without_an_answer_are_refused(ask, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        ask(known(bl.StepStress(bl.Weibull(shape=2, scale=[3, 2]), [1])))
