"""A family in the user's own file works with everything else. SciPy's Burr XII is the independent route."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import optimize, stats

import bayeslife as bl
from bayeslife import priors


class Burr(bl.Family):
    shapes = {"c": priors.LogNormal(0.5, 1.5), "k": priors.LogNormal(0, 1)}  # noqa: RUF012

    def cumulative_hazard(self, z, c, k, xp):
        return k * xp.softplus(c * z)

    def log_density(self, z, c, k, xp):
        return xp.log(c * k) + c * z - (k + 1) * xp.softplus(c * z)


TRUTH = {"c": 3, "k": 0.8, "scale": 100}
DATA = bl.simulate(Burr(), bl.TypeII(50), units=60, truth=TRUTH, seed=1)


def log_likelihood(c, k, scale):
    rows = zip(DATA.time, DATA.failed, DATA.count, strict=True)
    return sum(
        count * (stats.burr12.logpdf if failed else stats.burr12.logsf)(time, c, k, scale=scale)
        for time, failed, count in rows
    )


def test_simulated_lives_have_its_distribution():
    lives = bl.simulate(Burr(), bl.Complete(), units=2000, truth=TRUTH, seed=1).time
    assert stats.kstest(lives, stats.burr12(3, 0.8, scale=100).cdf).pvalue > 1e-3
    assert stats.kstest(lives, stats.burr12(3, 1.0, scale=100).cdf).pvalue < 1e-3


def test_mle_finds_scipys_maximum():
    found = optimize.minimize(lambda logs: -log_likelihood(*np.exp(logs)), np.log([3, 1, 100]))
    estimate = bl.mle(Burr(), DATA)
    assert [estimate[name].value for name in TRUTH] == pytest.approx(np.exp(found.x), rel=1e-3)


@pytest.mark.parametrize("method", ["importance", pytest.param("nuts", marks=pytest.mark.slow)])
def test_the_posterior_is_that_of_a_grid(method):
    logs = np.meshgrid(np.linspace(0, 2.5, 40), np.linspace(-2.5, 3.5, 60), np.linspace(3.5, 6.5, 60))
    c, k, scale = np.exp(logs)
    log_density = (
        log_likelihood(c, k, scale) + stats.norm.logpdf(logs[0], 0.5, 1.5) + stats.norm.logpdf(logs[1])
    )
    weights, b10 = np.exp(log_density - log_density.max()), stats.burr12.ppf(0.1, c, k, scale=scale)
    post = bl.fit(Burr(), DATA, method=method, seed=1)
    for level in (0.025, 0.5, 0.975):
        below = weights[b10 < post.life_quantile(0.1).quantile(level)].sum() / weights.sum()
        assert below == pytest.approx(level, abs=4 * np.sqrt(level * (1 - level) / post.diagnostics.ess))


@pytest.mark.parametrize(
    "wrap",
    [
        lambda family: bl.StepStress(family, [80], ordered=True),
        lambda family: bl.StepStress(family, [80], levels=[1, 2], link=bl.InversePower(), use=1),
        lambda family: bl.CompetingRisks(family, causes=["a", "b"]),
    ],
    ids=["steps", "link", "causes"],
)
def test_it_nests_as_the_log_logistic_does_which_it_is_at_k_of_1(wrap):
    causes = np.where(DATA.failed, np.where(np.arange(len(DATA.time)) % 2, "a", "b"), "")
    data = bl.LifeData(DATA.time, failed=DATA.failed, count=DATA.count, cause=causes)
    own, built_in = (bl.fit(wrap(family), data, seed=1) for family in (Burr(k=1), bl.LogLogistic()))
    reliability, expected = own.reliability(60), built_in.reliability(60)
    assert reliability.median() == pytest.approx(
        expected.median(), abs=5 * (reliability.mcse() + expected.mcse())
    )


def test_a_study_covers():
    result = bl.study(
        Burr(k=0.8), bl.TypeII(20), units=30, truth=TRUTH, replications=200, methods=["eti", "wald"],
        quantities=["B10"], estimator="median", seed=1, workers=1,
    )  # fmt: skip
    assert (result["coverage"] > 0.87).all()


def test_it_is_plotted_saved_and_loaded_given_its_class(tmp_path):
    post = bl.fit(Burr(), DATA, seed=1)
    assert bl.plot.probability(post).lines
    plt.close("all")
    post.save(tmp_path / "burr.npz")
    assert bl.load(tmp_path / "burr.npz", families=[Burr]).summary().equals(post.summary())
    with pytest.raises(bl.BayesLifeError, match=r"families=\[Burr\]"):
        bl.load(tmp_path / "burr.npz")


def test_the_density_of_life_in_place_of_that_of_its_log_is_caught():
    class Slipped(Burr):
        def log_density(self, z, c, k, xp):
            return super().log_density(z, c, k, xp) - z

    with pytest.raises(bl.BayesLifeError, match="so add z"):
        Slipped()


def test_a_left_censored_row_whose_probability_underflows_is_not_taken_as_likely():
    data = bl.LifeData([1e-3, 50], last_seen=[0, np.nan])
    with pytest.raises(bl.BayesLifeError, match="impossible"):
        bl.fit(Burr(c=200, k=1, scale=priors.Uniform(40, 60)), data, seed=1)
