"""`study`: how estimates and intervals behave over many simulated tests.

The replications fall into chunks, each with its own random stream, and each chunk is reduced to a few sums.
These are added in a fixed order, so the result is the same wherever and whenever the chunks were run.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from bayeslife.arguments import Array, Seed, probability, whole_number
from bayeslife.errors import BayesLifeError, unknown, warn
from bayeslife.exchange import format_1
from bayeslife.lifetimes.model import Model
from bayeslife.lifetimes.structure import Structure
from bayeslife.numerics.ops import quietly
from bayeslife.posterior.losses import Loss
from bayeslife.progress import progress
from bayeslife.simulation.truth import Truth
from bayeslife.studies.checkpoint import Checkpoint
from bayeslife.studies.design import Design, Estimator, design_of, grid_of
from bayeslife.studies.posteriors import DRAWS
from bayeslife.studies.results import dataset
from bayeslife.studies.scores import BAYESIAN, SUMS, Options, score_chunk
from bayeslife.studies.streams import chunk_sizes, entropy_of
from bayeslife.studies.workers import Workers

if TYPE_CHECKING:
    import xarray as xr


class _Chunk(NamedTuple):
    cell: int
    number: int  # within its cell
    size: int


def study(
    model: Model | Sequence[Model],
    scheme: Any,
    *,
    units: Any = None,
    truth: Truth | Sequence[Truth],
    replications: int,
    methods: Sequence[str] = BAYESIAN,
    estimator: Estimator | Sequence[Estimator] = "mean",
    given: Literal["failure_in_each_step"] | None = None,
    quantities: Sequence[str | tuple[str, str]] | None = None,
    inspections: Any = None,
    stress: Any = None,
    prob: float = 0.95,
    draws: int = DRAWS,
    seed: Seed = None,
    workers: int | None = None,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> xr.Dataset:
    """The `average`, `mse`, `coverage` and `length` by quantity and method, with their standard errors.

    The result is an xarray Dataset, from which `.sel(quantity="B10", interval="hpd")` picks one cell.
    Replications that give no interval are counted in `no_estimate`, and get a warning.

    Args:
        model, scheme, units, truth: as for `simulate`. A list in place of any of them spans a grid, and adds
            a dimension of that name.
        replications: how many tests to simulate of each design.
        methods: "hpd" and "eti", and every method of `mle`'s intervals, such as "exact" or "wald".
        estimator: what `average` and `mse` describe. Under "hpd" and "eti" it is the posterior "mean", its
            "median", or the Bayes estimate for a loss from `bl.losses`. Under the others it is the MLE,
            or with "bias_reduced" that with the location moved back. A list adds a dimension.
        given: "failure_in_each_step" draws again until each cause has failed in each step. `discarded` is
            the fraction of tests that were thrown away.
        quantities: labels, lives such as "B10" and reliabilities such as "R(500)". A pair of them is a
            credible set, whose `length` is its area. By default, every unknown variable.
        inspections, stress: as for `simulate`.
        prob: the probability of each interval.
        draws: from each posterior.
        seed: of the random numbers. The result does not depend on the workers.
        workers: local processes. By default all cores, once the study is seen to be long enough.
        client: a Dask client to run on instead.
        checkpoint: a file that keeps the finished work, from which the same call resumes.

    Examples:
        >>> design = {"units": 20, "truth": {"scale": 100}, "replications": 1000, "seed": 1}
        >>> found = bl.study(bl.Exponential(), bl.TypeII(5), methods=["eti", "wald"], **design)
        >>> round(found["coverage"].sel(quantity="scale", interval="wald").item(), 1)
        0.9
    """
    replications = whole_number("replications", replications, most=100_000_000)
    options = _options(methods, given, prob, draws, seed)
    grid, cells = grid_of(
        {"model": model, "scheme": scheme, "units": units, "truth": truth, "estimator": estimator}
    )
    designs = [
        design_of(**cell, inspections=inspections, quantities=quantities, stress=stress) for cell in cells
    ]
    for design in designs:
        _check_estimator(design, options)
    if designs[0].pairs and "hpd" not in options.methods:
        raise BayesLifeError('A pair of quantities asks for a credible set. Add "hpd" to the methods.')
    pool, chunks = Workers(workers, client), _chunks(designs, replications)
    record = Checkpoint(checkpoint, partial(_settings, designs, options, estimator, replications))
    shapes = [(len(SUMS), len(designs[chunk.cell].labels), len(options.methods)) for chunk in chunks]
    record.resume(options.entropy, seed is not None, shapes)
    if record.defaults == 1:
        designs = [
            own._replace(
                structure=Structure(own.structure.model, own.structure.design, format_1.earlier_default)
            )
            for own in designs
        ]
    _run(designs, options._replace(entropy=record.entropy), chunks, pool, record)
    found = dataset(designs, _totals(chunks, record.done), grid, options, replications)
    if found.attrs["notes"]:
        warn(found.attrs["notes"])
    return found


def _options(methods: Any, given: Any, prob: float, draws: int, seed: Seed) -> Options:
    methods = [methods] if isinstance(methods, str) else methods
    if not isinstance(methods, Iterable) or not (methods := list(methods)):
        raise BayesLifeError(f'methods must be a list such as ["hpd", "wald"], not {methods!r}.')
    choices = [("method", method, _every_method()) for method in methods if method not in BAYESIAN]
    choices += [("condition", given, ("failure_in_each_step",))] * (given is not None)
    for kind, name, valid in choices:
        if not isinstance(name, str) or name not in valid:
            raise unknown(kind, name, valid)
    draws = whole_number("draws", draws, least=500, most=16_000)
    return Options(tuple(dict.fromkeys(methods)), given, probability("prob", prob), draws, entropy_of(seed))


def _check_estimator(design: Design, options: Options) -> None:
    """No estimator is dropped in silence."""
    if isinstance(design.estimator, Loss) and not set(options.methods) & set(BAYESIAN):
        raise BayesLifeError('A loss gives a Bayes estimate. Add "hpd" or "eti" to the methods.')
    if design.estimator != "bias_reduced":
        return
    from bayeslife.classical.search.maximum import is_first_failure

    if not set(options.methods) - set(BAYESIAN):
        raise BayesLifeError('The bias-reduced estimate is a classical one. Add a method such as "wald".')
    inspected = any(run.inspections is not None for run in design.runs)
    if inspected or not any(map(is_first_failure, design.structure.unknowns)):
        raise BayesLifeError(
            "The bias-reduced estimate corrects a location that is a first failure time, as that of "
            "ShiftedExponential is without inspections. This design has none, so choose another estimator."
        )


def _every_method() -> tuple[str, ...]:
    from bayeslife.classical.batch import METHODS

    return (*BAYESIAN, *METHODS)


@quietly
def _totals(chunks: list[_Chunk], done: dict[int, Array]) -> list[Array]:
    totals: dict[int, Array] = {}
    for key, chunk in enumerate(chunks):
        totals[chunk.cell] = totals.get(chunk.cell, 0) + done[key]
    return list(totals.values())


def _chunks(designs: list[Design], replications: int) -> list[_Chunk]:
    chunks = []
    for cell, design in enumerate(designs):
        lives = sum(run.units for run in design.runs) * len(
            design.structure.causes or design.structure.covariates.sides
        )
        chunks += [_Chunk(cell, *entry) for entry in enumerate(chunk_sizes(replications, lives))]
    return chunks


def _settings(
    designs: list[Design], options: Options, estimator: object, replications: int, version: int
) -> dict[str, object]:
    """All that decides the result but the seed, as a checkpoint of that format knows it."""
    runs = [run for design in designs for run in design.runs]
    settings = {
        "model": [design.structure.model for design in designs],
        "scheme": [run.scheme for run in runs],
        "units": [(run.units, run.stress, *[run.group] * (run.group is not None)) for run in runs],
        "inspections": [run.inspections for run in runs],
        "quantities": [design.labels for design in designs],
        "replications": replications,
        "estimator": estimator,
        **{name: value for name, value in options._asdict().items() if name != "entropy"},
    }
    if version == 1:
        settings["truth"] = [
            (own.structure.causes, format_1.truth_digest_form(own.structure, own.given)) for own in designs
        ]
    else:  # the last bits of a value that was solved for may differ between machines
        settings["truth"] = [
            {label: f"{value:.11g}" for label, value in design.values.items()} for design in designs
        ]
    return settings


def _run(
    designs: list[Design], options: Options, chunks: list[_Chunk], pool: Workers, record: Checkpoint
) -> None:
    tasks = {
        key: partial(score_chunk, designs[chunk.cell], options, chunk.number, chunk.size)
        for key, chunk in enumerate(chunks)
        if key not in record.done
    }
    total, done = sum(chunk.size for chunk in chunks), sum(chunks[key].size for key in record.done)
    try:
        with progress("Study", total, done) as advance, closing(pool.run(tasks)) as results:
            for key, sums in results:
                record.add(key, sums)
                advance(chunks[key].size)
    finally:
        record.save()
