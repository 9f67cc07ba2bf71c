import arviz as az
import numpy as np
import pytest
from scipy import integrate, special, stats

import bayeslife as bl
from bayeslife import priors
from bayeslife.importance.lattice import lattice_size, shifted_lattice
from bayeslife.importance.sampler import DEFAULT_DRAWS, importance_sample
from bayeslife.importance.weights import pareto_k
from bayeslife.numerics.modes import find_mode
from bayeslife.targets.problem import Problem
from bayeslife.targets.target import Joint

XIONG = bl.datasets.load("xiong_stop_8").data
BAIN = bl.datasets.load("bain").data
VAGUE = priors.Gamma(1e-4, 1e-4)


@pytest.mark.parametrize("spread", [0.3, 1.5, 3.5])
def test_pareto_k_is_arvizs(spread):
    log_weights = spread * np.random.default_rng(0).standard_normal(4000)
    if az.__version__.startswith("0."):
        theirs = az.psislw(log_weights.copy())[1]
    else:
        from arviz_stats.base import array_stats

        theirs = array_stats.psislw(-log_weights)[1]
    # ArviZ 1 rounds the length of the tail down, and ArviZ 0.23 up.
    assert pareto_k(np.exp(log_weights)) == pytest.approx(float(theirs), abs=0.03)


def test_the_lattice_is_unbiased_and_beats_random_points():
    size, batches = lattice_size(8000)
    points = shifted_lattice(size, np.random.default_rng(0).random((4, 200)))
    means = np.prod(6 * points * (1 - points), axis=0).reshape(200, size).mean(axis=1)
    assert size * batches >= 8000
    assert abs(means.mean() - 1) < 4 * means.std() / np.sqrt(200)
    assert means.std() < 0.1 * np.sqrt((1.2**4 - 1) / size)


@pytest.mark.parametrize(
    "model", [bl.Weibull(), bl.StepStress(bl.LogNormal(), [5], ordered=True), bl.Exponential()]
)
def test_the_reported_error_is_the_spread_across_seeds(model):
    quantities = [bl.fit(model, XIONG, draws=2000, seed=seed).life_quantile(0.1) for seed in range(60)]
    for p in (0.5, 0.975):
        reported = np.sqrt(np.mean([quantity.mcse(p) ** 2 for quantity in quantities]))
        assert 0.6 < reported / np.std([quantity.quantile(p) for quantity in quantities]) < 1.7


@pytest.mark.parametrize("unit", [1, 3600])
def test_the_ordered_weibull_example_keeps_half_its_draws(unit):
    data = bl.datasets.load("weibull_step").data
    family = bl.Weibull(shape=VAGUE, rate=VAGUE)
    model = bl.StepStress(family, [0.6 * unit], rule="khamis_higgins", ordered=True)
    for seed in range(5):
        diagnostics = bl.fit(
            model, bl.LifeData(data.time * unit, data.failed, count=data.count), seed=seed
        ).diagnostics
        assert diagnostics.ess > diagnostics.draws / 2


@pytest.mark.filterwarnings("ignore:The prior on .* and the data conflict")
def test_the_shifted_exponential_is_drawn_exactly():
    """Ganguly's closed forms for a flat location. A0 is the mean time on test, with b added."""
    a, b, n, first = 2, 0.1, 20, 3
    post = bl.fit(bl.ShiftedExponential(rate=priors.Gamma(a, b), location=priors.Flat()), BAIN, seed=1)
    shape, a0 = a + BAIN.failures, (b + BAIN.time @ BAIN.count) / n
    location = ((shape - 1) * first - a0) / (shape - 2)
    assert np.ptp(post.weights) < 1e-15
    assert post["location"].mean() == pytest.approx(location, abs=0.05)
    assert post.life_quantile(0.9).mean() == pytest.approx(
        location - n * (a0 - first) * np.log(0.1) / (shape - 2), rel=2e-3
    )
    assert post["location"].hpd().high == first


def test_evidence_matches_closed_forms_and_quadrature():
    d, total = XIONG.failures, XIONG.time @ XIONG.count
    post = bl.fit(bl.Exponential(rate=priors.Gamma(2, 9)), XIONG, seed=1)
    assert post.log_evidence == pytest.approx(
        2 * np.log(9) + special.gammaln(2 + d) - (2 + d) * np.log(9 + total)
    )

    def integrand(sigma, mu):
        z = (np.log(XIONG.time) - mu) / sigma
        terms = np.where(
            XIONG.failed, -(z**2) / 2 - np.log(sigma * XIONG.time * np.sqrt(2 * np.pi)), special.log_ndtr(-z)
        )
        return np.exp(terms @ XIONG.count + 36) * stats.norm.pdf(mu, 2, 1) / 1.8

    post = bl.fit(bl.LogNormal(mu=priors.Normal(2, 1), sigma=priors.Uniform(0.2, 2)), XIONG, seed=1)
    exact = np.log(integrate.dblquad(integrand, 0, 5, 0.2, 2, epsabs=0, epsrel=1e-6)[0]) - 36
    assert abs(post.log_evidence - exact) < 5 * post.log_evidence_error < 0.01


