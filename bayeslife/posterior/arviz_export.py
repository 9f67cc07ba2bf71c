"""A posterior as ArviZ's container: equally weighted draws, the observed data, each unit's log-likelihood."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayeslife.arguments import Array
from bayeslife.data.life_data import column_or_blank, table_of
from bayeslife.errors import BayesLifeError, warn
from bayeslife.lifetimes.structure import SIDES, Structure
from bayeslife.posterior.arviz_bridge import container
from bayeslife.posterior.draws import layouts
from bayeslife.posterior.leave_out import bounding_rows, equal_draws, log_likelihood_blocks, samples_of

if TYPE_CHECKING:
    from bayeslife.posterior.posterior import Posterior

MOST_NUMBERS = 50_000_000  # draws times units: 400 MB
_FEWEST_THINNED = 1000
_LARGEST = 1e140  # ArviZ sums squares, which must not overflow
_ROUNDING = 1e-12
_TIE_BREAK = 1e-10
_DRAWS = ("chain", "draw")


def to_arviz(posterior: Posterior, log_likelihood: bool = True) -> Any:
    """The installed ArviZ's container. Without `log_likelihood`, rows of data keep their counts."""
    if not isinstance(log_likelihood, bool | np.bool_):
        raise BayesLifeError(f"log_likelihood must be True or False, not {log_likelihood!r}.")
    draws = _draws_that_fit(posterior) if log_likelihood else equal_draws(posterior)
    groups = _variables(posterior, draws)
    groups["observed_data"] = rows = _observed(posterior)
    if stats := posterior._sample.stats:
        by_chain = {name: (_DRAWS, np.ravel(values)[draws]) for name, values in stats.items()}
        groups["sample_stats"] = xr.Dataset(by_chain, _numbered(draws))
    if log_likelihood:
        groups |= _by_unit(posterior, draws, rows)
        _warn_of_locations(posterior)
    return container(groups)


def _draws_that_fit(posterior: Posterior) -> Array:
    units = sum(data.units for data in samples_of(posterior.data))
    draws = equal_draws(posterior, most=max(MOST_NUMBERS // units, _FEWEST_THINNED))
    if draws.size * units > MOST_NUMBERS:
        raise BayesLifeError(
            f"The log-likelihood of {units:,} units at {draws.size:,} draws is more than the "
            f"{MOST_NUMBERS:,} numbers that to_arviz holds. Use to_arviz(log_likelihood=False), and "
            "bl.compare for leave-one-out, which has no such limit."
        )
    return draws


def _numbered(draws: Array) -> dict[str, Array]:
    return {name: np.arange(size) for name, size in zip(_DRAWS, draws.shape, strict=True)}


def _variables(posterior: Posterior, draws: Array) -> dict[str, xr.Dataset]:
    """What is known, or infinite, would spoil ArviZ's diagnostics and plots, so it is kept apart."""
    values = {label: own[draws] for label, own in posterior._values.items()}
    finite = {label: own for label, own in values.items() if np.abs(own).max() < _LARGEST}
    known = {label: own[0, 0] for label, own in finite.items() if np.ptp(own) <= _ROUNDING * abs(own[0, 0])}
    free = {label: own for label, own in finite.items() if label not in known}
    if not free:
        raise BayesLifeError(
            "No variable is both uncertain and finite, so ArviZ has nothing to show. Give a parameter a "
            "proper prior."
        )
    dataset = _dataset(posterior._structure, free, _DRAWS).assign_coords(_numbered(draws))
    dataset.attrs = {
        "inference_library": "bayeslife",
        "method": posterior.diagnostics.method,
        "model": repr(posterior.model),
        "left_out": "; ".join(label for label in values if label not in finite),
    }
    constants = {"constant_data": _dataset(posterior._structure, known, ())} if known else {}
    return {"posterior": dataset, **constants}


def _dataset(structure: Structure, values: Mapping[str, Array], leading: tuple[str, ...]) -> xr.Dataset:
    """A variable that lacks some of its steps or causes gets one axis of its own, and so keeps its labels."""
    variables = {}
    for name, layout in layouts(structure).items():
        if not (labels := [label for label in layout.labels if label in values]):
            continue
        coords = layout.coords
        if labels != layout.labels:
            coords = {f"{name}_index": [label[len(name) + 1 : -1] for label in labels]}
        stacked = np.stack([values[label] for label in labels], axis=-1)
        shape = (*stacked.shape[:-1], *map(len, coords.values()))
        variables[name] = xr.DataArray(stacked.reshape(shape), coords, (*leading, *coords))
    return xr.Dataset(variables)


def _observed(posterior: Posterior) -> xr.Dataset:
    samples = samples_of(posterior.data)
    tables = [table_of(data) for data in samples]
    columns = {
        name: ("row", np.concatenate([column_or_blank(data, name) for data in samples]))
        for name in tables[0]
        if any(table[name] is not None for table in tables)
    }
    if posterior._structure.two_sided:
        columns["side"] = ("row", np.repeat(SIDES, [len(data) for data in samples]))
    return xr.Dataset(columns, {"row": np.arange(sum(map(len, samples)))})


def _by_unit(posterior: Posterior, draws: Array, rows: xr.Dataset) -> dict[str, xr.Dataset]:
    row = np.repeat(rows["row"].values, rows["count"].values)
    unit = {"unit": np.arange(len(row))}
    observed = {name: ("unit", own.values[row]) for name, own in rows.data_vars.items() if name != "count"}
    values = np.concatenate([_untied(block) for block in log_likelihood_blocks(posterior, draws)])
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
    if labels := [bounding.label for bounding in bounding_rows(posterior)]:
        warn(
            f"az.loo will flatter this model: without the first failure, {' and '.join(labels)} could exceed "
            "every draw, and Pareto k cannot see that. Use bl.compare, which refits without that unit, or "
            "to_arviz(log_likelihood=False) for summaries and plots."
        )
