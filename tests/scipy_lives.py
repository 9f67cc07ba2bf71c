"""The censored log-likelihood from scipy.stats and the definitions, sharing no code with the package.

`values` holds each variable by its label.
"""

import math

import numpy as np
from scipy import integrate, stats

import bayeslife as bl

_BOLTZMANN = 8.617333262e-5
_ACCELERATION = {
    bl.LogLinear: lambda slope, s, use: math.exp(slope * (s - use)),
    bl.InversePower: lambda slope, s, use: (s / use) ** slope,
    bl.Arrhenius: lambda slope, s, use: math.exp(slope / _BOLTZMANN * (1 / use - 1 / s)),
    bl.Eyring: lambda slope, s, use: s / use * math.exp(slope / _BOLTZMANN * (1 / use - 1 / s)),
}
# With scale 1. The inverse Pareto is the beta prime law whose second shape is 1.
_STANDARD = {
    bl.Exponential: lambda value: (stats.expon, ()),
    bl.ShiftedExponential: lambda value: (stats.expon, ()),
    bl.Weibull: lambda value: (stats.weibull_min, (value("shape"),)),
    bl.LogNormal: lambda value: (stats.lognorm, (value("sigma"),)),
    bl.LogLogistic: lambda value: (stats.fisk, (value("shape"),)),
    bl.Gamma: lambda value: (stats.gamma, (value("shape"),)),
    bl.InversePareto: lambda value: (stats.betaprime, (value("shape"), 1)),
}


class Law:
    """One lifetime. Temperatures are in kelvin."""

    def __init__(self, model, values, *, side=None, cause=None, stress=None):
        def value(name, step=None):
            index = ", ".join(str(part) for part in (step, cause) if part is not None)
            return values[f"{side}." * bool(side) + name + f"[{index}]" * bool(index)]

        family, changes = getattr(model, "family", model), getattr(model, "changes", ())
        self.law, self.shapes = _STANDARD[type(family)](value)
        self.tampered = getattr(model, "rule", "cumulative_exposure") != "cumulative_exposure"
        self.starts = np.array([value("location") if hasattr(family, "location") else 0.0, *changes])
        if link := getattr(model, "link", None):
            levels = getattr(model, "levels", [stress])
            scales = [
                value("scale") / _ACCELERATION[type(link)](value("slope"), s, model.use) for s in levels
            ]
        elif changes:
            scales = [value("scale", step + 1) for step in range(len(changes) + 1)]
        else:
            scales = [value("scale") if hasattr(family, "scale") else 1.0]
        self.scales = np.array(scales)

    def _reached(self, t):
        return np.clip(t[:, None], self.starts, [*self.starts[1:], np.inf])

    def _exposure(self, t):
        return ((self._reached(t) - self.starts) / self.scales).sum(axis=1)

    def logsf(self, t):
        if self.tampered:
            end, start = (
                self.law.logsf(age / self.scales, *self.shapes) for age in (self._reached(t), self.starts)
            )
            return (end - start).sum(axis=1)
        return self.law.logsf(self._exposure(t), *self.shapes)

    def log_hazard(self, t):
        scale = self.scales[np.searchsorted(self.starts[1:], t)]
        age = t / scale if self.tampered else self._exposure(t)
        rate = self.law.logpdf(age, *self.shapes) - self.law.logsf(age, *self.shapes) - np.log(scale)
        return np.where(t < self.starts[0], -np.inf, rate)


def log_likelihood(model, data, values):
    if isinstance(model, bl.StressStrength):
        return sum(_rows({None: Law(getattr(model, side), values, side=side)}, data[side]) for side in data)
    causes, model = (data.causes, model.model) if isinstance(model, bl.CompetingRisks) else ([None], model)
    total = 0.0
    for stress in np.unique(data.stress) if isinstance(model, bl.Accelerated) else [None]:
        laws = {cause: Law(model, values, cause=cause, stress=stress) for cause in causes}
        total += _rows(laws, data, True if stress is None else data.stress == stress)
    return total


def _rows(laws, data, chosen=True):
    def logsf(t):
        return sum(law.logsf(t) for law in laws.values())

    entry = np.zeros(len(data.time)) if data.entry is None else data.entry
    seen = np.full(len(data.time), np.nan) if data.last_seen is None else np.maximum(data.last_seen, entry)
    terms = logsf(data.time)
    for cause, law in laws.items():
        own = data.failed & chosen & (True if cause is None else data.cause == cause)
        terms += np.where(own, law.log_hazard(data.time), 0)
        for row in np.flatnonzero(own & ~np.isnan(seen)):
            terms[row] = math.log(_chance(law, logsf, seen[row], data.time[row], len(laws) > 1))
    return (data.count * (terms - logsf(entry)) * chosen).sum()


def _chance(law, logsf, start, end, rivals):
    if not rivals:
        return -np.diff(np.exp(logsf(np.array([start, end]))))[0]
    cuts = np.unique(np.clip([start, *law.starts, end], start, end))

    def density(t):
        return np.exp(law.log_hazard(t.ravel()) + logsf(t.ravel())).reshape(t.shape)

    return integrate.tanhsinh(density, cuts[:-1], cuts[1:], rtol=1e-8).integral.sum()
