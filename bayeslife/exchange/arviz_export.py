"""A posterior as ArviZ's container: equally weighted draws, the observed data, each unit's log-likelihood."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayeslife.arguments import Array, Seed, generator
from bayeslife.data import stresses
from bayeslife.data.life_data import LifeData, column_or_blank, table_of
from bayeslife.errors import BayesLifeError, warn
from bayeslife.exchange.arviz_bridge import container
from bayeslife.exchange.pointwise import bounding_rows, equal_draws, log_likelihood_blocks
from bayeslife.lifetimes.labels import Label, Values
from bayeslife.lifetimes.models.own import ModelMissingError
from bayeslife.lifetimes.structure import Structure, pick
from bayeslife.simulation.replicate import batches, replicate
from bayeslife.targets.own_problem import DrawsProblem

if TYPE_CHECKING:
    from bayeslife.posterior.posterior import Posterior
    from bayeslife.posterior.quantity import Quantity
    from bayeslife.targets.problem import Problem

MOST_NUMBERS = 50_000_000  # draws times units: 400 MB
_FEWEST_THINNED = 1000
_LARGEST = 1e140  # ArviZ sums squares, which must not overflow
_PRIOR_DRAWS = 1000
_ROUNDING = 1e-12
_TIE_BREAK = 1e-10
_DRAWS = ("chain", "draw")


def to_arviz(
    posterior: Posterior,
    variables: Mapping[Label, Array],
    log_likelihood: bool,
    extra: Mapping[str, Quantity] | None,
    prior: bool,
    posterior_predictive: bool,
    seed: Seed,
) -> Any:
    """The installed ArviZ's container. If no group goes by unit, rows of data keep their counts."""
    switches = {
        "log_likelihood": log_likelihood,
        "prior": prior,
        "posterior_predictive": posterior_predictive,
    }
    for name, switch in switches.items():
        if not isinstance(switch, bool | np.bool_):
            raise BayesLifeError(f"{name} must be True or False, not {switch!r}.")
    problem, sample, rng = posterior.source.problem, posterior.source.sample, generator(seed)
    samples = problem.samples
    if log_likelihood and isinstance(problem, DrawsProblem):
        warn(f"There is no log-likelihood for az.loo. {ModelMissingError()}")
        log_likelihood = switches["log_likelihood"] = False
    by_unit = any(switches.values()) and bool(samples)
    draws = _draws_that_fit(posterior) if by_unit else equal_draws(sample)
    values: Values = pick(sample.values, draws.ravel())
    groups = _variables(posterior, variables, draws)
    groups["posterior"] = groups["posterior"].assign(_extra(posterior, extra or {}, draws))
    if samples:
        groups["observed_data"] = _by_unit(_observed(samples)) if by_unit else _observed(samples)
    if stats := sample.stats:
        by_chain = {name: (_DRAWS, np.ravel(values)[draws]) for name, values in stats.items()}
        groups["sample_stats"] = xr.Dataset(by_chain, _numbered(draws))
    if log_likelihood and samples:
        groups["log_likelihood"] = _log_likelihood(posterior, draws)
        _warn_of_locations(posterior)
    observations = problem.observations(values) if any(switches.values()) else {}
    taken = set(groups.get("observed_data", xr.Dataset()).variables)
    coords = {
        name: {f"{name}_{axis}" if axis in taken else axis: entries for axis, entries in own.coords.items()}
        for name, own in observations.items()
    }
    for name, own in observations.items():
        _add(groups, "observed_data", name, xr.DataArray(own.values, coords[name], tuple(coords[name])))
        if log_likelihood:
            _add(groups, "log_likelihood", name, _by_draw(own.log_likelihood, coords[name], draws))
    if posterior_predictive:
        groups["posterior_predictive"] = _replicated(problem, values, draws, coords, rng)
    if prior:
        values, draws = problem.from_priors(_PRIOR_DRAWS, rng), np.arange(_PRIOR_DRAWS)[None]
        groups["prior"] = _prior(problem.structure, values, draws, groups["posterior"])
        groups["prior_predictive"] = _replicated(problem, values, draws, coords, rng)
    return container(groups)


def _add(groups: dict[str, xr.Dataset], group: str, name: str, variable: xr.DataArray) -> None:
    earlier = groups.get(group, xr.Dataset())
    if name in earlier:
        raise BayesLifeError(f"The life data have a column {name!r} too. Rename that observed variable.")
    groups[group] = earlier.assign({name: variable})


