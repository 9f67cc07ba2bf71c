"""Exponential lives under one rise in stress, which can only shorten life (Ganguly 2013, chapter 4)."""

import pymc as pm

import bayeslife as bl


def cumulative_hazard(t, rate_1, rate_2, change):
    return rate_1 * pm.math.minimum(t, change) + rate_2 * pm.math.maximum(t - change, 0)


def logp(t, rate_1, rate_2, change):
    hazard = pm.math.where(t <= change, rate_1, rate_2)
    return pm.math.log(hazard) - cumulative_hazard(t, rate_1, rate_2, change)


def logcdf(t, *parameters):
    return pm.math.log1mexp(-cumulative_hazard(t, *parameters))


def build(data, change, ratio_prior=(1, 1)):
    """A beta prior on rate_1 / rate_2. That on rate_2 is the gamma prior's limit, flat on the logarithm."""
    with pm.Model() as model:
        rate_2 = pm.Deterministic("rate_2", pm.math.exp(pm.Flat("log_rate_2")))
        rate_1 = pm.Deterministic("rate_1", pm.Beta("ratio", *ratio_prior) * rate_2)
        life = pm.CustomDist.dist(rate_1, rate_2, change, logp=logp, logcdf=logcdf)
        bl.censored_potential("life", life, data)
    return model


if __name__ == "__main__":
    example = bl.datasets.load("xiong_stop_8")
    model = build(example.data, example.changes[0])
    post = bl.fit(model, seed=1)
    print(post)
