"""Rejecting a posterior that is no probability distribution, with the prior that would fix it."""

from __future__ import annotations

import math

import numpy as np

from bayeslife.arguments import Array
from bayeslife.errors import BayesLifeError, ImproperPosteriorError, Message
from bayeslife.lifetimes.parameters import Parameter, Ratio, Scale, Shape, Threshold
from bayeslife.likelihood.factors import Factor
from bayeslife.numerics.ops import quietly
from bayeslife.targets.collapsed import Collapsed
from bayeslife.targets.tails import Probe
from bayeslife.targets.target import Target

NEGLIGIBLE = 10.0  # how far the log density must have fallen at an absurd shape
_GENTLE = 1e-3  # a steepness below which the likelihood may not have turned within a path
_MODERATELY_ASIDE = 1 / 6  # of a shape's reach, which is a factor of 55
_REMOTE = 100.0  # a path that ends so far below the top may only be coming in from further down
_BEYOND = (6, 30)  # the multiples of its second half by which such a path is then extended
_TRUSTED = 1e9  # a log density below minus this may have met a guard against overflow
_STEEP, _HOPELESS, _NOT_LINEAR = 100.0, 1e4, 1e3

SHAPE_PULL = Message(
    "Each step's 1/scale prior pulls the shape towards 0, and the first step has too few failures to stop "
    "it.",
    "Leave the scales' priors out, or use ordered=True.",
    shell="Leave the scales' priors out, or use --ordered.",
)


@quietly
def check_proper(target: Target, probe: Probe) -> None:
    """Raise `ImproperPosteriorError` unless the density falls along every path."""
    _check_paths(target, probe)
    # Such a prior can outgrow the likelihood at shapes that are steep, but not so steep as to be hopeless.
    if any(map(_grows_on_log_scale, target.factor.parameters)):
        _check_paths(target, Probe(target, aside=_MODERATELY_ASIDE))


def _grows_on_log_scale(parameter: Parameter) -> bool:
    """Whether it is a scale or a rate with an improper prior such as a flat one."""
    if not isinstance(parameter, Scale) or parameter.proper:
        return False
    low, middle, high = parameter.log_density(np.array([-30.0, 0.0, 30.0])) + np.zeros(3)
    return bool(max(low, high) > middle + 1)


def _check_paths(target: Target, probe: Probe) -> None:
    factor = target.factor
    if isinstance(target, Collapsed) and (scale := target.pinned()):
        raise _pinned(factor, scale)
    level = np.fmax(probe.log_density, -np.inf)
    if level.max() == -np.inf and (not target.size or not np.isfinite(target.modes[0].height)):
        raise BayesLifeError(
            "The data are impossible under this model. Check its known values and its priors' limits."
        )
    middle, end = probe.halves(level)
    travel = np.subtract(*probe.halves(probe.offsets))
    along_shape = travel[[isinstance(own, Shape) for own in probe.parameters]].any(axis=0)
    absurd = along_shape & (end > level.max() - NEGLIGIBLE)
    if absurd.any():  # the top may lie well above every point that was probed
        absurd &= end > _highest_sensible_mode(target) - NEGLIGIBLE
    suspect = probe.diverging() & (end > -np.inf)
    if suspect.any():
        # Under a tiny shape the likelihood may not have turned yet. A prior outgrows it at 1 / shape.
        steepness = probe.halves(_steepness(factor, probe))[0]
        suspect &= along_shape | (steepness > _GENTLE) | ((end - middle) * steepness > 10)
        # Under a huge shape a path can lie so far down that it is still coming in at its end.
        suspect &= along_shape | (steepness < _STEEP) | (end > level.max() - _HOPELESS)
        # So can one along which only proper priors move, or whose log density is far from linear.
        unbounded = travel[[isinstance(own, Threshold) or not own.proper for own in probe.parameters]]
        doubtful = suspect & (~unbounded.any(axis=0) | (middle < _NOT_LINEAR * np.minimum(end, 0)))
        if doubtful.any():
            suspect &= ~doubtful | (end > _highest_sensible_mode(target) - _HOPELESS)
        remote = suspect & ~along_shape & (end < level.max() - _REMOTE)
        if remote.any():
            suspect[remote] = ~_turns_back(probe, remote, level.max() - _REMOTE)
    for path in np.flatnonzero(suspect | absurd).tolist():
        driving = [own for own, moved in zip(probe.parameters, travel[:, path], strict=True) if moved]
        _blame(factor, probe, path, driving, absurd[path])


