import numpy as np
import pytest
from scipy import special

import bayeslife as bl
from bayeslife import priors
from bayeslife.posterior import losses

DATA = bl.LifeData([1, 2, 3, 4, 5, 5], [True] * 5 + [False])
SHAPE, RATE = 5, 20  # of the rate's gamma posterior


@pytest.fixture(scope="module")
def posterior():
    return bl.fit(bl.Exponential(), DATA, draws=64_000, seed=1)


def test_estimates_of_a_gamma_rate(posterior):
    rate = posterior["rate"]
    assert rate.estimate(losses.SquaredError()) == pytest.approx(SHAPE / RATE, rel=2e-3)
    assert rate.estimate(losses.AbsoluteError()) == pytest.approx(
        special.gammaincinv(SHAPE, 0.5) / RATE, rel=2e-3
    )
    for a in (-4, 1e-12, 3, 20):
        assert rate.estimate(losses.Linex(a)) == pytest.approx(SHAPE * np.log1p(a / RATE) / a, rel=5e-3)
    for q in (-2, -1, 0.5, 2):
        expected = special.poch(SHAPE, -q) ** (-1 / q) / RATE
        assert rate.estimate(losses.GeneralEntropy(q)) == pytest.approx(expected, rel=0.01)


def test_an_expectation_that_does_not_exist_is_never_finite(posterior):
    assert posterior["rate"].estimate(losses.Linex(-21)) == np.inf
    assert posterior["mean_life"].estimate(losses.Linex(-1e-3)) == np.inf
    assert posterior["mean_life"].estimate(losses.GeneralEntropy(-5)) == np.inf
    assert posterior.derive(lambda d: 1 / d["rate"]).estimate(losses.Linex(-1e-3)) == np.inf
    for quantity, q in ((posterior["rate"], 5), (posterior.reliability(10), 2.5)):
        with pytest.warns(bl.BayesLifeWarning, match="does not exist"):
            assert np.isnan(quantity.estimate(losses.GeneralEntropy(q)))


@pytest.mark.parametrize("loss", [losses.Linex(-18), losses.Linex(2000), losses.GeneralEntropy(4.5)])
def test_an_expectation_out_of_reach_is_withheld(posterior, loss):
    with pytest.warns(bl.BayesLifeWarning, match="do not reach"):
        assert np.isnan(posterior["rate"].estimate(loss))


def test_an_array_has_an_estimate_for_each_entry(posterior):
    times = np.array([0, 1, 4])
    estimates = posterior.reliability(times).estimate(losses.GeneralEntropy(1))
    assert estimates == pytest.approx((1 - times / RATE) ** SHAPE, rel=3e-3)


def test_kumars_planes():
    data = {
        "strength": bl.ProgressiveII("5, 0*9").observe(
            [1.2, 4.8, 5.7, 5.9, 7.0, 7.4, 15.3, 32.6, 38.6, 50.2]
        ),
        "stress": bl.ProgressiveII("3, 0*7").observe([3.3, 10.4, 17.6, 18.2, 22.0, 23.9, 24.6, 32.0]),
    }
    family = bl.InversePareto(shape=priors.Gamma(1e-4, 1e-4))
    reliability = bl.fit(bl.StressStrength(strength=family, stress=family), data, seed=1)["reliability"]
    estimates = [reliability.estimate(losses.GeneralEntropy(q)) for q in (-2, -1, 1)]
    assert estimates == pytest.approx([0.3606, 0.3471, 0.3185], abs=1e-3)  # by quadrature


def test_refusals(posterior):
    for request, message in [
        (lambda: losses.Linex(0), "no loss at all"),
        (lambda: losses.GeneralEntropy("1"), "finite number"),
        (lambda: posterior["rate"].estimate(losses.SquaredError), "brackets"),
        (lambda: posterior.derive(lambda d: d["rate"] - 0.2).estimate(losses.GeneralEntropy(1)), "negative"),
    ]:
        with pytest.raises(bl.BayesLifeError, match=message):
            request()
