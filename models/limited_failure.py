"""A population of which only a fraction can fail, such as units with a defect. Their lives are Weibull.

The fraction is known well only if the test runs until failures have died down.
"""

import numpy as np
import pymc as pm

import bayeslife as bl

TRUTH = {"fraction": 0.1, "shape": 1.5, "scale": 100.0}


def logp(t, fraction, shape, scale):
    return pm.math.log(fraction) + pm.logp(pm.Weibull.dist(shape, scale), t)


def logcdf(t, fraction, shape, scale):
    return pm.math.log(fraction) + pm.logcdf(pm.Weibull.dist(shape, scale), t)


def build(data):
    """A uniform fraction. The scale is taken to be of the order of the test's length."""
    with pm.Model() as model:
        fraction = pm.Beta("fraction", 1, 1)
        shape = pm.LogNormal("shape", 0.5, 1.5)
        scale = pm.LogNormal("scale", np.log(data.time.max()), 2)
        bl.censored_potential(
            "life", pm.CustomDist.dist(fraction, shape, scale, logp=logp, logcdf=logcdf), data
        )
    return model


def simulate(seed, units=1000, stop=400):
    rng = np.random.default_rng(seed)
    lives = TRUTH["scale"] * rng.weibull(TRUTH["shape"], rng.binomial(units, TRUTH["fraction"]))
    return bl.TypeI(stop).observe(lives[lives <= stop], units)


if __name__ == "__main__":
    model = build(simulate(seed=1))
    post = bl.fit(model, seed=1)
    print(post, f"\n\nThe truth: {TRUTH}")
