"""Two-parameter exponential lives under one rise in stress (Ganguly 2013, chapter 5)."""

import pymc as pm

import bayeslife as bl


def cumulative_hazard(t, location, scale_1, scale_2, change):
    return (pm.math.minimum(t, change) - location) / scale_1 + pm.math.maximum(t - change, 0) / scale_2


def logp(t, location, scale_1, scale_2, change):
    scale = pm.math.where(t <= change, scale_1, scale_2)
    return -pm.math.log(scale) - cumulative_hazard(t, location, scale_1, scale_2, change)


def logcdf(t, *parameters):
    # A unit may be withdrawn before the location. A floor above 0 keeps the gradient finite there.
    return pm.math.log1mexp(-pm.math.maximum(cumulative_hazard(t, *parameters), 1e-100))


def build(data, change, ratio_prior=(1, 1)):
    """A flat location, a beta prior on scale_2 / scale_1, and 1/scale_2: the inverted gamma prior's limit."""
    first_failure = data.time[data.failed].min()
    if first_failure > change and ratio_prior[0] <= 1:
        raise ValueError("With no failure in step 1 the posterior is improper unless ratio_prior[0] > 1.")
    with pm.Model() as model:
        location = pm.Deterministic("location", min(first_failure, change) - pm.HalfFlat("gap"))
        scale_2 = pm.Deterministic("scale_2", pm.math.exp(pm.Flat("log_scale_2")))
        scale_1 = pm.Deterministic("scale_1", scale_2 / pm.Beta("ratio", *ratio_prior))
        life = pm.CustomDist.dist(location, scale_1, scale_2, change, logp=logp, logcdf=logcdf)
        bl.censored_potential("life", life, data)
    return model


if __name__ == "__main__":
    example = bl.datasets.load("mitra")
    model = build(example.data, example.changes[0])
    post = bl.fit(model, seed=1)
    print(post)
