"""Time and memory at ten times the rows, draws, steps and causes, and the time of large exact intervals."""

import warnings

import numpy as np
from against_peers import peak_megabytes, sample
from timing import Row, seconds, shown

import bayeslife as bl


def by_rows(family):
    return lambda size: (family, bl.LifeData(*sample(size)), {})


def by_draws(draws):
    return bl.LogNormal(), bl.LifeData(*sample(200)), {"draws": draws}


def by_steps(steps):
    model = bl.StepStress(
        bl.Weibull(rate=bl.priors.Gamma(0, 0)), np.arange(1, steps) / steps, rule="khamis_higgins"
    )
    truth = {"shape": 1.5, "scale": np.linspace(1, 0.5, steps)}
    return model, bl.simulate(model, bl.TypeI(1), units=600, truth=truth, seed=1), {}


def by_causes(causes):
    model = bl.CompetingRisks(bl.Weibull())
    return (
        model,
        bl.simulate(model, bl.TypeI(1), units=600, truth={"shape": 1, "scale": [causes] * causes}, seed=1),
        {},
    )


def growth():
    for name, case, size in (
        ("rows, Weibull", by_rows(bl.Weibull()), 100_000),
        ("rows, lognormal", by_rows(bl.LogNormal()), 100_000),
        ("draws", by_draws, 8000),
        ("steps", by_steps, 2),
        ("causes", by_causes, 2),
    ):
        calls = [
            lambda model=model, data=data, options=options: bl.fit(model, data, seed=1, **options).summary()
            for model, data, options in (case(size), case(10 * size))
        ]
        (short, long), (small, large) = [seconds(call, 3) for call in calls], map(peak_megabytes, calls)
        detail = f"from {size:,}: {shown(short)} to {shown(long)}, {small:.0f} to {large:.0f} MB"
        yield Row(f"Time at ten times the {name}", detail, long / short, 15, at_most=True)


def exact_limits():
    steps = bl.CompetingRisks(bl.StepStress(bl.Exponential(), [0.3]))
    for name, model, scheme, units, truth, label in (
        (
            "300 units, hybrid Type-II",
            bl.ShiftedExponential(),
            bl.HybridII(150, 0.7),
            300,
            {"location": 0.1, "scale": 1},
            "scale",
        ),
        ("100 units, two causes", steps, bl.TypeI(0.8), 100, {"scale": [[2, 3], [1, 1]]}, "scale[2, 1]"),
    ):
        data = bl.simulate(model, scheme, units=units, truth=truth, seed=1)
        duration = seconds(
            lambda model=model, data=data, label=label: bl.mle(model, data)[label].interval("exact"), 1
        )
        yield Row("An exact interval", name, duration, unit="s")


def rows():
    with warnings.catch_warnings(action="ignore", category=bl.BayesLifeWarning):
        yield from growth()
        yield from exact_limits()
