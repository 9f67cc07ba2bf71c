"""Why a likelihood has no maximum, in words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from bayeslife.classical.search import closed_form, newton
from bayeslife.classical.search.maximising import (
    MANY_ROUNDS,
    latest_thresholds,
    maximise_factor,
    searches_threshold,
)
from bayeslife.classical.search.maximum import is_first_failure
from bayeslife.classical.search.surface import Surface
from bayeslife.data.life_data import LifeData
from bayeslife.errors import NoEstimateError
from bayeslife.lifetimes.cautions import confounded_stresses
from bayeslife.lifetimes.parameters import Parameter, Scale, Shape, Slope, Threshold
from bayeslife.lifetimes.structure import Structure
from bayeslife.likelihood.factors import Factor
from bayeslife.likelihood.observed import Summary
from bayeslife.numerics.ops import quietly

_EXACTLY = 1e-9  # how far from collinear two stresses may be by rounding


def check_design(structure: Structure, samples: Mapping[str, LifeData]) -> None:
    """Raise if no data from this design could give a maximum."""
    slopes = {own.label.entry("stress") for own in structure.unknowns if own.name == "slope"}
    for data in samples.values():
        names = confounded_stresses(structure.covariates, data, _EXACTLY)
        if names and slopes >= set(names):
            raise _error(
                f"the design confounds the stresses {' and '.join(map(repr, names))}, which rose and fell "
                "together"
            )


@quietly
def no_estimate(factors: Sequence[Factor]) -> NoEstimateError:
    """For the factors of one test, in which `maximise` found nothing."""
    factor = next(own for own in factors if not maximise_factor(own).found[0])
    lives: dict[object, list[Parameter]] = {}
    for own in factor.parameters:
        lives.setdefault(own.where._replace(component=None), []).append(own)
    return _error(
        next((reason for own in lives.values() for reason in _reasons(factor, own)), "") or _drift(factor)
    )


def _error(reason: str) -> NoEstimateError:
    return NoEstimateError(
        f"The likelihood has no finite maximum, so there is no MLE: {reason}.",
        "Use bl.fit, with a proper prior where the data are silent, or give known values.",
        shell="Use the posterior, with a proper prior where the data are silent, or give known values.",
    )


def _reasons(factor: Factor, parameters: list[Parameter]) -> Iterator[str]:
    """Those that the counts show, for the parameters of one life."""
    where, unknowns = parameters[0].where, [own for own in parameters if own.free and not own.latent]
    observed, whose = factor.observed(where), factor.structure.whose(where)
    if not unknowns:
        return
    if not observed.failures.item():
        yield f"there is no failure{whose} to estimate {', '.join(own.label for own in unknowns)} from"
        return
    thresholds = [own for own in parameters if isinstance(own, Threshold)]
    start = next(
        (factor.latest[own.label] if own.free and own.jumps else own.known or 0.0 for own in thresholds), 0.0
    )
    if any(map(is_first_failure, thresholds)) and not observed.rows.intervals:
        if np.min(start) >= thresholds[0].limit:
            yield f"no failure{whose} comes before the first change, as the location must"
        if observed.exits.time.max() <= np.min(start):
            yield f"no unit was on test after the first failure{whose}, so the scale goes to 0"
    if factor.structure.covariates.by_step:
        yield from _empty_steps(factor, parameters, observed, start)
    for own in unknowns:
        if isinstance(own, Slope) and own.name == "slope":
            yield from _one_stress(factor, own, observed)
        if (
            isinstance(own, Shape)
            and not observed.rows.intervals
            and observed.failure_terms.time.min() >= observed.exits.time.max()
        ):
            which = "the only failure{} is" if observed.failures.item() == 1 else "all failures{} are"
            way = "grows without limit" if own.steepens else "goes to 0"
            yield f"{which.format(whose)} at the largest time, so {own.label} {way}"


def _empty_steps(
    factor: Factor, parameters: list[Parameter], observed: Summary, start: object
) -> Iterator[str]:
    structure, where = factor.structure, parameters[0].where
    failures, exposure = closed_form.totals(observed, structure.covariates.changes, start)
    for label, variable in structure.variables.items():
        if label.name != "scale" or variable.where != where or not label.entry("step"):
            continue
        step = label.entry("step") - 1
        if any(
            isinstance(own, Scale) and own.label.entries == label.entries and not own.free
            for own in parameters
        ):
            continue
        if not exposure[step].item() > 0 and not observed.rows.intervals:
            yield f"no unit was on test in step {step + 1}, so the data say nothing of {label}"
        if not failures[step].item() and not (structure.covariates.ordered and step):
            yield f"step {step + 1} has no failure{structure.whose(where)}, so nothing bounds {label}"


def _one_stress(factor: Factor, slope: Slope, observed: Summary) -> Iterator[str]:
    covariates, name = factor.structure.covariates, slope.label.entry("stress") or ""
    stress = observed.exits.conditions.stress
    if not (covariates.levels and covariates.changes) and not isinstance(stress, dict):
        return
    failed, tested = (
        np.unique(np.take(covariates.levels, np.searchsorted(covariates.changes or (), terms.time)))
        if covariates.levels
        else np.unique(terms.conditions.stress[name])  # type: ignore[index, arg-type]
        for terms in (observed.failure_terms, observed.exits)
    )
    if len(failed) == 1 and failed[0] in (tested[0], tested[-1]):
        yield (
            f"all failures{factor.structure.whose(slope.where)} are at one stress, {failed[0]:g}, "
            f"so nothing bounds {slope.label}"
        )


def _drift(factor: Factor) -> str:
    """What the search did, where the counts show no cause."""
    if searches_threshold(factor):
        return "the inspections are too few to tell the location from the scale"
    if any(own.where.component is not None for own in factor.parameters):
        return (
            "every search ends with a component that is empty, merges with another, or shrinks onto a "
            "few failures"
        )
    for own in factor.parameters:
        if isinstance(own, Threshold) and own.free and not own.jumps and not factor.has_intervals:
            return (
                f"it grows without limit as {own.label} nears the first failure, and has no interior "
                "maximum on the way"
            )
    surface = Surface(factor, latest_thresholds(factor))
    travel = np.abs(newton.optimise(surface, MANY_ROUNDS).point - surface.starts[..., :1]).ravel()
    adrift = [own.label for own, moved in zip(surface.axes, travel > 1.5, strict=True) if moved]
    labels = " and ".join(adrift or [own.label for own in surface.axes])
    why = " The inspections may be too few for the spread of life." * factor.has_intervals
    return f"it goes on rising, or stays level, along a ridge in {labels}.{why}".removesuffix(".")
