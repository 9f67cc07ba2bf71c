"""What the installed bayeslife shows of itself, as plain values. The script records them; tests compare."""

import contextlib
import inspect
import io
import json
import re
import shlex

import numpy as np
import pandas as pd
import xarray as xr

import bayeslife as bl
from bayeslife.cli import main

# Users get these from the library, and do not construct them.
NOT_CONSTRUCTED = {"Posterior", "Quantity", "datasets.Example", "losses.Loss"}
PROTOCOLS = ["__getitem__", "__iter__", "__len__", "__contains__", "__float__", "_repr_html_"]


def public_names():
    """Every name, with the members of modules written as in `priors.Gamma`."""
    names = list(bl.__all__)
    for name in bl.__all__:
        if inspect.ismodule(module := getattr(bl, name)):
            names += [f"{name}.{member}" for member in module.__all__]
    return sorted(names)


def public_object(name):
    owner = bl
    for part in name.split("."):
        owner = getattr(owner, part)
    return owner


def signature(function):
    """The named parameters, by kind and in order. A default is "required", "an object" or its repr."""
    found = {"positional": {}, "keyword": {}}
    for name, parameter in inspect.signature(function).parameters.items():
        if name != "self" and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            kind = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else "positional"
            name += "/" if parameter.kind is parameter.POSITIONAL_ONLY else ""
            found[kind][name] = _default(parameter)
    return found


def _default(parameter):
    if parameter.default is parameter.empty:
        return "required"
    if parameter.default is None or isinstance(parameter.default, str | int | float | tuple):
        return repr(parameter.default)
    return "an object"


def members(owner):
    """The public attributes of a class or an object, and the signatures of its methods."""
    cls = owner if inspect.isclass(owner) else type(owner)
    attributes, methods = [], {}
    for name in dir(owner):
        inherited = any(hasattr(base, name) for base in (tuple, Exception) if issubclass(cls, base))
        if name.startswith("_") or inherited:
            continue
        if inspect.isfunction(method := getattr(cls, name, None)) or inspect.ismethod(method):
            methods[name] = signature(method)
        else:
            attributes.append(name)
    return {"attributes": attributes, "methods": methods}


def declaration(name):
    """What a public name stands for."""
    found = public_object(name)
    if inspect.ismodule(found):
        return {}
    if not inspect.isclass(found):
        return {"signature": signature(found)}
    if issubclass(found, Exception):
        return {"bases": [base.__name__ for base in found.__mro__ if not base.__name__.startswith("_")]}
    if name in NOT_CONSTRUCTED:
        return members(found)
    return {"signature": signature(found), **members(found)}


def layout(result):
    """What can be asked of a returned object."""
    if isinstance(result, pd.DataFrame):
        return {"rows": list(map(str, result.index)), "columns": list(map(str, result.columns))}
    if isinstance(result, xr.Dataset):
        return dataset_layout(result) | {"attrs": sorted(result.attrs)}
    found = members(result)
    found["protocols"] = [name for name in PROTOCOLS if getattr(type(result), name, None)]
    if isinstance(result, tuple):
        found["unpacks into"] = len(result)
    elif {"__getitem__", "__iter__"} <= set(found["protocols"]):
        found["keys"] = list(result)
    if isinstance(result, bl.Quantity):
        found["axes"] = {name: list(map(str, entries)) for name, entries in result.coords.items()}
    if isinstance(table := getattr(result, "table", None), pd.DataFrame):
        found["table"] = layout(table)
    return found


def dataset_layout(dataset):
    """Each variable's dimensions, and the labels along those that do not merely count."""
    counting = ("chain", "draw", "unit", "row")
    return {
        "variables": {name: " ".join(own.dims) for name, own in dataset.data_vars.items()},
        "coords": {
            name: list(map(str, own.values.ravel().tolist()))
            for name, own in dataset.coords.items()
            if name not in counting and not set(own.dims) & set(counting)
        },
    }


def arviz_layout(posterior):
    """The same for ArviZ's InferenceData and for its DataTree."""
    exported = posterior.to_arviz()
    groups = exported.children if isinstance(exported, xr.DataTree) else exported.groups()
    return {group: dataset_layout(exported[group]) for group in groups}


def pymc_layout(posterior):
    model = bl.to_pymc(posterior.model, posterior.data)
    return {
        "variables": {name: " ".join(model.named_vars_to_dims.get(name, ())) for name in model.named_vars},
        "free": sorted(variable.name for variable in model.free_RVs),
        "potentials": sorted(variable.name for variable in model.potentials),
        "deterministics": sorted(variable.name for variable in model.deterministics),
    }


