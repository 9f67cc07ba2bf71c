"""Tests under ramps and cycles, against a likelihood whose exposure comes from SciPy's quadrature."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate

import bayeslife as bl
from bayeslife.targets.problem import Problem

HEAT = bl.Arrhenius(unit="C")
TRUTH = {"shape": 2, "scale": 1e5, "slope": 0.7}
PROFILES = {
    "rising": [([0, 3000], [40, 190]), ([0, 3000], [40, 400])],
    "falling": [([0, 3000], [150, 40]), ([0, 3000], [120, 60])],
    "up and down": [([0, 200, 3000], [40, 150, 40]), ([0, 1000, 3000], [40, 120, 100])],
}


def pace(age, times, levels, energy):
    return np.exp(energy / 8.617333262e-5 * (1 / 313.15 - 1 / (np.interp(age, times, levels) + 273.15)))


def log_likelihood(data, knots, shape, scale, slope):
    total = 0.0
    for time, failed, count, profile in zip(data.time, data.failed, data.count, data.stress, strict=True):
        times, levels = knots[profile]
        exposure = (
            integrate.quad(pace, 0, time, (times, levels, slope), points=[min(times[1], time)])[0] / scale
        )
        hazard = shape * exposure ** (shape - 1) * pace(time, times, levels, slope) / scale
        total += count * (failed * np.log(hazard) - exposure**shape)
    return total


@pytest.mark.parametrize("pattern", PROFILES)
def test_a_temperature_ramp_is_fitted_with_the_default_priors(pattern):
    knots = {bl.Profile.linear(*own): own for own in PROFILES[pattern]}
    model = bl.Accelerated(bl.Weibull(), link=HEAT, use=40)
    data = bl.simulate(model, bl.TypeI(3000), units=dict.fromkeys(knots, 25), truth=TRUTH, seed=1)
    post, estimate = bl.fit(model, data, seed=1), bl.mle(model, data)
    assert 0.001 < post["slope"].prob_below(TRUTH["slope"]) < 0.999
    exact = log_likelihood(data, knots, **{name: estimate[name].value for name in TRUTH})
    assert estimate.log_likelihood == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("volts", [bl.Profile.ramp(0, 0.01), bl.Profile.linear([0, 300], [4, 0], period=300)])
def test_so_is_a_ramp_from_or_to_zero_with_an_interaction(volts):
    links, use = {"celsius": HEAT, "volts": bl.InversePower()}, {"celsius": 40, "volts": 1}
    model = bl.Accelerated(bl.Weibull(), link=links, use=use, interaction=True)
    units = {(celsius, own): 15 for celsius in (80, 120) for own in (volts, 2)}
    truth = {"shape": 2, "scale": 3e5, "slope": {"celsius": 0.7, "volts": 2}, "interaction": 0}
    post = bl.fit(model, bl.simulate(model, bl.TypeI(3000), units=units, truth=truth, seed=1), seed=1)
    assert 0.001 < post["slope[volts]"].prob_below(2) < 0.999


@pytest.mark.parametrize("period", [None, 10])
@pytest.mark.parametrize("slope", [-100, -2, 3])
def test_exposure_after_a_threshold_keeps_its_digits_however_slow_it_is(period, slope):
    """At the slope -100, what a unit would have gathered before the threshold is e^100 times as much."""
    profile = bl.Profile.linear([0, 2, 2, 9], [0, 0, 1, 1.05], period=period)
    life = bl.Shifted(bl.Weibull(shape=0.5, scale=1), location=3)
    model, times = bl.Accelerated(life, link=bl.LogLinear(slope=slope), use=0), np.array([3.5, 8, 14, 37])

    def exposure(time):
        pieces = pairwise(np.union1d(np.arange(3, time), time))
        return sum(integrate.quad(lambda age: np.exp(slope * profile.at(age)), *own)[0] for own in pieces)

    problem = Problem.of(model, bl.LifeData(times, failed=False, stress=profile))
    log_survival = problem.pointwise(problem.structure.completed({}), "", slice(None))[:, 0]
    assert -log_survival == pytest.approx(np.sqrt([exposure(time) for time in times]), rel=1e-7, abs=0)
