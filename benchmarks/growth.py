"""Time and memory at ten times the rows, draws, steps and so on, and the time of large exact intervals."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import samples
from timing import Row, attempt, in_turns, peak_megabytes, seconds, shown

import bayeslife as bl

_LINEAR = 15  # ten times, with room for noise and for caches
# A child's peak memory includes its parent's, so a small process stands between.
_MEASURED = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def by_rows(family, size):
    return family, bl.LifeData(*samples.randomly_censored(size)), None


def by_draws(draws):
    return bl.LogNormal(), bl.LifeData(*samples.randomly_censored(200)), draws


def by_steps(rule, steps):
    model = bl.StepStress(bl.Weibull(), np.arange(1, steps) / steps, rule=rule)
    truth = {"shape": 1.5, "scale": np.linspace(1, 0.5, steps)}
    return model, bl.simulate(model, bl.TypeI(1), units=2000, truth=truth, seed=1), None


def by_batches(batches):
    time, failed, batch = samples.in_batches(batches)
    return bl.Batches(bl.Weibull()), bl.LifeData(time, failed, group=batch), None


def by_profiles(units):
    time, failed, starts, stress = samples.under_profiles(units)
    data = bl.LifeData(time, failed, stress=[bl.Profile.steps(starts[1:], own) for own in stress])
    return bl.Accelerated(bl.Weibull(), link=bl.LogLinear(), use=0), data, None


def summarise(model, data, draws):
    post = bl.fit(model, data, draws=draws, seed=1)
    if not post.diagnostics.ok:
        raise RuntimeError(f"The fit is poor, so its time means nothing: {post.diagnostics}")
    post.summary()


def tenfold(name, case, size, limit=_LINEAR, aim=None):
    calls = [partial(summarise, *case(own)) for own in (size, 10 * size)]
    (short, long), peak = in_turns(*calls), peak_megabytes(calls[1])
    if peak > 1000:
        raise MemoryError(f"{peak:,.0f} MB is more than the 1 GB allowed.")
    detail = f"{shown(short)} to {shown(long)}, in {peak:.0f} MB"
    return Row(f"From {size:,} to {10 * size:,} {name}", detail, long / short, limit, aim, at_most=True)


def by_cause_in_the_shell(causes, rows=400):
    """The seconds and the peak megabytes of the whole command."""
    rng = np.random.default_rng(1)
    lines = [f"{1000 * rng.weibull(1.5):.2f},F,mode {row % causes}" for row in range(rows)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "causes.csv")
        path.write_text("\n".join(["time,status,cause", *lines]))
        command = [
            sys.executable,
            "-c",
            _MEASURED,
            sys.executable,
            "-m",
            "bayeslife",
            "fit",
            path,
            "--by-cause",
        ]
        duration, peak = map(float, subprocess.run(command, check=True, capture_output=True).stdout.split())
    return duration, peak / (1e6 if sys.platform == "darwin" else 1e3)


def causes():
    (short, _), (long, _), (longest, peak) = map(by_cause_in_the_shell, (2, 20, 50))
    detail = f"{shown(short)} to {shown(long)}"
    yield Row("`fit --by-cause`, from 2 to 20 causes", detail, long / short, _LINEAR, at_most=True)
    yield Row("`fit --by-cause`, 50 causes", shown(longest), peak, 500, at_most=True, unit="MB")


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
    for case in (
        ("rows, Weibull", partial(by_rows, bl.Weibull()), 100_000),
        ("rows, lognormal", partial(by_rows, bl.LogNormal()), 100_000),
        ("draws", by_draws, 8000),
        ("steps, cumulative exposure", partial(by_steps, "cumulative_exposure"), 5, 30, 10),
        ("steps, Khamis-Higgins", partial(by_steps, "khamis_higgins"), 5, 30, 10),
        ("batches", by_batches, 20),
        ("profiles of 50 steps", by_profiles, 200),
    ):
        yield from attempt(tenfold, *case)
    yield from attempt(causes)
    yield from attempt(exact_limits)
