"""The models that scripts/calibration.py checks. All have proper priors, and lives of about 1."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import bayeslife as bl
from bayeslife import priors

SHAPE, SCALE, RATE = priors.LogNormal(0.4, 0.4), priors.LogNormal(0, 0.4), priors.Gamma(4, 4)
RATIO, SIGMA, LOCATION = priors.Beta(3, 2), priors.LogNormal(-0.4, 0.4), priors.Uniform(0, 0.3)
WEIBULL, CHANGE = bl.Weibull(shape=SHAPE, rate=RATE), [0.5]
LINK = bl.InversePower(slope=priors.Normal(1, 0.5))
LINK_OF_RAMP = bl.InversePower(slope=priors.LogNormal(0, 0.4))  # exposure from a stress of 0 must be finite
STRENGTHS = {"mu": priors.Normal(1, 0.05), "sigma": priors.LogNormal(-3.5, 0.2)}  # all far above 0
RAMP, CYCLE = bl.Profile.ramp(0, 3), bl.Profile.steps([0.1], [1, 3], period=0.3)


class Case(NamedTuple):
    model: Any
    units: Any = 20
    inspections: Any = None
    masked: float = 0  # the probability that a failure's cause is lost

    def seen(self, data, rng):
        if not self.masked:
            return data
        lost = data.failed & (rng.random(len(data.time)) < self.masked)
        return bl.LifeData(
            data.time, failed=data.failed, count=data.count, cause=np.where(lost, "", data.cause)
        )


# These run under each kind of scheme.
MODELS = {
    "Weibull": Case(WEIBULL),
    "two-parameter exponential": Case(bl.ShiftedExponential(rate=RATE, location=LOCATION)),
    "ordered exponential steps": Case(
        bl.StepStress(bl.Exponential(rate=RATE), [0.4, 0.8], ordered=True, ratio=RATIO)
    ),
    "ordered steps with a location": Case(
        bl.StepStress(bl.ShiftedExponential(rate=RATE, location=LOCATION), CHANGE, ordered=True, ratio=RATIO)
    ),
    "ordered Khamis-Higgins": Case(
        bl.StepStress(WEIBULL, CHANGE, ordered=True, ratio=RATIO, rule="khamis_higgins")
    ),
    "Weibull steps, cumulative exposure": Case(bl.StepStress(bl.Weibull(shape=SHAPE, scale=SCALE), CHANGE)),
    "log-logistic steps with a link": Case(
        bl.StepStress(bl.LogLogistic(shape=SHAPE, scale=SCALE), CHANGE, levels=[1, 2], link=LINK, use=1)
    ),
    "accelerated lognormal": Case(
        bl.Accelerated(bl.LogNormal(sigma=SIGMA, scale=SCALE), link=LINK, use=1), {1: 20, 2: 20}
    ),
    "gamma with a B10 prior": Case(bl.Gamma(shape=SHAPE, scale=priors.BLife(0.1, priors.Range(0.05, 0.5)))),
    "competing Weibulls": Case(bl.CompetingRisks(WEIBULL, causes=["a", "b"])),
    "competing Weibulls, inspected": Case(
        bl.CompetingRisks(WEIBULL, causes=["a", "b"]), inspections=[0.3, 0.7]
    ),
    "stress-strength": Case(
        bl.StressStrength(strength=bl.InversePareto(shape=RATE), stress=bl.InversePareto(shape=RATE))
    ),
}

FAMILIES = {
    type(family).__name__: Case(family)
    for family in [
        bl.Exponential(scale=SCALE),
        bl.ShiftedExponential(scale=SCALE, location=LOCATION),
        bl.Weibull(shape=SHAPE, scale=SCALE),
        bl.LogNormal(sigma=SIGMA, scale=SCALE),
        bl.LogLogistic(shape=SHAPE, scale=SCALE),
        bl.Gamma(shape=SHAPE, scale=SCALE),
        bl.InversePareto(shape=SHAPE),
        bl.GeneralizedGamma(sigma=SIGMA, q=priors.Normal(0.5, 0.7), scale=SCALE),
        bl.BirnbaumSaunders(shape=SIGMA, scale=SCALE),
        bl.InverseGaussian(shape=SHAPE, scale=SCALE),
        bl.Frechet(shape=SHAPE, scale=SCALE),
        bl.Gompertz(shape=SIGMA, scale=SCALE),
        bl.GeneralizedExponential(shape=SHAPE, scale=SCALE),
        bl.Normal(**STRENGTHS),
        bl.SmallestExtremeValue(**STRENGTHS),
    ]
}


def wrappers(family):
    """Every kind of model around one family."""
    limited, early = (
        bl.LimitedFailure(family, fraction=RATIO),
        replace(family, scale=priors.LogNormal(-1, 0.4)),
    )
    two = {"link": {"heat": LINK, "volts": LINK}, "use": {"heat": 1, "volts": 1}}
    corners = {(heat, volts): 8 for heat in (1, 2) for volts in (1, 2)}
    return {
        "threshold": Case(bl.Shifted(family, location=LOCATION)),
        "limited failure": Case(limited),
        "mixture": Case(bl.Mixture([early, family], weights=RATIO)),
        "mixture of alike components": Case(bl.Mixture([family, family], weights=priors.Beta(3, 3))),
        "a model for each cause": Case(bl.CompetingRisks({"early": limited, "wear": WEIBULL})),
        "masked causes": Case(bl.CompetingRisks(family, causes=["a", "b"], masked="|"), masked=0.4),
        "two stresses, interaction": Case(
            bl.Accelerated(family, **two, interaction=priors.Normal(0, 0.5)), corners
        ),
        "shape varies with stress": Case(
            bl.Accelerated(family, link=LINK, use=1, shape_slope=priors.Normal(0, 0.5)), {1: 15, 2: 15}
        ),
        "ramp, cycle and constant": Case(
            bl.Accelerated(family, link=LINK_OF_RAMP, use=1), {RAMP: 8, CYCLE: 8, 1: 8}
        ),
        "groups": Case(bl.Grouped(family), {"a": 12, "b": 12}),
        "batches": Case(bl.Batches(family, spread=priors.LogNormal(-1, 0.5)), dict.fromkeys("abc", 8)),
        "changes at failures": Case(bl.StepStress(family, bl.AtFailures([5]), ordered=True, ratio=RATIO)),
        "tampered failure rate": Case(
            bl.StepStress(family, CHANGE, rule="tampered_failure_rate", ordered=True, ratio=RATIO)
        ),
    }


WRAPPED = {name: wrappers(FAMILIES[name].model) for name in ("Weibull", "LogNormal")}
