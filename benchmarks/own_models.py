"""A PyMC model of one's own, from the model to a summary: `bl.fit` against `pm.sample`."""

import logging
import runpy
import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm
from timing import Row, attempt, seconds, shown

import bayeslife as bl

_GALLERY = Path(__file__).parents[1] / "models"
_ROWS = 10_000
_MEMORY = f"""
import resource, runpy, sys
import bayeslife as bl
script = runpy.run_path(sys.argv[1])
post = bl.fit(script["build"](script["simulate"](1, units={_ROWS} // 5)), seed=1)
post.summary()
assert len(post.data) == {_ROWS} and post.diagnostics.ok
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
"""


def weibull():
    data = bl.datasets.load("bain").data
    with pm.Model() as model:
        shape, scale = pm.LogNormal("shape", 0.5, 1.5), pm.LogNormal("scale", 5, 2)
        bl.censored_potential("life", pm.Weibull.dist(shape, scale), data)
    return model


def three_groups():
    group = np.repeat(np.arange(3), 20)
    lives = (100 + 50 * group) * np.random.default_rng(1).weibull(1.5 + group)
    data = bl.LifeData(np.minimum(lives, 200), lives <= 200)
    with pm.Model() as model:
        shape, scale = pm.LogNormal("shape", 0.5, 1, shape=3), pm.LogNormal("scale", 5, 2, shape=3)
        bl.censored_potential("life", pm.Weibull.dist(shape[group], scale[group]), data)
    return model


def from_gallery(name):
    script = runpy.run_path(str(_GALLERY / f"{name}.py"))
    return script["build"](script["simulate"](1))


def model_to_summary(name, build):
    """PyMC has its defaults and a warm cache of compiled code, and runs four chains on one core."""
    model = build()
    ours = seconds(lambda: bl.fit(model, seed=1).summary(), 3)
    theirs = seconds(
        lambda: az.summary(pm.sample(model=model, chains=4, cores=1, random_seed=1, quiet=True)), 1
    )
    return Row(
        f"A PyMC model to its summary, {name}", f"{shown(ours)} against {shown(theirs)}", theirs / ours, 3, 10
    )


def memory():
    command = [sys.executable, "-c", _MEMORY, _GALLERY / "quadratic_stress.py"]
    peak = float(subprocess.run(command, check=True, capture_output=True, text=True).stdout)
    return Row(
        f"Memory for a PyMC model of {_ROWS:,} rows", "the whole process", peak, 1000, at_most=True, unit="MB"
    )


def rows():
    logging.getLogger("pymc").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        yield from attempt(model_to_summary, "Weibull, 2 parameters", weibull)
        yield from attempt(model_to_summary, "limited failure, 3", partial(from_gallery, "limited_failure"))
        yield from attempt(
            model_to_summary, "quadratic in stress, 4", partial(from_gallery, "quadratic_stress")
        )
        yield from attempt(model_to_summary, "three groups, 6", three_groups)
    yield from attempt(memory)
