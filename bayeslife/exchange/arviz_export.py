"""A posterior as ArviZ's container: equally weighted draws, the observed data, each unit's log-likelihood."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayeslife.arguments import Array
from bayeslife.data import stresses
from bayeslife.data.life_data import LifeData, column_or_blank, table_of
from bayeslife.errors import BayesLifeError, warn
from bayeslife.exchange.arviz_bridge import container
from bayeslife.exchange.pointwise import bounding_rows, equal_draws, log_likelihood_blocks
from bayeslife.lifetimes.labels import Label
from bayeslife.lifetimes.structure import Structure

if TYPE_CHECKING:
    from bayeslife.posterior.posterior import Posterior
    from bayeslife.posterior.quantity import Quantity

MOST_NUMBERS = 50_000_000  # draws times units: 400 MB
_FEWEST_THINNED = 1000
_LARGEST = 1e140  # ArviZ sums squares, which must not overflow
_ROUNDING = 1e-12
_TIE_BREAK = 1e-10
_DRAWS = ("chain", "draw")


def to_arviz(
    posterior: Posterior,
    variables: Mapping[Label, Array],
    log_likelihood: bool,
    extra: Mapping[str, Quantity] | None,
) -> Any:
    """The installed ArviZ's container. Without `log_likelihood`, rows of data keep their counts."""
    if not isinstance(log_likelihood, bool | np.bool_):
        raise BayesLifeError(f"log_likelihood must be True or False, not {log_likelihood!r}.")
    sample, samples = posterior.source.sample, posterior.source.problem.samples
    log_likelihood = log_likelihood and bool(samples)
    draws = _draws_that_fit(posterior) if log_likelihood else equal_draws(sample)
    groups = _variables(posterior, variables, draws)
    groups["posterior"] = groups["posterior"].assign(_extra(posterior, extra or {}, draws))
    if samples:
        groups["observed_data"] = _observed(samples)
    if stats := sample.stats:
        by_chain = {name: (_DRAWS, np.ravel(values)[draws]) for name, values in stats.items()}
        groups["sample_stats"] = xr.Dataset(by_chain, _numbered(draws))
    if log_likelihood:
        groups |= _by_unit(posterior, draws, groups["observed_data"])
        _warn_of_locations(posterior)
    return container(groups)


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


def _by_unit(posterior: Posterior, draws: Array, rows: xr.Dataset) -> dict[str, xr.Dataset]:
    row = np.repeat(rows["row"].values, rows["count"].values)
    unit = {"unit": np.arange(len(row))}
    observed = {name: ("unit", own.values[row]) for name, own in rows.data_vars.items() if name != "count"}
    values = np.concatenate([_untied(block) for block in log_likelihood_blocks(posterior.source, draws)])
    values = (values if len(row) == len(values) else values[row]).T.reshape(*draws.shape, -1)
    return {
        "observed_data": xr.Dataset(observed, unit),
        "log_likelihood": xr.Dataset({"time": ((*_DRAWS, "unit"), values)}, _numbered(draws) | unit),
    }


def _untied(values: Array) -> Array:
    """`az.loo` fails on a unit whose likelihood is the same at every draw, as where a rate is known."""
    flat = np.ptp(values, axis=1, keepdims=True) < _TIE_BREAK
    return np.asarray(values + flat * np.linspace(-_TIE_BREAK, _TIE_BREAK, values.shape[1]))


def _warn_of_locations(posterior: Posterior) -> None:
    if labels := [bounding.label for bounding in bounding_rows(posterior.source.problem)]:
        warn(
            f"az.loo will flatter this model: without the first failure, {' and '.join(labels)} could exceed "
            "every draw, and Pareto k cannot see that. Use bl.compare, which refits without that unit, or "
            "to_arviz(log_likelihood=False) for summaries and plots."
        )
