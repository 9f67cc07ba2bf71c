"""What batching, workers and chunks buy a study."""

import time
import warnings

import numpy as np
from timing import Row, attempt, peak_megabytes

import bayeslife as bl

DRAWS = 2000
DESIGNS = {
    "ordered exponential steps, 20 units": (
        bl.StepStress(bl.Exponential(), [5], ordered=True),
        bl.TypeI(8),
        {"units": 20, "truth": {"scale": [12, 4.5]}},
        ["rate[1]", "rate[2]"],
    ),
    "ordered Weibull steps, 50 units": (
        bl.StepStress(bl.Weibull(), [0.8], ordered=True, rule="khamis_higgins"),
        bl.TypeI(1.4),
        {"units": 50, "truth": {"shape": 2, "rate": [0.8, 2.2]}},
        ["shape", "rate[1]", "rate[2]"],
    ),
    "lognormal, 30 units": (
        bl.LogNormal(),
        bl.TypeII(20),
        {"units": 30, "truth": {"mu": 1, "sigma": 0.5}},
        ["mu", "sigma"],
    ),
}


def batched(name, replications, workers=1):
    model, scheme, design, labels = DESIGNS[name]
    options = {"quantities": labels, "draws": DRAWS, "seed": 1, "workers": workers}
    bl.study(model, scheme, replications=replications, **design, **options)


def looped(name, replications):
    """Only `simulate` and `fit`. The study also has to find every mean and interval."""
    model, scheme, design, _ = DESIGNS[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bl.BayesLifeWarning)
        for seed in range(replications):
            bl.fit(model, bl.simulate(model, scheme, seed=seed, **design), draws=DRAWS, seed=seed)


def seconds_each(run, name, replications, clock=time.process_time, **options):
    started = clock()
    run(name, replications, **options)
    return (clock() - started) / replications


def against_a_loop(name):
    batched(name, 5)
    looped(name, 5)
    ours, theirs = seconds_each(batched, name, 1000), seconds_each(looped, name, 150)
    detail = f"{1e3 * ours:.2f} ms against {1e3 * theirs:.2f} ms of CPU for each replication"
    return Row(f"Study against a loop: {name}", detail, theirs / ours, 2)


def two_workers():
    """In turns, since the machine's speed drifts. Workers are reused, so only the first turn starts them."""
    name, replications = "ordered Weibull steps, 50 units", 4000
    turns = [
        [seconds_each(batched, name, replications, time.perf_counter, workers=own) for own in (1, 2)]
        for _ in range(3)
    ]
    one, two = replications * np.median(turns, axis=0)
    detail = f"{replications:,} replications: {two:.1f} s against {one:.1f} s"
    return Row("Two workers against one", detail, one / two, 1.6)


def peak_memory(replications):
    design = {"units": 20, "truth": {"rate": 1}, "quantities": ["rate"], "methods": ["eti"], "draws": 500}
    return peak_megabytes(
        lambda: bl.study(
            bl.Exponential(), bl.TypeII(10), replications=replications, seed=1, workers=1, **design
        )
    )


def flat_memory():
    few, many = peak_memory(3000), peak_memory(30_000)
    detail = f"from 3,000: {few:.1f} to {many:.1f} MB"
    return Row("A study's peak memory at ten times the replications", detail, many / few, 1.1, at_most=True)


def rows():
    for name in DESIGNS:
        yield from attempt(against_a_loop, name)
    yield from attempt(two_workers)
    yield from attempt(flat_memory)
