"""The importance sampler and our NUTS route against hand-written PyMC models."""

import itertools
import logging
import subprocess
import sys
import time

import by_hand
import numpy as np
import nutpie
import pymc as pm
from timing import Row, attempt, once, seconds, shown

import bayeslife as bl

_SEEDS = 150  # a variance from so many has a standard error of 12%
_RUN = 2000  # draws of one long chain that count as one run of nutpie
_CHAIN = {"draws": _SEEDS * _RUN, "tune": 500, "chains": 1, "cores": 1, "seed": 1, "progress_bar": False}
# As many units and failures as the light-bulb test, whose data we may not ship.
_STEPS = bl.StepStress(bl.Exponential(), [96], ordered=True)


def our_cost(model, data, labels):
    """For each end of each 95% interval, its variance between seeds times the seconds that all ends take."""
    ends, times = [], []
    for seed in range(_SEEDS):
        start = time.perf_counter()
        post = bl.fit(model, data, seed=seed)
        ends.append([post[label].eti() for label in labels])
        times.append(time.perf_counter() - start)
    return np.var(ends, axis=0, ddof=1) * np.median(times)


def nutpie_cost(build, variables):
    """The same for the sampling loop alone. With more draws it stays the same."""
    with pm.Model() as model:
        build()
    compiled = nutpie.compile_pymc_model(model)
    draws = nutpie.sample(compiled, **_CHAIN).posterior
    loop = once(lambda: nutpie.sample(compiled, return_raw_trace=True, **_CHAIN))
    runs = np.array([np.asarray(own(draws)).reshape(_SEEDS, _RUN) for own in variables])
    return np.quantile(runs, [0.025, 0.975], axis=-1).var(axis=-1, ddof=1).T * loop / _SEEDS


def interval_ends(case, limit=None, aim=None):
    name, model, data, build, variables = case()
    ratios = nutpie_cost(build, variables.values()) / our_cost(model, data, variables)
    detail = f"the worst of {ratios.size} ends; the median one {np.median(ratios):,.0f} times"
    return Row(f"Equally accurate 95% intervals, against nutpie: {name}", detail, ratios.min(), limit, aim)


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
        sys.executable,
        "-m",
        "bayeslife",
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
    yield from attempt(interval_ends, by_hand.ordered_weibull_steps, 600, 3000)
    for case in (by_hand.ordered_exponential_steps, by_hand.linked_lognormal, by_hand.inspected_weibull):
        yield from attempt(interval_ends, case)
    yield from attempt(whole_fits)
    yield from attempt(start_up)
