"""Weibull lives that begin at a location, before which nothing fails."""

import numpy as np
import pymc as pm

import bayeslife as bl

TRUTH = {"location": 200.0, "shape": 1.8, "scale": 500.0}


def build(data):
    """The location is uniform from 0. The scale is taken to be of the order of the test's length."""
    with pm.Model() as model:
        # The likelihood is 0 above the first failure. NUTS would diverge at that wall; as a limit it is safe.
        location = pm.Uniform("location", 0, data.time[data.failed].min())
        shape = pm.LogNormal("shape", 0.5, 1.5)
        scale = pm.LogNormal("scale", np.log(data.time.max()), 3)
        bl.censored_potential("life", location + pm.Weibull.dist(shape, scale), data)
    return model


def simulate(seed, units=150, stop=900):
    lives = TRUTH["location"] + TRUTH["scale"] * np.random.default_rng(seed).weibull(TRUTH["shape"], units)
    return bl.TypeI(stop).observe(lives[lives <= stop], units)


if __name__ == "__main__":
    model = build(simulate(seed=1))
    post = bl.fit(model, seed=1)
    print(post, f"\n\nThe truth: {TRUTH}")
