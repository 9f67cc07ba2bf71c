"""Families beyond the reach of scipy.stats, and their errors."""

import mpmath
import numpy as np
import pytest

import bayeslife as bl
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.structure import Structure
from bayeslife.numerics.ops import quietly


def life_of(known):
    structure = Structure(known)
    return structure.distribution(structure.completed({}), Conditions())


@quietly
def test_lognormal_survival_forty_deviations_out():
    life = life_of(bl.LogNormal(sigma=1, scale=1))
    assert life.cumulative_hazard(np.exp(40.0)) == pytest.approx(804.608, abs=1e-3)


@pytest.mark.parametrize(("shape", "log_time"), [(2.5, 8), (0.3, 7), (900, 8), (0.001, -2000), (2.5, -150)])
@quietly
def test_gamma_tails_where_scipy_underflows(shape, log_time):
    life = life_of(bl.Gamma(shape=shape, scale=1)).accelerated(log_time)
    with mpmath.workdps(40):
        below = mpmath.gammainc(shape, 0, mpmath.exp(log_time), regularized=True)
        above = (
            mpmath.gammainc(shape, mpmath.exp(log_time), mpmath.inf, regularized=True) if log_time > 0 else 0
        )
        exact = -mpmath.log(above) if log_time > 0 else -mpmath.log1p(-below)
    assert life.cumulative_hazard(np.array(1.0)) == pytest.approx(float(exact), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bl.Weibull(2, 100), "keywords only"),
        (lambda: bl.Exponential(rate=bl.Gamma(2, 1)), "bl.priors"),
        (lambda: bl.Exponential(rate=bl.Gamma(shape=2, scale=1)), "bl.priors"),
        (lambda: bl.Exponential(rate=bl.Gamma(shape=2, rate=1)), "bl.priors"),
        (lambda: bl.Weibull(rate=1, scale=2), "only one"),
        (lambda: bl.Weibull(shpae=2), "Did you mean 'shape'"),
        (lambda: bl.Weibull(shape=-1), "above 0"),
        (lambda: bl.Weibull(shape=True), "finite number"),
        (lambda: bl.Weibull(shape="2"), "must be a number, a prior"),
        (lambda: bl.Weibull(shape=bl.priors.Uniform(-2, -1)), "allows no value"),
        (lambda: bl.Weibull(shape=bl.priors.BLife(0.1, 3)), "given as scale="),
    ],
)
def test_bad_parameters_are_refused(build, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        build()
