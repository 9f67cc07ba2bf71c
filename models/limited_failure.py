"""A population of which only a share can fail, such as units with a defect. Their lives are Weibull.

The share is known well only if the test runs until failures have died down.
"""

import arviz as az
import numpy as np
import pymc as pm

import bayeslife as bl

TRUTH = {"share": 0.1, "shape": 1.5, "scale": 100.0}


def logp(t, share, shape, scale):
    return pm.math.log(share) + pm.logp(pm.Weibull.dist(shape, scale), t)


def logcdf(t, share, shape, scale):
    return pm.math.log(share) + pm.logcdf(pm.Weibull.dist(shape, scale), t)


def build(data):
    """A uniform share. The scale is taken to be of the order of the test's length."""
    with pm.Model() as model:
        share = pm.Beta("share", 1, 1)
        shape = pm.LogNormal("shape", 0.5, 1.5)
        scale = pm.LogNormal("scale", np.log(data.time.max()), 2)
        bl.censored_potential("life", pm.CustomDist.dist(share, shape, scale, logp=logp, logcdf=logcdf), data)
    return model


def simulate(seed, units=1000, stop=400):
    rng = np.random.default_rng(seed)
    lives = TRUTH["scale"] * rng.weibull(TRUTH["shape"], rng.binomial(units, TRUTH["share"]))
    return bl.TypeI(stop).observe(lives[lives <= stop], units)


if __name__ == "__main__":
    trace = pm.sample(model=build(simulate(seed=1)), random_seed=1)
    print(az.summary(trace), f"\nThe truth: {TRUTH}")
