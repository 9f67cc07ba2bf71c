"""From the sums of a study to its Dataset, and to what a reader must be told about it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import Message
from bayeslife.numerics.ops import quietly
from bayeslife.posterior.losses import Loss
from bayeslife.studies.design import Design, Estimator, estimator_name
from bayeslife.studies.scores import BAYESIAN, SUMS, Options, unit_of

if TYPE_CHECKING:
    import xarray as xr

_MOST_NAMED = 6


def dataset(
    designs: Sequence[Design],
    sums: Sequence[Array],
    grid: Mapping[str, list[Any]],
    options: Options,
    replications: int,
) -> xr.Dataset:
    """The figures of every design. A quantity that a model of the grid lacks is NaN there."""
    import xarray as xr

    labels = list(dict.fromkeys(label for design in designs for label in design.labels))
    cells = [_figures(*own, options, replications) for own in zip(designs, sums, strict=True)]
    shape, variables = tuple(map(len, grid.values())), {}
    for name, first in cells[0].items():
        dims = ("quantity", "method")[: first.ndim]
        stacked = np.array(
            [_aligned(cell[name], own.labels, labels) for cell, own in zip(cells, designs, strict=True)]
        )
        variables[name] = (
            (*grid, *dims),
            stacked.reshape(shape + stacked.shape[1:]),
        )
    attrs = {
        "replications": replications,
        "prob": options.prob,
        "estimator": ", ".join(dict.fromkeys(estimator_name(own.estimator) for own in designs)),
        "draws": options.draws,
    }
    coords = {**grid, "quantity": labels, "method": list(options.methods)}
    found = xr.Dataset(variables, coords, attrs | {"given": options.given or "nothing"})
    # The keyword method= belongs to xarray's own sel, so the methods get a second name.
    found = found.assign_coords(interval=("method", list(options.methods))).set_xindex("interval")
    return found.assign_attrs(notes=" ".join(_notes(found, [own.estimator for own in designs])))


def _aligned(figure: Array, own: list[str], labels: list[str]) -> Array:
    if not figure.ndim or own == labels:
        return figure
    aligned = np.full((len(labels), *figure.shape[1:]), np.nan)
    aligned[[labels.index(label) for label in own]] = figure
    return aligned


@quietly
def _figures(design: Design, sums: Array, options: Options, replications: int) -> dict[str, Array]:
    total, (origin, unit) = dict(zip(SUMS, sums, strict=True)), unit_of(design)
    true = np.array([*(design.true[name] for name in design.names), *[np.nan] * len(design.pairs)])
    error, error_se = _mean(total["estimates"], total["error"], total["error^2"])
    squared, squared_se = _mean(total["estimates"], total["error^2"], total["error^4"])
    coverage, coverage_se = _mean(total["intervals"], total["covered"], total["covered"])
    length, length_se = _mean(total["intervals"], total["length"], total["length^2"])
    squared_unit = np.where(np.isfinite(true)[:, None], unit**2, np.nan)
    # A credible set is asked of "hpd" alone.
    asked = ~np.isnan(true)[:, None] | (np.array(options.methods) == "hpd")
    discarded = total["discarded"][0, 0]
    return {
        "average": origin + unit * error,
        "average_se": unit * error_se,
        "mse": squared_unit * squared,
        "mse_se": squared_unit * squared_se,
        "coverage": coverage,
        "coverage_se": coverage_se,
        "length": unit * length,
        "length_se": unit * length_se,
        "no_estimate": (asked * (replications - total["intervals"])).astype(int),
        "not_finite": total["not finite"].astype(int),
        "doubtful": total["doubtful"].astype(int),
        "true_value": true,
        "discarded": np.array(discarded / (discarded + replications)),
    }


def _mean(count: Array, total: Array, squares: Array) -> tuple[Array, Array]:
    mean = total / count
    return mean, np.where(count > 1, np.sqrt(np.maximum(squares / count - mean**2, 0) / (count - 1)), np.nan)


def _notes(found: xr.Dataset, estimators: Sequence[Estimator]) -> Iterator[str]:
    def affected(counts: xr.DataArray) -> str:
        names = [name for name in counts["quantity"].values.tolist() if (counts.sel(quantity=name) > 0).any()]
        shown = ", ".join(names[:_MOST_NAMED]) + " and others" * (len(names) > _MOST_NAMED)
        methods = [
            name for name in counts["method"].values.tolist() if (counts.sel({"method": name}) > 0).any()
        ]
        return (
            f"In up to {int(counts.max()):,} of {found.attrs['replications']:,} replications "
            f"({shown}; {', '.join(methods)})"
        )

    if (found["no_estimate"] > 0).any():
        yield Message(
            f"{affected(found['no_estimate'])} there was no estimate or no interval: the posterior was "
            "improper, or the method had no answer. The figures describe the others, and no_estimate has the "
            "counts.",
            'Proper priors or given="failure_in_each_step" may help.',
            shell="Proper priors or --failure-in-each-step may help.",
        )
    bayesian = found["method"].isin(BAYESIAN) & any(own != "median" for own in estimators)
    no_mean, under_loss = found["not_finite"] * bayesian, any(isinstance(own, Loss) for own in estimators)
    if (no_mean > 0).any() and under_loss:
        yield (
            f"{affected(no_mean)} the Bayes estimate does not exist or rests on too few draws, so average "
            "and mse are inf or NaN. Coverage and length are not affected. Choose a milder loss."
        )
    elif (no_mean > 0).any():
        yield Message(
            f"{affected(no_mean)} the posterior mean does not exist or is only barely finite, so average and "
            "mse are inf or NaN. Coverage and length are not affected.",
            'Use estimator="median".',
            shell="Use --estimator median.",
        )
    if ((infinite := found["not_finite"] * ~bayesian) > 0).any():
        yield f"{affected(infinite)} the estimate was infinite, and so are average and mse."
    if np.isinf(found["length"]).any():
        yield "Some intervals had an infinite end, so their average length is inf."
    if (found["doubtful"] > 0.001 * found.attrs["replications"]).any():
        yield (
            f"{affected(found['doubtful'])} the importance weights stayed uneven. They are included, and "
            "doubtful has the counts. Give narrower priors."
        )
