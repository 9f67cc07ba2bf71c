"""The distances against their textbook forms, and the tests' size and power."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayeslife as bl


def test_kumar_s_statistics():
    model = bl.StressStrength(strength=bl.InversePareto(), stress=bl.InversePareto())
    sides = bl.goodness_of_fit(model, bl.datasets.load("planes").data, replications=199, seed=1)
    got = [test.statistic for side in sides.values() for test in (side.ks, side.ad)]
    assert got == pytest.approx([0.1880, 0.4547, 0.2558, 0.7421], abs=1e-4)
    # The chapter's p-value of 0.66 takes the shape as known.
    assert 0.05 < sides["strength"].ks.p_value < 0.55


def test_with_known_parameters_the_p_value_is_the_tabled_one():
    times = np.random.default_rng(1).weibull(1.4, 25)
    tabled = stats.kstest(times, "expon")
    got = bl.goodness_of_fit(bl.Exponential(rate=1), bl.LifeData(times), replications=9999, seed=1)
    assert got.ks.statistic == pytest.approx(tabled.statistic)
    assert got.ks.p_value == pytest.approx(tabled.pvalue, abs=0.02)
    assert got.table.loc["Anderson-Darling", "p_value"] == got.ad.p_value


def test_censored_distances_against_the_kaplan_meier_estimate():
    failures, censored = np.array([0.2, 0.5, 0.9, 1.4]), np.array([0.4, 0.9, 2.0])
    estimate = stats.ecdf(stats.CensoredData(failures, right=censored)).cdf.evaluate

    def gap(u):
        return estimate(-np.log1p(-u)) - u

    end, jumps = stats.expon.cdf(2.0), stats.expon.cdf(failures)
    squares = integrate.quad(lambda u: gap(u) ** 2 / (u * (1 - u)), 0, end, points=jumps)[0]
    widest = np.abs(gap(np.array([*(jumps - 1e-9), *(jumps + 1e-9), end]))).max()
    got = bl.goodness_of_fit(bl.Exponential(rate=1), bl.LifeData.from_censored(failures, censored), seed=1)
    assert (got.ks.statistic, got.ad.statistic) == pytest.approx((widest, 7 * squares))
    assert "scheme is unknown" in repr(got)


def _steps(family):
    return bl.StepStress(family, [0.6])


def _simulated(model, scheme, truth, **options):
    return lambda rng: bl.simulate(model, scheme, truth=truth, seed=rng, **{"units": 60} | options)


def _field(shape):
    def draw(rng):
        entry, watch = rng.uniform(0, 0.5, 60), rng.uniform(0.3, 2, 60)
        life = (entry**shape + rng.exponential(size=60)) ** (1 / shape)
        return bl.LifeData(np.minimum(life, entry + watch), life < entry + watch, entry=entry)

    return draw


def _designs(shape):
    """Tests of a Weibull with this shape, each with an exponential model for it."""
    one, two = {"shape": shape, "scale": 1}, {"shape": shape, "scale": [1.2, 0.6]}
    looks = np.arange(1, 7) / 4
    return {
        "progressive": (bl.Exponential(), _simulated(bl.Weibull(), bl.ProgressiveII("1*20, 0*20"), one)),
        "steps": (_steps(bl.Exponential()), _simulated(_steps(bl.Weibull()), bl.TypeI(stop=1.5), two)),
        "field": (bl.Exponential(), _field(shape)),
        "inspected": (bl.Exponential(), _simulated(bl.Weibull(), bl.TypeI(stop=1.5), one, inspections=looks)),
    }


def _p_values(model, draw, tests):
    rng = np.random.default_rng(1)
    results = [bl.goodness_of_fit(model, draw(rng), replications=39, seed=rng) for _ in range(tests)]
    return np.array([(own.ks.p_value, own.ad.p_value) for own in results])


def _check_size(model, draw, tests):
    p_values = _p_values(model, draw, tests)
    for level in (0.1, 0.5):
        error = np.sqrt(level * (1 - level) / tests)
        assert (p_values <= level).mean(axis=0) == pytest.approx([level] * 2, abs=3.5 * error)


@pytest.mark.parametrize(
    "design",
    ["progressive", "steps", *(pytest.param(d, marks=pytest.mark.slow) for d in ("field", "inspected"))],
)
def test_size(design):
    _check_size(*_designs(1)[design], 150)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "truth"),
    [(bl.Weibull(), {"shape": 2, "scale": 1}), (bl.ShiftedExponential(), {"location": 0.3, "scale": 1})],
)
def test_size_with_two_parameters(model, truth):
    _check_size(model, _simulated(model, bl.TypeII(failures=15), truth, units=20), 300)


@pytest.mark.parametrize("design", _designs(1))
def test_power(design):
    assert ((_p_values(*_designs(3)[design], 20) <= 0.05).mean(axis=0) >= 0.7).all()


def test_bad_input():
    with pytest.raises(bl.BayesLifeError, match="no finite maximum"):
        bl.goodness_of_fit(bl.Weibull(), bl.LifeData([5, 5]))
    with pytest.raises(bl.BayesLifeError, match="100,000 units"):
        bl.goodness_of_fit(bl.Weibull(), bl.LifeData([1, 2], count=10**9))
    with pytest.raises(bl.BayesLifeError, match="replications"):
        bl.goodness_of_fit(bl.Weibull(), bl.LifeData([1, 2]), replications=0)
