"""Exact limits for whatever depends on one hazard multiplier, or on the ratio of two.

Say that one unknown parameter multiplies the cumulative hazard by a, and that the test was bound to see d
failures. Then 2d a / MLE(a) is chi-squared with 2d degrees of freedom, and the ratio of two such is F. That
covers a known Weibull shape, joined Type-II tests, changes of stress at failures, and stress-strength. In a
complete sample the same holds for a multiplier of log F, as the inverse Pareto's shape is.

No model says that it has such a parameter: it is found by trial.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslife.arguments import Array
from bayeslife.classical.estimand import Estimand
from bayeslife.classical.exact import NoExactLawError, unequal_ratios
from bayeslife.classical.exact.equivalent import fixed_failures
from bayeslife.classical.exact.inversion import crossings
from bayeslife.classical.fitted import Fitted
from bayeslife.classical.interval import Interval
from bayeslife.data.life_data import LifeData, under
from bayeslife.data.schemes import Complete, HybridI, TypeI, TypeII
from bayeslife.lifetimes.conditions import Conditions
from bayeslife.lifetimes.distributions.base import Distribution
from bayeslife.lifetimes.labels import Label
from bayeslife.lifetimes.parameters import Parameter, Scale
from bayeslife.lifetimes.units import row_conditions
from bayeslife.numerics.ops import quietly

_TRIAL = 0.1  # a move of a parameter's value
_EQUAL = 1e-7  # the largest difference of two logarithms that is put down to rounding
_REACH = (-12.0, 12.0)  # how far a limit is sought, as the log of its ratio to the estimate
_PLUGGED_IN = (
    "The distribution is conditional on a failure of each cause. The other causes' scales are replaced by "
    "their MLEs, so coverage is close to nominal, not exact."
)


class _Multiplier(NamedTuple):
    parameter: Parameter
    power: float  # the derivative of its logarithm by the parameter's value
    failures: int


@quietly
def interval(fitted: Fitted, estimand: Estimand, levels: tuple[float, float]) -> Interval | None:
    """None if the estimand is of no such kind."""
    read = fitted.structure.read_by(estimand.question.answer)
    group = fitted.structure.conditions(estimand.question.options._replace(step=None)).group
    parameters = [
        own for own in fitted.structure.unknowns if own.label in read and own.where.group in (None, group)
    ]
    if fitted.structure.covariates.batches or not fitted.only_right_censored:
        return None
    if len(fitted.structure.causes) > 1:
        return _among_causes(fitted, estimand, parameters[0], levels) if len(parameters) == 1 else None
    found = [own for parameter in parameters[:2] if (own := _multiplier(fitted, parameter))]
    if not found or len(found) < len(parameters):
        return None
    first, *others = found
    if others and not _depends_on_ratio(fitted, estimand, found):
        return None

    def log_quantiles(at: Array) -> Array:
        if others:
            return np.asarray(np.log(special.fdtri(2 * first.failures, 2 * others[0].failures, at)))
        return np.asarray(np.log(special.gammaincinv(first.failures, at) / first.failures))

    return Interval(_limits(fitted, estimand, first, log_quantiles, levels))


def _limits(
    fitted: Fitted,
    estimand: Estimand,
    multiplier: _Multiplier,
    log_quantiles: Callable[[Array], Array],
    levels: tuple[float, float],
) -> list[float]:
    """From the confidence distribution of log(a / MLE(a)). An estimand moves with a in one direction."""

    def moved(log_factors: Array) -> dict[Label, Array]:
        return fitted.maximum.moved({multiplier.parameter.label: log_factors / multiplier.power})

    before, after = estimand.scores(moved(np.array([0, _TRIAL])))[0]
    log_factors = log_quantiles(np.array(levels) if after > before else 1 - np.array(levels))
    closed = np.isfinite(log_factors) & (np.array(levels) % 1 > 0)
    ends = estimand.at(moved(np.where(closed, log_factors, 0)))[0]
    return [float(end) for end in np.where(closed, ends, estimand.support)]


def _depends_on_ratio(fitted: Fitted, estimand: Estimand, multipliers: list[_Multiplier]) -> bool:
    both = {own.parameter.label: np.array([-1.0, 0.0, 1.0]) / own.power for own in multipliers}
    return bool(np.ptp(estimand.scores(fitted.maximum.moved(both))) < _EQUAL)


def _multiplier(fitted: Fitted, parameter: Parameter) -> _Multiplier | None:
    runs, covariates = _runs(fitted, parameter.where), fitted.structure.covariates
    if isinstance(parameter, Scale) and parameter.step is not None:
        return _of_step(fitted, parameter, runs)
    if _companions(fitted, parameter) or not runs or not all(map(fixed_failures, runs)):
        return None
    data = LifeData.concat(runs)
    conditions, times = (
        row_conditions(covariates, data, parameter.where.side),
        np.outer([0.5, 1, 2], data.time),
    )
    power = _power(fitted, parameter, conditions, lambda life: life.cumulative_hazard(times))
    if not power and data.failures == data.units and covariates.steps == 1:
        power = _power(fitted, parameter, conditions, lambda life: -life.log_cdf(times))
    return _Multiplier(parameter, power, data.failures) if power else None


def _of_step(fitted: Fitted, scale: Scale, runs: list[LifeData]) -> _Multiplier | None:
    """With changes at failures, a step of exponential lives is a Type-II test of its own."""
    ranks = fitted.structure.covariates.changing_failures
    only_scales = all(isinstance(own, Scale) for own in _companions(fitted, scale))
    if not (ranks and runs and only_scales and fitted.is_exponential()):
        return None
    assert scale.step is not None
    failures = 0
    for run in runs:
        ending = run.scheme and run.scheme.ending(run.units)
        if not ending or max(ending.min_failures, ending.failures * math.isinf(ending.max_stop)) <= ranks[-1]:
            return None  # the test might have ended before its last step, which would leave no MLE
        if scale.step == len(ranks) and not fixed_failures(run):
            return None
        failures += int(np.diff([0, *ranks, run.failures])[scale.step])
    return _Multiplier(scale, -scale.gradient(1.0), failures)


def _runs(fitted: Fitted, where: Conditions) -> list[LifeData]:
    """The tests of one side and group; none if one of them mixes groups."""
    runs = list(fitted.samples[where.side].groups)
    if fitted.structure.two_sided:  # strengths and stresses are measured, and not waited for
        runs = [under(run.scheme or Complete(), run) if run.failures == run.units else run for run in runs]
    if where.group is None:
        return runs
    inside = [
        np.asarray(run.group) == (fitted.structure.covariates.groups or ())[where.group] for run in runs
    ]
    if any(rows.any() and not rows.all() for rows in inside):
        return []
    return [run for run, rows in zip(runs, inside, strict=True) if rows.all()]


def _companions(fitted: Fitted, parameter: Parameter) -> list[Parameter]:
    """The other unknowns in its factor of the likelihood."""
    factor = next(own for own in fitted.factors if parameter in own.parameters)
    return [own for own in factor.parameters if own.free and own is not parameter]


def _power(
    fitted: Fitted, parameter: Parameter, conditions: Conditions, function: Callable[[Distribution], Array]
) -> float:
    """The derivative of the function's logarithm by the parameter's value if that is one constant, else 0."""
    lives = (
        fitted.structure.distribution(fitted.maximum.moved({parameter.label: move}), conditions)
        for move in (-_TRIAL, 0.0, _TRIAL)
    )
    logs = np.log([function(life) for life in lives]).reshape(3, -1)
    rises = np.diff(logs[:, np.isfinite(logs).any(axis=0)], axis=0)
    return float(rises.mean() / _TRIAL) if rises.size and np.ptp(rises) < _EQUAL < abs(rises.mean()) else 0.0


def _among_causes(
    fitted: Fitted, estimand: Estimand, scale: Parameter, levels: tuple[float, float]
) -> Interval | None:
    """For one cause's scale, where each cause has known ratios of its own between the steps."""
    structure, data = fitted.structure, fitted.samples[""]
    if not isinstance(scale, Scale) or not fitted.has_known_steps or len(data.runs) > 1:
        return None
    if not isinstance(data.scheme, Complete | TypeI | TypeII | HybridI):
        return None
    ending, causes = (
        data.scheme.ending(data.units),
        sorted(structure.causes, key=lambda own: own != scale.where.cause),
    )
    most = ending.failures or data.units
    if most > unequal_ratios.MOST_FAILURES or len(causes) > unequal_ratios.MOST_CAUSES:
        raise NoExactLawError(
            "Where the causes have different known ratios, the exact interval is computed for up to "
            f"{unequal_ratios.MOST_FAILURES} possible failures and {unequal_ratios.MOST_CAUSES} causes."
        )
    changes = tuple(own for own in structure.covariates.changes or () if own < ending.max_stop)
    rates = np.column_stack([fitted.step_rates(cause) for cause in causes])[: len(changes) + 1]
    test = unequal_ratios.UnequalRatios(data.units, most, changes, ending.max_stop, rates)
    failures = int(data.count[data.failed & (data.cause == causes[0])].sum())

    def log_quantiles(at: Array) -> Array:
        # On the clock of its fitted cumulative hazard, the cause's estimated scale is 1.
        def below(log_scale: float) -> float:
            return test.cdf(1.0, math.exp(-log_scale))

        return -np.array(crossings(below, (1 - at[0], 1 - at[1]), 2.5 / math.sqrt(failures), _REACH))

    ends = _limits(
        fitted, estimand, _Multiplier(scale, -scale.gradient(1.0), failures), log_quantiles, levels
    )
    open_ends = [
        f"These data do not exclude {end:g}, which is therefore a limit."
        for end, edge, level in zip(ends, estimand.support, levels, strict=True)
        if end == edge and 0 < level < 1
    ]
    return Interval(ends, [_PLUGGED_IN, *open_ends])
