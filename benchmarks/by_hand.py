"""The rivals of the importance sampler: PyMC models as one would write them by hand, beside ours.

Each case gives its name, our model, the data, what builds the rival within a `pm.Model`, and for each of our
labels the same variable from the rival's draws.
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import bayeslife as bl


def _steps_potential(data, change, first, second, shape=1.0):
    """A Weibull whose rate changes from `first` to `second`."""
    before, after = np.minimum(data.time, change), np.maximum(data.time, change)
    hazard = first * before**shape + second * (after**shape - change**shape)
    rate = pt.where(data.time > change, second, first)
    log_hazard = pt.log(rate * shape) + (shape - 1) * np.log(data.time)
    pm.Potential("likelihood", (data.count * (data.failed * log_hazard - hazard)).sum())


def ordered_exponential(data, change):
    rate, ratio = pt.exp(pm.Flat("log_rate")), pm.Beta("ratio", 1, 1)
    _steps_potential(data, change, ratio * rate, rate)


def ordered_exponential_steps():
    data = bl.datasets.load("xiong_stop_8").data
    variables = {
        "rate[1]": lambda draws: np.exp(draws["log_rate"]) * draws["ratio"],
        "rate[2]": lambda draws: np.exp(draws["log_rate"]),
    }
    model = bl.StepStress(bl.Exponential(), [5], ordered=True)
    return "ordered exponential steps", model, data, lambda: ordered_exponential(data, 5.0), variables


def ordered_weibull_steps():
    data, vague = bl.datasets.load("weibull_step").data, bl.priors.Gamma(1e-4, 1e-4)

    def build():
        shape, second = (pm.Gamma(name, 1e-4, 1e-4) for name in ("shape", "second"))
        _steps_potential(data, 0.6, second * pm.Beta("ratio", 1, 1), second, shape)

    variables = {
        "shape": lambda draws: draws["shape"],
        "rate[1]": lambda draws: draws["second"] * draws["ratio"],
        "rate[2]": lambda draws: draws["second"],
    }
    model = bl.StepStress(bl.Weibull(shape=vague, rate=vague), [0.6], rule="khamis_higgins", ordered=True)
    return "ordered Weibull steps", model, data, build, variables


def linked_lognormal():
    model = bl.Accelerated(bl.LogNormal(), link=bl.Arrhenius(unit="C", slope=bl.priors.Normal(0, 5)), use=10)
    truth = {"mu": 12.3, "sigma": 1, "slope": 0.63}
    data = bl.simulate(model, bl.TypeI(5000), units={40: 100, 60: 20, 80: 15}, truth=truth, seed=1)

    def build():
        x = 11604.518 / (data.stress + 273.15)
        mu = pm.Flat("centre") + pm.Normal("slope", 0, 5) * (x - x[data.failed].mean())
        normal, log_time = pm.Normal.dist(mu, pm.LogNormal("sigma", -0.5, 1.5)), np.log(data.time)
        terms = pt.where(data.failed, pm.logp(normal, log_time), pm.logcdf(normal, 2 * mu - log_time))
        pm.Potential("likelihood", (data.count * terms).sum())

    variables = {"sigma": lambda draws: draws["sigma"], "slope": lambda draws: draws["slope"]}
    return "lognormal with a link", model, data, build, variables


def inspected_weibull():
    truth, inspections = {"shape": 1.5, "scale": 2200}, range(250, 2000, 250)
    data = bl.simulate(bl.Weibull(), bl.TypeI(2000), units=167, truth=truth, inspections=inspections, seed=1)

    def build():
        shape = pm.LogNormal("shape", 0.5, 1.5)
        log_scale = pm.Flat("log_scale", initval=np.log(data.time.max()))
        start = np.where(data.failed, data.last_seen, data.time)
        end = np.where(data.failed, data.time, 2 * data.time)  # any later time serves a survivor
        earlier, later = (pt.exp(shape * (np.log(np.maximum(t, 1e-300)) - log_scale)) for t in (start, end))
        pm.Potential(
            "likelihood", (data.count * (data.failed * pt.log1mexp(earlier - later) - earlier)).sum()
        )

    variables = {"shape": lambda draws: draws["shape"], "scale": lambda draws: np.exp(draws["log_scale"])}
    return "Weibull on intervals", bl.Weibull(), data, build, variables
