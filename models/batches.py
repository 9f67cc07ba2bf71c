"""Weibull lives from several batches, whose scales share a prior. A small batch borrows from the others."""

import numpy as np
import pymc as pm

import bayeslife as bl

TRUTH = {"shape": 2.0, "typical_scale": 1000.0, "spread": 0.4}


def build(batches):
    """`batches` maps each name to its LifeData. `spread` is the standard deviation of their log scales."""
    data = bl.LifeData.concat(batches.values())
    batch_of_row = np.repeat(np.arange(len(batches)), [len(own) for own in batches.values()])
    with pm.Model(coords={"batch": list(batches)}) as model:
        shape = pm.LogNormal("shape", 0.5, 1.5)
        typical = pm.LogNormal("typical_scale", np.log(data.time.max()), 3)
        spread = pm.HalfNormal("spread", 0.5)
        # Offsets in units of the spread keep NUTS out of the funnel at a spread of 0.
        offset = pm.Normal("offset", dims="batch")
        scale = pm.Deterministic("scale", typical * pm.math.exp(spread * offset), dims="batch")
        bl.censored_potential("life", pm.Weibull.dist(shape, scale[batch_of_row]), data)
    return model


def simulate(seed, batches=12, units=10, stop=1200):
    rng = np.random.default_rng(seed)
    scales = TRUTH["typical_scale"] * rng.lognormal(0, TRUTH["spread"], batches)
    lives = scales[:, None] * rng.weibull(TRUTH["shape"], (batches, units))
    return {f"lot {i}": bl.TypeI(stop).observe(own[own <= stop], units) for i, own in enumerate(lives, 1)}


if __name__ == "__main__":
    model = build(simulate(seed=1))
    post = bl.fit(model, seed=1)
    print(post, f"\n\nThe truth: {TRUTH}")
