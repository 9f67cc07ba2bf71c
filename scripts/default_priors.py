"""How often a bound on the B10 life misses a fixed truth, under the default priors.

    python scripts/default_priors.py [links] [others]         the tables of docs/calibration.md

Each end of a 95% equal-tailed interval should miss in 2.5% of tests. A lower bound that is too high is the
unsafe one.
"""

import argparse
import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import bayeslife as bl

BOLTZMANN, USE, LEVELS, HOURS = 8.617333262e-5, 50, (100, 125, 150), 1000
ARRHENIUS = bl.Arrhenius(unit="C")
# The units (in all, or at each level), the Weibull shape, the activation energy in eV, and the fraction that
# has failed by the end of the test (at constant stress, at the highest level).
LINKED = [
    ("steps", 40, 3, 0.4, 0.9),
    ("steps", 20, 2, 0.6, 0.7),
    ("steps", 20, 2, 0.3, 0.9),
    ("steps", 20, 4, 0.6, 0.7),
    ("constant", 8, 2, 0.6, 0.8),
    ("constant", 20, 1.5, 0.6, 0.9),
    ("constant", 10, 0.7, 1.2, 0.8),
]


class Case(NamedTuple):
    model: Any
    scheme: Any
    units: Any
    truth: dict
    b10: float


def acceleration(energy, celsius):
    return np.exp(energy / BOLTZMANN * (1 / (USE + 273.15) - 1 / (np.asarray(celsius) + 273.15)))


def life(family, shape):
    """The family, its true shape, and its distribution at scale 1. Both have the same spread of log life."""
    if family == "Weibull":
        return bl.Weibull(), {"shape": shape}, stats.weibull_min(shape)
    sigma = math.pi / math.sqrt(6) / shape
    return bl.LogNormal(), {"sigma": sigma}, stats.lognorm(sigma)


def linked(family, pattern, units, shape, energy, fraction):
    family, truth, standard = life(family, shape)
    paces = acceleration(energy, LEVELS)
    if pattern == "steps":
        model = bl.StepStress(family, [HOURS, 2 * HOURS], levels=LEVELS, link=ARRHENIUS, use=USE)
        scheme, exposure = bl.TypeI(3 * HOURS), HOURS * paces.sum()
    else:
        model, units = bl.Accelerated(family, link=ARRHENIUS, use=USE), dict.fromkeys(LEVELS, units)
        scheme, exposure = bl.TypeI(HOURS), HOURS * paces[-1]
    scale = exposure / standard.ppf(fraction)
    return Case(model, scheme, units, truth | {"slope": energy, "scale": scale}, scale * standard.ppf(0.1))


def two_stresses(family, shape, energy=0.6, exponent=2):
    """Ten units at each corner of 110 or 150 °C and 2 or 3 times the use voltage; 95% fail at the highest."""
    family, truth, standard = life(family, shape)
    links, use = {"celsius": ARRHENIUS, "volts": bl.InversePower()}, {"celsius": USE, "volts": 1}
    units = {(celsius, volts): 10 for celsius in (110, 150) for volts in (2, 3)}
    scale = HOURS * acceleration(energy, 150) * 3**exponent / standard.ppf(0.95)
    truth |= {"slope": {"celsius": energy, "volts": exponent}, "scale": scale}
    model = bl.Accelerated(family, link=links, use=use)
    return Case(model, bl.TypeI(HOURS), units, truth, scale * standard.ppf(0.1))


def threshold(shape, location=1.0):
    truth, b10 = (
        {"shape": shape, "scale": 1, "location": location},
        stats.weibull_min.ppf(0.1, shape, location),
    )
    return Case(bl.Shifted(bl.Weibull()), bl.Complete(), 20, truth, b10)


def three_batches(spread):
    """The B10 life is that of a batch of middling quality."""
    truth, units = {"shape": 2, "scale": 1, "spread": spread}, dict.fromkeys("abc", 10)
    return Case(bl.Batches(bl.Weibull()), bl.TypeI(1.5), units, truth, stats.weibull_min.ppf(0.1, 2))


def limited(fraction, units):
    """The B10 life is that of the units that can fail."""
    truth = {"shape": 1.5, "scale": 1, "fraction": fraction}
    return Case(bl.LimitedFailure(bl.Weibull()), bl.TypeI(2.5), units, truth, stats.weibull_min.ppf(0.1, 1.5))


def b10_of(post):
    if isinstance(post.model, bl.Batches | bl.LimitedFailure):
        return post["scale"] * (-math.log(0.9)) ** (1 / post["shape"])
    return post.life_quantile(0.1)


def misses(case, replications, seed=1):
    """The fractions of tests whose lower bound is too high, and whose upper bound is too low."""
    rng, below = np.random.default_rng(seed), []
    with warnings.catch_warnings(action="ignore", category=bl.BayesLifeWarning):
        for _ in range(replications):
            data = bl.simulate(case.model, case.scheme, units=case.units, truth=case.truth, seed=rng)
            below.append(b10_of(bl.fit(case.model, data, draws=2000, seed=rng)).prob_below(case.b10))
    return np.mean(np.less(below, 0.025)), np.mean(np.greater(below, 0.975))


def cell(case, replications):
    return "{:.1%}, {:.1%}".format(*misses(case, replications))


def links_table(replications):
    print("| Design | Shape | eV | Failed | Weibull | Lognormal |\n|---|---|---|---|---|---|")
    for design in LINKED:
        pattern, units, shape, energy, fraction = design
        name = f"3 steps, {units} units" if pattern == "steps" else f"3 levels of {units} units"
        cells = [cell(linked(family, *design), replications) for family in ("Weibull", "lognormal")]
        print(f"| {name} | {shape} | {energy} | {fraction:.0%} | {' | '.join(cells)} |", flush=True)
    for shape in (1, 2.5):
        cells = [cell(two_stresses(family, shape), replications) for family in ("Weibull", "lognormal")]
        print(
            f"| two stresses, 4 levels of 10 units | {shape} | 0.6 | 95% | {' | '.join(cells)} |", flush=True
        )


def others_table(replications):
    cases = {
        **{f"three-parameter Weibull, shape {shape}, 20 units": threshold(shape) for shape in (0.8, 1.5, 3)},
        **{f"3 batches of 10 units, spread {spread}": three_batches(spread) for spread in (0.1, 0.5)},
        "limited failure, 10% of 150 units": limited(0.1, 150),
    }
    print("| Model and test | Misses |\n|---|---|")
    for name, case in cases.items():
        print(f"| {name} | {cell(case, replications)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="*", default=["links", "others"])
    parser.add_argument("--replications", type=int, default=1000)
    options = parser.parse_args()
    for table in options.tables:
        {"links": links_table, "others": others_table}[table](options.replications)
