"""Which means and standard deviations exist. Each answer follows from the power of the posterior's tail."""

import numpy as np
import pytest

import bayeslife as bl
from bayeslife import priors

XIONG = bl.datasets.load("xiong_stop_8").data
LATE = bl.TypeI(20).observe([15, 16, 17, 18], units=10)
INSPECTED = bl.LifeData(
    [2, 4, 6, 6], [True, True, True, False], count=[2, 3, 3, 9], last_seen=[0, 2, 4, np.nan]
)
FINITE, INFINITE = (True, True), (False, False)


def failures(count):
    return bl.TypeI(9).observe(np.arange(1, count + 1), units=20)


def ordered(ratio, family=None):
    return bl.StepStress(family or bl.Exponential(), [14.5], ordered=True, ratio=ratio)


@pytest.mark.parametrize(
    ("model", "data", "label", "exist"),
    [
        # The scale is inverse gamma with shape d, whose moments stop short of d.
        (bl.Exponential(), failures(1), "scale", INFINITE),
        (bl.Exponential(), failures(2), "scale", (True, False)),
        (bl.Exponential(), failures(3), "scale", FINITE),
        (bl.Exponential(), failures(1), "rate", FINITE),
        # Given the shape they stop at d * shape, so it is the least shape allowed that decides.
        (bl.Weibull(), XIONG, "scale", INFINITE),
        (bl.Weibull(), XIONG, "shape", FINITE),
        (bl.Weibull(), INSPECTED, "mean_life", INFINITE),
        (bl.Weibull(), INSPECTED, "shape", FINITE),
        (bl.Weibull(shape=priors.Uniform(0.5, 5)), failures(3), "scale", (True, False)),
        (bl.Weibull(shape=priors.Uniform(1, 5)), failures(3), "mean_life", FINITE),
        (bl.Weibull(shape=priors.Uniform(1, 5)), INSPECTED, "scale", FINITE),
        (bl.Weibull(scale=priors.LogNormal(2, 1)), XIONG, "scale", FINITE),
        (bl.Weibull(scale=priors.LogNormal(2, 1)), XIONG, "mean_life", INFINITE),
        (bl.LogNormal(), XIONG, "mu", FINITE),
        (bl.LogNormal(), XIONG, "sigma", FINITE),
        (bl.LogNormal(), XIONG, "scale", INFINITE),
        (bl.LogNormal(sigma=0.5), XIONG, "mean_life", FINITE),
        (bl.LogLogistic(), XIONG, "mean_life", INFINITE),
        (bl.LogLogistic(shape=priors.Uniform(2, 5)), XIONG, "mean_life", FINITE),
        (bl.Gamma(), XIONG, "scale", INFINITE),
        # With no failure in step 1, its mean life has the tail of 1 / ratio.
        (ordered(priors.Beta(1, 1)), LATE, "mean_life[1]", INFINITE),
        (ordered(priors.Beta(2, 1)), LATE, "mean_life[1]", (True, False)),
        (ordered(priors.Beta(1, 1)), LATE, "mean_life[2]", FINITE),
        (bl.StepStress(bl.Exponential(), [7.55]), XIONG, "ratio[1]", INFINITE),
        (
            bl.CompetingRisks(bl.Exponential()),
            bl.LifeData([1, 2, 3, 4], cause=[1, 2, 2, 2]),
            "scale[1]",
            INFINITE,
        ),
        (
            bl.CompetingRisks(bl.Exponential()),
            bl.LifeData([1, 2, 3, 4], cause=[1, 2, 2, 2]),
            "scale[2]",
            FINITE,
        ),
    ],
)
def test_a_moment_is_finite_only_if_it_exists(model, data, label, exist):
    post = bl.fit(model, data, seed=1)
    moments = np.array([post[label].mean(), post[label].sd()])
    assert tuple(np.isfinite(moments)) == exist
    assert (moments[~np.isfinite(moments)] == np.inf).all()


@pytest.mark.parametrize("data", [failures(3), INSPECTED])
def test_a_weibull_rate_has_no_mean_in_tiny_units(data):
    """It grows as t^-shape, faster than a few failures can rule out large shapes."""
    seen = None if data.last_seen is None else data.last_seen * 1e-9
    tiny = bl.LifeData(data.time * 1e-9, data.failed, count=data.count, last_seen=seen)
    assert np.isfinite(bl.fit(bl.Weibull(), data, seed=1)["rate"].mean())
    assert bl.fit(bl.Weibull(), tiny, seed=1)["rate"].mean() == np.inf


def test_a_mean_is_minus_infinity_or_has_no_sign():
    post = bl.fit(bl.ShiftedExponential(location=priors.Flat()), failures(2), seed=1)
    assert post["location"].mean() == -np.inf
    assert np.isnan(post.life_quantile(0.01).mean())
    assert post["location"].sd() == np.inf


def test_questions_and_derived_quantities_know_their_tails():
    post = bl.fit(bl.Weibull(), XIONG, seed=1)
    assert post.life_quantile(0.9).mean() == post.derive(lambda d: 2 * d["scale"]).mean() == np.inf
    assert np.isfinite(
        [post.reliability(5).sd(), post.hazard(5).sd(), post.derive(lambda d: np.log(d["scale"])).sd()]
    ).all()
    empty_step = bl.fit(ordered(priors.Beta(1, 1)), LATE, seed=1)
    assert empty_step.derive(lambda d: 1 / d["rate"]).mean() == pytest.approx(empty_step["scale"].mean())


def test_a_mean_that_no_sample_can_reach_is_not_given_as_the_sample_average():
    post = bl.fit(bl.Exponential(rate=priors.Gamma(1e-4, 1e-4)), failures(1), seed=1)
    with pytest.warns(bl.BayesLifeWarning, match="barely finite"):
        assert np.isnan(post["scale"].mean())


def test_a_mean_that_one_draw_carries_is_warned_of():
    post = bl.fit(bl.Exponential(), bl.LifeData([1, 2, 3, 4]), seed=1)
    assert post.reliability(10).mean() == pytest.approx(0.5**4, rel=0.01)
    with pytest.warns(bl.BayesLifeWarning, match="rests on a few extreme draws"):
        post.reliability(5000).mean()