def _turns_back(probe: Probe, paths: Array, ceiling: float) -> Array:
    """Whether the density falls after all, far beyond the paths' ends and before it reaches `ceiling`."""
    middle, end = (own[:, paths] for own in probe.halves(probe.offsets))
    beyond = np.concatenate([end + multiple * (end - middle) for multiple in _BEYOND], axis=1)
    far, further = probe.target.probe(beyond)[1].reshape(2, -1)
    return np.asarray((far < ceiling) & (further < far - 1) & (further > -_TRUSTED))


def _highest_sensible_mode(target: Target) -> float:
    """The log density there. A search that ran far out along a shape found no mode."""
    limits = np.array([own.reach / 2 if isinstance(own, Shape) else np.inf for own in target.axes])
    heights = [float(own.height) for own in target.modes if (np.abs(own.point[:, 0]) <= limits).all()]
    return max(heights, default=-np.inf)


def _steepness(factor: Factor, probe: Probe) -> Array:
    """At each point, the least steepness of any life, or the least of its shapes."""
    values = factor.structure.neutral_values() | dict(probe.values)
    each = [life.centre_and_steepness[1] for life in factor.some_life(values).lifetimes]
    each += [
        np.exp(values[own.label] * (1 if own.steepens else -1))
        for own in factor.parameters
        if isinstance(own, Shape)
    ]
    return np.asarray(np.min(np.broadcast_arrays(np.full(probe.log_density.shape, np.inf), *each), axis=0))


def _blame(factor: Factor, probe: Probe, path: int, driving: list[Parameter], absurd: bool) -> None:
    """Raise for the improper prior that runs away along the path: on a driving parameter, or one it drags."""
    moves = {}
    for own in factor.parameters:
        middle, end = probe.halves(np.broadcast_to(probe.values[own.label], probe.log_density.shape))
        moves[own] = end[path] - middle[path]
    for own in driving:
        if absurd and isinstance(own, Shape) and own.proper and abs(moves[own]) > 1:
            raise _absurd_shape(factor, own, moves[own] > 0)
        if (
            isinstance(own, Threshold)
            and not own.jumps
            and len(driving) == 1
            and moves[own] >= 0
            and _is_tied(factor, own)
        ):
            raise _tied(own)
    for own in [*driving, *moves]:
        if abs(moves[own]) > 1 and not own.proper and not _is_bounded_by_data(factor, own):
            raise _runaway(factor, own, moves[own] > 0)
    if (
        len(driving) == 1
        and not driving[0].proper
        and not (isinstance(driving[0], Threshold) and not driving[0].jumps)
    ):
        raise _piled_at_a_bound(driving[0])


def _is_bounded_by_data(factor: Factor, parameter: Parameter) -> bool:
    if not isinstance(parameter, Threshold) or parameter.support[0] == -math.inf:
        return False
    return bool(np.isfinite(factor.latest[parameter.label]).all())


def _is_tied(factor: Factor, threshold: Threshold) -> bool:
    exact = factor.observed(threshold.where).rows.exact
    return exact is not None and (exact.counts * (exact.time <= factor.latest[threshold.label])).sum() > 1


def _tied(threshold: Threshold) -> ImproperPosteriorError:
    return ImproperPosteriorError(
        "The posterior is improper: several units failed first at the same time, so with a small shape the "
        f"density grows without limit as {threshold.label} nears it. Keep its prior below that time, leave "
        "the prior out, or give rounded times as intervals with last_seen."
    )


def _piled_at_a_bound(parameter: Parameter) -> ImproperPosteriorError:
    return ImproperPosteriorError(
        f"The posterior is improper: the prior on {parameter.label} [{parameter.describe()}] has infinite "
        "mass at an end of its range, and the data do not rule that end out. Give it hyperparameters above "
        "0."
    )


def _pinned(factor: Factor, scale: Scale) -> ImproperPosteriorError:
    return ImproperPosteriorError(
        scale.remedy().after(
            "The posterior is improper: no unit was on test after the first "
            f"failure{factor.structure.whose(scale.where)}, so with the location there nothing limits the "
            f"failure rate. Give a known location, or look to {scale.label}."
        )
    )