# The command line


def run(line):
    """The exit status, standard output and standard error of a command line."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main(shlex.split(line))
    return status, out.getvalue(), err.getvalue()


def flags(command):
    """Every spelling of every flag in a command's help, and whether it takes a value."""
    found = {"-h": False, "--help": False}  # a command's own help leaves these out
    listed = re.findall(r"^  ((?:-\w, )?--[\w-]+)( \S)?", run(f"{command} --help")[1], re.MULTILINE)
    for spellings, value in listed:
        found |= dict.fromkeys(spellings.split(", "), bool(value))
    return found


def json_keys(line):
    """The path of every key that a command line prints, as in `requirements/[]/probability`."""
    status, out, err = run(f"{line} --json")
    assert status == 0, err
    return list(dict.fromkeys(_paths(json.loads(out), "")))


def _paths(value, path):
    if isinstance(value, dict):
        for key, own in value.items():
            yield path + key
            yield from _paths(own, f"{path}{key}/")
    elif isinstance(value, list):
        for own in value:
            yield from _paths(own, f"{path}[]/")


# Saved results


def quantities(posterior):
    """Every variable, and the answers to the usual questions."""
    found = {label: posterior[label] for label in posterior.labels}
    if isinstance(posterior.model, bl.StressStrength):
        return found
    time, model = typical_time(posterior), posterior.model
    found["B10"] = posterior.life_quantile(0.1)
    found["reliability"] = posterior.reliability(time)
    found["hazard"] = posterior.hazard(time)
    if isinstance(model, bl.CompetingRisks):
        cause, model = posterior.data.causes[0], model.model
        found["B10 of one cause"] = posterior.life_quantile(0.1, cause=cause)
        found["share of one cause"] = posterior.share(cause, time)
    elif getattr(model, "link", None):
        found["acceleration"] = posterior.acceleration(2 * model.use)
    if isinstance(model, bl.StepStress):
        found["B10 in step 2"] = posterior.life_quantile(0.1, step=2)
    return found


def typical_time(posterior):
    return float(np.median(posterior.data.time))


def fingerprint(quantity):
    """A few sums that change if a draw or a weight does, or their order."""
    draws, weights = np.asarray(quantity.draws), np.asarray(quantity.weights)
    finite = np.isfinite(draws)
    # The floor keeps a reliability that underflows from deciding the sums.
    logs = np.log(np.maximum(np.abs(draws[finite]), 1e-200))
    position = np.linspace(0, 1, len(draws))[finite]
    return {
        "finite draws": int(finite.sum()),
        "negative draws": int((draws < 0).sum()),
        "weighted mean of logs": float(weights[finite] @ logs),
        "ordered mean of logs": float(position @ logs / len(draws)),
        "ordered mean of weights": float(position @ weights[finite]),
    }


def moments(quantity):
    """Whether the mean and the standard deviation are "finite", "inf", "-inf" or "nan"."""
    values = {"mean": quantity.mean(), "sd": quantity.sd()}
    return {name: "finite" if np.isfinite(value) else str(value) for name, value in values.items()}


def evidence(posterior):
    try:
        return [posterior.log_evidence, posterior.log_evidence_error]
    except bl.BayesLifeError:
        return None


def diagnostics(posterior):
    names = ("method", "draws", "ess", "pareto_k", "r_hat", "divergences", "seconds", "ok")
    return {name: getattr(posterior.diagnostics, name) for name in names}


def predictions(posterior):
    if isinstance(posterior.model, bl.StressStrength):
        return {}
    time, life = typical_time(posterior), bl.predict.life(posterior)
    found = {"median life": life.median(), "chance of a longer life": life.prob_above(time)}
    if posterior.data.failures < posterior.data.units:
        found["further failures"] = bl.predict.failures(posterior, time / 2, seed=1).mean()
    return found


def data_of(posterior):
    """Each sample's columns, with text for their numbers so that NaN equals NaN, and its groups."""
    samples = {"data": posterior.data} if isinstance(posterior.data, bl.LifeData) else posterior.data
    columns = ("time", "failed", "count", "cause", "stress", "last_seen", "entry")
    return {
        side: {
            **{name: _text(getattr(data, name)) for name in columns},
            "groups": "; ".join(f"{group.units} under {group.scheme!r}" for group in data.groups),
        }
        for side, data in samples.items()
    }


def _text(column):
    return None if column is None else ",".join(map(str, np.asarray(column).tolist()))
