import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import bayeslife as bl
from bayeslife import priors
from bayeslife.errors import NoEstimateError

XIONG = bl.datasets.load("xiong_stop_8").data
BAIN = bl.TypeI(stop=150).observe([3, 19, 23, 26, 37, 38, 41, 45, 58, 84, 90, 109, 138], units=20)
BAIN_TOTAL = BAIN.count @ BAIN.time
# Failures and time on test, before and after the change at 5.
D1, D2 = 4, 7
T1, T2 = XIONG.count @ np.minimum(XIONG.time, 5), XIONG.count @ np.maximum(XIONG.time - 5, 0)
GROUPS = bl.LifeData.concat(
    bl.TypeI(10).observe([2, 5, 9], 10, stress=20), bl.TypeI(10).observe([1, 2, 2.5, 4, 6, 7], 8, stress=60)
)


def gamma_evidence(failures, time, a, b):
    return a * np.log(b) + np.log(special.poch(a, failures)) - (a + failures) * np.log(b + time)


def test_log_evidence_of_an_exponential():
    posterior = bl.fit(bl.Exponential(rate=priors.Gamma(2, 100)), BAIN, seed=1)
    assert posterior.log_evidence == pytest.approx(gamma_evidence(13, BAIN_TOTAL, 2, 100), abs=1e-9)


@pytest.mark.filterwarnings("ignore:The prior on .* and the data conflict")
def test_log_evidence_of_a_shifted_exponential():
    model = bl.ShiftedExponential(rate=priors.Gamma(5, 0.1), location=priors.Uniform(-100, 100))
    inner = integrate.quad(
        lambda m: np.exp(gamma_evidence(13, BAIN_TOTAL - 20 * m, 5, 0.1) + 110), -100, 3, epsabs=0
    )
    assert bl.fit(model, BAIN, seed=1).log_evidence == pytest.approx(np.log(inner[0] / 200) - 110, abs=1e-6)


def test_log_evidence_of_a_lognormal_and_its_error():
    model = bl.LogNormal(mu=priors.Normal(4, 1), sigma=priors.Gamma(3, 2))
    mu, sigma = np.meshgrid(np.linspace(2, 8, 151), np.linspace(0.3, 6, 151))
    law = stats.lognorm(sigma[..., None], scale=np.exp(mu[..., None]))
    joint = np.exp(np.where(BAIN.failed, law.logpdf(BAIN.time), law.logsf(BAIN.time)) @ BAIN.count)
    exact = np.log(
        (joint * stats.norm.pdf(mu, 4) * stats.gamma.pdf(sigma, 3, scale=0.5)).sum() * 0.04 * 0.038
    )
    fits = [bl.fit(model, BAIN, seed=seed, draws=2000) for seed in range(8)]
    scores = [(own.log_evidence - exact) / own.log_evidence_error for own in fits]
    assert 0.3 < np.sqrt(np.mean(np.square(scores))) < 2.5


def test_prob_ordered_is_a_beta_probability():
    posterior = bl.fit(bl.StepStress(bl.Exponential(), [5]), XIONG, seed=1)
    assert bl.prob_ordered(posterior) == pytest.approx(special.betainc(D1, D2, T1 / (T1 + T2)), abs=0.004)


def test_prob_ordered_needs_every_change_and_every_cause():
    example = bl.datasets.load("two_causes_type_i")
    model = bl.CompetingRisks(bl.StepStress(bl.Exponential(), [1, 2]))
    posterior = bl.fit(model, example.data, seed=1)
    each = [bl.prob_ordered(posterior, cause=cause) for cause in (1, 2)]
    rising = posterior.derive(lambda d: (d["rate"].sel(cause="1").diff("step") > 0).all("step"))
    assert each[0] == pytest.approx(rising.mean())
    assert bl.prob_ordered(posterior) == pytest.approx(np.prod(each), abs=0.015)


def test_prob_ordered_follows_the_slope_and_the_levels():
    posterior = bl.fit(bl.Accelerated(bl.Exponential(), link=bl.LogLinear(), use=0), GROUPS, seed=1)
    assert bl.prob_ordered(posterior) == pytest.approx(posterior["slope"].prob_above(0))
    falling = bl.fit(
        bl.StepStress(bl.Exponential(), [5], levels=[2, 1], link=bl.LogLinear(), use=0), XIONG, seed=1
    )
    assert bl.prob_ordered(falling) == pytest.approx(falling["slope"].prob_below(0))


def assert_close(factor, expected):
    assert factor.log_error < 0.01
    assert factor.log_value == pytest.approx(np.log(expected), abs=5 * factor.log_error + 1e-8)


def test_the_improper_prior_of_an_ordered_model_cancels():
    expected = integrate.quad(lambda r: r**D1 * ((T1 + T2) / (r * T1 + T2)) ** (D1 + D2), 0, 1)[0]
    factor = bl.bayes_factor(bl.StepStress(bl.Exponential(), [5], ordered=True), XIONG, seed=1)
    assert_close(factor, expected)
    assert f"favour an effect of stress by {factor.value:.3g} to 1: positive" in repr(factor)


def test_bayes_factor_of_an_ordered_weibull():
    shape, ratio = np.meshgrid(np.linspace(0.01, 12, 600), (np.arange(400) + 0.5) / 400, sparse=True)
    early, late = (
        XIONG.count @ (np.clip(XIONG.time, a, b)[:, None] ** shape - a**shape) for a, b in ((0, 5), (5, 8))
    )
    common = (
        stats.lognorm.pdf(shape, 1.5, scale=np.exp(0.5))
        * shape**10
        * XIONG.time[XIONG.failed].prod() ** shape
    )
    expected = (common * ratio**D1 / (ratio * early + late) ** 11).mean() / (
        common / (early + late) ** 11
    ).mean()
    model = bl.StepStress(bl.Weibull(), [5], ordered=True, rule="khamis_higgins")
    factor = bl.bayes_factor(model, XIONG, seed=1)
    assert_close(factor, expected)


