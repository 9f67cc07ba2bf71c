"""The interval methods by name."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

import numpy as np

from bayeslife.arguments import Side, tail_levels
from bayeslife.classical import bootstrap, exact_limits, profile, wald
from bayeslife.classical.estimand import Estimand
from bayeslife.classical.exact import NoExactLawError
from bayeslife.classical.fitted import Fitted
from bayeslife.classical.interval import Interval, NotApplicableError
from bayeslife.classical.search.maximum import is_first_failure
from bayeslife.errors import BayesLifeError, unknown
from bayeslife.wording import joined

WALD = ("wald", "wald_log")
BOOTSTRAP = ("percentile", "bca")
METHODS = ("exact", "gamma", *WALD, "profile", *BOOTSTRAP)
_SUGGESTED = ("exact", "profile", *WALD, *BOOTSTRAP)
_TRIAL_RESAMPLES, _MOST_TRIAL_UNITS = (
    60,
    5000,
)  # a trial of the bootstrap should not hold up an error for long


def check_method(method: object) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise unknown("interval method", method, METHODS)


def interval(
    fitted: Fitted,
    estimand: Estimand,
    method: str,
    prob: float,
    side: Side,
    resamples: Callable[[], bootstrap.Resamples],
) -> Interval:
    """One estimand's interval. `resamples` is called only for a bootstrap."""
    levels, local = tail_levels(prob, side), fitted.local(estimand)
    if local.score_se[0] == 0:
        return Interval([float(local.value[0])] * 2, [f"{estimand.name} depends on no unknown parameter."])
    if local.on_batch[0]:
        raise NotApplicableError(
            f"{estimand.name} leans on one batch's own effect, which has no confidence interval.",
            "Use bl.fit.",
            shell="Use the posterior.",
        )
    if method in ("exact", "gamma"):
        return exact_limits.interval(fitted, estimand, prob, side, method == "gamma")
    if method == "profile":
        return profile.interval(fitted, estimand, local, levels)
    if method in WALD:
        return _wald(fitted, estimand, local, levels, method == "wald")
    return bootstrap.interval(fitted, resamples(), estimand, levels, method == "bca")


def _wald(
    fitted: Fitted, estimand: Estimand, local: wald.Local, levels: tuple[float, float], plain: bool
) -> Interval:
    ends = wald.limits(estimand, local, levels, plain)[:, 0].tolist()
    if np.isnan(ends).any():
        raise NotApplicableError(f"{estimand.name} has no Wald interval: {_why_no_error(local)}")
    notes = [
        f"A limit was cut off at {end:g}, the end of the range, so the approximation is poor here."
        for end, edge, level in zip(ends, estimand.support, levels, strict=True)
        if plain and end == edge and 0 < level < 1
    ]
    held = [own.label for own in (*filter(is_first_failure, fitted.structure.unknowns), *fitted.at_ends)]
    return Interval(ends, notes + [f"The standard error treats {', '.join(held)} as known."] * bool(held))


def _why_no_error(local: wald.Local) -> str:
    if local.on_location[0]:
        return "the likelihood is not smooth at a location's estimate, on which it leans."
    if local.on_end[0]:
        return "it leans on pooled steps, or on another estimate at an end of its range."
    return f"its estimate is {local.value[0]:g}, too near an end of its range."


@contextmanager
def suggesting(fitted: Fitted, estimand: Estimand, prob: float, side: Side, failed: str) -> Iterator[None]:
    """Adds to a method's error the methods that do give this interval. Each is tried, to be sure of that."""
    try:
        yield
    except (NotApplicableError, NoExactLawError) as error:
        resamples = cache(lambda: bootstrap.resample(fitted, _TRIAL_RESAMPLES, np.random.default_rng(0)))
        units = sum(own.units for own in fitted.samples.values())
        others, working = [own for own in _SUGGESTED if own != failed], []
        for method in others:
            with suppress(BayesLifeError):
                if method not in BOOTSTRAP or units <= _MOST_TRIAL_UNITS:
                    interval(fitted, estimand, method, prob, side, resamples)
                    working.append(f'"{method}"')
        if not working and error.message.hint:
            raise
        remedy = f"The methods that apply here: {joined(working)}." if working else "Use the posterior."
        message = error.message
        raise type(error)(
            message.cause, f"{message.hint} {remedy}".strip(), f"{message.shell_hint} {remedy}".strip()
        ) from None
