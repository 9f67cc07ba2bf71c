"""Posteriors with a second mode or a long ridge, against values from independent grids."""

import numpy as np
import pytest

import bayeslife as bl
from bayeslife import priors

STEP_FAILURES = [
    98, 117, 137, 206, 215, 221, 222, 223, 225, 229, 234, 242, 246, 250, 251, 252, 275, 286, 289, 299, 300,
    300, 303, 314, 316, 318, 319, 320, 331, 339, 361, 362, 367, 371, 378,
]  # fmt: skip
LATE_FAILURES = [
    74, 75, 77, 84, 84, 90, 97, 103, 110, 112, 114, 121, 123, 124, 127, 129, 131, 135, 138, 141, 144, 146,
    159, 162, 166, 178, 179, 204, 214, 224,
]  # fmt: skip

each_seed = pytest.mark.parametrize("seed", range(4))


def assert_at_level(quantity, value, level):
    error = np.sqrt(level * (1 - level) / quantity.origin.ess)
    assert quantity.prob_below(value) == pytest.approx(level, abs=3 * error)


@each_seed
def test_a_vague_prior_does_not_trap_the_search_at_a_tiny_shape(seed):
    data = bl.LifeData([910, 980, 1010, 1050, 1100])
    post = bl.fit(bl.Weibull(scale=priors.Uniform(0, 1e12)), data, seed=seed)
    assert_at_level(post.life_quantile(0.1), 871, 0.5)
    assert post.log_evidence == pytest.approx(-53.59, abs=0.01)


@each_seed
def test_a_prior_in_conflict_makes_a_second_mode_and_a_warning(seed):
    data = bl.LifeData([55, 70, 82, 90, 97, 104, 110, 118, 127, 140])
    with pytest.warns(bl.BayesLifeWarning, match="prior on scale.*conflict.*far lower"):
        post = bl.fit(bl.Weibull(scale=priors.Range(1e5, 1e7)), data, seed=seed)
    assert_at_level(post["scale"], 415_000, 0.975)
    assert post.log_evidence == pytest.approx(-80.695, abs=0.01)


@each_seed
def test_the_far_end_of_a_curved_ridge(seed):
    link = bl.LogLinear(slope=priors.Normal(0, 20 / 3))
    model = bl.StepStress(bl.Weibull(), [100, 200, 300], levels=[1, 2, 3, 4], link=link, use=0)
    post = bl.fit(model, bl.TypeI(400).observe(STEP_FAILURES, units=40), seed=seed)
    assert_at_level(post.life_quantile(0.1), 137.9, 0.025)


@each_seed
@pytest.mark.filterwarnings("ignore:scale is too large or too small")
def test_late_entry_makes_a_second_mode_at_a_wide_sigma(seed):
    with pytest.warns(bl.BayesLifeWarning, match="entered late"):
        post = bl.fit(
            bl.LogNormal(scale=priors.InverseGamma(0, 0)), bl.LifeData(LATE_FAILURES, entry=69), seed=seed
        )
    assert post.diagnostics.ok
    assert_at_level(post["sigma"], 166, 0.975)


def test_a_generalized_gamma_is_proper_where_nearly_all_units_survive(shared):
    data = bl.read(shared / "data" / "public" / "limited_circuits.csv")
    post = bl.fit(bl.GeneralizedGamma(), data, seed=1)
    assert post.failure_probability(1370).median() == pytest.approx(28 / 4156, rel=0.15)


def late_wear(seed, shape):
    """Thirty units, of which some fail at random and the others only after the age 600."""
    rng = np.random.default_rng(seed)
    life = np.where(rng.random(30) < 0.4, 300 * rng.weibull(1, 30), 600 + 400 * rng.weibull(shape, 30))
    return bl.LifeData(np.minimum(life, 1500), life <= 1500)


@pytest.mark.filterwarnings("ignore:The data do not identify")
@pytest.mark.parametrize(
    ("wear", "data"),
    [(bl.Shifted(bl.Weibull()), late_wear(2, 2.5)), (bl.ShiftedExponential(), late_wear(4, 1))],
)
def test_a_threshold_of_one_component_does_not_stick_at_a_failure(wear, data):
    fits = [bl.fit(bl.Mixture([bl.Exponential(), wear]), data, seed=seed) for seed in range(3)]
    for post in fits:
        low, high = post["location[2]"].eti()
        assert low < 600 < high
        # No density of these lives exceeds 1 / 30 or so, and the evidence is an average of their product.
        assert post.log_evidence < -data.failures * np.log(30)
        assert post.log_evidence == pytest.approx(fits[0].log_evidence, abs=0.1)


def test_a_limited_fraction_follows_its_curved_ridge_towards_1():
    rng = np.random.default_rng(8)
    life = np.where(rng.random(400) < rng.uniform(0.3, 0.8), rng.weibull(rng.uniform(0.8, 2.5), 400), np.inf)
    stop, stress = rng.uniform(0.9, 2.2), rng.choice([1, 1.3, 1.6], 400)
    life *= 1.3 / stress
    data = bl.LifeData(np.minimum(life, stop), life <= stop, stress=stress)
    model = bl.Accelerated(bl.LimitedFailure(bl.Gamma()), link=bl.InversePower(), use=1)
    upper = bl.fit(model, data, draws=100_000, seed=100)["fraction"].quantile(0.975)
    above = [bl.fit(model, data, seed=seed)["fraction"].prob_above(upper) for seed in range(6)]
    assert above == pytest.approx([0.025] * 6, abs=0.009)  # four Monte Carlo errors
