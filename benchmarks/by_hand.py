"""The rivals of the importance sampler: PyMC models as one would write them by hand, beside ours."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import bayeslife as bl
from bayeslife import priors

VAGUE = priors.Gamma(1e-4, 1e-4)


def _potential(data, log_hazard, hazard):
    pm.Potential("likelihood", (data.count * (data.failed * log_hazard - hazard)).sum())


def shifted(data):
    rate, location = pm.Gamma("rate", 2, 0.1), pm.Uniform("location", 0, data.time.min())
    _potential(data, pt.log(rate), rate * (data.time - location))


def _step_hazards(data, change, first, second, shape=1.0, location=0.0):
    rate = pt.where(data.time > change, second, first)
    before, after = (
        np.minimum(data.time, change) ** shape - location,
        np.maximum(data.time, change) ** shape - change**shape,
    )
    return pt.log(rate * shape) + (shape - 1) * np.log(data.time), first * before + second * after


def ordered_exponential(data, change):
    rate, ratio = pt.exp(pm.Flat("log_rate")), pm.Beta("ratio", 1, 1)
    _potential(data, *_step_hazards(data, change, ratio * rate, rate))


def shifted_steps(data, change):
    rate, ratio = pt.exp(pm.Flat("log_rate")), pm.Beta("ratio", 1, 1)
    _potential(
        data, *_step_hazards(data, change, ratio * rate, rate, location=data.time.min() - pm.HalfFlat("gap"))
    )


def weibull_steps(data, change, ordered):
    shape, second = (pm.Gamma(name, 1e-4, 1e-4) for name in ("shape", "second"))
    first = second * pm.Beta("ratio", 1, 1) if ordered else pm.Gamma("first", 1e-4, 1e-4)
    _potential(data, *_step_hazards(data, change, first, second, shape))


def competing(data, change):
    rates = pt.exp(pm.Flat("log_rate", shape=(2, 2)))
    (log_first, first), (log_second, second) = (
        _step_hazards(data, change, *rates[:, cause]) for cause in (0, 1)
    )
    _potential(data, pt.where(data.cause == "1", log_first, log_second), first + second)


def inverse_paretos(data):
    for side, own in data.items():
        shape = pm.Gamma(side, 1e-4, 1e-4)
        log_cdf = shape * np.log(own.time / (1 + own.time))
        log_density = pt.log(shape) + log_cdf - np.log(own.time * (1 + own.time))
        pm.Potential(
            f"{side} likelihood", (own.count * pt.where(own.failed, log_density, pt.log1mexp(log_cdf))).sum()
        )


def linked_lognormal(data):
    x = 11604.518 / (data.stress + 273.15)
    mu = pm.Flat("centre") + pm.Normal("slope", 0, 20 / np.ptp(x)) * (x - x[data.failed].mean())
    law, log_time = pm.Normal.dist(mu, pm.LogNormal("sigma", -0.5, 1.5)), np.log(data.time)
    terms = pt.where(data.failed, pm.logp(law, log_time), pm.logcdf(law, 2 * mu - log_time))
    pm.Potential("likelihood", (data.count * terms).sum())


def inspected_weibull(data):
    shape, log_scale = pm.LogNormal("shape", 0.5, 1.5), pm.Flat("log_scale", initval=np.log(data.time.max()))
    start = np.where(data.failed, data.last_seen, data.time)
    earlier, later = (
        pt.exp(shape * (np.log(np.maximum(t, 1e-300)) - log_scale))
        for t in (start, data.time * (2 - data.failed))
    )
    pm.Potential("likelihood", (data.count * (data.failed * pt.log1mexp(earlier - later) - earlier)).sum())


def source_models():
    """Name, our model, the data, and what builds the rival within a `pm.Model`."""
    bain, xiong, mitra, steps, causes, planes = (
        bl.datasets.load(name).data
        for name in ("bain", "xiong_stop_8", "mitra", "weibull_step", "two_causes_type_i", "planes_scheme_1")
    )
    weibull, pareto = bl.Weibull(shape=VAGUE, rate=VAGUE), bl.InversePareto(shape=VAGUE)
    located = bl.ShiftedExponential(rate=priors.Gamma(2, 0.1), location=priors.Uniform(0, 3))
    flat = bl.ShiftedExponential(location=priors.Flat())
    return [
        ("two-parameter exponential", located, bain, lambda: shifted(bain)),
        (
            "ordered exponential steps",
            bl.StepStress(bl.Exponential(), [5], ordered=True),
            xiong,
            lambda: ordered_exponential(xiong, 5.0),
        ),
        (
            "steps with a location",
            bl.StepStress(flat, [14.5], ordered=True),
            mitra,
            lambda: shifted_steps(mitra, 14.5),
        ),
        (
            "Weibull steps",
            bl.StepStress(weibull, [0.6], rule="khamis_higgins"),
            steps,
            lambda: weibull_steps(steps, 0.6, False),
        ),
        (
            "ordered Weibull steps",
            bl.StepStress(weibull, [0.6], rule="khamis_higgins", ordered=True),
            steps,
            lambda: weibull_steps(steps, 0.6, True),
        ),
        (
            "two causes over steps",
            bl.CompetingRisks(bl.StepStress(bl.Exponential(), [3])),
            causes,
            lambda: competing(causes, 3.0),
        ),
        (
            "stress-strength",
            bl.StressStrength(strength=pareto, stress=pareto),
            planes,
            lambda: inverse_paretos(planes),
        ),
    ]


def uncollapsed_models():
    linked = bl.Accelerated(bl.LogNormal(), link=bl.Arrhenius(unit="C"), use=10)
    truth = {"mu": 12.3, "sigma": 1, "slope": 0.63}
    heated = bl.simulate(linked, bl.TypeI(5000), units={40: 100, 60: 20, 80: 15}, truth=truth, seed=1)
    truth = {"shape": 1.5, "scale": 2200}
    inspected = bl.simulate(
        bl.Weibull(), bl.TypeI(2000), units=167, truth=truth, inspections=range(250, 2000, 250), seed=1
    )
    return [
        ("lognormal with a link", linked, heated, lambda: linked_lognormal(heated)),
        ("Weibull on intervals", bl.Weibull(), inspected, lambda: inspected_weibull(inspected)),
    ]
