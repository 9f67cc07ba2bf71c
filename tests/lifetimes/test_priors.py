import numpy as np
import pytest
from scipy import integrate, stats

import bayeslife as bl
from bayeslife import priors
from bayeslife.lifetimes.structure import Structure

PAIRS = [
    (priors.Gamma(2, 0.5), stats.gamma(2, scale=2)),
    (priors.InverseGamma(3, 2), stats.invgamma(3, scale=2)),
    (priors.Beta(2, 0.5), stats.beta(2, 0.5)),
    (priors.Uniform(0.1, 3), stats.uniform(0.1, 2.9)),
    (priors.Normal(1, 2), stats.norm(1, 2)),
    (priors.LogNormal(0, 0.5), stats.lognorm(0.5)),
]
DATA = bl.datasets.load("xiong_stop_8").data


@pytest.mark.parametrize(("prior", "law"), PAIRS)
def test_priors_match_scipy(prior, law):
    x = np.array([0.2, 0.5, 0.9])
    assert prior.log_density(x) == pytest.approx(law.logpdf(x))
    assert prior.log_density_of_log(np.log(x)) == pytest.approx(law.logpdf(x) + np.log(x))
    assert prior.cdf(x) == pytest.approx(law.cdf(x))
    assert prior.quantile(x) == pytest.approx(law.ppf(x))
    assert bl.Weibull(shape=law) == bl.Weibull(shape=prior)


@pytest.mark.parametrize("prior", [priors.Normal(0.5, 2), stats.t(4, 1, 2), stats.halfnorm(scale=2)])
def test_a_prior_is_cut_to_its_parameters_range_and_renormalised(prior):
    shape = Structure(bl.Weibull(shape=prior)).parameters["shape"]
    median = shape.prior_quantile(0.5)
    halves = [
        integrate.quad(lambda y: np.exp(shape.log_density(y)), *span)[0]
        for span in ((-30, median), (median, 9))
    ]
    assert halves == pytest.approx([0.5, 0.5], abs=1e-6)


@pytest.mark.parametrize(
    ("lower", "upper", "prob"), [(0.2, 0.6, 0.9), (0.001, 0.999, 0.5), (0.9, 0.901, 0.99)]
)
def test_a_range_holds_its_probability(lower, upper, prob):
    belief = priors.Range(lower, upper, prob)
    ordered = bl.StepStress(bl.Exponential(), [5], ordered=True, ratio=belief)
    for prior in (bl.Weibull(shape=belief).shape, bl.LogLinear(slope=belief).slope, ordered.ratio):
        assert prior.cdf(np.array([lower, upper])) == pytest.approx(
            [(1 - prob) / 2, (1 + prob) / 2], abs=1e-6
        )


@pytest.mark.parametrize("family", [bl.Weibull, bl.LogNormal, bl.LogLogistic, bl.Gamma, bl.Exponential])
@pytest.mark.filterwarnings("ignore:There is no failure")
def test_a_b_life_prior_comes_back_where_the_data_say_nothing(family):
    steep = {bl.LogNormal: {"sigma": priors.Uniform(0.3, 1)}, bl.Exponential: {}}
    model = family(
        scale=priors.BLife(0.1, priors.Range(500, 2000)), **steep.get(family, {"shape": priors.Uniform(1, 3)})
    )
    post = bl.fit(model, bl.LifeData([1e-3], False), seed=1)
    assert post.life_quantile(0.1).eti() == pytest.approx((500, 2000), rel=0.02)


@pytest.mark.slow
def test_preliz_priors_are_taken():
    preliz = pytest.importorskip("preliz")
    assert bl.Weibull(shape=preliz.Gamma(2, 0.5)).shape == priors.Gamma(2, 0.5)
    x = np.array([0.3, 0.6])
    for name, arguments in {
        "Beta": (2, 3), "Cauchy": (1, 2), "Exponential": (2,), "HalfCauchy": (2,), "HalfNormal": (2,),
        "InverseGamma": (3, 2), "Laplace": (1, 2), "Logistic": (1, 2), "LogNormal": (1, 2), "Normal": (1, 2),
        "StudentT": (4, 1, 2), "Triangular": (0, 1, 3), "TruncatedNormal": (1, 2, 0, 3), "Uniform": (0, 2),
        "Weibull": (2, 3),
    }.items():  # fmt: skip
        law = getattr(preliz, name)(*arguments)
        assert bl.LogLinear(slope=law).slope.log_density(x) == pytest.approx(law.logpdf(x), rel=1e-6), name


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: priors.Gamma(-1, 1), "at least 0"),
        (lambda: priors.Normal(0, 0), "above 0"),
        (lambda: priors.Uniform(2, 1), "empty"),
        (lambda: priors.Uniform(0, float("nan")), "finite"),
        (lambda: priors.Range(3, 1), "above 3"),
        (lambda: priors.Range(1, 3, 95), "write 0.95"),
        (lambda: bl.Weibull(shape=priors.Range(0, 3)), "priors.Uniform"),
        (lambda: bl.Weibull(shape=stats.poisson(3)), "must be a number, a prior"),
        (lambda: bl.Weibull(shape=stats.gamma(-1)), "not a valid"),
        (lambda: bl.Weibull(shape=stats.norm([1, 2])), "list of priors"),
    ],
)
def test_bad_priors_are_refused(build, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        build()
