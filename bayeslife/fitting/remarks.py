"""Warnings about the model and the data of a fit, as opposed to those about its sampler."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import Message
from bayeslife.fitting.conflict import conflicts
from bayeslife.fitting.order_check import contradicted_order
from bayeslife.lifetimes.families.bound import all_enter_late
from bayeslife.lifetimes.parameters import Parameter, Scale, Shape, Slope, Threshold
from bayeslife.likelihood.factors import Factor
from bayeslife.likelihood.rows import Terms
from bayeslife.numerics.ops import quietly
from bayeslife.numerics.roots import LOG_RANGE
from bayeslife.numerics.trees import arrays_in
from bayeslife.posterior.posterior import Posterior
from bayeslife.posterior.sensitivity import prior_notes
from bayeslife.targets.propriety import SHAPE_PULL, shape_pull

_FEW_FAILURE_TIMES = 2  # for each stress condition
_TINY_SHAPE = 0.1
_TAIL = 0.025
# A threshold is not identified if this much of its posterior lies in the lowest quarter of its range, where
# a flat one has 25%, or if only the prior on a shape keeps it from there.
_UNIDENTIFIED = 0.05


@quietly
def remarks(posterior: Posterior) -> list[str]:
    """Each remark, with its remedy."""
    source = posterior.source
    found = source.problem.remarks(source.sample)
    found += [*_unreached(posterior), *_beyond_floating_point(posterior), *_unseen_ages(posterior)]
    for factor in source.problem.factors:
        lives = dict.fromkeys(
            own.where._replace(component=None) for own in factor.parameters if not own.latent
        )
        for where in lives:
            found += _prior_led(
                posterior,
                factor,
                [own for own in factor.parameters if own.where._replace(component=None) == where],
            )
        for parameter in (own for own in factor.parameters if own.free):
            if isinstance(parameter, Shape):
                found += _pulled_shape(posterior, factor, parameter)
            if isinstance(parameter, Threshold):
                found += _unidentified(posterior, parameter)
        found += contradicted_order(factor, source.sample)
    return list(dict.fromkeys([*found, *conflicts(source.problem, source.sample)]))


def _unreached(posterior: Posterior) -> Iterator[str]:
    covariates = posterior.source.problem.structure.covariates
    if not covariates.by_step:
        return
    end = posterior.source.problem.samples[""].time.max()
    for step, change in [own for own in enumerate(covariates.changes or (), 2) if own[1] >= end][:1]:
        when = f"in step {step}" if covariates.changing_failures else f"after the change at {change:g}"
        yield (
            f"No unit was on test {when}, so life from then on is only what the priors say. The data end at "
            f"{end:g}; check the change times."
        )


def _beyond_floating_point(posterior: Posterior) -> Iterator[str]:
    structure, sample = posterior.source.problem.structure, posterior.source.sample
    scales = [label for label in structure.variables if label.name == "scale"]
    for label, value in structure.evaluate(sample.values, scales).items():
        beyond = np.abs(value.log_size()) > LOG_RANGE + 9
        if beyond.any() and (probability := (beyond * sample.weights).sum()) > _TAIL:
            yield (
                f"{label} is too large or too small for floating point with probability {probability:.0%}, "
                "and shows as inf or 0 there. Give it a narrower prior."
            )


def _unseen_ages(posterior: Posterior) -> Iterator[str]:
    problem = posterior.source.problem
    if not any(isinstance(own, Shape) for own in problem.structure.unknowns):
        return
    for data in problem.samples.values():
        if data.entry is not None and all_enter_late(data):
            earliest = data.entry[data.entry > 0].min()
            whose = "Every unit" if data.entry.all() or data.group is None else "Every unit of some group"
            yield Message(
                f"{whose} entered late, the earliest at the age {earliest:g}, so the data say little of the "
                "ages that nobody saw. Life from new, such as the B10 life, rests on the family and the "
                "priors. Reliability from an age that was seen does not.",
                f"Ask for it as in reliability(t, age={earliest:g}).",
                shell="",
            )


def _prior_led(posterior: Posterior, factor: Factor, parameters: list[Parameter]) -> Iterator[str]:
    """With no failure, the bounds that come from any prior; with next to none, those from a default one."""
    where = parameters[0].where
    if not (failures := factor.observed(where).rows.failures):
        notes = _notes(posterior, [own for own in parameters if own.prior and own.proper])
        whose = factor.structure.whose(where)
        lead = f"There is no failure{whose}: the data bound life only from below, and every upper "
        yield " ".join([lead + "bound on it is the prior's.", *notes])
    elif _scarce(factor, failures, sum(isinstance(own, Scale) for own in parameters)):
        defaults: list[Parameter] = [
            own for own in parameters if isinstance(own, Shape | Slope) and own.default
        ]
        if notes := _notes(posterior, defaults):
            yield Message(
                " ".join([*notes, "That prior is only a default. State what is known, as a number or"]),
                "with priors.Range.",
                shell="with Range.",
            )


def _scarce(factor: Factor, failures: Terms, scales: int) -> bool:
    """Whether the failures may be too few, or too alike, to show a shape or a slope."""
    covariates = factor.structure.covariates
    if not covariates.links:
        times = np.sort(failures.time, axis=None)
        return int(np.count_nonzero(times[1:] > times[:-1])) < _FEW_FAILURE_TIMES * max(scales, 1)
    levels = arrays_in(failures.conditions.stress) or [
        np.searchsorted(covariates.changes or (), failures.time)
    ]
    alike = not all(map(np.ptp, levels)) and (covariates.changes is not None)
    return len(failures.time) <= 2 * _FEW_FAILURE_TIMES or alike


def _notes(posterior: Posterior, parameters: list[Parameter]) -> list[str]:
    notes, reweighted = [], posterior.source.reweighted
    for parameter in (own for own in parameters if own in reweighted):
        quantity = posterior[parameter.shown_as]
        notes += prior_notes(
            quantity.name, quantity.draws, np.array(quantity.eti()), {parameter: reweighted[parameter]}
        )
    return notes


def _pulled_shape(posterior: Posterior, factor: Factor, shape: Shape) -> Iterator[str]:
    pull, sample = shape_pull(factor, shape), posterior.source.sample
    if pull >= 2 or (
        pull > -2 and sample.weights @ (sample.values[shape.label] < np.log(_TINY_SHAPE)) > _TAIL
    ):
        yield SHAPE_PULL.after(f"The prior, more than the data, drives {shape.label}.")


def _unidentified(posterior: Posterior, threshold: Threshold) -> Iterator[str]:
    lowest, latest = posterior.source.problem.support(threshold.label)
    if threshold.jumps or lowest > 0 or not np.isfinite(latest - lowest):
        return
    quantity, reweighted = posterior[threshold.label], posterior.source.reweighted
    of_shapes: dict[Parameter, Array] = {
        own: weights for own, weights in reweighted.items() if isinstance(own, Shape)
    }
    low = np.full(2, quantity.quantile(_TAIL))
    led_by_prior = prior_notes(quantity.name, quantity.draws, low, of_shapes)
    if led_by_prior or quantity.prob_below(lowest + (latest - lowest) / 4) > _UNIDENTIFIED:
        yield (
            f"The data do not identify {threshold.label}: they leave it anywhere from {lowest:g} upwards, "
            "and the other parameters follow it. Life quantiles within the data hold all the same. The "
            "family without a threshold may fit as well."
        )
