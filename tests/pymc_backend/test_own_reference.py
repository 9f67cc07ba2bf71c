"""Reference cases of different kinds, written by hand in PyMC, against their posteriors by quadrature."""

import numpy as np
import pymc as pm
import pytest
import reference_models

import bayeslife as bl

BOLTZMANN = 8.617333262e-5  # eV/K


def two_stresses(data):
    shape, scale = pm.LogNormal("shape", 0.5, 1), pm.LogNormal("scale", 8, 4)
    pm.modelcontext(None).add_coord("stress", ["celsius", "volts"])
    slope = pm.Normal("slope", [0.5, 0], [1, 20], dims="stress")

    def life(celsius, volts):
        heat = (1 / (celsius + 273.15) - 1 / 423.15) / BOLTZMANN
        return pm.Weibull.dist(shape, scale * pm.math.exp(slope[0] * heat - slope[1] * np.log(volts / 200)))

    bl.censored_potential("life", life(**data.stress), data)
    return {
        "life_quantile(0.1)": life(150, 200),
        "life_quantile(0.1, stress={'celsius': 160, 'volts': 205})": life(160, 205),
    }


def batches(data):
    shape, scale = pm.LogNormal("shape", 0.5, 1), pm.LogNormal("scale", 5, 2)
    names, batch = np.unique(data.group, return_inverse=True)
    scales = scale * pm.math.exp(pm.HalfNormal("spread", 0.5) * pm.Normal("effect", shape=len(names)))
    bl.censored_potential("life", pm.Weibull.dist(shape, scales[batch]), data)
    return {"life_quantile(0.1, group='1')": pm.Weibull.dist(shape, scales[0])}


def inverse_gaussian(data):
    shape, scale = pm.LogNormal("shape", 0.5, 1), pm.LogNormal("scale", 1, 2)
    bl.censored_potential("life", pm.Wald.dist(scale, shape * scale), data)


def threshold(data):
    sigma, scale = pm.LogNormal("sigma", -0.5, 1), pm.LogNormal("scale", 4, 2)
    bl.censored_potential(
        "life", pm.Uniform("location", 0, 94) + pm.LogNormal.dist(np.log(scale), sigma), data
    )


def limited_failure(data):
    parameters = pm.Uniform("fraction", 0, 1), pm.LogNormal("shape", 0.5, 1), pm.LogNormal("scale", 4, 2)
    life = pm.CustomDist.dist(
        *parameters,
        logp=lambda t, fraction, *weibull: np.log(fraction) + pm.logp(pm.Weibull.dist(*weibull), t),
        logcdf=lambda t, fraction, *weibull: np.log(fraction) + pm.logcdf(pm.Weibull.dist(*weibull), t),
    )
    bl.censored_potential("life", life, data)


def mixture(data):
    parts = pm.Weibull.dist(pm.LogNormal("shape", 0.5, 1, shape=2), pm.LogNormal("scale", 5, 1.5, shape=2))
    bl.censored_potential("life", pm.Mixture.dist(pm.Dirichlet("weight", [1, 1]), parts), data)


CASES = {0: two_stresses, 4: batches, 9: inverse_gaussian, 14: threshold, 16: limited_failure, 17: mixture}


@pytest.mark.slow
@pytest.mark.parametrize("number", CASES)
def test_quantiles_and_evidence(number, shared):
    _, data, case = reference_models.load(number, shared)
    with pm.Model() as model:
        lives = CASES[number](data) or {}
    post, levels = bl.fit(model, seed=1), np.array([0.025, 0.975, 0.5])
    assert post.diagnostics.ok
    # The reference is rounded to two decimals.
    assert post.log_evidence == pytest.approx(case["log_evidence"], abs=0.005 + 4 * post.log_evidence_error)
    for label, expected in case["expected"].items():
        found = (
            post.life_quantile(0.1, dist=lives[label])
            if label in lives
            else reference_models.answer(post, label)
        )
        below = np.array([found.prob_below(x) for x in (*expected["eti95"], expected["median"])])
        assert (np.abs(below - levels) < 4 * np.sqrt(levels * (1 - levels) / post.diagnostics.ess)).all(), (
            label
        )
