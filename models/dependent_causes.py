"""Two parts that can fail together: Marshall and Olkin's shock model, with Weibull shocks of one shape.

Each part has a shock of its own, and a common shock ends both. The unit fails at the first of the three.
"""

import numpy as np
import pymc as pm

import bayeslife as bl

CAUSES = ["A", "B", "both"]
TRUTH = {"shape": 1.5, "scale": 500.0, "fraction[A]": 0.5, "fraction[B]": 0.3, "fraction[both]": 0.2}


def build(data):
    """`scale` is that of the unit's life, and `fraction` divides its hazard among the shocks."""
    counts = [data.count[data.failed & (data.cause == cause)].sum() for cause in CAUSES]
    with pm.Model(coords={"cause": CAUSES}) as model:
        shape = pm.LogNormal("shape", 0.5, 1)
        scale = pm.LogNormal("scale", np.log(data.time.max()), 2)
        fraction = pm.Dirichlet("fraction", np.ones(3), dims="cause")
        bl.censored_potential("life", pm.Weibull.dist(shape, scale), data)
        # With one shape, which shock came first is independent of when it came.
        pm.Multinomial("failures", sum(counts), fraction, observed=counts, dims="cause")
    return model


def life_of_part(model, part):
    """The life of part "A" or "B", whatever becomes of the other."""
    fraction = model["fraction"][CAUSES.index(part)] + model["fraction"][CAUSES.index("both")]
    return pm.Weibull.dist(model["shape"], model["scale"] * fraction ** (-1 / model["shape"]))


def simulate(seed, units=200, stop=700):
    fractions = np.array([TRUTH[f"fraction[{cause}]"] for cause in CAUSES])
    exposures = np.random.default_rng(seed).exponential(1 / fractions, (units, 3))
    shocks = TRUTH["scale"] * exposures ** (1 / TRUTH["shape"])
    life, cause = shocks.min(axis=1), np.array(CAUSES)[shocks.argmin(axis=1)]
    return bl.LifeData(np.minimum(life, stop), life <= stop, cause=np.where(life <= stop, cause, ""))


if __name__ == "__main__":
    model = build(simulate(seed=1))
    post = bl.fit(model, seed=1)
    print(post, f"\n\nThe truth: {TRUTH}")
    print("Part A alone:", post.life_quantile(0.1, dist=life_of_part(model, "A")))