def _by_draw(values: Array, coords: Mapping[str, Any], draws: Array) -> xr.DataArray:
    """`values` has the first of the axes of `coords`, or all, and then one of draws."""
    kept = dict(list(coords.items())[: values.ndim - 1])
    by_chain = np.moveaxis(values, -1, 0).reshape(*draws.shape, *values.shape[:-1])
    return xr.DataArray(by_chain, _numbered(draws) | kept, (*_DRAWS, *kept))


@np.errstate(all="ignore")
def _prior(structure: Structure, values: Values, draws: Array, posterior: xr.Dataset) -> xr.Dataset:
    """The variables that the posterior's group has, as far as they are finite."""
    labels = [label for label in structure.variables if label.name in posterior]
    drawn = {label: own.plain() + 0 * draws for label, own in structure.evaluate(values, labels).items()}
    usable = {label: own for label, own in drawn.items() if np.isfinite(own).all() and np.ptp(own)}
    return _dataset(structure, usable, _DRAWS).assign_coords(_numbered(draws))


def _replicated(
    problem: Problem, values: Values, draws: Array, coords: Mapping[str, Any], rng: np.random.Generator
) -> xr.Dataset:
    """The data's own test, with its censoring, run again at each draw."""
    others = problem.replicated_observations(values, rng)
    variables = {name: _by_draw(own, coords[name], draws) for name, own in others.items()}
    if problem.samples:
        sizes = [data.units for data in problem.samples.values()]
        firsts = dict(zip(problem.samples, np.cumsum([0, *sizes]), strict=False))
        time, failed = np.empty((sum(sizes), draws.size)), np.empty((sum(sizes), draws.size), bool)
        for chosen in np.split(np.arange(draws.size), np.cumsum(batches(problem.samples, draws.size))[:-1]):
            tests = replicate(
                problem.structure, pick(values, chosen[:, None]), problem.samples, len(chosen), rng
            )
            for part in tests.parts:
                cells = np.ix_(firsts[part.side] + part.units, chosen)
                time[cells], failed[cells] = part.records.time.T, part.records.failed.T
        unit = {"unit": np.arange(sum(sizes))}
        variables |= {"time": _by_draw(time, unit, draws), "failed": _by_draw(failed, unit, draws)}
    return xr.Dataset(variables)