LATE_ENTRY = bl.LifeData(
    [2, 3, 4.5, 5, 6, 7, 8, 1], [True] * 6 + [False] * 2, entry=[0, 1, 2, 0, 5.5, 0, 3, 0], stress=[1, 2] * 4
)
RATE, SHAPE = priors.Gamma(2, 9), priors.Gamma(4, 2)


@pytest.mark.parametrize(
    "model",
    [
        bl.Weibull(shape=SHAPE, rate=RATE),
        bl.Weibull(),
        bl.Exponential(scale=priors.InverseGamma(3, 9)),
        bl.ShiftedExponential(rate=RATE, location=priors.Uniform(-3, 9)),
        bl.ShiftedExponential(rate=RATE, location=priors.Uniform(1.5, 9)),
        bl.StepStress(bl.ShiftedExponential(location=priors.Normal(0, 1)), [4], ordered=True),
        bl.StepStress(bl.Weibull(rate=[RATE, None, RATE]), [4, 6], rule="khamis_higgins"),
        bl.StepStress(bl.Weibull(), [4, 6], rule="khamis_higgins", ordered=True),
        bl.StepStress(
            bl.Weibull(), [4], rule="khamis_higgins", levels=[1, 2], link=bl.InversePower(), use=0.5
        ),
        bl.Accelerated(bl.Weibull(rate=RATE), link=bl.LogLinear(), use=0),
        bl.Accelerated(bl.ShiftedExponential(), link=bl.LogLinear(), use=0),
    ],
)
@pytest.mark.parametrize("entry", [LATE_ENTRY.entry, None])
def test_collapsing_changes_neither_the_integral_nor_the_draws(model, entry):
    kept = slice(None) if entry is not None else slice(-1)
    data = bl.LifeData(
        LATE_ENTRY.time[kept], LATE_ENTRY.failed[kept], entry=entry, stress=LATE_ENTRY.stress[kept]
    )
    problem, rng = Problem.of(model, data), np.random.default_rng(1)
    assert problem.targets[0].exact
    fast, plain = (
        bl.Posterior(problem, *importance_sample(targets, 8000, rng))
        for targets in (problem.targets, list(map(Joint, problem.factors)))
    )
    (first, first_error), (second, second_error) = (
        fast.source.sample.log_evidence,
        plain.source.sample.log_evidence,
    )
    assert abs(first - second) < 5 * np.hypot(first_error, second_error) + 1e-5
    for label in fast:
        assert abs(fast[label].median() - plain[label].median()) < 5 * np.hypot(
            fast[label].mcse(), plain[label].mcse()
        )


def test_untrustworthy_draws_are_warned_of_with_the_number_and_the_remedy():
    with pytest.warns(bl.BayesLifeWarning, match=r"effective sample size is \d+, below 400.*more draws"):
        post = bl.fit(bl.Weibull(), XIONG, draws=100, seed=1)
    assert not post.diagnostics.ok
    assert "checks FAILED" in repr(post)


def test_a_seed_fixes_the_draws_and_leaves_global_state_alone():
    before = np.geterr()
    first, again, other = (
        bl.fit(bl.Weibull(), XIONG, seed=seed)["shape"].draws for seed in (1, np.random.default_rng(1), 2)
    )
    assert (first == again).all()
    assert (first != other).any()
    assert np.geterr() == before


def test_many_causes_keep_their_draws_and_each_its_own_posterior():
    model = bl.CompetingRisks(bl.Weibull())
    data = bl.simulate(model, bl.TypeI(1), units=300, truth={"shape": 1, "scale": [20] * 20}, seed=1)
    post = bl.fit(model, data, seed=1)
    assert post.diagnostics.ess > post.diagnostics.draws / 2
    assert post.diagnostics.draws < 1.1 * DEFAULT_DRAWS
    alone = bl.fit(bl.Weibull(), bl.LifeData(data.time, data.cause == "7", count=data.count), seed=1)["shape"]
    for p in (0.025, 0.5, 0.975):
        assert abs(post["shape[7]"].quantile(p) - alone.quantile(p)) < 5 * post["shape[7]"].mcse(p)


def test_weights_that_are_lost_in_rounding_do_not_pass_for_perfect():
    data = bl.LifeData(1e30 * np.random.default_rng(1).weibull(2, 500), count=10**11)
    with pytest.warns(bl.BayesLifeWarning, match="lost in rounding"):
        assert not bl.fit(bl.Weibull(), data, seed=1).diagnostics.ok


def test_a_search_survives_a_cliff_within_its_stencil():
    def log_density(points):
        return np.where(points.sum(axis=0) > 1e-3, -1e306, -((points + 1) ** 2).sum(axis=0))

    assert np.isfinite(find_mode(log_density, np.zeros((3, 1))).factor).all()
