"""Weibull lives under one rise in stress, by the Khamis-Higgins rule (Ganguly 2013, chapter 6)."""

import pymc as pm

import bayeslife as bl


def cumulative_hazard(t, shape, rate_1, rate_2, change):
    in_step_1 = pm.math.minimum(t, change) ** shape
    return rate_1 * in_step_1 + rate_2 * (t**shape - in_step_1)


def logp(t, shape, rate_1, rate_2, change):
    hazard = pm.math.where(t <= change, rate_1, rate_2) * shape * t ** (shape - 1)
    return pm.math.log(hazard) - cumulative_hazard(t, shape, rate_1, rate_2, change)


def logcdf(t, *parameters):
    return pm.math.log1mexp(-cumulative_hazard(t, *parameters))


def build(data, change, ordered=True):
    """Vague gamma priors, which suit times near 1. If `ordered`, rate_1 is a uniform fraction of rate_2."""
    with pm.Model() as model:
        shape = pm.Gamma("shape", 1e-4, 1e-4)
        rate_2 = pm.Gamma("rate_2", 1e-4, 1e-4)
        if ordered:
            rate_1 = pm.Deterministic("rate_1", pm.Beta("ratio", 1, 1) * rate_2)
        else:
            rate_1 = pm.Gamma("rate_1", 1e-4, 1e-4)
        life = pm.CustomDist.dist(shape, rate_1, rate_2, change, logp=logp, logcdf=logcdf)
        bl.censored_potential("life", life, data)
    return model


if __name__ == "__main__":
    example = bl.datasets.load("weibull_step")
    model = build(example.data, example.changes[0])
    post = bl.fit(model, seed=1)
    print(post)
