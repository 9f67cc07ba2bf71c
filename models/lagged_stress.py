"""A step in stress that takes effect gradually, as when a chamber or a massive part is slow to heat.

The hazard is `rate_1` until the change, and then approaches `rate_2` with the time constant `lag`.
"""

import numpy as np
import pymc as pm

import bayeslife as bl

TRUTH = {"rate_1": 0.002, "rate_2": 0.04, "lag": 20.0}
CHANGE = 100.0


def cumulative_hazard(t, rate_1, rate_2, lag, change):
    since = pm.math.maximum(t - change, 0)
    return rate_1 * t + (rate_2 - rate_1) * (since - lag * (1 - pm.math.exp(-since / lag)))


def logp(t, rate_1, rate_2, lag, change):
    hazard = rate_2 - (rate_2 - rate_1) * pm.math.exp(-pm.math.maximum(t - change, 0) / lag)
    return pm.math.log(hazard) - cumulative_hazard(t, rate_1, rate_2, lag, change)


def logcdf(t, *parameters):
    return pm.math.log1mexp(-cumulative_hazard(t, *parameters))


def build(data, change=CHANGE):
    """The rates are taken to be of the order of one over the change time, and the lag of a quarter of it."""
    with pm.Model() as model:
        rate_1 = pm.LogNormal("rate_1", -np.log(change), 2)
        rate_2 = pm.LogNormal("rate_2", -np.log(change), 2)
        lag = pm.LogNormal("lag", np.log(change / 4), 1)
        life = pm.CustomDist.dist(rate_1, rate_2, lag, change, logp=logp, logcdf=logcdf)
        bl.censored_potential("life", life, data)
    return model


def simulate(seed, units=600, stop=250):
    rate_1, rate_2, lag = TRUTH.values()
    ages = np.linspace(0, stop, 10_001)
    since = np.maximum(ages - CHANGE, 0)
    gathered = rate_1 * ages + (rate_2 - rate_1) * (since + lag * np.expm1(-since / lag))
    lives = np.interp(np.random.default_rng(seed).exponential(size=units), gathered, ages, right=np.inf)
    return bl.TypeI(stop).observe(lives[lives <= stop], units)


if __name__ == "__main__":
    model = build(simulate(seed=1))
    post = bl.fit(model, seed=1)
    print(post, f"\n\nThe truth: {TRUTH}")
    print(
        "At the first stress throughout:", post.life_quantile(0.1, dist=pm.Exponential.dist(model["rate_1"]))
    )
