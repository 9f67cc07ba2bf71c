"""The importance sampler and our NUTS route against hand-written PyMC models."""

import itertools
import logging
import subprocess
import sys
import time
import warnings
from pathlib import Path

import arviz as az
import by_hand
import numpy as np
import nutpie
import pymc as pm
from timing import Row, seconds, shown

import bayeslife as bl

_SEEDS = 100
_LONG_CHAIN = {"draws": 40_000, "tune": 500, "chains": 1, "cores": 1, "seed": 1, "progress_bar": False}
# As many units and failures as the light-bulb test, whose data we may not ship.
_STEPS = bl.StepStress(bl.Exponential(), [96], ordered=True)


def our_rate(model, data):
    """Effective draws a second: posterior variance over the mean's squared error, for the worst variable."""
    variances, means, times = [], [], []
    for seed in range(_SEEDS):
        start = time.perf_counter()
        post = bl.fit(model, data, seed=seed)
        times.append(time.perf_counter() - start)
        summary = post.summary()
        means.append(summary["mean"])
        variances.append(summary["sd"] ** 2)
    exists = np.isfinite(variances[0]).to_numpy()
    effective = np.mean(variances, axis=0)[exists] / np.array(means)[:, exists].var(axis=0, ddof=1)
    return effective.min() / np.mean(times[1:])


def nutpie_rate(build):
    """Effective draws a second in the sampling loop alone."""
    with pm.Model() as model:
        build()
    compiled = nutpie.compile_pymc_model(model)
    ess = az.ess(
        nutpie.sample(compiled, **_LONG_CHAIN), var_names=[variable.name for variable in model.free_RVs]
    )
    loop = seconds(lambda: nutpie.sample(compiled, return_raw_trace=True, **_LONG_CHAIN), repeats=1)
    return min(float(values.min()) for values in ess.data_vars.values()) / loop


def effective_draws():
    for cases, least, aim in ((by_hand.source_models(), 100, 1000), (by_hand.uncollapsed_models(), 10, 50)):
        for name, model, data, build in cases:
            ours, theirs = our_rate(model, data), nutpie_rate(build)
            yield Row(
                f"Effective draws a second, {name}",
                f"{ours / 1e6:,.0f} million against {theirs:,.0f}",
                ours / theirs,
                least,
                aim,
            )


def whole_fits():
    tests = (
        bl.simulate(_STEPS, bl.TypeI(140), units=64, truth={"scale": [130, 50]}, seed=s)
        for s in itertools.count()
    )
    same, draws = next(tests), 8000

    def hand_written(data):
        with pm.Model():
            by_hand.ordered_exponential(data, 96.0)
            pm.sample(draws // 4, chains=4, nuts_sampler="nutpie", progressbar=False, random_seed=1)

    theirs, ours = seconds(lambda: hand_written(same), 3), seconds(lambda: bl.fit(_STEPS, same, seed=1), 51)
    yield Row(
        "An importance fit against a warm PyMC fit",
        f"{shown(ours)} against {shown(theirs)}",
        theirs / ours,
        100,
    )
    theirs = seconds(lambda: hand_written(next(tests)), 3)
    ours = seconds(lambda: bl.fit(_STEPS, next(tests), method="nuts", draws=draws, seed=1), 5)
    yield Row(
        "A second NUTS fit, on new data", f"{shown(ours)} against {shown(theirs)}", theirs / ours, 3, 10
    )


def start_up():
    def timed(*command):
        return seconds(lambda: subprocess.run(command, check=True, capture_output=True), 5)

    ours = timed(
        Path(sys.executable).with_name("bayeslife"),
        "fit",
        "--example",
        "xiong_stop_8",
        "--model",
        "exponential",
        "--ordered",
    )
    theirs = timed(sys.executable, "-c", "import pymc")
    yield Row(
        "`bayeslife fit` against `import pymc`", f"{shown(ours)} against {shown(theirs)}", theirs / ours, 2, 4
    )


def rows():
    logging.getLogger("pymc").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        yield from itertools.chain(effective_draws(), whole_fits(), start_up())
