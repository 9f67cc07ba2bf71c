"""Running NUTS on a PyMC model with nutpie's compiled code kept for the next fit."""

from __future__ import annotations

import inspect
from collections import OrderedDict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import nutpie
import pymc as pm
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors

from bayeslife.arguments import Array
from bayeslife.progress import progress, status, watched
from bayeslife.pymc_backend.built_in.graph import DATA, FREE
from bayeslife.pymc_backend.convergence import sampler_statistics
from bayeslife.pymc_backend.isolation import isolated, without_compiler

_COMPILING = "Compiling the model for NUTS, which can take a minute ..."
_LOOK_EVERY = 0.2  # seconds
_MOST_COMPILED = 16
_compiled: OrderedDict[Hashable, Any] = OrderedDict()


class Plan(NamedTuple):
    """How to run the chains. `draws` and `tune` are per chain."""

    sampler: str
    chains: int
    draws: int
    tune: int
    target_accept: float


def run_chains(model: Any, plan: Plan, seed: int) -> tuple[Array, dict[str, Array]]:
    """The free variable by (axis, draw) and the sampler's statistics by draw, chain after chain."""
    trace = (_nutpie if plan.sampler == "nutpie" else pymc_trace)(model, plan, seed)
    scores = trace["posterior"][FREE].to_numpy().reshape(plan.chains * plan.draws, -1).T
    return scores, sampler_statistics(trace["sample_stats"])


def _nutpie(model: Any, plan: Plan, seed: int) -> Any:
    compiled, finished = _compile(model), [0]

    def record(chains: Sequence[Any]) -> None:
        finished.append(sum(own.finished_draws for own in chains))

    # Our own bar needs no widgets and leaves nothing behind, but older versions of nutpie cannot feed it.
    can_report = "progress_callback" in inspect.signature(nutpie.sample).parameters
    bar = {"progress_bar": False, "progress_callback": record} if can_report else {"progress_bar": watched()}
    # Left to block, nutpie would swallow Ctrl-C and return the chains as far as they got.
    running = nutpie.sample(compiled, seed=seed, save_warmup=False, blocking=False, **bar, **_sizes(plan))
    try:
        with progress("NUTS", plan.chains * (plan.tune + plan.draws)) as advance:
            shown = 0
            while True:
                with suppress(TimeoutError):
                    return running.wait(timeout=_LOOK_EVERY)
                if (done := finished[-1]) > shown:
                    advance(done - shown)
                    shown = done
    except KeyboardInterrupt:
        running.cancel()
        raise


def pymc_trace(model: Any, plan: Plan, seed: int) -> Any:
    """The trace of PyMC's own sampler."""
    sizes = _sizes(plan)
    if not model.continuous_value_vars:
        del sizes["target_accept"]
    # One core, because more would mean processes, which a script without a main guard cannot start.
    with isolated(), status(_COMPILING, stays=True):
        trace = pm.sample(
            model=model,
            nuts_sampler="pymc",
            cores=1,
            random_seed=seed,
            quiet=not watched(),
            compute_convergence_checks=False,
            **sizes,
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


def _compile(model: Any) -> Any:
    """nutpie's code for the model, holding the model's data."""
    key = fingerprint(model)
    # The density is compiled by Numba whatever the flags. They spare the rest, which runs once, a compiler.
    with without_compiler():
        if key not in _compiled:
            with status(_COMPILING):
                _compiled[key] = nutpie.compile_pymc_model(model)
        _compiled.move_to_end(key)
        compiled = _compiled[key]
        if len(_compiled) > _MOST_COMPILED:
            _compiled.popitem(last=False)
    return compiled.with_data(**{DATA: model[DATA].get_value()}) if DATA in model.named_vars else compiled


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
