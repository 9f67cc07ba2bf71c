"""Running NUTS on a PyMC model, in silence, with nutpie's compiled code kept for the next fit."""

from __future__ import annotations

import threading
import warnings
from collections import OrderedDict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import nutpie
import pymc as pm
import pytensor
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors

from bayeslife.arguments import Array
from bayeslife.pymc_backend.built_in.graph import DATA, FREE

_MOST_COMPILED = 16
_compiled: OrderedDict[Hashable, Any] = OrderedDict()
_lock = threading.Lock()  # PyTensor's settings and Python's warning filters belong to the whole process

# ArviZ's name for each statistic, and nutpie's.
_STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "tree_depth": "depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "acceptance_rate": "mean_tree_accept",
}


class Plan(NamedTuple):
    """How to run the chains. `draws` and `tune` are per chain."""

    sampler: str
    chains: int
    draws: int
    tune: int
    target_accept: float


def run_chains(model: Any, plan: Plan, seed: int) -> tuple[Array, dict[str, Array]]:
    """The free variable by (axis, draw) and the sampler's statistics by draw, chain after chain."""
    trace = (_nutpie if plan.sampler == "nutpie" else _pymc)(model, plan, seed)
    stats = trace["sample_stats"]
    scores = trace["posterior"][FREE].to_numpy().reshape(plan.chains * plan.draws, -1).T
    return scores, {
        name: stats[name if name in stats else alias].to_numpy().ravel() for name, alias in _STATS.items()
    }


def _nutpie(model: Any, plan: Plan, seed: int) -> Any:
    # Left to block, nutpie would swallow Ctrl-C and return the chains as far as they got.
    running = nutpie.sample(
        _compile(model), seed=seed, progress_bar=False, save_warmup=False, blocking=False, **_sizes(plan)
    )
    try:
        return running.wait()
    except KeyboardInterrupt:
        running.cancel()
        raise


def _pymc(model: Any, plan: Plan, seed: int) -> Any:
    # One core, because more would mean processes, which a script without a main guard cannot start.
    with _undisturbed():
        trace = pm.sample(
            model=model,
            nuts_sampler="pymc",
            cores=1,
            random_seed=seed,
            quiet=True,
            compute_convergence_checks=False,
            **_sizes(plan),
        )
    if (trace["posterior"].sizes["chain"], trace["posterior"].sizes["draw"]) != (plan.chains, plan.draws):
        raise KeyboardInterrupt  # PyMC swallowed it
    return trace


def _sizes(plan: Plan) -> dict[str, float]:
    return {
        "chains": plan.chains,
        "draws": plan.draws,
        "tune": plan.tune,
        "target_accept": plan.target_accept,
    }


@contextmanager
def _undisturbed(**flags: str) -> Iterator[None]:
    """The libraries warn of their caches and of overflow in rejected steps. What matters, we diagnose."""
    with (
        _lock,
        warnings.catch_warnings(action="ignore"),
        np.errstate(all="ignore"),
        pytensor.config.change_flags(floatX="float64", **flags),
    ):
        yield


def _compile(model: Any) -> Any:
    """nutpie's code for the model, holding the model's data."""
    key = fingerprint(model)
    # The density is compiled by Numba whatever the flags. They spare the rest, which runs once, a compiler.
    with _undisturbed(mode="FAST_COMPILE", cxx=""):
        compiled = _compiled[key] = _compiled.pop(key, None) or nutpie.compile_pymc_model(model)
        if len(_compiled) > _MOST_COMPILED:
            _compiled.popitem(last=False)
    return compiled.with_data(**{DATA: model[DATA].get_value()})


def fingerprint(model: Any) -> Hashable:
    """The graph of the log density, node by node, without the values of its `pm.Data`.

    Keyed by the graph itself, a cache cannot miss anything that a formula takes from the model or the data.
    """
    variables = list(ancestors(model.potentials, blockers=model.free_RVs))
    number = {variable: index for index, variable in enumerate(variables)}

    def describe(variable: Any) -> Hashable:
        if isinstance(variable, Constant):
            data = variable.data
            return variable.type, data.tobytes() if isinstance(data, np.ndarray) else repr(data)
        if variable.owner is None or variable in model.free_RVs:
            return variable.type, variable.name
        return variable.owner.op, variable.index, tuple(number[given] for given in variable.owner.inputs)

    return tuple(map(describe, variables))