def test_bayes_factor_of_unordered_steps():
    model = bl.StepStress(bl.Exponential(rate=[priors.Gamma(2, 20)] * 2), [5])
    separate = gamma_evidence(D1, T1, 2, 20) + gamma_evidence(D2, T2, 2, 20)
    assert_close(bl.bayes_factor(model, XIONG, seed=1), np.exp(separate - gamma_evidence(11, T1 + T2, 2, 20)))


@pytest.mark.parametrize("link", [bl.LogLinear(), bl.Eyring(unit="C", slope=priors.Normal(0, 0.5))])
def test_bayes_factor_of_a_link(link):
    slopes = np.linspace(-4, 4, 8001)
    eyring = slopes * (1 / 293.15 - 1 / 333.15) / 8.617333262e-5 + np.log(333.15 / 293.15)
    faster = np.exp(eyring if link.slope else 40 * slopes)
    low, high = (own.count @ own.time for own in GROUPS.groups)
    gain = np.exp(6 * np.log(faster) + 9 * np.log((low + high) / (low + faster * high)))
    factor = bl.bayes_factor(bl.Accelerated(bl.Exponential(), link=link, use=0), GROUPS, seed=1)
    prior = stats.norm(0, 0.5) if link.slope else stats.t(3, 0, 5 / 40)
    assert_close(factor, np.trapezoid(gain * prior.pdf(slopes), slopes))
    if not link.slope:
        assert "very wide" in factor._repr_html_()


def test_factors_multiply_over_causes():
    data, model = (
        bl.datasets.load("two_causes_type_i").data,
        bl.StepStress(bl.Exponential(), [3], ordered=True),
    )
    alone = [bl.LifeData(data.time, data.cause == cause, count=data.count) for cause in data.causes]
    expected = sum(bl.bayes_factor(model, own, seed=2).log_value for own in alone)
    assert bl.bayes_factor(bl.CompetingRisks(model), data, seed=1).log_value == pytest.approx(
        expected, abs=0.02
    )


def test_a_known_rate_leaves_only_the_ratio():
    expected = integrate.quad(lambda r: r**D1 * np.exp(0.15 * T1 * (1 - r)), 0, 1)[0]
    model = bl.StepStress(bl.Exponential(rate=0.15), [5], ordered=True)
    assert_close(bl.bayes_factor(model, XIONG, seed=1), expected)


def test_refusals():
    for model, message in [
        (bl.Weibull(), "does not vary"),
        (bl.StepStress(bl.Exponential(), [5]), r"scale\[1\].*ordered=True"),
        (bl.StepStress(bl.Exponential(), [5], ordered=True, ratio=priors.Beta(0, 1)), r"ratio\[1\]"),
        (
            bl.StepStress(bl.Exponential(rate=[priors.Gamma(1, 1), priors.Gamma(2, 1)]), [5]),
            "different priors",
        ),
    ]:
        with pytest.raises(bl.BayesLifeError, match=message):
            bl.bayes_factor(model, XIONG)
    with pytest.raises(bl.BayesLifeError, match="assumes the order"):
        bl.prob_ordered(bl.fit(bl.StepStress(bl.Exponential(), [5], ordered=True), XIONG, seed=1))


@pytest.mark.parametrize("location", [priors.Flat(), priors.Uniform(-100, 100)])
def test_empirical_bayes_has_no_maximum_for_one_rate(location):
    with pytest.raises(NoEstimateError, match=r"no finite maximum.*narrows"):
        bl.empirical_bayes(bl.ShiftedExponential(location=location), BAIN)


def test_empirical_bayes_at_a_fixed_shape():
    # Ganguly's equation 3.10.
    found = bl.empirical_bayes(bl.ShiftedExponential(location=priors.Flat()), BAIN, prior_shape=3)
    assert (found.prior.shape, found.prior.rate) == pytest.approx(
        (3, 3 * (BAIN_TOTAL - 20 * 3) / 12), rel=1e-5
    )
    assert found.model == bl.ShiftedExponential(rate=found.prior, location=priors.Flat())


def test_empirical_bayes_has_a_maximum_for_rates_that_differ():
    counts = np.array([1, 6, 30])
    data = bl.LifeData([1, 2, 3], count=counts, cause=list("abc"))
    best = optimize.minimize(lambda x: -gamma_evidence(counts, 103, *np.exp(x)).sum(), [0, 2], tol=1e-10)
    prior = bl.empirical_bayes(bl.CompetingRisks(bl.Exponential()), data).prior
    assert (prior.shape, prior.rate) == pytest.approx(np.exp(best.x), rel=1e-3)


def test_empirical_bayes_refusals():
    for model, data, message in [
        (bl.Weibull(), BAIN, "takes Exponential"),
        (bl.Exponential(rate=1), BAIN, "Leave out rate="),
        (bl.Exponential(), bl.LifeData([5], False), "no failure"),
        (bl.Exponential(), bl.LifeData([5, 6], last_seen=1), "closed form"),
        (
            bl.ShiftedExponential(location=priors.Flat()),
            bl.LifeData([5, 9], [True, False]),
            "too few failures",
        ),
    ]:
        with pytest.raises(bl.BayesLifeError, match=message):
            bl.empirical_bayes(model, data, prior_shape=2)