def _draws_that_fit(posterior: Posterior) -> Array:
    units = sum(data.units for data in posterior.source.problem.samples.values())
    draws = equal_draws(posterior.source.sample, most=max(MOST_NUMBERS // units, _FEWEST_THINNED))
    if draws.size * units > MOST_NUMBERS:
        raise BayesLifeError(
            f"The log-likelihood of {units:,} units at {draws.size:,} draws is more than the "
            f"{MOST_NUMBERS:,} numbers that to_arviz holds. Use to_arviz(log_likelihood=False), and "
            "bl.compare for leave-one-out, which has no such limit."
        )
    return draws


def _numbered(draws: Array) -> dict[str, Array]:
    return {name: np.arange(size) for name, size in zip(_DRAWS, draws.shape, strict=True)}


def _variables(posterior: Posterior, variables: Mapping[Label, Array], draws: Array) -> dict[str, xr.Dataset]:
    """What is known, or infinite, would spoil ArviZ's diagnostics and plots, so it is kept apart."""
    values = {label: own[draws] for label, own in variables.items()}
    finite = {label: own for label, own in values.items() if np.abs(own).max() < _LARGEST}
    known = {label: own[0, 0] for label, own in finite.items() if np.ptp(own) <= _ROUNDING * abs(own[0, 0])}
    free = {label: own for label, own in finite.items() if label not in known}
    if not free:
        raise BayesLifeError(
            "No variable is both uncertain and finite, so ArviZ has nothing to show. Give a parameter a "
            "proper prior."
        )
    dataset = _dataset(posterior.source.problem.structure, free, _DRAWS).assign_coords(_numbered(draws))
    dataset.attrs = {
        "inference_library": "bayeslife",
        "method": posterior.diagnostics.method,
        "model": repr(posterior.source.problem.structure.model),
        "left_out": "; ".join(label for label in values if label not in finite),
    }
    constants = {"constant_data": _dataset(posterior.source.problem.structure, known, ())} if known else {}
    return {"posterior": dataset, **constants}


def _dataset(structure: Structure, values: Mapping[Label, Array], leading: tuple[str, ...]) -> xr.Dataset:
    """A variable that lacks some of its steps or causes gets one axis of its own, and so keeps its labels."""
    variables = {}
    for name, layout in structure.layouts.items():
        if not (labels := [label for label in layout.labels if label in values]):
            continue
        coords = layout.coords
        if labels != layout.labels:
            coords = {f"{name}_index": [label[len(name) + 1 : -1] for label in labels]}
        stacked = np.stack([values[label] for label in labels], axis=-1)
        shape = (*stacked.shape[:-1], *map(len, coords.values()))
        variables[name] = xr.DataArray(stacked.reshape(shape), coords, (*leading, *coords))
    return xr.Dataset(variables)


def _extra(posterior: Posterior, extra: Mapping[str, Quantity], draws: Array) -> dict[str, xr.DataArray]:
    if not isinstance(extra, Mapping) or not all(hasattr(own, "origin") for own in extra.values()):
        raise BayesLifeError('extra must be a dict of quantities, as in {"B10": post.life_quantile(0.1)}.')
    variables = {}
    for name, quantity in extra.items():
        if [own.token for own in quantity.origin.sources] != [posterior.source.token]:
            raise BayesLifeError(f"{name!r} comes from another fit, so its draws do not go with these.")
        if name in posterior.source.problem.structure.layouts:
            raise BayesLifeError(
                f"The model has a variable {name!r} already. Give the quantity another name."
            )
        # Two quantities may have different entries along an axis of the same name.
        coords = {f"{name}_{axis}": list(entries) for axis, entries in quantity.coords.items()}
        values = np.moveaxis(quantity.draws, -1, 0)[draws]
        variables[str(name)] = xr.DataArray(values, coords, (*_DRAWS, *coords))
    return variables


def _observed(samples: Mapping[str, LifeData]) -> xr.Dataset:
    tables, columns = [table_of(data) for data in samples.values()], {}
    for name in (name for name in tables[0] if any(table[name] is not None for table in tables)):
        each = [stresses.by_name(column_or_blank(data, name)) for data in samples.values()]
        for key in each[0]:
            column = np.concatenate([own[key] for own in each])
            as_text = column.dtype == object
            columns[f"{name}_{key}" if key else name] = (
                "row",
                list(map(stresses.in_words, column)) if as_text else column,
            )
    if len(samples) > 1:
        columns["side"] = "row", np.repeat(list(samples), [len(data) for data in samples.values()])
    return xr.Dataset(columns, {"row": np.arange(sum(map(len, samples.values())))})


def _by_unit(rows: xr.Dataset) -> xr.Dataset:
    row = np.repeat(rows["row"].values, rows["count"].values)
    observed = {name: ("unit", own.values[row]) for name, own in rows.data_vars.items() if name != "count"}
    return xr.Dataset(observed, {"unit": np.arange(len(row))})


def _log_likelihood(posterior: Posterior, draws: Array) -> xr.Dataset:
    counts = np.concatenate([data.count for data in posterior.source.problem.samples.values()])
    values = np.concatenate([_untied(block) for block in log_likelihood_blocks(posterior.source, draws)])
    values = values if counts.max() == 1 else np.repeat(values, counts, axis=0)
    return xr.Dataset({"time": _by_draw(values, {"unit": np.arange(len(values))}, draws)})


def _untied(values: Array) -> Array:
    """`az.loo` fails on a unit whose likelihood is the same at every draw, as where a rate is known."""
    flat = np.ptp(values, axis=1, keepdims=True) < _TIE_BREAK
    return np.asarray(values + flat * np.linspace(-_TIE_BREAK, _TIE_BREAK, values.shape[1]))


def _warn_of_locations(posterior: Posterior) -> None:
    if labels := [bounding.label for bounding in bounding_rows(posterior.source.problem)]:
        warn(
            f"az.loo will flatter this model: without the first failure, {' and '.join(labels)} could exceed "
            "every draw, and Pareto k cannot see that. Use bl.compare, which refits a built-in model "
            "without that unit, or to_arviz(log_likelihood=False) for summaries and plots."
        )