def _runaway(factor: Factor, parameter: Parameter, upward: bool) -> ImproperPosteriorError:
    way = (
        "growing without limit" if upward else "going to 0" if parameter.positive else "falling without limit"
    )
    cause = (
        f"The posterior is improper: neither the data nor the prior on {parameter.label} "
        f"[{parameter.describe()}] keeps it from {way}.{_reason(factor, parameter)}"
    )
    remedy = parameter.remedy().after(cause)
    if isinstance(parameter, Threshold) and factor.structure.covariates.ordered:
        extra, shell = (
            " A ratio prior that vanishes at 0 serves too, such as priors.Beta(2, 1).",
            " A ratio prior that vanishes at 0 serves too, such as Beta(2, 1).",
        )
    elif isinstance(parameter, Scale) and parameter.step is not None and failures_of(factor, parameter):
        extra, shell = (
            " Or tie the steps together with ordered=True.",
            " Or tie the steps together with --ordered.",
        )
    else:
        extra = shell = ""
    return ImproperPosteriorError(remedy.cause, remedy.hint + extra, remedy.shell_hint + shell)


def failures_of(factor: Factor, parameter: Parameter, step: int | None = None) -> float:
    """How many failures a parameter's life has, in all or in one step."""
    observed = factor.observed(parameter.where)
    failures = observed.failure_terms
    if step is None:
        return float(observed.failures.sum())
    steps = sum(
        failures.time > change for change in observed.changes(factor.structure.covariates.changes, failures)
    )
    return float((failures.counts * (steps == step)).sum())


def _reason(factor: Factor, parameter: Parameter) -> str:
    whose, changes = factor.structure.whose(parameter.where), factor.structure.covariates.changes
    rows, failures = factor.observed(parameter.where).rows, failures_of(factor, parameter)
    if not failures:
        return f" There is no failure{whose}."
    if parameter.where.cause is not None and _only_suspected(factor, parameter.where.cause):
        return f" No failure is known to be{whose}: the others can explain every masked one."
    step = parameter.change if isinstance(parameter, Ratio) else None
    if isinstance(parameter, Scale):
        step = parameter.step
    if isinstance(parameter, Scale) and parameter.step is None and factor.structure.covariates.by_step:
        step = factor.structure.covariates.steps - 1
    if isinstance(parameter, Threshold) and factor.structure.covariates.by_step:
        step = 0
    if isinstance(parameter, Scale) and step and changes and rows.exits.time.max() <= changes[step - 1]:
        if factor.structure.covariates.changing_failures:
            return f" No unit was on test in step {step + 1}: the test ended too soon."
        return f" No unit was on test after {changes[step - 1]:g}: check the change times."
    if step is not None and not failures_of(factor, parameter, step):
        return f" There is no failure{whose} in step {step + 1}."
    if rows.truncated and isinstance(parameter, Scale):
        return " Units that are known only because they failed say nothing of how many did not."
    if rows.entered and isinstance(parameter, Scale):
        return " Units that came under observation late say nothing of early life."
    if not rows.exact and not rows.survived and not (rows.intervals and (rows.intervals.start > 0).any()):
        return " No unit was ever seen working."
    return f" There is only one failure{whose}." if failures == 1 else ""


def _only_suspected(factor: Factor, cause: str) -> bool:
    """Whether each failure that may be of a cause may also be of another."""
    kinds = [terms for piece in factor.pieces for terms in (piece.rows.exact, piece.rows.intervals) if terms]
    marks = [terms.suspects for terms in kinds if terms.suspects is not None]
    index = factor.structure.causes.index(cause)
    return bool(marks) and not any(((own[index] == 1) & (sum(own) == 1)).any() for own in marks)


def shape_pull(factor: Factor, shape: Shape) -> float:
    """The power of 1 / shape that the posterior has near shape 0, beyond the shape's own prior.

    Under a tampered failure rate each 1/scale prior gives one power, and only failures in the first step
    take one away.
    """
    scales = [
        own for own in factor.parameters if isinstance(own, Scale) and own.where.cause == shape.where.cause
    ]
    pulling = [own for own in scales if own.name == "scale" and not own.proper and not own.relative_to]
    if not (factor.structure.covariates.tampered and shape.free) or not any(own.step for own in pulling):
        return -np.inf
    return len(pulling) - failures_of(factor, shape, 0)


def _absurd_shape(factor: Factor, shape: Shape, upward: bool) -> ImproperPosteriorError:
    if not upward and shape_pull(factor, shape) > 0:
        return ImproperPosteriorError(SHAPE_PULL.after("The posterior is as good as improper."))
    steep = upward == shape.steepens
    reason = (
        "The failures show no spread of life" if steep else "The data say too little of the spread of life"
    )
    return ImproperPosteriorError(
        f"The posterior is as good as improper: the prior on {shape.label}, {shape.describe()}, leaves it "
        f"free to be absurdly {'large' if upward else 'small'}. {reason}. Failures found at inspections "
        f"need last_seen. Give a known {shape.name} or a narrower prior,",
        shape.remedy().hint,
        shape.remedy().shell_hint,
    )
