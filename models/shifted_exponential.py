"""Two-parameter exponential lives: nothing fails before the location (Ganguly 2013, chapter 3)."""

import pymc as pm

import bayeslife as bl


def build(data, rate_prior=(5, 0.1), location_range=(-100, 100)):
    """A gamma prior (shape, rate) on the failure rate, and a uniform one on the location."""
    lowest, highest = location_range
    first_failure = data.time[data.failed].min()
    with pm.Model() as model:
        rate = pm.Gamma("rate", *rate_prior)
        # The likelihood is 0 above the first failure. NUTS would diverge at that wall; as a limit it is safe.
        location = pm.Uniform("location", lowest, min(highest, first_failure))
        bl.censored_potential("life", location + pm.Exponential.dist(rate), data)
    return model


if __name__ == "__main__":
    model = build(bl.datasets.load("bain_hybrid_i").data)
    post = bl.fit(model, seed=1)
    print(post)
