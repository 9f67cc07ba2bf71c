"""Weibull lives whose log scale is quadratic in the log of the stress, as fatigue data often show."""

import numpy as np
import pymc as pm

import bayeslife as bl

TRUTH = {"shape": 2.5, "scale": 40.0, "slope": 6.0, "curvature": 9.0}
MIDDLE = 100.0  # a stress among the tested ones, at which `scale` and `slope` hold


def life_at(model, stress):
    """The distribution of life at a stress, or at each of several."""
    x = np.log(stress / MIDDLE)
    factor = pm.math.exp(-model["slope"] * x + model["curvature"] * x**2)
    return pm.Weibull.dist(model["shape"], model["scale"] * factor)


def build(data):
    """With a curvature of 0 this is the inverse power relationship."""
    with pm.Model() as model:
        pm.LogNormal("shape", 0.5, 1)
        pm.LogNormal("scale", np.log(np.median(data.time)), 3)
        pm.Normal("slope", 0, 20)
        pm.Normal("curvature", 0, 30)
        bl.censored_potential("life", life_at(model, data.stress), data)
    return model


def simulate(seed, levels=(80, 90, 100, 120, 145), units=12, stop=300):
    stress = np.repeat(levels, units)
    x = np.log(stress / MIDDLE)
    scales = TRUTH["scale"] * np.exp(-TRUTH["slope"] * x + TRUTH["curvature"] * x**2)
    lives = scales * np.random.default_rng(seed).weibull(TRUTH["shape"], len(stress))
    return bl.LifeData(np.minimum(lives, stop), lives <= stop, stress=stress)


if __name__ == "__main__":
    model = build(simulate(seed=1))
    post = bl.fit(model, seed=1)
    print(post, f"\n\nThe truth: {TRUTH}")
    print("At a stress of 75:", post.life_quantile(0.1, dist=life_at(model, 75)))
