"""The probability that a strength exceeds a stress, both inverse Pareto (Kumar and Kumar 2021)."""

import pymc as pm

import bayeslife as bl


def logp(t, shape):
    return pm.math.log(shape / (t * (1 + t))) + logcdf(t, shape)


def logcdf(t, shape):
    return -shape * pm.math.log(1 + 1 / t)


def build(data, shape_prior=(1e-4, 1e-4)):
    """`data` is {"strength": ..., "stress": ...}. Each shape has a gamma prior (shape, rate)."""
    with pm.Model() as model:
        shapes = {side: pm.Gamma(f"{side}_shape", *shape_prior) for side in ("strength", "stress")}
        for side, shape in shapes.items():
            bl.censored_potential(side, pm.CustomDist.dist(shape, logp=logp, logcdf=logcdf), data[side])
        pm.Deterministic("reliability", shapes["strength"] / (shapes["strength"] + shapes["stress"]))
    return model


if __name__ == "__main__":
    model = build(bl.datasets.load("planes_scheme_1").data)
    post = bl.fit(model, seed=1)
    print(post)
